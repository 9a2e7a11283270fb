//! Makes the rules of a network, by passing each label of each component up through the operators
//! above it. A label that turns up later, as a component grows, takes the same way.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use smallvec::smallvec;

use super::leaf::Jump;
use super::plan::{Builder, Kind, NodeId, OFF, OPEN, Plan, off_state, won_by};
use crate::eval::{ERROR, Op};
use crate::index::Index;
use crate::limits::{Halt, Work};
use crate::lts::{Edge, Label, State};
use crate::network::{Class, ComponentId, Effect, Graph, Rule};
use crate::process::{FiringRule, Partners, Then};
use crate::stack::deeper;

type Resets = Vec<(ComponentId, State)>;

/// A rule on its way up, with the event that it performs so far.
#[derive(Clone)]
pub(super) struct Partial {
    rule: Rule,
    jump: Option<Jump>,
}

impl Partial {
    fn new(component: ComponentId, label: Label, event: Label, jump: Option<Jump>) -> Self {
        Self { rule: Rule::new(smallvec![(component, label)], event), jump }
    }

    /// A later reset of a component replaces an earlier.
    fn reset(&mut self, resets: Resets) {
        let all: BTreeMap<_, _> = self.rule.resets.drain(..).chain(resets).collect();
        self.rule.resets.extend(all);
    }

    /// Lets it fire only while a control component is in `state`.
    fn guard(&mut self, control: ComponentId, state: State) {
        self.rule.moves.push((control, Label(state.0 + 1)));
    }
}

impl Plan {
    /// Gives every component that can be off the state for it, and the compressed their graphs.
    fn add_off_states(&mut self, mut work: &Work) -> Result<Vec<(ComponentId, Vec<Label>)>, Halt> {
        let mut can_stop = vec![false; self.nodes.len()];
        let mut compressed = Vec::new();
        self.key_count = self.owners.len();
        for id in self.nodes.ids() {
            let node = &mut self.nodes[id];
            let stops_children = match &node.kind {
                Kind::Operator(operator) => operator.control.is_some(),
                _ => !node.children.is_empty(),
            };
            let stops =
                stops_children || node.parent.is_some_and(|parent| can_stop[parent.0.index()]);
            can_stop[id.index()] = stops;
            match &mut node.kind {
                Kind::Sequential(sequential) if stops => {
                    sequential.leaf.states.add_off();
                }
                Kind::Compressed { inner, base, .. } => {
                    *base = self.key_count.into();
                    self.key_count = self.key_count.saturating_add(inner.plan.key_count);
                    let events = events_of(inner.compressed.graph());
                    let local = |event| events.get_index_of(&event).map(Label::from);
                    let mut graph = inner.compressed.graph().map_edges(&mut work, |edge| {
                        Some(Edge { label: local(edge.label)?, ..edge })
                    })?;
                    if stops {
                        graph.push_row(&mut Vec::new());
                    }
                    let component = node.components.start.into();
                    self.network.components[component].graph = Graph::Whole(graph.into());
                    compressed.push((component, events.into_iter().collect()));
                }
                _ => {}
            }
        }
        Ok(compressed)
    }

    /// Turns off everything in a node.
    fn stop(&self, node: NodeId) -> Resets {
        let off = |component: ComponentId| {
            let state = match &self.nodes[self.owners[component]].kind {
                Kind::Sequential(sequential) => sequential.leaf.states.off()?,
                Kind::Operator(_) => OFF,
                Kind::Compressed { inner, .. } => off_state(inner),
            };
            Some((component, state))
        };
        self.nodes[node].components.clone().map(ComponentId::from).filter_map(off).collect()
    }

    /// Adds what starts a node that is off, in `state`.
    fn start(&self, (node, state): Jump, resets: &mut Resets) {
        let (first, children) = (self.first_component(node), &self.nodes[node].children);
        let mut start = |child: Jump| deeper(|| self.start(child, resets));
        match &self.nodes[node].kind {
            Kind::Sequential(sequential) => match sequential.phases.get(&state) {
                Some(&phase) => start((children[phase], state)),
                None => {
                    resets.extend(sequential.leaf.states.find(state).map(|state| (first, state)))
                }
            },
            Kind::Operator(operator) => {
                let operands = operator.starts.get(&state).into_iter().flatten();
                children.iter().copied().zip(operands.copied()).for_each(start);
                resets.extend(operator.control.map(|control| (control, OPEN)));
            }
            Kind::Compressed { .. } => resets.push((first, State::INITIAL)),
        }
    }

