//! A formula's value on one run, straight from its definition. It confirms what the automaton found,
//! and tells which part of the formula is to blame.

use crate::index::Table;
use crate::limits::{Halt, Work};
use crate::lts::Label;
use crate::syntax::formula::{Atom, Fairness, Formula, PartId, Shape, Topic};
use crate::temporal::Topics;

/// Kleene's three values, for a run of which only the beginning is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Truth {
    False,
    Open,
    True,
}

impl From<bool> for Truth {
    fn from(value: bool) -> Self {
        if value { Truth::True } else { Truth::False }
    }
}

impl std::ops::Not for Truth {
    type Output = Self;

    fn not(self) -> Self {
        [Truth::True, Truth::Open, Truth::False][self as usize]
    }
}

/// A run as a formula sees it.
#[derive(Clone, Copy)]
pub(crate) struct Word<'a> {
    /// The event of each step, and what each state offers, the last one too.
    pub(crate) events: &'a [Label],
    pub(crate) offers: &'a [Vec<Label>],
    /// The step that comes again after the last.
    pub(crate) loop_start: Option<usize>,
    pub(crate) topics: &'a Topics,
}

impl Word<'_> {
    fn is_open(&self) -> bool {
        self.loop_start.is_none() && self.offers.last().is_some_and(|last| !last.is_empty())
    }

    /// An open run gets one more point, of which nothing is known, and which repeats.
    fn points(&self) -> usize {
        self.events.len() + usize::from(self.loop_start.is_none()) + usize::from(self.is_open())
    }

    fn next(&self, point: usize) -> Option<usize> {
        let again = self.loop_start.or(self.is_open().then_some(point));
        if point + 1 < self.points() { Some(point + 1) } else { again }
    }

    /// This point and each other that follows it, once.
    fn onwards(&self, point: usize) -> impl Iterator<Item = usize> + use<> {
        (point..self.points()).chain(self.loop_start.unwrap_or(point)..point)
    }

    fn atom(&self, atom: Atom, point: usize) -> Truth {
        let Some(offers) = self.offers.get(point) else { return Truth::Open };
        match (atom, self.events.get(point)) {
            (Atom::Deadlock, _) => offers.is_empty().into(),
            (Atom::Enabled(x), _) => offers.iter().any(|&it| self.topics.includes(x, it)).into(),
            (Atom::Does(x), Some(&event)) => self.topics.includes(x, event).into(),
            (Atom::Does(_), None) if offers.is_empty() => Truth::False,
            (Atom::Does(_), None) => Truth::Open,
        }
    }

    /// In which sense, the weaker first, its loop is unfair to the events that are `owed` fairness.
    pub(super) fn starves(&self, is_owed: impl Fn(Label) -> bool) -> Option<Fairness> {
        let start = self.loop_start?;
        let enables = |offers: &Vec<Label>| offers.iter().any(|&event| is_owed(event));
        let mut states = self.offers[start..].iter();
        let is_starved =
            !self.events[start..].iter().any(|&it| is_owed(it)) && states.clone().any(enables);
        is_starved.then(|| if states.all(enables) { Fairness::Weak } else { Fairness::Strong })
    }

    /// The visible events that some state of its loop offers, sorted.
    pub(super) fn offered_in_loop(&self) -> Vec<Label> {
        let states = self.loop_start.map_or(&[][..], |start| &self.offers[start..]);
        let mut events =
            Vec::from_iter(states.iter().flatten().copied().filter(|&it| it != Label::TAU));
        events.sort_unstable();
        events.dedup();
        events
    }

    fn is_fair(&self, strength: Fairness, topic: Option<Topic>) -> Truth {
        let breaks = |sense: Option<Fairness>| sense.is_some_and(|sense| sense <= strength);
        let is_unfair = match topic {
            Some(topic) => breaks(self.starves(|event| self.topics.includes(topic, event))),
            None => self.offered_in_loop().iter().any(|&x| breaks(self.starves(|it| it == x))),
        };
        if self.is_open() { Truth::Open } else { (!is_unfair).into() }
    }

    /// The least solution of `u = goal or (waits & X u)`. Twice through the points finds it.
    fn until(&self, waits: impl Fn(usize) -> Truth, goal: impl Fn(usize) -> Truth) -> Vec<Truth> {
        let mut values = vec![Truth::False; self.points()];
        for point in (0..self.points()).rev().cycle().take(2 * self.points()) {
            let later = self.next(point).map_or(Truth::False, |next| values[next]);
            values[point] = goal(point).max(waits(point).min(later));
        }
        values
    }
}

