//! Turns what the solver finds into something that can be shown: replayed, and as short as may be.

use super::question::Question;
use super::settings::Settings;
use super::solve::{Shortened, Solution, Solver};
use crate::explain::{Evidence, Replay};
use crate::lts::Label;
use crate::outcome::{Counterexample, Model, Property, Undecided};
use crate::process::Move;
use crate::search::{Ending, Proof, Violation};

/// What is being decided, as far as a replay needs to know.
pub(super) struct Claim<'a, 'p> {
    pub(super) property: Property,
    pub(super) model: Model,
    pub(super) settings: &'a Settings,
    pub(super) question: &'p Question,
    /// The trace of a `:[has trace]`.
    pub(super) goal: &'a [Label],
}

pub(super) enum Finding {
    Proof(Proof),
    /// With its moves.
    Counterexample(Box<(Counterexample, Vec<Move>)>),
    /// A run that shows a formula to hold.
    Witness(Box<(Counterexample, Vec<Move>)>),
    /// A formula's value, with no run to show for it.
    Labelled(bool),
    /// The specification has an evaluation error after this trace.
    SpecificationError(Vec<Label>),
}

impl<'p> Claim<'_, 'p> {
    pub(super) fn settle(&self, solver: &mut Solver<'_, 'p>) -> Result<Finding, Undecided> {
        let solution = solver.solve()?;
        let is_provisional = solution.is_provisional;
        let mut found = match self.replay(solution, solver)? {
            Finding::Counterexample(found) if is_provisional && !found.0.shortest => found,
            finding => return Ok(finding),
        };
        let counts = solver.turns.counts;
        let overshoots = solver.formula.as_ref().is_some_and(|it| it.strategy.overshoots);
        let better = solver
            .shorten(found.0.trace.len() + usize::from(overshoots))
            .map_err(Undecided::from)
            .and_then(|shortened| {
                found.0.shortest = matches!(shortened, Shortened::Proved);
                let Shortened::Better(solution) = shortened else { return Ok(None) };
                self.replay(solution, solver).map(Some)
            });
        match better {
            Ok(Some(better @ (Finding::Counterexample(_) | Finding::SpecificationError(_)))) => {
                return Ok(better);
            }
            // A limit takes nothing from the counterexample in hand, unless others wait for this process.
            Err(Undecided::Halt(_)) if solver.peers.count() == 1 => {}
            Err(error) => return Err(error),
            Ok(_) => {}
        }
        if !found.0.shortest || solver.turns.counts.states < counts.states {
            solver.turns.counts = counts;
        }
        Ok(Finding::Counterexample(found))
    }

    /// Up to `count` more, each with a last event or a last state that no earlier one has. The
    /// search for each gets a few times the work of the first, and a limit only ends the list.
    pub(super) fn others(
        &self,
        first: &[Move],
        count: usize,
        solver: &mut Solver<'_, 'p>,
    ) -> Vec<Counterexample> {
        let (work, counts) = (solver.work, solver.turns.counts);
        let ending = |moves: &[Move]| {
            (moves.len().checked_sub(2).map(|at| moves[at].target), moves.last().copied())
        };
        let (mut endings, mut others) = (vec![ending(first)], Vec::new());
        let budget = work.thresholds.recovery.saturating_add(4 * work.done());
        // The same one comes again if it is a divergence, which the search cannot pass over.
        let mut repeats = 0;
        while others.len() < count
            && repeats < 4
            && let Ok(Some(solution)) = solver.another(budget)
            && let Ok(Finding::Counterexample(found)) = self.replay(solution, solver)
        {
            if endings.contains(&ending(&found.1)) {
                repeats += 1;
            } else {
                endings.push(ending(&found.1));
                others.push(Counterexample { shortest: false, ..found.0 });
            }
        }
        solver.turns.counts = counts;
        others
    }

    pub(super) fn replay(
        &self,
        solution: Solution,
        solver: &mut Solver<'_, 'p>,
    ) -> Result<Finding, Undecided> {
        let (violation, is_shortest) = match solution.ending {
            Ending::Holds(proof) => return Ok(Finding::Proof(proof)),
            Ending::Missed(_) => (None, true),
            Ending::Found { violation, is_shortest } => (Some(violation), is_shortest),
        };
        let Self { settings, question, .. } = self;
        settings.restore(
            &mut solver.implementation.compiled,
            &question.implementation,
            question,
        )?;
        if let (Some(side), Some(process)) = (&mut solver.specification, &question.specification) {
            settings.restore(&mut side.compiled, process, question)?;
        }
        let temporal =
            solver.formula.as_mut().map(|it| it.evidence(&mut solver.implementation.compiled));
        let replay = Replay {
            temporal,
            property: self.property,
            model: self.model,
            name: &question.implementation.name,
            implementation: &mut solver.implementation.compiled,
            specification: solver.specification.as_mut().map(|side| &mut side.compiled),
            goal: self.goal,
        };
        let evidence = Evidence { violation, witness: solution.witness, hidden: solution.hidden };
        if violation == Some(Violation::SpecificationError) {
            return replay.trace(evidence).map(Finding::SpecificationError);
        }
        let mut found = replay.counterexample(evidence)?;
        found.0.shortest = (is_shortest && !solution.is_provisional) || found.0.trace.is_empty();
        Ok(Finding::Counterexample(found.into()))
    }
}
