//! A refinement checker for CSP that reads FDR's CSPM scripts.
//!
//! Load a [`Script`], give its assertions or processes to a [`Checker`], and read the [`Outcome`]:
//! a proof for the bounded model, or a [`Counterexample`] with the fewest visible events.
//!
//! ```
//! use tracefine::{Checker, Fault, Model, Script, Verdict};
//!
//! let script = Script::from_text("buffers.csp", "
//!     channel in, mid, out : {0, 1}
//!     Cell(from, to) = from?x -> to!x -> Cell(from, to)
//!     One = Cell(in, out)
//!     Two = (Cell(in, mid) [| {| mid |} |] Cell(mid, out)) \\ {| mid |}
//! ")?;
//! let (one, two) = (script.process("One")?, script.process("Two")?);
//! let checker = Checker::new();
//!
//! assert_eq!(checker.refines(&one, &two, Model::Traces).verdict, Verdict::Pass);
//!
//! let found = checker.refines(&two, &one, Model::Traces).counterexample.unwrap();
//! assert_eq!(found.trace, ["in.0", "in.0"]);
//! assert!(matches!(found.fault, Fault::Trace { allowed, .. } if allowed == ["out.0"]));
//! assert_eq!(found.steps[1].event.as_deref(), Some("mid.0"));
//! assert_eq!(found.components, ["Cell(in, mid)", "Cell(mid, out)"]);
//! # Ok::<(), tracefine::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Print a result, or keep it as a snapshot | `Display` on [`Outcome`], [`Counterexample`] and [`Error`] |
//! | Pass it on | serde's `Serialize`, in the shape of `--format json`, or [`html_report`] |
//! | Check a temporal formula | [`Script::assertion`], or for any process [`Checker::ltl`] and [`Checker::ctl`] |
//! | Build a process in code | [Its operators](Process#composition), such as [`Process::hide`] |
//! | Check Rust code against a specification | [`StateMachine`] |
//! | Step through a process, or list it | [`Checker::stepper`], [`Checker::list`] |
//! | Check events as they arrive | [`Checker::monitor`] |
//!
//! The default feature `cluster` lets the command line search on several machines. A program
//! that only uses the library can turn it off.

mod api;
mod choices;
mod cli;
#[cfg(feature = "cluster")]
mod cluster;
mod compile;
mod decide;
mod eval;
mod explain;
mod index;
mod limits;
mod lsp;
mod lts;
mod network;
mod outcome;
mod pages;
mod prefetch;
mod process;
mod reduce;
mod report;
mod search;
mod stack;
mod symmetry;
mod syntax;
mod temporal;
#[cfg(test)]
mod testing;
mod threads;
mod types;

pub use api::{
    Assertion, Checker, Observation, Process, Script, StateMachine, Stepper, Successors,
    TraceMonitor, Transition, TransitionSystem,
};
pub use cli::run_command_line;
pub use limits::{Cancel, Phase, Progress};
#[cfg(fuzzing)]
#[doc(hidden)]
pub use lsp::fuzz_language_server;
pub use outcome::{
    ComponentState, Counterexample, Diagnostic, Error, Fault, Location, Model, Outcome, Step,
    Verdict,
};
pub use report::html::html_report;
