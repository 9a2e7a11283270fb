//! Lazy sequences: a run of items, then a rest that may not be worked out yet.

use std::rc::Rc;

use super::{Memo, Suspension, Value};
use crate::eval::Machine;
use crate::eval::error::{Eval, EvalError, MAX_ITEMS};
use crate::eval::interpret::slots::Slot;
use crate::stack::deeper;
use crate::syntax::tree::{Expr, ExprId, Items, Statement};

/// Its run is empty only if the whole sequence is.
pub(in crate::eval) struct Seq {
    run: Rc<[Value]>,
    start: usize,
    pub(in crate::eval) rest: Option<Value>,
    pub(in crate::eval) id: Memo,
}

/// Where a sequence comprehension has got to.
#[derive(Clone)]
pub(in crate::eval) struct Comprehension {
    expr: ExprId,
    frame: Vec<Value>,
    /// Each generator under way, by its place among the statements, with what it has left.
    cursors: Vec<(usize, Value)>,
}

impl Seq {
    fn link(run: Rc<[Value]>, start: usize, rest: Option<Value>) -> Value {
        Value::Seq(Rc::new(Seq { run, start, rest, id: Memo::default() }))
    }

    pub(in crate::eval) fn of(items: impl Into<Rc<[Value]>>) -> Value {
        Self::link(items.into(), 0, None)
    }

    pub(in crate::eval) fn text(text: &str) -> Value {
        Self::of(text.chars().map(Value::Char).collect::<Rc<_>>())
    }

    /// The first run, which is everything if the sequence is normal.
    pub(in crate::eval) fn items(&self) -> &[Value] {
        &self.run[self.start..]
    }

    /// The head and the tail, either of which may be delayed.
    pub(in crate::eval) fn split_first(&self) -> Option<(Value, Value)> {
        let tail = match (self.items().len(), &self.rest) {
            (0, _) => return None,
            (1, Some(rest)) => rest.clone(),
            _ => Self::link(self.run.clone(), self.start + 1, self.rest.clone()),
        };
        Some((self.items()[0].clone(), tail))
    }
}

impl Drop for Seq {
    fn drop(&mut self) {
        // A loop, since the stack for a long sequence would take more memory than the sequence.
        let mut rest = self.rest.take();
        while let Some(value) = rest {
            rest = match value {
                Value::Seq(next) => Rc::into_inner(next).and_then(|mut next| next.rest.take()),
                Value::Lazy(thunk) => Rc::into_inner(thunk).and_then(|thunk| {
                    match thunk.0.replace(Suspension::Busy) {
                        Suspension::Done(next) => Some(next),
                        other => {
                            deeper(|| drop(other));
                            None
                        }
                    }
                }),
                _ => None,
            };
        }
    }
}

