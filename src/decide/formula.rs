//! Takes a temporal formula to its verdict: gives its topics their events, and picks its search.

use super::claim::{Claim, Finding};
use super::question::Posed;
use super::settings::located;
use super::side::Side;
use super::solve::{Against, Solver};
use crate::compile::Compiled;
use crate::eval::{Alphabet, ERROR, EvalError};
use crate::explain::{Evidence, Replay, Temporal};
use crate::index::Index;
use crate::limits::{Halt, Phase};
use crate::lts::{Label, State};
use crate::network::{ComponentId, Key, Network, System};
use crate::outcome::{Diagnostic, Undecided};
use crate::search::{Monitor, Node, Offers, Violation};
use crate::syntax::formula::Topic;
use crate::temporal::{self, Branching, Culprit, Observed, Product, Strategy, Topics};

/// A formula whose topics have been evaluated.
pub(super) struct Scope<'a> {
    pub(super) strategy: &'a Strategy,
    pub(super) topics: Topics,
    alphabets: Vec<Alphabet>,
    /// Whether they can be listed, as sets of events can and names cannot.
    are_sets: bool,
}

impl<'a> Scope<'a> {
    pub(super) fn new(posed: &'a Posed, compiled: &mut Compiled) -> Result<Self, Undecided> {
        let (strategy, machine) = (&posed.strategy, &mut compiled.processes.machine);
        let alphabets: Result<_, _> = match &posed.names {
            Some(names) => names.iter().map(|names| machine.named_alphabet(names)).collect(),
            None => strategy.formula.topics.values().iter().map(|&it| machine.topic(it)).collect(),
        };
        let alphabets = alphabets.map_err(|error| located(error, compiled))?;
        Ok(Self { strategy, topics: strategy.topics(), alphabets, are_sets: posed.names.is_none() })
    }

    /// Sorts the events that the process has come to know since the last time.
    pub(super) fn learn(&mut self, compiled: &mut Compiled) {
        let machine = &mut compiled.processes.machine;
        let known = machine.events.count();
        self.topics.learn(known, |topic: Topic, event| {
            machine.includes(self.alphabets[topic.index()], event)
        });
    }

    /// Whether the formula cannot tell an event from a tau.
    pub(super) fn ignores(&self, event: Label) -> bool {
        event > ERROR && !self.topics.mentions(event) && !self.strategy.watches(event, &self.topics)
    }

    /// For a safety formula, unless a growing component could yet show events that matter to it.
    pub(super) fn monitor(&mut self, compiled: &mut Compiled) -> Result<Option<Monitor>, Halt> {
        let Some(negation) = self.strategy.negation.as_ref().filter(|it| it.is_finite()) else {
            return Ok(None);
        };
        let (work, is_whole) = (compiled.processes.machine.work, compiled.network().is_whole());
        let mut list = |&alphabet: &Alphabet| match compiled.processes.machine.members(alphabet) {
            Err(EvalError::Halt(halt)) => Err(halt),
            listed => Ok(listed.is_ok()),
        };
        let list_all = || self.alphabets.iter().try_fold(true, |all, it| Ok(all && list(it)?));
        let knows_all = is_whole
            || (self.are_sets && work.within(work.thresholds.safety_work, list_all)? == Some(true));
        self.learn(compiled);
        if knows_all { temporal::monitor(negation, &mut self.topics, work) } else { Ok(None) }
    }

    pub(super) fn evidence(&mut self, compiled: &mut Compiled) -> Temporal<'_> {
        self.learn(compiled);
        Temporal { strategy: self.strategy, topics: &self.topics, culprit: None }
    }
}

struct Watched<'s, 'a, 'p> {
    side: &'s mut Side<'p>,
    scope: &'s mut Scope<'a>,
}

impl System for Watched<'_, '_, '_> {
    fn network(&self) -> &Network {
        self.side.network()
    }

    fn grow(&mut self, states: &[(ComponentId, State)]) -> Result<(), Halt> {
        self.side.grow(states)
    }
}

impl Observed for Watched<'_, '_, '_> {
    fn topics(&mut self) -> &mut Topics {
        self.scope.learn(&mut self.side.compiled);
        &mut self.scope.topics
    }

    fn keys(&self) -> Vec<Key> {
        self.side.keys()
    }
}