/// A part of a formula that had to have a value at a point, and does not.
pub(super) struct Blame {
    pub(super) part: PartId,
    pub(super) wanted: bool,
    pub(super) point: usize,
    /// Whether any later point would have done as well.
    pub(super) is_eventual: bool,
}

pub(crate) struct Judgement<'a> {
    word: Word<'a>,
    formula: &'a Formula,
    values: Table<PartId, Vec<Truth>>,
}

impl<'a> Judgement<'a> {
    /// CTL's operators are read as LTL's.
    pub(crate) fn new(word: Word<'a>, formula: &'a Formula, work: &Work) -> Result<Self, Halt> {
        let mut values = Table::<PartId, Vec<Truth>>::default();
        for part in formula.parts.values() {
            work.spend(4 * word.points() as u64)?;
            let at = |f: PartId| {
                let values = &values[f];
                move |point: usize| values[point]
            };
            let each = |value: &dyn Fn(usize) -> Truth| (0..word.points()).map(value).collect();
            let never = |values: Vec<Truth>| values.into_iter().map(|value| !value).collect();
            let own = match part.shape {
                Shape::Constant(value) => each(&|_| value.into()),
                Shape::Atom(atom) => each(&|point| word.atom(atom, point)),
                Shape::Fair(strength, topic) => vec![word.is_fair(strength, topic); word.points()],
                Shape::Not(f) => each(&|point| !at(f)(point)),
                Shape::And(f, g) => each(&|point| at(f)(point).min(at(g)(point))),
                Shape::Or(f, g) => each(&|point| at(f)(point).max(at(g)(point))),
                Shape::Implies(f, g) => each(&|point| (!at(f)(point)).max(at(g)(point))),
                Shape::Next(_, f) => each(&|point| {
                    let then = word.next(point).map_or(Truth::False, at(f));
                    then.min(!word.atom(Atom::Deadlock, point))
                }),
                Shape::Finally(_, f) => word.until(|_| Truth::True, at(f)),
                Shape::Globally(_, f) => never(word.until(|_| Truth::True, |point| !at(f)(point))),
                Shape::Until(_, f, g) => word.until(at(f), at(g)),
                Shape::Release(f, g) => never(word.until(|it| !at(f)(it), |it| !at(g)(it))),
                Shape::WeakUntil(f, g) => {
                    never(word.until(|it| !at(g)(it), |it| !at(f)(it).max(at(g)(it))))
                }
            };
            values.push(own);
        }
        Ok(Self { word, formula, values })
    }

    pub(crate) fn verdict(&self) -> Truth {
        self.values[self.formula.root()][0]
    }

    /// The smallest part whose value alone shows why the whole is not as `wanted`.
    pub(super) fn blame(&self, wanted: bool) -> Blame {
        let mut blame = Blame { part: self.formula.root(), wanted, point: 0, is_eventual: false };
        while !blame.is_eventual
            && let Some(inner) = self.narrow(&blame)
        {
            blame = inner;
        }
        blame
    }

    fn narrow(&self, &Blame { part, wanted, point, .. }: &Blame) -> Option<Blame> {
        let blame = |part, point| Blame { part, wanted, point, is_eventual: false };
        let offends = |f: PartId, point: usize| self.values[f][point] == (!wanted).into();
        let first_offence =
            |f| self.word.onwards(point).find(|&it| offends(f, it)).map(|it| blame(f, it));
        let never = |f: PartId| {
            let is_never = self.word.onwards(point).all(|it| offends(f, it));
            is_never.then(|| Blame { is_eventual: true, ..blame(f, point) })
        };
        match (self.formula.parts[part].shape, wanted) {
            (Shape::Not(f), _) => Some(Blame { wanted: !wanted, ..blame(f, point) }),
            (Shape::And(f, g), true) | (Shape::Or(f, g), false) => {
                Some(blame(if offends(f, point) { f } else { g }, point))
            }
            (Shape::Implies(_, g), true) => Some(blame(g, point)),
            (Shape::Next(_, f), _) => {
                self.word.next(point).filter(|&next| offends(f, next)).map(|next| blame(f, next))
            }
            (Shape::Globally(_, f), true) | (Shape::Finally(_, f), false) => first_offence(f),
            (Shape::Finally(_, f) | Shape::Until(_, _, f), true)
            | (Shape::Globally(_, f), false) => never(f),
            _ => None,
        }
    }
}
