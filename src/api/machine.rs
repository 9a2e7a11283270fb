//! A process that is written in Rust.

use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::process::Process;
use crate::decide::{Explorable, Source};
use crate::eval::{Events, TICK};
use crate::index::Index;
use crate::limits::{Halt, Work};
use crate::lts::{Edge, Label, Rows, State};
use crate::process::External;

/// A state machine in Rust, which [`Process::from_machine`] makes a process of.
///
/// It is explored on demand, so it may be infinite as long as its partners bound it. A check asks
/// for the successors of a state once, and keeps every state that it meets.
///
/// ```
/// use tracefine::{Checker, Model, Process, Script, StateMachine, Successors, Verdict};
///
/// struct Turnstile;
///
/// impl StateMachine for Turnstile {
///     type State = u32;
///
///     fn initial(&self) -> u32 {
///         0
///     }
///
///     fn successors(&self, &credit: &u32, next: &mut Successors<u32>) {
///         next.event("coin", credit + 1);
///         if credit > 0 {
///             next.event("push", credit - 1);
///         }
///     }
/// }
///
/// let script = Script::from_text("fair.csp", "channel coin, push\nFair = coin -> push -> Fair")?;
/// let turnstile = Process::from_machine("Turnstile", Turnstile);
///
/// let outcome = Checker::new().refines(&turnstile, &script.process("Fair")?, Model::Traces);
/// assert_eq!(outcome.counterexample.unwrap().trace, ["coin", "coin"]);
/// # Ok::<(), tracefine::Error>(())
/// ```
pub trait StateMachine: Send + Sync + 'static {
    /// Equal states are one state. A counterexample shows each in its `Debug` form.
    type State: Clone + Eq + Hash + Debug + Send + Sync;

    /// The state in which it starts.
    fn initial(&self) -> Self::State;

    /// Tells `next` of every step from `state`. The steps must depend on the state alone.
    fn successors(&self, state: &Self::State, next: &mut Successors<Self::State>);
}

/// The steps from one state of a [`StateMachine`].
#[derive(Debug)]
pub struct Successors<S> {
    /// An event of none is tau.
    steps: Vec<(Option<String>, S)>,
    terminates: bool,
}

impl<S> Successors<S> {
    /// A step that performs an event, spelled as in CSPM: `"put.1"`.
    pub fn event(&mut self, event: impl Into<String>, next: S) {
        self.steps.push((Some(event.into()), next));
    }

    /// A step that the environment neither sees nor can prevent.
    pub fn internal(&mut self, next: S) {
        self.steps.push((None, next));
    }

    /// Successful termination, as by `SKIP`.
    pub fn terminate(&mut self) {
        self.terminates = true;
    }
}

impl Process {
    /// The process that behaves as `machine` does, which messages will call `name`.
    pub fn from_machine(name: &str, machine: impl StateMachine) -> Self {
        Self::new(name, Source::Machine(Arc::new(machine)))
    }
}

struct Exploration<'m, M: StateMachine> {
    machine: &'m M,
    states: IndexSet<M::State, FxBuildHasher>,
    rows: Rows,
}

impl<M: StateMachine> Explorable for M {
    fn explore(&self) -> Box<dyn External + '_> {
        let states = IndexSet::from_iter([self.initial()]);
        Box::new(Exploration { machine: self, states, rows: Rows::default() })
    }
}

impl<M: StateMachine> External for Exploration<'_, M> {
    fn edges(&mut self, state: State, events: &Events, work: &Work) -> Result<Vec<Edge>, Halt> {
        if self.rows.get(state).is_none() {
            if self.rows.is_full() {
                return Err(Halt::Memory);
            }
            // Nothing is known of how long the caller's code takes.
            work.watch.check()?;
            let mut next = Successors { steps: Vec::new(), terminates: false };
            self.machine.successors(&self.states[state.index()], &mut next);
            let edge = |(event, target): (Option<String>, _)| Edge {
                label: event.map_or(Label::TAU, |event| events.number(&event)),
                target: self.states.insert_full(target).0.into(),
            };
            let mut row = Vec::from_iter(next.steps.into_iter().map(edge));
            row.extend(next.terminates.then_some(Edge { label: TICK, target: state }));
            self.rows.set(state, &mut row);
        }
        Ok(self.rows.get(state).unwrap_or_default().to_vec())
    }

    fn describe(&self, state: State) -> String {
        format!("{:?}", self.states[state.index()])
    }
}
