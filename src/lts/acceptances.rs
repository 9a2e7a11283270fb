//! Minimal acceptances: the sets of labels that say all there is to say about refusals.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::meter::Tally;
use super::{Label, Meter};

/// Keeps the minimal ones of these sorted label sets, ordered by size and then by content.
pub(crate) fn minimal_sets<M: Meter>(
    mut sets: Vec<Vec<Label>>,
    meter: &mut M,
) -> Result<Vec<Vec<Label>>, M::Stop> {
    Tally::run(meter, |tally| keep_minimal(&mut sets, tally))?;
    Ok(sets)
}

pub(super) fn keep_minimal<S: AsRef<[Label]>, M: Meter>(
    sets: &mut Vec<S>,
    tally: &mut Tally<M>,
) -> Result<(), M::Stop> {
    let size = |set: &S| set.as_ref().len();
    sets.sort_unstable_by(|a, b| (size(a), a.as_ref()).cmp(&(size(b), b.as_ref())));
    sets.dedup_by(|a, b| a.as_ref() == b.as_ref());
    if sets.first().is_some_and(|set| size(set) == 0) {
        sets.truncate(1);
    }

    // Each kept set is filed under one of its labels, so a set meets only those that it overlaps.
    let mut files = FxHashMap::<Label, SmallVec<[usize; 2]>>::default();
    let (mut filed, mut kept) = (0, 0);
    'sets: for at in 0..sets.len() {
        let set = sets[at].as_ref();
        tally.add(set.len())?;
        while filed < kept && size(&sets[filed]) < set.len() {
            let labels = sets[filed].as_ref().iter();
            if let Some(&rarest) = labels.min_by_key(|label| files.get(label).map(SmallVec::len)) {
                files.entry(rarest).or_default().push(filed);
            }
            filed += 1;
        }
        for &smaller in set.iter().filter_map(|label| files.get(label)).flatten() {
            tally.add(1 + size(&sets[smaller]) / 4)?;
            if sets[smaller].as_ref().iter().all(|label| set.binary_search(label).is_ok()) {
                continue 'sets;
            }
        }
        sets.swap(kept, at);
        kept += 1;
    }
    sets.truncate(kept);
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::collection::{btree_set, vec};
    use proptest::prelude::*;

    use super::*;
    use crate::lts::testing::{Unmetered, seeded};

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn keeps_the_sets_with_no_proper_subset(
            sets in vec(btree_set((1..8u32).prop_map(Label), 0..6), 0..12),
        ) {
            let listed = |set: &BTreeSet<Label>| Vec::from_iter(set.iter().copied());
            let mut expected: Vec<_> = sets
                .iter()
                .filter(|&set| !sets.iter().any(|other| other != set && other.is_subset(set)))
                .map(listed)
                .collect();
            expected.sort_by_key(|set| (set.len(), set.clone()));
            expected.dedup();
            prop_assert_eq!(minimal_sets(sets.iter().map(listed).collect(), &mut Unmetered), Ok(expected));
        }
    }
}
