//! Each mistake, with the script that following the mends makes of it.

use super::check;
use crate::syntax::{Diagnostic, Mend, parse_text};

const GIVEN: &str = "channel go, halt\nchannel put, get : {0..3}\nchannel pair : {0..1}.Bool\n\
                     datatype Packet = Nothing | Load.{0..3}\nIdle = go -> Idle\n";

fn errors(text: &str) -> Vec<Diagnostic> {
    match parse_text("test.csp", text) {
        Ok(script) => check(&script, &[], &[]).err().unwrap_or_default(),
        Err(rejection) => rejection.diagnostics,
    }
}

/// Applies the first error's mend until the script loads.
#[track_caller]
fn mends(cases: &[(&str, &str)]) {
    for (wrong, right) in cases {
        let mut text = format!("{GIVEN}{wrong}");
        assert!(!errors(&text).is_empty(), "`{wrong}` loads");
        for _ in 0..5 {
            let Some(error) = errors(&text).into_iter().next() else { break };
            let Some(Mend { span, text: new }) = error.mend.as_deref() else {
                panic!("no mend for `{}`: {error:?}", &text[GIVEN.len()..])
            };
            text.replace_range(span.start as usize..span.end as usize, new);
        }
        assert_eq!(&text[GIVEN.len()..], *right);
        assert_eq!(errors(&text), []);
    }
}

#[test]
fn operators_of_other_languages() {
    mends(&[
        ("P = go -> P | halt -> P", "P = go -> P [] halt -> P"),
        ("P(n) = n > 0 & go -> STOP | Idle", "P(n) = n > 0 & go -> STOP [] Idle"),
        ("f(n) = n<1&&n>2", "f(n) = n<1 and n>2"),
        ("f(n) = n < 1 || n == 2", "f(n) = n < 1 or n == 2"),
        ("P(a, b) = (a || b) & Idle", "P(a, b) = (a or b) & Idle"),
        ("f(a, b) = if a | b then 1 else 2", "f(a, b) = if a or b then 1 else 2"),
        ("P(ok) = !ok & go -> STOP", "P(ok) = not ok & go -> STOP"),
        ("f(n) = (!(n <> 1))", "f(n) = (not (n != 1))"),
        ("f(n) = n /= 1", "f(n) = n != 1"),
        ("f(n) = if n = 1 then 1 else 2", "f(n) = if n == 1 then 1 else 2"),
        ("f(n) = if n => 1 then 1 else 2", "f(n) = if n >= 1 then 1 else 2"),
        ("f(n) = if n =< 1 then 1 else 2", "f(n) = if n <= 1 then 1 else 2"),
        ("N == 2", "N = 2"),
        ("P = go => put!1 - > P [ ] Idle", "P = go -> put!1 -> P [] Idle"),
        ("P = [] n in {0..1} @ put.n -> P", "P = [] n : {0..1} @ put.n -> P"),
    ]);
}

#[test]
fn comments_of_other_languages() {
    mends(&[
        ("// idles\nP = Idle // for ever", "-- idles\nP = Idle -- for ever"),
        ("/* two\nlines */\nP = Idle (* too *)", "{- two\nlines -}\nP = Idle {- too -}"),
        ("# idles\nP = Idle # for ever", "-- idles\nP = Idle -- for ever"),
    ]);
}

#[test]
fn what_is_missing_or_left_over() {
    mends(&[
        ("P = go halt -> put?n STOP", "P = go -> halt -> put?n -> STOP"),
        ("P = go -> halt", "P = go -> halt -> STOP"),
        (
            "P(b) = if b then go -> P(b)\nQ = P(true)",
            "P(b) = if b then go -> P(b) else STOP\nQ = P(true)",
        ),
        ("P = go -> (Idle [] STOP\nQ = P", "P = go -> (Idle [] STOP)\nQ = P"),
        ("P = ||| n : {0..1} Idle", "P = ||| n : {0..1} @ Idle"),
        ("channel c;\nP = go ; halt ; P;\nQ = P;", "channel c\nP = go -> halt -> P\nQ = P"),
        ("P = Idle -> go -> P", "P = Idle ; go -> P"),
        ("P = pair -> pair.1 -> P", "P = pair?_?_ -> pair.1?_ -> P"),
    ]);
}

#[test]
fn characters_from_a_word_processor() {
    mends(&[
        ("P = go → P □ halt —> P", "P = go -> P [] halt -> P"),
        ("s = “text”", "s = \"text\""),
        ("f(a, b) = ¬a∧b", "f(a, b) = not a and b"),
        ("assert Idle ⊑ STOP", "assert Idle [T= STOP"),
    ]);
}

#[test]
fn tokens_that_run_together() {
    mends(&[
        ("S = {-1..1}", "S = { -1..1}"),
        ("f(n) = n<-1", "f(n) = n< -1"),
        ("f(s) = <1>==s", "f(s) = <1> ==s"),
    ]);
}

