//! Tests whether a permutation of the events extends to an automorphism of a network.
//!
//! Labels and components are coloured by their names twice, before and after the permutation, and
//! then by their rules until the colours tell them apart. Each goes to the one that had, before,
//! the colour that it has after. That guess is then checked on every edge and every rule.

use rustc_hash::FxHashSet;

use super::events::Names;
use super::isomorphism::Problem;
use super::{mix, sum, variety};
use crate::index::{Index, Table};
use crate::limits::{Halt, Work};
use crate::lts::{Label, Lts, State};
use crate::network::{ComponentId, Effect, Network, Rule};

const MOST_ROUNDS: usize = 12;

/// Maps the steps of a network onto themselves. Twice over, it changes nothing.
pub(super) struct Automorphism {
    pub(super) components: Table<ComponentId, ComponentId>,
    /// For each state of a component, the state of its image. None if all stay as they are.
    pub(super) states: Table<ComponentId, Option<Table<State, State>>>,
}

/// The component that has no image, or none if it is a rule that has none.
pub(super) type Misfit = Option<ComponentId>;

pub(crate) struct Matcher<'n> {
    pub(super) network: &'n Network,
    pub(super) graphs: Table<ComponentId, &'n Lts>,
    /// For each label, one more than its edges, or 0 if it has no edge and no rule.
    pub(super) uses: Table<ComponentId, Table<Label, u64>>,
    rules: FxHashSet<&'n Rule>,
}

pub(super) struct Colours {
    pub(super) components: Table<ComponentId, u64>,
    /// Only those that are in use.
    labels: Table<ComponentId, Table<Label, Option<u64>>>,
}

impl<'n> Matcher<'n> {
    /// None unless every component is whole, and there is no chase, which goes by the order of states.
    pub(crate) fn new(network: &'n Network, work: &Work) -> Result<Option<Self>, Halt> {
        let graphs = network.components.values().iter().map(|it| it.graph.whole().map(|it| &**it));
        let has_chase = network.chases.iter().any(|chase| !chase.components.is_empty());
        let Some(graphs) = graphs.collect::<Option<Table<_, _>>>().filter(|_| !has_chase) else {
            return Ok(None);
        };
        let mut uses = Table::from(vec![Table::default(); graphs.len()]);
        let mut count = |id: ComponentId, label: Label, edges: u64| {
            let uses: &mut Table<Label, u64> = &mut uses[id];
            uses.extend((uses.len()..=label.index()).map(|_| 0));
            uses[label] = uses[label].max(1) + edges;
        };
        for (id, graph) in graphs.iter() {
            work.spend(graph.edge_count() as u64 / 4)?;
            graph.edges().iter().for_each(|edge| count(id, edge.label, 1));
        }
        for rule in network.rules.values() {
            work.spend(8)?;
            rule.moves.iter().for_each(|&(id, label)| count(id, label, 0));
        }
        Ok(Some(Self { network, graphs, uses, rules: network.rules.values().iter().collect() }))
    }

    /// `names` are those of the labels before and after `events` are permuted.
    pub(super) fn automorphism(
        &self,
        events: &Table<Label, Label>,
        names: &[Names; 2],
        work: &Work,
    ) -> Result<Result<Automorphism, Misfit>, Halt> {
        let [before, after] = self.colours(events, names, work)?;
        let components = match partners(&after.components, &before.components, |&it| Some(it)) {
            Ok(components) => components,
            Err(odd) => return Ok(Err(Some(odd))),
        };
        let mut labels = Table::<ComponentId, _>::default();
        for (id, &image) in components.iter() {
            let Ok(own) = partners(&after.labels[id], &before.labels[image], |&it| it) else {
                return Ok(Err(Some(id)));
            };
            labels.push(own);
        }
        let comes_back = |&(id, &image): &(ComponentId, &ComponentId)| {
            let mut used = self.uses[id].iter().filter(|it| *it.1 > 0).map(|it| it.0);
            components[image] == id && used.all(|it| labels[image][labels[id][it]] == it)
        };
        if let Some((odd, _)) = components.iter().find(|it| !comes_back(it)) {
            return Ok(Err(Some(odd)));
        }

        // Small components come first, since most candidates fail and any component may show it.
        let mut order = Vec::from_iter(components.ids().filter(|&id| id <= components[id]));
        order.sort_by_key(|&id| self.graphs[id].edge_count());
        let mut states = Table::from(vec![None; components.len()]);
        for (id, image) in order.into_iter().map(|id| (id, components[id])) {
            if id == image && labels[id].iter().all(|(label, &image)| label == image) {
                continue;
            }
            let problem = Problem {
                graphs: [id, image].map(|it| self.graphs[it]),
                starts: [id, image].map(|it| self.network.components[it].initial),
                labels: &labels[id],
                is_one: id == image,
            };
            let Some(forth) = problem.solve(work)? else { return Ok(Err(Some(id))) };
            let mut back = Table::from(vec![State::INITIAL; forth.len()]);
            forth.iter().for_each(|(state, &image)| back[image] = state);
            (states[image], states[id]) = (Some(back), Some(forth));
        }

        for rule in self.network.rules.values() {
            work.spend(10 + 2 * rule.resets.len() as u64)?;
            let mut image = Rule { effect: permuted(rule.effect, events), ..rule.clone() };
            for (id, label) in &mut image.moves {
                (*id, *label) = (components[*id], labels[*id][*label]);
            }
            for (id, state) in &mut image.resets {
                (*id, *state) =
                    (components[*id], states[*id].as_ref().map_or(*state, |it| it[*state]));
            }
            image.moves.sort_unstable();
            image.resets.sort_unstable();
            if !self.rules.contains(&image) {
                return Ok(Err(None));
            }
        }
        Ok(Ok(Automorphism { components, states }))
    }

