//! `fdr`, and the program under the name `refines`: FDR's command line, output and exit status.

mod arguments;

use std::ffi::OsString;
use std::path::Path;

use anstream::ColorChoice;

pub(super) use self::arguments::Fdr;
use self::arguments::Format;
use super::output;
use super::progress::ProgressLine;
use super::status::{Failure, Status};
use crate::api::{Checker, Draft, Script};
use crate::limits::release_freed_memory;
use crate::outcome::{Divided, Error, Share, Stopped};
use crate::report::diagnostic;
use crate::report::fdr::{Detail, Findings, NOTICE, Transcript};

/// The words of this call, with `fdr` put in if the program was called as `refines`.
pub(super) fn words() -> Vec<OsString> {
    let mut words = Vec::from_iter(std::env::args_os());
    let program = words.first().and_then(|first| Path::new(first).file_stem());
    if program.is_some_and(|name| name.eq_ignore_ascii_case("refines")) {
        words.splice(..1, ["tracefine".into(), "fdr".into()]);
    }
    words
}

pub(super) fn run(call: &Fdr) -> Result<Status, Failure> {
    if call.version {
        return output::write(format!("{NOTICE}\n").as_bytes()).map(|()| Status::Success);
    }
    let (progress, checker) = (ProgressLine::default(), call.resources.checker());
    let checker = call.workers.into_iter().fold(checker, |it, count| it.threads(count.get()));
    let detail =
        Detail { is_brief: call.brief, divides: call.divide, reveals_taus: call.reveal_taus };
    let mut run = Run {
        call,
        checker: if call.quiet { checker } else { progress.follow(checker) },
        progress,
        transcript: Transcript::new(detail),
        file: String::new(),
        pending: Findings::default(),
        status: Status::Success,
    };
    call.files.iter().try_for_each(|file| run.check(file))?;
    Ok(run.status)
}

struct Run<'a> {
    call: &'a Fdr,
    checker: Checker,
    progress: ProgressLine,
    transcript: Transcript,
    file: String,
    /// What has been found in that file, and not yet written.
    pending: Findings,
    status: Status,
}

fn load(path: &Path) -> Result<Script, Error> {
    let draft = if path == "-" { Draft::from_standard_input() } else { Draft::from_file(path) };
    draft?.finish()
}

impl Run<'_> {
    fn check(&mut self, path: &Path) -> Result<(), Failure> {
        self.file = path.display().to_string();
        match load(path) {
            Ok(_) if self.call.typecheck => {}
            Ok(script) => self.decide(&script)?,
            Err(error) => {
                self.pending.errors = error.diagnostics().to_vec();
                self.found()?;
            }
        }
        if self.waits() { self.write() } else { Ok(()) }
    }

    fn decide(&mut self, script: &Script) -> Result<(), Failure> {
        for printed in self.checker.clone().prints(script) {
            self.pending.prints.push(printed);
            self.found()?;
        }
        let (assertions, divides) = (script.assertions(), self.call.divide && !self.call.brief);
        // A frame must hold a result, so there the absence of frames has to say it.
        if assertions.is_empty() && self.call.format != Some(Format::FramedJson) {
            let warning = format!("`{}` has no assertion, so nothing was checked", self.file);
            self.pending.warnings.push(warning);
            self.found()?;
        }
        for assertion in assertions {
            release_freed_memory();
            let divided = self.checker.check_and_divide(&assertion, divides);
            let is_whole = divided.whole.as_ref().is_some_and(Share::is_fully_divided);
            if divides && divided.outcome.counterexample.is_some() && !is_whole {
                let text = assertion.text();
                let warning =
                    format!("the counterexample to `{text}` is too large to divide fully");
                self.pending.warnings.push(warning);
            }
            self.pending.results.push(divided);
            self.found()?;
        }
        Ok(())
    }

    /// Whether the format has one document for the whole file.
    fn waits(&self) -> bool {
        matches!(self.call.format, Some(Format::Json | Format::Xml | Format::Yaml))
    }

    fn found(&mut self) -> Result<(), Failure> {
        self.progress.clear();
        if self.waits() { Ok(()) } else { self.write() }
    }

    fn write(&mut self) -> Result<(), Failure> {
        let findings = std::mem::take(&mut self.pending);
        let document = self.transcript.document(&self.file, &findings);
        let colours = match self.call.format {
            Some(Format::Json | Format::FramedJson) => {
                return output::write(document.json().as_bytes());
            }
            Some(Format::Xml) => {
                return output::write(document.xml().map_err(output::unwritten)?.as_bytes());
            }
            Some(Format::Yaml) => {
                return output::write(document.yaml().map_err(output::unwritten)?.as_bytes());
            }
            Some(Format::Colour) => ColorChoice::Always,
            Some(Format::Plain) => ColorChoice::Never,
            None => ColorChoice::Auto,
        };
        colours.write_global();
        output::show(&document.text(self.call.brief && self.call.quiet))?;
        self.status = self.status.max(complain(findings));
        Ok(())
    }
}

/// Text has no place for errors, so they go to standard error and the status.
/// A failed assertion is none, as in FDR.
fn complain(findings: Findings) -> Status {
    let Findings { errors, warnings, prints, results } = findings;
    warnings.iter().for_each(|warning| output::tell(&diagnostic::warning(warning)));
    let undecided = results.into_iter().filter_map(|Divided { outcome, .. }| {
        let error = outcome.error.map(|error| Stopped::Error(error.into()));
        error.or(outcome.reason.map(Stopped::Limit))
    });
    let stopped = prints.into_iter().filter_map(|printed| printed.value.err()).chain(undecided);
    let failures = errors.into_iter().map(Failure::from).chain(stopped.map(Failure::from));
    failures.map(Failure::announce).fold(Status::Success, Status::max)
}
