//! Expressions and patterns, before and after their names are resolved.
//!
//! Nodes live in tables and point at each other by index, so a deep tree drops without recursion.

use std::fmt::Debug;

use super::Span;
use super::decl::{Name, Parsed};
use super::formula::Formula;
use crate::index::{Table, index_type};

index_type!(ExprId);
index_type!(PatternId);

/// What differs between a parsed tree and a resolved one.
pub(crate) trait Phase: Clone + Debug {
    /// A name in an expression.
    type Name: Clone + Debug;
    /// A name in a pattern, which either binds or matches a constant.
    type PatternName: Clone + Debug;
    /// The declarations of a `let`.
    type Block: Clone + Debug;
}

#[derive(Clone, Debug)]
pub(crate) struct Tree<P: Phase> {
    pub(crate) exprs: Table<ExprId, Node<Expr<P>>>,
    pub(crate) patterns: Table<PatternId, Node<Pattern<P>>>,
}

impl<P: Phase> Default for Tree<P> {
    fn default() -> Self {
        Self { exprs: Table::default(), patterns: Table::default() }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Node<T> {
    pub(crate) kind: T,
    pub(crate) span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Literal {
    Int(i64),
    Bool(bool),
    Char(char),
    String(String),
}

#[derive(Clone, Debug)]
pub(crate) enum Expr<P: Phase> {
    Literal(Literal),
    Name(P::Name),
    Unary(UnaryOp, ExprId),
    Binary(BinaryOp, ExprId, ExprId),
    /// `a.b.c`, with two parts or more.
    Dot(Vec<ExprId>),
    Tuple(Vec<ExprId>),
    Apply(ExprId, Vec<ExprId>),
    Lambda(Vec<PatternId>, ExprId),
    If(ExprId, ExprId, ExprId),
    Let(P::Block, ExprId),
    /// `{..}`, `<..>` or `{|..|}`. The statements are empty unless it is a comprehension.
    Collection(Collection, Items, Vec<Statement>),
    Map(Vec<(ExprId, ExprId)>),

    /// `event fields -> then`. Dots before the first `!`, `?` or `$` belong to `event`.
    Prefix {
        event: ExprId,
        fields: Vec<Field>,
        then: ExprId,
    },
    Guard(ExprId, ExprId),
    /// A binary process operator.
    Compose(Operator, ExprId, ExprId),
    /// `op statements @ body`. The operator's own sets are outside the statements' scope; its
    /// links are inside.
    Replicated(Operator, Vec<Statement>, ExprId),
    /// `|| statements @ [alphabet] body`.
    ReplicatedAlphabetised {
        statements: Vec<Statement>,
        alphabet: ExprId,
        body: ExprId,
    },
    /// `process \ events`.
    Hide(ExprId, ExprId),
    /// `process |\ events`.
    Project(ExprId, ExprId),
    Rename(ExprId, Pairs),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum UnaryOp {
    Negate,
    Not,
    Length,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Concat,
    And,
    Or,
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Collection {
    Set,
    Sequence,
    /// `{| |}`, whose items are always listed.
    Productions,
}

#[derive(Clone, Debug)]
pub(crate) enum Items {
    Listed(Vec<ExprId>),
    /// `from..to`, or `from..` without end.
    Range(ExprId, Option<ExprId>),
}

#[derive(Clone, Debug)]
pub(crate) enum Statement {
    Generator(PatternId, ExprId),
    Condition(ExprId),
}

#[derive(Clone, Debug)]
pub(crate) enum Field {
    /// `!e`
    Output(ExprId),
    /// `?p` or `?p:S`
    Input(PatternId, Option<ExprId>),
    /// `$p` or `$p:S`
    Choose(PatternId, Option<ExprId>),
}

/// The `a <- b | statements` of a renaming, or the `a <-> b | statements` of a link.
#[derive(Clone, Debug)]
pub(crate) struct Pairs {
    pub(crate) pairs: Vec<(ExprId, ExprId)>,
    pub(crate) statements: Vec<Statement>,
}

#[derive(Clone, Debug)]
pub(crate) enum Operator {
    /// `[]`
    ExternalChoice,
    /// `[+ A +]`
    SynchronisingChoice(ExprId),
    /// `|~|`
    InternalChoice,
    /// `[>`
    SlidingChoice,
    /// `;`
    Sequence,
    /// `/\`
    Interrupt,
    /// `/+ A +\`
    SynchronisingInterrupt(ExprId),
    /// `[| A |>`
    Exception(ExprId),
    /// `|||`
    Interleave,
    /// `[| A |]`
    Parallel(ExprId),
    /// `[A || B]`
    Alphabetised(ExprId, ExprId),
    /// `[a <-> b]`
    Linked(Pairs),
}

#[derive(Clone, Debug)]
pub(crate) enum Pattern<P: Phase> {
    Wildcard,
    Literal(Literal),
    Name(P::PatternName),
    Tuple(Vec<PatternId>),
    /// `<p, q>`
    Sequence(Vec<PatternId>),
    /// `p ^ q ^ r`, flattened. At most one part has an unknown length once the script is checked.
    Concat(Vec<PatternId>),
    /// `p.q.r`, flattened, with two parts or more.
    Dot(Vec<PatternId>),
    /// `{}` or `{p}`
    Set(Option<PatternId>),
    /// `p @@ q`
    Both(PatternId, PatternId),
}

impl<P: Phase> Pattern<P> {
    /// The patterns directly inside it.
    pub(crate) fn parts(&self) -> Vec<PatternId> {
        match self {
            Self::Wildcard | Self::Literal(_) | Self::Name(_) => Vec::new(),
            Self::Tuple(parts) | Self::Sequence(parts) | Self::Concat(parts) | Self::Dot(parts) => {
                parts.clone()
            }
            Self::Set(element) => Vec::from_iter(*element),
            Self::Both(left, right) => vec![*left, *right],
        }
    }
}

impl Tree<Parsed> {
    /// The names in a pattern.
    pub(crate) fn names_in(&self, pattern: PatternId) -> Vec<&Name> {
        let (mut names, mut pending) = (Vec::new(), vec![pattern]);
        while let Some(pattern) = pending.pop() {
            match &self.patterns[pattern].kind {
                Pattern::Name(name) => names.push(name),
                other => pending.extend(other.parts().into_iter().rev()),
            }
        }
        names
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Assertion {
    /// From the first token after `assert` to the last token of the assertion.
    pub(crate) span: Span,
    /// The tokens of `span` on one line, without comments.
    pub(crate) text: String,
    pub(crate) negated: bool,
    pub(crate) claim: Claim,
    /// The model as written; the checker applies the default.
    pub(crate) model: Option<ModelTag>,
    /// The set of `:[tau priority]:`.
    pub(crate) tau_priority: Option<ExprId>,
    /// The sets of `:[symmetry reduce]:`, of which there may be none.
    pub(crate) symmetric: Option<Vec<ExprId>>,
}

#[derive(Clone, Debug)]
pub(crate) enum Claim {
    Refines {
        specification: ExprId,
        implementation: ExprId,
    },
    DeadlockFree(ExprId),
    DivergenceFree(ExprId),
    Deterministic(ExprId),
    HasTrace {
        process: ExprId,
        trace: ExprId,
    },
    /// `process |= LTL: "…"`, or the same for CTL.
    Satisfies {
        process: ExprId,
        formula: Box<Formula>,
    },
    /// FDR2's `assert e` on a Boolean.
    Holds(ExprId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ModelTag {
    Traces,
    Failures,
    FailuresDivergences,
    Revivals,
    RevivalsDivergences,
    RefusalTesting,
    RefusalTestingDivergences,
}
