//! One round: threads turn a list of states into successors, and each takes in those that it owns.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::expand::{Expansion, Tables};
use super::store::{Arrival, Bitmap, Blocks, Keys, Pile, Recent, Sharding, Share, Store};
use crate::limits::Halt;
use crate::network::{Width, hash, with_width};

/// What a round makes of each state that it is given.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Task {
    Expand,
    FollowTaus,
    /// The state itself, once its monitor's node is known.
    Deliver,
}

pub(super) enum Input<'a> {
    Own(Task, Blocks<'a>),
    /// States that were sent to this process because it owns them, in chunks.
    Received(Vec<&'a [u64]>),
}

/// A thread's buffers, which outlast the round.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Worker {
    pub(super) expansion: Expansion,
    /// The states that the store reported, and those that wait for the next level.
    pub(super) fresh: Pile,
    pub(super) waiting: Pile,
    /// States for each process.
    pub(super) parcels: Vec<Vec<u64>>,
    /// Hashes for each shard of this one, and emptied buffers to take their places.
    outboxes: Vec<Vec<u64>>,
    spare: Vec<Vec<u64>>,
    /// For the states of this level, and for those that wait.
    recent: [Recent; 2],
    states: Vec<u64>,
    buffer: Vec<u64>,
}

pub(super) struct Round<'a> {
    pub(super) tables: Tables<'a>,
    pub(super) keys: &'a Keys,
    pub(super) input: Input<'a>,
    pub(super) arrival: Arrival,
    /// What takes the store's place, if anything. Every thread may add any state to it.
    pub(super) bitmap: Option<&'a Bitmap>,
    /// The states in a block, which is what a thread takes at a time.
    pub(super) block_states: usize,
    /// So many loose keys are sealed. With `is_last`, a thread seals its fresh ones anyway.
    pub(super) run_keys: usize,
    pub(super) is_last: bool,
    pub(super) recent_words: usize,
    pub(super) outbox_hashes: usize,
    /// This process's rank, and how many there are.
    pub(super) process: (usize, usize),
}

/// What the threads of a round share.
struct Board {
    next_chunk: AtomicUsize,
    /// Threads that may still send.
    senders: AtomicUsize,
    mailboxes: Vec<Mailbox>,
    /// Fresh keys, to be sorted with another thread's. Each alone has only some of any neighbours.
    unsorted: Mutex<Vec<u64>>,
    halt: std::sync::OnceLock<Halt>,
    sharding: Sharding,
}

/// Hashes that other threads have sent, with their shards.
#[derive(Default)]
#[repr(align(128))]
struct Mailbox(Mutex<Vec<(usize, Vec<u64>)>>);