impl Machine<'_> {
    pub(in crate::eval) fn append(&mut self, front: &Seq, back: Value) -> Eval<Value> {
        if front.items().is_empty() {
            return self.force(back);
        }
        let longest = self.work.thresholds.sequence_run;
        let rest = match (&front.rest, back.ready()) {
            (None, Some(Value::Seq(back)))
                if front.items().len() + back.items().len() <= longest =>
            {
                let run = front.items().iter().chain(back.items()).cloned().collect();
                return Ok(Seq::link(run, 0, back.rest.clone()));
            }
            (None, _) => back,
            (Some(rest), _) => Value::lazy(Suspension::Append(rest.clone(), back)),
        };
        Ok(Seq::link(front.run.clone(), front.start, Some(rest)))
    }

    pub(in crate::eval) fn concat(&mut self, mut sequences: Value) -> Eval<Value> {
        while let Some((first, rest)) = self.force(sequences)?.into_seq()?.split_first() {
            let first = self.force(first)?.into_seq()?;
            if !first.items().is_empty() {
                return self.append(&first, Value::lazy(Suspension::Concat(rest)));
            }
            self.work.spend(1)?;
            sequences = rest;
        }
        Ok(Seq::of([]))
    }

    pub(in crate::eval) fn count(&mut self, from: i64, to: Option<i64>) -> Eval<Value> {
        let run = self.work.thresholds.sequence_run;
        self.work.spend(run as u64)?;
        let end = to.unwrap_or(i64::MAX);
        let last = from.saturating_add(run as i64 - 1).min(end);
        let rest = (last < end).then(|| Value::lazy(Suspension::Count(last + 1, to)));
        Ok(Seq::link((from..=last).map(Value::Int).collect(), 0, rest))
    }

    /// Shows each run to `visit` until it answers false, and tells whether the end was reached.
    pub(in crate::eval) fn each_run(
        &mut self,
        mut sequence: Rc<Seq>,
        mut visit: impl FnMut(&mut Self, &[Value]) -> Eval<bool>,
    ) -> Eval<bool> {
        let mut length = 0;
        loop {
            self.work.spend(1)?;
            length += sequence.items().len();
            if length > MAX_ITEMS {
                return Err(EvalError::too_many("sequence"));
            }
            if !visit(self, sequence.items())? {
                return Ok(false);
            }
            let Some(rest) = sequence.rest.clone() else { return Ok(true) };
            sequence = self.force(rest)?.into_seq()?;
        }
    }

    pub(in crate::eval) fn length(&mut self, sequence: Rc<Seq>) -> Eval<usize> {
        let mut length = 0;
        self.each_run(sequence, |_, run| {
            length += run.len();
            Ok(true)
        })?;
        Ok(length)
    }

    pub(in crate::eval) fn flatten(&mut self, sequence: Rc<Seq>) -> Eval<Vec<Value>> {
        let mut items = Vec::new();
        self.each_run(sequence, |machine, run| {
            items.extend_from_slice(run);
            machine.work.spend(run.len() as u64)?;
            Ok(true)
        })?;
        Ok(items)
    }

    pub(in crate::eval) fn sequence_items(&mut self, items: &Items) -> Eval<Value> {
        match items {
            Items::Listed(items) => Ok(Seq::of(self.delay_all(items))),
            Items::Range(from, to) => {
                let (from, to) = self.bounds(*from, *to)?;
                self.count(from, to)
            }
        }
    }

    pub(in crate::eval) fn start_comprehension(&mut self, expr: ExprId) -> Eval<Value> {
        self.next_items(expr, Vec::new(), Some(0))
    }

    pub(in crate::eval) fn comprehend(&mut self, rest: &Comprehension) -> Eval<Value> {
        let slots: Vec<Slot> = (0..rest.frame.len() as Slot).collect();
        self.in_frame(&slots, rest.frame.iter().cloned(), |machine| {
            machine.next_items(rest.expr, rest.cursors.clone(), None)
        })
    }

    /// Runs the statements from `next` on, or from the innermost generator, until they yield.
    fn next_items(
        &mut self,
        expr: ExprId,
        mut cursors: Vec<(usize, Value)>,
        mut next: Option<usize>,
    ) -> Eval<Value> {
        let Expr::Collection(_, items, statements) = &self.program.tree.exprs[expr].kind else {
            return Err(EvalError::expected("a sequence"));
        };
        loop {
            self.work.spend(2)?;
            next = match next.map(|at| (at, statements.get(at))) {
                Some((at, Some(Statement::Condition(condition)))) => {
                    self.test(*condition)?.then_some(at + 1)
                }
                Some((at, Some(Statement::Generator(_, source)))) => {
                    cursors.push((at, self.eval(*source)?));
                    None
                }
                Some((_, None)) => {
                    let front = self.sequence_items(items)?.into_seq()?;
                    if !front.items().is_empty() {
                        let rest = Comprehension { expr, frame: self.frame().to_vec(), cursors };
                        let rest = Value::lazy(Suspension::Comprehension(Box::new(rest)));
                        return self.append(&front, rest);
                    }
                    None
                }
                None => {
                    let Some((at, left)) = cursors.pop() else { return Ok(Seq::of([])) };
                    match (self.force(left)?.into_seq()?.split_first(), &statements[at]) {
                        (Some((first, left)), Statement::Generator(pattern, _)) => {
                            cursors.push((at, left));
                            self.matches(*pattern, &first)?.then_some(at + 1)
                        }
                        _ => None,
                    }
                }
            };
        }
    }
}
