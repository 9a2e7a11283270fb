//! The implementation or the specification, and the best network that is known for it.

use std::collections::BTreeSet;

use super::symmetric::{Group, Seeker, Worth};
use crate::compile::Compiled;
use crate::index::Index;
use crate::limits::{Halt, Work};
use crate::lts::{Label, State};
use crate::network::{ComponentId, Key, Network, Run, System};
use crate::outcome::Grouping;
use crate::reduce::{Brief, Preserve, Reduced, Reducer, Shelf, Workshop};

/// After this many reductions have gone stale, the next waits until the network is whole.
const MOST_STALE: u32 = 2;

pub(super) struct Side<'p> {
    pub(super) compiled: Compiled<'p>,
    /// With the number of components that were growing when it was made.
    reducer: Option<(Reducer, usize)>,
    has_reduced_all: bool,
    reduced: Option<Reduced>,
    /// By how much that has shrunk its groups, all multiplied.
    gain: f64,
    /// Whether it has gone [stale](Reduced::follow), and how many have.
    is_stale: bool,
    stale_count: u32,
    /// Its symmetry, once that has been found, and the form of it that fits the network in use.
    pub(super) group: Option<Group>,
    pub(super) symmetry: Option<Worth>,
}

/// What reduction is asked to do.
#[derive(Clone, Copy)]
pub(super) struct Aim<'a> {
    pub(super) preserve: Preserve,
    pub(super) is_automatic: bool,
    pub(super) shelf: &'a Shelf,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Task {
    /// The script's compressions that were put off.
    Compress,
    /// Groups of our own choosing.
    Group,
}

impl System for Side<'_> {
    fn network(&self) -> &Network {
        self.reduced.as_ref().map_or(self.compiled.network(), |reduced| &reduced.network)
    }

    /// If the reduction goes stale, it stops as if a budget had ended.
    fn grow(&mut self, states: &[(ComponentId, State)]) -> Result<(), Halt> {
        let Some(reduced) = &mut self.reduced else { return self.compiled.grow(states) };
        let first: Vec<_> =
            states.iter().map(|&(id, state)| (ComponentId(reduced.keys[id].0), state)).collect();
        self.compiled.grow(&first)?;
        self.is_stale |= !reduced.follow(self.compiled.network(), states);
        if self.is_stale { Err(Halt::Budget) } else { Ok(()) }
    }
}

impl<'p> Side<'p> {
    pub(super) fn new(compiled: Compiled<'p>) -> Self {
        Self {
            compiled,
            reducer: None,
            has_reduced_all: false,
            reduced: None,
            gain: 1.0,
            is_stale: false,
            stale_count: 0,
            group: None,
            symmetry: None,
        }
    }

    /// Forgets the reduction under way, though not one that is in use.
    pub(super) fn reduce_afresh(&mut self) {
        (self.reducer, self.has_reduced_all) = (None, false);
    }

    /// Goes back to the network as compiled.
    pub(super) fn unreduce(&mut self) {
        self.reduce_afresh();
        (self.reduced, self.symmetry, self.gain, self.is_stale) = (None, None, 1.0, false);
    }

    /// Goes back to it with its symmetry, if that gains more. A search must then begin again.
    pub(super) fn adopt_symmetry(&mut self, is_asked_for: bool) -> bool {
        let worth = self.group.as_ref().map(|group| group.compiled.clone());
        let is_better =
            |it: &Worth| it.gain >= self.gain || (is_asked_for && self.reduced.is_none());
        let Some(worth) = worth.filter(|it| self.symmetry.is_none() && is_better(it)) else {
            return false;
        };
        self.unreduce();
        self.symmetry = Some(worth);
        true
    }

    /// The same, if its reduction has gone stale.
    pub(super) fn drop_stale(&mut self) -> bool {
        let is_stale = self.is_stale;
        if is_stale {
            self.stale_count += 1;
            self.unreduce();
        }
        is_stale
    }

    /// Whether nothing is left to improve.
    pub(super) fn is_final(&self, aim: Aim) -> bool {
        let has_no_aim = !aim.is_automatic && self.compiled.put_off().is_empty();
        let is_done =
            self.has_reduced_all && self.reducer.as_ref().is_some_and(|it| it.0.has_compressed());
        self.compiled.network().is_whole() && (is_done || has_no_aim)
    }

    /// A floor under the states of a search of the network as compiled.
    pub(super) fn least_states(&self) -> u64 {
        self.reducer.as_ref().map_or(1, |(reducer, _)| reducer.least_states())
    }

    /// By how much reduction has shrunk it beyond the network in use.
    pub(super) fn gain_in_hand(&self) -> f64 {
        self.reducer.as_ref().map_or(1.0, |(reducer, _)| reducer.gain())
    }

    /// The visible events that its network shows as taus, sorted.
    pub(super) fn hidden(&self) -> &[Label] {
        self.reduced.as_ref().map_or(&[], |reduced| &reduced.hidden)
    }

    /// Explores its growing components towards their ends.
    pub(super) fn complete(&mut self, budget: u64, work: &Work) -> Result<(), Halt> {
        work.within(budget, || self.compiled.complete())?;
        let network = self.compiled.network();
        self.is_stale |= self.reduced.as_mut().is_some_and(|reduced| !reduced.follow(network, &[]));
        if self.reducer.as_ref().is_some_and(|(_, growing)| *growing > network.growing().count()) {
            self.reduce_afresh();
        }
        Ok(())
    }

