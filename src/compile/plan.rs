//! The tree of operators behind a network. It grows the network, and reads its states as terms.

use std::collections::BTreeSet;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::compression::Compressed;
use super::explore::Buffers;
use super::leaf::Leaf;
use super::shape::Shape;
use super::summary::Summary;
use super::wiring::Partial;
use crate::eval::{ERROR, OpId, Operands, TICK, TermId};
use crate::index::{Index, Table, index_type};
use crate::limits::{Halt, Work};
use crate::lts::{Label, State};
use crate::network::{Class, Component, ComponentId, Graph, Network};
use crate::network::{End, Firing, Key, Run};
use crate::process::{Move, Processes};
use crate::stack::deeper;

index_type!(NodeId);

pub(super) struct Node {
    pub(super) kind: Kind,
    /// Its parent, and its place among the parent's children.
    pub(super) parent: Option<(NodeId, usize)>,
    pub(super) children: Vec<NodeId>,
    pub(super) components: Range<usize>,
    /// The first of the terms that it can start as.
    pub(super) term: TermId,
}

pub(super) enum Kind {
    Sequential(Sequential),
    Operator(Operator),
    Compressed { op: OpId, inner: Rc<CompressedOperand>, base: Key },
}

/// A process that is sequential, or else in one of a few *phases* that are networks.
///
/// Its first component is a leaf with the sequential states, and its children are the phases. Just
/// one of them runs at a time; the others are off.
#[derive(Default)]
pub(super) struct Sequential {
    pub(super) leaf: Box<Leaf>,
    /// Each state that starts a phase, and that one's place among the children. States of one shape
    /// share a phase.
    pub(super) phases: FxHashMap<TermId, usize>,
    pub(super) phase_count: usize,
    /// The last phases, which can take more such states since they are yet to be built.
    pub(super) unbuilt: IndexMap<Shape, Vec<TermId>, FxBuildHasher>,
    /// Whether it is one leaf with no phases, as under a `chase` or when phases made too many rules.
    pub(super) is_plain: bool,
}

pub(super) struct Operator {
    pub(super) op: OpId,
    pub(super) operands: Operands,
    /// The operands of each state that it can start in.
    pub(super) starts: FxHashMap<TermId, Operands>,
    /// The state of an operand that waits, as the right of `;` does.
    pub(super) next: Option<TermId>,
    /// Says which operand has won a choice or an interrupt, or that a chase is endless.
    pub(super) control: Option<ComponentId>,
    /// Whether it is a compression that would have cost too much.
    pub(super) is_put_off: bool,
    /// The rules of its operands that wait for partners, by operand and event.
    pub(super) waiting: FxHashMap<(usize, Label), Vec<Partial>>,
}

/// The states of a control component. Each has a self-loop, labelled with its number plus one.
pub(super) const OPEN: State = State(0);
pub(super) const OFF: State = State(1);

pub(super) fn won_by(operand: usize) -> State {
    State::from(operand + 2)
}

/// The operand of a compression function, compiled apart.
pub(super) struct CompressedOperand {
    pub(super) plan: Plan,
    pub(super) compressed: Box<dyn Compressed>,
}

#[derive(Default)]
pub(super) struct Plan {
    pub(super) network: Network,
    /// The first is the root.
    pub(super) nodes: Table<NodeId, Node>,
    /// The node that each component belongs to.
    pub(super) owners: Table<ComponentId, NodeId>,
    pub(super) classes: FxHashMap<(NodeId, u32), Class>,
    /// Keys in use: its components first, then everything inside its compressions.
    pub(super) key_count: usize,
    /// The components of all the phases that have been found, whether built yet or not.
    pub(super) promised: usize,
    /// How many of its compressions were put off.
    pub(super) put_off: usize,
    pub(super) buffers: Option<Box<Buffers>>,
}

