//! A process that is composed in Rust is the one that the same operators give in CSPM.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestRunner;

use super::{generate, load};
use crate::testing::seeded;
use crate::{Checker, Model, Observation, Process, Script, StateMachine, Successors, Verdict};

/// How an operand reaches the composition.
#[derive(Clone, Copy, Debug)]
enum Origin {
    Script,
    Graph,
    Machine,
}

#[derive(Clone, Debug)]
enum Recipe {
    Operand(&'static str, Origin),
    Operator(usize, Vec<&'static str>, Box<[Recipe; 2]>),
}

struct Listed(Vec<(usize, Option<String>, usize)>);

impl StateMachine for Listed {
    type State = usize;

    fn initial(&self) -> usize {
        0
    }

    fn successors(&self, state: &usize, next: &mut Successors<usize>) {
        for (_, event, to) in self.0.iter().filter(|edge| edge.0 == *state) {
            match event.as_deref() {
                None => next.internal(*to),
                Some("✓") => next.terminate(),
                Some(event) => next.event(event, *to),
            }
        }
    }
}

impl Recipe {
    /// The process, and the same in CSPM.
    fn cook(&self, script: &Script) -> (Process, String) {
        let (kind, names, [(p, left), (q, right)]) = match self {
            Recipe::Operator(kind, names, operands) => {
                (kind, names, operands.each_ref().map(|it| it.cook(script)))
            }
            Recipe::Operand(text, origin) => {
                let process = script.process(text).unwrap();
                let listed = Checker::new().list(&process).unwrap();
                let owned = listed
                    .transitions()
                    .map(|(from, event, to)| (from, event.map(String::from), to));
                let process = match origin {
                    Origin::Script => process,
                    Origin::Graph => Process::from_transitions("graph", 0, owned),
                    Origin::Machine => Process::from_machine("machine", Listed(owned.collect())),
                };
                return (process, format!("({text})"));
            }
        };
        let set = format!("{{| {} |}}", names.join(", "));
        let (process, text) = match kind {
            0 => (p.hide(names), format!("{left} \\ {set}")),
            1 => (p.parallel(&q, names), format!("{left} [| {set} |] {right}")),
            2 => (p.interleave(&q), format!("{left} ||| {right}")),
            3 => (p.external_choice(&q), format!("{left} [] {right}")),
            4 => (p.internal_choice(&q), format!("{left} |~| {right}")),
            5 => (p.sequence(&q), format!("{left} ; {right}")),
            6 => (p.prefix("d.1"), format!("d.1 -> {left}")),
            7 => (
                p.rename([("d", "e"), ("e", "d"), ("d.0", "a")]),
                format!("{left} [[d <- e, e <- d, d.0 <- a]]"),
            ),
            8 => (p.rename([("a", "b")]), format!("{left} [[a <- b]]")),
            _ => (Process::skip().sequence(&p.external_choice(&Process::stop())), left),
        };
        (process, format!("({text})"))
    }
}

fn recipes() -> impl Strategy<Value = Recipe> {
    const OPERANDS: &[&str] = &[
        "S0",
        "S1",
        "S2 \\ diff(Events, {a, d.1})",
        "S0 [| {| d |} |] S1",
        "e?x -> SKIP",
        "b -> SKIP",
    ];
    let origins = select(&[Origin::Script, Origin::Script, Origin::Graph, Origin::Machine][..]);
    let operand =
        (select(OPERANDS), origins).prop_map(|(text, origin)| Recipe::Operand(text, origin));
    operand.prop_recursive(2, 4, 2, |inner| {
        let names = prop::sample::subsequence(&["a", "b", "d", "d.1", "e"][..], 1..4);
        (0..10usize, names, [inner.clone(), inner])
            .prop_map(|(kind, names, both)| Recipe::Operator(kind, names, both.into()))
    })
}

#[test]
fn composition_agrees_with_cspm_and_a_monitor_with_the_listed_graph() {
    let cases =
        (generate::definitions(), recipes(), prop::collection::vec(generate::event(), 0..6));
    let compared = std::cell::Cell::new(0);
    let run = TestRunner::new(seeded(200)).run(&cases, |(definitions, recipe, stream)| {
        let script = load(&format!("{definitions}channel e : {{0..1}}"));
        let ((composed, text), checker) = (recipe.cook(&script), Checker::new());
        let written = script.process(&text).unwrap();
        // A larger one can have a vast normal form.
        if checker.list(&written).unwrap().state_count() > 100 {
            return Ok(());
        }
        compared.set(compared.get() + 1);
        // Failures alone see past a divergence.
        for model in [Model::Failures, Model::FailuresDivergences] {
            for [a, b] in [[&composed, &written], [&written, &composed]] {
                let outcome = checker.refines(a, b, model);
                prop_assert_eq!(outcome.verdict, Verdict::Pass, "{}\n{}", text, outcome);
            }
        }
        let deadlock = |process| {
            let outcome = checker.deadlock_free(process, Model::Failures);
            (outcome.verdict, outcome.counterexample.map(|found| found.trace.len()))
        };
        prop_assert_eq!(deadlock(&composed), deadlock(&written), "{}", text);

        let (mut monitor, mut trace) = (checker.monitor(&composed).unwrap(), Vec::new());
        for event in stream {
            trace.push(event);
            let steps = trace.iter().enumerate().map(|(at, event)| (at, Some(event), at + 1));
            let line = Process::from_transitions("trace", 0, steps);
            let is_trace = checker.refines(&line, &written, Model::Traces).verdict == Verdict::Pass;
            let observation = monitor.observe(&trace[trace.len() - 1]).unwrap();
            prop_assert_eq!(observation == Observation::Allowed, is_trace, "{} {:?}", text, trace);
            trace.pop_if(|_| !is_trace);
        }
        Ok(())
    });
    run.unwrap();
    assert!(compared.get() > 100);
}

#[test]
fn each_script_keeps_its_own_names_events_and_places() {
    let first = Script::from_text("first.csp", "channel a, b\nP = a -> b -> STOP\nQ = RUN(Events)")
        .unwrap();
    let second = "channel c : {0}\nchannel a\nN = 1\nP = a -> c!N -> STOP";
    let second = Script::from_text("second.csp", second).unwrap().process("P").unwrap();
    let checker = Checker::new();
    let everything = first.process("Q").unwrap().interleave(&second);
    assert_eq!(checker.monitor(&everything).unwrap().allowed().unwrap(), ["a", "b"]);
    let reason =
        checker.divergence_free(&first.process("P").unwrap().parallel(&second, ["a"])).reason;
    assert!(reason.unwrap().starts_with("second.csp:4:12: the value 1 is out of range"));
}

#[test]
fn a_composed_network_is_taken_apart_and_reduced() {
    let script = load(
        "channel up, down : {0..39}.{0..39}
        Phil(i, f, g) = up.i.f -> up.i.g -> down.i.g -> down.i.f -> Phil(i, f, g)
        Fork(f) = [] i : {f, (f + 39) % 40} @ up.i.f -> down.i.f -> Fork(f)",
    );
    let all = |call: &dyn Fn(usize) -> String| {
        (0..40)
            .map(|at| script.process(&call(at)).unwrap())
            .reduce(|a, b| a.interleave(&b))
            .unwrap()
    };
    let philosophers =
        all(&|i| format!("Phil({i}, {}, {})", i.min((i + 1) % 40), i.max((i + 1) % 40)));
    let table = philosophers.parallel(&all(&|f| format!("Fork({f})")), ["up", "down"]);
    let outcome = Checker::new().deadlock_free(&table, Model::Failures);
    assert!(outcome.verdict == Verdict::Pass && outcome.states < 100_000, "{outcome}");
}

#[test]
fn a_name_covers_the_fields_after_it_in_each_tools_spelling() {
    let labels = ["c", "c.1", "c(1, 2)", "c !1", "cd", "c d", "c'"];
    let graph = Process::from_transitions("G", 0, labels.map(|label| (0, Some(label), 0)));
    assert_eq!(
        Checker::new().monitor(&graph.hide(["c"])).unwrap().allowed().unwrap(),
        ["c d", "c'", "cd"]
    );
    let ticked = Checker::new().divergence_free(&graph.rename([("c", "✓")]));
    assert!(ticked.reason.unwrap().starts_with("`✓` is not an event"));
}

#[test]
fn a_long_or_much_shared_composition_needs_no_deep_stack_and_no_copies() {
    let chain = (0..50_000).fold(Process::stop(), |rest, _| rest.prefix("a"));
    let found = Checker::new().deadlock_free(&chain, Model::Failures).counterexample.unwrap();
    assert_eq!(found.trace.len(), 50_000);
    let doubled = (0..80).fold(Process::skip(), |half, _| half.prefix("a").internal_choice(&half));
    assert_eq!(Checker::new().divergence_free(&doubled).verdict, Verdict::Pass);
}
