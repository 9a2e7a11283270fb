//! The names that could be typed at a place.

use std::cmp::Reverse;

use indexmap::IndexMap;
use lsp_types::{CompletionItem, CompletionItemKind, CompletionList, CompletionTextEdit, TextEdit};

use super::analysis::{Analysis, Role};
use super::fields;
use crate::syntax::token::{Kind, Token};
use crate::syntax::{Span, tokenise};
use crate::types::built_in_names;
use crate::types::glossary::Sense;

/// A longer list is cut short, and the editor asks again as more is typed.
const MAX_ITEMS: usize = 300;

/// `is_unasked` says that the editor asks only because a mark such as `.` was typed.
pub(super) fn complete(
    analysis: &Analysis,
    place: Span,
    is_unasked: bool,
) -> Option<CompletionList> {
    let before = &analysis.sources().contents(place.file)[..place.start as usize];
    let word = Span { start: word_start(before) as u32, ..place };
    let typed = analysis.sources().text(word);
    let (text, tokens) = code_before(&before[..word.start as usize])?;
    let names = visible(analysis, word);
    let head = |name: &str| names.get(name).copied();
    let values = fields::next_values(&analysis.survey.program, text, &tokens, &head);
    if is_unasked && values.is_none() && typed.is_empty() {
        return None;
    }
    // Until a letter is typed, a field is offered only its own values and the variables at hand.
    let is_field = values.is_some() && typed.is_empty();
    let is_wanted =
        |&(_, &sense): &(_, &Sense)| !is_field || analysis.role(sense) == Role::Variable;
    let mut offers: IndexMap<String, Option<Sense>> = values.into_iter().flatten().collect();
    for (name, &sense) in names.iter().filter(is_wanted) {
        offers.entry(name.to_string()).or_insert(Some(sense));
    }
    let is_begun =
        |it: &&str| !is_field && it.starts_with(char::is_alphabetic) && it.starts_with(typed);
    let keywords = Kind::FIXED.iter().map(|it| it.0).filter(is_begun);
    offers.extend(keywords.map(|keyword| (keyword.to_owned(), None)));
    offers.retain(|name, _| {
        let mut letters = name.chars();
        typed.chars().all(|wanted| letters.any(|it| it.eq_ignore_ascii_case(&wanted)))
    });
    // What begins as the word does must survive the cut.
    offers.sort_by(|one, _, other, _| other.starts_with(typed).cmp(&one.starts_with(typed)));

    let (is_incomplete, range) = (is_field || offers.len() > MAX_ITEMS, analysis.range(word));
    let item = |(rank, (label, sense)): (usize, (String, Option<Sense>))| CompletionItem {
        kind: Some(match sense {
            Some(sense) => kind(analysis.role(sense)),
            None if label.starts_with(char::is_alphabetic) => CompletionItemKind::KEYWORD,
            None => CompletionItemKind::VALUE,
        }),
        detail: sense.and_then(|it| analysis.type_of(it)),
        sort_text: Some(format!("{rank:04}")),
        text_edit: Some(CompletionTextEdit::Edit(TextEdit::new(range, label.clone()))),
        label,
        ..CompletionItem::default()
    };
    Some(CompletionList {
        is_incomplete,
        items: offers.into_iter().take(MAX_ITEMS).enumerate().map(item).collect(),
    })
}

fn kind(role: Role) -> CompletionItemKind {
    match role {
        Role::Variable => CompletionItemKind::VARIABLE,
        Role::Constant => CompletionItemKind::CONSTANT,
        Role::Function | Role::BuiltIn => CompletionItemKind::FUNCTION,
        Role::Process => CompletionItemKind::CLASS,
        Role::Type => CompletionItemKind::ENUM,
        Role::Channel => CompletionItemKind::EVENT,
        Role::Constructor => CompletionItemKind::ENUM_MEMBER,
        Role::Module => CompletionItemKind::MODULE,
    }
}

/// Where the name that `text` ends in starts, with the modules that qualify it.
fn word_start(mut text: &str) -> usize {
    let is_part = |it: char| it.is_ascii_alphanumeric() || it == '_' || it == '\'';
    loop {
        text = text.trim_end_matches(is_part);
        match text.strip_suffix("::").filter(|rest| rest.ends_with(is_part)) {
            Some(rest) => text = rest,
            None => return text.len(),
        }
    }
}

/// The code that `text` ends in, and its tokens; nothing in a comment or a string. A formula's
/// string is code.
fn code_before(text: &str) -> Option<(&str, Vec<Token>)> {
    let tokens = tokenise(text);
    match tokens[..] {
        [.., before, last]
            if last.kind == Kind::UnclosedText && last.end as usize == text.len() =>
        {
            let formula = &text[last.start as usize + 1..];
            (before.kind == Kind::Colon).then(|| (formula, tokenise(formula)))
        }
        [.., last] if last.kind == Kind::UnclosedComment => None,
        _ => {
            // A word that is put at the end is no token if a comment swallows it.
            let blank = &text[tokens.last().map_or(0, |last| last.end as usize)..];
            (!tokenise(&format!("{blank}x")).is_empty()).then_some((text, tokens))
        }
    }
}

/// The names in scope at `word`, the innermost first.
fn visible(analysis: &Analysis, word: Span) -> IndexMap<&str, Sense> {
    let glossary = &analysis.survey.glossary;
    let mut enclosed = Vec::from_iter(glossary.symbols.values().iter().filter(|it| {
        let is_being_typed = it.declared.is_some_and(|declared| declared.contains(word));
        it.reach.is_some_and(|reach| reach.contains(word)) && !is_being_typed
    }));
    enclosed.sort_by_key(|it| Reverse(it.reach.map(|reach| reach.start)));
    let public =
        glossary.public.iter().map(|(name, id)| (name.as_str(), glossary.symbols[*id].sense));
    let built_in = built_in_names().map(|(name, it)| (name, Sense::Value(it)));
    let mut names = IndexMap::new();
    for (name, sense) in
        enclosed.into_iter().map(|it| (it.name.as_str(), it.sense)).chain(public).chain(built_in)
    {
        names.entry(name).or_insert(sense);
    }
    names
}
