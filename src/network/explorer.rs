//! A network's states, numbered as they are met, and its edges, found as they are asked for.

use hashbrown::HashTable;

use super::kernel::{Kernel, Scratch};
use super::model::{Network, System};
use super::packing::{Width, hash, with_width};
use crate::index::Index;
use crate::limits::{Halt, Work};
use crate::lts::{Edge, Lts, Rows, State};

pub(crate) struct Explorer {
    pub(crate) kernel: Kernel,
    packed: Vec<u64>,
    numbers: HashTable<State>,
    rows: Rows,
    scratch: Scratch,
    row: Vec<Edge>,
}

impl Explorer {
    pub(crate) fn new(network: &Network, work: &Work) -> Result<Self, Halt> {
        let kernel = Kernel::new(network, Some(1), false, work)?;
        let packed = kernel.packing.initial(network);
        let mut numbers = HashTable::new();
        numbers.insert_unique(rehash(&packed), State::INITIAL, |_| 0);
        Ok(Self {
            kernel,
            packed,
            numbers,
            rows: Rows::default(),
            scratch: Scratch::default(),
            row: Vec::new(),
        })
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
            self.expand(system, state, work)?;
            self.rows.set(state, &mut self.row);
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
        let (mut lts, edges) = (Lts::default(), system.network().edge_count());
        work.spend(4 * edges as u64)?;
        while lts.state_count() < self.state_count() {
            if self.state_count() > most {
                return Ok(None);
            }
            if lts.state_count() == work.thresholds.dense_from_states + edges / 2
                && !self.kernel.may_grow()
            {
                self.kernel = Kernel::new(system.network(), Some(1), true, work)?;
            }
            self.expand(system, lts.state_count().into(), work)?;
            lts.push_row(&mut self.row);
            if lts.edge_count() > u32::MAX as usize / 2 {
                return Err(Halt::Memory);
            }
        }
        Ok(Some(lts))
    }

    fn expand(&mut self, system: &mut dyn System, state: State, work: &Work) -> Result<(), Halt> {
        if self.kernel.may_grow() {
            let mut wanted = Vec::new();
            self.kernel.unexplored(system.network(), self.packed(state), &mut wanted);
            system.grow(&wanted)?;
            self.kernel.catch_up(system.network(), work)?;
        }
        let words = self.kernel.packing.words;
        if self.rows.is_full() || self.state_count() > u32::MAX as usize / 2 {
            return Err(Halt::Memory);
        }
        if self.numbers.capacity() - self.numbers.len() < 64 {
            work.watch.reserve(self.numbers.capacity() * 12)?;
        }
        self.row.clear();
        with_width!(words, width, self.fill_row(width, system.network(), state, work), 1)?;
        work.spend(((3 + self.row.len()) * (5 + words)) as u64)
    }

    fn fill_row<W: Width>(
        &mut self,
        width: W,
        network: &Network,
        from: State,
        work: &Work,
    ) -> Result<(), Halt> {
        let (words, mut state) = (width.words(), width.blank());
        state.as_mut().copy_from_slice(self.packed(from));
        let Self { kernel, packed, numbers, scratch, row, .. } = self;
        kernel.successors(
            width,
            network,
            state.as_ref(),
            scratch,
            &work.watch,
            |_, label, target| {
                let (stored, fresh) =
                    (|at: &State| &packed[at.index() * words..][..words], numbers.len().into());
                let entry = numbers.entry(
                    rehash(target),
                    |at| stored(at) == target,
                    |at| rehash(stored(at)),
                );
                let number = *entry.or_insert(fresh).get();
                if number == fresh {
                    packed.extend_from_slice(target);
                }
                row.push(Edge { label, target: number });
            },
        )
    }
}

/// The table picks a bucket by the low bits, and the best bits of [`hash`] are the high ones.
#[inline]
fn rehash(state: &[u64]) -> u64 {
    hash(state).rotate_left(32)
}
