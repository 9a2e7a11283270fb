//! A check whose counterexample is also told operand by operand.

use super::checker::Checker;
use super::script::Assertion;
use crate::explain::divide;
use crate::outcome::Divided;
use crate::search::Alone;

impl Checker {
    /// Unless `is_deep`, only the whole process gets a share.
    pub(crate) fn check_and_divide(&self, assertion: &Assertion, is_deep: bool) -> Divided {
        let mut whole = None;
        let outcome = self.check_then(assertion, &Alone, |walk| whole = divide(walk, is_deep).ok());
        // A run that is only outlined has no moves to walk.
        let steps = outcome.counterexample.as_ref().map(|found| found.steps.len());
        whole.take_if(|whole| Some(whole.moves.len()) != steps);
        let specification = assertion.question().0.specification.map(|subject| subject.name);
        Divided { outcome, specification, whole }
    }
}
