//! What every check of one checker has in common.

use std::sync::Arc;

use super::question::Question;
use super::subject::Subject;
use crate::compile::{Compiled, Hints};
use crate::eval::EvalError;
use crate::limits::Limits;
use crate::outcome::{Diagnostic, Undecided};
use crate::reduce::{Compressions, Shelf};

#[derive(Clone)]
pub(crate) struct Settings {
    pub(crate) reduces: bool,
    pub(crate) allows_termination: bool,
    pub(crate) limits: Limits,
    pub(crate) shelf: Arc<Shelf>,
}

/// An error that came before any search, with its place in the side's script.
pub(super) fn located(error: EvalError, side: &Compiled) -> Undecided {
    match error {
        EvalError::Halt(halt) => halt.into(),
        EvalError::Script(error) => {
            Undecided::error(Diagnostic::located(&side.processes.machine.program.sources, *error))
        }
    }
}

impl Settings {
    pub(super) fn hints(&self) -> Hints {
        if self.reduces { Hints::Weighed } else { Hints::Tried }
    }

    /// Compiles a process, with the script's compressions keeping what the question needs.
    pub(crate) fn compile<'p>(
        &self,
        compiled: &mut Compiled<'p>,
        process: &'p Subject,
        question: &Question,
        hints: Hints,
    ) -> Result<(), Undecided> {
        let mut term = process.term(&mut compiled.processes)?;
        let machine = &mut compiled.processes.machine;
        let work = machine.work;
        if let Some(events) = question.tau_priority {
            term = machine
                .with_tau_priority(term, events)
                .map_err(|error| located(error, compiled))?;
        }
        Ok(compiled.compile(
            term,
            &Compressions { preserve: question.preserve(), shelf: &self.shelf, work, hints },
            hints,
        )?)
    }
}
