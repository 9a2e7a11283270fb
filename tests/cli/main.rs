//! The command line, run as a user runs it.

mod calls;
mod cases;
mod causes;
mod diagnostics;
mod doubts;
mod explanations;
mod explore;
mod fdr;
mod foreign_graphs;
mod graphs;
mod json;
mod liveness;
mod models;
mod repl;
mod states;
#[cfg(target_os = "linux")]
mod streams;
mod support;
mod watch;
