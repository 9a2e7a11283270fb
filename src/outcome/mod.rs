//! What a check gives back: verdicts, counterexamples and errors. Only data.

mod counterexample;
mod division;
mod error;
mod lint;
mod undecided;

use std::fmt;
use std::time::Duration;

pub(crate) use counterexample::{Allowance, Call, Change, Insight, Names, Stage, Wait};
pub use counterexample::{ComponentState, Counterexample, Fault, Step};
pub(crate) use division::{Divided, OwnMove, Share};
pub(crate) use error::Mend;
pub use error::{Diagnostic, Error, Location};
pub(crate) use lint::{Lint, LintCode};
pub(crate) use undecided::{Stopped, Undecided};

/// A semantic model of CSP.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Model {
    /// What a process can do: `[T=`.
    Traces,
    /// Also what it can refuse in a stable state: `[F=`.
    Failures,
    /// Also where it can run on for ever unseen: `[FD=`.
    FailuresDivergences,
    /// Stable failures, and what it can then do from the very state that refuses: `[V=`.
    Revivals,
    /// The same, with divergence: `[VD=`.
    RevivalsDivergences,
    /// What it can refuse before each event of a trace, and after the last: `[R=`.
    RefusalTesting,
    /// The same, with divergence: `[RD=`.
    RefusalTestingDivergences,
}

impl Model {
    pub(crate) const ALL: [Model; 7] = {
        use Model::*;
        [
            Traces,
            Failures,
            FailuresDivergences,
            Revivals,
            RevivalsDivergences,
            RefusalTesting,
            RefusalTestingDivergences,
        ]
    };

    pub(crate) fn sees_divergence(self) -> bool {
        use Model::*;
        matches!(self, FailuresDivergences | RevivalsDivergences | RefusalTestingDivergences)
    }

    /// Whether it matters which events are performed from stable states.
    pub(crate) fn sees_stable_steps(self) -> bool {
        !matches!(self, Model::Traces | Model::Failures | Model::FailuresDivergences)
    }
}

/// Whether an assertion holds as it is written, so a holding `assert not` passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// It holds.
    Pass,
    /// It does not hold.
    Fail,
    /// A limit or a cancellation came first.
    Unknown,
    /// The script could not be evaluated, or asks for something unsupported.
    Error,
}

/// What kind of claim was checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Property {
    Refinement,
    DeadlockFree,
    DivergenceFree,
    Deterministic,
    HasTrace,
    /// An LTL or a CTL formula.
    Temporal,
    /// FDR2's Boolean assertion.
    Truth,
}

/// A group of components that automatic reduction replaced.
#[derive(Clone, Debug)]
pub(crate) struct Grouping {
    /// What later groups call it.
    pub(crate) name: String,
    pub(crate) members: Vec<String>,
    /// Its states once composed, and once minimised.
    pub(crate) before: usize,
    pub(crate) after: usize,
}

/// The size of a set at which a verdict was reached, and for a pass why that size is enough.
#[derive(Clone, Debug)]
pub(crate) struct Generality {
    pub(crate) set: String,
    pub(crate) size: usize,
    pub(crate) rule: Option<SizeRule>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SizeRule {
    TwoValues,
    /// The size is above what a pair of states can hold and a step can bring, together.
    Threshold {
        held: usize,
        brought: usize,
    },
}

/// The result of a check.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The assertion, in CSPM.
    pub assertion: String,
    /// Where it stands, if it is in a script.
    pub location: Option<Location>,
    /// The answer.
    pub verdict: Verdict,
    /// Why the verdict is [`Verdict::Unknown`] or [`Verdict::Error`].
    pub reason: Option<String>,
    /// The fault behind [`Verdict::Error`], with its place.
    pub error: Option<Diagnostic>,
    /// How the property fails. Under `assert not`, it comes with a pass.
    pub counterexample: Option<Counterexample>,
    /// More counterexamples, if [several](crate::Checker::counterexamples) were asked for.
    pub other_counterexamples: Vec<Counterexample>,
    /// The run that shows a CTL formula to hold, where one run can, as for `EF e(x)`. Its fault is
    /// [`Fault::Temporal`], and names the part of the formula that the run makes true.
    pub witness: Option<Counterexample>,
    /// The pairs of implementation state and specification node that the final search stored.
    pub states: u64,
    /// The transitions that it followed.
    pub transitions: u64,
    /// The time taken, compilation included.
    pub duration: Duration,

    /// Of its assertion in the script, from 1.
    pub(crate) position: usize,
    pub(crate) property: Property,
    pub(crate) is_negated: bool,
    /// The levels that the final search went through, less one.
    pub(crate) depth: u64,
    /// The run that reached an evaluation error.
    pub(crate) error_run: Option<Counterexample>,
    pub(crate) lints: Vec<Lint>,
    /// Where coverage was asked for and found, the prefixes that are never performed, each with its text.
    pub(crate) never: Option<Vec<(String, Location)>>,
    /// Whether it is a refinement that fails, and is known to hold the other way round.
    pub(crate) holds_reversed: bool,
    pub(crate) groupings: Vec<Grouping>,
    /// The symmetry that the search used: what each family is of, and its members.
    pub(crate) families: Vec<(String, Vec<String>)>,
    pub(crate) warnings: Vec<String>,
    /// Under `--for-any`, what it was checked at.
    pub(crate) generality: Option<Generality>,
    /// Whether the two sides of a refinement were seen to have no visible event in common.
    pub(crate) shares_no_event: bool,
}

impl Outcome {
    /// The run that it has to show, if it has one.
    pub(crate) fn run(&self) -> Option<&Counterexample> {
        self.counterexample.as_ref().or(self.witness.as_ref()).or(self.error_run.as_ref())
    }

    pub(crate) fn negate(&mut self) {
        self.is_negated = true;
        // These speak of a pass, which it no longer is.
        self.lints.retain(|lint| lint.code != LintCode::Vacuous);
        self.never = None;
        self.verdict = match self.verdict {
            Verdict::Pass => Verdict::Fail,
            Verdict::Fail => Verdict::Pass,
            undecided => undecided,
        };
    }
}

/// A `print` statement, and its value.
pub(crate) struct Printed {
    pub(crate) expression: String,
    pub(crate) location: Location,
    pub(crate) value: Result<String, Stopped>,
}

impl fmt::Display for Model {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Model::Traces => "T",
            Model::Failures => "F",
            Model::FailuresDivergences => "FD",
            Model::Revivals => "V",
            Model::RevivalsDivergences => "VD",
            Model::RefusalTesting => "R",
            Model::RefusalTestingDivergences => "RD",
        })
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(match self {
            Verdict::Pass => "pass",
            Verdict::Fail => "fail",
            Verdict::Unknown => "unknown",
            Verdict::Error => "error",
        })
    }
}
