//! What is true of a set does not depend on its size or on how it is written.
//!
//! The twin is membership, which reads a description as it stands. Sets are built from so few
//! constants that two which differ do so on one of a few probes.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestRunner;

use super::{errors, values};
use crate::limits::Thresholds;
use crate::testing::seeded;
use crate::{Checker, Script};

const DECLARATIONS: &str = "
datatype T = K.Int.Bool | L.{0, 1} | M
datatype Chain = End | Link.Bool.Chain
subtype Zero = K.{0}
subtype High = K.{1..}.{true} | M
subtype Trues = Link.{true}.Chain
nametype Pairs = (Int, Bool)
nametype Corner = ({0..}, {true})
channel c : T
channel narrow : diff(T, High)
channel d : Int.Int
Ints = { -2..4}
Ts = Union({{K.x.y | x <- Ints, y <- Bool}, {L.0, L.1, M}})
Chains(n) = if n == 0 then {End} else union({End}, {Link.x.y | x <- Bool, y <- Chains(n - 1)})
Words(n) = if n == 0 then {<>} else union({<>}, {<x> ^ y | x <- {0..2}, y <- Words(n - 1)})
";

/// The values that tell the sets of one type apart, and the sets that the others are made from.
const TYPES: &[(&str, &[&str])] = &[
    ("Ints", &["Int", "{0..}", "{2..}", "{0..2}", "{1}", "{x | x <- {0..2}}", "{}"]),
    (
        "{(x, y) | x <- Ints, y <- Bool}",
        &["Pairs", "Corner", "{(0, true), (1, false)}", "{(0, y) | y <- Bool}"],
    ),
    (
        "Ts",
        &[
            "T",
            "Zero",
            "High",
            "{| K |}",
            "{| K.0, K.1 |}",
            "{| L, M |}",
            "{K.0.true, M}",
            "{L.0, L.1}",
        ],
    ),
    (
        "Chains(4)",
        &[
            "Chain",
            "Trues",
            "{| Link |}",
            "{| Link.false |}",
            "{End}",
            "{| Link.true.Link |}",
            "Chains(1)",
        ],
    ),
    (
        "Union({{c.x | x <- Ts}, {narrow.x | x <- diff(Ts, High)}, {d.x.y | x <- Ints, y <- Ints}})",
        &[
            "Events",
            "{| c |}",
            "{| c.K |}",
            "{| c.L, c.M, d |}",
            "{| narrow.K.1 |}",
            "{| narrow |}",
            "{| d.0 |}",
            "{d.0.1, narrow.K.1.false}",
        ],
    ),
    (
        "Words(4)",
        &["Seq({0})", "Seq({1})", "Seq({0, 1})", "Seq({0..2})", "Seq({})", "{<>, <0>}", "{<0, 1>}"],
    ),
];

fn described(basic: &'static [&'static str]) -> impl Strategy<Value = String> {
    select(basic).prop_map(String::from).prop_recursive(3, 8, 2, |inner| {
        let operation = select(&["union", "inter", "diff"][..]);
        (operation, inner.clone(), inner)
            .prop_map(|(operation, a, b)| format!("{operation}({a}, {b})"))
    })
}

