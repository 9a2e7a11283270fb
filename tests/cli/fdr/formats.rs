//! The text, YAML and XML, and the fields that are not a counterexample's.

use insta::assert_snapshot;
use quick_xml::events::Event;
use serde_json::{Value, json};

use super::frames;
use crate::support::{Folder, column, run};

#[test]
fn text_is_laid_out_as_fdr_s() {
    let script = "channel a, b\nP = a -> b -> P\nQ = a -> STOP\nprint 6 *\n  7\n\
                  assert P [T= Q\nassert STOP [T= P \\ {a}\nassert P [F= Q\n\
                  assert P [| {a} |] Q :[deadlock free]\nassert (a -> P) \\ {b} :[divergence free]\n\
                  assert P \\ {a, b} :[divergence free]";
    let ran = Folder::new().with("m.csp", script).run("fdr m.csp --divide --reveal-taus").ends(0);
    let steady = |line: &str| match line.split_once("Visited ") {
        Some(_) => line.trim_end_matches(|last: char| last.is_ascii_digit()).to_owned() + "N\n",
        None => format!("{line}\n"),
    };
    assert_snapshot!("text", String::from_iter(ran.out.lines().map(steady)));
}

#[test]
fn colour_reaches_a_pipe_only_when_it_is_asked_for() {
    let is_coloured = |flags| run(&format!("fdr buffers.csp {flags}")).out.contains('\x1b');
    assert_eq!(["", "-f plain", "-f colour"].map(is_coloured), [false, false, true]);
}

#[test]
fn an_assertion_comes_back_in_fdr_s_spelling() {
    let pairs = [
        ("P :[livelock free]", "P :[divergence free]"),
        ("P:[ deadlock-free[F] ]", "P :[deadlock free [F]]"),
        ("not P[T={- why -}P", "not P [T= P"),
        ("P :[has trace [T]]: <a,a>", "P :[has trace [T]] <a, a>"),
        ("P :[has trace]:<a>", "P :[has trace]: <a>"),
        ("livelock(\"a,b :[x-y]\" ,-1) [F= P", "livelock(\"a,b :[x-y]\", -1) [F= P"),
        ("P [T= P :[tau priority]: {a}", "P [T= P :[tau priority]: {a}"),
    ];
    let assertions = String::from_iter(pairs.map(|(written, _)| format!("assert {written}\n")));
    let script = format!("channel a\nP = a -> P\nlivelock(_, _) = P\n{assertions}");
    let document = Folder::new().feed("fdr - -f json", &script).json();
    assert_eq!(column(&document, "assertion_string"), json!(pairs.map(|pair| pair.1)));
}

#[test]
fn a_print_has_a_frame_and_an_extent() {
    let ran = Folder::new().with("p.csp", "print 1+1\n print 1/0").run("fdr p.csp -f framed_json");
    let prints =
        Vec::from_iter(frames(&ran).iter().map(|it| it["print_statement_results"].clone()));
    let sum =
        json!({"print_statement": "1+1", "location": "p.csp:1:1-10", "result": "2", "errors": []});
    assert_eq!(prints[0], json!([sum]));
    assert_eq!((ran.status, prints[1][0].get("result")), (0, None));
    assert!(prints[1][0]["errors"][0].as_str().unwrap().contains("zero"));
}

/// Events and values that a careless writer would turn into truths, numbers or markup.
const AWKWARD: &str = "channel on, null_\nchannel c : {\"</a> & 'b': #\"}
print 10
print true
print \"\u{1b}[2J \u{85} \u{2028} \u{ffff}\"
assert STOP [T= (on -> c?x -> STOP) \\ {on}";

#[test]
fn yaml_holds_what_json_does() {
    let folder = Folder::new().with("no", AWKWARD);
    let call =
        |format| folder.run(&format!("fdr no faults.csp -d --reveal-taus -f {format}")).ends(0);
    let yaml = call("yaml").out;
    assert_eq!(serde_saphyr::from_multiple::<Value>(&yaml).unwrap(), frames(&call("json")));
    // YAML 1.1 reads these as truths unless they are quoted.
    assert!(yaml.contains(": 'on'") && yaml.contains("file_name: 'no'"), "{yaml}");
}

/// The text of each element that has some, by its path.
fn texts(xml: &str) -> Vec<(String, String)> {
    let (mut reader, mut path, mut texts) =
        (quick_xml::Reader::from_str(xml), Vec::new(), Vec::new());
    let mut start = 0;
    loop {
        let before = reader.buffer_position() as usize;
        match reader.read_event().unwrap() {
            Event::Start(_) => {
                start = reader.buffer_position() as usize;
                path.push(&xml[before + 1..start - 1]);
            }
            Event::End(_) => {
                if !xml[start..before].contains('<') {
                    let text = quick_xml::escape::unescape(&xml[start..before]).unwrap();
                    texts.push((path.join("/"), text.into_owned()));
                }
                path.pop();
            }
            Event::Eof => return texts,
            _ => {}
        }
    }
}

#[test]
fn xml_is_well_formed_whatever_the_script_holds() {
    let xml = Folder::new().with("m.csp", AWKWARD).run("fdr m.csp --format xml").ends(0).out;
    assert!(!xml.trim_end().contains(|it: char| it.is_control() || it == '\u{ffff}'));
    let texts = texts(&xml);
    for (path, text) in [
        ("file/file_name", "m.csp"),
        ("file/errors", ""),
        ("file/event_map/i_3", "c.\"</a> & 'b': #\""),
        ("file/print_statement_results/item/result", "true"),
        ("file/results/item/result", "0"),
        ("file/results/item/counterexamples/item/implementation_behaviour/trace/item", "1"),
    ] {
        assert!(texts.contains(&(path.to_owned(), text.to_owned())), "{path} in {xml}");
    }
}
