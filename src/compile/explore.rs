//! Gives the states of a leaf their rows: by compiled code where it can, and else by the firing rules.

use super::leaf::{Jump, Leaf};
use super::plan::{Builder, Compiled, Kind, NodeId};
use crate::eval::{ERROR, Offers, Op, Target, TermId};
use crate::limits::Halt;
use crate::lts::{Edge, State};
use crate::network::{ComponentId, Graph, Network, System};
use crate::process::{Move, Processes};

/// Decides whether a move of a leaf leaves it. It has the state that moves, unless that is a menu.
pub(super) type Exit<'a, 'l, 'p> =
    dyn FnMut(&mut Builder<'l, 'p>, Option<TermId>, Move) -> Result<Option<Jump>, Halt> + 'a;

/// What exploring needs room for.
#[derive(Default)]
pub(super) struct Buffers {
    /// One for each thread.
    shared: Vec<Offers>,
    own: Offers,
    row: Vec<Edge>,
    states: Vec<State>,
}

impl System for Builder<'_, '_> {
    fn network(&self) -> &Network {
        &self.plan.network
    }

    fn grow(&mut self, wanted: &[(ComponentId, State)]) -> Result<(), Halt> {
        for wanted in wanted.chunk_by(|a, b| a.0 == b.0) {
            let node = self.plan.owners[wanted[0].0];
            let explored = self.explore(node, wanted.iter().map(|it| it.1), None);
            self.wire_growth(node)?;
            explored?;
        }
        Ok(())
    }
}

impl System for Compiled<'_> {
    fn network(&self) -> &Network {
        &self.plan.network
    }

    fn grow(&mut self, states: &[(ComponentId, State)]) -> Result<(), Halt> {
        self.builder().grow(states)
    }
}

impl<'l, 'p> Builder<'l, 'p> {
    /// Explores the growing leaves in turns, so that an endless one does not hold up the others.
    pub(super) fn complete(&mut self) -> Result<(), Halt> {
        let work = self.processes.machine.work;
        let mut growing = Vec::from_iter(self.plan.network.growing());
        while {
            growing.retain(|&id| self.plan.may_end_within(id, work.left()));
            !growing.is_empty()
        } {
            for &component in &growing {
                let (node, end) =
                    (self.plan.owners[component], work.done() + work.thresholds.leaf_work / 4);
                work.watch.turn_to(|| self.plan.name(node, self.processes));
                let explored = self.explore_while(node, |_| work.done() <= end, None);
                self.wire_growth(node)?;
                explored?;
                self.plan.seal(component, work)?;
            }
        }
        Ok(())
    }

    /// Explores a sequential node's leaf breadth first, while `goes_on` allows for its number of
    /// states. True if it came to its end.
    pub(super) fn explore_while(
        &mut self,
        node: NodeId,
        goes_on: impl Fn(usize) -> bool,
        mut exit: Option<&mut Exit<'_, 'l, 'p>>,
    ) -> Result<bool, Halt> {
        let work = self.processes.machine.work;
        while let Some(leaf) =
            self.plan.leaf(node).filter(|leaf| leaf.explored < leaf.states.count())
        {
            if !goes_on(leaf.states.count()) {
                return Ok(false);
            }
            let size = (1 + leaf.explored / 16).min(work.thresholds.listing_batch);
            let (states, start) =
                (leaf.explored..leaf.states.count().min(leaf.explored + size), work.done());
            self.explore(node, states.clone().map(State::from), exit.as_deref_mut())?;
            if let Some((leaf, _)) = self.leaf(node) {
                (leaf.explored, leaf.work) = (states.end, leaf.work + work.done() - start);
            }
        }
        Ok(true)
    }

    #[inline(always)]
    pub(super) fn leaf(&mut self, node: NodeId) -> Option<(&mut Leaf, &mut Processes<'p>)> {
        match &mut self.plan.nodes[node].kind {
            Kind::Sequential(sequential) => Some((&mut sequential.leaf, self.processes)),
            _ => None,
        }
    }

    /// Gives these states of a sequential node's leaf their rows, unless they have them.
    fn explore(
        &mut self,
        node: NodeId,
        states: impl Iterator<Item = State>,
        exit: Option<&mut Exit<'_, 'l, 'p>>,
    ) -> Result<(), Halt> {
        let mut buffers = self.plan.buffers.take().unwrap_or_default();
        let graph = &self.plan.network.components[self.plan.first_component(node)].graph;
        buffers.states.clear();
        buffers.states.extend(states.filter(|&state| !graph.is_explored(state)));
        let explored = self.explore_with(node, &mut buffers, exit);
        self.plan.buffers = Some(buffers);
        explored
    }

