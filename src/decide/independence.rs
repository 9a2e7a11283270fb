//! A trace refinement for every non-empty set in the place of one (Wolper, 1986; Lazić, 1999).
//! docs/any-type.md has the argument.

use std::sync::Arc;

use super::profile::{self, Profile};
use super::question::Question;
use super::reason::reason;
use super::settings::Settings;
use super::subject::{Source, Subject};
use crate::eval::Usage;
use crate::limits::Work;
use crate::outcome::{Diagnostic, Generality, Location, Outcome, SizeRule, Undecided, Verdict};
use crate::search::Alone;
use crate::syntax::Span;

/// No more values than this are tried for one component to hold, nor used for the whole check.
const MOST_HELD: usize = 8;
const MOST_VALUES: usize = 64;

/// How the values are spelled.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Naming {
    /// As nothing in any script is, so that no other field can match one.
    Unique,
    /// 0, 1 and so on, for a reader.
    Plain,
}

/// The question at each size, or the type error that shows it to have none.
pub(crate) type Family<'a> = dyn Fn(usize, Naming) -> Result<Question, Box<Diagnostic>> + 'a;

/// What ends the argument before its conclusion.
enum Stop {
    /// A check at some size did not pass.
    Outcome(Box<Outcome>),
    Unknown(String),
}

struct Argument<'a> {
    settings: &'a Settings,
    set: &'a str,
    family: &'a Family<'a>,
    /// For the limits of all its checks together.
    work: Work,
}

impl Settings {
    /// `asked` is the question as the script has it. `family` is none where the assertion is of a
    /// kind that the argument does not cover.
    pub(crate) fn decide_for_any(
        &self,
        asked: &Question,
        set: &str,
        family: Result<&Family, String>,
    ) -> Outcome {
        let mut interpreted = Settings { kept: Arc::default(), ..self.clone() };
        interpreted.limits.thresholds.runs_compiled = false;
        let work = Work::new(interpreted.limits);
        let start = std::time::Instant::now();
        let ending = family
            .map_err(Stop::Unknown)
            .and_then(|family| Argument { settings: self, set, family, work }.make());
        let outcome = match ending {
            Ok(outcome) => outcome,
            Err(Stop::Outcome(outcome)) => *outcome,
            Err(Stop::Unknown(why)) => {
                let nothing =
                    self.decide(asked, Some(Diagnostic::new(String::new())), &Alone, |_, _| ());
                Outcome { verdict: Verdict::Unknown, reason: Some(why), error: None, ..nothing }
            }
        };
        Outcome { duration: start.elapsed(), ..outcome }
    }
}

