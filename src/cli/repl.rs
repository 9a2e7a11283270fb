//! `repl`: expressions, definitions and assertions, a line at a time.

use std::io::{self, IsTerminal};

use super::arguments::Repl;
use super::input::{Echo, Input};
use super::interrupt::{self, Interruptible};
use super::progress::ProgressLine;
use super::status::{Failure, Status};
use super::{explore, load, output};
use crate::api::{Checker, Draft, Script};
use crate::outcome::Error;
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
    /// The definitions that have been typed, and those that do not load yet, but may with later ones.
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
            entry.clear();
            while let Some(line) = input.line(session.words())?.filter(|line| line != ":}") {
                entry += &format!("{line}\n");
            }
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
                self.script.assertions().iter().try_for_each(|it| self.check(it))?
            }
            (Some(":reload"), _) => self.reload()?,
            (Some(":quit"), _) => return Ok(false),
            (Some(_), _) | (_, ":?") => output::show(&help())?,
            _ if entry.starts_with(':') => {
                return Err(Failure::new(format!("`{first}` is no command; try `:help`")));
            }
            (_, "assert") => self.check(&self.script.assertion(rest)?)?,
            (_, "print") if draft.is_expression(rest) => self.evaluate(draft, rest)?,
            _ if draft.is_expression(entry) => self.evaluate(draft, entry)?,
            _ if draft.is_assertion(entry) => self.check(&self.script.assertion(entry)?)?,
            _ if is_declaration(entry) => self.define(entry)?,
            _ => self.evaluate(draft, entry)?,
        }
        Ok(true)
    }

    fn evaluate(&self, draft: Draft, expression: &str) -> Result<(), Failure> {
        let value = self.checker().evaluate_draft(draft, expression)?;
        output::write(format!("{}\n", printable(&value)).as_bytes())
    }

    fn check(&self, assertion: &crate::Assertion) -> Result<(), Failure> {
        let progress = ProgressLine::default();
        let outcome = progress.follow(self.checker()).check(assertion);
        progress.close();
        output::show_fitted(&text::result(&outcome, Detail::Folded))?;
        outcome.lints.iter().for_each(|lint| output::tell(&diagnostic::lint(lint)));
        Ok(())
    }

    /// A definition that does not load is kept, since processes often name others that come later.
    fn define(&mut self, entry: &str) -> Result<(), Failure> {
        self.script.draft().declare(entry)?;
        self.pending.push(entry.to_owned());
        let mut last = None;
        // The longest run of the latest entries that loads.
        for first in 0..self.pending.len() {
            match with(self.script.draft(), &self.pending[first..]) {
                Ok(script) => {
                    self.script = script;
                    self.typed.extend(self.pending.drain(first..));
                    return Ok(());
                }
                Err(error) => last = Some(error),
            }
        }
        last.iter().flat_map(Error::diagnostics).for_each(output::complain);
        self.pending.drain(..self.pending.len().saturating_sub(MOST_PENDING));
        output::tell(&line(FAINT, "This definition will be tried again with the next one."));
        Ok(())
    }

    fn reload(&mut self) -> Result<(), Failure> {
        self.script = with(Self::draft(self.call)?, &self.typed)?;
        let file =
            self.call.file.as_ref().map(|file| printable(&load::locate(file).to_string_lossy()));
        output::show(&file.map_or("There is no file to read.\n".to_owned(), |file| {
            format!("Read {file} again.\n")
        }))
    }
}

/// Each new definition is tried with every run of these, so they are few.
const MOST_PENDING: usize = 32;

fn with(mut draft: Draft, definitions: &[String]) -> Result<Script, Error> {
    definitions.iter().try_for_each(|text| draft.declare(text))?;
    draft.finish()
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
