//! Confirms a counterexample in the revivals or the refusal-testing model, where it matters what
//! the implementation offered on the way.

use super::trail::{Trail, confirm};
use super::walk::names;
use crate::compile::Compiled;
use crate::eval::{ERROR, TermId};
use crate::limits::Halt;
use crate::lts::Label;
use crate::outcome::{Fault, Model, Undecided};
use crate::process::{Closure, Processes};

/// What a stable state was seen to offer, before each event and at the end.
type Seen = Vec<Option<Vec<Label>>>;

/// How the specification fares along a trace with what was seen.
enum Fate {
    /// It can do all that, or has diverged in a model where that allows anything.
    Follows,
    /// The states that it can be in before the last event, or at the end, do not allow the rest.
    Fails(Box<Closure>),
}

/// Where the trace or the last refusal alone is the fault, that is what it gives.
pub(super) fn fault(
    trail: &Trail,
    ends_in_refusal: bool,
    model: Model,
    [implementation, specification]: [&mut Compiled; 2],
) -> Result<Fault, Undecided> {
    let (events, offers, trace) = (trail.events(), trail.offers(implementation)?, trail.trace());
    let stable = |offer: &Vec<Label>| {
        Some(offer.clone()).filter(|offer| !offer.contains(&Label::TAU) && !offer.contains(&ERROR))
    };
    let before_events = offers.iter().zip(&events).filter(|(_, event)| **event != Label::TAU);
    let mut seen: Seen = before_events.map(|(offer, _)| stable(offer)).collect();
    seen.push(offers.last().and_then(stable).filter(|_| ends_in_refusal));
    // Revivals see only the state that the fault is in.
    let last = trace.len().saturating_sub(usize::from(!ends_in_refusal));
    if matches!(model, Model::Revivals | Model::RevivalsDivergences) {
        seen[..last].fill(None);
    }

    let Compiled { processes, start, .. } = specification;
    let work = processes.machine.work;
    let mut follow = |seen: &Seen| fate(processes, *start, &trace, seen, model.sees_divergence());
    let mut end = None;
    let confirmed = work.within(work.thresholds.closure_work, || {
        let Fate::Fails(closure) = follow(&seen)? else { return Ok(false) };
        end = Some(closure);
        for at in 0..trace.len() {
            let mut fewer = seen.clone();
            if fewer[at].take().is_some()
                && let Fate::Fails(closure) = follow(&fewer)?
            {
                (seen, end) = (fewer, Some(closure));
            }
        }
        Ok(true)
    })?;
    confirm("the specification", (confirmed != Some(false)).then_some(()))?;

    let spell = |events: &Vec<Label>| names(processes, events.iter().copied());
    Ok(
        match (end.filter(|_| seen[..trace.len()].iter().all(Option::is_none)), &seen[trace.len()])
        {
            (Some(end), None) => Fault::Trace { allowed: names(processes, end.after.into_keys()) },
            (Some(end), Some(offer)) => {
                let required = crate::lts::minimal_sets(end.offers, &mut { work })?;
                Fault::Refusal {
                    accepts: spell(offer),
                    required: required.iter().map(spell).collect(),
                }
            }
            (None, _) => Fault::Observation {
                accepts: seen.iter().map(|it| it.as_ref().map(spell)).collect(),
            },
        },
    )
}

fn fate(
    processes: &mut Processes,
    start: TermId,
    trace: &[Label],
    seen: &Seen,
    is_strict: bool,
) -> Result<Fate, Halt> {
    let mut states = vec![start];
    for (at, offer) in seen.iter().enumerate() {
        let all = processes.closure(&states)?;
        if is_strict && all.diverges(processes.machine.work)? {
            break;
        }
        states.clear();
        for &state in &all.states {
            let moves = processes.moves(state)?;
            if offer.as_ref().is_none_or(|offer| moves.iter().all(|it| offer.contains(&it.event))) {
                let Some(&event) = trace.get(at) else { return Ok(Fate::Follows) };
                states.extend(moves.iter().filter(|it| it.event == event).map(|it| it.target));
            }
        }
        if states.is_empty() {
            let is_at_the_end =
                at == trace.len() || (at + 1 == trace.len() && seen[at + 1].is_none());
            // To fail sooner than the search did is to disagree with it, as to follow is.
            return Ok(if is_at_the_end { Fate::Fails(all.into()) } else { Fate::Follows });
        }
    }
    Ok(Fate::Follows)
}
