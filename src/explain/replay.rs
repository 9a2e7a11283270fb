//! Confirms what the engine found against the firing rules, before anyone is shown it.

use super::narrate::{explain, outline};
use super::observe;
use super::temporal::Temporal;
use super::trail::{Steps, Trail, confirm};
use super::walk::{Walk, names};
use crate::compile::Compiled;
use crate::eval::{ERROR, TICK, TermId};
use crate::limits::Halt;
use crate::lts::Label;
use crate::network::{End, Run};
use crate::outcome::{Counterexample, Fault, Model, Property, Undecided};
use crate::process::{Closure, Move, Processes};
use crate::search::{Node, Offers, Violation, Witness};

pub(crate) struct Evidence {
    /// None for a goal that was not reached.
    pub(crate) violation: Option<Violation>,
    pub(crate) witness: Option<Witness>,
    /// The visible events that the run shows as taus, sorted.
    pub(crate) hidden: Vec<Label>,
}

pub(crate) struct Replay<'a, 'p> {
    pub(crate) property: Property,
    pub(crate) model: Model,
    /// What the implementation is called.
    pub(crate) name: &'a str,
    pub(crate) implementation: &'a mut Compiled<'p>,
    pub(crate) specification: Option<&'a mut Compiled<'p>>,
    /// The trace of a `:[has trace]`.
    pub(crate) goal: &'a [Label],
    pub(crate) temporal: Option<Temporal<'a>>,
}

impl Replay<'_, '_> {
    fn trail(&mut self, mut run: Run, hidden: &[Label]) -> Result<Trail, Undecided> {
        let is_exact = self.temporal.is_some() || self.model.sees_stable_steps();
        if run.end == End::Anything && is_exact {
            run.end = End::Here;
        }
        match self.implementation.is_too_large_to_open() {
            true => Ok(Trail::outline(run)),
            false => Trail::replay(self.implementation, run, hidden, !is_exact),
        }
    }

    /// The visible events of the run.
    pub(crate) fn trace(mut self, evidence: Evidence) -> Result<Vec<Label>, Undecided> {
        let (run, _) = confirm("the run", evidence.witness)?;
        Ok(self.trail(run, &evidence.hidden)?.trace())
    }

    pub(crate) fn counterexample(
        mut self,
        evidence: Evidence,
    ) -> Result<(Counterexample, Vec<Move>), Undecided> {
        let (run, node) = confirm("the run", evidence.witness)?;
        let mut trail = self.trail(run, &evidence.hidden)?;
        let mut trace = trail.trace();
        let is_error = evidence.violation == Some(Violation::Error);
        let error = is_error.then(|| trail.error(self.implementation)).transpose()?;
        let fault = match (evidence.violation, trail.end) {
            (Some(Violation::Error), _) => Fault::Evaluation,
            _ if let Some(temporal) = self.temporal => {
                let fault = temporal.fault(&mut trail, self.implementation)?;
                trace = trail.trace();
                fault
            }
            (Some(violation @ (Violation::Refusal | Violation::Forbidden(_))), _)
                if self.model.sees_stable_steps()
                    && let Some(specification) = &mut self.specification =>
            {
                let sides = [&mut *self.implementation, specification];
                observe::fault(&trail, violation == Violation::Refusal, self.model, sides)?
            }
            (Some(Violation::Divergence), End::Loop(loop_start)) => {
                let is_silent = trail.events()[loop_start..].iter().all(|&it| it == Label::TAU);
                confirm("the loop", is_silent.then_some(()))?;
                self.confirm_specification(&trace, |_| true)?;
                Fault::Divergence { loop_start }
            }
            (Some(Violation::Forbidden(event)), _) => {
                let before = confirm("the last event", trace.strip_suffix(&[event]))?;
                self.confirm_specification(before, |closure| !closure.after.contains_key(&event))?;
                Fault::Trace { allowed: names(&self.implementation.processes, node.allowed()) }
            }
            (Some(_), _) => {
                let offered = trail.last_offer(self.implementation)?;
                self.refusal(&offered, &trace, &node)?
            }
            (None, _) => {
                let Compiled { processes, start, .. } = &mut *self.implementation;
                let work = processes.machine.work;
                let reached = work
                    .within(work.thresholds.closure_work, || closures(processes, *start, &trace))?
                    .and_then(|mut all| all.pop());
                let closure = reached.map_or_else(|| processes.closure(&[]), Ok)?;
                let missing = self
                    .goal
                    .get(trace.len())
                    .filter(|missing| !closure.after.contains_key(missing));
                trace.push(*confirm("the trace", missing)?);
                Fault::MissingTrace { possible: names(processes, closure.after.into_keys()) }
            }
        };
        let events = self.implementation.processes.machine.events;
        let trace = trace.iter().map(|&event| events.name(event)).collect();
        let Compiled { processes, start, .. } = &mut *self.implementation;
        let is_refusal = matches!(fault, Fault::Refusal { .. });
        let allowed = if is_refusal { names(processes, node.allowed()) } else { Vec::new() };
        let (found, moves) = match trail.steps {
            Steps::Replayed(moves) => {
                let other = self.specification.filter(|_| self.property == Property::Refinement);
                let walk = Walk::new(processes, self.name, *start, Vec::new()).beside(other);
                (confirm("a step", explain(walk, &moves, (self.property, fault), trace)?)?, moves)
            }
            Steps::Outlined(run) => {
                (outline(self.implementation, &run, (self.property, fault), trace), Vec::new())
            }
        };
        let found = Counterexample { allowed, ..found };
        match error {
            Some(error) => Err(Undecided::Error(error.into(), Some(found.into()))),
            None => Ok((found, moves)),
        }
    }

