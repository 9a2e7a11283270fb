//! Rebuilds the run to a violation, backwards from the lists of each round's states.
//! No state has a parent pointer.

use super::dive::Packed;
use super::ending::Ending;
use super::expand::{Passed, Violation};
use super::levels::{Search, Systems};
use super::monitor::{FAULTY, Node};
use super::peers::least;
use super::unwind::Route;
use super::vary::Spelling;
use crate::eval::ERROR;
use crate::limits::Halt;
use crate::lts::{Label, State};
use crate::network::{ComponentId, End, Firing, Key, Network, Run, Scratch, with_width};
use crate::symmetry::Ranks;

/// The run to the violation, or with none, to the deepest level; and the monitor's node there.
pub(crate) type Witness = (Run, Node);

/// States, each with whether a visible event led to it.
pub(super) type Path = Vec<(Vec<u64>, bool)>;

impl Search<'_> {
    /// The ending again, with its witness, whose violation joins those `passed`.
    /// None for the witness shows a fault in the engine.
    pub(crate) fn explain(
        mut self,
        mut ending: Ending,
        systems: &mut Systems,
        spelling: Spelling,
        passed: &mut Vec<Passed>,
    ) -> Result<(Ending, Option<Witness>), Halt> {
        self.store = super::store::Store::new(self.keys.scatter, 1, false);
        let found = self.found.as_ref().map(|found| Violation::decode(&found.0));
        passed.extend(
            found.map(|(violation, state)| Passed::new(violation, state, &self.kernel.packing)),
        );
        let network = systems.implementation.network();
        let Some(route) = self.route(network)? else { return Ok((ending, None)) };
        if let (Ending::Found { violation, .. }, Some(real)) = (&mut ending, route.violation) {
            *violation = real;
        }
        let witness = self.witness(network, route, spelling.key)?;
        self.varied(ending, witness, systems, spelling)
    }

    /// The real states on the way to what was found.
    fn route(&self, network: &Network) -> Result<Option<Route>, Halt> {
        let (violation, end) = self.found.as_ref().map(|it| Violation::decode(&it.0)).unzip();
        let Some(mut states) = self.path_to(network, end)? else { return Ok(None) };
        let loop_start = (violation == Some(Violation::Divergence)).then(|| states.len() - 1);
        if loop_start.is_some() {
            states.extend(self.cycle.iter().map(|state| (state.clone(), false)));
        }
        self.unwind(network, Route { states, violation, loop_start })
    }

    fn witness(
        &self,
        network: &Network,
        Route { states, violation, loop_start }: Route,
        key: &dyn Fn(ComponentId) -> Key,
    ) -> Result<Option<Witness>, Halt> {
        let last = states.last().map(|(state, _)| state.clone()).unwrap_or_default();
        let end = if violation == Some(Violation::Refusal) { End::Stable } else { End::Anything };
        let end = loop_start.map_or(end, End::Loop);
        let steps = states.windows(2).map(|pair| {
            let ((from, _), (to, is_visible)) = (&pair[0], &pair[1]);
            let node = self.tables(network).view(from, &mut Scratch::default(), &mut Vec::new())?;
            self.step(network, from, key, |event, target| {
                self.leads(node, event, target, to, *is_visible)
            })
        });
        let event = match violation {
            Some(Violation::Forbidden(event)) => Some(event),
            Some(Violation::Error) => Some(ERROR),
            _ => None,
        };
        let offence =
            event.map(|offence| self.step(network, &last, key, |event, _| event == offence));
        let steps = steps.chain(offence).collect::<Result<Option<Vec<_>>, _>>()?;
        let node = self.specification.monitor.node(self.kernel.packing.rider.get(&last));
        Ok(steps.zip(node).map(|(steps, node)| (Run { steps, end }, node.clone())))
    }

    /// The least step from a state that `fits`.
    fn step(
        &self,
        network: &Network,
        from: &[u64],
        key: &dyn Fn(ComponentId) -> Key,
        fits: impl Fn(Label, &mut [u64]) -> bool,
    ) -> Result<Option<Firing>, Halt> {
        let mut steps = self.kernel.steps(network, from, self.resources.work)?.into_iter();
        let found =
            steps.find_map(|(event, rule, mut to)| fits(event, &mut to).then_some((rule, to)));
        Ok(found.map(|(rule, to)| Firing::new(network, &self.kernel, rule, [from, &to], key)))
    }

    /// Whether a step of the implementation takes the monitor's node `from` to the pair `to`.
    #[inline]
    fn leads(
        &self,
        from: State,
        event: Label,
        target: &mut [u64],
        to: &[u64],
        is_visible: bool,
    ) -> bool {
        let rider = self.kernel.packing.rider;
        let node: State = rider.get(to);
        rider.set(target, node);
        (event != Label::TAU) == is_visible
            && target == to
            && self.specification.monitor.step(from, event) == node
    }

    /// The states from the first to `end`.
    fn path_to(&self, network: &Network, end: Option<&[u64]>) -> Result<Option<Path>, Halt> {
        let mut depth = self.counts.depth;
        let is_end = |state: &[u64], _: &mut Scratch| Ok(end.is_none_or(|end| state == end));
        let work = self.resources.work;
        let Some((mut round, mut state)) = self.first(self.log.level(depth), None, is_end)? else {
            return Ok(None);
        };
        let (mut path, ranks) = (Vec::new(), &std::cell::RefCell::new(Ranks::default()));
        while round > 0 {
            let is_visible = round == self.log.level(depth).start;
            depth -= u64::from(is_visible);
            let earlier = if is_visible { self.log.level(depth) } else { round - 1..round };
            let near =
                Some(&state[..]).filter(|_| self.log.count(&earlier) > work.thresholds.near_states);
            let found = with_width!(
                self.kernel.packing.words,
                width,
                self.first(earlier, near, |from, scratch| {
                    let node = self.tables(network).view(from, scratch, &mut Vec::new())?;
                    let mut leads = false;
                    self.kernel.successors(
                        width,
                        network,
                        from,
                        scratch,
                        &work.watch,
                        |_, event, target| {
                            let Some(sorter) = &self.sorter else {
                                return leads |=
                                    self.leads(node, event, target, &state, is_visible);
                            };
                            let node = self.specification.monitor.step(node, event);
                            if (event != Label::TAU) == is_visible && node < FAULTY {
                                let mut target = Packed::from_slice(target);
                                self.kernel.packing.rider.set(&mut target, node);
                                sorter.represent(width, &mut target, &mut ranks.borrow_mut());
                                leads |= *target == *state;
                            }
                        },
                    )?;
                    Ok(leads)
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
    ///
    /// With `near`, those that differ from it in the fewest bits come before all others. A step
    /// changes little, so that spares expanding most of a large round.
    fn first(
        &self,
        rounds: std::ops::Range<usize>,
        near: Option<&[u64]>,
        fits: impl Fn(&[u64], &mut Scratch) -> Result<bool, Halt>,
    ) -> Result<Option<(usize, Vec<u64>)>, Halt> {
        let (words, mut scratch) = (self.kernel.packing.words, Scratch::default());
        let mut pace = crate::limits::Pace::default();
        let band = |state: &[u64]| {
            let bits: u32 =
                near.unwrap_or(&[]).iter().zip(state).map(|(a, b)| (a ^ b).count_ones()).sum();
            (bits / 5).min(BANDS)
        };
        for wanted in 0..=BANDS {
            let mut best: Option<(usize, Vec<u64>)> = None;
            for round in rounds.clone() {
                self.log.round(round).for_each(&self.keys, |states| {
                    for state in states.chunks_exact(words).filter(|state| band(state) == wanted) {
                        if best.as_ref().is_none_or(|best| *state < *best.1)
                            && fits(state, &mut scratch)?
                        {
                            best = Some((round, state.to_vec()));
                        }
                    }
                    pace.steps(1 + states.len() / 4, &self.resources.work.watch)
                })?;
                if best.is_some() {
                    break;
                }
            }
            let own = best.map(|(round, state)| [vec![round as u64], state].concat());
            if let Some(found) = least(self.resources.peers, own)? {
                return Ok(Some((found[0] as usize, found[1..].to_vec())));
            }
        }
        Ok(None)
    }
}

/// States further than this many bands from their successor are all tried together.
const BANDS: u32 = 8;
