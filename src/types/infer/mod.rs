//! Infers types (Damas and Milner, "Principal Type-Schemes for Functional Programs", 1982).
//!
//! As in FDR, a top-level definition is polymorphic, and one in a `let` only if it is annotated.

mod advice;
mod annotation;
mod class;
mod decl;
mod dots;
mod explain;
mod expr;
mod pattern;
mod process;
mod show;
mod signature;
mod store;
mod typing;
mod unify;

use std::mem::take;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Expected;
use super::errors::Errors;
use super::program::{DefId, DefKind, HeadId, Program, VarId};
use super::resolve::{Item, Notes};
use crate::index::Table;
use crate::syntax::tree::ExprId;
use crate::syntax::{Diagnostic, Span};
use class::Classes;
use explain::Explainer;
use store::{Clash, Equation, Shape, Site, Store, Ty, Types, Unified};
pub(super) use typing::Typing;

/// Limits on the effort spent on postponed equations. Giving one up can only accept more scripts,
/// and the evaluator checks every field again.
const MAX_ROUNDS: usize = 16;
const MAX_KEPT: usize = 8;
const MAX_CARRIED: u8 = 2;

#[derive(Clone)]
enum Scheme {
    /// Every use shares the type.
    Mono(Ty),
    /// Every use copies the type, and the equations that its variables must meet.
    Poly(Ty, Option<Rc<[Equation]>>),
}

impl Scheme {
    fn ty(&self) -> Ty {
        let (Self::Mono(ty) | Self::Poly(ty, _)) = self;
        *ty
    }
}

struct Checker<'a> {
    program: &'a Program,
    notes: &'a Notes<'a>,
    errors: &'a mut Errors,
    store: Store,
    defs: Table<DefId, Scheme>,
    heads: Table<HeadId, Scheme>,
    vars: Table<VarId, Ty>,
    /// The types of each head's fields.
    fields: Table<HeadId, Vec<Ty>>,
    /// The variables of the annotations around the current place.
    rigids: FxHashMap<&'a str, Ty>,
    /// The instance whose copy of a definition is being checked.
    instance: Option<Span>,
    out_of_steps: bool,
    /// Dots to pass over as the comparisons that they look like, each with its error.
    misread: FxHashMap<ExprId, Diagnostic>,
    /// The errors of those that were met.
    blamed: Vec<Diagnostic>,
}

/// Checks the whole program.
pub(super) fn infer(
    program: &Program,
    notes: &Notes,
    groups: &[Vec<Item>],
    errors: &mut Errors,
) -> Typing {
    let mut fewer = errors.clone();
    let (typing, _) = infer_with(program, notes, groups, errors, FxHashMap::default());
    if errors.len() == fewer.len() {
        return typing;
    }
    // If errors go away when some dots are read as comparisons, those dots are the true errors.
    let misread = advice::misread_dots(program, errors);
    if !misread.is_empty() {
        let (typing, blamed) = infer_with(program, notes, groups, &mut fewer, misread);
        if fewer.len() < errors.len() && !blamed.is_empty() {
            blamed.into_iter().for_each(|error| fewer.add(error));
            *errors = fewer;
            return typing;
        }
    }
    typing
}

fn infer_with(
    program: &Program,
    notes: &Notes,
    groups: &[Vec<Item>],
    errors: &mut Errors,
    misread: FxHashMap<ExprId, Diagnostic>,
) -> (Typing, Vec<Diagnostic>) {
    let enumerations = program.defs.iter().filter(|(_, def)| {
        matches!(&def.kind, DefKind::Datatype(heads)
            if heads.iter().all(|&head| program.heads[head].fields.is_empty()))
    });
    let mut store = Store::new(program.size(), enumerations.map(|(def, _)| def).collect());
    let anything = store.var(Classes::UNDECIDED);
    let mut checker = Checker {
        program,
        notes,
        errors,
        store,
        defs: vec![Scheme::Poly(anything, None); program.defs.len()].into(),
        heads: vec![Scheme::Poly(anything, None); program.heads.len()].into(),
        vars: vec![anything; program.vars.len()].into(),
        fields: vec![Vec::new(); program.heads.len()].into(),
        rigids: FxHashMap::default(),
        instance: None,
        out_of_steps: false,
        misread,
        blamed: Vec::new(),
    };
    checker.declare_datatypes();
    groups.iter().for_each(|group| checker.group(group));
    checker.instance = None;
    checker.uses_from_outside();
    checker.compared_datatypes();
    let processes = program.defs.ids().filter(|&def| checker.is_process(def)).collect();
    let Checker { store, defs, heads, vars, blamed, .. } = checker;
    (Typing { store, defs, heads, vars, processes }, blamed)
}

