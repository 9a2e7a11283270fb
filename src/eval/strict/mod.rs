//! Compiled, strict evaluation on the numbers of values.
//!
//! Each definition and prefix is compiled once, when it is first run, to a tree of operations on
//! registers. A register holds a value's number, so values are copied, compared and hashed as
//! words. What does not depend on the state is worked out once, and what depends on little of it
//! is remembered. A state that is a choice of prefixes is a *point* in the program with a few such
//! numbers, and its successors are found without building a term.
//!
//! Strictness changes no result, because it only ever succeeds or gives up. If all the parts of an
//! expression have finite values, laziness would give the same. On an error, an endless value or
//! too much work, the expression or the state is left to the interpreter, which so remains the one
//! definition of what is needed, and of every error's text and place.

mod builtin;
mod comprehension;
mod host;
mod identity;
mod lower;
mod lower_process;
mod menu;
mod node;
mod pattern;
mod recall;
mod run;
mod states;

pub(in crate::eval) use host::Tables;
pub(in crate::eval) use node::Bodies;
pub(crate) use states::{Offer, Offers, States};
