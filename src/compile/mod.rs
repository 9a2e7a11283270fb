//! Takes a state apart into a network, grows that network, and reads its states back as terms.

mod compiler;
mod leaf;
mod plan;
mod size;
mod wiring;

pub(crate) use compiler::{Compressed, Compressor};
pub(crate) use plan::Compiled;
pub(crate) use wiring::events_of;
