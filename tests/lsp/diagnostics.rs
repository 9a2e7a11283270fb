//! Errors and warnings as one types, across files, and their fixes.

use serde_json::json;

use crate::client::Editor;

const NONE: [&str; 0] = [];

#[test]
fn errors_follow_the_typing_whatever_the_line_ends_and_characters() {
    for start in ["", "\u{feff}"] {
        let mut editor = Editor::editing(&format!(
            "{start}channel {{- 😀 -}} up\r\n\r\nP = {{- é😀 -}} up -> P\r\n"
        ));
        assert_eq!(editor.diagnostics("m.csp"), NONE);
        editor.edit("m.csp", "-> P", "->\r\n  {- 𝄞 -} 3");
        assert_eq!(
            editor.diagnostics("m.csp"),
            ["m.csp:4 3: expected `Proc`, but `3` has type `Int`"]
        );
        editor.edit("m.csp", "3", "STOP");
        assert_eq!(editor.diagnostics("m.csp"), NONE);
        editor.edit("m.csp", "up\r", "up, 1\r");
        assert_eq!(editor.diagnostics("m.csp"), ["m.csp:1 1: expected a name, found `1`"]);
    }
}

#[test]
fn a_mend_is_a_quick_fix() {
    for (wrong, place, title, right) in [
        (
            "N = 1\r\nP = ring -> P",
            "‸P =",
            "Insert `channel ring`",
            "N = 1\r\nchannel ring\r\nP = ring -> P",
        ),
        ("P = STOP {- 😀 -} | SKIP", "‸|", "Replace `|` with `[]`", "P = STOP {- 😀 -} [] SKIP"),
        (
            "channel c : Bool\nP(b) = c?b -> STOP",
            "?‸b",
            "Replace `?` with `!`",
            "channel c : Bool\nP(b) = c!b -> STOP",
        ),
    ] {
        let mut editor = Editor::editing(wrong);
        let mut params = editor.at("m.csp", place);
        params["context"] = json!({ "diagnostics": [], "only": ["quickfix"] });
        let action = &editor.ask("textDocument/codeAction", params)[0];
        assert_eq!(action["title"], title);
        editor.apply("m.csp", &action["edit"]["changes"][editor.uri("m.csp")]);
        assert_eq!(editor.texts["m.csp"], right);
    }
}

#[test]
fn a_lint_is_a_warning_with_its_code() {
    let mut editor = Editor::editing("f(n) = 1\nf(0) = 2");
    let lint = &editor.hear(|it| it["method"] == "textDocument/publishDiagnostics")["params"]["diagnostics"]
        [0];
    assert_eq!((&lint["severity"], &lint["code"]), (&json!(2), &json!("catch-all")));
    let related = &lint["relatedInformation"][0]["location"];
    assert_eq!(editor.show(&related["uri"], &related["range"]), "m.csp:2 0");
}

const PROJECT: [(&str, &str); 2] = [
    ("top/main.csp", "Size = 2\ninclude \"../parts/deep/cell.csp\"\nassert Cell :[deadlock free]"),
    ("parts/deep/cell.csp", "channel put : {0..Size}\nCell = put?x -> Cell"),
];

#[test]
fn an_included_file_is_judged_through_its_script_and_as_it_is_in_the_editor() {
    let (mut editor, [(main, _), (cell, _)]) = (Editor::with(&PROJECT), PROJECT);
    editor.open_saved(cell);
    assert_eq!(editor.diagnostics(cell), NONE);
    editor.edit(cell, "Cell = put?x -> Cell", "Other = STOP");
    assert_eq!(editor.diagnostics(main), ["top/main.csp:3 Cell: `Cell` is not defined"]);
    assert_eq!(editor.diagnostics(cell), NONE);

    editor.open_saved(main);
    editor.diagnostics(main);
    editor.edit(main, "include", "-- include");
    assert_eq!(editor.diagnostics(cell), ["parts/deep/cell.csp:1 Size: `Size` is not defined"]);
    editor.tell("textDocument/didClose", json!({ "textDocument": { "uri": editor.uri(cell) } }));
    assert_eq!(editor.diagnostics(cell), NONE);
}

#[test]
fn an_error_in_a_closed_file_shows_at_its_include() {
    let (mut editor, [(main, _), (cell, _)]) = (Editor::with(&PROJECT), PROJECT);
    editor.open(main, &PROJECT[0].1.replace("Size", "Width"));
    assert_eq!(editor.diagnostics(cell), ["parts/deep/cell.csp:1 Size: `Size` is not defined"]);
    assert_eq!(
        editor.diagnostics(main),
        [
            "top/main.csp:2 \"../parts/deep/cell.csp\": this includes an error: `Size` is not defined"
        ]
    );
    std::fs::write(editor.path(cell), "Cell = STOP").unwrap();
    editor.tell("workspace/didChangeWatchedFiles", json!({ "changes": [] }));
    assert_eq!([editor.diagnostics(main), editor.diagnostics(cell)], [NONE; 2]);
}

#[test]
fn a_file_that_was_never_saved_can_be_included_but_not_in_a_circle() {
    let mut editor = Editor::editing("include \"new.csp\"\nn = m");
    assert!(editor.diagnostics("m.csp")[0].contains("there is no such file"));
    editor.open("new.csp", "m = 1");
    assert_eq!([editor.diagnostics("m.csp"), editor.diagnostics("new.csp")], [NONE; 2]);
    editor.edit("new.csp", "m = 1", "include \"m.csp\"");
    assert!(editor.diagnostics("new.csp")[0].contains("it would include itself"));
}
