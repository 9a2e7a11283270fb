//! Takes a state apart into a tree of operators over components.
//!
//! Parallel, hiding and renaming always come apart. Any other operator does when it holds a
//! network too large to explore as terms. Whatever does not come apart is a leaf, which is always
//! right, so each limit here costs only speed.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::leaf::Jump;
use super::plan::{
    Builder, Compiled, CompressedOperand, Kind, Node, NodeId, OPEN, Operator, Plan, Sequential,
    won_by,
};
use super::size::Sizes;
use crate::eval::{EvalError, Op, TICK, TermId};
use crate::index::Index;
use crate::limits::{Halt, Thresholds, Work, try_sort};
use crate::lts::{Edge, Label, Lts, Rows, State};
use crate::network::{Chase, Component, ComponentId, Graph, Network, System};
use crate::network::{Key, Run};
use crate::process::{FiringRule, Move, Processes, Then};
use crate::stack::deeper;
use crate::types::Compression;

/// Carries out the script's compression functions, which is a later stage's job.
pub(crate) trait Compressor {
    /// None leaves the process as it is.
    fn compress(
        &self,
        system: &mut dyn System,
        kind: Compression,
        under_priority: bool,
    ) -> Result<Option<Box<dyn Compressed>>, Halt>;
}

pub(crate) trait Compressed {
    /// Labelled with events.
    fn graph(&self) -> &Lts;

    /// Adds to `run` the moves of `network`'s components, whose keys start at `base`, that lie
    /// behind the moves of the component `key`. False shows a error in the engine.
    fn open(
        &self,
        network: &Network,
        run: &mut Run,
        key: Key,
        base: Key,
        work: &Work,
    ) -> Result<bool, Halt>;
}

/// What the operators around a term forbid.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Context {
    under_priority: bool,
    under_chase: bool,
}

struct Compiler<'c> {
    compressor: &'c dyn Compressor,
    thresholds: Thresholds,
    sizes: Sizes,
    /// The phases under construction. To meet one inside itself is recursion without end.
    open: Vec<TermId>,
    compressions: FxHashMap<(TermId, Context), Option<Rc<CompressedOperand>>>,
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
    ) -> Result<(), Halt> {
        self.start = self.processes.start(term)?;
        let mut compiler = Compiler {
            compressor,
            thresholds: self.processes.machine.work.thresholds,
            sizes: Sizes::default(),
            open: Vec::new(),
            compressions: FxHashMap::default(),
            allows_phases: true,
        };
        self.plan = compiler.plan(&mut self.processes, self.start, Context::default())?;
        Ok(())
    }
}

type Parent = Option<(NodeId, usize)>;

