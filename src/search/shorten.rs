//! Shortens what the probe has caught, by leaving steps out and seeing whether the rest still shows
//! a violation (after Zeller and Hildebrandt's delta debugging, 2002).

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::dive::{Catch, Diver, Hop};
use crate::limits::Halt;
use crate::lts::Label;

impl Catch {
    fn length(&self) -> (usize, usize) {
        (self.hops.iter().filter(|hop| hop.event != Label::TAU).count(), self.hops.len())
    }
}

impl Diver<'_, '_, '_> {
    /// Whenever the budget ends, `catch` is the best so far.
    pub(super) fn shorten(&mut self, catch: &mut Catch) -> Result<(), Halt> {
        loop {
            let before = catch.length();
            let rules = &self.systems.implementation.network().rules;
            let movers =
                BTreeSet::from_iter(catch.hops.iter().flat_map(|hop| rules[hop.rule].components()));
            for idle in movers {
                let rules = &self.systems.implementation.network().rules;
                let rest = catch
                    .hops
                    .iter()
                    .filter(|hop| rules[hop.rule].components().all(|id| id != idle));
                self.try_with(rest.cloned().collect(), catch)?;
            }
            let mut size = catch.hops.len();
            while size > 1 {
                size = size.div_ceil(2);
                let mut start = 0;
                while start < catch.hops.len() {
                    let rest =
                        [&catch.hops[..start], catch.hops.get(start + size..).unwrap_or(&[])]
                            .concat();
                    start += if self.try_with(rest, catch)? { 0 } else { size };
                }
            }
            if catch.length() == before {
                return Ok(());
            }
        }
    }

    /// True if these hops give a shorter catch.
    fn try_with(&mut self, hops: Vec<Hop>, catch: &mut Catch) -> Result<bool, Halt> {
        self.search.resources.work.spend(4 * catch.hops.len() as u64)?;
        let shorter = self.retrace(&hops)?.filter(|other| other.length() < catch.length());
        Ok(shorter.map(|shorter| *catch = shorter).is_some())
    }

    /// Fires the rules of `guide` in turn, skipping those that are not enabled and cutting out loops.
    fn retrace(&mut self, guide: &[Hop]) -> Result<Option<Catch>, Halt> {
        let (mut state, mut guide) = (self.first_state(), guide.iter());
        let mut places = FxHashMap::from_iter([(state.clone(), 0)]);
        let (mut path, mut hops) = (Vec::new(), Vec::new());
        loop {
            if let Some(catch) = self.look(&state, &mut path, &mut hops)? {
                return Ok(Some(catch));
            }
            let nearest = |like: &Hop| {
                let distance = |hop: &&Hop| {
                    hop.to.iter().zip(&like.to).map(|(a, b)| (a ^ b).count_ones()).sum::<u32>()
                };
                hops.iter().filter(|hop| hop.rule == like.rule).min_by_key(distance).cloned()
            };
            let Some(mut hop) = guide.find_map(nearest) else { return Ok(None) };
            if !self.settle(&mut hop)? {
                return Ok(None);
            }
            state.clone_from(&hop.to);
            path.push(hop);
            let place = *places.entry(state.clone()).or_insert(path.len());
            if place < path.len() {
                if self.search.checks.divergence
                    && path[place..].iter().all(|hop| hop.event == Label::TAU)
                {
                    return Ok(Some(Catch::divergence(path, place)));
                }
                path.drain(place..)
                    .filter(|hop| hop.to != state)
                    .for_each(|hop| _ = places.remove(&hop.to));
            }
        }
    }
}
