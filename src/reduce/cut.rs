//! Cuts a group out of a network, as a network of its own.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::pool::Pool;
use crate::index::Index;
use crate::limits::{Halt, Work};
use crate::lts::Label;
use crate::network::{Class, ComponentId, Effect, Network, Rule};

/// A group as a network of its own, whose labels stand for ways to meet the rest.
pub(super) struct Cut {
    pub(super) network: Network,
    /// For each label, the parts of rules outside the group that go with it.
    pub(super) outside: Vec<Vec<Rule>>,
    /// The classes that its taus are probed as, by each `prioritise` that it is only a part of.
    pub(super) priorities: Vec<Class>,
    /// The positions of the chases that are inside it.
    pub(super) chases: Vec<usize>,
}

fn bare(effect: Effect) -> Rule {
    Rule { effect, ..Rule::new(SmallVec::new(), Label::TAU) }
}

impl Pool {
    /// Splits each rule of a sorted group into the part inside and the part outside. None if the
    /// group straddles the edge of a `prioritise`, or holds only a part of a `chase`.
    ///
    /// Outside parts that go with the same inside parts share a label, since nothing can tell
    /// them apart. One that is empty and silent is tau, so events are hidden as early as can be.
    pub(super) fn cut(&self, group: &[ComponentId], work: &Work) -> Result<Option<Cut>, Halt> {
        let place = |id: ComponentId| group.binary_search(&id).ok().map(ComponentId::from);
        let Some(mut cut) = self.frame(group, place) else { return Ok(None) };
        let is_enclosed = |class: Class| {
            !cut.priorities.contains(&self.tau_classes[class])
                && self
                    .group(group)
                    .any(|member| member.component.priorities.contains(&self.tau_classes[class]))
        };
        let mut insides = IndexMap::<Rule, BTreeSet<Rule>, FxBuildHasher>::default();
        for rule in self.rules_of(group).into_iter().filter_map(|at| self.rules[at].as_ref()) {
            work.spend(60 + 2 * (rule.moves.len() + rule.resets.len()) as u64)?;
            let (mut inside, mut outside) = (bare(Effect::Event(Label::TAU)), rule.clone());
            inside
                .moves
                .extend(rule.moves.iter().filter_map(|&(id, label)| Some((place(id)?, label))));
            inside
                .resets
                .extend(rule.resets.iter().filter_map(|&(id, state)| Some((place(id)?, state))));
            outside.moves.retain(|moved| place(moved.0).is_none());
            outside.resets.retain(|reset| place(reset.0).is_none());
            (inside.yields_to, outside.yields_to) =
                rule.yields_to.iter().partition(|&&class| is_enclosed(class));
            let chase = |at: usize| cut.chases.iter().position(|&chase| chase == at);
            let enclosed = match rule.effect {
                Effect::Probe(class) => is_enclosed(class).then_some(rule.effect),
                Effect::Chased(at) => chase(at).map(Effect::Chased),
                Effect::Stuck(at) => chase(at).map(Effect::Stuck),
                Effect::Event(_) => None,
            };
            if let Some(effect) = enclosed {
                cut.network.rules.push(Rule { effect, ..inside });
            } else {
                insides.entry(outside).or_default().insert(inside);
            }
        }

        // Under priority, a step is a tau only if it holds back all that a tau does.
        let probes = cut.priorities.iter().map(|&class| bare(Effect::Probe(class)));
        let of_tau: Vec<_> =
            std::iter::once(bare(Effect::Event(Label::TAU))).chain(probes).collect();
        let as_probe = |inside: &Rule| Rule { resets: Vec::new(), ..inside.clone() };
        let is_probed = |inside: &&Rule| {
            of_tau[1..]
                .iter()
                .all(|probe| insides.get(probe).is_some_and(|all| all.contains(&as_probe(inside))))
        };
        let taus: BTreeSet<_> =
            insides.get(&of_tau[0]).into_iter().flatten().filter(is_probed).cloned().collect();
        for (at, outside) in of_tau.iter().enumerate() {
            let Some(all) = insides.get_mut(outside) else { continue };
            taus.iter()
                .for_each(|tau| _ = all.remove(&if at == 0 { tau.clone() } else { as_probe(tau) }));
        }

        let mut classes = BTreeMap::<_, Vec<Rule>>::new();
        for (outside, inside) in insides.into_iter().filter(|(_, inside)| !inside.is_empty()) {
            classes.entry(inside).or_default().push(outside);
        }
        for (insides, outside) in std::iter::once((taus, of_tau)).chain(classes) {
            let effect = Effect::Event(cut.outside.len().into());
            insides
                .into_iter()
                .for_each(|inside| _ = cut.network.rules.push(Rule { effect, ..inside }));
            cut.outside.push(outside);
        }
        Ok(Some(cut))
    }

    /// A cut with its components and chases, and no rules yet.
    fn frame(
        &self,
        group: &[ComponentId],
        place: impl Fn(ComponentId) -> Option<ComponentId>,
    ) -> Option<Cut> {
        let mut shares = BTreeMap::<Class, usize>::new();
        self.group(group)
            .flat_map(|member| &member.component.priorities)
            .for_each(|&class| *shares.entry(class).or_default() += 1);
        shares.retain(|&class, share| *share < self.under_priority[class]);
        if shares.values().any(|&share| share < group.len()) {
            return None;
        }
        let mut network = Network::default();
        self.group(group).for_each(|member| _ = network.components.push(member.component.clone()));
        let chases = Vec::from_iter(BTreeSet::from_iter(
            self.group(group).filter_map(|member| member.chase),
        ));
        for &at in &chases {
            let mut chase = self.chases[at].clone();
            let places =
                chase.components.clone().map(|id| place(id.into())).collect::<Option<Vec<_>>>()?;
            chase.components = places.first()?.index()..places.last()?.index() + 1;
            for reset in &mut chase.endless {
                reset.0 = place(reset.0)?;
            }
            network.chases.push(chase);
        }
        Some(Cut { network, outside: Vec::new(), priorities: shares.into_keys().collect(), chases })
    }
}
