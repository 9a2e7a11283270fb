//! Characters that come with text pasted from a paper, and how CSPM spells them.

/// The text that can stand in the place of `character`, where that takes no rewriting around it.
pub(super) fn replacement(character: char) -> Option<&'static str> {
    match character {
        '⊑' => Some("[T="),
        '‖' | '∥' | '∈' | '∪' | '∩' => None,
        _ => lookalike(character).map(|(_, spelling)| spelling),
    }
}

/// The name of `character` and what to type for it.
pub(super) fn lookalike(character: char) -> Option<(&'static str, &'static str)> {
    Some(match character {
        '→' | '⟶' | '➔' | '➝' | '⭢' => ("a typographic arrow", "->"),
        '←' | '⟵' => ("a typographic arrow", "<-"),
        '↔' | '⟷' => ("a typographic arrow", "<->"),
        '⇒' | '⟹' | '↦' => ("a typographic arrow", "=>"),
        '‐' | '‑' | '‒' | '\u{ad}' => ("a typographic hyphen", "-"),
        '–' => ("an en dash", "-"),
        '—' | '―' => ("an em dash", "--"),
        '−' => ("a minus sign", "-"),
        '‘' | '’' | '‚' | '´' | '′' => ("a typographic quote", "'"),
        '“' | '”' | '„' | '«' | '»' => ("a typographic quote", "\""),
        '…' | '‥' => ("an ellipsis", ".."),
        '□' | '◻' | '☐' | '▢' => ("the external choice symbol", "[]"),
        '⊓' | '⨅' => ("the internal choice symbol", "|~|"),
        '▷' | '⊳' => ("the sliding choice symbol", "[>"),
        '△' | '∆' | '▵' => ("the interrupt symbol", "/\\"),
        '‖' | '∥' => ("the parallel symbol", "[| events |]"),
        '⦀' | '⫴' | '⫼' => ("the interleaving symbol", "|||"),
        '∖' | '⧵' => ("the hiding symbol", "\\"),
        '⨾' | '⨟' => ("the composition symbol", ";"),
        '⊑' => ("the refinement symbol", "[T=`, `[F=` or `[FD="),
        '⟦' => ("a double bracket", "[["),
        '⟧' => ("a double bracket", "]]"),
        '⦃' => ("a double brace", "{|"),
        '⦄' => ("a double brace", "|}"),
        '⟨' | '\u{2329}' | '\u{3008}' | '‹' => ("an angle bracket", "<"),
        '⟩' | '\u{232a}' | '\u{3009}' | '›' => ("an angle bracket", ">"),
        '⌢' | '⁀' | 'ˆ' => ("the concatenation symbol", "^"),
        '•' | '∙' | '⦁' => ("a bullet", "@"),
        '∣' | '¦' => ("a typographic bar", "|"),
        '∼' | '˜' => ("a typographic tilde", "~"),
        '×' | '∗' => ("a multiplication sign", "*"),
        '÷' => ("a division sign", "/"),
        '≠' => ("a comparison symbol", "!="),
        '≤' | '⩽' | '⊆' => ("a comparison symbol", "<="),
        '≥' | '⩾' | '⊇' => ("a comparison symbol", ">="),
        '≙' | '≜' | '≔' => ("a definition symbol", "="),
        '∧' => ("a logical symbol", "and"),
        '∨' => ("a logical symbol", "or"),
        '¬' => ("a logical symbol", "not"),
        '∈' => ("the membership symbol", "member(x, S)` or `x <- S"),
        '∪' => ("the union symbol", "union(A, B)"),
        '∩' => ("the intersection symbol", "inter(A, B)"),
        '∅' => ("the empty set symbol", "{}"),
        '✓' | '✔' => ("the termination symbol", "SKIP"),
        _ => return None,
    })
}
