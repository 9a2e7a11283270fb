//! Lazy evaluation. Builds process terms and numbers events, but knows no transition.
//!
//! Its parts all work on one [`Machine`]: `value` has the values and what is done to them,
//! `interpret` runs expressions lazily, `term` builds what processes evaluate to, and `strict`
//! compiles and runs whatever needs neither laziness nor terms.

mod error;
mod interpret;
mod machine;
mod scrutiny;
mod strict;
mod term;
mod value;

#[cfg(test)]
mod tests;

pub(crate) use error::EvalError;
pub(crate) use interpret::slots::Code;
pub(crate) use machine::Machine;
pub(crate) use scrutiny::{Held, Usage};
pub(crate) use strict::{Offer, Offers, States};
pub(crate) use term::events::{Alphabet, ERROR, Events, TICK};
pub(crate) use term::holders::Holders;
pub(crate) use term::lexicon::{Atom, Lexicon, Sort, Token};
pub(crate) use term::names::{Respelling, stems};
pub(crate) use term::places::Flow;
pub(crate) use term::spelled::Declared;
pub(crate) use term::{
    Buffer, ExternalId, Op, OpId, Operands, Order, Synchronisation, Term, TermId, Watchdog,
};
pub(crate) use value::quote::Bindings;
