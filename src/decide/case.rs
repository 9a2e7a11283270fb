//! One question on its way.

use indicatif::HumanCount;

use super::claim::{Claim, Finding};
use super::doubts;
use super::question::Question;
use super::reason::{doing, reason};
use super::scope::Scope;
use super::settings::{Settings, located};
use super::side::{Aim, Side};
use super::solve::{Against, Solver, Turns};
use super::subject::Subject;
use super::symmetric::Seeker;
use crate::compile::Compiled;
use crate::eval::{ERROR, Events, Usage};
use crate::explain::{Walk, confirm};
use crate::limits::{Halt, Phase, Work};
use crate::lts::Label;
use crate::network::System;
use crate::outcome::{Counterexample, Diagnostic, Model, Outcome, Property, Undecided, Verdict};
use crate::process::Move;
use crate::reduce::Preserve;
use crate::search::{Checks, Counts, Demands, Growth, Monitor, Peers, Proof, Until};
use crate::syntax::tree::ExprId;
use crate::types::program::Program;

enum Answer {
    Yes(Proof),
    /// A true Boolean, an empty trace, or a formula that its own search has found to hold.
    Evident,
    /// With the moves of the counterexample. A false Boolean has neither, and nor has a formula
    /// that only all runs together refute.
    No(Option<Box<(Counterexample, Vec<Move>)>>),
    /// A CTL formula holds, as this run shows.
    Shown(Box<(Counterexample, Vec<Move>)>),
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
    warnings: Vec<String>,
    others: Vec<Counterexample>,
}

impl Settings {
    /// Answers `question`, unless there is a `problem` with it. If it has a counterexample, `then`
    /// gets a walk that has followed it.
    pub(crate) fn decide(
        &self,
        question: &Question,
        problem: Option<Diagnostic>,
        peers: &dyn Peers,
        then: impl FnOnce(&mut Walk, &Outcome),
    ) -> Outcome {
        self.decide_and_tell(question, problem, peers, then).0
    }

    /// The same, with what the implementation was seen to do with an opaque datatype. That is
    /// watched only where compiled code is off.
    pub(super) fn decide_and_tell(
        &self,
        question: &Question,
        problem: Option<Diagnostic>,
        peers: &dyn Peers,
        then: impl FnOnce(&mut Walk, &Outcome),
    ) -> (Outcome, Usage) {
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
            others: Vec::new(),
            warnings: Vec::new(),
        };
        if !work.thresholds.runs_compiled {
            case.implementation.compiled.processes.machine.scrutinise();
        }
        let answer = match problem {
            Some(problem) => Err(Undecided::error(problem)),
            None if self.wishes.is_casual => {
                let answer = work.within(work.thresholds.doubt_work, || Ok(case.answer()));
                answer.ok().flatten().unwrap_or(Err(Halt::Budget.into()))
            }
            None => case.answer(),
        };
        let mut outcome = case.outcome();
        let mut moves = None;
        match answer {
            Ok(Answer::Yes(_) | Answer::Evident) => outcome.verdict = Verdict::Pass,
            Ok(Answer::No(found)) => {
                outcome.verdict = Verdict::Fail;
                (outcome.counterexample, moves) = found.map(|found| *found).unzip();
            }
            Ok(Answer::Shown(found)) => {
                (outcome.verdict, outcome.witness, moves) =
                    (Verdict::Pass, Some(found.0), Some(found.1));
            }
            Err(Undecided::Halt(halt)) => {
                let mut reason = reason(halt, &work, peers, Some(case.doing()));
                reason += &case.growing_variable().unwrap_or_default();
                peers.leave(&reason);
                (outcome.verdict, outcome.reason) = (Verdict::Unknown, Some(reason));
            }
            Err(Undecided::Error(error, run)) => {
                let after =
                    run.as_ref().map(|run| format!(", after the trace <{}>", run.trace.join(", ")));
                let place = error.location.as_ref().map(|location| format!("{location}: "));
                outcome.reason = Some(format!(
                    "{}{}{}",
                    place.unwrap_or_default(),
                    error.message,
                    after.unwrap_or_default()
                ));
                (outcome.verdict, outcome.error, outcome.error_run) =
                    (Verdict::Error, Some(*error), run.map(|run| *run));
            }
        }
        if matches!(outcome.verdict, Verdict::Pass | Verdict::Fail) {
            case.reflect(&mut outcome);
        }
        if let Some(moves) = moves {
            let other =
                case.specification.as_mut().filter(|_| question.property == Property::Refinement);
            let Compiled { processes, start, .. } = &mut case.implementation.compiled;
            work.watch.stop_timing();
            then(
                &mut Walk::new(processes, &question.implementation.name, *start, moves)
                    .beside(other.map(|side| &mut side.compiled)),
                &outcome,
            );
        }
        (outcome, case.implementation.compiled.processes.machine.usage())
    }
}

