//! Tells from its shape whether a formula is blind to silent steps, which reduction may then remove.
//! docs/reduction.md has the argument.

use crate::index::Table;
use crate::syntax::formula::{Atom, Formula, Logic, PartId, Runs, Shape};

/// What becomes of a part when a silent step, which changes no `e(x)`, is put in before a point.
#[derive(Clone, Copy, Default)]
struct Silence {
    /// Its value stays at every old point. Each of the others implies this.
    is_kept: bool,
    /// At the new point it holds only if it does at the next; it holds if it does at the next.
    is_lower: bool,
    is_higher: bool,
    /// At the new point it is false; it is true.
    is_false: bool,
    is_true: bool,
}

impl Silence {
    const STEADY: Self =
        Self { is_kept: true, is_lower: true, is_higher: true, is_false: false, is_true: false };
    const TRUE: Self = Self { is_true: true, ..Self::STEADY };

    fn is_steady(self) -> bool {
        self.is_lower && self.is_higher
    }

    fn not(self) -> Self {
        let Self { is_kept, is_lower, is_higher, is_false, is_true } = self;
        Self {
            is_kept,
            is_lower: is_higher,
            is_higher: is_lower,
            is_false: is_true,
            is_true: is_false,
        }
    }

    fn and(self, other: Self) -> Self {
        let is_kept = self.is_kept && other.is_kept;
        let is_false = is_kept && (self.is_false || other.is_false);
        Self {
            is_kept,
            is_lower: is_false || (self.is_lower && other.is_lower),
            is_higher: self.is_higher && other.is_higher,
            is_false,
            is_true: self.is_true && other.is_true,
        }
    }

    /// The new point must neither meet the goal too soon nor break the wait for it.
    fn until(self, goal: Self) -> Self {
        let waits = self.is_true || (self.is_higher && goal.is_higher);
        if waits && goal.is_lower { Self::STEADY } else { Self::default() }
    }
}

/// Whether no silent step that leaves each `e(x)` as it is can change the verdict.
pub(super) fn ignores_silent_steps(formula: &Formula) -> bool {
    let mut all = Table::<PartId, Silence>::default();
    for part in formula.parts.values() {
        all.push(match part.shape {
            Shape::Constant(true) => Silence::TRUE,
            Shape::Constant(false) => Silence::TRUE.not(),
            Shape::Atom(Atom::Does(_) | Atom::Deadlock) => {
                Silence { is_higher: false, ..Silence::TRUE.not() }
            }
            Shape::Atom(Atom::Enabled(_)) | Shape::Fair(..) => Silence::STEADY,
            Shape::Not(f) => all[f].not(),
            Shape::And(f, g) => all[f].and(all[g]),
            Shape::Or(f, g) => all[f].not().and(all[g].not()).not(),
            Shape::Implies(f, g) => all[f].and(all[g].not()).not(),
            Shape::Next(runs, f) => {
                Silence { is_kept: runs == Runs::This && all[f].is_steady(), ..Silence::default() }
            }
            Shape::Finally(_, f) => Silence::TRUE.until(all[f]),
            Shape::Globally(_, f) => Silence::TRUE.until(all[f].not()),
            Shape::Until(_, f, g) => all[f].until(all[g]),
            Shape::Release(f, g) => all[f].not().until(all[g].not()),
            Shape::WeakUntil(f, g) => all[g].not().until(all[f].not().and(all[g].not())),
        });
    }
    all[formula.root()].is_steady()
}

/// How a part of a CTL formula fares among states that are branching bisimilar.
#[derive(Clone, Copy, Default)]
pub(super) struct Among {
    /// They all agree on it.
    pub(super) is_shared: bool,
    /// For false and for true: all can reach a state where it has that value, if one can.
    is_reachable: [bool; 2],
}

impl Among {
    fn shared(is_shared: bool) -> Self {
        Self { is_shared, is_reachable: [is_shared; 2] }
    }

    fn not(self) -> Self {
        Self { is_reachable: [self.is_reachable[1], self.is_reachable[0]], ..self }
    }

    fn and(self, other: Self) -> Self {
        let beside = |a: Self, b: Self| a.is_shared && b.is_reachable[1];
        let falsity = self.is_reachable[0] && other.is_reachable[0];
        Self {
            is_shared: self.is_shared && other.is_shared,
            is_reachable: [falsity, beside(self, other) || beside(other, self)],
        }
    }
}

/// For CTL: whether each part is blind even to silent steps that change an `e(x)`, as `EF e(x)` is.
pub(super) fn among_bisimilar_states(formula: &Formula) -> Table<PartId, Among> {
    let mut all = Table::<PartId, Among>::default();
    for part in formula.parts.values() {
        all.push(match part.shape {
            _ if formula.logic == Logic::Ltl => Among::default(),
            Shape::Constant(_) => Among::shared(true),
            Shape::Atom(_) => Among { is_shared: false, is_reachable: [false, true] },
            Shape::Not(f) => all[f].not(),
            Shape::And(f, g) => all[f].and(all[g]),
            Shape::Or(f, g) => all[f].not().and(all[g].not()).not(),
            Shape::Implies(f, g) => all[f].and(all[g].not()).not(),
            Shape::Finally(Runs::Some, f) => Among::shared(all[f].is_reachable[1]),
            Shape::Globally(Runs::All, f) => Among::shared(all[f].is_reachable[0]),
            Shape::Until(Runs::Some, f, g) => {
                Among::shared(all[f].is_shared && all[g].is_reachable[1])
            }
            Shape::Finally(_, f) | Shape::Globally(_, f) => Among::shared(all[f].is_shared),
            Shape::Until(_, f, g) => Among::shared(all[f].is_shared && all[g].is_shared),
            _ => Among::default(),
        });
    }
    all
}
