//! Signature refinement (Blom and Orzan), one block at a time and only where something changed.
//!
//! A state's signature is the set of labels and blocks that its edges lead to. The clean states of
//! a block agree on it. A dirty state has an edge into a block made since its own was examined, or
//! inert taus that lead to such an edge. No clean state has, so only dirty ones need signatures.
//!
//! Signatures are inductive: an inert tau adds one entry, naming the signature of its target,
//! where it would otherwise add all that signature's entries.
//!
//! A state moves at most log n times, but a dirty state makes all its inert ancestors dirty. A long
//! chain of taus that comes apart a link at a time would so take quadratic work. But then every
//! *bottom* state of the block, one with no inert tau, is dirty, and the block is *peeled*: only
//! the states that share a bottom state's signature are found and split off. The rest stay unseen,
//! and their own bottom states are dirty in turn.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::meter::Tally;
use super::partition::{Block, Partition};
use super::sightings::{Sightings, entry};
use super::slices::Slices;
use super::sources::Sources;
use super::{Label, Lts, Meter, State};
use crate::index::{Index, Table};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Taus {
    /// A tau is a label like any other.
    Observed,
    /// A tau between two states of a block is inert, and a self-loop stands for divergence.
    /// No tau may lead to a higher state.
    Inert,
}

/// The coarsest partition in which the states of each block have one signature.
pub(super) fn coarsest_partition<M: Meter>(
    lts: &Lts,
    taus: Taus,
    tally: &mut Tally<M>,
) -> Result<Partition, M::Stop> {
    let mut refiner = Refiner {
        lts,
        taus,
        sources: Sources::new(lts, tally)?,
        partition: Partition::new(lts.state_count()),
        agenda: BinaryHeap::from([Reverse((0, Block(0)))]),
        costs: vec![0].into(),
        bottoms: vec![0].into(),
        part_bottoms: Vec::new(),
        signatures: Slices::new(),
        parts: vec![CLEAN; lts.state_count()].into(),
        entries: Vec::new(),
        sightings: Vec::from_iter((0..tally.tuning().threads).map(|_| Sightings::default())),
    };
    let mut states = Vec::new();
    while let Some(Reverse((_, block))) = refiner.agenda.pop() {
        refiner.examine(block, &mut states, tally)?;
    }
    Ok(refiner.partition)
}

/// The part of a state that has no signature at present.
const CLEAN: u32 = u32::MAX;

struct Refiner<'a> {
    lts: &'a Lts,
    taus: Taus,
    sources: Sources,
    partition: Partition,
    /// The blocks with dirty states, cheapest first. States with an edge to every link of a chain
    /// then wait until the chain has come apart, and are not examined once for each link.
    agenda: BinaryHeap<Reverse<(usize, Block)>>,
    /// Each block's share of the work when its states were last examined.
    costs: Table<Block, usize>,
    /// How many bottom states each block has, and each part of the one under examination.
    bottoms: Table<Block, usize>,
    part_bottoms: Vec<usize>,
    /// The signatures met in the block under examination.
    signatures: Slices<u64>,
    /// For each dirty state of that block, the number of its signature.
    parts: Table<State, u32>,
    entries: Vec<u64>,
    /// One for each thread.
    sightings: Vec<Sightings>,
}

