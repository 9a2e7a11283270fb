//! Replays a run on the firing rules, and tells of it in the names of the source.

mod narrate;
mod replay;
mod trail;
mod walk;

pub(crate) use replay::{Evidence, Replay};
pub(crate) use trail::confirm;
pub(crate) use walk::{Choice, Walk, names, state_error};
