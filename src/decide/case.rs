//! One question on its way.

use indicatif::HumanCount;

use super::question::Question;
use super::reason::{doing, reason};
use super::settings::{Settings, located};
use super::side::Side;
use super::solve::{Against, Solver};
use super::subject::Subject;
use crate::compile::Compiled;
use crate::eval::{ERROR, Events};
use crate::explain::{Evidence, Replay, Walk, confirm};
use crate::limits::{Halt, Phase, Work};
use crate::lts::Label;
use crate::network::System;
use crate::outcome::{Counterexample, Diagnostic, Model, Outcome, Property, Undecided, Verdict};
use crate::process::Move;
use crate::search::{Checks, Counts, Demands, Ending, Growth, Monitor, Peers, Proof, Violation};

enum Answer {
    Yes(Proof),
    /// A true Boolean or an empty trace, which takes no search.
    Evident,
    /// With the moves of the counterexample. A false Boolean has neither.
    No(Option<Box<(Counterexample, Vec<Move>)>>),
}

struct Case<'a, 'p> {
    settings: &'a Settings,
    question: &'p Question,
    peers: &'a dyn Peers,
    work: &'p Work,
    implementation: Side<'p>,
    specification: Option<Side<'p>>,
    counts: Counts,
    /// How far the specification had got, if it is what the search has mostly been busy with.
    growth: Option<Growth>,
    /// How many of the sides are compiled. The implementation is the first.
    compiled: usize,
}

impl Settings {
    /// Answers `question`, unless there is a `problem` with it. If it has a counterexample, `then`
    /// gets a walk that has followed it.
    pub(crate) fn decide(
        &self,
        question: &Question,
        problem: Option<Diagnostic>,
        peers: &dyn Peers,
        then: impl FnOnce(&mut Walk),
    ) -> Outcome {
        let (events, work) = (Events::default(), Work::new(self.limits.clone()));
        let side = |process| Side::new(Compiled::new(Subject::processes(process, &events, &work)));
        let mut case = Case {
            settings: self,
            question,
            peers,
            work: &work,
            implementation: side(&question.implementation),
            specification: question.specification.as_ref().map(side),
            counts: Counts::default(),
            growth: None,
            compiled: 0,
        };
        let answer =
            problem.map_or_else(|| case.answer(), |problem| Err(Undecided::error(problem)));
        let mut outcome = case.outcome();
        match answer {
            Ok(Answer::Yes(_) | Answer::Evident) => outcome.verdict = Verdict::Pass,
            Ok(Answer::No(found)) => {
                outcome.verdict = Verdict::Fail;
                if let Some((counterexample, moves)) = found.map(|found| *found) {
                    outcome.counterexample = Some(counterexample);
                    let Compiled { processes, start, .. } = &mut case.implementation.compiled;
                    work.watch.stop_timing();
                    then(&mut Walk::new(processes, &question.implementation.name, *start, moves));
                }
            }
            Err(Undecided::Halt(halt)) => {
                let reason = reason(halt, &work, peers, Some(case.doing()));
                peers.leave(&reason);
                (outcome.verdict, outcome.reason) = (Verdict::Unknown, Some(reason));
            }
            Err(Undecided::Error(error, trace)) => {
                let after =
                    trace.as_ref().map(|trace| format!(", after the trace <{}>", trace.join(", ")));
                let place = error.location.as_ref().map(|location| format!("{location}: "));
                outcome.reason = Some(format!(
                    "{}{}{}",
                    place.unwrap_or_default(),
                    error.message,
                    after.unwrap_or_default()
                ));
                (outcome.verdict, outcome.error, outcome.error_trace) =
                    (Verdict::Error, Some(*error), trace);
            }
        }
        outcome
    }
}

