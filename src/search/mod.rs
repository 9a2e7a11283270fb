//! The breadth-first search of an implementation against a specification's monitor.
//!
//! Knows nothing of CSPM or of output.

mod dive;
mod divergence;
mod ending;
mod expand;
mod growth;
mod levels;
mod log;
mod monitor;
mod normalise;
mod peers;
mod rebuild;
mod round;
mod shorten;
mod slices;
mod store;
mod unwind;
mod vary;
mod views;

pub(crate) use ending::{Checks, Ending, Proof};
pub(crate) use expand::{Passed, Violation};
pub(crate) use levels::{Counts, Resources, Search, Systems};
pub(crate) use monitor::{FORBIDDEN, IGNORED, Monitor, Node, Offers};
pub(crate) use normalise::{Demands, Growth, Specification, Until};
pub(crate) use peers::{Alone, Peers};
pub(crate) use rebuild::Witness;
pub(crate) use vary::Spelling;
