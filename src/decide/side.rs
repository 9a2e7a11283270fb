//! The implementation or the specification, and the best network that is known for it.

use crate::compile::Compiled;
use crate::index::Index;
use crate::limits::{Halt, Work};
use crate::lts::Label;
use crate::network::{ComponentId, Key, Network, Run, System};
use crate::outcome::Grouping;
use crate::reduce::{Preserve, Reduced, Reducer};

pub(super) struct Side<'p> {
    pub(super) compiled: Compiled<'p>,
    reducer: Option<Reducer>,
    reduced: Option<Reduced>,
    hidden: Vec<Label>,
    /// Whether its last growing component has been explored since a search of it began.
    became_whole: bool,
    /// Whether nothing is left to improve.
    pub(super) is_final: bool,
}

impl<'p> Side<'p> {
    pub(super) fn new(compiled: Compiled<'p>) -> Self {
        Self {
            compiled,
            reducer: None,
            reduced: None,
            hidden: Vec::new(),
            became_whole: false,
            is_final: false,
        }
    }

    /// Goes back to the network as compiled.
    pub(super) fn reset(&mut self, reduces: bool) {
        (self.reducer, self.reduced, self.became_whole) = (None, None, false);
        self.is_final = !reduces && self.compiled.network().is_whole();
    }

    pub(super) fn system(&mut self) -> &mut dyn System {
        match &mut self.reduced {
            Some(reduced) => &mut reduced.network,
            None => &mut self.compiled,
        }
    }

    /// A floor under the states of a search of the network as compiled.
    pub(super) fn least_states(&self) -> u64 {
        self.reducer.as_ref().map_or(1, Reducer::least_states)
    }

    /// The visible events that [`Self::system`] shows as taus, sorted.
    pub(super) fn hidden(&self) -> &[Label] {
        if self.reduced.is_some() { &self.hidden } else { &[] }
    }

    /// Explores its components to their ends, and then reduces it if there is something to
    /// `preserve`, for as long as the budget lasts. `unobserved` gives the events to hide, sorted.
    /// It is asked once the network is whole, since only then are its events and errors known.
    pub(super) fn improve(
        &mut self,
        preserve: Option<Preserve>,
        unobserved: impl FnOnce(&Network) -> Result<Vec<Label>, Halt>,
        work: &Work,
    ) -> Result<(), Halt> {
        if !self.compiled.network().is_whole() {
            self.compiled.complete()?;
            self.became_whole = true;
        }
        if let (None, Some(preserve)) = (&self.reducer, preserve) {
            let network = self.compiled.network();
            self.hidden = unobserved(network)?;
            let hides = |event| self.hidden.binary_search(&event).is_ok();
            self.reducer =
                Some(Reducer::new(network, self.compiled.next_key(), preserve, &hides, work)?);
        }
        self.reducer.as_mut().map_or(Ok(()), |reducer| reducer.run(work))?;
        self.is_final = true;
        Ok(())
    }

    /// Whether a search had better begin again, because the network is smaller by `least_gain`, or
    /// is now whole and so quicker to search and tighter to pack.
    pub(super) fn adopt(&mut self, least_gain: f64) -> bool {
        let reducer = self.reducer.as_mut().filter(|reducer| reducer.gain() >= least_gain);
        reducer.map(|reducer| self.reduced = Some(reducer.snapshot())).is_some()
            | std::mem::take(&mut self.became_whole)
    }

    /// The key of each component of [`Self::system`].
    pub(super) fn keys(&self) -> Vec<Key> {
        match &self.reduced {
            Some(reduced) => reduced.keys.values().to_vec(),
            None => self.compiled.network().components.ids().map(|id| Key(id.0)).collect(),
        }
    }

    /// Rewrites a run of [`Self::system`] over the compiled components. False shows a fault in the engine.
    pub(super) fn map_back(&self, run: &mut Run, work: &Work) -> Result<bool, Halt> {
        self.reduced.as_ref().map_or(Ok(true), |reduced| reduced.map_back(run, work))
    }

    /// Adds what was grouped, numbering the groups after those already there.
    pub(super) fn groupings(&self, all: &mut Vec<Grouping>) {
        let (first_key, before) = (self.compiled.next_key().index(), all.len());
        let name = |key: Key| match key.index().checked_sub(first_key) {
            Some(merge) => format!("group {}", before + merge + 1),
            None => self.compiled.component_name(ComponentId(key.0)),
        };
        for merge in self.reduced.iter().flat_map(|reduced| &reduced.merges) {
            let ((before, after), members) =
                (merge.sizes(), merge.members.iter().copied().map(name).collect());
            all.push(Grouping { name: name(merge.key), members, before, after });
        }
    }
}
