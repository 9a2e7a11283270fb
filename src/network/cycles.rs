//! Shows, from the components alone, that a network has no cycle of hidden steps.
//!
//! In a cycle of the network each component goes round a cycle of its own. So a hidden rule is on
//! no cycle if one of its moves is on none in its component, using only the moves and resets of
//! the hidden rules that are still suspect. Ruling one out may rule out others, as along a pipeline
//! whose first input is visible. If none is left, the network cannot diverge.
//!
//! Any suspects that are left fall into *knots* that share no component, and a cycle can be taken
//! to lie in one knot. Its components can do at least as much alone as in the network, so it is
//! enough that they have no such cycle alone.

use std::collections::BTreeSet;

use fixedbitset::FixedBitSet;

use super::explorer::Explorer;
use super::model::{ComponentId, Effect, Network, Rule};
use crate::index::{Index, Table};
use crate::limits::{Halt, Work};
use crate::lts::{Edge, Label, Lts, State, divergent, tau_components};

impl Network {
    /// False if it cannot tell. A knot is listed only if it has at most `most` states.
    pub(crate) fn is_surely_divergence_free(&self, most: usize, work: &Work) -> Result<bool, Halt> {
        if !self.is_whole() {
            return Ok(false);
        }
        let is_hidden =
            |rule: &&Rule| matches!(rule.effect, Effect::Event(Label::TAU) | Effect::Chased(_));
        let mut suspects = Vec::from_iter(self.rules.values().iter().filter(is_hidden).map(Some));
        let mut users =
            Table::<ComponentId, Vec<usize>>::from(vec![Vec::new(); self.components.len()]);
        for (at, rule) in suspects.iter().flatten().enumerate() {
            work.spend(2)?;
            rule.components().for_each(|id| users[id].push(at));
        }
        let mut stale = BTreeSet::from_iter(self.components.ids());
        while let Some(id) = stale.pop_first() {
            let rules = users[id].iter().filter_map(|&at| suspects[at]);
            let cyclic = self.cyclic_labels(id, rules, work)?;
            for &at in &users[id] {
                work.spend(2)?;
                // A move that a reset overrides leads wherever the reset does.
                let is_acyclic = |rule: &mut &Rule| {
                    rule.resets.iter().all(|reset| reset.0 != id)
                        && rule
                            .moves
                            .iter()
                            .any(|step| step.0 == id && !cyclic.contains(step.1.index()))
                };
                stale.extend(
                    suspects[at].take_if(is_acyclic).into_iter().flat_map(Rule::components),
                );
            }
        }
        let is_clear =
            suspects.iter().flatten().all(|rule| rule.effect != Effect::Event(Label::TAU));
        if is_clear || most == 0 || !self.chases.is_empty() {
            return Ok(is_clear);
        }
        for first in 0..suspects.len() {
            let (mut rules, mut members, mut next) =
                (Vec::from_iter(suspects[first].take()), BTreeSet::new(), 0);
            while let Some(&rule) = rules.get(next) {
                for id in rule.components().filter(|&id| members.insert(id)) {
                    rules.extend(users[id].iter().filter_map(|&at| suspects[at].take()));
                }
                next += 1;
            }
            if !rules.is_empty()
                && self.knot_may_diverge(&Vec::from_iter(members), &rules, most, work)?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether these components, sorted, can fire the `suspects` for ever when the rest are ignored.
    fn knot_may_diverge(
        &self,
        members: &[ComponentId],
        suspects: &[&Rule],
        most: usize,
        mut work: &Work,
    ) -> Result<bool, Halt> {
        // That is the search's job.
        if members.len() == self.components.len() {
            return Ok(true);
        }
        work.spend(self.rules.values().iter().map(|rule| 2 + rule.moves.len() as u64).sum())?;
        let place = |id: ComponentId| members.binary_search(&id).ok().map(ComponentId::from);
        let part = |rule: &Rule, event| Rule {
            resets: rule
                .resets
                .iter()
                .filter_map(|&(id, state)| Some((place(id)?, state)))
                .collect(),
            ..Rule::new(
                rule.moves.iter().filter_map(|&(id, label)| Some((place(id)?, label))).collect(),
                event,
            )
        };
        let all = self.rules.values().iter().filter(|rule| matches!(rule.effect, Effect::Event(_)));
        let all =
            all.map(|rule| part(rule, Label(1))).filter(|part| part.components().next().is_some());
        let rules =
            BTreeSet::from_iter(all.chain(suspects.iter().map(|rule| part(rule, Label::TAU))));
        let mut knot = Network {
            components: members.iter().map(|&id| self.components[id].clone()).collect(),
            rules: rules.into_iter().collect(),
            ..Network::default()
        };
        let Some(graph) = Explorer::new(&knot, work)?.explore(&mut knot, most, work)? else {
            return Ok(true);
        };
        Ok(!divergent(&graph, &mut work)?.is_clear())
    }

    /// The labels of a component that lie on a cycle of what these rules do to it.
    fn cyclic_labels<'r>(
        &self,
        id: ComponentId,
        rules: impl Iterator<Item = &'r Rule>,
        mut work: &Work,
    ) -> Result<FixedBitSet, Halt> {
        let (mut labels, mut restarts) = (FixedBitSet::new(), Vec::new());
        for rule in rules {
            let moves = rule.moves.iter().filter(|step| step.0 == id);
            moves.for_each(|step| labels.grow_and_insert(step.1.index()));
            restarts.extend(rule.resets.iter().filter(|reset| reset.0 == id).map(|reset| reset.1));
        }
        let Some(lts) = self.components[id].graph.whole().filter(|_| !labels.is_clear()) else {
            return Ok(labels);
        };
        // A reset can come in any state, so it goes by way of one more that all lead to.
        let (hub, tau_to) =
            (State::from(lts.state_count()), |target| Edge { label: Label::TAU, target });
        let used = |from| lts.row(from).iter().filter(|edge| labels.contains(edge.label.index()));
        let graph = Lts::from_rows(hub.index() + 1, &mut work, |from, row| match from == hub {
            true => row.extend(restarts.iter().copied().map(tau_to)),
            false => row.extend(used(from).map(|edge| edge.target).chain([hub]).map(tau_to)),
        })?;
        let (component_of, mut cyclic) = (tau_components(&graph, &mut work)?, FixedBitSet::new());
        for from in lts.states() {
            let closing = used(from).filter(|edge| component_of[edge.target] == component_of[from]);
            closing.for_each(|edge| cyclic.grow_and_insert(edge.label.index()));
        }
        Ok(cyclic)
    }
}
