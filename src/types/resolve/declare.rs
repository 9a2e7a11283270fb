//! Gives the names of a block their meanings, and lists the bodies that remain to be resolved.

use super::module::{DECLARATION_SIZE, Instance, Text};
use super::scope::Meaning;
use super::{Item, Place, Resolver};
use crate::index::index_type;
use crate::stack::deeper;
use crate::syntax::decl::{Clause, Decl, DeclKind, Name, TypeScheme, Variant};
use crate::syntax::tree::{Assertion, ExprId, Pattern, PatternId};
use crate::syntax::{Diagnostic, Span};
use crate::types::prelude::{self, Names};
use crate::types::program::{DefId, DefKind, Head, HeadId, Reference, Timing};

index_type!(SectionId);

/// A `Timed` section, with its timing once its `tock` is found.
pub(super) type Section = Option<Timing>;

/// What a block still has to do after its first pass.
#[derive(Default)]
pub(super) struct Agenda<'s> {
    pub(super) defs: Vec<DefId>,
    /// These wait for every channel and constructor, which a pattern matches and does not bind.
    pub(super) bindings: Vec<Binding>,
    pub(super) sections: Vec<(SectionId, Span, Option<DefId>, Place)>,
    /// Each with its name, if an earlier name shares the job's text.
    pub(super) jobs: Vec<(Job<'s>, Place, Option<Span>)>,
}

pub(super) struct Binding {
    pub(super) pattern: PatternId,
    pub(super) place: Place,
    /// Absent for a parameter without an argument.
    pub(super) value: Option<(ExprId, Place)>,
    pub(super) is_parameter: bool,
}

