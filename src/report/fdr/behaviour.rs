//! A counterexample in FDR's shape: behaviours whose traces are all of one length.

use std::borrow::Cow;

use super::Detail;
use super::document::{Behaviour, Counterexample, End, Event, Events, Kind};
use crate::outcome::{self, Divided, Fault, Property, Share};
use crate::report::wording::{self, TAU, TICK};

const UNNAMED: Cow<str> = Cow::Borrowed("<unnamed>");
const UNCHANGED: Cow<str> = Cow::Borrowed("<unchanged>");

/// What a run ends in. Each operand's behaviour ends in its own part of that.
#[derive(Clone, Copy)]
enum Ending<'a> {
    /// Its last step, which the traces leave out.
    LastStep,
    /// An event that nobody performs, if any.
    Before(Option<&'a String>),
    Accepting(&'a [String]),
    Loop(usize),
}

struct Shaper<'a, 'e> {
    events: &'e mut Events,
    detail: Detail,
    ending: Ending<'a>,
    /// Of every trace.
    length: usize,
}

pub(super) fn counterexample<'a>(
    divided: &'a Divided,
    detail: Detail,
    events: &mut Events,
) -> Option<Counterexample<'a>> {
    let found = divided.outcome.counterexample.as_ref()?;
    let (kind, ending) = classify(found);
    let length = found.steps.len().saturating_sub(matches!(ending, Ending::LastStep).into());
    let mut shaper = Shaper { events, detail, ending, length };
    let own = shaper.implementation(found, divided.whole.as_ref());
    let other = shaper.specification(found, divided.specification.as_deref(), &own);
    Some(Counterexample {
        r#type: kind,
        implementation_behaviour: own,
        specification_behaviour: other,
    })
}

fn classify(found: &outcome::Counterexample) -> (Kind, Ending<'_>) {
    match &found.fault {
        Fault::Trace { .. } | Fault::Evaluation => (Kind::Trace, Ending::LastStep),
        Fault::MissingTrace { .. } => (Kind::Trace, Ending::Before(found.trace.last())),
        Fault::Refusal { accepts, .. } => (Kind::Failure, Ending::Accepting(accepts)),
        Fault::Deadlock { .. } => (Kind::Deadlock, Ending::Accepting(&[])),
        Fault::Nondeterminism { accepts, .. } => (Kind::Determinism, Ending::Accepting(accepts)),
        Fault::Observation { accepts } => match accepts.last() {
            Some(Some(offer)) => (Kind::Failure, Ending::Accepting(offer)),
            _ => (Kind::Trace, Ending::LastStep),
        },
        Fault::Temporal { loop_start, .. } => {
            (Kind::Temporal, loop_start.map_or(Ending::Before(None), Ending::Loop))
        }
        // FDR names the counterexample after the assertion.
        &Fault::Divergence { loop_start } => {
            let kind = match found.property {
                Property::DeadlockFree => Kind::Deadlock,
                Property::Deterministic => Kind::Determinism,
                Property::Refinement | Property::HasTrace => Kind::RefinementDivergence,
                _ => Kind::Divergence,
            };
            (kind, Ending::Loop(loop_start))
        }
    }
}

fn performing(event: Event) -> End {
    End::Trace { error_event: Some(event) }
}

