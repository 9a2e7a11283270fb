//! Puts several programs in one, so that a process can be composed of parts of each.
//!
//! They share nothing: each keeps its own definitions and channels, under new numbers.

use super::Builtin;
use super::program::{
    Def, DefId, DefKind, HeadId, PatternName, Program, Reference, Resolved, Timing, VarId,
};
use crate::syntax::Span;
use crate::syntax::tree::{
    Collection, Expr, ExprId, Field, Items, Node, Operator, Pairs, Pattern, PatternId, Statement,
};

/// What is added to each kind of number of a program that goes after others.
#[derive(Clone, Copy)]
pub(crate) struct Offsets {
    files: u32,
    exprs: u32,
    patterns: u32,
    defs: u32,
    vars: u32,
    heads: u32,
    /// The definition that stands for the program's own `Events`.
    events: DefId,
}

impl Program {
    /// Adds all of `other` but its assertions and prints.
    pub(crate) fn append(&mut self, other: &Program) -> Offsets {
        let by = Offsets {
            files: self.sources.append(&other.sources),
            exprs: self.tree.exprs.len() as u32,
            patterns: self.tree.patterns.len() as u32,
            defs: self.defs.len() as u32,
            vars: self.vars.len() as u32,
            heads: self.heads.len() as u32,
            events: (self.defs.len() + other.defs.len()).into(),
        };
        self.tree.exprs.extend(other.tree.exprs.values().iter().map(|node| node.shifted(by)));
        self.tree.patterns.extend(other.tree.patterns.values().iter().map(|node| node.shifted(by)));
        self.defs.extend(other.defs.values().iter().map(|def| def.shifted(by)));
        self.vars.extend(other.vars.values().iter().cloned());
        for mut head in other.heads.values().iter().cloned() {
            (&mut head.span, &mut head.datatype, &mut head.fields).shift(by);
            self.heads.push(head);
        }
        for (expr, &Timing { tock, delay }) in &other.timing {
            self.timing.insert(
                expr.shifted(by),
                Timing { tock: tock.shifted(by), delay: delay.shifted(by) },
            );
        }
        self.define_events(&other.channels.shifted(by), Span::default().shifted(by));
        by
    }

    fn define_events(&mut self, channels: &[HeadId], span: Span) {
        let mut add = |kind| self.tree.exprs.push(Node { kind, span });
        let names =
            channels.iter().map(|&channel| add(Expr::Name(Reference::Head(channel)))).collect();
        let kind = DefKind::Constant(add(Expr::Collection(
            Collection::Productions,
            Items::Listed(names),
            Vec::new(),
        )));
        self.defs.push(Def {
            name: "Events".to_owned(),
            span,
            local: false,
            is_process: false,
            kind,
        });
    }
}

impl Offsets {
    /// Where an expression of the appended program now is.
    pub(crate) fn expr(self, expr: ExprId) -> ExprId {
        expr.shifted(self)
    }
}

trait Shift {
    fn shift(&mut self, by: Offsets);

    fn shifted(&self, by: Offsets) -> Self
    where
        Self: Clone,
    {
        let mut copy = self.clone();
        copy.shift(by);
        copy
    }
}

/// Implements [`Shift`] for each type by a body that has `$it` and `$by`.
macro_rules! shifts {
    (|$it:ident, $by:ident| $($type:ty $(where $($parameter:ident),*)? => $body:expr;)*) => {
        $(impl$(<$($parameter: Shift),*>)? Shift for $type {
            fn shift(&mut self, $by: Offsets) {
                let $it = self;
                $body
            }
        })*
    };
}

