//! Keeps abstractions from one check for the next, since a script asserts many things of one system.
//!
//! An abstraction is a function of its network's content alone, and that is its key. To take one
//! from the shelf costs the work that it took to make. So every budget runs out where it would
//! have, and no result or count can tell whether the shelf was used.

use std::sync::{Arc, Mutex};

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::abstraction::{Abstraction, Recipe};
use crate::limits::{Halt, Work};
use crate::network::Network;

type Made = Option<Arc<Abstraction>>;

#[derive(Clone)]
struct Entry {
    /// What came of it, or else the budget that it outgrew.
    outcome: Result<Made, u64>,
    work: u64,
    bytes: usize,
}

/// The oldest entry is the first.
#[derive(Default)]
pub(crate) struct Shelf(Mutex<IndexMap<(Network, Recipe), Entry, FxBuildHasher>>);

impl Shelf {
    /// The abstraction of a whole network.
    pub(super) fn abstraction(
        &self,
        network: &Network,
        recipe: Recipe,
        work: &Work,
    ) -> Result<Made, Halt> {
        let (mut key, start, budget) = ((network.clone(), recipe), work.done(), work.left());
        match self.0.lock().ok().and_then(|entries| entries.get(&key).cloned()) {
            Some(Entry { outcome: Ok(made), work: cost, .. }) if cost <= budget => {
                return work.spend(cost).map(|()| made);
            }
            Some(Entry { outcome: Err(outgrown), work: cost, .. }) if outgrown == budget => {
                return work.spend(cost).and(Err(Halt::Budget));
            }
            _ => {}
        }
        let made = Abstraction::new(&mut key.0, recipe, work).map(|made| made.map(Arc::new));
        let outcome = match &made {
            Ok(made) => Ok(made.clone()),
            Err(Halt::Budget) => Err(budget),
            Err(_) => return made,
        };
        let kept = outcome.iter().flatten().map(|made| made.bytes()).sum::<usize>();
        let bytes = kept + 16 * network.edge_count() + 128 * network.rules.len();
        self.put(key, Entry { outcome, work: work.done() - start, bytes }, work);
        made
    }

    fn put(&self, key: (Network, Recipe), entry: Entry, work: &Work) {
        if entry.work < work.thresholds.shelved_work {
            return;
        }
        let room = work.thresholds.shelf_bytes.min((work.watch.memory_limit() / 8) as usize);
        let Some(mut entries) = self.0.lock().ok().filter(|_| entry.bytes <= room) else { return };
        entries.insert(key, entry);
        let mut bytes = 0;
        let newest = entries.values().rev().take_while(|entry| {
            bytes += entry.bytes;
            bytes <= room
        });
        let oldest = entries.len() - newest.count();
        entries.drain(..oldest);
    }
}
