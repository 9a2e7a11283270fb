//! A script that grows a definition at a time, as in a REPL.

use super::script::{Draft, Script};
use crate::eval::Code;
use crate::index::Index;
use crate::outcome::{Diagnostic, Error};
use crate::syntax::decl::{Decl, DeclKind, Name};
use crate::syntax::tree::{Node, Pattern};
use crate::types::program::Reference;
use crate::types::{self, Expected, Survey};

/// Why some entries do not load: each error, with the entry that it lies in if it lies in one.
pub(crate) type Objections = Vec<(Option<usize>, Diagnostic)>;

impl Draft {
    pub(crate) fn empty() -> Self {
        Self { parsed: Default::default(), overrides: Vec::new() }
    }

    pub(crate) fn is_expression(&self, text: &str) -> bool {
        self.clone().parse("", text).is_ok()
    }

    pub(crate) fn is_assertion(&self, text: &str) -> bool {
        self.parsed.clone().parse_assertion("", text).is_ok()
    }

    /// Adds declarations, each in place of any earlier one of its names. A clause joins the function
    /// that was defined last, if that has cases left to match.
    pub(crate) fn declare(&mut self, text: &str) -> Result<(), Error> {
        let new = self.parsed.parse_declarations("<input>", text);
        let mut new = new.map_err(|error| Error::located(&self.parsed.sources, [error]))?;
        let (tree, old) = (&self.parsed.tree, &mut self.parsed.declarations);
        if let Some(DeclKind::Function { name, clauses }) =
            new.first_mut().map(|decl| &mut decl.kind)
            && let Some(DeclKind::Function { name: last, clauses: before }) =
                old.last().map(|decl| &decl.kind)
            && let Some(clause) = before.last().filter(|_| last.text == name.text)
        {
            // By convention a variable is in lower case, and a constructor is not.
            let matches_all = |kind: &Pattern<_>| match kind {
                Pattern::Name(Name { text, .. }) => text.starts_with(char::is_lowercase),
                other => matches!(other, Pattern::Wildcard),
            };
            if !clause
                .argument_lists
                .iter()
                .flatten()
                .all(|&it| matches_all(&tree.patterns[it].kind))
            {
                clauses.splice(..0, before.iter().cloned());
            }
        }
        let defined = |decl: &Decl| match &decl.kind {
            DeclKind::Binding { pattern, .. } => match &tree.patterns[*pattern].kind {
                Pattern::Name(name) => vec![name.text.clone()],
                _ => Vec::new(),
            },
            DeclKind::Channel { names, .. } => names.iter().map(|name| name.text.clone()).collect(),
            DeclKind::Function { name, .. }
            | DeclKind::Datatype { name, .. }
            | DeclKind::Subtype { name, .. }
            | DeclKind::Nametype { name, .. } => vec![name.text.clone()],
            _ => Vec::new(),
        };
        let replaced = Vec::from_iter(new.iter().flat_map(defined));
        old.retain_mut(|decl| {
            if let DeclKind::Channel { names, .. } | DeclKind::Annotation { names, .. } =
                &mut decl.kind
            {
                names.retain(|name| !replaced.contains(&name.text));
                return !names.is_empty();
            }
            !defined(decl).iter().any(|name| replaced.contains(name))
        });
        old.append(&mut new);
        self.overrides.retain(|(name, _)| !replaced.iter().any(|it| **it == **name));
        Ok(())
    }

    /// The script with these declarations too.
    pub(crate) fn with_entries<'a>(
        mut self,
        entries: impl IntoIterator<Item = &'a String>,
    ) -> Result<Script, Objections> {
        let blamed = |entry, error: Error| {
            Vec::from_iter(error.diagnostics().iter().map(|it| (entry, it.clone())))
        };
        // Each entry is a file, and is followed by those that it includes.
        let mut firsts = Vec::new();
        for (at, entry) in entries.into_iter().enumerate() {
            firsts.push(self.parsed.sources.files().count());
            self.declare(entry).map_err(|error| blamed(Some(at), error))?;
        }
        match types::check(&self.parsed, &self.overrides, &[]) {
            Ok(program) => Ok(Script { code: Code::new(program).into(), draft: self.into() }),
            Err(errors) => Err(Vec::from_iter(errors.into_iter().map(|error| {
                let file = error.span.map(|span| span.file.index());
                let entry = firsts.iter().rposition(|&first| Some(first) <= file);
                (entry, Diagnostic::located(&self.parsed.sources, error))
            }))),
        }
    }

    pub(crate) fn type_of(&self, expression: &str) -> Result<String, Error> {
        const NAME: &str = "the expression";
        self.clone().query(expression, Expected::Anything)?;
        let mut draft = self.clone();
        let value = draft.parse("<expression>", expression)?;
        let span = draft.parsed.tree.exprs[value].span;
        let pattern = Node { kind: Pattern::Name(Name { text: NAME.into(), span }), span };
        let pattern = draft.parsed.tree.patterns.push(pattern);
        draft.parsed.declarations.push(Decl { kind: DeclKind::Binding { pattern, value }, span });
        let survey = Survey::of(&draft.parsed);
        let def = survey.program.defs.iter().find(|(_, def)| def.name == NAME);
        Ok(def.and_then(|(def, _)| survey.type_of(Reference::Def(def))).unwrap_or_default())
    }
}

impl Script {
    /// All that can be named at its top level.
    pub(crate) fn names(&self) -> impl Iterator<Item = String> {
        let program = &self.code.program;
        let defs =
            program.defs.values().iter().filter(|def| !def.local).map(|def| def.name.as_str());
        let heads = program.heads.values().iter().map(|head| head.name.as_str());
        defs.chain(heads).chain(types::built_in_names().map(|it| it.0)).map(str::to_owned)
    }

    pub(crate) fn draft(&self) -> Draft {
        Draft::clone(&self.draft)
    }
}
