//! Loading a script: parsing it, setting its constants and checking its types.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::process::Process;
use crate::decide::{Question, Source};
use crate::eval::Code;
use crate::outcome::{Diagnostic, Error, Lint, Location, Outcome};
use crate::syntax::tree::ExprId;
use crate::syntax::{self, Rejection};
use crate::types::program::Program;
use crate::types::{self, Expected};

/// A script that has been parsed, and no more.
#[derive(Clone)]
pub(crate) struct Draft {
    pub(super) parsed: syntax::Script,
    pub(super) overrides: Vec<(String, ExprId)>,
}

impl Draft {
    pub(crate) fn from_file(path: &Path) -> Result<Self, Error> {
        Self::new(syntax::parse_file(path))
    }

    /// Its includes are found from the current folder.
    pub(crate) fn from_standard_input() -> Result<Self, Error> {
        let text = syntax::read_standard_input().map_err(Rejection::from);
        Self::new(text.and_then(|text| syntax::parse_text("<stdin>", &text)))
    }

    fn new(parsed: Result<syntax::Script, Rejection>) -> Result<Self, Error> {
        let parsed =
            parsed.map_err(|rejected| Error::located(&rejected.sources, rejected.diagnostics))?;
        Ok(Self { parsed, overrides: Vec::new() })
    }

    pub(crate) fn defines(&self, constant: &str) -> bool {
        types::defines_constant(&self.parsed, constant)
    }

    /// The error for a constant that none of these scripts defines.
    pub(crate) fn no_such_constant<'a>(
        drafts: impl IntoIterator<Item = &'a Draft>,
        name: &str,
    ) -> Error {
        let known: Vec<_> =
            drafts.into_iter().flat_map(|draft| types::constants(&draft.parsed)).collect();
        let help = types::nearest(name, known).map(|near| format!("did you mean `{near}`?"));
        Diagnostic {
            help,
            ..Diagnostic::new(format!("there is no top-level constant `{name}` to set"))
        }
        .into()
    }

    /// Replaces the value of a constant that the script [defines](Self::defines).
    pub(crate) fn set(&mut self, name: &str, value: &str) -> Result<(), Error> {
        let value = self.parse(&format!("<value of {name}>"), value)?;
        self.overrides.push((name.to_owned(), value));
        Ok(())
    }

    pub(super) fn parse(&mut self, name: &str, text: &str) -> Result<ExprId, Error> {
        self.parsed
            .parse_expression(name, text)
            .map_err(|error| Error::located(&self.parsed.sources, [error]))
    }

    fn check(&self, queries: &[(ExprId, Expected)]) -> Result<Arc<Code>, Error> {
        Ok(Arc::new(Code::new(self.typecheck(queries)?)))
    }

    /// Checks its names and types, and prepares nothing for running it.
    pub(crate) fn typecheck(&self, queries: &[(ExprId, Expected)]) -> Result<Program, Error> {
        let program = types::check(&self.parsed, &self.overrides, queries);
        program.map_err(|errors| Error::located(&self.parsed.sources, errors))
    }

    pub(crate) fn finish(self) -> Result<Script, Error> {
        Ok(Script { code: self.check(&[])?, draft: Arc::new(self) })
    }

    /// The script checked with one more expression, and that expression.
    pub(super) fn query(
        mut self,
        text: &str,
        expected: Expected,
    ) -> Result<(Arc<Code>, ExprId), Error> {
        let query = self.parse("<expression>", text)?;
        let code = self.check(&[(query, expected)])?;
        let query = code.program.queries.first().copied().unwrap_or_default();
        Ok((code, query))
    }

    pub(crate) fn into_process(self, expression: &str) -> Result<Process, Error> {
        let (code, expr) = self.query(expression, Expected::Process)?;
        Ok(Process::new(expression, Source::Script(code, expr)))
    }
}

/// A CSPM script that is loaded and well typed. Nothing in it has been evaluated.
///
/// Clones are cheap, and may go to other threads.
///
/// ```
/// use tracefine::{Checker, Script, Verdict};
///
/// let script = Script::from_text("count.csp", "
///     Limit = 3
///     channel up
///     Count(n) = n < Limit & up -> Count(n + 1)
///     assert up -> up -> up -> STOP [T= Count(0)
/// ")?;
/// let verdict = |script: &Script| Checker::new().check(&script.assertions()[0]).verdict;
///
/// assert_eq!(verdict(&script), Verdict::Pass);
/// assert_eq!(verdict(&script.with_constant("Limit", "4")?), Verdict::Fail);
/// # Ok::<(), tracefine::Error>(())
/// ```
#[derive(Clone)]
pub struct Script {
    pub(super) draft: Arc<Draft>,
    pub(super) code: Arc<Code>,
}

