use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{accept, errors};
use crate::types::order::components;

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|number| line(number) + "\n").collect()
}

#[test]
fn long_chains_and_large_groups_do_not_overflow_the_stack() {
    let size = 20_000;
    let chain = lines(size, |at| format!("P{at} = P{}", at + 1));
    for last in ["STOP", "a -> P0"] {
        let program = accept(&format!("channel a\n{chain}P{size} = {last}"));
        assert!(program.defs.values().iter().all(|def| def.is_process));
    }
    accept(&format!("channel c : Int\nP = {}P", "c?x -> ".repeat(size)));
    accept(&format!("channel a\nP = {}STOP", "a -> P [] ".repeat(size)));
}

#[test]
fn an_exponentially_large_type_is_refused() {
    let doubling = lines(40, |at| format!("f{}(x) = f{at}(f{at}(x))", at + 1));
    let errors = errors(&format!("f0(x) = (x, x)\n{doubling}"));
    assert!(matches!(&errors[..], [only] if only.contains("too large to check")), "{errors:?}");
}

#[test]
fn a_huge_shared_type_is_compared_quickly_and_printed_briefly() {
    let pairs = lines(200, |at| format!("x{0} = (x{at}, x{at})\ny{0} = (y{at}, y{at})", at + 1));
    let errors = errors(&format!("z = not x200\nsame = x200 == y200\nx0 = 1\ny0 = 2\n{pairs}"));
    assert!(matches!(&errors[..], [only] if only.starts_with("1:9 expected") && only.len() < 600));
}

#[test]
fn exponentially_many_instances_are_refused() {
    let modules = lines(40, |at| {
        format!("module M{}\nexports\ninstance A = M{at}\ninstance B = M{at}\nendmodule", at + 1)
    });
    let errors = errors(&format!("module M0\nexports\nendmodule\n{modules}"));
    assert!(matches!(&errors[..], [only] if only.contains("too large once")), "{errors:?}");
}

#[test]
fn the_number_of_errors_is_bounded() {
    assert_eq!(errors(&lines(500, |at| format!("x{at} = missing"))).len(), 100);
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Config::default()
    })]

    #[test]
    fn components_agree_with_reachability(
        edges in prop::collection::vec(prop::collection::vec(0..9usize, 0..3), 9),
    ) {
        let reached = |start: usize| {
            (0..edges.len()).fold(1u32 << start, |set, _| {
                let inside = (0..edges.len()).filter(|node| set >> node & 1 == 1);
                inside.flat_map(|node| &edges[node]).fold(set, |set, next| set | 1 << next)
            })
        };
        let components = components(&edges);
        let place = |node| components.iter().position(|members| members.contains(&node)).unwrap();
        for (from, to) in (0..81).map(|pair| (pair / 9, pair % 9)) {
            let (there, back) = (reached(from) >> to & 1 == 1, reached(to) >> from & 1 == 1);
            prop_assert_eq!(place(from) == place(to), there && back);
            prop_assert!(!there || place(to) <= place(from));
        }
    }
}
