//! What ends a job early: the user's limits on time and memory, and our own budgets of work.

mod cgroup;
mod memory;
mod sort;
mod thresholds;
mod trim;
mod watch;
mod work;

pub(crate) use sort::try_sort;
pub(crate) use thresholds::Thresholds;
pub(crate) use trim::release_freed_memory;
pub(crate) use watch::{Activity, Limits, Pace, Restart, Watch};
pub use watch::{Cancel, Phase, Progress};
pub(crate) use work::Work;

/// Why a job stopped before its answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Halt {
    /// A budget set by [`Work::within`] ran out. It never reaches the user.
    Budget,
    Time,
    Memory,
    Cancelled,
    /// Another process of the cluster stopped.
    #[cfg_attr(not(feature = "cluster"), expect(dead_code))]
    Peer,
}