shifts! { |it, by|
    ExprId => it.0 += by.exprs;
    PatternId => it.0 += by.patterns;
    DefId => it.0 += by.defs;
    VarId => it.0 += by.vars;
    HeadId => it.0 += by.heads;
    Span => it.file.0 += by.files;
    &mut T where T => (**it).shift(by);
    Option<T> where T => it.iter_mut().for_each(|item| item.shift(by));
    Vec<T> where T => it.iter_mut().for_each(|item| item.shift(by));
    Node<T> where T => (&mut it.kind, &mut it.span).shift(by);
    (A, B) where A, B => { it.0.shift(by); it.1.shift(by) };
    (A, B, C) where A, B, C => ((&mut it.0, &mut it.1), &mut it.2).shift(by);
    Pairs => (&mut it.pairs, &mut it.statements).shift(by);
    Reference => match it {
        Reference::Var(var) => var.shift(by),
        Reference::Def(def) => def.shift(by),
        Reference::Head(head) => head.shift(by),
        Reference::Builtin(Builtin::Events) => *it = Reference::Def(by.events),
        Reference::Builtin(_) => {}
    };
    Expr<Resolved> => match it {
        Expr::Literal(_) => {}
        Expr::Name(name) => name.shift(by),
        Expr::Unary(_, a) => a.shift(by),
        Expr::Binary(_, a, b) | Expr::Guard(a, b) | Expr::Hide(a, b) | Expr::Project(a, b) => (a, b).shift(by),
        Expr::Dot(items) | Expr::Tuple(items) => items.shift(by),
        Expr::Apply(function, arguments) => (function, arguments).shift(by),
        Expr::Lambda(patterns, body) => (patterns, body).shift(by),
        Expr::If(a, b, c) => (a, b, c).shift(by),
        Expr::Let(defs, body) => (defs, body).shift(by),
        Expr::Collection(_, Items::Listed(items), statements) => (items, statements).shift(by),
        Expr::Collection(_, Items::Range(from, to), statements) => (from, to, statements).shift(by),
        Expr::Map(entries) => entries.shift(by),
        Expr::Prefix { event, fields, then } => (event, fields, then).shift(by),
        Expr::Compose(operator, a, b) => (operator, a, b).shift(by),
        Expr::Replicated(operator, statements, body) => (operator, statements, body).shift(by),
        Expr::ReplicatedAlphabetised { statements, alphabet, body } => (statements, alphabet, body).shift(by),
        Expr::Rename(process, pairs) => (process, pairs).shift(by),
    };
    Statement => match it {
        Statement::Generator(pattern, source) => (pattern, source).shift(by),
        Statement::Condition(condition) => condition.shift(by),
    };
    Field => match it {
        Field::Output(value) => value.shift(by),
        Field::Input(pattern, set) | Field::Choose(pattern, set) => (pattern, set).shift(by),
    };
    Operator => match it {
        Operator::SynchronisingChoice(set)
        | Operator::SynchronisingInterrupt(set)
        | Operator::Exception(set)
        | Operator::Parallel(set) => set.shift(by),
        Operator::Alphabetised(left, right) => (left, right).shift(by),
        Operator::Linked(links) => links.shift(by),
        Operator::ExternalChoice
        | Operator::InternalChoice
        | Operator::SlidingChoice
        | Operator::Sequence
        | Operator::Interrupt
        | Operator::Interleave => {}
    };
    Pattern<Resolved> => match it {
        Pattern::Wildcard | Pattern::Literal(_) => {}
        Pattern::Name(PatternName::Bind(var)) => var.shift(by),
        Pattern::Name(PatternName::Head(head)) => head.shift(by),
        Pattern::Tuple(parts) | Pattern::Sequence(parts) | Pattern::Concat(parts) | Pattern::Dot(parts) => parts.shift(by),
        Pattern::Set(member) => member.shift(by),
        Pattern::Both(a, b) => (a, b).shift(by),
    };
    Def => {
        it.span.shift(by);
        match &mut it.kind {
            DefKind::Constant(body) | DefKind::Nametype(body) => body.shift(by),
            DefKind::Function(clauses) => {
                clauses.iter_mut().for_each(|clause| (&mut clause.argument_lists, &mut clause.body).shift(by));
            }
            DefKind::Part { whole, pattern, var } => (whole, pattern, var).shift(by),
            DefKind::Datatype(heads) => heads.shift(by),
            DefKind::Subtype(clauses) => clauses.shift(by),
            DefKind::Parameter => {}
        }
    };
}
