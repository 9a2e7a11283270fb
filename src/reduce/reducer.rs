//! Reduction: composes the most promising group, minimises it, keeps the result if it is smaller,
//! and repeats. It can stop at the end of any budget and go on later.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::abstraction::{Abstraction, Method, Preserve, Recipe};
use super::candidates::Candidate;
use super::cut::Cut;
use super::mirrors::Mirrors;
use super::pool::Pool;
use super::reduced::{Merge, Reduced};
use super::shelf::Shelf;
use crate::limits::{Halt, Work};
use crate::lts::{Bisimulation, Label, Lts, State};
use crate::network::{ComponentId, Key, Network, Rule};

/// What a group may spend on each edge of its members, besides its allowance.
const EDGE_WORK: u64 = 200;

/// What a network is to be reduced for.
pub(crate) struct Brief {
    pub(crate) preserve: Preserve,
    /// Whether to look for groups, besides those that the script names.
    pub(crate) is_automatic: bool,
    /// The components of each compression that was put off, from the inside out.
    pub(crate) put_off: Vec<Range<usize>>,
    /// The events to make taus of, sorted.
    pub(crate) hidden: Vec<Label>,
    /// Those of [`Preserve::Watched`], sorted.
    pub(crate) watched: Vec<Label>,
    /// Keys from this one on are free.
    pub(crate) next_key: Key,
    /// The symmetry to keep for as long as there are groups that keep it.
    pub(crate) mirrors: Mirrors,
}

/// What a step of reduction draws on.
#[derive(Clone, Copy)]
pub(crate) struct Workshop<'a> {
    pub(crate) shelf: &'a Shelf,
    pub(crate) name: &'a dyn Fn(Key) -> String,
    pub(crate) work: &'a Work,
}

/// A group up to the names of its events.
type Shape = (Vec<(*const Lts, State)>, Vec<Rule>, Method);

/// None if it gains too little, and the allowance if it outgrows that.
type Composed = Result<Option<(Arc<Network>, Arc<Abstraction>)>, u64>;

pub(crate) struct Reducer {
    pool: Pool,
    brief: Brief,
    rules_seen: usize,
    /// Components around which groups have yet to be proposed.
    seeds: BTreeSet<ComponentId>,
    singles: Vec<Candidate>,
    queue: BTreeSet<Candidate>,
    /// Candidates that outgrew the allowance for a step.
    postponed: Vec<Candidate>,
    /// Those that would break the symmetry.
    lopsided: Vec<Candidate>,
    /// Those that this turn could not afford. Symmetry is found late, and the small groups that
    /// were in use by then must not wait behind a hub to be merged again.
    dear: Vec<Candidate>,
    allowance: u64,
    /// How many of the compressions that were put off are dealt with, and what the next has outgrown.
    compressed: usize,
    outgrown: u64,
    tried: FxHashSet<Vec<ComponentId>>,
    known: FxHashMap<Shape, Composed>,
    merges: Vec<Merge>,
    /// The product of the gains since the last snapshot.
    gain: f64,
    /// The product of the original components' [spreads](Pool::spread).
    spread: u64,
}

