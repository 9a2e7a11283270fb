//! Runs a `chase` on a packed state.
//!
//! The state before a step had no tau left, so only a rule of a component that has changed since
//! can be enabled. A chase therefore costs what it does, however many components stand idle.

use fixedbitset::FixedBitSet;

use super::model::{Chase, ComponentId, RuleId};
use super::sparse::{Ground, Rules};
use crate::eval::ERROR;
use crate::index::Index;
use crate::limits::{Halt, Pace};

pub(super) struct Chaser {
    rules: Rules,
    /// For each of its components, from the first, and each label, the rules with that move.
    users: Vec<Vec<Vec<u32>>>,
    /// The rules that show an error.
    errors: Vec<u32>,
    /// For each bit of a packed state, which of its components that belongs to.
    owners: Vec<Option<u32>>,
}

/// Buffers for one thread.
#[derive(Default)]
pub(super) struct ChaseScratch {
    /// The rules that may be enabled, as a list and as a set.
    candidates: Vec<u32>,
    is_candidate: FixedBitSet,
    target: Vec<u64>,
    least: Vec<u64>,
    mark: Vec<u64>,
    pace: Pace,
}

impl Chaser {
    pub(super) fn new(ground: Ground, chase: &Chase, ids: &[RuleId]) -> Self {
        let (first, mut rules) = (chase.components.start, Rules::default());
        let mut users = vec![Vec::new(); chase.components.len()];
        for &id in ids {
            let number = rules.add(ground, id, None);
            for &(component, label) in &ground.network.rules[id].moves {
                let labels: &mut Vec<Vec<u32>> = &mut users[component.index() - first];
                labels.resize(labels.len().max(label.index() + 1), Vec::new());
                labels[label.index()].push(number);
            }
        }
        let mut owners = vec![None; 64 * ground.packing.words];
        for (field, member) in
            ground.packing.fields.values()[chase.components.clone()].iter().zip(0..)
        {
            owners[64 * field.word + field.shift as usize..][..field.bits as usize]
                .fill(Some(member));
        }
        let errors = (0..).zip(ids).filter(|rule| ground.network.rules[*rule.1].event() == ERROR);
        Self { rules, users, errors: errors.map(|rule| rule.0).collect(), owners }
    }

    pub(super) fn is_stuck(
        &self,
        ground: Ground,
        state: &[u64],
        scratch: &mut ChaseScratch,
    ) -> bool {
        scratch.target.resize(state.len(), 0);
        self.errors.iter().any(|&rule| {
            let mut is_enabled = false;
            let tried = self.rules.fire(
                ground,
                (rule, None),
                (state, &mut scratch.target),
                &mut 0,
                &mut |_, _, _| is_enabled = true,
            );
            is_enabled || tried.is_err()
        })
    }

    /// Its components that differ in two states, some perhaps twice.
    fn changed<'a>(&'a self, a: &'a [u64], b: &'a [u64]) -> impl Iterator<Item = usize> {
        let words = a.iter().zip(b).map(|(a, b)| a ^ b).enumerate().filter(|word| word.1 != 0);
        let bits = words.flat_map(|(at, word)| {
            let rests = std::iter::successors(Some(word), |rest| {
                Some(rest & (rest - 1)).filter(|&rest| rest != 0)
            });
            rests.map(move |rest| 64 * at + rest.trailing_zeros() as usize)
        });
        bits.filter_map(|bit| Some(self.owners[bit]? as usize))
    }

    /// From `state`, takes the tau with the least target until there is none, or there is an error.
    /// Brent's method finds a cycle. `stable` is a state with no tau to chase, if one is known.
    /// Gives the number of moves that it tried.
    pub(super) fn run(
        &self,
        ground: Ground,
        chase: &Chase,
        stable: Option<&[u64]>,
        state: &mut [u64],
        scratch: &mut ChaseScratch,
    ) -> Result<usize, Halt> {
        let ChaseScratch { candidates, is_candidate, target, least, mark, pace } = scratch;
        let (fields, mut effort) = (&ground.packing.fields.values()[chase.components.clone()], 0);
        let wake = |member: usize,
                    state: &[u64],
                    candidates: &mut Vec<u32>,
                    is_candidate: &mut FixedBitSet| {
            let graph = &ground.network.components
                [ComponentId::from(chase.components.start + member)]
            .graph;
            let labels = graph.row(fields[member].get(state)).iter().map(|edge| edge.label.index());
            for &rule in labels.filter_map(|label| self.users[member].get(label)).flatten() {
                if !is_candidate.contains(rule as usize) {
                    is_candidate.grow_and_insert(rule as usize);
                    candidates.push(rule);
                }
            }
        };
        candidates.drain(..).for_each(|rule| is_candidate.remove(rule as usize));
        match stable {
            Some(stable) => {
                self.changed(stable, state).for_each(|it| wake(it, state, candidates, is_candidate))
            }
            None => (0..fields.len()).for_each(|it| wake(it, state, candidates, is_candidate)),
        }
        let is_less = |a: &[u64], b: &[u64]| {
            let ranks =
                |member: usize| [a, b].map(|state| chase.ranks[member][fields[member].get(state)]);
            let first =
                self.changed(a, b).filter(|&member| ranks(member)[0] != ranks(member)[1]).min();
            first.map_or(a < b, |member| ranks(member)[0] < ranks(member)[1])
        };
        target.resize(state.len(), 0);
        mark.clear();
        for taken in 1u64.. {
            let (mut is_stuck, mut kept, before) = (false, 0, effort);
            least.clear();
            for at in 0..candidates.len() {
                let (rule, mut is_enabled) = (candidates[at], false);
                self.rules.fire(
                    ground,
                    (rule, None),
                    (state, target),
                    &mut effort,
                    &mut |_, event, target| {
                        if least.is_empty() || is_less(target, least) {
                            least.clear();
                            least.extend_from_slice(target);
                        }
                        is_enabled = true;
                        is_stuck |= event == ERROR;
                    },
                )?;
                is_candidate.set(rule as usize, is_enabled);
                candidates[kept] = rule;
                kept += usize::from(is_enabled);
            }
            candidates.truncate(kept);
            if least.is_empty() || is_stuck {
                break;
            }
            if least == mark {
                chase.endless.iter().for_each(|&(id, to)| ground.packing.fields[id].set(state, to));
                break;
            }
            pace.steps(effort - before, ground.watch)?;
            self.changed(state, least).for_each(|it| wake(it, least, candidates, is_candidate));
            state.copy_from_slice(least);
            if taken.is_power_of_two() {
                mark.clone_from(least);
            }
        }
        Ok(effort)
    }
}