impl Refiner<'_> {
    /// Splits `block` by signature. `states` is scratch space.
    fn examine<M: Meter>(
        &mut self,
        block: Block,
        states: &mut Vec<State>,
        tally: &mut Tally<M>,
    ) -> Result<(), M::Stop> {
        let (lts, size) = (self.lts, self.partition.members(block).len());
        let cost = |state| 1 + lts.row(state).len();
        self.signatures.clear();
        self.part_bottoms.clear();
        let (dirty, mut next_bottoms) = (self.partition.dirty(block), Vec::new());
        let may_peel = self.taus == Taus::Inert && dirty.len() * tally.tuning().peeled_share < size;
        states.clear();
        if may_peel {
            states.extend(
                dirty.iter().filter(|&&state| self.inert_targets(state, block).next().is_none()),
            );
        }
        let clean_bottoms = if may_peel && states.len() >= self.bottoms[block] {
            next_bottoms = self.peel(block, states, tally)?;
            next_bottoms.len()
        } else {
            self.bottoms[block].saturating_sub(self.sign_dirty(block, states, tally)?)
        };
        self.costs[block] = states.iter().map(|&state| cost(state)).sum();
        let new = self.partition.split(block, states, &self.parts, self.signatures.len());
        let bottoms = |block| {
            let part = self.parts[self.partition.members(block)[0]];
            self.part_bottoms.get(part as usize).copied().unwrap_or(clean_bottoms)
        };
        self.bottoms.extend(new.clone().map(Block::from).map(bottoms));
        self.bottoms[block] = bottoms(block);
        for state in states.drain(..) {
            self.parts[state] = CLEAN;
        }
        for moved in new.clone() {
            let members = self.partition.members(Block::from(moved));
            let share = members.iter().map(|&state| cost(state)).sum();
            self.costs.push(share);
            self.costs[block] = self.costs[block].saturating_sub(share);
            states.extend(members);
        }

        next_bottoms.into_iter().for_each(|state| self.mark(state));
        for &state in &*states {
            let (by_tau, by_visible) = self.sources.of(state);
            tally.add(1 + by_tau.len() + by_visible.len())?;
            for (sources, may_be_inert) in [(by_tau, self.taus == Taus::Inert), (by_visible, false)]
            {
                for &source in sources {
                    let home = self.partition.block_of(source);
                    // The signature of an inert tau's source has already told the parts apart.
                    let was_inert = may_be_inert && (home == block || new.contains(&home.index()));
                    if !was_inert && self.partition.mark(source) {
                        self.agenda.push(Reverse((self.costs[home], home)));
                    }
                }
            }
        }
        Ok(())
    }

    fn mark(&mut self, state: State) {
        if self.partition.mark(state) {
            let home = self.partition.block_of(state);
            self.agenda.push(Reverse((self.costs[home], home)));
        }
    }

    /// From the highest down.
    fn inert_targets(&self, state: State, block: Block) -> impl Iterator<Item = State> {
        let targets = self.lts.taus(state).iter().rev().map(|edge| edge.target);
        targets.filter(move |&target| target != state && self.partition.block_of(target) == block)
    }

    /// Gives every dirty state of `block` its part, and leaves them in `states`. Tells how many of
    /// them are its bottom states.
    fn sign_dirty<M: Meter>(
        &mut self,
        block: Block,
        states: &mut Vec<State>,
        tally: &mut Tally<M>,
    ) -> Result<usize, M::Stop> {
        if self.taus == Taus::Inert {
            self.mark_inert_ancestors(block, tally)?;
        }
        states.clear();
        states.extend(self.partition.dirty(block));
        // The targets of inert taus come before their sources.
        states.sort_unstable();
        let (mut sightings, mut bottoms) = (std::mem::take(&mut self.sightings), 0);
        let (share, inert_in) =
            (tally.tuning().states_per_thread, (self.taus == Taus::Inert).then_some(block));
        for batch in states.chunks(4 * share * sightings.len()) {
            let shares = batch.chunks(batch.len().div_ceil(sightings.len()).max(share));
            let Ok(()) =
                crate::threads::each(shares.clone().zip(&mut sightings), |(states, sighted)| {
                    sighted.fill(self.lts, &self.partition, states, inert_in);
                    Ok::<_, std::convert::Infallible>(())
                });
            for (states, sighted) in shares.zip(&sightings) {
                for (at, &state) in states.iter().enumerate() {
                    tally.add(1 + self.lts.row(state).len())?;
                    self.parts[state] = self.signature(sighted.of(at));
                    bottoms += usize::from(sighted.of(at).1.is_empty());
                }
            }
        }
        self.sightings = sightings;
        Ok(bottoms)
    }

    /// `states` has the bottom states of `block`. It gains those that share their signatures, and
    /// only they are left dirty, with their parts. Gives the bottom states of the rest.
    fn peel<M: Meter>(
        &mut self,
        block: Block,
        states: &mut Vec<State>,
        tally: &mut Tally<M>,
    ) -> Result<Vec<State>, M::Stop> {
        self.partition.unmark_all(block);
        let mut sighted = Sightings::default();
        let (mut above, mut next_bottoms) = (BTreeSet::new(), Vec::new());
        let (mut bottoms, mut bottom_parts) = (std::mem::take(states).into_iter(), usize::MAX);
        while let Some(state) = bottoms.next().or_else(|| {
            bottom_parts = bottom_parts.min(self.signatures.len());
            above.pop_first()
        }) {
            tally.add(4)?;
            if self.inert_targets(state, block).any(|target| self.parts[target] == CLEAN) {
                continue;
            }
            sighted.fill(self.lts, &self.partition, &[state], Some(block));
            let part = self.signature(sighted.of(0));
            let (by_tau, _) = self.sources.of(state);
            tally.add(self.lts.row(state).len() + by_tau.len())?;
            if part as usize >= bottom_parts {
                next_bottoms.push(state);
                continue;
            }
            above.extend(
                by_tau
                    .iter()
                    .filter(|&&source| source != state && self.partition.block_of(source) == block),
            );
            self.parts[state] = part;
            self.partition.mark(state);
            states.push(state);
        }
        Ok(next_bottoms)
    }

    fn mark_inert_ancestors<M: Meter>(
        &mut self,
        block: Block,
        tally: &mut Tally<M>,
    ) -> Result<(), M::Stop> {
        let size = self.partition.members(block).len();
        let mut at = 0;
        while let dirty = self.partition.dirty(block)
            && dirty.len() < size
            && let Some(&state) = dirty.get(at)
        {
            let (by_tau, _) = self.sources.of(state);
            tally.add(by_tau.len())?;
            for &source in by_tau {
                if self.partition.block_of(source) == block {
                    self.partition.mark(source);
                }
            }
            at += 1;
        }
        Ok(())
    }

    /// The number of the signature of a state whose edges are `sighted` so.
    fn signature(&mut self, (outer, inert): (&[u64], &[State])) -> u32 {
        // Parts are named by the numbers after the blocks', with `CLEAN` the first.
        let block_count = self.partition.block_count() as u32;
        let inert_entry = |part: u32| entry(Label::TAU, block_count + part.wrapping_add(1));
        let parts = inert.iter().map(|&target| self.parts[target]);

        // A state that can do no more than an inert successor shares its signature. That one must
        // name the signatures of the other inert successors, so it can only be the newest.
        if let Some(newest) = parts.clone().filter(|&part| part != CLEAN).max() {
            let theirs = self.signatures.get(newest as usize);
            let others = parts.clone().filter(|&part| part != newest).map(inert_entry);
            if others.chain(outer.iter().copied()).all(|own| theirs.binary_search(&own).is_ok()) {
                return newest;
            }
        }
        let part = if inert.is_empty() {
            self.signatures.intern(outer)
        } else {
            self.entries.clear();
            self.entries.extend(parts.map(inert_entry).chain(outer.iter().copied()));
            self.entries.sort_unstable();
            self.entries.dedup();
            self.signatures.intern(&self.entries)
        };
        // Its inert taus all leave its part.
        self.part_bottoms.resize(self.signatures.len(), 0);
        self.part_bottoms[part] += 1;
        part as u32
    }
}
