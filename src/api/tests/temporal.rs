//! LTL and CTL, against their definitions on plain terms.

use std::cell::RefCell;
use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::sample::select;

use super::agreement::{checker, eager, fingerprint, forced, greedy, quick};
use super::generate::{self, Text, word};
use super::load;
use super::reference::start;
use crate::eval::{ERROR, Events};
use crate::explain::{Judgement, Survey, Truth, Word};
use crate::index::Index;
use crate::limits::{Halt, Limits, Thresholds, Work};
use crate::lts::Label;
use crate::network::hash;
use crate::syntax::formula::Logic;
use crate::testing::seeded;
use crate::{Assertion, Checker, Fault, Outcome, Script, Verdict};

/// What the definitions say of an assertion. None if its process is large or can go wrong.
///
/// For CTL that is exact. For LTL it tries many runs, so only its "false" is certain; but the engine's
/// own "false" always comes with a run that has been judged in the same way.
fn by_definition(assertion: &Assertion) -> Option<bool> {
    let (question, events, work) =
        (assertion.question().0, Events::default(), Work::new(Limits::default()));
    let strategy = &question.formula.as_ref().unwrap().strategy;
    let (mut processes, first) =
        start(&question.implementation, &question, &events, &work).unwrap();
    let survey = work.within(300_000, || Survey::new(&mut processes, first)).unwrap()?;
    if survey.rows.iter().flatten().any(|step| step.0 == ERROR) {
        return None;
    }
    let (formula, machine, mut topics) =
        (&strategy.formula, &mut processes.machine, strategy.topics());
    let sets = Vec::from_iter(formula.topics.values().iter().map(|&it| machine.topic(it).unwrap()));
    topics.learn(events.count(), |topic, event| machine.includes(sets[topic.index()], event));
    if formula.logic == Logic::Ctl {
        let values = survey.values(formula, |topic, event| topics.includes(topic, event), &work);
        return Some(values.unwrap()[formula.root()][0]);
    }
    let breaks = |states: &[usize], events: &[Label], loop_start| -> Result<bool, Halt> {
        let offer = |&state: &usize| survey.rows[state].iter().map(|step| step.0).collect();
        let offers = Vec::from_iter(states.iter().map(offer));
        let word = Word { events, offers: &offers, loop_start, topics: &topics };
        Ok(Judgement::new(word, formula, &work)?.verdict() == Truth::False)
    };
    for walk in 0..60 {
        let (mut states, mut events) = (vec![0], Vec::new());
        while let row @ [_, ..] = &survey.rows[states[events.len()]][..]
            && events.len() < 24
        {
            let (event, target) =
                row[(hash(&[walk, events.len() as u64]) >> 40) as usize % row.len()];
            states.push(target);
            events.push(event);
            let mut starts = (0..events.len()).filter(|&at| states[at] == target);
            if starts.any(|start| breaks(&states, &events, Some(start)).unwrap()) {
                return Some(false);
            }
        }
        if breaks(&states, &events, None).unwrap() {
            return Some(false);
        }
    }
    Some(true)
}

/// One of `shapes`, with `%f` and `%g` filled from `operand`, and `%x` and `%y` with topics.
fn shaped(shapes: &'static [&'static str], operand: Text) -> Text {
    let topic = || word(&["a", "b", "a", "b", "c", "d", "d.0", "{a, b}", "{| c, d |}"]);
    let fill = |(shape, f, g, x, y): (&str, String, String, String, String)| {
        format!("({shape})").replace("%f", &f).replace("%g", &g).replace("%x", &x).replace("%y", &y)
    };
    (select(shapes), operand.clone(), operand, topic(), topic()).prop_map(fill).boxed()
}

fn formula(atoms: &'static [&'static str], operators: &'static [&'static str]) -> Text {
    shaped(atoms, word(&[""]))
        .prop_recursive(3, 6, 2, move |inner| shaped(operators, inner))
        .boxed()
}

