//! Process values: interned terms, each a program point with its live variables or an operator
//! with its operands.

mod builtin;
pub(in crate::eval) mod events;
pub(in crate::eval) mod holders;
pub(in crate::eval) mod lexicon;
pub(in crate::eval) mod names;
pub(in crate::eval) mod operators;
pub(in crate::eval) mod places;
mod precedence;
mod prefix;
pub(in crate::eval) mod spelled;

use std::hash::BuildHasher;
use std::rc::Rc;

use hashbrown::hash_table::{Entry, HashTable};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use self::events::Alphabet;
use crate::eval::Machine;
use crate::eval::value::intern::{Ids, ValueId};
use crate::index::{Index, index_type};
use crate::limits::Halt;
use crate::lts::{Label, State};
use crate::syntax::Diagnostic;
use crate::syntax::tree::ExprId;
use crate::types::Compression;
use crate::types::program::DefId;

index_type!(TermId);
index_type!(OpId);
index_type!(
    /// A process that no script defines.
    ExternalId
);

pub(crate) type Operands = SmallVec<[TermId; 4]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    /// A named process, not yet unfolded: what it captured, then its arguments.
    Call(DefId, Ids),
    /// An operand that has not started, and so is not yet evaluated.
    Deferred(ExprId, Ids),
    Prefix(ExprId, Ids),
    /// A prefix after its `$` fields, with the event so far.
    Chosen(ExprId, ValueId, Ids),
    Op(OpId, Operands),
    External(ExternalId, State),
    /// Where an evaluation failed.
    Error(Rc<Diagnostic>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    Stop,
    /// With the `tock` that it may idle on.
    Skip(Option<Label>),
    Div,
    Run(Alphabet),
    Chaos(Alphabet),
    /// The stable state of `CHAOS` that offers everything.
    ChaosOffering(Alphabet),
    /// A buffer's events, and the positions in `pairs` of those that it holds.
    Buffer(Rc<Buffer>, Box<[u32]>),
    /// An event, so many times, and then the operand.
    After(Label, u64),
    /// With the events that do not resolve it.
    ExternalChoice(Option<Alphabet>),
    InternalChoice,
    SlidingChoice,
    Sequence,
    Loop,
    /// With the events that both sides perform together.
    Interrupt(Option<Alphabet>),
    Exception(Alphabet),
    Parallel(Synchronisation),
    /// Hides what is in any of these, which are sorted.
    Hide(Box<[Alphabet]>),
    Project(Alphabet),
    /// A sorted relation. An event that it does not mention keeps its name.
    Rename(Box<[(Label, Label)]>),
    /// A renaming that goes by the spelling of events.
    Respell(names::Respelling),
    Prioritise(Order),
    Chase,
    Deter,
    Compress(Compression),
    /// Its operands are the states that the watched process may be in.
    Watchdog(Watchdog),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Synchronisation {
    Interleave,
    Shared(Alphabet),
    Alphabets(Box<[Alphabet]>),
    /// The links, sorted from the left's event and from the right's.
    Linked([Box<[(Label, Label)]>; 2]),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Order {
    /// Highest first; the first ranks with tau.
    Levels(Box<[Alphabet]>),
    Partial {
        /// The events that yield to tau.
        below_tau: Alphabet,
        /// Sorted, transitive pairs of an event and one that outranks it.
        above: Box<[(Label, Label)]>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Buffer {
    pub(crate) capacity: usize,
    pub(crate) pairs: Box<[(Label, Label)]>,
    /// What a weak buffer does on an input that it has no room for.
    pub(crate) overflow: Option<Label>,
    /// What a signal buffer offers when full and when empty.
    pub(crate) signals: Option<(Label, Label)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Watchdog {
    pub(crate) failures: bool,
    pub(crate) watched: Alphabet,
    pub(crate) alarm: Label,
}

impl Op {
    /// How many of the first operands are running. The rest wait for a step of the operator.
    pub(crate) fn running(&self, operands: usize) -> usize {
        match self {
            Op::After(..) | Op::InternalChoice | Op::Loop => 0,
            Op::SlidingChoice | Op::Sequence | Op::Exception(_) => 1,
            _ => operands,
        }
    }
}

pub(in crate::eval) struct Terms {
    terms: Vec<Term>,
    /// Each term's number beside its hash, so that neither a miss nor a resize reads the terms.
    numbers: HashTable<(u32, TermId)>,
    ops: IndexSet<Rc<Op>, FxBuildHasher>,
}

impl TermId {
    pub(crate) const STOP: TermId = TermId(0);
}

impl Default for Terms {
    fn default() -> Self {
        let ops = [Rc::new(Op::Stop)].into_iter().collect();
        let mut terms = Self { terms: Vec::new(), numbers: HashTable::new(), ops };
        terms.number(Term::Op(OpId(0), Operands::new()));
        terms
    }
}

impl Terms {
    #[inline]
    fn number(&mut self, term: Term) -> TermId {
        let hash = FxBuildHasher.hash_one(&term) as u32;
        let spread = |hash: u32| u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let is_same =
            |&(other, id): &(u32, TermId)| other == hash && self.terms[id.index()] == term;
        match self.numbers.entry(spread(hash), is_same, |entry| spread(entry.0)) {
            Entry::Occupied(known) => known.get().1,
            Entry::Vacant(place) => {
                self.terms.push(term);
                place.insert((hash, (self.terms.len() - 1).into())).get().1
            }
        }
    }
}

impl Machine<'_> {
    pub(crate) fn term(&self, id: TermId) -> &Term {
        &self.terms.terms[id.index()]
    }

    pub(crate) fn op(&self, id: OpId) -> &Rc<Op> {
        &self.terms.ops[id.index()]
    }

    pub(crate) fn intern_term(&mut self, term: Term) -> Result<TermId, Halt> {
        self.work.spend(match &term {
            Term::Op(_, operands) => 30 + operands.len() as u64,
            _ => 30,
        })?;
        let index = self.terms.number(term).index();
        if index.is_multiple_of(0x1_0000) && index + 1 == self.terms.terms.len() {
            if index >= u32::MAX as usize / 2 {
                return Err(Halt::Memory);
            }
            // A hash table that doubles holds both copies for a moment.
            self.work.watch.keep_free(index * 24);
        }
        Ok(index.into())
    }

    pub(crate) fn intern_op(&mut self, op: Op) -> OpId {
        let ops = &mut self.terms.ops;
        ops.get_index_of(&op).unwrap_or_else(|| ops.insert_full(Rc::new(op)).0).into()
    }

    pub(crate) fn compose(
        &mut self,
        op: Op,
        operands: impl IntoIterator<Item = TermId>,
    ) -> Result<TermId, Halt> {
        let op = self.intern_op(op);
        self.intern_term(Term::Op(op, operands.into_iter().collect()))
    }
}
