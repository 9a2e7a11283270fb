//! A cluster answers as one process does.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use serde_json::Value;

use crate::support::{Running, Site, end_all};

/// Holds clusters of 2 and 4 against one process, and gives their results.
fn compare(arguments: &[&str]) -> Vec<Value> {
    let arguments = [arguments, &["--format=json"]].concat();
    let alone = Running::start(Site::new(0).command(&arguments).arg("--threads=1")).end();
    let (expected, mut results) = (alone.results(), Vec::new());
    assert!(!expected.is_empty(), "{alone:?}");
    for count in [2, 4] {
        let site = Site::new(count);
        let ended = end_all(site.start(&arguments, |rank, command| {
            command.arg(format!("--threads={}", 1 + rank % 2));
        }));
        results = ended[0].results();
        assert_eq!(results.len(), expected.len(), "{ended:?}");
        for (result, expected) in results.iter().zip(&expected) {
            assert!(
                result == expected,
                "{count} processes, {arguments:?}:\n{result}\none process:\n{expected}"
            );
        }
        assert!(ended.iter().all(|each| each.status == alone.status), "{ended:?}");
        assert!(ended[1..].iter().all(|each| each.out.is_empty() && each.err.is_empty()));
    }
    results
}

fn compare_script(script: &str, options: &[&str]) -> Vec<Value> {
    let site = Site::new(0);
    site.write("m.csp", script);
    compare(&[&["check", site.folder.path().join("m.csp").to_str().unwrap()], options].concat())
}

fn events(size: std::ops::Range<usize>) -> impl Strategy<Value = String> {
    subsequence(vec!["e.0", "e.1", "e.2", "e.3", "e.4"], size).prop_map(|set| set.join(", "))
}

/// A machine of four states, `@(0)` to `@(3)`.
fn machine() -> impl Strategy<Value = String> {
    let branch = (0..5, 0..4).prop_map(|(event, next)| format!("e.{event} -> @({next})"));
    let choice = select(vec![" [] ", " [] ", " [] ", " |~| ", " [> "]);
    let state = (prop::collection::vec(branch, 1..4), choice);
    prop::collection::vec(state, 4).prop_map(|states| {
        let clause = |(at, (branches, choice)): (usize, &(Vec<String>, &str))| {
            format!("@({at}) = {}\n", branches.join(choice))
        };
        states.iter().enumerate().map(clause).collect()
    })
}

