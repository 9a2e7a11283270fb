//! `repl`: expressions, definitions and assertions, a line at a time.

use std::io::{self, IsTerminal};

use super::arguments::Repl;
use super::input::{Echo, Input};
use super::interrupt::{self, Interruptible};
use super::progress::ProgressLine;
use super::status::{Failure, Status};
use super::{explore, load, output};
use crate::api::{Assertion, Checker, Draft, Script};
use crate::outcome::{Diagnostic, Error, Outcome};
use crate::report::columns::{Detail, Table, line};
use crate::report::style::{FAINT, PLAIN, STRONG, printable};
use crate::report::{diagnostic, text};

/// Each command, its argument and what it does.
const COMMANDS: [(&str, &str, &str); 7] = [
    (":type", "EXPR", "show the type of an expression"),
    (":explore", "PROCESS", "step through a process; `quit` comes back"),
    (":check", "", "check the file's own assertions"),
    (":reload", "", "read the file again, and keep what has been typed"),
    (":{", "", "begin an entry of several lines, which `:}` ends"),
    (":help", "", "show this"),
    (":quit", "", "leave, as Ctrl-D does"),
];

struct Session<'a> {
    call: &'a Repl,
    script: Script,
    /// The definitions that have been typed, and those that wait for a name to be defined.
    typed: Vec<String>,
    pending: Vec<String>,
    interruptible: Interruptible,
}

pub(super) fn repl(call: &Repl) -> Result<Status, Failure> {
    let is_typed = io::stdin().is_terminal();
    let interruptible =
        if is_typed { Interruptible::by_ctrl_c() } else { Interruptible::default() };
    if is_typed {
        output::show("Type an expression, a definition or an assertion, or `:help`.\n")?;
    } else {
        interrupt::exit_at_once();
    }
    let script = Session::draft(call)?.finish()?;
    script.lints().iter().for_each(|lint| output::tell(&diagnostic::lint(lint)));
    let mut session =
        Session { call, script, typed: Vec::new(), pending: Vec::new(), interruptible };
    let mut input = Input::new(Echo::Off);
    while let Some(mut entry) = input.line(session.words())? {
        if entry == ":{" {
            entry = session.block(&mut input)?;
        }
        match session.enter(entry.trim()) {
            Ok(true) => {}
            Ok(false) => break,
            Err(Failure::ClosedPipe) => return Err(Failure::ClosedPipe),
            Err(failure) => _ = failure.announce(),
        }
    }
    Ok(Status::Success)
}