/// A process, compiled.
pub(crate) struct Compiled<'p> {
    pub(crate) processes: Processes<'p>,
    /// Its first state.
    pub(crate) start: TermId,
    pub(super) plan: Plan,
    pub(super) has_tried_compression: bool,
    /// If it only [stands in](Self::stand_in).
    pub(super) summary: Option<Arc<Summary>>,
}

/// Builds and grows a plan, from the processes that its terms belong to.
pub(super) struct Builder<'a, 'p> {
    pub(super) processes: &'a mut Processes<'p>,
    pub(super) plan: &'a mut Plan,
}

impl Plan {
    /// Whether a component is growing, and not yet known to need more than `budget`.
    pub(super) fn may_end_within(&self, component: ComponentId, budget: u64) -> bool {
        self.network.components[component].graph.whole().is_none()
            && self.leaf(self.owners[component]).is_some_and(|leaf| leaf.work_left() / 2 <= budget)
    }

    /// A node by the call that starts it, or else by its first state.
    pub(super) fn name(&self, node: NodeId, processes: &Processes) -> String {
        let (nodes, own) = (&self.nodes, &self.nodes[node]);
        let mut places = std::iter::successors(own.parent, |&(parent, _)| nodes[parent].parent);
        let name = places.find_map(|(parent, at)| processes.operand_name(nodes[parent].term, at));
        name.unwrap_or_else(|| processes.describe(own.term))
    }

    pub(super) fn first_component(&self, node: NodeId) -> ComponentId {
        self.nodes[node].components.start.into()
    }

    pub(super) fn leaf(&self, node: NodeId) -> Option<&Leaf> {
        match &self.nodes[node].kind {
            Kind::Sequential(sequential) => Some(&sequential.leaf),
            _ => None,
        }
    }

    /// Makes a whole graph of a leaf that has no state left to explore.
    pub(super) fn seal(&mut self, component: ComponentId, work: &Work) -> Result<(), Halt> {
        let Some(leaf) = self.leaf(self.owners[component]) else { return Ok(()) };
        let is_done = |at: usize| {
            leaf.states.off() == Some(at.into())
                || self.network.components[component].graph.is_explored(at.into())
        };
        let (states, is_done) =
            (leaf.states.count(), (leaf.explored..leaf.states.count()).all(is_done));
        let graph = &mut self.network.components[component].graph;
        match graph {
            Graph::Growing(rows) if is_done => {
                *graph =
                    Graph::Whole(work.unbudgeted(|| rows.take_lts(states, &mut { work }))?.into());
            }
            // Only a reset leads to some of them.
            Graph::Growing(rows) => rows.mention(states.saturating_sub(1).into()),
            Graph::Whole(_) => {}
        }
        Ok(())
    }

    /// What starts the components, whose keys begin at `base`, or marks them as out of use.
    fn starting(&self, base: Key, runs: bool) -> impl Iterator<Item = (Key, State)> {
        let state =
            move |component: &Component| if runs { component.initial } else { State(u32::MAX) };
        (base.0..).map(Key).zip(self.network.components.values().iter().map(state))
    }

