//! CSP's operators, on processes from anywhere.

use super::process::Process;
use crate::decide::{Combinator, Source, Subject};
use crate::eval::Respelling;

fn strings(names: impl IntoIterator<Item: AsRef<str>>) -> Vec<String> {
    names.into_iter().map(|name| name.as_ref().to_owned()).collect()
}

/// # Composition
///
/// The operands may come from different scripts, from graphs or from state machines. The result is
/// checked as the same operators in CSPM would be, and as fast.
///
/// Events are named by their spelling. A channel's name stands for all its events, and so does a
/// name with some of the fields: `"c"` and `"c.1"` both cover `c.1.true`. In a graph, `"c"` also
/// covers `c(1)` and `c !1`. A name that covers no event does nothing.
///
/// ```
/// use tracefine::{Checker, Model, Script, Verdict};
///
/// let script = Script::from_text("cell.csp", "
///     channel in, out : {0, 1}
///     Cell = in?x -> out!x -> Cell
///     Queue(s) = #s < 2 & in?x -> Queue(s ^ <x>) [] #s > 0 & out!head(s) -> Queue(tail(s))
/// ")?;
/// let cell = script.process("Cell")?;
/// let chain = cell.rename([("out", "mid")]).parallel(&cell.rename([("in", "mid")]), ["mid"]).hide(["mid"]);
///
/// let outcome = Checker::new().refines(&chain, &script.process("Queue(<>)")?, Model::FailuresDivergences);
/// assert_eq!(outcome.verdict, Verdict::Pass);
/// # Ok::<(), tracefine::Error>(())
/// ```
impl Process {
    /// `STOP`, which does nothing.
    pub fn stop() -> Self {
        Self::composed("STOP".to_owned(), Combinator::Stop, [])
    }

    /// `SKIP`, which terminates.
    pub fn skip() -> Self {
        Self::composed("SKIP".to_owned(), Combinator::Skip, [])
    }

    /// `event -> self`.
    #[must_use]
    pub fn prefix(&self, event: impl AsRef<str>) -> Self {
        let event = event.as_ref().to_owned();
        Self::composed(format!("{event} -> {}", self.operand()), Combinator::Prefix(event), [self])
    }

    /// `self \ events`: they still happen, but unseen.
    #[must_use]
    pub fn hide(&self, events: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let events = strings(events);
        let name = format!("{} \\ {{| {} |}}", self.operand(), events.join(", "));
        Self::composed(name, Combinator::Hide(events), [self])
    }

    /// `self [[from <- to, …]]`. A channel's events keep their fields. An event that several pairs
    /// cover becomes a choice between their images.
    #[must_use]
    pub fn rename(
        &self,
        pairs: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
    ) -> Self {
        let pairs =
            pairs.into_iter().map(|(from, to)| (from.as_ref().to_owned(), to.as_ref().to_owned()));
        let pairs = Vec::from_iter(pairs);
        let written = Vec::from_iter(pairs.iter().map(|(from, to)| format!("{from} <- {to}")));
        let name = format!("{} [[{}]]", self.operand(), written.join(", "));
        Self::composed(name, Combinator::Rename(Respelling::new(pairs)), [self])
    }

    /// `self [| events |] other`: they perform these events together, and all others alone.
    #[must_use]
    pub fn parallel(&self, other: &Process, events: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let events = strings(events);
        self.binary(
            &format!("[| {{| {} |}} |]", events.join(", ")),
            Combinator::Parallel(events),
            other,
        )
    }

    /// `self ||| other`: they run side by side, and share only their termination.
    #[must_use]
    pub fn interleave(&self, other: &Process) -> Self {
        self.binary("|||", Combinator::Interleave, other)
    }

    /// `self [] other`: the environment chooses, by the first event.
    #[must_use]
    pub fn external_choice(&self, other: &Process) -> Self {
        self.binary("[]", Combinator::ExternalChoice, other)
    }

    /// `self |~| other`: the process chooses, unseen.
    #[must_use]
    pub fn internal_choice(&self, other: &Process) -> Self {
        self.binary("|~|", Combinator::InternalChoice, other)
    }

    /// `self ; next`: `next` starts once this has terminated.
    #[must_use]
    pub fn sequence(&self, next: &Process) -> Self {
        self.binary(";", Combinator::Sequence, next)
    }

    fn binary(&self, symbol: &str, combinator: Combinator, other: &Process) -> Self {
        Self::composed(
            format!("{} {symbol} {}", self.operand(), other.operand()),
            combinator,
            [self, other],
        )
    }

    fn composed<const N: usize>(
        name: String,
        combinator: Combinator,
        operands: [&Process; N],
    ) -> Self {
        let mut warnings = Vec::new();
        for warning in operands.iter().flat_map(|operand| operand.warnings()) {
            if !warnings.contains(warning) {
                warnings.push(warning.clone());
            }
        }
        let operands = operands.map(|operand| operand.subject.clone()).into();
        Self { subject: Subject::composed(name, combinator, operands), warnings }
    }

    /// Its name, bracketed if that may hold an operator.
    fn operand(&self) -> String {
        let is_written = matches!(self.subject.source, Source::Script(..) | Source::Composed(_));
        let has_operator = is_written && self.name().contains(['-', '[', '|', ';', '\\']);
        if has_operator { format!("({})", self.name()) } else { self.name().to_owned() }
    }
}
