//! Automatic reduction: composes the most promising group, minimises it, keeps the result if it is
//! smaller, and repeats. It can stop at the end of any budget and go on later.

use std::collections::{BTreeSet, BinaryHeap};
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::abstraction::{Abstraction, Method, Preserve};
use super::candidates::Candidate;
use super::lift::Lift;
use super::pool::Pool;
use crate::index::Table;
use crate::limits::{Halt, Work};
use crate::lts::{Bisimulation, Label, Lts, State};
use crate::network::{ComponentId, Key, Network, Rule, Run};

/// A group that was replaced by one component.
#[derive(Clone)]
pub(crate) struct Merge {
    pub(crate) key: Key,
    pub(crate) members: Vec<Key>,
    composed: Rc<Composed>,
}

struct Composed {
    network: Network,
    abstraction: Abstraction,
}

impl Merge {
    /// Its states before and after minimising.
    pub(crate) fn sizes(&self) -> (usize, usize) {
        let Abstraction { product, reduced, .. } = &self.composed.abstraction;
        (product.state_count(), reduced.state_count())
    }
}

/// A network, and the merges that led to it.
pub(crate) struct Reduced {
    pub(crate) network: Network,
    pub(crate) keys: Table<ComponentId, Key>,
    pub(crate) merges: Vec<Merge>,
}

