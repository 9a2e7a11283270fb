//! One round: threads turn a list of states into successors, and each takes in those that it owns.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::bitmap::Bitmap;
use super::expand::{Expansion, Tables};
use super::store::{Arrival, Sharding, Share, Store};
use crate::limits::Halt;
use crate::network::{Width, hash, with_width};

/// What a round makes of each state that it is given.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Task {
    Expand,
    FollowTaus,
    /// The state itself.
    Deliver,
    /// The same, for states that were sent to this process because it owns them.
    Receive,
}

impl Task {
    pub(super) fn has_successors(self) -> bool {
        matches!(self, Task::Expand | Task::FollowTaus)
    }
}

/// A thread's buffers, which outlast the round.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Worker {
    pub(super) expansion: Expansion,
    /// The states that the store reported.
    pub(super) fresh: Vec<u64>,
    /// States for each process, then for each thread of this one.
    pub(super) outboxes: Vec<Vec<u64>>,
}

pub(super) struct Round<'a> {
    pub(super) tables: Tables<'a>,
    pub(super) task: Task,
    pub(super) arrival: Arrival,
    /// What takes the store's place, if anything. Every thread may add any state to it.
    pub(super) bitmap: Option<&'a Bitmap>,
    /// A thread takes about this many words of input at a time.
    pub(super) chunk_words: usize,
    /// This process's rank, and how many there are.
    pub(super) process: (usize, usize),
}

/// What the threads of a round share.
struct Board<'a> {
    chunks: smallvec::SmallVec<[&'a [u64]; 2]>,
    next_chunk: AtomicUsize,
    /// Threads that may still send.
    senders: AtomicUsize,
    mailboxes: Vec<Mailbox>,
    halt: std::sync::OnceLock<Halt>,
    sharding: Sharding,
}

#[derive(Default)]
#[repr(align(128))]
struct Mailbox(Mutex<Vec<Vec<u64>>>);

/// The process that owns a hash. It goes by the low bits, since the high ones pick the slot.
#[inline(always)]
fn process_of(hash: u64, processes: usize) -> usize {
    ((u64::from((hash >> 8) as u16) * processes as u64) >> 16) as usize
}

impl Round<'_> {
    pub(super) fn run(
        &self,
        input: &[&[u64]],
        store: &mut Store,
        workers: &mut [Worker],
    ) -> Result<(), Halt> {
        let words = self.tables.kernel.packing.words;
        let per_chunk =
            if self.task.has_successors() { self.chunk_words } else { 8 * self.chunk_words };
        let board = Board {
            chunks: input
                .iter()
                .flat_map(|states| states.chunks(per_chunk.div_ceil(words) * words))
                .collect(),
            next_chunk: AtomicUsize::new(0),
            senders: AtomicUsize::new(workers.len()),
            mailboxes: workers
                .iter()
                .skip(usize::from(workers.len() == 1))
                .map(|_| Mailbox::default())
                .collect(),
            halt: std::sync::OnceLock::new(),
            sharding: store.sharding,
        };
        let mut jobs = store.divide(workers.len()).zip(workers).enumerate().map(
            |(me, (mut share, worker))| {
                let board = &board;
                move || {
                    let result =
                        with_width!(words, |width| self.work(width, board, me, &mut share, worker));
                    if let Err(halt) = result {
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

    fn work<W: Width>(
        &self,
        width: W,
        board: &Board,
        me: usize,
        share: &mut Share,
        worker: &mut Worker,
    ) -> Result<(), Halt> {
        let Worker { expansion, fresh, outboxes } = worker;
        let (threads, processes) = (board.mailboxes.len().max(1), self.process.1);
        outboxes.resize_with(outboxes.len().max(processes + threads), Vec::new);
        let mut absorb = |states: &[u64]| match self.bitmap {
            Some(bitmap) => {
                bitmap.absorb(states, fresh);
                Ok(())
            }
            None => share.absorb(width, states, self.arrival, fresh, self.tables.watch),
        };
        // Emptied buffers, to send the next states in.
        let mut spare = Vec::new();
        for turn in 1.. {
            let chunk = board.chunks.get(board.next_chunk.fetch_add(1, Ordering::Relaxed));
            let states = match (chunk, self.task) {
                (None, _) => break,
                (Some(states), Task::Deliver | Task::Receive) => states,
                (Some(states), task) => {
                    expansion.successors[0].clear();
                    match task {
                        Task::Expand => expansion.expand(width, self.tables, states),
                        _ => expansion.follow(width, self.tables, states),
                    }?;
                    &expansion.successors[0][..]
                }
            };
            if (threads == 1 || self.bitmap.is_some())
                && (processes == 1 || self.task == Task::Receive)
            {
                absorb(states)?;
            } else {
                self.route(width, board, threads, states, outboxes);
                for (thread, outbox) in outboxes[processes..][..threads].iter_mut().enumerate() {
                    if thread == me {
                        absorb(outbox)?;
                        outbox.clear();
                    } else if outbox.len() >= 8 * self.chunk_words {
                        board.post(
                            thread,
                            std::mem::replace(outbox, spare.pop().unwrap_or_default()),
                        );
                    }
                }
                board.collect(me, &mut absorb, &mut spare)?;
            }
            if turn % 4 == 0 {
                board.halt.get().map_or_else(|| self.tables.watch.check(), |&halt| Err(halt))?;
            }
        }
        for (thread, outbox) in outboxes[processes..][..threads].iter_mut().enumerate() {
            if !outbox.is_empty() {
                board.post(thread, std::mem::take(outbox));
            }
        }
        board.senders.fetch_sub(1, Ordering::Release);
        while board.halt.get().is_none() {
            let is_last_look = board.senders.load(Ordering::Acquire) == 0;
            board.collect(me, &mut absorb, &mut spare)?;
            if is_last_look {
                break;
            }
            std::thread::yield_now();
        }
        Ok(())
    }

    fn route<W: Width>(
        &self,
        width: W,
        board: &Board,
        threads: usize,
        states: &[u64],
        outboxes: &mut [Vec<u64>],
    ) {
        let ((rank, processes), sharding) = (self.process, board.sharding);
        for state in states.chunks_exact(width.words()) {
            let hash = hash(state);
            let (process, thread) = (process_of(hash, processes), sharding.worker(hash, threads));
            let outbox =
                std::hint::select_unpredictable(process == rank, processes + thread, process);
            outboxes[outbox].extend_from_slice(state);
        }
    }
}

impl Board<'_> {
    fn post(&self, thread: usize, states: Vec<u64>) {
        self.mailboxes[thread]
            .0
            .lock()
            .unwrap_or_else(|poisoned| poisoned.into_inner())
            .push(states);
    }

    fn collect(
        &self,
        me: usize,
        absorb: &mut impl FnMut(&[u64]) -> Result<(), Halt>,
        spare: &mut Vec<Vec<u64>>,
    ) -> Result<(), Halt> {
        let Some(Mailbox(mailbox)) = self.mailboxes.get(me) else { return Ok(()) };
        let arrived =
            std::mem::take(&mut *mailbox.lock().unwrap_or_else(|poisoned| poisoned.into_inner()));
        for mut states in arrived {
            absorb(&states)?;
            states.clear();
            spare.extend((spare.len() < 4 * self.mailboxes.len()).then_some(states));
        }
        Ok(())
    }
}
