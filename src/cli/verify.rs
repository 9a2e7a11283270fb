//! The commands that give verdicts: `refine` and `check`.

#[cfg(feature = "cluster")]
mod cluster;

use std::collections::BTreeSet;

use super::arguments::{Check, Format, Refine, Verification};
use super::files::Destination;
use super::interrupt::{self, Interrupt};
use super::progress::ProgressLine;
use super::status::{Failure, Status};
use super::{load, output, watch};
use crate::api::{Assertion, Checker, Generic, Pair, Script};
use crate::limits::release_freed_memory;
use crate::outcome::{Diagnostic, Error, Lint, Outcome, Stopped, Verdict};
use crate::report::columns::Detail;
use crate::report::{Report, diagnostic, fdr, html, json, text};
use crate::search::{Alone, Peers};

/// What a call asks, loaded.
enum Job<'a> {
    /// The implementation comes first.
    Refinement(&'a Refine, Box<Pair>, [Option<Generic>; 2]),
    Assertions(Script, Vec<Assertion>),
}

pub(super) fn refine(call: &Refine) -> Result<Status, Failure> {
    Run::new(&call.options, call.implementation.clone(), Interrupt::cancel_first()).complete(|| {
        let operands = [&*call.implementation, &call.specification];
        let Verification { constants, for_any, .. } = &call.options;
        let (sides, scripts) =
            load::processes(operands, constants, &call.internal, for_any.is_some())?;
        require_set(&call.options, |set| scripts.iter().flatten().any(|it| it.has_set(set)))?;
        Ok(Job::Refinement(call, Pair::new(sides, &call.hide.concat()).into(), scripts))
    })
}

pub(super) fn check(call: &Check) -> Result<Status, Failure> {
    if !call.watch {
        return check_once(call, Interrupt::cancel_first());
    }
    interrupt::exit_at_once();
    watch::watch(&call.file, |cancel| check_once(call, Interrupt::only_by(cancel)))
}

fn check_once(call: &Check, interrupt: Interrupt) -> Result<Status, Failure> {
    Run::new(&call.options, load::locate(&call.file).display().to_string(), interrupt).complete(
        || {
            let script = load::draft(&call.file, &call.options.constants)?.finish()?;
            require_set(&call.options, |set| script.has_set(set))?;
            let all = script.assertions();
            let positions: BTreeSet<_> = match &call.only[..] {
                [] => (1..=all.len()).collect(),
                only => only.iter().copied().collect(),
            };
            let pick = |position| load::assertion(&all, position).cloned();
            let chosen = positions.into_iter().map(pick).collect::<Result<_, Error>>()?;
            Ok(Job::Assertions(script, chosen))
        },
    )
}

fn require_set(options: &Verification, is_defined: impl Fn(&str) -> bool) -> Result<(), Error> {
    match options.for_any.as_deref().filter(|set| !is_defined(set)) {
        Some(set) => {
            Err(Diagnostic::new(format!("there is no top-level set `{set}` for --for-any")).into())
        }
        None => Ok(()),
    }
}

/// A call on its way, with what it has found so far.
struct Run<'a> {
    options: &'a Verification,
    checker: Checker,
    interrupt: Interrupt,
    progress: ProgressLine,
    report: Report,
    /// Where the HTML goes.
    page: Option<Destination>,
}

impl<'a> Run<'a> {
    fn new(options: &'a Verification, file: String, interrupt: Interrupt) -> Self {
        let progress = ProgressLine::default();
        let checker = options.engine.checker().allow_termination(options.allow_termination);
        let checker =
            checker.counterexamples(options.counterexamples.get()).doubting(options.coverage);
        let checker = progress.follow(checker.cancel_with(&interrupt.cancel));
        Self {
            options,
            checker,
            interrupt,
            progress,
            page: None,
            report: Report { file, ..Report::default() },
        }
    }

    fn complete(
        mut self,
        load: impl FnOnce() -> Result<Job<'a>, Error>,
    ) -> Result<Status, Failure> {
        let report = self.options.report.as_deref().filter(|_| !self.is_quiet());
        let claimed = report.map(Destination::claim).transpose().map(|page| self.page = page);
        match (claimed.and_then(|()| load()), &self.options.cluster.hosts) {
            (Ok(job), None) => self.decide(&job, &Alone)?,
            #[cfg(feature = "cluster")]
            (Ok(job), Some(hosts)) => return self.complete_in_cluster(&job, hosts),
            #[cfg(not(feature = "cluster"))]
            (Ok(_), Some(_)) => {
                let message = "--hosts needs the cargo feature `cluster`, which this build lacks";
                self.record_error(&Diagnostic::new(message).into());
            }
            (Err(error), _) => self.record_error(&error),
        }
        self.conclude()
    }

    /// In a cluster, only rank 0 gives results. Nor does a check that a save has overtaken.
    fn is_quiet(&self) -> bool {
        self.options.cluster.rank.is_some_and(|rank| rank > 0) || self.interrupt.is_withdrawn()
    }

