//! `explore`: steps through a process by hand.

mod stepper;

use std::path::Path;

use self::stepper::Session;
use super::arguments::Explore;
use super::progress::ProgressLine;
use super::status::{Failure, Status};
use super::{load, output};
use crate::api::{Checker, Process};
use crate::report::style::{STRONG, paint};
use crate::report::text;

pub(super) fn explore(call: &Explore) -> Result<Status, Failure> {
    let checker = call.engine.checker().allow_termination(call.allow_termination);
    if let Some(position) = call.assertion {
        from_counterexample(call, checker, position)?;
    } else {
        let process = load::process(&call.operand, &call.constants, &call.internal)?;
        self::process(&checker, &process)?;
    }
    Ok(Status::Success)
}

pub(super) fn process(checker: &Checker, process: &Process) -> Result<(), Failure> {
    checker.walk(process, |walk| {
        introduce(process.name())?;
        Session::new(walk).run()
    })?
}

fn from_counterexample(call: &Explore, checker: Checker, position: usize) -> Result<(), Failure> {
    let all = load::draft(Path::new(&call.operand), &call.constants)?.finish()?.assertions();
    let (assertion, progress) = (load::assertion(&all, position)?, ProgressLine::default());
    let mut session = None;
    let outcome = progress.follow(checker).walk_counterexample(assertion, |walk, outcome| {
        progress.close();
        let what = if outcome.witness.is_some() { "witness" } else { "counterexample" };
        let introduced = introduce(&format!("the {what} to {}", assertion.text()))
            .and_then(|()| output::show_fitted(&text::synopsis(outcome)));
        session = Some(introduced.and_then(|()| Session::new(walk).run()));
    });
    progress.close();
    session.unwrap_or_else(|| {
        Err(match (outcome.error, outcome.reason) {
            (Some(error), _) => error.into(),
            (None, Some(limit)) => Failure::Limit(limit),
            (None, None) => Failure::new(format!(
                "assertion {position}, `{}`, has no counterexample to start from",
                assertion.text()
            )),
        })
    })
}

fn introduce(what: &str) -> Result<(), Failure> {
    let what = paint(STRONG, what);
    output::show_fitted(&format!("Exploring {what}. Type an event or its number, or `help`.\n"))
}
