//! Finds the enabled rules from the components' rows, for any network.
//!
//! Each rule is filed under one *leader*, the component that is least often ready for it. So the
//! cost of a state follows its enabled moves, and not the size of the alphabet.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::model::{ComponentId, Network, Rule, RuleId};
use super::packing::{Field, Packing, Width};
use super::partners::Partners;
use crate::index::{Index, Table};
use crate::limits::{Halt, Pace, Watch, Work};
use crate::lts::{Edge, Label, Lts};

struct Leader {
    component: ComponentId,
    field: Field,
    /// The rules that it leads, by label.
    rules: Vec<Partners>,
    /// Its edges that lead a rule. A growing component has its whole rows read.
    edges: Option<Lts>,
}

#[derive(Default)]
pub(super) struct Sparse {
    leaders: Vec<Leader>,
    places: FxHashMap<ComponentId, usize>,
    /// Rules that only reset, and so are always enabled.
    unled: Vec<RuleId>,
}

/// For each label of each whole component, its edges per state.
pub(super) struct Readiness(Table<ComponentId, Option<Vec<f64>>>);

impl Readiness {
    pub(super) fn new(network: &Network) -> Self {
        Self(
            network
                .components
                .values()
                .iter()
                .map(|part| part.graph.whole().map(|lts| lts.densities()))
                .collect(),
        )
    }

    /// A growing component leads whenever it can, since its rows are read whole anyway.
    fn of(&self, &(component, label): &(ComponentId, Label)) -> f64 {
        self.0[component]
            .as_ref()
            .map_or(-1.0, |all| all.get(label.index()).copied().unwrap_or(0.0))
    }
}

impl Sparse {
    pub(super) fn new(
        network: &Network,
        packing: &Packing,
        readiness: &Readiness,
        rules: &[RuleId],
        mut work: &Work,
    ) -> Result<Self, Halt> {
        let mut sparse = Self::default();
        for &id in rules {
            let leader = network.rules[id]
                .moves
                .iter()
                .min_by(|a, b| readiness.of(a).total_cmp(&readiness.of(b)));
            sparse.file(packing, id, &network.rules[id], leader.copied(), work)?;
        }
        for leader in &mut sparse.leaders {
            let leads =
                |edge: &Edge| leader.rules.get(edge.label.index()).is_some_and(|r| !r.is_empty());
            let graph = network.components[leader.component]
                .graph
                .whole()
                .filter(|_| !leader.field.may_grow());
            let edges =
                graph.map(|lts| lts.map_edges(&mut work, |edge| leads(&edge).then_some(edge)));
            leader.edges = edges.transpose()?;
        }
        Ok(sparse)
    }

    /// Adds a rule that arose as a component grew.
    pub(super) fn add(
        &mut self,
        packing: &Packing,
        id: RuleId,
        rule: &Rule,
        work: &Work,
    ) -> Result<(), Halt> {
        let leader = rule.moves.iter().copied().find(|step| packing.fields[step.0].may_grow());
        self.file(packing, id, rule, leader, work)
    }

    fn file(
        &mut self,
        packing: &Packing,
        id: RuleId,
        rule: &Rule,
        leader: Option<(ComponentId, Label)>,
        work: &Work,
    ) -> Result<(), Halt> {
        work.spend(rule.moves.len() as u64)?;
        let Some((component, label)) = leader else {
            self.unled.push(id);
            return Ok(());
        };
        let place = *self.places.entry(component).or_insert(self.leaders.len());
        if place == self.leaders.len() {
            let field = packing.fields[component];
            self.leaders.push(Leader { component, field, rules: Vec::new(), edges: None });
        }
        let rules = &mut self.leaders[place].rules;
        rules.resize_with(rules.len().max(label.index() + 1), Partners::default);
        let partners = rule.moves.iter().copied().filter(|step| step.0 != component);
        rules[label.index()].add(id, partners, &work.thresholds);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn fire<W: Width>(
        &self,
        width: W,
        network: &Network,
        packing: &Packing,
        state: &[u64],
        watch: &Watch,
        mut emit: impl FnMut(RuleId, Label, &mut [u64]),
    ) -> Result<(), Halt> {
        // The ways of a rule's components multiply, so one state can have very many successors.
        let mut pace = Pace::default();
        let mut target = width.blank();
        let (state, target) = (&state[..width.words()], target.as_mut());
        let mut finish = |id: RuleId, rule: &Rule, target: &mut [u64]| {
            rule.resets
                .iter()
                .for_each(|&(component, to)| packing.fields[component].set(target, to));
            emit(id, rule.event(), target);
        };
        let options = |(component, label): (ComponentId, Label)| {
            with_label(
                network.components[component].graph.row(packing.fields[component].get(state)),
                label,
            )
        };
        for leader in &self.leaders {
            let from = leader.field.get(state);
            let row = match &leader.edges {
                Some(edges) => edges.row(from),
                None => network.components[leader.component].graph.row(from),
            };
            for edge in row {
                let Some(led) = leader.rules.get(edge.label.index()) else { continue };
                led.each_enabled(
                    |step| !options(step).is_empty(),
                    |id| {
                        pace.steps(width.words(), watch)?;
                        let rule = &network.rules[id];
                        let partners =
                            || rule.moves.iter().copied().filter(|step| step.0 != leader.component);
                        let mut branches = false;
                        target.copy_from_slice(state);
                        for step in partners() {
                            let [first, others @ ..] = options(step) else { return Ok(()) };
                            packing.fields[step.0].set(target, first.target);
                            branches |= !others.is_empty();
                        }
                        if !branches {
                            leader.field.set(target, edge.target);
                            finish(id, rule, target);
                            return Ok(());
                        }
                        let lists: SmallVec<[_; 4]> = partners().map(options).collect();
                        crate::choices::each(&lists, |chosen| {
                            target.copy_from_slice(state);
                            leader.field.set(target, edge.target);
                            partners().zip(chosen).for_each(|(step, edge)| {
                                packing.fields[step.0].set(target, edge.target)
                            });
                            finish(id, rule, target);
                            pace.steps(chosen.len(), watch)
                        })
                    },
                )?;
            }
        }
        for &id in &self.unled {
            target.copy_from_slice(state);
            finish(id, &network.rules[id], target);
        }
        Ok(())
    }
}

#[inline(always)]
fn with_label(row: &[Edge], label: Label) -> &[Edge] {
    let from = &row[row.partition_point(|edge| edge.label < label)..];
    &from[..from.iter().take_while(|edge| edge.label == label).count()]
}
