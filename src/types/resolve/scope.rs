//! What each name means at a place.

use std::collections::hash_map::Entry as Slot;

use rustc_hash::FxHashMap;

use super::module::ModuleId;
use super::{Item, Place, Rebinding, Resolver};
use crate::index::index_type;
use crate::syntax::decl::Name;
use crate::syntax::{Diagnostic, Span};
use crate::types::program::Reference;
use crate::types::{nearest, prelude};

/// Only this many errors get a suggestion, since each looks at every name in scope.
pub(super) const MAX_SUGGESTIONS: usize = 20;

index_type!(
    /// The top level, which is the default, or one copy of a module's body.
    ScopeId
);

#[derive(Default)]
pub(super) struct Scope<'s> {
    /// The scope around the module's text.
    pub(super) parent: Option<ScopeId>,
    /// The scope that holds the module's or the instance's declaration.
    pub(super) creator: Option<ScopeId>,
    /// The name in the module's declaration, which identifies its text.
    pub(super) module: Option<&'s Name>,
    /// The whole of the module's declaration.
    pub(super) extent: Option<Span>,
    /// The innermost instance that this is part of.
    pub(super) instance: Option<Span>,
    /// Whether it is, or is in, a parameterised module that has no arguments.
    pub(super) is_template: bool,
    pub(super) prefix: String,
    pub(super) names: FxHashMap<&'s str, Entry>,
}

impl Scope<'_> {
    pub(super) fn qualify(&self, name: &str) -> String {
        [&self.prefix, name].concat()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) meaning: Meaning,
    span: Span,
    exported: bool,
    timed: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Meaning {
    Value(Reference),
    Module(ModuleId),
}

/// The names that patterns and `let` bind, innermost last.
#[derive(Default)]
pub(super) struct Locals<'s> {
    stack: Vec<Local<'s>>,
    visible: FxHashMap<&'s str, usize>,
}

struct Local<'s> {
    name: &'s str,
    entry: Entry,
    shadowed: Option<usize>,
}

impl<'s> Locals<'s> {
    pub(super) fn len(&self) -> usize {
        self.stack.len()
    }

    pub(super) fn truncate(&mut self, length: usize) {
        for local in self.stack.drain(length..).rev() {
            match local.shadowed {
                Some(outer) => self.visible.insert(local.name, outer),
                None => self.visible.remove(local.name),
            };
        }
    }

    fn get_since(&self, start: usize, name: &str) -> Option<Entry> {
        self.visible.get(name).filter(|&&at| at >= start).map(|&at| self.stack[at].entry)
    }

    fn push(&mut self, name: &'s str, entry: Entry) {
        let shadowed = self.visible.insert(name, self.stack.len());
        self.stack.push(Local { name, entry, shadowed });
    }
}

