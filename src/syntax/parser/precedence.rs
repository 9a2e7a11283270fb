//! The one table of operators: how tightly each binds, and what it builds.
//!
//! The levels are those of FDR's front end, libcspm (`Parser.ppy`).

use crate::syntax::token::Kind;
use crate::syntax::tree::{BinaryOp, UnaryOp};

/// From the loosest to the tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Hiding,
    Interleave,
    Parallel,
    InternalChoice,
    ExternalChoice,
    Interrupt,
    SlidingChoice,
    Sequence,
    Prefix,
    Dot,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Length,
    Concat,
    Postfix,
}

/// The operators that an operand may hold without brackets.
#[derive(Clone, Copy)]
pub(super) enum Holding {
    From(Level),
    Above(Level),
}

impl Holding {
    pub(super) fn admits(self, level: Level) -> bool {
        match self {
            Self::From(lowest) => level >= lowest,
            Self::Above(bound) => level > bound,
        }
    }
}

impl Level {
    pub(super) fn right_operand(self) -> Holding {
        match self {
            // Hiding takes in all to its left but only a set to its right, so that `P \ A op Q`
            // is `(P \ A) op Q`.
            Self::Hiding => Holding::From(Self::Dot),
            Self::Prefix => Holding::From(self),
            _ => Holding::Above(self),
        }
    }

    /// What to do about two operators of this level in a row, if they do not associate.
    pub(super) fn unchaining(self) -> Option<&'static str> {
        match self {
            Self::Parallel => Some("say which comes first, as in `(P [| A |] Q) [| B |] R`"),
            Self::Comparison => Some("join comparisons with `and`, as in `a < b and b < c`"),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Form {
    Binary(BinaryOp),
    /// An operator that `process::operator` reads.
    Compose,
    Hide,
    Project,
    Prefix,
    Guard,
    Dot,
    Apply,
    Rename,
}

/// The operator that `kind` begins after an operand.
pub(super) fn infix(kind: Kind) -> Option<(Level, Form)> {
    use Form::{Binary, Compose};
    Some(match kind {
        Kind::Backslash => (Level::Hiding, Form::Hide),
        Kind::Project => (Level::Hiding, Form::Project),
        Kind::Interleave => (Level::Interleave, Compose),
        Kind::OpenParallel | Kind::OpenSquare => (Level::Parallel, Compose),
        Kind::InternalChoice => (Level::InternalChoice, Compose),
        Kind::ExternalChoice | Kind::OpenSyncChoice => (Level::ExternalChoice, Compose),
        Kind::Interrupt | Kind::OpenSyncInterrupt => (Level::Interrupt, Compose),
        Kind::SlidingChoice => (Level::SlidingChoice, Compose),
        Kind::Semicolon => (Level::Sequence, Compose),
        Kind::Guard => (Level::Prefix, Form::Guard),
        Kind::Arrow | Kind::Query | Kind::Bang | Kind::Dollar => (Level::Prefix, Form::Prefix),
        Kind::Dot => (Level::Dot, Form::Dot),
        Kind::Or => (Level::Or, Binary(BinaryOp::Or)),
        Kind::And => (Level::And, Binary(BinaryOp::And)),
        Kind::Equal => (Level::Comparison, Binary(BinaryOp::Equal)),
        Kind::NotEqual => (Level::Comparison, Binary(BinaryOp::NotEqual)),
        Kind::Less => (Level::Comparison, Binary(BinaryOp::Less)),
        Kind::LessEqual => (Level::Comparison, Binary(BinaryOp::LessEqual)),
        Kind::Greater => (Level::Comparison, Binary(BinaryOp::Greater)),
        Kind::GreaterEqual => (Level::Comparison, Binary(BinaryOp::GreaterEqual)),
        Kind::Plus => (Level::Sum, Binary(BinaryOp::Add)),
        Kind::Minus => (Level::Sum, Binary(BinaryOp::Subtract)),
        Kind::Star => (Level::Product, Binary(BinaryOp::Multiply)),
        Kind::Slash => (Level::Product, Binary(BinaryOp::Divide)),
        Kind::Percent => (Level::Product, Binary(BinaryOp::Modulo)),
        Kind::Caret => (Level::Concat, Binary(BinaryOp::Concat)),
        Kind::OpenParen => (Level::Postfix, Form::Apply),
        Kind::OpenRename => (Level::Postfix, Form::Rename),
        _ => return None,
    })
}

/// The operator that `kind` is before an operand.
pub(super) fn unary(kind: Kind) -> Option<(Level, UnaryOp)> {
    match kind {
        Kind::Not => Some((Level::Not, UnaryOp::Not)),
        Kind::Minus => Some((Level::Sum, UnaryOp::Negate)),
        Kind::Hash => Some((Level::Length, UnaryOp::Length)),
        _ => None,
    }
}
