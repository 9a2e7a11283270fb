//! Who waits for whom, in a state where nothing can happen.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::derive::Path;
use super::{FiringRule, Part, Processes};
use crate::eval::{Op, TermId};
use crate::limits::Halt;
use crate::lts::Label;
use crate::stack::deeper;

/// A part is followed through this many states to see what it might do later.
const MOST_STATES: usize = 2_000;

/// A part that is ready for an event, and those that must join in and might later do so.
pub(crate) struct Waiting {
    pub(crate) part: usize,
    pub(crate) event: Label,
    pub(crate) partners: Vec<usize>,
}

/// A part that is waited for, its state, and the event as it calls it.
type Holder = (usize, TermId, Label);

struct Inquiry<'a, 'p> {
    processes: &'a mut Processes<'p>,
    parts: FxHashMap<&'a Path, usize>,
    /// The events that a part may come to offer, and those that it may without the help of another.
    futures: FxHashMap<(TermId, Option<TermId>), FxHashSet<Label>>,
}

impl Processes<'_> {
    /// Parts are told by their positions in `parts`, which are those of `state`.
    pub(crate) fn waits(&mut self, state: TermId, parts: &[Part]) -> Result<Vec<Waiting>, Halt> {
        let by_path = parts.iter().zip(0..).map(|(part, at)| (&part.path, at)).collect();
        let mut inquiry =
            Inquiry { processes: self, parts: by_path, futures: FxHashMap::default() };
        let mut all = Vec::new();
        for (at, part) in parts.iter().enumerate() {
            let mut events =
                Vec::from_iter(inquiry.processes.moves(part.state)?.iter().map(|step| step.event));
            events.dedup();
            for event in events {
                all.push(Waiting {
                    part: at,
                    event,
                    partners: inquiry.partners(state, &part.path, event)?,
                });
            }
        }
        Ok(all)
    }
}

impl Inquiry<'_, '_> {
    /// Takes an event up from a part to the first operator that stops it.
    fn partners(
        &mut self,
        state: TermId,
        path: &Path,
        mut event: Label,
    ) -> Result<Vec<usize>, Halt> {
        let (mut around, mut term) = (Vec::new(), state);
        for &at in path {
            let Some((op, _, operands)) = self.processes.split(term) else { break };
            term = operands[at];
            around.push((op, operands));
        }
        for (depth, (op, operands)) in around.into_iter().enumerate().rev() {
            match self.processes.rule(op, operands.len(), path[depth], event) {
                FiringRule::Blocked => break,
                FiringRule::Alone(events, _) => event = events[0],
                FiringRule::Together { partners, result } => {
                    let (mut missing, mut is_stopped) = (Vec::new(), false);
                    for (at, wanted) in partners.iter().filter(|partner| partner.0 != path[depth]) {
                        if !self.offers(operands[at], wanted)? {
                            is_stopped = true;
                            let (path, mut holders) =
                                (&mut [&path[..depth], &[at]].concat(), Vec::new());
                            self.holders(operands[at], path, wanted, &mut holders)?;
                            missing.extend(self.likeliest(holders, term)?);
                        }
                    }
                    if is_stopped {
                        return Ok(missing);
                    }
                    event = result;
                }
            }
        }
        Ok(Vec::new())
    }

    /// Of two that use a lock, either may release it, but only the one that holds it can do so
    /// without first needing the lock. If there are such holders, the others are left out.
    fn likeliest(&mut self, holders: Vec<Holder>, waiter: TermId) -> Result<Vec<usize>, Halt> {
        let mut free = Vec::new();
        for &(part, state, event) in holders.iter().filter(|_| holders.len() > 1) {
            free.extend(self.future(state, Some(waiter))?.contains(&event).then_some(part));
        }
        Ok(if free.is_empty() { holders.into_iter().map(|it| it.0).collect() } else { free })
    }

    fn offers(&mut self, state: TermId, event: Label) -> Result<bool, Halt> {
        let moves = self.processes.operand_moves(state, true)?;
        self.processes.machine.work.spend(8)?;
        Ok(moves.binary_search_by_key(&event, |step| step.event).is_ok())
    }

    /// Adds the parts of a term that keep it from performing `event` now, and may not always.
    fn holders(
        &mut self,
        term: TermId,
        path: &mut Path,
        event: Label,
        found: &mut Vec<Holder>,
    ) -> Result<(), Halt> {
        if let Some(&part) = self.parts.get(path) {
            let holds = !self.offers(term, event)? && self.future(term, None)?.contains(&event);
            found.extend(holds.then_some((part, term, event)));
            return Ok(());
        }
        let Some((id, op, operands)) = self.processes.split(term) else { return Ok(()) };
        let mut sources = vec![event];
        if let Op::Rename(pairs) = &*op {
            sources.extend(
                pairs.iter().filter(|pair| pair.1 == event && pair.0 != event).map(|pair| pair.0),
            );
        }
        for (at, &source) in
            (0..op.running(operands.len())).flat_map(|at| sources.iter().map(move |it| (at, it)))
        {
            self.processes.machine.work.spend(4)?;
            let leads = match self.processes.rule(id, operands.len(), at, source) {
                FiringRule::Blocked => false,
                FiringRule::Alone(events, _) => events.contains(&event),
                FiringRule::Together { result, .. } => result == event,
            };
            if leads {
                path.push(at);
                deeper(|| self.holders(operands[at], path, source, found))?;
                path.pop();
            }
        }
        Ok(())
    }

    fn future(
        &mut self,
        state: TermId,
        without: Option<TermId>,
    ) -> Result<&FxHashSet<Label>, Halt> {
        if !self.futures.contains_key(&(state, without)) {
            let shared = without.map(|other| self.future(other, None).cloned()).transpose()?;
            let is_free = |it: Label| {
                it == Label::TAU || shared.as_ref().is_none_or(|all| !all.contains(&it))
            };
            let (mut states, mut events) =
                (IndexSet::<_, FxBuildHasher>::from_iter([state]), FxHashSet::default());
            for at in 0..MOST_STATES {
                let Some(&next) = states.get_index(at) else { break };
                for step in self.processes.moves(next)? {
                    events.insert(step.event);
                    states.extend(is_free(step.event).then_some(step.target));
                }
            }
            self.futures.insert((state, without), events);
        }
        Ok(&self.futures[&(state, without)])
    }
}
