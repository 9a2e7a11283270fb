//! CTL, by labelling the listed graph with each part of the formula in turn, in linear time (Clarke,
//! Emerson and Sistla, 1986). Then it follows the labels to the state that settles the verdict.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;

use super::blind::among_bisimilar_states;
use super::graph::{Finding, Observed, run_along, shortest};
use super::topics::Topics;
use crate::eval::ERROR;
use crate::index::{Index, Table};
use crate::limits::{Halt, Work};
use crate::lts::{Edge, Label, Lts, Sources, State};
use crate::network::{End, Explorer, Network};
use crate::search::Counts;
use crate::syntax::formula::{Atom, Formula, PartId, Runs, Shape};

/// What a run shows of a CTL formula.
#[derive(Clone, Copy)]
pub(crate) struct Culprit {
    /// Whether the whole formula holds.
    pub(crate) verdict: bool,
    /// A part of it, and its value at the end of the run.
    pub(crate) part: PartId,
    pub(crate) value: bool,
    /// Whether it keeps that value for as long as the run goes on.
    pub(crate) is_lasting: bool,
    /// A last event that is only there to show that it is enabled.
    pub(crate) overshoot: Option<Label>,
}

pub(crate) struct Branching<'f> {
    formula: &'f Formula,
    explorer: Explorer,
    listed: usize,
    pub(crate) counts: Counts,
}

impl<'f> Branching<'f> {
    pub(crate) fn new(network: &Network, formula: &'f Formula, work: &Work) -> Result<Self, Halt> {
        let explorer = Explorer::new(network, work)?;
        Ok(Self { formula, explorer, listed: 0, counts: Counts::default() })
    }

    /// If a budget stops it, it can be run again to go on.
    pub(crate) fn run(&mut self, system: &mut dyn Observed, work: &Work) -> Result<Finding, Halt> {
        while self.listed < self.explorer.state_count() {
            let states = (self.listed..self.explorer.state_count()).map(State::from);
            let states = Vec::from_iter(states.take(work.thresholds.listing_batch));
            let states = &states[..self.explorer.visit(system, &states, work)?];
            self.listed += states.len();
            let edges = || states.iter().flat_map(|&state| self.explorer.row(state));
            self.counts.transitions += edges().count() as u64;
            self.counts.states = self.explorer.state_count() as u64;
            work.watch.searched(self.counts.states, 0);
            if edges().any(|edge| edge.label == ERROR) {
                return work.unbudgeted(|| self.error(system, work));
            }
        }
        work.unbudgeted(|| {
            let graph = self.explorer.take_graph(work)?;
            let labels = Labels::new(&graph, self.formula, system.topics(), work)?;
            let (path, end, culprit) = labels.explain()?;
            Ok(Finding::Run(run_along(&self.explorer, system, path, end, work)?, Some(culprit)))
        })
    }

    fn error(&self, system: &dyn Observed, work: &Work) -> Result<Finding, Halt> {
        let path = shortest(State::INITIAL, work, |state, leads| {
            let row = self.explorer.row(state).iter();
            leads.extend(row.map(|&edge| (edge, edge.target, edge.label == ERROR)));
            Ok(())
        })?;
        Ok(Finding::Error(run_along(
            &self.explorer,
            system,
            path.unwrap_or_default(),
            End::Here,
            work,
        )?))
    }
}

struct Labels<'a> {
    graph: &'a Lts,
    sources: Sources,
    formula: &'a Formula,
    topics: &'a Topics,
    /// The states where each part holds.
    holds: Table<PartId, FixedBitSet>,
    work: &'a Work,
}

fn complement(states: &FixedBitSet) -> FixedBitSet {
    let mut others = states.clone();
    others.toggle_range(..);
    others
}

impl<'a> Labels<'a> {
    fn new(
        graph: &'a Lts,
        formula: &'a Formula,
        topics: &'a Topics,
        work: &'a Work,
    ) -> Result<Self, Halt> {
        work.watch.reserve(4 * graph.edge_count() + 16 * graph.state_count())?;
        let sources = Sources::of_graph(graph, &mut { work })?;
        let mut labels = Self { graph, sources, formula, topics, holds: Table::default(), work };
        for part in formula.parts.values() {
            work.spend(graph.state_count() as u64 / 16)?;
            labels.holds.push(labels.label(part.shape)?);
        }
        Ok(labels)
    }