pub(super) enum Job<'s> {
    Constant(DefId, ExprId),
    Function(DefId, &'s [Clause]),
    Nametype(DefId, ExprId),
    Subtype(DefId, &'s [Variant]),
    Fields(HeadId, &'s [ExprId]),
    Annotation(&'s Name, &'s TypeScheme),
    Assert(&'s Assertion),
    Print(Span, ExprId),
}

impl<'s> Resolver<'s, '_> {
    pub(super) fn declare_all(&mut self, declarations: &'s [Decl], place: Place) {
        for decl in declarations {
            if let Some(instance) = self.scopes[place.scope].instance {
                self.count_copy(DECLARATION_SIZE, instance);
            }
            if self.overflow.is_none() {
                deeper(|| self.declare(decl, place));
            }
        }
    }

    fn declare(&mut self, decl: &'s Decl, place: Place) {
        match &decl.kind {
            &DeclKind::Binding { pattern, value } => {
                let value = Some((value, place));
                self.agenda.bindings.push(Binding { pattern, place, value, is_parameter: false });
            }
            DeclKind::Function { name, clauses } => {
                let def = self.declare_def(name, place);
                self.plan(Job::Function(def, clauses), place);
            }
            DeclKind::Annotation { names, scheme } => {
                for (position, name) in names.iter().enumerate() {
                    let repeater = (position > 0).then_some(name.span);
                    self.agenda.jobs.push((Job::Annotation(name, scheme), place, repeater));
                }
            }
            DeclKind::Channel { names, fields } => {
                for (position, name) in names.iter().enumerate() {
                    let head = self.declare_head(name, None, place);
                    let repeater = (position > 0).then_some(name.span);
                    self.agenda.jobs.push((Job::Fields(head, fields), place, repeater));
                    if !self.scopes[place.scope].is_template {
                        self.program.channels.push(head);
                    }
                }
            }
            DeclKind::Datatype { name, variants } => {
                let def = self.declare_type(name, place);
                let heads = variants.iter().map(|variant| {
                    let head = self.declare_head(&variant.constructor, Some(def), place);
                    self.plan(Job::Fields(head, &variant.fields), place);
                    head
                });
                self.program.defs[def].kind = DefKind::Datatype(heads.collect());
            }
            DeclKind::Subtype { name, variants } => {
                let def = self.declare_type(name, place);
                self.plan(Job::Subtype(def, variants), place);
            }
            DeclKind::Nametype { name, value } => {
                let def = self.declare_type(name, place);
                let value = self.override_of(name, place).unwrap_or(*value);
                self.plan(Job::Nametype(def, value), place);
            }
            DeclKind::Transparent(names) => {
                self.import(names, "transparent", prelude::TRANSPARENT, place);
            }
            DeclKind::External(names) => self.import(names, "external", prelude::EXTERNAL, place),
            DeclKind::Assert(assertion) => self.plan(Job::Assert(assertion), place),
            DeclKind::Print(expr) => self.plan(Job::Print(decl.span, *expr), place),
            DeclKind::Module { name, parameters, private, exported } => {
                let span = decl.span;
                self.declare_module(Text { name, span, parameters, private, exported, place });
            }
            DeclKind::Instance { name, module, arguments } => {
                self.declare_instance(Instance { name, module, arguments, place });
            }
            DeclKind::Timed { keyword, delay, declarations } => {
                let delay = delay.map(|delay| {
                    let def = self.new_def("Timed", self.script.tree.exprs[delay].span, place);
                    self.notes.delays.insert(def);
                    self.plan(Job::Constant(def, delay), place);
                    def
                });
                let section = self.sections.push(None);
                self.agenda.sections.push((section, *keyword, delay, place));
                self.declare_all(declarations, Place { section: Some(section), ..place });
            }
        }
    }

    fn plan(&mut self, job: Job<'s>, place: Place) {
        self.agenda.jobs.push((job, place, None));
    }

    fn declare_def(&mut self, name: &'s Name, place: Place) -> DefId {
        let def = self.new_def(&name.text, name.span, place);
        self.bind(name, Meaning::Value(Reference::Def(def)), place);
        def
    }

    fn declare_type(&mut self, name: &'s Name, place: Place) -> DefId {
        let def = self.declare_def(name, place);
        self.types.insert(def);
        def
    }

    fn declare_head(&mut self, name: &'s Name, datatype: Option<DefId>, place: Place) -> HeadId {
        let qualified = self.qualify(place.scope, &name.text, name.span);
        let head = Head { name: qualified, span: name.span, datatype, fields: Vec::new() };
        let head = self.program.heads.push(head);
        self.bind(name, Meaning::Value(Reference::Head(head)), place);
        if let Some(instance) = self.scopes[place.scope].instance {
            self.count_copy(DECLARATION_SIZE, instance);
        }
        head
    }

    fn override_of(&self, name: &Name, place: Place) -> Option<ExprId> {
        let is_top_level = place.block.is_none() && self.scopes[place.scope].parent.is_none();
        self.overrides.get(&*name.text).copied().filter(|_| is_top_level)
    }

    fn import(&mut self, names: &'s [Name], keyword: &str, known: Names, place: Place) {
        for name in names {
            let text = &*name.text;
            let reference = if let Some(builtin) = prelude::find(known, text) {
                Reference::Builtin(builtin)
            } else {
                let error =
                    Diagnostic::at(name.span, format!("there is no {keyword} function `{text}`"));
                let error = if prelude::find(prelude::TRANSPARENT, text).is_some() {
                    error.with_help(format!("write `transparent {text}`"))
                } else if prelude::find(prelude::EXTERNAL, text).is_some() {
                    error.with_help(format!("write `external {text}`"))
                } else {
                    self.suggest(error, text, known.iter().map(|&(name, _)| name))
                };
                self.errors.add(error);
                Reference::Def(self.unknown(name.span))
            };
            self.bind(name, Meaning::Value(reference), place);
        }
    }

    pub(super) fn declare_binding(&mut self, binding: Binding) {
        let Binding { pattern, place, mut value, is_parameter } = binding;
        self.place = place;
        let node = &self.script.tree.patterns[pattern];
        let def = match &node.kind {
            Pattern::Name(name) if self.defines(name, place) => {
                if let Some(replacement) = self.override_of(name, place) {
                    value = Some((replacement, place));
                }
                self.declare_def(name, place)
            }
            _ => self.declare_parts(pattern, place),
        };
        if is_parameter {
            self.notes.arguments.push(def);
        }
        if let Some((value, place)) = value {
            self.plan(Job::Constant(def, value), place);
        }
    }

    /// Whether `name = ...` defines the name, and does not match an outer channel or constructor.
    fn defines(&self, name: &Name, place: Place) -> bool {
        let is_head = matches!(self.find(&name.text), Some(Meaning::Value(Reference::Head(_))));
        !name.is_qualified() && (!is_head || self.declared_at(&name.text, place).is_some())
    }

    /// Declares a constant for the whole of a pattern, and a part for each of its variables.
    fn declare_parts(&mut self, pattern: PatternId, place: Place) -> DefId {
        let whole = self.new_def("_", self.script.tree.patterns[pattern].span, place);
        if place.block.is_none() {
            self.user = Some(Item::Def(whole));
        }
        let mut bound = Vec::new();
        let pattern = self.pattern(pattern, &mut bound);
        self.notes.patterns.insert(whole, pattern);
        for (name, var) in bound {
            let part = self.declare_def(name, place);
            self.program.defs[part].kind = DefKind::Part { whole, pattern, var };
            if place.block.is_none() {
                let (whole, part) = (Item::Def(whole), Item::Def(part));
                self.notes.uses.extend([(whole, part), (part, whole)]);
            }
        }
        whole
    }
}