impl Case<'_, '_> {
    /// Adds to a verdict what else was wished for. A limit takes nothing from the verdict.
    fn reflect(&mut self, outcome: &mut Outcome) {
        outcome.other_counterexamples = std::mem::take(&mut self.others);
        let (Self { settings, question, work, .. }, has_passed) =
            (&*self, outcome.verdict == Verdict::Pass);
        let processes = std::iter::once(&question.implementation).chain(&question.specification);
        for (side, process) in self.sides().zip(processes).filter(|_| settings.wishes.lints) {
            outcome
                .lints
                .extend(doubts::outside_alphabet(&side.compiled, process).unwrap_or_default());
        }
        if settings.wishes.coverage && has_passed && question.property != Property::Truth {
            settings.add_coverage(question, work, outcome);
        }
        let is_shallow =
            has_passed && outcome.depth == 0 && question.property == Property::Refinement;
        if let Some(other) =
            self.specification.as_mut().filter(|_| is_shallow && self.settings.wishes.lints)
        {
            let lint = doubts::vacuous(
                &mut self.implementation,
                other,
                &self.question.implementation,
                self.work,
            );
            outcome.lints.extend(lint.ok().flatten());
        }
    }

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
        self.settings.prepare(compiled, &question.implementation, question)?;
        self.compiled = 1;
        if let (Some(side), Some(process)) = (&mut self.specification, &question.specification) {
            self.settings.prepare(&mut side.compiled, process, question)?;
        }
        self.compiled = 2;
        if self.peers.count() > 1 {
            let sides = [Some(&self.implementation), self.specification.as_ref()];
            self.peers.agree(
                &sides.map(|side| side.map_or(0, |side| side.compiled.network().digest())),
            )?;
        }
        if question.property == Property::HasTrace && trace.is_empty() {
            return Ok(Answer::Evident);
        }
        let may_hide = !self.implementation.compiled.is_too_large_to_open();
        self.search((question.property, question.model), &trace, may_hide)
    }

    fn search(
        &mut self,
        (property, model): (Property, Model),
        trace: &[Label],
        may_hide: bool,
    ) -> Result<Answer, Undecided> {
        let until = if model.sees_divergence() { Until::Divergence } else { Until::TheEnd };
        let mut formula = match &self.question.formula {
            Some(posed) => Some(Scope::new(posed, &mut self.implementation.compiled)?),
            None => None,
        };
        let against = match (property, model) {
            _ if let Some(formula) = &mut formula => {
                let monitor = formula.monitor(&mut self.implementation.compiled)?;
                monitor.map_or(Against::Formula, Against::Monitor)
            }
            (Property::Refinement, _) => Against::Specification(match model {
                Model::Traces => Demands::Nothing,
                Model::Failures | Model::FailuresDivergences => Demands::Failures(until),
                Model::Revivals | Model::RevivalsDivergences => Demands::Revivals(until),
                _ => Demands::RefusalTesting(until),
            }),
            (Property::Deterministic, _) => Against::Specification(Demands::EveryEvent),
            (Property::DeadlockFree, _) => {
                Against::Monitor(Monitor::deadlock_free(self.settings.allows_termination))
            }
            (Property::HasTrace, _) => {
                Against::Monitor(Monitor::along(trace, model != Model::Traces))
            }
            (Property::DivergenceFree | Property::Truth | Property::Temporal, _) => {
                Against::Monitor(Monitor::any_trace())
            }
        };
        let mut checks = Checks {
            refusals: model != Model::Traces && property != Property::DivergenceFree,
            divergence: model.sees_divergence(),
            seeks_goal: property == Property::HasTrace,
        };
        let mut preserve = self.question.preserve();
        if formula.is_some() {
            (checks.refusals, checks.divergence) = (false, false);
            if let Against::Monitor(monitor) = &against {
                checks.refusals = monitor.sees_refusals();
                if monitor.follows_traces() {
                    preserve = if checks.refusals { Preserve::Failures } else { Preserve::Traces };
                }
            }
        }
        let mut seeker = self.seeker(property)?;
        if matches!(against, Against::Formula) {
            seeker.give_up("a formula about endless runs may follow one member, as fairness does");
        }
        let Settings { reduces, kept, .. } = self.settings;
        let mut solver = Solver {
            implementation: &mut self.implementation,
            specification: self.specification.as_mut(),
            against,
            checks,
            aim: Aim { preserve, is_automatic: *reduces, shelf: &kept.shelf },
            formula,
            may_hide,
            peers: self.peers,
            work: self.work,
            turns: Turns::default(),
            seeker,
            warnings: Vec::new(),
        };
        let claim = Claim {
            property,
            model,
            settings: self.settings,
            question: self.question,
            goal: trace,
        };
        let found = match property {
            Property::Temporal => claim.settle_formula(&mut solver),
            _ => claim.settle(&mut solver),
        };
        if let (Ok(Finding::Counterexample(first)), more @ 1..) =
            (&found, self.settings.wishes.more_counterexamples)
            && !matches!(solver.against, Against::Formula)
        {
            self.others = claim.others(&first.1, more, &mut solver);
        }
        (self.counts, self.growth) = (solver.turns.counts, solver.turns.growth);
        self.warnings.append(&mut solver.warnings);
        if solver.seeker.named.is_some() {
            self.warnings.append(&mut solver.seeker.objections);
        }
        match found? {
            Finding::Proof(proof) => Ok(Answer::Yes(proof)),
            Finding::Labelled(true) => Ok(Answer::Evident),
            Finding::Labelled(false) => Ok(Answer::No(None)),
            Finding::Witness(found) => Ok(Answer::Shown(found)),
            Finding::Counterexample(found) => Ok(Answer::No(Some(found))),
            Finding::SpecificationError(trace) => Err(self.specification_error(trace)?),
        }
    }

    /// With the sets that the assertion names as symmetric, if it is the assertion that is searched.
    fn seeker(&mut self, property: Property) -> Result<Seeker, Undecided> {
        let is_own = self.settings.reduces && property == self.question.property;
        let compiled = &mut self.implementation.compiled;
        let named = |&set: &ExprId| {
            let members = compiled.processes.machine.spelled_members(set);
            let Program { sources, tree, .. } = compiled.processes.machine.program;
            let members = members.map_err(|error| located(error, compiled))?;
            Ok((sources.text(tree.exprs[set].span).to_owned(), members))
        };
        let sets = self.question.symmetric.as_ref().filter(|_| is_own);
        let sets = sets.map(|sets| sets.iter().map(named).collect::<Result<_, Undecided>>());
        Ok(Seeker::new(sets.transpose()?))
    }

    /// Finds the error that the specification has after `trace`, by searching it along that trace.
    fn specification_error(&mut self, mut trace: Vec<Label>) -> Result<Undecided, Undecided> {
        let side = confirm("the specification", self.specification.take())?;
        let (implementation, counts) =
            (std::mem::replace(&mut self.implementation, side), self.counts);
        // No process performs this, so the search sees all that the trace leads to.
        trace.push(ERROR);
        let error = self.search((Property::HasTrace, Model::Traces), &trace, false).err();
        self.specification = Some(std::mem::replace(&mut self.implementation, implementation));
        self.counts = counts;
        confirm("the specification's error", error)
    }

    /// The figures so far, with no verdict yet.
    fn outcome(&self) -> Outcome {
        let mut groupings = Vec::new();
        self.sides().for_each(|side| side.groupings(&mut groupings));
        let Side { group, symmetry, compiled, .. } = &self.implementation;
        let families =
            group.as_ref().filter(|_| symmetry.is_some()).map(|it| it.describe(compiled));
        Outcome {
            families: families.unwrap_or_default(),
            position: 1,
            assertion: String::new(),
            location: None,
            verdict: Verdict::Unknown,
            reason: None,
            error: None,
            counterexample: None,
            witness: None,
            states: self.counts.states,
            transitions: self.counts.transitions,
            duration: self.work.watch.elapsed(),
            property: self.question.property,
            is_negated: false,
            depth: self.counts.depth,
            error_run: None,
            other_counterexamples: Vec::new(),
            lints: Vec::new(),
            never: None,
            holds_reversed: false,
            groupings,
            generality: None,
            warnings: self.warnings.clone(),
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

    /// Words on the variable that keeps growing, if a growing component is most of the search.
    fn growing_variable(&mut self) -> Option<String> {
        let (work, states) = (self.work, self.counts.states);
        let sides = std::iter::once(&mut self.implementation).chain(&mut self.specification);
        let sized =
            sides.filter_map(|side| Some((side.compiled.largest_growing()?.1 as u64, side)));
        let (_, side) = sized.filter(|it| it.0 >= states / 100).max_by_key(|it| it.0)?;
        let found = work.watch.overlooking_limits(|| {
            work.within(work.thresholds.doubt_work, || side.compiled.growing_variable())
        });
        let (name, values) = found.ok()???;
        let cut = |it: &String| {
            if it.chars().count() > 48 {
                it.chars().take(47).chain(['…']).collect()
            } else {
                it.clone()
            }
        };
        let values = Vec::from_iter(values.iter().map(cut));
        let (last, first) = values.split_last()?;
        Some(format!("; `{name}` keeps taking new values: {}, …, {last}", first.join(", ")))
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