    fn label(&self, shape: Shape) -> Result<FixedBitSet, Halt> {
        let holds = &self.holds;
        let into = |f: PartId| move |edge: &Edge| holds[f][edge.target.index()];
        Ok(match shape {
            Shape::Constant(value) => self.select(|_| value)?,
            Shape::Atom(Atom::Deadlock) => self.select(<[Edge]>::is_empty)?,
            Shape::Atom(Atom::Enabled(topic)) => {
                self.select(|row| row.iter().any(|edge| self.topics.includes(topic, edge.label)))?
            }
            Shape::Not(f) => complement(&holds[f]),
            Shape::And(f, g) => &holds[f] & &holds[g],
            Shape::Or(f, g) => &holds[f] | &holds[g],
            Shape::Implies(f, g) => &complement(&holds[f]) | &holds[g],
            Shape::Next(Runs::All, f) => self.select(|row| row.iter().all(into(f)))?,
            Shape::Next(_, f) => self.select(|row| row.iter().any(into(f)))?,
            Shape::Finally(runs, f) => self.until(runs == Runs::All, None, holds[f].clone())?,
            Shape::Globally(runs, f) => {
                complement(&self.until(runs != Runs::All, None, complement(&holds[f]))?)
            }
            Shape::Until(runs, f, g) => {
                self.until(runs == Runs::All, Some(&holds[f]), holds[g].clone())?
            }
            // These are LTL's, and no CTL formula is read with them.
            Shape::Atom(Atom::Does(_))
            | Shape::Fair(..)
            | Shape::WeakUntil(..)
            | Shape::Release(..) => self.select(|_| false)?,
        })
    }

    fn select(&self, holds: impl Fn(&[Edge]) -> bool) -> Result<FixedBitSet, Halt> {
        let mut states = FixedBitSet::with_capacity(self.graph.state_count());
        for state in self.graph.states() {
            self.work.spend(1 + self.graph.row(state).len() as u64)?;
            states.set(state.index(), holds(self.graph.row(state)));
        }
        Ok(states)
    }

    /// Adds to `reached` the states from which some run gets there `through` these, or every run.
    fn until(
        &self,
        is_every_run: bool,
        through: Option<&FixedBitSet>,
        mut reached: FixedBitSet,
    ) -> Result<FixedBitSet, Halt> {
        let needed = |state| if is_every_run { self.graph.row(state).len() as u32 } else { 1 };
        let mut needed = Vec::from_iter(self.graph.states().map(needed));
        let mut fresh = Vec::from_iter(reached.ones().map(State::from));
        while let Some(state) = fresh.pop() {
            let (hidden, visible) = self.sources.of(state);
            self.work.spend((1 + hidden.len() + visible.len()) as u64)?;
            for source in hidden.iter().chain(visible).map(|source| source.index()) {
                if !reached[source] && through.is_none_or(|through| through[source]) {
                    needed[source] -= 1;
                    fresh.extend((needed[source] == 0).then_some(State::from(source)));
                    reached.set(source, needed[source] == 0);
                }
            }
        }
        Ok(reached)
    }

    fn value(&self, part: PartId, state: State) -> bool {
        self.holds[part][state.index()]
    }

    /// Descends through the formula for as long as one run can show why a part has its value.
    fn explain(&self) -> Result<(Vec<Edge>, End, Culprit), Halt> {
        let (mut part, mut path) = (self.formula.root(), Vec::<Edge>::new());
        let (verdict, mut overshoot) = (self.value(part, State::INITIAL), None);
        let mut end = None;
        while end.is_none() {
            let state = path.last().map_or(State::INITIAL, |edge| edge.target);
            let (value, shape) = (self.value(part, state), self.formula.parts[part].shape);
            let like = |f: PartId| move |state: State| self.value(f, state) == value;
            let shows = |runs| (runs == Runs::Some) == value && overshoot.is_none();
            part = match shape {
                Shape::Not(f) => f,
                Shape::And(..) | Shape::Or(..) | Shape::Implies(..) => {
                    match self.operand(part, state) {
                        Some(operand) => operand,
                        None => break,
                    }
                }
                Shape::Next(runs, f) if shows(runs) => {
                    path.extend(self.graph.row(state).iter().find(|edge| like(f)(edge.target)));
                    f
                }
                Shape::Finally(Runs::Some, f)
                | Shape::Globally(Runs::All, f)
                | Shape::Until(Runs::Some, _, f)
                    if overshoot.is_none() && value != matches!(shape, Shape::Globally(..)) =>
                {
                    path.extend(self.path(state, like(part), like(f))?.unwrap_or_default());
                    overshoot = self.enabled_step(f, path.last().map_or(state, |edge| edge.target));
                    f
                }
                Shape::Until(runs, f, g) if shows(runs) => {
                    match self.path(state, like(part), like(f))? {
                        Some(more) => {
                            path.extend(more);
                            f
                        }
                        None => {
                            end = Some(self.for_ever(&mut path, like(part))?);
                            g
                        }
                    }
                }
                Shape::Finally(runs, f) | Shape::Globally(runs, f) if shows(runs) => {
                    end = Some(self.for_ever(&mut path, like(part))?);
                    f
                }
                _ => break,
            };
        }
        let state = path.last().map_or(State::INITIAL, |edge| edge.target);
        let (value, is_lasting) = (self.value(part, state), end.is_some());
        let at_rest = if self.graph.row(state).is_empty() { End::Stable } else { End::Here };
        path.extend(overshoot);
        let overshoot = overshoot.map(|edge| edge.label);
        Ok((path, end.unwrap_or(at_rest), Culprit { verdict, part, value, is_lasting, overshoot }))
    }

