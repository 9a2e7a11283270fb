//! Every public item of the first release, with its type. A program that was written against them
//! must go on compiling, so nothing here may be changed or taken out.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::process::ExitCode;
use std::time::Duration;

use tracefine::{
    Assertion, Cancel, Checker, ComponentState, Counterexample, Diagnostic, Error, Fault, Location,
    Model, Outcome, Phase, Process, Progress, Script, Step, Verdict, run_command_line,
};

type Made<T> = Result<T, Error>;

const _: fn() = || {
    let _: fn() -> ExitCode = run_command_line;

    let _: fn(&'static str) -> Made<Script> = Script::from_file;
    let _: fn(&str, &str) -> Made<Script> = Script::from_text;
    let _: fn(&Script, &str, &str) -> Made<Script> = Script::with_constant;
    let _: fn(&Script) -> Vec<Assertion> = Script::assertions;
    let _: fn(&Script, &str) -> Made<Process> = Script::process;
    let _: fn(&Assertion) -> &str = Assertion::text;
    let _: fn(&Assertion) -> Location = Assertion::location;

    type Edges = Vec<(u8, Option<String>, u8)>;
    let _: fn(&str, u8, Edges) -> Process = Process::from_transitions::<u8, String>;
    let _: fn(std::path::PathBuf) -> Made<Process> = Process::from_aut_file;
    let _: fn(&str, &str) -> Made<Process> = Process::from_aut_text;
    let _: fn(&Process) -> &str = Process::name;

    let _: [fn() -> Checker; 2] = [Checker::new, Checker::default];
    let _: fn(Checker, usize) -> Checker = Checker::threads;
    let _: [fn(Checker, bool) -> Checker; 2] = [Checker::reduce, Checker::allow_termination];
    let _: fn(Checker, Duration) -> Checker = Checker::time_limit;
    let _: fn(Checker, u64) -> Checker = Checker::memory_limit;
    let _: fn(Checker, &Cancel) -> Checker = Checker::cancel_with;
    let _: fn(Checker, fn(&Progress)) -> Checker = Checker::on_progress;
    let _: fn(&Checker, &Assertion) -> Outcome = Checker::check;
    let _: fn(&Checker, &Process, &Process, Model) -> Outcome = Checker::refines;
    let _: [fn(&Checker, &Process, Model) -> Outcome; 2] =
        [Checker::deadlock_free, Checker::deterministic];
    let _: fn(&Checker, &Process) -> Outcome = Checker::divergence_free;
    let _: fn(&Checker, &Script, &str) -> Made<String> = Checker::evaluate;

    let _: [fn() -> Cancel; 2] = [Cancel::new, Cancel::default];
    let _: fn(&Cancel) = Cancel::cancel;
    let _: fn(&Cancel) -> bool = Cancel::is_cancelled;
    let _: fn(&Counterexample, usize) -> Vec<Option<&ComponentState>> =
        Counterexample::states_after;
    let _: fn(&Error) -> &[Diagnostic] = Error::diagnostics;
    let _: fn(Diagnostic) -> Error = Error::from;
};

/// Each struct, with the types of its public fields.
macro_rules! fields {
    ($($whole:ty { $($field:ident: $type:ty),* })*) => {
        $($(const _: fn($whole) -> $type = |whole| whole.$field;)*)*
    };
}

fields! {
    Outcome {
        assertion: String, location: Option<Location>, verdict: Verdict, reason: Option<String>,
        error: Option<Diagnostic>, counterexample: Option<Counterexample>, states: u64,
        transitions: u64, duration: Duration
    }
    Counterexample { fault: Fault, trace: Vec<String>, shortest: bool, components: Vec<String>, steps: Vec<Step> }
    Step { event: Option<String>, visible: bool, components: Vec<usize> }
    ComponentState { description: String, location: Option<Location> }
    Diagnostic { message: String, location: Option<Location>, related: Vec<(Location, String)>, help: Option<String> }
    Location { file: String, line: usize, column: usize, text: String }
    Progress { phase: Phase, states: u64, depth: u64, memory: u64, elapsed: Duration }
}

const _: fn(Fault) = |fault| match fault {
    Fault::Trace { allowed: events, .. } | Fault::MissingTrace { possible: events, .. } => {
        drop::<Vec<String>>(events)
    }
    Fault::Refusal { accepts, required, .. } => {
        drop::<(Vec<String>, Vec<Vec<String>>)>((accepts, required))
    }
    Fault::Deadlock { terminated, .. } => drop::<Vec<bool>>(vec![terminated]),
    Fault::Divergence { loop_start, .. } => drop::<Vec<usize>>(vec![loop_start]),
    Fault::Nondeterminism { event, accepts, .. } => drop::<(String, Vec<String>)>((event, accepts)),
    _ => {}
};

/// Each list of bounds, with the types that meet it.
macro_rules! bounds {
    ($([$($bound:tt)*] $($type:ty),*;)*) => {
        $(const _: fn() = || {
            fn meets<T: $($bound)*>() {}
            $(meets::<$type>();)*
        };)*
    };
}

bounds! {
    [Clone + Debug + Send + Sync + Unpin + 'static] Checker;
    [Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static]
        Assertion, Cancel, ComponentState, Counterexample, Diagnostic, Error, Fault, Location, Model,
        Outcome, Phase, Process, Progress, Script, Step, Verdict;
    [Eq] ComponentState, Diagnostic, Fault, Location, Phase;
    [Copy + Eq + Hash + Display] Model, Verdict;
    [Copy + Default] Phase, Progress;
    [Display] Diagnostic, Location;
    [std::error::Error] Error;
}

#[test]
fn the_variants_keep_their_spellings_and_numbers() {
    let models = [Model::Traces, Model::Failures, Model::FailuresDivergences];
    assert_eq!(models.map(|it| format!("{} {it}", it as u8)), ["0 T", "1 F", "2 FD"]);
    let verdicts = [Verdict::Pass, Verdict::Fail, Verdict::Unknown, Verdict::Error];
    assert_eq!(
        verdicts.map(|it| format!("{} {it}", it as u8)),
        ["0 pass", "1 fail", "2 unknown", "3 error"]
    );
    let phases = [Phase::Compiling, Phase::Reducing, Phase::Searching, Phase::Explaining];
    assert_eq!(phases.map(|it| it as u8), [0, 1, 2, 3]);
}
