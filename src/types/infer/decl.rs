//! The types of definitions, channels and constructors.

use super::annotation::Variables;
use super::class::Classes;
use super::explain::quote;
use super::store::{Shape, Ty, Types};
use super::{Checker, Scheme};
use crate::stack::deeper;
use crate::syntax::tree::{Expr, ExprId};
use crate::syntax::{Diagnostic, Span};
use crate::types::program::{Clause, DefId, DefKind, HeadId};
use crate::types::resolve::Item;

impl<'a> Checker<'a> {
    /// Gives datatypes and subtypes their types, which depend on nothing else.
    pub(super) fn declare_datatypes(&mut self) {
        for (id, def) in self.program.defs.iter() {
            let datatype = match &def.kind {
                DefKind::Datatype(_) => Some(id),
                DefKind::Subtype(variants) => {
                    variants.first().and_then(|&(head, _)| self.program.heads[head].datatype)
                }
                _ => None,
            };
            if let Some(datatype) = datatype {
                let element = self.simple(Shape::Data(datatype), def.span);
                self.defs[id] =
                    Scheme::Poly(self.store.make(Shape::Set, &[element], def.span), None);
            }
        }
    }

    /// Checks items that may all use each other.
    pub(super) fn items(&mut self, items: &[Item]) {
        let outlines: Types = items.iter().map(|&item| self.outline(item)).collect();
        let rigids: Vec<Variables> = items
            .iter()
            .zip(&outlines)
            .map(|(&item, &ty)| self.apply_annotation(item, ty))
            .collect();
        // Fields go first, because a dot says little until they are known.
        for &item in items {
            if let Item::Head(head) = item {
                self.instance = self.notes.instances.get(&item).copied();
                self.head(head);
            }
        }
        for ((&item, ty), rigids) in items.iter().zip(outlines).zip(rigids) {
            if let Item::Def(def) = item {
                if !self.program.defs[def].local {
                    self.instance = self.notes.instances.get(&item).copied();
                }
                self.rigids.extend(rigids.iter().map(|(&name, &rigid)| (name, rigid)));
                self.definition(def, ty);
                rigids.keys().for_each(|name| _ = self.rigids.remove(name));
            }
        }
    }

    /// Gives an item as much of its type as its form shows.
    fn outline(&mut self, item: Item) -> Ty {
        let ty = match item {
            Item::Head(id) => {
                let head = &self.program.heads[id];
                let result =
                    self.simple(head.datatype.map_or(Shape::Event, Shape::Data), head.span);
                let fields: Vec<Ty> = head.fields.iter().map(|_| self.fresh()).collect();
                let ty = self.store.dotable(&fields, result, head.span);
                self.fields[id] = fields;
                ty
            }
            Item::Def(id) => {
                let def = &self.program.defs[id];
                match &def.kind {
                    DefKind::Datatype(_) | DefKind::Subtype(_) => {
                        return self.instantiate(item, def.span);
                    }
                    DefKind::Parameter => self.unknown(),
                    DefKind::Function(clauses) => {
                        let argument_lists =
                            clauses.first().map_or(&[][..], |clause| &clause.argument_lists);
                        argument_lists.iter().rev().fold(self.fresh(), |result, group| {
                            let mut parts: Types = group.iter().map(|_| self.fresh()).collect();
                            parts.push(result);
                            self.store.make(Shape::Function, &parts, def.span)
                        })
                    }
                    DefKind::Nametype(_) => {
                        let element = self.fresh();
                        self.store.make(Shape::Set, &[element], def.span)
                    }
                    DefKind::Constant(_) | DefKind::Part { .. } => self.fresh(),
                }
            }
        };
        *self.scheme(item) = Scheme::Mono(ty);
        ty
    }

