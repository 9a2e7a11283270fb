//! The stepper's commands.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::cli::input::{Echo, Input};
use crate::cli::output;
use crate::cli::status::Failure;
use crate::explain::{Choice, Components, Stages, Walk};
use crate::network::hash;
use crate::outcome::Diagnostic;
use crate::report::columns::{Detail, Folder, Table, line};
use crate::report::steps::{self, Movers, StepRow, StepTable};
use crate::report::style::{BAD, FAINT, PLAIN, STRONG, printable};
use crate::report::wording::{TAU, TICK, counted, number};

/// Events listed at a time.
const PAGE: usize = 30;
/// Steps in one random walk. Every step is kept, to be shown and undone.
const LONGEST_WALK: u64 = 100_000;

/// Each command, its argument and what it does.
const COMMANDS: [(&str, &str, &str); 10] = [
    ("list", "[PREFIX]", "list the possible events, or those that start so"),
    ("more", "", "go on with a long list"),
    ("back", "[N]", "undo the last step, or the last N"),
    ("forward", "[N]", "take again the last step that was undone, or the last N"),
    ("random", "N [SEED]", "take N steps at random; the same seed takes the same ones"),
    ("restart", "", "go back to the start"),
    ("state", "", "show each component's state, source line and what it waits for"),
    ("history", "", "show the steps so far"),
    ("help", "", "show this"),
    ("quit", "", "leave, as Ctrl-D does"),
];

pub(super) struct Session<'w, 'a, 'p> {
    walk: &'w mut Walk<'a, 'p>,
    history: Vec<Choice>,
    /// The steps that have been undone, the latest last.
    undone: Vec<Choice>,
    choices: Vec<Choice>,
    /// The positions in `choices` that the last list had no room for.
    unlisted: Vec<usize>,
}

impl<'w, 'a, 'p> Session<'w, 'a, 'p> {
    pub(super) fn new(walk: &'w mut Walk<'a, 'p>) -> Self {
        Self {
            walk,
            history: Vec::new(),
            undone: Vec::new(),
            choices: Vec::new(),
            unlisted: Vec::new(),
        }
    }