impl Case<'_, '_> {
    fn answer(&mut self) -> Result<Answer, Undecided> {
        let (question, compiled) = (self.question, &mut self.implementation.compiled);
        self.work.watch.check()?;
        let mut trace = Vec::new();
        match (question.property, question.argument) {
            (Property::Truth, Some(truth)) => {
                let holds = compiled
                    .processes
                    .machine
                    .truth(truth)
                    .map_err(|error| located(error, compiled))?;
                return Ok(if holds { Answer::Evident } else { Answer::No(None) });
            }
            (_, Some(expr)) => {
                trace = compiled
                    .processes
                    .machine
                    .trace(expr)
                    .map_err(|error| located(error, compiled))?
            }
            _ => {}
        }
        self.settings.compile(compiled, &question.implementation, question)?;
        self.compiled = 1;
        if let (Some(side), Some(process)) = (&mut self.specification, &question.specification) {
            self.settings.compile(&mut side.compiled, process, question)?;
        }
        self.compiled = 2;
        if self.peers.count() > 1 {
            self.prepare_cluster()?;
        }
        if question.property == Property::HasTrace && trace.is_empty() {
            return Ok(Answer::Evident);
        }
        let (answer, is_hidden) = self
            .search(
                (question.property, question.model),
                &trace,
                !self.implementation.compiled.is_too_large_to_open(),
                u64::MAX,
            )?
            .ok_or(Halt::Budget)?;
        if !is_hidden {
            return Ok(answer);
        }
        // A limit that comes now takes nothing from the counterexample in hand.
        let counts = self.counts;
        match self.search(
            (question.property, question.model),
            &trace,
            false,
            self.work.thresholds.recovery,
        ) {
            Ok(Some((shortest, _))) => return Ok(shortest),
            Err(Undecided::Halt(halt)) if self.peers.count() > 1 => return Err(halt.into()),
            Ok(None) | Err(Undecided::Halt(_)) => self.counts = counts,
            Err(error) => return Err(error),
        }
        Ok(answer)
    }

    /// The answer, and whether it is a counterexample that hiding may have made too long.
    fn search(
        &mut self,
        (property, model): (Property, Model),
        trace: &[Label],
        may_hide: bool,
        budget: u64,
    ) -> Result<Option<(Answer, bool)>, Undecided> {
        let against = match (property, model) {
            (Property::Refinement, Model::Traces) => Against::Specification(Demands::Nothing),
            (Property::Refinement, Model::Failures) => Against::Specification(Demands::Failures),
            (Property::Refinement, _) => Against::Specification(Demands::FailuresUntilDivergence),
            (Property::Deterministic, _) => Against::Specification(Demands::EveryEvent),
            (Property::DeadlockFree, _) => {
                Against::Monitor(Monitor::deadlock_free(self.settings.allows_termination))
            }
            (Property::HasTrace, _) => {
                Against::Monitor(Monitor::along(trace, model != Model::Traces))
            }
            (Property::DivergenceFree | Property::Truth, _) => {
                Against::Monitor(Monitor::any_trace())
            }
        };
        let checks = Checks {
            refusals: model != Model::Traces && property != Property::DivergenceFree,
            divergence: model == Model::FailuresDivergences,
            seeks_goal: property == Property::HasTrace,
        };
        let mut solver = Solver {
            implementation: &mut self.implementation,
            specification: self.specification.as_mut(),
            against,
            checks,
            preserve: self.question.preserve(),
            reduces: self.settings.reduces,
            peers: self.peers,
            work: self.work,
            counts: self.counts,
            growth: None,
        };
        let solution = self.work.within(budget, || solver.solve(may_hide));
        (self.counts, self.growth) = (solver.counts, solver.growth);
        let Some(solution) = solution? else { return Ok(None) };
        let (violation, is_shortest) = match solution.ending {
            Ending::Holds(proof) => return Ok(Some((Answer::Yes(proof), false))),
            Ending::Missed(_) => (None, true),
            Ending::Found { violation, is_shortest } => (Some(violation), is_shortest),
        };
        let replay = Replay {
            property,
            model,
            name: &self.question.implementation.name,
            implementation: &mut self.implementation.compiled,
            specification: self.specification.as_mut().map(|side| &mut side.compiled),
            goal: trace,
        };
        let is_hidden = !solution.hidden.is_empty();
        let evidence = Evidence { violation, witness: solution.witness, hidden: solution.hidden };
        if violation == Some(Violation::SpecificationError) {
            let trace = replay.trace(evidence)?;
            return Err(self.specification_error(trace)?);
        }
        let (mut counterexample, moves) = replay.counterexample(evidence)?;
        counterexample.shortest = (is_shortest && !is_hidden) || counterexample.trace.is_empty();
        let may_be_long = is_hidden && !counterexample.shortest;
        Ok(Some((Answer::No(Some(Box::new((counterexample, moves)))), may_be_long)))
    }

