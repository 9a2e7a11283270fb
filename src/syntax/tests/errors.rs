use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::errors;
use crate::syntax::token::Kind;
use crate::syntax::{limits, parse_text};

/// Holds each script to exactly one error, which starts with `start` and goes on to hold `advice`.
#[track_caller]
fn each_gives(cases: &[(&str, &str, &str)]) {
    for (text, start, advice) in cases {
        let errors = errors(text);
        let fits =
            |error: &String| error.strip_prefix(start).is_some_and(|rest| rest.contains(advice));
        assert!(errors.len() == 1 && fits(&errors[0]), "{text}\n{errors:#?}");
    }
}

#[test]
fn common_slips_get_advice() {
    each_gives(&[
        ("P = a STOP", "1:7 expected an operator or the end of the line, found `STOP`", "is `->`"),
        ("P = c?x [] Q", "1:9 expected `->`, found `[]`", "only before `->`"),
        ("P = a => Q", "1:7 `=>` cannot be used here", "is `->`"),
        ("P = if x = 1 then Q else R", "1:10 `=` cannot be used here", "with `==`"),
        ("P = x = 1 & Q", "1:7 `=` cannot be used here", "with `==`"),
        ("N == 1", "1:3 `==` cannot be used here", "define a name with `=`"),
        ("P = if b then Q\nR = Q", "1:5 this `if` has no `else`", "condition & P"),
        ("P = a ->\nQ = STOP", "2:3 expected an operator or the end of the line", "unfinished"),
        ("P = a -> P\n  b -> P", "2:5 expected `=`, found `->`", "operator missing"),
        ("n = 1\n  - 2", "2:3 expected a declaration, found `-`", "end of the line before"),
        ("P = Q || R", "1:7 expected an operator or the end of the line, found `||`", "P ||| Q"),
        ("P = Q [ ] R", "1:7 `[ ]` cannot be used here", "no space"),
        ("b = x && y", "1:7 `&&` cannot be used here", "with `and`"),
        ("P = [] a -> Q", "1:14 expected `@`, found the end of the input", "replicated"),
        ("assert P [T = Q", "1:10 this is not a refinement operator", "no spaces"),
        ("channel a, within", "1:12 expected a name, found `within`", "keyword"),
        ("_n = 1", "1:2 expected `=`, found `n`", "start with a letter"),
        ("n = _", "1:5 expected an expression, found `_`", "only in patterns"),
        ("n::Int\nn = 1", "2:1 expected `=`, found `n`", "spaces around `::`"),
        ("n =\ninclude \"a.csp\"", "2:9 expected an operator", "line of its own"),
    ]);
}

#[test]
fn longest_match_is_explained_where_it_bites() {
    each_gives(&[
        ("S = {-1..1}\nT = S", "1:5 this comment is never closed", "`{ -1..1}`"),
        ("s = <x | x <- t, x > 2>", "1:22 expected an operator", "`(x > 2)`"),
        ("b = <1>==s", "1:9 expected an expression, found `=`", "`>=` is one symbol"),
        ("b = x<-1", "1:6 expected an operator", "`< -1`"),
    ]);
}

#[test]
fn parallels_and_comparisons_do_not_chain() {
    each_gives(&[
        ("P = Q [|A|] R [|B|] S", "1:15 `[|` cannot follow another operator", "(P [| A |] Q)"),
        ("P = || i:S @ [A] Q [A||B] R", "1:20 `[` cannot follow another operator", "comes first"),
        ("b = x == y == z", "1:12 `==` cannot follow another operator", "with `and`"),
    ]);
}

#[test]
fn an_unclosed_construct_is_shown_with_its_opener() {
    each_gives(&[
        (
            "P = (a -> f(1)\nQ = P",
            "1:5 this `(` has no matching `)`",
            "[2:1 expected `)`, found `Q`]",
        ),
        ("S = {| a }", "1:10 expected `|}`, found `}`", "[1:5 to match this `{|`]"),
        ("P = let Q = R\nassert P [T= P", "1:5 this `let` has no matching `within`", "[2:1"),
        ("module M\nexports\nP = Q", "1:1 this `module` has no matching `endmodule`", "[3:6"),
        ("module M\nP = Q\nendmodule", "3:1 expected `exports`", "even with nothing"),
        ("{- a {- b -}", "1:1 this comment is never closed", "comments nest"),
        ("s = \"ab\nt = 1", "1:5 this string is not closed", "on its line"),
    ]);
}