    fn explore_with(
        &mut self,
        node: NodeId,
        buffers: &mut Buffers,
        mut exit: Option<&mut Exit<'_, 'l, 'p>>,
    ) -> Result<(), Halt> {
        let (Buffers { shared, own, row, states }, work) = (buffers, self.processes.machine.work);
        let runs_compiled =
            work.thresholds.runs_compiled && !(exit.is_some() && self.can_win(node));
        let Some((leaf, processes)) = self.leaf(node) else { return Ok(()) };
        let is_shared =
            runs_compiled && states.len() >= work.thresholds.shared_states && leaf.takes_guests();
        let threads = if is_shared {
            (2 * states.len() / work.thresholds.shared_states).min(work.threads)
        } else {
            0
        };
        if is_shared {
            shared.resize_with(shared.len().max(threads), Offers::default);
            leaf.states.offers_together(&processes.machine, states, &mut shared[..threads])?;
            leaf.note_guests(
                shared[..threads].iter().flat_map(|offers| &offers.rows).flatten().count(),
                states.len(),
            );
        }
        let mut found = shared[..threads]
            .iter()
            .flat_map(|offers| offers.rows.iter().map(move |row| Some((offers, row.clone()?))));
        let component = self.plan.first_component(node);
        for &state in &*states {
            let mut moves = found.next().flatten();
            if moves.is_none()
                && runs_compiled
                && let Some((leaf, processes)) = self.leaf(node)
            {
                moves = leaf
                    .states
                    .offers(&mut processes.machine, state, own)?
                    .map(|moves| (&*own, moves));
            }
            row.clear();
            match moves {
                Some((offers, moves)) => {
                    self.add_offers(node, state, (offers, moves), row, exit.as_deref_mut())?
                }
                None => self.add_moves(node, state, row, exit.as_deref_mut())?,
            }
            match &mut self.plan.network.components[component].graph {
                Graph::Growing(rows) if rows.is_full() => return Err(Halt::Memory),
                Graph::Growing(rows) if rows.get(state).is_none() => rows.set(state, row),
                _ => {}
            }
            work.unbudgeted(|| work.spend(4))?;
        }
        work.spend(0)
    }

    /// Whether a move of a node may end the operator around it, and so belong further out.
    fn can_win(&self, node: NodeId) -> bool {
        let Some((parent, _)) = self.plan.nodes[node].parent else { return false };
        let Kind::Operator(operator) = &self.plan.nodes[parent].kind else { return false };
        matches!(
            **self.processes.machine.op(operator.op),
            Op::ExternalChoice(_) | Op::SlidingChoice | Op::Interrupt(_)
        )
    }

    #[inline(always)]
    fn add_offers(
        &mut self,
        node: NodeId,
        from: State,
        (offers, moves): (&Offers, std::ops::Range<usize>),
        row: &mut Vec<Edge>,
        mut exit: Option<&mut Exit<'_, 'l, 'p>>,
    ) -> Result<(), Halt> {
        for (event, target) in &offers.moves[moves] {
            let Some((leaf, processes)) = self.leaf(node) else { break };
            let target = match target {
                Target::Known(state) => *state,
                Target::New(key) => {
                    match leaf.states.add_target(&mut processes.machine, offers, key.clone())? {
                        Ok(state) => state,
                        Err(term) => {
                            let step = Move { event: *event, target: processes.start(term)? };
                            let jump = exit
                                .as_deref_mut()
                                .map(|exit| exit(self, None, step))
                                .transpose()?
                                .flatten();
                            let edge = self.edge(node, from, step, jump)?;
                            if let Some((leaf, _)) = self.leaf(node).filter(|_| jump.is_none()) {
                                leaf.states.alias(offers, key.clone(), edge.target)?;
                            }
                            row.push(edge);
                            continue;
                        }
                    }
                }
            };
            row.push(Edge { label: leaf.plain_label(*event), target });
        }
        Ok(())
    }

    fn add_moves(
        &mut self,
        node: NodeId,
        from: State,
        row: &mut Vec<Edge>,
        mut exit: Option<&mut Exit<'_, 'l, 'p>>,
    ) -> Result<(), Halt> {
        let Some((leaf, processes)) = self.leaf(node) else { return Ok(()) };
        let Some(term) = leaf.term(from, processes)? else { return Ok(()) };
        for step in processes.moves(term)? {
            let exit = exit.as_deref_mut().filter(|_| step.event != ERROR);
            let jump = exit.map(|exit| exit(self, Some(term), step)).transpose()?.flatten();
            row.push(self.edge(node, from, step, jump)?);
        }
        Ok(())
    }

    /// A move that jumps or fails leaves the leaf where it is.
    fn edge(
        &mut self,
        node: NodeId,
        from: State,
        step: Move,
        jump: Option<Jump>,
    ) -> Result<Edge, Halt> {
        let Some((leaf, processes)) = self.leaf(node) else {
            return Ok(Edge { label: step.event, target: from });
        };
        let stays = jump.is_some() || step.event == ERROR;
        let target =
            if stays { from } else { leaf.states.add(&mut processes.machine, step.target)? };
        Ok(Edge { label: leaf.label(step.event, jump), target })
    }
}
