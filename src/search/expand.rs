//! The hot loop: the successors of a batch of pairs, and the violations among them.

use smallvec::SmallVec;

use super::monitor::{FAULTY, FORBIDDEN, IGNORED, Monitor, Offers};
use crate::index::Index;
use crate::limits::{Halt, Pace, Watch};
use crate::lts::{Label, State};
use crate::network::{Kernel, Network, Packing, Scratch, Width};
use crate::symmetry::{Ranks, Sorter};

/// What is wrong at a state. Among those at one depth, an earlier kind is the one reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Violation {
    /// It is stable, and does not offer enough.
    Refusal,
    /// It lies on a cycle of taus.
    Divergence,
    /// It performs an event that the monitor forbids, perhaps only in a state with its offer.
    Forbidden(Label),
    /// Evaluating the implementation failed.
    Error,
    /// Evaluating the specification failed.
    SpecificationError,
}

impl Violation {
    /// A violation and its state as words, which sort in the order that breaks ties.
    pub(super) fn encode(self, state: &[u64]) -> Vec<u64> {
        let (kind, event) = match self {
            Violation::Refusal => (0, Label::TAU),
            Violation::Divergence => (1, Label::TAU),
            Violation::Forbidden(event) => (2, event),
            Violation::Error => (3, Label::TAU),
            Violation::SpecificationError => (4, Label::TAU),
        };
        [&[kind], state, &[event.0.into()]].concat()
    }

    pub(super) fn decode(words: &[u64]) -> (Self, &[u64]) {
        let violation = match words[0] {
            0 => Violation::Refusal,
            1 => Violation::Divergence,
            2 => Violation::Forbidden(Label(words[words.len() - 1] as u32)),
            3 => Violation::Error,
            _ => Violation::SpecificationError,
        };
        (violation, &words[1..words.len() - 1])
    }
}

/// A violation that has been shown already, and is not to end another search.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Passed(Violation, Vec<State>);

impl Passed {
    pub(super) fn new(violation: Violation, state: &[u64], packing: &Packing) -> Self {
        Self(violation, packing.fields.values().iter().map(|field| field.get(state)).collect())
    }
}

/// All that a thread reads while it expands.
#[derive(Clone, Copy)]
pub(super) struct Tables<'a> {
    pub(super) network: &'a Network,
    pub(super) kernel: &'a Kernel,
    pub(super) monitor: &'a Monitor,
    pub(super) sorter: Option<&'a Sorter>,
    /// The monitor's steps by node and event, with the length of a row.
    pub(super) steps: Option<(&'a [State], usize)>,
    /// Whether visible successors wait for the next level. With no taus they need not.
    pub(super) defers_visible: bool,
    /// Whether the monitor's forbidden event is a goal.
    pub(super) seeks_goal: bool,
    pub(super) passed: &'a [Passed],
    pub(super) watch: &'a Watch,
}

/// All that a thread writes.
#[derive(Default)]
pub(super) struct Expansion {
    /// Successors for this level, and for the next.
    pub(super) successors: [Vec<u64>; 2],
    pub(super) transitions: u64,
    /// The least so far, encoded.
    pub(super) violation: Option<Vec<u64>>,
    pub(super) reaches_goal: bool,
    scratch: Scratch,
    ranks: Ranks,
    offered: Vec<Label>,
    /// For each successor, whether a visible event led to it.
    visible: Vec<bool>,
    pace: Pace,
}

impl Tables<'_> {
    #[inline(always)]
    pub(super) fn step(&self, node: State, event: Label) -> State {
        match self.steps {
            Some((steps, events)) => steps[node.index() * events + event.index()],
            None => self.monitor.step(node, event),
        }
    }
}

#[cold]
fn note(least: &mut Option<Vec<u64>>, tables: &Tables, violation: Violation, state: &[u64]) {
    if !tables.passed.is_empty()
        && tables.passed.contains(&Passed::new(violation, state, &tables.kernel.packing))
    {
        return;
    }
    let found = violation.encode(state);
    if least.as_ref().is_none_or(|least| found < *least) {
        *least = Some(found);
    }
}

impl Expansion {
    /// The moves that have been tried one at a time since this was last asked.
    pub(super) fn take_effort(&mut self) -> u64 {
        std::mem::take(&mut self.scratch.effort) as u64
    }

