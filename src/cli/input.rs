//! The lines of the stepper and of the REPL: edited and completed on a terminal, or else read as they come.

use std::io::{self, BufRead, IsTerminal};

use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{CompletionType, Config, Context, Editor};

use crate::cli::output;
use crate::cli::status::Failure;
use crate::report::style::printable;

const PROMPT: &str = "> ";
const FURTHER_PROMPT: &str = "| ";

pub(super) enum Input {
    Terminal(Box<Editor<Words, DefaultHistory>>),
    Pipe(Echo),
}

/// Whether lines from a pipe are shown, so that the output reads as the session would on a terminal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Echo {
    On,
    Off,
}

impl Input {
    pub(super) fn new(echo: Echo) -> Self {
        let config = Config::builder().completion_type(CompletionType::List).auto_add_history(true);
        let is_terminal = io::stdin().is_terminal() && io::stdout().is_terminal();
        let editor = is_terminal.then(|| Editor::with_config(config.build()).ok()).flatten();
        editor.map_or(Input::Pipe(echo), |editor| Input::Terminal(Box::new(editor)))
    }

    /// The next line, or none at the end. Tab completes it to one of `words`.
    pub(super) fn line(
        &mut self,
        words: impl Iterator<Item = String>,
    ) -> Result<Option<String>, Failure> {
        self.read(PROMPT, words)
    }

    /// The same within an entry of several lines, which Ctrl-C ends too.
    pub(super) fn further_line(
        &mut self,
        words: impl Iterator<Item = String>,
    ) -> Result<Option<String>, Failure> {
        self.read(FURTHER_PROMPT, words)
    }

    fn read(
        &mut self,
        prompt: &str,
        words: impl Iterator<Item = String>,
    ) -> Result<Option<String>, Failure> {
        let unread = |error: &dyn std::error::Error| {
            Failure::new(format!("cannot read standard input: {error}"))
        };
        let Input::Terminal(editor) = self else {
            let mut bytes = Vec::new();
            if io::stdin().lock().read_until(b'\n', &mut bytes).map_err(|it| unread(&it))? == 0 {
                return Ok(None);
            }
            let line =
                String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').trim().to_owned();
            if let Input::Pipe(Echo::On) = self {
                output::show(&format!("{prompt}{}\n", printable(&line)))?;
            }
            return Ok(Some(line));
        };
        editor.set_helper(Some(Words(words.collect())));
        match editor.readline(prompt) {
            Ok(line) => Ok(Some(line.trim().to_owned())),
            Err(ReadlineError::Eof) => Ok(None),
            // As in a shell, Ctrl-C drops the line.
            Err(ReadlineError::Interrupted) => Ok((prompt == PROMPT).then(String::new)),
            Err(error) => Err(unread(&error)),
        }
    }
}

pub(super) struct Words(indexmap::IndexSet<String>);

impl Completer for Words {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        // An event or a command is the whole line, and a name in an expression its last word.
        let whole = line[..cursor].trim_start();
        // A colon may be part of a name, as in `M::f`, or stand before one, as in `c?x:Data`.
        let last = |marks: &str| {
            let word = whole.rsplit(|it: char| !it.is_alphanumeric() && !marks.contains(it)).next();
            word.filter(|it| !it.is_empty())
        };
        let fitting = |typed: &str| {
            let words =
                Vec::from_iter(self.0.iter().filter(|word| word.starts_with(typed)).cloned());
            (!words.is_empty()).then_some((cursor - typed.len(), words))
        };
        Ok(fitting(whole)
            .or_else(|| fitting(last("_':")?))
            .or_else(|| fitting(last("_'")?))
            .unwrap_or_default())
    }
}

impl rustyline::hint::Hinter for Words {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Words {}
impl rustyline::validate::Validator for Words {}
impl rustyline::Helper for Words {}
