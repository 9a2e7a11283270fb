mod sets;

use std::collections::BTreeSet;

use proptest::prelude::*;

use crate::testing::seeded;
use crate::{Checker, Script};

const DECLARATIONS: &str = "
datatype Tree = Leaf.{0..1} | Node.Tree.Tree
datatype Colour = Red | Grey.{0..2}
subtype Dim = Grey.{0, 1}
nametype Pair = {0..1}.Bool
channel c : Pair.Colour
channel narrow : {Grey.1, Red}
channel wide : Int
external mtransclose, transpose, relational_image
";

fn evaluate(definitions: &str, expression: &str) -> Result<String, String> {
    let script = Script::from_text("test.csp", &format!("{DECLARATIONS}{definitions}")).unwrap();
    Checker::new().evaluate(&script, expression).map_err(|error| format!("{error:#}"))
}

#[track_caller]
fn values(definitions: &str, cases: &[(&str, &str)]) {
    for (expression, value) in cases {
        assert_eq!(evaluate(definitions, expression).as_deref(), Ok(*value), "{expression}");
    }
}

#[track_caller]
fn errors(definitions: &str, cases: &[(&str, &str)]) {
    for (expression, message) in cases {
        let found = evaluate(definitions, expression).unwrap_err();
        assert!(found.contains(message), "{expression}: {found}");
    }
}

#[test]
fn division_rounds_down_and_a_remainder_has_the_divisors_sign() {
    values("", &[("((-7)/2, 7/(-2), -7/2, (-7)%3, 7%(-3), (-6)%3)", "(-4, -4, -3, 2, -2, 0)")]);
    errors("", &[("1 / 0", "divided by zero"), ("1 % 0", "divided by zero")]);
}

#[test]
fn overflow_is_an_error() {
    let least = "Least = -9223372036854775807 - 1";
    errors(
        least,
        &[
            ("9223372036854775807 + 1", "overflows"),
            ("Least / (-1)", "overflows"),
            ("-Least", "overflows"),
        ],
    );
    values(least, &[("Least % (-1)", "0")]);
}

#[test]
fn what_is_not_needed_is_not_evaluated() {
    values(
        "first(x, _) = x\nones = <1> ^ ones\n(p, q) = (1, 1 / 0)
        sieve(<n> ^ rest) = <n> ^ sieve(<m | m <- rest, m % n != 0>)
        nth(n, s) = if n == 0 then head(s) else nth(n - 1, tail(s))",
        &[
            ("first(1, 1 / 0)", "1"),
            ("false and 1 / 0 == 0", "false"),
            ("p", "1"),
            ("nth(5, ones)", "1"),
            ("nth(20, sieve(<2..>))", "73"),
            ("<1..> == <>", "false"),
            ("#<1 / 0, 2>", "2"),
            ("head(concat(<<x..> | x <- <3..>>))", "3"),
        ],
    );
}

#[test]
fn local_definitions_capture_and_recurse() {
    values(
        "f(n) = let k = n + 1
                    even(0) = k
                    even(m) = odd(m - 1)
                    odd(m) = let j = k + n within if m == 0 then j else even(m - 1)
                within (even(4), even(3))
        add(x)()(y) = x + y
        fibs(a) = let s = <a, 1> ^ sums(s) within s
        sums(<x> ^ rest) = <x + head(rest)> ^ sums(rest)
        drop(n, s) = if n == 0 then s else drop(n - 1, tail(s))",
        &[
            ("f(10)", "(11, 21)"),
            ("add(1)()(2)", "3"),
            ("head(drop(80, fibs(0)))", "23416728348467685"),
            ("<g(1) | g <- <\\ x @ x + n | n <- <10, 20>>>", "<11, 21>"),
            ("let (a, <b> ^ _) = (1, <2, 3>) within a + b", "3"),
        ],
    );
}

#[test]
fn patterns_take_fields_and_the_ends_of_sequences() {
    values(
        "ends(<x> ^ m ^ <y>) = (x, m, y)\nends(_) = (0, <>, 0)
        split(Node.Leaf.x.rest) = (x, rest)
        only({x}) = x\nonly(_) = -1",
        &[
            ("(ends(<1, 2, 3, 4>), ends(<1>))", "((1, <2, 3>, 4), (0, <>, 0))"),
            ("split(Node.(Leaf.1).(Leaf.0))", "(1, Leaf.0)"),
            ("{x | c.0.true.x <- {| c |}}", "{Red, Grey.0, Grey.1, Grey.2}"),
            ("(only({4}), only({}), only({0..}))", "(4, -1, -1)"),
        ],
    );
    errors("f(0) = 0", &[("f(1 + 1)", "no clause of `f` matches `f(2)`")]);
}

