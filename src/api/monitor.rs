//! Checks a stream of events against a process, by a subset construction that goes only where the
//! stream does.

use std::collections::BTreeMap;
use std::fmt;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::checker::Checker;
use super::evaluation::Evaluation;
use super::process::Process;
use crate::eval::{ERROR, TermId};
use crate::explain::{names, state_error};
use crate::lts::Label;
use crate::outcome::Error;

/// Follows events as they arrive, and says whether they are a trace of a process.
/// [`Checker::monitor`] makes one.
///
/// It remembers the states that it has been in, so an event that it has seen there before costs
/// one look-up. The checker's limits apply to each call, and one that is reached is an error of
/// that call, as is a state that cannot be evaluated.
///
/// ```
/// use tracefine::{Checker, Observation, Script};
///
/// let script = Script::from_text("lock.csp", "channel lock, unlock\nLock = lock -> unlock -> Lock")?;
/// let mut monitor = Checker::new().monitor(&script.process("Lock")?)?;
///
/// assert_eq!(monitor.observe("lock")?, Observation::Allowed);
/// assert_eq!(monitor.observe("lock")?, Observation::Forbidden);
/// assert_eq!(monitor.allowed()?, ["unlock"]);
/// # Ok::<(), tracefine::Error>(())
/// ```
pub struct TraceMonitor {
    evaluation: Evaluation,
    /// The sets of states that a trace has led to, each with where its events lead, if that is known.
    nodes: IndexMap<Vec<TermId>, Option<BTreeMap<Label, usize>>, FxBuildHasher>,
    current: usize,
}

/// What a [`TraceMonitor`] makes of an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[must_use]
pub enum Observation {
    /// The process can perform it after the events so far, and the monitor has moved on.
    Allowed,
    /// It cannot, and the monitor stays where it was.
    Forbidden,
}

impl TraceMonitor {
    /// Takes the next event, in CSPM spelling, with `✓` for termination.
    pub fn observe(&mut self, event: &str) -> Result<Observation, Error> {
        self.work_out()?;
        let next = self
            .evaluation
            .events()
            .find(event)
            .and_then(|event| self.nodes[self.current].as_ref()?.get(&event));
        let Some(&next) = next else { return Ok(Observation::Forbidden) };
        self.current = next;
        Ok(Observation::Allowed)
    }

    /// The events that may come next, in order.
    pub fn allowed(&mut self) -> Result<Vec<String>, Error> {
        self.work_out()?;
        let events = self.nodes[self.current].iter().flat_map(BTreeMap::keys).copied();
        self.evaluation.run(|processes, _| Ok(names(processes, events)))
    }

    /// Goes back to the start, for another stream.
    pub fn reset(&mut self) {
        self.current = 0;
    }

    fn work_out(&mut self) -> Result<(), Error> {
        let Some((states, None)) = self.nodes.get_index(self.current) else { return Ok(()) };
        let closure = self.evaluation.run(|processes, _| processes.closure(states))?;
        if let Some(&[failed, ..]) = closure.after.get(&ERROR).map(Vec::as_slice)
            && let Some(error) =
                self.evaluation.run(|processes, _| state_error(processes, failed))?
        {
            return Err(error.into());
        }
        let edge = |(event, targets)| {
            let entry = self.nodes.entry(targets);
            let node = entry.index();
            entry.or_default();
            (event, node)
        };
        let edges = closure.after.into_iter().map(edge).collect();
        self.nodes[self.current] = Some(edges);
        Ok(())
    }
}

impl fmt::Debug for TraceMonitor {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_tuple("TraceMonitor").field(&self.evaluation.name()).finish()
    }
}

impl Checker {
    /// A monitor for the traces of `process`, which has seen no event yet.
    pub fn monitor(&self, process: &Process) -> Result<TraceMonitor, Error> {
        let evaluation = Evaluation::new(self, process)?;
        Ok(TraceMonitor {
            nodes: IndexMap::from_iter([(vec![evaluation.start], None)]),
            evaluation,
            current: 0,
        })
    }
}