impl Argument<'_> {
    fn make(&self) -> Result<Outcome, Stop> {
        let question = self.question(2)?;
        let (outcome, usage) = self.check(2, true)?;
        self.allow(&usage, &question.implementation)?;
        if usage.equality.is_none() && self.is_specification_oblivious()? {
            return Ok(self.conclude(outcome, 2, Some(SizeRule::TwoValues)));
        }
        // Most failures need few values, and are then found sooner and told better.
        self.check(3, false)?;
        let own = self.saturate(false)?;
        let other = self.saturate(true)?;
        let (held, brought) =
            (own.held[0] + other.held[0], own.usage.brought.max(other.usage.brought));
        let size = (held + brought + 1).max(3);
        if size > MOST_VALUES {
            return Err(Stop::Unknown(format!(
                "a pair of states can hold {held} values of `{}`, which is too many",
                self.set
            )));
        }
        // A specification that compares values may allow less where there are fewer.
        for smaller in
            (1..size).filter(|it| !(2..=3).contains(it) && other.usage.equality.is_some())
        {
            self.check(smaller, false)?;
        }
        let (outcome, _) = self.check(size, false)?;
        Ok(self.conclude(outcome, size, Some(SizeRule::Threshold { held, brought })))
    }

    fn conclude(&self, outcome: Outcome, size: usize, rule: Option<SizeRule>) -> Outcome {
        Outcome { generality: Some(Generality { set: self.set.to_owned(), size, rule }), ..outcome }
    }

    fn question(&self, size: usize) -> Result<Question, Stop> {
        (self.family)(size, Naming::Unique).map_err(|error| {
            let what = format!("treats `{}` as a particular type ({})", self.set, error.message);
            self.in_the_way(error.location, &what)
        })
    }

    fn in_the_way(&self, place: Option<Location>, what: &str) -> Stop {
        let set = self.set;
        Stop::Unknown(match place {
            Some(at) => format!(
                "{at}: no one size of `{set}` decides, as this line {what}: {}",
                at.text.trim()
            ),
            None => format!("no one size of `{set}` decides, as the script {what}"),
        })
    }

    fn at(&self, process: &Subject, place: Span, what: &str) -> Stop {
        let Source::Script(code, _) = &process.source else { return self.in_the_way(None, what) };
        self.in_the_way(Some(Location::new(&code.program.sources, place)), what)
    }

    fn allow(&self, usage: &Usage, process: &Subject) -> Result<(), Stop> {
        usage.obstacle.map_or(Ok(()), |(place, what)| Err(self.at(process, place, what)))
    }

    /// Stops unless the refinement holds at this size. What `is_watched` is interpreted.
    fn check(&self, size: usize, is_watched: bool) -> Result<(Outcome, Usage), Stop> {
        let decide = |question: &Question| {
            let mut settings = Settings { kept: Arc::default(), ..self.settings.clone() };
            settings.limits.thresholds.runs_compiled &= !is_watched;
            settings.wishes.coverage = false;
            settings.limits.spent = self.work.watch.elapsed();
            settings.decide_and_tell(question, None, &Alone, |_, _| ())
        };
        let (mut outcome, usage) = decide(&self.question(size)?);
        if outcome.verdict == Verdict::Pass {
            return Ok((outcome, usage));
        }
        if outcome.verdict != Verdict::Unknown
            && let Ok(question) = (self.family)(size, Naming::Plain)
        {
            outcome = Some(decide(&question).0)
                .filter(|it| it.verdict == outcome.verdict)
                .unwrap_or(outcome);
        }
        Err(Stop::Outcome(self.conclude(outcome, size, None).into()))
    }

    fn profile(
        &self,
        is_specification: bool,
        size: usize,
        needs_room: bool,
    ) -> Result<(Profile, Subject), Stop> {
        let (question, work) = (self.question(size)?, &self.work);
        let process = question
            .specification
            .as_ref()
            .filter(|_| is_specification)
            .unwrap_or(&question.implementation);
        let profile = match is_specification {
            true => {
                profile::specification(process, size, needs_room, work).map_err(Undecided::from)
            }
            false => profile::implementation(self.settings, &question, size, work),
        };
        let profile = profile.map_err(|stopped| match stopped {
            Undecided::Halt(halt) => {
                let doing =
                    format!("while finding what `{}` does with `{}`", process.name, self.set);
                Stop::Unknown(reason(halt, work, &Alone, Some(doing)))
            }
            Undecided::Error(error, _) => Stop::Unknown(error.message),
        })?;
        self.allow(&profile.usage, process)?;
        Ok((profile, process.clone()))
    }

    /// It takes one more value than an event has places to show a pattern that is not the only one.
    fn is_specification_oblivious(&self) -> Result<bool, Stop> {
        let mut size = 2;
        loop {
            let (Profile { usage, is_oblivious, .. }, _) = self.profile(true, size, false)?;
            let compares = usage.equality.or(usage.synchronisation).is_some();
            if compares || usage.brought < size || usage.brought >= MOST_HELD {
                return Ok(is_oblivious && !compares && usage.brought < size);
            }
            size = usage.brought + 1;
        }
    }

    /// Profiles a side at a size where it can do all that it can at any.
    fn saturate(&self, is_specification: bool) -> Result<Profile, Stop> {
        let mut size = 3;
        loop {
            let (profile, process) = self.profile(is_specification, size, true)?;
            if let Some(place) = profile.usage.selection {
                let what = "picks values without an input, while values are compared or the trace leaves the specification's state open";
                return Err(self.at(&process, place, what));
            } else if profile.has_room(size) {
                return Ok(profile);
            }
            size = profile.held[1] + profile.usage.brought + 1;
            if profile.held[1] > MOST_HELD || size > MOST_VALUES {
                let what =
                    format!("lets `{}` hold more than {MOST_HELD} values at once", process.name);
                let first = profile.usage.equality.or(match &process.source {
                    Source::Script(code, expr) => Some(code.program.tree.exprs[*expr].span),
                    _ => None,
                });
                return Err(first.map_or_else(
                    || self.in_the_way(None, &what),
                    |place| self.at(&process, place, &what),
                ));
            }
        }
    }
}