impl<'s> Resolver<'s, '_> {
    /// Adds a name to the block or the scope of `place`, unless it is there already.
    pub(super) fn bind(&mut self, name: &'s Name, meaning: Meaning, place: Place) {
        self.note_declaration(name, meaning, place);
        let timed = place.section.is_some();
        let entry = Entry { meaning, span: name.span, exported: place.exported, timed };
        let other = match place.block {
            Some(start) => match self.locals.get_since(start, &name.text) {
                Some(other) => other,
                None => {
                    self.note_rebinding(name, meaning);
                    return self.locals.push(&name.text, entry);
                }
            },
            None => match self.scopes[place.scope].names.entry(&name.text) {
                Slot::Occupied(other) => *other.get(),
                Slot::Vacant(slot) => *slot.insert(entry),
            },
        };
        // Naming a transparent or external function again is harmless.
        if other.meaning != meaning {
            let (first, second) = (other.span.min(name.span), other.span.max(name.span));
            let verb = match meaning {
                Meaning::Value(Reference::Var(_)) => "bound",
                _ => "defined",
            };
            let mut error = Diagnostic::at(second, format!("`{}` is {verb} twice", name.text));
            if first == second {
                error = error.with_help("its file is included more than once");
            } else {
                error = error.with_related(first, format!("it is also {verb} here"));
                if self.is_function(entry) && self.is_function(other) {
                    error = error.with_help("the clauses of a function must be next to each other");
                } else if self.is_constant(entry) && self.is_constant(other) {
                    error = error.with_help("rename one, or join two processes into one with `[]`");
                }
            }
            self.errors.add(error);
        }
    }

    fn note_rebinding(&mut self, name: &Name, meaning: Meaning) {
        if let Meaning::Value(Reference::Var(_)) = meaning
            && let Some(outer) = self.locals.get_since(0, &name.text)
            && let Meaning::Value(Reference::Var(parameter)) = outer.meaning
        {
            let rebinding = Rebinding { parameter, declared: outer.span, span: name.span };
            self.notes.rebindings.push(rebinding);
        }
    }

    fn is_constant(&self, entry: Entry) -> bool {
        matches!(entry.meaning, Meaning::Value(Reference::Def(def)) if !self.types.contains(&def))
            && !self.is_function(entry)
    }

    fn is_function(&self, Entry { meaning, span, .. }: Entry) -> bool {
        matches!(meaning, Meaning::Value(Reference::Def(_)))
            && self.script.sources.contents(span.file)[span.end as usize..].starts_with('(')
    }

    /// What the block or the scope of `place` itself says that `name` means.
    pub(super) fn declared_at(&self, name: &str, place: Place) -> Option<Meaning> {
        let entry = match place.block {
            Some(start) => self.locals.get_since(start, name),
            None => self.scopes[place.scope].names.get(name).copied(),
        };
        entry.map(|entry| entry.meaning)
    }

    /// `scope` and those around it, innermost first.
    pub(super) fn enclosing(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| self.scopes[scope].parent)
    }

    /// The meaning of an unqualified name at the current place.
    pub(super) fn find(&self, name: &str) -> Option<Meaning> {
        if let Some(local) = self.locals.get_since(0, name) {
            return Some(local.meaning);
        }
        let builtin =
            |names| prelude::find(names, name).map(Reference::Builtin).map(Meaning::Value);
        let global =
            self.enclosing(self.place.scope).find_map(|scope| self.scopes[scope].names.get(name));
        if self.place.section.is_some()
            && !global.is_some_and(|entry| entry.timed)
            && let Some(timed) = builtin(prelude::TIMED)
        {
            return Some(timed);
        }
        global.map(|entry| entry.meaning).or_else(|| builtin(prelude::ALWAYS))
    }

    /// The value that a name stands for. Reports an error if there is none.
    pub(super) fn value(&mut self, name: &Name) -> Option<Reference> {
        let meaning = if name.is_qualified() {
            self.follow(name, self.place.scope)?
        } else {
            let Some(meaning) = self.find(&name.text) else {
                self.note_undefined(name);
                return None;
            };
            self.note_mention(name.span, meaning);
            meaning
        };
        let Meaning::Value(reference) = meaning else {
            self.error(name.span, format!("`{}` is a module, not a value", name.text));
            return None;
        };
        match reference {
            Reference::Def(def) => self.note_use(Item::Def(def)),
            Reference::Head(head) => self.note_use(Item::Head(head)),
            Reference::Var(_) | Reference::Builtin(_) => {}
        }
        Some(reference)
    }

    /// The meaning of a path that starts with a module. Reports an error if there is none.
    pub(super) fn follow(&mut self, path: &Name, from: ScopeId) -> Option<Meaning> {
        let mut segments = path.segments();
        let mut owner = segments.next()?;
        let mut meaning = Meaning::Module(self.module_named(owner, path.span, from)?);
        let mut span = Span { end: path.span.start + owner.len() as u32, ..path.span };
        self.note_mention(span, meaning);
        let mut through_instance = false;
        for segment in segments {
            let Meaning::Module(module) = meaning else {
                self.error(path.span, format!("`{owner}` is not a module"));
                return None;
            };
            through_instance |= self.modules[module].is_instance();
            let scope = self.enter(module, path.span, from)?;
            let names = &self.scopes[scope].names;
            let Some(&entry) = names.get(segment) else {
                let error = Diagnostic::at(path.span, format!("`{owner}` has no `{segment}`"));
                let error = self.suggest(error, segment, names.keys().copied());
                self.errors.add(error);
                return None;
            };
            if !entry.exported && !self.enclosing(from).any(|around| around == scope) {
                self.errors.add(
                    Diagnostic::at(path.span, format!("`{segment}` is private to `{owner}`"))
                        .with_related(entry.span, "it is declared here")
                        .with_help("move its declaration below `exports`"),
                );
            }
            (owner, meaning) = (segment, entry.meaning);
            (span.start, span.end) = (span.end + 2, span.end + 2 + segment.len() as u32);
            self.note_mention(span, meaning);
        }
        if let (true, Some(user), Meaning::Value(Reference::Def(def))) =
            (through_instance, self.user, meaning)
        {
            self.notes.instance_uses.push((user, def, path.span));
        }
        Some(meaning)
    }

    fn module_named(&mut self, name: &str, span: Span, from: ScopeId) -> Option<ModuleId> {
        let module = |entry: &Entry| match entry.meaning {
            Meaning::Module(module) => Some(module),
            Meaning::Value(_) => None,
        };
        let tables = || self.enclosing(from).map(|scope| &self.scopes[scope].names);
        let found = tables().find_map(|names| names.get(name).and_then(module));
        if found.is_none() {
            let modules = tables().flatten().filter(|(_, entry)| module(entry).is_some());
            let error = Diagnostic::at(span, format!("there is no module `{name}`"));
            let error = self.suggest(error, name, modules.map(|(name, _)| *name));
            self.errors.add(error);
        }
        found
    }

    /// The unqualified names that are in scope at the current place.
    pub(super) fn visible(&self) -> impl Iterator<Item = &'s str> {
        let globals = self.enclosing(self.place.scope).map(|scope| &self.scopes[scope].names);
        (self.locals.visible.keys().chain(globals.flat_map(|names| names.keys())))
            .chain(prelude::ALWAYS.iter().map(|(name, _)| name))
            .copied()
    }

    pub(super) fn exported_elsewhere(&self, name: &str) -> Option<String> {
        let exports = |scope: &&Scope| {
            !scope.is_template && scope.names.get(name).is_some_and(|entry| entry.exported)
        };
        self.scopes.values().iter().find(exports).map(|scope| scope.qualify(name))
    }

    pub(super) fn suggest<'a>(
        &self,
        error: Diagnostic,
        name: &str,
        candidates: impl Iterator<Item = &'a str>,
    ) -> Diagnostic {
        let wanted = self.errors.len() < MAX_SUGGESTIONS && self.errors.has_room_at(error.span);
        match wanted.then(|| nearest(name, candidates)).flatten() {
            Some(near) => {
                let error = error.with_help(format!("did you mean `{near}`?"));
                let Some(span) = error.span else { return error };
                let path = self.script.sources.text(span).split("::");
                let path = Vec::from_iter(path.map(|it| if it == name { near } else { it }));
                error.with_mend(span, path.join("::"))
            }
            None => error,
        }
    }
}
