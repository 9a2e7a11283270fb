//! What each operator and each kind of assertion means, on examples worked out by hand.

use super::generate::DECLARATIONS;
use super::{holds, outcomes};
use crate::{Checker, Fault, Outcome, Verdict};

/// Each line `P == Q` holds both ways in failures-divergences.
#[track_caller]
fn equal(definitions: &str, equations: &[&str]) {
    let both_ways = |equation: &&str| {
        let (left, right) = equation.split_once(" === ").unwrap();
        format!("assert {left} [FD= {right}\nassert {right} [FD= {left}\n")
    };
    holds(&format!(
        "{DECLARATIONS}{definitions}\n{}",
        equations.iter().map(both_ways).collect::<String>()
    ));
}

fn check(script: &str) -> Outcome {
    outcomes(&Checker::new(), &format!("{DECLARATIONS}{script}")).remove(0)
}

#[track_caller]
fn error(script: &str) -> String {
    let outcome = check(script);
    assert_eq!(outcome.verdict, Verdict::Error);
    outcome.reason.unwrap()
}

#[test]
fn inputs_take_one_field_each_and_the_last_takes_the_rest() {
    equal(
        "datatype T = A.Bool | B\nchannel e : T.{0..1}",
        &[
            "e?x -> e!x -> STOP === [] t : T, n : {0..1} @ e.t.n -> e.t.n -> STOP",
            "e?A.x!1 -> e.A.x.0 -> STOP === [] x : Bool @ e.A.x.1 -> e.A.x.0 -> STOP",
            "e?_?1 -> STOP === e?t!1 -> STOP",
            "e?x.y:{B.0, B.1} -> d.y -> STOP === e.B?y -> d.y -> STOP",
            "d?x:{} -> DIV === STOP",
            "d?7 -> DIV === STOP",
            "e$t:{B, A.true}?n -> STOP === e.B?n -> STOP |~| e.A.true?n -> STOP",
        ],
    );
}

#[test]
fn replicated_operators_over_nothing_are_their_units() {
    equal(
        "",
        &[
            "([] x : {} @ DIV) === STOP",
            "(||| x : {} @ DIV) === SKIP",
            "(|| x : {} @ [{a}] DIV) === SKIP",
            "(; x : <> @ DIV) === SKIP",
            "(; x : <1, 0> @ d.x -> SKIP) === d.1 -> d.0 -> SKIP",
            "([a <-> b] x : <0, 1, 0> @ b -> d.x -> a -> STOP) === b -> d.0 -> d.1 -> d.0 -> a -> STOP",
        ],
    );
    assert!(error("assert (|~| x : {} @ STOP) :[deadlock free]").contains("nothing to choose"));
}

#[test]
fn all_sides_of_a_parallel_terminate_together() {
    equal("", &["(a -> SKIP ||| SKIP) ; b -> STOP === a -> b -> STOP", "SKIP ||| STOP === STOP"]);
    holds("channel a\nassert not SKIP [] a -> STOP [F= SKIP");
}

#[test]
fn priority_holds_back_only_lower_events() {
    equal(
        "All = a -> STOP [] b -> STOP [] c -> STOP",
        &[
            "prioritise(All, <{a}, {b}>) === a -> STOP [] c -> STOP",
            "prioritise(All [> d.0 -> STOP, <{a}, {b}>) === (a -> STOP [] c -> STOP) [> d.0 -> STOP",
            "prioritise(b -> STOP [] SKIP, <{}, {b}>) === SKIP",
            "prioritise(b -> STOP [] c -> STOP, <{a}, {b}, {c}>) === b -> STOP",
            "prioritisepo(a -> STOP [] c -> STOP, {a, b, c}, {(a, b), (b, c)}, {a}) === a -> STOP",
            "prioritisepo(All [> STOP, {a, b}, {}, {a}) === (a -> STOP [] c -> STOP) [> STOP",
        ],
    );
    holds(&format!(
        "{DECLARATIONS}P = a -> STOP [> STOP\nassert STOP [T= P :[tau priority]: {{a}}\nassert not STOP [T= P"
    ));
}

#[test]
fn chase_and_deter_commit_to_one_behaviour() {
    equal(
        "",
        &[
            "chase(a -> STOP [> b -> STOP) === b -> STOP",
            "chase(a -> STOP |~| b -> STOP) === a -> STOP",
            "deter(a -> b -> STOP [] a -> c -> STOP) === a -> b -> STOP",
        ],
    );
    holds(&format!("{DECLARATIONS}P = chase(a -> P)\nassert P :[deadlock free]"));
    assert!(error("assert chase(DIV) :[deadlock free [F]]").contains("cycle of taus"));
}

#[test]
fn timed_processes_let_time_pass() {
    equal(
        "Timed(\\ e @ if e == a then 2 else 0) {
            Idle = STOP
            Slow = a -> b -> SKIP
            Late = WAIT(1) ; b -> STOP
            Either = (WAIT(1) ; b -> STOP) [] c -> STOP
            Urgent = timed_priority(WAIT(1) ; b -> STOP)
        }
        Until(e, P) = e -> P [] tock -> Until(e, P)
        Done = SKIP [] tock -> Done",
        &[
            "Idle === RUN({tock})",
            "Slow === Until(a, tock -> tock -> Until(b, Done))",
            "Urgent === tock -> Until(b, Idle)",
            "Either [| {c} |] STOP === Late",
        ],
    );
}

