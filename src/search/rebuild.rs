//! Rebuilds the run to a violation, backwards from the lists of each round's states.
//!
//! No state has a parent pointer, and a long search drops even the lists, so that a passing run
//! pays nothing for them. If it then fails, it is run once more.

use super::expand::Violation;
use super::levels::{Resources, Search, Systems};
use super::monitor::Node;
use super::peers::least;
use crate::eval::ERROR;
use crate::limits::Halt;
use crate::lts::{Label, State};
use crate::network::{ComponentId, End, Key, Network, Run, Scratch, Step, with_width};

/// States, each with whether a visible event led to it.
type Path = Vec<(Vec<u64>, bool)>;

/// The states of each round, in order.
pub(super) struct Log {
    states: Vec<u64>,
    /// Where each round ends in `states`, and its depth.
    rounds: Vec<(usize, u64)>,
    /// How many more words, over all processes, it may take. None once it is dropped.
    room: Option<u64>,
}

impl Log {
    pub(super) fn new(room: u64) -> Self {
        Self { states: Vec::new(), rounds: Vec::new(), room: Some(room) }
    }

    pub(super) fn record(&mut self, states: &[Vec<u64>], words_in_all: u64, depth: u64) {
        self.room = self.room.and_then(|room| room.checked_sub(words_in_all));
        if self.room.is_none() {
            (self.states, self.rounds) = Default::default();
            return;
        }
        states.iter().for_each(|states| self.states.extend_from_slice(states));
        self.rounds.push((self.states.len(), depth));
    }

    fn round(&self, round: usize) -> &[u64] {
        &self.states
            [round.checked_sub(1).map_or(0, |before| self.rounds[before].0)..self.rounds[round].0]
    }

    /// The rounds of a level.
    fn level(&self, depth: u64) -> std::ops::Range<usize> {
        self.rounds.partition_point(|round| round.1 < depth)
            ..self.rounds.partition_point(|round| round.1 <= depth)
    }
}

impl Search<'_> {
    /// The run to the violation, or with none, to the deepest level; and the monitor's node there.
    /// None shows a fault in the engine.
    pub(crate) fn into_run(
        mut self,
        systems: &mut Systems,
        key: &dyn Fn(ComponentId) -> Key,
    ) -> Result<Option<(Run, Node)>, Halt> {
        if self.log.room.is_none() {
            let (checks, resources) =
                (self.checks, Resources { log_words: u64::MAX, ..self.resources });
            let violation = self.found.as_ref().map(|found| found.0[0]);
            self = Search::new(
                systems.implementation.network(),
                self.into_specification(),
                checks,
                resources,
            );
            self.run(systems)?;
            if self.found.as_ref().map(|found| found.0[0]) != violation {
                return Ok(None);
            }
        }
        self.store = super::store::Store::new(1, false);
        let network = systems.implementation.network();
        let found = self.found.as_ref().map(|found| Violation::decode(&found.0));
        let Some(mut states) = self.path_to(network, found.map(|found| found.1))? else {
            return Ok(None);
        };
        let last = states.last().map(|(state, _)| state.clone()).unwrap_or_default();
        let end = match found.map(|found| found.0) {
            Some(Violation::Refusal) => End::Stable,
            Some(Violation::Divergence) => End::Loop(states.len() - 1),
            _ => End::Anything,
        };
        if let End::Loop(_) = end {
            states.extend(self.cycle.iter().map(|state| (state.clone(), false)));
        }
        let steps = states.windows(2).map(|pair| {
            let ((from, _), (to, is_visible)) = (&pair[0], &pair[1]);
            self.step(network, from, key, |event, target| {
                self.leads(from, event, target, to, *is_visible)
            })
        });
        let event = match found.map(|found| found.0) {
            Some(Violation::Forbidden(event)) => Some(event),
            Some(Violation::Error) => Some(ERROR),
            _ => None,
        };
        let offence =
            event.map(|offence| self.step(network, &last, key, |event, _| event == offence));
        let steps: Option<Vec<_>> = steps.chain(offence).collect();
        let node = self.specification.monitor.node(self.kernel.layout.rider.get(&last));
        Ok(steps.zip(node).map(|(steps, node)| (Run { steps, end }, node.clone())))
    }

    /// The least step from a state that `fits`.
    fn step(
        &self,
        network: &Network,
        from: &[u64],
        key: &dyn Fn(ComponentId) -> Key,
        fits: impl Fn(Label, &mut [u64]) -> bool,
    ) -> Option<Step> {
        let mut steps = self.kernel.steps(network, from).into_iter();
        let (rule, to) =
            steps.find_map(|(event, rule, mut to)| fits(event, &mut to).then_some((rule, to)))?;
        Some(Step::new(network, &self.kernel, rule, [from, &to], key))
    }

    /// Whether a step of the implementation takes the pair `from` to the pair `to`.
    #[inline]
    fn leads(
        &self,
        from: &[u64],
        event: Label,
        target: &mut [u64],
        to: &[u64],
        is_visible: bool,
    ) -> bool {
        let rider = self.kernel.layout.rider;
        let node: State = rider.get(to);
        rider.set(target, node);
        (event != Label::TAU) == is_visible
            && target == to
            && self.specification.monitor.step(rider.get(from), event) == node
    }

    /// The states from the first to `end`.
    fn path_to(&self, network: &Network, end: Option<&[u64]>) -> Result<Option<Path>, Halt> {
        let mut depth = self.counts.depth;
        let is_end = |state: &[u64], _: &mut Scratch| end.is_none_or(|end| state == end);
        let Some((mut round, mut state)) = self.first(self.log.level(depth), is_end)? else {
            return Ok(None);
        };
        let mut path = Vec::new();
        while round > 0 {
            let is_visible = round == self.log.level(depth).start;
            depth -= u64::from(is_visible);
            let earlier = if is_visible { self.log.level(depth) } else { round - 1..round };
            let found = with_width!(
                self.kernel.layout.words,
                width,
                self.first(earlier, |from, scratch| {
                    let mut leads = false;
                    self.kernel.successors(width, network, from, scratch, |_, event, target| {
                        leads |= self.leads(from, event, target, &state, is_visible);
                    });
                    leads
                }),
                1
            );
            let Some((before, from)) = found? else { return Ok(None) };
            path.push((std::mem::replace(&mut state, from), is_visible));
            round = before;
        }
        path.push((state, false));
        path.reverse();
        Ok(Some(path))
    }

    /// The least state that `fits` in the first of these rounds to have one.
    fn first(
        &self,
        rounds: std::ops::Range<usize>,
        fits: impl Fn(&[u64], &mut Scratch) -> bool,
    ) -> Result<Option<(usize, Vec<u64>)>, Halt> {
        let (words, mut scratch) = (self.kernel.layout.words, Scratch::default());
        for round in rounds {
            let mut best: Option<&[u64]> = None;
            for states in self.log.round(round).chunks(1024 * words) {
                self.resources.work.watch.check()?;
                for state in states.chunks_exact(words) {
                    if best.is_none_or(|best| state < best) && fits(state, &mut scratch) {
                        best = Some(state);
                    }
                }
            }
            if let Some(state) = least(self.resources.peers, best.map(<[u64]>::to_vec))? {
                return Ok(Some((round, state)));
            }
        }
        Ok(None)
    }
}