#[test]
fn a_foreign_character_is_named_with_what_to_type() {
    each_gives(&[
        ("P = a → P", "1:7 `→` (U+2192) is a typographic arrow", "type `->`"),
        ("P = a –> P", "1:7 `–` (U+2013) is an en dash", "type `-`"),
        ("include “a.csp”", "1:9 `“` (U+201C) is a typographic quote", "type `\"`"),
        ("P = Q □ R", "1:7 `□` (U+25A1) is the external choice symbol", "type `[]`"),
        ("café = 1", "1:4 unexpected character `é` (U+00E9)", "ASCII"),
        ("n = \u{1b}", "1:5 unexpected character `\\u{1b}`", "U+001B"),
        ("c = 'ab'", "1:5 expected one character between single quotes", "double quotes"),
        ("s = \"\\q\"", "1:5 unknown escape `\\q`", "`\\n`"),
    ]);
}

#[test]
fn a_declaration_is_refused_where_it_does_not_belong() {
    each_gives(&[
        ("P = let\n channel c\n within Q", "2:2 `channel` is not allowed", "inside `let`"),
        ("P = let Timed { assert b } within Q", "1:17 `assert` is not allowed", "inside `let`"),
        ("module M\nexports\nassert b\nendmodule", "3:1 `assert` is not allowed", "a module"),
        ("Timed {\nprint 1\n}", "2:1 `print` is not allowed", "`Timed` section"),
        ("M::f(x) = 1", "1:1 cannot declare the qualified name", "`M::f`"),
    ]);
}

#[test]
fn an_annotation_must_fit_one_declaration() {
    each_gives(&[
        ("n :: Int\nm = let n = 1 within n", "1:1 `n` has a type annotation", "no definition"),
        ("m = let n :: Int within 1", "1:9 `n` has a type annotation", "no definition"),
        ("n :: Int\nn = 1\nn :: Int", "3:1 `n` has two type annotations", "[1:1"),
        ("a :: Event\nb :: Event\nchannel a, b", "2:1 channels that are declared together", "[1:1"),
        ("f :: a -> b", "1:6 the parameters of a function type need parentheses", "`(a) -> b`"),
        ("f :: Show a => a", "1:6 expected `Eq`, `Ord`", "found `Show`"),
    ]);
}

#[test]
fn malformed_patterns_and_assertions_say_what_was_expected() {
    each_gives(&[
        ("f({a, b}) = 1", "1:5 a set pattern holds", "at most one"),
        ("S = {x | x+1 <- T}", "1:10 expected a pattern before `<-`", "an expression"),
        ("P = [A||B] i:S @ Q", "1:5 expected a process before this operator", "no replicated form"),
        ("assert P :[fair]", "1:12 expected `deadlock free`", "found `fair`"),
        ("assert P :[deterministic [X]]", "1:27 expected a model", "found `X`"),
        ("assert P [T= Q :[quickly]", "1:18 expected `tau priority`", "found `quickly`"),
        ("assert P [T= Q :[tau priority]: A :[tau priority]: B", "1:35 this option", "twice"),
    ]);
}

#[test]
fn each_faulty_declaration_is_reported_once() {
    let text = "a = )\nb = let\nc = ]\nd = 1\nwithin d\nmodule M()\nexports\ne = 1\nendmodule\n\
        module N\nf = *\nexports\nTimed {\ng = {,\n}\nendmodule\nh :: Int\nh = 1 1";
    let errors = errors(text);
    let places: Vec<_> = errors.iter().filter_map(|error| error.split(' ').next()).collect();
    assert_eq!(places, ["1:5", "3:5", "6:10", "11:5", "14:6", "18:7"]);
}

#[test]
fn the_number_of_errors_is_capped() {
    assert_eq!(errors(&"a = )\n".repeat(1000)).len(), limits::ERRORS);
}

fn token_soup() -> impl Strategy<Value = String> {
    let fixed = Kind::FIXED.iter().map(|&(spelling, _)| spelling);
    let others = ["\n", "\nx = ", "1", "'c'", "\"", "'", "{-", "-}", "é", "print"];
    let pieces: Vec<_> = fixed.chain(others).chain([" x ", " "].repeat(20)).collect();
    prop::collection::vec(prop::sample::select(pieces), 0..30).prop_map(|soup| soup.concat())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 5000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_error_has_a_place_in_the_text(soup in token_soup()) {
        let text = format!("x = {soup}");
        for error in parse_text("test.csp", &text).err().iter().flat_map(|all| &all.diagnostics) {
            let span = error.span.unwrap();
            prop_assert!(text.get(span.start as usize..span.end as usize).is_some());
        }
    }
}
