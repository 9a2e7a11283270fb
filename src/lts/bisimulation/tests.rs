use std::collections::BTreeSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use proptest::prelude::*;

use super::Bisimulation::{Branching, DivergencePreserving, Strong};
use super::*;
use crate::lts::testing::{Budget, diverges_within, graph, graphs, seeded, tau_closure};
use crate::lts::{Label, Unmetered};

const KINDS: [Bisimulation; 3] = [Strong, Branching, DivergencePreserving];

type Relation = BTreeSet<(State, State)>;

/// The greatest bisimulation: every pair, less those that break the transfer condition.
fn bisimilarity(lts: &Lts, kind: Bisimulation) -> Relation {
    let closures: Table<State, _> = lts.states().map(|s| tau_closure(lts, [s].into())).collect();
    let is_on_cycle = |s| lts.taus(s).iter().any(|edge| closures[edge.target].contains(&s));
    let mut related: Relation =
        lts.states().flat_map(|s| lts.states().map(move |t| (s, t))).collect();
    loop {
        let holds = |s, t| related.contains(&(s, t));
        let mirrors = |t, edge: &Edge| {
            lts.row(t).iter().any(|own| own.label == edge.label && holds(edge.target, own.target))
        };
        let answers = |s, t: State| {
            let waits = || closures[t].iter().copied().filter(|&u| holds(s, u));
            let matches_edges = lts.row(s).iter().all(|edge| match kind {
                Strong => mirrors(t, edge),
                _ if edge.label == Label::TAU && holds(edge.target, t) => true,
                _ => waits().any(|u| mirrors(u, edge)),
            });
            // In a finite graph, every infinite run of taus comes to a cycle.
            matches_edges
                && (kind != DivergencePreserving || !is_on_cycle(s) || waits().any(is_on_cycle))
        };
        let next: Relation =
            related.iter().copied().filter(|&(s, t)| answers(s, t) && answers(t, s)).collect();
        if next == related {
            return related;
        }
        related = next;
    }
}

fn naive_quotient(lts: &Lts, kind: Bisimulation) -> Quotient {
    let related = bisimilarity(lts, kind);
    let least = |s| lts.states().find(|&t| related.contains(&(s, t))).unwrap();
    let leaders: Vec<_> = lts.states().filter(|&s| least(s) == s).collect();
    let blocks: Table<State, State> =
        lts.states().map(|s| leaders.binary_search(&least(s)).unwrap().into()).collect();
    let mut edges = Vec::new();
    for s in lts.states() {
        let keeps_loop = match kind {
            Strong => true,
            Branching => false,
            DivergencePreserving => diverges_within(lts, s, |t| blocks[t] == blocks[s]),
        };
        for edge in lts.row(s) {
            if keeps_loop || edge.label != Label::TAU || blocks[edge.target] != blocks[s] {
                edges.push((blocks[s].0, edge.label.0, blocks[edge.target].0));
            }
        }
    }
    Quotient { lts: graph(edges), blocks }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn quotients_agree_with_the_definitions(lts in prop_oneof![graphs(7), graphs(18)]) {
        for kind in KINDS {
            let Ok(peeled) = quotient(&lts, kind, &mut Unmetered);
            let naive = naive_quotient(&lts, kind);
            for fast in [peeled, quotient(&lts, kind, &mut Budget(u64::MAX)).unwrap()] {
                prop_assert_eq!(&fast.blocks, &naive.blocks, "{:?}", kind);
                prop_assert_eq!(&fast.lts, &naive.lts, "{:?}", kind);
            }
        }
    }
}

/// The size of each kind of quotient, given work only in proportion to the graph.
fn sizes_with_linear_work(lts: &Lts) -> [usize; 3] {
    KINDS.map(|kind| {
        let mut budget = Budget(20 * (lts.state_count() + lts.edge_count()) as u64);
        quotient(lts, kind, &mut budget).expect("too much work").lts.state_count()
    })
}

const LONG: u32 = 50_000;

fn chain(label: u32) -> impl Iterator<Item = (u32, u32, u32)> {
    (0..LONG).map(move |at| (at, label, at + 1))
}

#[test]
fn a_long_cycle_takes_linear_work() {
    assert_eq!(sizes_with_linear_work(&graph(chain(1).chain([(LONG, 2, 0)]))), [50_001; 3]);
}

#[test]
fn a_long_tau_chain_takes_linear_work() {
    assert_eq!(sizes_with_linear_work(&graph(chain(0))), [50_001, 1, 1]);
    let exits = (0..LONG).map(|at| (at, at + 1, LONG));
    assert_eq!(sizes_with_linear_work(&graph(chain(0).chain(exits))), [50_001; 3]);
}

#[test]
fn a_tau_chain_that_comes_apart_a_link_at_a_time_takes_linear_work() {
    assert_eq!(sizes_with_linear_work(&graph(chain(0).chain(chain(1)))), [50_001; 3]);
}

#[test]
fn twin_states_with_an_edge_to_every_link_of_a_chain_take_linear_work() {
    let twins = [LONG + 1, LONG + 2];
    let spokes = twins.into_iter().flat_map(|twin| (0..LONG).map(move |at| (twin, 2, at)));
    let lts = graph(chain(1).chain(twins.map(|twin| (LONG, 3, twin))).chain(spokes));
    assert_eq!(sizes_with_linear_work(&lts), [50_002; 3]);
}

#[test]
fn a_tangle_around_one_huge_tau_cycle_takes_linear_work() {
    let scatter =
        |key: (u32, u32, bool)| BuildHasherDefault::<DefaultHasher>::new().hash_one(key) as u32;
    let edges = (0..LONG).flat_map(|at| {
        (0..4).map(move |n| (at, scatter((at, n, false)) % 3, scatter((at, n, true)) % LONG))
    });
    let [strong, branching, preserving] = sizes_with_linear_work(&graph(chain(1).chain(edges)));
    assert!(1000 < branching && branching <= preserving && preserving < strong);
}

#[test]
fn the_meter_stops_large_and_small_jobs() {
    for kind in KINDS {
        assert!(quotient(&graph(chain(0)), kind, &mut Budget(10_000)).is_err());
        assert!(quotient(&graph([(0, 1, 1)]), kind, &mut Budget(0)).is_err());
    }
}
