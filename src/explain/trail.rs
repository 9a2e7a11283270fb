//! Follows a run of the network on the firing rules, step by step.

use super::walk::state_error;
use crate::compile::Compiled;
use crate::eval::ERROR;
use crate::limits::Halt;
use crate::lts::Label;
use crate::network::{End, Run, System};
use crate::outcome::{Diagnostic, Undecided};
use crate::process::Move;

/// A run, and what it shows.
pub(super) struct Trail {
    pub(super) steps: Steps,
    pub(super) end: End,
    pub(super) trace: Vec<Label>,
    /// What its last state can do.
    pub(super) offered: Vec<Label>,
}

pub(super) enum Steps {
    /// Less any last step that only marks an error.
    Replayed(Vec<Move>),
    /// As found, since what is inside its compressions is too large to list.
    Outlined(Run),
}

/// Better no verdict than a wrong one.
pub(crate) fn confirm<T>(what: &str, found: Option<T>) -> Result<T, Undecided> {
    found.ok_or_else(|| {
        let message =
            format!("internal error: {what} could not be replayed, so there is no verdict");
        let help =
            Some("please report this with the script; `--reduce none` may avoid it".to_owned());
        Undecided::error(Diagnostic { help, ..Diagnostic::new(message) })
    })
}

fn visible(events: impl Iterator<Item = Label>) -> Vec<Label> {
    events.filter(|&event| event != Label::TAU).collect()
}

impl Trail {
    /// `hidden` holds the visible events that the run shows as taus, sorted.
    pub(super) fn replay(
        compiled: &mut Compiled,
        run: Run,
        hidden: &[Label],
    ) -> Result<Self, Undecided> {
        let (mut moves, end) = confirm("a compression", compiled.moves_of(run)?)?;
        moves.pop_if(|last| last.event == ERROR);
        let (processes, mut states) = (&mut compiled.processes, vec![compiled.start]);
        for step in &mut moves {
            let was_hidden =
                |event| step.event == Label::TAU && hidden.binary_search(&event).is_ok();
            let fits = |option: &Move| {
                option.target == step.target
                    && (option.event == step.event || was_hidden(option.event))
            };
            let state = states[states.len() - 1];
            let found = match processes.moves_toward(state, step.target)?.iter().copied().find(fits)
            {
                Some(found) if processes.is_settled(found.target)? => Some(found),
                _ => processes.moves(state)?.into_iter().find(fits),
            };
            *step = confirm("a step", found)?;
            states.push(step.target);
        }
        let last = states[moves.len()];
        if let End::Loop(start) = end {
            let is_silent = moves[start..].iter().all(|step| step.event == Label::TAU);
            confirm(
                "the loop",
                (is_silent && start < moves.len() && states[start] == last).then_some(()),
            )?;
        }
        let offered = processes.moves(last)?.iter().map(|step| step.event).collect();
        let trace = visible(moves.iter().map(|step| step.event));
        Ok(Self { steps: Steps::Replayed(moves), end, trace, offered })
    }

    pub(super) fn outline(compiled: &Compiled, run: Run) -> Result<Self, Halt> {
        let trace =
            visible(run.steps.iter().map(|step| step.event).filter(|&event| event != ERROR));
        let offered = run.offers_at_end(compiled.network(), compiled.processes.machine.work)?;
        Ok(Self { end: run.end, steps: Steps::Outlined(run), trace, offered })
    }

    /// The evaluation error of its last state.
    pub(super) fn error(self, compiled: &mut Compiled) -> Result<Undecided, Undecided> {
        let last = match self.steps {
            Steps::Replayed(moves) => moves.last().map_or(compiled.start, |step| step.target),
            Steps::Outlined(run) => compiled.failing_state(run)?,
        };
        let error = confirm("the error", state_error(&mut compiled.processes, last)?)?;
        let machine = &compiled.processes.machine;
        let trace = self.trace.iter().map(|&event| machine.events.name(event)).collect();
        Ok(Undecided::Error(Box::new(error), Some(trace)))
    }
}
