//! The library as a program outside it sees it.

use std::process::Command;
use std::time::Duration;

use serde_json::{Value, json};
use tracefine::{
    Checker, Model, Observation, Process, Script, StateMachine, Successors, html_report,
};

const SCRIPT: &str = "channel a, b, c
channel d : {0}
P = a -> b -> P
Q = b -> c -> Q
assert P [T= P
assert a -> STOP [T= (P [| {b} |] Q) \\ {b}
assert P [| {a, b} |] Q :[deadlock free]
assert a -> d.1 -> STOP :[divergence free]
";

/// What the command line writes of a script, on both its streams, and the script's path.
fn command_line(script: &str, options: &[&str]) -> (String, tempfile::NamedTempFile) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, script).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_tracefine"));
    let output =
        command.arg("check").arg(file.path()).args(options).env("NO_COLOR", "1").output().unwrap();
    (String::from_utf8([output.stdout, output.stderr].concat()).unwrap(), file)
}

#[test]
fn results_display_as_the_command_line_prints_them() {
    let (printed, file) = command_line(SCRIPT, &[]);
    let untimed =
        |text: &str| Vec::from_iter(text.lines().filter(|line| !line.ends_with(" s"))).join("\n");
    for assertion in Script::from_file(&file).unwrap().assertions() {
        let outcome = Checker::new().check(&assertion);
        assert!(untimed(&printed).contains(&untimed(&outcome.to_string())), "{outcome}");
        for found in outcome.counterexample.iter().map(ToString::to_string) {
            assert!(found.lines().count() > 2 && printed.contains(&found), "{found}");
        }
    }
    let (printed, file) = command_line("P = Q\nR = S", &[]);
    let error = Script::from_file(&file).unwrap_err();
    assert_eq!(format!("{error}\n"), printed);
    assert_eq!(format!("{error:#}").lines().count(), 2);
}

#[test]
fn results_and_their_parts_serialise_as_the_command_line_writes_them() {
    let (printed, file) = command_line(SCRIPT, &["--format", "json"]);
    let document: Value = serde_json::from_str(&printed).unwrap();
    for (at, assertion) in Script::from_file(&file).unwrap().assertions().iter().enumerate() {
        let (outcome, written) = (Checker::new().check(assertion), &document["results"][at]);
        let mut whole = json!(outcome);
        whole["seconds"] = written["seconds"].clone();
        assert_eq!(&whole, written);
        assert_eq!(json!(outcome.verdict), written["verdict"]);
        assert_eq!(json!(outcome.error)["message"], written["error"]["message"]);
        let Some(found) = &outcome.counterexample else { continue };
        let written = &written["counterexample"];
        assert_eq!((&json!(found), &json!(found.steps)), (written, &written["run"]));
        assert_eq!(json!(found.fault)["kind"], written["kind"]);
    }
}

#[test]
fn the_report_numbers_results_apart_and_keeps_its_title_as_text() {
    let (script, checker) = (Script::from_text("m.csp", SCRIPT).unwrap(), Checker::new());
    let outcome = checker.check(&script.assertions()[1]);
    let page = html_report("<b>&", [&outcome, &outcome]).unwrap();
    assert!(!page.contains("<b>&") && page.contains("a -&#62; STOP [T="), "{page}");
    assert!(page.contains("result-1") && page.contains("result-2"));
}

#[test]
fn a_stepper_names_who_moves_goes_back_and_refuses_a_stale_transition() {
    let system =
        Script::from_text("m.csp", SCRIPT).unwrap().process("(P [| {b} |] Q) \\ {b}").unwrap();
    let mut stepper = Checker::new().stepper(&system).unwrap();
    let first = stepper.transitions().unwrap().remove(0);
    stepper.take(&first).unwrap();
    assert!(stepper.take(&first).is_err());
    let hidden = stepper.transitions().unwrap().remove(0);
    assert_eq!((hidden.event.as_deref(), hidden.visible), (Some("b"), false));
    assert_eq!(hidden.components, ["P", "Q"]);
    stepper.take(&hidden).unwrap();
    assert_eq!(stepper.trace(), ["a"]);
    assert_eq!(stepper.components().unwrap()[1].1.description, "c -> Q");
    assert!(stepper.back() && stepper.back() && !stepper.back());
}

#[test]
fn an_evaluation_error_or_a_limit_is_an_error_of_the_call() {
    let script =
        Script::from_text("m.csp", &format!("{SCRIPT}Count(n) = c -> Count(n + 1)")).unwrap();
    let checker = Checker::new().time_limit(Duration::from_millis(200));
    let faulty = script.process("a -> d.1 -> STOP").unwrap();
    let mut monitor = checker.monitor(&faulty).unwrap();
    std::thread::sleep(Duration::from_millis(250));
    assert_eq!(monitor.observe("a").unwrap(), Observation::Allowed);
    assert!(monitor.observe("d.1").unwrap_err().to_string().contains("out of range"));
    monitor.reset();
    assert_eq!(monitor.allowed().unwrap(), ["a"]);
    assert!(checker.list(&faulty).unwrap_err().to_string().contains("out of range"));

    let endless = script.process("Count(0) \\ {c}").unwrap();
    assert!(checker.list(&endless).unwrap_err().to_string().contains("time limit"));
    assert!(
        checker
            .monitor(&endless)
            .unwrap()
            .allowed()
            .unwrap_err()
            .to_string()
            .contains("time limit")
    );
}

struct Counter;

impl StateMachine for Counter {
    type State = (char, u64);

    fn initial(&self) -> Self::State {
        ('n', 0)
    }

    fn successors(&self, &(name, count): &Self::State, next: &mut Successors<Self::State>) {
        next.event("a", (name, count + 1));
    }
}

#[test]
fn an_infinite_state_machine_is_explored_as_far_as_its_partner_lets_it_go() {
    let twice = Process::stop().prefix("a").prefix("a");
    let system = Process::from_machine("Counter", Counter).parallel(&twice, ["a"]);
    let found = Checker::new().deadlock_free(&system, Model::Failures).counterexample.unwrap();
    assert_eq!(
        (&*found.components[0], &*found.states_after(2)[0].unwrap().description),
        ("Counter", "('n', 2)")
    );
}
