//! Runs a `chase` on a packed state.
//!
//! The state before a step had no tau left, so only a rule of a component that has changed since
//! can be enabled. A chase therefore costs what it does, however many components stand idle.

use std::cmp::Ordering;
use std::ops::Range;

use fixedbitset::FixedBitSet;

use super::cells::{MANY, NONE, Partner};
use super::model::{Chase, RuleId};
use super::sparse::Ground;
use crate::eval::ERROR;
use crate::index::Index;
use crate::limits::{Halt, Pace};
use crate::lts::State;

/// The rules under a chase are only moves, since nothing there starts or stops a component.
pub(super) struct Chaser {
    /// Where each rule's moves are, in the order of their components.
    rules: Vec<Range<usize>>,
    moves: Vec<Partner>,
    /// For each of its components, from the first, and each label, the rules with that move.
    users: Vec<Vec<Vec<u32>>>,
    /// The rules that show an error.
    errors: FixedBitSet,
    /// For each bit of a packed state, which of its components that belongs to.
    owners: Vec<Option<u32>>,
}

/// A move that changes a component: which of the chase's it is, its rank before and after, and its target.
#[derive(Clone, Copy)]
struct Change {
    member: usize,
    ranks: [u32; 2],
    target: State,
}

/// Buffers for one thread.
#[derive(Default)]
pub(super) struct ChaseScratch {
    /// The rules that may be enabled, as a list and as a set.
    candidates: Vec<u32>,
    is_candidate: FixedBitSet,
    changes: Vec<Change>,
    least: Vec<Change>,
    mark: Vec<u64>,
    pace: Pace,
}

/// The order of the states that two sorted lists of changes lead to.
fn order(mut a: &[Change], mut b: &[Change]) -> Ordering {
    loop {
        let [x, y] =
            [a, b].map(|changes| changes.first().map_or(usize::MAX, |change| change.member));
        let order = match x.cmp(&y) {
            Ordering::Less => a[0].ranks[1].cmp(&a[0].ranks[0]),
            Ordering::Greater => b[0].ranks[0].cmp(&b[0].ranks[1]),
            Ordering::Equal if a.is_empty() => return Ordering::Equal,
            Ordering::Equal => a[0].ranks[1].cmp(&b[0].ranks[1]),
        };
        if order.is_ne() {
            return order;
        }
        (a, b) = (&a[usize::from(x <= y)..], &b[usize::from(y <= x)..]);
    }
}

impl Chaser {
    pub(super) fn new(ground: Ground, chase: &Chase, ids: &[RuleId]) -> Self {
        let Ground { network, packing, cells, .. } = ground;
        let (mut rules, mut moves) = (Vec::new(), Vec::new());
        let mut users = vec![Vec::new(); chase.components.len()];
        for (number, &id) in (0..).zip(ids) {
            rules.push(moves.len()..moves.len() + network.rules[id].moves.len());
            for &(component, label) in &network.rules[id].moves {
                moves.push(cells.partner(packing, (component, label)));
                let labels: &mut Vec<Vec<u32>> =
                    &mut users[component.index() - chase.components.start];
                labels.resize(labels.len().max(label.index() + 1), Vec::new());
                labels[label.index()].push(number);
            }
        }
        let mut owners = vec![None; 64 * packing.words];
        for (field, member) in packing.fields.values()[chase.components.clone()].iter().zip(0..) {
            owners[64 * field.word + field.shift as usize..][..field.bits as usize]
                .fill(Some(member));
        }
        let errors = (0..ids.len()).filter(|&at| network.rules[ids[at]].event() == ERROR).collect();
        Self { rules, moves, users, errors, owners }
    }

    #[inline(always)]
    fn is_enabled(&self, ground: Ground, rule: usize, state: &[u64]) -> bool {
        self.moves[self.rules[rule].clone()]
            .iter()
            .all(|step| ground.cells.target(ground.network, step, state) != NONE)
    }

    pub(super) fn is_stuck(&self, ground: Ground, state: &[u64]) -> bool {
        self.errors.ones().any(|rule| self.is_enabled(ground, rule, state))
    }