impl Script {
    /// Loads a file and all that it includes.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        Draft::from_file(path.as_ref())?.finish()
    }

    /// Loads `text`, which messages will call `name`. Includes are found from the current folder.
    pub fn from_text(name: &str, text: &str) -> Result<Self, Error> {
        Draft::new(syntax::parse_text(name, text))?.finish()
    }

    pub(crate) fn from_parsed(parsed: syntax::Script) -> Result<Self, Error> {
        Draft::new(Ok(parsed))?.finish()
    }

    /// The same script, with the CSPM expression `value` for one of its top-level constants.
    pub fn with_constant(&self, name: &str, value: &str) -> Result<Self, Error> {
        if !self.draft.defines(name) {
            return Err(Draft::no_such_constant([&*self.draft], name));
        }
        let mut draft = Draft::clone(&self.draft);
        draft.set(name, value)?;
        draft.finish()
    }

    pub(crate) fn has_set(&self, set: &str) -> bool {
        types::defines_set(&self.draft.parsed, set)
    }

    /// Its assertions, in order, with those of included files in their places.
    pub fn assertions(&self) -> Vec<Assertion> {
        let assertion = |index| Assertion { code: self.code.clone(), index };
        (0..self.code.program.assertions.len()).map(assertion).collect()
    }

    /// One more assertion in this script's scope. `text` is what would follow the word `assert`.
    ///
    /// ```
    /// use tracefine::{Checker, Script, Verdict};
    ///
    /// let script = Script::from_text("poll.csp", "channel ask, poll, reply
    ///     Server = ask -> Busy
    ///     Busy = poll -> Busy [] reply -> Server")?;
    /// let check = |text| Ok::<_, tracefine::Error>(Checker::new().check(&script.assertion(text)?));
    ///
    /// let unfair = check(r#"Server |= LTL: "G ([ask] => F [reply])""#)?;
    /// assert_eq!(unfair.counterexample.unwrap().repeats(), Some(vec!["poll"]));
    /// let fair = check(r#"Server |= LTL: "WF(reply) => G ([ask] => F [reply])""#)?;
    /// assert_eq!(fair.verdict, Verdict::Pass);
    /// # Ok::<(), tracefine::Error>(())
    /// ```
    pub fn assertion(&self, text: &str) -> Result<Assertion, Error> {
        let mut draft = Draft::clone(&self.draft);
        let parsed = draft.parsed.parse_assertion("<assertion>", text);
        parsed.map_err(|error| Error::located(&draft.parsed.sources, [error]))?;
        let code = draft.check(&[])?;
        Ok(Assertion { index: code.program.assertions.len().saturating_sub(1), code })
    }

    /// What its text gives reason to doubt, in source order.
    pub(crate) fn lints(&self) -> Vec<Lint> {
        Lint::all_in(&self.code.program)
    }

    /// The process that a CSPM expression denotes in this script, such as `Buffer(2)`.
    pub fn process(&self, expression: &str) -> Result<Process, Error> {
        Draft::clone(&self.draft).into_process(expression)
    }
}

/// One `assert` of a [`Script`].
#[derive(Clone)]
pub struct Assertion {
    pub(super) code: Arc<Code>,
    index: usize,
}

impl Assertion {
    pub(super) fn parsed(&self) -> &syntax::tree::Assertion {
        &self.code.program.assertions[self.index]
    }

    /// Its question, less its `not`, and why that cannot be asked, if it cannot.
    pub(super) fn question(&self) -> (Question, Option<Diagnostic>) {
        Question::of(&self.code, self.parsed())
    }

    /// Makes the outcome of its question its own.
    pub(super) fn label(&self, mut outcome: Outcome) -> Outcome {
        outcome.position = self.position();
        (outcome.assertion, outcome.location) = (self.text().to_owned(), Some(self.location()));
        if self.parsed().negated {
            outcome.negate();
        }
        outcome
    }

    /// In its script, from 1.
    pub(crate) fn position(&self) -> usize {
        self.index + 1
    }

    /// What follows the word `assert`, on one line.
    pub fn text(&self) -> &str {
        &self.parsed().text
    }

    /// Where it stands.
    pub fn location(&self) -> Location {
        Location::new(&self.code.program.sources, self.parsed().span)
    }
}

impl fmt::Debug for Script {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Script").field("assertions", &self.assertions()).finish_non_exhaustive()
    }
}

impl fmt::Debug for Assertion {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_tuple("Assertion").field(&self.text()).finish()
    }
}
