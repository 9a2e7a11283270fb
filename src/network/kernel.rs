//! The successors of a packed state. Threads and cluster processes all run this.

use fixedbitset::FixedBitSet;

use super::dense::Dense;
use super::layout::{AnyWidth, Field, Layout, Width};
use super::model::{Chase, Class, ComponentId, Effect, Network, RuleId};
use super::sparse::Sparse;
use crate::index::Index;
use crate::lts::{Label, State};

/// Some of a network's rules, indexed for firing.
enum Bank {
    Dense(Dense),
    Sparse(Sparse),
}

impl Bank {
    fn new(
        network: &Network,
        layout: &Layout,
        dense: bool,
        wanted: impl Fn(Effect) -> bool,
    ) -> Self {
        let rules: Vec<_> =
            network.rules.iter().filter(|(_, rule)| wanted(rule.effect)).map(|r| r.0).collect();
        let tables = dense.then(|| Dense::new(network, layout, &rules)).flatten();
        tables.map_or_else(|| Bank::Sparse(Sparse::new(network, layout, &rules)), Bank::Dense)
    }
}

pub(crate) struct Kernel {
    pub(crate) layout: Layout,
    events: Bank,
    /// None while the network has no priorities.
    probes: Option<Bank>,
    chased: Vec<Bank>,
    /// The components that were growing when the kernel was made.
    growing: Vec<(ComponentId, Field)>,
    rules_seen: usize,
    only_taus: bool,
}

/// Buffers for one thread.
#[derive(Default)]
pub(crate) struct Scratch {
    probes: Vec<RuleId>,
    possible: FixedBitSet,
    steps: Vec<(RuleId, Label)>,
    targets: Vec<u64>,
}

fn is_probe(effect: Effect) -> bool {
    matches!(effect, Effect::Probe { .. })
}

impl Kernel {
    /// `riders` is how many values [`Layout::rider`] must hold, if that is known. Without `dense`
    /// it keeps to the general way of firing, which is quicker to set up.
    pub(crate) fn new(network: &Network, riders: Option<usize>, dense: bool) -> Self {
        Self::with_layout(network, Layout::new(network, riders), dense, false)
    }

    /// A kernel for the same states that gives only the taus.
    pub(crate) fn taus(&self, network: &Network, dense: bool) -> Self {
        Self::with_layout(network, self.layout.clone(), dense, true)
    }

    fn with_layout(network: &Network, layout: Layout, dense: bool, only_taus: bool) -> Self {
        let bank = |wanted: &dyn Fn(Effect) -> bool| Bank::new(network, &layout, dense, wanted);
        let growing =
            network.components.iter().filter(|(_, component)| component.graph.whole().is_none());
        let growing: Vec<_> = growing.map(|(id, _)| (id, layout.fields[id])).collect();
        let has_probes = network.rules.values().iter().any(|rule| is_probe(rule.effect));
        Self {
            events: bank(&|effect| is_wanted(effect, only_taus)),
            probes: has_probes.then(|| bank(&is_probe)),
            chased: (0..network.chases.len())
                .map(|at| bank(&|effect| effect == Effect::Chased(at)))
                .collect(),
            growing,
            rules_seen: network.rules.len(),
            only_taus,
            layout,
        }
    }

    pub(crate) fn may_grow(&self) -> bool {
        !self.growing.is_empty()
    }

    /// Adds the states of growing components that `state` needs and that have no row yet.
    pub(crate) fn unexplored(
        &self,
        network: &Network,
        state: &[u64],
        wanted: &mut Vec<(ComponentId, State)>,
    ) {
        for &(component, field) in &self.growing {
            let local = (component, field.get(state));
            if !network.components[component].graph.is_explored(local.1)
                && wanted.last() != Some(&local)
            {
                wanted.push(local);
            }
        }
    }

    /// Takes in the rules that the network has gained by growing.
    pub(crate) fn catch_up(&mut self, network: &Network) {
        for id in (self.rules_seen..network.rules.len()).map(RuleId::from) {
            let rule = &network.rules[id];
            let bank = match rule.effect {
                Effect::Probe { .. } => self
                    .probes
                    .get_or_insert_with(|| Bank::Sparse(Sparse::new(network, &self.layout, &[]))),
                effect if is_wanted(effect, self.only_taus) => &mut self.events,
                _ => continue,
            };
            if let Bank::Sparse(sparse) = bank {
                sparse.add(&self.layout, id, rule);
            }
        }
        self.rules_seen = network.rules.len();
    }

