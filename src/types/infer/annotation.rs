//! The types that annotations spell.

use rustc_hash::FxHashMap;

use super::Checker;
use super::class::Classes;
use super::store::{Shape, Ty, Types};
use crate::stack::deeper;
use crate::syntax::Diagnostic;
use crate::syntax::decl::{Name, Type, TypeKind};
use crate::types::resolve::{Annotation, Item};

/// Type variables by name.
pub(super) type Variables<'a> = FxHashMap<&'a str, Ty>;

struct Reading<'a> {
    annotation: &'a Annotation<'a>,
    is_rigid: bool,
    variables: Variables<'a>,
}

impl<'a> Checker<'a> {
    /// The type that a definition is checked against, and the variables that it introduces.
    pub(super) fn rigid_type(&mut self, annotation: &'a Annotation<'a>) -> (Ty, Variables<'a>) {
        self.read(annotation, true)
    }

    /// The type that each use of a definition copies.
    pub(super) fn general_type(&mut self, annotation: &'a Annotation<'a>) -> Ty {
        self.read(annotation, false).0
    }

    fn read(&mut self, annotation: &'a Annotation<'a>, is_rigid: bool) -> (Ty, Variables<'a>) {
        let mut reading = Reading { annotation, is_rigid, variables: Variables::default() };
        let ty = self.written(&annotation.scheme.body, &mut reading);
        for constraint in &annotation.scheme.constraints {
            let (Name { text, span }, classes) = (&constraint.variable, constraint.class.into());
            if let Some(&var) = reading.variables.get(&**text) {
                self.grant(var, classes);
            } else if let Some(&outer) = self.rigids.get(&**text) {
                self.require(outer, classes, *span);
            } else {
                self.add(Diagnostic::at(*span, format!("`{text}` is not a variable of this type")));
            }
        }
        (ty, reading.variables)
    }

    fn grant(&mut self, var: Ty, classes: Classes) {
        let node = self.store.node(var);
        node.classes = node.classes.and(classes);
    }

    fn written(&mut self, ty: &'a Type, reading: &mut Reading<'a>) -> Ty {
        let (shape, parts): (Shape, Vec<&Type>) = match &ty.kind {
            TypeKind::Name(name) => return self.named(name, reading),
            TypeKind::Set(element) => (Shape::Set, vec![element]),
            TypeKind::Sequence(element) => (Shape::Sequence, vec![element]),
            TypeKind::Map(key, value) => (Shape::Map, vec![key, value]),
            TypeKind::Tuple(parts) => (Shape::Tuple, parts.iter().collect()),
            TypeKind::Dot(parts) => (Shape::Dot, parts.iter().collect()),
            TypeKind::Yields(needs, result) | TypeKind::Extends(needs, result) => {
                (Shape::Dotable, vec![needs, result])
            }
            TypeKind::Function(parameters, result) => {
                (Shape::Function, parameters.iter().chain([&**result]).collect())
            }
        };
        let parts: Types =
            parts.iter().map(|part| deeper(|| self.written(part, reading))).collect();
        let is_variable = |shape| matches!(shape, Shape::Var | Shape::Rigid(_));
        match &ty.kind {
            TypeKind::Extends(..) if is_variable(self.store.shape(parts[0])) => {
                self.store.node(parts[0]).optional = true;
            }
            TypeKind::Extends(needs, _) => {
                self.add(Diagnostic::at(needs.span, "only a type variable can come before `=>*`"));
            }
            // To write `{a}` is to say that `a` can be in a set.
            TypeKind::Set(_) | TypeKind::Map(..) if is_variable(self.store.shape(parts[0])) => {
                self.grant(parts[0], Classes::SET);
            }
            _ => {}
        }
        self.store.make(shape, &parts, ty.span)
    }

    fn named(&mut self, name: &'a Name, reading: &mut Reading<'a>) -> Ty {
        let text = &*name.text;
        if let Some(&def) = reading.annotation.declared.get(text) {
            let set = self.instantiate(Item::Def(def), name.span);
            return match self.store.shape(set) {
                Shape::Set => self.store.last_part(set),
                _ => self.unknown(),
            };
        }
        let shape = match text {
            "Int" => Shape::Int,
            "Bool" => Shape::Bool,
            "Char" => Shape::Char,
            "Event" => Shape::Event,
            "Proc" => Shape::Proc,
            _ => {
                if let Some(&var) = self.rigids.get(text).or(reading.variables.get(text)) {
                    return var;
                }
                let shape = match reading.is_rigid {
                    true => Shape::Rigid(self.store.rigid_names.push(text.to_owned())),
                    false => Shape::Var,
                };
                let var = self.simple(shape, name.span);
                reading.variables.insert(text, var);
                return var;
            }
        };
        self.simple(shape, name.span)
    }
}
