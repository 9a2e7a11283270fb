//! The settings of a check, and the ways to ask for one.

use std::fmt;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use super::process::Process;
use super::script::{Assertion, Draft, Script};
use crate::decide::{Graph, Minimise, Question, Settings, Wishes, reason};
use crate::eval::{Code, EvalError, Events, Machine};
use crate::explain::Walk;
use crate::limits::{Activity, Cancel, Halt, Limits, Progress, Work};
use crate::outcome::{
    Diagnostic, Error, Location, Model, Outcome, Printed, Property, Stopped, Verdict,
};
use crate::search::{Alone, Peers};
use crate::syntax::tree::ExprId;
use crate::types::Expected;

/// More threads than this would only cost memory.
const MAX_THREADS: usize = 1024;

/// Checks assertions and refinements. Settings are chained, and each applies to every check.
///
/// ```
/// use std::time::Duration;
/// use tracefine::{Checker, Model, Script, Verdict};
///
/// let script = Script::from_text("counter.csp", "channel up\nCount(n) = up -> Count(n + 1)")?;
/// let checker = Checker::new().threads(2).time_limit(Duration::from_millis(50));
///
/// let outcome = checker.deadlock_free(&script.process("Count(0)")?, Model::Failures);
/// assert_eq!(outcome.verdict, Verdict::Unknown);
/// assert!(outcome.reason.unwrap().contains("time limit"));
/// # Ok::<(), tracefine::Error>(())
/// ```
#[derive(Clone)]
pub struct Checker {
    pub(super) settings: Settings,
}

impl Default for Checker {
    fn default() -> Self {
        Self::new()
    }
}

impl Checker {
    /// Uses every core, reduces automatically, and stops only when memory runs short.
    pub fn new() -> Self {
        let threads = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        Self {
            settings: Settings {
                reduces: true,
                allows_termination: false,
                wishes: Wishes::default(),
                limits: Limits { threads, ..Limits::default() },
                kept: Arc::default(),
            },
        }
    }