/// A network `N$` and a machine `S$`, with every kind of assertion about them.
fn network() -> impl Strategy<Value = String> {
    let machines = prop::collection::vec(machine(), 5);
    let sets = (events(0..3), events(0..3), events(0..4), events(0..3), events(1..4));
    (machines, sets).prop_map(|(machines, (left, right, both, hidden, trace))| {
        let names = ["A$", "B$", "C$", "D$", "S$"];
        let machines = machines.iter().zip(names).map(|(text, name)| text.replace('@', name));
        machines.collect::<String>()
            + &format!(
                "Left$ = A$(0) [| {{{left}}} |] B$(0)
                 N$ = (Left$ [| {{{both}}} |] (C$(0) [| {{{right}}} |] D$(0))) \\ {{{hidden}}}
                 assert S$(0) [T= N$
                 assert RUN(Events) [T= N$
                 assert S$(0) [F= N$
                 assert CHAOS(Events) [FD= N$
                 assert Left$ \\ {{{hidden}}} [F= Left$ \\ {{{hidden}}}
                 assert not N$ [FD= S$(0)
                 assert N$ :[deadlock free [F]]
                 assert N$ :[divergence free]
                 assert N$ :[deterministic [FD]]
                 assert S$(0) :[deterministic [F]]
                 assert N$ :[has trace [T]]: <{trace}>
                 assert card({{{hidden}}}) == 1\n"
            )
    })
}

fn compare_random_networks(reduce: &str) {
    let (mut runner, mut script) = (TestRunner::deterministic(), "channel e : {0..4}\n".to_owned());
    for at in 0..7 {
        script += &network().new_tree(&mut runner).unwrap().current().replace('$', &at.to_string());
    }
    let results = compare_script(&script, &["--reduce", reduce]);
    let seen = |pointer: &str| -> BTreeSet<_> {
        results.iter().filter_map(|result| result.pointer(pointer)?.as_str()).collect()
    };
    assert_eq!(seen("/verdict"), ["fail", "pass"].into());
    let kinds = ["deadlock", "divergence", "nondeterminism", "refusal", "trace"];
    assert_eq!(seen("/counterexample/kind"), kinds.into());
}

#[test]
fn random_networks_get_the_results_of_one_process() {
    compare_random_networks("none");
}

#[test]
fn random_networks_get_the_results_of_one_process_when_they_may_be_reduced() {
    compare_random_networks("auto");
}

/// Large enough for rounds of several slices, and for reduction to get its turn.
#[test]
fn a_large_network_gets_the_results_of_one_process() {
    let script = "
        channel step, rest : {0..7}
        channel done
        Wheel(i, n) = if n < 4 then step.i -> Wheel(i, n + 1) else rest.i -> STOP [] done -> STOP
        Wheels = [| {done} |] i : {0..6} @ Wheel(i, 0)
        assert RUN(Events) [T= Wheels
        assert RUN({| step, rest |}) [T= Wheels
        assert Wheels \\ {| step |} :[divergence free]
        assert Wheels \\ {| step |} :[deadlock free [FD]]";
    let [whole, reduced] = ["none", "auto"].map(|how| compare_script(script, &["--reduce", how]));
    let verdicts: Vec<_> = whole.iter().map(|result| &result["verdict"]).collect();
    assert_eq!(verdicts, ["pass", "fail", "pass", "fail"]);
    assert_eq!(whole[0]["states"], 6_u64.pow(7));
    assert!(reduced[2]["states"].as_u64() < whole[2]["states"].as_u64());
}

fn compare_model(model: &str, options: &[&str]) -> Vec<Value> {
    let path = format!("{}/models/{model}", env!("CARGO_MANIFEST_DIR"));
    compare(&[&["check", &path], options].concat())
}

#[test]
fn the_quick_shipped_models_get_the_results_of_one_process() {
    for model in ["abp.csp", "buffer.csp", "swp.csp", "mobile-routing.csp"] {
        assert!(compare_model(model, &[]).iter().all(|result| result["verdict"] == "pass"));
    }
}

/// The infinite component is wide and not deep, since each level waits for the network.
#[test]
fn components_and_specifications_that_grow_on_demand_are_shared() {
    assert!(compare_model("sawp.csp", &[]).iter().all(|result| result["verdict"] == "pass"));
    let script = "
        channel up : {0, 1}
        channel down, bad
        Tree(n) = up?b -> Tree(2 * n + b) [] n > 1 & down -> Tree(n / 2) [] n == 100000 & bad -> STOP
        Bound(n, most) = n < most & up?_ -> Bound(n + 1, most) [] down -> Bound(n - 1, most)
        assert Tree(1) [T= Tree(1) [| {| up, down |} |] Bound(0, 15)
        assert RUN({| up, down |}) [T= Tree(1) [| {| up, down |} |] Bound(0, 16)";
    let results = compare_script(script, &[]);
    assert_eq!([&results[0]["verdict"], &results[1]["verdict"]], ["pass", "fail"]);
}

#[test]
fn safety_formulas_and_the_finer_models_get_the_results_of_one_process() {
    let script = r#"channel a, b, c : {0..3}
        Cell(i) = a.i -> (b.i -> Cell(i) [> c.i -> Cell(i))
        Eager(i) = a.i -> (b.i -> Eager(i) [] c.i -> Eager(i))
        All = ||| i : {0..3} @ Cell(i)
        assert All [RD= All
        assert All [V= Eager(0) ||| Cell(1) ||| Cell(2) ||| Cell(3)
        assert All [R= ||| i : {0..3} @ Eager(i)
        assert All |= LTL: "G not (e(b.0) & e(c.3))"
        assert All |= CTL: "AG not deadlock"
        assert All |= LTL: "GF [a.0]""#;
    let verdicts =
        Vec::from_iter(compare_script(script, &[]).iter().map(|it| it["verdict"].clone()));
    assert_eq!(verdicts, ["pass", "fail", "fail", "fail", "pass", "fail"]);
}

#[test]
fn a_symmetric_search_gets_the_results_of_one_process() {
    let script = "Id = {1..6}\nchannel a, b, c : Id
P(i) = a.i -> b.i -> c.i -> P(i)
All = ||| i : Id @ P(i)
Few(s) = card(s) < 5 & a?i -> Few(union(s, {i})) [] c?i -> Few(diff(s, {i})) [] b?i -> Few(s)
assert All :[deterministic] :[symmetry reduce]: Id
assert Few({}) [F= All :[symmetry reduce]: Id
assert All \\ Events :[divergence free] :[symmetry reduce]: Id";
    let results = compare_script(script, &[]);
    assert_eq!(Vec::from_iter(results.iter().map(|it| &it["verdict"])), ["pass", "fail", "fail"]);
    assert_eq!(results[0]["states"], 28);
}

#[test]
fn an_evaluation_error_ends_its_own_assertion_only() {
    let script = "
        channel a : {0..2}
        Up(n) = a.n -> Up(n + 1)
        assert Up(0) :[deadlock free [F]]
        assert head(<>)
        assert STOP [T= STOP";
    let results = compare_script(script, &[]);
    let verdicts: Vec<_> = results.iter().map(|result| &result["verdict"]).collect();
    assert_eq!(verdicts, ["error", "error", "pass"]);
}
