use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;

use super::NormalForm::{Failures, Traces};
use super::*;
use crate::lts::Unmetered;
use crate::lts::testing::{Budget, after, diverges_within, graph, graphs, seeded, tau_closure};

const ALPHABET: [Label; 3] = [Label(7), Label(900), Label(u32::MAX)];

/// For each trace, the sets refused after it, as bits of `ALPHABET`, and whether it diverges.
type Behaviour = BTreeMap<Vec<Label>, (BTreeSet<u8>, bool)>;

fn behaviour(lts: &Lts, longest: usize) -> Behaviour {
    let refuses = |state, set: u8| {
        let is_in_set = |label| (0..3).any(|bit| set >> bit & 1 == 1 && ALPHABET[bit] == label);
        lts.row(state).iter().all(|edge| edge.label != Label::TAU && !is_in_set(edge.label))
    };
    let divergent = lts.states().filter(|&state| diverges_within(lts, state, |_| true)).collect();
    let mut behaviour = Behaviour::new();
    let mut pending = vec![(Vec::new(), BTreeSet::from([State::INITIAL]))];
    while let Some((trace, states)) = pending.pop() {
        if states.is_empty() || trace.len() > longest {
            continue;
        }
        let states = tau_closure(lts, states);
        pending.extend(ALPHABET.map(|a| ([&trace[..], &[a]].concat(), after(lts, &states, a))));
        let refusals = (0..8).filter(|&set| states.iter().any(|&state| refuses(state, set)));
        behaviour.insert(trace, (refusals.collect(), !states.is_disjoint(&divergent)));
    }
    behaviour
}

fn normal(lts: &Lts, kind: NormalForm) -> Lts {
    let Ok(normal) = normal_form(lts, kind, usize::MAX, &mut Unmetered);
    normal.unwrap()
}

/// Whether two states of a deterministic graph have the same traces.
fn have_same_traces(lts: &Lts, s: State, t: State) -> bool {
    let (mut seen, mut pending) = (BTreeSet::new(), vec![(s, t)]);
    while let Some((s, t)) = pending.pop() {
        if !lts.row(s).iter().map(|e| e.label).eq(lts.row(t).iter().map(|e| e.label)) {
            return false;
        }
        let pairs = lts.row(s).iter().zip(lts.row(t)).map(|(a, b)| (a.target, b.target));
        pending.extend(pairs.filter(|&pair| seen.insert(pair)));
    }
    true
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn the_trace_form_is_deterministic_minimal_and_has_the_same_traces(lts in graphs(8)) {
        let form = normal(&lts, Traces);
        prop_assert!(behaviour(&form, 5).keys().eq(behaviour(&lts, 5).keys()));
        prop_assert!(!form.has_taus());
        for s in form.states() {
            prop_assert!(form.row(s).is_sorted_by(|a, b| a.label < b.label));
            prop_assert!(form.states().all(|t| s == t || !have_same_traces(&form, s, t)));
        }
    }

    #[test]
    fn the_failures_form_has_the_same_traces_failures_and_divergences(lts in graphs(8)) {
        prop_assert_eq!(behaviour(&normal(&lts, Failures), 5), behaviour(&lts, 5));
    }

    #[test]
    fn equivalent_graphs_have_equal_forms(lts in graphs(10)) {
        // A choice between two copies, one of them numbered backwards.
        let last = 2 * lts.state_count() as u32;
        let mut edges = vec![(0, 0, 1), (0, 0, last)];
        for s in lts.states() {
            for &Edge { label, target } in lts.row(s) {
                edges.push((1 + s.0, label.0, last - target.0));
                edges.push((last - s.0, label.0, 1 + target.0));
            }
        }
        let equivalents = [graph(edges), normal(&lts, Failures)];
        for kind in [Traces, Failures] {
            for equivalent in &equivalents {
                prop_assert_eq!(normal(equivalent, kind), normal(&lts, kind));
            }
        }
    }
}

#[test]
fn only_minimal_acceptances_get_states() {
    let lts = graph([(0, 0, 1), (0, 0, 2), (1, 1, 3), (2, 1, 3), (2, 2, 4), (4, 0, 4)]);
    assert_eq!(
        normal(&lts, Failures),
        graph([(0, 0, 3), (0, 1, 1), (0, 2, 2), (2, 0, 2), (3, 1, 1)])
    );
}

#[test]
fn a_deterministic_process_needs_no_taus() {
    let lts = graph([(0, 0, 1), (0, 0, 2), (1, 1, 0), (2, 1, 1)]);
    assert_eq!(normal(&lts, Failures), graph([(0, 1, 0)]));
}

#[test]
fn the_subset_construction_stops_at_either_limit() {
    // Guessing that a 1 is `depth` labels from the end takes 2 ^ `depth` subsets.
    let guess = |depth| {
        let tail = (1..depth).flat_map(|at| [(at, 1, at + 1), (at, 2, at + 1)]);
        graph([(0, 1, 0), (0, 2, 0), (0, 1, 1)].into_iter().chain(tail))
    };
    for kind in [Traces, Failures] {
        assert_eq!(normal_form(&graph([]), kind, 0, &mut Unmetered), Ok(None));
        assert_eq!(normal_form(&guess(6), kind, 63, &mut Unmetered), Ok(None));
        assert!(matches!(normal_form(&guess(6), kind, 64, &mut Unmetered), Ok(Some(_))));
        assert_eq!(normal_form(&guess(60), kind, usize::MAX, &mut Budget(100_000)), Err(()));
    }
}
