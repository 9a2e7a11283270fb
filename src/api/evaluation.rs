//! An evaluator that outlasts one call, for what its caller drives a step at a time.

use self_cell::self_cell;

use super::checker::Checker;
use super::process::Process;
use crate::decide::{Subject, reason};
use crate::eval::{Events, TermId};
use crate::limits::{Halt, Work};
use crate::outcome::{Diagnostic, Error};
use crate::process::Processes;
use crate::search::Alone;

struct Ground {
    subject: Subject,
    events: Events,
    work: Work,
}

self_cell!(
    struct Cell {
        owner: Ground,
        #[not_covariant]
        dependent: Processes,
    }
);

pub(super) struct Evaluation {
    cell: Cell,
    /// The process's first state.
    pub(super) start: TermId,
}

impl Evaluation {
    pub(super) fn new(checker: &Checker, process: &Process) -> Result<Self, Error> {
        let work = Work::new(checker.settings.limits.clone());
        let ground = Ground { subject: process.subject.clone(), events: Events::default(), work };
        let mut cell = Cell::new(ground, |it| it.subject.processes(&it.events, &it.work));
        let start = cell.with_dependent_mut(|ground, processes| {
            let start = ground.subject.term(processes).and_then(|term| processes.start(term));
            start.map_err(|halt| stopped(halt, &ground.work))
        })?;
        Ok(Self { cell, start })
    }

    pub(super) fn name(&self) -> &str {
        &self.cell.borrow_owner().subject.name
    }

    pub(super) fn events(&self) -> &Events {
        &self.cell.borrow_owner().events
    }

    /// Runs a job on the evaluator and the process's name. The limits apply to each job afresh.
    pub(super) fn run<T>(
        &mut self,
        job: impl FnOnce(&mut Processes, &str) -> Result<T, Halt>,
    ) -> Result<T, Error> {
        self.cell.with_dependent_mut(|ground, processes| {
            ground.work.watch.restart();
            job(processes, &ground.subject.name).map_err(|halt| stopped(halt, &ground.work))
        })
    }
}

fn stopped(halt: Halt, work: &Work) -> Error {
    Diagnostic::new(reason(halt, work, &Alone, None)).into()
}
