//! Checks from a lens.

use serde_json::{Value, json};

use crate::client::Editor;

const SCRIPT: &str = "channel up\nCount(n) = up -> Count(n + 1)\nOnce = up -> STOP\n\
                      assert Count(0) :[deadlock free]\nassert Once :[deadlock free]\nassert Once [T= Once\n";

/// The commands of the lenses on a line, which is counted from 1.
fn lenses(editor: &mut Editor, line: u64) -> Vec<Value> {
    let all = editor.ask("textDocument/codeLens", editor.at("m.csp", "‸"));
    let here = all.as_array().unwrap().iter().filter(|it| it["range"]["start"]["line"] == line - 1);
    here.map(|it| it["command"].clone()).collect()
}

fn title(editor: &mut Editor, line: u64) -> String {
    lenses(editor, line)[0]["title"].as_str().unwrap().to_owned()
}

fn click(editor: &mut Editor, line: u64) -> i64 {
    let command = lenses(editor, line).remove(0);
    editor.send("workspace/executeCommand", command)
}

#[test]
fn a_verdict_shows_at_its_assertion_until_the_script_changes() {
    let mut editor = Editor::editing(SCRIPT);
    editor.diagnostics("m.csp");
    assert_eq!(title(&mut editor, 5), "Check");
    for (line, verdict) in [(5, "fail"), (6, "pass")] {
        let check = click(&mut editor, line);
        assert_eq!(editor.response(check)["result"]["verdict"], verdict);
        assert!(title(&mut editor, line).starts_with(verdict));
    }
    editor.hear(|it| it["method"] == "workspace/codeLens/refresh");
    let [failure] = &editor.diagnostics("m.csp")[..] else { panic!("one assertion fails") };
    assert!(
        failure.starts_with("m.csp:5 Once :[deadlock free]: fail: ")
            && failure.ends_with("trace: <up>"),
        "{failure}"
    );

    let report = lenses(&mut editor, 5).remove(1);
    let uri = editor.ask("workspace/executeCommand", report.clone());
    assert_eq!(editor.hear(|it| it["method"] == "window/showDocument")["params"]["uri"], uri);
    let page = uri.as_str().unwrap().strip_prefix("file://").unwrap();
    assert!(std::fs::read_to_string(page).unwrap().contains("Once :[deadlock free]"));

    editor.edit("m.csp", "up -> STOP", "up -> Once");
    assert_eq!(editor.diagnostics("m.csp"), [""; 0]);
    assert_eq!(title(&mut editor, 5), "Check");
    assert!(editor.try_ask("workspace/executeCommand", report).is_err());
    editor.leave();
    assert!(!std::path::Path::new(page).exists());
}

#[test]
fn an_endless_check_holds_up_no_answer_and_can_be_ended_three_ways() {
    let mut editor = Editor::editing(SCRIPT);
    let (endless, queued) = (click(&mut editor, 4), click(&mut editor, 6));
    assert!(title(&mut editor, 4).starts_with("Cancel: checking"));
    assert!(title(&mut editor, 6).starts_with("Cancel: waiting"));
    click(&mut editor, 4);
    assert_eq!(editor.response(endless).get("result"), Some(&Value::Null));
    assert_eq!(editor.response(queued)["result"]["verdict"], "pass");
    assert_eq!(title(&mut editor, 4), "Check");

    let endless = click(&mut editor, 4);
    editor.tell("$/cancelRequest", json!({ "id": endless }));
    assert_eq!(editor.response(endless)["error"]["code"], -32800);

    let endless = click(&mut editor, 4);
    editor.edit("m.csp", "n + 1", "n + 2");
    assert_eq!(editor.response(endless).get("result"), Some(&Value::Null));

    click(&mut editor, 4);
    assert_eq!(editor.leave(), Some(1));
}

#[test]
fn an_old_lens_checks_its_own_assertion_or_none() {
    let mut editor = Editor::editing(SCRIPT);
    let old = lenses(&mut editor, 6).remove(0);
    editor.edit("m.csp", "assert", "assert false\nassert");
    assert_eq!(editor.ask("workspace/executeCommand", old.clone())["assertion"], "Once [T= Once");
    editor.edit("m.csp", "n + 1", "n + true");
    let refusal = editor.try_ask("workspace/executeCommand", old.clone()).unwrap_err();
    assert!(refusal["message"].as_str().unwrap().contains("m.csp:2:28"), "{refusal}");
    editor.edit("m.csp", "[T=", "[F=");
    assert_eq!(
        editor.try_ask("workspace/executeCommand", old).unwrap_err()["message"],
        "the assertion has changed"
    );
}

#[test]
fn what_a_check_doubts_is_shown_at_its_assertion_until_the_script_changes() {
    let script = "channel a, b\nP = a -> b -> P\nSystem = P [{a} || {}] STOP\n\
                  assert P [T= System\nassert P [T= STOP\n";
    let mut editor = Editor::editing(script);
    assert_eq!(editor.diagnostics("m.csp"), [""; 0]);
    let mut shown = Vec::new();
    for line in [4, 5] {
        let check = click(&mut editor, line);
        assert_eq!(editor.response(check)["result"]["verdict"], "pass");
        shown = editor.diagnostics("m.csp");
    }
    let [outside, vacuous] = &shown[..] else { panic!("{shown:?}") };
    assert!(outside.starts_with("m.csp:4 ") && outside.contains(": m.csp:2:10: "), "{outside}");
    assert!(outside.ends_with("add `b` to its alphabet"), "{outside}");
    assert!(
        vacuous.starts_with("m.csp:5 ") && vacuous.contains("STOP: the implementation can"),
        "{vacuous}"
    );

    editor.edit("m.csp", "{a}", "{a, b}");
    assert_eq!(editor.diagnostics("m.csp"), [""; 0]);
}
