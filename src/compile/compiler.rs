//! Takes a state apart into a tree of operators over components.
//!
//! Parallel, hiding and renaming always come apart. Any other operator does when it holds a
//! network too large to explore as terms. Whatever does not come apart is a leaf, which is always
//! right, so each limit here costs only speed.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::compression::{Attempt, Attempts, Compressor, Hints};
use super::explore::Source;
use super::leaf::Jump;
use super::plan::{
    Builder, Compiled, Kind, Node, NodeId, OPEN, Operator, Plan, Sequential, won_by,
};
use super::shape::{Shapes, is_static};
use super::size::Sizes;
use crate::eval::{Op, TICK, TermId};
use crate::index::Index;
use crate::limits::{Halt, Thresholds};
use crate::lts::{Edge, Label, Lts, Rows, State};
use crate::network::{Component, ComponentId, Graph, Key};
use crate::process::{FiringRule, Move, Processes, Then};
use crate::stack::deeper;

/// What is around a term.
#[derive(Clone, Copy, Default)]
pub(super) struct Context {
    pub(super) under_priority: bool,
    pub(super) under_chase: bool,
    /// Whether it is only a part of the whole.
    pub(super) has_siblings: bool,
}

pub(super) struct Compiler<'c> {
    pub(super) compressor: &'c dyn Compressor,
    pub(super) hints: Hints,
    pub(super) attempts: Attempts,
    pub(super) thresholds: Thresholds,
    sizes: Sizes,
    /// The phases under construction. To meet one inside itself is recursion without end.
    open: Vec<FxHashSet<TermId>>,
    shapes: Shapes,
    allows_phases: bool,
}

impl<'p> Compiled<'p> {
    /// A process of which nothing is compiled yet.
    pub(crate) fn new(processes: Processes<'p>) -> Self {
        Self {
            processes,
            start: TermId::STOP,
            plan: Plan::default(),
            has_tried_compression: false,
            summary: None,
        }
    }

    pub(crate) fn compile(
        &mut self,
        term: TermId,
        compressor: &dyn Compressor,
        hints: Hints,
    ) -> Result<(), Halt> {
        self.start = self.processes.start(term)?;
        let thresholds = self.processes.machine.work.thresholds;
        let mut compiler = Compiler {
            compressor,
            hints,
            attempts: Attempts::new(hints, &thresholds),
            thresholds,
            sizes: Sizes::default(),
            open: Vec::new(),
            shapes: Shapes::default(),
            allows_phases: true,
        };
        self.plan = compiler.plan(&mut self.processes, self.start, Context::default())?;
        (self.has_tried_compression, self.summary) = (!compiler.attempts.is_empty(), None);
        self.processes.remember_moves(false);
        Ok(())
    }
}

type Parent = Option<(NodeId, usize)>;

