//! How a formula is to be decided, and what reduction may do for it.

use super::blind::{among_bisimilar_states, ignores_silent_steps};
use super::negation::{Duty, Negation};
use super::topics::Topics;
use crate::lts::Label;
use crate::reduce::Preserve;
use crate::syntax::formula::{Atom, Formula, Logic, PartId, Runs, Shape, Topic};

pub(crate) struct Strategy {
    pub(crate) formula: Formula,
    /// What a single run that settles it must satisfy. None for CTL that speaks of more than one run.
    pub(crate) negation: Option<Negation>,
    /// Whether such a run shows that it holds, as for `EF e(x)`.
    pub(crate) seeks_witness: bool,
    /// Whether that run is sought with one more event, which only has to be enabled.
    pub(crate) overshoots: bool,
    pub(crate) preserve: Preserve,
    /// The topics whose being enabled matters. With None among them, every event's does.
    watched: Vec<Option<Topic>>,
}

impl Strategy {
    pub(crate) fn new(formula: Formula) -> Self {
        let sought = if formula.logic == Logic::Ltl { Some(false) } else { reachability(&formula) };
        let mut negation = sought.map(|value| Negation::new(&formula, value));
        let overshoots = negation.as_mut().is_some_and(Negation::take_what_is_enabled);
        let watched = formula.parts.values().iter().filter_map(|part| match part.shape {
            Shape::Atom(Atom::Enabled(topic)) if !overshoots => Some(Some(topic)),
            Shape::Fair(_, topic) => Some(topic),
            _ => None,
        });
        let watched = Vec::from_iter(watched);
        let is_shared =
            negation.is_none() && among_bisimilar_states(&formula)[formula.root()].is_shared;
        let preserve = match ignores_silent_steps(&formula) {
            _ if overshoots || is_shared => Preserve::Branching,
            true if watched.is_empty() => Preserve::Branching,
            true => Preserve::Watched,
            false => Preserve::Steps,
        };
        Self {
            formula,
            negation,
            seeks_witness: sought == Some(true),
            overshoots,
            preserve,
            watched,
        }
    }

    /// Its topics, with no event sorted yet.
    pub(crate) fn topics(&self) -> Topics {
        let duties = self.negation.iter().flat_map(Negation::used);
        let asked = duties.filter_map(|(_, duty)| match duty {
            Duty::Literal(Atom::Enabled(topic), _) => Some(topic),
            _ => None,
        });
        Topics::new(self.formula.topics.len(), asked)
    }

    /// Whether it matters when `event` is enabled, and not only when it happens.
    pub(crate) fn watches(&self, event: Label, topics: &Topics) -> bool {
        let has = |topic: &Option<Topic>| topic.is_none_or(|topic| topics.includes(topic, event));
        event != Label::TAU && self.watched.iter().any(has)
    }
}

/// For `EF f` or `AG f`, perhaps negated, where `f` speaks of one state: the value that a run can show.
fn reachability(formula: &Formula) -> Option<bool> {
    let (mut part, mut is_negated): (PartId, _) = (formula.root(), false);
    while let Shape::Not(inner) = formula.parts[part].shape {
        (part, is_negated) = (inner, !is_negated);
    }
    let value = match formula.parts[part].shape {
        Shape::Finally(Runs::Some, _) => true,
        Shape::Globally(Runs::All, _) => false,
        _ => return None,
    };
    let temporal = formula.parts.values().iter().filter(|part| part.shape.is_temporal());
    (temporal.count() == 1).then_some(value != is_negated)
}
