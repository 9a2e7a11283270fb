//! The states of a process, as terms, and the firing rules between them.
//!
//! This is the reference semantics. It knows nothing of packing or threads.

mod blocked;
mod chase;
mod closure;
mod derive;
mod describe;
mod external;
mod moves;
mod names;
mod own_moves;
mod parts;
mod resolve;
mod rules;
mod waits;
mod watchdog;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use closure::Closure;
pub(crate) use derive::{Chased, Derivation};
pub(crate) use external::{External, ExternalGraph};
pub(crate) use parts::Part;
pub(crate) use rules::{FiringRule, Partners, Then};
pub(crate) use waits::Waiting;

use crate::eval::{ExternalId, Holders, Machine, Op, OpId, Operands, Term, TermId};
use crate::index::{Index, Table};
use crate::lts::Label;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Move {
    pub(crate) event: Label,
    pub(crate) target: TermId,
}

/// What is known of a term.
#[derive(Clone, Copy, Default)]
struct Facts {
    /// The state that it stands for.
    resolved: Option<TermId>,
    /// For a state, the call that names it. For a parallel, the term that named its operands.
    origin: Option<TermId>,
    /// Which of these operators are running in it.
    has_parallel: bool,
    has_compression: bool,
    has_chase: bool,
    /// Whether it is being unfolded, so that to meet it again is unguarded recursion.
    unfolding: bool,
}

pub(crate) struct Processes<'p> {
    pub(crate) machine: Machine<'p>,
    guests: Table<ExternalId, external::Guest<'p>>,
    facts: Vec<Facts>,
    operand_moves: FxHashMap<TermId, Rc<[Move]>>,
    /// The moves of whole states, while they are likely to be asked for again.
    remembered: Option<FxHashMap<TermId, Vec<Move>>>,
    /// The error of each prefix that cannot be evaluated.
    failed: FxHashMap<TermId, TermId>,
    owners: FxHashMap<(OpId, Label), Rc<[usize]>>,
    holders: FxHashMap<OpId, Holders>,
    merged: FxHashMap<(OpId, OpId), Option<OpId>>,
    settled: FxHashMap<TermId, TermId>,
    settling: FxHashSet<TermId>,
    /// For a first state that `chase` has led to, the state before that.
    openings: FxHashMap<TermId, TermId>,
    /// Whether an alphabet has stopped its own operand; the moves that were stopped, if they are
    /// being kept; and the events of each operand that have been told of.
    has_blocked: bool,
    blocked: Option<Vec<blocked::Blocked>>,
    judged: FxHashSet<(OpId, usize, Label)>,
}

impl<'p> Processes<'p> {
    pub(crate) fn new(machine: Machine<'p>) -> Self {
        Self {
            guests: Table::default(),
            machine,
            facts: Vec::new(),
            operand_moves: FxHashMap::default(),
            remembered: None,
            failed: FxHashMap::default(),
            owners: FxHashMap::default(),
            holders: FxHashMap::default(),
            merged: FxHashMap::default(),
            settled: FxHashMap::default(),
            settling: FxHashSet::default(),
            openings: FxHashMap::default(),
            has_blocked: false,
            blocked: None,
            judged: FxHashSet::default(),
        }
    }

    fn facts(&self, term: TermId) -> Facts {
        self.facts.get(term.index()).copied().unwrap_or_default()
    }

    fn facts_mut(&mut self, term: TermId) -> &mut Facts {
        if self.facts.len() <= term.index() {
            self.facts.resize(term.index() + 64, Facts::default());
        }
        &mut self.facts[term.index()]
    }

    /// Whether a parallel is running in this state.
    pub(crate) fn has_parallel(&self, state: TermId) -> bool {
        self.facts(state).has_parallel
    }

    /// Whether a compression function is running in this state.
    pub(crate) fn has_compression(&self, state: TermId) -> bool {
        self.facts(state).has_compression
    }

    /// The outermost operator of a term, and its operands.
    pub(crate) fn split(&self, term: TermId) -> Option<(OpId, Rc<Op>, Operands)> {
        match self.machine.term(term) {
            Term::Op(op, operands) => {
                Some((*op, self.machine.op(*op).clone(), Operands::from_slice(operands)))
            }
            _ => None,
        }
    }
}
