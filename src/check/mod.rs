//! An assertion to a verdict and a replayed counterexample. Knows nothing of terminals or JSON.
//!
//! The library's public API is here.

mod checker;
mod counterexample;
mod decide;
#[cfg(feature = "cluster")]
mod digest;
mod error;
mod explain;
mod graph;
mod outcome;
mod process;
mod question;
mod replay;
mod script;
mod side;
mod solve;
mod trail;
mod walk;

#[cfg(test)]
mod tests;

pub use checker::Checker;
pub use counterexample::{ComponentState, Counterexample, Fault, Step};
pub use error::{Diagnostic, Error, Location};
pub(crate) use graph::{Minimise, Stopped};
pub(crate) use outcome::Property;
pub use outcome::{Model, Outcome, Verdict};
pub use process::Process;
pub use script::{Assertion, Script};
pub(crate) use script::{Draft, Printed};
pub(crate) use walk::{Choice, Walk};
