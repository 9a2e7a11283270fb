//! Monitors that look at all that a state offers before they follow one of its steps.
//!
//! What a node makes of an offer is a *view*: another node, whose edges are then followed in its place.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::expand::Tables;
use super::levels::Search;
use super::monitor::Monitor;
use crate::eval::ERROR;
use crate::index::Index;
use crate::limits::{Halt, Pace};
use crate::lts::{Label, State};
use crate::network::{AnyWidth, Network, Scratch};

#[derive(Clone)]
pub(super) enum Views {
    /// For `e(x)`. Each event has some bits, and those of an offer, together, are added to the node.
    ByMask(Vec<u8>),
    /// For refusal testing. The views from stable states that the search has met, by offer and node.
    ByOffer(FxHashMap<Box<[Label]>, FxHashMap<State, State>>),
}

fn is_stable(offer: &[Label]) -> bool {
    !offer.contains(&Label::TAU) && !offer.contains(&ERROR)
}

impl Monitor {
    /// `offer` is sorted. None if that view is yet to be worked out.
    fn known_view(&self, node: State, offer: &[Label]) -> Option<State> {
        match &self.views {
            Some(Views::ByMask(masks)) => {
                let own = offer.iter().filter_map(|event| masks.get(event.index()));
                Some(State(node.0 + u32::from(own.fold(0, |all, mask| all | mask))))
            }
            Some(Views::ByOffer(views)) if is_stable(offer) => {
                views.get(offer)?.get(&node).copied()
            }
            _ => Some(node),
        }
    }

    pub(super) fn view(&self, node: State, offer: &[Label]) -> State {
        self.known_view(node, offer).unwrap_or(node)
    }
}

impl Tables<'_> {
    /// Leaves in `offer` the events of a state, sorted.
    fn offer(
        &self,
        state: &[u64],
        scratch: &mut Scratch,
        offer: &mut Vec<Label>,
    ) -> Result<(), Halt> {
        offer.clear();
        let note = |_, event, _: &mut [u64]| offer.push(event);
        self.kernel.successors(
            AnyWidth(state.len()),
            self.network,
            state,
            scratch,
            self.watch,
            note,
        )?;
        offer.sort_unstable();
        offer.dedup();
        Ok(())
    }

    /// The node whose edges the steps from a pair follow. `offer` is only a buffer.
    #[inline(never)]
    pub(super) fn view(
        &self,
        pair: &[u64],
        scratch: &mut Scratch,
        offer: &mut Vec<Label>,
    ) -> Result<State, Halt> {
        if self.monitor.views.is_some() {
            self.offer(pair, scratch, offer)?;
        }
        Ok(self.monitor.view(self.kernel.packing.rider.get(pair), offer))
    }
}

impl Search<'_> {
    /// Works out the views that the next round will take, in a fixed order.
    pub(super) fn add_views(&mut self, network: &Network) -> Result<(), Halt> {
        if !matches!(self.specification.monitor.views, Some(Views::ByOffer(_))) {
            return Ok(());
        }
        let (tables, packing, work) =
            (self.tables(network), &self.kernel.packing, self.resources.work);
        let (mut scratch, mut pace, mut offer) = (Scratch::default(), Pace::default(), Vec::new());
        // Each is its node, the length of its offer, and the offer.
        let mut wanted = BTreeSet::<Vec<u64>>::new();
        self.frontier().for_each(&self.keys, |pairs| {
            for pair in pairs.chunks_exact(packing.words) {
                tables.offer(pair, &mut scratch, &mut offer)?;
                pace.steps(1 + offer.len(), &work.watch)?;
                let node = packing.rider.get(pair);
                if tables.monitor.known_view(node, &offer).is_none() {
                    let events = offer.iter().map(|event| event.0.into());
                    wanted.insert(
                        [node.0.into(), offer.len() as u64].into_iter().chain(events).collect(),
                    );
                }
            }
            Ok(())
        })?;
        let all = self.resources.peers.share(wanted.into_iter().flatten().collect())?.concat();
        let (mut rest, mut wanted) = (&all[..], BTreeSet::new());
        while let [node, length, after @ ..] = rest
            && let Some((offer, after)) = after.split_at_checked(*length as usize)
        {
            wanted.insert((*node, offer));
            rest = after;
        }
        wanted.into_iter().try_for_each(|(node, offer)| {
            let offer = Vec::from_iter(offer.iter().map(|&event| Label(event as u32)));
            self.specification.add_view(State(node as u32), &offer, work)
        })
    }
}
