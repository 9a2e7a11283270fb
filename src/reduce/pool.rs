//! A network that is being reduced: groups of components are cut out, and one put in their place.
//!
//! A component's number here is its [`Key`], which never changes.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashSet};
use smallvec::SmallVec;

use crate::index::{Index, Table};
use crate::limits::{Halt, Pace, Thresholds, Watch, Work};
use crate::lts::{Label, Lts, State};
use crate::network::{Chase, Component, ComponentId, Effect, Graph, Key, Network, Rule};

pub(super) struct Member {
    pub(super) graph: Arc<Lts>,
    pub(super) initial: State,
    pub(super) densities: Vec<f64>,
    /// The positions of the rules that mention it.
    pub(super) rules: BTreeSet<usize>,
    /// Whether a `prioritise` looks at what it can do.
    pub(super) is_probed: bool,
    /// Whether a `chase` depends on the order of its states.
    pub(super) is_chased: bool,
}

pub(super) struct Pool {
    pub(super) members: Table<ComponentId, Option<Member>>,
    pub(super) rules: Vec<Option<Rule>>,
    pub(super) thresholds: Thresholds,
    chases: Vec<Chase>,
    /// Equal graphs are shared, so that equal groups are known by their addresses.
    graphs: FxHashSet<Arc<Lts>>,
}

/// A group as a network of its own, whose labels stand for ways to meet the rest.
pub(super) struct Cut {
    pub(super) network: Network,
    /// For each label, the parts of rules outside the group that go with it.
    outside: Vec<Vec<Rule>>,
}

impl Pool {
    /// The network must be whole. Keys from `next_key` on are free.
    pub(super) fn new(
        network: &Network,
        next_key: Key,
        hides: &dyn Fn(Label) -> bool,
        work: &Work,
    ) -> Result<Self, Halt> {
        let mut pool = Self {
            members: Table::default(),
            rules: Vec::new(),
            thresholds: work.thresholds,
            chases: network.chases.clone(),
            graphs: FxHashSet::default(),
        };
        for component in network.components.values() {
            work.watch.check()?;
            pool.add_member(
                &component.graph.whole().cloned().unwrap_or_default(),
                component.initial,
            );
        }
        while pool.members.len() < next_key.index() {
            pool.members.push(None);
        }
        for rule in network.rules.values() {
            work.spend(10)?;
            let is_hidden = matches!(rule.effect, Effect::Event(event) if hides(event));
            pool.add_rule(Rule {
                effect: if is_hidden { Effect::Event(Label::TAU) } else { rule.effect },
                ..rule.clone()
            });
        }
        for chase in &network.chases {
            let members = chase.components.clone().map(ComponentId::from);
            for id in members.chain(chase.endless.iter().map(|reset| reset.0)) {
                pool.members[id].iter_mut().for_each(|member| member.is_chased = true);
            }
        }
        Ok(pool)
    }

    fn add_member(&mut self, graph: &Arc<Lts>, initial: State) -> ComponentId {
        let graph = self.graphs.get(graph).unwrap_or(graph).clone();
        self.graphs.insert(graph.clone());
        let densities = Graph::Whole(graph.clone()).densities();
        let member = Member {
            graph,
            initial,
            densities,
            rules: BTreeSet::new(),
            is_probed: false,
            is_chased: false,
        };
        self.members.push(Some(member))
    }

    fn add_rule(&mut self, rule: Rule) {
        for id in rule.components() {
            if let Some(member) = &mut self.members[id] {
                member.rules.insert(self.rules.len());
                member.is_probed |= matches!(rule.effect, Effect::Probe(_));
            }
        }
        self.rules.push(Some(rule));
    }