impl Reduced {
    /// Rewrites a run over the original components. False shows a fault in the engine.
    pub(crate) fn map_back(&self, run: &mut Run, work: &Work) -> Result<bool, Halt> {
        for merge in self.merges.iter().rev() {
            let lift = Lift {
                abstraction: &merge.composed.abstraction,
                network: &merge.composed.network,
                key: merge.key,
                member_key: &|member| merge.members[member.0 as usize],
                label: &|label| label,
                starts_running: true,
                settles: false,
                work,
            };
            if !lift.apply(run)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// A group up to the names of its events.
type Shape = (Vec<(*const Lts, State)>, Vec<Rule>, Method);

pub(crate) struct Reducer {
    pool: Pool,
    preserve: Preserve,
    /// Components around which groups have yet to be proposed.
    seeds: BTreeSet<ComponentId>,
    singles: Vec<Candidate>,
    queue: BinaryHeap<Candidate>,
    /// Candidates that outgrew the allowance for a step.
    postponed: Vec<Candidate>,
    allowance: u64,
    tried: FxHashSet<Vec<ComponentId>>,
    /// Each with the largest allowance that it has outgrown.
    known: FxHashMap<Shape, Result<Option<Rc<Composed>>, u64>>,
    merges: Vec<Merge>,
    /// The product of the gains since the last snapshot.
    gain: f64,
    /// The product of the original components' [spreads](Pool::spread).
    spread: u64,
}

impl Reducer {
    /// The network must be whole. The events that `hides` picks become taus.
    pub(crate) fn new(
        network: &Network,
        next_key: Key,
        preserve: Preserve,
        hides: &dyn Fn(Label) -> bool,
        work: &Work,
    ) -> Result<Self, Halt> {
        let pool = Pool::new(network, next_key, hides, work)?;
        Ok(Self {
            spread: network
                .components
                .ids()
                .map(|id| pool.spread(id) as u64)
                .fold(1, u64::saturating_mul),
            seeds: network.components.ids().collect(),
            singles: network.components.ids().filter_map(|id| pool.alone(id)).rev().collect(),
            pool,
            preserve,
            queue: BinaryHeap::new(),
            postponed: Vec::new(),
            allowance: work.thresholds.group_work,
            tried: FxHashSet::default(),
            known: FxHashMap::default(),
            merges: Vec::new(),
            gain: 1.0,
        })
    }

    /// By how much the groups have shrunk, all multiplied, since the last snapshot.
    pub(crate) fn gain(&self) -> f64 {
        self.gain
    }

    /// How many states an unreduced search is sure to meet before its first visible event.
    pub(crate) fn least_states(&self) -> u64 {
        self.spread
    }

    pub(crate) fn snapshot(&mut self) -> Reduced {
        self.gain = 1.0;
        let (network, keys) = self.pool.snapshot();
        Reduced { network, keys, merges: self.merges.clone() }
    }

    /// Reduces until nothing is left to try, or the budget of `work` ends.
    pub(crate) fn run(&mut self, work: &Work) -> Result<(), Halt> {
        loop {
            if let Some(single) = self.singles.last().cloned() {
                self.attempt(single, work)?;
                self.singles.pop();
            } else if let Some(&seed) = self.seeds.first() {
                self.queue.extend(self.pool.around(seed, work)?);
                self.seeds.remove(&seed);
            } else if let Some(candidate) = self.queue.peek().cloned() {
                self.attempt(candidate, work)?;
                self.queue.pop();
            } else if self.postponed.is_empty() {
                return Ok(());
            } else {
                self.allowance = self.allowance.saturating_mul(4);
                self.queue.extend(self.postponed.drain(..));
            }
        }
    }

    fn attempt(&mut self, candidate: Candidate, work: &Work) -> Result<(), Halt> {
        let group = &candidate.group.0;
        if self.pool.group(group).count() < group.len() || self.tried.contains(group) {
            return Ok(());
        }
        work.spend(self.pool.group(group).map(|member| 60 * member.rules.len() as u64).sum())?;
        let cut = self.pool.cut(group, &work.watch)?;
        // Hidden choices made at the start multiply across components, and determinising shares them.
        let spread = if let [only] = group[..] { self.pool.spread(only) } else { 1 };
        let is_scattered =
            self.preserve == Preserve::Traces && self.spread >= work.thresholds.spread;
        let method = if self.pool.group(group).any(|member| member.is_probed) {
            Method::Quotient(Bisimulation::Strong)
        } else if is_scattered && spread > work.thresholds.spread.ilog2() as usize / 4 {
            Method::Deterministic(
                (self.spread / 16).min(256 * spread as u64).min(work.thresholds.group_states as u64)
                    as usize
                    + 16,
            )
        } else {
            Method::Smaller(self.preserve.normal_form())
        };
        // Every step must be able to afford reading its members.
        let edges = cut.network.edge_count() as u64;
        let allowance = if let Method::Deterministic(_) = method {
            u64::MAX / 2
        } else {
            self.allowance.saturating_add(200 * edges)
        };
        let graphs =
            self.pool.group(group).map(|member| (Arc::as_ptr(&member.graph), member.initial));
        let shape = (graphs.collect(), cut.network.rules.values().to_vec(), method);
        let outcome = match self.known.get(&shape) {
            Some(Err(outgrown)) if *outgrown < allowance => {
                self.compose(&cut.network, method, allowance, work)?
            }
            Some(known) => known.clone(),
            None => self.compose(&cut.network, method, allowance, work)?,
        };
        self.known.insert(shape, outcome.clone());
        let Ok(composed) = outcome else {
            self.postponed.push(candidate);
            return Ok(());
        };
        self.tried.insert(group.clone());
        if let Some(composed) = composed {
            let id = self.pool.replace(group, cut, &composed.abstraction.reduced);
            let merge = Merge {
                key: Key(id.0),
                members: group.iter().map(|id| Key(id.0)).collect(),
                composed,
            };
            let shrinkage = merge.sizes().0 as f64 / merge.sizes().1 as f64;
            self.gain *= if let Method::Deterministic(_) = method {
                shrinkage.max(spread as f64)
            } else {
                shrinkage
            };
            self.merges.push(merge);
            self.seeds.insert(id);
            self.allowance = work.thresholds.group_work.max(self.allowance / 4);
        }
        Ok(())
    }

    /// None if it gains too little, and the allowance if it outgrows that.
    fn compose(
        &self,
        network: &Network,
        method: Method,
        allowance: u64,
        work: &Work,
    ) -> Result<Result<Option<Rc<Composed>>, u64>, Halt> {
        let mut network = network.clone();
        let done = work.within(allowance, || {
            Abstraction::new(&mut network, method, work.thresholds.group_states, work)
        })?;
        let gains = |done: &Abstraction| {
            let is_determinised =
                matches!(method, Method::Deterministic(_)) && done.blocks.is_none();
            is_determinised
                || done.product.state_count() as f64
                    >= work.thresholds.group_gain * done.reduced.state_count() as f64
        };
        let keep = |abstraction| Rc::new(Composed { network, abstraction });
        Ok(done.map(|done| done.filter(gains).map(keep)).ok_or(allowance))
    }
}
