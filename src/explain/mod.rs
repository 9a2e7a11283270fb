//! Replays a run on the firing rules, and tells of it in the names of the source.

mod divide;
mod judge;
mod naming;
mod narrate;
mod observe;
mod replay;
mod survey;
mod temporal;
mod trail;
mod waits;
mod walk;

pub(crate) use divide::divide;
#[cfg(test)]
pub(crate) use judge::{Judgement, Truth, Word};
pub(crate) use naming::Naming;
pub(crate) use replay::{Evidence, Replay};
#[cfg(test)]
pub(crate) use survey::Survey;
pub(crate) use temporal::Temporal;
pub(crate) use trail::confirm;
pub(crate) use walk::{Choice, Components, Stages, Walk, names, state_error};
