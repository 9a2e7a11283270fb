//! What a program that uses the library holds and calls. Decides nothing itself.

mod checker;
#[cfg(feature = "cluster")]
mod digest;
mod process;
mod script;

#[cfg(test)]
mod tests;

pub use checker::Checker;
pub use process::Process;
pub(crate) use script::Draft;
pub use script::{Assertion, Script};
