use super::script;
use super::show::Show;
use crate::syntax::parse_text;

#[track_caller]
fn reads(text: &str, grouped: &str) {
    assert_eq!(script(&format!("x = {text}")), format!("x = {grouped}"));
}

#[test]
fn each_process_operator_binds_tighter_than_those_before_it() {
    let levels: [&[&str]; 8] = [
        &["|||"],
        &["[|A|]", "[|A|>", "[A||B]"],
        &["|~|"],
        &["[]", "[+A+]"],
        &["/\\", "/+A+\\"],
        &["[>"],
        &[";"],
        &["->", "&"],
    ];
    for (level, operators) in levels.iter().enumerate() {
        for loose in *operators {
            for tight in levels[level + 1..].concat() {
                reads(&format!("P {loose} Q {tight} R"), &format!("(P {loose} (Q {tight} R))"));
                reads(&format!("P {tight} Q {loose} R"), &format!("((P {tight} Q) {loose} R)"));
            }
        }
    }
}

#[test]
fn prefixes_and_guards_group_to_the_right_and_the_rest_to_the_left() {
    reads("a -> b & c -> P", "(a -> (b & (c -> P)))");
    reads("P [] Q [+A+] R", "((P [] Q) [+A+] R)");
    reads("a - b + c", "((a Subtract b) Add c)");
    reads("a / b % c * d", "(((a Divide b) Modulo c) Multiply d)");
}

#[test]
fn dot_is_looser_than_arithmetic_and_logic() {
    reads("c.a+b.d", "(c.(a Add b).d)");
    reads("c.a == b", "(c.(a Equal b))");
    reads("c.a or b and d", "(c.(a Or (b And d)))");
}

#[test]
fn a_unary_operator_takes_all_that_binds_tighter() {
    reads("-a/b + c", "((Negate (a Divide b)) Add c)");
    reads("a * -b * c", "(a Multiply (Negate (b Multiply c)))");
    reads("#s^t * 2", "((Length (s Concat t)) Multiply 2)");
    reads("not a != b and c", "((Not (a NotEqual b)) And c)");
}

#[test]
fn application_and_renaming_bind_tightest_and_repeat() {
    reads("a -> P[[x <- y]]", "(a -> P[[x to y]])");
    reads("f(a)()[[a <- b, c <- d | a <- S]][[ ]]", "f(a)()[[a to b, c to d for a in S]][[]]");
}

#[test]
fn hiding_takes_all_to_its_left_and_only_a_set_to_its_right() {
    reads("P ||| Q \\ A", "((P ||| Q) \\ A)");
    reads("P \\ A ; Q", "((P \\ A) ; Q)");
    reads("P |\\ A [] Q ||| R \\ B", "((((P |\\ A) [] Q) ||| R) \\ B)");
    reads("P \\ A ||| Q [] R", "((P \\ A) ||| (Q [] R))");
    reads("P [|A|] Q \\ B [|C|] R", "(((P [|A|] Q) \\ B) [|C|] R)");
}

#[test]
fn binders_start_any_operand_and_run_to_the_right() {
    reads("P [] [] x:S @ Q ||| R", "(P [] ([] for x in S @ (Q ||| R)))");
    reads("a -> if b then P else Q \\ A", "(a -> If(b, P, (Q \\ A)))");
    reads("1 + let y = 2 within y.z", "(1 Add Let(y = 2 in (y.z)))");
    reads("\\ y, (_, z) @ P \\ A", "(\\ y, (_, z) @ (P \\ A))");
}

#[test]
fn the_body_of_a_replicated_alphabetised_parallel_ends_at_interleaving() {
    reads("|| i:S @ [A] P |~| Q ||| R", "((|| for i in S @ [A] (P |~| Q)) ||| R)");
}

#[test]
fn every_replicated_form_is_read() {
    for operator in ["[]", "|~|", "|||", ";", "[|A|]", "[+A+]"] {
        reads(
            &format!("({operator} i:S, i > 0 @ P)"),
            &format!("({operator} for i in S if (i Greater 0) @ P)"),
        );
    }
    reads("[a <-> b] i <- s @ P", "([a to b] for i in s @ P)");
    reads("P [a <-> b, c.i <-> d | i <- S] Q", "(P [a to b, (c.i) to d for i in S] Q)");
}

#[test]
fn dots_belong_to_the_field_that_they_follow() {
    reads("c.1$u:T?x.y:S!x.y+1?_ -> P", "((c.1)$u:T?(x.y):S!(x.(y Add 1))?_ -> P)");
}

#[test]
fn collections_have_lists_ranges_and_comprehensions() {
    reads(
        "({}, < >, {1..}, <1..>, { -1..n})",
        "Tuple(Set(), Sequence(), Set(1..), Sequence(1..), Set((Negate 1)..n))",
    );
    reads("{y, -y | (y, _) <- S, y}", "Set(y, (Negate y) for (y, _) in S if y)");
    reads("<i..j | i : s>", "Sequence(i..j for i in s)");
    reads("{|c.i, d | i <- S|}", "Productions((c.i), d for i in S)");
    reads("((| |), (| c.1 => 2, 3 => 4 |))", "Tuple(Map(), Map((c.1) to 2, 3 to 4))");
}

#[test]
fn greater_than_closes_a_sequence_unless_a_bracket_intervenes() {
    reads("<<1>> > <>", "(Sequence(Sequence(1)) Greater Sequence())");
    reads("<y | y <- s, (y > 2), y < 9>", "Sequence(y for y in s if (y Greater 2) if (y Less 9))");
    reads(
        "<f(a > b), if a > b then 1 else 2>",
        "Sequence(f((a Greater b)), If((a Greater b), 1, 2))",
    );
}

#[test]
fn names_literals_and_comments_are_told_apart() {
    reads("(notify, if', a_1'', M::N::y, true)", "Tuple(notify, if', a_1'', M::N::y, true)");
    reads(r#"('a', '\'', '\n', "\"--\t{-é\\")"#, r#"Tuple('a', '\'', '\n', "\"--\t{-é\\")"#);
    reads("1 {- a {- nested -} --} + -- to the end {-\n 2", "(1 Add 2)");
}

#[test]
fn a_span_covers_the_parentheses_of_its_operands() {
    let mut script = parse_text("test.csp", "").unwrap();
    let id = script.parse_expression("<expression>", " (a + b) * (c) -- end").unwrap();
    assert_eq!(script.sources.text(script.tree.exprs[id].span), "(a + b) * (c)");
}

#[test]
fn a_lone_expression_joins_the_script_even_after_one_that_failed() {
    let mut script = parse_text("test.csp", "N = 1").unwrap();
    let error = script.parse_expression("<first>", "f(N) 2").unwrap_err();
    let span = error.span.unwrap();
    assert_eq!(error.message, "expected the end of the input, found `2`");
    assert_eq!(
        (script.sources.name(span.file), script.sources.position(span)),
        ("<first>", (1, 6))
    );

    let id = script.parse_expression("<second>", "N\r\n- 1").unwrap();
    assert_eq!(Show(&script.tree).expr(id), "(N Subtract 1)");
    assert_eq!(Show(&script.tree).block(&script.declarations, ""), "N = 1");
}