    /// How many threads search. No verdict or counterexample depends on it.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.limits.threads = threads.clamp(1, MAX_THREADS);
        self
    }

    /// Whether to reduce the state space unasked. A script's own compressions always apply.
    #[must_use]
    pub fn reduce(mut self, reduces: bool) -> Self {
        self.settings.reduces = reduces;
        self
    }

    /// Whether successful termination is no deadlock, as in the textbooks. In FDR it is one.
    #[must_use]
    pub fn allow_termination(mut self, allows_termination: bool) -> Self {
        self.settings.allows_termination = allows_termination;
        self
    }

    /// How many counterexamples to look for. Each after the first takes a search of its own, and
    /// differs from the others in its last event or its last state.
    #[must_use]
    pub fn counterexamples(mut self, count: usize) -> Self {
        self.settings.wishes.more_counterexamples = count.saturating_sub(1);
        self
    }

    /// Looks for what a script's author may not have meant, and with `coverage` for idle prefixes too.
    pub(crate) fn doubting(mut self, coverage: bool) -> Self {
        (self.settings.wishes.lints, self.settings.wishes.coverage) = (true, coverage);
        self
    }

    /// Whether a refinement can be seen to hold with little work.
    pub(crate) fn plainly_refines(
        &self,
        implementation: &Process,
        specification: &Process,
        model: Model,
    ) -> bool {
        let wishes = Wishes { is_casual: true, ..Wishes::default() };
        let casual =
            Self { settings: Settings { wishes, kept: Arc::default(), ..self.settings.clone() } };
        casual.refines(implementation, specification, model).verdict == Verdict::Pass
    }

    /// The time that one check may take, compilation included.
    #[must_use]
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.settings.limits.time = Some(limit);
        self
    }

    /// How many bytes the process may grow by during one check. It never takes more than most
    /// of what the machine has free.
    #[must_use]
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.settings.limits.memory = Some(bytes);
        self
    }

    /// Ends checks, as unknown, once `cancel` is raised.
    ///
    /// ```
    /// use tracefine::{Cancel, Checker, Script, Verdict};
    ///
    /// let script = Script::from_text("counter.csp", "channel up\nCount(n) = up -> Count(n + 1)")?;
    /// let cancel = Cancel::new();
    /// let checker = Checker::new().cancel_with(&cancel).on_progress(move |_| cancel.cancel());
    ///
    /// assert_eq!(checker.divergence_free(&script.process("Count(0)")?).verdict, Verdict::Unknown);
    /// # Ok::<(), tracefine::Error>(())
    /// ```
    #[must_use]
    pub fn cancel_with(mut self, cancel: &Cancel) -> Self {
        self.settings.limits.cancel = cancel.clone();
        self
    }

    /// Calls `observer` about ten times a second while a check runs, from any of its threads.
    #[must_use]
    pub fn on_progress(self, observer: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        self.on_activity(move |progress, _| observer(progress))
    }

    pub(crate) fn on_activity(
        mut self,
        observer: impl Fn(&Progress, &Activity) + Send + Sync + 'static,
    ) -> Self {
        self.settings.limits.observer = Some(Arc::new(observer));
        self
    }

    #[cfg(test)]
    pub(crate) fn thresholds_mut(&mut self) -> &mut crate::limits::Thresholds {
        self.settings.kept = Arc::default();
        &mut self.settings.limits.thresholds
    }

    /// Checks one assertion of a script.
    pub fn check(&self, assertion: &Assertion) -> Outcome {
        self.check_among(assertion, &Alone)
    }

    pub(crate) fn check_among(&self, assertion: &Assertion, peers: &dyn Peers) -> Outcome {
        self.check_then(assertion, peers, |_| ())
    }

    /// If there is a counterexample, `then` gets a walk that has followed it.
    pub(super) fn check_then(
        &self,
        assertion: &Assertion,
        peers: &dyn Peers,
        then: impl FnOnce(&mut Walk),
    ) -> Outcome {
        let (question, problem) = assertion.question();
        let outcome = self.settings.decide(&question, problem, peers, |walk, _| then(walk));
        let mut outcome = assertion.label(outcome);
        self.settings.cover(&question, &mut outcome);
        outcome
    }

    /// Does `implementation` refine `specification`? The order is the reverse of CSPM's `[T=`.
    pub fn refines(
        &self,
        implementation: &Process,
        specification: &Process,
        model: Model,
    ) -> Outcome {
        self.refines_among(implementation, specification, model, &Alone)
    }

    pub(crate) fn refines_among(
        &self,
        implementation: &Process,
        specification: &Process,
        model: Model,
        peers: &dyn Peers,
    ) -> Outcome {
        let mut question = Question::new(Property::Refinement, model, &implementation.subject);
        question.specification = Some(specification.subject.clone());
        let assertion = format!("{} [{model}= {}", specification.name(), implementation.name());
        Outcome { assertion, ..self.settings.decide(&question, None, peers, |_, _| ()) }
    }

    /// Can `process` always do something? In [`Model::FailuresDivergences`] it must not diverge either.
    pub fn deadlock_free(&self, process: &Process, model: Model) -> Outcome {
        self.has(process, Property::DeadlockFree, "deadlock free", model)
    }

    /// Does `process` always come to rest, however many hidden steps it takes?
    pub fn divergence_free(&self, process: &Process) -> Outcome {
        self.has(process, Property::DivergenceFree, "divergence free", Model::FailuresDivergences)
    }

    /// Is there no event that `process` can both perform and refuse after the same trace?
    pub fn deterministic(&self, process: &Process, model: Model) -> Outcome {
        self.has(process, Property::Deterministic, "deterministic", model)
    }

    fn has(&self, process: &Process, property: Property, words: &str, model: Model) -> Outcome {
        let question = Question::new(property, model, &process.subject);
        let outcome = self.settings.decide(
            &question,
            question.blindness().map(Diagnostic::new),
            &Alone,
            |_, _| (),
        );
        Outcome { assertion: format!("{} :[{words} [{model}]]", process.name()), ..outcome }
    }

    /// The value of an expression in a script, in CSPM spelling.
    ///
    /// ```
    /// use tracefine::{Checker, Script};
    ///
    /// let script = Script::from_text("squares.csp", "square(x) = x * x")?;
    /// assert_eq!(Checker::new().evaluate(&script, "{square(x) | x <- {1..3}}")?, "{1, 4, 9}");
    /// # Ok::<(), tracefine::Error>(())
    /// ```
    pub fn evaluate(&self, script: &Script, expression: &str) -> Result<String, Error> {
        self.evaluate_draft(Draft::clone(&script.draft), expression).map_err(Error::from)
    }

    pub(crate) fn evaluate_draft(&self, draft: Draft, expression: &str) -> Result<String, Stopped> {
        let (code, expr) = draft.query(expression, Expected::Anything).map_err(Stopped::Error)?;
        self.value(&code, expr)
    }

    /// Evaluates the script's `print` statements, one at a time.
    pub(crate) fn prints<'a>(&'a self, script: &'a Script) -> impl Iterator<Item = Printed> {
        let program = &script.code.program;
        program.prints.iter().map(|print| Printed {
            expression: program.sources.text(program.tree.exprs[print.expr].span).to_owned(),
            location: Location::new(&program.sources, print.span),
            value: self.value(&script.code, print.expr),
        })
    }

    /// Lets `steer` walk through a process from its start. No limit on time applies.
    pub(crate) fn walk<T>(
        &self,
        process: &Process,
        steer: impl FnOnce(&mut Walk) -> T,
    ) -> Result<T, Halt> {
        let (events, work) = (Events::default(), Work::new(self.settings.limits.clone()));
        work.watch.stop_timing();
        let mut processes = process.subject.processes(&events, &work);
        let term = process.subject.term(&mut processes)?;
        let start = processes.start(term)?;
        Ok(steer(&mut Walk::new(&mut processes, process.name(), start, Vec::new())))
    }

    /// Checks an assertion, and if it has a counterexample, lets `steer` walk on from its end.
    /// The outcome ignores any `not`.
    pub(crate) fn walk_counterexample(
        &self,
        assertion: &Assertion,
        steer: impl FnOnce(&mut Walk, &Outcome),
    ) -> Outcome {
        let (question, problem) = assertion.question();
        self.settings.decide(&question, problem, &Alone, steer)
    }

    /// With `named`, each state keeps its name from the source; a merged one, that of its first.
    pub(crate) fn graph(
        &self,
        process: &Process,
        minimise: Option<Minimise>,
        named: bool,
    ) -> Result<Graph, Stopped> {
        self.settings.graph(&process.subject, minimise, named)
    }

    fn value(&self, code: &Code, expr: ExprId) -> Result<String, Stopped> {
        let (events, work) = (Events::default(), Work::new(self.settings.limits.clone()));
        let mut machine = Machine::new(code, &events, &work);
        machine.print(expr).map_err(|error| match error {
            EvalError::Script(error) => {
                Stopped::Error(Error::located(&code.program.sources, [*error]))
            }
            EvalError::Halt(halt) => {
                let doing = machine.interrupted().map(|name| format!("while evaluating `{name}`"));
                Stopped::Limit(reason(halt, &work, &Alone, doing))
            }
        })
    }
}

impl fmt::Debug for Checker {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Checker")
            .field("threads", &self.settings.limits.threads)
            .field("reduce", &self.settings.reduces)
            .finish_non_exhaustive()
    }
}
