//! Chooses what to compose and minimise, and maps a run back. Knows nothing of CSPM.

mod abstraction;
mod candidates;
mod compress;
mod cut;
mod lift;
mod mirrors;
mod pool;
mod reduced;
mod reducer;
mod shelf;

pub(crate) use abstraction::Preserve;
pub(crate) use compress::Compressions;
pub(crate) use mirrors::Mirrors;
pub(crate) use reduced::Reduced;
pub(crate) use reducer::{Brief, Reducer, Workshop};
pub(crate) use shelf::Shelf;
