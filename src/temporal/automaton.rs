//! A generalised Büchi automaton with its acceptance on arcs, by the tableau of Couvreur
//! ("On-the-fly verification of linear temporal logic", 1999).
//!
//! A state of it, or *mode*, is a set of duties. Its arcs are worked out for each letter when the search first meets
//! that letter, so no guard is ever symbolic, and a letter that the process never shows costs
//! nothing. An arc lists the untils that it puts off, and a cycle is accepting if no until is put
//! off by all of its arcs.

use std::ops::Range;
use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::negation::{Duty, DutyId, Negation};
use super::topics::{Class, Topics};
use crate::index::{Index, Table, index_type};
use crate::limits::{Halt, Work};
use crate::stack::deeper;
use crate::syntax::formula::Atom;

index_type!(Mode);
index_type!(ArcId);

impl Mode {
    /// Nothing is left to do, so whatever follows is a counterexample.
    pub(super) const DONE: Mode = Mode(0);
}

/// All that a formula can see of a point of a run.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Letter {
    pub(super) enabled: Class,
    /// None if the state has no move.
    pub(super) taken: Option<Class>,
}

pub(super) struct Arc {
    pub(super) source: Mode,
    pub(super) target: Mode,
    /// Sorted.
    pub(super) put_off: Vec<DutyId>,
}

pub(super) struct Automaton<'f> {
    pub(super) negation: &'f Negation,
    modes: IndexSet<Vec<DutyId>, FxBuildHasher>,
    pub(super) first: Mode,
    pub(super) arcs: Table<ArcId, Arc>,
    known: FxHashMap<(Mode, Letter), Range<u32>>,
}

/// One way to meet some duties at a point. Both lists are sorted.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Way {
    next: Vec<DutyId>,
    put_off: Vec<DutyId>,
}

impl<'f> Automaton<'f> {
    pub(super) fn new(negation: &'f Negation) -> Self {
        let mut modes = IndexSet::from_iter([Vec::new()]);
        let first = modes.insert_full(conjuncts(negation, negation.root)).0.into();
        Self { negation, modes, first, arcs: Table::default(), known: FxHashMap::default() }
    }

    pub(super) fn mode_count(&self) -> usize {
        self.modes.len()
    }

    pub(super) fn duties(&self, mode: Mode) -> impl Iterator<Item = Duty> {
        self.modes[mode.index()].iter().map(|&duty| self.negation[duty])
    }

    /// The numbers of the arcs that a letter allows.
    #[inline]
    pub(super) fn arcs_from(
        &mut self,
        source: Mode,
        letter: Letter,
        topics: &Topics,
        work: &Work,
    ) -> Result<Range<u32>, Halt> {
        match self.known.get(&(source, letter)) {
            Some(arcs) => Ok(arcs.clone()),
            None => self.work_out(source, letter, topics, work),
        }
    }

    #[cold]
    fn work_out(
        &mut self,
        source: Mode,
        letter: Letter,
        topics: &Topics,
        work: &Work,
    ) -> Result<Range<u32>, Halt> {
        let negation = self.negation;
        let mut tableau = Tableau { negation, letter, topics, known: FxHashMap::default(), work };
        let mut ways = vec![Way::default()];
        for &duty in &self.modes[source.index()] {
            let own = tableau.ways(duty)?;
            ways = tableau.both(&ways, &own)?;
        }
        let start = self.arcs.len() as u32;
        for Way { next, put_off } in ways {
            // A release renews its right operand at every point, so `G F f` is one mode and not two.
            let renews =
                |duty, by: &DutyId| matches!(negation[*by], Duty::Release(_, b) if b == duty);
            let kept = next.iter().copied().filter(|&duty| !next.iter().any(|by| renews(duty, by)));
            let target = self.modes.insert_full(kept.collect()).0.into();
            self.arcs.push(Arc { source, target, put_off });
        }
        self.known.insert((source, letter), start..self.arcs.len() as u32);
        Ok(start..self.arcs.len() as u32)
    }
}

