//! Why an evaluation gave no value.

use crate::limits::Halt;
use crate::syntax::{Diagnostic, Span};

/// Calls and delayed values under evaluation at once.
pub(super) const MAX_DEPTH: u32 = 500_000;
/// Members of a set or a sequence that is listed in full.
pub(super) const MAX_ITEMS: usize = 1 << 24;

#[derive(Clone, Debug)]
pub(crate) enum EvalError {
    /// The script is wrong here. It counts only if a reached state needs the value.
    Script(Box<Diagnostic>),
    Halt(Halt),
}

pub(super) type Eval<T> = Result<T, EvalError>;

impl EvalError {
    #[cold]
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Diagnostic::new(message).into()
    }

    /// The type checker lets through what it cannot decide, so values are checked again.
    #[cold]
    pub(super) fn expected(what: &str) -> Self {
        Self::new(format!("expected {what} here, but the value is of another type"))
    }

    #[cold]
    pub(super) fn too_many(what: &str) -> Self {
        Self::new(format!(
            "this {what} has more than {MAX_ITEMS} members, the most that can be listed"
        ))
    }

    /// Gives an error its place, unless something inside already has.
    #[cold]
    pub(super) fn at(mut self, span: Span) -> Self {
        if let EvalError::Script(error) = &mut self {
            error.span.get_or_insert(span);
        }
        self
    }
}

impl From<Halt> for EvalError {
    fn from(halt: Halt) -> Self {
        EvalError::Halt(halt)
    }
}

impl From<Diagnostic> for EvalError {
    fn from(error: Diagnostic) -> Self {
        EvalError::Script(Box::new(error))
    }
}