fn ltl() -> Text {
    const ATOMS: &[&str] = &[
        "[%x]",
        "[%x]",
        "not [%x]",
        "e(%x)",
        "not e(%x)",
        "deadlock",
        "true",
        "F [%x]",
        "GF [%x]",
        "G not [%x]",
    ];
    const OPERATORS: &[&str] = &[
        "not %f",
        "%f & %g",
        "%f or %g",
        "%f => %g",
        "X %f",
        "F %f",
        "G %f",
        "%f U %g",
        "%f W %g",
        "%f R %g",
        "G ([%x] => F [%y])",
        "G ([%x] => %f)",
        "not [%x] U %f",
        "not [%x] W %f",
        "WF(%x) => %f",
        "SF(%x) & WF(%y) => %f",
        "WEF => %f",
        "SEF => %f",
        "%f => SEF",
        "%f or WEF",
        "%f => SF(%x)",
    ];
    const LIKELY: &[&str] = &[
        "%f",
        "%f",
        "%f",
        "%f or F deadlock",
        "SEF => GF [%x] or F deadlock or %f",
        "G not e(%x)",
        "G not (e(%x) & e(%y))",
        "G ([%x] => X (not [%x] W [%y]))",
        "SF(%x) => GF [%y] or FG not e(%x)",
    ];
    shaped(LIKELY, formula(ATOMS, OPERATORS))
}

fn ctl() -> Text {
    const ATOMS: &[&str] =
        &["e(%x)", "not e(%x)", "deadlock", "true", "EF e(%x)", "EF e(%x)", "AG not e(%x)"];
    const OPERATORS: &[&str] = &[
        "not %f",
        "%f & %g",
        "%f or %g",
        "%f => %g",
        "EX %f",
        "AX %f",
        "EF %f",
        "AF %f",
        "EG %f",
        "AG %f",
        "E %f U %g",
        "A [%f U %g]",
        "AG EF e(%x)",
        "AG (e(%x) => EF e(%y))",
        "EF (e(%x) & %f)",
    ];
    formula(ATOMS, OPERATORS)
}

fn script(process: Text) -> Text {
    let write = |(definitions, process, ltl, ctl): (String, String, [String; 5], [String; 3])| {
        let ltl = ltl.map(|it| format!("assert Impl |= LTL: \"{it}\"\n")).concat();
        let ctl = ctl.map(|it| format!("assert Impl |= CTL: \"{it}\"\n")).concat();
        format!("{definitions}{}Impl = {process}\n{ltl}{ctl}", generate::DATA)
    };
    let formulas = (std::array::from_fn(|_| ltl()), std::array::from_fn(|_| ctl()));
    (generate::definitions(), process, formulas.0, formulas.1).prop_map(write).boxed()
}

/// Holds a search without reduction to the definitions, and `checkers` to that search.
fn agrees(cases: u32, checkers: impl Strategy<Value = Checker>) -> BTreeMap<&'static str, u32> {
    let (seen, plain) = (RefCell::new(BTreeMap::new()), checker(quick()).reduce(false));
    let count = |what| *seen.borrow_mut().entry(what).or_insert(0) += 1;
    proptest!(seeded(cases), |(text in script(generate::any_process()), checker in checkers)| {
        for assertion in load(&text).assertions() {
            let Some(holds) = by_definition(&assertion) else { break };
            let (expected, outcome) = (plain.check(&assertion), checker.check(&assertion));
            let claim = format!("{}: {:?} {:?}\n{text}", assertion.text(), expected.reason, outcome.reason);
            let is_unlucky = holds && claim.contains("LTL") && expected.counterexample.is_some();
            prop_assert!(is_unlucky || expected.verdict == if holds { Verdict::Pass } else { Verdict::Fail }, "{}", claim);
            prop_assert_eq!(outcome.verdict, expected.verdict, "{}", claim);
            let threaded = checker.clone().threads(2).check(&assertion);
            prop_assert_eq!(fingerprint(&outcome), fingerprint(&threaded), "{}", claim);
            count(match outcome.counterexample.as_ref().map(|found| &found.fault) {
                None => "pass",
                Some(Fault::Temporal { loop_start: Some(_), .. }) => "loop",
                Some(Fault::Temporal { is_eventual: true, .. }) => "run that ends",
                _ => "prefix",
            });
            if outcome.groupings.iter().any(|group| group.members.len() > 1) {
                count(if outcome.verdict == Verdict::Fail { "mapped back" } else { "reduced" });
            }
        }
    });
    let seen = seen.into_inner();
    assert!(
        ["pass", "loop", "run that ends", "prefix"].iter().all(|kind| seen.contains_key(kind)),
        "{seen:?}"
    );
    seen
}

