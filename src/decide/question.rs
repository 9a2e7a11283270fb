//! What is asked, with the defaults of the language applied.

use std::sync::Arc;

use super::subject::Subject;
use crate::eval::Code;
use crate::outcome::{Diagnostic, Model, Property};
use crate::reduce::Preserve;
use crate::syntax;
use crate::syntax::tree::{Assertion, Claim, ExprId, ModelTag};
use crate::temporal::Strategy;

pub(crate) struct Question {
    pub(crate) property: Property,
    pub(crate) model: Model,
    pub(crate) implementation: Subject,
    /// For determinism, the process itself.
    pub(crate) specification: Option<Subject>,
    /// The trace of a `:[has trace]`, or the expression of a Boolean assertion.
    pub(crate) argument: Option<ExprId>,
    pub(crate) tau_priority: Option<ExprId>,
    /// The sets of `:[symmetry reduce]`.
    pub(crate) symmetric: Option<Vec<ExprId>>,
    pub(crate) formula: Option<Posed>,
}

/// A formula, and what its topics mean.
pub(crate) struct Posed {
    pub(crate) strategy: Strategy,
    /// For each topic, the names of its events and channels. Without these, a topic is an
    /// expression in the process's script.
    pub(crate) names: Option<Vec<Vec<String>>>,
}

impl Question {
    pub(crate) fn new(property: Property, model: Model, implementation: &Subject) -> Self {
        let specification = (property == Property::Deterministic).then(|| implementation.clone());
        let implementation = implementation.clone();
        // The finer models see no more of one process's deadlocks, divergences or determinism.
        let model = match model {
            _ if property == Property::Refinement || !model.sees_stable_steps() => model,
            _ if model.sees_divergence() => Model::FailuresDivergences,
            _ => Model::Failures,
        };
        let (argument, tau_priority, symmetric, formula) = (None, None, None, None);
        Self {
            property,
            model,
            implementation,
            specification,
            argument,
            tau_priority,
            symmetric,
            formula,
        }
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
            ModelTag::Traces => Model::Traces,
            ModelTag::Failures => Model::Failures,
            ModelTag::FailuresDivergences => Model::FailuresDivergences,
            ModelTag::Revivals => Model::Revivals,
            ModelTag::RevivalsDivergences => Model::RevivalsDivergences,
            ModelTag::RefusalTesting => Model::RefusalTesting,
            ModelTag::RefusalTestingDivergences => Model::RefusalTestingDivergences,
        };
        let mut question = Self::new(property, model, &process(subject));
        (question.argument, question.tau_priority) = (argument, parsed.tau_priority);
        question.symmetric.clone_from(&parsed.symmetric);
        if let Claim::Refines { specification, .. } = parsed.claim {
            question.specification = Some(process(specification));
        }
        if let Claim::Satisfies { formula, .. } = &parsed.claim {
            question.formula =
                Some(Posed { strategy: Strategy::new((**formula).clone()), names: None });
        }
        let problem = question.blindness();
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
            _ => return None,
        };
        Some(format!("the model {} cannot see {unseen}; use {better}", self.model))
    }

    pub(crate) fn preserve(&self) -> Preserve {
        match self.model {
            _ if let Some(formula) = &self.formula => formula.strategy.preserve,
            Model::Traces => Preserve::Traces,
            Model::Failures | Model::FailuresDivergences => Preserve::Failures,
            _ => Preserve::Branching,
        }
    }
}
