//! Checks a file of `models/`, through the library or the binary.

use std::path::Path;

use assert_cmd::cargo::cargo_bin_cmd;
use tracefine::{Checker, Counterexample, Fault, Model, Outcome, Script, Verdict};

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Tests already run side by side, so each takes one thread.
pub fn checker() -> Checker {
    Checker::new().threads(1)
}

/// Loads `models/{file}`, with these values for its constants.
pub fn load(file: &str, constants: &[(&str, &str)]) -> Script {
    let script = Script::from_file(Path::new(ROOT).join("models").join(file));
    constants
        .iter()
        .fold(script, |script, (name, value)| script?.with_constant(name, value))
        .unwrap_or_else(|error| panic!("{file} does not load: {error}"))
}

/// Whether `system` refines `specification`. Each is a file of `models/` and a process in it.
pub fn refines(system: (&str, &str), specification: (&str, &str), model: Model) -> bool {
    let [system, specification] =
        [system, specification].map(|(file, name)| load(file, &[]).process(name).unwrap());
    checker().refines(&system, &specification, model).verdict == Verdict::Pass
}

/// The outcomes of a model's assertions, all of which pass.
pub struct Checked(Vec<Outcome>);

/// Checks every assertion written in `models/{file}`, and panics unless each passes. Those of a
/// model that it includes are left to that model's test.
pub fn check(file: &str, constants: &[(&str, &str)]) -> Checked {
    let mut assertions = load(file, constants).assertions();
    assertions.retain(|assertion| Path::new(&assertion.location().file).ends_with(file));
    assert!(!assertions.is_empty(), "{file} asserts nothing");
    let outcomes: Vec<_> = assertions.iter().map(|assertion| checker().check(assertion)).collect();
    for outcome in &outcomes {
        assert_eq!(outcome.verdict, Verdict::Pass, "{file} {constants:?}\n{}", describe(outcome));
    }
    Checked(outcomes)
}

impl Checked {
    /// Each assertion with its verdict and its counterexample, for a snapshot.
    pub fn summary(&self) -> String {
        self.0.iter().map(describe).collect()
    }

    /// The counterexample of the assertion with this text, `not` included.
    pub fn counterexample(&self, assertion: &str) -> &Counterexample {
        let outcome = self.0.iter().find(|outcome| outcome.assertion == assertion);
        shortest(outcome.unwrap_or_else(|| panic!("the model does not assert `{assertion}`")))
    }

    /// The fewest visible events that refute the assertion with this text.
    pub fn length(&self, assertion: &str) -> usize {
        self.counterexample(assertion).trace.len()
    }
}

/// The counterexample of an outcome, which must be a shortest one.
pub fn shortest(outcome: &Outcome) -> &Counterexample {
    let found = outcome.counterexample.as_ref().filter(|found| found.shortest);
    found.unwrap_or_else(|| panic!("no shortest counterexample\n{}", describe(outcome)))
}

fn describe(outcome: &Outcome) -> String {
    let mut text = format!("{}  {}\n", outcome.verdict, outcome.assertion);
    if let Some(reason) = &outcome.reason {
        text += &format!("      {reason}\n");
    }
    match &outcome.counterexample {
        // Many runs break a formula equally well, so a snapshot does not choose among them.
        Some(Counterexample { fault: Fault::Temporal { .. }, .. }) => text += "      temporal\n",
        Some(Counterexample { fault, trace, .. }) => {
            let (kind, length) = (kind(fault), trace.len());
            text += &format!("      {kind}, length {length}: <{}>\n", trace.join(", "));
        }
        None => {}
    }
    text
}

fn kind(fault: &Fault) -> &'static str {
    match fault {
        Fault::Trace { .. } => "trace",
        Fault::MissingTrace { .. } => "missing trace",
        Fault::Refusal { .. } => "refusal",
        Fault::Deadlock { .. } => "deadlock",
        Fault::Divergence { .. } => "divergence",
        Fault::Nondeterminism { .. } => "nondeterminism",
        other => panic!("no name for {other:?}"),
    }
}

/// What the binary prints when it is run from the package's root. It must exit with `status`.
pub fn run(arguments: &[&str], status: i32) -> String {
    let mut command = cargo_bin_cmd!("tracefine");
    let finished = command.current_dir(ROOT).env("NO_COLOR", "1").args(arguments).assert();
    String::from_utf8_lossy(&finished.code(status).get_output().stdout).into_owned()
}

/// The text that explains a counterexample in full, less the line that gives its size and time.
pub fn explain(arguments: &[&str], status: i32) -> String {
    let text = run(&[arguments, &["--full", "--threads", "1"]].concat(), status);
    let lines = text.lines().enumerate().filter(|&(number, _)| number != 1);
    lines.map(|(_, line)| format!("{line}\n")).collect()
}

/// Explains why `models/{file}` is right to make this `assert not`.
pub fn explain_assertion(file: &str, assertion: &str) -> String {
    let index = load(file, &[]).assertions().iter().position(|it| it.text() == assertion);
    let index = index.unwrap_or_else(|| panic!("{file} does not assert `{assertion}`"));
    explain(&["check", &format!("models/{file}"), "--only", &(index + 1).to_string()], 0)
}
