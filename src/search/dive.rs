//! The deep probe: short depth-first dives, for a violation that lies in or behind a level too large
//! to finish. It never shows that there is none.
//!
//! How long a depth-first search takes depends wildly on the order of its moves, so there are
//! several dives, in orders that depend on the network alone (Gomes, Selman and Kautz, 1998).

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::ending::{Ending, Findings};
use super::expand::{Violation, covers_one};
use super::levels::{Search, Systems};
use super::monitor::{FAULTY, FORBIDDEN, IGNORED, Offers};
use super::rebuild::Witness;
use super::vary::Spelling;
use crate::eval::ERROR;
use crate::limits::Halt;
use crate::lts::Label;
use crate::network::{
    AnyWidth, ComponentId, End, Firing, Key, Network, RuleId, Run, Scratch, hash,
};

pub(super) type Packed = SmallVec<[u64; 2]>;

/// A step, and the pair that it leads to.
#[derive(Clone)]
pub(super) struct Hop {
    pub(super) rule: RuleId,
    pub(super) event: Label,
    pub(super) to: Packed,
}

/// A run from the first state that shows a violation.
pub(super) struct Catch {
    /// A forbidden event is the last of these.
    pub(super) hops: Vec<Hop>,
    pub(super) violation: Violation,
    pub(super) end: End,
}

impl Catch {
    pub(super) fn divergence(hops: Vec<Hop>, start: usize) -> Self {
        Self { hops, violation: Violation::Divergence, end: End::Loop(start) }
    }
}

/// The probe at work on a search, whose kernel and monitor it uses.
pub(super) struct Diver<'d, 'a, 's> {
    pub(super) search: &'d mut Search<'a>,
    pub(super) systems: &'d mut Systems<'s>,
    /// Whether the monitor's forbidden event is worth finding.
    heeds_forbidden: bool,
    /// Whether the network has grown past what the search's kernel can take in.
    is_stuck: bool,
    scratch: Scratch,
}

impl Search<'_> {
    /// Dives until `budget` is spent. A counterexample that it finds may not be a shortest one.
    pub(crate) fn probe(
        &mut self,
        systems: &mut Systems,
        budget: u64,
        spelling: Spelling,
    ) -> Result<Option<(Ending, Option<Witness>)>, Halt> {
        let (work, checks, network) =
            (self.resources.work, self.checks, systems.implementation.network());
        // A goal counts only if nothing can be wrong on the way to it.
        let at_goal = Findings { violation: None, reaches_goal: true }.of_part_of_level(checks);
        let at_goal = at_goal.filter(|_| network.is_whole() && !network.performs(ERROR));
        let heeds_forbidden = !checks.seeks_goal || at_goal.is_some();
        // A dive takes no views, and without them might run on past the real fault.
        let needs_views = self.specification.monitor.views.is_some();
        if self.counts.states == 0 || needs_views || !self.catch_up(network)? {
            return Ok(None);
        }
        let mut diver = Diver::new(self, systems, heeds_forbidden);
        for (order, share) in DIVES {
            diver.search.dives += 1;
            let Some(mut catch) = work.within(budget / share, || diver.dive(order))?.flatten()
            else {
                continue;
            };
            if checks.seeks_goal && matches!(catch.violation, Violation::Forbidden(_)) {
                return Ok(at_goal.map(|ending| (ending, None)));
            }
            work.within(work.thresholds.shortening.saturating_add(budget), || {
                diver.shorten(&mut catch)
            })?;
            let witness = self.witness_of(systems.implementation.network(), &catch, spelling.key);
            let ending = Ending::Found { violation: catch.violation, is_shortest: false };
            return self.varied(ending, witness, systems, spelling).map(Some);
        }
        Ok(None)
    }

    pub(super) fn witness_of(
        &self,
        network: &Network,
        catch: &Catch,
        key: &dyn Fn(ComponentId) -> Key,
    ) -> Option<Witness> {
        let first = self.kernel.packing.initial(network);
        let sources = std::iter::once(&first[..]).chain(catch.hops.iter().map(|hop| &hop.to[..]));
        let step = |(from, hop): (&[u64], &Hop)| {
            Firing::new(network, &self.kernel, hop.rule, [from, &hop.to], key)
        };
        let run =
            Run { steps: sources.clone().zip(&catch.hops).map(step).collect(), end: catch.end };
        // A forbidden event leaves the monitor where it was.
        let node =
            self.specification.monitor.node(self.kernel.packing.rider.get(sources.last()?))?;
        Some((run, node.clone()))
    }
}

/// Which of a state's steps a dive takes first.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Order {
    /// Neighbours in a script tend to belong together, so this finishes one part before the next.
    AsWritten,
    Backwards,
    /// Then by an order of the rules that is the dive's own.
    HiddenFirst,
    VisibleFirst,
    /// By an order that is each state's own.
    Anyhow,
}

/// The dives of one turn, each with what the budget is divided by for it.
const DIVES: [(Order, u64); 5] = [
    (Order::VisibleFirst, 8),
    (Order::AsWritten, 4),
    (Order::Backwards, 4),
    (Order::HiddenFirst, 4),
    (Order::Anyhow, 8),
];

/// A dive is on one thread, and misses the cache at every step.
const STEP_WORK: u64 = 3;

impl<'d, 'a, 's> Diver<'d, 'a, 's> {
    pub(super) fn new(
        search: &'d mut Search<'a>,
        systems: &'d mut Systems<'s>,
        heeds_forbidden: bool,
    ) -> Self {
        Self { search, systems, heeds_forbidden, is_stuck: false, scratch: Scratch::default() }
    }

