//! Lazy evaluation. Builds process terms and numbers events, but knows no transition.
//!
//! Its three parts are all methods of one [`Machine`]: `value` has the values and what is done to
//! them, `interpret` runs expressions, and `term` builds what processes evaluate to.

mod error;
mod interpret;
mod machine;
mod term;
mod value;

#[cfg(test)]
mod tests;

pub(crate) use error::EvalError;
pub(crate) use interpret::slots::Code;
pub(crate) use machine::Machine;
pub(crate) use term::events::{Alphabet, ERROR, Events, TICK};
pub(crate) use term::names::Respelling;
pub(crate) use term::{
    Buffer, ExternalId, Op, OpId, Operands, Order, Synchronisation, Term, TermId, Watchdog,
};
