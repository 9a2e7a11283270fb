//! Copies expressions into the program with their names resolved.

use super::Resolver;
use crate::stack::deeper;
use crate::syntax::Span;
use crate::syntax::decl::Parsed;
use crate::syntax::tree::{Expr, ExprId, Field, Items, Literal, Node, Operator, Pairs, Statement};
use crate::types::program::{Reference, Resolved};

impl<'s> Resolver<'s, '_> {
    pub(super) fn expr(&mut self, expr: ExprId) -> ExprId {
        let Node { kind, span } = &self.script.tree.exprs[expr];
        self.count_node(match kind {
            Expr::Name(name) => &name.text,
            Expr::Literal(Literal::String(text)) => text,
            _ => "",
        });
        let outer = std::mem::replace(&mut self.around, *span);
        let kind = deeper(|| self.scoped(|this, start| this.expr_kind(kind, *span, start)));
        self.around = outer;
        let takes_time = matches!(
            kind,
            Expr::Prefix { .. }
                | Expr::Guard(..)
                | Expr::Compose(..)
                | Expr::Replicated(..)
                | Expr::ReplicatedAlphabetised { .. }
                | Expr::Name(Reference::Builtin(_))
        );
        let resolved = self.program.tree.exprs.push(Node { kind, span: *span });
        if takes_time && let Some(timing) = self.place.section.and_then(|id| self.sections[id]) {
            self.program.timing.insert(resolved, timing);
        }
        resolved
    }

    pub(super) fn exprs(&mut self, exprs: &[ExprId]) -> Vec<ExprId> {
        exprs.iter().map(|&expr| self.expr(expr)).collect()
    }

    /// Each binder is resolved before the parts that it scopes over, and after all the others.
    fn expr_kind(&mut self, kind: &'s Expr<Parsed>, span: Span, start: usize) -> Expr<Resolved> {
        match kind {
            Expr::Literal(literal) => Expr::Literal(literal.clone()),
            Expr::Name(name) => {
                Expr::Name(self.value(name).unwrap_or_else(|| Reference::Def(self.unknown(span))))
            }
            Expr::Unary(operator, operand) => Expr::Unary(*operator, self.expr(*operand)),
            Expr::Binary(operator, left, right) => {
                Expr::Binary(*operator, self.expr(*left), self.expr(*right))
            }
            Expr::Dot(parts) => Expr::Dot(self.exprs(parts)),
            Expr::Tuple(parts) => Expr::Tuple(self.exprs(parts)),
            Expr::Apply(function, arguments) => {
                Expr::Apply(self.expr(*function), self.exprs(arguments))
            }
            Expr::Lambda(parameters, body) => {
                Expr::Lambda(self.binders(parameters, start), self.expr(*body))
            }
            Expr::If(condition, then, otherwise) => {
                Expr::If(self.expr(*condition), self.expr(*then), self.expr(*otherwise))
            }
            Expr::Let(declarations, body) => Expr::Let(self.block(declarations), self.expr(*body)),
            Expr::Collection(collection, items, statements) => {
                let statements = self.statements(statements, start);
                let items = match items {
                    Items::Listed(items) => Items::Listed(self.exprs(items)),
                    Items::Range(from, to) => {
                        Items::Range(self.expr(*from), to.map(|to| self.expr(to)))
                    }
                };
                Expr::Collection(*collection, items, statements)
            }
            Expr::Map(entries) => Expr::Map(self.expr_pairs(entries)),
            Expr::Prefix { event, fields, then } => Expr::Prefix {
                event: self.expr(*event),
                fields: self.fields(fields, start),
                then: self.expr(*then),
            },
            Expr::Guard(condition, process) => {
                Expr::Guard(self.expr(*condition), self.expr(*process))
            }
            Expr::Compose(operator, left, right) => {
                Expr::Compose(self.operator(operator, span), self.expr(*left), self.expr(*right))
            }
            Expr::Replicated(operator @ Operator::Linked(_), statements, body) => {
                let statements = self.statements(statements, start);
                Expr::Replicated(self.operator(operator, span), statements, self.expr(*body))
            }
            Expr::Replicated(operator, statements, body) => Expr::Replicated(
                self.operator(operator, span),
                self.statements(statements, start),
                self.expr(*body),
            ),
            Expr::ReplicatedAlphabetised { statements, alphabet, body } => {
                Expr::ReplicatedAlphabetised {
                    statements: self.statements(statements, start),
                    alphabet: self.expr(*alphabet),
                    body: self.expr(*body),
                }
            }
            Expr::Hide(process, events) => Expr::Hide(self.expr(*process), self.expr(*events)),
            Expr::Project(process, events) => {
                Expr::Project(self.expr(*process), self.expr(*events))
            }
            Expr::Rename(process, pairs) => Expr::Rename(self.expr(*process), self.pairs(pairs)),
        }
    }

    fn expr_pairs(&mut self, pairs: &[(ExprId, ExprId)]) -> Vec<(ExprId, ExprId)> {
        pairs.iter().map(|&(left, right)| (self.expr(left), self.expr(right))).collect()
    }

    fn pairs(&mut self, pairs: &Pairs) -> Pairs {
        self.scoped(|this, start| {
            let statements = this.statements(&pairs.statements, start);
            Pairs { pairs: this.expr_pairs(&pairs.pairs), statements }
        })
    }

    fn statements(&mut self, statements: &[Statement], start: usize) -> Vec<Statement> {
        let resolve = |statement: &Statement| match *statement {
            Statement::Generator(pattern, source) => {
                let source = self.expr(source);
                Statement::Generator(self.binder(pattern, start), source)
            }
            Statement::Condition(condition) => Statement::Condition(self.expr(condition)),
        };
        statements.iter().map(resolve).collect()
    }

    fn fields(&mut self, fields: &[Field], start: usize) -> Vec<Field> {
        let mut only_choices = true;
        let resolve = |field: &Field| {
            let is_choice = matches!(field, Field::Choose(..));
            only_choices &= is_choice;
            let (pattern, set) = match *field {
                Field::Output(value) => return Field::Output(self.expr(value)),
                Field::Input(pattern, set) | Field::Choose(pattern, set) => (pattern, set),
            };
            if is_choice {
                let span = self.script.tree.patterns[pattern].span;
                self.ban_if_timed(span, "a `$` field");
                if !only_choices {
                    self.error(span, "a `$` field must come before every `?` and `!` field");
                }
            }
            self.check_field_pattern(pattern);
            let set = set.map(|set| self.expr(set));
            let pattern = self.binder(pattern, start);
            if is_choice { Field::Choose(pattern, set) } else { Field::Input(pattern, set) }
        };
        fields.iter().map(resolve).collect()
    }

    fn operator(&mut self, operator: &Operator, span: Span) -> Operator {
        match operator {
            Operator::ExternalChoice
            | Operator::InternalChoice
            | Operator::SlidingChoice
            | Operator::Sequence
            | Operator::Interrupt
            | Operator::Interleave => operator.clone(),
            Operator::SynchronisingChoice(set) => Operator::SynchronisingChoice(self.expr(*set)),
            Operator::SynchronisingInterrupt(set) => {
                Operator::SynchronisingInterrupt(self.expr(*set))
            }
            Operator::Exception(set) => Operator::Exception(self.expr(*set)),
            Operator::Parallel(set) => Operator::Parallel(self.expr(*set)),
            Operator::Alphabetised(left, right) => {
                Operator::Alphabetised(self.expr(*left), self.expr(*right))
            }
            Operator::Linked(links) => {
                self.ban_if_timed(span, "linked parallel");
                Operator::Linked(self.pairs(links))
            }
        }
    }

    pub(super) fn ban_if_timed(&mut self, span: Span, what: &str) {
        if self.place.section.is_some() {
            self.error(span, format!("{what} cannot be used in a `Timed` section"));
        }
    }
}