#[test]
fn formulas_agree_with_their_definitions_when_every_group_is_reduced() {
    let seen = agrees(300, Just(checker(greedy())));
    assert!(seen["reduced"] > 50 && seen["mapped back"] > 50, "{seen:?}");
}

#[test]
fn formulas_agree_with_their_definitions_with_thresholds_forced_together() {
    let choices = (prop::collection::vec(any::<bool>(), Thresholds::FORCINGS.len()), any::<bool>());
    let base = |is_greedy| if is_greedy { greedy() } else { eager() };
    agrees(
        200,
        choices
            .prop_map(move |(chosen, is_greedy)| forced(base(is_greedy), |at| chosen[at], true).0),
    );
}

#[test]
fn fairness_in_the_cycle_search_means_what_its_formula_does() {
    let each = |premise: &str| {
        let all = ["a", "b", "c"].map(|event| format!("({premise} e({event}) => GF [{event}])"));
        format!("({})", all.join(" & "))
    };
    let spelled = [
        ("WEF", each("FG")),
        ("SEF", each("GF")),
        ("WF(a)", "(FG e(a) => GF [a])".to_owned()),
        ("SF(b)", "(GF e(b) => GF [b])".to_owned()),
    ];
    let shapes = &[
        "WEF => GF [%x]",
        "SEF => GF [%x]",
        "WEF => SEF",
        "SF(b) & WF(a) => FG e(%x)",
        "GF [%x] => WEF",
        "SEF or FG not [%x]",
        "G ([%x] => SF(b)) or WEF",
        "WEF or SEF",
    ];
    let rows = prop::collection::vec(
        prop::collection::vec((select(&["a", "b", "c", "tock"][..]), 0..5usize), 1..4),
        5,
    );
    let passes = std::cell::Cell::new(0);
    proptest!(seeded(300), |(rows in rows, short in shaped(shapes, word(&[""])))| {
        let row = |(at, row): (usize, &Vec<(&str, usize)>)| {
            let choices = Vec::from_iter(row.iter().map(|(event, to)| format!("{event} -> P{to}")));
            format!("P{at} = {}\n", choices.join(" [] "))
        };
        let long = spelled.iter().fold(short.clone(), |text, (name, meaning)| text.replace(name, meaning));
        let claims = [short, long].map(|it| format!("assert P0 \\ {{tock}} |= LTL: \"{it}\"\n")).concat();
        let text = format!("{}{}{claims}", generate::DECLARATIONS, String::from_iter(rows.iter().enumerate().map(row)));
        let verdicts = Vec::from_iter(load(&text).assertions().iter().map(|it| Checker::new().check(it).verdict));
        prop_assert!(verdicts == [Verdict::Pass; 2] || verdicts == [Verdict::Fail; 2], "{:?}\n{}", verdicts, text);
        passes.update(|count| count + u32::from(verdicts[0] == Verdict::Pass));
    });
    assert!((30..270).contains(&passes.get()), "{}", passes.get());
}

fn check(definitions: &str, assertion: &str) -> Outcome {
    let script = load(&format!("channel a, b, c\nchannel d : {{0..99}}\n{definitions}"));
    checker(quick()).check(&script.assertion(assertion).unwrap())
}

fn holds(process: &str, logic: &str, formula: &str) -> bool {
    let outcome = check(&format!("P = {process}"), &format!("P |= {logic}: \"{formula}\""));
    assert!(matches!(outcome.verdict, Verdict::Pass | Verdict::Fail), "{:?}", outcome.reason);
    outcome.verdict == Verdict::Pass
}

#[test]
fn a_run_that_ends_has_no_next_point() {
    assert!(holds("a -> STOP", "LTL", "X deadlock & not X X true & G not [b] & F G deadlock"));
    assert!(!holds("a -> STOP", "LTL", "G X true") && !holds("a -> STOP", "LTL", "GF [a]"));
    assert!(holds("STOP", "CTL", "AX false & not EX true & EG deadlock & not AF e(a)"));
    assert!(holds("SKIP", "LTL", "not deadlock & not [Events] & X deadlock"));
}

