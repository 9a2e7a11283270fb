//! Temporal formulas, as they are written.

use super::tree::ExprId;
use crate::index::{Table, index_type};

index_type!(PartId);
index_type!(
    /// One of the sets of events that a formula speaks of.
    Topic
);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Logic {
    Ltl,
    Ctl,
}

#[derive(Clone, Debug)]
pub(crate) struct Formula {
    pub(crate) logic: Logic,
    /// Each after its operands, so the last is the whole.
    pub(crate) parts: Table<PartId, Part>,
    /// Each gives an event, a channel with some of its fields, or a set of events.
    pub(crate) topics: Table<Topic, ExprId>,
    /// Where a topic is written again. Only the parsed formula has these, for an editor's sake.
    pub(crate) repeats: Vec<ExprId>,
}

#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub(crate) shape: Shape,
    pub(crate) text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    Constant(bool),
    Atom(Atom),
    /// `WF(x)` and `SF(x)`, or with no topic `WEF` and `SEF`.
    Fair(Fairness, Option<Topic>),
    Not(PartId),
    And(PartId, PartId),
    Or(PartId, PartId),
    Implies(PartId, PartId),
    Next(Runs, PartId),
    Finally(Runs, PartId),
    Globally(Runs, PartId),
    Until(Runs, PartId, PartId),
    WeakUntil(PartId, PartId),
    Release(PartId, PartId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Atom {
    /// `[x]`
    Does(Topic),
    /// `e(x)`
    Enabled(Topic),
    Deadlock,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Fairness {
    Weak,
    Strong,
}

/// Which runs from a point an operator speaks of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Runs {
    /// In LTL, the one at hand.
    This,
    Some,
    All,
}

impl Shape {
    /// Whether its own operator looks past the present point.
    pub(crate) fn is_temporal(self) -> bool {
        use Shape::*;
        !matches!(self, Constant(_) | Atom(_) | Not(_) | And(..) | Or(..) | Implies(..))
    }
}

impl Formula {
    pub(crate) fn root(&self) -> PartId {
        self.parts.len().saturating_sub(1).into()
    }
}
