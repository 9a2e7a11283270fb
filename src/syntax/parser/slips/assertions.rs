//! Assertions that are nearly right.

use super::Scene;
use crate::syntax::Diagnostic;
use crate::syntax::parser::input::Input;
use crate::syntax::token::Kind;

const PROPERTIES: [&str; 5] =
    ["deadlock free", "divergence free", "livelock free", "deterministic", "has trace"];

/// The error is never further than this many tokens into a bracket that is misspelt.
const REACH: usize = 5;

pub(super) fn misspelt(scene: &Scene) -> Option<Diagnostic> {
    let keyword = scene.declaration().filter(|first| first.kind() == Kind::Assert)?;
    let at = scene.at;
    if at.kind() == Kind::Colon && at.advance().kind() == Kind::OpenSquare {
        let span = at.span().to(at.advance().span());
        return Some(scene.respell(span, ":[", "`:[` is one symbol, with no space"));
    }
    let opens = |at: &Input| matches!(at.kind(), Kind::OpenSquare | Kind::OpenProperty);
    let near = at.earlier().take(REACH).take_while(|at| at.kind() != Kind::CloseSquare);
    let open = near.take_while(|at| at.index() > keyword.index()).find(opens)?;
    refinement(scene, open).or_else(|| property(keyword, open))
}

/// `[=`, `[T`, `[T =` and `[t=`.
fn refinement(scene: &Scene, open: Input) -> Option<Diagnostic> {
    let next = open.advance();
    let model = match next.kind() {
        _ if open.kind() != Kind::OpenSquare => return None,
        Kind::Define => "T".to_owned(),
        _ => next.text().to_ascii_uppercase(),
    };
    let (is_model, equals) =
        (["T", "F", "FD", "V", "VD", "R", "RD"].contains(&model.as_str()), next.advance());
    let last =
        if next.kind() != Kind::Define && equals.kind() == Kind::Define { equals } else { next };
    // The `[F]` of a property, and an alphabet called `T`, are no refinements.
    let is_here = [last.index(), last.index() + 1].contains(&scene.at.index());
    let mut before = open.earlier().take(REACH).take_while(|at| at.kind() != Kind::Assert);
    let follows_property = before.any(|at| at.kind() == Kind::OpenProperty);
    if !is_here || follows_property || !is_model && last.kind() != Kind::Define {
        return None;
    }
    let span = open.span().to(last.span());
    let error = Diagnostic::at(span, "this is not a refinement operator")
        .with_help("a refinement is written `[T=`, `[F=` or `[FD=`, with no spaces");
    Some(if is_model { error.with_mend(span, format!("[{model}=")) } else { error })
}

/// `[deadlock free]`, `:[deadlockfree]` and `:[terminates]`.
fn property(keyword: Input, open: Input) -> Option<Diagnostic> {
    let is_word = |at: &Input| matches!(at.kind(), Kind::Name | Kind::Minus);
    let words = Vec::from_iter(open.advance().rest_of_line().take(3).take_while(is_word));
    let (first, last) = (*words.first()?, *words.last()?);
    let letters = String::from_iter(
        words.iter().flat_map(|at| at.text().chars()).filter(char::is_ascii_alphabetic).take(40),
    )
    .to_ascii_lowercase();
    let (written, has_colon) = (first.text_to(last.advance()), open.kind() == Kind::OpenProperty);
    let is_meant = |property: &&str| {
        let whole = property.replace(' ', "");
        strsim::osa_distance(&letters, &whole) <= 2 || whole.strip_suffix("free") == Some(&letters)
    };
    let span = first.span().to(last.span());
    let unknown = Diagnostic::at(span, format!("there is no property `{written}`"));
    match PROPERTIES.into_iter().find(is_meant) {
        Some(property) if !has_colon => Some(
            Diagnostic::at(open.span(), "a property begins with `:[`")
                .with_help("add the colon")
                .with_mend(open.span().to(span), format!(":[{property}")),
        ),
        Some(property) if written.replace('-', " ") != property => {
            Some(unknown.with_help(format!("did you mean `{property}`?")).with_mend(span, property))
        }
        None if has_colon && letters.starts_with("terminat") => {
            let error = unknown.with_help(
                "a process always terminates if it refines `SKIP` once all its events are hidden",
            );
            let (subject, close) = (keyword.advance(), last.advance());
            if close.kind() != Kind::CloseSquare || subject.kind() == Kind::Not {
                return Some(error);
            }
            let process = match subject.text_to(open) {
                name if open.index() == subject.index() + 1 => name.to_owned(),
                process => format!("({process})"),
            };
            let whole = subject.span().to(close.span());
            Some(error.with_mend(whole, format!("SKIP [FD= {process} \\ Events")))
        }
        _ => None,
    }
}