    /// Adds to the steps of each compressed component those of the components inside it.
    fn open_compressions(&self, base: Key, run: &mut Run, work: &Work) -> Result<bool, Halt> {
        for node in self.nodes.values() {
            if let Kind::Compressed { inner, base: offset, .. } = &node.kind {
                let (key, within) = (base.plus(node.components.start.into()), base.plus(*offset));
                for step in &mut run.steps {
                    work.spend(1 + step.sets.len() as u64)?;
                    if let Some(state) = step.set_of(key) {
                        step.sets.extend(inner.plan.starting(within, state == State::INITIAL));
                    }
                }
                if !inner.compressed.open(&inner.plan.network, run, key, within, work)?
                    || !deeper(|| inner.plan.open_compressions(within, run, work))?
                {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// The state of the component that raises the error with which `run` ends. Only the
    /// compressions on the way to it are opened, however many others there are.
    fn failing_state(
        &self,
        mut run: Run,
        processes: &mut Processes,
    ) -> Result<Option<TermId>, Halt> {
        let work = processes.machine.work;
        let Some(&(key, ..)) = run.steps.last().and_then(|last| last.moves.first()) else {
            return Ok(None);
        };
        run.steps.insert(0, self.first_step());
        match &self.nodes[self.owners[ComponentId(key.0)]].kind {
            Kind::Compressed { inner, .. } => {
                // Its members take the keys from 0, so it needs one that none of them has.
                let own = Key::from(inner.plan.owners.len());
                let mut run = run.since_start_of(key, own);
                if !inner.compressed.open(&inner.plan.network, &mut run, own, Key(0), work)? {
                    return Ok(None);
                }
                run.steps.drain(..1);
                run.steps.truncate(
                    run.steps.iter().rposition(|step| step.event == ERROR).map_or(0, |at| at + 1),
                );
                deeper(|| inner.plan.failing_state(run, processes))
            }
            Kind::Sequential(sequential) => {
                let states =
                    run.steps.iter().flat_map(Firing::changes).filter(|change| change.0 == key);
                states.last().map_or(Ok(None), |(_, state)| sequential.leaf.term(state, processes))
            }
            Kind::Operator(_) => Ok(None),
        }
    }

    /// The sum, over its parts, of the most that `measure` gives for any term of the part; and the
    /// largest of those.
    fn most(
        &self,
        processes: &mut Processes,
        measure: &mut dyn FnMut(&mut Processes, TermId) -> Result<usize, Halt>,
    ) -> Result<[usize; 2], Halt> {
        let (mut sum, mut largest) = (0, 0);
        for node in self.nodes.values() {
            let mut own = 0;
            match &node.kind {
                Kind::Sequential(Sequential { leaf, .. }) => {
                    for state in (0..leaf.states.count()).map(State::from) {
                        let Some(term) = leaf.term(state, processes)? else { continue };
                        own = own.max(measure(processes, term)?);
                    }
                }
                Kind::Operator(operator) => {
                    for operands in operator.starts.values().chain([&operator.operands]) {
                        let waiting = operands.iter().skip(node.children.len());
                        own = own
                            .max(waiting.map(|&it| measure(processes, it)).sum::<Result<_, _>>()?);
                    }
                }
                Kind::Compressed { inner, .. } => {
                    let inner = deeper(|| inner.plan.most(processes, measure))?;
                    (sum, largest) = (sum + inner[0], largest.max(inner[1]));
                }
            }
            (sum, largest) = (sum + own, largest.max(own));
        }
        Ok([sum, largest])
    }

    /// Whether a step needs no more than the components that it moves, inside compressions too.
    fn is_plain(&self) -> bool {
        let is_plain = |node: &Node| match &node.kind {
            Kind::Compressed { inner, .. } => deeper(|| inner.plan.is_plain()),
            _ => true,
        };
        self.network.is_plain() && self.nodes.values().iter().all(is_plain)
    }

    /// A step that starts everything, so that every start is a reset.
    fn first_step(&self) -> Firing {
        Firing { event: Label::TAU, moves: Vec::new(), sets: self.starting(Key(0), true).collect() }
    }

    /// The term of a node, or none if it is off. `states` begins with this plan's components.
    fn term(
        &self,
        node: NodeId,
        states: &[State],
        processes: &mut Processes,
    ) -> Result<Option<TermId>, Halt> {
        let Node { kind, children, components, .. } = &self.nodes[node];
        let mut terms = Operands::new();
        for &child in children {
            terms.extend(deeper(|| self.term(child, states, processes))?);
        }
        match kind {
            Kind::Sequential(sequential) => Ok(sequential
                .leaf
                .term(states[components.start], processes)?
                .or(terms.first().copied())),
            Kind::Compressed { inner, .. } if states[components.start] == off_state(inner) => {
                Ok(None)
            }
            Kind::Compressed { op, inner, base } => {
                let term = inner.plan.term(NodeId(0), &states[base.index()..], processes)?;
                term.map(|term| processes.build(*op, [term].into_iter().collect())).transpose()
            }
            Kind::Operator(operator) => {
                match operator.control.map(|control| states[control.index()]) {
                    Some(OFF) => Ok(None),
                    Some(OPEN) | None if terms.len() < children.len() => Ok(None),
                    Some(OPEN) | None => {
                        terms.extend_from_slice(&operator.operands[children.len()..]);
                        processes.build(operator.op, terms).map(Some)
                    }
                    // With no operand left, it is a chase that never ended.
                    Some(_) if terms.is_empty() => processes.endless_chase().map(Some),
                    Some(_) => Ok(terms.first().copied()),
                }
            }
        }
    }
}

/// A compressed component is off in the state after its last.
pub(super) fn off_state(inner: &CompressedOperand) -> State {
    inner.compressed.graph().state_count().into()
}

impl<'p> Compiled<'p> {
    pub(super) fn builder(&mut self) -> Builder<'_, 'p> {
        Builder { processes: &mut self.processes, plan: &mut self.plan }
    }

    /// The first key that neither a component nor anything inside one has.
    pub(crate) fn next_key(&self) -> Key {
        if self.is_too_large_to_open() {
            self.plan.network.components.len()
        } else {
            self.plan.key_count
        }
        .into()
    }

    /// Compressions inside compressions can stand for more components than could ever be listed.
    pub(crate) fn is_too_large_to_open(&self) -> bool {
        let most = self.processes.machine.work.thresholds.opened_components;
        self.plan.key_count - self.plan.network.components.len() > most
    }

    /// The state whose evaluation error ends `run`.
    pub(crate) fn failing_state(&mut self, run: Run) -> Result<TermId, Halt> {
        let state = self.plan.failing_state(run, &mut self.processes)?;
        // The one error that is no leaf's.
        state.map_or_else(|| self.processes.endless_chase(), Ok)
    }

    /// How many values of the opaque datatype a state can hold at most, and one component, so far.
    pub(crate) fn most_held(&mut self) -> Result<[usize; 2], Halt> {
        let count = &mut |processes: &mut Processes, term| {
            Ok(processes.machine.held(term)?.count_ones() as usize)
        };
        self.plan.most(&mut self.processes, count)
    }

    /// Explores every growing component to its end, which may never come.
    pub(crate) fn complete(&mut self) -> Result<(), Halt> {
        self.builder().complete()
    }

    /// The growing component that has the most states, in words, and how many it has.
    pub(crate) fn largest_growing(&self) -> Option<(String, usize)> {
        let leaves = self
            .plan
            .network
            .growing()
            .filter_map(|id| Some((id, self.plan.leaf(self.plan.owners[id])?)));
        let (id, leaf) = leaves.max_by_key(|(_, leaf)| leaf.states.count())?;
        let latest = (0..leaf.states.count())
            .rev()
            .take(64)
            .filter_map(|at| leaf.states.place(&self.processes.machine, at.into()));
        let mut places =
            latest.filter_map(|place| place.map_or_else(|term| self.processes.place(term), Some));
        let (name, within) =
            (self.component_name(id), places.find_map(|place| self.processes.definition(place)));
        let words = match within.filter(|within| !name.contains(within)) {
            Some(within) => format!("`{within}` in `{name}`"),
            None => format!("`{name}`"),
        };
        Some((words, leaf.states.count()))
    }

    /// The variable of that component which has taken the most values, if it has taken many, with
    /// its first few and its last.
    pub(crate) fn growing_variable(&mut self) -> Result<Option<(String, Vec<String>)>, Halt> {
        let leaves =
            self.plan.network.growing().filter_map(|id| self.plan.leaf(self.plan.owners[id]));
        let Some(leaf) = leaves.max_by_key(|leaf| leaf.states.count()) else { return Ok(None) };
        let count = leaf.states.count();
        let spread = (0..usize::BITS)
            .map(|power| 1 << power)
            .take_while(|&at| at < count)
            .flat_map(|at| [at, at + at / 2]);
        let sample = BTreeSet::from_iter(
            (0..32)
                .chain(spread)
                .chain(count.saturating_sub(8)..)
                .take(200)
                .filter(|&at| at < count),
        );
        let mut values = IndexMap::<String, IndexSet<String>>::new();
        for at in sample {
            let Some(term) = leaf.term(at.into(), &mut self.processes)? else { continue };
            for (name, value) in self.processes.variables(term) {
                values.entry(name).or_default().insert(value);
            }
        }
        let most = values.into_iter().rev().max_by_key(|(_, values)| values.len());
        Ok(most.filter(|(name, values)| values.len() >= 10 && name != "_").map(|(name, values)| {
            (name, values.iter().take(3).chain(values.last()).cloned().collect())
        }))
    }

    /// The term of a leaf's state, and the event behind one of its labels.
    pub(crate) fn leaf_move(
        &mut self,
        id: ComponentId,
        state: State,
        label: Label,
    ) -> Result<Option<(TermId, Label)>, Halt> {
        let Some(leaf) = self.plan.leaf(self.plan.owners[id]) else { return Ok(None) };
        Ok(leaf.term(state, &mut self.processes)?.zip(leaf.event(label)))
    }

    pub(crate) fn has_compressed(&self) -> bool {
        self.plan.key_count > self.plan.network.components.len()
    }

    pub(crate) fn component_name(&self, component: ComponentId) -> String {
        match &self.summary {
            Some(summary) => summary.names[component.index()].clone(),
            None => self.plan.name(self.plan.owners[component], &self.processes),
        }
    }

    /// The term of a state of the network, unless something in it is compressed.
    pub(crate) fn term_of(&mut self, states: &[State]) -> Result<Option<TermId>, Halt> {
        if states.len() < self.plan.key_count {
            return Ok(None);
        }
        self.plan.term(NodeId(0), states, &mut self.processes)
    }

    /// A run of the network as moves between terms. None shows a fault in the engine.
    /// With `may_reorder`, independent steps are put in the order that reads best.
    pub(crate) fn moves_of(
        &mut self,
        mut run: Run,
        may_reorder: bool,
    ) -> Result<Option<(Vec<Move>, End)>, Halt> {
        if run.end == End::Anything && self.plan.network.is_plain() {
            run.drop_idle_taus();
        }
        run.steps.insert(0, self.plan.first_step());
        run.end = run.end.shifted(1);
        if !self.plan.open_compressions(Key(0), &mut run, self.processes.machine.work)? {
            return Ok(None);
        }
        if may_reorder && self.plan.is_plain() {
            run.gather_exchanges();
        }
        let (mut states, mut moves) = (vec![State::INITIAL; self.plan.key_count], Vec::new());
        for step in &run.steps {
            for (key, state) in
                step.changes().filter(|change| change.0.index() < self.plan.key_count)
            {
                states[key.index()] = state;
            }
            self.processes.machine.work.spend(self.plan.nodes.len() as u64)?;
            // An operator ends with ✓. A graph that is alone goes where its edge does.
            let target = match step.event {
                TICK if self.plan.nodes.len() > 1 || self.plan.leaf(NodeId(0)).is_none() => {
                    Some(TermId::STOP)
                }
                _ => self.plan.term(NodeId(0), &states, &mut self.processes)?,
            };
            let Some(target) = target else { return Ok(None) };
            moves.push(Move { event: step.event, target });
        }
        Ok(Some((moves.split_off(1), run.end.shifted(-1))))
    }
}