impl<'a> Shaper<'a, '_> {
    fn implementation(
        &mut self,
        found: &'a outcome::Counterexample,
        whole: Option<&'a Share>,
    ) -> Behaviour<'a> {
        let mut run = |reveals: bool| {
            let seen = found.steps.iter().map(|step| match wording::event(step) {
                event if step.visible => event,
                // An operand's termination is internal without being hidden.
                event if reveals && event != TICK => event,
                _ => TAU,
            });
            Vec::from_iter(seen.map(|event| self.events.number(event)))
        };
        let (mut trace, mut revealed) = (run(false), self.detail.reveals_taus.then(|| run(true)));
        let end = match self.ending {
            Ending::LastStep => End::Trace { error_event: trace.pop() },
            Ending::Before(event) => {
                performing(event.map_or(Event::NONE, |event| self.events.number(event)))
            }
            Ending::Accepting(events) => self.events.accepting(events),
            Ending::Loop(loop_start) => End::Loop { loop_start },
        };
        revealed.iter_mut().for_each(|revealed| revealed.truncate(self.length));
        let mut behaviour = Behaviour { revealed_trace: revealed, ..self.undivided(end, trace) };
        whole.into_iter().for_each(|share| self.fill(&mut behaviour, share));
        behaviour
    }

    fn undivided(&self, end: End, trace: Vec<Event>) -> Behaviour<'a> {
        let child_behaviours = self.detail.divides.then(Vec::new);
        Behaviour { child_behaviours, ..Behaviour::new(end, trace) }
    }

    /// Adds the name, states and operands.
    fn fill(&mut self, behaviour: &mut Behaviour<'a>, share: &'a Share) {
        let (length, named) =
            (self.length, |name: &'a Option<String>| name.as_deref().map(Cow::from));
        behaviour.machine_name = named(&share.name);
        behaviour.states = share.is_sequential.then(|| {
            let mut states = vec![UNCHANGED; length + 1];
            states[0] = named(&share.name).unwrap_or(UNNAMED);
            for own in share.moves.iter().filter(|own| own.step < length) {
                states[own.step + 1] = named(&own.state).unwrap_or(UNNAMED);
            }
            states
        });
        if let Some(children) = &mut behaviour.child_behaviours {
            let operands = share.operands.iter().filter(|operand| operand.since <= length);
            children.extend(operands.map(|operand| self.operand(operand)));
        }
    }

    fn operand(&mut self, share: &'a Share) -> Behaviour<'a> {
        let mut trace = vec![Event::NONE; self.length + 1];
        share.moves.iter().for_each(|own| trace[own.step] = self.events.number(&own.event));
        let last = trace.pop().unwrap_or(Event::NONE);
        let end = match (self.ending, &share.offers, share.moves.last()) {
            (Ending::Accepting(_), Some(offers), _) => self.events.accepting(offers),
            (Ending::Loop(loop_start), _, Some(own)) if own.step >= loop_start => {
                End::Loop { loop_start }
            }
            _ => performing(last),
        };
        let mut behaviour = self.undivided(end, trace);
        self.fill(&mut behaviour, share);
        behaviour
    }

    /// The visible events of the run, as the specification takes part in them. For determinism
    /// that is the process itself.
    fn specification(
        &mut self,
        found: &'a outcome::Counterexample,
        name: Option<&str>,
        own: &Behaviour<'a>,
    ) -> Option<Behaviour<'a>> {
        let machine_name = match (found.property, &found.fault) {
            (Property::Refinement, _) => name.map(|name| format!("normal({name})").into()),
            (Property::Deterministic, _) => own.machine_name.clone(),
            (Property::HasTrace, Fault::Refusal { .. } | Fault::Divergence { .. }) => None,
            _ => return None,
        };
        let seen = |&event: &Event| if event == Event::TAU { Event::NONE } else { event };
        let trace = Vec::from_iter(own.trace.iter().map(seen));
        let after = trace.iter().map(|&it| if it == Event::NONE { UNCHANGED } else { UNNAMED });
        let states = std::iter::once(machine_name.clone().unwrap_or(UNNAMED)).chain(after);
        let is_sequential = found.property != Property::Deterministic || own.states.is_some();
        let states = is_sequential.then(|| states.collect());
        let mut behaviour =
            Behaviour { machine_name, states, ..self.undivided(performing(Event::NONE), trace) };
        match &found.fault {
            Fault::Trace { allowed } => behaviour.initials = Some(self.events.numbers(allowed)),
            Fault::Refusal { required, .. } => {
                // All that `:[has trace]` allows is the event that it requires.
                let only = required.first().filter(|_| found.property == Property::HasTrace);
                behaviour.initials = Some(self.events.numbers(only.unwrap_or(&found.allowed)));
                behaviour.acceptances =
                    Some(required.iter().map(|set| self.events.numbers(set)).collect());
            }
            Fault::Nondeterminism { event, .. } => {
                behaviour.end = performing(self.events.number(event));
            }
            _ => {}
        }
        Some(behaviour)
    }
}
