//! What a counterexample must satisfy, in negation normal form and simplified.
//!
//! A run that ends is read as repeating its last point for ever. No operator but `X` can tell, and
//! that one is written with `deadlock`. So from here on every run is endless.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::index::{Index, Table, index_type};
use crate::syntax::formula::{Atom, Fairness, Formula, PartId, Shape, Topic};

index_type!(DutyId);

/// Something that a run may be obliged to do from a point on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Duty {
    Constant(bool),
    Literal(Atom, bool),
    And(DutyId, DutyId),
    Or(DutyId, DutyId),
    Next(DutyId),
    Until(DutyId, DutyId),
    Release(DutyId, DutyId),
    /// These two hold at all points of a run or at none, and are left to the search for cycles.
    Fair(Fairness, Option<Topic>),
    UnfairToSomeEvent(Fairness),
}

const FALSE: DutyId = DutyId(0);
const TRUE: DutyId = DutyId(1);

pub(crate) struct Negation {
    duties: IndexSet<Duty, FxBuildHasher>,
    pub(super) root: DutyId,
}

impl std::ops::Index<DutyId> for Negation {
    type Output = Duty;

    fn index(&self, duty: DutyId) -> &Duty {
        &self.duties[duty.index()]
    }
}

impl Negation {
    /// The runs on which `formula` has this `value`. CTL's operators are read as LTL's.
    pub(super) fn new(formula: &Formula, value: bool) -> Self {
        let duties = [false, true].into_iter().map(Duty::Constant).collect();
        let mut negation = Self { duties, root: FALSE };
        let mut both = Table::<PartId, [DutyId; 2]>::default();
        for part in formula.parts.values() {
            both.push([false, true].map(|value| negation.translate(part.shape, value, &both)));
        }
        negation.root = both[formula.root()][usize::from(value)];
        negation
    }

    fn translate(
        &mut self,
        shape: Shape,
        value: bool,
        both: &Table<PartId, [DutyId; 2]>,
    ) -> DutyId {
        let like = |part: PartId| both[part][usize::from(value)];
        let unlike = |part: PartId| both[part][usize::from(!value)];
        // Each operator is built as written, or for `false` as its dual.
        let (truth, falsity) = if value { (TRUE, FALSE) } else { (FALSE, TRUE) };
        match shape {
            Shape::Constant(constant) => self.add(Duty::Constant(constant == value)),
            Shape::Atom(atom) => self.add(Duty::Literal(atom, value)),
            Shape::Fair(strength, topic) if value => self.add(Duty::Fair(strength, topic)),
            Shape::Fair(strength, None) => self.add(Duty::UnfairToSomeEvent(strength)),
            Shape::Fair(strength, Some(topic)) => self.unfair(strength, topic),
            Shape::Not(f) => unlike(f),
            Shape::And(f, g) => self.join(value, like(f), like(g)),
            Shape::Or(f, g) => self.join(!value, like(f), like(g)),
            Shape::Implies(f, g) => self.join(!value, unlike(f), like(g)),
            Shape::Next(_, f) => {
                let goes_on = self.add(Duty::Literal(Atom::Deadlock, !value));
                let next = if like(f) <= TRUE { like(f) } else { self.add(Duty::Next(like(f))) };
                self.join(value, goes_on, next)
            }
            Shape::Finally(_, f) => self.wait(value, truth, like(f)),
            Shape::Globally(_, f) => self.wait(!value, falsity, like(f)),
            Shape::Until(_, f, g) => self.wait(value, like(f), like(g)),
            Shape::Release(f, g) => self.wait(!value, like(f), like(g)),
            Shape::WeakUntil(f, g) => {
                let either = self.join(!value, like(f), like(g));
                self.wait(!value, like(g), either)
            }
        }
    }

