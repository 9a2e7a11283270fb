use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::errors;

const HEADS: &str = "datatype Msg = Ack | Data.Int.Bool | Wrap.Msg \n\
                     channel done \nchannel n : Int \nchannel link : Int.Msg \nchannel two : Msg.Msg\n";

#[track_caller]
fn accept(text: &str) {
    super::accept(&format!("{text}\n{HEADS}"));
}

#[track_caller]
fn reject(text: &str, error: &str) {
    super::reject(&format!("{text}\n{HEADS}"), error);
}

#[test]
fn brackets_do_not_matter() {
    accept("S = {link.1.Data.2.true, link.(1.Data).(2.true), (link.1).(Data.2.true)}");
}

#[test]
fn a_variable_may_hold_several_fields_or_a_constructor() {
    accept("send(c, v) = c.v -> STOP\nP = send(link, 1.Ack) [] send(link.1.Data, 2.true)");
    accept("f(k, v) = two.k.v\nS = {f(Ack, Ack), f(Wrap, Ack.Ack), f(Data.1, true.Ack)}");
}

#[test]
fn the_last_variable_of_an_input_takes_every_remaining_field() {
    accept("P = link?i?m -> n!i -> two!m!m -> link?both -> link!both -> P");
    reject("P = link?both -> n!both -> P", "1:18 `n!both` has too many fields [4:9]");
}

#[test]
fn patterns_open_up_constructors() {
    accept("f(link._.Data.i.b) = b and i > 0\nf(_) = false\nx = f(done)");
    reject(
        "f(Data.i.b) = i\nx = not f(Ack)",
        "2:9 expected `Bool`, but `f(Ack)` has type `Int` [3:27]",
    );
}

#[test]
fn the_usual_slips_get_plain_messages() {
    reject(
        "P = link.1 -> P",
        "1:5 `link.1` lacks a field of type `Msg` [5:9]; \
         give each field with `!value`, or input it with `?x`",
    );
    reject("P = done.1 -> P", "1:5 `done.1` has too many fields [3:9]");
    reject("P = link.1.true -> P", "1:12 expected a field of type `Msg`, found `Bool` [2:10]");
    reject(
        "P = STOP \\ {n}",
        "1:13 `n` lacks a field of type `Int` [4:9]; \
         `{| c |}` is the set of all the events of a channel `c`",
    );
    reject(
        "P = STOP \\ n",
        "1:12 expected `{Event}`, but `n` is an event that lacks a field of type `Int` [4:9]; \
         `{| c |}` is the set of all the events of a channel `c`",
    );
    reject(
        "P = STOP \\ S\nS = {n}",
        "1:12 expected `{Event}`, but `S` holds an event that lacks a field of type `Int` [5:9]; \
         `{| c |}` is the set of all the events of a channel `c`",
    );
}

#[test]
fn an_undecided_dot_is_checked_at_each_use() {
    reject(
        "P(x, y) = two.x.y -> STOP\nQ = P(Ack, Ack)\nR = P(Ack, 1)",
        "3:5 the fields that `P` joins with dots do not fit here [4:10] [3:12]",
    );
}

#[test]
fn an_undecided_dot_is_checked_once_more_is_known() {
    reject(
        "P(x, y) = two.x.y -> (x == Ack and y > 0) & STOP",
        "1:11 the fields of `two.x.y` have the wrong types [2:10] [1:40]",
    );
}

#[test]
fn the_sides_of_a_renaming_need_the_same_fields() {
    accept("P = STOP [[link.1 <- two.Ack, done <- n.1]]");
    reject(
        "P = STOP [[n <- link]]",
        "1:17 expected an event that lacks a field of type `Int`, \
         but `link` is an event that lacks 2 fields, of types `Int.Msg` [1:12]; \
         both sides of a pair must need the same fields",
    );
}

#[test]
fn a_field_has_a_definite_type() {
    accept("channel c : Pair.(Bool, Msg)\nnametype Pair = Int.Int\nP = c.1.2.(true, Ack) -> P");
    reject(
        "channel c : {}",
        "1:13 the type of this field of `c` is ambiguous; \
         give the set a name and an annotation, such as `S :: {Int}`",
    );
}

/// Each value with the type that it gives, and the fields that it needs.
const VALUES: [(&str, &str, &[&str]); 9] = [
    ("done", "Event", &[]),
    ("n", "Event", &["Int"]),
    ("link", "Event", &["Int", "Msg"]),
    ("two", "Event", &["Msg", "Msg"]),
    ("Ack", "Msg", &[]),
    ("Data", "Msg", &["Int", "Bool"]),
    ("Wrap", "Msg", &["Msg"]),
    ("1", "Int", &[]),
    ("true", "Bool", &[]),
];

/// The naive twin of the solver: reads a word of known values from left to right.
fn is_event(word: &[usize]) -> bool {
    let mut needs = vec!["Event"];
    word.iter().all(|&value| {
        let (_, gives, fields) = VALUES[value];
        let fits = needs.pop() == Some(gives);
        needs.extend(fields.iter().rev());
        fits
    }) && needs.is_empty()
}

/// An event made by `choices`, cut short if they run out.
fn event(choices: &[usize]) -> Vec<usize> {
    let mut needs = vec!["Event"];
    let pick = |choice: &usize| {
        let need = needs.pop()?;
        let fitting: Vec<usize> = (0..VALUES.len()).filter(|&at| VALUES[at].1 == need).collect();
        let value = fitting[choice % fitting.len()];
        needs.extend(VALUES[value].2.iter().rev());
        Some(value)
    };
    choices.iter().map_while(pick).collect()
}

proptest! {
    #![proptest_config(Config {
        cases: 2000, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Config::default()
    })]

    #[test]
    fn passing_parts_of_an_event_as_arguments_keeps_the_verdict(
        choices in prop::collection::vec(0..12usize, 1..12),
        slip in prop::option::of((0..12usize, 0..VALUES.len())),
        roles in prop::collection::vec(0..3u8, 12),
    ) {
        let mut word = event(&choices);
        if let Some((at, value)) = slip {
            let at = at % word.len();
            word[at] = value;
        }
        // A value stays in the body, starts an argument, or joins the argument before it.
        let (mut body, mut arguments) = (Vec::<String>::new(), Vec::<String>::new());
        let mut in_argument = false;
        for (&value, &role) in word.iter().zip(&roles) {
            let text = VALUES[value].0;
            match (role, arguments.last_mut()) {
                (0, _) => body.push(text.into()),
                (1, Some(last)) if in_argument => *last += &format!(".{text}"),
                _ => {
                    body.push(format!("x{}", arguments.len()));
                    arguments.push(text.into());
                }
            }
            in_argument = role != 0;
        }
        let parameters: Vec<String> = (0..arguments.len()).map(|at| format!("x{at}")).collect();
        let (parameters, body, arguments) = (parameters.join(", "), body.join("."), arguments.join(", "));
        let text = format!("P({parameters}) = {body} -> STOP\nQ = P({arguments})\n{HEADS}");
        prop_assert_eq!(errors(&text).is_empty(), is_event(&word), "{}\n{:?}", text, errors(&text));
    }
}

#[test]
fn an_unknown_channel_takes_one_type_of_first_field() {
    let script =
        |second| format!("both(c, m, n) = ({{| c |}}, c.m, c.n)\nuse(c) = both(c, 0, {second})");
    assert_eq!(super::errors(&script("1")), [""; 0]);
    assert_eq!(super::errors(&script("false")).len(), 1);
}
