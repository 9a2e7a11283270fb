//! Temporal formulas about any process, with events named as strings.

use super::checker::Checker;
use super::process::Process;
use crate::decide::{Posed, Question};
use crate::outcome::{Error, Model, Outcome, Property};
use crate::search::Alone;
use crate::syntax::formula::Logic;
use crate::syntax::tree::{Collection, Expr, ExprId, Items};
use crate::syntax::{self, Script};
use crate::temporal::Strategy;

impl Checker {
    /// Does every maximal run of `process` satisfy an LTL formula?
    ///
    /// Events and channels are named as in [`Process::hide`], alone or listed in braces. They are
    /// not checked against any script; for that, use [`Script::assertion`](crate::Script::assertion).
    ///
    /// ```
    /// use tracefine::{Checker, Process, Verdict};
    ///
    /// let process = Process::stop().prefix("reply").prefix("ask.1");
    /// let checker = Checker::new();
    /// assert_eq!(checker.ltl(&process, "G ([ask] => F [reply])")?.verdict, Verdict::Pass);
    /// assert_eq!(checker.ltl(&process, "GF [{ask.1, reply}]")?.verdict, Verdict::Fail);
    /// assert_eq!(checker.ctl(&process, "AG EF deadlock")?.verdict, Verdict::Pass);
    /// # Ok::<(), tracefine::Error>(())
    /// ```
    pub fn ltl(&self, process: &Process, formula: &str) -> Result<Outcome, Error> {
        self.satisfies(process, Logic::Ltl, formula)
    }

    /// Does the first state of `process` satisfy a CTL formula? Events are named as for [`Self::ltl`].
    pub fn ctl(&self, process: &Process, formula: &str) -> Result<Outcome, Error> {
        self.satisfies(process, Logic::Ctl, formula)
    }

    fn satisfies(&self, process: &Process, logic: Logic, text: &str) -> Result<Outcome, Error> {
        let mut script =
            syntax::parse_text("", "").map_err(|it| Error::located(&it.sources, it.diagnostics))?;
        let formula = script.parse_formula(text, logic);
        let formula = formula.map_err(|error| Error::located(&script.sources, [error]))?;
        let names = formula.topics.values().iter().map(|&topic| names(&script, topic));
        let names = names
            .collect::<Result<_, _>>()
            .map_err(|error| Error::located(&script.sources, [error]))?;
        let mut question = Question::new(Property::Temporal, Model::Traces, &process.subject);
        question.formula = Some(Posed { names: Some(names), strategy: Strategy::new(formula) });
        let logic = if logic == Logic::Ltl { "LTL" } else { "CTL" };
        let assertion = format!("{} |= {logic}: \"{text}\"", process.name());
        Ok(Outcome { assertion, ..self.settings.decide(&question, None, &Alone, |_, _| ()) })
    }
}

fn names(script: &Script, topic: ExprId) -> Result<Vec<String>, syntax::Diagnostic> {
    let name = |&expr: &ExprId| {
        let node = &script.tree.exprs[expr];
        match node.kind {
            Expr::Name(_) | Expr::Dot(_) | Expr::Apply(..) => {
                Ok(script.sources.text(node.span).to_owned())
            }
            _ => {
                Err(syntax::Diagnostic::at(node.span, "expected the name of an event or a channel"))
            }
        }
    };
    match &script.tree.exprs[topic].kind {
        Expr::Collection(
            Collection::Set | Collection::Productions,
            Items::Listed(items),
            statements,
        ) if statements.is_empty() => items.iter().map(name).collect(),
        _ => Ok(vec![name(&topic)?]),
    }
}
