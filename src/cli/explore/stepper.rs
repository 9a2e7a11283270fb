//! The stepper's commands.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::input::Input;
use crate::cli::output;
use crate::cli::status::Failure;
use crate::explain::{Choice, Walk};
use crate::outcome::{ComponentState, Diagnostic};
use crate::report::columns::{Detail, Folder, Table, line};
use crate::report::steps::{self, StepRow, StepTable};
use crate::report::style::{BAD, FAINT, PLAIN, STRONG, printable};
use crate::report::wording::{TAU, TICK, counted, number};

/// Events listed at a time.
const PAGE: usize = 30;

/// Each command, its argument and what it does.
const COMMANDS: [(&str, &str, &str); 8] = [
    ("list", "[PREFIX]", "list the possible events, or those that start so"),
    ("more", "", "go on with a long list"),
    ("back", "[N]", "undo the last step, or the last N"),
    ("restart", "", "go back to the start"),
    ("state", "", "show each component's state, source line and what it waits for"),
    ("history", "", "show the steps so far"),
    ("help", "", "show this"),
    ("quit", "", "leave, as Ctrl-D does"),
];

type Components = Vec<(String, Arc<ComponentState>)>;

pub(super) struct Session<'w, 'a, 'p> {
    walk: &'w mut Walk<'a, 'p>,
    history: Vec<Choice>,
    choices: Vec<Choice>,
    /// The positions in `choices` that the last list had no room for.
    unlisted: Vec<usize>,
}

impl<'w, 'a, 'p> Session<'w, 'a, 'p> {
    pub(super) fn new(walk: &'w mut Walk<'a, 'p>) -> Self {
        Self { walk, history: Vec::new(), choices: Vec::new(), unlisted: Vec::new() }
    }

    pub(super) fn run(mut self) -> Result<(), Failure> {
        self.history = self.walk.history()?;
        self.arrive()?;
        let mut input = Input::new();
        while let Some(line) = input.line(self.words())? {
            // An event hides a command of its name, which a colon brings back.
            let is_event = self.choices.iter().any(|choice| name(choice) == line);
            let command = line.strip_prefix(':').unwrap_or(&line);
            match command.split_once(' ').unwrap_or((command, "")) {
                _ if is_event => self.choose(&line)?,
                ("", "") => {}
                ("list", prefix) => self.list(self.starting(prefix.trim()))?,
                ("more", "") => self.list(self.unlisted.clone())?,
                ("back", "") => self.back(1)?,
                ("back", count) => match count.trim().parse() {
                    Ok(count) => self.back(count)?,
                    Err(_) => refuse("`back` takes a number of steps"),
                },
                ("restart", "") => self.back(usize::MAX)?,
                ("state" | "states", "") => self.show_components()?,
                ("history", "") => self.show_history()?,
                ("help" | "?", "") => output::show(&help())?,
                ("quit" | "exit", "") => break,
                _ => self.choose(&line)?,
            }
        }
        Ok(())
    }

    fn words(&self) -> impl Iterator<Item = String> {
        self.choices.iter().map(name).chain(COMMANDS.map(|(command, ..)| command.to_owned()))
    }

    fn matching(&self, fits: impl Fn(&str) -> bool) -> Vec<usize> {
        (0..self.choices.len()).filter(|&at| fits(&name(&self.choices[at]))).collect()
    }

    fn starting(&self, prefix: &str) -> Vec<usize> {
        self.matching(|name| name.starts_with(prefix))
    }

    /// Takes the move with this number, this name, or a name that starts so.
    fn choose(&mut self, typed: &str) -> Result<(), Failure> {
        let numbered = typed.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
        let bare = typed.strip_prefix('(').and_then(|it| it.strip_suffix(')')).unwrap_or(typed);
        let is_spelled = |name: &str| matches!((bare, name), ("tau", TAU) | ("tick", TICK));
        let readings = [
            numbered.filter(|&at| at < self.choices.len()).into_iter().collect(),
            self.matching(|name| name == bare),
            self.matching(is_spelled),
            self.starting(bare),
        ];
        match readings.into_iter().find(|found| !found.is_empty()) {
            Some(found) if found.len() == 1 => {
                let mut choice = self.choices.swap_remove(found[0]);
                self.walk.detail(&mut choice)?;
                self.walk.take(&choice);
                self.history.push(choice);
                self.arrive()
            }
            Some(found) => {
                let moves = counted(found.len() as u64, "move");
                output::show(&line(
                    PLAIN,
                    &format!("`{typed}` fits {moves}; take one by number:"),
                ))?;
                self.list(found)
            }
            None => {
                refuse(&format!(
                    "`{typed}` is no possible event and no command; try `list` or `help`"
                ));
                Ok(())
            }
        }
    }

    fn back(&mut self, count: usize) -> Result<(), Failure> {
        for _ in self.history.drain(self.history.len().saturating_sub(count)..) {
            self.walk.back();
        }
        self.arrive()
    }

