//! A network that is being reduced: groups of components are cut out, and one put in their place.
//!
//! A component's number here is its [`Key`], which never changes.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::cut::Cut;
use crate::index::{Index, Table};
use crate::limits::{Halt, Thresholds, Work};
use crate::lts::{Label, Lts, Rows, State};
use crate::network::{Chase, Class, Component, ComponentId, Effect, Graph, Key, Network, Rule};

/// A component's hidden choices are followed through no more states than this.
const MOST_SPREAD: usize = 1 << 14;

pub(super) struct Member {
    /// One that is growing has no rows here, and is never in a group.
    pub(super) component: Component,
    pub(super) densities: Vec<f64>,
    /// The positions of the rules that mention it.
    pub(super) rules: BTreeSet<usize>,
    /// The position of the `chase` that depends on the order of its states.
    pub(super) chase: Option<usize>,
}

pub(super) struct Pool {
    pub(super) members: Table<ComponentId, Option<Member>>,
    pub(super) rules: Vec<Option<Rule>>,
    pub(super) thresholds: Thresholds,
    pub(super) chases: Vec<Chase>,
    pub(super) tau_classes: Table<Class, Class>,
    /// For the class of tau in each `prioritise`, how many members are under that.
    pub(super) under_priority: Table<Class, usize>,
    /// For each component, the one that took its place, or itself.
    heirs: Table<ComponentId, ComponentId>,
    /// Equal graphs are shared, so that equal groups are known by their addresses.
    graphs: FxHashSet<Arc<Lts>>,
}

impl Pool {
    /// Keys from `next_key` on are free. The events of `hidden`, which is sorted, become taus.
    pub(super) fn new(
        network: &Network,
        next_key: Key,
        hidden: &[Label],
        work: &Work,
    ) -> Result<Self, Halt> {
        let mut pool = Self {
            members: Table::default(),
            rules: Vec::new(),
            thresholds: work.thresholds,
            chases: network.chases.clone(),
            tau_classes: network.tau_classes.clone(),
            under_priority: vec![0; network.tau_classes.len()].into(),
            heirs: Table::default(),
            graphs: FxHashSet::default(),
        };
        for component in network.components.values() {
            work.spend(component.graph.whole().map_or(0, |graph| graph.edge_count() as u64))?;
            pool.add_member(
                component.graph.whole(),
                component.initial,
                component.priorities.clone(),
            );
        }
        while pool.members.len() < next_key.index() {
            pool.heirs.push(pool.members.push(None));
        }
        for rule in network.rules.values() {
            work.spend(10)?;
            let is_hidden =
                matches!(rule.effect, Effect::Event(event) if hidden.binary_search(&event).is_ok());
            pool.add_rule(Rule {
                effect: if is_hidden { Effect::Event(Label::TAU) } else { rule.effect },
                ..rule.clone()
            });
        }
        for (at, chase) in network.chases.iter().enumerate() {
            let members = chase.components.clone().map(ComponentId::from);
            for id in members.chain(chase.endless.iter().map(|reset| reset.0)) {
                pool.members[id].iter_mut().for_each(|member| member.chase = Some(at));
            }
        }
        Ok(pool)
    }

    fn add_member(
        &mut self,
        graph: Option<&Arc<Lts>>,
        initial: State,
        priorities: Vec<Class>,
    ) -> ComponentId {
        let graph = graph.map(|graph| self.graphs.get(graph).unwrap_or(graph).clone());
        self.graphs.extend(graph.clone());
        priorities.iter().for_each(|&class| self.under_priority[class] += 1);
        let graph = graph.map_or(Graph::Growing(Rows::default()), Graph::Whole);
        let (densities, component) = (graph.densities(), Component { graph, initial, priorities });
        self.heirs.push(self.members.push(Some(Member {
            component,
            densities,
            rules: BTreeSet::new(),
            chase: None,
        })))
    }

    fn add_rule(&mut self, rule: Rule) {
        for id in rule.components() {
            self.members[id]
                .iter_mut()
                .for_each(|member| _ = member.rules.insert(self.rules.len()));
        }
        self.rules.push(Some(rule));
    }

