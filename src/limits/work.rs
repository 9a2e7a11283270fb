//! A count of work done, from which every budget is drawn.
//!
//! Budgets never look at the clock or at free memory, so every run, at any thread count and in
//! every process of a cluster, makes the same plan. A unit is roughly one edge visited.

use std::cell::Cell;

use super::{Halt, Limits, Thresholds, Watch};

/// Units between two looks at the [`Watch`].
const POLL_INTERVAL: u64 = 8192;

pub(crate) struct Work {
    pub(crate) watch: Watch,
    pub(crate) thresholds: Thresholds,
    /// At least one.
    pub(crate) threads: usize,
    done: Cell<u64>,
    /// The count at which the innermost budget ends.
    allowed: Cell<u64>,
    next_poll: Cell<u64>,
}

impl Work {
    pub(crate) fn new(limits: Limits) -> Self {
        Self {
            thresholds: limits.thresholds,
            threads: limits.threads.max(1),
            watch: Watch::new(limits),
            done: Cell::new(0),
            allowed: Cell::new(u64::MAX),
            next_poll: Cell::new(0),
        }
    }

    pub(crate) fn done(&self) -> u64 {
        self.done.get()
    }

    /// What is left of the innermost budget.
    pub(crate) fn left(&self) -> u64 {
        self.allowed.get().saturating_sub(self.done())
    }

    #[inline]
    pub(crate) fn spend(&self, units: u64) -> Result<(), Halt> {
        self.done.set(self.done().saturating_add(units));
        if self.done() < self.next_poll.get() { Ok(()) } else { self.poll() }
    }

    #[cold]
    fn poll(&self) -> Result<(), Halt> {
        self.watch.check()?;
        if self.done() > self.allowed.get() {
            return Err(Halt::Budget);
        }
        self.next_poll.set(self.done().saturating_add(POLL_INTERVAL.min(self.left())));
        Ok(())
    }

    /// Runs a job that must not be left half done for want of budget.
    pub(crate) fn unbudgeted<T>(&self, job: impl FnOnce() -> T) -> T {
        let outer = self.allowed.replace(u64::MAX);
        let result = job();
        self.allowed.set(outer);
        self.next_poll.set(self.next_poll.get().min(outer));
        result
    }

    /// Runs a job that has budgets of its own, and leaves the current one as it was.
    pub(crate) fn aside<T>(&self, job: impl FnOnce() -> T) -> T {
        let before = self.done();
        let result = self.unbudgeted(job);
        self.allowed.set(self.allowed.get().saturating_add(self.done() - before));
        result
    }

    /// Runs a job whose work has been counted already.
    pub(crate) fn uncounted<T>(&self, job: impl FnOnce() -> T) -> T {
        let before = self.done();
        let result = self.unbudgeted(job);
        self.done.set(before);
        self.next_poll.set(before);
        result
    }

    /// Runs `job`, or gives `None` once it has spent more than `budget`.
    pub(crate) fn within<T>(
        &self,
        budget: u64,
        job: impl FnOnce() -> Result<T, Halt>,
    ) -> Result<Option<T>, Halt> {
        let (outer, own) = (self.allowed.get(), self.done().saturating_add(budget));
        self.allowed.set(own.min(outer));
        self.next_poll.set(self.next_poll.get().min(own));
        let result = job();
        self.allowed.set(outer);
        match result {
            Err(Halt::Budget) if own < outer || outer == u64::MAX => Ok(None),
            other => other.map(Some),
        }
    }
}

impl crate::lts::Meter for &Work {
    type Stop = Halt;

    fn spend(&mut self, units: u64) -> Result<(), Halt> {
        // A step of a minimisation misses the cache more often than one of a search.
        Work::spend(self, 3 * units)
    }

    fn tuning(&self) -> crate::lts::Tuning {
        let Thresholds { peeled_share, states_per_thread, .. } = self.thresholds;
        crate::lts::Tuning { peeled_share, threads: self.threads, states_per_thread }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spin(work: &Work) -> Result<(), Halt> {
        loop {
            work.spend(1)?;
        }
    }

    #[test]
    fn a_budget_ends_its_own_job_and_no_other() {
        let work = Work::new(Limits::default());
        let outer = work.within(100, || work.within(10, || spin(&work)));
        assert_eq!((outer, work.done()), (Ok(Some(None)), 11));
    }

    #[test]
    fn an_outer_budget_passes_through_an_inner_one() {
        let work = Work::new(Limits::default());
        assert_eq!(work.within(10, || work.within(100, || spin(&work))), Ok(None));
    }

    #[test]
    fn a_budget_does_not_swallow_a_cancellation() {
        let limits = Limits::default();
        limits.cancel.cancel();
        let work = Work::new(limits);
        assert_eq!(work.within(10, || spin(&work)), Err(Halt::Cancelled));
    }
}