    /// Finds the error that the specification has after `trace`, by searching it along that trace.
    fn specification_error(&mut self, mut trace: Vec<Label>) -> Result<Undecided, Undecided> {
        let side = confirm("the specification", self.specification.take())?;
        let (implementation, counts) =
            (std::mem::replace(&mut self.implementation, side), self.counts);
        // No process performs this, so the search sees all that the trace leads to.
        trace.push(ERROR);
        let error = self.search((Property::HasTrace, Model::Traces), &trace, false, u64::MAX).err();
        self.specification = Some(std::mem::replace(&mut self.implementation, implementation));
        self.counts = counts;
        confirm("the specification's error", error)
    }

    /// Makes sure that the processes have one network, and that it is one they can share.
    fn prepare_cluster(&mut self) -> Result<(), Undecided> {
        let sides = [Some(&self.implementation), self.specification.as_ref()];
        self.peers
            .agree(&sides.map(|side| side.map_or(0, |side| side.compiled.network().digest())))?;
        if self.implementation.compiled.network().is_whole() {
            return Ok(());
        }
        // The trial is made apart, so that the search numbers states as one process would.
        let (events, work) = (Events::default(), self.work);
        let mut trial = Compiled::new(self.question.implementation.processes(&events, work));
        self.settings.compile(&mut trial, &self.question.implementation, self.question)?;
        work.within(work.thresholds.cluster_component_work, || trial.complete())?;
        let Some((name, states)) = trial.largest_growing() else { return Ok(()) };
        Err(Undecided::error(Diagnostic::new(format!(
            "this check cannot be distributed: {name} is explored on demand (it has over {states} \
             states alone), and every process would have to hold all of it; bound it, or run without --hosts"
        ))))
    }

    /// The figures so far, with no verdict yet.
    fn outcome(&self) -> Outcome {
        let mut groupings = Vec::new();
        self.sides().for_each(|side| side.groupings(&mut groupings));
        Outcome {
            position: 1,
            assertion: String::new(),
            location: None,
            verdict: Verdict::Unknown,
            reason: None,
            error: None,
            counterexample: None,
            states: self.counts.states,
            transitions: self.counts.transitions,
            duration: self.work.watch.elapsed(),
            property: self.question.property,
            is_negated: false,
            depth: self.counts.depth,
            error_trace: None,
            groupings,
            shares_no_event: self.shares_no_event(),
        }
    }

    fn sides(&self) -> impl Iterator<Item = &Side<'_>> {
        std::iter::once(&self.implementation).chain(&self.specification)
    }

    fn shares_no_event(&self) -> bool {
        let Some(specification) = self.specification.as_ref().filter(|_| self.compiled == 2) else {
            return false;
        };
        let [own, other] =
            [&self.implementation, specification].map(|side| side.compiled.network().events());
        !own.iter().any(|event| *event > ERROR && other.binary_search(event).is_ok())
    }

    /// What was going on when a limit came.
    fn doing(&self) -> String {
        if self.work.watch.phase() == Phase::Explaining {
            return "while a counterexample was being rebuilt".to_owned();
        }
        let (question, own) = (self.question, &self.implementation.compiled);
        let is_refinement = question.property == Property::Refinement;
        let call = |role: &str, process: &Subject| match is_refinement {
            true => format!("the {role} `{}`", process.name),
            false => format!("`{}`", process.name),
        };
        match (&self.specification, &question.specification, self.growth) {
            (Some(side), Some(process), _) if self.compiled == 1 => {
                doing(&side.compiled, &call("specification", process), None)
            }
            (Some(side), Some(process), Some(Growth { states, nodes, .. })) => {
                let name = call("specification", process);
                if nodes <= 2 * states {
                    return doing(&side.compiled, &name, Some(states));
                }
                format!(
                    "while the normal form of {name} was still growing, at {} states",
                    HumanCount(nodes)
                )
            }
            _ => {
                let states = (self.compiled == 2).then_some(self.counts.states);
                doing(own, &call("implementation", &question.implementation), states)
            }
        }
    }
}
