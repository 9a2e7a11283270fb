//! A process as small explicit components and the rules by which they move together.
//!
//! A global state is a few machine words. Knows nothing of specifications.

mod compile;
mod dense;
mod explorer;
mod kernel;
mod layout;
mod leaf;
mod model;
mod partners;
mod plan;
mod run;
mod size;
mod sparse;
mod wiring;

pub(crate) use compile::{Compressed, Compressor};
pub(crate) use explorer::Explorer;
pub(crate) use kernel::{Kernel, Scratch};
pub(crate) use layout::{AnyWidth, FixedWidth, Width, hash, with_width};
pub(crate) use model::{Chase, Component, ComponentId, Effect, Graph, Network, Rule, System};
pub(crate) use plan::Compiled;
pub(crate) use run::{End, Key, Run, Step};
pub(crate) use wiring::events_of;
