//! Where a name is declared and used, and renaming it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::rc::Rc;

use lsp_types::{
    DocumentHighlight, DocumentHighlightKind, Location, Range, TextEdit, WorkspaceEdit,
};
use rustc_hash::FxHashSet;

use super::analysis::{Analysis, Role};
use super::workspace::Workspace;
use crate::syntax::token::Kind;
use crate::syntax::{Span, tokenise};
use crate::types::glossary::{Mention, SymbolId};

/// The declaration of the name at `place`, or the file that an `include` there names.
pub(super) fn definition(
    workspace: &Workspace,
    analysis: &Analysis,
    place: Span,
) -> Option<Location> {
    let glossary = &analysis.survey.glossary;
    let span = match analysis.includes.iter().find(|(string, _)| string.contains(place)) {
        Some(&(_, file)) => Span { file, start: 0, end: 0 },
        None => glossary.symbols[glossary.at(place)?.symbol].declared?,
    };
    workspace.location(analysis, span)
}

pub(super) fn highlights(analysis: &Analysis, place: Span) -> Option<Vec<DocumentHighlight>> {
    let glossary = &analysis.survey.glossary;
    let symbol = glossary.at(place)?.symbol;
    let highlight = |it: &Mention| {
        let declares = glossary.symbols[symbol].declared == Some(it.span);
        let kind =
            if declares { DocumentHighlightKind::WRITE } else { DocumentHighlightKind::READ };
        DocumentHighlight { range: analysis.range(it.span), kind: Some(kind) }
    };
    let mentions = glossary.mentions.iter();
    Some(
        mentions
            .filter(|it| it.symbol == symbol && it.span.file == place.file)
            .map(highlight)
            .collect(),
    )
}

/// One name in all the scripts that share a file which mentions it.
#[derive(Default)]
struct Family {
    /// By file and offset, each with whether it is a declaration.
    sites: BTreeMap<PathBuf, BTreeMap<u32, (Range, bool)>>,
    /// What it is in each script.
    members: BTreeMap<PathBuf, (Rc<Analysis>, FxHashSet<SymbolId>)>,
}

impl Family {
    /// Two scripts may each define a name that a file of both uses, so the search goes on from
    /// every file in which it finds a mention.
    fn of(workspace: &mut Workspace, analysis: &Analysis, place: Span) -> Option<Self> {
        let (first, mut family) = (analysis.survey.glossary.at(place)?.span, Self::default());
        let path = analysis.path(first.file).to_owned();
        family.sites.insert(path.clone(), [(first.start, (analysis.range(first), false))].into());
        let mut pending = BTreeSet::from_iter(workspace.roots_of(&path));
        pending.insert(analysis.root.clone());
        while let Some(root) = pending.pop_first() {
            for file in family.grow(workspace.analysis(&root)) {
                pending.extend(workspace.roots_of(&file));
            }
        }
        Some(family)
    }

    /// Adds the mentions that mean what a known site does, and gives the files that gained any.
    fn grow(&mut self, analysis: Rc<Analysis>) -> BTreeSet<PathBuf> {
        let glossary = &analysis.survey.glossary;
        let mut symbols = FxHashSet::default();
        for (path, sites) in &self.sites {
            for file in analysis.files_at(path) {
                let found =
                    sites.keys().filter_map(|&start| glossary.at(Span { file, start, end: start }));
                symbols.extend(found.map(|mention| mention.symbol));
            }
        }
        let mut grown = BTreeSet::new();
        for &Mention { span, symbol, .. } in
            glossary.mentions.iter().filter(|it| symbols.contains(&it.symbol))
        {
            let site = (analysis.range(span), glossary.symbols[symbol].declared == Some(span));
            let path = analysis.path(span.file);
            if self.sites.entry(path.to_owned()).or_default().insert(span.start, site).is_none() {
                grown.insert(path.to_owned());
            }
        }
        self.members.insert(analysis.root.clone(), (analysis, symbols));
        grown
    }
}

