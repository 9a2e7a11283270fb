//! The declarations of a file as a tree, and those of all open scripts by name.

use lsp_types::{DocumentSymbol, Location, SymbolInformation, SymbolKind, Uri};

use super::analysis::{Analysis, Role};
use super::workspace::Workspace;
use crate::syntax::decl::{Decl, DeclKind, Name};
use crate::syntax::{FileId, Span};

/// A search of the workspace gives no more than this many.
const MAX_FOUND: usize = 500;

fn kind(role: Role) -> SymbolKind {
    match role {
        Role::Variable => SymbolKind::VARIABLE,
        Role::Constant => SymbolKind::CONSTANT,
        Role::Function | Role::BuiltIn => SymbolKind::FUNCTION,
        Role::Process => SymbolKind::CLASS,
        Role::Type => SymbolKind::ENUM,
        Role::Channel => SymbolKind::EVENT,
        Role::Constructor => SymbolKind::ENUM_MEMBER,
        Role::Module => SymbolKind::MODULE,
    }
}

pub(super) fn tree(analysis: &Analysis, file: FileId) -> Vec<DocumentSymbol> {
    Outliner { analysis, file }.block(&analysis.script.declarations)
}

/// For an editor that takes no tree.
pub(super) fn flattened(
    tree: Vec<DocumentSymbol>,
    uri: &Uri,
    container: Option<&str>,
) -> Vec<SymbolInformation> {
    let flatten = |it: DocumentSymbol| {
        let inner = flattened(it.children.unwrap_or_default(), uri, Some(&it.name));
        let location = Location::new(uri.clone(), it.selection_range);
        std::iter::once(information(it.name, it.kind, location, container)).chain(inner)
    };
    tree.into_iter().flat_map(flatten).collect()
}

/// The names that have the letters of `query` in order, in either case.
pub(super) fn search(workspace: &mut Workspace, query: &str) -> Vec<SymbolInformation> {
    let mut found = Vec::new();
    for analysis in workspace.in_view() {
        let glossary = &analysis.survey.glossary;
        for (name, symbol) in &glossary.public {
            let (mut letters, symbol) = (name.chars(), &glossary.symbols[*symbol]);
            if found.len() < MAX_FOUND
                && query.chars().all(|wanted| letters.any(|it| it.eq_ignore_ascii_case(&wanted)))
                && let Some(location) =
                    symbol.declared.and_then(|it| workspace.location(&analysis, it))
            {
                let it =
                    information(name.clone(), kind(analysis.role(symbol.sense)), location, None);
                found.extend((!found.contains(&it)).then_some(it));
            }
        }
    }
    found
}

#[expect(deprecated, reason = "the field must be given")]
fn information(
    name: String,
    kind: SymbolKind,
    location: Location,
    container: Option<&str>,
) -> SymbolInformation {
    let container_name = container.map(String::from);
    SymbolInformation { name, kind, tags: None, deprecated: None, location, container_name }
}

struct Outliner<'a> {
    analysis: &'a Analysis,
    file: FileId,
}

impl Outliner<'_> {
    fn block<'d>(&self, declarations: impl IntoIterator<Item = &'d Decl>) -> Vec<DocumentSymbol> {
        let mut symbols =
            Vec::from_iter(declarations.into_iter().flat_map(|it| self.declaration(it)));
        symbols.sort_by_key(|it| it.selection_range.start);
        symbols
    }

    fn declaration(&self, &Decl { ref kind, span }: &Decl) -> Vec<DocumentSymbol> {
        let leaves = |names: Vec<&Name>| {
            names.into_iter().map(|it| self.named(it, span, Vec::new())).collect()
        };
        match kind {
            DeclKind::Timed { declarations, .. } => self.block(declarations),
            DeclKind::Module { name, private, exported, .. } => {
                let inner = self.block(private.iter().chain(exported));
                // The file may be included in a module of another.
                if span.file == self.file { vec![self.named(name, span, inner)] } else { inner }
            }
            _ if span.file != self.file => Vec::new(),
            DeclKind::Binding { pattern, .. } => {
                leaves(self.analysis.script.tree.names_in(*pattern))
            }
            DeclKind::Channel { names, .. } => leaves(names.iter().collect()),
            DeclKind::Function { name, .. }
            | DeclKind::Subtype { name, .. }
            | DeclKind::Nametype { name, .. }
            | DeclKind::Instance { name, .. } => leaves(vec![name]),
            DeclKind::Datatype { name, variants } => {
                let constructors = variants.iter().map(|it| &it.constructor);
                vec![self.named(
                    name,
                    span,
                    constructors.map(|it| self.named(it, it.span, Vec::new())).collect(),
                )]
            }
            DeclKind::Assert(assertion) => {
                vec![self.symbol(
                    format!("assert {}", assertion.text),
                    SymbolKind::BOOLEAN,
                    span,
                    assertion.span,
                )]
            }
            DeclKind::Annotation { .. }
            | DeclKind::Transparent(_)
            | DeclKind::External(_)
            | DeclKind::Print(_) => Vec::new(),
        }
    }

    fn named(&self, name: &Name, whole: Span, children: Vec<DocumentSymbol>) -> DocumentSymbol {
        let sense = self.analysis.survey.glossary.at(name.span).map(|it| it.sense);
        let role = sense.map_or(Role::Constant, |it| self.analysis.role(it));
        DocumentSymbol {
            detail: sense.and_then(|it| self.analysis.type_of(it)),
            children: Some(children).filter(|it| !it.is_empty()),
            ..self.symbol(name.text.to_string(), kind(role), whole, name.span)
        }
    }

    #[expect(deprecated, reason = "the field must be given")]
    fn symbol(&self, name: String, kind: SymbolKind, whole: Span, title: Span) -> DocumentSymbol {
        // An editor refuses a whole that does not hold its title.
        let whole = Span { end: whole.end.max(title.end), ..whole };
        let (range, selection_range) = (self.analysis.range(whole), self.analysis.range(title));
        DocumentSymbol {
            name,
            detail: None,
            kind,
            tags: None,
            deprecated: None,
            range,
            selection_range,
            children: None,
        }
    }
}
