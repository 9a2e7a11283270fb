//! The clock, the memory meter and the progress of one assertion, shared by its threads.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use super::{Halt, Thresholds, memory};

/// Reading the resident size costs a system call, so it is done no more often than this.
const MEMORY_INTERVAL: Duration = Duration::from_millis(4);

/// Stops a check from another thread, or from a signal handler. Clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// A flag that is not yet raised.
    pub fn new() -> Self {
        Self::default()
    }

    /// Ends every check that holds this flag, as unknown.
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// What a check is busy with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Evaluating the script and building the network of components.
    #[default]
    Compiling,
    /// Composing and minimising groups of components.
    Reducing,
    /// Searching the state space.
    Searching,
    /// Rebuilding and replaying a counterexample.
    Explaining,
}

/// A report on a check that is under way.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Progress {
    /// What it is busy with.
    pub phase: Phase,
    /// States that the current search has stored.
    pub states: u64,
    /// The length of the traces that it is now trying.
    pub depth: u64,
    /// Bytes that the whole process holds.
    pub memory: u64,
    /// Time since the check began.
    pub elapsed: Duration,
    /// How often the search has begun again, as it does on a smaller network. Each time, `states`
    /// and `depth` count from nothing.
    pub restarts: u32,
}

/// What a [`Progress`] leaves unsaid.
#[derive(Default)]
pub(crate) struct Activity {
    /// The component or group at hand, unless it is the whole.
    pub(crate) part: Option<String>,
    /// Whether that is being minimised, and not listed.
    pub(crate) is_minimising: bool,
    /// Why the search last began again.
    pub(crate) restart: Option<Restart>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Restart {
    Reduced,
    /// With one state for all those that a symmetry makes alike.
    Symmetric,
    /// A component has become whole or too large for its field, or has shown the first tau.
    Repacked,
    /// A growing component has done what its reduced context did not allow for.
    Unreduced,
    /// For a shorter counterexample, with nothing hidden.
    Shortening,
}

pub(crate) type Observer = Arc<dyn Fn(&Progress, &Activity) + Send + Sync>;

#[derive(Clone, Default)]
pub(crate) struct Limits {
    pub(crate) time: Option<Duration>,
    /// How much of that time earlier checks of the same question have taken.
    pub(crate) spent: Duration,
    pub(crate) memory: Option<u64>,
    pub(crate) cancel: Cancel,
    pub(crate) observer: Option<Observer>,
    pub(crate) threads: usize,
    pub(crate) thresholds: Thresholds,
}

/// Lets a tight loop, on any thread, look at the limits every few thousand steps.
#[derive(Default)]
pub(crate) struct Pace(usize);

impl Pace {
    const INTERVAL: usize = 4096;

    #[inline(always)]
    pub(crate) fn step(&mut self, watch: &Watch) -> Result<(), Halt> {
        self.steps(1, watch)
    }

    #[inline(always)]
    pub(crate) fn steps(&mut self, steps: usize, watch: &Watch) -> Result<(), Halt> {
        self.0 += steps;
        if self.0 < Self::INTERVAL {
            return Ok(());
        }
        self.0 = 0;
        watch.check()
    }
}

pub(crate) struct Watch {
    limits: Limits,
    created: Instant,
    /// Nanoseconds from then to the start of the current job.
    start: AtomicU64,
    /// What the process held before: its host's data, or pages that the allocator has kept.
    baseline: AtomicU64,
    /// Asking the system takes longer than a small check, so it waits until memory is first read.
    memory_limit: OnceLock<u64>,
    /// Nanoseconds from `start` to the next look at memory.
    next_look: AtomicU64,
    /// What the next doubling of the evaluator's tables would take.
    headroom: AtomicU64,
    /// The figures so far; their `elapsed` is that of the last report.
    progress: Mutex<(Progress, Activity)>,
    is_timed: AtomicBool,
    is_overlooking: AtomicBool,
}

impl Watch {
    pub(crate) fn new(limits: Limits) -> Self {
        Self {
            limits,
            created: Instant::now(),
            start: AtomicU64::new(0),
            baseline: AtomicU64::new(memory::resident()),
            memory_limit: OnceLock::new(),
            next_look: AtomicU64::new(MEMORY_INTERVAL.as_nanos() as u64),
            headroom: AtomicU64::new(0),
            progress: Mutex::default(),
            is_timed: AtomicBool::new(true),
            is_overlooking: AtomicBool::new(false),
        }
    }

    pub(crate) fn elapsed(&self) -> Duration {
        self.created.elapsed().saturating_sub(Duration::from_nanos(self.start.load(Relaxed)))
    }

