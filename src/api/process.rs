//! One side of a check: where a process can come from.

use std::fmt;
use std::hash::Hash;
use std::path::Path;
use std::sync::Arc;

use indexmap::IndexSet;

use crate::decide::{Source, Subject};
use crate::lts::{Aut, Edge, Label, Lts, read_aut};
use crate::outcome::{Diagnostic, Error, Lint};
use crate::syntax::{self, Sources, Span};

/// Bytes in an `.aut` file.
const MAX_AUT_SIZE: u64 = 2 << 30;

/// A process to check: from [`Script::process`](crate::Script::process), from an `.aut` file,
/// from transitions or a [`StateMachine`](crate::StateMachine) in Rust, or [composed](#composition) of others.
///
/// Two processes share an event when they spell it the same, wherever they come from.
#[derive(Clone)]
pub struct Process {
    pub(super) subject: Subject,
    pub(super) warnings: Vec<Diagnostic>,
}

// A check only reads a state machine, so a panic cannot leave a process half changed.
impl std::panic::UnwindSafe for Process {}
impl std::panic::RefUnwindSafe for Process {}

impl Process {
    pub(super) fn new(name: impl Into<String>, source: Source) -> Self {
        Self { subject: Subject { name: name.into(), source }, warnings: Vec::new() }
    }

    /// What the text of its script gives reason to doubt.
    pub(crate) fn lints(&self) -> Vec<Lint> {
        match &self.subject.source {
            Source::Script(code, _) => Lint::all_in(&code.program),
            _ => Vec::new(),
        }
    }

    /// The transition system that starts in `initial` and has these `(from, event, to)` steps.
    ///
    /// An event of `None` is tau, and `"✓"` is successful termination.
    ///
    /// ```
    /// use tracefine::{Checker, Model, Process, Verdict};
    ///
    /// let machine = Process::from_transitions("Machine", "idle", [
    ///     ("idle", Some("coin"), "paid"),
    ///     ("paid", None, "idle"),
    ///     ("paid", Some("tea"), "idle"),
    /// ]);
    /// let fair = Process::from_transitions("Fair", 0, [(0, Some("coin"), 1), (1, Some("tea"), 0)]);
    ///
    /// let outcome = Checker::new().refines(&machine, &fair, Model::Traces);
    /// assert_eq!(outcome.verdict, Verdict::Fail);
    /// assert_eq!(outcome.counterexample.unwrap().trace, ["coin", "coin"]);
    /// ```
    pub fn from_transitions<S: Eq + Hash, E: AsRef<str>>(
        name: &str,
        initial: S,
        transitions: impl IntoIterator<Item = (S, Option<E>, S)>,
    ) -> Self {
        let (mut states, mut events) = (IndexSet::from([initial]), IndexSet::new());
        let mut rows = vec![Vec::new()];
        for (from, event, to) in transitions {
            let [from, to] = [from, to].map(|state| states.insert_full(state).0);
            let label =
                event.map_or(0, |event| events.insert_full(event.as_ref().to_owned()).0 + 1);
            rows.resize(states.len(), Vec::new());
            rows[from].push(Edge { label: Label::from(label), target: to.into() });
        }
        let mut lts = Lts::default();
        rows.iter_mut().for_each(|row| lts.push_row(row));
        let names = std::iter::once("tau".to_owned()).chain(events).collect();
        let graph = Aut { lts, names, numbers: (0..states.len() as u64).collect(), doubtful: None };
        Self::new(name, Source::Graph(Arc::new(graph)))
    }

    /// Reads a transition system in the Aldebaran format, as mCRL2 and CADP write it.
    pub fn from_aut_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_aut_file(path.as_ref(), &[])
    }

    /// The labels in `internal` are tau, if there are any.
    pub(crate) fn read_aut_file(path: &Path, internal: &[String]) -> Result<Self, Error> {
        let text = syntax::read_text(path, MAX_AUT_SIZE);
        let text = text.map_err(|error| Error::located(&Sources::default(), [error]))?;
        Self::read_aut_text(&path.display().to_string(), &text, internal)
    }

    /// The same as [`from_aut_file`](Self::from_aut_file) from `text`, which messages will call `name`.
    pub fn from_aut_text(name: &str, text: &str) -> Result<Self, Error> {
        Self::read_aut_text(name, text, &[])
    }

    fn read_aut_text(name: &str, text: &str, internal: &[String]) -> Result<Self, Error> {
        let locate = |range: std::ops::Range<usize>, message: &str| {
            let mut sources = Sources::default();
            let file = sources.add(name.to_owned(), text.to_owned());
            let span = Span { file, start: range.start as u32, end: range.end as u32 };
            Diagnostic::located(&sources, syntax::Diagnostic::at(span, message))
        };
        let graph =
            read_aut(text, internal).map_err(|error| locate(error.range, &error.message))?;
        let doubt = "`\"i\"` is read as an internal step, since the file has no `tau`; `--tau i` confirms that, and `--tau tau` makes it an event";
        let mut warnings =
            Vec::from_iter(graph.doubtful.iter().map(|range| locate(range.clone(), doubt)));
        if graph.names[1..].contains(&graph.names[0]) {
            let message = format!("`tau` is a visible event in `{name}`, as `--tau` leaves it out");
            warnings.push(Diagnostic::new(message));
        }
        Ok(Self { warnings, ..Self::new(name, Source::Graph(Arc::new(graph))) })
    }

    /// Where its file could have been read in another way.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The same process, which results and messages will call `name`.
    #[must_use]
    pub fn named(mut self, name: &str) -> Self {
        name.clone_into(&mut self.subject.name);
        self
    }

    /// How it was written: its expression, or its file.
    pub fn name(&self) -> &str {
        &self.subject.name
    }
}

impl fmt::Debug for Process {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_tuple("Process").field(&self.subject.name).finish()
    }
}