#[test]
fn equality_inclusion_and_spelling_agree_with_membership() {
    let mut forced = Checker::new();
    Thresholds::FORCINGS.iter().for_each(|force| force(forced.thresholds_mut()));
    let pairs = select(TYPES)
        .prop_flat_map(|(probes, basic)| (Just(probes), described(basic), described(basic)));
    let equal = std::cell::Cell::new(0);
    let run =
        TestRunner::new(seeded(400)).run(&(pairs, any::<bool>()), |((probes, a, b), is_forced)| {
            let text = format!(
                "{DECLARATIONS}A = {a}\nB = {b}\nseen(S) = {{x | x <- {probes}, member(x, S)}}"
            );
            let script = Script::from_text("sets.csp", &text).unwrap();
            let checker = if is_forced { forced.clone() } else { Checker::new() };
            for (claim, twin) in [
                ("A == B", "seen(A) == seen(B)"),
                ("A <= B", "seen(A) <= seen(B)"),
                ("empty(A)", "empty(seen(A))"),
                ("card({A, B}) == 1", "seen(A) == seen(B)"),
                ("show(A) == show(B)", "seen(A) == seen(B)"),
                ("(1.A) == (1.B)", "seen(A) == seen(B)"),
                ("member(<A>, Seq(Set(B)))", "seen(A) <= seen(B)"),
                ("seq({A, B}) == seq({B, A})", "true"),
                ("union(diff(A, B), inter(B, A)) == A", "true"),
            ] {
                match checker.evaluate(&script, claim) {
                    Ok(found) => prop_assert_eq!(
                        &found,
                        &checker.evaluate(&script, twin).unwrap(),
                        "{}",
                        claim
                    ),
                    // Only a union or a difference of two sets of sequences may be beyond it.
                    Err(error) => prop_assert!(
                        probes.starts_with("Words")
                            && error.to_string().contains("cannot be compared"),
                        "{claim}: {error}"
                    ),
                }
            }
            equal.set(
                equal.get()
                    + u32::from(
                        a != b
                            && checker
                                .evaluate(&script, "A == B")
                                .is_ok_and(|found| found == "true"),
                    ),
            );
            Ok(())
        });
    run.unwrap();
    assert!(equal.get() > 10, "{equal:?}");
}

#[test]
fn a_large_set_is_the_same_inside_any_value() {
    values(
        "datatype Box = B.Set(Int)\nRange = {0..5000}\nList = {x | x <- Range}\nPieces = union({0..4999}, {5000})",
        &[
            ("(B.Range) == (B.List) and (B.Pieces) == (B.List)", "true"),
            ("card({B.Range, B.List, B.Pieces, B.{1..5001}})", "2"),
            ("mapLookup((| Range => 1 |), List)", "1"),
            ("elem((B.List, 0), <(B.Range, 0)>)", "true"),
            ("(Range, 0) < (List, 1) and (List, 0) < (Range, 1)", "true"),
        ],
    );
}

#[test]
fn what_cannot_be_decided_is_an_error() {
    let odd = "Odd = diff(Seq({0, 1}), Seq({0}))";
    values(odd, &[("member(<1>, Odd)", "true"), ("member(<1>, Union({Odd, Odd}))", "true")]);
    errors(
        odd,
        &[("member(Odd, {Seq({1})})", "cannot be compared"), ("empty(Odd)", "cannot be compared")],
    );
}

#[test]
fn a_vast_set_is_counted_without_being_listed() {
    values(
        "datatype Light = Off | Lit.{0..255}.{0..255}.{0..255}",
        &[
            ("card(Light)", "16777217"),
            ("card(diff(Light, {| Lit.0 |}))", "16711681"),
            ("diff(Light, {| Lit |})", "{Off}"),
            ("card(Char)", "1112064"),
            ("member('€', diff(Char, {'a'}))", "true"),
        ],
    );
}

#[test]
fn maps_compare_their_values_in_the_values_own_order() {
    values(
        "",
        &[
            ("(| 1 => {2} |) < (| 1 => {1, 2} |)", "true"),
            ("(| 1 => {1} |) <= (| 1 => {2} |)", "false"),
            ("(| 1 => <1> |) <= (| 1 => <2> |)", "false"),
            ("(| 1 => (| 1 => 5 |) |) <= (| 1 => (| 2 => 5 |) |)", "false"),
            ("(| 1 => 1 |) < (| 1 => 1, 2 => 0 |)", "true"),
        ],
    );
}

#[test]
fn the_fields_inside_a_constructor_are_those_that_the_channel_carries() {
    let carriers = ["{K.0.0, K.0.1, L}", "Some", "inter(U, Some)", "diff(U, Rest)", "{| K.0, L |}"];
    for carried in carriers {
        values(
            &format!(
                "datatype U = K.Int.{{0, 1}} | L\nsubtype Some = K.{{0}} | L\nsubtype Rest = K.diff(Int, {{0}})
                channel e : {carried}"
            ),
            &[("extensions(e.K)", "{0.0, 0.1}"), ("card({| e |})", "3")],
        );
    }
}