#[test]
fn ranges_and_types() {
    mends(&[
        ("channel c : 1..2", "channel c : {1..2}"),
        ("channel c : Bool.0..card(Bool) - 1", "channel c : Bool.{0..card(Bool) - 1}"),
        ("S = [1..2]\nT = (1..2)\nn = card(-1..2)", "S = {1..2}\nT = {1..2}\nn = card({ -1..2})"),
        ("P = [] n : 0..1 @ Idle", "P = [] n : {0..1} @ Idle"),
        ("channel c : Bool, {0, 1}, Packet", "channel c : Bool.{0, 1}.Packet"),
        ("datatype Side = {Left, Right}", "datatype Side = Left | Right"),
        ("datatype Side = Left, Right, Both", "datatype Side = Left | Right | Both"),
        ("datatype Small = {0..2}", "nametype Small = {0..2}"),
        ("nametype Side = Left | Right", "datatype Side = Left | Right"),
    ]);
}

#[test]
fn assertions() {
    mends(&[
        ("assert Idle [divergence free]", "assert Idle :[divergence free]"),
        ("assert Idle [deterministic]", "assert Idle :[deterministic]"),
        ("assert Idle : [deadlock free [F]]", "assert Idle :[deadlock free [F]]"),
        ("assert Idle :[Livelock_Free]", "assert Idle :[livelock free]"),
        ("assert Idle :[deadlock [F]]", "assert Idle :[deadlock free [F]]"),
        ("assert Idle :[determinstic]", "assert Idle :[deterministic]"),
        ("assert Idle [= STOP", "assert Idle [T= STOP"),
        ("assert Idle [FD STOP", "assert Idle [FD= STOP"),
        ("assert Idle [f = STOP", "assert Idle [F= STOP"),
        ("assert Idle ; SKIP :[terminates]", "assert SKIP [FD= (Idle ; SKIP) \\ Events"),
    ]);
}

#[test]
fn names_that_are_not_declared() {
    mends(&[
        (
            "-- Rings.\nP = ring -> P [] ring -> STOP",
            "channel ring\n-- Rings.\nP = ring -> P [] ring -> STOP",
        ),
        ("P = read -> hlat -> Stop", "channel read\nP = read -> halt -> STOP"),
        (
            "channel lamp : {on, off}\nP = lamp.on -> P",
            "datatype LampValue = on | off\nchannel lamp : {on, off}\nP = lamp.on -> P",
        ),
        ("S = {up}\nchannel c : S", "datatype SValue = up\nS = {up}\nchannel c : S"),
        ("P = normal(Idle)", "transparent normal\nP = normal(Idle)"),
        (
            "module M\nexports\nsize = 1\nendmodule\nn = M::sise",
            "module M\nexports\nsize = 1\nendmodule\nn = M::size",
        ),
        ("P = get?n -> SKIP ; put!n -> P", "P = get?n -> (SKIP ; put!n -> P)"),
        ("P = get?n -> P [] Idle [] put!n -> P", "P = get?n -> (P [] Idle [] put!n -> P)"),
    ]);
}

#[test]
fn sets_and_sequences() {
    mends(&[
        ("P = Idle \\ go", "P = Idle \\ {| go |}"),
        ("P = Idle [| {go, put} |] Idle", "P = Idle [| {| go, put |} |] Idle"),
        ("P(s) = get?n -> P(s ^ n)", "P(s) = get?n -> P(s ^ <n>)"),
        ("f(s) = s + {1}\ng(s) = s - {1}", "f(s) = union(s, {1})\ng(s) = diff(s, {1})"),
        ("f(s) = s + <1>", "f(s) = s ^ <1>"),
        ("P = [] n : <0, 1> @ Idle", "P = [] n : set(<0, 1>) @ Idle"),
    ]);
}

#[test]
fn a_dot_after_an_equation() {
    mends(&[
        ("f(p) = p == Load.0\nb = f(Nothing)", "f(p) = p == (Load.0)\nb = f(Nothing)"),
        ("P(p) = Load.(1 + 1) != p & Idle", "P(p) = (Load.(1 + 1)) != p & Idle"),
        (
            "P(p) = if p == Load.0 or p == Load.1 then Idle else STOP",
            "P(p) = if p == (Load.0) or p == (Load.1) then Idle else STOP",
        ),
    ]);
}

#[test]
fn a_dot_after_an_equation_is_blamed_only_for_its_own_errors() {
    let errors = errors(&format!("{GIVEN}f(p) = p == Load.0\nevent = pair.1.2 == 3\nn = 1 + true"));
    let messages = Vec::from_iter(errors.iter().map(|error| &error.message));
    assert_eq!(messages, ["expected `Int`, but `true` has type `Bool`"]);
}