#[test]
fn built_in_buffers_keep_their_order_and_their_bound() {
    equal(
        "channel e : {0..1}
        Pairs = {(d.x, e.x) | x <- {0..1}}
        B(s) = #s < 2 & d?x -> B(s ^ <x>) [] #s > 0 & e.head(s) -> B(tail(s))
        W = d?x -> (e.x -> W [] d?_ -> a -> STOP)
        S = a -> S [] d?x -> F(x)
        F(x) = b -> F(x) [] e.x -> S",
        &[
            "BUFFER(2, Pairs) === B(<>)",
            "WEAK_BUFFER(1, a, Pairs) === W",
            "SIGNAL_BUFFER(1, b, a, Pairs) === S",
        ],
    );
}

#[test]
fn recursion_through_hiding_renaming_and_choice_stays_finite() {
    equal(
        "H = (a -> b -> H) \\ {a}
        R = (a -> R) [[a <- b, b <- a]]
        C = a -> STOP [] (STOP |~| C)
        Swap = b -> a -> Swap",
        &["H === RUN({b})", "R === Swap", "C === DIV"],
    );
}

#[test]
fn a_state_forgets_its_dead_variables() {
    assert_eq!(
        check("channel n : {0..99}\nP = n?x -> n?y -> n!x -> P\nassert P :[deadlock free]").states,
        201
    );
    assert_eq!(
        check("channel n : {0..99}\nP = n$x -> a -> P\nassert P :[deadlock free]").states,
        102
    );
}

#[test]
fn compressions_compress() {
    let states = |name: &str| {
        let process = format!("P = a -> c -> a -> c -> P\nassert {name}((P ||| P) \\ {{c}})");
        outcomes(
            &Checker::new().reduce(false),
            &format!("{DECLARATIONS}{process} :[divergence free]"),
        )[0]
        .states
    };
    assert_eq!(["", "sbisim", "dbisim", "diamond", "normal"].map(states), [16, 3, 1, 1, 1]);
}

#[test]
fn an_out_of_range_value_names_itself_its_channel_and_its_trace() {
    let reason = error("P(n) = d.n -> P(n + 1)\nassert P(0) :[deadlock free]");
    assert_eq!(
        reason,
        "test.csp:6:8: the value 2 is out of range: channel `d` carries {0..1}, after the trace <d.0, d.1>"
    );
}

#[test]
fn an_error_counts_only_where_it_is_reached_and_survives_hiding() {
    holds(&format!(
        "{DECLARATIONS}assert RUN({{b}}) [T= (a -> d.2 -> STOP) [| {{a}} |] RUN({{b}})"
    ));
    assert!(error("assert STOP [T= normal((a -> d.2 -> STOP) \\ Events)").contains("out of range"));
    assert!(error("assert a -> d.2 -> STOP [T= a -> STOP").contains("after the trace <a>"));
}

#[test]
fn at_equal_depth_a_counterexample_wins_over_an_error() {
    assert_eq!(
        check("assert a -> STOP [T= a -> d.2 -> STOP [] a -> b -> STOP").verdict,
        Verdict::Fail
    );
}

#[test]
fn unguarded_recursion_is_a_located_error() {
    assert!(
        error("P = P [] a -> STOP\nassert P :[deadlock free]")
            .starts_with("test.csp:6:1: unguarded recursion")
    );
    assert!(
        error("P(n) = P(n + 1) [] a -> STOP\nassert P(0) :[deadlock free]")
            .contains("unguarded recursion")
    );
    assert!(matches!(
        check("P = P |~| STOP\nassert P :[divergence free]").counterexample.unwrap().fault,
        Fault::Divergence { .. }
    ));
}

#[test]
fn a_model_that_cannot_answer_is_an_error() {
    assert!(error("assert STOP :[divergence free [R]]").contains("cannot see divergence"));
    assert!(error("assert STOP :[deadlock free [T]]").contains("cannot see deadlock"));
}

#[test]
fn termination_is_a_deadlock_unless_allowed() {
    let script = "channel a\nassert a -> SKIP :[deadlock free]";
    let found = outcomes(&Checker::new(), script).remove(0).counterexample.unwrap();
    assert_eq!(
        (found.fault, found.trace),
        (Fault::Deadlock { terminated: true }, vec!["a".into(), "✓".into()])
    );
    assert_eq!(outcomes(&Checker::new().allow_termination(true), script)[0].verdict, Verdict::Pass);
}

#[test]
fn fewer_visible_events_beat_fewer_steps() {
    let found = check("assert RUN({a}) [T= (a -> b -> STOP [] c -> c -> c -> b -> STOP) \\ {c}")
        .counterexample
        .unwrap();
    assert_eq!((found.trace.len(), found.steps.len()), (1, 4));
}

#[test]
fn a_step_names_its_hidden_event_and_who_took_it() {
    let found = check(
        "L(n) = d.n -> a -> STOP\nR = d?x -> b -> STOP
        assert STOP [T= dbisim(((L(1) ||| STOP) [| {| d |} |] R) \\ {| a, d |})",
    );
    let found = found.counterexample.unwrap();
    let told = |step: &crate::Step| {
        let who: Vec<_> = step.components.iter().map(|&at| found.components[at].as_str()).collect();
        format!("{} {} {}", step.event.as_deref().unwrap(), step.visible, who.join("+"))
    };
    assert_eq!(found.steps.iter().map(told).collect::<Vec<_>>(), ["d.1 false L(1)+R", "b true R"]);
    assert_eq!(found.states_after(1)[0].unwrap().description, "a -> STOP");
}

#[test]
fn only_the_stable_states_of_a_specification_excuse_a_refusal() {
    holds(
        "channel a, b\nS = b -> STOP [> a -> STOP\nassert not S [F= b -> STOP\nassert S [F= a -> STOP",
    );
}

#[test]
fn termination_ends_an_interrupt_that_was_taken_apart() {
    holds(&format!("{DECLARATIONS}assert SKIP [] b -> STOP [FD= sbisim(SKIP) /\\ b -> STOP"));
}
