//! Follows a run of the network on the firing rules, step by step.

use super::walk::state_error;
use crate::compile::Compiled;
use crate::eval::{ERROR, TermId};
use crate::limits::Halt;
use crate::lts::Label;
use crate::network::{End, Run, System};
use crate::outcome::{Diagnostic, Undecided};
use crate::process::Move;

/// A run, and what it shows.
pub(super) struct Trail {
    pub(super) steps: Steps,
    pub(super) end: End,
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

impl Trail {
    /// `hidden` holds the visible events that the run shows as taus, sorted.
    pub(super) fn replay(
        compiled: &mut Compiled,
        run: Run,
        hidden: &[Label],
        may_reorder: bool,
    ) -> Result<Self, Undecided> {
        let (mut moves, end) = confirm("a compression", compiled.moves_of(run, may_reorder)?)?;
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
        if let End::Loop(start) = end {
            let closes = start < moves.len() && states[start] == states[moves.len()];
            confirm("the loop", closes.then_some(()))?;
        }
        Ok(Self { steps: Steps::Replayed(moves), end })
    }

    pub(super) fn outline(run: Run) -> Self {
        Self { end: run.end, steps: Steps::Outlined(run) }
    }

    /// Of every step.
    pub(super) fn events(&self) -> Vec<Label> {
        match &self.steps {
            Steps::Replayed(moves) => moves.iter().map(|step| step.event).collect(),
            Steps::Outlined(run) => {
                run.steps.iter().map(|step| step.event).filter(|&event| event != ERROR).collect()
            }
        }
    }

    pub(super) fn loop_start(&self) -> Option<usize> {
        if let End::Loop(start) = self.end { Some(start) } else { None }
    }

    /// The visible events, up to the loop if there is one.
    pub(super) fn trace(&self) -> Vec<Label> {
        let events = self.events().into_iter().take(self.loop_start().unwrap_or(usize::MAX));
        events.filter(|&event| event != Label::TAU).collect()
    }

    /// What each of its states can do.
    pub(super) fn offers(&self, compiled: &mut Compiled) -> Result<Vec<Vec<Label>>, Halt> {
        self.offers_from(0, compiled)
    }

    pub(super) fn last_offer(&self, compiled: &mut Compiled) -> Result<Vec<Label>, Halt> {
        Ok(self.offers_from(self.events().len(), compiled)?.concat())
    }

    fn offers_from(&self, first: usize, compiled: &mut Compiled) -> Result<Vec<Vec<Label>>, Halt> {
        let moves = match &self.steps {
            Steps::Replayed(moves) => moves,
            Steps::Outlined(run) => {
                return Ok(run
                    .offers(compiled.network(), compiled.processes.machine.work)?
                    .split_off(first));
            }
        };
        let states = std::iter::once(compiled.start).chain(moves.iter().map(|step| step.target));
        let offer =
            |state| Ok(compiled.processes.moves(state)?.iter().map(|it| it.event).collect());
        states.skip(first).map(offer).collect()
    }

    pub(super) fn truncate(&mut self, steps: usize) {
        match &mut self.steps {
            Steps::Replayed(moves) => moves.truncate(steps),
            Steps::Outlined(run) => run.steps.truncate(steps),
        }
    }

    /// Writes the same endless run with the shortest loop, begun as early as can be.
    pub(super) fn tighten_loop(&mut self, first: TermId) {
        let (Steps::Replayed(moves), End::Loop(start)) = (&mut self.steps, &mut self.end) else {
            return;
        };
        let cycle = &moves[*start..];
        let repeats = |&period: &usize| {
            cycle.len().is_multiple_of(period) && cycle[period..] == cycle[..cycle.len() - period]
        };
        moves.truncate(*start + (1..cycle.len()).find(repeats).unwrap_or(cycle.len()));
        let source =
            |moves: &[Move], at: usize| at.checked_sub(1).map_or(first, |it| moves[it].target);
        while let (Some(entry), Some(last)) = (start.checked_sub(1), moves.len().checked_sub(1))
            && moves[entry] == moves[last]
            && source(moves, entry) == source(moves, last)
        {
            moves.pop();
            *start = entry;
        }
    }

    /// The evaluation error of its last state.
    pub(super) fn error(&self, compiled: &mut Compiled) -> Result<Diagnostic, Undecided> {
        let last = match &self.steps {
            Steps::Replayed(moves) => moves.last().map_or(compiled.start, |step| step.target),
            Steps::Outlined(run) => compiled.failing_state(run.clone())?,
        };
        confirm("the error", state_error(&mut compiled.processes, last)?)
    }
}