    /// Begins another job, whose time and memory count from now.
    pub(crate) fn restart(&self) {
        self.start.store(self.created.elapsed().as_nanos() as u64, Relaxed);
        self.baseline.store(memory::resident(), Relaxed);
        self.next_look.store(MEMORY_INTERVAL.as_nanos() as u64, Relaxed);
    }

    pub(crate) fn time_limit(&self) -> Option<Duration> {
        self.limits.time
    }

    /// For when a person sets the pace.
    pub(crate) fn stop_timing(&self) {
        self.is_timed.store(false, Relaxed);
    }

    /// For a job with a small budget of its own, which tells why a limit was reached.
    pub(crate) fn overlooking_limits<T>(&self, job: impl FnOnce() -> T) -> T {
        self.is_overlooking.store(true, Relaxed);
        let result = job();
        self.is_overlooking.store(false, Relaxed);
        result
    }

    pub(crate) fn memory_limit(&self) -> u64 {
        *self.memory_limit.get_or_init(|| {
            let held = memory::resident().saturating_sub(self.baseline.load(Relaxed));
            memory::spare().saturating_add(held).min(self.limits.memory.unwrap_or(u64::MAX))
        })
    }

    #[inline(never)]
    pub(crate) fn check(&self) -> Result<(), Halt> {
        if self.is_overlooking.load(Relaxed) {
            return Ok(());
        } else if self.limits.cancel.is_cancelled() {
            return Err(Halt::Cancelled);
        }
        let elapsed = self.elapsed();
        if self.limits.time.is_some_and(|limit| {
            elapsed + self.limits.spent >= limit && self.is_timed.load(Relaxed)
        }) {
            return Err(Halt::Time);
        }
        let is_hasty = self.limits.observer.is_some()
            && self.limits.thresholds.progress_interval < MEMORY_INTERVAL;
        if (elapsed.as_nanos() as u64) < self.next_look.load(Relaxed) && !is_hasty {
            return Ok(());
        }
        self.next_look.store((elapsed + MEMORY_INTERVAL).as_nanos() as u64, Relaxed);
        let resident = memory::resident();
        self.report(elapsed, resident);
        self.fits(resident, self.headroom.load(Relaxed))
    }

    /// Asks before one large allocation, which the meter would see too late.
    pub(crate) fn reserve(&self, bytes: usize) -> Result<(), Halt> {
        if bytes < 1 << 20 { Ok(()) } else { self.fits(memory::resident(), bytes as u64) }
    }

    pub(crate) fn keep_free(&self, bytes: usize) {
        self.headroom.store(bytes as u64, Relaxed);
    }

    fn fits(&self, resident: u64, more: u64) -> Result<(), Halt> {
        let needed = resident.saturating_sub(self.baseline.load(Relaxed)).saturating_add(more);
        if needed > self.memory_limit() { Err(Halt::Memory) } else { Ok(()) }
    }

    fn tell(&self, change: impl FnOnce(&mut Progress, &mut Activity)) {
        if let Ok((progress, activity)) = self.progress.lock().as_deref_mut() {
            change(progress, activity);
        }
    }

    pub(crate) fn enter(&self, phase: Phase) {
        self.tell(|progress, activity| (progress.phase, activity.part) = (phase, None));
    }

    pub(crate) fn phase(&self) -> Phase {
        self.progress.lock().map_or(Phase::default(), |told| told.0.phase)
    }

    /// Tells which part is now being listed. It is named only if someone is looking.
    pub(crate) fn turn_to(&self, name: impl FnOnce() -> String) {
        if let Some(name) = self.limits.observer.is_some().then(name) {
            self.tell(|_, activity| (activity.part, activity.is_minimising) = (Some(name), false));
        }
    }

    pub(crate) fn minimising(&self) {
        self.tell(|_, activity| activity.is_minimising = true);
    }

    pub(crate) fn searching_again(&self, why: Restart) {
        self.tell(|progress, activity| {
            (progress.states, progress.depth, activity.restart) = (0, 0, Some(why));
            progress.restarts += 1;
        });
    }

    pub(crate) fn searched(&self, states: u64, depth: u64) {
        self.tell(|progress, _| (progress.states, progress.depth) = (states, depth));
    }

    fn report(&self, elapsed: Duration, memory: u64) {
        let Some(observer) = &self.limits.observer else { return };
        self.tell(|progress, activity| {
            if elapsed >= progress.elapsed + self.limits.thresholds.progress_interval {
                (progress.elapsed, progress.memory) = (elapsed, memory);
                observer(progress, activity);
            }
        });
    }
}
