//! Questions about a stretch of text that only its tokens answer, since brackets leave no node.

use super::lexer::tokenise;
use super::token::Kind;

/// Whether `text` can be put in brackets: it closes all that it opens, and nothing else.
pub(crate) fn is_balanced(text: &str) -> bool {
    let mut depth = 0;
    let never_dips = tokenise(text).iter().all(|token| {
        depth += token.kind.nesting();
        depth >= 0
    });
    never_dips && depth == 0
}

/// `x == D.0` as `x == (D.0)`, if `text` has both an equation and a dot outside all brackets.
pub(crate) fn with_dots_bracketed(text: &str) -> Option<String> {
    use Kind::*;
    let (mut depth, mut compares) = (0, false);
    // Each operand's start and end, and whether it has a dot.
    let mut operands: Vec<(usize, usize, bool)> = Vec::new();
    let mut is_open = false;
    for token in tokenise(text) {
        let (start, end) = (token.start as usize, token.end as usize);
        let is_spaced = text[..start].ends_with(' ') && text[end..].starts_with(' ');
        let separates = depth == 0
            && (matches!(token.kind, Equal | NotEqual | LessEqual | GreaterEqual | And | Or | Not)
                || matches!(token.kind, Less | Greater) && is_spaced);
        compares |= separates && matches!(token.kind, Equal | NotEqual);
        match operands.last_mut() {
            _ if separates => {}
            Some((_, last, dotted)) if is_open => {
                (*last, *dotted) = (end, *dotted || depth == 0 && token.kind == Dot);
            }
            _ => operands.push((start, end, false)),
        }
        is_open = !separates;
        depth += token.kind.nesting();
    }
    let (mut bracketed, mut done) = (String::new(), 0);
    for (start, end, _) in operands.into_iter().filter(|&(.., dotted)| dotted) {
        bracketed.extend([&text[done..start], "(", &text[start..end], ")"]);
        done = end;
    }
    (compares && done > 0).then(|| bracketed + &text[done..])
}
