//! Runs a round in slices, on as many threads as each is worth, and trades states with the other
//! processes between them.

use super::expand::Tables;
use super::levels::Search;
use super::peers::total;
use super::round::{Input, Round, Task};
use super::store::{Arrival, Blocks, Pile, Store};
use crate::limits::{Halt, Thresholds};
use crate::network::Network;

impl Search<'_> {
    fn degree(&self, task: Task) -> u64 {
        let degree = self.counts.transitions.div_ceil(self.expanded.max(1));
        if task == Task::Deliver { 1 } else { degree.max(1) }
    }

    pub(super) fn block_states(&self) -> usize {
        self.resources.work.thresholds.chunk_words.div_ceil(self.keys.words)
    }

    /// Leaves with the workers the states that it reports here, and gives their number in all.
    pub(super) fn round(
        &mut self,
        network: &Network,
        task: Task,
        arrival: Arrival,
        mut input: Blocks,
    ) -> Result<u64, Halt> {
        let (peers, words) = (self.resources.peers, self.keys.words);
        let Thresholds { slice_transitions, cluster_slice_transitions, .. } =
            self.resources.work.thresholds;
        let is_alone = peers.count() == 1;
        let in_flight = if is_alone { slice_transitions } else { cluster_slice_transitions };
        loop {
            let slice = input.split_off_first(in_flight / self.degree(task));
            let (mut goes_on, size) =
                (input.key_count() > 0, slice.key_count() * self.degree(task));
            self.slice(
                network,
                Input::Own(task, slice),
                arrival,
                (size as usize, is_alone && !goes_on),
            )?;
            if !is_alone {
                let arrived = self.exchange(&mut goes_on)?;
                let size = arrived.iter().map(Vec::len).sum::<usize>() / words;
                let chunks =
                    arrived.iter().flat_map(|it| it.chunks(8 * self.block_states() * words));
                self.slice(network, Input::Received(chunks.collect()), arrival, (size, !goes_on))?;
            }
            self.compact()?;
            if !goes_on {
                break;
            }
        }
        let size = self.block_states();
        self.workers.iter_mut().for_each(|worker| worker.fresh.seal(size));
        let [count] =
            total(peers, [self.workers.iter().map(|it| it.fresh.all().key_count()).sum()])?;
        Ok(count)
    }

    /// Moves what the last round reported onto `pile`.
    pub(super) fn gather(&mut self, pile: &mut Pile) {
        self.workers.iter_mut().for_each(|worker| pile.append(&mut worker.fresh));
    }

    /// Trades states with the other processes, and learns whether any has more to come.
    fn exchange(&mut self, goes_on: &mut bool) -> Result<Vec<Vec<u64>>, Halt> {
        let parcel = |process: usize| {
            let mut parcels =
                self.workers.iter_mut().filter_map(|worker| worker.parcels.get_mut(process));
            let mut states = parcels
                .next()
                .map(|first| std::mem::replace(first, Vec::with_capacity(first.capacity())))
                .unwrap_or_default();
            parcels.for_each(|more| states.append(more));
            states.push(u64::from(*goes_on));
            states
        };
        let outgoing = (0..self.resources.peers.count()).map(parcel).collect();
        let mut arrived = self.resources.peers.exchange(outgoing)?;
        arrived.iter_mut().for_each(|states| *goes_on |= states.pop() == Some(1));
        Ok(arrived)
    }

    /// `size` is about how many states the input will give.
    fn slice(
        &mut self,
        network: &Network,
        input: Input,
        arrival: Arrival,
        (size, is_last): (usize, bool),
    ) -> Result<(), Halt> {
        if size == 0 {
            return Ok(());
        }
        let (peers, work) = (self.resources.peers, self.resources.work);
        let threads = size * self.keys.words / work.thresholds.words_per_thread;
        let (threads, block_states) = (threads.clamp(1, work.threads), self.block_states());
        self.bitmap.iter_mut().for_each(|bitmap| bitmap.cover(network));
        let follows_taus = matches!(input, Input::Own(Task::FollowTaus, _));
        let tables = Tables {
            network,
            kernel: self.tau_kernel.as_ref().filter(|_| follows_taus).unwrap_or(&self.kernel),
            monitor: &self.specification.monitor,
            sorter: self.sorter.as_ref(),
            steps: self.steps.as_ref().map(|(steps, events)| (&steps[..], *events)),
            defers_visible: self.defers_visible,
            seeks_goal: self.checks.seeks_goal,
            passed: &self.passed,
            watch: &work.watch,
        };
        let round = Round {
            tables,
            keys: &self.keys,
            input,
            arrival,
            bitmap: self.bitmap.as_ref(),
            block_states,
            run_keys: work.thresholds.run_keys,
            is_last,
            recent_words: work.thresholds.recent_words,
            outbox_hashes: work.thresholds.outbox_hashes,
            process: (peers.rank(), peers.count()),
        };
        round.run(&mut self.store, &mut self.workers[..threads])
    }

    /// Takes all the states that wait for the next level.
    pub(super) fn take_waiting(&mut self) -> Pile {
        let (mut all, size) = (Pile::default(), self.block_states());
        for worker in &mut self.workers {
            worker.waiting.seal(size);
            all.append(&mut worker.waiting);
        }
        all
    }

    /// Drops the repeats among those, once there are very many.
    fn compact(&mut self) -> Result<(), Halt> {
        let waiting: u64 = self.workers.iter().map(|it| it.waiting.all().key_count()).sum();
        if waiting < self.compact_at || waiting < 2 * self.store.len() as u64 {
            return Ok(());
        }
        let (work, scatter, size) = (self.resources.work, self.keys.scatter, self.block_states());
        let (waiting, mut seen) = (self.take_waiting(), Store::new(scatter, 1, false));
        let (distinct, mut keys) = (&mut self.workers[0].waiting, Vec::new());
        let sharding = seen.sharding;
        let mut outboxes = vec![Vec::new(); sharding.shards()];
        for mut share in seen.divide(1) {
            for block in 0..waiting.block_count() {
                work.watch.check()?;
                waiting.all().read(block, &mut keys);
                sharding.route(&keys, &mut outboxes);
                let fresh = &mut distinct.loose;
                share.absorb_own(&mut outboxes, 1, Arrival::Add, fresh, &work.watch)?;
                if distinct.loose.len() >= work.thresholds.run_keys {
                    distinct.seal(size);
                }
            }
        }
        self.compact_at = self.compact_at.max(3 * seen.len() as u64);
        Ok(())
    }
}