    pub(super) fn group<'a>(
        &'a self,
        group: &'a [ComponentId],
    ) -> impl Iterator<Item = &'a Member> {
        group.iter().filter_map(|&id| self.members[id].as_ref())
    }

    /// How many states a component can start in, by taus of its own. The components choose
    /// independently, so the product of these is a floor under the size of any search.
    pub(super) fn spread(&self, id: ComponentId) -> usize {
        let Some(member) = &self.members[id] else { return 1 };
        let rules = member.rules.iter().filter_map(|&at| self.rules[at].as_ref());
        let own = rules.filter(|rule| is_silent(rule) && rule.components().count() == 1);
        let silent: FxHashSet<Label> = own.filter_map(|rule| Some(rule.moves.first()?.1)).collect();
        let (mut reached, mut next) =
            (IndexSet::<State, FxBuildHasher>::from_iter([member.initial]), 0);
        while let Some(&state) = reached.get_index(next) {
            reached.extend(
                member
                    .graph
                    .row(state)
                    .iter()
                    .filter(|edge| silent.contains(&edge.label))
                    .map(|edge| edge.target),
            );
            next += 1;
        }
        reached.len()
    }

    fn rules_of(&self, group: &[ComponentId]) -> BTreeSet<usize> {
        self.group(group).flat_map(|member| &member.rules).copied().collect()
    }

    /// Splits each rule of a sorted group into the part inside and the part outside.
    ///
    /// Outside parts that go with the same inside parts share a label, since nothing can tell
    /// them apart. One that is empty and silent is tau, so events are hidden as early as can be.
    pub(super) fn cut(&self, group: &[ComponentId], watch: &Watch) -> Result<Cut, Halt> {
        let mut pace = Pace::default();
        type Inside = (SmallVec<[(ComponentId, Label); 2]>, Vec<(ComponentId, State)>);
        let place = |id: ComponentId| group.binary_search(&id).ok().map(ComponentId::from);
        let mut insides = IndexMap::<Rule, BTreeSet<Inside>, FxBuildHasher>::default();
        for rule in self.rules_of(group).into_iter().filter_map(|at| self.rules[at].as_ref()) {
            pace.steps(rule.moves.len(), watch)?;
            let moves = rule.moves.iter().filter_map(|&(id, label)| Some((place(id)?, label)));
            let resets = rule.resets.iter().filter_map(|&(id, state)| Some((place(id)?, state)));
            let mut outside = rule.clone();
            outside.moves.retain(|moved| place(moved.0).is_none());
            outside.resets.retain(|reset| place(reset.0).is_none());
            insides.entry(outside).or_default().insert((moves.collect(), resets.collect()));
        }
        let silent = Rule::new(SmallVec::new(), Label::TAU);
        let taus = insides.shift_remove(&silent).unwrap_or_default();
        let mut classes = BTreeMap::<_, Vec<Rule>>::new();
        insides
            .into_iter()
            .for_each(|(outside, inside)| classes.entry(inside).or_default().push(outside));

        let component = |member: &Member| Component {
            graph: Graph::Whole(member.graph.clone()),
            initial: member.initial,
            priorities: Vec::new(),
        };
        let network = Network {
            components: self.group(group).map(component).collect(),
            ..Network::default()
        };
        let mut cut = Cut { network, outside: Vec::new() };
        for (insides, outside) in std::iter::once((taus, vec![silent])).chain(classes) {
            for (moves, resets) in insides {
                cut.network
                    .rules
                    .push(Rule { resets, ..Rule::new(moves, cut.outside.len().into()) });
            }
            cut.outside.push(outside);
        }
        Ok(cut)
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
                if let Some(member) = &mut self.members[id] {
                    member.rules.remove(&at);
                }
            }
        }
        group.iter().for_each(|&id| self.members[id] = None);
        let id = self.add_member(graph, State::INITIAL);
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
        let mut network = Network { chases: self.chases.clone(), ..Network::default() };
        for member in self.members.values().iter().flatten() {
            network.components.push(Component {
                graph: Graph::Whole(member.graph.clone()),
                initial: member.initial,
                priorities: Vec::new(),
            });
        }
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
