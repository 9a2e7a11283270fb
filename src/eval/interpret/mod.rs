//! Runs expressions, patterns and definitions.

pub(in crate::eval) mod builtin;
pub(in crate::eval) mod call;
pub(in crate::eval) mod expr;
mod pattern;
pub(in crate::eval) mod slots;
mod types;
