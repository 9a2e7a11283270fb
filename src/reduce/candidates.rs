//! Proposes groups to compose, after Crouzen and Lang, "Smart Reduction", 2011.
//!
//! A group has promise when most of what its components do together becomes hidden inside it.

use std::collections::BTreeMap;

use super::pool::{Pool, is_silent};
use crate::index::Index;
use crate::limits::{Halt, Work};
use crate::lts::Label;
use crate::network::{Component, ComponentId, Effect, Rule};

/// Candidates sort from the least to the most urgent.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Candidate {
    cheapness: std::cmp::Reverse<u32>,
    /// In thousandths.
    promise: u32,
    pub(super) group: std::cmp::Reverse<Vec<ComponentId>>,
}

impl Pool {
    /// A component alone, which may shrink without any partner.
    pub(super) fn alone(&self, id: ComponentId) -> Option<Candidate> {
        self.free(id).filter(|component| component.graph.state_count() > 1)?;
        Some(self.candidate(vec![id], 2.0))
    }

    fn candidate(&self, mut group: Vec<ComponentId>, promise: f64) -> Candidate {
        group.sort_unstable();
        let size: f64 =
            self.group(&group).map(|member| member.component.graph.state_count() as f64).product();
        // Plain arithmetic, unlike a logarithm, gives the same answer on every machine.
        let tier = (0..16)
            .take_while(|&tier| size > self.thresholds.first_tier * (1u64 << (4 * tier)) as f64)
            .count();
        let cheapness = std::cmp::Reverse(if group.len() == 1 { 0 } else { tier as u32 });
        Candidate { cheapness, promise: (promise * 1000.0) as u32, group: std::cmp::Reverse(group) }
    }

    /// Grows a group from `seed`, a best neighbour at a time, and proposes each stage.
    pub(super) fn around(&self, seed: ComponentId, work: &Work) -> Result<Vec<Candidate>, Halt> {
        let (mut group, mut found) = (vec![seed], Vec::new());
        let Some(Component { priorities, .. }) = self.free(seed) else { return Ok(found) };
        while group.len() < self.thresholds.group_components {
            let mut ties = BTreeMap::<ComponentId, f64>::new();
            for (rule, weight) in self.weighed(&group, work)? {
                let mut others: Vec<_> =
                    rule.components().filter(|id| !group.contains(id)).collect();
                others.dedup();
                let share = weight / others.len() as f64 * if is_silent(rule) { 1.0 } else { 0.25 };
                others
                    .into_iter()
                    .filter(|&id| {
                        self.free(id).is_some_and(|other| other.priorities == *priorities)
                    })
                    .for_each(|id| *ties.entry(id).or_default() += share);
            }
            // A hub is tied to everyone, so a tie counts as its share of the neighbour's rules.
            let rules =
                |id: ComponentId| self.group(&[id]).map(|member| member.rules.len()).sum::<usize>();
            let mut closest: Vec<_> =
                ties.into_iter().map(|(id, tie)| (tie / rules(id) as f64, id)).collect();
            closest.sort_by(|a, b| b.0.total_cmp(&a.0));
            let mut best = None;
            for (_, next) in closest.into_iter().take(4) {
                let promise = self.promise(&[&group[..], &[next]].concat(), work)?;
                if best.is_none_or(|(_, most)| promise > most) {
                    best = Some((next, promise));
                }
            }
            let Some((next, promise)) = best else { break };
            group.push(next);
            if promise > 0.0 {
                found.push(self.candidate(group.clone(), promise));
            }
        }
        Ok(found)
    }

    /// A component, if it can be in a group of our choosing.
    fn free(&self, id: ComponentId) -> Option<&Component> {
        let member = self.members[id].as_ref().filter(|member| member.chase.is_none())?;
        member.component.graph.whole().and(Some(&member.component))
    }

    /// The share of a group's dealings, apart from its components' own taus, that it would hide.
    fn promise(&self, group: &[ComponentId], work: &Work) -> Result<f64, Halt> {
        let (mut hidden, mut all) = (0.0, f64::MIN_POSITIVE);
        for (rule, weight) in self.weighed(group, work)? {
            let is_inside = is_silent(rule) && rule.components().all(|id| group.contains(&id));
            if !is_inside || rule.components().nth(1).is_some() {
                hidden += if is_inside { weight } else { 0.0 };
                all += weight;
            }
        }
        Ok(hidden / all)
    }

    /// The group's rules, each with how often the least ready of its members there can take part.
    fn weighed(&self, group: &[ComponentId], work: &Work) -> Result<Vec<(&Rule, f64)>, Halt> {
        let mut places: Vec<_> =
            self.group(group).flat_map(|member| &member.rules).copied().collect();
        work.spend(4 * places.len() as u64)?;
        places.sort_unstable();
        places.dedup();
        let readiness = |&(id, label): &(ComponentId, Label)| {
            self.members[id]
                .as_ref()
                .filter(|_| group.contains(&id))?
                .densities
                .get(label.index())
                .copied()
        };
        let rules = places.into_iter().filter_map(|at| self.rules[at].as_ref());
        let rules = rules.filter(|rule| matches!(rule.effect, Effect::Event(_)));
        let rules = rules.filter(|rule| rule.components().count() <= self.thresholds.rule_width);
        Ok(rules
            .map(|rule| (rule, rule.moves.iter().filter_map(readiness).fold(1.0, f64::min)))
            .collect())
    }
}
