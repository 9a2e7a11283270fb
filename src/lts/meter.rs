//! Counting work, so that a caller can give up on a job that costs too much.

/// Told of work done, in units of roughly one edge visited, every few thousand units and at the
/// end. An `Err` abandons the job.
pub(crate) trait Meter {
    type Stop;

    fn spend(&mut self, work: u64) -> Result<(), Self::Stop>;

    fn tuning(&self) -> Tuning;
}

/// The thresholds that a minimisation goes by.
#[derive(Clone, Copy)]
pub(crate) struct Tuning {
    pub(crate) peeled_share: usize,
    pub(crate) threads: usize,
    pub(crate) states_per_thread: usize,
}

/// Gathers small amounts of work into batches for a meter.
pub(super) struct Tally<'a, M> {
    meter: &'a mut M,
    unreported: u64,
}

impl<'a, M: Meter> Tally<'a, M> {
    const BATCH: u64 = 4096;

    /// Runs `job`, and reports all its work to `meter`.
    pub(super) fn run<T>(
        meter: &'a mut M,
        job: impl FnOnce(&mut Self) -> Result<T, M::Stop>,
    ) -> Result<T, M::Stop> {
        let mut tally = Self { meter, unreported: 0 };
        let result = job(&mut tally)?;
        tally.meter.spend(tally.unreported)?;
        Ok(result)
    }

    pub(super) fn tuning(&self) -> Tuning {
        self.meter.tuning()
    }

    #[inline]
    pub(super) fn add(&mut self, work: usize) -> Result<(), M::Stop> {
        self.unreported += work as u64;
        if self.unreported < Self::BATCH {
            return Ok(());
        }
        self.meter.spend(std::mem::take(&mut self.unreported))
    }
}
