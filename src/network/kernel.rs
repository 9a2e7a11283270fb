//! The successors of a packed state. Threads and cluster processes all run this.

use std::cell::OnceCell;

use fixedbitset::FixedBitSet;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::dense::Dense;
use super::model::{Chase, Class, ComponentId, Effect, Network, Rule, RuleId};
use super::packing::{AnyWidth, Field, Packing, Width};
use super::sparse::{Readiness, Sparse};
use crate::eval::ERROR;
use crate::index::Index;
use crate::limits::{Halt, Pace, Watch, Work};
use crate::lts::{Label, State};
use crate::stack::deeper;

/// Some of a network's rules, indexed for firing.
enum Bank {
    Dense(Dense),
    Sparse(Sparse),
}

/// What a bank's rules do, with every event as tau, and the classes that they all wait for.
type Purpose = (Effect, Vec<Class>);

pub(crate) struct Kernel {
    pub(crate) packing: Packing,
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
    pace: Pace,
}

/// Which classes have been probed in the current state, and which of those are possible.
#[derive(Default)]
struct Classes {
    probed: FixedBitSet,
    possible: FixedBitSet,
}

impl Kernel {
    /// `riders` is how many values [`Packing::rider`] must hold, if that is known. Without `dense`
    /// it keeps to the general way of firing, which is quicker to set up.
    pub(crate) fn new(
        network: &Network,
        riders: Option<usize>,
        dense: bool,
        work: &Work,
    ) -> Result<Self, Halt> {
        work.unbudgeted(|| {
            Self::with_packing(network, Packing::new(network, riders), dense, false, work)
        })
    }

    /// A kernel for the same states that gives only the taus.
    pub(crate) fn taus(&self, network: &Network, work: &Work) -> Result<Self, Halt> {
        work.unbudgeted(|| Self::with_packing(network, self.packing.clone(), true, true, work))
    }

    fn with_packing(
        network: &Network,
        packing: Packing,
        dense: bool,
        only_taus: bool,
        work: &Work,
    ) -> Result<Self, Halt> {
        let growing =
            network.components.iter().filter(|(_, component)| component.graph.whole().is_none());
        let mut kernel = Self {
            growing: growing.map(|(id, _)| (id, packing.fields[id])).collect(),
            packing,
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
            work.spend(1)?;
            kernel
                .purpose(rule)
                .into_iter()
                .for_each(|purpose| groups.entry(purpose).or_default().push(id));
        }
        let (dense, readiness) =
            (dense && groups.len() <= work.thresholds.dense_banks, OnceCell::new());
        for (purpose, rules) in groups {
            let tables =
                if dense { Dense::new(network, &kernel.packing, &rules, work)? } else { None };
            let bank = match tables {
                Some(tables) => Bank::Dense(tables),
                None => {
                    let readiness = readiness.get_or_init(|| Readiness::new(network));
                    Bank::Sparse(Sparse::new(network, &kernel.packing, readiness, &rules, work)?)
                }
            };
            kernel.add_bank(purpose, bank);
        }
        Ok(kernel)
    }

    /// None for a rule that this kernel leaves out.
    fn purpose(&self, rule: &Rule) -> Option<Purpose> {
        let effect = match rule.effect {
            Effect::Event(event) if self.only_taus && event != Label::TAU => return None,
            Effect::Event(_) => Effect::Event(Label::TAU),
            Effect::Stuck(chase) => Effect::Chased(chase),
            other => other,
        };
        Some((effect, rule.yields_to.clone()))
    }

