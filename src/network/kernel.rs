//! The successors of a packed state. Threads and cluster processes all run this.

use std::cell::OnceCell;

use fixedbitset::FixedBitSet;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::dense::Dense;
use super::layout::{AnyWidth, Field, Layout, Width};
use super::model::{Chase, Class, ComponentId, Effect, Network, Rule, RuleId};
use super::sparse::{Readiness, Sparse};
use crate::index::Index;
use crate::lts::{Label, State};
use crate::stack::deeper;

/// Some of a network's rules, indexed for firing.
enum Bank {
    Dense(Dense),
    Sparse(Sparse),
}

/// What a bank's rules do, with every event as tau, and the classes that they all wait for.
type Purpose = (Effect, Vec<Class>);

/// With more banks than this, tables for each would take too long to build.
const MAX_DENSE_BANKS: usize = 64;

pub(crate) struct Kernel {
    pub(crate) layout: Layout,
    /// Rules are banked by what holds them back, so that those that must wait are never tried.
    banks: IndexMap<Purpose, Bank, FxBuildHasher>,
    /// The positions of the banks for events, for each class's probes, and for each chase.
    events: Vec<usize>,
    probes: Vec<Vec<usize>>,
    chased: Vec<Option<usize>>,
    /// Whether one bank is all that there is.
    is_plain: bool,
    /// The components that were growing when the kernel was made.
    growing: Vec<(ComponentId, Field)>,
    rules_seen: usize,
    only_taus: bool,
}

/// Buffers for one thread.
#[derive(Default)]
pub(crate) struct Scratch {
    classes: Classes,
    steps: Vec<(RuleId, Label)>,
    targets: Vec<u64>,
}

/// Which classes have been probed in the current state, and which of those are possible.
#[derive(Default)]
struct Classes {
    probed: FixedBitSet,
    possible: FixedBitSet,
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
        let growing =
            network.components.iter().filter(|(_, component)| component.graph.whole().is_none());
        let mut kernel = Self {
            growing: growing.map(|(id, _)| (id, layout.fields[id])).collect(),
            layout,
            banks: IndexMap::default(),
            events: Vec::new(),
            probes: Vec::new(),
            chased: vec![None; network.chases.len()],
            is_plain: false,
            rules_seen: network.rules.len(),
            only_taus,
        };
        let mut groups = IndexMap::<Purpose, Vec<RuleId>, FxBuildHasher>::default();
        for (id, rule) in network.rules.iter() {
            kernel
                .purpose(rule)
                .into_iter()
                .for_each(|purpose| groups.entry(purpose).or_default().push(id));
        }
        let (dense, readiness) = (dense && groups.len() <= MAX_DENSE_BANKS, OnceCell::new());
        for (purpose, rules) in groups {
            let tables = dense.then(|| Dense::new(network, &kernel.layout, &rules)).flatten();
            let bank = tables.map(Bank::Dense).unwrap_or_else(|| {
                let readiness = readiness.get_or_init(|| Readiness::new(network));
                Bank::Sparse(Sparse::new(network, &kernel.layout, readiness, &rules))
            });
            kernel.add_bank(purpose, bank);
        }
        kernel
    }

    /// None for a rule that this kernel leaves out.
    fn purpose(&self, rule: &Rule) -> Option<Purpose> {
        let effect = match rule.effect {
            Effect::Event(event) if self.only_taus && event != Label::TAU => return None,
            Effect::Event(_) => Effect::Event(Label::TAU),
            other => other,
        };
        Some((effect, rule.yields_to.clone()))
    }

    fn add_bank(&mut self, purpose: Purpose, bank: Bank) {
        let at = self.banks.len();
        match purpose.0 {
            Effect::Event(_) => self.events.push(at),
            Effect::Chased(chase) => self.chased[chase] = Some(at),
            Effect::Probe(class) => {
                self.probes.resize(self.probes.len().max(class.index() + 1), Vec::new());
                self.probes[class.index()].push(at);
            }
        }
        self.is_plain = at == 0 && self.events.len() == 1;
        self.banks.insert(purpose, bank);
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
            let Some(purpose) = self.purpose(rule) else { continue };
            if !self.banks.contains_key(&purpose) {
                self.add_bank(purpose.clone(), Bank::Sparse(Sparse::default()));
            }
            if let Some(Bank::Sparse(sparse)) = self.banks.get_mut(&purpose) {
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
        match self.banks.first() {
            Some((_, Bank::Dense(dense))) if self.is_plain => dense.fire(width, state, emit),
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
        let Scratch { classes, steps, targets } = scratch;
        classes.probed.clear();
        steps.clear();
        targets.clear();
        for &bank in &self.events {
            if !self.must_wait(bank, width, network, state, classes) {
                self.fire(&self.banks[bank], width, network, state, |rule, event, target| {
                    steps.push((rule, event));
                    targets.extend_from_slice(&target[..width.words()]);
                });
            }
        }
        for (bank, chase) in self.chased.iter().zip(&network.chases) {
            let Some(bank) = bank else { continue };
            for target in targets.chunks_exact_mut(width.words()) {
                self.chase(&self.banks[*bank], chase, width, network, target);
            }
        }
    }

    /// Whether an event that outranks a bank's is possible. A probe may itself have to wait, for
    /// a `prioritise` further in.
    fn must_wait<W: Width>(
        &self,
        bank: usize,
        width: W,
        network: &Network,
        state: &[u64],
        classes: &mut Classes,
    ) -> bool {
        let yields_to = self.banks.get_index(bank).map_or(&[][..], |(purpose, _)| &purpose.1);
        yields_to.iter().map(|class| class.index()).any(|class| {
            if !classes.probed.contains(class) {
                let mut found = false;
                for &probes in self.probes.get(class).into_iter().flatten() {
                    if !found && !deeper(|| self.must_wait(probes, width, network, state, classes))
                    {
                        self.fire(&self.banks[probes], width, network, state, |_, _, _| {
                            found = true
                        });
                    }
                }
                classes.probed.grow_and_insert(class);
                classes.possible.grow(class + 1);
                classes.possible.set(class, found);
            }
            classes.possible.contains(class)
        })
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
