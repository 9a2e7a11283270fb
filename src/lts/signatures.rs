//! Signature refinement (Blom and Orzan), one block at a time and only where something changed.
//!
//! A state's signature is the set of labels and blocks that its edges lead to. The clean states of
//! a block agree on it. A dirty state has an edge into a block made since its own was examined, or
//! inert taus that lead to such an edge. No clean state has, so only dirty ones need signatures.
//!
//! Signatures are inductive: an inert tau adds one entry, naming the signature of its target,
//! where it would otherwise add all that signature's entries.
//!
//! A state moves at most log n times, but a dirty state makes all its inert ancestors dirty. So a
//! long chain of taus that comes apart a link at a time still takes quadratic work.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::meter::Tally;
use super::partition::{Block, Partition};
use super::slices::Slices;
use super::{Edge, Label, Lts, Meter, State};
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
        signatures: Slices::new(),
        parts: vec![CLEAN; lts.state_count()].into(),
        entries: Vec::new(),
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
    /// The signatures met in the block under examination.
    signatures: Slices<u64>,
    /// For each dirty state of that block, the number of its signature.
    parts: Table<State, u32>,
    entries: Vec<u64>,
}

impl Refiner<'_> {
    /// Splits `block` by signature. `states` is scratch space.
    fn examine<M: Meter>(
        &mut self,
        block: Block,
        states: &mut Vec<State>,
        tally: &mut Tally<M>,
    ) -> Result<(), M::Stop> {
        if self.taus == Taus::Inert {
            self.mark_inert_ancestors(block, tally)?;
        }
        states.clear();
        states.extend(self.partition.dirty(block));
        // The targets of inert taus come before their sources.
        states.sort_unstable();
        self.signatures.clear();
        let lts = self.lts;
        let cost = |state| 1 + lts.row(state).len();
        self.costs[block] = 0;
        for &state in &*states {
            tally.add(cost(state))?;
            self.costs[block] += cost(state);
            self.parts[state] = self.signature(state, block);
        }
        let new = self.partition.split(block, states, &self.parts, self.signatures.len());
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

    /// The number of the signature of `state`, a member of `block`.
    fn signature(&mut self, state: State, block: Block) -> u32 {
        let entry = |label: Label, target: u32| u64::from(label.0) << 32 | u64::from(target);
        // Parts are named by the numbers after the blocks', with `CLEAN` the first.
        let block_count = self.partition.block_count() as u32;
        let inert_entry = |part: u32| entry(Label::TAU, block_count + part.wrapping_add(1));

        let mut newest = None;
        self.entries.clear();
        for edge in self.lts.row(state) {
            let target = self.partition.block_of(edge.target);
            let is_inert = self.taus == Taus::Inert
                && edge.label == Label::TAU
                && target == block
                && edge.target != state;
            if is_inert {
                let part = self.parts[edge.target];
                newest = newest.max((part != CLEAN).then_some(part));
                self.entries.push(inert_entry(part));
            } else {
                self.entries.push(entry(edge.label, target.0));
            }
        }

        // A state that can do no more than an inert successor shares its signature. That one must
        // name the signatures of the other inert successors, so it can only be the newest.
        if let Some(part) = newest {
            let theirs = self.signatures.get(part as usize);
            let is_matched =
                |own: &u64| *own == inert_entry(part) || theirs.binary_search(own).is_ok();
            if self.entries.iter().all(is_matched) {
                return part;
            }
        }
        self.entries.sort_unstable();
        self.entries.dedup();
        self.signatures.intern(&self.entries) as u32
    }
}

/// The sources of the edges into each state.
struct Sources {
    /// Two for each state: where the sources of its taus start, and where the others do.
    starts: Vec<u32>,
    sources: Vec<State>,
}

impl Sources {
    fn new<M: Meter>(lts: &Lts, tally: &mut Tally<M>) -> Result<Self, M::Stop> {
        let slot = |edge: &Edge| 2 * edge.target.index() + usize::from(edge.label != Label::TAU);
        let mut starts = vec![0; 2 * lts.state_count() + 1];
        for edge in lts.edges() {
            starts[slot(edge)] += 1;
        }
        for at in 1..starts.len() {
            starts[at] += starts[at - 1];
        }
        let mut sources = vec![State::INITIAL; lts.edge_count()];
        for state in lts.states() {
            tally.add(1 + lts.row(state).len())?;
            for edge in lts.row(state) {
                starts[slot(edge)] -= 1;
                sources[starts[slot(edge)] as usize] = state;
            }
        }
        Ok(Self { starts, sources })
    }

    /// The sources of the taus into `state`, and those of the visible edges.
    #[inline]
    fn of(&self, state: State) -> (&[State], &[State]) {
        let [start, middle, end] = [0, 1, 2].map(|at| self.starts[2 * state.index() + at] as usize);
        (&self.sources[start..middle], &self.sources[middle..end])
    }
}
