//! Turns names into references, and modules, instances and `Timed` sections into plain definitions.
//!
//! A block is first declared, which gives every name its meaning, and then defined, which resolves
//! the bodies. That is why the order of declarations does not matter.

mod declare;
mod define;
mod expr;
mod mentions;
mod module;
mod pattern;
mod scope;
mod undefined;

use std::collections::BTreeMap;
use std::mem::take;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Expected;
use super::errors::Errors;
use super::program::{Def, DefId, DefKind, HeadId, Program, VarId};
use crate::index::Table;
use crate::syntax::decl::TypeScheme;
use crate::syntax::tree::{ExprId, PatternId};
use crate::syntax::{Diagnostic, Script, Span};
use declare::{Agenda, Section, SectionId};
pub(super) use mentions::Recorder;
use module::{Module, ModuleId};
use scope::{Locals, Scope, ScopeId};
use undefined::Undefined;

/// Something that has a type of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Item {
    Def(DefId),
    Head(HeadId),
}

/// What inference needs to know beyond the program.
#[derive(Default)]
pub(super) struct Notes<'s> {
    /// Each top-level item with a top-level item that it mentions.
    pub(super) uses: Vec<(Item, Item)>,
    /// The uses that go through an instance's name.
    pub(super) instance_uses: Vec<(Item, DefId, Span)>,
    /// The constants that hold the arguments of instances.
    pub(super) arguments: Vec<DefId>,
    /// The declaration of the instance that each copied item belongs to.
    pub(super) instances: FxHashMap<Item, Span>,
    pub(super) annotations: FxHashMap<Item, Annotation<'s>>,
    /// The pattern that takes apart each `whole` of a [`DefKind::Part`].
    pub(super) patterns: FxHashMap<DefId, PatternId>,
    /// The constants that hold the functions of `Timed` sections.
    pub(super) delays: FxHashSet<DefId>,
    /// What `tock` means at the keyword of each `Timed` section.
    pub(super) tocks: Vec<(HeadId, Span)>,
    /// What each of the program's queries must be.
    pub(super) queries: Vec<Expected>,
    pub(super) rebindings: Vec<Rebinding>,
    pub(super) recorder: Option<Recorder>,
}

/// A pattern at `span` that binds the name of a variable in scope, which may be a parameter.
pub(super) struct Rebinding {
    pub(super) parameter: VarId,
    pub(super) declared: Span,
    pub(super) span: Span,
}

pub(super) struct Annotation<'s> {
    pub(super) scheme: &'s TypeScheme,
    /// The names in it that are datatypes, subtypes or nametypes.
    pub(super) declared: FxHashMap<&'s str, DefId>,
}

/// Where a declaration or an expression stands.
#[derive(Clone, Copy, Default)]
struct Place {
    scope: ScopeId,
    exported: bool,
    section: Option<SectionId>,
    /// Inside a `let`, the number of local names that were bound before it.
    block: Option<usize>,
}

struct Resolver<'s, 'e> {
    script: &'s Script,
    overrides: FxHashMap<&'s str, ExprId>,
    errors: &'e mut Errors,
    program: Program,
    notes: Notes<'s>,
    scopes: Table<ScopeId, Scope<'s>>,
    modules: Table<ModuleId, Module<'s>>,
    sections: Table<SectionId, Section>,
    /// The datatypes, subtypes and nametypes.
    types: FxHashSet<DefId>,
    locals: Locals<'s>,
    agenda: Agenda<'s>,
    place: Place,
    /// The innermost expression or clause, to which the local names now being bound are confined.
    around: Span,
    /// The top-level item being defined.
    user: Option<Item>,
    /// Stands for every name in error, and has every type.
    unknown: Option<DefId>,
    undefined: BTreeMap<Span, Undefined>,
    /// The name being defined, if it shares its declaration's text with an earlier name.
    repeater: Option<Span>,
    /// The size of the copies made so far, and the declaration that took it past the limit.
    copied: usize,
    overflow: Option<Span>,
}

/// Gives nothing only if the script is too large to go on with; other errors leave a program whose
/// types can still be inferred.
pub(super) fn resolve<'s>(
    script: &'s Script,
    overrides: &'s [(String, ExprId)],
    queries: &[(ExprId, Expected)],
    errors: &mut Errors,
) -> Option<(Program, Notes<'s>)> {
    resolve_into(script, overrides, queries, Notes::default(), errors)
}

/// The same, adding to `notes`, which may hold a recorder.
pub(super) fn resolve_into<'s>(
    script: &'s Script,
    overrides: &'s [(String, ExprId)],
    queries: &[(ExprId, Expected)],
    notes: Notes<'s>,
    errors: &mut Errors,
) -> Option<(Program, Notes<'s>)> {
    let mut resolver = Resolver {
        script,
        overrides: overrides.iter().map(|(name, value)| (name.as_str(), *value)).collect(),
        errors,
        program: Program { sources: script.sources.clone(), ..Program::default() },
        notes,
        scopes: vec![Scope::default()].into(),
        modules: Table::default(),
        sections: Table::default(),
        types: FxHashSet::default(),
        locals: Locals::default(),
        agenda: Agenda::default(),
        place: Place::default(),
        around: Span::default(),
        user: None,
        unknown: None,
        undefined: BTreeMap::new(),
        repeater: None,
        copied: 0,
        overflow: None,
    };
    resolver.declare_all(&script.declarations, Place::default());
    resolver.expand_instances();
    resolver.define_agenda();

    (resolver.place, resolver.user) = (Place::default(), None);
    for &(query, expected) in queries {
        let query = resolver.expr(query);
        resolver.program.queries.push(query);
        resolver.notes.queries.push(expected);
    }
    resolver.report_undefined();
    if let Some(span) = resolver.overflow {
        // Names go missing once copying stops, so the other errors mean nothing.
        take(resolver.errors);
        resolver.errors.add(module::too_large(span));
        return None;
    }
    Some((resolver.program, resolver.notes))
}

impl Resolver<'_, '_> {
    fn error(&mut self, span: Span, message: impl Into<String>) {
        self.errors.add(Diagnostic::at(span, message));
    }

    /// A definition whose kind is filled in when it is defined.
    fn new_def(&mut self, name: &str, span: Span, place: Place) -> DefId {
        let local = place.block.is_some();
        let name = if local { name.to_owned() } else { self.qualify(place.scope, name, span) };
        let kind = DefKind::Parameter;
        let def = self.program.defs.push(Def { name, span, local, is_process: false, kind });
        self.agenda.defs.push(def);
        def
    }

    fn unknown(&mut self, span: Span) -> DefId {
        let def = self.unknown.unwrap_or_else(|| {
            let (name, kind) = (String::new(), DefKind::Parameter);
            self.program.defs.push(Def { name, span, local: false, is_process: false, kind })
        });
        *self.unknown.insert(def)
    }

    fn note_use(&mut self, used: Item) {
        let is_local = matches!(used, Item::Def(def) if self.program.defs[def].local);
        if let Some(user) = self.user.filter(|_| !is_local) {
            self.notes.uses.push((user, used));
        }
    }
}
