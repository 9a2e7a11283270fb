//! An isomorphism between two graphs, given what becomes of their labels.
//!
//! The two are walked in step from their first states, which is enough where a label leads to one
//! state. If that leaves a choice, states are coloured by their surroundings (Weisfeiler and Leman,
//! 1968), and only those of one colour are paired. There is no backtracking, so it may miss an
//! isomorphism. What it returns has had every edge compared.

use rustc_hash::FxHashMap;

use super::{mix, variety};
use crate::index::{Index, Table};
use crate::limits::{Halt, Work};
use crate::lts::{Edge, Label, Lts, State};

const UNPAIRED: State = State(u32::MAX);
const MOST_ROUNDS: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub(super) graphs: [&'a Lts; 2],
    pub(super) starts: [State; 2],
    /// One to one. If the graphs are one component's, the image of an image is the label.
    pub(super) labels: &'a Table<Label, Label>,
    /// Whether they are one component's, so that the image of an image must be the state.
    pub(super) is_one: bool,
}

enum Failure {
    Different,
    /// It takes colours to go on.
    Unsure,
    Halt(Halt),
}

impl From<Halt> for Failure {
    fn from(halt: Halt) -> Self {
        Failure::Halt(halt)
    }
}

struct Pairing<'a> {
    problem: Problem<'a>,
    /// The partner of each state of the first graph, and from `second` on, of the second.
    partners: Vec<State>,
    second: usize,
    /// Paired states of the first graph whose rows are yet to be compared.
    pending: Vec<State>,
    colours: Option<&'a [Vec<u64>; 2]>,
}

impl Problem<'_> {
    /// The image of each state of the first graph. The first states need not be partners.
    pub(super) fn solve(self, work: &Work) -> Result<Option<Table<State, State>>, Halt> {
        let [own, other] = self.graphs;
        if (own.state_count(), own.edge_count()) != (other.state_count(), other.edge_count()) {
            return Ok(None);
        }
        let is_small = own.edge_count() <= work.thresholds.recoloured_edges;
        let found = match self.pair(None, work) {
            Err(Failure::Different) if !is_small => return Ok(None),
            Err(Failure::Different | Failure::Unsure) => {
                self.pair(Some(&self.colours(work)?), work)
            }
            found => found,
        };
        match found {
            Ok(images) => Ok(Some(images)),
            Err(Failure::Halt(halt)) => Err(halt),
            Err(_) => Ok(None),
        }
    }

    fn pair(
        self,
        colours: Option<&[Vec<u64>; 2]>,
        work: &Work,
    ) -> Result<Table<State, State>, Failure> {
        let ([own, other], count) = (self.graphs, self.graphs[0].state_count());
        let second = if self.is_one { 0 } else { count };
        let partners = vec![UNPAIRED; second + count];
        let mut pairing = Pairing { problem: self, partners, second, pending: Vec::new(), colours };
        if pairing.may_pair(self.starts[0], self.starts[1]) {
            pairing.follow(self.starts[0], self.starts[1], work)?;
        }
        // Some states are reached only by resets, or from a start that has no partner in a start.
        let mut free = FxHashMap::<u64, Vec<State>>::default();
        for state in other.states().rev().filter(|&it| pairing.is_free(it)) {
            work.spend(2)?;
            if colours.is_none() && !other.row(state).is_empty() {
                return Err(Failure::Unsure);
            }
            free.entry(pairing.colour(1, state)).or_default().push(state);
        }
        for state in own.states() {
            if pairing.partners[state.index()] == UNPAIRED {
                let alike = free.get_mut(&pairing.colour(0, state)).ok_or(Failure::Different)?;
                let itself = Some(state).filter(|_| self.is_one);
                let mut choices = itself.into_iter().chain(std::iter::from_fn(|| alike.pop()));
                let partner = choices.find(|&it| pairing.may_pair(state, it));
                pairing.follow(state, partner.ok_or(Failure::Different)?, work)?;
            }
        }
        pairing.partners.truncate(count);
        Ok(pairing.partners.into())
    }

    /// Colours that any isomorphism keeps, refined along edges both ways until they part no more.
    fn colours(self, work: &Work) -> Result<[Vec<u64>; 2], Halt> {
        let count = self.graphs[0].state_count();
        let (mut colours, mut classes) = ([vec![0; count], vec![0; count]], 1);
        for _ in 0..MOST_ROUNDS {
            for (side, (graph, old)) in self.graphs.iter().zip(&mut colours).enumerate() {
                let mut new = Vec::from_iter(old.iter().map(|&colour| mix(colour, 0)));
                for (from, row) in graph.states().map(|it| (it.index(), graph.row(it))) {
                    work.spend(2 + row.len() as u64)?;
                    for &Edge { label, target } in row {
                        let label = u64::from(if side == 0 { self.labels[label] } else { label }.0);
                        let to = target.index();
                        new[from] = new[from].wrapping_add(mix(old[to], 2 * label + 1));
                        new[to] = new[to].wrapping_add(mix(old[from], 2 * label + 2));
                    }
                }
                *old = new;
            }
            let before = std::mem::replace(&mut classes, variety(colours[0].iter().copied()));
            if classes == before || classes == count {
                break;
            }
        }
        Ok(colours)
    }
}

impl Pairing<'_> {
    fn colour(&self, side: usize, state: State) -> u64 {
        self.colours.map_or(0, |colours| colours[side][state.index()])
    }

    fn is_free(&self, other: State) -> bool {
        self.partners[self.second + other.index()] == UNPAIRED
    }

    fn may_pair(&self, own: State, other: State) -> bool {
        self.is_free(other) && self.colour(0, own) == self.colour(1, other)
    }

    fn join(&mut self, own: State, other: State) {
        self.partners[own.index()] = other;
        self.partners[self.second + other.index()] = own;
        self.pending.push(own);
    }

    /// Pairs two states, and all that they lead to. Two rows match if they are equally long and
    /// each edge of one has its image in the other.
    fn follow(&mut self, own: State, other: State, work: &Work) -> Result<(), Failure> {
        let Problem { graphs, labels, is_one, .. } = self.problem;
        self.join(own, other);
        while let Some(state) = self.pending.pop() {
            let (row, images) = (graphs[0].row(state), graphs[1].row(self.partners[state.index()]));
            work.spend(4 + 2 * row.len() as u64)?;
            if row.len() != images.len() {
                return Err(Failure::Different);
            }
            for edge in row {
                let (label, target) = (labels[edge.label], self.partners[edge.target.index()]);
                if target != UNPAIRED {
                    images.binary_search(&Edge { label, target }).or(Err(Failure::Different))?;
                    continue;
                }
                let images = &images[images.partition_point(|it| it.label < label)..];
                let images = &images[..images.partition_point(|it| it.label == label)];
                work.spend(images.len() as u64 / 4)?;
                let mut choices =
                    images.iter().map(|it| it.target).filter(|&it| self.may_pair(edge.target, it));
                let first = choices.next().ok_or(Failure::Different)?;
                if self.colours.is_none() && choices.next().is_some() {
                    return Err(Failure::Unsure);
                }
                let itself = choices.find(|&it| is_one && it == edge.target);
                self.join(edge.target, itself.unwrap_or(first));
            }
        }
        Ok(())
    }
}
