//! What the searches for LTL and for CTL share: the process as they see it, and paths through it.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::branching::Culprit;
use super::topics::Topics;
use crate::limits::{Halt, Work};
use crate::lts::{Edge, State};
use crate::network::{ComponentId, End, Explorer, Key, Run, System};

/// A system whose events are sorted by a formula's topics as it grows.
pub(crate) trait Observed: System {
    fn topics(&mut self) -> &mut Topics;

    fn keys(&self) -> Vec<Key>;
}

/// A run that is None shows a fault in the engine.
pub(crate) enum Finding {
    /// Every state that matters has been seen, and there is no run to show.
    Nothing,
    Run(Option<Run>, Option<Culprit>),
    /// Its last step marks an evaluation error.
    Error(Option<Run>),
}

/// The run that follows these edges from the first state.
pub(super) fn run_along(
    explorer: &Explorer,
    system: &dyn Observed,
    edges: impl IntoIterator<Item = Edge>,
    end: End,
    work: &Work,
) -> Result<Option<Run>, Halt> {
    let (keys, mut state, mut steps) = (system.keys(), State::INITIAL, Vec::new());
    let key = |id: ComponentId| keys[id.0 as usize];
    for edge in edges {
        let Some(step) = explorer.firing(system.network(), state, edge, &key, work)? else {
            return Ok(None);
        };
        steps.push(step);
        state = edge.target;
    }
    Ok(Some(Run { steps, end }))
}

/// A step of a breadth-first search: where it leads, and whether the search has arrived.
pub(super) type Lead<N, S> = (S, N, bool);

/// A shortest path of one step or more. `leads` lists the steps from a node.
pub(super) fn shortest<N: Copy + Eq + Hash, S: Copy>(
    from: N,
    work: &Work,
    mut leads: impl FnMut(N, &mut Vec<Lead<N, S>>) -> Result<(), Halt>,
) -> Result<Option<Vec<S>>, Halt> {
    let mut parents = FxHashMap::<N, Option<(N, S)>>::from_iter([(from, None)]);
    let (mut queue, mut row) = (VecDeque::from([from]), Vec::new());
    while let Some(mut node) = queue.pop_front() {
        leads(node, &mut row)?;
        work.spend(4 + 4 * row.len() as u64)?;
        if let Some(&(last, ..)) = row.iter().find(|lead| lead.2) {
            let mut path = vec![last];
            while let Some(&Some((parent, step))) = parents.get(&node) {
                path.push(step);
                node = parent;
            }
            path.reverse();
            return Ok(Some(path));
        }
        if parents.len() + row.len() > parents.capacity() {
            work.watch.reserve(2 * parents.capacity() * size_of::<(N, N, S, u64)>())?;
        }
        for (step, target, _) in row.drain(..) {
            if let Entry::Vacant(entry) = parents.entry(target) {
                entry.insert(Some((node, step)));
                queue.push_back(target);
            }
        }
    }
    Ok(None)
}
