//! A process as small explicit components and the rules by which they move together.
//!
//! A global state is a few machine words. Knows nothing of terms or of specifications.

mod cells;
mod chase;
mod cycles;
mod dense;
mod explorer;
mod kernel;
mod model;
mod packing;
mod partners;
mod run;
mod sparse;

pub(crate) use explorer::Explorer;
pub(crate) use kernel::{Kernel, Scope, Scratch};
pub(crate) use model::{
    Chase, Class, Component, ComponentId, Effect, Graph, Network, Rule, RuleId, System,
};
pub(crate) use packing::{AnyWidth, Field, FixedWidth, Packing, Width, hash, with_width};
pub(crate) use run::{End, Firing, Key, Run};