    /// Reduces it for as long as the budget lasts. `unobserved` picks, of some sorted events, those to hide.
    /// `is_watched` tells the events of [`Preserve::Watched`].
    pub(super) fn reduce(
        &mut self,
        (aim, task): (Aim, Task),
        unobserved: impl FnOnce(Vec<Label>) -> Result<Vec<Label>, Halt>,
        is_watched: impl Fn(Label) -> bool,
        work: &Work,
    ) -> Result<(), Halt> {
        let (compiled, network) = (&self.compiled, self.compiled.network());
        if self.is_final(aim)
            || self.is_stale
            || (self.stale_count >= MOST_STALE && !network.is_whole())
        {
            return Ok(());
        }
        let reducer = match &mut self.reducer {
            Some((reducer, _)) => reducer,
            none => {
                let (Aim { preserve, is_automatic, .. }, hidden) =
                    (aim, unobserved(hideable(network))?);
                let brief = Brief {
                    preserve,
                    is_automatic,
                    put_off: compiled.put_off(),
                    hidden,
                    watched: network.events().into_iter().filter(|&it| is_watched(it)).collect(),
                    next_key: compiled.next_key(),
                    mirrors: self.group.as_ref().map(Group::mirrors).unwrap_or_default(),
                };
                &mut none
                    .insert((
                        Reducer::new(network, brief, self.gain, work)?,
                        network.growing().count(),
                    ))
                    .0
            }
        };
        let shop = Workshop { shelf: aim.shelf, name: &|key| name(compiled, key, 0), work };
        self.has_reduced_all = false;
        match task {
            Task::Compress => reducer.compress(shop)?,
            Task::Group => self.has_reduced_all = reducer.run(shop)?,
        }
        Ok(())
    }

    /// Takes up the reduction so far, if it gains `least_gain` more than the network in use does,
    /// each with what symmetry it has. A search must then begin again.
    pub(super) fn adopt(
        &mut self,
        least_gain: f64,
        seeker: &Seeker,
        work: &Work,
    ) -> Result<bool, Halt> {
        let Some((reducer, _)) = &mut self.reducer else { return Ok(false) };
        let gain_of = |worth: Option<&Worth>| worth.map_or(1.0, |worth| worth.gain);
        let group = self.group.as_ref().filter(|_| reducer.keeps_symmetry());
        let hoped = gain_of(group.map(|it| self.symmetry.as_ref().unwrap_or(&it.compiled)));
        let (gain, needed) = (reducer.gain(), least_gain * gain_of(self.symmetry.as_ref()));
        let (mut better, mut is_spent) = (None, self.has_reduced_all);
        if gain * hoped >= needed {
            let mut reduced = reducer.snapshot();
            if !reduced.follow(self.compiled.network(), &[]) {
                self.reduce_afresh();
                return Ok(false);
            }
            let carried = group.map(|it| seeker.carry(it, &reduced, work)).transpose()?.flatten();
            // One that has kept the symmetry is better, even if there is less left for that to gain.
            let is_better = carried.is_some() || gain >= needed;
            let symmetry = carried.filter(|worth| worth.gain >= 1.0);
            is_spent |= symmetry.is_none();
            better = is_better.then_some((reduced, symmetry));
        }
        // What is left to try breaks the symmetry, and may yet gain more than that does.
        if is_spent && reducer.keeps_symmetry() {
            reducer.forget_symmetry();
            self.has_reduced_all = false;
        }
        let Some((reduced, symmetry)) = better else { return Ok(false) };
        reducer.mark_adopted();
        (self.reduced, self.symmetry) = (Some(reduced), symmetry);
        self.gain = (self.gain * gain).min(f64::MAX.sqrt());
        Ok(true)
    }

    /// The key of each component of its network.
    pub(super) fn keys(&self) -> Vec<Key> {
        match &self.reduced {
            Some(reduced) => reduced.keys.values().to_vec(),
            None => self.compiled.network().components.ids().map(|id| Key(id.0)).collect(),
        }
    }

    /// Rewrites a run of its network over the compiled components. False shows a fault in the engine.
    pub(super) fn map_back(&self, run: &mut Run, work: &Work) -> Result<bool, Halt> {
        self.reduced.as_ref().map_or(Ok(true), |reduced| reduced.map_back(run, work))
    }

    /// Adds what was grouped, numbering the groups after those already there.
    pub(super) fn groupings(&self, all: &mut Vec<Grouping>) {
        let before = all.len();
        let name = |key: Key| name(&self.compiled, key, before);
        for merge in self.reduced.iter().flat_map(|reduced| &reduced.merges) {
            let ((before, after), members) =
                (merge.sizes(), merge.members.iter().copied().map(name).collect());
            all.push(Grouping { name: name(merge.key), members, before, after });
        }
    }
}

/// A component's name, or a group's, if so many groups come `before` those of this side.
fn name(compiled: &Compiled, key: Key, before: usize) -> String {
    match key.index().checked_sub(compiled.next_key().index()) {
        Some(merge) => format!("group {}", before + merge + 1),
        None => compiled.component_name(ComponentId(key.0)),
    }
}

/// The events that could be hidden, sorted.
fn hideable(network: &Network) -> Vec<Label> {
    // Whether an error or a counterexample comes first depends on the visible depth.
    if network.performs(crate::eval::ERROR) {
        return Vec::new();
    }
    // To hide what an infinite component does could make a level that never ends.
    let grows = |id: ComponentId| network.components[id].graph.whole().is_none();
    let of_growing = network.rules.values().iter().filter(|rule| rule.components().any(grows));
    let of_growing = BTreeSet::from_iter(of_growing.map(|rule| rule.event()));
    network.events().into_iter().filter(|event| !of_growing.contains(event)).collect()
}
