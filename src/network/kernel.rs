//! The successors of a packed state. Threads and cluster processes all run this.

use fixedbitset::FixedBitSet;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::cells::Cells;
use super::chase::{ChaseScratch, Chaser};
use super::dense::Dense;
use super::model::{Class, ComponentId, Effect, Network, Rule, RuleId};
use super::packing::{AnyWidth, Field, Packing, Width};
use super::sparse::{Ground, Sparse};
use crate::index::Index;
use crate::limits::{Halt, Pace, Watch, Work};
use crate::lts::{Label, State};
use crate::stack::deeper;

/// Some of a network's rules, indexed for firing: those of small components by tables, and the
/// rest by rows. So one large component slows only the rules that it takes part in.
#[derive(Default)]
struct Bank {
    dense: Option<Dense>,
    sparse: Option<Sparse>,
}

/// What a bank's rules do, with every event as tau, and the classes that they all wait for.
type Purpose = (Effect, Vec<Class>);

/// Which steps a kernel gives, and how much its setting up may cost.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    /// All steps, with no tables to build first.
    Quick,
    All,
    Taus,
}

pub(crate) struct Kernel {
    pub(crate) packing: Packing,
    scope: Scope,
    /// States that have been reached, for choosing leaders.
    sample: Vec<u64>,
    cells: Cells,
    /// Rules are banked by what holds them back, so that those that must wait are never tried.
    banks: IndexMap<Purpose, Bank, FxBuildHasher>,
    /// The positions of the banks for events, and for each class's probes.
    events: Vec<usize>,
    probes: Vec<Vec<usize>>,
    chasers: Vec<Chaser>,
    /// The components that were growing when the kernel was made.
    growing: Vec<(ComponentId, Field)>,
    rules_seen: usize,
    /// The rules and the edges of growing components when the leaders were chosen.
    size_seen: usize,
}

/// Buffers for one thread.
#[derive(Default)]
pub(crate) struct Scratch {
    classes: Classes,
    steps: Vec<(RuleId, Label)>,
    targets: Vec<u64>,
    chase: ChaseScratch,
    pace: Pace,
    /// The moves that have been tried one at a time. It is for the caller to take.
    pub(crate) effort: usize,
}

/// Which classes have been probed in the current state, and which of those are possible.
#[derive(Default)]
struct Classes {
    probed: FixedBitSet,
    possible: FixedBitSet,
}

impl Kernel {
    pub(crate) fn new(
        network: &Network,
        packing: Packing,
        scope: Scope,
        work: &Work,
    ) -> Result<Self, Halt> {
        work.unbudgeted(|| Self::build(network, packing, scope, Vec::new(), work))
    }

    /// Chooses its leaders afresh, by what the components can do in these packed states. Their
    /// order does not matter.
    pub(crate) fn tune(
        &mut self,
        network: &Network,
        sample: Vec<u64>,
        work: &Work,
    ) -> Result<(), Halt> {
        let scope = if self.scope == Scope::Quick { Scope::All } else { self.scope };
        *self =
            work.unbudgeted(|| Self::build(network, self.packing.clone(), scope, sample, work))?;
        Ok(())
    }

    fn build(
        network: &Network,
        packing: Packing,
        scope: Scope,
        sample: Vec<u64>,
        work: &Work,
    ) -> Result<Self, Halt> {
        let mut kernel = Self {
            growing: network.growing().map(|id| (id, packing.fields[id])).collect(),
            cells: Cells::new(network, &packing, &sample, work)?,
            packing,
            scope,
            sample,
            banks: IndexMap::default(),
            events: Vec::new(),
            probes: Vec::new(),
            chasers: Vec::new(),
            rules_seen: network.rules.len(),
            size_seen: 0,
        };
        kernel.size_seen = kernel.size(network);
        let mut purposes = IndexMap::<Purpose, Vec<RuleId>, FxBuildHasher>::default();
        let mut chased = vec![Vec::new(); network.chases.len()];
        for (id, rule) in network.rules.iter() {
            work.spend(1)?;
            match (rule.effect, kernel.purpose(rule)) {
                (Effect::Chased(chase) | Effect::Stuck(chase), _) => chased[chase].push(id),
                (_, Some(purpose)) => purposes.entry(purpose).or_default().push(id),
                (_, None) => {}
            }
        }
        let has_tables = scope != Scope::Quick && purposes.len() <= work.thresholds.dense_banks;
        for (purpose, rules) in purposes {
            let bank = Bank::new(kernel.ground(network, &work.watch), rules, has_tables, work)?;
            kernel.add_bank(purpose, bank);
        }
        let ground = kernel.ground(network, &work.watch);
        let chasers = network.chases.iter().zip(chased);
        kernel.chasers = chasers
            .map(|(chase, rules)| Chaser::new(ground, chase, &rules, work))
            .collect::<Result<_, _>>()?;
        Ok(kernel)
    }