    fn refusal(
        &mut self,
        offered: &[Label],
        trace: &[Label],
        node: &Node,
    ) -> Result<Fault, Undecided> {
        let covers = |set: &Vec<Label>| set.iter().all(|event| offered.contains(event));
        let required = if let Offers::OneOf(sets) = &node.offers { &sets[..] } else { &[] };
        let is_stable = !offered.contains(&Label::TAU) && !offered.contains(&ERROR);
        confirm("the refusal", (is_stable && !required.iter().any(covers)).then_some(()))?;
        let accepts = names(&self.implementation.processes, offered.iter().copied());
        match self.property {
            Property::DeadlockFree => confirm(
                "the deadlock",
                offered
                    .is_empty()
                    .then_some(Fault::Deadlock { terminated: trace.last() == Some(&TICK) }),
            ),
            Property::Deterministic => {
                let refused = confirm(
                    "the refusal",
                    node.allowed().into_iter().find(|event| !offered.contains(event)),
                )?;
                self.confirm_specification(trace, |closure| closure.after.contains_key(&refused))?;
                Ok(Fault::Nondeterminism {
                    event: self.implementation.processes.machine.events.name(refused),
                    accepts,
                })
            }
            _ => {
                self.confirm_specification(trace, |closure| !closure.offers.iter().any(covers))?;
                let required = required
                    .iter()
                    .map(|set| names(&self.implementation.processes, set.iter().copied()));
                Ok(Fault::Refusal { accepts, required: required.collect() })
            }
        }
    }

    /// Checks that the specification has the trace, has not diverged on the way if that would
    /// excuse everything, and is then as `is_as_found` says.
    fn confirm_specification(
        &mut self,
        trace: &[Label],
        is_as_found: impl Fn(&Closure) -> bool,
    ) -> Result<(), Undecided> {
        let Some(Compiled { processes, start, .. }) = self.specification.as_deref_mut() else {
            return Ok(());
        };
        let work = processes.machine.work;
        let Some(closures) =
            work.within(work.thresholds.closure_work, || closures(processes, *start, trace))?
        else {
            return Ok(());
        };
        // In refusal testing, a divergence excuses only what follows the same observations.
        let excuses = self.property == Property::Refinement
            && matches!(self.model, Model::FailuresDivergences | Model::RevivalsDivergences);
        let mut is_excused = false;
        for closure in closures.iter().filter(|_| excuses) {
            is_excused |= closure.diverges(work)?;
        }
        let last = closures
            .last()
            .filter(|last| !last.states.is_empty() && !is_excused && is_as_found(last));
        confirm("the specification", last.map(drop))
    }
}

/// The states that each prefix of a trace can lead to.
fn closures(
    processes: &mut Processes,
    start: TermId,
    trace: &[Label],
) -> Result<Vec<Closure>, Halt> {
    let mut closures = vec![processes.closure(&[start])?];
    for event in trace {
        let after = closures[closures.len() - 1].after.get(event).cloned().unwrap_or_default();
        closures.push(processes.closure(&after)?);
    }
    Ok(closures)
}