    fn conclude(&mut self) -> Result<Status, Failure> {
        if self.is_quiet() {
            return Ok(self.status());
        }
        if let Some(page) = self.page.take()
            && let Err(error) = html::page(
                &self.report.file,
                &Vec::from_iter(&self.report.results),
                &self.report.errors,
            )
            .and_then(|text| page.write(text.as_bytes()))
        {
            self.record_error(&error);
        }
        match self.options.format {
            Format::Text => output::show(&text::summary(&self.report))?,
            Format::Json => output::write(json::render(&self.report).as_bytes())?,
            Format::FdrJson => output::write(fdr::render(&self.report).as_bytes())?,
        }
        Ok(self.status())
    }

    /// Every check of the command line is made here.
    fn decide(&mut self, job: &Job, peers: &dyn Peers) -> Result<(), Failure> {
        match job {
            Job::Refinement(call, pair, scripts) => {
                let sides @ [implementation, specification] = &pair.processes();
                let warnings = implementation.warnings().iter().chain(specification.warnings());
                warnings.for_each(|warning| self.warn(warning.to_string()));
                pair.warnings.iter().for_each(|warning| self.warn(warning.clone()));
                implementation
                    .lints()
                    .into_iter()
                    .chain(specification.lints())
                    .for_each(|it| self.doubt(it));
                let mut outcome = match &self.options.for_any {
                    Some(set) => self.checker.refines_for_any(sides, scripts, call.model, set),
                    None => {
                        self.checker.refines_among(implementation, specification, call.model, peers)
                    }
                };
                let (inner, outer) = (&call.implementation, &call.specification);
                outcome.assertion = format!("{outer} [{}= {inner}", call.model);
                outcome.holds_reversed = outcome.verdict == Verdict::Fail
                    && self.options.for_any.is_none()
                    && self.checker.plainly_refines(specification, implementation, call.model);
                if outcome.shares_no_event && outcome.verdict != Verdict::Error {
                    self.warn(format!(
                        "`{inner}` and `{outer}` share no event; \
                         events are the same only when they are spelled the same"
                    ));
                }
                self.record(outcome)
            }
            Job::Assertions(script, chosen) => {
                script.lints().into_iter().for_each(|lint| self.doubt(lint));
                self.print(script)?;
                if chosen.is_empty() {
                    let file = &self.report.file;
                    self.warn(format!("`{file}` has no assertion, so nothing was checked"));
                }
                chosen.iter().try_for_each(|assertion| {
                    release_freed_memory();
                    self.record(match &self.options.for_any {
                        Some(set) => self.checker.check_for_any(script, assertion, set),
                        None => self.checker.check_among(assertion, peers),
                    })
                })
            }
        }
    }

    fn print(&mut self, script: &Script) -> Result<(), Failure> {
        for printed in self.checker.clone().prints(script) {
            self.progress.clear();
            self.show(|| text::printed(&printed))?;
            if let Err(Stopped::Error(error)) = &printed.value {
                error.diagnostics().iter().for_each(output::complain);
            }
            self.report.prints.push(printed);
        }
        Ok(())
    }

    fn record(&mut self, outcome: Outcome) -> Result<(), Failure> {
        self.progress.clear();
        for warning in &outcome.warnings {
            self.warn(format!("assertion {}: {warning}", outcome.position));
        }
        let detail = if self.options.full { Detail::Full } else { Detail::Folded };
        if self.options.verbose && !self.is_quiet() {
            output::tell(&text::groupings(&outcome, detail));
        }
        if self.options.format == Format::Text && !self.is_quiet() {
            output::show_fitted(&text::result(&outcome, detail))?;
        }
        outcome.lints.iter().cloned().for_each(|lint| self.doubt(lint));
        self.report.results.push(outcome);
        Ok(())
    }

    fn record_error(&mut self, error: &Error) {
        error.diagnostics().iter().for_each(output::complain);
        self.report.errors.extend_from_slice(error.diagnostics());
    }

    fn warn(&mut self, warning: String) {
        self.progress.clear();
        if !self.is_quiet() {
            output::tell(&diagnostic::warning(&warning));
        }
        self.report.warnings.push(warning);
    }

    /// Several assertions, or both operands, may give the same one.
    fn doubt(&mut self, lint: Lint) {
        let place = |it: &Lint| (it.code, it.diagnostic.location.clone());
        if !self.report.lints.iter().any(|known| place(known) == place(&lint)) {
            self.progress.clear();
            if !self.is_quiet() {
                output::tell(&diagnostic::lint(&lint));
            }
            self.report.lints.push(lint);
        }
    }

    /// Text appears as it is known. The other formats wait for the whole report.
    fn show(&self, text: impl FnOnce() -> String) -> Result<(), Failure> {
        let is_shown = self.options.format == Format::Text && !self.is_quiet();
        if is_shown { output::show(&text()) } else { Ok(()) }
    }

    fn status(&self) -> Status {
        let Report { errors, warnings, lints, prints, results, .. } = &self.report;
        let prints = prints.iter().map(|printed| match printed.value {
            Ok(_) => Status::Success,
            Err(Stopped::Limit(_)) => Status::Undecided,
            Err(Stopped::Error(_)) => Status::Error,
        });
        (results.iter().map(|outcome| outcome.verdict.into()))
            .chain(prints)
            .chain(errors.first().map(|_| Status::Error))
            .chain(
                (self.options.deny_warnings && warnings.len() + lints.len() > 0)
                    .then_some(Status::Error),
            )
            .chain(self.interrupt.status())
            .fold(Status::Success, Status::max)
    }
}