#[test]
fn a_hidden_step_is_a_step_that_matches_no_event() {
    assert!(holds("(b -> a -> STOP) \\ {b}", "LTL", "not [a] & not [b] & not e(a) & X [a]"));
    assert!(!holds("(b -> P [] a -> STOP) \\ {b}", "CTL", "AF deadlock"));
}

#[test]
fn unary_operators_bind_tightest_and_implication_loosest() {
    assert!(holds("a -> STOP", "LTL", "false & false or true"));
    assert!(!holds("a -> STOP", "LTL", "true or true => false"));
    assert!(!holds("a -> STOP", "LTL", "not false & false"));
    assert!(
        holds("a -> STOP", "LTL", "F deadlock & [a]")
            && holds("a -> STOP", "LTL", "false => false => false")
    );
}

#[test]
fn strong_fairness_over_a_hundred_events_grows_no_automaton() {
    let process = "d?x -> a -> P";
    assert!(
        holds(process, "LTL", "SEF => GF [d.57]") && !holds(process, "LTL", "WEF => GF [d.57]")
    );
    let premises = Vec::from_iter((0..100).map(|event| format!("SF(d.{event})"))).join(" & ");
    assert!(holds(process, "LTL", &format!("{premises} => GF [d.57]")));
    let outcome = check("P = d?x -> a -> P", "P |= LTL: \"SEF => F [b]\"");
    assert_eq!(outcome.counterexample.unwrap().repeats().unwrap().len(), 200);
}

#[test]
fn a_loop_near_the_start_of_an_infinite_process_is_found() {
    let outcome =
        check("P(n) = a -> P(n + 1) [] n == 3 & b -> c -> P(n)", "P(0) |= LTL: \"GF [a]\"");
    let found = outcome.counterexample.unwrap();
    assert_eq!((found.trace.len(), found.repeats().unwrap()), (3, vec!["b", "c"]));
    let Fault::Temporal { obligation, is_eventual, premises, .. } = found.fault else { panic!() };
    assert_eq!((&*obligation, is_eventual, premises), ("[a]", true, vec!["SF(a)".to_owned()]));
}

#[test]
fn reachability_has_a_shortest_witness_that_stops_before_the_event() {
    let outcome = check("P(n) = a -> P(n + 1) [] n == 2 & b -> STOP", "P(0) |= CTL: \"EF e(b)\"");
    let witness = outcome.witness.unwrap();
    assert_eq!(
        (outcome.verdict, witness.trace, witness.shortest),
        (Verdict::Pass, vec!["a".to_owned(); 2], true)
    );
}

#[test]
fn an_evaluation_error_that_a_formula_reaches_is_no_verdict() {
    for claim in ["LTL: \"GF [a]\"", "LTL: \"G not [b]\"", "CTL: \"AG EF e(a)\""] {
        let outcome = check("P(n) = a -> d!(100 / n) -> P(n - 2)", &format!("P(4) |= {claim}"));
        assert_eq!(outcome.verdict, Verdict::Error, "{claim}");
        assert_eq!(outcome.error_run.unwrap().trace, ["a", "d.25", "a", "d.50", "a"]);
    }
}

#[test]
fn errors_point_into_the_string() {
    let error = |formula: &str| {
        let text = format!("channel a\nchannel d : Bool\nassert STOP |= LTL: \"{formula}\"");
        let error = Script::from_text("f.csp", &text).unwrap_err().diagnostics()[0].clone();
        (error.location.unwrap().column - 22, error.message)
    };
    assert_eq!(error("G ([a] => F a)"), (12, "expected a formula, found `a`".to_owned()));
    assert_eq!(error("F [b]").0, 3);
    assert_eq!(error("F [d.1]").0, 5);
    assert_eq!(
        error("e(3)"),
        (2, "expected a channel or an event, but `3` has type `Int`".to_owned())
    );
    assert_eq!(error("[a] U"), (5, "expected a formula, found the end of the formula".to_owned()));
    assert_eq!(error("").0, 0);
    for large in ["(".repeat(100_000), "true & ".repeat(100_000), "G".repeat(100_000) + " true"] {
        assert!(error(&large).1.contains("larger than the limit of 2000"));
    }
}
