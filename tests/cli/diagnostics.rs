//! Errors in the input, and input as editors save it.

use insta::assert_snapshot;

use crate::support::{Folder, finish, run};

fn errors(script: &str) -> String {
    let ran = Folder::new().with("m.csp", script).run("check m").ends(2);
    assert_eq!(ran.out, "");
    ran.err
}

#[test]
fn an_error_shows_its_place_and_its_line() {
    assert_snapshot!("syntax", errors("channel a\nP = a → STOP\n"));
    assert_snapshot!("name", errors("channel send\n\tP = sned -> P\n"));
    assert_snapshot!("type", errors("channel c : {0..1}\nP = c!true -> P\nQ = P [] 3\n"));
}

#[test]
fn a_common_mistake_comes_with_the_mended_line() {
    assert_snapshot!(
        "operators",
        errors(
            "channel push, pull\nDoor = push -> Door | pull -> Door\nBoth = Door || Door\n\
             Gate(shut) = !shut & push -> Door\nLift(n) = (n > 0 && n <> 9) & pull -> Door\n\
             Hall = push pull -> Hall\nWait(n) = if n > 0 then push -> Door\n\
             Open = push -> (Door [] STOP\nPaper = push → Door □ STOP\n"
        )
    );
    assert_snapshot!(
        "declarations",
        errors(
            "// Lifts.\nchannel floor : 1..9\nchannel call : {1..9}, Bool\nchannel bell;\n\
             datatype Way = {Up, Down}\n/* One shaft,\n   two cars. */\n\
             Cars = ||| car in {1, 2} @ STOP\n"
        )
    );
    assert_snapshot!(
        "assertions",
        errors(
            "assert SKIP [divergence free]\nassert SKIP :[livelockfree]\nassert SKIP [F STOP\n\
             assert SKIP [= STOP\nassert SKIP :[terminates]\nassert SKIP :[fair]\n"
        )
    );
    assert_snapshot!(
        "undeclared",
        errors(
            "channel lamp : {dim, bright}\nSwitch = press -> lamp.dim -> press -> Switch\n\
             Dial = turn?by -> Dial\nEcho = lamp?how -> SKIP ; lamp!how -> Echo\n"
        )
    );
    assert_snapshot!(
        "types",
        errors(
            "datatype Frame = Sync | Byte.{0..7}\nchannel wire : Frame.Bool\nchannel idle\n\
             Half = wire!Sync -> Half\nQuiet = Half \\ {wire}\nLog(s) = wire?f?b -> Log(s ^ b)\n\
             isZero(f) = f == Byte.0\nno = isZero(Sync)\nRest = idle -> idle\nAgain = idle -> Log\n"
        )
    );
}

#[test]
fn a_missing_main_says_how_to_name_a_process() {
    assert_snapshot!("main", run("refine faults buffers").ends(2).err);
    let broken = Folder::new().with("m.csp", "P = Undefined");
    broken.run("lts m").ends(2).tells("`Undefined` is not defined");
}

#[test]
fn a_malformed_graph_is_a_located_error() {
    let folder = Folder::new().with("g.aut", "des (0, 1, 2)\n(0, \"a\", x)\n");
    assert_snapshot!("aut", folder.run("lts g.aut").ends(2).err);
    folder.run("lts g.aut:P").ends(2).tells("takes no `:P`");
}

#[test]
fn the_column_is_true_far_along_a_line() {
    let told = errors(&format!("x = {}oops", "1 + ".repeat(500)));
    assert!(told.contains("m.csp:1:2005") && told.contains("oops"), "{told}");
}

#[test]
fn every_encoding_gives_the_same_result() {
    let text = "-- café\nchannel a, b\nP = a -> b -> STOP\nassert P :[deadlock free]";
    let utf16 = |bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
        format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect()
    };
    let result = |bytes: &[u8]| Folder::new().with("m.csp", bytes).run("check m").ends(1).text();
    for saved in [
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.chars().map(|character| character as u8).collect(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ] {
        assert_eq!(result(&saved), result(text.as_bytes()));
    }
}

#[test]
fn control_characters_in_the_input_are_spelled_out() {
    let noise = "\x1b]0;title\x07\u{9b}";
    let folder = Folder::new()
        .with("bad.csp", format!("P = {{- {noise} -}} Q"))
        .with(
            "stuck.csp",
            format!("channel a\nP = a -> P -- {noise}\nassert P [| {{a}} |] STOP :[deadlock free]"),
        )
        .with("g.aut", format!("des (0, 1, 2)\n(0, \"{noise}\", 1)\n"));
    for call in [
        "check bad",
        "check stuck",
        "refine g.aut buffers",
        "explore g.aut",
        "check stuck --format json",
    ] {
        // With colour off, escape sequences would be stripped anyway.
        let mut command = folder.command(call);
        command.env("CLICOLOR_FORCE", "1");
        let ran = finish(command, "");
        let all = ran.out + &ran.err;
        assert!(all.contains("]0;title"), "{call}: {all}");
        assert!(!all.contains("\x1b]") && !all.contains(['\x07', '\u{9b}']), "{call}: {all:?}");
    }
}
