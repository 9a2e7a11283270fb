//! Values and lazy evaluation. Builds process terms and numbers events, but knows no transition.

mod builtin;
mod call;
mod canonical;
mod compare;
mod dots;
mod events;
mod expr;
mod fault;
mod intern;
mod layout;
mod machine;
mod operators;
mod pattern;
mod precedence;
mod prefix;
mod process_builtin;
mod sequence;
mod set;
mod set_algebra;
mod set_listing;
mod show;
mod term;
mod types;
mod value;

#[cfg(test)]
mod tests;

pub(crate) use events::{Alphabet, ERROR, Events, TICK};
pub(crate) use fault::Fault;
pub(crate) use layout::Code;
pub(crate) use machine::Machine;
pub(crate) use term::{Buffer, Op, OpId, Operands, Order, Synchronisation, Term, TermId, Watchdog};