    pub(super) fn run(mut self) -> Result<(), Failure> {
        self.history = self.walk.history()?;
        if self.history.is_empty() && !self.walk.opening()?.is_empty() {
            self.show_history()?;
        }
        self.arrive()?;
        let mut input = Input::new(Echo::On);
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
                ("forward", "") => self.forward(1)?,
                ("forward", count) => match count.trim().parse() {
                    Ok(count) => self.forward(count)?,
                    Err(_) => refuse("`forward` takes a number of steps"),
                },
                ("random", words) => {
                    match Result::<Vec<u64>, _>::from_iter(words.split_whitespace().map(str::parse))
                        .as_deref()
                    {
                        Ok(&[count]) => self.wander(count, 0)?,
                        Ok(&[count, seed]) => self.wander(count, seed)?,
                        _ => refuse(
                            "`random` takes a number of steps, and perhaps a number for a seed",
                        ),
                    }
                }
                ("restart", "") => self.back(usize::MAX)?,
                ("state" | "states", "") => self.show_components()?,
                ("history", "") => self.show_history()?,
                ("help" | "?", "") => output::show_fitted(&help())?,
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
                self.take(found[0])?;
                self.arrive()
            }
            Some(found) => {
                let moves = counted(found.len() as u64, "move");
                output::show_fitted(&line(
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

    fn take(&mut self, at: usize) -> Result<(), Failure> {
        let mut choice = self.choices.swap_remove(at);
        self.walk.detail(&mut choice)?;
        self.walk.take(&choice);
        if self.undone.pop().is_some_and(|next| next.step != choice.step) {
            self.undone.clear();
        }
        self.history.push(choice);
        Ok(())
    }

    fn back(&mut self, count: usize) -> Result<(), Failure> {
        for choice in self.history.drain(self.history.len().saturating_sub(count)..).rev() {
            self.walk.back();
            self.undone.push(choice);
        }
        self.arrive()
    }

    fn forward(&mut self, count: usize) -> Result<(), Failure> {
        if self.undone.is_empty() {
            refuse("no step has been undone, so there is none to take again");
            return Ok(());
        }
        for choice in self.undone.drain(self.undone.len().saturating_sub(count)..).rev() {
            self.walk.take(&choice);
            self.history.push(choice);
        }
        self.arrive()
    }

    /// The choice at each step depends only on the seed, the step's number and the list.
    fn wander(&mut self, count: u64, seed: u64) -> Result<(), Failure> {
        for _ in 0..count.min(LONGEST_WALK) {
            if self.choices.is_empty() {
                break;
            }
            self.take(
                (hash(&[seed, self.history.len() as u64]) >> 32) as usize % self.choices.len(),
            )?;
            self.choices = self.walk.choices()?;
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
        if let Some(allowance) = self.walk.allowance()? {
            let states = steps::alternatives(&allowance, &mut Folder::new(Detail::Folded));
            table.entry(&[(PLAIN, "The specification is in")], &states);
        }
        output::show_fitted(&table.render())?;

        self.unlisted.clear();
        let error = self.walk.error()?;
        error.iter().for_each(output::complain);
        match (&self.choices[..], error) {
            ([], Some(_)) => Ok(()),
            ([], None) if trace.last().is_some_and(|last| last == TICK) => {
                output::show_fitted(&line(STRONG, "The process has terminated."))
            }
            ([], None) => output::show_fitted(&line(
                BAD,
                "Deadlock: no event is possible. `state` shows why.",
            )),
            _ => self.list(self.starting("")),
        }
    }

    /// Lists a page of these choices, and keeps the rest for `more`.
    fn list(&mut self, mut positions: Vec<usize>) -> Result<(), Failure> {
        self.unlisted = positions.split_off(positions.len().min(PAGE));
        let Some(&last) = positions.last() else {
            return output::show_fitted(&line(PLAIN, "There is nothing to list."));
        };
        positions.iter().try_for_each(|&at| self.walk.detail(&mut self.choices[at]))?;
        let before = self.walk.components();
        let mut moves = Vec::new();
        for at in positions {
            self.walk.take(&self.choices[at]);
            moves.push((at + 1, &self.choices[at], before.clone(), self.walk.components()));
            self.walk.back();
        }
        let mut text = table("take", last + 1, &Stages::new(), &moves, true);
        if !self.unlisted.is_empty() {
            let rest = number(self.unlisted.len() as u64);
            text += &line(FAINT, &format!("… {rest} more: type `more`, or `list PREFIX`"));
        }
        output::show_fitted(&text)
    }

    fn show_history(&mut self) -> Result<(), Failure> {
        let opening = self.walk.opening()?;
        if self.history.is_empty() && opening.is_empty() {
            return output::show_fitted(&line(PLAIN, "No step has been taken."));
        }
        while self.walk.back() {}
        let mut moves = Vec::new();
        for (at, choice) in self.history.iter().enumerate() {
            let before = self.walk.components();
            self.walk.take(choice);
            moves.push((at + 1, choice, before, self.walk.components()));
        }
        output::show_fitted(&table("step", moves.len(), &opening, &moves, false))
    }

    fn show_components(&mut self) -> Result<(), Failure> {
        let (components, readiness) = (self.walk.components(), self.walk.readiness()?);
        let standing: Vec<_> = (components.iter().zip(&readiness))
            .map(|((name, state), (_, ready))| (&**name, &**state, &ready[..]))
            .collect();
        let mut folder = Folder::new(Detail::Folded);
        let each = standing.chunks(steps::MOST_COMPONENTS);
        output::show_fitted(
            &each
                .map(|some| steps::components(some, steps::STOPPED, &mut folder))
                .collect::<String>(),
        )
    }
}

/// As it is shown, and so as it can be typed.
fn name(choice: &Choice) -> String {
    printable(choice.event.as_deref().unwrap_or(TAU))
}

fn stages(all: &Stages) -> Vec<(Option<&str>, Movers<'_>)> {
    let each = all.iter().map(|(event, movers)| {
        (event.as_deref(), movers.iter().map(|(name, state)| (&**name, Some(&**state))).collect())
    });
    each.collect()
}

/// What is chased at the start, and moves, each with its number and the components before and after it.
fn table(
    heading: &str,
    highest: usize,
    opening: &Stages,
    moves: &[(usize, &Choice, Components, Components)],
    are_alternatives: bool,
) -> String {
    let has_several = moves.iter().any(|(_, _, before, after)| before.len().max(after.len()) > 1);
    let first_movers = FxHashSet::from_iter(opening.iter().flat_map(|it| &it.1).map(|it| &it.0));
    let is_chased = !opening.is_empty() || moves.iter().any(|it| !it.1.stages.is_empty());
    let heading = format!("{}{heading}", if is_chased { " " } else { "" });
    let mut table = StepTable::new(&heading, highest, has_several || first_movers.len() > 1);
    let folder = &mut Folder::new(Detail::Folded);
    table.stages(None, &stages(opening), ["", ""], folder);
    for (number, choice, before, after) in moves {
        let running = || after.iter().map(|(name, state)| (&**name, &**state));
        let states: FxHashMap<_, _> = running().collect();
        let old: FxHashSet<_> = before.iter().map(|(name, _)| &**name).collect();
        // Each alternative is told against the present state, and not against the one above it.
        if are_alternatives {
            table.forget();
            before.iter().for_each(|(name, state)| _ = table.tell(name, state));
        }
        let row = StepRow {
            number: Some(*number),
            event: choice.event.as_deref(),
            visible: choice.visible,
            movers: choice
                .components
                .iter()
                .map(|it| (&**it, states.get(&**it).copied()))
                .collect(),
            starters: running().filter(|(name, _)| !old.contains(name)).collect(),
        };
        match choice.stages.is_empty() {
            true => table.step(&row, ["", ""], folder),
            false => table.stages(Some(&row), &stages(&choice.stages), ["", ""], folder),
        }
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