    /// The operands of a connective, and whether the first or the second settles it alone.
    fn operands(&self, part: PartId, state: State) -> Option<([PartId; 2], Option<PartId>)> {
        let (operands, settling) = match self.formula.parts[part].shape {
            Shape::And(f, g) => ([f, g], [false, false]),
            Shape::Or(f, g) => ([f, g], [true, true]),
            Shape::Implies(f, g) => ([f, g], [false, true]),
            _ => return None,
        };
        let settles = |&(f, value): &(PartId, bool)| self.value(f, state) == value;
        Some((operands, operands.into_iter().zip(settling).find(settles).map(|it| it.0)))
    }

    /// The operand that best tells why a connective has its value, if one does.
    fn operand(&self, part: PartId, state: State) -> Option<PartId> {
        let ([_, last], settling) = self.operands(part, state)?;
        settling.or(matches!(self.formula.parts[part].shape, Shape::Implies(..)).then_some(last))
    }

    /// A state of a reduced network enables what any of its members does. This gives the step that
    /// a run must be able to take for `part` to have its value in the member that it reaches.
    fn enabled_step(&self, mut part: PartId, state: State) -> Option<Edge> {
        let among = among_bisimilar_states(self.formula);
        while among[self.formula.root()].is_shared && !among[part].is_shared {
            part = match self.formula.parts[part].shape {
                Shape::Atom(Atom::Enabled(topic)) => {
                    let mut row = self.graph.row(state).iter().copied();
                    return row.find(|edge| self.topics.includes(topic, edge.label));
                }
                Shape::Not(f) => f,
                _ => {
                    let ([f, g], settling) = self.operands(part, state)?;
                    settling.unwrap_or(if among[f].is_shared { g } else { f })
                }
            };
        }
        None
    }

    /// A shortest path, perhaps empty, through states that are `within` to one that `is_goal`.
    fn path(
        &self,
        from: State,
        within: impl Fn(State) -> bool,
        is_goal: impl Fn(State) -> bool,
    ) -> Result<Option<Vec<Edge>>, Halt> {
        if is_goal(from) {
            return Ok(Some(Vec::new()));
        }
        shortest(from, self.work, |state, leads| {
            let row = self.graph.row(state).iter().filter(|edge| within(edge.target));
            leads.extend(row.map(|&edge| (edge, edge.target, is_goal(edge.target))));
            Ok(())
        })
    }

    /// Makes `path` a maximal run that stays `within` some states, each of which has a step to
    /// another or none at all.
    fn for_ever(&self, path: &mut Vec<Edge>, within: impl Fn(State) -> bool) -> Result<End, Halt> {
        let from = path.last().map_or(State::INITIAL, |edge| edge.target);
        // The least target is the one nearest the start, so this soon comes round.
        let (mut knot, mut seen) = (from, FxHashSet::default());
        while seen.insert(knot) {
            self.work.spend(8 + self.graph.row(knot).len() as u64)?;
            let targets = self.graph.row(knot).iter().map(|edge| edge.target);
            knot = targets.filter(|&target| within(target)).min().unwrap_or(knot);
        }
        path.extend(self.path(from, &within, |state| state == knot)?.unwrap_or_default());
        let cycle = shortest(knot, self.work, |state, leads| {
            let row = self.graph.row(state).iter().filter(|edge| within(edge.target));
            leads.extend(row.map(|&edge| (edge, edge.target, edge.target == knot)));
            Ok(())
        })?;
        let end = if cycle.is_some() { End::Loop(path.len()) } else { End::Stable };
        path.extend(cycle.unwrap_or_default());
        Ok(end)
    }
}
