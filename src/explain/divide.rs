//! Divides a run among the operands of a process, and theirs in turn.
//!
//! The tree of operators changes as a process runs: `go -> (P ||| Q)` has no operands until `go`.
//! So each operand that ever runs gets a share, and takes no part before it starts or after it ends.
//! One that starts again in the same place keeps its share.

use rustc_hash::FxHashMap;

use super::walk::{Walk, names};
use crate::eval::{ERROR, Op, OpId, Term, TermId};
use crate::limits::Halt;
use crate::lts::Label;
use crate::outcome::{OwnMove, Share};
use crate::process::{Move, Processes};

/// Those who write and read the shares recurse on them.
const MOST_DEPTH: usize = 200;
/// Each share is written at the length of the run, so this bounds shares times steps.
const MOST_ENTRIES: usize = 1 << 24;
/// A small term can stand for a vast network, whose operands' moves cannot all be listed.
const MOST_WORK: u64 = 200_000_000;

struct Node {
    /// The call that it starts as, or else its first state.
    origin: TermId,
    depth: usize,
    since: usize,
    state: TermId,
    /// With the position of each in the run.
    moves: Vec<(usize, Move)>,
    /// Whether it starts as a hiding or a renaming. One that a sequential process only passes
    /// through is part of that process.
    is_wrapper: bool,
    is_sequential: bool,
    is_cut: bool,
    operands: Vec<usize>,
    /// Its operator now, and the nodes of the operands that are running.
    running: Option<(OpId, Vec<usize>)>,
}

struct Divider<'a, 'p> {
    processes: &'a mut Processes<'p>,
    /// The whole process is the first.
    nodes: Vec<Node>,
    most_nodes: usize,
    /// By parent, position and origin.
    known: FxHashMap<(usize, usize, TermId), usize>,
    callers: FxHashMap<TermId, TermId>,
    /// How many steps have been taken.
    steps: usize,
}

/// The share of the process that has been walked, and if `is_deep`, those of its operands.
pub(crate) fn divide(walk: &mut Walk, is_deep: bool) -> Result<Share, Halt> {
    let work = walk.work();
    let deep = if is_deep { work.within(MOST_WORK, || share(walk, MOST_ENTRIES))? } else { None };
    deep.map_or_else(|| share(walk, 0), Ok)
}

fn share(walk: &mut Walk, most_entries: usize) -> Result<Share, Halt> {
    let most_nodes = walk.work().thresholds.described_components;
    let (processes, start, moves) = walk.run();
    let mut divider = Divider {
        callers: processes.callers(),
        processes,
        nodes: Vec::new(),
        most_nodes: most_nodes.min(most_entries / (moves.len() + 1)),
        known: FxHashMap::default(),
        steps: 0,
    };
    divider.add(divider.callers.get(&start).copied().unwrap_or(start), start, 0);
    divider.reshape(0)?;
    moves.iter().try_for_each(|&step| divider.take(step))?;
    divider.share(0, false)
}

fn wraps(op: &Op) -> bool {
    matches!(op, Op::Hide(_) | Op::Project(_) | Op::Rename(_) | Op::Respell(_))
}

impl Divider<'_, '_> {
    fn add(&mut self, origin: TermId, state: TermId, depth: usize) -> usize {
        self.nodes.push(Node {
            origin,
            depth,
            since: self.steps,
            state,
            moves: Vec::new(),
            is_wrapper: self.processes.split(state).is_some_and(|(_, op, _)| wraps(&op)),
            is_sequential: true,
            is_cut: false,
            operands: Vec::new(),
            running: None,
        });
        self.nodes.len() - 1
    }

    fn take(&mut self, step: Move) -> Result<(), Halt> {
        let mut moves = vec![(0, step)];
        if self.nodes[0].running.is_some() {
            let derivation = self.processes.derive(self.nodes[0].state, step)?;
            // The node at each depth on the way down, as far as there are nodes.
            let mut path = vec![Some(0)];
            for premise in derivation.unwrap_or_default().premises {
                path.truncate(premise.depth);
                let parent = path.last().copied().flatten();
                let running = parent.and_then(|parent| self.nodes[parent].running.as_ref());
                let node = running.and_then(|(_, nodes)| nodes.get(premise.operand).copied());
                path.push(node);
                moves.extend(node.zip(Some(premise.step)));
            }
        }
        for (node, step) in moves {
            let target = self.processes.settle(step.target)?;
            self.nodes[node].moves.push((self.steps, Move { target, ..step }));
            self.nodes[node].state = target;
        }
        self.steps += 1;
        self.reshape(0)
    }

