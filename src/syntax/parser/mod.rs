//! Tokens to a tree. `grammar/cspm.ebnf` is the grammar.
//!
//! A parser commits once it has seen its first token, and reports a `Failure` from then on. Only a
//! pattern that may turn out to be an expression, and a Boolean `assert not`, are read twice, and
//! neither holds another such place, so time is linear.

mod annotation;
mod assertion;
mod block;
mod combinator;
mod declaration;
mod error;
mod expression;
mod formula;
mod input;
mod operand;
mod pattern;
mod precedence;
mod process;
mod salvage;
mod slips;

use nom::Parser;
use nom::sequence::terminated;

pub(super) use annotation::check_annotations;
pub(super) use input::Scope;

use self::combinator::TokenParser;
use self::error::SyntaxError;
use self::input::{Enclosure, File};
use super::decl::Decl;
use super::formula::{Formula, Logic};
use super::load::Loader;
use super::token::Kind;
use super::tree::{Assertion, ExprId};
use super::{Diagnostic, FileId};

/// The declarations of a file that stands in `scope`. Errors go to `loader`.
pub(super) fn whole_file(loader: &Loader, id: FileId, text: &str, scope: Scope) -> Vec<Decl> {
    block::recovering(File::new(loader, id, text).input(scope), &[]).1
}

pub(super) fn lone_expression(
    loader: &Loader,
    id: FileId,
    text: &str,
) -> Result<ExprId, Diagnostic> {
    lone(&File::new(loader, id, text), expression::expression)
}

/// What follows `assert`.
pub(super) fn lone_assertion(
    loader: &Loader,
    id: FileId,
    text: &str,
) -> Result<Assertion, Diagnostic> {
    lone(&File::new(loader, id, text), assertion::assertion)
}

pub(super) fn lone_formula(
    loader: &Loader,
    id: FileId,
    text: &str,
    logic: Logic,
) -> Result<Formula, Diagnostic> {
    formula::whole(File::new(loader, id, text).input(Scope::default()), logic)
}

fn lone<'a, T>(file: &'a File, rule: impl TokenParser<'a, T>) -> Result<T, Diagnostic> {
    let input = file.input(Scope { enclosure: Enclosure::Brackets, ..Scope::default() });
    match terminated(rule, combinator::require(Kind::End)).parse(input) {
        Ok((_, parsed)) => Ok(parsed),
        Err(error) => Err(SyntaxError::of(error, input).explain()),
    }
}
