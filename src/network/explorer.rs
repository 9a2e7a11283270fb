//! A network's states, numbered as they are met, and its edges, found as they are asked for.

use std::ops::Range;

use hashbrown::HashTable;

use super::kernel::{Kernel, Scope, Scratch};
use super::model::{Network, System};
use super::packing::{Packing, Width, hash, with_width};
use crate::index::Index;
use crate::limits::{Halt, Watch, Work};
use crate::lts::{Edge, Lts, Rows, State};

pub(crate) struct Explorer {
    pub(crate) kernel: Kernel,
    packed: Vec<u64>,
    /// Each state beside a part of its hash, so that neither a miss nor a resize reads the states.
    numbers: HashTable<(u32, State)>,
    rows: Rows,
    batch: Batch,
    /// The states that have been expanded, and how many it takes to pay for tables.
    expanded: usize,
    tables_from: usize,
}

/// The edges of a run of states. A target that had no number yet is [`UNNUMBERED`], and packed.
#[derive(Default)]
struct Batch {
    edges: Vec<Edge>,
    ends: Vec<usize>,
    unnumbered: Vec<u64>,
    scratch: Scratch,
}

const UNNUMBERED: State = State(u32::MAX);

impl Explorer {
    pub(crate) fn new(network: &Network, work: &Work) -> Result<Self, Halt> {
        let kernel = Kernel::new(network, Packing::roomy(network), Scope::Quick, work)?;
        let initial = kernel.packing.initial(network);
        let mut explorer = Self {
            kernel,
            packed: Vec::new(),
            numbers: HashTable::new(),
            rows: Rows::default(),
            batch: Batch::default(),
            expanded: 0,
            tables_from: work.thresholds.dense_from_states + network.edge_count() / 2,
        };
        explorer.number(&initial);
        Ok(explorer)
    }

    pub(crate) fn state_count(&self) -> usize {
        self.numbers.len()
    }

    pub(crate) fn packed(&self, state: State) -> &[u64] {
        let words = self.kernel.packing.words;
        &self.packed[state.index() * words..][..words]
    }

    /// The edges of `state`, labelled with events.
    pub(crate) fn row(
        &mut self,
        system: &mut dyn System,
        state: State,
        work: &Work,
    ) -> Result<&[Edge], Halt> {
        if self.rows.get(state).is_none() {
            if self.rows.is_full() {
                return Err(Halt::Memory);
            }
            let (mut rows, states) =
                (std::mem::take(&mut self.rows), state.index()..state.index() + 1);
            let expanded = self.expand(system, states, &mut [], work, |row| rows.set(state, row));
            self.rows = rows;
            expanded?;
        }
        Ok(self.rows.get(state).unwrap_or(&[]))
    }

    /// The whole graph, numbered breadth first, or none if it has more than `most` states.
    pub(crate) fn explore(
        &mut self,
        system: &mut dyn System,
        most: usize,
        work: &Work,
    ) -> Result<Option<Lts>, Halt> {
        let (mut lts, mut helpers) = (Lts::default(), Vec::new());
        helpers.resize_with(work.threads - 1, Batch::default);
        work.spend(system.network().edge_count() as u64)?;
        while lts.state_count() < self.state_count() {
            if self.state_count() > most {
                return Ok(None);
            }
            // Small at first, so that a graph which is too large for its budget is soon given up.
            let size = (1 + lts.state_count() / 4).min(work.thresholds.listing_batch);
            let states = lts.state_count()..self.state_count().min(lts.state_count() + size);
            let degree = 1 + lts.edge_count() / (1 + lts.state_count());
            let threads = states.len() * degree * self.kernel.packing.words
                / work.thresholds.words_per_thread;
            let helpers = &mut helpers[..threads.clamp(1, work.threads) - 1];
            self.expand(system, states, helpers, work, |row| lts.push_row(row))?;
            if lts.edge_count() > u32::MAX as usize / 2 {
                return Err(Halt::Memory);
            }
        }
        self.numbers = HashTable::new();
        self.batch = Batch::default();
        Ok(Some(lts))
    }

