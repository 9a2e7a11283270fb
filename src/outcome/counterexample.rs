//! A run that shows why a property fails, in the names of the source.

use std::sync::Arc;

use super::{Location, Property};

/// How a property fails.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The trace ends with an event that the specification forbids.
    #[non_exhaustive]
    Trace {
        /// What the specification allowed in its place.
        allowed: Vec<String>,
    },
    /// A `:[has trace]` fails: the process cannot perform the last event of the trace.
    #[non_exhaustive]
    MissingTrace {
        /// What it can perform in that event's place.
        possible: Vec<String>,
    },
    /// The trace leads to a stable state that offers too little.
    #[non_exhaustive]
    Refusal {
        /// What that state offers.
        accepts: Vec<String>,
        /// It had to offer all of one of these. With none, it was not allowed to be stable.
        required: Vec<Vec<String>>,
    },
    /// The trace leads to a state that can do nothing.
    #[non_exhaustive]
    Deadlock {
        /// Whether that is only because the process has terminated successfully.
        terminated: bool,
    },
    /// The trace leads to a loop of hidden steps.
    #[non_exhaustive]
    Divergence {
        /// The position in [`Counterexample::steps`] of the loop's first step.
        loop_start: usize,
    },
    /// After the trace, an event can be both performed and refused.
    #[non_exhaustive]
    Nondeterminism {
        /// That event.
        event: String,
        /// What the state that refuses it offers.
        accepts: Vec<String>,
    },
    /// In the revivals or the refusal-testing model: the specification cannot perform the trace
    /// while it offers as little on the way.
    #[non_exhaustive]
    Observation {
        /// Before each event and after the last, what the implementation offers in a stable state.
        /// None where it is not stable, or where that does not matter.
        accepts: Vec<Option<Vec<String>>>,
    },
    /// The run breaks a temporal formula.
    #[non_exhaustive]
    Temporal {
        /// The part of the formula that ought to hold and does not.
        obligation: String,
        /// How many of [`Counterexample::steps`] come before the point where it ought to.
        since: usize,
        /// Whether any later point would have done, so that it is never met.
        is_eventual: bool,
        /// The position of the first of the steps that repeat for ever, if some do. The trace
        /// stops before them.
        loop_start: Option<usize>,
        /// Premises of fairness such as `WF(out)`, each of which would exclude this run.
        premises: Vec<String>,
    },
}

impl Fault {
    pub(crate) fn loop_start(&self) -> Option<usize> {
        match *self {
            Fault::Divergence { loop_start } => Some(loop_start),
            Fault::Temporal { loop_start, .. } => loop_start,
            _ => None,
        }
    }
}

/// A run of the implementation that breaks a property. It has been replayed on the firing rules.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counterexample {
    /// What goes wrong.
    pub fault: Fault,
    /// The visible events, in CSPM spelling, with `✓` for termination.
    pub trace: Vec<String>,
    /// Whether no counterexample has fewer visible events.
    pub shortest: bool,
    /// The name of each component that runs at some time. Steps refer to them by position.
    pub components: Vec<String>,
    /// Every step, the hidden ones too.
    pub steps: Vec<Step>,

    pub(crate) property: Property,
    /// For a refusal, all that the specification can perform there.
    pub(crate) allowed: Vec<String>,
    /// The components that run at the start, with their states.
    pub(crate) initial: Vec<Change>,
    /// The components that run at the end, each with the events that it is ready for, under its
    /// own names and with tau as `τ`. For a forbidden event, the end is just before it.
    pub(crate) waiting: Vec<(usize, Vec<String>)>,
}

/// A component, and its new state. With none, it has ceased to run.
pub(crate) type Change = (usize, Option<Arc<ComponentState>>);

/// One step of a [`Counterexample`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The event, under its own name even if it is hidden. None for an internal choice or a timeout.
    pub event: Option<String>,
    /// Whether the environment sees it.
    pub visible: bool,
    /// The positions in [`Counterexample::components`] of those that take part.
    pub components: Vec<usize>,

    pub(crate) changes: Vec<Change>,
    pub(crate) names: Names,
}

/// A counterexample's components, so that each of its steps can name them by itself.
#[derive(Clone, Default)]
pub(crate) struct Names(pub(crate) Arc<[String]>);

/// Left out, since it would be the same long list at every step.
impl std::fmt::Debug for Names {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("..")
    }
}

/// Where a component has got to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ComponentState {
    /// The call that names the state, or else its source text and variables.
    pub description: String,
    /// Its place in the source.
    pub location: Option<Location>,
}

impl Counterexample {
    /// The visible events that repeat for ever after the trace, if the run ends in a loop.
    pub fn repeats(&self) -> Option<Vec<&str>> {
        let steps = self.steps.iter().skip(self.fault.loop_start()?);
        Some(steps.filter(|step| step.visible).filter_map(|step| step.event.as_deref()).collect())
    }

    /// The state of each of [`components`](Self::components) after the first `steps` steps, or
    /// none for one that is not running then.
    pub fn states_after(&self, steps: usize) -> Vec<Option<&ComponentState>> {
        let mut states = vec![None; self.components.len()];
        let changes = self.steps.iter().take(steps).flat_map(|step| &step.changes);
        for (component, state) in self.initial.iter().chain(changes) {
            states[*component] = state.as_deref();
        }
        states
    }
}
