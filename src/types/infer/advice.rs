//! Mends for type errors, going by the operator around the expression in error.

use rustc_hash::FxHashMap;

use super::Checker;
use super::explain::quote;
use super::store::{Shape, Ty};
use crate::syntax::phrase::with_dots_bracketed;
use crate::syntax::tree::{BinaryOp, Expr, ExprId, Node, UnaryOp};
use crate::syntax::{Diagnostic, Span};
use crate::types::errors::{Errors, count};
use crate::types::program::{Program, Reference, Resolved};

pub(super) const PRODUCTIONS_HELP: &str = "`{| c |}` is the set of all the events of a channel `c`";

/// Only this many dots are looked into, since they may be inside one another.
const MAX_MISREAD: usize = 20;

impl<'a> Checker<'a> {
    /// Improves the error that `expr`, of type `found`, is not of type `expected`.
    pub(super) fn advise(
        &mut self,
        error: Diagnostic,
        expr: ExprId,
        (expected, found): (Ty, Ty),
    ) -> Diagnostic {
        let (program, span) = (self.program, self.span(expr));
        let (text, kind) = (program.sources.text(span), &program.tree.exprs[expr].kind);
        let (wanted, given) = (self.store.shape(expected), self.store.shape(found));
        let result = self.store.needs(found).1;
        let is_channel = self.store.shape(result) == Shape::Event;
        let element = matches!(wanted, Shape::Set).then(|| self.store.last_part(expected));
        let wants_events =
            element.is_some_and(|it| matches!(self.store.shape(it), Shape::Event | Shape::Var));
        match (wanted, given, self.operator_around(expr)) {
            (_, Shape::Function, _) if wanted != Shape::Function => {
                let Expr::Name(Reference::Def(def)) = *kind else { return error };
                let needed = count(self.store.parts(found).len() - 1, "argument");
                let message =
                    format!("{} takes {needed}, but is not given any", quote(program, span));
                Diagnostic::at(span, message)
                    .with_related(program.defs[def].span, "it is defined here")
                    .with_help(format!("call it, as in `{text}(…)`"))
            }
            (Shape::Set, ..) if is_channel && wants_events => {
                error.with_help(PRODUCTIONS_HELP).with_mend(span, format!("{{| {text} |}}"))
            }
            (Shape::Proc, Shape::Event, Some(around)) => {
                let after = &program.sources.contents(span.file)[span.end as usize..];
                let next = span.end + (after.len() - after.trim_start().len()) as u32;
                if after.trim_start().starts_with(';') {
                    error
                        .with_help("an event is followed by `->`; `;` follows a whole process")
                        .with_mend(Span { start: next, end: next + 1, ..span }, "->")
                } else if let Expr::Prefix { .. } = around.kind {
                    error
                        .with_help("a chain of events ends in a process, such as `STOP`")
                        .with_mend(span.after(), " -> STOP")
                } else {
                    error
                }
            }
            (_, _, Some(&Node { kind: Expr::Binary(operator, left, right), span: whole })) => {
                let (first, second) = (self.span(left), self.span(right));
                let call = |function| {
                    let [first, second] = [first, second].map(|it| program.sources.text(it));
                    format!("{function}({first}, {second})")
                };
                match (operator, wanted, given) {
                    (BinaryOp::Concat, Shape::Sequence, _) if given != Shape::Sequence && given != Shape::Set => error
                        .with_help("`^` joins two sequences, so put a single value between `<` and `>`")
                        .with_mend(span, format!("<{text}>")),
                    (BinaryOp::Add | BinaryOp::Concat, _, Shape::Set) => {
                        error.with_help("sets are joined with `union`").with_mend(whole, call("union"))
                    }
                    (BinaryOp::Subtract, _, Shape::Set) => error
                        .with_help("one set is taken from another with `diff`")
                        .with_mend(whole, call("diff")),
                    (BinaryOp::Add, _, Shape::Sequence) => {
                        let error = error.with_help("sequences are joined with `^`");
                        self.mend_symbol(error, first.gap_to(second), "+", "^")
                    }
                    _ => error,
                }
            }
            _ => error,
        }
    }

    /// The expression that has `expr` as an operand. It is sought only for an error that is kept.
    fn operator_around(&self, expr: ExprId) -> Option<&'a Node<Expr<Resolved>>> {
        self.program.tree.exprs.values().iter().find(|node| match node.kind {
            Expr::Binary(_, left, right) | Expr::Compose(_, left, right) => {
                [left, right].contains(&expr)
            }
            Expr::Prefix { then, .. } => then == expr,
            _ => false,
        })
    }

    /// Mends the operator in the `gap` between two operands, if only brackets are there with it.
    pub(super) fn mend_symbol(
        &self,
        error: Diagnostic,
        gap: Span,
        old: &str,
        new: &str,
    ) -> Diagnostic {
        let text = self.program.sources.text(gap);
        let is_filler = |it: char| it.is_whitespace() || it == '(' || it == ')';
        match text.trim_matches(is_filler) == old {
            true => error.with_mend(gap, text.replace(old, new)),
            false => error,
        }
    }

    /// Mends `{c, d}` to `{| c, d |}`.
    pub(super) fn as_productions(&self, error: Diagnostic, set: Span) -> Diagnostic {
        let text = self.program.sources.text(set);
        let error = error.with_help(PRODUCTIONS_HELP);
        match text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')) {
            Some(inside) => error.with_mend(set, format!("{{| {} |}}", inside.trim_matches(' '))),
            None => error,
        }
    }
}

/// The dots such as `x == D.0`, which is `(x == D).0`, that may be to blame for `errors`.
///
/// Such a dot can be well typed, and then the error turns up far from it, where it is used.
pub(in crate::types) fn misread_dots(
    program: &Program,
    errors: &Errors,
) -> FxHashMap<ExprId, Diagnostic> {
    use BinaryOp::{And, Equal, NotEqual, Or};
    let exprs = &program.tree.exprs;
    let last_operand = |part: ExprId| {
        let inner = |&expr: &ExprId| match exprs[expr].kind {
            Expr::Binary(Equal | NotEqual | And | Or, _, last)
            | Expr::Unary(UnaryOp::Not, last) => Some(last),
            _ => None,
        };
        std::iter::successors(Some(part), inner).skip(1).last()
    };
    let lacks_fields = |expr: ExprId| matches!(exprs[expr].kind, Expr::Name(Reference::Head(head)) if !program.heads[head].fields.is_empty());
    let is_suspect = |(_, node): &(ExprId, &Node<Expr<Resolved>>)| {
        let Expr::Dot(parts) = &node.kind else { return false };
        let compared = Vec::from_iter(parts.iter().filter_map(|&part| last_operand(part)));
        compared.iter().any(|&last| lacks_fields(last) && exprs[last].span.end < node.span.end)
            || !compared.is_empty() && errors.any_over(node.span)
    };
    let explain = |(dot, node): (ExprId, &Node<Expr<Resolved>>)| {
        let bracketed = with_dots_bracketed(program.sources.text(node.span))?;
        let error = Diagnostic::at(node.span, "this compares only a part of a dotted value")
            .with_help("`==` and `!=` bind more tightly than `.`, so put the value in parentheses")
            .with_mend(node.span, bracketed);
        Some((dot, error))
    };
    exprs.iter().filter(is_suspect).take(MAX_MISREAD).filter_map(explain).collect()
}