    /// Ties a definition to its annotation, and gives the type variables that this introduces.
    fn apply_annotation(&mut self, item: Item, outline: Ty) -> Variables<'a> {
        let annotation = self.notes.annotations.get(&item).filter(|_| !self.out_of_steps);
        let (Item::Def(def), Some(annotation)) = (item, annotation) else {
            return Variables::default();
        };
        let (declared, rigids) = self.rigid_type(annotation);
        self.expect(declared, outline, self.program.defs[def].span);
        self.defs[def] = Scheme::Poly(self.general_type(annotation), None);
        rigids
    }

    fn definition(&mut self, id: DefId, ty: Ty) {
        let def = &self.program.defs[id];
        match &def.kind {
            DefKind::Constant(body) => {
                if self.notes.delays.contains(&id) {
                    let parts =
                        [Shape::Event, Shape::Int].map(|shape| self.simple(shape, def.span));
                    let delay = self.store.make(Shape::Function, &parts, def.span);
                    self.expect(delay, ty, def.span);
                }
                self.check(*body, ty);
            }
            DefKind::Function(clauses) => clauses.iter().for_each(|clause| self.clause(clause, ty)),
            // A whole comes before its parts, so the variable has its type by now.
            DefKind::Part { var, .. } => self.expect(ty, self.vars[*var], def.span),
            DefKind::Nametype(body) => {
                let (element, span) = (self.element_type(*body), self.span(*body));
                self.require(element, Classes::COMPLETE, span);
                let set = self.store.make(Shape::Set, &[element], span);
                self.expect(ty, set, span);
            }
            DefKind::Subtype(variants) => {
                for (head, fields) in variants {
                    self.subtype_variant(id, *head, fields, ty);
                }
            }
            DefKind::Datatype(_) | DefKind::Parameter => {}
        }
        if let Some(&pattern) = self.notes.patterns.get(&id) {
            self.check_pattern(pattern, ty);
        }
    }

    fn clause(&mut self, clause: &Clause, mut ty: Ty) {
        for group in &clause.argument_lists {
            for (&pattern, parameter) in group.iter().zip(self.store.parts(ty)) {
                self.check_pattern(pattern, parameter);
            }
            ty = self.store.last_part(ty);
        }
        self.check(clause.body, ty);
    }

    fn subtype_variant(&mut self, subtype: DefId, head: HeadId, fields: &[ExprId], set: Ty) {
        let (program, span) = (self.program, self.program.defs[subtype].span);
        let element = self.store.last_part(set);
        if program.heads[head].datatype.map(Shape::Data) != Some(self.store.shape(element)) {
            let (subtype, head) = (&program.defs[subtype].name, &program.heads[head]);
            let message = format!("subtype `{subtype}` mixes constructors of different datatypes");
            let note = format!("`{}` is not of the first one's datatype", head.name);
            return self.add(Diagnostic::at(span, message).with_related(head.span, note));
        }
        let mut parts = vec![(self.instantiate(Item::Head(head), span), span)];
        parts.extend(fields.iter().map(|&field| (self.element_type(field), self.span(field))));
        let found = self.dotted(&parts, span);
        let expected = self.store.extendable(element, span);
        if let Some(mut error) = self.mismatch(expected, found, span) {
            error.message = format!("`{}` is given too many fields", program.heads[head].name);
            error.related.clear();
            error.span = fields.last().map(|&field| self.span(field)).or(error.span);
            self.add(error);
        }
    }

    fn head(&mut self, id: HeadId) {
        let head = &self.program.heads[id];
        let classes = if head.datatype.is_some() { Classes::NONE } else { Classes::EQ };
        for (&field, ty) in head.fields.iter().zip(self.fields[id].clone()) {
            let (element, span) = (self.element_type(field), self.span(field));
            self.expect(ty, element, span);
            self.require(ty, classes.and(Classes::COMPLETE), span);
        }
    }

    /// Checks what can be checked of a head only when its whole group has been.
    pub(super) fn finish_head(&mut self, id: HeadId, is_sound: bool) {
        let head = &self.program.heads[id];
        for (&field, ty) in head.fields.iter().zip(self.fields[id].clone()) {
            let open = self.store.variables(ty).unwrap_or_default();
            let is_open = |&var: &Ty| !self.store.node(var).classes.has(Classes::UNDECIDED);
            if is_sound && !open.dotted && open.found.iter().any(is_open) {
                let (span, name) = (self.span(field), &head.name);
                self.add(
                    Diagnostic::at(
                        span,
                        format!("the type of this field of `{name}` is ambiguous"),
                    )
                    .with_help("give the set a name and an annotation, such as `S :: {Int}`"),
                );
            }
        }
        if let Some(annotation) = self.notes.annotations.get(&Item::Head(id)) {
            let (declared, _) = self.rigid_type(annotation);
            self.expect(declared, self.heads[id].ty(), head.span);
        }
    }

    /// The type of the values that a type expression describes.
    fn element_type(&mut self, expr: ExprId) -> Ty {
        let span = self.span(expr);
        let (shape, parts) = match &self.program.tree.exprs[expr].kind {
            Expr::Dot(parts) => (Shape::Dot, parts),
            Expr::Tuple(parts) => (Shape::Tuple, parts),
            _ => {
                let ty = self.infer(expr);
                return self.product_element(ty, span);
            }
        };
        let parts: Types = parts.iter().map(|&part| deeper(|| self.element_type(part))).collect();
        self.store.make(shape, &parts, span)
    }

    /// The element type of a set, or of the product that a dot or a tuple of sets stands for.
    fn product_element(&mut self, ty: Ty, span: Span) -> Ty {
        let normal = self.attempt(span, |store| store.spend(1).and_then(|()| store.normalise(ty)));
        let Some(ty) = normal else { return ty };
        if let shape @ (Shape::Dot | Shape::Tuple) = self.store.shape(ty) {
            let parts = self.store.parts(ty).into_iter();
            let parts: Types =
                parts.map(|part| deeper(|| self.product_element(part, span))).collect();
            return self.store.make(shape, &parts, span);
        }
        let element = self.fresh();
        let set = self.store.make(Shape::Set, &[element], span);
        let Some(mut error) = self.mismatch(set, ty, span) else { return element };
        error.message =
            format!("{} is not a set, so it cannot be a type", quote(self.program, span));
        self.add(error);
        self.unknown()
    }
}
