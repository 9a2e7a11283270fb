use super::script;
use crate::syntax::decl::DeclKind;
use crate::syntax::{Script, parse_text};

#[test]
fn a_line_continues_after_or_before_an_operator() {
    assert_eq!(
        script("P =\na ->\nQ\n[] R\n\\ A\ny = 1 -\n2"),
        "P = (((a -> Q) [] R) \\ A)\ny = (1 Subtract 2)"
    );
    assert_eq!(
        script("y = if a\nthen 1\nelse\n2\ndatatype T = A\n| B"),
        "y = If(a, 1, 2)\ndatatype T = A[] | B[]"
    );
}

#[test]
fn a_line_that_starts_with_a_bracket_is_a_new_declaration() {
    assert_eq!(
        script("y = f\n  (a, b) = g\n<c> = <1>\n{d} = h"),
        "y = f\n(a, b) = g\n<c> = Sequence(1)\n{d} = h"
    );
    assert_eq!(script("y = (let a = f\n(b, c) = g within a)"), "y = Let(a = f; (b, c) = g in a)");
}

#[test]
fn line_ends_inside_brackets_mean_nothing() {
    assert_eq!(script("y = (f\n(1)\n- 2\n< 3\n)"), "y = ((f(1) Subtract 2) Less 3)");
}

#[test]
fn only_adjacent_clauses_form_one_function() {
    assert_eq!(
        script("f(0)() = 1\nf(n)() = 2\ng(n) = 3\nf(_)() = 4"),
        "f(0)() = 1 | f(n)() = 2\ng(n) = 3\nf(_)() = 4"
    );
}

#[test]
fn patterns_are_flattened() {
    assert_eq!(
        script("f(A.(B.y).z, <a>^(m^<>), w @@ C.u^v, -3, 'c', \"s\", {}, {_}, true) = 0"),
        "f((A.B.y.z), (<a>^m^<>), (w @@ (C.(u^v))), -3, 'c', \"s\", {}, {_}, true) = 0"
    );
}

#[test]
fn channels_and_constructors_have_a_field_for_each_dot() {
    assert_eq!(
        script("channel a, b\nchannel c : S.{0..1}"),
        "channel a, b []\nchannel c [S, Set(0..1)]"
    );
    assert_eq!(
        script("datatype T = A | B.S.f(1)\nsubtype U = M::B.S\nnametype V = S.S"),
        "datatype T = A[] | B[S, f(1)]\nsubtype U = M::B[S]\nnametype V = (S.S)"
    );
}

#[test]
fn annotations_have_constraints_and_every_form_of_type() {
    for (written, read) in [
        ("(Eq a, Set b) => (a, {b}) -> () -> <a>", "[Eq a, Set b] Fn(a, {b}; Fn(; <a>))"),
        ("Ord a => a.Int => (M::T) =>* Event", "[Ord a] ((a.Int) => (M::T =>* Event))"),
        ("(| k => (a, b) |)", "[] Map(k, (a, b))"),
        ("Set", "[] Set"),
    ] {
        assert_eq!(
            script(&format!("f, g :: {written}\nf = 0\n(g, _) = 0")),
            format!("f, g :: {read}\nf = 0\n(g, _) = 0")
        );
    }
}

#[test]
fn modules_and_timed_sections_nest() {
    assert_eq!(
        script(
            "module M(n)\nexternal chase\nexports\nmodule N\nexports\nTimed(f) { P = Q }\nendmodule\nendmodule"
        ),
        "module M(n) {external chase} {module N() {} {Timed(f) {P = Q}}}"
    );
    assert_eq!(
        script("instance I = M(1)\ninstance J = I::N"),
        "instance I = M(1)\ninstance J = I::N()"
    );
    assert_eq!(
        script("P = let transparent normal\nTimed { Q = R\n(a, b) = c } within Q"),
        "P = Let(transparent normal; Timed() {Q = R; (a, b) = c} in Q)"
    );
}

#[test]
fn print_and_include_are_also_ordinary_names() {
    assert_eq!(
        script("print (1) + 2\nprint(y) = y\ninclude = print -> STOP\nprint -1"),
        "print (1 Add 2)\nprint(y) = y\ninclude = (print -> STOP)\nprint (Negate 1)"
    );
}

#[test]
fn every_form_of_assertion_is_read() {
    for (written, read) in [
        ("P [T= Q \\ A", "Refines(P, (Q \\ A)) in Traces"),
        ("not P [F= Q", "not Refines(P, Q) in Failures"),
        ("P\n[FD= Q", "Refines(P, Q) in FailuresDivergences"),
        ("P [V= Q", "Refines(P, Q) in Revivals"),
        ("P [VD= Q", "Refines(P, Q) in RevivalsDivergences"),
        ("P [R= Q", "Refines(P, Q) in RefusalTesting"),
        ("P [RD= Q", "Refines(P, Q) in RefusalTestingDivergences"),
        ("P :[deadlock free [F]]", "DeadlockFree(P) in Failures"),
        ("not P:[ deadlock-free ]", "not DeadlockFree(P)"),
        ("P :[divergence-free]", "DivergenceFree(P)"),
        ("P :[deadlock free [F]]: :[partial order reduce]:", "DeadlockFree(P) in Failures"),
        ("P [T= Q :[symmetry reduce]: T, diff(U, {| Null |})", "Refines(P, Q) in Traces"),
        (
            "P [T= Q :[symmetry reduce]:\n  T, M::U :[partial order reduce]",
            "Refines(P, Q) in Traces",
        ),
        ("P :[livelock free[FD] ]", "DivergenceFree(P) in FailuresDivergences"),
        ("P :[deterministic] :[partial order reduce]", "Deterministic(P)"),
        ("P :[has trace [T]]: <a>", "HasTrace(P, Sequence(a)) in Traces"),
        ("P :[has trace] <>", "HasTrace(P, Sequence())"),
        (
            "P [T= Q :[tau priority over]: A :[partial order reduce [fast]]",
            "Refines(P, Q) in Traces over A",
        ),
        ("P :[deadlock free] :[partial order reduce] :[tau priority]: A", "DeadlockFree(P) over A"),
        ("a < b", "Holds((a Less b))"),
        ("not a or b", "Holds(((Not a) Or b))"),
    ] {
        assert_eq!(script(&format!("assert {written}")), read);
    }
}

#[test]
fn a_declaration_after_a_closing_colon_is_not_taken_for_a_type() {
    for next in ["Q = P", "  Q = P", "  f(x) = P", "  f :: Int\nf = 1"] {
        let script = parse_text("test.csp", &format!("assert P [T= P :[symmetry reduce]:\n{next}"));
        assert_eq!(script.unwrap().declarations.len(), 1 + next.lines().count(), "{next}");
    }
}

#[test]
fn an_assertion_keeps_its_text_on_one_line_without_comments() {
    let script = parse_text("test.csp", "assert not {- a -} P(1,  2) -- b\n  [T= Q -- c").unwrap();
    let DeclKind::Assert(assertion) = &script.declarations[0].kind else { panic!("no assertion") };
    assert_eq!(assertion.text, "not P(1, 2) [T= Q");
    assert_eq!(script.sources.text(assertion.span), "not {- a -} P(1,  2) -- b\n  [T= Q");
}

const _: fn() = || {
    fn crosses_threads<T: Send + Sync + Clone>() {}
    crosses_threads::<Script>();
};
