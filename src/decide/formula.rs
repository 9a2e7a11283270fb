//! Takes a temporal formula to its verdict, by the search that suits it.

use super::claim::{Claim, Finding};
use super::scope::Watched;
use super::solve::{Against, Solver};
use crate::explain::{Evidence, Replay, Temporal};
use crate::limits::Phase;
use crate::lts::State;
use crate::network::System;
use crate::outcome::Undecided;
use crate::search::{Node, Offers, Violation};
use crate::temporal::{self, Branching, Culprit, Product, Strategy};

/// A formula's own search, under way.
enum Pursuit<'f> {
    Linear(Box<Product<'f>>),
    Branching(Box<Branching<'f>>),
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
            let warning = "only a formula that a finite run breaks is spread over a cluster, so each \
                           process has checked this one alone";
            solver.warnings.push(warning.to_owned());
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
                (none, Some(negation)) => none.insert(Pursuit::Linear(
                    Product::new(system.network(), negation, work)?.into(),
                )),
                (none, None) => none.insert(Pursuit::Branching(
                    Branching::new(system.network(), &strategy.formula, work)?.into(),
                )),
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