    #[inline(always)]
    fn ground<'a>(&'a self, network: &'a Network, watch: &'a Watch) -> Ground<'a> {
        Ground { network, packing: &self.packing, cells: &self.cells, watch }
    }

    fn size(&self, network: &Network) -> usize {
        let edges = self.growing.iter().map(|(id, _)| network.components[*id].graph.edge_count());
        network.rules.len() + edges.sum::<usize>()
    }

    /// None for a rule that no bank of this kernel has.
    fn purpose(&self, rule: &Rule) -> Option<Purpose> {
        let effect = match rule.effect {
            Effect::Event(event) if self.scope == Scope::Taus && event != Label::TAU => {
                return None;
            }
            Effect::Event(_) => Effect::Event(Label::TAU),
            Effect::Probe(_) => rule.effect,
            Effect::Chased(_) | Effect::Stuck(_) => return None,
        };
        Some((effect, rule.yields_to.clone()))
    }

    fn add_bank(&mut self, purpose: Purpose, bank: Bank) {
        let at = self.banks.len();
        if let Effect::Probe(class) = purpose.0 {
            self.probes.resize(self.probes.len().max(class.index() + 1), Vec::new());
            self.probes[class.index()].push(at);
        } else {
            self.events.push(at);
        }
        self.banks.insert(purpose, bank);
    }

    pub(crate) fn may_grow(&self) -> bool {
        !self.growing.is_empty()
    }

    /// Whether a component has more states than its field can hold.
    pub(crate) fn is_outgrown(&self, network: &Network) -> bool {
        let states = |id| network.components[id].graph.state_count() as u64;
        self.growing.iter().any(|&(id, field)| states(id) > 1 << field.bits)
    }

    /// Adds the states of growing components that `state` needs and that have no row yet.
    #[inline]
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

    /// The rules that it has yet to take in.
    pub(crate) fn new_rules<'n>(&self, network: &'n Network) -> &'n [Rule] {
        &network.rules.values()[self.rules_seen..]
    }

    /// Takes in what the network has gained by growing. States stay packed as they are.
    pub(crate) fn catch_up(&mut self, network: &Network, work: &Work) -> Result<(), Halt> {
        // The best leaders are known better now, or one more component can have tables.
        let is_whole = |it: &(ComponentId, Field)| network.components[it.0].graph.whole().is_some();
        if self.growing.iter().any(is_whole)
            || self.size(network) > self.size_seen * work.thresholds.kernel_growth
        {
            let sample = std::mem::take(&mut self.sample);
            *self = work.unbudgeted(|| {
                Self::build(network, self.packing.clone(), self.scope, sample, work)
            })?;
        }
        for id in (self.rules_seen..network.rules.len()).map(RuleId::from) {
            let Some(purpose) = self.purpose(&network.rules[id]) else { continue };
            if !self.banks.contains_key(&purpose) {
                self.add_bank(purpose.clone(), Bank::default());
            }
            let ground =
                Ground { network, packing: &self.packing, cells: &self.cells, watch: &work.watch };
            let sparse = self.banks[&purpose].sparse.get_or_insert_default();
            work.unbudgeted(|| sparse.add(ground, id, work))?;
        }
        self.rules_seen = network.rules.len();
        Ok(())
    }

    #[inline(always)]
    fn is_simple(&self) -> bool {
        self.banks.len() == 1 && self.probes.is_empty() && self.chasers.is_empty()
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
            Some((_, Bank { dense: Some(dense), sparse: None })) if self.is_simple() => {
                dense.fire(width, state, emit);
            }
            Some((_, Bank { dense: None, sparse: Some(sparse) })) if self.is_simple() => {
                let (state, ground) = (&state[..width.words()], self.ground(network, watch));
                let effort = sparse.fire(
                    ground,
                    (state, &mut width.blank().as_mut()[..width.words()]),
                    emit,
                )?;
                scratch.effort += effort;
                scratch.pace.steps(effort, watch)?;
            }
            _ => {
                let state = &state[..width.words()];
                Generator { kernel: self, width, ground: self.ground(network, watch) }
                    .gather(state, scratch)?;
                let targets = scratch.targets.chunks_exact_mut(width.words());
                for (&(rule, event), target) in scratch.steps.iter().zip(targets) {
                    scratch.pace.step(watch)?;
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

impl Bank {
    /// Gives tables to the rules of all components that are whole, or failing that of the small ones.
    fn new(
        ground: Ground,
        mut rules: Vec<RuleId>,
        has_tables: bool,
        work: &Work,
    ) -> Result<Self, Halt> {
        let Ground { network, packing, .. } = ground;
        let (mut dense, mut tried) = (None, usize::MAX);
        for bits in work.thresholds.dense_bits.into_iter().filter(|_| has_tables) {
            let is_small = |id| {
                packing.fields[id].bits <= bits && network.components[id].graph.whole().is_some()
            };
            let (small, large): (Vec<_>, _) = rules
                .iter()
                .partition(|&&id| network.rules[id].moves.iter().all(|step| is_small(step.0)));
            if !small.is_empty() && std::mem::replace(&mut tried, small.len()) > small.len() {
                dense = Dense::new(network, packing, &small, work)?;
            }
            if dense.is_some() {
                rules = large;
                break;
            }
        }
        let sparse = (!rules.is_empty()).then(|| Sparse::new(ground, &rules, work)).transpose()?;
        Ok(Self { dense, sparse })
    }
}

/// What the general way to a state's successors reads.
#[derive(Clone, Copy)]
struct Generator<'a, W> {
    kernel: &'a Kernel,
    width: W,
    ground: Ground<'a>,
}

impl<W: Width> Generator<'_, W> {
    /// Gives the number of moves that it tried.
    #[inline(always)]
    fn fire(
        self,
        bank: usize,
        state: &[u64],
        mut emit: impl FnMut(RuleId, Label, &mut [u64]),
    ) -> Result<usize, Halt> {
        let Bank { dense, sparse } = &self.kernel.banks[bank];
        if let Some(dense) = dense {
            dense.fire(self.width, state, &mut emit);
        }
        let Some(sparse) = sparse else { return Ok(1) };
        sparse.fire(self.ground, (&state[..self.width.words()], self.width.blank().as_mut()), emit)
    }

    /// Leaves the steps in `scratch`.
    #[inline(never)]
    fn gather(self, state: &[u64], scratch: &mut Scratch) -> Result<(), Halt> {
        let Scratch { classes, steps, targets, chase: chasing, pace, effort: total } = scratch;
        let (words, mut effort) = (self.width.words(), 0);
        classes.probed.clear();
        steps.clear();
        targets.clear();
        for &bank in &self.kernel.events {
            if !self.must_wait(bank, state, classes, &mut effort)? {
                effort += self.fire(bank, state, |rule, event, target| {
                    steps.push((rule, event));
                    targets.extend_from_slice(&target[..self.width.words()]);
                })?;
            }
        }
        for (chaser, chase) in self.kernel.chasers.iter().zip(&self.ground.network.chases) {
            // An error leaves a chase with taus that it has not taken.
            let stable = Some(state).filter(|_| !chaser.is_stuck(self.ground, state));
            for target in targets.chunks_exact_mut(words) {
                if !chaser.run_straight(self.width, target) {
                    effort += chaser.run(self.ground, chase, stable, target, chasing)?;
                }
            }
        }
        *total += effort;
        pace.steps(1 + effort / 8, self.ground.watch)
    }

    /// Whether an event that outranks a bank's is possible. A probe may itself have to wait, for
    /// a `prioritise` further in.
    #[inline]
    fn must_wait(
        self,
        bank: usize,
        state: &[u64],
        classes: &mut Classes,
        effort: &mut usize,
    ) -> Result<bool, Halt> {
        let yields_to =
            self.kernel.banks.get_index(bank).map_or(&[][..], |(purpose, _)| &purpose.1);
        for class in yields_to.iter().map(|class| class.index()) {
            if !classes.probed.contains(class) {
                let found = self.probe(class, state, classes, effort)?;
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

    #[inline(never)]
    fn probe(
        self,
        class: usize,
        state: &[u64],
        classes: &mut Classes,
        effort: &mut usize,
    ) -> Result<bool, Halt> {
        for &probes in self.kernel.probes.get(class).into_iter().flatten() {
            if deeper(|| self.must_wait(probes, state, classes, effort))? {
                continue;
            }
            let (Bank { dense, sparse }, mut found) = (&self.kernel.banks[probes], false);
            if dense.as_ref().is_some_and(|dense| dense.is_any_enabled(state)) {
                return Ok(true);
            }
            if let Some(sparse) = sparse {
                *effort +=
                    sparse.fire(self.ground, (state, self.width.blank().as_mut()), |_, _, _| {
                        found = true
                    })?;
            }
            if found {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
