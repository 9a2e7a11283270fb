//! Lets the interpreter hand a long set comprehension to compiled code.

use std::rc::Rc;

use super::host::{Miss, Strict};
use super::node::{Action, Node, Point, Step};
use super::run::{Run, Stacks};
use crate::eval::Machine;
use crate::eval::value::Value;
use crate::eval::value::forms::Grade;
use crate::eval::value::intern::{Ids, ValueId};
use crate::eval::value::set::Set;
use crate::limits::{Halt, try_sort};
use crate::syntax::tree::ExprId;

/// Words. Once the interned values take so many, nothing more is interned only for speed.
const MOST_WORDS: usize = 1 << 26;

impl Machine<'_> {
    /// The set that a comprehension gives in the current frame, unless it is left to the interpreter.
    /// Its first statement draws from `source`, which has so many `members`.
    pub(in crate::eval) fn comprehend_strictly(
        &mut self,
        expr: ExprId,
        source: &Value,
        members: usize,
    ) -> Result<Option<Rc<Set>>, Halt> {
        let (work, code) = (self.work, self.code);
        if !work.thresholds.runs_compiled
            || members < work.thresholds.compiled_members
            || self.tables.lesson(expr).is_retired
            || self.tables.forms.records.word_count() > MOST_WORDS
            || code.body(Point::Deferred(expr)).clauses.is_empty()
        {
            return Ok(None);
        }
        let (start, budget) = (work.done(), work.thresholds.speculation + 100 * members as u64);
        let inputs = work.within(budget, || {
            Ok((self.intern(source.clone())?, self.intern_slots(code.slotting.live(expr))?))
        })?;
        let is_fit = |(source, live): &(ValueId, Ids)| {
            live.iter().chain([source]).all(|&id| self.tables.forms.grade(id) < Grade::Unfit)
        };
        let found = match inputs
            .filter(is_fit)
            .ok_or(Miss::Unfit)
            .and_then(|(source, live)| self.gather(expr, source, &live))
        {
            Ok(members) => Some(members),
            Err(Miss::Halt(halt)) => return Err(halt),
            Err(_) => None,
        };
        self.note_run(expr, if found.is_some() { 0 } else { 1024 + work.done() - start });
        Ok(found.map(|members| {
            Set::of_sorted(Vec::from_iter(members.into_iter().map(|id| self.normal_value_of(id))))
        }))
    }

    /// The members, sorted.
    fn gather(&mut self, expr: ExprId, source: ValueId, live: &[ValueId]) -> Strict<Vec<ValueId>> {
        let mut stacks = Stacks::default();
        stacks.items.extend_from_slice(live);
        let mut run = Run::new(self.code, &mut *self, &mut stacks);
        let gathered = run.enter(Point::Deferred(expr), 0..live.len(), |run, action| {
            let Action::Value(Node::Gather(_, steps, items)) = action else {
                return Err(Miss::Unfit);
            };
            let [Step::Draw(pattern, _), rest @ ..] = &steps[..] else { return Err(Miss::Unfit) };
            let (listing, mut at) = (run.listing_of(source)?, 0);
            while let Some(member) = run.part(listing, at) {
                // The interpreter would go through all of these too, so each has its own allowance.
                run.deadline = u64::MAX;
                run.limit(1);
                run.burn(2)?;
                if run.matches(pattern, member)? {
                    run.each(rest, &mut |run| run.push_all(items))?;
                }
                if run.stacks.items.len() > crate::eval::error::MAX_ITEMS {
                    return Err(Miss::Unfit);
                }
                at += 1;
            }
            Ok(())
        });
        run.report()?;
        gathered?;
        let (forms, mut members) = (&self.tables.forms, stacks.items.split_off(live.len()));
        if !members.iter().all(|&member| forms.is_data(member)) {
            return Err(Miss::Unfit);
        }
        members.sort_unstable();
        members.dedup();
        try_sort(&mut members, &mut |&a, &b| self.work.spend(1).map(|()| forms.order(a, b)))?;
        Ok(members)
    }
}
