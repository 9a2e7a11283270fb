//! The ways in which a job can end without an answer.

use super::{Counterexample, Diagnostic, Error};
use crate::limits::Halt;

/// Why a question has no yes or no.
pub(crate) enum Undecided {
    Halt(Halt),
    /// With the run that reached it, if it was met in a search.
    Error(Box<Diagnostic>, Option<Box<Counterexample>>),
}

impl From<Halt> for Undecided {
    fn from(halt: Halt) -> Self {
        Undecided::Halt(halt)
    }
}

impl Undecided {
    pub(crate) fn error(error: Diagnostic) -> Self {
        Undecided::Error(Box::new(error), None)
    }
}

/// Why there is no value or no graph.
#[derive(Debug)]
pub(crate) enum Stopped {
    Error(Error),
    /// A limit or a cancellation, in words.
    Limit(String),
}

impl From<Stopped> for Error {
    fn from(stopped: Stopped) -> Self {
        match stopped {
            Stopped::Error(error) => error,
            Stopped::Limit(reason) => Diagnostic::new(reason).into(),
        }
    }
}