impl Checker<'_> {
    fn group(&mut self, group: &[Item]) {
        if self.out_of_steps {
            return;
        }
        let errors_before = self.errors.len();
        self.items(group);
        group.iter().for_each(|&item| self.fit_dots(item));
        let kept = self.settle();
        for &item in group {
            self.instance = self.notes.instances.get(&item).copied();
            if let Item::Head(head) = item {
                self.finish_head(head, self.errors.len() == errors_before);
            }
            if let Scheme::Mono(ty) = *self.scheme(item) {
                let is_open = self.store.variables(ty).is_ok_and(|open| !open.found.is_empty());
                *self.scheme(item) = Scheme::Poly(ty, kept.clone().filter(|_| is_open));
            }
        }
    }

    /// A dot is checked when something looks at it, and nothing may look at those in a result.
    fn fit_dots(&mut self, item: Item) {
        let (Item::Def(def), Scheme::Mono(ty)) = (item, self.scheme(item).clone()) else { return };
        for dot in self.store.variables(ty).unwrap_or_default().dots {
            self.attempt(self.program.defs[def].span, |store| store.normalise(dot));
        }
    }

    fn scheme(&mut self, item: Item) -> &mut Scheme {
        match item {
            Item::Def(def) => &mut self.defs[def],
            Item::Head(head) => &mut self.heads[head],
        }
    }

    /// Solves the postponed equations that it can, and gives some of the others.
    fn settle(&mut self) -> Option<Rc<[Equation]>> {
        for round in 0..MAX_ROUNDS {
            if self.store.postponed.is_empty() {
                return None;
            }
            let bindings = self.store.bindings;
            let mut equations = take(&mut self.store.postponed);
            // Turning round each time lets knowledge flow along a chain either way.
            if round > 0 {
                equations.reverse();
            }
            for Equation { expected, found, site } in equations {
                self.store.site = site;
                if let Err(clash) = self.store.unify(expected, found) {
                    self.report_postponed(clash, (expected, found), site);
                }
            }
            if self.store.bindings == bindings {
                break;
            }
        }
        let mut unsolved = take(&mut self.store.postponed);
        for side in unsolved.iter().flat_map(|equation| [equation.expected, equation.found]) {
            for var in self.store.variables(side).unwrap_or_default().found {
                let node = self.store.node(var);
                node.classes = node.classes.and(Classes::UNDECIDED);
            }
        }
        unsolved.retain(|equation| equation.site.carried < MAX_CARRIED);
        unsolved.sort_by_key(|equation| (equation.site.carried, equation.site.span));
        let mut seen = FxHashSet::default();
        unsolved.retain(|equation| {
            let mut parts = |side| -> Types {
                self.store.word(side).into_iter().map(|part| self.store.find(part)).collect()
            };
            seen.len() < MAX_KEPT && seen.insert([parts(equation.expected), parts(equation.found)])
        });
        (!unsolved.is_empty()).then(|| unsolved.into())
    }

    fn report_postponed(&mut self, clash: Clash, whole: (Ty, Ty), site: Site) {
        let Some(mut error) = self.explain(clash, Some(whole), site.span) else { return };
        // The equation is only the undecided remainder of a type, so its sides would mislead.
        if matches!(clash, Clash::Differ { .. }) {
            let name = explain::quote(self.program, site.span);
            error.message = match site.carried {
                0 => format!("the fields of {name} have the wrong types"),
                _ => format!("the fields that {name} joins with dots do not fit here"),
            };
        }
        self.add(error);
    }

    /// The type of one use, at `span`, of a definition or a head.
    fn instantiate(&mut self, item: Item, span: Span) -> Ty {
        let (ty, equations) = match self.scheme(item).clone() {
            Scheme::Mono(ty) => return ty,
            Scheme::Poly(ty, equations) => (ty, equations),
        };
        if self.store.node(ty).closed {
            return ty;
        }
        let copied = self.attempt(span, |store| {
            store.start_copying();
            for equation in equations.as_deref().unwrap_or_default() {
                let expected = store.instantiate(equation.expected)?;
                let found = store.instantiate(equation.found)?;
                let site = Site { span, carried: equation.site.carried + 1 };
                store.postponed.push(Equation { expected, found, site });
            }
            store.instantiate(ty)
        });
        copied.unwrap_or_else(|| self.unknown())
    }

    fn uses_from_outside(&mut self) {
        let program = self.program;
        for assertion in &program.assertions {
            self.assertion(assertion);
        }
        for print in &program.prints {
            self.infer(print.expr);
        }
        for (&query, expected) in program.queries.iter().zip(&self.notes.queries) {
            match expected {
                Expected::Process => self.process(query),
                Expected::Anything => _ = self.infer(query),
            }
        }
        self.settle();
        for &(tock, keyword) in &self.notes.tocks {
            let head = &program.heads[tock];
            if head.datatype.is_some() || !head.fields.is_empty() {
                self.add(
                    Diagnostic::at(
                        keyword,
                        "a `Timed` section needs `tock` to be a channel without fields",
                    )
                    .with_related(head.span, "`tock` is declared here"),
                );
            }
        }
    }

    /// A datatype has equality if all its fields do, which is known only now.
    fn compared_datatypes(&mut self) {
        let mut seen = FxHashSet::default();
        while !self.store.compared.is_empty() {
            for (datatype, span) in take(&mut self.store.compared) {
                let DefKind::Datatype(heads) = &self.program.defs[datatype].kind else { continue };
                if seen.insert(datatype) {
                    for field in
                        heads.iter().flat_map(|&head| self.fields[head].clone()).collect::<Vec<_>>()
                    {
                        self.require(field, Classes::EQ, span);
                    }
                }
            }
        }
    }

    fn is_process(&mut self, def: DefId) -> bool {
        let argument_lists = match &self.program.defs[def].kind {
            DefKind::Constant(_) | DefKind::Part { .. } => 0,
            DefKind::Function(clauses) => {
                clauses.first().map_or(0, |clause| clause.argument_lists.len())
            }
            _ => return false,
        };
        let mut ty = self.defs[def].ty();
        for _ in 0..argument_lists {
            if self.store.shape(ty) != Shape::Function {
                return false;
            }
            ty = self.store.last_part(ty);
        }
        self.store.shape(ty) == Shape::Proc
    }

    fn fresh(&mut self) -> Ty {
        self.store.var(Classes::NONE)
    }

    /// The type of something in error.
    fn unknown(&mut self) -> Ty {
        self.store.var(Classes::UNDECIDED)
    }

    fn simple(&mut self, shape: Shape, origin: Span) -> Ty {
        self.store.make(shape, &[], origin)
    }

    /// Requires the text at `span`, whose type is `found`, to have the type `expected`.
    fn expect(&mut self, expected: Ty, found: Ty, span: Span) {
        if let Some(error) = self.mismatch(expected, found, span) {
            self.add(error);
        }
    }

    /// Like [`Self::expect`], but hands over the error for the caller to reword.
    fn mismatch(&mut self, expected: Ty, found: Ty, span: Span) -> Option<Diagnostic> {
        self.store.site = Site { span, carried: 0 };
        let clash = self.store.unify(expected, found).err()?;
        if let Clash::OutOfSteps = clash {
            self.report(clash, span);
            return None;
        }
        self.explain(clash, Some((expected, found)), span)
    }

    fn require(&mut self, ty: Ty, classes: Classes, span: Span) {
        self.attempt(span, |store| store.require(ty, classes));
    }

    /// Runs an operation on types, and blames the text at `span` if it fails.
    fn attempt<T>(&mut self, span: Span, body: impl FnOnce(&mut Store) -> Unified<T>) -> Option<T> {
        self.store.site = Site { span, carried: 0 };
        body(&mut self.store).map_err(|clash| self.report(clash, span)).ok()
    }

    fn report(&mut self, clash: Clash, span: Span) {
        if let Some(error) = self.explain(clash, None, span) {
            self.add(error);
        }
    }

    fn explain(&mut self, clash: Clash, whole: Option<(Ty, Ty)>, span: Span) -> Option<Diagnostic> {
        let is_wanted = !self.out_of_steps && self.errors.has_room_at(Some(span));
        self.out_of_steps |= matches!(clash, Clash::OutOfSteps);
        is_wanted.then(|| Explainer::new(&mut self.store, self.program, span).explain(clash, whole))
    }

    fn add(&mut self, error: Diagnostic) {
        self.errors.add(match self.instance {
            Some(instance) => error.with_related(instance, "in this instance of the module"),
            None => error,
        });
    }
}
