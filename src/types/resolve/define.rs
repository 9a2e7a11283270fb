//! Resolves the bodies of a block whose names are all declared.

use std::mem::{replace, take};

use rustc_hash::FxHashMap;

use super::declare::Job;
use super::scope::Meaning;
use super::{Annotation, Item, Place, Resolver};
use crate::syntax::decl::{self, Decl, Name, Type, TypeKind, TypeScheme, Variant};
use crate::syntax::tree::{Assertion, Claim, ExprId};
use crate::syntax::{Diagnostic, Span};
use crate::types::program::{Clause, DefId, DefKind, HeadId, Print, Reference, Timing};

impl<'s> Resolver<'s, '_> {
    /// Resolves the declarations of a `let`, and leaves their names in scope.
    pub(super) fn block(&mut self, declarations: &'s [Decl]) -> Vec<DefId> {
        let (agenda, place) = (take(&mut self.agenda), self.place);
        self.declare_all(declarations, Place { block: Some(self.locals.len()), ..place });
        self.define_agenda();
        self.place = place;
        replace(&mut self.agenda, agenda).defs
    }

    pub(super) fn define_agenda(&mut self) {
        for binding in take(&mut self.agenda.bindings) {
            if self.overflow.is_none() {
                self.declare_binding(binding);
            }
        }
        for (section, keyword, delay, place) in take(&mut self.agenda.sections) {
            self.place = place;
            self.sections[section] = self.tock(keyword).map(|tock| Timing { tock, delay });
        }
        let outer = self.repeater;
        for (job, place, repeater) in take(&mut self.agenda.jobs) {
            if self.overflow.is_some() {
                break;
            }
            (self.place, self.repeater) = (place, outer.or(repeater));
            if place.block.is_none() {
                self.start_top_level(&job);
            }
            self.define(job);
        }
        self.repeater = outer;
    }

    fn start_top_level(&mut self, job: &Job) {
        self.user = match *job {
            Job::Constant(def, _)
            | Job::Function(def, _)
            | Job::Nametype(def, _)
            | Job::Subtype(def, _) => Some(Item::Def(def)),
            Job::Fields(head, _) => Some(Item::Head(head)),
            Job::Annotation(name, _) => self.annotated(name),
            Job::Assert(_) | Job::Print(..) => None,
        };
        let instance = self.scopes[self.place.scope].instance;
        self.notes.instances.extend(self.user.zip(instance));
    }

    fn define(&mut self, job: Job<'s>) {
        match job {
            Job::Constant(def, value) => {
                self.program.defs[def].kind = DefKind::Constant(self.expr(value));
            }
            Job::Function(def, clauses) => {
                self.program.defs[def].kind = DefKind::Function(self.clauses(def, clauses));
            }
            Job::Nametype(def, value) => {
                self.program.defs[def].kind = DefKind::Nametype(self.expr(value));
            }
            Job::Subtype(def, variants) => {
                let variants = variants.iter().filter_map(|variant| self.variant(variant));
                self.program.defs[def].kind = DefKind::Subtype(variants.collect());
            }
            Job::Fields(head, fields) => {
                self.program.heads[head].fields = self.exprs(fields);
            }
            Job::Annotation(name, scheme) => self.annotate(name, scheme),
            Job::Assert(assertion) => {
                let assertion = self.assertion(assertion);
                self.program.assertions.push(assertion);
            }
            Job::Print(span, expr) => {
                self.ban_if_timed(span, "`print`");
                let expr = self.expr(expr);
                self.program.prints.push(Print { span, expr });
            }
        }
    }

    fn tock(&mut self, keyword: Span) -> Option<HeadId> {
        let error = Diagnostic::at(keyword, "a `Timed` section needs a channel `tock`");
        let error = match self.find("tock") {
            Some(Meaning::Value(Reference::Head(head))) => {
                self.notes.tocks.push((head, keyword));
                return Some(head);
            }
            Some(Meaning::Value(Reference::Def(def))) => {
                error.with_related(self.program.defs[def].span, "this `tock` is not a channel")
            }
            _ => error.with_help("declare it with `channel tock`"),
        };
        self.errors.add(error);
        None
    }

    fn clauses(&mut self, def: DefId, clauses: &'s [decl::Clause]) -> Vec<Clause> {
        let mut resolved = Vec::new();
        for clause in clauses {
            let first = &clauses[0];
            if !clause
                .argument_lists
                .iter()
                .map(Vec::len)
                .eq(first.argument_lists.iter().map(Vec::len))
            {
                let name = &self.program.defs[def].name;
                let message =
                    format!("the clauses of `{name}` take different numbers of arguments");
                let error = Diagnostic::at(clause.span, message);
                self.errors.add(error.with_related(first.span, "this is the first clause"));
                continue;
            }
            let whole = clause.span.to(self.script.tree.exprs[clause.body].span);
            let outer = replace(&mut self.around, whole);
            resolved.push(self.scoped(|this, start| {
                let argument_lists =
                    clause.argument_lists.iter().map(|group| this.binders(group, start)).collect();
                Clause { argument_lists, body: this.expr(clause.body) }
            }));
            self.around = outer;
        }
        resolved
    }

    fn variant(&mut self, variant: &Variant) -> Option<(HeadId, Vec<ExprId>)> {
        let name = &variant.constructor;
        match self.value(name)? {
            Reference::Head(head) if self.program.heads[head].datatype.is_some() => {
                Some((head, self.exprs(&variant.fields)))
            }
            _ => {
                self.error(
                    name.span,
                    format!("`{}` is not a constructor of a datatype", name.text),
                );
                None
            }
        }
    }

    fn assertion(&mut self, assertion: &Assertion) -> Assertion {
        let claim = match assertion.claim {
            Claim::Refines { specification, implementation } => Claim::Refines {
                specification: self.expr(specification),
                implementation: self.expr(implementation),
            },
            Claim::DeadlockFree(process) => Claim::DeadlockFree(self.expr(process)),
            Claim::DivergenceFree(process) => Claim::DivergenceFree(self.expr(process)),
            Claim::Deterministic(process) => Claim::Deterministic(self.expr(process)),
            Claim::HasTrace { process, trace } => {
                Claim::HasTrace { process: self.expr(process), trace: self.expr(trace) }
            }
            Claim::Satisfies { process, ref formula } => {
                let (process, mut formula) = (self.expr(process), formula.clone());
                formula.topics = formula.topics.values().iter().map(|&it| self.expr(it)).collect();
                let repeats = take(&mut formula.repeats);
                if self.notes.recorder.is_some() {
                    self.exprs(&repeats);
                }
                Claim::Satisfies { process, formula }
            }
            Claim::Holds(condition) => Claim::Holds(self.expr(condition)),
        };
        let tau_priority = assertion.tau_priority.map(|events| self.expr(events));
        let symmetric = assertion.symmetric.as_ref().map(|sets| self.exprs(sets));
        Assertion { claim, tau_priority, symmetric, ..assertion.clone() }
    }

    fn annotated(&self, name: &Name) -> Option<Item> {
        match self.declared_at(&name.text, self.place)? {
            Meaning::Value(Reference::Def(def)) => Some(Item::Def(def)),
            Meaning::Value(Reference::Head(head)) => Some(Item::Head(head)),
            _ => None,
        }
    }

    fn annotate(&mut self, name: &Name, scheme: &'s TypeScheme) {
        let Some(item) = self.annotated(name) else {
            return self.error(name.span, format!("`{}` cannot have a type annotation", name.text));
        };
        if let Some(meaning) = self.declared_at(&name.text, self.place) {
            self.note_mention(name.span, meaning);
        }
        let annotation = Annotation { scheme, declared: self.type_names(&scheme.body) };
        self.notes.annotations.insert(item, annotation);
    }

    fn type_names(&mut self, whole: &'s Type) -> FxHashMap<&'s str, DefId> {
        let mut declared = FxHashMap::default();
        let mut rest = vec![whole];
        while let Some(part) = rest.pop() {
            self.count_node(if let TypeKind::Name(name) = &part.kind { &name.text } else { "" });
            match &part.kind {
                TypeKind::Name(name) => {
                    declared.extend(self.type_name(name).map(|def| (&*name.text, def)));
                }
                TypeKind::Set(inner) | TypeKind::Sequence(inner) => rest.push(inner),
                TypeKind::Map(left, right)
                | TypeKind::Yields(left, right)
                | TypeKind::Extends(left, right) => {
                    rest.extend([&**left, &**right]);
                }
                TypeKind::Tuple(parts) | TypeKind::Dot(parts) => rest.extend(parts),
                TypeKind::Function(parameters, result) => {
                    rest.extend(parameters.iter().chain([&**result]));
                }
            }
        }
        declared
    }

    fn type_name(&mut self, name: &Name) -> Option<DefId> {
        let meaning = if name.is_qualified() {
            self.follow(name, self.place.scope)
        } else {
            self.find(&name.text)
        };
        match meaning {
            Some(meaning @ Meaning::Value(Reference::Def(def))) if self.types.contains(&def) => {
                if !name.is_qualified() {
                    self.note_mention(name.span, meaning);
                }
                self.note_use(Item::Def(def));
                Some(def)
            }
            _ if name.is_qualified() => {
                self.error(name.span, format!("`{}` is not a type", name.text));
                Some(self.unknown(name.span))
            }
            _ => None,
        }
    }
}
