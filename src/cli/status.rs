//! How a command ends.

use std::process::ExitCode;

use super::output;
use crate::limits::Halt;
use crate::outcome::{Diagnostic, Error, Stopped, Verdict};

/// In rising order of precedence: a run ends with the greatest that it met.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    Success,
    Undecided,
    Failed,
    Error,
    Interrupted,
    Terminated,
    ClosedPipe,
}

impl Status {
    pub(super) fn code(self) -> u8 {
        match self {
            Status::Success => 0,
            Status::Failed => 1,
            Status::Error => 2,
            Status::Undecided => 3,
            // What a shell reports for SIGINT, SIGTERM and SIGPIPE.
            Status::Interrupted => 130,
            Status::Terminated => 143,
            Status::ClosedPipe => 141,
        }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        status.code().into()
    }
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Status::Success,
            Verdict::Fail => Status::Failed,
            Verdict::Unknown => Status::Undecided,
            Verdict::Error => Status::Error,
        }
    }
}

/// Why a command did not get to its end.
#[derive(Debug)]
pub(super) enum Failure {
    Error(Error),
    /// A limit, in words.
    Limit(String),
    /// Whoever read the output has gone.
    ClosedPipe,
}

impl Failure {
    pub(super) fn new(message: impl Into<String>) -> Self {
        Diagnostic::new(message).into()
    }

    /// Tells the user, and gives the status to end with.
    pub(super) fn announce(self) -> Status {
        match self {
            Failure::Error(error) => {
                error.diagnostics().iter().for_each(output::complain);
                Status::Error
            }
            Failure::Limit(reason) => {
                output::complain(&Diagnostic::new(reason));
                Status::Undecided
            }
            Failure::ClosedPipe => Status::ClosedPipe,
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Failure::Error(error)
    }
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Failure::Error(diagnostic.into())
    }
}

/// A walk is neither timed nor cancelled, so memory is all that can stop it.
impl From<Halt> for Failure {
    fn from(_: Halt) -> Self {
        Failure::Limit("the memory limit was reached".to_owned())
    }
}

impl From<Stopped> for Failure {
    fn from(stopped: Stopped) -> Self {
        match stopped {
            Stopped::Error(error) => Failure::Error(error),
            Stopped::Limit(reason) => Failure::Limit(reason),
        }
    }
}