    fn add_bank(&mut self, purpose: Purpose, bank: Bank) {
        let at = self.banks.len();
        match purpose.0 {
            Effect::Event(_) => self.events.push(at),
            Effect::Chased(chase) | Effect::Stuck(chase) => self.chased[chase] = Some(at),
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
    pub(crate) fn catch_up(&mut self, network: &Network, work: &Work) -> Result<(), Halt> {
        for id in (self.rules_seen..network.rules.len()).map(RuleId::from) {
            let rule = &network.rules[id];
            let Some(purpose) = self.purpose(rule) else { continue };
            if !self.banks.contains_key(&purpose) {
                self.add_bank(purpose.clone(), Bank::Sparse(Sparse::default()));
            }
            if let Some(Bank::Sparse(sparse)) = self.banks.get_mut(&purpose) {
                work.unbudgeted(|| sparse.add(&self.packing, id, rule, work))?;
            }
        }
        self.rules_seen = network.rules.len();
        Ok(())
    }

    /// Calls `emit` with the rule, the event and the target of each step from `state`.
    #[inline(always)]
    pub(crate) fn successors<W: Width>(
        &self,
        width: W,
        network: &Network,
        state: &[u64],
        scratch: &mut Scratch,
        watch: &Watch,
        mut emit: impl FnMut(RuleId, Label, &mut [u64]),
    ) -> Result<(), Halt> {
        match self.banks.first() {
            Some((_, Bank::Dense(dense))) if self.is_plain => dense.fire(width, state, emit),
            _ => {
                Generator { kernel: self, width, network, watch }.gather(state, scratch)?;
                let targets = scratch.targets.chunks_exact_mut(width.words());
                let mut pace = Pace::default();
                for (&(rule, event), target) in scratch.steps.iter().zip(targets) {
                    pace.step(watch)?;
                    emit(rule, event, target);
                }
            }
        }
        Ok(())
    }

    /// The event, the rule and the target of each step, sorted, for when speed does not matter.
    pub(crate) fn steps(
        &self,
        network: &Network,
        state: &[u64],
        work: &Work,
    ) -> Result<Vec<(Label, RuleId, Vec<u64>)>, Halt> {
        let (mut steps, width) = (Vec::new(), AnyWidth(self.packing.words));
        self.successors(
            width,
            network,
            state,
            &mut Scratch::default(),
            &work.watch,
            |rule, event, target| {
                steps.push((event, rule, target.to_vec()));
            },
        )?;
        work.spend(10 * (1 + steps.len() as u64))?;
        work.sort_by(&mut steps, Ord::cmp)?;
        Ok(steps)
    }
}

/// What the general way to a state's successors reads.
#[derive(Clone, Copy)]
struct Generator<'a, W> {
    kernel: &'a Kernel,
    width: W,
    network: &'a Network,
    watch: &'a Watch,
}

impl<W: Width> Generator<'_, W> {
    #[inline(always)]
    fn fire(
        self,
        bank: usize,
        state: &[u64],
        emit: impl FnMut(RuleId, Label, &mut [u64]),
    ) -> Result<(), Halt> {
        let Self { kernel, width, network, watch } = self;
        match &kernel.banks[bank] {
            Bank::Dense(dense) => dense.fire(width, state, emit),
            Bank::Sparse(sparse) => {
                sparse.fire(width, network, &kernel.packing, state, watch, emit)?
            }
        }
        Ok(())
    }

    /// Leaves the steps in `scratch`.
    #[inline(never)]
    fn gather(self, state: &[u64], scratch: &mut Scratch) -> Result<(), Halt> {
        let (Scratch { classes, steps, targets, pace }, words) = (scratch, self.width.words());
        classes.probed.clear();
        steps.clear();
        targets.clear();
        for &bank in &self.kernel.events {
            if !self.must_wait(bank, state, classes)? {
                self.fire(bank, state, |rule, event, target| {
                    steps.push((rule, event));
                    targets.extend_from_slice(&target[..words]);
                })?;
            }
        }
        for (bank, chase) in self.kernel.chased.iter().zip(&self.network.chases) {
            let Some(bank) = *bank else { continue };
            for target in targets.chunks_exact_mut(words) {
                self.chase(bank, chase, target, pace)?;
            }
        }
        // A state can be dear though it has few successors.
        pace.steps(1 + self.network.rules.len() / 256, self.watch)
    }

    /// Whether an event that outranks a bank's is possible. A probe may itself have to wait, for
    /// a `prioritise` further in.
    fn must_wait(self, bank: usize, state: &[u64], classes: &mut Classes) -> Result<bool, Halt> {
        let yields_to =
            self.kernel.banks.get_index(bank).map_or(&[][..], |(purpose, _)| &purpose.1);
        for class in yields_to.iter().map(|class| class.index()) {
            if !classes.probed.contains(class) {
                let mut found = false;
                for &probes in self.kernel.probes.get(class).into_iter().flatten() {
                    if !found && !deeper(|| self.must_wait(probes, state, classes))? {
                        self.fire(probes, state, |_, _, _| found = true)?;
                    }
                }
                classes.probed.grow_and_insert(class);
                classes.possible.grow(class + 1);
                classes.possible.set(class, found);
            }
            if classes.possible.contains(class) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Takes the tau with the least target until there is none, or there is an error. Brent's
    /// method finds a cycle.
    #[inline(always)]
    fn chase(
        self,
        bank: usize,
        chase: &Chase,
        state: &mut [u64],
        pace: &mut Pace,
    ) -> Result<(), Halt> {
        let (packing, width) = (&self.kernel.packing, self.width);
        let fields = &packing.fields.values()[chase.components.clone()];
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
            let (mut found, mut is_stuck) = (false, false);
            self.fire(bank, state, |_, event, target| {
                if !found || is_less(target, least) {
                    least.copy_from_slice(target);
                }
                found = true;
                is_stuck |= event == ERROR;
            })?;
            if !found || is_stuck {
                break;
            }
            if least == mark {
                chase.endless.iter().for_each(|&(id, to)| packing.fields[id].set(state, to));
                break;
            }
            pace.steps(fields.len(), self.watch)?;
            state.copy_from_slice(least);
            if taken.is_power_of_two() {
                mark.copy_from_slice(least);
            }
        }
        Ok(())
    }
}