    /// Gives `take` the row of each state in turn. Threads find the successors and look up the
    /// known ones; the new ones are then numbered in order, so no number depends on timing.
    fn expand(
        &mut self,
        system: &mut dyn System,
        states: Range<usize>,
        helpers: &mut [Batch],
        work: &Work,
        mut take: impl FnMut(&mut Vec<Edge>),
    ) -> Result<(), Halt> {
        self.prepare(system, states.clone(), work)?;
        let (mut own, network, words) =
            (std::mem::take(&mut self.batch), system.network(), self.kernel.packing.words);
        let (share, watch) = (states.len().div_ceil(1 + helpers.len()), &work.watch);
        let fill = |(at, batch): (usize, &mut Batch)| {
            let states = (states.start + at * share).min(states.end)
                ..(states.start + (at + 1) * share).min(states.end);
            with_width!(words, width, self.fill(width, network, states, batch, watch), 1 2)
        };
        crate::threads::each(std::iter::once(&mut own).chain(&mut *helpers).enumerate(), fill)?;

        let (mut row, mut cost) = (Vec::new(), 0);
        for batch in std::iter::once(&mut own).chain(helpers) {
            let (mut unnumbered, mut start) = (batch.unnumbered.chunks_exact(words), 0);
            work.watch.reserve(batch.unnumbered.len() * 24)?;
            for &end in &batch.ends {
                for &edge in &batch.edges[start..end] {
                    let target = (edge.target == UNNUMBERED).then(|| unnumbered.next()).flatten();
                    row.push(Edge {
                        target: target.map_or(edge.target, |target| self.number(target)),
                        ..edge
                    });
                }
                take(&mut row);
                start = end;
            }
            cost += (3 * batch.ends.len() + batch.edges.len()) * (3 + words)
                + std::mem::take(&mut batch.scratch.effort);
        }
        self.batch = own;
        work.spend(cost as u64)
    }

    /// Grows the components as far as these states need, and builds tables once they would pay.
    fn prepare(
        &mut self,
        system: &mut dyn System,
        states: Range<usize>,
        work: &Work,
    ) -> Result<(), Halt> {
        if self.state_count() > u32::MAX as usize / 2 {
            return Err(Halt::Memory);
        }
        if self.numbers.capacity() - self.numbers.len() < 64 * states.len() {
            work.watch.reserve(self.numbers.capacity() * 20)?;
        }
        if self.kernel.may_grow() {
            let mut wanted = Vec::new();
            for state in states.clone() {
                self.kernel.unexplored(system.network(), self.packed(state.into()), &mut wanted);
            }
            system.grow(&wanted)?;
            self.kernel.catch_up(system.network(), work)?;
        }
        self.expanded += states.len();
        if self.expanded > self.tables_from {
            self.tables_from = usize::MAX;
            self.kernel =
                Kernel::new(system.network(), self.kernel.packing.clone(), Scope::All, work)?;
        }
        Ok(())
    }

    fn fill<W: Width>(
        &self,
        width: W,
        network: &Network,
        states: Range<usize>,
        batch: &mut Batch,
        watch: &Watch,
    ) -> Result<(), Halt> {
        let (Batch { edges, ends, unnumbered, scratch }, words) = (batch, width.words());
        edges.clear();
        ends.clear();
        unnumbered.clear();
        for state in self.packed[states.start * words..states.end * words].chunks_exact(words) {
            self.kernel.successors(width, network, state, scratch, watch, |_, label, target| {
                let (target, tag) = (&target[..words], tag(&target[..words]));
                let is_same = |it: &(u32, State)| {
                    it.0 == tag && self.packed[it.1.index() * words..][..words] == *target
                };
                let known = self.numbers.find(spread(tag), is_same);
                if known.is_none() {
                    unnumbered.extend_from_slice(target);
                }
                edges.push(Edge { label, target: known.map_or(UNNUMBERED, |known| known.1) });
            })?;
            ends.push(edges.len());
            if ends.len() % 64 == 0 {
                watch.check()?;
            }
        }
        Ok(())
    }

    #[inline]
    fn number(&mut self, state: &[u64]) -> State {
        let (tag, fresh) = (tag(state), State::from(self.numbers.len()));
        let is_same = |it: &(u32, State)| {
            it.0 == tag
                && self.packed[it.1.index() * state.len()..].iter().zip(state).all(|(a, b)| a == b)
        };
        let number = self
            .numbers
            .entry(spread(tag), is_same, |it| spread(it.0))
            .or_insert((tag, fresh))
            .get()
            .1;
        if number == fresh {
            self.packed.extend_from_slice(state);
        }
        number
    }
}

/// The best bits of [`hash`] are the high ones.
#[inline(always)]
fn tag(state: &[u64]) -> u32 {
    (hash(state) >> 32) as u32
}

/// The table reads both ends of a hash.
#[inline(always)]
fn spread(tag: u32) -> u64 {
    u64::from(tag) << 32 | u64::from(tag)
}
