//! Commands, operands, options and exit statuses.

use serde_json::json;

use crate::support::{Folder, column, finish, run};

#[test]
fn refine_takes_the_implementation_first() {
    run("refine buffers.csp buffers.csp:Chain").ends(0).says("1. pass");
    run("refine buffers.csp:Chain buffers.csp").ends(1).says("buffers.csp [T= buffers.csp:Chain");
}

#[test]
fn refine_uses_traces_unless_told() {
    run("refine faults:Moody faults:Fair").ends(0);
    run("refine faults:Moody faults:Fair --model F").ends(1);
    run("refine faults:Busy faults:Fair --model F").ends(0);
    run("refine faults:Busy faults:Fair --model FD").ends(1);
    run("refine faults:Busy faults:Fair --model X").ends(2).tells("T, F, FD, V");
}

#[test]
fn an_error_outranks_a_failure_which_outranks_a_limit() {
    for (only, status) in [("1", 0), ("1,2", 1), ("1,3", 3), ("2,3", 1), ("2,3,4", 2)] {
        run(&format!("check verdicts --time-limit 1 --only {only}")).ends(status);
    }
}

#[test]
fn a_limit_leaves_later_assertions_to_run() {
    let script =
        "channel a\nUp(n) = a -> Up(n + 1)\nassert Up(0) :[deadlock free]\nassert STOP [T= STOP";
    let folder = Folder::new().with("up.csp", script);
    let document = folder.run("check up --memory-limit 30M --format json").ends(3).json();
    assert_eq!(column(&document, "verdict"), json!(["unknown", "pass"]));
    assert!(document["results"][0]["reason"].as_str().unwrap().contains("memory limit of 30 MB"));
}

#[test]
fn limits_hold_in_lts_and_eval() {
    run("lts verdicts:Count(0) --time-limit 0.1").ends(3).tells("time limit");
    let folder = Folder::new().with("slow.csp", "f(n) = if n == 0 then 1 else f(n - 1) * f(n - 1)");
    folder.run("eval slow f(60) --time-limit 0.1").ends(3).tells("time limit");
}

#[test]
fn only_picks_by_position_and_keeps_the_order_of_the_script() {
    let document = run("check buffers --only 3,1,3 --format json").ends(0).json();
    assert_eq!(column(&document, "index"), json!([1, 3]));
    run("check buffers --only 1,4").ends(2).tells("no assertion 4: the script has 3 assertions");
    run("check buffers --only 0").ends(2).tells("counted from 1");
}

#[test]
fn set_reaches_every_script_that_defines_the_name() {
    let one = "N = 1\nchannel c : {0..9}\nMAIN = c.N -> STOP";
    let folder = Folder::new().with("a.csp", one).with("b.csp", one.replace("N = 1", "N = 2"));
    let folder = folder.with("c.csp", "channel c : {0..9}\nMAIN = c.7 -> STOP");
    folder.run("refine a b").ends(1);
    folder.run("refine a b --set N=5").ends(0);
    folder.run("refine a c --set N=5 --set N=3+4").ends(0);
    folder.run("refine a c --set Missing=1").ends(2).tells("no top-level constant `Missing`");
}

#[test]
fn set_applies_to_every_command_that_loads() {
    run("check buffers --only 2 --set N=2").ends(0);
    assert_eq!(run("eval buffers N+1 --set N=4").ends(0).out, "5\n");
    run("typecheck buffers --set N=true").ends(2);
    run("lts buffers --set N=2").ends(0).says("des (0,12,7)");
    Folder::new().feed("explore buffers --set N=2", "in.0\nin.1").ends(0).says("<in.0, in.1>");
}

#[test]
fn paths_and_expressions_may_hold_colons() {
    let script = "channel c : {0..2}\nmodule M\nexports\n  P = c.0 -> STOP\nendmodule";
    let folder = Folder::new().with("m.csp", script);
    folder.run_with("refine m:M::P", &["m.csp:[] x : {0, 1} @ c.x -> STOP"]).ends(0);
    if cfg!(unix) {
        folder.with("a:b.csp", script).run("refine a:b:M::P a:b.csp:STOP").ends(1);
    }
}

#[test]
fn a_folder_does_not_hide_the_script_of_its_name() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("buffers")).unwrap();
    folder.run("typecheck buffers").ends(0).says("buffers.csp: no errors");
}

#[test]
fn a_pass_that_checks_nothing_is_warned_of() {
    run("refine buffers:STOP faults:Fair").ends(0).tells("share no event");
    assert_eq!(run("refine buffers buffers:Chain").err, "");
    let empty = Folder::new().with("empty.csp", "").run("check empty");
    empty.ends(0).tells("has no assertion").says("Nothing was checked");
}

