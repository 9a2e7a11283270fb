//! The inside of a label, as mCRL2 and CADP write it.

use std::borrow::Cow;

/// How a label spells an action with data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    /// `c.1.true`
    Cspm,
    /// `c(1, true)`, or a bare name with a small letter in it.
    Mcrl2,
    /// `C !1 !TRUE`, or a bare name in capitals. CADP keeps no trace of a name's case.
    Cadp,
}

/// A label as its action's name and then its data, with nested constructors laid flat as CSPM's
/// dots lay them.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Action<'a> {
    pub(crate) dialect: Dialect,
    pub(crate) words: Vec<&'a str>,
}

impl<'a> Action<'a> {
    /// None for a multi-action, and for data other than names and whole numbers.
    pub(crate) fn parse(label: &'a str) -> Option<Self> {
        let (dialect, words) = if label.contains('!') {
            let offers = label.split('!').map(term).collect::<Option<Vec<_>>>()?;
            (Dialect::Cadp, offers.concat())
        } else if label.contains('.') {
            (Dialect::Cspm, label.split('.').map(word).collect::<Option<_>>()?)
        } else {
            let is_gate = is_name(label) && !label.contains(char::is_lowercase);
            (if is_gate { Dialect::Cadp } else { Dialect::Mcrl2 }, term(label)?)
        };
        words.first().is_some_and(|name| is_name(name)).then_some(Self { dialect, words })
    }

    /// Whether `other` is a way to write the word in this position.
    pub(crate) fn reads_as(&self, at: usize, other: &str) -> bool {
        let own = self.words[at];
        own == other || (self.dialect == Dialect::Cadp && own == other.to_ascii_uppercase())
    }
}

fn is_name(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        && text.chars().all(|next| next.is_ascii_alphanumeric() || matches!(next, '_' | '\''))
}

/// A name, or a whole number less the `+` that CADP gives to one of a signed type.
fn word(text: &str) -> Option<&str> {
    let text = text.trim();
    match text.parse::<i64>() {
        Ok(_) => Some(text.trim_start_matches('+')),
        Err(_) => is_name(text).then_some(text),
    }
}

/// The words of `f(a, g(b))`.
fn term(text: &str) -> Option<Vec<&str>> {
    let (mut words, mut depth, mut is_closed) = (Vec::new(), 0_usize, false);
    for piece in text.split_inclusive(['(', ',', ')']) {
        let before = piece.trim_end_matches(['(', ',', ')']);
        let mark = &piece[before.len()..];
        match is_closed {
            true if mark == "(" || !before.trim().is_empty() => return None,
            true => {}
            false => words.push(word(before)?),
        }
        match mark {
            "(" => depth += 1,
            ")" => depth = depth.checked_sub(1)?,
            "," if depth == 0 => return None,
            _ => {}
        }
        is_closed = mark == ")";
    }
    (depth == 0 && !words.is_empty()).then_some(words)
}

/// The pieces of `text` between those separators that are outside all brackets, trimmed.
pub(crate) fn split_outside_brackets(text: &str, separator: char) -> Vec<&str> {
    let mut depth = 0_usize;
    let parts = text.split(|next| {
        match next {
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        next == separator && depth == 0
    });
    parts.map(str::trim).collect()
}

/// The actions of one of mCRL2's multi-actions, such as `a|b(1)`. None for any other label.
pub(crate) fn multi_action(label: &str) -> Option<Vec<&str>> {
    let is_action = |part: &&str| match part.split_once('(') {
        Some((name, data)) => is_name(name) && data.ends_with(')'),
        None => is_name(part),
    };
    let parts = label.contains('|').then(|| split_outside_brackets(label, '|'))?;
    (parts.len() > 1 && parts.iter().all(is_action)).then_some(parts)
}

/// A multi-action is a bag, so its actions are put in one order.
pub(super) fn canonical(label: &str) -> Cow<'_, str> {
    multi_action(label).map_or(label.into(), |mut actions| {
        actions.sort_unstable();
        actions.join("|").into()
    })
}

/// CADP writes a probability into the label: `prob 0.5`, or `a; prob 0.5`.
pub(super) fn has_probability(label: &str) -> bool {
    let last = label.rsplit(';').next().unwrap_or(label).trim_start();
    last.strip_prefix("prob ").is_some_and(|number| number.trim().parse::<f64>().is_ok())
}
