//! An assertion's text as FDR gives it back, since its callers look results up by that.

use super::lexer::tokenise;
use super::token::Kind;

/// Gives each property one spelling, and spaces commas and refinement operators evenly.
/// `text` is on one line, and its expressions are otherwise left as they were written.
pub(crate) fn reprint_assertion(text: &str) -> String {
    let is_refinement = |spelling: &str| spelling.starts_with('[') && spelling.ends_with('=');
    let (mut out, mut end, mut previous) = (String::new(), 0, "");
    // The brackets that are open in a `:[ ]`, and whether the last token closed one.
    let (mut depth, mut follows_tag) = (0, false);
    for token in tokenise(text) {
        let (start, spelling) = (token.start, &text[token.start as usize..token.end as usize]);
        let was_spaced = std::mem::replace(&mut end, token.end) < start;
        let is_spaced = match token.kind {
            Kind::Minus if depth > 0 => continue,
            // After a model, FDR leaves out the colon of `:[has trace [T]]: <a>`.
            Kind::Colon if follows_tag && out.ends_with("]]") => continue,
            Kind::Colon if follows_tag => false,
            Kind::Comma => false,
            Kind::OpenProperty => true,
            _ if depth > 0 => token.kind != Kind::CloseSquare && !previous.ends_with('['),
            _ => was_spaced || follows_tag || previous == "," || is_refinement(previous),
        };
        if (is_spaced || is_refinement(spelling)) && !out.is_empty() {
            out.push(' ');
        }
        out += if depth > 0 && spelling == "livelock" { "divergence" } else { spelling };
        follows_tag = match token.kind {
            Kind::Colon => follows_tag,
            kind => depth == 1 && kind == Kind::CloseSquare,
        };
        match token.kind {
            Kind::OpenProperty => depth += 1,
            Kind::OpenSquare if depth > 0 => depth += 1,
            Kind::CloseSquare if depth > 0 => depth -= 1,
            _ => {}
        }
        previous = spelling;
    }
    out
}
