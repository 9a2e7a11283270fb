//! A reduced network: how it follows the growth of the first, and how its runs map back.
//!
//! Groups are formed by the rules that are known. If a growing component then shows a label whose
//! rule needs a member of a group, the reduction is *stale*, and has to be given up. Until then
//! every state that a search has expanded had all its rules, so what the search has found stands.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::abstraction::Abstraction;
use super::lift::Lift;
use crate::eval::ERROR;
use crate::index::{Index, Table};
use crate::limits::{Halt, Work};
use crate::lts::{Label, State};
use crate::network::{ComponentId, Graph, Key, Network, Run};
use crate::symmetry::{Names, mix};

/// A group that was replaced by one component.
#[derive(Clone)]
pub(crate) struct Merge {
    pub(crate) key: Key,
    pub(crate) members: Vec<Key>,
    pub(super) network: Arc<Network>,
    pub(super) abstraction: Arc<Abstraction>,
    pub(super) settles: bool,
}

impl Merge {
    /// Its states before and after minimising.
    pub(crate) fn sizes(&self) -> (usize, usize) {
        (self.abstraction.product.state_count(), self.abstraction.reduced.state_count())
    }
}

/// A network, and the merges that led to it.
pub(crate) struct Reduced {
    pub(crate) network: Network,
    /// Sorted.
    pub(crate) keys: Table<ComponentId, Key>,
    pub(crate) merges: Vec<Merge>,
    /// The visible events that it shows as taus, sorted.
    pub(crate) hidden: Vec<Label>,
    /// How many rules of the first network it allows for.
    pub(super) rules_seen: usize,
}

impl Reduced {
    /// Takes from the `first` network the rows of these states of its own, any component that has
    /// become whole, and any new rules. False if it is stale.
    pub(crate) fn follow(&mut self, first: &Network, states: &[(ComponentId, State)]) -> bool {
        // Rules come first, so that no state ever has a row without them.
        for rule in &first.rules.values()[self.rules_seen..] {
            let (mut rule, event) = (rule.clone(), rule.event());
            // What may be hidden was decided for a network with no error.
            if !self.hidden.is_empty()
                && (event == ERROR || self.hidden.binary_search(&event).is_ok())
            {
                return false;
            }
            let moved = rule.moves.iter_mut().map(|moved| &mut moved.0);
            for id in moved.chain(rule.resets.iter_mut().map(|reset| &mut reset.0)) {
                let Ok(place) = self.keys.values().binary_search(&Key(id.0)) else { return false };
                *id = place.into();
            }
            self.network.rules.push(rule);
            self.rules_seen += 1;
        }
        let original = |id: ComponentId| &first.components[ComponentId(self.keys[id].0)].graph;
        for id in Vec::from_iter(self.network.growing()) {
            match (&mut self.network.components[id].graph, original(id)) {
                (Graph::Growing(own), Graph::Growing(rows)) if own.row_count() > 0 => {
                    own.mention((rows.state_count() - 1).into());
                }
                (own, graph) => *own = graph.clone(),
            }
        }
        for &(id, state) in states {
            if let Graph::Growing(own) = &mut self.network.components[id].graph
                && own.get(state).is_none()
            {
                own.set(state, &mut original(id).row(state).to_vec());
            }
        }
        true
    }

    /// Names for its labels, from those of the first network's: a group's label is named after
    /// what the members do in it.
    pub(crate) fn names(&self, first: Names) -> Names {
        let mut all = FxHashMap::from_iter(first.iter().map(|(id, it)| (Key(id.0), it.clone())));
        for merge in &self.merges {
            let members = Vec::from_iter(merge.members.iter().map(|key| all.remove(key)));
            let name = |&(id, label): &(ComponentId, Label)| {
                members[id.index()].as_ref().and_then(|it| it.get(label.index()).copied())
            };
            let mut own = Vec::new();
            for rule in merge.network.rules.values() {
                let (label, moves) = (rule.event().index(), rule.moves.iter().filter_map(name));
                own.resize(own.len().max(label + 1), 0u64);
                own[label] = own[label].wrapping_add(mix(moves.fold(0, u64::wrapping_add), 0));
            }
            all.insert(merge.key, own);
        }
        self.keys.values().iter().map(|key| all.remove(key).unwrap_or_default()).collect()
    }

    /// Rewrites a run over the original components. False shows a fault in the engine.
    pub(crate) fn map_back(&self, run: &mut Run, work: &Work) -> Result<bool, Halt> {
        for merge in self.merges.iter().rev() {
            let lift = Lift {
                abstraction: &merge.abstraction,
                network: &merge.network,
                key: merge.key,
                member_key: &|member| merge.members[member.index()],
                label: &|label| label,
                starts_running: true,
                settles: merge.settles,
                work,
            };
            if !lift.apply(run)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
