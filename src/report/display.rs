//! The command line's text for the library's results, without its colours.

use std::fmt::{self, Display, Formatter};

use super::columns::{Detail, Folder, line};
use super::style::PLAIN;
use super::width::{PIPE, fit};
use super::{counterexample, diagnostic, text, wording};
use crate::outcome::{Counterexample, Error, Outcome};

fn write_plain(out: &mut Formatter, painted: &str) -> fmt::Result {
    out.write_str(anstream::adapter::strip_str(painted).to_string().trim_end())
}

fn detail(out: &Formatter) -> Detail {
    if out.alternate() { Detail::Full } else { Detail::Folded }
}

/// As `tracefine check` prints it. `{:#}` folds nothing, like `--full`.
impl Display for Outcome {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write_plain(out, &fit(&text::result(self, detail(out)), PIPE))
    }
}

/// As `tracefine check` explains it. The text has no times, so it suits a snapshot test. `{:#}`
/// folds nothing, like `--full`.
impl Display for Counterexample {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let run = counterexample::explain(self, &mut Folder::new(detail(out)));
        write_plain(out, &fit(&(line(PLAIN, &wording::fault(self)) + &run), PIPE))
    }
}

/// As the command line prints it, with the source lines. `{:#}` gives one line for each fault.
impl Display for Error {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let faults = self.diagnostics().iter();
        match out.alternate() {
            true => out.write_str(&Vec::from_iter(faults.map(ToString::to_string)).join("\n")),
            false => write_plain(out, &String::from_iter(faults.map(diagnostic::error))),
        }
    }
}

impl std::error::Error for Error {}
