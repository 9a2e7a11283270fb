//! Gives the states of a leaf their rows: by compiled code where it can, and else by the firing rules.

use super::leaf::{Jump, Leaf};
use super::plan::{Builder, Compiled, Kind, NodeId};
use crate::eval::{ERROR, Offer, Offers, Op, TermId};
use crate::limits::Halt;
use crate::lts::{Edge, State};
use crate::network::{ComponentId, Graph, Network, System};
use crate::process::{Move, Processes};

/// The state that a move is from.
#[derive(Clone, Copy)]
pub(super) struct Source {
    /// None for a menu.
    pub(super) term: Option<TermId>,
    pub(super) moves: usize,
}

/// Decides whether a move of a leaf leaves it.
pub(super) type Exit<'a, 'l, 'p> =
    dyn FnMut(&mut Builder<'l, 'p>, Source, Move) -> Result<Option<Jump>, Halt> + 'a;

/// The machine finds the moves of so many states before their targets are numbered.
const GROUP: usize = 16;

/// What exploring needs room for.
#[derive(Default)]
pub(super) struct Buffers {
    /// One for each thread.
    shared: Vec<Offers>,
    own: Offers,
    row: Vec<Edge>,
    states: Vec<State>,
    /// Those that the threads have left.
    left: Vec<State>,
}

impl System for Builder<'_, '_> {
    fn network(&self) -> &Network {
        &self.plan.network
    }

    fn grow(&mut self, wanted: &[(ComponentId, State)]) -> Result<(), Halt> {
        for wanted in wanted.chunk_by(|a, b| a.0 == b.0) {
            let node = self.plan.owners[wanted[0].0];
            let is_next = |leaf: &Leaf| wanted[0].1 == leaf.explored.into();
            let runs_ahead = self.plan.leaf(node).is_some_and(is_next);
            let explored = self.explore(node, wanted.iter().map(|it| it.1), None);
            let explored =
                explored.and_then(|()| if runs_ahead { self.run_ahead(node) } else { Ok(false) });
            self.wire_growth(node)?;
            if explored? {
                self.plan.seal(wanted[0].0, self.processes.machine.work)?;
            }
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

    /// A leaf whose states are wanted in just its own order is most likely not bounded by its
    /// context, and is quicker to explore in long runs. True if it came to its end.
    fn run_ahead(&mut self, node: NodeId) -> Result<bool, Halt> {
        let (work, spent) =
            (self.processes.machine.work, self.plan.leaf(node).map_or(0, |leaf| leaf.work));
        let end = work.done() + spent / 8;
        Ok(work.within(spent / 4, || self.explore_while(node, |_| work.done() < end, None))?
            == Some(true))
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
        let (Buffers { shared, own, row, states, left }, work) =
            (buffers, self.processes.machine.work);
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
        shared.resize_with(shared.len().max(threads), Offers::default);
        if is_shared {
            leaf.states.offers_together(&processes.machine, states, &mut shared[..threads])?;
        }
        let found = shared[..threads].iter().flat_map(|offers| {
            (0..offers.state_count()).map(move |at| Some((offers, offers.of(at)?)))
        });
        let found = states.iter().copied().zip(found.chain(std::iter::repeat(None)));
        left.clear();
        left.extend(found.clone().filter(|it| it.1.is_none()).map(|it| it.0));
        if is_shared {
            leaf.note_guests(states.len() - left.len(), states.len());
        }
        let (component, mut taken) = (self.plan.first_component(node), 0);
        for (state, mut moves) in found {
            if moves.is_none()
                && runs_compiled
                && let Some((leaf, processes)) = self.leaf(node)
            {
                if taken % GROUP == 0 {
                    leaf.states.offers(
                        &mut processes.machine,
                        &left[taken..left.len().min(taken + GROUP)],
                        own,
                    )?;
                }
                moves = own.of(taken % GROUP).map(|moves| (&*own, moves));
                taken += 1;
            }
            row.clear();
            match moves {
                Some(moves) => self.add_offers(node, state, moves, row, exit.as_deref_mut())?,
                None => self.add_moves(node, state, row, exit.as_deref_mut())?,
            }
            match &mut self.plan.network.components[component].graph {
                Graph::Growing(rows) if rows.is_full() => return Err(Halt::Memory),
                Graph::Growing(rows) if rows.get(state).is_none() => rows.set(state, row),
                _ => {}
            }
        }
        work.spend(4 * states.len() as u64)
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
        (offers, moves): (&Offers, &[Offer]),
        row: &mut Vec<Edge>,
        mut exit: Option<&mut Exit<'_, 'l, 'p>>,
    ) -> Result<(), Halt> {
        let (source, mut moves) = (Source { term: None, moves: moves.len() }, moves.iter());
        loop {
            let Some((leaf, processes)) = self.leaf(node) else { return Ok(()) };
            // As far as the first target that has to be a term.
            let (offer, term) = loop {
                let Some(offer) = moves.next() else { return Ok(()) };
                match offer.target.map_or_else(
                    || leaf.states.add_target(&mut processes.machine, offers, offer),
                    |known| Ok(Ok(known)),
                )? {
                    Ok(target) => row.push(Edge { label: leaf.plain_label(offer.event), target }),
                    Err(term) => break (offer, term),
                }
            };
            let step = Move { event: offer.event, target: processes.start(term)? };
            let jump =
                exit.as_deref_mut().map(|exit| exit(self, source, step)).transpose()?.flatten();
            let edge = self.edge(node, from, step, jump)?;
            if let Some((leaf, _)) = self.leaf(node).filter(|_| jump.is_none()) {
                leaf.states.alias(offers, offer, edge.target)?;
            }
            row.push(edge);
        }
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
        let moves = processes.moves(term)?;
        let source = Source { term: Some(term), moves: moves.len() };
        for step in moves {
            let exit = exit.as_deref_mut().filter(|_| step.event != ERROR);
            let jump = exit.map(|exit| exit(self, source, step)).transpose()?.flatten();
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
