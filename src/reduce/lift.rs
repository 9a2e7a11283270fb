//! Maps a run back through one abstraction, giving the same events by the original components.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::abstraction::Abstraction;
use crate::index::Index;
use crate::limits::{Halt, Work};
use crate::lts::{Bisimulation, Edge, Label, Lts, State, divergent, tau_lasso};
use crate::network::{ComponentId, End, Firing, Key, Network, Run};

pub(super) struct Lift<'a> {
    pub(super) abstraction: &'a Abstraction,
    /// The network that was composed.
    pub(super) network: &'a Network,
    /// The component that stands for it.
    pub(super) key: Key,
    pub(super) member_key: &'a dyn Fn(ComponentId) -> Key,
    /// The product's label for one of the component's.
    pub(super) label: &'a dyn Fn(Label) -> Label,
    /// Whether it runs from the start, and not only once a step has set it.
    pub(super) starts_running: bool,
    /// Whether it must be stable whenever the component is, as under `prioritise`.
    pub(super) settles: bool,
    pub(super) work: &'a Work,
}

/// An edge that the component followed, at this position of the run.
#[derive(Clone, Copy)]
struct Wanted {
    at: usize,
    label: Label,
    target: Option<State>,
}

#[derive(Clone, Copy)]
enum Finish {
    Anywhere,
    /// Stable, and offering no more than this state of the component.
    Stable(State),
    Diverging,
}

/// The product's edges that go with one step of the run.
#[derive(Clone, Default)]
struct Behind {
    /// Each with its source.
    before: Vec<(State, Edge)>,
    during: Option<(State, Edge)>,
    after: Vec<(State, Edge)>,
}

/// Where an old step begins among the new ones, and the product's state there, if it is running.
type Mark = (usize, Option<State>);

/// The new steps, and a mark for each old step and for the end.
type Woven = (Vec<Firing>, Vec<Mark>);

