//! Takes a state apart into a network, grows that network, and reads its states back as terms.

mod chase;
mod compiler;
mod compression;
mod explore;
mod leaf;
mod legend;
mod plan;
mod shape;
mod size;
mod summary;
mod wiring;

pub(crate) use compression::{Compressed, Compressor, Hints};
pub(crate) use legend::Legend;
pub(crate) use plan::Compiled;
pub(crate) use summary::Summary;
pub(crate) use wiring::events_of;