pub(super) fn references(
    workspace: &mut Workspace,
    analysis: &Analysis,
    place: Span,
    with_declaration: bool,
) -> Option<Vec<Location>> {
    let mut locations = Vec::new();
    for (path, sites) in Family::of(workspace, analysis, place)?.sites {
        let uri = workspace.uri(&path)?;
        let wanted = sites.into_values().filter(|&(_, declares)| with_declaration || !declares);
        locations.extend(wanted.map(|(range, _)| Location::new(uri.clone(), range)));
    }
    Some(locations)
}

/// The name at `place`, or why there is none to rename.
pub(super) fn renamable(analysis: &Analysis, place: Span) -> Result<Span, String> {
    let glossary = &analysis.survey.glossary;
    let mention = glossary.at(place).ok_or("there is no defined name here")?;
    let symbol = &glossary.symbols[mention.symbol];
    if symbol.name == "tock" && !analysis.survey.program.timing.is_empty() {
        return Err("a `Timed` section needs this channel to be called `tock`".into());
    }
    symbol.declared.map(|_| mention.span).ok_or_else(|| format!("`{}` is built in", symbol.name))
}

pub(super) fn rename(
    workspace: &mut Workspace,
    analysis: &Analysis,
    place: Span,
    name: &str,
) -> Result<WorkspaceEdit, String> {
    if analysis.sources().text(renamable(analysis, place)?) == name {
        return Ok(WorkspaceEdit::default());
    }
    let is_name = matches!(tokenise(name)[..], [only] if only.kind == Kind::Name && (only.end - only.start) as usize == name.len());
    // In a pattern, `True` and `False` are constants.
    if !is_name || name.contains("::") || ["True", "False"].contains(&name) {
        return Err(format!("`{name}` cannot be a name"));
    }
    let family = Family::of(workspace, analysis, place).unwrap_or_default();
    for (analysis, symbols) in family.members.values() {
        if let Some(span) = symbols.iter().filter_map(|&it| clash(analysis, it, name)).min() {
            let file = analysis.path(span.file).file_name().unwrap_or_default().display();
            let line = analysis.sources().position(span).0;
            return Err(format!("`{name}` already means something else, on line {line} of {file}"));
        }
    }
    let changes = family.sites.into_iter().map(|(path, sites)| {
        let edits = sites.into_values().map(|(range, _)| TextEdit::new(range, name.to_owned()));
        let uri = workspace.uri(&path).ok_or_else(|| format!("`{}` has no URI", path.display()))?;
        Ok((uri, edits.collect()))
    });
    changes.collect::<Result<_, String>>().map(WorkspaceEdit::new)
}

/// A place where `name` would capture, or be captured by, `symbol` if that were called so.
fn clash(analysis: &Analysis, symbol: SymbolId, name: &str) -> Option<Span> {
    let glossary = &analysis.survey.glossary;
    let own = &glossary.symbols[symbol];
    let places =
        Vec::from_iter(glossary.mentions.iter().filter(|it| it.symbol == symbol).map(|it| it.span));
    // A pattern matches a channel or a constructor that is in scope, instead of binding its name.
    let is_matched = |sense| matches!(analysis.role(sense), Role::Channel | Role::Constructor);
    let clashes = |mention: &&Mention| {
        let other = &glossary.symbols[mention.symbol];
        let is_in_reach = own.reach.is_none_or(|reach| reach.contains(mention.span));
        let holds_own = |reach: Span| {
            let next = places.partition_point(|&place| place < reach.before());
            places.get(next).is_some_and(|&place| reach.contains(place))
        };
        other.name == name
            && match other.reach {
                Some(reach) if holds_own(reach) => is_in_reach || is_matched(other.sense),
                Some(_) => is_in_reach && is_matched(own.sense),
                None => is_in_reach || is_matched(other.sense),
            }
    };
    glossary.mentions.iter().find(clashes).map(|mention| mention.span)
}
