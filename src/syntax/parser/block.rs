//! Runs of declarations: their separation, includes, and recovery from an error.

use nom::Parser;

use super::annotation::check_annotations;
use super::combinator::{ParseResult, expected, scoped, token, unquote};
use super::declaration::{declaration, is_directive};
use super::error::SyntaxError;
use super::input::{Input, Scope};
use super::salvage;
use crate::syntax::decl::{Decl, DeclKind};
use crate::syntax::token::Kind;

/// What may follow a whole declaration.
pub(super) const LINE_END: &str = "an operator or the end of the line";

/// The declarations up to one of `ends` or the end of the file. Reports errors and reads on.
pub(super) fn recovering<'a>(mut input: Input<'a>, ends: &[Kind]) -> (Input<'a>, Vec<Decl>) {
    let (loader, mut block, mut stand_ins) = (input.loader(), Vec::new(), Vec::new());
    while !is_over(input, ends) && !loader.has_stopped() {
        input = match extend(input, ends, &mut block) {
            Ok((rest, ())) => rest,
            Err(error) => {
                let error = SyntaxError::of(error, input);
                let overrun = loader.is_editing().then(|| salvage::overrun(input, error.place()));
                let rest = overrun.flatten().unwrap_or_else(|| resume(input, error.place(), ends));
                if loader.is_editing() {
                    loader.note_unread(input.span_up_to(rest));
                    stand_ins.extend(salvage::stand_ins(input, rest));
                }
                if loader.has_room() {
                    loader.report(error.explain());
                }
                rest
            }
        };
    }
    salvage::fill_in(input, &mut block, stand_ins);
    (input, block)
}

/// The declarations of a `let`. An error abandons the declaration that holds the `let`.
pub(super) fn local(input: Input<'_>) -> ParseResult<'_, Vec<Decl>> {
    scoped(input, Scope { in_let: true, ..input.scope }, |mut input| {
        let (ends, mut block) = ([Kind::Within], Vec::new());
        loop {
            (input, ()) = extend(input, &ends, &mut block)?;
            // A keyword in the margin is more likely to follow a forgotten `within`.
            let outside =
                matches!(input.kind(), Kind::Assert | Kind::Channel) && !input.is_indented();
            if is_over(input, &ends) || outside {
                break;
            }
        }
        if input.kind() == Kind::Within {
            check_annotations(input.loader(), &[&block]);
        }
        Ok((input, block))
    })
}

fn is_over(input: Input<'_>, ends: &[Kind]) -> bool {
    input.kind() == Kind::End || ends.contains(&input.kind())
}

/// Adds the next declaration, or those of the next include, to `block`.
fn extend<'a>(input: Input<'a>, ends: &[Kind], block: &mut Vec<Decl>) -> ParseResult<'a, ()> {
    let rest = if is_directive(input, "include") {
        let file = input.advance();
        let Ok((rest, _)) = token(Kind::Text).parse(file) else {
            return expected(file, "a file name in double quotes");
        };
        block.extend(input.loader().include(unquote(file.text()), file.span(), input.scope));
        rest
    } else {
        let (rest, declaration) = declaration(input)?;
        append(block, declaration);
        rest
    };
    if rest.peek().starts_line || is_over(rest, ends) {
        Ok((rest, ()))
    } else {
        expected(rest, LINE_END)
    }
}

/// Joins a function's clause to the clauses just before it.
fn append(block: &mut Vec<Decl>, mut next: Decl) {
    if let DeclKind::Function { name, clauses } = &mut next.kind
        && let Some(last) = block.last_mut()
        && let DeclKind::Function { name: last_name, clauses: earlier } = &mut last.kind
        && last_name.text == name.text
        && last.span.file == next.span.file
    {
        earlier.append(clauses);
        last.span.end = next.span.end;
    } else {
        block.push(next);
    }
}

/// Whether a line starts here that looks like a declaration.
pub(super) fn begins_declaration(input: Input<'_>) -> bool {
    let defines = |at: Input<'_>| matches!(at.kind(), Kind::Define | Kind::HasType);
    input.peek().starts_line
        && (input.kind().declares()
            || matches!(input.text(), "include" | "print")
            || input.kind() == Kind::Name && input.rest_of_line().any(defines))
}

/// Where to read on after the declaration at `start` failed at `error`.
///
/// Skips the whole of any `let`, module or `Timed` section that the declaration opened, whose
/// closing token would otherwise be reported too.
fn resume<'a>(start: Input<'a>, error: Input<'a>, ends: &[Kind]) -> Input<'a> {
    let (mut lets, mut modules, mut braces) = (0u32, 0u32, 0u32);
    let mut input = start;
    loop {
        match input.kind() {
            Kind::End => return input,
            Kind::Let => lets += 1,
            Kind::Within => lets = lets.saturating_sub(1),
            Kind::Module if input.peek().starts_line => modules += 1,
            Kind::EndModule => modules = modules.saturating_sub(1),
            Kind::OpenBrace => braces += 1,
            Kind::CloseBrace => braces = braces.saturating_sub(1),
            _ => {}
        }
        input = input.advance();
        let in_section = modules > 0 || start.kind() == Kind::Timed && braces > 0;
        if input.index() < error.index() || in_section {
            continue;
        }
        let at_end = ends.contains(&input.kind()) && (braces == 0 || input.peek().starts_line);
        let outside_let = lets == 0 || input.kind().declares() && !input.is_indented();
        if at_end || outside_let && begins_declaration(input) {
            return input;
        }
    }
}
