//! Takes a state apart into a tree of operators over components.
//!
//! Parallel, hiding and renaming always come apart. Any other operator does when it holds a
//! network too large to explore as terms. Whatever does not come apart is a leaf, which is always
//! right, so each limit here costs only speed.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::compression::{Attempt, Attempts, Compressor, Hints};
use super::leaf::Jump;
use super::plan::{
    Builder, Compiled, Kind, Node, NodeId, OPEN, Operator, Plan, Sequential, won_by,
};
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
    open: Vec<TermId>,
    allows_phases: bool,
}

impl<'p> Compiled<'p> {
    /// A process of which nothing is compiled yet.
    pub(crate) fn new(processes: Processes<'p>) -> Self {
        Self { processes, start: TermId::STOP, plan: Plan::default() }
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
            allows_phases: true,
        };
        self.plan = compiler.plan(&mut self.processes, self.start, Context::default())?;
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
            self.node(&mut builder, state, None, context)?;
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

    fn is_large(&mut self, processes: &mut Processes, state: TermId) -> Result<bool, Halt> {
        // A sequential part is minimised unasked, and a small one is cheaper as terms.
        let is_asked_for = self.hints != Hints::Weighed && processes.has_compression(state);
        if !is_asked_for && !processes.has_parallel(state) {
            return Ok(false);
        }
        if processes.split(state).is_some_and(|(_, op, _)| *op == Op::Deter) {
            return Ok(false);
        }
        let work = processes.machine.work;
        Ok(is_asked_for
            || work.aside(|| self.sizes.of(processes, state))?.states
                >= self.thresholds.phase_states)
    }

    fn node(
        &mut self,
        builder: &mut Builder,
        state: TermId,
        parent: Parent,
        context: Context,
    ) -> Result<NodeId, Halt> {
        let comes_apart = match builder.processes.split(state).as_ref().map(|(_, op, _)| &**op) {
            Some(
                Op::Parallel(_)
                | Op::Hide(_)
                | Op::Project(_)
                | Op::Rename(_)
                | Op::Respell(_)
                | Op::Compress(_),
            ) => true,
            Some(Op::Prioritise(_) | Op::Chase) => {
                !context.under_chase && self.is_large(builder.processes, state)?
            }
            _ => false,
        };
        deeper(|| match comes_apart {
            true => self.operator(builder, state, parent, context),
            false => self.sequential(builder, state, parent, context, context.under_chase),
        })
    }

    fn sequential(
        &mut self,
        builder: &mut Builder,
        state: TermId,
        parent: Parent,
        context: Context,
        is_plain: bool,
    ) -> Result<NodeId, Halt> {
        let is_plain = is_plain || !self.allows_phases;
        let node = builder.plan.add_node(
            Kind::Sequential(Sequential { is_plain, ..Sequential::default() }),
            state,
            parent,
        );
        builder.plan.add_component(node, Graph::Growing(Rows::default()));
        self.enter(builder, (node, state))?;
        let mut has_budget = true;
        loop {
            has_budget = has_budget && self.explore(builder, node, context)?;
            let Node { kind: Kind::Sequential(sequential), children, .. } =
                &builder.plan.nodes[node]
            else {
                break;
            };
            let (at, Some((&phase, ()))) =
                (children.len(), sequential.phases.get_index(children.len()))
            else {
                break;
            };
            self.open.push(phase);
            let context =
                Context { has_siblings: context.has_siblings || phase != state, ..context };
            let child = deeper(|| self.operator(builder, phase, Some((node, at)), context));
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

    /// Makes a state known to its sequential node, as a phase or else as a state of the leaf.
    fn enter(&mut self, builder: &mut Builder, (node, state): Jump) -> Result<bool, Halt> {
        let has_room = self.open.len() < self.thresholds.phase_nesting
            && builder.plan.owners.len().max(builder.plan.promised)
                < self.thresholds.phase_components
            && !self.open.contains(&state);
        let Kind::Sequential(sequential) = &mut builder.plan.nodes[node].kind else {
            return Ok(false);
        };
        if !sequential.is_plain
            && has_room
            && sequential.phases.len() < self.thresholds.phases
            && self.is_large(builder.processes, state)?
            && sequential.leaf.states.find(state).is_none()
            && !sequential.phases.contains_key(&state)
            && let size = builder.processes.machine.work.aside(|| self.sizes.of(builder.processes, state))?
            // A small term can stand for a vast network, which its context may never let start.
            && size.components / 256 < self.thresholds.phase_components
        {
            builder.plan.promised += size.components;
            sequential.phases.insert(state, ());
        }
        let is_phase = sequential.phases.contains_key(&state);
        if !is_phase {
            sequential.leaf.states.add(&mut builder.processes.machine, state)?;
        }
        Ok(is_phase)
    }

    /// Where a move of a sequential node's leaf goes, if not to another state of that leaf.
    fn exit(
        &mut self,
        builder: &mut Builder,
        node: NodeId,
        from: Option<TermId>,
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
        if let Some(from) = from
            && self.is_large(builder.processes, from)?
        {
            return Ok(None);
        }
        let is_phase = self.enter(builder, (owner, step.target))?;
        Ok((is_phase || owner != node).then_some((owner, step.target)))
    }

    fn operator(
        &mut self,
        builder: &mut Builder,
        state: TermId,
        parent: Parent,
        mut context: Context,
    ) -> Result<NodeId, Halt> {
        let Some((id, op, operands)) = builder.processes.split(state) else {
            return self.sequential(builder, state, parent, context, true);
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
            self.enter(builder, (sequential, next))?;
        }
        let operator = Operator {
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
        for (at, &operand) in operands[..running].iter().enumerate() {
            let child = self.node(builder, operand, Some((node, at)), context)?;
            builder.plan.nodes[node].children.push(child);
        }
        if *op == Op::Chase && !builder.add_chase(node)? {
            builder.plan.remove_from(node);
            return self.sequential(builder, state, parent, context, true);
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
