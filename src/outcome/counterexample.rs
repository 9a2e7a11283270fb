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
    /// The run leads to a state that cannot be evaluated. No verdict has this for its counterexample.
    Evaluation,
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
    pub(crate) insight: Insight,
    /// The components that run at the start, with their states.
    pub(crate) initial: Vec<Change>,
    /// The components that run at the end, each with the events that it is ready for, under its
    /// own names and with tau as `τ`. For a forbidden event, the end is just before it.
    pub(crate) waiting: Vec<(usize, Vec<String>)>,
}

/// What helps to see why a run goes as it does.
#[derive(Clone, Debug, Default)]
pub(crate) struct Insight {
    /// Where the specification stands at the start and after each event, as far as that is known.
    pub(crate) specification: Vec<Allowance>,
    /// The steps that are chased before the first.
    pub(crate) opening: Vec<Stage>,
    /// In a deadlock, who waits for whom, and a circle among those waits.
    pub(crate) waits: Vec<Wait>,
    pub(crate) circle: Vec<Wait>,
}

/// The states that a trace leads a specification to: how many, and some of them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Allowance {
    pub(crate) count: usize,
    pub(crate) states: Vec<ComponentState>,
}

/// A component that is ready for an event, and those that it needs which may yet be.
#[derive(Clone, Debug)]
pub(crate) struct Wait {
    pub(crate) component: usize,
    pub(crate) event: String,
    pub(crate) partners: Vec<usize>,
}

/// One part of a step after which others are chased: its event, and who moves to where.
#[derive(Clone, Debug)]
pub(crate) struct Stage {
    pub(crate) event: Option<String>,
    pub(crate) movers: Vec<Change>,
}

/// A definition, and the name and the value of each of its parameters.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Call {
    pub(crate) name: String,
    pub(crate) parameters: Vec<(String, String)>,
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
    /// The earlier steps that put its components in the states that it needs.
    pub(crate) causes: Vec<usize>,
    /// The component that outputs, if one does, and whether any inputs.
    pub(crate) sender: Option<usize>,
    pub(crate) is_received: bool,
    /// Empty unless steps are chased after it. Then the step itself comes first.
    pub(crate) stages: Vec<Stage>,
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
    /// The call that names the state, or else its source text with the values of its variables.
    pub description: String,
    /// Its place in the source.
    pub location: Option<Location>,

    pub(crate) call: Option<Call>,
}

impl Counterexample {
    /// The visible events that repeat for ever after the trace, if the run ends in a loop.
    pub fn repeats(&self) -> Option<Vec<&str>> {
        let steps = self.steps.iter().skip(self.fault.loop_start()?);
        Some(steps.filter(|step| step.visible).filter_map(|step| step.event.as_deref()).collect())
    }

    /// For each step, by how many links the fault depends on it, if it does.
    pub(crate) fn distances(&self) -> Vec<Option<usize>> {
        let (count, mut distances) = (self.steps.len(), vec![None; self.steps.len()]);
        let circle = Vec::from_iter(self.insight.circle.iter().map(|wait| wait.component));
        match self.fault {
            // The specification takes part too: the last step needs those that brought it there.
            Fault::Trace { .. } => {
                let visible = (0..count).filter(|&at| self.steps[at].visible);
                let moved = visible.zip(self.insight.specification.windows(2));
                let moved = Vec::from_iter(moved.filter(|(_, it)| it[0] != it[1]).map(|it| it.0));
                for (links, &at) in moved.iter().rev().enumerate() {
                    distances[at] = Some(links + 1);
                }
                distances.last_mut().into_iter().for_each(|last| *last = Some(0))
            }
            _ if let Some(start) = self.fault.loop_start() => {
                distances[start.min(count)..].fill(Some(0))
            }
            // The fault is in the last state, so in the last step of each component that is part of it.
            _ => {
                let mut is_settled = vec![false; self.components.len()];
                for (at, step) in self.steps.iter().enumerate().rev() {
                    for (component, _) in
                        step.changes.iter().filter(|it| circle.is_empty() || circle.contains(&it.0))
                    {
                        distances[at] = distances[at].or((!std::mem::replace(
                            &mut is_settled[*component],
                            true,
                        ))
                        .then_some(0));
                    }
                }
            }
        }
        for (at, step) in self.steps.iter().enumerate().rev() {
            let Some(distance) = distances[at] else { continue };
            for &cause in &step.causes {
                distances[cause] =
                    Some(distances[cause].map_or(distance + 1, |known| known.min(distance + 1)));
            }
        }
        distances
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
