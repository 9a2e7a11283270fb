use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;

use super::halves::Halves;
use super::*;
use crate::limits::Limits;

/// Gives each worker its own of `keys`, and returns those that were reported, sorted.
fn absorb(store: &mut Store, workers: usize, keys: &[u64], arrival: Arrival) -> Vec<u64> {
    let (sharding, watch, mut fresh) = (store.sharding, Watch::new(Limits::default()), Vec::new());
    let mut outboxes = vec![Vec::new(); sharding.shards()];
    sharding.route(keys, &mut outboxes);
    for (worker, mut share) in store.divide(workers).enumerate() {
        share.absorb_own(&mut outboxes, 1, arrival, &mut fresh, &watch).unwrap();
        let mut own = (0..outboxes.len()).filter(|&it| sharding.worker(it, workers) == worker);
        assert!(own.all(|shard| outboxes[shard].is_empty()));
    }
    fresh.sort_unstable();
    fresh
}

/// Keys of so many bits, with repeats. Some have hashes so close together that their lines overflow.
fn keys() -> impl Strategy<Value = (Scatter, Vec<u64>)> {
    let seeds = prop::collection::vec((0..4u8, any::<u64>(), 0..3000u64), 0..12_000);
    (32..=64u32, seeds).prop_map(|(bits, seeds)| {
        let (scatter, top) = (Scatter { bits }, |small: u64| small << (64 - bits));
        let key = |(kind, any, small): (u8, u64, u64)| match kind {
            0 => any >> (64 - bits),
            1 => scatter.key(top(small)),
            2 => scatter.key(top(!(small % 8))),
            _ => small,
        };
        (scatter, seeds.into_iter().map(key).collect())
    })
}

proptest! {
    #![proptest_config(crate::testing::seeded(24))]

    #[test]
    fn reports_each_key_once_as_a_set_does((scatter, keys) in keys(), workers in 1..4usize) {
        let mut store = Store::new(scatter, workers, false);
        let reported = absorb(&mut store, workers, &keys, Arrival::Add);
        prop_assert_eq!(store.len(), reported.len());
        prop_assert_eq!(absorb(&mut store, workers, &keys, Arrival::Add), [0u64; 0]);
        prop_assert_eq!(reported, Vec::from_iter(BTreeSet::from_iter(keys)));
    }

    #[test]
    fn releases_a_key_when_all_its_arrivals_are_undone((scatter, keys) in keys(), kept in 0..50usize) {
        let mut store = Store::new(scatter, 2, true);
        let all = absorb(&mut store, 2, &keys, Arrival::AddCounting);
        let (kept, undone) = keys.split_at(kept.min(keys.len()));
        let (kept, released): (Vec<_>, Vec<_>) = all.into_iter().partition(|key| kept.contains(key));
        prop_assert_eq!(absorb(&mut store, 2, undone, Arrival::Release), released.clone());
        absorb(&mut store, 2, &released, Arrival::AddCounting);
        let mut left = store.unreleased(&Watch::new(Limits::default())).unwrap();
        left.sort_unstable();
        prop_assert_eq!(left, kept);
    }

    #[test]
    fn a_pile_gives_back_the_keys_of_each_run((_, keys) in keys(), size in 1..300usize, shift in 0..40u32, run in 1..3000usize) {
        let keys = Vec::from_iter(keys.into_iter().map(|key| key << shift));
        let (mut pile, mut expected) = (Pile::default(), Vec::<u64>::new());
        for run in keys.chunks(run) {
            let mut own = Pile::default();
            own.loose = run.to_vec();
            own.seal(size);
            pile.append(&mut own);
            expected.extend(BTreeSet::from_iter(run));
        }
        let (mut rest, mut found, mut block) = (pile.all(), Vec::<u64>::new(), Vec::new());
        while rest.key_count() > 0 {
            let first = rest.split_off_first(500);
            for at in 0.. {
                if !first.read(at, &mut block) {
                    break;
                }
                found.extend(&block);
            }
        }
        prop_assert_eq!(found, expected);
    }

    #[test]
    fn threads_give_each_half_one_number((_, words) in keys(), width in 1..4usize) {
        let states = &words[..words.len() / width * width];
        let (halves, watch) = (Halves::new(0..width, width, 3), Watch::new(Limits::default()));
        let number = || {
            let mut numbers = vec![0; states.len() / width];
            halves.number(states, &mut numbers, &watch).unwrap();
            numbers
        };
        let [first, rest @ ..] =
            std::thread::scope(|scope| [(); 3].map(|()| scope.spawn(number)).map(|it| it.join().unwrap()));
        prop_assert!(rest.iter().all(|numbers| *numbers == first));
        let named = BTreeMap::from_iter(states.chunks(width).zip(&first));
        prop_assert_eq!(named.len(), BTreeSet::from_iter(&first).len());
        let mut opened = vec![0; states.len()];
        halves.fill(first.iter().map(|&number| number as u32), &mut opened);
        prop_assert_eq!(&opened[..], states);
    }
}
