//! The calls that graders, editors and CI jobs make, and what each of them reads.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::{Value, json};

use super::{frames, spell};
use crate::support::{Folder, column, run};

#[cfg(unix)]
#[test]
fn under_the_name_refines_it_takes_no_command() {
    let folder = Folder::new();
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_tracefine"), folder.path("refines")).unwrap();
    let call = |words: &[&str]| {
        let mut command = std::process::Command::new(folder.path("refines"));
        command.current_dir(folder.path("")).args(words);
        crate::support::finish(command, "")
    };
    call(&["-b", "-q", "buffers.csp"]).ends(0).says("Buffer(N) [T= Chain: Failed");
    call(&["-v"]).ends(0).says("tracefine").says(env!("CARGO_PKG_VERSION")).says("not FDR");
    call(&[]).ends(2).tells("FILE");
}

#[test]
fn a_job_that_greps_brief_output_sees_each_failure() {
    let ran = run("fdr --brief --quiet buffers.csp").ends(0);
    let lines = "Buffer(2) [FD= Chain: Passed\nBuffer(N) [T= Chain: Failed\n\
                 not Buffer(N) [T= Chain: Passed\n";
    assert_eq!((&*ran.out, &*ran.err), (lines, ""));
    assert_eq!(run("fdr --brief --quiet --format=plain buffers.csp").out, lines);
}

#[test]
fn a_script_that_counts_result_lines_finds_one_for_each_assertion() {
    for flags in ["", "--brief", "--quiet", "--format colour"] {
        let out = run(&format!("fdr ./buffers.csp {flags}")).ends(0).out;
        let count = |words| out.matches(words).count();
        assert_eq!((count("Result: Passed"), count("Result: Failed")), (2, 1), "{flags}");
        assert_eq!(count("Counterexample (") == 0, flags == "--brief");
    }
}

#[test]
fn in_text_what_is_undecided_neither_passes_nor_fails_and_sets_the_status() {
    let folder = Folder::new()
        .with("slow.csp", "channel a\nP(n) = a -> P(n + 1)\nassert P(0) :[deadlock free]");
    let folder = folder.with("bad.csp", "assert 1 / 0 == 1").with("print.csp", "print 1 / 0");
    for (call, status, why) in [
        ("slow.csp --time-limit 0.1", 3, "time limit"),
        ("bad.csp", 2, "divided by zero"),
        ("bad.csp -b -q", 2, "divided by zero"),
        ("print.csp", 2, "divided by zero"),
    ] {
        let out = folder.run(&format!("fdr {call}")).ends(status).says("Error").tells(why).out;
        assert!(!out.contains("Passed") && !out.contains("Failed"), "{out}");
    }
}

#[test]
fn an_empty_script_does_not_pass_in_silence() {
    assert_eq!(run("fdr -b -q -").ends(0).tells("no assertion").out, "");
    assert_eq!(run("fdr -f json -").ends(0).says("no assertion").err, "");
}

#[test]
fn a_test_runner_takes_the_status_of_typecheck() {
    let folder = Folder::new().with("bad.csp", "channel a\nP = a -> 1");
    assert_eq!(folder.run("fdr --typecheck verdicts.csp").ends(0).out, "");
    folder.run("fdr --typecheck bad.csp verdicts.csp").ends(2).tells("bad.csp:2:");
    folder.run("fdr -t absent.csp").ends(2).tells("no such file");
    assert_eq!(folder.run("fdr --format=framed_json -q --t verdicts.csp").ends(0).out, "");
    let bad = folder.run("fdr --format=framed_json -q --typecheck bad.csp").ends(0).json();
    assert_eq!(bad["errors"].as_array().unwrap().len(), 1);
}

#[test]
fn a_script_that_does_not_load_is_told_of_in_the_document_alone() {
    let folder = Folder::new().with("bad.csp", "channel a\n\nP = a -> Q\nassert P [T= P\nprint 1");
    for format in ["json", "framed_json"] {
        let ran = folder.run(&format!("fdr --format {format} bad.csp")).ends(0);
        let document = ran.json();
        assert!(document["errors"][0].as_str().unwrap().starts_with("bad.csp:3:"));
        assert_eq!([&document["results"], &document["print_statement_results"]], [&json!([]); 2]);
        assert_eq!((&document["warnings"], &*ran.err), (&json!([]), ""));
    }
}