    fn class(&mut self, node: NodeId, class: u32) -> Class {
        if let Some(&known) = self.classes.get(&(node, class)) {
            return known;
        }
        let of_tau =
            if class == 0 { self.network.tau_classes.len().into() } else { self.class(node, 0) };
        *self.classes.entry((node, class)).or_insert(self.network.tau_classes.push(of_tau))
    }
}

/// The events of a compressed graph, in the order of its component's labels.
pub(crate) fn events_of(graph: &crate::lts::Lts) -> IndexSet<Label> {
    std::iter::once(Label::TAU).chain(graph.edges().iter().map(|edge| edge.label)).collect()
}

impl Builder<'_, '_> {
    /// Finishes a plan whose tree is built. False if that takes more than `most` rules.
    pub(super) fn wire(&mut self, most: usize) -> Result<bool, Halt> {
        let work = self.processes.machine.work;
        let compressed = self.plan.add_off_states(work)?;
        let root = NodeId(0);
        let mut initial = self.plan.stop(root);
        self.plan.start((root, self.plan.nodes[root].term), &mut initial);
        initial
            .into_iter()
            .for_each(|(id, state)| self.plan.network.components[id].initial = state);
        self.plan.owners.ids().try_for_each(|component| self.plan.seal(component, work))?;

        let budget = (most as u64).saturating_mul(RULE_WORK * 4);
        let wired = work.within(budget, || {
            for (component, events) in compressed {
                let graph = self.plan.network.components[component].graph.whole();
                let skipped = usize::from(!graph.is_some_and(|graph| graph.has_taus()));
                for (label, event) in events.into_iter().enumerate().skip(skipped) {
                    self.rise(
                        self.plan.owners[component],
                        Partial::new(component, label.into(), event, None),
                    )?;
                }
            }
            self.plan.nodes.ids().try_for_each(|node| self.wire_node(node))
        })?;
        Ok(wired.is_some() && self.plan.network.rules.len() <= most)
    }

    fn wire_node(&mut self, node: NodeId) -> Result<(), Halt> {
        let Kind::Operator(operator) = &self.plan.nodes[node].kind else {
            return self.wire_leaf(node);
        };
        if let Op::Prioritise(_) = **self.processes.machine.op(operator.op) {
            let class = self.plan.class(node, 0);
            let members = self.plan.nodes[node].components.clone();
            self.processes.machine.work.spend(members.len() as u64)?;
            members.for_each(|id| self.plan.network.components[id.into()].priorities.push(class));
            return Ok(());
        }
        let (Some(control), next) = (operator.control, operator.next) else { return Ok(()) };
        let (event, state, jump) = match **self.processes.machine.op(operator.op) {
            Op::SlidingChoice => {
                (Label::TAU, OPEN, self.plan.nodes[node].parent.map(|parent| parent.0).zip(next))
            }
            Op::Chase => {
                let mut endless = self.plan.stop(self.plan.nodes[node].children[0]);
                endless.push((control, won_by(0)));
                let chase = self.chase_at(node);
                self.plan.network.chases[chase].endless = endless;
                (ERROR, won_by(0), None)
            }
            _ => return Ok(()),
        };
        self.rise(node, Partial::new(control, Label(state.0 + 1), event, jump))
    }

    fn chase_at(&self, node: NodeId) -> usize {
        let first = self.plan.nodes[node].components.start;
        self.plan.network.chases.partition_point(|chase| chase.components.start < first)
    }

    /// No budget may cut this short, or a network that is in use would lack rules.
    pub(super) fn wire_growth(&mut self, node: NodeId) -> Result<(), Halt> {
        self.processes.machine.work.unbudgeted(|| self.wire_leaf(node))
    }

    /// Makes the rules for those labels of a sequential node's leaf that have none.
    fn wire_leaf(&mut self, node: NodeId) -> Result<(), Halt> {
        while let Some((label, event, jump)) = self.plan.leaf(node).and_then(|leaf| leaf.unwired())
        {
            if let Kind::Sequential(sequential) = &mut self.plan.nodes[node].kind {
                sequential.leaf.mark_wired(label);
            }
            self.rise(node, Partial::new(self.plan.first_component(node), label, event, jump))?;
        }
        Ok(())
    }

    /// Passes a rule of `node` to its parent.
    fn rise(&mut self, node: NodeId, mut partial: Partial) -> Result<(), Halt> {
        self.processes.machine.work.spend(1 + partial.rule.components().count() as u64 / 4)?;
        if let Some(jump) = partial.jump.take_if(|jump| jump.0 == node) {
            let mut resets = self.plan.stop(node);
            self.plan.start(jump, &mut resets);
            partial.reset(resets);
        }
        match self.plan.nodes[node].parent {
            Some((parent, at)) => deeper(|| self.receive(parent, at, partial)),
            None => self.finish(partial.rule),
        }
    }

