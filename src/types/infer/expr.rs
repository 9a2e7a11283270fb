//! The types of expressions, apart from process operators.

use super::Checker;
use super::class::Classes;
use super::explain::quote;
use super::show::Printer;
use super::store::{Clash, Shape, Site, Ty, Types};
use crate::stack::deeper;
use crate::syntax::tree::{BinaryOp, Collection, Expr, ExprId, Items, Literal, Statement, UnaryOp};
use crate::syntax::{Diagnostic, Span};
use crate::types::errors::count;
use crate::types::program::{DefId, DefKind, Reference};
use crate::types::resolve::Item;

impl Checker<'_> {
    pub(super) fn span(&self, expr: ExprId) -> Span {
        self.program.tree.exprs[expr].span
    }

    pub(super) fn check(&mut self, expr: ExprId, expected: Ty) {
        self.check_with_help(expr, expected, |_, error, _| error);
    }

    /// Passes `expected` inwards where that narrows down the place of an error. `help` may add
    /// advice to an error, given the type that was found.
    fn check_with_help(
        &mut self,
        expr: ExprId,
        expected: Ty,
        help: impl FnOnce(&mut Self, Diagnostic, Ty) -> Diagnostic,
    ) {
        let span = self.span(expr);
        let found = match &self.program.tree.exprs[expr].kind {
            &Expr::If(condition, then, otherwise) => {
                return deeper(|| {
                    self.check_simple(condition, Shape::Bool);
                    self.check(then, expected);
                    self.check(otherwise, expected);
                });
            }
            Expr::Let(defs, body) => {
                return deeper(|| {
                    self.block(defs);
                    self.check(*body, expected);
                });
            }
            Expr::Collection(collection, items, statements) => {
                deeper(|| self.collection(*collection, items, statements, Some(expected), span))
            }
            _ => self.infer(expr),
        };
        if let Some(error) = self.mismatch(expected, found, span) {
            let error = self.advise(error, expr, (expected, found));
            let error = help(self, error, found);
            self.add(error);
        }
    }

    pub(super) fn check_simple(&mut self, expr: ExprId, shape: Shape) {
        self.check_operand(expr, shape, self.span(expr));
    }

    /// Checks an operand whose type the operation at `origin` fixes.
    fn check_operand(&mut self, expr: ExprId, shape: Shape, origin: Span) {
        let expected = self.simple(shape, origin);
        self.check(expr, expected);
    }

    pub(super) fn infer(&mut self, expr: ExprId) -> Ty {
        let span = self.span(expr);
        deeper(|| match &self.program.tree.exprs[expr].kind {
            Expr::Literal(literal) => self.literal(literal, span),
            Expr::Name(Reference::Var(var)) => self.vars[*var],
            Expr::Name(Reference::Def(def)) => self.instantiate(Item::Def(*def), span),
            Expr::Name(Reference::Head(head)) => self.instantiate(Item::Head(*head), span),
            Expr::Name(Reference::Builtin(builtin)) => self.store.signature(*builtin, span),
            Expr::Unary(operator, operand) => self.unary(*operator, *operand, span),
            Expr::Binary(operator, left, right) => self.binary(*operator, *left, *right, span),
            Expr::Dot(_) => {
                if let Some(error) = self.misread.remove(&expr) {
                    self.blamed.push(error);
                    return self.simple(Shape::Bool, span);
                }
                let mut parts = Vec::new();
                self.dotted_values(expr, &mut parts);
                self.dotted(&parts, span)
            }
            Expr::Tuple(parts) => {
                let parts: Types = parts.iter().map(|&part| self.infer(part)).collect();
                self.store.make(Shape::Tuple, &parts, span)
            }
            Expr::Apply(function, arguments) => self.apply(*function, arguments, span),
            Expr::Lambda(parameters, body) => {
                let mut parts: Types = parameters.iter().map(|&each| self.pattern(each)).collect();
                parts.push(self.infer(*body));
                self.store.make(Shape::Function, &parts, span)
            }
            Expr::If(..) | Expr::Let(..) => {
                let ty = self.fresh();
                self.check(expr, ty);
                ty
            }
            Expr::Collection(collection, items, statements) => {
                self.collection(*collection, items, statements, None, span)
            }
            Expr::Map(entries) => {
                let parts = [self.store.var(Classes::SET), self.fresh()];
                for &(key, value) in entries {
                    self.check(key, parts[0]);
                    self.check(value, parts[1]);
                }
                self.store.make(Shape::Map, &parts, span)
            }
            Expr::Prefix { event, fields, then } => {
                self.event(*event, fields, *then);
                self.built_on(*then, span)
            }
            Expr::Guard(condition, process) => {
                self.check_simple(*condition, Shape::Bool);
                self.built_on(*process, span)
            }
            Expr::Compose(operator, left, right) => {
                self.process(*left);
                self.operator(operator);
                self.built_on(*right, span)
            }
            Expr::Replicated(operator, statements, body) => {
                self.replicated(operator, statements);
                self.built_on(*body, span)
            }
            Expr::ReplicatedAlphabetised { statements, alphabet, body } => {
                self.statements(statements, Shape::Set);
                self.events(*alphabet, Shape::Set);
                self.built_on(*body, span)
            }
            Expr::Hide(process, events) | Expr::Project(process, events) => {
                self.events(*events, Shape::Set);
                self.built_on(*process, span)
            }
            Expr::Rename(process, pairs) => {
                self.pairs(pairs);
                self.built_on(*process, span)
            }
        })
    }

    fn block(&mut self, defs: &[DefId]) {
        self.items(&defs.iter().map(|&def| Item::Def(def)).collect::<Vec<_>>());
    }

    pub(super) fn literal(&mut self, literal: &Literal, span: Span) -> Ty {
        match literal {
            Literal::Int(_) => self.simple(Shape::Int, span),
            Literal::Bool(_) => self.simple(Shape::Bool, span),
            Literal::Char(_) => self.simple(Shape::Char, span),
            Literal::String(_) => {
                let element = self.simple(Shape::Char, span);
                self.store.make(Shape::Sequence, &[element], span)
            }
        }
    }

    fn any_sequence(&mut self, span: Span) -> Ty {
        let element = self.fresh();
        self.store.make(Shape::Sequence, &[element], span)
    }

    fn unary(&mut self, operator: UnaryOp, operand: ExprId, span: Span) -> Ty {
        let (expected, result) = match operator {
            UnaryOp::Negate => (self.simple(Shape::Int, span), Shape::Int),
            UnaryOp::Not => (self.simple(Shape::Bool, span), Shape::Bool),
            UnaryOp::Length => (self.any_sequence(span), Shape::Int),
        };
        self.check(operand, expected);
        self.simple(result, span)
    }

    fn binary(&mut self, operator: BinaryOp, left: ExprId, right: ExprId, span: Span) -> Ty {
        use BinaryOp::*;
        let (operand, compared) = match operator {
            Add | Subtract | Multiply | Divide | Modulo => (self.simple(Shape::Int, span), None),
            And | Or => (self.simple(Shape::Bool, span), None),
            Concat => (self.any_sequence(span), None),
            Equal | NotEqual => (self.fresh(), Some(Classes::EQ)),
            Less | LessEqual | Greater | GreaterEqual => (self.fresh(), Some(Classes::ORD)),
        };
        self.check(left, operand);
        self.check(right, operand);
        let Some(classes) = compared else { return operand };
        self.require(operand, classes, span);
        self.simple(Shape::Bool, span)
    }

    /// Adds the types of an expression's dotted parts.
    pub(super) fn dotted_values(&mut self, expr: ExprId, types: &mut Vec<(Ty, Span)>) {
        match &self.program.tree.exprs[expr].kind {
            Expr::Dot(parts) => {
                parts.iter().for_each(|&part| deeper(|| self.dotted_values(part, types)))
            }
            _ => types.push((self.infer(expr), self.span(expr))),
        }
    }

    /// The type of parts joined by dots.
    pub(super) fn dotted(&mut self, parts: &[(Ty, Span)], span: Span) -> Ty {
        let types: Types = parts.iter().map(|&(ty, _)| ty).collect();
        let dot = self.store.dot(&types, span);
        self.store.site = Site { span, carried: 0 };
        self.store.normalise(dot).unwrap_or_else(|clash| {
            let part = match clash {
                Clash::Field { position, .. } => parts.get(position),
                _ => None,
            };
            self.report(clash, part.map_or(span, |&(_, span)| span));
            self.unknown()
        })
    }

    fn apply(&mut self, function: ExprId, arguments: &[ExprId], span: Span) -> Ty {
        let (ty, callee) = (self.infer(function), self.span(function));
        if self.store.shape(ty) == Shape::Var {
            let parts: Types = (0..=arguments.len()).map(|_| self.fresh()).collect();
            let expected = self.store.make(Shape::Function, &parts, span);
            self.expect(expected, ty, callee);
        }
        let parts = self.store.parts(ty);
        if self.store.shape(ty) != Shape::Function || parts.len() != arguments.len() + 1 {
            self.report_call(function, ty, arguments.len(), span);
            arguments.iter().for_each(|&argument| _ = self.infer(argument));
            return self.unknown();
        }
        for (&argument, &parameter) in arguments.iter().zip(&parts) {
            self.check_with_help(argument, parameter, |this, error, _| {
                or_help(error, this.monomorphism_help(function, parameter))
            });
        }
        parts[arguments.len()]
    }

    /// Advice for when a local function's parameter took its type from an earlier call.
    fn monomorphism_help(&mut self, function: ExprId, parameter: Ty) -> Option<&'static str> {
        let Expr::Name(Reference::Def(id)) = self.program.tree.exprs[function].kind else {
            return None;
        };
        let def = &self.program.defs[id];
        let DefKind::Function(clauses) = &def.kind else { return None };
        let (origin, end) =
            (self.store.node(parameter).origin, self.span(clauses.last()?.body).end);
        let is_from_outside = !(def.span.start..end).contains(&origin.start);
        (def.local && is_from_outside && !self.notes.annotations.contains_key(&Item::Def(id)))
            .then_some("a function in a `let` needs an annotation to be used at more than one type")
    }

    fn report_call(&mut self, function: ExprId, ty: Ty, given: usize, span: Span) {
        if !self.errors.has_room_at(Some(span)) {
            return;
        }
        let name = quote(self.program, self.span(function));
        let error = match self.store.shape(ty) {
            Shape::Var => return,
            Shape::Function => {
                let wanted = count(self.store.parts(ty).len() - 1, "argument");
                Diagnostic::at(span, format!("{name} takes {wanted}, but is given {given}"))
            }
            shape => {
                let shown = Printer::new(&mut self.store, self.program).show(ty);
                let error = Diagnostic::at(
                    span,
                    format!("{name} is not a function: it has type `{shown}`"),
                );
                match shape {
                    Shape::Dotable => error.with_help("fields are given with dots, as in `c.1`"),
                    _ => error,
                }
            }
        };
        self.add(match self.program.tree.exprs[function].kind {
            Expr::Name(Reference::Def(def)) => {
                error.with_related(self.program.defs[def].span, "it is defined here")
            }
            _ => error,
        });
    }

    fn collection(
        &mut self,
        collection: Collection,
        items: &Items,
        statements: &[Statement],
        expected: Option<Ty>,
        span: Span,
    ) -> Ty {
        let (shape, classes) = match collection {
            Collection::Set => (Shape::Set, Classes::SET),
            Collection::Sequence => (Shape::Sequence, Classes::NONE),
            Collection::Productions => (Shape::Set, Classes::YIELDABLE),
        };
        self.statements(statements, shape);
        let element = match items {
            Items::Range(from, to) => {
                to.iter().chain([from]).for_each(|&end| self.check_operand(end, Shape::Int, span));
                self.simple(Shape::Int, span)
            }
            Items::Listed(items) if collection == Collection::Productions => {
                let element = self.store.var(classes);
                for &item in items {
                    self.extends_to(item, element);
                }
                element
            }
            Items::Listed(items) => {
                let element = match expected {
                    Some(ty) if self.store.shape(ty) == shape => self.store.last_part(ty),
                    _ => self.fresh(),
                };
                for &item in items {
                    self.check_with_help(item, element, |this, error, found| {
                        let (needs, result) = this.store.needs(found);
                        let is_channel =
                            !needs.is_empty() && this.store.shape(result) == Shape::Event;
                        match is_channel && shape == Shape::Set {
                            true => this.as_productions(error, span),
                            false => error,
                        }
                    });
                }
                self.require(element, classes, span);
                element
            }
        };
        self.store.make(shape, &[element], span)
    }

    /// Checks that more fields, or none, make `expr` a value of type `result`, and gives its type.
    pub(super) fn extends_to(&mut self, expr: ExprId, result: Ty) -> Ty {
        let (found, span) = (self.infer(expr), self.span(expr));
        self.found_extends_to(found, span, result)
    }

    /// The same, for an expression at `span` whose type is known.
    pub(super) fn found_extends_to(&mut self, found: Ty, span: Span, result: Ty) -> Ty {
        let expected = self.store.extendable(result, span);
        let Some(mut error) = self.mismatch(expected, found, span) else { return expected };
        let (what, first) = (quote(self.program, span), self.store.word(found).first().copied());
        let first = first.map(|first| self.store.shape(first));
        let is_headed = matches!(first, Some(Shape::Event | Shape::Data(_)));
        if is_headed && self.store.shape(found) == Shape::Dot {
            error.message = format!("{what} has too many fields");
        } else if !is_headed && !matches!(first, Some(Shape::Dotable | Shape::Var)) {
            let wanted = match self.store.shape(result) {
                Shape::Event => "a channel or an event",
                _ => "a channel or a constructor",
            };
            let shown = Printer::new(&mut self.store, self.program).show(found);
            error.message = format!("expected {wanted}, but {what} has type `{shown}`");
        }
        self.add(error);
        self.unknown()
    }

    /// Checks statements whose generators draw from collections of the shape `source`.
    pub(super) fn statements(&mut self, statements: &[Statement], source: Shape) {
        for statement in statements {
            match *statement {
                Statement::Generator(pattern, values) => {
                    let element = self.element_of(values, source);
                    self.check_pattern(pattern, element);
                }
                Statement::Condition(condition) => self.check_simple(condition, Shape::Bool),
            }
        }
    }

    pub(super) fn element_of(&mut self, collection: ExprId, shape: Shape) -> Ty {
        let element = self.fresh();
        let expected = self.store.make(shape, &[element], self.span(collection));
        self.check_with_help(collection, expected, |this, error, found| {
            let (function, help) = match this.store.shape(found) {
                given if given == shape => return error,
                Shape::Set => ("seq", "`seq(S)` lists the elements of a set `S`"),
                Shape::Sequence => ("set", "`set(s)` is the set of the elements of a sequence `s`"),
                _ => return error,
            };
            let Some(span) = error.span else { return error };
            error
                .with_help(help)
                .with_mend(span, format!("{function}({})", this.program.sources.text(span)))
        });
        element
    }
}

/// Adds `help` to an error that has none.
fn or_help(error: Diagnostic, help: Option<&str>) -> Diagnostic {
    match help.filter(|_| error.help.is_none()) {
        Some(help) => error.with_help(help),
        None => error,
    }
}
