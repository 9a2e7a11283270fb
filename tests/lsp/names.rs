//! Hover, definitions, references, renaming, symbols and completion.

use serde_json::{Value, json};

use crate::client::Editor;

const SCRIPT: &str = r#"Last = 2
nametype Slot = {0..Last - 1}
datatype Frame = Sync | Byte.Slot -- What the wire carries.
-- Sends a *frame*,
--   ```whole```.
channel wire : Frame.Bool
{- Never stops. -}
Sender :: (Frame) -> Proc
Sender(frame) = wire!frame?lost -> if lost then Sender(frame) else Sender(Sync)
module Pool(size)
  spare = size + 1
exports
  total = spare * 2
endmodule
instance Big = Pool(9)
count = let frame = Big::total within frame
assert Sender(Sync) |= LTL: "G ([wire.Sync] => F [wire.Sync])"
"#;

fn hover(editor: &mut Editor, place: &str) -> String {
    let hover = editor.ask("textDocument/hover", editor.at("m.csp", place));
    hover["contents"]["value"].as_str().unwrap_or_default().to_owned()
}

fn definition(editor: &mut Editor, name: &str, place: &str) -> String {
    let found = editor.ask("textDocument/definition", editor.at(name, place));
    editor.show(&found["uri"], &found["range"])
}

fn references(editor: &mut Editor, name: &str, place: &str) -> Vec<String> {
    let mut params = editor.at(name, place);
    params["context"] = json!({ "includeDeclaration": false });
    let found = editor.ask("textDocument/references", params);
    found.as_array().unwrap().iter().map(|it| editor.show(&it["uri"], &it["range"])).collect()
}

/// Applies the rename to the editor's texts, or gives why it is refused.
fn rename(editor: &mut Editor, name: &str, place: &str, new: &str) -> Result<(), String> {
    let mut params = editor.at(name, place);
    params["newName"] = new.into();
    let edit = editor
        .try_ask("textDocument/rename", params)
        .map_err(|it| it["message"].as_str().unwrap().to_owned())?;
    for (uri, edits) in edit["changes"].as_object().unwrap() {
        editor.apply(&editor.name(uri), edits);
    }
    Ok(())
}

