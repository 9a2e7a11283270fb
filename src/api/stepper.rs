//! Stepping through a process, and listing all of it.

use std::fmt;

use super::checker::Checker;
use super::evaluation::Evaluation;
use super::process::Process;
use crate::explain::{Naming, Walk};
use crate::index::Index;
use crate::limits::Halt;
use crate::lts::{Label, Lts};
use crate::outcome::{ComponentState, Diagnostic, Error};
use crate::process::Move;

/// A path through a process, taken one transition at a time. [`Checker::stepper`] makes one.
///
/// The checker's limits apply to each call, and one that is reached is an error of that call.
///
/// ```
/// use tracefine::{Checker, Script};
///
/// let script = Script::from_text("door.csp", "channel open, shut\nDoor = open -> shut -> Door")?;
/// let mut stepper = Checker::new().stepper(&script.process("Door")?)?;
///
/// let first = stepper.transitions()?.remove(0);
/// stepper.take(&first)?;
/// assert_eq!(stepper.trace(), ["open"]);
/// assert_eq!(stepper.transitions()?[0].event.as_deref(), Some("shut"));
/// # Ok::<(), tracefine::Error>(())
/// ```
pub struct Stepper {
    evaluation: Evaluation,
    taken: Vec<Move>,
    naming: Naming,
}

/// What a process can do next.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Transition {
    /// The event, under its own name even if it is hidden. None for an internal choice or a timeout.
    pub event: Option<String>,
    /// Whether the environment sees it.
    pub visible: bool,
    /// The names of the components that take part.
    pub components: Vec<String>,

    step: Move,
}

impl Stepper {
    /// Runs a job on a walk that stands at the current state.
    fn walk<T>(&mut self, job: impl FnOnce(&mut Walk) -> Result<T, Halt>) -> Result<T, Error> {
        let state = self.taken.last().map_or(self.evaluation.start, |step| step.target);
        self.evaluation.run(|processes, name| {
            let mut walk = Walk::new(processes, name, state, Vec::new());
            walk.naming = std::mem::take(&mut self.naming);
            let result = job(&mut walk);
            self.naming = walk.naming;
            result
        })
    }

    /// What can happen now: the visible events in order, then the hidden ones. A deadlock has none.
    /// If the state cannot be evaluated, this is the error.
    pub fn transitions(&mut self) -> Result<Vec<Transition>, Error> {
        if let Some(error) = self.walk(|walk| walk.error())? {
            return Err(error.into());
        }
        self.walk(|walk| {
            let mut choices = walk.choices()?;
            choices.iter_mut().try_for_each(|choice| walk.detail(choice))?;
            let transitions = choices.into_iter().map(|choice| Transition {
                event: choice.event,
                visible: choice.visible,
                components: choice.components,
                step: choice.step,
            });
            Ok(transitions.collect())
        })
    }

    /// Takes one of the current [`transitions`](Self::transitions). Any other is an error.
    pub fn take(&mut self, transition: &Transition) -> Result<(), Error> {
        if !self.walk(|walk| walk.allows(transition.step))? {
            return Err(Diagnostic::new("this transition is not one of the current state").into());
        }
        self.taken.push(transition.step);
        Ok(())
    }

    /// Undoes the last transition, and tells whether there was one.
    pub fn back(&mut self) -> bool {
        self.taken.pop().is_some()
    }

    /// The visible events so far.
    pub fn trace(&self) -> Vec<String> {
        let visible = self.taken.iter().filter(|step| step.event != Label::TAU);
        visible.map(|step| self.evaluation.events().name(step.event)).collect()
    }

    /// Each component that is running now, with its state.
    pub fn components(&mut self) -> Result<Vec<(String, ComponentState)>, Error> {
        let components = self.walk(|walk| Ok(walk.components()))?;
        Ok(components
            .into_iter()
            .map(|(name, state)| (name, ComponentState::clone(&state)))
            .collect())
    }
}

impl fmt::Debug for Stepper {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = out.debug_struct("Stepper");
        fields.field("process", &self.evaluation.name()).field("trace", &self.trace()).finish()
    }
}

/// All the states and transitions of a process. [`Checker::list`] makes one.
#[derive(Clone, Debug)]
pub struct TransitionSystem {
    lts: Lts,
    /// By label.
    events: Vec<String>,
}

impl TransitionSystem {
    /// The states are numbered from 0, which is the first.
    pub fn state_count(&self) -> usize {
        self.lts.state_count()
    }

    /// Each transition as `(from, event, to)`, in the form that [`Process::from_transitions`] takes.
    pub fn transitions(&self) -> impl Iterator<Item = (usize, Option<&str>, usize)> {
        self.lts.states().flat_map(move |from| {
            self.lts.row(from).iter().map(move |edge| {
                let event = (edge.label != Label::TAU).then(|| &*self.events[edge.label.index()]);
                (from.index(), event, edge.target.index())
            })
        })
    }
}

impl Checker {
    /// A stepper at the start of `process`.
    pub fn stepper(&self, process: &Process) -> Result<Stepper, Error> {
        let evaluation = Evaluation::new(self, process)?;
        Ok(Stepper { evaluation, taken: Vec::new(), naming: Naming::default() })
    }

    /// Every state that `process` can reach, and every transition. To reach a limit is an error.
    pub fn list(&self, process: &Process) -> Result<TransitionSystem, Error> {
        let graph = self.graph(process, None, false)?;
        let labels = graph.lts.edges().iter().map(|edge| edge.label.index() + 1).max().unwrap_or(0);
        let events = (0..labels).map(|label| graph.event_name(label.into())).collect();
        Ok(TransitionSystem { lts: graph.lts, events })
    }
}
