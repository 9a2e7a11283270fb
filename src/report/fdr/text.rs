//! A document as the text of FDR's `plain` and `colour`.
//!
//! Callers search it for `Result: Passed` and the like, so a style only ever covers a whole line.

use anstyle::Style;

use super::document::{Behaviour, Counterexample, Decision, Document, End, Event, Kind};
use crate::report::style::{BAD, DOUBTFUL, GOOD, PLAIN, STRONG, paint};
use crate::report::wording::number;

struct Page<'a> {
    document: &'a Document<'a>,
    text: String,
}

impl Document<'_> {
    /// Its prints and results. With `is_terse`, each result is one line.
    pub(crate) fn text(&self, is_terse: bool) -> String {
        let mut page = Page { document: self, text: String::new() };
        for print in &self.print_statement_results {
            let statement = Vec::from_iter(print.print_statement.split_whitespace()).join(" ");
            page.plain(0, &format!("{statement}: {}", print.result.unwrap_or("Error")));
        }
        self.results.iter().for_each(|decision| page.decision(decision, is_terse));
        page.text
    }
}

impl Page<'_> {
    fn line(&mut self, depth: usize, style: Style, text: &str) {
        self.text += &format!("{}{}\n", "    ".repeat(depth), paint(style, text));
    }

    fn plain(&mut self, depth: usize, text: &str) {
        self.line(depth, PLAIN, text);
    }

    fn list(&self, events: &[Event]) -> String {
        let taken = events.iter().filter(|&&event| event != Event::NONE);
        let names = taken.filter_map(|event| self.document.event_map.get(event));
        Vec::from_iter(names.map(String::as_str)).join(", ")
    }

    fn decision(&mut self, decision: &Decision, is_terse: bool) {
        let (style, word) = match decision.result {
            Some(0) => (BAD, "Failed"),
            Some(_) => (GOOD, "Passed"),
            None => (DOUBTFUL, "Error"),
        };
        if is_terse {
            return self.line(0, style, &format!("{}: {word}", decision.assertion_string));
        }
        self.line(0, STRONG, &format!("{}:", decision.assertion_string));
        self.plain(1, "Log:");
        decision.errors.iter().for_each(|error| self.line(2, style, &format!("{word}: {error}")));
        if let Some(search) = &decision.search {
            self.line(2, style, &format!("Result: {word}"));
            self.plain(2, &format!("Visited States: {}", number(search.visited_states)));
            self.plain(2, &format!("Visited Transitions: {}", number(search.visited_transitions)));
            self.plain(2, &format!("Visited Plys: {}", number(search.visited_plys)));
        }
        decision.counterexamples.iter().for_each(|found| self.counterexample(found));
    }

    fn counterexample(&mut self, found: &Counterexample) {
        let kind = match found.r#type {
            Kind::Trace => "Trace",
            Kind::Failure => "Failure",
            Kind::Deadlock => "Deadlock",
            Kind::Divergence | Kind::RefinementDivergence => "Divergence",
            Kind::Determinism => "Determinism",
            Kind::Temporal => "Temporal",
        };
        self.plain(2, &format!("Counterexample ({kind} Counterexample)"));
        if let Some(specification) = &found.specification_behaviour {
            self.plain(3, "Specification Debug:");
            self.facts(4, specification);
        }
        let is_alone = found.specification_behaviour.is_none();
        self.plain(3, if is_alone { "Machine Debug:" } else { "Implementation Debug:" });
        self.behaviour(4, &found.implementation_behaviour);
    }

    fn behaviour(&mut self, depth: usize, behaviour: &Behaviour) {
        let kind = match behaviour.end {
            End::Trace { .. } => "Trace",
            End::MinAcceptance { .. } => "Failure",
            End::Loop { .. } => "Loop",
        };
        let name = behaviour.machine_name.as_deref().unwrap_or("<unnamed>");
        self.plain(depth, &format!("{name} ({kind} Behaviour):"));
        self.facts(depth + 1, behaviour);
        if let Some(children @ [_, ..]) = behaviour.child_behaviours.as_deref() {
            self.plain(depth + 1, "Component Behaviours:");
            children.iter().for_each(|child| self.behaviour(depth + 2, child));
        }
    }

    fn facts(&mut self, depth: usize, behaviour: &Behaviour) {
        let set = |events: &Vec<Event>| format!("{{{}}}", self.list(events));
        let trace = |events: &[Event]| format!("<{}>", self.list(events));
        let end = match &behaviour.end {
            End::Trace { error_event } => {
                let event = error_event.filter(|&event| event != Event::NONE);
                ("Error Event", event.map(|event| self.list(&[event])))
            }
            End::MinAcceptance { acceptance } => ("Min Acceptance", Some(set(acceptance))),
            &End::Loop { loop_start } => ("Loop", behaviour.trace.get(loop_start..).map(trace)),
        };
        let sets =
            |sets: &Vec<_>| format!("{{{}}}", Vec::from_iter(sets.iter().map(set)).join(", "));
        let facts = [
            ("Trace", Some(trace(&behaviour.trace))),
            end,
            ("Available Events", behaviour.initials.as_ref().map(set)),
            ("Min Acceptances", behaviour.acceptances.as_ref().map(sets)),
            ("Unhidden trace", behaviour.revealed_trace.as_deref().map(trace)),
        ];
        for (heading, fact) in facts {
            fact.into_iter().for_each(|fact| self.plain(depth, &format!("{heading}: {fact}")));
        }
    }
}
