use std::collections::BTreeSet;

use proptest::prelude::*;

use super::*;
use crate::index::Index;
use crate::lts::testing::{graph, graphs, seeded};

/// Text made of up to `most` of these pieces.
fn text_of(pieces: &'static [&str], most: usize) -> impl Strategy<Value = String> {
    proptest::collection::vec(proptest::sample::select(pieces), 0..=most).prop_map(|p| p.concat())
}

const IN_LABELS: &[&str] = &["a", "\"", "\\", ",", "(", ")", " ", "\r", "✓", "1", "c.\"a\\\"b\""];
const IN_FILES: &[&str] =
    &["des", "(", ")", ",", "\"", "0", "1", "é", "\u{2003}", "\u{feff}", "\n", "(0,", ",1)", "i"];

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn what_is_written_reads_back(
        lts in graphs(6),
        names in proptest::array::uniform3(text_of(IN_LABELS, 4)),
    ) {
        let name = |label: Label| names[usize::from(label.0 > 7) + usize::from(label.0 > 900)].clone();
        let mut out = Vec::new();
        write_aut(&lts, &[], name, &mut out).unwrap();
        let aut = read_aut(str::from_utf8(&out).unwrap(), &[]).unwrap();
        prop_assert_eq!(aut.lts.state_count(), lts.state_count());
        for (state, &number) in aut.numbers.iter() {
            let read = aut.lts.row(state).iter().map(|edge| {
                (aut.names[edge.label.index()].clone(), aut.numbers[edge.target])
            });
            let written = lts.row(State(number as u32)).iter().map(|&Edge { label, target }| {
                (if label == Label::TAU { "tau".into() } else { name(label) }, target.0.into())
            });
            prop_assert_eq!(BTreeSet::from_iter(read), BTreeSet::from_iter(written));
        }
    }

    #[test]
    fn every_error_is_a_slice_of_the_text(has_header: bool, rest in text_of(IN_FILES, 10)) {
        let text = if has_header { format!("des (0,1,2)\n{rest}") } else { rest };
        if let Err(error) = read_aut(&text, &[]) {
            prop_assert!(text.get(error.range).is_some());
        }
    }
}

#[test]
fn i_is_an_event_beside_tau_and_is_doubted_in_quotes() {
    let read = |first: &str, second: &str| {
        let aut = read_aut(&format!("des (0,2,3)\n(0,{first},1)\n(2,{second},0)"), &[]).unwrap();
        (aut.lts.has_taus(), aut.doubtful)
    };
    assert_eq!(read("\"i\"", "\"tau\""), (false, None));
    assert_eq!(read("i", "tau"), (false, None));
    assert_eq!(read("i", "a"), (true, None));
    assert_eq!(read("\"i\"", "a"), (true, Some(15..18)));
}

#[test]
fn reads_both_dialects_and_keeps_what_is_reachable() {
    let text = "\u{feff}\r\ndes ( 7, 7, 1000000000000 )    \r\n\r\n(3, i, 7)\n(5,\"lost\",7)\n\
                (7,\"send(1, (2))\",999999999999)\n ( 7 , G !\"a,b\" , 3 ) \n(3,\"i\",3)\n\
                (999999999999,i,3)\n(999999999999,\"i\",3)";
    let aut = read_aut(text, &[]).unwrap();
    assert_eq!(aut.names, ["tau", "send(1, (2))", "G !\"a,b\""]);
    assert_eq!(aut.numbers.values(), [7, 999_999_999_999, 3]);
    assert_eq!(aut.lts, graph([(0, 1, 1), (0, 2, 2), (1, 0, 2), (2, 0, 0), (2, 0, 2)]));
}

#[test]
fn a_label_is_its_words_in_each_dialect() {
    use label::Action;
    use label::Dialect::{Cadp, Cspm, Mcrl2};
    for (text, dialect, words) in [
        ("c", Mcrl2, "c"),
        ("c(1, true)", Mcrl2, "c 1 true"),
        ("c(f(g(-1)),x')", Mcrl2, "c f g -1 x'"),
        ("GET_1", Cadp, "GET_1"),
        ("C !+1 !PAIR (A, 2)", Cadp, "C 1 PAIR A 2"),
        ("c.1.true", Cspm, "c 1 true"),
    ] {
        let words = words.split(' ').collect();
        assert_eq!(Action::parse(text), Some(Action { dialect, words }));
    }
    for text in ["", "1", "c(", "c()", "c(1))", "c(1)x", "c(1)(2)", "a,b", "a|b", "c([1])", "C !"] {
        assert_eq!(Action::parse(text), None, "{text}");
    }
}

#[test]
fn only_a_multi_action_is_put_in_order() {
    assert_eq!(label::canonical("b(x || y) | a|b(1)"), "a|b(1)|b(x || y)");
    for text in ["z.\"b|a\"", "z.'|'", "z.(| 1 => 2 |)", "z(b|a)", "z||a"] {
        assert_eq!(label::canonical(text), text);
    }
}

#[test]
fn errors_point_at_the_fault() {
    for (marked, message) in [
        ("«»", "expected a header"),
        ("\n«(0,a,1)»", "expected a header"),
        ("«des (0,1)»", "expected a header"),
        ("des (0,«1,2»,3)", "expected a number"),
        ("des («0 1/2 1»,0,2)", "probabilistic"),
        ("des (0,1,2)\n(0,a,«0 1/3 1»)", "probabilistic"),
        ("des (0,1,2)\n(0,«\"A !1; prob 0.25\"»,1)", "probabilistic"),
        ("des (0,1,2)\n(0,a,«0 1»)", "expected a number"),
        ("des (0,0,«99999999999999999999»)", "too large"),
        ("des («0»,0,0)", "no state 0"),
        ("des (0,«1000000000000»,1)", "at most"),
        ("des (0,«2»,2)\n(0,a,1)", "as 2, but the file has 1"),
        ("des (0,«0»,2)\n(0,a,1)", "as 0, but the file has 1"),
        ("des (0,1,2)\n(0,é,«2»)", "no state 2"),
        ("des (0,1,2)\n(«-1»,a,1)", "expected a number"),
        ("des (0,1,2)\n(0,«\"é»,1)", "does not end with a quote"),
        ("des (0,1,2)\n(0,«\"»,1)", "does not end with a quote"),
        ("des (0,1,2)\n(0,«»,1)", "expected a label"),
        ("des (0,1,2)\n «(0,a,1»", "expected a transition"),
    ] {
        let mut text = marked.replace(['«', '»'], "");
        let error = read_aut(&text, &[]).unwrap_err();
        text.insert(error.range.end, '»');
        text.insert(error.range.start, '«');
        assert_eq!(text, marked);
        assert!(error.message.contains(message), "{marked}: {error}");
    }
}

#[test]
fn writes_nothing_if_a_label_would_not_read_back() {
    let lts = graph([(0, 0, 1), (1, 5, 0)]);
    let mut out = Vec::new();
    let mut write = |name: &str| write_aut(&lts, &[], |_| name.into(), &mut out);
    assert!(matches!(write("tau"), Err(WriteAutError::ReadsAsTau(name)) if name == "tau"));
    assert!(matches!(write("a\nb"), Err(WriteAutError::LineBreak(_))));
    write("i").unwrap();
    let without_tau = write_aut(&graph([(0, 5, 0)]), &[], |_| "i".into(), &mut out);
    assert!(matches!(without_tau, Err(WriteAutError::ReadsAsTau(name)) if name == "i"));
    assert_eq!(out, b"des (0,2,2)\n(0,\"tau\",1)\n(1,\"i\",0)\n");
}
