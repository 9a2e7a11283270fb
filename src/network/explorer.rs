//! A network's states, numbered as they are met, and its edges, found as they are asked for.

use hashbrown::HashTable;

use super::kernel::{Kernel, Scope, Scratch};
use super::model::{ComponentId, Network, System};
use super::packing::{Packing, Width, hash, with_width};
use super::run::{Firing, Key};
use crate::index::Index;
use crate::limits::{Halt, Watch, Work};
use crate::lts::{Edge, Lts, Rows, State};

pub(crate) struct Explorer {
    pub(crate) kernel: Kernel,
    packed: Vec<u64>,
    /// Each state beside a part of its hash, so that neither a miss nor a resize reads the states.
    numbers: HashTable<(u32, State)>,
    rows: Rows,
    /// One for each thread.
    batches: Vec<Batch>,
    edge_count: usize,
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
            batches: Vec::new(),
            edge_count: 0,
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

    /// The edges of a state that has been [visited](Self::visit), labelled with events.
    pub(crate) fn row(&self, state: State) -> &[Edge] {
        self.rows.get(state).unwrap_or(&[])
    }

    pub(crate) fn has_row(&self, state: State) -> bool {
        self.rows.get(state).is_some()
    }

    /// The graph, once every state has been visited. No rows are left here.
    pub(crate) fn take_graph(&mut self, mut work: &Work) -> Result<Lts, Halt> {
        let states = std::mem::take(&mut self.numbers).len();
        self.rows.take_lts(states, &mut work)
    }

    /// An edge as a step of the components. None shows a fault in the engine.
    pub(crate) fn firing(
        &self,
        network: &Network,
        from: State,
        edge: Edge,
        key: &dyn Fn(ComponentId) -> Key,
        work: &Work,
    ) -> Result<Option<Firing>, Halt> {
        let ends = [from, edge.target].map(|state| self.packed(state));
        let mut steps = self.kernel.steps(network, ends[0], work)?.into_iter();
        let found = steps.find(|(label, _, target)| *label == edge.label && target == ends[1]);
        Ok(found.map(|(_, rule, _)| Firing::new(network, &self.kernel, rule, ends, key)))
    }

    /// Finds the rows of the first few of these distinct states, and tells how many have theirs.
    pub(crate) fn visit(
        &mut self,
        system: &mut dyn System,
        states: &[State],
        work: &Work,
    ) -> Result<usize, Halt> {
        let states = &states[..states.len().min(self.batch_size(work))];
        let missing =
            Vec::from_iter(states.iter().copied().filter(|&state| self.rows.get(state).is_none()));
        if self.rows.is_full() {
            return Err(Halt::Memory);
        } else if !missing.is_empty() {
            let mut rows = std::mem::take(&mut self.rows);
            let expanded = self.expand(system, &missing, work, |state, row| rows.set(state, row));
            self.rows = rows;
            expanded?;
        }
        Ok(states.len())
    }

    /// Small at first, so that a graph which is too large for its budget is soon given up.
    fn batch_size(&self, work: &Work) -> usize {
        (1 + self.expanded / 4).min(work.thresholds.listing_batch)
    }

    /// The whole graph, numbered breadth first, or none if it has more than `most` states.
    pub(crate) fn explore(
        &mut self,
        system: &mut dyn System,
        most: usize,
        work: &Work,
    ) -> Result<Option<Lts>, Halt> {
        let mut lts = Lts::default();
        work.spend(system.network().edge_count() as u64)?;
        while lts.state_count() < self.state_count() {
            if self.state_count() > most {
                return Ok(None);
            }
            let states = (lts.state_count()..self.state_count()).take(self.batch_size(work));
            self.expand(system, &Vec::from_iter(states.map(State::from)), work, |_, row| {
                lts.push_row(row)
            })?;
            if lts.edge_count() > u32::MAX as usize / 2 {
                return Err(Halt::Memory);
            }
        }
        self.numbers = HashTable::new();
        self.batches = Vec::new();
        Ok(Some(lts))
    }

    /// Gives `take` the row of each state in turn. Threads find the successors and look up the
    /// known ones; the new ones are then numbered in order, so no number depends on timing.
    fn expand(
        &mut self,
        system: &mut dyn System,
        states: &[State],
        work: &Work,
        mut take: impl FnMut(State, &mut Vec<Edge>),
    ) -> Result<(), Halt> {
        self.prepare(system, states, work)?;
        let (network, words, watch) = (system.network(), self.kernel.packing.words, &work.watch);
        let degree = 1 + self.edge_count / self.expanded;
        let threads = (states.len() * degree * words / work.thresholds.words_per_thread)
            .clamp(1, work.threads);
        let (mut batches, shares) =
            (std::mem::take(&mut self.batches), states.chunks(states.len().div_ceil(threads)));
        batches.resize_with(batches.len().max(threads), Batch::default);
        crate::threads::each(
            shares.clone().zip(&mut batches),
            |(states, batch)| with_width!(words, width, self.fill(width, network, states, batch, watch), 1 2),
        )?;

        let (mut row, mut cost) = (Vec::new(), 0);
        for (states, batch) in shares.zip(&mut batches) {
            self.edge_count += batch.edges.len();
            let (mut unnumbered, mut start) = (batch.unnumbered.chunks_exact(words), 0);
            work.watch.reserve(batch.unnumbered.len() * 24)?;
            for (&state, &end) in states.iter().zip(&batch.ends) {
                for &edge in &batch.edges[start..end] {
                    let target = (edge.target == UNNUMBERED).then(|| unnumbered.next()).flatten();
                    row.push(Edge {
                        target: target.map_or(edge.target, |target| self.number(target)),
                        ..edge
                    });
                }
                take(state, &mut row);
                start = end;
            }
            cost += (3 * batch.ends.len() + batch.edges.len()) * (3 + words)
                + std::mem::take(&mut batch.scratch.effort);
        }
        self.batches = batches;
        work.spend(cost as u64)
    }

    /// Grows the components as far as these states need, and builds tables once they would pay.
    fn prepare(
        &mut self,
        system: &mut dyn System,
        states: &[State],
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
            for &state in states {
                self.kernel.unexplored(system.network(), self.packed(state), &mut wanted);
            }
            // Even growth that is broken off may have brought rules.
            let grown = system.grow(&wanted);
            self.kernel.catch_up(system.network(), work)?;
            grown?;
        }
        self.expanded += states.len();
        if self.expanded > self.tables_from {
            self.tables_from = usize::MAX;
            let sample = states
                .iter()
                .take(work.thresholds.sample_states as usize)
                .flat_map(|&state| self.packed(state));
            self.kernel.tune(system.network(), sample.copied().collect(), work)?;
        }
        Ok(())
    }

    fn fill<W: Width>(
        &self,
        width: W,
        network: &Network,
        states: &[State],
        batch: &mut Batch,
        watch: &Watch,
    ) -> Result<(), Halt> {
        let (Batch { edges, ends, unnumbered, scratch }, words) = (batch, width.words());
        edges.clear();
        ends.clear();
        unnumbered.clear();
        for state in states.iter().map(|&state| self.packed(state)) {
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
