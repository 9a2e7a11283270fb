//! Explicit graphs in flat arrays, their normal forms and bisimulations. Knows nothing of CSPM.

mod acceptances;
mod aut;
mod bisimulation;
mod divergence;
mod dot;
mod graph;
mod meter;
mod normal;
mod partition;
mod rows;
mod sightings;
mod signatures;
mod slices;
mod sources;
#[cfg(test)]
mod testing;

pub(crate) use acceptances::minimal_sets;
pub(crate) use aut::label::{Action, Dialect, multi_action, split_outside_brackets};
pub(crate) use aut::{Aut, WriteAutError, read_aut, write_aut};
pub(crate) use bisimulation::{Bisimulation, quotient};
pub(crate) use divergence::{divergent, tau_components, tau_lasso};
pub(crate) use dot::{Legend, write_dot};
pub(crate) use graph::{Edge, Label, Lts, State};
pub(crate) use meter::{Meter, Tuning};
pub(crate) use normal::{NormalForm, normal_form};
pub(crate) use rows::Rows;
pub(crate) use sources::Sources;
#[cfg(test)]
use testing::Unmetered;
