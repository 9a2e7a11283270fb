//! Runs a `chase` on a packed state.
//!
//! The state before a step had no tau left, so only a rule of a component that has changed since
//! can be enabled. A chase therefore costs what it does, however many components stand idle.

use std::cmp::Ordering;
use std::ops::Range;

use fixedbitset::FixedBitSet;

use super::cells::{MANY, NONE, Partner};
use super::dense::Dense;
use super::model::{Chase, RuleId};
use super::packing::Width;
use super::sparse::Ground;
use crate::eval::ERROR;
use crate::index::Index;
use crate::limits::{Halt, Pace, Work};
use crate::lts::State;

/// The rules under a chase are only moves, since nothing there starts or stops a component.
pub(super) struct Chaser {
    /// Where each rule's moves are, in the order of their components.
    rules: Vec<Range<usize>>,
    moves: Vec<Partner>,
    /// For each of its components, from the first, and each label, the rules with that move.
    users: Vec<Vec<Vec<u32>>>,
    /// If the rules are few, tables that tell at once which are enabled.
    dense: Option<Dense>,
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
    /// The rules that are to be tried afresh, as a list and as a set.
    woken: Vec<usize>,
    is_woken: FixedBitSet,
    /// The others that are enabled, each after its [`first_difference`].
    enabled: Vec<(u64, usize)>,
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

/// A number that sorts as [`order`] does, except that it may be equal where that is not.
fn first_difference(changes: &[Change]) -> u64 {
    let Some(&Change { member, ranks: [before, after], .. }) =
        changes.iter().find(|it| it.ranks[0] != it.ranks[1])
    else {
        return 1 << 63;
    };
    u64::from(if after < before { member as u32 } else { !(member as u32) }) << 32
        | u64::from(after)
}

impl Chaser {
    pub(super) fn new(
        ground: Ground,
        chase: &Chase,
        ids: &[RuleId],
        work: &Work,
    ) -> Result<Self, Halt> {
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
        let is_few = ids.len() <= work.thresholds.split_variants;
        let dense = is_few.then(|| Dense::new(network, packing, ids, work)).transpose()?.flatten();
        Ok(Self { rules, moves, users, dense, errors, owners })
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

    /// Wakes the rules that a component is ready for.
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
                if !scratch.is_woken.put(rule as usize) {
                    scratch.woken.push(rule as usize);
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

    /// Takes the taus that are the only one, by the tables. False if it comes to any other.
    #[inline(always)]
    pub(super) fn run_straight<W: Width>(&self, width: W, state: &mut [u64]) -> bool {
        let Some(dense) = self.dense.as_ref().filter(|_| self.errors.is_clear()) else {
            return false;
        };
        // A longer run might be a cycle.
        for _ in 0..8 {
            let (mut next, mut count) = (width.blank(), 0);
            dense.fire(width, state, |_, _, target| {
                next.as_mut()[..width.words()].copy_from_slice(&target[..width.words()]);
                count += 1;
            });
            if count != 1 {
                return count == 0;
            }
            state.copy_from_slice(&next.as_ref()[..width.words()]);
        }
        false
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
        scratch.woken.drain(..).for_each(|rule| scratch.is_woken.remove(rule));
        scratch.is_woken.grow(self.rules.len());
        scratch.enabled.clear();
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
        let mut is_stuck = false;
        for taken in 1u64.. {
            let ChaseScratch { woken, is_woken, enabled, changes, least, pace, .. } = &mut *scratch;
            effort += 3 * woken.len() + enabled.len() / 4;
            pace.steps(woken.len() + enabled.len(), ground.watch)?;
            enabled.retain(|it| !is_woken.contains(it.1));
            for rule in woken.drain(..) {
                is_woken.remove(rule);
                if self.is_enabled(ground, rule, state) {
                    self.changes(ground, chase, rule, state, changes);
                    enabled.push((first_difference(changes), rule));
                    is_stuck |= self.errors.contains(rule);
                }
            }
            let Some(best) = enabled.iter().map(|it| it.0).min().filter(|_| !is_stuck) else {
                break;
            };
            for (at, &(_, rule)) in enabled.iter().filter(|it| it.0 == best).enumerate() {
                self.changes(ground, chase, rule, state, changes);
                if at == 0 || order(changes, least).is_lt() {
                    std::mem::swap(changes, least);
                }
            }
            // What a component was ready for may have gone, and what it is now ready for may have come.
            for at in 0..scratch.least.len() {
                let Change { member, target, .. } = scratch.least[at];
                self.wake(ground, chase, member, state, scratch);
                fields[member].set(state, target);
                self.wake(ground, chase, member, state, scratch);
            }
            if scratch.mark == state {
                chase.endless.iter().for_each(|&(id, to)| ground.packing.fields[id].set(state, to));
                break;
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
