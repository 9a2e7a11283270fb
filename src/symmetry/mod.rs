//! Finds the permutations that map a network onto itself, and picks one state of each orbit.
//! docs/symmetry.md has the argument.
//!
//! Names only suggest a permutation. What makes it a symmetry is the exact test in `matching` and
//! `isomorphism`, so a wrong guess or a collision of hashes costs states, and never a verdict.

mod events;
mod families;
mod isomorphism;
mod matching;
mod orbits;
mod sorter;

pub(crate) use events::{Domain, Names};
pub(crate) use families::{Family, Finder, Mismatch};
pub(crate) use matching::Matcher;
pub(crate) use orbits::Symmetry;
pub(crate) use sorter::{Ranks, Sorter, Word};

/// Two colours as one. The order matters; a sum of these is for where it does not.
#[inline]
pub(crate) fn mix(a: u64, b: u64) -> u64 {
    crate::network::hash(&[a, b]).rotate_left(29)
}

fn sum(colours: impl Iterator<Item = u64>) -> u64 {
    colours.fold(0, |sum, colour| sum.wrapping_add(mix(colour, 1)))
}

/// How many different colours there are.
fn variety(colours: impl Iterator<Item = u64>) -> usize {
    rustc_hash::FxHashSet::from_iter(colours).len()
}
