//! Chooses what to compose and minimise, and maps a run back. Knows nothing of CSPM.

mod abstraction;
mod candidates;
mod compress;
mod lift;
mod pool;
mod reducer;

pub(crate) use abstraction::Preserve;
pub(crate) use compress::Compressions;
pub(crate) use reducer::{Reduced, Reducer};
