//! Finds the parts of a product in which a run can go round for ever and break the formula.
//!
//! Such a run stays in one strongly connected component, and does best by taking all its steps. If
//! that still leaves an until unmet, or starves what is enabled everywhere, so does every cycle in
//! it. If it only starves what is owed strong fairness, a smaller cycle may avoid the states that
//! enable that: they are removed, and the rest is taken apart again (Emerson and Lei, 1987; Latvala
//! and Heljanko, 2000). So fairness costs one pass for each party at worst, and no modes.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::automaton::Mode;
use super::fairness::{Need, Premises, Tally};
use super::negation::{Duty, DutyId};
use super::product::{Hop, Pair, Product};
use super::topics::Topics;
use crate::index::Index;
use crate::limits::{Halt, Work};
use crate::lts::{Edge, Label, Lts, State, tau_components};
use crate::syntax::formula::Fairness;

/// Some pairs, and the events that a cycle among them is to starve: weakly, and strongly.
#[derive(Clone)]
pub(super) struct Knot {
    pub(super) pairs: Rc<[Pair]>,
    pub(super) starved: [Option<Label>; 2],
}

/// What a pair's mark says. A larger one is this much more than its place on the stack.
pub(super) const OUTSIDE: u32 = 0;
pub(super) const INSIDE: u32 = 1;
const STACKED: u32 = 2;

/// By mode and state. A mode that lies on no accepting cycle has none.
pub(super) struct Marks(Vec<Vec<u32>>);

impl Marks {
    #[inline]
    pub(super) fn get(&self, Pair { state, mode }: Pair) -> u32 {
        self.0.get(mode.index()).and_then(|all| all.get(state.index())).copied().unwrap_or(OUTSIDE)
    }

    #[inline]
    pub(super) fn set(&mut self, pairs: &[Pair], mark: u32) {
        pairs.iter().for_each(|pair| self.0[pair.mode.index()][pair.state.index()] = mark);
    }
}

pub(super) struct Cycles<'a, 'f> {
    pub(super) product: &'a mut Product<'f>,
    pub(super) topics: &'a mut Topics,
    pub(super) marks: Marks,
    pub(super) untils: Vec<DutyId>,
    pub(super) tally: Tally,
    pub(super) work: &'a Work,
}

/// What is left to do in a depth-first search.
enum Task {
    Enter(Pair),
    /// With the pair's place on the stack, and whether it has a step to itself.
    Leave(u32, bool),
}

impl<'a, 'f> Cycles<'a, 'f> {
    pub(super) fn new(
        product: &'a mut Product<'f>,
        topics: &'a mut Topics,
        work: &'a Work,
    ) -> Result<Self, Halt> {
        let (states, mut marks) = (product.explorer.state_count(), Vec::new());
        for is_accepting in accepting_modes(product, work)? {
            work.watch.reserve(usize::from(is_accepting) * states * size_of::<u32>())?;
            marks.push(vec![OUTSIDE; if is_accepting { states } else { 0 }]);
        }
        let duties = product.automaton.negation.used();
        let untils = duties.filter(|it| matches!(it.1, Duty::Until(..))).map(|it| it.0).collect();
        Ok(Self { product, topics, marks: Marks(marks), untils, tally: Tally::default(), work })
    }

    /// Strongly connected knots, in each of which a cycle through every step is a counterexample.
    pub(super) fn fair_knots(&mut self) -> Result<Vec<Knot>, Halt> {
        let modes = self.product.expanded.0.iter().zip(&self.marks.0).zip((0..).map(Mode));
        let pairs =
            modes.filter(|((_, marks), _)| !marks.is_empty()).flat_map(|((states, _), mode)| {
                states.ones().map(move |state| Pair { state: state.into(), mode })
            });
        let (pairs, mut fair) = (Vec::from_iter(pairs), Vec::new());
        let mut knots = self.components(&pairs, [None; 2])?;
        while let Some(knot) = knots.pop() {
            let premises = Premises::of(&self.product.automaton, knot.pairs[0].mode, self.topics);
            let needs = self.needs(&knot, &premises)?;
            let unchosen = premises.unfair.iter().find(|&&it| knot.starved[it as usize].is_none());
            if needs.iter().any(|need| !matches!(need, Need::Serve(_, Fairness::Strong))) {
                continue;
            } else if !needs.is_empty() {
                let is_starved = |edge: &Edge| {
                    let need = |party| Need::Serve(party, Fairness::Strong);
                    let mut parties = premises.parties(edge.label, self.topics);
                    parties.any(|party| needs.binary_search(&need(party)).is_ok())
                };
                let rest = self.filtered(&knot, |row| !row.iter().any(is_starved));
                knots.extend(self.components(&rest, knot.starved)?);
            } else if let Some(&strength) = unchosen {
                knots.extend(self.starving(&knot, strength)?);
            } else {
                fair.push(knot);
            }
        }
        Ok(fair)
    }

    fn filtered(&self, knot: &Knot, keeps: impl Fn(&[Edge]) -> bool) -> Vec<Pair> {
        let pairs = knot.pairs.iter().copied();
        pairs.filter(|pair| keeps(self.product.explorer.row(pair.state))).collect()
    }

