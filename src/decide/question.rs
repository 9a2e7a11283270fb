//! What is asked, with the defaults of the language applied.

use std::sync::Arc;

use super::subject::Subject;
use crate::eval::Code;
use crate::outcome::{Diagnostic, Model, Property};
use crate::reduce::Preserve;
use crate::syntax;
use crate::syntax::tree::{Assertion, Claim, ExprId, ModelTag};

pub(crate) struct Question {
    pub(crate) property: Property,
    pub(crate) model: Model,
    pub(crate) implementation: Subject,
    /// For determinism, the process itself.
    pub(crate) specification: Option<Subject>,
    /// The trace of a `:[has trace]`, or the expression of a Boolean assertion.
    pub(crate) argument: Option<ExprId>,
    pub(crate) tau_priority: Option<ExprId>,
}

impl Question {
    pub(crate) fn new(property: Property, model: Model, implementation: &Subject) -> Self {
        let specification = (property == Property::Deterministic).then(|| implementation.clone());
        let implementation = implementation.clone();
        Self { property, model, implementation, specification, argument: None, tau_priority: None }
    }

    /// The question of an assertion, less its `not`, and why it cannot be asked, if it cannot.
    pub(crate) fn of(code: &Arc<Code>, parsed: &Assertion) -> (Self, Option<Diagnostic>) {
        let process = |expr| Subject::within(code, expr);
        let (property, subject, argument) = match parsed.claim {
            Claim::Refines { implementation, .. } => (Property::Refinement, implementation, None),
            Claim::DeadlockFree(process) => (Property::DeadlockFree, process, None),
            Claim::DivergenceFree(process) => (Property::DivergenceFree, process, None),
            Claim::Deterministic(process) => (Property::Deterministic, process, None),
            Claim::HasTrace { process, trace } => (Property::HasTrace, process, Some(trace)),
            Claim::Satisfies { process, .. } => (Property::Temporal, process, None),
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
            Diagnostic::located(&code.program.sources, syntax::Diagnostic::at(parsed.span, problem))
        };
        (question, problem.map(locate))
    }

    /// A model that cannot see the property would pass every process.
    pub(crate) fn blindness(&self) -> Option<String> {
        let (unseen, better) = match (self.property, self.model) {
            (Property::DeadlockFree, Model::Traces) => ("deadlock", "F or FD"),
            (Property::Deterministic, Model::Traces) => ("nondeterminism", "F or FD"),
            (Property::DivergenceFree, Model::Traces | Model::Failures) => ("divergence", "FD"),
            (Property::Temporal, _) => return Some("formulas cannot be checked yet".to_owned()),
            _ => return None,
        };
        Some(format!("the model {} cannot see {unseen}; use {better}", self.model))
    }

    pub(crate) fn preserve(&self) -> Preserve {
        if self.model == Model::Traces { Preserve::Traces } else { Preserve::Failures }
    }
}