    /// Calls `emit` with the rule, the event and the target of each step from `state`.
    #[inline(always)]
    pub(crate) fn successors<W: Width>(
        &self,
        width: W,
        network: &Network,
        state: &[u64],
        scratch: &mut Scratch,
        mut emit: impl FnMut(RuleId, Label, &mut [u64]),
    ) {
        match &self.events {
            Bank::Dense(dense) if self.probes.is_none() && self.chased.is_empty() => {
                dense.fire(width, state, emit)
            }
            _ => {
                self.gather(width, network, state, scratch);
                let targets = scratch.targets.chunks_exact_mut(width.words());
                scratch
                    .steps
                    .iter()
                    .zip(targets)
                    .for_each(|(&(rule, event), target)| emit(rule, event, target));
            }
        }
    }

    /// The rule, the event and the target of each step, for when speed does not matter.
    pub(crate) fn steps(&self, network: &Network, state: &[u64]) -> Vec<(Label, RuleId, Vec<u64>)> {
        let (mut steps, width) = (Vec::new(), AnyWidth(self.layout.words));
        self.successors(width, network, state, &mut Scratch::default(), |rule, event, target| {
            steps.push((event, rule, target.to_vec()));
        });
        steps.sort_unstable();
        steps
    }

    #[inline(always)]
    fn fire<W: Width>(
        &self,
        bank: &Bank,
        width: W,
        network: &Network,
        state: &[u64],
        emit: impl FnMut(RuleId, Label, &mut [u64]),
    ) {
        match bank {
            Bank::Dense(dense) => dense.fire(width, state, emit),
            Bank::Sparse(sparse) => sparse.fire(width, network, &self.layout, state, emit),
        }
    }

    /// The general case, which leaves the steps in `scratch`.
    #[inline(never)]
    fn gather<W: Width>(&self, width: W, network: &Network, state: &[u64], scratch: &mut Scratch) {
        let Scratch { probes, possible, steps, targets } = scratch;
        probes.clear();
        if let Some(bank) = &self.probes {
            self.fire(bank, width, network, state, |rule, _, _| probes.push(rule));
            possible_classes(network, probes, possible);
        }
        steps.clear();
        targets.clear();
        self.fire(&self.events, width, network, state, |rule, event, target| {
            if probes.is_empty() || !must_wait(&network.rules[rule].yields_to, possible) {
                steps.push((rule, event));
                targets.extend_from_slice(&target[..width.words()]);
            }
        });
        for (bank, chase) in self.chased.iter().zip(&network.chases) {
            for target in targets.chunks_exact_mut(width.words()) {
                self.chase(bank, chase, width, network, target);
            }
        }
    }

    /// Takes the tau with the least target until there is none. Brent's method finds a cycle.
    #[inline(always)]
    fn chase<W: Width>(
        &self,
        bank: &Bank,
        chase: &Chase,
        width: W,
        network: &Network,
        state: &mut [u64],
    ) {
        let fields = &self.layout.fields.values()[chase.components.clone()];
        let is_less = |a: &[u64], b: &[u64]| {
            let mut ranks = fields
                .iter()
                .zip(&chase.ranks)
                .map(|(f, ranks)| (ranks[f.get(a)], ranks[f.get(b)]));
            ranks.find(|(a, b)| a != b).is_some_and(|(a, b)| a < b)
        };
        let (mut least, mut mark) = (width.blank(), width.blank());
        let (least, mark) = (least.as_mut(), mark.as_mut());
        for taken in 1u64.. {
            let mut found = false;
            self.fire(bank, width, network, state, |_, _, target| {
                if !found || is_less(target, least) {
                    least.copy_from_slice(target);
                }
                found = true;
            });
            if !found {
                return;
            }
            if least == mark {
                return chase
                    .endless
                    .iter()
                    .for_each(|&(id, to)| self.layout.fields[id].set(state, to));
            }
            state.copy_from_slice(least);
            if taken.is_power_of_two() {
                mark.copy_from_slice(least);
            }
        }
    }
}

fn is_wanted(effect: Effect, only_taus: bool) -> bool {
    matches!(effect, Effect::Event(event) if !only_taus || event == Label::TAU)
}

fn must_wait(yields_to: &[Class], possible: &FixedBitSet) -> bool {
    yields_to.iter().any(|class| possible.contains(class.index()))
}

/// A probe counts unless a `prioritise` further in holds its event back.
fn possible_classes(network: &Network, probes: &mut [RuleId], possible: &mut FixedBitSet) {
    possible.clear();
    probes.sort_unstable_by_key(|&probe| match network.rules[probe].effect {
        Effect::Probe { depth, .. } => std::cmp::Reverse(depth),
        _ => std::cmp::Reverse(0),
    });
    for rule in probes.iter().map(|&probe| &network.rules[probe]) {
        if let Effect::Probe { class, .. } = rule.effect
            && !must_wait(&rule.yields_to, possible)
        {
            possible.grow_and_insert(class.index());
        }
    }
}
