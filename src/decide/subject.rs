//! One side of a question: an expression in a script, a graph, a state machine, or an operator
//! over others of these.

use std::sync::{Arc, OnceLock};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::eval::{
    Code, ERROR, EvalError, Events, Machine, Op, Respelling, Synchronisation, TermId,
};
use crate::limits::{Halt, Work};
use crate::lts::Aut;
use crate::outcome::Location;
use crate::process::{External, ExternalGraph, Processes};
use crate::stack::deeper;
use crate::syntax::tree::ExprId;
use crate::types::Offsets;
use crate::types::program::Program;

/// Characters. A name that is made up, and not given, is cut off here.
const LONGEST_NAME: usize = 48;

#[derive(Clone)]
pub(crate) struct Subject {
    pub(crate) name: String,
    pub(crate) source: Source,
}

#[derive(Clone)]
pub(crate) enum Source {
    Script(Arc<Code>, ExprId),
    Graph(Arc<Aut>),
    Machine(Arc<dyn Explorable>),
    Composed(Arc<Composition>),
}

/// A state machine, whatever its type.
pub(crate) trait Explorable: Send + Sync {
    fn explore(&self) -> Box<dyn External + '_>;
}

/// An operator whose events are named by strings.
pub(crate) enum Combinator {
    Stop,
    Skip,
    Prefix(String),
    Hide(Vec<String>),
    Rename(Respelling),
    Parallel(Vec<String>),
    Interleave,
    ExternalChoice,
    InternalChoice,
    Sequence,
}

pub(crate) struct Composition {
    combinator: Combinator,
    operands: Vec<Subject>,
    /// Made when it is first checked as a whole.
    linked: OnceLock<Linked>,
}

/// The scripts of a composition as one program, and where each of them is in it.
struct Linked {
    code: Arc<Code>,
    /// By the address of its code. One that is alone stays as it is.
    offsets: FxHashMap<usize, Offsets>,
}

impl Drop for Composition {
    fn drop(&mut self) {
        let operands = std::mem::take(&mut self.operands);
        deeper(|| drop(operands));
    }
}

fn shortened(mut name: String) -> String {
    if let Some((cut, _)) = name.char_indices().nth(LONGEST_NAME) {
        name.replace_range(cut.., "…");
    }
    name
}

impl Subject {
    /// An expression that is already in a script's tree.
    pub(crate) fn within(code: &Arc<Code>, expr: ExprId) -> Self {
        let words =
            code.program.sources.text(code.program.tree.exprs[expr].span).split_whitespace();
        let name = shortened(words.take(16).collect::<Vec<_>>().join(" "));
        Self { name, source: Source::Script(code.clone(), expr) }
    }

    pub(crate) fn composed(name: String, combinator: Combinator, operands: Vec<Subject>) -> Self {
        let composition = Composition { combinator, operands, linked: OnceLock::new() };
        Self { name: shortened(name), source: Source::Composed(Arc::new(composition)) }
    }

    pub(crate) fn location(&self) -> Option<Location> {
        let Source::Script(code, expr) = &self.source else { return None };
        Some(Location::new(&code.program.sources, code.program.tree.exprs[*expr].span))
    }

    /// The expressions that it is made of, in the program of its [evaluator](Self::processes).
    pub(super) fn expressions(&self) -> Vec<ExprId> {
        let (mut found, mut pending, mut seen) = (Vec::new(), vec![self], FxHashSet::default());
        while let Some(subject) = pending.pop() {
            match &subject.source {
                Source::Script(code, expr) => {
                    let offsets =
                        self.linked().and_then(|it| it.offsets.get(&Arc::as_ptr(code).addr()));
                    found.push(offsets.map_or(*expr, |offsets| offsets.expr(*expr)));
                }
                Source::Composed(inner) if seen.insert(Arc::as_ptr(inner).addr()) => {
                    pending.extend(&inner.operands)
                }
                _ => {}
            }
        }
        found
    }

    fn linked(&self) -> Option<&Linked> {
        let Source::Composed(composition) = &self.source else { return None };
        Some(composition.linked.get_or_init(|| Linked::new(composition)))
    }