    pub(super) fn expand<W: Width>(
        &mut self,
        width: W,
        tables: Tables,
        states: &[u64],
    ) -> Result<(), Halt> {
        let Self { successors, violation, reaches_goal, scratch, offered, pace, visible, .. } =
            self;
        let mut found = std::mem::take(&mut successors[0]);
        visible.clear();
        let (words, rider) = (width.words(), tables.kernel.packing.rider);
        let mut transitions = 0;
        for state in states.chunks_exact(words) {
            let from = rider.get(state);
            let Some(node) = tables.monitor.node(from).filter(|node| !node.is_faulty) else {
                note(violation, &tables, Violation::SpecificationError, state);
                continue;
            };
            let (before, mut is_stable) = (transitions, true);
            let keeps_offers = matches!(node.offers, Offers::OneOf(_) | Offers::UnionOf(_));
            let from = if tables.monitor.views.is_some() {
                tables.view(state, scratch, offered)?
            } else {
                from
            };
            offered.clear();
            tables.kernel.successors(
                width,
                tables.network,
                state,
                scratch,
                tables.watch,
                #[inline(always)]
                |_, event, target| {
                    transitions += 1;
                    is_stable &= event != Label::TAU;
                    if keeps_offers {
                        offered.push(event);
                    }
                    match tables.step(from, event) {
                        to if to < FAULTY => {
                            rider.set(&mut target[..width.words()], to);
                            found.extend_from_slice(&target[..width.words()]);
                            if tables.defers_visible {
                                visible.push(event != Label::TAU);
                            }
                        }
                        FORBIDDEN if tables.seeks_goal => *reaches_goal = true,
                        FORBIDDEN => note(violation, &tables, Violation::Forbidden(event), state),
                        IGNORED => {}
                        _ => {
                            is_stable = false;
                            note(violation, &tables, Violation::Error, state);
                        }
                    }
                },
            )?;
            let mut cost = (transitions - before) as usize * words;
            let mut offers_enough = || match &node.offers {
                Offers::Anything => true,
                Offers::SomeEvent => transitions > before,
                Offers::OneOf(sets) | Offers::UnionOf(sets) => {
                    cost += sets.len();
                    covers_one(offered, sets)
                }
            };
            if is_stable && !offers_enough() {
                note(violation, &tables, Violation::Refusal, state);
            } else if let (Offers::UnionOf(sets), true) = (&node.offers, is_stable)
                && let Some(event) = outside_union(offered, sets)
            {
                note(violation, &tables, Violation::Forbidden(event), state);
            }
            pace.steps(cost / 8, tables.watch)?;
        }
        if tables.defers_visible {
            defer(width, &mut found, visible, &mut successors[1]);
        }
        (self.successors[0], self.transitions) = (found, self.transitions + transitions);
        self.represent(width, tables)
    }

    /// The states themselves, with the nodes that their monitors have turned out to be in.
    pub(super) fn close<W: Width>(&mut self, width: W, tables: Tables, states: &[u64]) {
        let (rider, now) = (tables.kernel.packing.rider, &mut self.successors[0]);
        for state in states.chunks_exact(width.words()) {
            let (node, end) = (tables.monitor.closed(rider.get(state)), now.len());
            if node != IGNORED {
                now.extend_from_slice(state);
                rider.set(&mut now[end..], node);
            }
        }
    }

    /// Replaces the successors by their representatives.
    fn represent<W: Width>(&mut self, width: W, tables: Tables) -> Result<(), Halt> {
        let Some(sorter) = tables.sorter else { return Ok(()) };
        for successors in &mut self.successors {
            for states in successors.chunks_mut(32 * width.words()) {
                self.pace.steps(4 * sorter.cost() as usize, tables.watch)?;
                sorter.represent(width, states, &mut self.ranks);
            }
        }
        Ok(())
    }

    /// Only the successors, from a kernel that gives only taus.
    pub(super) fn follow<W: Width>(
        &mut self,
        width: W,
        tables: Tables,
        states: &[u64],
    ) -> Result<(), Halt> {
        let (words, now) = (width.words(), &mut self.successors[0]);
        for state in states.chunks_exact(words) {
            if tables
                .monitor
                .node(tables.kernel.packing.rider.get(state))
                .is_some_and(|node| !node.is_faulty)
            {
                tables.kernel.successors(
                    width,
                    tables.network,
                    state,
                    &mut self.scratch,
                    tables.watch,
                    #[inline(always)]
                    |_, _, target| {
                        now.extend_from_slice(&target[..width.words()]);
                    },
                )?;
            }
        }
        self.represent(width, tables)
    }
}

/// Moves the states that are `visible` to `later`. To do so as each is made would make every later
/// load wait to learn where it went.
#[inline(never)]
fn defer<W: Width>(width: W, states: &mut Vec<u64>, visible: &[bool], later: &mut Vec<u64>) {
    let (words, mut kept) = (width.words(), 0);
    later.resize(states.len(), 0);
    let (now, next) = (&mut states[..], &mut later[..]);
    for (at, &is_visible) in visible.iter().enumerate() {
        for word in 0..words {
            let value = now[at * words + word];
            (now[kept * words + word], next[(at - kept) * words + word]) = (value, value);
        }
        kept += usize::from(!is_visible);
    }
    states.truncate(kept * words);
    later.truncate((visible.len() - kept) * words);
}

/// The least of `offered` that is in none of the sets which it covers.
fn outside_union(offered: &mut [Label], sets: &[Vec<Label>]) -> Option<Label> {
    offered.sort_unstable();
    let is_covered = |set: &&Vec<Label>| set.iter().all(|it| offered.binary_search(it).is_ok());
    let covered: SmallVec<[_; 8]> = sets.iter().filter(is_covered).collect();
    offered
        .iter()
        .copied()
        .find(|event| covered.iter().all(|set| set.binary_search(event).is_err()))
}

#[inline]
pub(super) fn covers_one(offered: &mut [Label], sets: &[Vec<Label>]) -> bool {
    if offered.len() <= 32 {
        return sets.iter().any(|set| set.iter().all(|event| offered.contains(event)));
    }
    offered.sort_unstable();
    sets.iter().any(|set| set.iter().all(|event| offered.binary_search(event).is_ok()))
}