    /// Makes candidates of the rules that a component is ready for.
    #[inline]
    fn wake(
        &self,
        ground: Ground,
        chase: &Chase,
        member: usize,
        state: &[u64],
        scratch: &mut ChaseScratch,
    ) {
        let id = (chase.components.start + member).into();
        for edge in ground.network.components[id].graph.row(ground.packing.fields[id].get(state)) {
            for &rule in self.users[member].get(edge.label.index()).into_iter().flatten() {
                if !scratch.is_candidate.put(rule as usize) {
                    scratch.candidates.push(rule);
                }
            }
        }
    }

    /// The least way to fire an enabled rule. Each component does best by its own least target.
    #[inline]
    fn changes(
        &self,
        ground: Ground,
        chase: &Chase,
        rule: usize,
        state: &[u64],
        changes: &mut Vec<Change>,
    ) {
        changes.clear();
        for step in &self.moves[self.rules[rule].clone()] {
            let (member, from) =
                (step.component.index() - chase.components.start, step.field.get(state));
            let (ranks, mut target) =
                (&chase.ranks[member], ground.cells.target(ground.network, step, state));
            if target == MANY {
                let targets = step.edges(ground.network, state).iter().map(|edge| edge.target);
                target = targets.min_by_key(|&target| ranks[target]).unwrap_or(from);
            }
            changes.extend((target != from).then(|| Change {
                member,
                ranks: [ranks[from], ranks[target]],
                target,
            }));
        }
    }

    /// From `state`, takes the tau with the least target until there is none, or there is an error.
    /// Brent's method finds a cycle. `stable` is a state with no tau to chase, if one is known.
    /// Gives the number of rules that it tried.
    pub(super) fn run(
        &self,
        ground: Ground,
        chase: &Chase,
        stable: Option<&[u64]>,
        state: &mut [u64],
        scratch: &mut ChaseScratch,
    ) -> Result<usize, Halt> {
        scratch.candidates.drain(..).for_each(|rule| scratch.is_candidate.remove(rule as usize));
        scratch.is_candidate.grow(self.rules.len());
        scratch.mark.clear();
        match stable {
            None => (0..self.users.len())
                .for_each(|member| self.wake(ground, chase, member, state, scratch)),
            Some(stable) => {
                for at in 0..state.len() {
                    let mut changed = state[at] ^ stable[at];
                    while changed != 0 {
                        if let Some(member) =
                            self.owners[64 * at + changed.trailing_zeros() as usize]
                        {
                            self.wake(ground, chase, member as usize, state, scratch);
                        }
                        changed &= changed - 1;
                    }
                }
            }
        }
        let (fields, mut effort) = (&ground.packing.fields.values()[chase.components.clone()], 0);
        for taken in 1u64.. {
            let ChaseScratch { candidates, is_candidate, changes, least, pace, .. } = &mut *scratch;
            let (mut has_step, mut is_stuck) = (false, false);
            effort += 2 * candidates.len();
            pace.steps(candidates.len(), ground.watch)?;
            candidates.retain(|&rule| {
                let rule = rule as usize;
                if !self.is_enabled(ground, rule, state) {
                    is_candidate.remove(rule);
                    return false;
                }
                self.changes(ground, chase, rule, state, changes);
                if !std::mem::replace(&mut has_step, true) || order(changes, least).is_lt() {
                    std::mem::swap(changes, least);
                }
                is_stuck |= self.errors.contains(rule);
                true
            });
            if !has_step || is_stuck {
                break;
            }
            least.iter().for_each(|change| fields[change.member].set(state, change.target));
            if scratch.mark == state {
                chase.endless.iter().for_each(|&(id, to)| ground.packing.fields[id].set(state, to));
                break;
            }
            for at in 0..scratch.least.len() {
                self.wake(ground, chase, scratch.least[at].member, state, scratch);
            }
            // Most chases end long before it is worth looking for a cycle.
            if taken >= 16 && taken.is_power_of_two() {
                scratch.mark.clear();
                scratch.mark.extend_from_slice(state);
            }
        }
        Ok(effort)
    }
}
