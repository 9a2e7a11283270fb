//! Resolves names and infers types. Knows nothing of values.

mod builtin;
mod doubts;
mod errors;
pub(crate) mod glossary;
mod infer;
mod link;
mod opaque;
mod order;
mod prelude;
pub(crate) mod program;
mod resolve;
mod suggest;
mod survey;
#[cfg(test)]
mod tests;

pub(crate) use builtin::{Builtin, Compression};
pub(crate) use doubts::{Doubt, DoubtKind};
pub(crate) use link::Offsets;
pub(crate) use opaque::{check_opaque, defines_set};
pub(crate) use order::components;
pub(crate) use suggest::nearest;
pub(crate) use survey::{Survey, built_in_names};

use crate::syntax::decl::{Decl, DeclKind};
use crate::syntax::tree::{ExprId, Pattern};
use crate::syntax::{Diagnostic, Script};
use errors::Errors;
use infer::Typing;
use program::Program;
use resolve::Notes;

/// The type that a query must have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Expected {
    Process,
    Anything,
}

/// Resolves and type-checks a script, or gives its errors in source order.
///
/// An override replaces the body of one of the script's [`constants`]; the last one for a name
/// wins, and one for any other name is ignored. Queries come out as [`Program::queries`]. Both are
/// expressions in the script's tree, and see its top-level names.
pub(crate) fn check(
    script: &Script,
    overrides: &[(String, ExprId)],
    queries: &[(ExprId, Expected)],
) -> Result<Program, Vec<Diagnostic>> {
    let mut errors = Errors::default();
    if let Some((mut program, notes)) = resolve::resolve(script, overrides, queries, &mut errors) {
        type_program(&mut program, &notes, &mut errors);
        if errors.is_empty() {
            return Ok(program);
        }
    }
    Err(errors.into_sorted())
}

/// Infers the types of a resolved program, and notes in it what they show.
fn type_program(program: &mut Program, notes: &Notes, errors: &mut Errors) -> Typing {
    let groups = order::argument_lists(program, notes, errors);
    let mut typing = infer::infer(program, notes, &groups, errors);
    for &def in &typing.processes {
        program.defs[def].is_process = true;
    }
    if errors.is_empty() {
        program.doubts = doubts::find(program, &notes.rebindings, &mut typing);
    }
    typing
}

/// The top-level constants and nametypes, which an override may replace, in source order.
pub(crate) fn constants(script: &Script) -> Vec<&str> {
    let mut names = Vec::new();
    let mut rest: Vec<&Decl> = script.declarations.iter().rev().collect();
    while let Some(decl) = rest.pop() {
        match &decl.kind {
            DeclKind::Binding { pattern, .. } => {
                if let Pattern::Name(name) = &script.tree.patterns[*pattern].kind {
                    names.push(&*name.text);
                }
            }
            DeclKind::Nametype { name, .. } => names.push(&*name.text),
            DeclKind::Timed { declarations, .. } => rest.extend(declarations.iter().rev()),
            _ => {}
        }
    }
    names
}

pub(crate) fn defines_constant(script: &Script, name: &str) -> bool {
    constants(script).contains(&name)
}
