//! Remembers answers, and turns to the interpreter where compiled code has none.

use super::host::{Host, Miss, Question, Strict};
use super::node::{Action, Node, Point, Site};
use super::run::{Run, fit};
use crate::eval::value::forms::Grade;
use crate::eval::value::intern::ValueId;
use crate::stack::deeper;
use crate::types::program::DefId;

impl<'a, 'p, H: Host<'p>> Run<'a, H> {
    #[inline(always)]
    pub(super) fn dot(&mut self, left: ValueId, right: ValueId) -> Strict<ValueId> {
        self.recall(Question::Dot, [left, right])
    }

    /// Asks a question that has no site, and whose answer is nearly always known.
    #[inline(always)]
    pub(super) fn recall(&mut self, question: Question, operands: [ValueId; 2]) -> Strict<ValueId> {
        self.fuel += 2;
        match self.host.tables().answers.find(&[question.word(), operands[0], operands[1]]) {
            Some(known) => fit(ValueId(known)),
            None => self.ask(question, &operands),
        }
    }

    pub(super) fn ask(&mut self, question: Question, operands: &[ValueId]) -> Strict<ValueId> {
        let start = self.begin();
        self.stacks.items.extend_from_slice(operands);
        self.remembered(question, start, |run| run.interpret(question, start))
    }

    fn interpret(&mut self, question: Question, start: usize) -> Strict<ValueId> {
        self.host.machine()?.answer(question, &self.stacks.items[start + 1..])
    }

    /// The answer for the operands that were begun at `start`, which `work_out` gives if it is not known.
    #[inline(always)]
    fn remembered(
        &mut self,
        question: Question,
        start: usize,
        work_out: impl FnOnce(&mut Self) -> Strict<ValueId>,
    ) -> Strict<ValueId> {
        let (site, end) = (question.site(), self.stacks.items.len());
        self.stacks.items[start] = question.word();
        self.fuel += 3;
        let answer = if site.is_some_and(|site| self.host.tables().lesson(site).is_forgotten) {
            work_out(self)?
        } else if let Some(known) = self.host.tables().answers.find(&self.stacks.items[start..]) {
            if let (Some(site), Ok(machine)) = (site, self.host.machine()) {
                let hits = &mut machine.tables.lesson_mut(site).hits;
                *hits = hits.saturating_add(1);
            }
            ValueId(known)
        } else {
            self.host.machine()?;
            let answer = work_out(self)?;
            self.fuel += 10;
            self.host.machine()?.remember(question, &self.stacks.items[start..end], answer)?;
            answer
        };
        self.stacks.items.truncate(start);
        fit(answer)
    }

    #[inline(never)]
    pub(super) fn call(&mut self, def: DefId, inputs: &'a [Node]) -> Strict<ValueId> {
        let start = self.begin();
        self.push_all(inputs)?;
        let work_out = |run: &mut Self| {
            run.enter(Point::Call(def), start + 1..start + 1 + inputs.len(), |run, action| {
                match action {
                    Action::Value(node) => deeper(|| run.value(node)),
                    _ => Err(Miss::Unfit),
                }
            })
        };
        match self.code.body(Point::Call(def)).site {
            Some(site) => self.remembered(Question::Call(site), start, work_out),
            None => work_out(self).inspect(|_| self.stacks.items.truncate(start)),
        }
    }

    #[inline(never)]
    pub(super) fn site(&mut self, site: &'a Site) -> Strict<ValueId> {
        let (question, start) = (Question::Value(site.expr, site.need), self.begin());
        match self.push_all(&site.live) {
            Ok(()) => self.remembered(question, start, |run| {
                run.attempt(site)?.map_or_else(|| run.interpret(question, start), Ok)
            }),
            // A constant of a `let` has failed, which the expression may not need.
            Err(Miss::Unfit) => {
                self.stacks.items.truncate(start);
                self.attempt(site)?.ok_or(Miss::Unfit)
            }
            Err(miss) => Err(miss),
        }
    }

    /// Runs a site's compiled code, with a bound on its work. None leaves it to the interpreter.
    fn attempt(&mut self, site: &'a Site) -> Strict<Option<ValueId>> {
        let Some(body) =
            site.body.as_ref().filter(|_| !self.host.tables().lesson(site.expr).is_retired)
        else {
            return Ok(None);
        };
        let (outer, fuel, items, words) =
            (self.deadline, self.fuel, self.stacks.items.len(), self.forms().records.word_count());
        self.limit(1);
        let result = self.value(body);
        self.deadline = outer;
        self.stacks.items.truncate(items);
        let (result, wasted) = match result {
            Ok(id) if self.forms().grade(id) == Grade::Plain => {
                (Some(id), (self.forms().records.word_count() - words) as u64)
            }
            Ok(_) | Err(Miss::Unfit) if self.fuel <= outer => (None, 1024 + self.fuel - fuel),
            other => return other.and(Err(Miss::Unfit)),
        };
        if let Ok(machine) = self.host.machine() {
            machine.note_run(site.expr, wasted);
        }
        Ok(result)
    }
}
