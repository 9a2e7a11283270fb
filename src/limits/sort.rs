//! Sorting that can be broken off. The standard sorts cannot: they may panic if their order
//! changes its mind.

use std::cmp::Ordering;

use super::{Halt, Work};

/// A stable merge sort whose comparison may fail.
pub(crate) fn try_sort<T: Clone, E>(
    items: &mut [T],
    compare: &mut impl FnMut(&T, &T) -> Result<Ordering, E>,
) -> Result<(), E> {
    if items.len() < 2 {
        return Ok(());
    }
    let middle = items.len() / 2;
    try_sort(&mut items[..middle], compare)?;
    try_sort(&mut items[middle..], compare)?;
    if compare(&items[middle - 1], &items[middle])?.is_le() {
        return Ok(());
    }
    let (front, mut back) = (items[..middle].to_vec(), middle);
    for (taken, item) in front.into_iter().enumerate() {
        while back < items.len() && compare(&items[back], &item)?.is_lt() {
            items.swap(taken + back - middle, back);
            back += 1;
        }
        items[taken + back - middle] = item;
    }
    Ok(())
}

impl Work {
    /// A stable sort that looks at the limits. If one is reached, `items` are of no more use.
    pub(crate) fn sort_by<T: Clone>(
        &self,
        items: &mut [T],
        mut compare: impl FnMut(&T, &T) -> Ordering,
    ) -> Result<(), Halt> {
        if items.len() <= self.thresholds.plain_sort {
            items.sort_by(compare);
            return Ok(());
        }
        let mut pace = super::Pace::default();
        try_sort(items, &mut |a, b| pace.step(&self.watch).map(|()| compare(a, b)))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn sorts_as_the_standard_stable_sort_does(
            mut items in prop::collection::vec((0..9u8, any::<u8>()), 0..60),
        ) {
            let mut expected = items.clone();
            expected.sort_by_key(|item| item.0);
            try_sort(&mut items, &mut |a, b| Ok::<_, Halt>(a.0.cmp(&b.0))).unwrap();
            prop_assert_eq!(items, expected);
        }
    }
}