impl Lift<'_> {
    /// False if the run cannot be followed, which shows a fault in the engine.
    pub(super) fn apply(&self, run: &mut Run) -> Result<bool, Halt> {
        let lifted = match run.end {
            End::Loop(start) => self.lasso(&run.steps, start)?,
            end => {
                let finish = |state| {
                    if end == End::Stable { Finish::Stable(state) } else { Finish::Anywhere }
                };
                let Some(behind) = self.follow(&run.steps, finish)? else { return Ok(false) };
                self.weave(&run.steps, &behind)?.map(|(steps, _)| Run { steps, end })
            }
        };
        Ok(lifted.map(|lifted| *run = lifted).is_some())
    }

    fn lasso(&self, steps: &[Firing], start: usize) -> Result<Option<Run>, Halt> {
        let (stem, cycle) = steps.split_at(start);
        let spins = |step: &Firing| {
            step.moves.iter().any(|moved| (moved.0, moved.1) == (self.key, Label::TAU))
        };
        if cycle.iter().all(spins) && !self.is_strong() {
            return self.own_divergence(stem);
        }
        // The members need not be back where they began when the component is, so go round until
        // they are.
        for rounds in (0..24).map(|power| 1 << power) {
            self.work.spend((rounds * cycle.len()) as u64 * 20)?;
            let unrolled: Vec<_> = stem
                .iter()
                .chain(cycle.iter().cycle().take(rounds * cycle.len()))
                .cloned()
                .collect();
            let Some(behind) = self.follow(&unrolled, |_| Finish::Anywhere)? else {
                return Ok(None);
            };
            let Some((mut steps, marks)) = self.weave(&unrolled, &behind)? else { return Ok(None) };
            let mut seen = FxHashMap::default();
            for &(position, state) in marks[start..].iter().step_by(cycle.len()) {
                if let Some(earlier) = seen.insert(state, position) {
                    steps.truncate(position);
                    return Ok(Some(Run { steps, end: End::Loop(earlier) }));
                }
            }
        }
        Ok(None)
    }

    /// Whether each step of the component is one step of the product.
    fn is_strong(&self) -> bool {
        matches!(self.abstraction.blocks, Some((Bisimulation::Strong, _)))
    }

    fn is_inert(&self, from: State, to: State) -> bool {
        let blocks = self.abstraction.blocks.as_ref();
        !self.is_strong() && blocks.is_none_or(|(_, blocks)| blocks[from] == blocks[to])
    }

    /// The product with only the taus that the component does not show.
    fn inert_taus(&self) -> Result<Lts, Halt> {
        let product = &self.abstraction.product;
        Lts::from_rows(product.state_count(), &mut { self.work }, |state, row| {
            row.extend(product.taus(state).iter().filter(|edge| self.is_inert(state, edge.target)));
        })
    }

    /// A loop that is all inside the component.
    fn own_divergence(&self, stem: &[Firing]) -> Result<Option<Run>, Halt> {
        let Some(behind) = self.follow(stem, |_| Finish::Diverging)? else { return Ok(None) };
        let Some((mut steps, marks)) = self.weave(stem, &behind)? else { return Ok(None) };
        let last = behind.last().and_then(|end| end.before.last()).map(|(_, edge)| edge.target);
        let Some(mut state) = last.or(marks.last().and_then(|mark| mark.1)) else {
            return Ok(None);
        };
        let lasso = tau_lasso(&self.inert_taus()?, state, &mut { self.work })?;
        let Some((approach, cycle)) = lasso else { return Ok(None) };
        let start = steps.len() + approach.len();
        for edge in approach.into_iter().chain(cycle) {
            let Some(step) = self.step(state, edge)? else { return Ok(None) };
            steps.push(step);
            state = edge.target;
        }
        Ok(Some(Run { steps, end: End::Loop(start) }))
    }

    /// What lies behind each step, and behind the end of the run.
    fn follow(
        &self,
        steps: &[Firing],
        finish: impl Fn(State) -> Finish,
    ) -> Result<Option<Vec<Behind>>, Halt> {
        let mut behind = vec![Behind::default(); steps.len() + 1];
        // The component's state, the product's, and the edges wanted since the product's was known.
        let mut reduced = self.starts_running.then_some(State::INITIAL);
        let (mut concrete, mut wanted) = (State::INITIAL, Vec::new());
        if self.settles && self.starts_running && self.abstraction.reduced.is_stable(State::INITIAL)
        {
            let Some(end) =
                self.path(concrete, &[], Finish::Stable(State::INITIAL), 0, &mut behind)?
            else {
                return Ok(None);
            };
            concrete = end;
        }
        for (at, step) in steps.iter().enumerate() {
            self.work.spend((1 + step.moves.len() + step.sets.len()) as u64)?;
            let (set, before) = (step.set_of(self.key), reduced);
            if let Some(&(_, label, target)) = step.moves.iter().find(|moved| moved.0 == self.key) {
                let stays = self.abstraction.blocks.is_none() || target == reduced;
                let is_inert = label == Label::TAU && stays && !self.is_strong();
                wanted.extend((!is_inert).then(|| Wanted {
                    at,
                    label: (self.label)(label),
                    target,
                }));
                reduced = target;
            }
            if let Some(state) = set {
                if self.path(concrete, &wanted, Finish::Anywhere, at, &mut behind)?.is_none() {
                    return Ok(None);
                }
                (reduced, concrete) = ((state == State::INITIAL).then_some(state), State::INITIAL);
                wanted.clear();
            }
            if self.settles
                && (set.is_some() || before != reduced || !wanted.is_empty())
                && let Some(state) =
                    reduced.filter(|&state| self.abstraction.reduced.is_stable(state))
            {
                let Some(end) =
                    self.path(concrete, &wanted, Finish::Stable(state), at + 1, &mut behind)?
                else {
                    return Ok(None);
                };
                behind[at].after = std::mem::take(&mut behind[at + 1].before);
                concrete = end;
                wanted.clear();
            }
        }
        let finish = reduced.map_or(Finish::Anywhere, finish);
        Ok(self.path(concrete, &wanted, finish, steps.len(), &mut behind)?.map(|_| behind))
    }

    /// Finds a shortest path of the product through `wanted`, files its edges, and gives its end.
    /// Taus after the last wanted edge go before the step at `end`.
    fn path(
        &self,
        from: State,
        wanted: &[Wanted],
        finish: Finish,
        end: usize,
        behind: &mut [Behind],
    ) -> Result<Option<State>, Halt> {
        let Abstraction { product, reduced, blocks, .. } = self.abstraction;
        let diverging = matches!(finish, Finish::Diverging)
            .then(|| divergent(&self.inert_taus()?, &mut { self.work }))
            .transpose()?;
        let is_finish = |state: State| match finish {
            Finish::Anywhere => true,
            Finish::Diverging => diverging.as_ref().is_some_and(|all| all.contains(state.index())),
            Finish::Stable(like) => {
                let offers = |edge: &Edge| {
                    reduced.row(like).binary_search_by_key(&edge.label, |e| e.label).is_ok()
                };
                product.is_stable(state) && product.row(state).iter().all(offers)
            }
        };
        let arrives = |to: State, block: Option<State>| {
            blocks.as_ref().zip(block).is_none_or(|((_, blocks), block)| blocks[to] == block)
        };
        let mut parents = FxHashMap::from_iter([((from, 0), None)]);
        let mut queue = VecDeque::from([(from, 0)]);
        while let Some(node @ (state, done)) = queue.pop_front() {
            if done == wanted.len() && is_finish(state) {
                let (mut node, mut path) = (node, Vec::new());
                while let Some(&Some((parent, edge))) = parents.get(&node) {
                    self.work.spend(2)?;
                    path.push((parent, edge, node.1));
                    node = parent;
                }
                for ((source, before), edge, after) in path.into_iter().rev() {
                    let place: &mut Behind =
                        &mut behind[wanted.get(before).map_or(end, |w: &Wanted| w.at)];
                    match before < after {
                        true => place.during = Some((source, edge)),
                        false => place.before.push((source, edge)),
                    }
                }
                return Ok(Some(state));
            }
            self.work.spend(4 + product.row(state).len() as u64)?;
            for &edge in product.row(state) {
                let matches = wanted.get(done).is_some_and(|next| {
                    next.label == edge.label && arrives(edge.target, next.target)
                });
                let stays = edge.label == Label::TAU && self.is_inert(state, edge.target);
                for next in
                    [matches.then_some(done + 1), stays.then_some(done)].into_iter().flatten()
                {
                    if let Entry::Vacant(entry) = parents.entry((edge.target, next)) {
                        entry.insert(Some((node, edge)));
                        queue.push_back((edge.target, next));
                    }
                }
            }
        }
        Ok(None)
    }

    fn weave(&self, old: &[Firing], behind: &[Behind]) -> Result<Option<Woven>, Halt> {
        let (mut steps, mut marks) = (Vec::new(), Vec::new());
        let mut state = self.starts_running.then_some(State::INITIAL);
        for (at, Behind { before, during, after }) in behind.iter().enumerate() {
            marks.push((steps.len(), state));
            self.work.spend(10)?;
            for &(from, edge) in before {
                let Some(step) = self.step(from, edge)? else { return Ok(None) };
                steps.push(step);
            }
            let Some(mut step) = old.get(at).cloned() else { break };
            let is_own_tau =
                step.moves.iter().any(|moved| (moved.0, moved.1) == (self.key, Label::TAU));
            step.moves.retain(|moved| moved.0 != self.key);
            if let Some((from, edge)) = *during {
                let Some(inner) = self.step(from, edge)? else { return Ok(None) };
                step.moves.extend(inner.moves);
                step.sets.splice(..0, inner.sets);
            }
            state = before.iter().chain(during).last().map(|(_, edge)| edge.target).or(state);
            if let Some(set) = step.set_of(self.key) {
                state = (set == State::INITIAL).then_some(set);
            }
            if during.is_some() || !is_own_tau {
                steps.push(step);
            }
            for &(from, edge) in after {
                let Some(step) = self.step(from, edge)? else { return Ok(None) };
                steps.push(step);
                state = Some(edge.target);
            }
        }
        Ok(Some((steps, marks)))
    }

    /// An edge of the product as a step of the members.
    fn step(&self, from: State, edge: Edge) -> Result<Option<Firing>, Halt> {
        self.abstraction.explorer.firing(self.network, from, edge, self.member_key, self.work)
    }
}