    /// The parts of a knot that starve each event in turn.
    fn starving(&mut self, knot: &Knot, strength: Fairness) -> Result<Vec<Knot>, Halt> {
        let edges = knot.pairs.iter().flat_map(|pair| self.product.explorer.row(pair.state));
        let (events, mut knots) = (BTreeSet::from_iter(edges.map(|edge| edge.label)), Vec::new());
        for event in events.into_iter().filter(|&event| event != Label::TAU) {
            let rest = self.filtered(knot, |row| {
                strength == Fairness::Strong || row.iter().any(|edge| edge.label == event)
            });
            let mut starved = knot.starved;
            starved[strength as usize] = Some(event);
            self.work.spend(knot.pairs.len() as u64)?;
            knots.extend(self.components(&rest, starved)?);
        }
        Ok(knots)
    }

    /// Replaces `hops` with the steps from `pair` to those that are marked, less what is starved.
    #[inline]
    pub(super) fn hops(
        &mut self,
        pair: Pair,
        starved: [Option<Label>; 2],
        hops: &mut Vec<Hop>,
    ) -> Result<(), Halt> {
        self.product.hops(pair, self.topics, hops, self.work)?;
        self.work.spend(2 + hops.len() as u64)?;
        let is_allowed = |hop: &Hop| hop.event.is_none() || !starved.contains(&hop.event);
        hops.retain(|hop| self.marks.get(hop.to) != OUTSIDE && is_allowed(hop));
        Ok(())
    }

    pub(super) fn add_state(&mut self, pair: Pair, premises: &Premises) {
        self.tally.add_state(self.product.explorer.row(pair.state), premises, self.topics);
    }

    pub(super) fn add_step(&mut self, hop: &Hop, premises: &Premises) {
        let parties = premises.parties(hop.event.unwrap_or(Label::TAU), self.topics);
        self.tally.add_step(parties, &self.product.automaton.arcs[hop.arc].put_off);
    }

    /// What a cycle through every step of a knot leaves undone.
    fn needs(&mut self, knot: &Knot, premises: &Premises) -> Result<Vec<Need>, Halt> {
        self.tally.reset(&self.untils, knot.starved[Fairness::Strong as usize]);
        self.marks.set(&knot.pairs, INSIDE);
        let mut hops = Vec::new();
        for &pair in knot.pairs.iter() {
            self.add_state(pair, premises);
            self.hops(pair, knot.starved, &mut hops)?;
            hops.iter().for_each(|hop| self.add_step(hop, premises));
        }
        self.marks.set(&knot.pairs, OUTSIDE);
        Ok(self.tally.needs(premises))
    }

    /// The strongly connected components of `pairs` that have a cycle, by Gabow's search (2000).
    fn components(
        &mut self,
        pairs: &[Pair],
        starved: [Option<Label>; 2],
    ) -> Result<Vec<Knot>, Halt> {
        if pairs.len() > (u32::MAX - STACKED) as usize {
            return Err(Halt::Memory);
        }
        self.marks.set(pairs, INSIDE);
        // `roots` holds where on the stack each component that is still open begins.
        let (mut stack, mut roots) = (Vec::new(), Vec::<u32>::new());
        let (mut tasks, mut hops, mut knots) = (Vec::new(), Vec::new(), Vec::new());
        let close_cycle = |roots: &mut Vec<u32>, mark: u32| {
            while roots.pop_if(|root| *root + STACKED > mark).is_some() {}
        };
        // Steps mostly lead to later states, so from the back each search is short and local.
        let mut starts = pairs.iter().rev().copied().map(Task::Enter);
        while let Some(task) = tasks.pop().or_else(|| starts.next()) {
            match task {
                Task::Enter(pair) if self.marks.get(pair) == INSIDE => {
                    let place = stack.len() as u32;
                    self.marks.set(&[pair], place + STACKED);
                    stack.push(pair);
                    roots.push(place);
                    self.hops(pair, starved, &mut hops)?;
                    tasks.push(Task::Leave(place, hops.iter().any(|hop| hop.to == pair)));
                    for hop in &hops {
                        match self.marks.get(hop.to) {
                            INSIDE => tasks.push(Task::Enter(hop.to)),
                            mark => close_cycle(&mut roots, mark),
                        }
                    }
                }
                // It has since been reached from below, so its step closes no further cycle.
                Task::Enter(_) => {}
                Task::Leave(place, has_loop) => {
                    if roots.pop_if(|root| *root == place).is_some() {
                        let members = &stack[place as usize..];
                        self.marks.set(members, OUTSIDE);
                        if has_loop || members.len() > 1 {
                            knots.push(Knot { pairs: members.into(), starved });
                        }
                        stack.truncate(place as usize);
                    }
                }
            }
        }
        Ok(knots)
    }
}

/// For each mode, whether the arcs met so far put it on an accepting cycle of the automaton.
fn accepting_modes(product: &Product, mut work: &Work) -> Result<Vec<bool>, Halt> {
    let (count, arcs) = (product.automaton.mode_count(), product.automaton.arcs.values());
    let mut rows = vec![Vec::new(); count];
    for arc in arcs {
        rows[arc.source.index()].push(Edge { label: Label::TAU, target: State(arc.target.0) });
    }
    let graph = Lts::from_rows(count, &mut work, |mode, row| row.append(&mut rows[mode.index()]))?;
    let components = tau_components(&graph, &mut work)?;
    let component = |mode: Mode| components[State(mode.0)].index();
    let mut always_put_off = vec![None::<Vec<DutyId>>; count];
    for arc in arcs.iter().filter(|arc| component(arc.source) == component(arc.target)) {
        let so_far =
            always_put_off[component(arc.source)].get_or_insert_with(|| arc.put_off.clone());
        so_far.retain(|until| arc.put_off.contains(until));
    }
    let is_accepting = |mode| always_put_off[component(mode)].as_ref().is_some_and(Vec::is_empty);
    Ok((0..count).map(Mode::from).map(is_accepting).collect())
}
