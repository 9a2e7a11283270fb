//! The command line, run as a user runs it.

mod calls;
mod cases;
mod diagnostics;
mod explanations;
mod explore;
mod fdr;
mod foreign_graphs;
mod graphs;
mod json;
mod liveness;
mod models;
#[cfg(target_os = "linux")]
mod streams;
mod support;
