//! The naive twin of the whole engine: the definitions of the checks, on plain terms.

use std::collections::BTreeSet;

use crate::decide::{Question, Subject};
use crate::eval::{ERROR, Events, TICK, TermId};
use crate::limits::{Halt, Limits, Work};
use crate::lts::Label;
use crate::outcome::Property;
use crate::process::{Closure, Move, Processes};
use crate::{Assertion, Model};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Expected {
    Pass,
    /// With the fewest visible events that a counterexample has.
    Fail(usize),
    Error,
}

/// None if the processes are too large.
pub(super) fn expected(assertion: &Assertion, allows_termination: bool) -> Option<Expected> {
    let (question, events, work) =
        (assertion.question().0, Events::default(), Work::new(Limits::default()));
    let decide = || match question.model.sees_stable_steps() {
        true => observe(&question, &events, &work),
        false => search(&question, allows_termination, &events, &work),
    };
    work.within(1_000_000, decide).unwrap()
}

pub(super) fn start<'p>(
    process: &'p Subject,
    question: &Question,
    events: &'p Events,
    work: &'p Work,
) -> Result<(Processes<'p>, TermId), Halt> {
    let mut processes = process.processes(events, work);
    let mut term = process.term(&mut processes)?;
    if let Some(events) = question.tau_priority {
        term = processes.machine.with_tau_priority(term, events).map_err(|_| Halt::Budget)?;
    }
    let state = processes.start(term)?;
    Ok((processes, state))
}

/// Whether the taus among these states can go on for ever: what survives the removal of every
/// state without a tau to a survivor.
fn diverges(processes: &mut Processes, closure: &Closure) -> Result<bool, Halt> {
    let mut alive: BTreeSet<_> = closure.states.iter().copied().collect();
    loop {
        let mut next = BTreeSet::new();
        for &state in &alive {
            let moves = processes.moves(state)?;
            next.extend(
                moves
                    .iter()
                    .any(|m| m.event == Label::TAU && alive.contains(&m.target))
                    .then_some(state),
            );
        }
        if next == alive {
            return Ok(!alive.is_empty());
        }
        alive = next;
    }
}

/// The revivals and refusal-testing models: each state of the implementation beside all those that
/// the specification can be in after the same observations.
fn observe(question: &Question, events: &Events, work: &Work) -> Result<Expected, Halt> {
    let (mut own, first) = start(&question.implementation, question, events, work)?;
    let specification = question.specification.as_ref().unwrap();
    let (mut other, other_first) = start(specification, question, events, work)?;
    let remembers =
        matches!(question.model, Model::RefusalTesting | Model::RefusalTestingDivergences);
    let mut level = BTreeSet::from([(first, vec![other_first])]);
    let mut seen = level.clone();
    for length in 0.. {
        let (mut next, mut is_forbidden, mut has_error) = (BTreeSet::new(), false, false);
        for (state, other_states) in level {
            let (now, allowed) = (own.closure(&[state])?, other.closure(&other_states)?);
            if allowed.after.contains_key(&ERROR) {
                has_error = true;
                continue;
            } else if question.model.sees_divergence() && diverges(&mut other, &allowed)? {
                continue;
            } else if question.model.sees_divergence() && diverges(&mut own, &now)? {
                return Ok(Expected::Fail(length));
            }
            let all =
                allowed.states.iter().map(|&it| other.moves(it)).collect::<Result<Vec<_>, _>>()?;
            for &state in &now.states {
                let moves = own.moves(state)?;
                let offers = |event| moves.iter().any(|step| step.event == event);
                let is_stable = !offers(Label::TAU) && !offers(ERROR);
                let alike = all
                    .iter()
                    .filter(|theirs| !is_stable || theirs.iter().all(|it| offers(it.event)));
                let alike = Vec::from_iter(alike.cloned());
                if alike.is_empty() {
                    return Ok(Expected::Fail(length));
                }
                has_error |= offers(ERROR);
                for step in
                    moves.iter().filter(|step| step.event != Label::TAU && step.event != ERROR)
                {
                    let after = |rows: &[Vec<Move>]| {
                        let same = rows.iter().flatten().filter(|it| it.event == step.event);
                        Vec::from_iter(BTreeSet::from_iter(same.map(|it| it.target)))
                    };
                    is_forbidden |= after(&alike).is_empty();
                    let pair = (step.target, after(if remembers { &alike } else { &all }));
                    next.extend(seen.insert(pair.clone()).then_some(pair));
                }
            }
        }
        match (is_forbidden, has_error, next.is_empty()) {
            (true, _, _) => return Ok(Expected::Fail(length + 1)),
            (_, true, _) => return Ok(Expected::Error),
            (_, _, true) => break,
            _ => level = next,
        }
    }
    Ok(Expected::Pass)
}