#[test]
fn a_grader_tells_undecided_from_refuted_by_the_absence_of_result() {
    let ran = run("fdr --format framed_json verdicts.csp --time-limit 0.3").ends(0);
    let results = Vec::from_iter(frames(&ran).iter().map(|frame| frame["results"][0].clone()));
    let verdicts = Vec::from_iter(results.iter().map(|result| result.get("result").cloned()));
    assert_eq!(verdicts, [Some(json!(1)), Some(json!(0)), None, None]);
    for (result, why) in results[2..].iter().zip(["time limit", "out of range"]) {
        let fields = Vec::from_iter(result.as_object().unwrap().keys());
        assert_eq!(fields, ["assertion_string", "counterexamples", "errors"]);
        assert!(result["errors"][0].as_str().unwrap().contains(why));
    }
    assert_eq!(ran.err, "");
}

#[test]
fn frames_arrive_while_a_later_assertion_still_runs() {
    let folder = Folder::new();
    let mut command = folder.command("fdr --format framed_json verdicts.csp --time-limit 100");
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    let early = Vec::from_iter(lines.by_ref().take(2));
    let is_running = child.try_wait().unwrap().is_none();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(is_running && lines.next().is_none());
    let frame: Value = serde_json::from_str(&early[1]).unwrap();
    let behaviour = &frame["results"][0]["counterexamples"][0]["implementation_behaviour"];
    assert_eq!(spell(&frame, &behaviour["error_event"]), "up");
}

#[test]
fn an_editor_that_merges_frames_gets_the_one_document() {
    let flags = "-q --divide --refinement-bfs-workers=2 ./faults.csp";
    let whole = run(&format!("fdr --format=json {flags}")).ends(0).json();
    let (mut results, mut events) = (Vec::new(), serde_json::Map::new());
    for frame in frames(&run(&format!("fdr --format=framed_json {flags}")).ends(0)) {
        let [result] = &frame["results"].as_array().unwrap()[..] else { panic!("{frame}") };
        results.push(result.clone());
        for (number, name) in frame["event_map"].as_object().unwrap() {
            assert_eq!(events.entry(number).or_insert(name.clone()), name);
        }
        assert!(frame["copyright_notice"].as_str().unwrap().contains("tracefine Version 0."));
    }
    assert_eq!((&json!(results), &json!(events)), (&whole["results"], &whole["event_map"]));
    assert_eq!([&events["0"], &events["1"], &events["2"]], ["0", "τ", "✓"]);
    assert_eq!(whole["file_name"], "./faults.csp");
    assert_eq!([&results[10]["is_negated"], &results[10]["result"]], [1, 0]);
    assert_eq!([&results[11]["is_negated"], &results[11]["result"]], [1, 1]);
}

#[test]
fn a_generator_that_puts_its_flags_last_gets_the_hidden_events() {
    let ran = run("fdr buffers.csp --format=json --compiler-reuse-machines=off --reveal-taus --q");
    let document = ran.json();
    assert_eq!((ran.status, &*ran.err), (0, ""));
    assert_eq!(column(&document, "result"), json!([1, 0, 1]));
    assert!(document["results"][1]["visited_states"].as_u64().unwrap() > 1);
    let behaviour = &document["results"][1]["counterexamples"][0]["implementation_behaviour"];
    assert_eq!(spell(&document, &behaviour["trace"]), "in.0 τ");
    assert_eq!(spell(&document, &behaviour["revealed_trace"]), "in.0 mid.0");
    assert_eq!(behaviour.get("child_behaviours"), None);
}

#[test]
fn tuning_options_change_nothing_and_others_are_refused() {
    let plain = run("fdr --format json --divide faults.csp").ends(0).out;
    let tuning = "--compiler-leaf-compression none --cspm-runtime-range-checks=off \
                  --refinement-storage-file-path a --refinement-storage-file-path b \
                  --refinement-desired 3 --refinement-bfs 1";
    assert_eq!(run(&format!("fdr -f yaml --form json {tuning} --div faults.csp")).out, plain);
    for flags in ["--cores 2", "--re", "--format text", "--refinement-bfs-workers many"] {
        assert_eq!(run(&format!("fdr faults.csp {flags}")).ends(2).out, "", "{flags}");
    }
    run("fdr --archive all.arch faults.csp").ends(2).tells("no archives");
    run("fdr --remote elsewhere faults.csp").ends(2).tells("no remote checks");
}

#[test]
fn each_file_is_checked_in_turn_and_a_dash_is_standard_input() {
    let script = "\u{feff}include \"buffers.csp\"\r\nassert STOP [T= MAIN\r\n";
    let ran = Folder::new().feed("fdr buffers.csp absent.csp - --format json", script).ends(0);
    let [first, absent, piped] = &frames(&ran)[..] else { panic!("{}", ran.out) };
    assert_eq!(column(first, "result"), json!([1, 0, 1]));
    assert!(absent["errors"][0].as_str().unwrap().contains("no such file"));
    assert_eq!((&piped["file_name"], column(piped, "result")), (&json!("-"), json!([1, 0, 1, 0])));
    Folder::new().feed("fdr -", "P = ").ends(2).tells("<stdin>:1");
}
