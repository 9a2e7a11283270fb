//! What every check of one checker has in common.

use std::sync::Arc;

use super::networks::Networks;
use super::question::Question;
use super::subject::Subject;
use crate::compile::{Compiled, Hints};
use crate::eval::EvalError;
use crate::explain::confirm;
use crate::limits::Limits;
use crate::network::System;
use crate::outcome::{Diagnostic, Undecided};
use crate::reduce::{Compressions, Shelf};

#[derive(Clone)]
pub(crate) struct Settings {
    pub(crate) reduces: bool,
    pub(crate) allows_termination: bool,
    pub(crate) wishes: Wishes,
    pub(crate) limits: Limits,
    pub(crate) kept: Arc<Kept>,
}

/// What is wanted beyond a verdict and one counterexample.
#[derive(Clone, Copy, Default)]
pub(crate) struct Wishes {
    pub(crate) more_counterexamples: usize,
    pub(crate) coverage: bool,
    pub(crate) lints: bool,
    /// Whether the verdict is wanted only if it comes cheaply.
    pub(crate) is_casual: bool,
}

/// What one check leaves for the next. No result depends on it.
#[derive(Default)]
pub(crate) struct Kept {
    pub(super) shelf: Shelf,
    networks: Networks,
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

    /// Compiles a process for a check, unless an earlier check has.
    pub(super) fn prepare<'p>(
        &self,
        compiled: &mut Compiled<'p>,
        process: &'p Subject,
        question: &Question,
    ) -> Result<(), Undecided> {
        let compile =
            |compiled: &mut Compiled<'p>| self.compile(compiled, process, question, self.hints());
        // These ask the evaluator about the network's events, so it must have met them itself.
        match question.argument.or(question.tau_priority).is_some() || question.formula.is_some() {
            true => compile(compiled),
            false => self.kept.networks.fill(
                compiled,
                process,
                (self.hints(), question.preserve()),
                compile,
            ),
        }
    }

    /// Compiles a process that has only stood in so far, for the sake of its terms.
    pub(super) fn restore<'p>(
        &self,
        compiled: &mut Compiled<'p>,
        process: &'p Subject,
        question: &Question,
    ) -> Result<(), Undecided> {
        if compiled.is_stand_in() {
            let (work, network) = (compiled.processes.machine.work, compiled.network().clone());
            work.uncounted(|| self.compile(compiled, process, question, self.hints()))?;
            confirm("a network that was kept", (*compiled.network() == network).then_some(()))?;
        }
        Ok(())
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
            &Compressions { preserve: question.preserve(), shelf: &self.kept.shelf, work, hints },
            hints,
        )?)
    }
}