    fn finish(&mut self, mut rule: Rule) -> Result<(), Halt> {
        self.processes.machine.work.spend(RULE_WORK + rule.components().count() as u64)?;
        rule.moves.sort_unstable();
        rule.resets.sort_unstable();
        self.plan.network.rules.push(rule);
        Ok(())
    }

    fn receive(&mut self, node: NodeId, at: usize, mut partial: Partial) -> Result<(), Halt> {
        let Kind::Operator(operator) = &self.plan.nodes[node].kind else {
            return self.rise(node, partial);
        };
        let (id, count, control, next) =
            (operator.op, operator.operands.len(), operator.control, operator.next);
        let (op, event) = (self.processes.machine.op(id).clone(), partial.rule.event());
        if *op == Op::Chase && event == Label::TAU {
            return self
                .finish(Rule { effect: Effect::Chased(self.chase_at(node)), ..partial.rule });
        }
        if *op == Op::Chase && event == ERROR {
            self.finish(Rule {
                effect: Effect::Stuck(self.chase_at(node)),
                ..partial.rule.clone()
            })?;
        }
        if let Op::Prioritise(order) = &*op {
            let rank = self.processes.rank(order, event)?;
            if let Some(class) = rank.class {
                let effect = Effect::Probe(self.plan.class(node, class));
                self.finish(Rule { effect, resets: Vec::new(), ..partial.rule.clone() })?;
            }
            partial
                .rule
                .yields_to
                .extend(rank.yields_to.iter().map(|&class| self.plan.class(node, class)));
        }
        match self.processes.rule(id, count, at, event) {
            FiringRule::Blocked => Ok(()),
            FiringRule::Alone(events, then) => {
                match (then, control) {
                    (Then::Win, Some(control)) => {
                        let losers = self.plan.nodes[node]
                            .children
                            .iter()
                            .enumerate()
                            .filter(|child| child.0 != at);
                        let stopped = losers.flat_map(|(_, &loser)| self.plan.stop(loser));
                        partial.reset(stopped.chain([(control, won_by(at))]).collect());
                    }
                    (Then::Start, _) => {
                        partial.jump = self.plan.nodes[node].parent.map(|parent| parent.0).zip(next)
                    }
                    _ => {}
                }
                events.into_iter().try_for_each(|event| {
                    let rule = Rule { effect: Effect::Event(event), ..partial.rule.clone() };
                    self.rise(node, Partial { rule, jump: partial.jump })
                })
            }
            FiringRule::Together { partners, result } => {
                // Once it has won, an operand no longer needs the others.
                if let Some(control) = control {
                    let mut alone = partial.clone();
                    alone.guard(control, won_by(at));
                    self.rise(node, alone)?;
                }
                self.join(node, at, partial, &partners, result)
            }
        }
    }

    /// Joins a new rule of one operand with every rule that its partners already have.
    fn join(
        &mut self,
        node: NodeId,
        at: usize,
        partial: Partial,
        partners: &Partners,
        result: Label,
    ) -> Result<(), Halt> {
        let Kind::Operator(operator) = &mut self.plan.nodes[node].kind else { return Ok(()) };
        let mut waiting = std::mem::take(&mut operator.waiting);
        let new = std::slice::from_ref(&partial);
        let options = |key: (usize, Label)| {
            if key.0 == at { Some(new) } else { waiting.get(&key).map(Vec::as_slice) }
        };
        // Operands are wired from left to right, so the last is the likeliest to have nothing yet.
        let options: Option<Vec<_>> = partners.iter().rev().map(options).collect();
        let joined = options.map_or(Ok(()), |options| {
            crate::choices::each(&options, |chosen| {
                let mut rule = Rule::new(smallvec![], result);
                for part in chosen {
                    rule.moves.extend_from_slice(&part.rule.moves);
                    rule.resets.extend_from_slice(&part.rule.resets);
                    rule.yields_to.extend_from_slice(&part.rule.yields_to);
                }
                self.processes.machine.work.spend(RULE_WORK + rule.moves.len() as u64)?;
                self.rise(node, Partial { rule, jump: None })
            })
        });
        if partners.iter().len() > 1 {
            waiting.entry((at, partial.rule.event())).or_default().push(partial);
        }
        if let Kind::Operator(operator) = &mut self.plan.nodes[node].kind {
            operator.waiting = waiting;
        }
        joined
    }
}

const RULE_WORK: u64 = 20;
