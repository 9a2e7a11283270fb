//! A script with every name resolved: modules, instances and `Timed` sections are gone.

use rustc_hash::FxHashMap;

use super::{Builtin, Doubt};
use crate::index::{Table, index_type};
use crate::syntax::tree::{Assertion, ExprId, PatternId, Phase, Tree};
use crate::syntax::{Sources, Span};

index_type!(
    /// A definition, at the top level or in a `let`.
    DefId
);
index_type!(
    /// A variable that a pattern binds. No two binding places share one.
    VarId
);
index_type!(
    /// A channel or a datatype's constructor, numbered in the order of declaration.
    HeadId
);

#[derive(Clone, Debug)]
pub(crate) struct Resolved;

impl Phase for Resolved {
    type Name = Reference;
    type PatternName = PatternName;
    type Block = Vec<DefId>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reference {
    Var(VarId),
    Def(DefId),
    Head(HeadId),
    Builtin(Builtin),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum PatternName {
    Bind(VarId),
    Head(HeadId),
}

/// Each expression has one parent: an instance of a module is a fresh copy of its body.
#[derive(Debug, Default)]
pub(crate) struct Program {
    pub(crate) sources: Sources,
    pub(crate) tree: Tree<Resolved>,
    pub(crate) defs: Table<DefId, Def>,
    pub(crate) vars: Table<VarId, String>,
    pub(crate) heads: Table<HeadId, Head>,
    /// The channels that make up `Events`.
    pub(crate) channels: Vec<HeadId>,
    /// For each process operator, prefix, guard and built-in name inside a `Timed` section.
    pub(crate) timing: FxHashMap<ExprId, Timing>,
    pub(crate) assertions: Vec<Assertion>,
    pub(crate) prints: Vec<Print>,
    /// Expressions from outside the script, such as the `EXPR` of `PATH:EXPR`.
    pub(crate) queries: Vec<ExprId>,
    /// The datatype that stands for any type, in a program that was checked for that.
    pub(crate) opaque: Option<DefId>,
    pub(crate) doubts: Vec<Doubt>,
}

impl Program {
    /// The number of its expressions, patterns, definitions and heads.
    pub(super) fn size(&self) -> usize {
        self.tree.exprs.len() + self.tree.patterns.len() + self.defs.len() + self.heads.len()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Def {
    /// As a user would write it at the top level (`M::f`); bare in a `let`.
    pub(crate) name: String,
    pub(crate) span: Span,
    /// Whether a `let` declares it.
    pub(crate) local: bool,
    /// Whether it is a constant of type `Proc`, or a function whose result after all its lists
    /// of arguments is one. Such definitions unfold on demand, which lets them be recursive.
    pub(crate) is_process: bool,
    pub(crate) kind: DefKind,
}

#[derive(Clone, Debug)]
pub(crate) enum DefKind {
    Constant(ExprId),
    /// Every clause has the same number of argument lists, of the same sizes.
    Function(Vec<Clause>),
    /// One variable of a binding `pattern = e`, where the constant `whole` is `e`.
    Part {
        whole: DefId,
        pattern: PatternId,
        var: VarId,
    },
    Datatype(Vec<HeadId>),
    /// Constructors, each with type expressions for its first fields.
    Subtype(Vec<(HeadId, Vec<ExprId>)>),
    /// A type expression.
    Nametype(ExprId),
    /// A parameter in the copy of a module that is checked without arguments and never run.
    Parameter,
}

#[derive(Clone, Debug)]
pub(crate) struct Clause {
    pub(crate) argument_lists: Vec<Vec<PatternId>>,
    pub(crate) body: ExprId,
}

#[derive(Clone, Debug)]
pub(crate) struct Head {
    /// As a user would write it at the top level (`M::c`). No two heads that can run share one.
    pub(crate) name: String,
    pub(crate) span: Span,
    /// The constructor's datatype; none for a channel.
    pub(crate) datatype: Option<DefId>,
    /// Type expressions: sets, in which a dot or a tuple of sets stands for their product.
    pub(crate) fields: Vec<ExprId>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Timing {
    pub(crate) tock: HeadId,
    /// A constant that holds the section's function from an event to the tocks that follow it.
    pub(crate) delay: Option<DefId>,
}

#[derive(Clone, Debug)]
pub(crate) struct Print {
    pub(crate) span: Span,
    pub(crate) expr: ExprId,
}