    /// `F G e(x) & F G not [x]`, or for strong fairness `G F e(x) & F G not [x]`.
    fn unfair(&mut self, strength: Fairness, topic: Topic) -> DutyId {
        let enabled = self.add(Duty::Literal(Atom::Enabled(topic), true));
        let idle = self.add(Duty::Literal(Atom::Does(topic), false));
        let lasting = match strength {
            Fairness::Weak => enabled,
            Fairness::Strong => self.wait(true, TRUE, enabled),
        };
        let both = self.join(true, lasting, idle);
        let always = self.wait(false, FALSE, both);
        self.wait(true, TRUE, always)
    }

    fn add(&mut self, duty: Duty) -> DutyId {
        self.duties.insert_full(duty).0.into()
    }

    /// A conjunction, or else a disjunction.
    fn join(&mut self, is_and: bool, a: DutyId, b: DutyId) -> DutyId {
        let (a, b, unit) = (a.min(b), a.max(b), if is_and { TRUE } else { FALSE });
        match (self[a], self[b]) {
            _ if a == unit || a == b => b,
            _ if b == unit || a <= TRUE => a,
            (Duty::Until(TRUE, f), Duty::Until(TRUE, g)) if !is_and => {
                let either = crate::stack::deeper(|| self.join(false, f, g));
                self.wait(true, TRUE, either)
            }
            _ => self.add(if is_and { Duty::And(a, b) } else { Duty::Or(a, b) }),
        }
    }

    /// An until, or else a release.
    fn wait(&mut self, is_until: bool, a: DutyId, b: DutyId) -> DutyId {
        let (make, unit): (fn(_, _) -> _, _) =
            if is_until { (Duty::Until, FALSE) } else { (Duty::Release, TRUE) };
        match self[b] {
            Duty::Constant(_) | Duty::Fair(..) | Duty::UnfairToSomeEvent(_) => b,
            _ if a == unit || a == b => b,
            Duty::Until(_, g) | Duty::Release(_, g) if self[b] == make(a, g) => b,
            _ => self.add(make(a, b)),
        }
    }

    /// All that the root is made of, itself included.
    pub(super) fn used(&self) -> impl Iterator<Item = (DutyId, Duty)> {
        let mut is_used = vec![false; self.duties.len()];
        is_used[self.root.index()] = true;
        (0..self.duties.len()).rev().map(DutyId::from).filter_map(move |id| {
            let operands = match *is_used[id.index()].then_some(&self[id])? {
                Duty::And(a, b) | Duty::Or(a, b) | Duty::Until(a, b) | Duty::Release(a, b) => {
                    [a, b]
                }
                Duty::Next(a) => [a, a],
                _ => [id, id],
            };
            operands.into_iter().for_each(|operand| is_used[operand.index()] = true);
            Some((id, self[id]))
        })
    }

    /// Whether every run that satisfies it shows so after finitely many steps.
    pub(crate) fn is_finite(&self) -> bool {
        !self.used().any(|(_, duty)| {
            matches!(duty, Duty::Release(..) | Duty::Fair(..) | Duty::UnfairToSomeEvent(_))
        })
    }

    /// Turns `F (e(x) or e(y))` into `F ([x] or [y])`, which speaks of traces alone. Some run
    /// satisfies the one just if some run satisfies the other. False if the root is anything else.
    pub(super) fn take_what_is_enabled(&mut self) -> bool {
        let Duty::Until(TRUE, goal) = self[self.root] else { return false };
        let mut topics = Vec::new();
        for (_, duty) in self.used().filter(|&(id, _)| id > TRUE && id <= goal) {
            match duty {
                Duty::Literal(Atom::Enabled(topic), true) => topics.push(topic),
                Duty::Or(..) => {}
                _ => return false,
            }
        }
        let goal = topics.into_iter().fold(FALSE, |others, topic| {
            let taken = self.add(Duty::Literal(Atom::Does(topic), true));
            self.join(false, others, taken)
        });
        self.root = self.wait(true, TRUE, goal);
        true
    }
}