impl Round<'_> {
    pub(super) fn run(&self, store: &mut Store, workers: &mut [Worker]) -> Result<(), Halt> {
        let board = Board {
            next_chunk: AtomicUsize::new(0),
            senders: AtomicUsize::new(workers.len()),
            mailboxes: workers
                .iter()
                .skip(usize::from(workers.len() == 1))
                .map(|_| Mailbox::default())
                .collect(),
            unsorted: Mutex::default(),
            halt: std::sync::OnceLock::new(),
            sharding: store.sharding,
        };
        let mut jobs = store.divide(workers.len()).zip(workers).enumerate().map(
            |(me, (mut share, worker))| {
                let board = &board;
                move || {
                    if let Err(halt) = self.work(board, me, &mut share, worker) {
                        board.halt.get_or_init(|| halt);
                    }
                }
            },
        );
        let own = jobs.next();
        if board.mailboxes.is_empty() {
            own.into_iter().for_each(|mut job| job());
        } else {
            std::thread::scope(|scope| {
                for job in jobs {
                    if std::thread::Builder::new().spawn_scoped(scope, job).is_err() {
                        board.halt.get_or_init(|| Halt::Memory);
                    }
                }
                own.into_iter().for_each(|mut job| job());
            });
        }
        board.halt.get().map_or(Ok(()), |&halt| Err(halt))
    }

    fn work(
        &self,
        board: &Board,
        me: usize,
        share: &mut Share,
        worker: &mut Worker,
    ) -> Result<(), Halt> {
        let (threads, watch) = (board.threads(), self.tables.watch);
        worker.outboxes.resize_with(board.sharding.shards(), Vec::new);
        worker.parcels.resize_with(self.process.1, Vec::new);
        let batch = self.outbox_hashes.div_ceil(board.sharding.shards().min(64));
        // Neighbouring blocks share successors, so a thread takes several in a row.
        let row = match &self.input {
            Input::Own(_, blocks) => (blocks.count() / (16 * threads)).clamp(1, 32),
            Input::Received(_) => 1,
        };
        let starts = std::iter::repeat_with(|| board.next_chunk.fetch_add(row, Ordering::Relaxed));
        for (chunk, turn) in starts.flat_map(|start| start..start + row).zip(1..) {
            let Worker { expansion, fresh, waiting, parcels, recent, states, buffer, .. } = worker;
            let mut found = match &self.input {
                Input::Received(chunks) if let Some(states) = chunks.get(chunk) => *states,
                Input::Own(task, blocks) if blocks.read(chunk, states) => {
                    self.keys.open(states, buffer);
                    with_width!(self.keys.words, |width| self
                        .make(width, *task, states, expansion, parcels))?;
                    let later = self.sift(&mut recent[1], &expansion.successors[1], states);
                    waiting.loose.extend(self.keys.of(later, buffer, watch)?);
                    if waiting.loose.len() >= self.run_keys {
                        waiting.seal(self.block_states);
                    }
                    &expansion.successors[0]
                }
                _ => break,
            };
            if self.bitmap.is_none() && self.arrival == Arrival::Add {
                found = self.sift(&mut recent[0], found, states);
            }
            let keys = self.keys.of(found, buffer, watch)?;
            if let Some(bitmap) = self.bitmap {
                bitmap.absorb(keys, &mut fresh.loose);
            } else {
                board.sharding.route(keys, &mut worker.outboxes);
                self.send(board, me, share, worker, batch)?;
                self.collect(board, me, share, worker)?;
            }
            self.pool(board, &mut worker.fresh);
            if turn % 4 == 0 {
                board.halt.get().map_or_else(|| watch.check(), |&halt| Err(halt))?;
            }
        }
        self.send(board, me, share, worker, 1)?;
        board.senders.fetch_sub(1, Ordering::Release);
        while board.halt.get().is_none() {
            let is_last_look = board.senders.load(Ordering::Acquire) == 0;
            self.collect(board, me, share, worker)?;
            self.pool(board, &mut worker.fresh);
            if is_last_look {
                break;
            }
            std::thread::yield_now();
        }
        let fresh = &mut worker.fresh;
        fresh.loose.append(&mut board.unsorted.lock().unwrap_or_else(PoisonError::into_inner));
        if self.is_last {
            fresh.seal(self.block_states);
        }
        Ok(())
    }

    /// Leaves in `expansion` what the task makes of `states`, but for what other processes own.
    #[inline(never)]
    fn make<W: Width>(
        &self,
        width: W,
        task: Task,
        states: &[u64],
        expansion: &mut Expansion,
        parcels: &mut [Vec<u64>],
    ) -> Result<(), Halt> {
        expansion.successors.iter_mut().for_each(Vec::clear);
        match task {
            Task::Expand => expansion.expand(width, self.tables, states)?,
            Task::FollowTaus => expansion.follow(width, self.tables, states)?,
            Task::Deliver => expansion.close(width, self.tables, states),
        }
        let (rank, processes) = self.process;
        if processes > 1 {
            for state in expansion.successors[0].chunks_exact(width.words()) {
                let process = (u128::from(hash(state)) * processes as u128) >> 64;
                parcels[process as usize].extend_from_slice(state);
            }
            expansion.successors[0].clear();
            std::mem::swap(&mut expansion.successors[0], &mut parcels[rank]);
        }
        Ok(())
    }

    /// Those of `states` that are not recent, in `buffer`.
    fn sift<'b>(&self, recent: &mut Recent, states: &[u64], buffer: &'b mut Vec<u64>) -> &'b [u64] {
        with_width!(self.keys.words, |width| recent.sift(width, states, self.recent_words, buffer));
        buffer
    }

    /// Empties the outboxes that have `least` hashes or more, into their shards or their owners' mail.
    fn send(
        &self,
        board: &Board,
        me: usize,
        share: &mut Share,
        Worker { outboxes, spare, fresh, .. }: &mut Worker,
        least: usize,
    ) -> Result<(), Halt> {
        for (shard, outbox) in outboxes.iter_mut().enumerate().filter(|it| it.1.len() >= least) {
            let owner = board.sharding.worker(shard, board.threads());
            if owner != me {
                let letter = (shard, std::mem::replace(outbox, spare.pop().unwrap_or_default()));
                board.mailboxes[owner].open().push(letter);
            }
        }
        share.absorb_own(outboxes, least, self.arrival, &mut fresh.loose, self.tables.watch)
    }

    /// Takes in what other threads have sent.
    fn collect(
        &self,
        board: &Board,
        me: usize,
        share: &mut Share,
        Worker { outboxes, spare, fresh, .. }: &mut Worker,
    ) -> Result<(), Halt> {
        let arrived = board.mailboxes.get(me).map(|mailbox| std::mem::take(&mut *mailbox.open()));
        for (shard, mut hashes) in arrived.into_iter().flatten() {
            share.absorb(shard, &mut hashes, self.arrival, &mut fresh.loose, self.tables.watch)?;
            spare.extend((spare.len() < outboxes.len()).then_some(hashes));
        }
        Ok(())
    }

    /// Seals fresh keys once this thread and the others have enough between them.
    fn pool(&self, board: &Board, fresh: &mut Pile) {
        // Small portions keep the threads in step, so that a run has all of any neighbours.
        let portions = if board.threads() == 1 { 1 } else { 8 * board.threads() };
        if fresh.loose.len() * portions >= self.run_keys {
            let mut unsorted = board.unsorted.lock().unwrap_or_else(PoisonError::into_inner);
            if unsorted.len() + fresh.loose.len() < self.run_keys {
                unsorted.append(&mut fresh.loose);
            } else {
                std::mem::swap(&mut fresh.loose, &mut unsorted);
                fresh.loose.append(&mut unsorted);
                drop(unsorted);
                fresh.seal(self.block_states);
            }
        }
    }
}

impl Board {
    fn threads(&self) -> usize {
        self.mailboxes.len().max(1)
    }
}

impl Mailbox {
    fn open(&self) -> MutexGuard<'_, Vec<(usize, Vec<u64>)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