    pub(super) fn colours(
        &self,
        events: &Table<Label, Label>,
        names: &[Names; 2],
        work: &Work,
    ) -> Result<[Colours; 2], Halt> {
        let mut both = names.each_ref().map(|names| {
            let labels = self.uses.iter().map(|(id, uses)| {
                let name = |label: Label| names[id].get(label.index()).copied().unwrap_or(0);
                uses.iter().map(|(it, &uses)| (uses > 0).then(|| mix(name(it), uses))).collect()
            });
            let sizes = self.graphs.values().iter().map(|graph| graph.state_count() as u64);
            Colours { components: sizes.collect(), labels: labels.collect() }
        });
        let (count, mut classes) = (both[0].all().count(), 0);
        for round in 0..=MOST_ROUNDS {
            work.spend(10 * count as u64)?;
            both.iter_mut().for_each(Colours::share_within_components);
            let before = std::mem::replace(&mut classes, variety(both[0].all()));
            if classes == count || classes == before || round == MOST_ROUNDS {
                break;
            }
            both[0].share_within_rules(self.network, |effect| effect, work)?;
            both[1].share_within_rules(self.network, |effect| permuted(effect, events), work)?;
        }
        Ok(both)
    }
}

fn permuted(effect: Effect, events: &Table<Label, Label>) -> Effect {
    if let Effect::Event(event) = effect { Effect::Event(events[event]) } else { effect }
}

/// Pairs each item that has a colour with one of `others` that has the same, in order where several
/// do. Fails with an item that has no partner.
fn partners<I: Index + Ord, T>(
    own: &Table<I, T>,
    others: &Table<I, T>,
    colour: impl Fn(&T) -> Option<u64>,
) -> Result<Table<I, I>, I> {
    let [sorted, others] = [own, others].map(|all| {
        let mut all = Vec::from_iter(all.iter().filter_map(|(id, it)| Some((colour(it)?, id))));
        all.sort_unstable();
        all
    });
    if !sorted.iter().map(|it| it.0).eq(others.iter().map(|it| it.0)) {
        let is_odd = |it: &&(u64, I)| others.binary_search_by_key(&it.0, |it| it.0).is_err();
        return Err(sorted.iter().filter(is_odd).map(|it| it.1).min().unwrap_or(I::from(0)));
    }
    let mut partners = Table::from_iter(own.ids());
    sorted.iter().zip(others).for_each(|(own, other)| partners[own.1] = other.1);
    Ok(partners)
}

impl Colours {
    fn all(&self) -> impl Iterator<Item = u64> {
        let labels = self.labels.values().iter().flat_map(|it| it.values().iter().flatten());
        labels.chain(self.components.values()).copied()
    }

    fn share_within_components(&mut self) {
        for id in self.components.ids() {
            let (own, labels) = (&mut self.components[id], &mut self.labels[id]);
            *own = mix(*own, sum(labels.values().iter().flatten().copied()));
            *labels = labels.values().iter().map(|it| it.map(|it| mix(it, *own))).collect();
        }
    }

    fn share_within_rules(
        &mut self,
        network: &Network,
        effect: impl Fn(Effect) -> Effect,
        work: &Work,
    ) -> Result<(), Halt> {
        let colour = |rule: &Rule| {
            work.spend(4 + rule.components().count() as u64)?;
            let moved = sum(rule.moves.iter().filter_map(|&(id, label)| self.labels[id][label]));
            let reset = sum(rule.resets.iter().map(|reset| self.components[reset.0]));
            let effect = match effect(rule.effect) {
                Effect::Event(event) => mix(0, event.0.into()),
                Effect::Probe(class) => mix(1, class.0.into()),
                Effect::Chased(_) | Effect::Stuck(_) => 0,
            };
            Ok(mix(mix(moved, reset), effect))
        };
        let colours = network.rules.values().iter().map(colour).collect::<Result<Vec<_>, _>>()?;
        for (rule, colour) in network.rules.values().iter().zip(colours) {
            for &(id, label) in &rule.moves {
                self.labels[id][label] = self.labels[id][label].map(|it| it.wrapping_add(colour));
            }
            for &(id, _) in &rule.resets {
                self.components[id] = self.components[id].wrapping_add(colour);
            }
        }
        Ok(())
    }
}
