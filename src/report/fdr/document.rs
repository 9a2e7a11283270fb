//! The objects of FDR's machine-readable output, under FDR's names.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use serde::Serialize;

use crate::outcome::{Outcome, Printed, Verdict};
use crate::report::json::no_value;
use crate::report::wording::{TAU, TICK};

#[derive(Serialize)]
pub(crate) struct Document<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) copyright_notice: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) license_type: Option<&'static str>,
    pub(super) file_name: &'a str,
    pub(super) results: Vec<Decision<'a>>,
    pub(super) print_statement_results: Vec<Print<'a>>,
    pub(super) event_map: BTreeMap<Event, String>,
    pub(super) warnings: Vec<String>,
    pub(super) errors: Vec<String>,
}

#[derive(Serialize)]
pub(super) struct Print<'a> {
    pub(super) print_statement: &'a str,
    pub(super) location: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) result: Option<&'a str>,
    pub(super) errors: Vec<String>,
}

#[derive(Serialize)]
pub(super) struct Decision<'a> {
    pub(super) assertion_string: Cow<'a, str>,
    /// None unless it was decided, since callers read a 0 as a refutation.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) result: Option<u8>,
    pub(super) errors: &'a [String],
    #[serde(flatten)]
    pub(super) search: Option<Search>,
    pub(super) counterexamples: Vec<Counterexample<'a>>,
}

#[derive(Serialize)]
pub(super) struct Search {
    is_negated: u8,
    pub(super) visited_states: u64,
    pub(super) visited_transitions: u64,
    pub(super) visited_plys: u64,
}

#[derive(Serialize)]
pub(super) struct Counterexample<'a> {
    pub(super) r#type: Kind,
    pub(super) implementation_behaviour: Behaviour<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) specification_behaviour: Option<Behaviour<'a>>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Kind {
    Trace,
    Failure,
    Deadlock,
    Divergence,
    RefinementDivergence,
    Determinism,
    /// For LTL and CTL, which FDR does not have.
    Temporal,
}

#[derive(Serialize)]
pub(super) struct Behaviour<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) machine_name: Option<Cow<'a, str>>,
    #[serde(flatten)]
    pub(super) end: End,
    pub(super) trace: Vec<Event>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) revealed_trace: Option<Vec<Event>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) states: Option<Vec<Cow<'a, str>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) child_behaviours: Option<Vec<Behaviour<'a>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) initials: Option<Vec<Event>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) acceptances: Option<Vec<Vec<Event>>>,
}

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(super) enum End {
    Trace {
        #[serde(skip_serializing_if = "Option::is_none")]
        error_event: Option<Event>,
    },
    MinAcceptance {
        acceptance: Vec<Event>,
    },
    Loop {
        loop_start: usize,
    },
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(super) struct Event(usize);

impl Event {
    /// What a process does at a step that it takes no part in.
    pub(super) const NONE: Self = Self(0);
    pub(super) const TAU: Self = Self(1);
    const TICK: Self = Self(2);
}

/// Events, numbered from 1 as they are first mentioned. They keep their numbers between documents.
pub(super) struct Events {
    names: IndexSet<String>,
    /// Since the last document.
    mentioned: BTreeSet<Event>,
}

impl Default for Events {
    fn default() -> Self {
        Self { names: [TAU, TICK].map(String::from).into(), mentioned: BTreeSet::new() }
    }
}

impl Events {
    pub(super) fn number(&mut self, name: &str) -> Event {
        let known = self.names.get_index_of(name);
        let event = Event(known.unwrap_or_else(|| self.names.insert_full(name.to_owned()).0) + 1);
        self.mentioned.insert(event);
        event
    }

    pub(super) fn numbers(&mut self, names: &[String]) -> Vec<Event> {
        names.iter().map(|name| self.number(name)).collect()
    }

    pub(super) fn accepting(&mut self, names: &[String]) -> End {
        End::MinAcceptance { acceptance: self.numbers(names) }
    }

    /// The map for the document that has just been built.
    pub(super) fn take_map(&mut self) -> BTreeMap<Event, String> {
        let events = std::mem::take(&mut self.mentioned).into_iter();
        let named = |event: Event| (event, self.names[event.0 - 1].clone());
        events.chain([Event::TAU, Event::TICK]).map(named).collect()
    }
}

impl<'a> Print<'a> {
    pub(super) fn new(printed: &'a Printed) -> Self {
        Self {
            print_statement: &printed.expression,
            location: printed.location.to_string(),
            result: printed.value.as_deref().ok(),
            errors: no_value(printed).into_iter().collect(),
        }
    }
}

impl<'a> Decision<'a> {
    pub(super) fn new(outcome: &'a Outcome, found: Option<Counterexample<'a>>) -> Self {
        Self {
            assertion_string: outcome.assertion.as_str().into(),
            result: match outcome.verdict {
                Verdict::Pass => Some(1),
                Verdict::Fail => Some(0),
                Verdict::Unknown | Verdict::Error => None,
            },
            errors: outcome.reason.as_slice(),
            search: Some(Search {
                is_negated: outcome.is_negated.into(),
                visited_states: outcome.states,
                visited_transitions: outcome.transitions,
                visited_plys: outcome.depth,
            }),
            counterexamples: found.into_iter().collect(),
        }
    }
}

impl Behaviour<'_> {
    pub(super) fn new(end: End, trace: Vec<Event>) -> Self {
        Self {
            machine_name: None,
            end,
            trace,
            revealed_trace: None,
            states: None,
            child_behaviours: None,
            initials: None,
            acceptances: None,
        }
    }
}