/// A formula's own search, under way.
enum Pursuit<'f> {
    Linear(Product<'f>),
    Branching(Branching<'f>),
}

impl<'p> Claim<'_, 'p> {
    pub(super) fn settle_formula(&self, solver: &mut Solver<'_, 'p>) -> Result<Finding, Undecided> {
        let Some(strategy) = solver.formula.as_ref().map(|it| it.strategy) else {
            return self.settle(solver);
        };
        let (found, verdict) = match &solver.against {
            Against::Monitor(monitor) => {
                // Where a state alone can break the formula, the step that shows so is cut off.
                let is_exact = monitor.follows_traces();
                let mut found = self.settle(solver)?;
                if let Finding::Counterexample(found) = &mut found {
                    found.0.shortest &= is_exact;
                }
                (found, strategy.seeks_witness)
            }
            _ => self.pursue(strategy, solver)?,
        };
        Ok(match found {
            Finding::Counterexample(run) if verdict => Finding::Witness(run),
            Finding::Proof(_) | Finding::Labelled(_) if strategy.negation.is_some() => {
                Finding::Labelled(!verdict)
            }
            found => found,
        })
    }

    /// With the verdict that a run, if there is one, stands for.
    fn pursue(
        &self,
        strategy: &Strategy,
        solver: &mut Solver<'_, 'p>,
    ) -> Result<(Finding, bool), Undecided> {
        if solver.peers.count() > 1 {
            let message = "a cluster checks only those formulas that a finite run breaks, and this is not one";
            let help = Some("check this assertion on one machine".to_owned());
            return Err(Undecided::error(Diagnostic {
                help,
                ..Diagnostic::new(message.to_owned())
            }));
        }
        let (work, mut pursuit) = (solver.work, None);
        let found = solver.take_turns_with(|solver, is_new| {
            let Some(scope) = &mut solver.formula else {
                return Ok(temporal::Finding::Error(None));
            };
            let system = &mut Watched { side: solver.implementation, scope };
            pursuit.take_if(|_| is_new);
            let pursuit = match (&mut pursuit, &strategy.negation) {
                (Some(pursuit), _) => pursuit,
                (none, Some(negation)) => {
                    none.insert(Pursuit::Linear(Product::new(system.network(), negation, work)?))
                }
                (none, None) => none.insert(Pursuit::Branching(Branching::new(
                    system.network(),
                    &strategy.formula,
                    work,
                )?)),
            };
            let found;
            (found, solver.turns.counts) = match pursuit {
                Pursuit::Linear(product) => (product.run(system, work), product.counts),
                Pursuit::Branching(labelling) => (labelling.run(system, work), labelling.counts),
            };
            found
        })?;
        drop(pursuit);
        let (mut run, culprit, violation) = match found {
            temporal::Finding::Nothing => {
                return Ok((Finding::Labelled(true), strategy.seeks_witness));
            }
            temporal::Finding::Run(run, culprit) => (run, culprit, None),
            temporal::Finding::Error(run) => (run, None, Some(Violation::Error)),
        };
        let verdict = culprit.map_or(strategy.seeks_witness, |it: Culprit| it.verdict);
        if culprit.is_some() && verdict && run.as_ref().is_some_and(|run| run.steps.is_empty()) {
            return Ok((Finding::Labelled(true), verdict));
        }
        work.watch.enter(Phase::Explaining);
        let side = &mut *solver.implementation;
        if let Some(steps) = &mut run
            && !side.map_back(steps, work)?
        {
            run = None;
        }
        let witness = run.map(|run| (run, Node::new([], State::INITIAL, Offers::Anything)));
        let evidence = Evidence { violation, witness, hidden: side.hidden().to_vec() };
        let temporal = solver
            .formula
            .as_mut()
            .map(|it| Temporal { culprit, ..it.evidence(&mut side.compiled) });
        let replay = Replay {
            property: self.property,
            model: self.model,
            name: &self.question.implementation.name,
            implementation: &mut side.compiled,
            specification: None,
            goal: &[],
            temporal,
        };
        let mut found = replay.counterexample(evidence)?;
        found.0.shortest = found.0.trace.is_empty();
        Ok((Finding::Counterexample(found.into()), verdict))
    }
}
