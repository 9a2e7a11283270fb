//! Gives the names in text that did not parse their likeliest meanings, going by spelling.

use rustc_hash::FxHashMap;

use crate::syntax::token::Kind;
use crate::syntax::{Sources, Span, tokenise};
use crate::types::built_in_names;
use crate::types::glossary::{Glossary, Mention, Sense, Symbol, SymbolId};
use crate::types::program::Reference;

/// Adds to a sorted glossary, and leaves it sorted.
pub(super) fn mention_names(glossary: &mut Glossary, sources: &Sources, unread: &[Span]) {
    if unread.is_empty() {
        return;
    }
    let public = FxHashMap::from_iter(glossary.public.iter().cloned());
    let mut enclosed: FxHashMap<String, Vec<SymbolId>> = FxHashMap::default();
    for (id, symbol) in glossary.symbols.iter() {
        if symbol.reach.is_some() && !matches!(symbol.sense, Sense::Value(Reference::Var(_))) {
            enclosed.entry(symbol.name.clone()).or_default().push(id);
        }
    }
    let mut found = Vec::new();
    for &region in unread {
        let mut locals = FxHashMap::default();
        for (path, span) in names_in(sources, region) {
            // The start of the declaration may have parsed, and bound a name that the rest uses.
            if let Some(known) = glossary.at(span) {
                if glossary.symbols[known.symbol].reach.is_some() {
                    locals.insert(path, known.symbol);
                }
                continue;
            }
            let reaches =
                |&&id: &&SymbolId| glossary.symbols[id].reach.is_some_and(|it| it.contains(span));
            let in_module = || enclosed.get(path)?.iter().find(reaches);
            let symbol = locals.get(path).or_else(in_module).or(public.get(path)).copied();
            let symbol = symbol.or_else(|| {
                let symbol = glossary.symbols.push(presumed(path, span, region)?);
                Some(*locals.entry(path).or_insert(symbol))
            });
            found.extend(symbol.map(|symbol| Mention {
                span,
                symbol,
                sense: glossary.symbols[symbol].sense,
            }));
        }
    }
    glossary.mentions.extend(found);
    glossary.sort();
}

/// A name that nothing declares is built in, or else bound where it is first written.
fn presumed(name: &str, first: Span, region: Span) -> Option<Symbol> {
    let symbol = match built_in_names().find(|&(known, _)| known == name) {
        Some((_, it)) => {
            Symbol { name: name.into(), declared: None, reach: None, sense: Sense::Value(it) }
        }
        None => Symbol {
            name: name.into(),
            declared: Some(first),
            reach: Some(region),
            sense: Sense::Unread,
        },
    };
    (!name.contains("::")).then_some(symbol)
}

/// Each segment of each name, with the path that ends in it.
fn names_in(sources: &Sources, region: Span) -> Vec<(&str, Span)> {
    let mut names = Vec::new();
    let mut add = |name: Span| {
        let (text, mut start) = (sources.text(name), name.start);
        for segment in text.split("::") {
            let end = start + segment.len() as u32;
            names.push((&text[..(end - name.start) as usize], Span { start, end, ..name }));
            start = end + 2;
        }
    };
    let (mut before, mut in_property) = (Kind::End, false);
    for (kind, span) in tokens(sources, region) {
        match kind {
            Kind::OpenProperty | Kind::CloseSquare => in_property = kind == Kind::OpenProperty,
            Kind::Name if !in_property && before != Kind::Satisfies => add(span),
            Kind::Text | Kind::UnclosedText if before == Kind::Colon => {
                let inside = Span {
                    start: span.start + 1,
                    end: span.end - u32::from(kind == Kind::Text),
                    ..span
                };
                topic_names(sources, inside).into_iter().for_each(&mut add);
            }
            _ => {}
        }
        before = kind;
    }
    names
}

/// The names in a formula that are the script's, and not operators such as `G` and `e`.
fn topic_names(sources: &Sources, formula: Span) -> Vec<Span> {
    let (mut names, mut depth, mut before) = (Vec::new(), 0, "");
    for (kind, span) in tokens(sources, formula) {
        let opens = kind == Kind::OpenSquare && !["A", "E"].contains(&before)
            || kind == Kind::OpenParen && ["e", "WF", "SF"].contains(&before);
        if depth > 0 || opens {
            depth += kind.nesting();
            names.extend((kind == Kind::Name).then_some(span));
        }
        before = sources.text(span);
    }
    names
}

fn tokens(sources: &Sources, within: Span) -> impl Iterator<Item = (Kind, Span)> {
    let tokens = tokenise(sources.text(within)).into_iter();
    tokens.map(move |it| {
        (it.kind, Span { start: within.start + it.start, end: within.start + it.end, ..within })
    })
}