/// The completions at the `‸` of a line that is put in the middle of the script.
fn completions(line: &str) -> Vec<String> {
    let mut editor =
        Editor::editing(&SCRIPT.replace("count =", &format!("{}\ncount =", line.replace('‸', ""))));
    let list = editor.ask("textDocument/completion", editor.at("m.csp", line));
    list["items"]
        .as_array()
        .into_iter()
        .flatten()
        .map(|it| it["label"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn hover_gives_the_type_and_the_comment_as_text() {
    let mut editor = Editor::editing(SCRIPT);
    let wire = "```cspm\nwire :: Frame=>Bool=>Event\nchannel wire : Frame.Bool\n```\n\n\
                ````text\nSends a *frame*,\n  ```whole```.\n````";
    assert_eq!(hover(&mut editor, "‸wire!"), wire);
    assert_eq!(hover(&mut editor, "F [wi‸re"), wire);
    assert_eq!(
        hover(&mut editor, "else Sender‸"),
        "```cspm\nSender :: (Frame) -> Proc\n```\n\n```text\nNever stops.\n```"
    );
    assert_eq!(
        hover(&mut editor, "‸Byte"),
        "```cspm\nByte :: Int=>Frame\nByte.Slot\n```\n\n```text\nWhat the wire carries.\n```"
    );
    assert_eq!(hover(&mut editor, "if ‸lost"), "```cspm\nlost :: Bool\n```");
    assert_eq!(hover(&mut editor, "::‸total"), "```cspm\ntotal :: Int\n```");
    assert_eq!(hover(&mut editor, "\"‸G"), "");
}

#[test]
fn a_name_leads_to_its_own_declaration_and_uses() {
    let mut editor = Editor::editing(SCRIPT);
    assert_eq!(definition(&mut editor, "m.csp", "!‸frame"), "m.csp:9 frame");
    assert_eq!(definition(&mut editor, "m.csp", "within ‸frame"), "m.csp:16 frame");
    assert_eq!(definition(&mut editor, "m.csp", "‸Big::"), "m.csp:15 Big");
    assert_eq!(definition(&mut editor, "m.csp", "Big::‸total"), "m.csp:13 total");
    assert_eq!(references(&mut editor, "m.csp", "‸spare"), ["m.csp:13 spare"]);
    assert_eq!(
        references(&mut editor, "m.csp", "datatype ‸Frame"),
        ["m.csp:6 Frame", "m.csp:8 Frame"]
    );
    assert_eq!(
        references(&mut editor, "m.csp", "channel ‸wire"),
        ["m.csp:9 wire", "m.csp:17 wire", "m.csp:17 wire"]
    );
}

#[test]
fn a_rename_reaches_annotations_formulas_and_instances() {
    for (place, old, new) in [
        ("‸Sync", "Sync", "Idle"),
        ("else ‸Sender", "Sender", "Tx'"),
        ("‸total", "total", "sum"),
        ("‸Pool", "Pool", "Set2"),
    ] {
        let mut editor = Editor::editing(SCRIPT);
        rename(&mut editor, "m.csp", place, new).unwrap();
        assert_eq!(editor.texts["m.csp"], SCRIPT.replace(old, new));
    }
}

#[test]
fn a_rename_that_would_change_the_meaning_is_refused() {
    let mut editor = Editor::editing(SCRIPT);
    for (place, new, why) in [
        ("‸lost", "frame", "already means"),
        ("‸lost", "Byte", "already means"),
        ("‸Last", "count", "on line 16 of m.csp"),
        ("channel ‸wire", "lost", "already means"),
        ("‸spare", "size", "already means"),
        ("‸Last", "then", "cannot be a name"),
        ("‸Last", "a b", "cannot be a name"),
        ("‸Bool", "Truth", "is built in"),
    ] {
        let refusal = rename(&mut editor, "m.csp", place, new).unwrap_err();
        assert!(refusal.contains(why), "{place} to {new}: {refusal}");
    }
    rename(&mut editor, "m.csp", "‸lost", "count").unwrap();
}

#[test]
fn a_rename_follows_a_shared_file_into_every_script() {
    let files = [
        ("small.csp", "Size = 1\ninclude \"cell.csp\""),
        ("large.csp", "\u{feff}Size = 9\r\ninclude \"cell.csp\"\r\nTwice = 2 * Size"),
        ("cell.csp", "channel put : {0..Size}"),
        ("apart.csp", "Size = 3"),
    ];
    let mut editor = Editor::with(&files);
    // An editor drops the mark as it reads the file.
    editor.texts.insert("large.csp".into(), files[1].1[3..].into());
    editor.open_saved("small.csp");
    assert_eq!(definition(&mut editor, "small.csp", "\"ce‸ll"), "cell.csp:1 ");
    rename(&mut editor, "small.csp", "‸Size", "Top").unwrap();
    let counts = files.map(|(name, _)| editor.texts[name].matches("Top").count());
    assert_eq!(counts, [1, 2, 1, 0]);
}

#[test]
fn names_are_found_in_and_past_any_number_of_errors() {
    let broken =
        "Half(n) = wire!Sync -> ) wire.Byte.n\nchannel bell : {\nRing = bell -> Half(1) []\n";
    let text = "junk = )\n".repeat(30)
        + broken
        + SCRIPT
        + "assert Ring |= LTL: \"G [bell] and e(wire\"\ne = 1 + true";
    let mut editor = Editor::editing(&text);
    assert_eq!(hover(&mut editor, "‸Last"), "```cspm\nLast :: Int\n```");
    assert!(hover(&mut editor, ") ‸wire").contains("Frame=>Bool=>Event"));
    assert_eq!(definition(&mut editor, "m.csp", "-> ‸Half"), "m.csp:31 Half");
    assert_eq!(definition(&mut editor, "m.csp", "Byte.‸n"), "m.csp:31 n");
    assert_eq!(
        references(&mut editor, "m.csp", "channel ‸bell"),
        ["m.csp:33 bell", "m.csp:51 bell"]
    );
    assert_eq!(references(&mut editor, "m.csp", "‸e = 1"), [""; 0]);
    rename(&mut editor, "m.csp", "channel ‸wire", "line").unwrap();
    assert_eq!(editor.texts["m.csp"], text.replace("wire", "line").replace("the line", "the wire"));
}

#[test]
fn the_outline_nests_modules_and_constructors() {
    fn outline(symbols: &Value) -> String {
        let each = symbols.as_array().unwrap().iter().map(|it| {
            let inner = it.get("children").map(|children| format!(" ({})", outline(children)));
            it["name"].as_str().unwrap().chars().take(13).collect::<String>()
                + &inner.unwrap_or_default()
        });
        Vec::from_iter(each).join(", ")
    }
    let mut editor = Editor::editing(&format!("Broken = ->\n{SCRIPT}"));
    assert_eq!(
        outline(&editor.ask("textDocument/documentSymbol", editor.at("m.csp", "‸"))),
        "Broken, Last, Slot, Frame (Sync, Byte), wire, Sender, Pool (spare, total), Big, count, assert Sender"
    );
    assert_eq!(outline(&editor.ask("workspace/symbol", json!({ "query": "btl" }))), "Big::total");
}

#[test]
fn completion_offers_a_field_its_values() {
    assert_eq!(completions("New = wire.‸"), ["Sync", "Byte"]);
    assert_eq!(completions("New(k) = wire!Byte.‸"), ["0", "1", "k"]);
    assert_eq!(completions("New = wire.Byte.(0 + 1)!‸ -> STOP"), ["true", "false"]);
    assert_eq!(completions("New = wire?f:{Sync}!‸"), ["true", "false", "f"]);
    assert_eq!(completions("assert STOP |= LTL: \"F [wire.‸]\""), ["Sync", "Byte"]);
    assert_eq!(completions("New = wire.By‸"), ["Byte"]);
}

#[test]
fn completion_offers_the_names_in_scope() {
    assert_eq!(completions("New(sent) = Sen‸"), ["Sender", "sent"]);
    assert_eq!(completions("n = Big::‸"), ["Big::total"]);
    assert_eq!(completions("n = 1 + lost‸ + 1"), [""; 0]);
    assert_eq!(completions("n = spar‸ + 1"), [""; 0]);
    assert_eq!(completions("n = 1 -- Sen‸"), [""; 0]);
}
