//! From the words of a call to scripts and processes.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;

use super::arguments::{Constants, Internal};
use super::output;
use crate::api::{Assertion, Draft, Generic, Process};
use crate::outcome::{Diagnostic, Error};
use crate::report::{diagnostic, wording};

const MAIN: &str = "MAIN";

/// The file that a user means by `path`, who may have left off `.csp`.
pub(super) fn locate(path: &Path) -> PathBuf {
    let full = path.with_added_extension("csp");
    if !is_readable(path) && is_readable(&full) { full } else { path.to_owned() }
}

/// Pipes and devices count, so that `/dev/stdin` is a script.
fn is_readable(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| !found.is_dir())
}

/// Parses a script, and sets its constants.
pub(super) fn draft(path: &Path, constants: &Constants) -> Result<Draft, Error> {
    let mut draft = Draft::from_file(&locate(path))?;
    set(&mut [&mut draft], constants)?;
    Ok(draft)
}

fn set(drafts: &mut [&mut Draft], constants: &Constants) -> Result<(), Error> {
    let latest: IndexMap<_, _> = constants.set.iter().map(|(name, value)| (name, value)).collect();
    for (name, value) in latest {
        if !drafts.iter().any(|draft| draft.defines(name)) {
            return Err(Draft::no_such_constant(drafts.iter().map(|draft| &**draft), name));
        }
        for draft in drafts.iter_mut().filter(|draft| draft.defines(name)) {
            draft.set(name, value)?;
        }
    }
    Ok(())
}

/// The assertion in a position that the user gave, counted from 1.
pub(super) fn assertion(all: &[Assertion], position: usize) -> Result<&Assertion, Error> {
    position.checked_sub(1).and_then(|index| all.get(index)).ok_or_else(|| {
        let has = wording::counted(all.len() as u64, "assertion");
        let counting = if position == 0 { ", counted from 1" } else { "" };
        let message = format!("there is no assertion {position}: the script has {has}{counting}");
        Diagnostic::new(message).into()
    })
}

/// The process of each operand, and with `keeps_scripts` its script. A constant is set in all the scripts that define it.
pub(super) fn processes<const N: usize>(
    operands: [&str; N],
    constants: &Constants,
    internal: &Internal,
    keeps_scripts: bool,
) -> Result<([Process; N], [Option<Generic>; N]), Error> {
    let operands = operands.map(Operand::new);
    // A file is read once, as it may be a pipe.
    let mut drafts = IndexMap::new();
    for Operand { path, .. } in operands.iter().filter(|operand| !operand.is_graph()) {
        if !drafts.contains_key(path) {
            drafts.insert(path, Draft::from_file(path)?);
        }
    }
    set(&mut drafts.values_mut().collect::<Vec<_>>(), constants)?;
    let process = |operand: &Operand| match drafts.get(&operand.path) {
        Some(draft) => operand.in_script(draft),
        None => operand.graph(internal),
    };
    let processes = operands.iter().map(process).collect::<Result<Vec<_>, _>>()?;
    let generic = |operand: &Operand| {
        Generic::new(drafts.get(&operand.path)?.clone(), operand.expression.unwrap_or(MAIN)).ok()
    };
    let generics =
        operands.each_ref().map(|operand| keeps_scripts.then(|| generic(operand)).flatten());
    Ok((std::array::from_fn(|at| processes[at].clone()), generics))
}

/// The process of one operand, for a command that has no report to put its warnings in.
pub(super) fn process(
    operand: &str,
    constants: &Constants,
    internal: &Internal,
) -> Result<Process, Error> {
    let ([process], _) = processes([operand], constants, internal, false)?;
    for warning in process.warnings() {
        output::tell(&diagnostic::warning(&warning.to_string()));
    }
    Ok(process)
}

/// `PATH`, `PATH:EXPR` or an `.aut` file.
#[derive(Debug, PartialEq, Eq)]
struct Operand<'a> {
    path: PathBuf,
    expression: Option<&'a str>,
}

impl<'a> Operand<'a> {
    /// Paths and expressions may both hold colons, so the path is the first prefix that names a
    /// file. If none does, the error will be about the likeliest.
    fn new(text: &'a str) -> Self {
        let split = |at: usize| Self {
            path: locate(Path::new(&text[..at])),
            expression: text.get(at + 1..),
        };
        let colons = || text.match_indices(':').map(|(at, _)| at);
        let has_drive = matches!(text.as_bytes(), [letter, b':', b'/' | b'\\', ..] if letter.is_ascii_alphabetic());
        let likeliest = colons().nth(usize::from(has_drive)).unwrap_or(text.len());
        let mut readings = std::iter::once(text.len()).chain(colons()).map(split);
        readings.find(|operand| is_readable(&operand.path)).unwrap_or_else(|| split(likeliest))
    }

    fn is_graph(&self) -> bool {
        self.path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("aut"))
    }

    fn graph(&self, internal: &Internal) -> Result<Process, Error> {
        let Some(expression) = self.expression else {
            return Process::read_aut_file(&self.path, &internal.labels());
        };
        let path = self.path.display();
        let message = format!("`{path}` is one process, so it takes no `:{expression}`");
        Err(Diagnostic::new(message).into())
    }

    fn in_script(&self, draft: &Draft) -> Result<Process, Error> {
        let process = draft.clone().into_process(self.expression.unwrap_or(MAIN));
        if process.is_ok() || self.expression.is_some() || draft.defines(MAIN) {
            return process;
        }
        // The script's own errors come first.
        draft.clone().finish()?;
        let path = self.path.display();
        let help = format!("define `{MAIN} = ...`, or name a process after a colon: `{path}:P`");
        let missing = Diagnostic::new(format!("`{path}` has no process `{MAIN}`"));
        Err(Diagnostic { help: Some(help), ..missing }.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_drive_letter_belongs_to_the_path_and_later_colons_to_the_expression() {
        for (text, path, expression) in [
            (r"C:\absent\m.csp", r"C:\absent\m.csp", None),
            ("C:/absent/m.csp:M::P", "C:/absent/m.csp", Some("M::P")),
            ("absent:[] x : S @ P(x)", "absent", Some("[] x : S @ P(x)")),
            ("m:P", "m", Some("P")),
        ] {
            assert_eq!(Operand::new(text), Operand { path: path.into(), expression });
        }
    }
}