    pub(super) fn group<'a>(
        &'a self,
        group: &'a [ComponentId],
    ) -> impl Iterator<Item = &'a Member> {
        group.iter().filter_map(|&id| self.members[id].as_ref())
    }

    /// The members that now stand for these components of the first network, sorted.
    pub(super) fn heirs(&self, components: Range<usize>) -> Vec<ComponentId> {
        let heir = |mut id: ComponentId| {
            while self.heirs[id] != id {
                id = self.heirs[id];
            }
            id
        };
        BTreeSet::from_iter(components.map(ComponentId::from).map(heir)).into_iter().collect()
    }

    /// How many states a component can start in, by taus of its own. The components choose
    /// independently, so the product of these is a floor under the size of any search.
    pub(super) fn spread(&self, id: ComponentId) -> usize {
        let Some(Member { component, rules, .. }) = &self.members[id] else { return 1 };
        let rules = rules.iter().filter_map(|&at| self.rules[at].as_ref());
        let own = rules.filter(|rule| is_silent(rule) && rule.components().count() == 1);
        let silent: FxHashSet<Label> = own.filter_map(|rule| Some(rule.moves.first()?.1)).collect();
        let (mut reached, mut next) =
            (IndexSet::<State, FxBuildHasher>::from_iter([component.initial]), 0);
        while let Some(&state) = reached.get_index(next).filter(|_| next < MOST_SPREAD) {
            let edges =
                component.graph.row(state).iter().filter(|edge| silent.contains(&edge.label));
            reached.extend(edges.map(|edge| edge.target));
            next += 1;
        }
        reached.len()
    }

    pub(super) fn rules_of(&self, group: &[ComponentId]) -> BTreeSet<usize> {
        self.group(group).flat_map(|member| &member.rules).copied().collect()
    }

    /// Puts one component, with the labels of `cut`, in the place of a group.
    pub(super) fn replace(
        &mut self,
        group: &[ComponentId],
        cut: Cut,
        graph: &Arc<Lts>,
    ) -> ComponentId {
        for at in self.rules_of(group) {
            for id in self.rules[at].take().iter().flat_map(Rule::components) {
                self.members[id].iter_mut().for_each(|member| _ = member.rules.remove(&at));
            }
        }
        let id = self.add_member(Some(graph), State::INITIAL, cut.priorities);
        for &old in group {
            let priorities =
                self.members[old].take().into_iter().flat_map(|it| it.component.priorities);
            priorities.for_each(|class| self.under_priority[class] -= 1);
            self.heirs[old] = id;
        }
        cut.chases.into_iter().for_each(|at| self.chases[at] = Chase::default());
        let used: FxHashSet<Label> = graph.edges().iter().map(|edge| edge.label).collect();
        for (label, rules) in
            (0..).map(Label).zip(cut.outside).filter(|(label, _)| used.contains(label))
        {
            for mut rule in rules {
                rule.moves.push((id, label));
                self.add_rule(rule);
            }
        }
        id
    }

    /// The network as it now stands, and the key of each of its components.
    pub(super) fn snapshot(&self) -> (Network, Table<ComponentId, Key>) {
        let alive: IndexSet<_, FxBuildHasher> =
            self.members.iter().filter(|m| m.1.is_some()).map(|m| m.0).collect();
        let renumber = |id: &mut ComponentId| *id = alive.get_index_of(id).unwrap_or(0).into();
        let mut network = Network {
            components: self
                .members
                .values()
                .iter()
                .flatten()
                .map(|it| it.component.clone())
                .collect(),
            rules: Table::default(),
            chases: self.chases.clone(),
            tau_classes: self.tau_classes.clone(),
        };
        for mut rule in self.rules.iter().flatten().cloned() {
            rule.moves.iter_mut().for_each(|moved| renumber(&mut moved.0));
            rule.resets.iter_mut().for_each(|reset| renumber(&mut reset.0));
            network.rules.push(rule);
        }
        for chase in &mut network.chases {
            let mut first = chase.components.start.into();
            renumber(&mut first);
            chase.components = first.index()..first.index() + chase.components.len();
            chase.endless.iter_mut().for_each(|reset| renumber(&mut reset.0));
        }
        (network, alive.iter().map(|id| Key(id.0)).collect())
    }
}

pub(super) fn is_silent(rule: &Rule) -> bool {
    rule.effect == Effect::Event(Label::TAU) && rule.yields_to.is_empty()
}
