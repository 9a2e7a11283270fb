//! LTL and CTL over a network. A safety formula becomes a monitor for the ordinary search, any other
//! LTL formula an automaton whose product with the network is searched for a fair cycle, and CTL
//! is decided on the listed graph.
//!
//! Knows nothing of terms: it is only told which events belong to each of a formula's topics.

mod automaton;
mod blind;
mod branching;
mod cycles;
mod fairness;
mod graph;
mod lasso;
mod negation;
mod product;
mod safety;
mod strategy;
mod topics;

pub(crate) use branching::{Branching, Culprit};
pub(crate) use graph::{Finding, Observed};
pub(crate) use product::Product;
pub(crate) use safety::monitor;
pub(crate) use strategy::Strategy;
pub(crate) use topics::Topics;