impl Compiler<'_> {
    fn plan(
        &mut self,
        processes: &mut Processes,
        state: TermId,
        context: Context,
    ) -> Result<Plan, Halt> {
        let mut plan = Plan::default();
        let mut builder = Builder { processes, plan: &mut plan };
        self.node(&mut builder, state, None, context)?;
        let has_phases = builder
            .plan
            .nodes
            .values()
            .iter()
            .any(|n| matches!(n.kind, Kind::Sequential(_)) && !n.children.is_empty());
        if builder.wire(if has_phases { self.thresholds.phase_rules } else { usize::MAX })? {
            return Ok(plan);
        }
        let allowed = std::mem::replace(&mut self.allows_phases, false);
        let plan = self.plan(processes, state, context);
        self.allows_phases = allowed;
        plan
    }

    fn is_large(&mut self, processes: &mut Processes, state: TermId) -> Result<bool, Halt> {
        if !processes.has_compression(state) && !processes.has_parallel(state) {
            return Ok(false);
        }
        if processes.split(state).is_some_and(|(_, op, _)| *op == Op::Deter) {
            return Ok(false);
        }
        let work = processes.machine.work;
        Ok(processes.has_compression(state)
            || work.aside(|| self.sizes.of(processes, state))? >= self.thresholds.phase_states)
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
        let (work, mut has_budget) = (builder.processes.machine.work, true);
        loop {
            if has_budget {
                let budget = self.thresholds.leaf_work;
                let mut exit =
                    |builder: &mut Builder, from, step| self.exit(builder, node, from, step);
                has_budget =
                    work.within(budget, || builder.explore_all(node, &mut exit))?.is_some();
                // Where one component is infinite, others often are.
                self.thresholds.leaf_work -=
                    if has_budget || budget < 50_000 { 0 } else { budget / 4 };
            }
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
            let child = deeper(|| self.operator(builder, phase, Some((node, at)), context));
            self.open.pop();
            builder.plan.nodes[node].children.push(child?);
        }
        builder.plan.close_node(node);
        Ok(node)
    }

    /// Makes a state known to its sequential node, as a phase or else as a state of the leaf.
    fn enter(&mut self, builder: &mut Builder, (node, state): Jump) -> Result<bool, Halt> {
        let has_room = self.open.len() < self.thresholds.phase_nesting
            && builder.plan.owners.len() < self.thresholds.phase_components
            && !self.open.contains(&state);
        let Kind::Sequential(sequential) = &mut builder.plan.nodes[node].kind else {
            return Ok(false);
        };
        if !sequential.is_plain
            && has_room
            && sequential.phases.len() < self.thresholds.phases
            && self.is_large(builder.processes, state)?
            && sequential.leaf.find(Some(state)).is_none()
        {
            sequential.phases.insert(state, ());
        }
        let is_phase = sequential.phases.contains_key(&state);
        if !is_phase {
            sequential.leaf.state(Some(state));
        }
        Ok(is_phase)
    }

    /// Where a move of a sequential node's leaf goes, if not to another state of that leaf.
    fn exit(
        &mut self,
        builder: &mut Builder,
        node: NodeId,
        from: TermId,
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
        if self.is_large(builder.processes, from)? {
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
        if let Op::Compress(kind) = *op
            && !context.under_chase
            && let Some(inner) =
                self.compress(builder.processes, state, operands[0], kind, context)?
        {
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
            waiting: FxHashMap::default(),
        };
        let node = builder.plan.add_node(Kind::Operator(operator), state, parent);
        context.under_priority |= matches!(*op, Op::Prioritise(_));
        context.under_chase |= *op == Op::Chase;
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

    fn compress(
        &mut self,
        processes: &mut Processes,
        state: TermId,
        operand: TermId,
        kind: Compression,
        context: Context,
    ) -> Result<Option<Rc<CompressedOperand>>, Halt> {
        if let Some(known) = self.compressions.get(&(state, context)) {
            return Ok(known.clone());
        }
        // A compression that is met inside itself is left undone there.
        self.compressions.insert((state, context), None);
        let mut plan = self.plan(processes, operand, context)?;
        let builder = &mut Builder { processes, plan: &mut plan };
        let work = builder.processes.machine.work;
        work.within(self.thresholds.leaf_work.saturating_mul(32), || builder.complete())?;
        let compressed = self.compressor.compress(builder, kind, context.under_priority)?;
        let inner = compressed.map(|compressed| Rc::new(CompressedOperand { plan, compressed }));
        self.compressions.insert((state, context), inner.clone());
        Ok(inner)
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

impl Builder<'_, '_> {
    /// Ranks the states of the leaves under a chase, if their order is that of the whole term.
    fn add_chase(&mut self, node: NodeId) -> Result<bool, Halt> {
        let components = self.plan.nodes[node].components.start..self.plan.owners.len();
        let mut ranks = Vec::new();
        for component in components.clone().map(ComponentId::from) {
            let Some(leaf) = self.plan.leaf(self.plan.owners[component]) else { return Ok(false) };
            let terms: Vec<_> =
                (0..leaf.state_count()).filter_map(|at| leaf.term(at.into())).collect();
            // An operator that can merge with the one around it would change the term's shape.
            let can_merge = |&term: &TermId| {
                let op = self.processes.split(term).map(|(_, op, _)| op);
                matches!(
                    op.as_deref(),
                    Some(Op::Hide(_) | Op::Project(_) | Op::Rename(_) | Op::Compress(_))
                )
            };
            if leaf.explored < leaf.state_count() || terms.iter().any(can_merge) {
                return Ok(false);
            }
            match self.ranks(&terms) {
                Ok(rank) => ranks.push(rank.into()),
                Err(EvalError::Script(_)) => return Ok(false),
                Err(EvalError::Halt(halt)) => return Err(halt),
            }
        }
        self.plan.network.chases.push(Chase { components, ranks, endless: Vec::new() });
        Ok(true)
    }

    /// The place of each term in their order, and one more for the state of being off.
    fn ranks(&mut self, terms: &[TermId]) -> Result<Vec<u32>, EvalError> {
        let mut compare =
            |&a: &usize, &b: &usize| self.processes.machine.precedence(terms[a], terms[b]);
        let (mut order, mut ranks) = (Vec::from_iter(0..terms.len()), vec![0; terms.len() + 1]);
        try_sort(&mut order, &mut compare)?;
        for pair in order.windows(2) {
            ranks[pair[1]] = ranks[pair[0]] + u32::from(compare(&pair[0], &pair[1])?.is_lt());
        }
        Ok(ranks)
    }
}
