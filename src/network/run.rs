//! A run of a network, in a form that survives the replacing of components by their members.

use rustc_hash::{FxHashMap, FxHashSet};

use super::kernel::{Kernel, Scope};
use super::model::{ComponentId, Network, RuleId};
use super::packing::Packing;
use crate::index::index_type;
use crate::limits::{Halt, Work};
use crate::lts::{Label, State};

index_type!(
    /// A component among all those of a check: the compiled ones, those inside compressions, and
    /// those that reduction made.
    Key
);

impl Key {
    pub(crate) fn plus(self, other: Key) -> Key {
        Key(self.0 + other.0)
    }
}

#[derive(Clone)]
pub(crate) struct Firing {
    pub(crate) event: Label,
    /// Who followed an edge, with its label and, unless a reset hides it, its target.
    pub(crate) moves: Vec<(Key, Label, Option<State>)>,
    /// Who was then put in a state, by a reset or a chase.
    pub(crate) sets: Vec<(Key, State)>,
}

/// What a run is meant to show of its last state.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum End {
    /// Nothing: only its trace matters.
    Anything,
    /// It is where the run ends, and every step on the way matters too.
    Here,
    /// It is stable, and offers no more than it did in the network that the run was found in.
    Stable,
    /// It is the state before the step at this position.
    Loop(usize),
}

impl End {
    pub(crate) fn shifted(self, by: isize) -> End {
        if let End::Loop(start) = self { End::Loop(start.saturating_add_signed(by)) } else { self }
    }
}

#[derive(Clone)]
pub(crate) struct Run {
    pub(crate) steps: Vec<Firing>,
    pub(crate) end: End,
}

impl Run {
    /// The events that `network` can perform in each state of this run of it.
    pub(crate) fn offers(&self, network: &Network, work: &Work) -> Result<Vec<Vec<Label>>, Halt> {
        let kernel = Kernel::new(network, Packing::roomy(network), Scope::Quick, work)?;
        let mut packed = kernel.packing.initial(network);
        let offers = |step: Option<&Firing>| {
            for (key, state) in step.into_iter().flat_map(Firing::changes) {
                kernel.packing.fields[ComponentId(key.0)].set(&mut packed, state);
            }
            Ok(kernel.steps(network, &packed, work)?.into_iter().map(|step| step.0).collect())
        };
        std::iter::once(None).chain(self.steps.iter().map(Some)).map(offers).collect()
    }

    /// What one component has done since it was last started, with `own` for its key.
    pub(crate) fn since_start_of(self, key: Key, own: Key) -> Run {
        let start = self.steps.iter().rposition(|step| step.set_of(key).is_some()).unwrap_or(0);
        let first =
            Firing { event: Label::TAU, moves: Vec::new(), sets: vec![(own, State::INITIAL)] };
        let own_part = |step: Firing| {
            let &(_, label, target) = step.moves.iter().find(|moved| moved.0 == key)?;
            Some(Firing { event: step.event, moves: vec![(own, label, target)], sets: Vec::new() })
        };
        let later = self.steps.into_iter().skip(start + 1).filter_map(own_part);
        Run { steps: std::iter::once(first).chain(later).collect(), end: End::Anything }
    }

    /// Drops the taus that no later event depends on. Sound only if a step needs no more than the
    /// components that it moves, so not under priorities or a chase, and not if the end matters.
    pub(crate) fn drop_idle_taus(&mut self) {
        let mut needed = FxHashSet::default();
        self.steps.reverse();
        self.steps.retain(|step| {
            let keys =
                || step.moves.iter().map(|moved| moved.0).chain(step.sets.iter().map(|set| set.0));
            let is_needed = step.event != Label::TAU || keys().any(|key| needed.contains(&key));
            needed.extend(keys().filter(|_| is_needed));
            is_needed
        });
        self.steps.reverse();
    }
}

impl Run {
    /// Puts off each hidden step until something needs it, so that an exchange reads in one piece.
    /// Sound where [`Self::drop_idle_taus`] is. The trace stays, and so does a stable last state.
    ///
    /// A step must follow the last that changed any of its components. One that changes a component
    /// must also follow those that have only looked at it since.
    pub(crate) fn gather_exchanges(&mut self) {
        if !matches!(self.end, End::Anything | End::Stable) {
            return;
        }
        // For each component, its state, and the step that gave it that followed by those that looked.
        let mut latest = FxHashMap::<Key, (Option<State>, Vec<usize>)>::default();
        let mut needs = Vec::new();
        for (at, step) in self.steps.iter().enumerate() {
            let (moved, mut own) = (step.moves.iter().map(|it| (it.0, it.2)), Vec::new());
            for (key, state) in moved.chain(step.sets.iter().map(|it| (it.0, Some(it.1)))) {
                let (known, steps) = latest.entry(key).or_default();
                if state.is_some() && state == *known && step.set_of(key).is_none() {
                    own.extend(steps.first());
                } else {
                    own.append(steps);
                }
                *known = state;
                steps.push(at);
            }
            own.retain(|&it| it != at);
            own.sort_unstable_by_key(|&it| std::cmp::Reverse(it));
            needs.push(own);
        }
        let all = 0..self.steps.len();
        let visible = all.clone().filter(|&at| at == 0 || self.steps[at].event != Label::TAU);
        let goals = Vec::from_iter(visible.chain(all.filter(|_| self.end == End::Stable)));
        let mut waiting = Vec::from_iter(std::mem::take(&mut self.steps).into_iter().map(Some));
        for goal in goals {
            let mut path = vec![goal];
            while let Some(&at) = path.last() {
                match needs[at].pop() {
                    Some(need) => path.push(need),
                    None => self.steps.extend(path.pop().and_then(|at| waiting[at].take())),
                }
            }
        }
    }
}

impl Firing {
    /// The step that `rule` makes between two packed states.
    pub(crate) fn new(
        network: &Network,
        kernel: &Kernel,
        rule: RuleId,
        [from, to]: [&[u64]; 2],
        key: impl Fn(ComponentId) -> Key,
    ) -> Self {
        let (rule, fields) = (&network.rules[rule], &kernel.packing.fields);
        let is_reset =
            |id: ComponentId| rule.resets.binary_search_by_key(&id, |reset| reset.0).is_ok();
        let moved = |&(id, label): &(ComponentId, Label)| {
            (key(id), label, (!is_reset(id)).then(|| fields[id].get(to)))
        };
        let chased = network.chases.iter().flat_map(|chase| {
            let members = chase.components.clone().map(ComponentId::from);
            members.chain(chase.endless.iter().map(|reset| reset.0))
        });
        let chased = chased.filter(|&id| fields[id].get(from) != fields[id].get(to));
        let set = rule.resets.iter().map(|reset| reset.0).chain(chased);
        Self {
            event: rule.event(),
            moves: rule.moves.iter().map(moved).collect(),
            sets: set.map(|id| (key(id), fields[id].get(to))).collect(),
        }
    }

    /// The state that the step finally puts a component in, if it sets it.
    pub(crate) fn set_of(&self, key: Key) -> Option<State> {
        self.sets.iter().rev().find(|set| set.0 == key).map(|set| set.1)
    }

    /// The new states, in order. A later one for a component replaces an earlier.
    pub(crate) fn changes(&self) -> impl Iterator<Item = (Key, State)> {
        let moved = self.moves.iter().filter_map(|&(key, _, target)| Some((key, target?)));
        moved.chain(self.sets.iter().copied())
    }
}
