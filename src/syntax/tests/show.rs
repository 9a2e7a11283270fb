//! Writes a tree with every grouping explicit, for tests to compare.

use crate::syntax::decl::{Decl, DeclKind, Name, Parsed, Type, TypeKind, Variant};
use crate::syntax::tree::*;

pub(super) struct Show<'a>(pub(super) &'a Tree<Parsed>);

fn joined<T>(items: &[T], separator: &str, show: impl Fn(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(separator)
}

fn names(names: &[Name]) -> String {
    joined(names, ", ", |name| name.text.to_string())
}

fn literal(literal: &Literal) -> String {
    match literal {
        Literal::Int(value) => value.to_string(),
        Literal::Bool(value) => value.to_string(),
        Literal::Char(value) => format!("{value:?}"),
        Literal::String(value) => format!("{value:?}"),
    }
}

fn kind(shown: &Type) -> String {
    match &shown.kind {
        TypeKind::Name(name) => name.text.to_string(),
        TypeKind::Set(element) => format!("{{{}}}", kind(element)),
        TypeKind::Sequence(element) => format!("<{}>", kind(element)),
        TypeKind::Map(key, value) => format!("Map({}, {})", kind(key), kind(value)),
        TypeKind::Tuple(parts) => format!("({})", joined(parts, ", ", kind)),
        TypeKind::Dot(parts) => format!("({})", joined(parts, ".", kind)),
        TypeKind::Yields(field, rest) => format!("({} => {})", kind(field), kind(rest)),
        TypeKind::Extends(field, rest) => format!("({} =>* {})", kind(field), kind(rest)),
        TypeKind::Function(from, to) => format!("Fn({}; {})", joined(from, ", ", kind), kind(to)),
    }
}

impl Show<'_> {
    pub(super) fn block(&self, block: &[Decl], separator: &str) -> String {
        joined(block, separator, |declaration| self.declaration(&declaration.kind))
    }

    fn declaration(&self, declaration: &DeclKind) -> String {
        let variants = |variants| {
            joined(variants, " | ", |Variant { constructor, fields }| {
                format!("{}[{}]", constructor.text, self.exprs(fields))
            })
        };
        match declaration {
            DeclKind::Binding { pattern, value } => {
                format!("{} = {}", self.pattern(*pattern), self.expr(*value))
            }
            DeclKind::Function { name, clauses } => joined(clauses, " | ", |clause| {
                let argument_lists =
                    joined(&clause.argument_lists, ")(", |group| self.patterns(group, ", "));
                format!("{}({argument_lists}) = {}", name.text, self.expr(clause.body))
            }),
            DeclKind::Annotation { names: annotated, scheme } => {
                let constraints = joined(&scheme.constraints, ", ", |constraint| {
                    format!("{:?} {}", constraint.class, constraint.variable.text)
                });
                format!("{} :: [{constraints}] {}", names(annotated), kind(&scheme.body))
            }
            DeclKind::Channel { names: channels, fields } => {
                format!("channel {} [{}]", names(channels), self.exprs(fields))
            }
            DeclKind::Datatype { name, variants: all } => {
                format!("datatype {} = {}", name.text, variants(all))
            }
            DeclKind::Subtype { name, variants: all } => {
                format!("subtype {} = {}", name.text, variants(all))
            }
            DeclKind::Nametype { name, value } => {
                format!("nametype {} = {}", name.text, self.expr(*value))
            }
            DeclKind::Transparent(functions) => format!("transparent {}", names(functions)),
            DeclKind::External(functions) => format!("external {}", names(functions)),
            DeclKind::Assert(assertion) => self.assertion(assertion),
            DeclKind::Print(value) => format!("print {}", self.expr(*value)),
            DeclKind::Module { name, parameters, private, exported } => {
                let (private, exported) = (self.block(private, "; "), self.block(exported, "; "));
                let parameters = self.patterns(parameters, ", ");
                format!("module {}({parameters}) {{{private}}} {{{exported}}}", name.text)
            }
            DeclKind::Instance { name, module, arguments } => {
                format!("instance {} = {}({})", name.text, module.text, self.exprs(arguments))
            }
            DeclKind::Timed { delay, declarations, .. } => {
                let delay = self.exprs(delay.as_slice());
                format!("Timed({delay}) {{{}}}", self.block(declarations, "; "))
            }
        }
    }

    fn assertion(&self, assertion: &Assertion) -> String {
        let (claim, operands) = match assertion.claim {
            Claim::Refines { specification, implementation } => {
                ("Refines", vec![specification, implementation])
            }
            Claim::DeadlockFree(process) => ("DeadlockFree", vec![process]),
            Claim::DivergenceFree(process) => ("DivergenceFree", vec![process]),
            Claim::Deterministic(process) => ("Deterministic", vec![process]),
            Claim::HasTrace { process, trace } => ("HasTrace", vec![process, trace]),
            Claim::Satisfies { process, .. } => ("Satisfies", vec![process]),
            Claim::Holds(condition) => ("Holds", vec![condition]),
        };
        let not = if assertion.negated { "not " } else { "" };
        let mut text = format!("{not}{claim}({})", self.exprs(&operands));
        text.extend(assertion.model.map(|model| format!(" in {model:?}")));
        text.extend(assertion.tau_priority.map(|set| format!(" over {}", self.expr(set))));
        text
    }

    fn exprs(&self, ids: &[ExprId]) -> String {
        joined(ids, ", ", |&id| self.expr(id))
    }

    pub(super) fn expr(&self, id: ExprId) -> String {
        let show = |id: &ExprId| self.expr(*id);
        let infix =
            |left, operator: &str, right| format!("({} {operator} {})", show(left), show(right));
        match &self.0.exprs[id].kind {
            Expr::Literal(value) => literal(value),
            Expr::Name(name) => name.text.to_string(),
            Expr::Unary(op, operand) => format!("({op:?} {})", show(operand)),
            Expr::Binary(op, left, right) => infix(left, &format!("{op:?}"), right),
            Expr::Dot(parts) => format!("({})", joined(parts, ".", show)),
            Expr::Tuple(parts) => format!("Tuple({})", self.exprs(parts)),
            Expr::Apply(function, to) => format!("{}({})", show(function), self.exprs(to)),
            Expr::Lambda(from, body) => {
                format!("(\\ {} @ {})", self.patterns(from, ", "), show(body))
            }
            Expr::If(test, yes, no) => format!("If({})", self.exprs(&[*test, *yes, *no])),
            Expr::Let(block, body) => format!("Let({} in {})", self.block(block, "; "), show(body)),
            Expr::Collection(collection, items, statements) => {
                let items = match items {
                    Items::Listed(listed) => self.exprs(listed),
                    Items::Range(from, to) => {
                        format!("{}..{}", show(from), self.exprs(to.as_slice()))
                    }
                };
                format!("{collection:?}({items}{})", self.statements(statements))
            }
            Expr::Map(entries) => format!("Map({})", self.pairs(entries)),
            Expr::Prefix { event, fields, then } => {
                let fields = joined(fields, "", |field| self.field(field));
                format!("({}{fields} -> {})", show(event), show(then))
            }
            Expr::Guard(condition, process) => infix(condition, "&", process),
            Expr::Compose(operator, left, right) => infix(left, &self.operator(operator), right),
            Expr::Replicated(operator, statements, body) => {
                let (operator, statements) = (self.operator(operator), self.statements(statements));
                format!("({operator}{statements} @ {})", show(body))
            }
            Expr::ReplicatedAlphabetised { statements, alphabet, body } => {
                format!("(||{} @ [{}] {})", self.statements(statements), show(alphabet), show(body))
            }
            Expr::Hide(process, events) => infix(process, "\\", events),
            Expr::Project(process, events) => infix(process, "|\\", events),
            Expr::Rename(process, to) => {
                let (pairs, statements) = (self.pairs(&to.pairs), self.statements(&to.statements));
                format!("{}[[{pairs}{statements}]]", show(process))
            }
        }
    }

    fn pairs(&self, pairs: &[(ExprId, ExprId)]) -> String {
        joined(pairs, ", ", |&(left, right)| format!("{} to {}", self.expr(left), self.expr(right)))
    }

    fn statements(&self, statements: &[Statement]) -> String {
        joined(statements, "", |statement| match *statement {
            Statement::Generator(each, of) => {
                format!(" for {} in {}", self.pattern(each), self.expr(of))
            }
            Statement::Condition(condition) => format!(" if {}", self.expr(condition)),
        })
    }

    fn field(&self, field: &Field) -> String {
        let (symbol, pattern, set) = match *field {
            Field::Output(value) => return format!("!{}", self.expr(value)),
            Field::Input(pattern, set) => ('?', pattern, set),
            Field::Choose(pattern, set) => ('$', pattern, set),
        };
        let set = set.map(|set| format!(":{}", self.expr(set))).unwrap_or_default();
        format!("{symbol}{}{set}", self.pattern(pattern))
    }

    fn operator(&self, operator: &Operator) -> String {
        match operator {
            Operator::ExternalChoice => "[]".into(),
            Operator::InternalChoice => "|~|".into(),
            Operator::SlidingChoice => "[>".into(),
            Operator::Sequence => ";".into(),
            Operator::Interrupt => "/\\".into(),
            Operator::Interleave => "|||".into(),
            Operator::SynchronisingChoice(set) => format!("[+{}+]", self.expr(*set)),
            Operator::SynchronisingInterrupt(set) => format!("/+{}+\\", self.expr(*set)),
            Operator::Exception(set) => format!("[|{}|>", self.expr(*set)),
            Operator::Parallel(set) => format!("[|{}|]", self.expr(*set)),
            Operator::Alphabetised(left, right) => {
                format!("[{}||{}]", self.expr(*left), self.expr(*right))
            }
            Operator::Linked(links) => {
                format!("[{}{}]", self.pairs(&links.pairs), self.statements(&links.statements))
            }
        }
    }

    fn patterns(&self, ids: &[PatternId], separator: &str) -> String {
        joined(ids, separator, |&id| self.pattern(id))
    }

    fn pattern(&self, id: PatternId) -> String {
        match &self.0.patterns[id].kind {
            Pattern::Wildcard => "_".into(),
            Pattern::Literal(value) => literal(value),
            Pattern::Name(name) => name.text.to_string(),
            Pattern::Tuple(parts) => format!("({})", self.patterns(parts, ", ")),
            Pattern::Sequence(parts) => format!("<{}>", self.patterns(parts, ", ")),
            Pattern::Concat(parts) => format!("({})", self.patterns(parts, "^")),
            Pattern::Dot(parts) => format!("({})", self.patterns(parts, ".")),
            Pattern::Set(element) => format!("{{{}}}", self.patterns(element.as_slice(), "")),
            Pattern::Both(left, right) => format!("({})", self.patterns(&[*left, *right], " @@ ")),
        }
    }
}
