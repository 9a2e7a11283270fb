//! What is asked, with the defaults of the language applied.

use super::error::Diagnostic;
use super::outcome::{Model, Property};
use super::process::Process;
use super::script::Assertion;
use crate::reduce::Preserve;
use crate::syntax;
use crate::syntax::tree::{Claim, ExprId, ModelTag};

pub(super) struct Question {
    pub(super) property: Property,
    pub(super) model: Model,
    pub(super) implementation: Process,
    /// For determinism, the process itself.
    pub(super) specification: Option<Process>,
    /// The trace of a `:[has trace]`, or the expression of a Boolean assertion.
    pub(super) argument: Option<ExprId>,
    pub(super) tau_priority: Option<ExprId>,
}

impl Question {
    pub(super) fn new(property: Property, model: Model, implementation: &Process) -> Self {
        let specification = (property == Property::Deterministic).then(|| implementation.clone());
        let implementation = implementation.clone();
        Self { property, model, implementation, specification, argument: None, tau_priority: None }
    }

    /// The question of an assertion, less its `not`, and why it cannot be asked, if it cannot.
    pub(super) fn of(assertion: &Assertion) -> (Self, Option<Diagnostic>) {
        let (parsed, process) = (assertion.parsed(), |expr| Process::within(&assertion.code, expr));
        let (property, subject, argument) = match parsed.claim {
            Claim::Refines { implementation, .. } => (Property::Refinement, implementation, None),
            Claim::DeadlockFree(process) => (Property::DeadlockFree, process, None),
            Claim::DivergenceFree(process) => (Property::DivergenceFree, process, None),
            Claim::Deterministic(process) => (Property::Deterministic, process, None),
            Claim::HasTrace { process, trace } => (Property::HasTrace, process, Some(trace)),
            Claim::Holds(truth) => (Property::Truth, truth, Some(truth)),
        };
        let model = match parsed.model.unwrap_or(ModelTag::FailuresDivergences) {
            ModelTag::Traces => Ok(Model::Traces),
            ModelTag::Failures => Ok(Model::Failures),
            ModelTag::FailuresDivergences => Ok(Model::FailuresDivergences),
            ModelTag::Revivals | ModelTag::RevivalsDivergences => Err("revivals"),
            ModelTag::RefusalTesting | ModelTag::RefusalTestingDivergences => {
                Err("refusal-testing")
            }
        };
        let mut question = Self::new(property, model.unwrap_or(Model::Traces), &process(subject));
        (question.argument, question.tau_priority) = (argument, parsed.tau_priority);
        if let Claim::Refines { specification, .. } = parsed.claim {
            question.specification = Some(process(specification));
        }
        let problem = match model {
            Err(model) => Some(format!("the {model} model is not supported; use T, F or FD")),
            Ok(_) => question.blindness(),
        };
        let locate = |problem| {
            Diagnostic::located(
                &assertion.code.program.sources,
                syntax::Diagnostic::at(parsed.span, problem),
            )
        };
        (question, problem.map(locate))
    }

    /// A model that cannot see the property would pass every process.
    pub(super) fn blindness(&self) -> Option<String> {
        let (unseen, better) = match (self.property, self.model) {
            (Property::DeadlockFree, Model::Traces) => ("deadlock", "F or FD"),
            (Property::Deterministic, Model::Traces) => ("nondeterminism", "F or FD"),
            (Property::DivergenceFree, Model::Traces | Model::Failures) => ("divergence", "FD"),
            _ => return None,
        };
        Some(format!("the model {} cannot see {unseen}; use {better}", self.model))
    }

    pub(super) fn preserve(&self) -> Preserve {
        if self.model == Model::Traces { Preserve::Traces } else { Preserve::Failures }
    }
}