#[test]
fn fields_are_checked_as_they_complete() {
    values(
        "",
        &[
            ("(c.(1.true).(Grey.2)) == (c.1.true.Grey.2)", "true"),
            ("extensions(narrow.Grey)", "{1}"),
            ("card({| c.0, narrow |})", "10"),
            ("Dim", "{Grey.0, Grey.1}"),
            ("member(Node.Leaf.0.Leaf.1, Tree)", "true"),
        ],
    );
    errors(
        "datatype Odd = Part.{x.y | x <- {0..1}, y <- {0..1}, x != y}",
        &[
            ("c.2", "the value 2 is out of range: field 1 of channel `c` carries {0..1}"),
            ("narrow.Grey.0", "the value Grey.0 is out of range"),
            ("Part.0.1", "not rectangular"),
        ],
    );
}

#[test]
fn orderings_are_subset_prefix_and_lexicographic() {
    values(
        "",
        &[(
            "({1} < {1, 2}, {1} <= {2}, (<1>) < (<1, 0>), (<0>) <= (<1>), (1, 9) < (2, 0))",
            "(true, false, true, false, true)",
        )],
    );
}

#[test]
fn large_and_infinite_sets_answer_without_being_listed() {
    values(
        "",
        &[
            ("card(Set({0..60}))", "2305843009213693952"),
            ("diff({1..}, {1}) == {2..}", "true"),
            ("member(<true, false>, Seq(Bool))", "true"),
            ("member(wide.5, diff(Events, {| c |}))", "true"),
            ("card(diff(Events, {| wide |}))", "18"),
            ("card({{0..}, {1..}, {0..}})", "2"),
        ],
    );
    errors(
        "",
        &[
            ("card(Int)", "is infinite"),
            ("card(Tree)", "is infinite"),
            ("card(Set({0..70}))", "overflows"),
            ("{s | s <- Set({0..60})}", "more than 16777216 members"),
            ("#<0..>", "more than 16777216 members"),
        ],
    );
}

#[test]
fn maps_strings_and_relations_print_in_cspm() {
    values(
        "m = (| 2 => 'b', 1 => 'a' |)",
        &[
            ("mapUpdate(mapDelete(m, 1), 2, '\\n')", "(| 2 => '\\n' |)"),
            ("mapUpdateMultiple(m, <(3, 'x'), (3, 'y')>)", "(| 1 => 'a', 2 => 'b', 3 => 'y' |)"),
            ("show(c.0) ^ \"\\\"\"", "\"c.0\\\"\""),
            ("card(Map({0, 1}, Bool))", "9"),
            ("mtransclose({(3, 2), (2, 1), (7, 8)}, {1, 3, 8})", "{(1, 3)}"),
            ("relational_image(transpose({(0, 1), (2, 1)}))(1)", "{0, 2}"),
        ],
    );
    errors("", &[("error(\"no\" ^ show(1))", "no1"), ("mapLookup((| 1 => 1 |), 2)", "no key 2")]);
}

#[test]
fn deep_recursion_works_and_endless_recursion_is_refused() {
    let definitions = "sum(n) = if n == 0 then 0 else n + sum(n - 1)
        down(n) = if n == 0 then <> else <n> ^ down(n - 1)
        nest(n) = if n == 0 then Leaf.0 else Node.(Leaf.1).nest(n - 1)
        lazy(n, s) = if n == 0 then s else lazy(n - 1, s + card({n}))
        f(x) = f(x + 1)\nx = x + 1";
    values(
        definitions,
        &[
            ("sum(100000)", "5000050000"),
            ("#down(100000)", "100000"),
            ("member(nest(100000), Tree)", "true"),
            ("lazy(100000, 0)", "100000"),
        ],
    );
    errors(definitions, &[("f(0)", "calls deep"), ("x", "in terms of itself")]);
}

/// An expression over ranges too large to list at once, with the set that it denotes.
fn set_expression() -> impl Strategy<Value = (String, BTreeSet<i64>)> {
    let point = prop::sample::select(&[0i64, 1, 2, 4999, 5000, 5001, 9999, 10000][..]);
    let range = (point.clone(), point.clone())
        .prop_map(|(a, b)| (format!("{{{a}..{b}}}"), (a..=b).collect()));
    let listed =
        (point.clone(), point).prop_map(|(a, b)| (format!("{{{a}, {b}}}"), BTreeSet::from([a, b])));
    prop_oneof![2 => range, 1 => listed].prop_recursive(4, 12, 2, |inner| {
        (0..3, inner.clone(), inner).prop_map(|(op, (left, a), (right, b))| match op {
            0 => (format!("union({left}, {right})"), &a | &b),
            1 => (format!("inter({left}, {right})"), &a & &b),
            _ => (format!("diff({left}, {right})"), &a - &b),
        })
    })
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn unlisted_sets_agree_with_listed_ones((text, members) in set_expression()) {
        let expected = Ok(format!("({}, {})", members.len(), members.contains(&5000)));
        prop_assert_eq!(&evaluate(&format!("S = {text}"), "(card(S), member(5000, S))"), &expected);
        // The same over events, which have no ranges to fall back on.
        let events = text.replace('{', "E({").replace('}', "})");
        let definitions = format!("channel e : {{0..10000}}.{{0}}\nE(X) = {{| e.x | x <- X |}}\nS = {events}");
        prop_assert_eq!(&evaluate(&definitions, "(card(S), member(e.5000.0, S))"), &expected);
    }
}