/// Walks both sides' subset constructions, a trace length at a time.
fn search(
    question: &Question,
    allows_termination: bool,
    events: &Events,
    work: &Work,
) -> Result<Expected, Halt> {
    let Question { property, model, .. } = *question;
    let (mut own, first) = start(&question.implementation, question, events, work)?;
    let (mut other, other_first) = start(
        question.specification.as_ref().unwrap_or(&question.implementation),
        question,
        events,
        work,
    )?;
    let goal = question
        .argument
        .map(|trace| own.machine.trace(trace).map_err(|_| Halt::Budget))
        .transpose()?;
    let is_refinement = property == Property::Refinement;
    let mut level =
        BTreeSet::from([(vec![first], if is_refinement { vec![other_first] } else { vec![] })]);
    let mut seen = level.clone();
    for length in 0.. {
        if goal.as_ref().is_some_and(|goal| goal.len() == length) {
            return Ok(Expected::Pass);
        }
        let (mut next, mut is_forbidden, mut has_error) = (BTreeSet::new(), false, false);
        for (states, other_states) in level {
            let (now, allowed) = (own.closure(&states)?, other.closure(&other_states)?);
            let wanted = goal.as_ref().map(|goal| goal[length]);
            let sees_divergence = model == Model::FailuresDivergences;
            if allowed.after.contains_key(&ERROR)
                || (property == Property::Deterministic && now.after.contains_key(&ERROR))
            {
                has_error = true;
                continue;
            }
            if sees_divergence && diverges(&mut other, &allowed)? {
                continue;
            }
            let refuses = |offers: &Vec<Label>| match property {
                Property::Refinement => {
                    !allowed.offers.iter().any(|least| least.iter().all(|e| offers.contains(e)))
                }
                Property::DeadlockFree => offers.is_empty(),
                Property::Deterministic => offers.len() < now.after.len(),
                _ => wanted.is_some_and(|event| !offers.contains(&event)),
            };
            if (model != Model::Traces && now.offers.iter().any(refuses))
                || (sees_divergence && diverges(&mut own, &now)?)
            {
                return Ok(Expected::Fail(length));
            }
            for (event, after) in now.after {
                let is_over =
                    event == TICK && allows_termination && property == Property::DeadlockFree;
                if event == ERROR {
                    has_error = true;
                } else if is_refinement && !allowed.after.contains_key(&event) {
                    is_forbidden = true;
                } else if !is_over && wanted.is_none_or(|wanted| wanted == event) {
                    let pair = (after, allowed.after.get(&event).cloned().unwrap_or_default());
                    next.extend((seen.insert(pair.clone()) || goal.is_some()).then_some(pair));
                }
            }
        }
        match (is_forbidden, has_error, next.is_empty()) {
            (true, _, _) => return Ok(Expected::Fail(length + 1)),
            (_, true, _) => return Ok(Expected::Error),
            (_, _, true) if goal.is_some() => return Ok(Expected::Fail(length + 1)),
            (_, _, true) => break,
            _ => level = next,
        }
    }
    Ok(Expected::Pass)
}
