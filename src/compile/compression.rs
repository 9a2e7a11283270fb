//! What becomes of a script's compressions. They change no verdict, so each is a hint: it is done
//! if it is cheap, skipped if it cannot pay, and otherwise put off. One that is put off comes apart
//! like any operator, and its components are offered to reduction as a group.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::compiler::{Compiler, Context};
use super::plan::{Builder, Compiled, CompressedOperand, Kind, Plan};
use crate::eval::TermId;
use crate::limits::{Halt, Thresholds, Work};
use crate::lts::Lts;
use crate::network::{Key, Network, Run, System};
use crate::process::Processes;
use crate::types::Compression;

/// Carries out the script's compression functions, which is a later stage's job.
pub(crate) trait Compressor {
    /// None leaves the process as it is.
    fn compress(
        &self,
        system: &mut dyn System,
        kind: Compression,
        under_priority: bool,
    ) -> Result<Option<Box<dyn Compressed>>, Halt>;
}

pub(crate) trait Compressed {
    /// Labelled with events.
    fn graph(&self) -> &Lts;

    /// Adds to `run` the moves of `network`'s components, whose keys start at `base`, that lie
    /// behind the moves of the component `key`. False shows a fault in the engine.
    fn open(
        &self,
        network: &Network,
        run: &mut Run,
        key: Key,
        base: Key,
        work: &Work,
    ) -> Result<bool, Halt>;
}

/// How far the script's word is taken.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Hints {
    /// Every compression is done, whatever it costs.
    Obeyed,
    /// Every compression is tried.
    Tried,
    /// Those that automatic reduction makes pointless are skipped, and the others tried.
    Weighed,
}

#[derive(Clone)]
pub(super) enum Attempt {
    Done(Rc<CompressedOperand>),
    /// It needs more than it was allowed.
    PutOff,
    Skipped,
}

/// The compressions that have been met, and what the next may cost.
pub(super) struct Attempts {
    known: FxHashMap<(TermId, bool), Attempt>,
    /// What an attempt is allowed before any has failed.
    pub(super) ceiling: u64,
    allowance: u64,
}

impl Attempts {
    pub(super) fn new(hints: Hints, thresholds: &Thresholds) -> Self {
        let ceiling = if hints == Hints::Obeyed { u64::MAX } else { thresholds.compression_work };
        Self { known: FxHashMap::default(), ceiling, allowance: ceiling }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.known.is_empty()
    }

    /// For when the network is too large unless more is compressed.
    pub(super) fn raise(&mut self) {
        self.ceiling = self.ceiling.max(1).saturating_mul(4);
        self.allowance = self.ceiling;
        self.known.retain(|_, attempt| !matches!(attempt, Attempt::PutOff));
    }
}

impl Compiler<'_> {
    /// `state` is a compression of this kind around `operand`.
    pub(super) fn compress(
        &mut self,
        builder: &mut Builder,
        [state, operand]: [TermId; 2],
        kind: Compression,
        context: Context,
    ) -> Result<Attempt, Halt> {
        // To list the whole system is to do the search's work before it.
        if context.under_chase || (self.hints == Hints::Weighed && !context.has_siblings) {
            return Ok(Attempt::Skipped);
        }
        let key = (state, context.under_priority);
        loop {
            match self.attempts.known.get(&key) {
                // Put off inside one another, they can stand for more than could ever be laid out.
                Some(Attempt::PutOff)
                    if builder.plan.put_off >= self.thresholds.put_off_compressions =>
                {
                    self.attempts.raise();
                }
                Some(attempt) => return Ok(attempt.clone()),
                None => {}
            }
            // A compression that is met inside itself is left undone there.
            self.attempts.known.insert(key, Attempt::Skipped);
            let attempt = self.attempt(builder.processes, operand, kind, context)?;
            self.attempts.known.insert(key, attempt);
        }
    }

    fn attempt(
        &mut self,
        processes: &mut Processes,
        operand: TermId,
        kind: Compression,
        context: Context,
    ) -> Result<Attempt, Halt> {
        processes.remember_moves(true);
        let mut plan = self.plan(processes, operand, context)?;
        let (work, allowance) = (processes.machine.work, self.attempts.allowance);
        let builder = &mut Builder { processes, plan: &mut plan };
        work.within((allowance / 2).min(self.thresholds.leaf_work.saturating_mul(32)), || {
            builder.complete()
        })?;
        work.watch.turn_to(|| builder.processes.describe(operand));
        Ok(
            match work.within(allowance, || {
                self.compressor.compress(builder, kind, context.under_priority)
            })? {
                Some(Some(compressed)) => {
                    Attempt::Done(Rc::new(CompressedOperand { plan, compressed }))
                }
                Some(None) => Attempt::Skipped,
                None => {
                    // Those around it will most likely fail too.
                    self.attempts.allowance = (allowance / 2).max(self.attempts.ceiling / 16);
                    Attempt::PutOff
                }
            },
        )
    }
}

impl Compiled<'_> {
    /// The components of each compression that was put off, from the inside out.
    pub(crate) fn put_off(&self) -> Vec<Range<usize>> {
        if let Some(summary) = &self.summary {
            return summary.put_off.clone();
        }
        let Plan { nodes, .. } = &self.plan;
        let nodes = nodes
            .values()
            .iter()
            .filter(|node| matches!(&node.kind, Kind::Operator(it) if it.is_put_off));
        let mut groups: Vec<_> = nodes.map(|node| node.components.clone()).collect();
        groups.sort_by_key(Range::len);
        groups
    }
}