impl Reducer {
    /// `to_beat` is the gain of a reduction that is already in use.
    pub(crate) fn new(
        network: &Network,
        brief: Brief,
        to_beat: f64,
        work: &Work,
    ) -> Result<Self, Halt> {
        let pool = Pool::new(network, brief.next_key, &brief.hidden, work)?;
        let seeds: BTreeSet<_> = network.components.ids().filter(|_| brief.is_automatic).collect();
        Ok(Self {
            spread: seeds.iter().map(|&id| pool.spread(id) as u64).fold(1, u64::saturating_mul),
            singles: seeds.iter().filter_map(|&id| pool.alone(id)).rev().collect(),
            seeds,
            pool,
            brief,
            rules_seen: network.rules.len(),
            queue: BTreeSet::new(),
            postponed: Vec::new(),
            lopsided: Vec::new(),
            dear: Vec::new(),
            allowance: work.thresholds.group_work,
            compressed: 0,
            outgrown: work.thresholds.compression_work / 16,
            tried: FxHashSet::default(),
            known: FxHashMap::default(),
            merges: Vec::new(),
            gain: to_beat.recip(),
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

    /// It has yet to [follow](Reduced::follow) any growing components.
    pub(crate) fn snapshot(&self) -> Reduced {
        let ((network, keys), hidden) = (self.pool.snapshot(), self.brief.hidden.clone());
        Reduced { network, keys, merges: self.merges.clone(), hidden, rules_seen: self.rules_seen }
    }

    /// A snapshot is now in use, and gains count from here.
    pub(crate) fn mark_adopted(&mut self) {
        self.gain = 1.0;
    }

    pub(crate) fn keeps_symmetry(&self) -> bool {
        !self.brief.mirrors.0.is_empty()
    }

    pub(crate) fn forget_symmetry(&mut self) {
        self.brief.mirrors = Mirrors::default();
        self.queue.extend(self.lopsided.drain(..));
    }

    /// Reduces until it has gained enough to be worth a new search, or the budget ends. True if
    /// nothing is left to try.
    pub(crate) fn run(&mut self, shop: Workshop) -> Result<bool, Halt> {
        let enough = self.gain * shop.work.thresholds.restart_gain;
        self.queue.extend(self.dear.drain(..));
        while self.gain <= enough {
            if let Some(single) = self.singles.last().cloned() {
                self.attempt_candidate(single, shop)?;
                self.singles.pop();
            } else if let Some(&seed) = self.seeds.first() {
                self.queue.extend(self.pool.around(seed, shop.work)?);
                self.seeds.remove(&seed);
            } else if let Some(candidate) = self.queue.last().cloned() {
                self.attempt_candidate(candidate, shop)?;
                self.queue.pop_last();
            } else if self.postponed.is_empty() {
                return Ok(self.dear.is_empty());
            } else {
                self.allowance = self.allowance.saturating_mul(4);
                self.queue.extend(self.postponed.drain(..));
            }
        }
        Ok(false)
    }

    /// Whether no compression that was put off is still to do.
    pub(crate) fn has_compressed(&self) -> bool {
        self.compressed == self.brief.put_off.len()
    }

    /// Does those that the budget allows. One is tried again only with far more than it has outgrown.
    pub(crate) fn compress(&mut self, shop: Workshop) -> Result<(), Halt> {
        while let Some(components) = self
            .brief
            .put_off
            .get(self.compressed)
            .filter(|_| shop.work.left() / 3 >= self.outgrown)
        {
            let group = self.pool.heirs(components.clone());
            self.outgrown = shop.work.left().max(1);
            if self.attempt_with_images(&group, u64::MAX, shop)? == Some(false) {
                break;
            }
            (self.compressed, self.outgrown) = (self.compressed + 1, 0);
        }
        Ok(())
    }

    fn attempt_candidate(&mut self, candidate: Candidate, shop: Workshop) -> Result<(), Halt> {
        let edges: usize =
            self.pool.group(&candidate.group.0).map(|it| it.component.graph.edge_count()).sum();
        if self.keeps_symmetry() && EDGE_WORK * edges as u64 > shop.work.left() {
            self.dear.push(candidate);
            return Ok(());
        }
        match self.attempt_with_images(&candidate.group.0, self.allowance, shop)? {
            Some(true) => {}
            Some(false) => self.postponed.push(candidate),
            None => self.lopsided.push(candidate),
        }
        Ok(())
    }

    /// None if the group overlaps one of its images. No budget ends between a group and its images.
    fn attempt_with_images(
        &mut self,
        group: &[ComponentId],
        allowance: u64,
        shop: Workshop,
    ) -> Result<Option<bool>, Halt> {
        shop.work.spend((group.len() * self.brief.mirrors.0.len()) as u64)?;
        let Some(orbit) = self.brief.mirrors.orbit(group) else { return Ok(None) };
        let (before, is_done) = (self.merges.len(), self.attempt(group, allowance, shop)?);
        let Some(first) = self.merges.get(before).map(|merge| ComponentId(merge.key.0)) else {
            self.tried.extend(orbit.into_iter().filter(|_| is_done).skip(1));
            return Ok(Some(is_done));
        };
        for image in orbit.iter().skip(1) {
            shop.work.unbudgeted(|| self.attempt(image, allowance.saturating_mul(4), shop))?;
        }
        match self.merges.len() == before + orbit.len() {
            true => self.brief.mirrors.extend(&orbit, first),
            false => self.forget_symmetry(),
        }
        Ok(Some(true))
    }

    /// False if the group needs a larger allowance.
    fn attempt(
        &mut self,
        group: &[ComponentId],
        allowance: u64,
        shop: Workshop,
    ) -> Result<bool, Halt> {
        let work = shop.work;
        let graphs = self.pool.group(group).filter_map(|it| {
            Some((Arc::as_ptr(it.component.graph.whole()?), it.component.initial))
        });
        let graphs: Vec<_> = graphs.collect();
        if graphs.len() < group.len() || self.tried.contains(group) {
            return Ok(true);
        }
        let Some(cut) = self.pool.cut(group, work)? else { return Ok(true) };
        let spread = if let [only] = group[..] { self.pool.spread(only) } else { 1 };
        let method = self.method(&cut, spread);
        let is_determinising = matches!(method, Method::Deterministic(_));
        // Every step must be able to afford reading its members.
        let edges = cut.network.edge_count() as u64;
        let allowance = if is_determinising {
            u64::MAX / 2
        } else {
            allowance.saturating_add(EDGE_WORK * edges)
        };
        let shape = (graphs, cut.network.rules.values().to_vec(), method);
        // A shape does not tell how a chase orders its states.
        let composed = match self.known.get(&shape).filter(|_| cut.chases.is_empty()) {
            Some(known) if !known.as_ref().is_err_and(|&outgrown| outgrown < allowance) => {
                known.clone()
            }
            _ => {
                work.watch.turn_to(|| {
                    Vec::from_iter(group.iter().take(6).map(|id| (shop.name)(Key(id.0)))).join(", ")
                });
                let recipe =
                    Recipe { method, most_states: work.thresholds.group_states, must_gain: true };
                let made =
                    work.within(allowance, || shop.shelf.abstraction(&cut.network, recipe, work))?;
                made.map(|made| made.map(|made| (Arc::new(cut.network.clone()), made)))
                    .ok_or(allowance)
            }
        };
        self.known.insert(shape, composed.clone());
        let Ok(composed) = composed else { return Ok(false) };
        self.tried.insert(group.to_vec());
        let Some((network, abstraction)) = composed else { return Ok(true) };

        let members = group.iter().map(|id| Key(id.0)).collect();
        let settles = !cut.priorities.is_empty() || self.brief.preserve.sees_stability();
        let id = self.pool.replace(group, cut, &abstraction.reduced);
        let merge = Merge { key: Key(id.0), members, network, abstraction, settles };
        let shrinkage = merge.sizes().0 as f64 / merge.sizes().1 as f64;
        self.gain *= if is_determinising { shrinkage.max(spread as f64) } else { shrinkage };
        self.merges.push(merge);
        self.seeds.extend(self.brief.is_automatic.then_some(id));
        self.allowance = work.thresholds.group_work.max(self.allowance / 4);
        Ok(true)
    }

    /// `spread` is that of a component alone.
    fn method(&self, cut: &Cut, spread: usize) -> Method {
        let thresholds = &self.pool.thresholds;
        // Hidden choices made at the start multiply across components, and determinising shares them.
        let is_scattered =
            self.brief.preserve == Preserve::Traces && self.spread >= thresholds.spread;
        let is_watched = |rule: &Rule| self.brief.watched.binary_search(&rule.event()).is_ok();
        let may_be_watched =
            !cut.priorities.is_empty() || cut.outside.iter().flatten().any(is_watched);
        let form = match self.brief.preserve.kept_by(may_be_watched) {
            Ok(form) => form,
            Err(kind) => return Method::Quotient(kind),
        };
        if !cut.priorities.is_empty() {
            // A normal form forgets which states are stable, and priority depends on that.
            Method::Quotient(Bisimulation::DivergencePreserving)
        } else if is_scattered && spread > thresholds.spread.ilog2() as usize / 4 {
            let most =
                (self.spread / 16).min(256 * spread as u64).min(thresholds.group_states as u64);
            Method::Deterministic(most as usize + 16)
        } else {
            Method::Smaller(form)
        }
    }
}