    /// A fresh evaluator for it.
    pub(crate) fn processes<'p>(&'p self, events: &'p Events, work: &'p Work) -> Processes<'p> {
        static NO_SCRIPT: OnceLock<Code> = OnceLock::new();
        let code = match (&self.source, self.linked()) {
            (Source::Script(code, _), _) | (_, Some(Linked { code, .. })) => code,
            _ => NO_SCRIPT.get_or_init(Code::default),
        };
        Processes::new(Machine::new(code, events, work))
    }

    /// Its term, in an evaluator that it made.
    pub(crate) fn term<'p>(&'p self, processes: &mut Processes<'p>) -> Result<TermId, Halt> {
        TermBuilder { processes, linked: self.linked(), built: FxHashMap::default() }.term(self)
    }
}

impl Linked {
    fn new(whole: &Composition) -> Self {
        let (mut scripts, mut seen) = (Vec::new(), FxHashSet::default());
        let mut pending = Vec::from_iter(whole.operands.iter().rev());
        while let Some(subject) = pending.pop() {
            match &subject.source {
                Source::Script(code, _) if seen.insert(Arc::as_ptr(code).addr()) => {
                    scripts.push(code)
                }
                Source::Composed(inner) if seen.insert(Arc::as_ptr(inner).addr()) => {
                    pending.extend(inner.operands.iter().rev());
                }
                _ => {}
            }
        }
        if let [only] = scripts[..] {
            return Self { code: only.clone(), offsets: FxHashMap::default() };
        }
        let mut program = Program::default();
        let append = |code: &Arc<Code>| (Arc::as_ptr(code).addr(), program.append(&code.program));
        Self {
            offsets: scripts.into_iter().map(append).collect(),
            code: Arc::new(Code::new(program)),
        }
    }
}

struct TermBuilder<'a, 'p> {
    processes: &'a mut Processes<'p>,
    /// None unless the whole is a composition.
    linked: Option<&'p Linked>,
    /// By address, since a composition may hold another many times.
    built: FxHashMap<usize, TermId>,
}

impl<'p> TermBuilder<'_, 'p> {
    fn term(&mut self, subject: &'p Subject) -> Result<TermId, Halt> {
        let (machine, is_operand) = (&mut self.processes.machine, self.linked.is_some());
        match (&subject.source, self.linked) {
            (Source::Script(_, expr), None) => machine.process(*expr),
            (Source::Script(code, expr), Some(linked)) => {
                let offsets = linked.offsets.get(&Arc::as_ptr(code).addr());
                let term = machine.process(offsets.map_or(*expr, |offsets| offsets.expr(*expr)))?;
                // Once it is unfolded, an operand is known by its call.
                let unfolded = machine.unfold(term);
                machine.or_error(unfolded)
            }
            (Source::Graph(graph), _) => {
                let graph = Box::new(ExternalGraph::new(graph, machine.events));
                self.processes.admit(&subject.name, graph, is_operand)
            }
            (Source::Machine(states), _) => {
                self.processes.admit(&subject.name, states.explore(), true)
            }
            (Source::Composed(composition), _) => {
                let address = Arc::as_ptr(composition).addr();
                if let Some(&known) = self.built.get(&address) {
                    return Ok(known);
                }
                let term = deeper(|| self.compose(composition));
                let term = self.processes.machine.or_error(term)?;
                Ok(*self.built.entry(address).or_insert(term))
            }
        }
    }

    fn compose(&mut self, composition: &'p Composition) -> Result<TermId, EvalError> {
        let operands = composition.operands.iter().map(|operand| self.term(operand));
        let operands = operands.collect::<Result<Vec<_>, _>>()?;
        let machine = &mut self.processes.machine;
        let event = |name: &str| match machine.events.number(name) {
            reserved if reserved <= ERROR => {
                Err(EvalError::new(format!("`{name}` is not an event")))
            }
            event => Ok(event),
        };
        let op = match &composition.combinator {
            Combinator::Stop => Op::Stop,
            Combinator::Skip => Op::Skip(None),
            Combinator::Prefix(name) => Op::After(event(name)?, 1),
            Combinator::Hide(names) => Op::Hide([machine.named_alphabet(names)?].into()),
            Combinator::Rename(pairs) => {
                pairs.replacements().try_for_each(|name| event(name).map(drop))?;
                Op::Respell(pairs.clone())
            }
            Combinator::Parallel(names) => {
                Op::Parallel(Synchronisation::Shared(machine.named_alphabet(names)?))
            }
            Combinator::Interleave => Op::Parallel(Synchronisation::Interleave),
            Combinator::ExternalChoice => Op::ExternalChoice(None),
            Combinator::InternalChoice => Op::InternalChoice,
            Combinator::Sequence => Op::Sequence,
        };
        Ok(machine.compose(op, operands)?)
    }
}
