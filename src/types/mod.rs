//! Resolves names and infers types. Knows nothing of values.

mod builtin;
pub(crate) mod program;

pub(crate) use builtin::{Builtin, Compression};