/// Sorted.
fn conjuncts(negation: &Negation, duty: DutyId) -> Vec<DutyId> {
    let (mut all, mut next) = (IndexSet::<_, FxBuildHasher>::from_iter([duty]), 0);
    while let Some(&duty) = all.get_index(next) {
        if let Duty::And(a, b) = negation[duty] {
            all.extend([a, b]);
        }
        next += 1;
    }
    all.retain(|&duty| !matches!(negation[duty], Duty::And(..) | Duty::Constant(true)));
    all.sort_unstable();
    all.into_iter().collect()
}

struct Tableau<'a> {
    negation: &'a Negation,
    letter: Letter,
    topics: &'a Topics,
    known: FxHashMap<DutyId, Rc<[Way]>>,
    work: &'a Work,
}

impl Tableau<'_> {
    fn ways(&mut self, duty: DutyId) -> Result<Rc<[Way]>, Halt> {
        if let Some(known) = self.known.get(&duty) {
            return Ok(known.clone());
        }
        let ways = Rc::<[Way]>::from(deeper(|| self.unfold(duty))?);
        self.known.insert(duty, ways.clone());
        Ok(ways)
    }

    fn unfold(&mut self, duty: DutyId) -> Result<Vec<Way>, Halt> {
        let only_if = |holds: bool| Vec::from_iter(holds.then(Way::default));
        let later = |next| Way { next, put_off: Vec::new() };
        let (a, b) = match self.negation[duty] {
            Duty::Constant(value) => return Ok(only_if(value)),
            Duty::Literal(atom, value) => return Ok(only_if(self.holds(atom) == value)),
            Duty::Next(next) => return Ok(vec![later(conjuncts(self.negation, next))]),
            Duty::Fair(..) | Duty::UnfairToSomeEvent(_) => return Ok(vec![later(vec![duty])]),
            Duty::And(a, b) | Duty::Or(a, b) | Duty::Until(a, b) | Duty::Release(a, b) => {
                (self.ways(a)?, self.ways(b)?)
            }
        };
        match self.negation[duty] {
            Duty::And(..) => self.both(&a, &b),
            Duty::Or(..) => self.least([a, b].concat()),
            // a U b = b or (a & X (a U b))
            Duty::Until(..) => {
                let waiting = self.both(&a, &[Way { next: vec![duty], put_off: vec![duty] }])?;
                self.least([&waiting[..], &b].concat())
            }
            // a R b = b & (a or X (a R b))
            _ => self.both(&b, &[&a[..], &[later(vec![duty])]].concat()),
        }
    }

    fn holds(&self, atom: Atom) -> bool {
        let Letter { enabled, taken } = self.letter;
        match atom {
            Atom::Does(topic) => taken.is_some_and(|taken| self.topics.has(taken, topic)),
            Atom::Enabled(topic) => self.topics.has(enabled, topic),
            Atom::Deadlock => taken.is_none(),
        }
    }

    fn both(&self, some: &[Way], others: &[Way]) -> Result<Vec<Way>, Halt> {
        let union = |a: &[DutyId], b: &[DutyId]| {
            let mut all = [a, b].concat();
            all.sort_unstable();
            all.dedup();
            all
        };
        let mut ways = Vec::new();
        for (a, b) in some.iter().flat_map(|a| others.iter().map(move |b| (a, b))) {
            self.work.spend(20 + (a.next.len() + b.next.len()) as u64)?;
            ways.push(Way {
                next: union(&a.next, &b.next),
                put_off: union(&a.put_off, &b.put_off),
            });
        }
        self.least(ways)
    }

    /// Drops each way that leaves more to do than another, and puts off no less.
    fn least(&self, mut ways: Vec<Way>) -> Result<Vec<Way>, Halt> {
        let is_within = |a: &[DutyId], b: &[DutyId]| a.iter().all(|it| b.binary_search(it).is_ok());
        ways.sort_by_key(|way| way.next.len() + way.put_off.len());
        let mut kept = Vec::<Way>::new();
        for way in ways {
            self.work.spend(1 + kept.len() as u64)?;
            let is_better =
                |it: &Way| is_within(&it.next, &way.next) && is_within(&it.put_off, &way.put_off);
            if !kept.iter().any(is_better) {
                kept.push(way);
            }
        }
        Ok(kept)
    }
}