impl Session<'_> {
    fn draft(call: &Repl) -> Result<Draft, Error> {
        call.file
            .as_ref()
            .map_or_else(|| Ok(Draft::empty()), |file| load::draft(file, &call.constants))
    }

    fn words(&self) -> impl Iterator<Item = String> {
        self.script.names().chain(
            COMMANDS
                .map(|it| it.0)
                .into_iter()
                .chain(["assert", "channel", "datatype"])
                .map(str::to_owned),
        )
    }

    /// The lines up to `:}`. Without that there are none.
    fn block(&self, input: &mut Input) -> Result<String, Failure> {
        let mut entry = String::new();
        while let Some(line) = input.further_line(self.words())? {
            if line == ":}" {
                return Ok(entry);
            }
            entry += &format!("{line}\n");
        }
        output::complain(&Diagnostic::new("this entry has no `:}`, and is dropped"));
        Ok(String::new())
    }

    fn checker(&self) -> Checker {
        self.call.engine.checker().cancel_with(&self.interruptible.next()).doubting(false)
    }

    /// False once it is time to leave.
    fn enter(&mut self, entry: &str) -> Result<bool, Failure> {
        let (first, rest) = entry.split_once(char::is_whitespace).unwrap_or((entry, ""));
        let command =
            COMMANDS.iter().map(|it| it.0).find(|it| first.len() > 1 && it.starts_with(first));
        let draft = self.script.draft();
        match (command, first) {
            (_, "") => {}
            (Some(command @ (":type" | ":explore")), _) if rest.is_empty() => {
                return Err(Failure::new(format!("`{command}` takes an expression")));
            }
            (Some(":type"), _) => {
                output::write(
                    printable(&format!("{} :: {}", rest.trim(), draft.type_of(rest)?)).as_bytes(),
                )?;
                output::write(b"\n")?;
            }
            (Some(":explore"), _) => {
                explore::process(&self.checker(), &self.script.process(rest.trim())?)?
            }
            (Some(":check"), _) => {
                let all = self.script.assertions();
                if all.is_empty() {
                    output::show("There is no assertion to check.\n")?;
                }
                all.iter()
                    .try_for_each(|it| self.check(it, |it| text::result(&it, Detail::Folded)))?
            }
            (Some(":reload"), _) => self.reload()?,
            (Some(":quit"), _) => return Ok(false),
            (Some(_), _) | (_, ":?") => output::show(&help())?,
            _ if entry.starts_with(':') => {
                return Err(Failure::new(format!("`{first}` is no command; try `:help`")));
            }
            (_, "assert") => self.assert(rest)?,
            (_, "print") if draft.is_expression(rest) => self.evaluate(draft, rest)?,
            _ if draft.is_expression(entry) => self.evaluate(draft, entry)?,
            _ if draft.is_assertion(entry) => self.assert(entry)?,
            _ if is_declaration(entry) => self.define(entry)?,
            _ => self.evaluate(draft, entry)?,
        }
        Ok(true)
    }

    fn evaluate(&self, draft: Draft, expression: &str) -> Result<(), Failure> {
        let value = self.checker().evaluate_draft(draft, expression)?;
        output::write(format!("{}\n", printable(&value)).as_bytes())
    }

    /// One that is typed has no number and no place.
    fn assert(&self, claim: &str) -> Result<(), Failure> {
        let show = |it| text::unnumbered(&Outcome { location: None, ..it }, Detail::Folded);
        self.check(&self.script.assertion(claim)?, show)
    }

    fn check(&self, assertion: &Assertion, show: fn(Outcome) -> String) -> Result<(), Failure> {
        let progress = ProgressLine::default();
        let mut outcome = progress.follow(self.checker()).check(assertion);
        progress.close();
        let lints = std::mem::take(&mut outcome.lints);
        output::show_fitted(&show(outcome))?;
        lints.iter().for_each(|lint| output::tell(&diagnostic::lint(lint)));
        Ok(())
    }

    fn define(&mut self, entry: &str) -> Result<(), Failure> {
        self.script.draft().declare(entry)?;
        let errors = self.admit(entry);
        errors.iter().for_each(output::complain);
        if only_lacks_names(&errors) {
            output::tell(&line(FAINT, "This definition will be tried again with the next one."));
        }
        Ok(())
    }

    /// Loads an entry with all the waiting ones that then load too, or gives its errors. One that
    /// only lacks names waits, since processes often name others that come later.
    fn admit(&mut self, entry: &str) -> Vec<Diagnostic> {
        self.pending.drain(..self.pending.len().saturating_sub(MOST_PENDING));
        self.pending.push(entry.to_owned());
        let mut tried = Vec::from_iter(0..self.pending.len());
        loop {
            let entries = tried.iter().map(|&at| &self.pending[at]);
            let objections = match self.script.draft().with_entries(entries) {
                Ok(script) => {
                    self.script = script;
                    let loaded =
                        Vec::from_iter(tried.iter().rev().map(|&at| self.pending.remove(at)));
                    self.typed.extend(loaded.into_iter().rev());
                    return Vec::new();
                }
                Err(objections) => objections,
            };
            let (own, blamed) =
                (tried.len() - 1, Vec::from_iter(objections.iter().filter_map(|it| it.0)));
            if own == 0 || (!blamed.is_empty() && blamed.iter().all(|&it| it == own)) {
                let errors = Vec::from_iter(objections.into_iter().map(|it| it.1));
                self.pending.pop_if(|_| !only_lacks_names(&errors));
                return errors;
            }
            // Any of the waiting ones may be behind an error in what had loaded before.
            let stays = |at: &usize| *at == own || !(blamed.is_empty() || blamed.contains(at));
            tried = (0..tried.len()).filter(stays).map(|at| tried[at]).collect();
        }
    }

    fn reload(&mut self) -> Result<(), Failure> {
        let Some(file) = &self.call.file else {
            return output::show("There is no file to read.\n");
        };
        let draft = Self::draft(self.call)?;
        if let Ok(script) = draft.clone().with_entries(&self.typed) {
            self.script = script;
        } else {
            self.script = draft.finish()?;
            let typed = std::mem::take(&mut self.typed);
            typed.iter().for_each(|entry| _ = self.admit(entry));
            for entry in typed.iter().filter(|entry| !self.typed.contains(entry)) {
                output::tell(&diagnostic::warning(&format!("`{entry}` no longer loads")));
            }
        }
        output::show(&format!("Read {} again.\n", printable(&load::locate(file).to_string_lossy())))
    }
}

/// Each new definition is tried with all of these, so they are few.
const MOST_PENDING: usize = 64;

fn only_lacks_names(errors: &[Diagnostic]) -> bool {
    !errors.is_empty() && errors.iter().all(|error| error.message.ends_with("` is not defined"))
}

/// For an entry that is no expression: whether its errors are better told as those of a declaration.
fn is_declaration(entry: &str) -> bool {
    const KEYWORDS: &[&str] =
        &["channel", "datatype", "subtype", "nametype", "include", "external", "transparent"];
    let is_single = |(at, _): (usize, &str)| {
        !entry[..at].ends_with(['=', '<', '>', '!']) && !entry[at + 1..].starts_with(['=', '>'])
    };
    let first = entry.split_whitespace().next();
    first.is_none_or(|first| {
        KEYWORDS.contains(&first) || first.starts_with("--") || first.starts_with("{-")
    }) || (first != Some("let") && entry.match_indices('=').any(is_single))
}

fn help() -> String {
    let mut table = Table::default();
    table.row([(STRONG, "EXPR"), (PLAIN, "show its value")]);
    table.row([
        (STRONG, "NAME = EXPR"),
        (PLAIN, "define it, in place of any earlier one; `channel` and the rest work too"),
    ]);
    table.row([(STRONG, "assert …"), (PLAIN, "check it")]);
    for (command, argument, effect) in COMMANDS {
        table.row([(STRONG, format!("{command} {argument}").trim_end()), (PLAIN, effect)]);
    }
    table.render()
}
