//! Refinements for every non-empty set in the place of one that a script defines.

use std::sync::Arc;

use super::checker::Checker;
use super::process::Process;
use super::script::{Assertion, Draft, Script};
use crate::decide::{Naming, Question, Subject};
use crate::eval::Code;
use crate::outcome::{Diagnostic, Error, Model, Outcome, Property};
use crate::syntax::decl::DeclKind;
use crate::syntax::tree::{Claim, ExprId, ModelTag};
use crate::types;

const ONLY_TRACES: &str = "--for-any covers only refinements `[T=`, without `not` or priority";

/// A process as an expression in a script that has yet to be checked.
pub(crate) struct Generic {
    draft: Arc<Draft>,
    expr: ExprId,
}

impl Generic {
    pub(crate) fn new(mut draft: Draft, expression: &str) -> Result<Self, Error> {
        Ok(Self { expr: draft.parse("<expression>", expression)?, draft: Arc::new(draft) })
    }

    pub(crate) fn has_set(&self, set: &str) -> bool {
        types::defines_set(&self.draft.parsed, set)
    }

    fn at(&self, set: &str, size: usize, naming: Naming) -> Result<Subject, Box<Diagnostic>> {
        let name = |value: usize| {
            if naming == Naming::Plain { value.to_string() } else { format!("#{value}") }
        };
        let (Draft { parsed, overrides }, values) =
            (&*self.draft, Vec::from_iter((0..size).map(name)));
        let program = types::check_opaque(parsed, overrides, self.expr, (set, &values)).map_err(
            |errors| {
                let first =
                    errors.into_iter().next().map(|it| Diagnostic::located(&parsed.sources, it));
                Box::new(first.unwrap_or_else(|| Diagnostic::new("it is too large")))
            },
        )?;
        let query = program.queries.first().copied().unwrap_or_default();
        Ok(Subject::within(&Arc::new(Code::new(program)), query))
    }
}

impl Checker {
    /// The implementation comes first. A side that is a graph has no script.
    pub(crate) fn refines_for_any(
        &self,
        [implementation, specification]: &[Process; 2],
        scripts: &[Option<Generic>; 2],
        model: Model,
        set: &str,
    ) -> Outcome {
        let mut asked = Question::new(Property::Refinement, model, &implementation.subject);
        asked.specification = Some(specification.subject.clone());
        let sides = match scripts {
            _ if model != Model::Traces => Err(ONLY_TRACES.to_owned()),
            [Some(own), Some(other)] if own.has_set(set) && other.has_set(set) => Ok([own, other]),
            _ => Err(format!("--for-any needs both sides to be in scripts that define `{set}`")),
        };
        self.for_any(&asked, sides, set)
    }

    pub(crate) fn check_for_any(
        &self,
        script: &Script,
        assertion: &Assertion,
        set: &str,
    ) -> Outcome {
        let written = script.draft.parsed.declarations.iter().find_map(|decl| match &decl.kind {
            DeclKind::Assert(written) if written.span == assertion.parsed().span => Some(written),
            _ => None,
        });
        let covered = written.filter(|it| {
            it.model == Some(ModelTag::Traces) && !it.negated && it.tau_priority.is_none()
        });
        let sides = match covered.map(|it| &it.claim) {
            Some(&Claim::Refines { implementation, specification }) => {
                Ok([implementation, specification]
                    .map(|expr| Generic { draft: script.draft.clone(), expr }))
            }
            _ => Err(format!("{}: {ONLY_TRACES}", assertion.location())),
        };
        let sides = sides.as_ref().map(<[_; 2]>::each_ref).map_err(String::clone);
        assertion.label(self.for_any(&assertion.question().0, sides, set))
    }

    fn for_any(
        &self,
        asked: &Question,
        sides: Result<[&Generic; 2], String>,
        set: &str,
    ) -> Outcome {
        let [own, other] = match sides {
            Ok(sides) => sides,
            Err(why) => return self.settings.decide_for_any(asked, set, Err(why)),
        };
        let family = |size, naming| {
            let mut question =
                Question::new(Property::Refinement, Model::Traces, &own.at(set, size, naming)?);
            question.specification = Some(other.at(set, size, naming)?);
            Ok(question)
        };
        self.settings.decide_for_any(asked, set, Ok(&family))
    }
}
