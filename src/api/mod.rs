//! What a program that uses the library holds and calls. Decides nothing itself.

mod checker;
mod compose;
#[cfg(feature = "cluster")]
mod digest;
mod divide;
mod evaluation;
mod for_any;
mod formula;
mod machine;
mod monitor;
mod notebook;
mod pair;
mod process;
mod script;
mod stepper;

#[cfg(test)]
mod tests;

pub use checker::Checker;
pub(crate) use for_any::Generic;
pub use machine::{StateMachine, Successors};
pub use monitor::{Observation, TraceMonitor};
pub(crate) use pair::Pair;
pub use process::Process;
pub(crate) use script::Draft;
pub use script::{Assertion, Script};
pub use stepper::{Stepper, Transition, TransitionSystem};