    /// Tells where the walk now stands, and what can happen there.
    fn arrive(&mut self) -> Result<(), Failure> {
        self.choices = self.walk.choices()?;
        let trace: Vec<_> = self.history.iter().filter(|it| it.visible).map(name).collect();
        let (mut table, steps) = (Table::default(), counted(self.history.len() as u64, "step"));
        let heading = format!("After {steps}, the trace is");
        table.entry(&[(PLAIN, &heading)], &Folder::new(Detail::Folded).trace(&trace));
        output::show(&table.render())?;

        self.unlisted.clear();
        let error = self.walk.error()?;
        error.iter().for_each(output::complain);
        match (&self.choices[..], error) {
            ([], Some(_)) => Ok(()),
            ([], None) if trace.last().is_some_and(|last| last == TICK) => {
                output::show(&line(STRONG, "The process has terminated."))
            }
            ([], None) => {
                output::show(&line(BAD, "Deadlock: no event is possible. `state` shows why."))
            }
            _ => self.list(self.starting("")),
        }
    }

    /// Lists a page of these choices, and keeps the rest for `more`.
    fn list(&mut self, mut positions: Vec<usize>) -> Result<(), Failure> {
        self.unlisted = positions.split_off(positions.len().min(PAGE));
        let Some(&last) = positions.last() else {
            return output::show(&line(PLAIN, "There is nothing to list."));
        };
        positions.iter().try_for_each(|&at| self.walk.detail(&mut self.choices[at]))?;
        let before = self.walk.components();
        let mut moves = Vec::new();
        for at in positions {
            self.walk.take(&self.choices[at]);
            moves.push((at + 1, &self.choices[at], before.clone(), self.walk.components()));
            self.walk.back();
        }
        let mut text = table("take", last + 1, &moves);
        if !self.unlisted.is_empty() {
            let rest = number(self.unlisted.len() as u64);
            text += &line(FAINT, &format!("… {rest} more: type `more`, or `list PREFIX`"));
        }
        output::show(&text)
    }

    fn show_history(&mut self) -> Result<(), Failure> {
        if self.history.is_empty() {
            return output::show(&line(PLAIN, "No step has been taken."));
        }
        while self.walk.back() {}
        let mut moves = Vec::new();
        for (at, choice) in self.history.iter().enumerate() {
            let before = self.walk.components();
            self.walk.take(choice);
            moves.push((at + 1, choice, before, self.walk.components()));
        }
        output::show(&table("step", moves.len(), &moves))
    }

    fn show_components(&mut self) -> Result<(), Failure> {
        let (components, readiness) = (self.walk.components(), self.walk.readiness()?);
        let standing: Vec<_> = (components.iter().zip(&readiness))
            .map(|((name, state), (_, ready))| (&**name, &**state, &ready[..]))
            .collect();
        let mut folder = Folder::new(Detail::Folded);
        let each = standing.chunks(steps::MOST_COMPONENTS);
        output::show(&each.map(|some| steps::components(some, &mut folder)).collect::<String>())
    }
}

/// As it is shown, and so as it can be typed.
fn name(choice: &Choice) -> String {
    printable(choice.event.as_deref().unwrap_or(TAU))
}

/// Moves, each with its number and the components before and after it.
fn table(
    heading: &str,
    highest: usize,
    moves: &[(usize, &Choice, Components, Components)],
) -> String {
    let has_several = moves.iter().any(|(_, _, before, after)| before.len().max(after.len()) > 1);
    let mut table = StepTable::new(heading, highest, has_several);
    for (number, choice, before, after) in moves {
        let running = || after.iter().map(|(name, state)| (&**name, &**state));
        let states: FxHashMap<_, _> = running().collect();
        let old: FxHashSet<_> = before.iter().map(|(name, _)| &**name).collect();
        let row = StepRow {
            number: *number,
            event: choice.event.as_deref(),
            visible: choice.visible,
            movers: choice
                .components
                .iter()
                .map(|it| (&**it, states.get(&**it).copied()))
                .collect(),
            starters: running().filter(|(name, _)| !old.contains(name)).collect(),
        };
        table.step(&row, ["", ""], &mut Folder::new(Detail::Folded));
    }
    table.render()
}

fn help() -> String {
    let mut table = Table::default();
    table.row([(STRONG, "NUMBER"), (PLAIN, "take the move with that number")]);
    table.row([
        (STRONG, "EVENT"),
        (PLAIN, "take an event; its start is enough, and Tab completes it"),
    ]);
    table.row([(STRONG, "tau, tick"), (PLAIN, "take τ or ✓")]);
    for (command, argument, effect) in COMMANDS {
        table.row([(STRONG, format!("{command} {argument}").trim_end()), (PLAIN, effect)]);
    }
    table.render() + &line(FAINT, "If an event has a command's name, write the command as `:back`.")
}

fn refuse(message: &str) {
    output::complain(&Diagnostic::new(message));
}