    /// Brings the operands of a node into line with its state, after it has started or moved.
    fn reshape(&mut self, node: usize) -> Result<(), Halt> {
        let Node { state, is_wrapper, depth, .. } = self.nodes[node];
        let before = self.nodes[node].running.take();
        let has_parallel = self.processes.has_parallel(state);
        // A chased step is several steps of the operands, and a watchdog's operands do not run.
        let divides = |op: &Op| match op {
            Op::Chase | Op::Deter | Op::Watchdog(_) => false,
            _ => has_parallel || (is_wrapper && wraps(op)),
        };
        let Some((id, op, operands)) = self.processes.split(state).filter(|it| divides(&it.1))
        else {
            return Ok(());
        };
        let operands = &operands[..op.running(operands.len())];
        self.processes.machine.work.spend(operands.len() as u64)?;
        self.nodes[node].is_sequential = false;
        let goes_on = |(old, nodes): &(OpId, Vec<usize>)| {
            *old == id && nodes.iter().map(|&it| &self.nodes[it].state).eq(operands)
        };
        let nodes = if let Some((_, nodes)) = before.filter(goes_on) {
            for &operand in &nodes {
                if self.nodes[operand].moves.last().is_some_and(|last| last.0 + 1 == self.steps) {
                    self.reshape(operand)?;
                }
            }
            nodes
        } else if depth < MOST_DEPTH && self.nodes.len() + operands.len() <= self.most_nodes {
            let start = |(at, &operand)| self.start(node, at, operand);
            operands.iter().enumerate().map(start).collect::<Result<_, _>>()?
        } else {
            self.nodes[node].is_cut = true;
            return Ok(());
        };
        self.nodes[node].running = Some((id, nodes));
        Ok(())
    }

    fn start(&mut self, parent: usize, at: usize, state: TermId) -> Result<usize, Halt> {
        let written = self.processes.operand_call(self.nodes[parent].state, at);
        let origin = written.unwrap_or_else(|| self.known_as(state));
        let node = self.known.get(&(parent, at, origin)).copied().unwrap_or_else(|| {
            let node = self.add(origin, state, self.nodes[parent].depth + 1);
            self.nodes[parent].operands.push(node);
            self.known.insert((parent, at, origin), node);
            node
        });
        let Node { state: own, running, moves, .. } = &mut self.nodes[node];
        (*own, *running) = (state, None);
        // To start again is no step, so it shows as where the last one led.
        moves.last_mut().into_iter().for_each(|last| last.1.target = state);
        self.reshape(node).map(|()| node)
    }

    /// The call that names a state, or else the state. `STOP` and its like are many calls' state.
    fn known_as(&self, state: TermId) -> TermId {
        self.callers.get(&state).copied().filter(|_| !self.is_constant(state)).unwrap_or(state)
    }

    fn is_constant(&self, term: TermId) -> bool {
        matches!(self.processes.machine.term(term), Term::Op(_, operands) if operands.is_empty())
    }

    fn name(&self, term: TermId) -> Option<String> {
        let machine = &self.processes.machine;
        let has_name = matches!(machine.term(term), Term::Call(..)) || self.is_constant(term);
        has_name.then(|| machine.describe_term(term))
    }

    /// `offers` is whether to tell what it is ready for.
    fn share(&mut self, node: usize, offers: bool) -> Result<Share, Halt> {
        let Node { origin, since, state, is_sequential, is_cut, .. } = self.nodes[node];
        let running = self.nodes[node].running.take().filter(|_| offers || node == 0);
        let mut running = running.map(|(_, nodes)| nodes).unwrap_or_default();
        running.sort_unstable();
        let operands = (std::mem::take(&mut self.nodes[node].operands).into_iter())
            .map(|operand| self.share(operand, running.binary_search(&operand).is_ok()))
            .collect::<Result<_, _>>()?;
        let offers = offers.then(|| self.processes.moves(state)).transpose()?.map(|moves| {
            let events = moves.into_iter().map(|step| step.event);
            names(self.processes, events.filter(|&event| event != Label::TAU && event != ERROR))
        });
        let own = |&(step, Move { event, target }): &(usize, Move)| OwnMove {
            step,
            event: self.processes.machine.events.name(event),
            state: self.name(self.known_as(target)),
        };
        let moves = self.nodes[node].moves.iter().map(own).collect();
        Ok(Share { name: self.name(origin), since, moves, is_sequential, is_cut, offers, operands })
    }
}