#[test]
fn termination_is_a_deadlock_unless_allowed() {
    run("check faults --only 5").ends(1).says("--allow-termination");
    run("check faults --only 5 --allow-termination").ends(0);
    run("check faults --only 4 --allow-termination").ends(1);
}

#[test]
fn threads_do_not_change_an_explanation_nor_reduction_a_verdict() {
    assert_eq!(run("check faults --threads 1").text(), run("check faults --threads 3").text());
    let verdicts = |call| column(&run(call).json(), "verdict");
    let plain = verdicts("check faults --format json --reduce none");
    assert_eq!(plain, verdicts("check faults --format json --reduce auto"));
}

#[test]
fn verbose_tells_what_was_grouped() {
    let script = "channel c : {0..12}.{0..2}
Cell(i) = c.i?x -> c.(i + 1)!x -> Cell(i)
Ring = || i : {0..11} @ [{| c.i, c.(i + 1) |}] Cell(i)
assert Ring :[deadlock free [F]]";
    let folder = Folder::new().with("ring.csp", script);
    folder.run("check ring -v").ends(0).tells("minimised").tells("Cell(1)");
    assert_eq!(folder.run("check ring").err, "");
    run("check buffers -v --reduce none --only 1").tells("1. reduction made 0 groups");
}

#[test]
fn typecheck_evaluates_nothing() {
    let folder = Folder::new().with("zero.csp", "x = 1 / 0\nprint x\nassert x == 1");
    folder.run("typecheck zero").ends(0);
    folder.run("check zero").ends(2);
    let folder = folder.with("typed.csp", "x = 1 + true");
    folder.run("typecheck typed --syntax-only").ends(0);
    folder.run("typecheck typed").ends(2);
}

#[test]
fn eval_prints_cspm() {
    for (expression, value) in
        [("N == 1", "true"), ("{2, N}", "{1, 2}"), ("in.0", "in.0"), ("-N", "-1")]
    {
        let ran = Folder::new().run_with("eval buffers", &[expression]).ends(0);
        assert_eq!(ran.out, format!("{value}\n"));
    }
    run("eval buffers head(<>)").ends(2).tells("<expression>:1:");
}

#[test]
fn check_shows_print_statements() {
    let folder = Folder::new().with("p.csp", "print {1..3}\nprint 1 / 0\nassert STOP [T= STOP");
    folder.run("check p").ends(2).says("print {1..3}: {1, 2, 3}").says("1. pass").tells("p.csp:2:");
}

#[test]
fn a_wrong_call_is_an_error() {
    let options =
        ["--threads 0", "--time-limit 0", "--memory-limit 4X", "--set N", "--only x", "--x"];
    let calls = options.map(|option| format!("check buffers {option}"));
    for call in calls.iter().map(|call| &**call).chain(["", "prove", "refine buffers", "check ."]) {
        let ran = run(call).ends(2);
        assert!(ran.out.is_empty() && !ran.err.is_empty(), "{call}");
    }
}

#[test]
fn every_command_has_help_with_an_example() {
    for command in
        ["refine", "check", "typecheck", "eval", "lts", "explore", "fdr", "models", "completions"]
    {
        let help = run(&format!("{command} --help")).ends(0).out;
        assert!(help.split_once("Examples:").unwrap().1.contains(&format!("tracefine {command}")));
    }
    run("--version").ends(0).says(env!("CARGO_PKG_VERSION"));
}

#[test]
fn the_manual_names_every_option_that_help_lists() {
    let read = |page| std::fs::read_to_string(crate::support::in_project(page)).unwrap();
    for command in ["refine", "check", "typecheck", "eval", "lts", "explore", "fdr"] {
        let page = read(if command == "fdr" { "docs/fdr.md" } else { "docs/cli.md" });
        let help = run(&format!("{command} --help")).out;
        let options = help.split_whitespace().filter(|word| word.starts_with("--"));
        for option in options.map(|word| word.trim_end_matches(',')) {
            assert!(option == "--help" || page.contains(option), "{command} {option}");
        }
    }
    assert!(!run("lts --help").out.contains("--reduce"));
    run("lts buffers --reduce none").ends(0);
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        run(&format!("completions {shell}")).ends(0).says("allow-termination");
    }
}

#[test]
fn colour_is_only_for_those_who_want_it() {
    let is_coloured = |variables: &[&str]| {
        let folder = Folder::new();
        let mut command = folder.command("check buffers");
        command.envs(variables.iter().map(|name| (name, "1")));
        finish(command, "").out.contains('\x1b')
    };
    assert!(!is_coloured(&[]));
    assert!(is_coloured(&["CLICOLOR_FORCE"]));
    assert!(!is_coloured(&["CLICOLOR_FORCE", "NO_COLOR"]));
}