    pub(super) fn first_state(&self) -> Packed {
        self.search.kernel.packing.initial(self.systems.implementation.network()).into()
    }

    fn dive(&mut self, order: Order) -> Result<Option<Catch>, Halt> {
        let (mut state, number) = (self.first_state(), self.search.dives);
        // The place on the path at which each state was entered.
        let mut places = FxHashMap::from_iter([(state.clone(), 0)]);
        // The hops not yet taken, each with the length of the path to its source.
        let (mut path, mut untaken, mut hops) = (Vec::<Hop>::new(), Vec::new(), Vec::new());
        // For each length of the path, where its last run of taus began.
        let mut silent_from = vec![0];
        loop {
            if let Some(catch) = self.look(&state, &mut path, &mut hops)? {
                return Ok(Some(catch));
            }
            let salt = if order == Order::Anyhow { hash(&state) } else { 0 };
            hops.sort_by_cached_key(|hop| {
                let (rule, is_hidden) = (u64::from(hop.rule.0), hop.event == Label::TAU);
                match order {
                    Order::AsWritten => (false, !rule),
                    Order::Backwards => (false, rule),
                    Order::Anyhow => (false, hash(&[number, rule, salt])),
                    _ => (is_hidden == (order == Order::HiddenFirst), hash(&[number, rule])),
                }
            });
            untaken.extend(hops.drain(..).map(|hop| (path.len(), hop)));
            loop {
                let Some((length, mut hop)) = untaken.pop() else { return Ok(None) };
                path.truncate(length);
                silent_from.truncate(length + 1);
                if !self.settle(&mut hop)? {
                    continue;
                }
                let Some(&place) = places.get(&hop.to) else {
                    state.clone_from(&hop.to);
                    silent_from.push(if hop.event == Label::TAU {
                        silent_from[length]
                    } else {
                        length + 1
                    });
                    path.push(hop);
                    places.insert(state.clone(), path.len());
                    break;
                };
                let is_on_path = place <= length && (place == 0 || path[place - 1].to == hop.to);
                if self.search.checks.divergence
                    && hop.event == Label::TAU
                    && is_on_path
                    && silent_from[length] <= place
                {
                    path.push(hop);
                    return Ok(Some(Catch::divergence(path, place)));
                }
            }
        }
    }

    /// Gives a hop's target its monitor's node. False if anything may follow it.
    pub(super) fn settle(&mut self, hop: &mut Hop) -> Result<bool, Halt> {
        let Search { specification, kernel, resources, .. } = &mut *self.search;
        let rider = kernel.packing.rider;
        let node =
            specification.close(rider.get(&hop.to), self.systems.specification, resources.work)?;
        if node != IGNORED {
            rider.set(&mut hop.to, node);
        }
        Ok(node != IGNORED)
    }

    /// Puts the steps from `state` in `hops`, or else takes the `path` to it for a violation.
    /// A state with an evaluation error has no steps: it is for the search to say which comes first.
    pub(super) fn look(
        &mut self,
        state: &[u64],
        path: &mut Vec<Hop>,
        hops: &mut Vec<Hop>,
    ) -> Result<Option<Catch>, Halt> {
        hops.clear();
        let (work, rider, mut wanted) =
            (self.search.resources.work, self.search.kernel.packing.rider, Vec::new());
        self.search.kernel.unexplored(self.systems.implementation.network(), state, &mut wanted);
        if !wanted.is_empty() {
            // Even growth that is broken off may have brought rules.
            let grown = self.systems.implementation.grow(&wanted);
            self.is_stuck = !self.search.catch_up(self.systems.implementation.network())?;
            grown?;
        }
        if self.is_stuck {
            return Err(Halt::Budget);
        }
        let (Search { specification, kernel, .. }, from) = (&mut *self.search, rider.get(state));
        specification.work_out(from, work)?;
        let (monitor, network) = (&specification.monitor, self.systems.implementation.network());
        let Some(node) = monitor.node(from).filter(|node| !node.is_faulty) else { return Ok(None) };
        let (mut offered, mut forbidden) = (SmallVec::<[Label; 32]>::new(), None);
        kernel.successors(
            AnyWidth(state.len()),
            network,
            state,
            &mut self.scratch,
            &work.watch,
            |rule, event, target| {
                offered.push(event);
                match monitor.step(from, event) {
                    to if to < FAULTY => {
                        rider.set(target, to);
                        hops.push(Hop {
                            rule,
                            event,
                            to: Packed::from_slice(&target[..state.len()]),
                        });
                    }
                    FORBIDDEN => {
                        forbidden = Some(Hop {
                            rule,
                            event,
                            to: Packed::from_slice(&target[..state.len()]),
                        })
                    }
                    _ => {}
                }
            },
        )?;
        let effort = std::mem::take(&mut self.scratch.effort);
        work.spend(STEP_WORK * ((2 + offered.len()) * (1 + state.len())) as u64 + effort as u64)?;
        if offered.contains(&ERROR) {
            hops.clear();
            return Ok(None);
        }
        let refuses = !offered.contains(&Label::TAU)
            && match &node.offers {
                Offers::Anything => false,
                Offers::SomeEvent => offered.is_empty(),
                Offers::OneOf(sets) | Offers::UnionOf(sets) => !covers_one(&mut offered, sets),
            };
        let (violation, end) = match forbidden.filter(|_| self.heeds_forbidden) {
            _ if refuses => (Violation::Refusal, End::Stable),
            Some(hop) => {
                let violation = Violation::Forbidden(hop.event);
                path.push(hop);
                (violation, End::Anything)
            }
            None => return Ok(None),
        };
        Ok(Some(Catch { hops: std::mem::take(path), violation, end }))
    }
}