impl Compiler<'_> {
    pub(super) fn plan(
        &mut self,
        processes: &mut Processes,
        state: TermId,
        context: Context,
    ) -> Result<Plan, Halt> {
        let allowed = self.allows_phases;
        loop {
            let (mut plan, ceiling) = (Plan::default(), self.attempts.ceiling);
            let mut builder = Builder { processes, plan: &mut plan };
            self.node(&mut builder, &[state], None, context)?;
            let has_put_off = builder.plan.put_off > 0;
            if has_put_off && self.attempts.ceiling > ceiling {
                continue;
            }
            let has_phases =
                |node: &Node| matches!(node.kind, Kind::Sequential(_)) && !node.children.is_empty();
            let has_a_remedy = has_put_off || builder.plan.nodes.values().iter().any(has_phases);
            if builder.wire(if has_a_remedy { self.thresholds.phase_rules } else { usize::MAX })? {
                self.allows_phases = allowed;
                return Ok(plan);
            } else if has_put_off {
                self.attempts.raise();
            } else {
                self.allows_phases = false;
            }
        }
    }

    /// Whether a state holds a network that is too large for terms, if there are `copies` like it.
    fn is_large(
        &mut self,
        processes: &mut Processes,
        state: TermId,
        copies: usize,
    ) -> Result<bool, Halt> {
        // A sequential part is minimised unasked, and a small one is cheaper as terms.
        let is_asked_for = self.hints != Hints::Weighed && processes.has_compression(state);
        if !is_asked_for && !processes.has_parallel(state) {
            return Ok(false);
        }
        if processes.split(state).is_some_and(|(_, op, _)| *op == Op::Deter) {
            return Ok(false);
        }
        Ok(is_asked_for
            || self.sizes.of(processes, state)?.states.saturating_mul(copies)
                >= self.thresholds.phase_states)
    }

    /// A node that can start in any of these states, which are of one shape.
    fn node(
        &mut self,
        builder: &mut Builder,
        states: &[TermId],
        parent: Parent,
        context: Context,
    ) -> Result<NodeId, Halt> {
        let comes_apart = match builder.processes.split(states[0]).as_ref().map(|(_, op, _)| &**op)
        {
            Some(Op::Prioritise(_) | Op::Chase) => {
                !context.under_chase && self.is_large(builder.processes, states[0], 1)?
            }
            op => op.is_some_and(|op| is_static(op) || matches!(op, Op::Compress(_))),
        };
        deeper(|| match comes_apart {
            true => self.operator(builder, states, parent, context),
            false => self.sequential(builder, states, parent, context, context.under_chase),
        })
    }

    fn sequential(
        &mut self,
        builder: &mut Builder,
        states: &[TermId],
        parent: Parent,
        context: Context,
        is_plain: bool,
    ) -> Result<NodeId, Halt> {
        let is_plain = is_plain || !self.allows_phases;
        let node = builder.plan.add_node(
            Kind::Sequential(Sequential { is_plain, ..Sequential::default() }),
            states[0],
            parent,
        );
        builder.plan.add_component(node, Graph::Growing(Rows::default()));
        for &state in states {
            self.enter(builder, (node, state), 1)?;
        }
        let mut has_budget = true;
        loop {
            has_budget = has_budget && self.explore(builder, node, context)?;
            let Node { kind: Kind::Sequential(sequential), children, .. } =
                &mut builder.plan.nodes[node]
            else {
                break;
            };
            let (at, Some((_, starts))) =
                (children.len(), sequential.unbuilt.shift_remove_index(0))
            else {
                break;
            };
            self.open.push(starts.iter().copied().collect());
            let context =
                Context { has_siblings: context.has_siblings || starts != states, ..context };
            let child = deeper(|| self.operator(builder, &starts, Some((node, at)), context));
            self.open.pop();
            builder.plan.nodes[node].children.push(child?);
        }
        builder.plan.close_node(node);
        Ok(node)
    }

    /// Explores a sequential node's leaf as far as it is worth doing alone. False if more is left.
    fn explore(
        &mut self,
        builder: &mut Builder,
        node: NodeId,
        context: Context,
    ) -> Result<bool, Halt> {
        let (work, Thresholds { leaf_work, small_leaf, .. }) =
            (builder.processes.machine.work, self.thresholds);
        work.watch.turn_to(|| builder.plan.name(node, builder.processes));
        // A few dear states are worth more, and so is a leaf without which a chase stays a term.
        let soft_end = work.done() + leaf_work;
        let goes_on =
            |states: usize| work.done() < soft_end || states <= small_leaf || context.under_chase;
        let mut exit = |builder: &mut Builder, from, step| self.exit(builder, node, from, step);
        let is_done = work
            .within(32 * leaf_work, || builder.explore_while(node, goes_on, Some(&mut exit)))?
            == Some(true);
        // Where one component is infinite, others often are.
        self.thresholds.leaf_work -= if is_done || leaf_work < 50_000 { 0 } else { leaf_work / 4 };
        Ok(is_done)
    }

    /// Makes a state known to its sequential node, as the start of a phase or else as a state of the
    /// leaf. It is one of so many `copies` that a choice leads to.
    fn enter(
        &mut self,
        builder: &mut Builder,
        (node, state): Jump,
        copies: usize,
    ) -> Result<bool, Halt> {
        let Builder { processes, plan } = builder;
        let has_room = self.open.len() < self.thresholds.phase_nesting
            && plan.owners.len().max(plan.promised) < self.thresholds.phase_components;
        let Kind::Sequential(Sequential { leaf, phases, phase_count, unbuilt, is_plain }) =
            &mut plan.nodes[node].kind
        else {
            return Ok(false);
        };
        if !*is_plain
            && (processes.has_parallel(state) || processes.has_compression(state))
            && !phases.contains_key(&state)
            && leaf.states.find(state).is_none()
            && !self.open.iter().any(|starts| starts.contains(&state))
        {
            let shape = self.shapes.of_phase(processes, state);
            if !unbuilt.contains_key(&shape)
                && has_room
                && *phase_count < self.thresholds.phases
                && self.is_large(processes, state, copies)?
                && let size = self.sizes.of(processes, state)?
                // A small term can stand for a vast network, which its context may never let start.
                && size.components / 256 < self.thresholds.phase_components
            {
                plan.promised += size.components;
                *phase_count += 1;
                unbuilt.insert(shape, Vec::new());
            }
            let built = *phase_count - unbuilt.len();
            if let Some((at, _, starts)) = unbuilt.get_full_mut(&shape) {
                starts.push(state);
                phases.insert(state, built + at);
            }
        }
        let is_phase = phases.contains_key(&state);
        if !is_phase {
            leaf.states.add(&mut processes.machine, state)?;
        }
        Ok(is_phase)
    }

    /// Where a move of a sequential node's leaf goes, if not to another state of that leaf.
    fn exit(
        &mut self,
        builder: &mut Builder,
        node: NodeId,
        from: Source,
        step: Move,
    ) -> Result<Option<Jump>, Halt> {
        // A move that wins a choice belongs to the sequential node around the choice, so that recursion
        // through the choice comes back to the same phase.
        let mut owner = node;
        while let Some((choice, at)) =
            builder.plan.nodes[owner].parent.filter(|_| step.event != TICK)
            && let Node { kind: Kind::Operator(operator), parent: Some((outer, _)), .. } =
                &builder.plan.nodes[choice]
            && let FiringRule::Alone(_, Then::Win) =
                builder.processes.rule(operator.op, operator.operands.len(), at, step.event)
        {
            owner = *outer;
        }
        // The successors of a network that was left as a term stay terms too.
        let network = from.term.filter(|&term| {
            builder.processes.has_parallel(term) || builder.processes.has_compression(term)
        });
        if let Some(from) = network
            && self.is_large(builder.processes, from, 1)?
        {
            return Ok(None);
        }
        let is_wide = network.is_none() && from.moves >= self.thresholds.wide_choice;
        let is_phase =
            self.enter(builder, (owner, step.target), if is_wide { from.moves } else { 1 })?;
        Ok((is_phase || owner != node).then_some((owner, step.target)))
    }

    fn operator(
        &mut self,
        builder: &mut Builder,
        states: &[TermId],
        parent: Parent,
        mut context: Context,
    ) -> Result<NodeId, Halt> {
        let state = states[0];
        let Some((id, op, operands)) = builder.processes.split(state) else {
            return self.sequential(builder, states, parent, context, true);
        };
        let attempt = match *op {
            Op::Compress(kind) => self.compress(builder, [state, operands[0]], kind, context)?,
            _ => Attempt::Skipped,
        };
        let is_put_off = matches!(attempt, Attempt::PutOff);
        builder.plan.put_off += usize::from(is_put_off);
        if let Attempt::Done(inner) = attempt {
            let node = builder.plan.add_node(
                Kind::Compressed { op: id, inner, base: Key(0) },
                state,
                parent,
            );
            builder.plan.add_component(node, Graph::Growing(Rows::default()));
            builder.plan.close_node(node);
            return Ok(node);
        }
        let running = op.running(operands.len());
        let next = operands.get(running).map(|&next| builder.processes.start(next)).transpose()?;
        if let (Some(next), Some((sequential, _))) = (next, parent) {
            self.enter(builder, (sequential, next), 1)?;
        }
        let starts =
            states.iter().filter_map(|&state| Some((state, builder.processes.split(state)?.2)));
        let starts: Vec<_> = starts.collect();
        let operator = Operator {
            starts: starts.iter().cloned().collect(),
            op: id,
            operands: operands.clone(),
            next,
            control: None,
            is_put_off,
            waiting: FxHashMap::default(),
        };
        let node = builder.plan.add_node(Kind::Operator(operator), state, parent);
        context.under_priority |= matches!(*op, Op::Prioritise(_));
        context.under_chase |= *op == Op::Chase;
        context.has_siblings |= operands.len() > 1;
        for at in 0..running {
            let operands =
                IndexSet::<_, FxBuildHasher>::from_iter(starts.iter().map(|start| start.1[at]));
            let child = self.node(builder, &Vec::from_iter(operands), Some((node, at)), context)?;
            builder.plan.nodes[node].children.push(child);
        }
        if *op == Op::Chase && !builder.add_chase(node)? {
            builder.plan.remove_from(node);
            return self.sequential(builder, states, parent, context, true);
        }
        if matches!(*op, Op::ExternalChoice(_) | Op::SlidingChoice | Op::Interrupt(_) | Op::Chase) {
            let control = builder.plan.add_component(node, control_graph(running));
            if let Kind::Operator(operator) = &mut builder.plan.nodes[node].kind {
                operator.control = Some(control);
            }
        }
        builder.plan.close_node(node);
        Ok(node)
    }
}

fn control_graph(operands: usize) -> Graph {
    let mut lts = Lts::default();
    for state in (0..won_by(operands).index()).map(State::from) {
        lts.push_row(&mut vec![Edge { label: Label(state.0 + 1), target: state }]);
    }
    Graph::Whole(Arc::new(lts))
}

impl Plan {
    fn add_node(&mut self, kind: Kind, term: TermId, parent: Parent) -> NodeId {
        let components = self.owners.len()..self.owners.len();
        self.nodes.push(Node { kind, parent, children: Vec::new(), components, term })
    }

    fn add_component(&mut self, node: NodeId, graph: Graph) -> ComponentId {
        self.owners.push(node);
        self.network.components.push(Component { graph, initial: OPEN, priorities: Vec::new() })
    }

    fn close_node(&mut self, node: NodeId) {
        self.nodes[node].components.end = self.owners.len();
    }

    /// Takes back a node, and everything added since.
    fn remove_from(&mut self, node: NodeId) {
        let first = self.nodes[node].components.start;
        self.owners.truncate(first);
        self.network.components.truncate(first);
        self.nodes.truncate(node.index());
    }
}
