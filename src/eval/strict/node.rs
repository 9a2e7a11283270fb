//! What expressions, patterns and processes are compiled to.

use std::sync::OnceLock;

use super::identity::Identities;
use super::lower::Lowering;
use crate::eval::Code;
use crate::eval::interpret::slots::Slot;
use crate::eval::value::forms::Kind;
use crate::eval::value::intern::ValueId;
use crate::index::Index;
use crate::syntax::tree::{BinaryOp, ExprId};
use crate::types::Builtin;
use crate::types::program::DefId;

pub(super) enum Node {
    Known(ValueId),
    Slot(Slot),
    /// A constant of a `let` in this body, by its place there. It is evaluated when first read.
    Local(Slot, u32),
    /// An expression without variables.
    Constant(ExprId, Need),
    Calculate(BinaryOp, Box<[Node; 2]>),
    /// Of two integers.
    Compare(BinaryOp, Box<[Node; 2]>),
    /// Of two values of any type.
    Relate(ExprId, BinaryOp, Box<[Node; 2]>),
    If(Box<[Node; 3]>),
    /// A `let`, with the slots of its constants.
    Block(Box<[Slot]>, Box<Node>),
    /// A variable of a binding `pattern = whole`.
    Part(Box<(Pattern, Node, Slot)>),
    Dot(Box<[Node]>),
    Append(Box<[Node; 2]>),
    /// A tuple, a sequence or a set, with its items for each binding that the steps allow.
    Gather(Kind, Box<[Step]>, Box<[Node]>),
    Range(Kind, Box<[Node; 2]>),
    /// With the application that it stands for.
    Builtin(ExprId, Builtin, Box<[Node]>),
    /// With what the function captures, and then its arguments.
    Call(DefId, Box<[Node]>),
    Site(Box<Site>),
}

/// Whether the interpreter would be sure to evaluate an expression in full.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    Certain,
    Speculative,
}

/// An expression whose values are remembered, and that is interpreted if need be.
pub(super) struct Site {
    pub(super) expr: ExprId,
    pub(super) live: Box<[Node]>,
    /// None if only the interpreter can evaluate it.
    pub(super) body: Option<Node>,
    pub(super) need: Need,
}

pub(super) enum Step {
    Draw(Pattern, Node),
    Test(Node),
}

pub(super) enum Pattern {
    Any,
    Bind(Slot),
    Is(ValueId),
    /// A form with this header, and a pattern for each part.
    Form(ValueId, Box<[Pattern]>),
    /// A sequence: its first items, the rest, and its last items.
    Ends(Box<[Pattern]>, Box<Pattern>, Box<[Pattern]>),
    Both(Box<[Pattern; 2]>),
}

pub(super) enum Process {
    Stop,
    /// A prefix that is running, with its variables, and what it offers if that could be compiled.
    Prefix(ExprId, Box<[Node]>, Option<Box<Offer>>),
    /// A call, or what has yet to start, with its variables.
    At(Point, Box<[Node]>),
    If(Node, Box<[Process; 2]>),
    Block(Box<[Slot]>, Box<Process>),
    /// These branches, for each binding that the steps allow.
    External(Box<[Step]>, Box<[Process]>),
    Internal(Box<[Step]>, Box<[Process]>),
    /// An operator that only a term can stand for.
    Other,
}

/// A place in the program, which with the values of its variables is a term.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Point {
    Prefix(ExprId),
    Deferred(ExprId),
    Call(DefId),
}

impl Point {
    #[inline(always)]
    pub(super) fn word(self) -> ValueId {
        ValueId(match self {
            Point::Prefix(site) => site.0,
            Point::Deferred(site) => 1 << 30 | site.0,
            Point::Call(def) => 2 << 30 | def.0,
        })
    }

    #[inline(always)]
    pub(super) fn of(word: ValueId) -> Option<Self> {
        let number = word.0 & !(3 << 30);
        match word.0 >> 30 {
            0 => Some(Point::Prefix(ExprId(number))),
            1 => Some(Point::Deferred(ExprId(number))),
            2 => Some(Point::Call(DefId(number))),
            _ => None,
        }
    }
}

pub(super) struct Offer {
    pub(super) event: Node,
    pub(super) fields: Box<[Field]>,
    pub(super) then: Process,
}

pub(super) enum Field {
    Output(Node),
    /// An input from a set.
    Draw(Pattern, Node),
    /// An input of the next field, or of all that are left.
    Input(Pattern, Extent),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    Next,
    Rest,
}

pub(super) enum Action {
    Value(Node),
    Process(Process),
}

/// A definition or an expression, compiled. With no clauses, it is left to the interpreter.
#[derive(Default)]
pub(super) struct Body {
    /// The slots that its first inputs go to. The rest are matched by each clause in turn.
    pub(super) captures: Box<[Slot]>,
    pub(super) clauses: Vec<(Box<[Pattern]>, Action)>,
    /// The constants of its `let`s, each with the first slot that evaluating it may overwrite.
    pub(super) locals: Vec<(Slot, Node)>,
    pub(super) slot_count: usize,
    /// Where a function's answers are counted, if they are worth remembering.
    pub(super) site: Option<ExprId>,
}

/// The bodies of a program, compiled when first asked for by any check or thread.
#[derive(Default)]
pub(in crate::eval) struct Bodies {
    exprs: OnceLock<Box<[OnceLock<Box<Body>>]>>,
    defs: OnceLock<Box<[OnceLock<Box<Body>>]>>,
    pub(super) identities: OnceLock<Identities>,
}

impl Code {
    #[inline(always)]
    pub(super) fn body(&self, point: Point) -> &Body {
        let cells = |count| (0..count).map(|_| OnceLock::new()).collect();
        let cell = match point {
            Point::Call(def) => {
                &self.bodies.defs.get_or_init(|| cells(self.program.defs.len()))[def.index()]
            }
            Point::Prefix(expr) | Point::Deferred(expr) => {
                &self.bodies.exprs.get_or_init(|| cells(self.program.tree.exprs.len()))
                    [expr.index()]
            }
        };
        cell.get_or_init(|| Lowering::body(self, point).into())
    }
}
