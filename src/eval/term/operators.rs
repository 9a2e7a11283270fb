//! Evaluates process operators to terms. An operand that is not yet running stays unevaluated.

use std::rc::Rc;

use smallvec::SmallVec;

use super::events::Alphabet;
use super::{Op, OpId, Operands, Synchronisation, Term, TermId};
use crate::eval::Machine;
use crate::eval::error::{Eval, EvalError};
use crate::eval::value::set::Set;
use crate::eval::value::{Dot, Value};
use crate::lts::Label;
use crate::syntax::tree::{Expr, ExprId, Operator, Pairs, Statement};
use crate::types::program::{HeadId, Reference};

/// The `tock` of the `Timed` section that an operator stands in.
pub(in crate::eval) type Tock = Option<HeadId>;

impl<'p> Machine<'p> {
    pub(in crate::eval) fn eval_process(&mut self, expr: ExprId) -> Eval<TermId> {
        match self.program.tree.exprs[expr].kind {
            Expr::Prefix { .. } => {
                let live = self.intern_slots(self.slotting.live(expr))?;
                Ok(self.intern_term(Term::Prefix(expr, live))?)
            }
            _ => self.eval(expr)?.into_process(),
        }
    }

    pub(in crate::eval) fn tock(&self, place: ExprId) -> Tock {
        self.program.timing.get(&place).map(|timing| timing.tock)
    }

    pub(in crate::eval) fn tock_event(&mut self, tock: HeadId) -> Eval<Label> {
        let tock = Value::Dot(self.bare(tock));
        self.event(tock)
    }

    #[inline(never)]
    pub(in crate::eval) fn eval_operator(&mut self, expr: ExprId) -> Eval<TermId> {
        let (op, operand) = match &self.program.tree.exprs[expr].kind {
            Expr::Prefix { .. } => return self.eval_process(expr),
            Expr::Guard(condition, process) => {
                return if self.test(*condition)? {
                    self.eval_process(*process)
                } else {
                    self.stop(self.tock(expr))
                };
            }
            Expr::Compose(operator, left, right) => {
                return self.binary_operator(operator, [*left, *right], self.tock(expr));
            }
            Expr::Replicated(operator, statements, body) => {
                return self.replicated(operator, statements, *body, self.tock(expr));
            }
            Expr::ReplicatedAlphabetised { statements, alphabet, body } => {
                return self.replicated_alphabetised(statements, *alphabet, *body, self.tock(expr));
            }
            Expr::Hide(process, set) => {
                let op = Op::Hide([self.eval_alphabet(*set, None)?].into());
                (self.intern_op(op), process)
            }
            Expr::Project(process, set) => {
                let op = Op::Project(self.eval_alphabet(*set, None)?);
                (self.intern_op(op), process)
            }
            Expr::Rename(process, pairs) => (self.renaming(pairs)?, process),
            _ => return Err(EvalError::expected("a process")),
        };
        let operand = self.eval_process(*operand)?;
        Ok(self.intern_term(Term::Op(op, [operand].into_iter().collect()))?)
    }

    fn defer(&mut self, expr: ExprId) -> Eval<TermId> {
        // A process's bare name is deferred already, and is then one state wherever it is written.
        if let Expr::Name(Reference::Def(def)) = self.program.tree.exprs[expr].kind
            && self.program.defs[def].is_process
        {
            return self.eval_process(expr);
        }
        let live = self.intern_slots(self.slotting.live(expr))?;
        Ok(self.intern_term(Term::Deferred(expr, live))?)
    }

    pub(in crate::eval) fn stop(&mut self, tock: Tock) -> Eval<TermId> {
        Ok(match self.tock_alphabet(tock)? {
            Some(tock) => self.compose(Op::Run(tock), [])?,
            None => TermId::STOP,
        })
    }

    pub(in crate::eval) fn skip(&mut self, tock: Tock) -> Eval<TermId> {
        let tock = tock.map(|tock| self.tock_event(tock)).transpose()?;
        Ok(self.compose(Op::Skip(tock), [])?)
    }

    fn tock_set(&mut self, tock: Tock) -> Option<Rc<Set>> {
        Some(Set::productions(vec![self.bare(tock?)]))
    }

    pub(in crate::eval) fn tock_alphabet(&mut self, tock: Tock) -> Eval<Option<Alphabet>> {
        self.tock_set(tock).map(|set| self.alphabet(set)).transpose()
    }

    /// The events of `expr`, and `tock` with them.
    fn eval_alphabet(&mut self, expr: ExprId, tock: Tock) -> Eval<Alphabet> {
        let mut set = self.eval_set(expr)?;
        if let Some(tock) = self.tock_set(tock) {
            set = self.union(&[set, tock])?;
        }
        self.alphabet(set)
    }

    fn operator(&mut self, operator: &Operator, tock: Tock) -> Eval<Op> {
        Ok(match *operator {
            Operator::ExternalChoice => Op::ExternalChoice(self.tock_alphabet(tock)?),
            Operator::SynchronisingChoice(set) => {
                Op::ExternalChoice(Some(self.eval_alphabet(set, tock)?))
            }
            Operator::InternalChoice => Op::InternalChoice,
            Operator::SlidingChoice => Op::SlidingChoice,
            Operator::Sequence => Op::Sequence,
            Operator::Interrupt => Op::Interrupt(self.tock_alphabet(tock)?),
            Operator::SynchronisingInterrupt(set) => {
                Op::Interrupt(Some(self.eval_alphabet(set, tock)?))
            }
            Operator::Exception(set) => Op::Exception(self.eval_alphabet(set, None)?),
            Operator::Interleave => Op::Parallel(
                self.tock_alphabet(tock)?
                    .map_or(Synchronisation::Interleave, Synchronisation::Shared),
            ),
            Operator::Parallel(set) => {
                Op::Parallel(Synchronisation::Shared(self.eval_alphabet(set, tock)?))
            }
            Operator::Alphabetised(left, right) => {
                let both = [self.eval_alphabet(left, tock)?, self.eval_alphabet(right, tock)?];
                Op::Parallel(Synchronisation::Alphabets(both.into()))
            }
            Operator::Linked(ref links) => Op::Parallel(self.links(links)?),
        })
    }

    fn binary_operator(
        &mut self,
        operator: &Operator,
        sides: [ExprId; 2],
        tock: Tock,
    ) -> Eval<TermId> {
        let op = self.operator(operator, tock)?;
        // A chain of one associative operator is taken whole, whatever its length.
        let (mut left, mut rights) = (sides[0], SmallVec::<[_; 8]>::from_slice(&sides[1..]));
        while let Expr::Compose(inner, further, right) = &self.program.tree.exprs[left].kind
            && let (Operator::ExternalChoice, Operator::ExternalChoice)
            | (Operator::Interleave, Operator::Interleave)
            | (Operator::Sequence, Operator::Sequence) = (operator, inner)
        {
            rights.push(*right);
            left = *further;
        }
        rights.push(left);
        let running = op.running(rights.len());
        let mut operands = Operands::new();
        for &expr in rights.iter().rev() {
            operands.push(if operands.len() < running {
                self.eval_process(expr)?
            } else {
                self.defer(expr)?
            });
        }
        // With `;` nested to the right, a step rebuilds one term and not the whole chain.
        while op == Op::Sequence && operands.len() > 2 {
            let last = self.compose(Op::Sequence, operands.drain(operands.len() - 2..))?;
            operands.push(last);
        }
        Ok(self.compose(op, operands)?)
    }

    fn replicated(
        &mut self,
        operator: &Operator,
        statements: &[Statement],
        body: ExprId,
        tock: Tock,
    ) -> Eval<TermId> {
        let (mut operands, mut links) = (Vec::new(), Vec::new());
        let op = match operator {
            Operator::Linked(_) => None,
            _ => Some(self.operator(operator, tock)?),
        };
        self.for_each(statements, &mut |machine| {
            operands.push(match op {
                Some(Op::InternalChoice | Op::Sequence) => machine.defer(body)?,
                _ => machine.eval_process(body)?,
            });
            if op.is_none() {
                // The last operand's links are not used, so they need not make sense.
                links.push(machine.operator(operator, tock));
            }
            Ok(())
        })?;
        match (op, operands.split_last()) {
            (Some(Op::Sequence), None) => self.skip(tock),
            (Some(Op::Parallel(_)), None) if tock.is_none() => self.skip(tock),
            (Some(Op::InternalChoice), None) => {
                Err(EvalError::new("this `|~|` has nothing to choose from"))
            }
            (None, None) => Err(EvalError::new("this linked parallel has no process to link")),
            (Some(_), None) => self.stop(tock),
            (op @ (Some(Op::Sequence) | None), Some((&last, before))) => {
                before.iter().enumerate().rev().try_fold(last, |right, (at, &left)| {
                    let op = op.clone().map_or_else(|| links[at].clone(), Ok)?;
                    Ok(self.compose(op, [left, right])?)
                })
            }
            (Some(op), _) => Ok(self.compose(op, operands)?),
        }
    }

    fn replicated_alphabetised(
        &mut self,
        statements: &[Statement],
        alphabet: ExprId,
        body: ExprId,
        tock: Tock,
    ) -> Eval<TermId> {
        let (mut alphabets, mut operands) = (Vec::new(), Vec::new());
        self.for_each(statements, &mut |machine| {
            alphabets.push(machine.eval_alphabet(alphabet, tock)?);
            operands.push(machine.eval_process(body)?);
            Ok(())
        })?;
        match (operands.is_empty(), tock) {
            (true, None) => self.skip(None),
            (true, Some(_)) => self.stop(tock),
            _ => Ok(
                self.compose(Op::Parallel(Synchronisation::Alphabets(alphabets.into())), operands)?
            ),
        }
    }

    /// The pairs as written, whose sides may lack fields.
    fn written_pairs(&mut self, pairs: &Pairs) -> Eval<Vec<(Rc<Dot>, Rc<Dot>)>> {
        let mut written = Vec::new();
        self.for_each(&pairs.statements, &mut |machine| {
            for &(from, to) in &pairs.pairs {
                written.push((machine.eval(from)?.into_dot()?, machine.eval(to)?.into_dot()?));
            }
            Ok(())
        })?;
        Ok(written)
    }

    /// Extends both sides of each pair by every tail of its left.
    fn relation(&mut self, written: &[(Rc<Dot>, Rc<Dot>)]) -> Eval<Vec<(Label, Label)>> {
        let mut relation = Vec::new();
        for (from, to) in written {
            self.bound_completions(from)?;
            self.each_completion(from, &mut Vec::new(), &mut |machine, tail, whole| {
                let to = Value::Dot(to.clone());
                let to = tail.iter().try_fold(to, |to, field| machine.dot(to, field))?;
                relation.push((machine.event(whole)?, machine.event(to)?));
                Ok(())
            })?;
        }
        relation.sort_unstable();
        relation.dedup();
        Ok(relation)
    }

    fn renaming(&mut self, pairs: &Pairs) -> Eval<OpId> {
        let written = self.written_pairs(pairs)?;
        let key: Vec<_> = written.iter().map(|(from, to)| (from.id, to.id)).collect();
        if let Some(&known) = self.renamings.get(&key) {
            return Ok(known);
        }
        let relation = self.relation(&written)?;
        let op = self.intern_op(Op::renaming(relation));
        self.renamings.insert(key, op);
        Ok(op)
    }

    fn links(&mut self, pairs: &Pairs) -> Eval<Synchronisation> {
        let written = self.written_pairs(pairs)?;
        let forward = self.relation(&written)?;
        let mut backward: Vec<_> = forward.iter().map(|&(left, right)| (right, left)).collect();
        backward.sort_unstable();
        let mut neighbours = forward.windows(2).chain(backward.windows(2));
        if let Some(twice) = neighbours.find(|pair| pair[0].0 == pair[1].0) {
            let event = self.events.name(twice[0].0);
            return Err(EvalError::new(format!("`{event}` is linked to more than one event")));
        }
        Ok(Synchronisation::Linked([forward.into(), backward.into()]))
    }
}

impl Op {
    /// The one spelling of a renaming: sorted, and silent on the events that it leaves alone.
    pub(crate) fn renaming(mut relation: Vec<(Label, Label)>) -> Op {
        relation.sort_unstable();
        relation.dedup();
        let images = relation.chunk_by(|a, b| a.0 == b.0);
        let changed = images.filter(|images| !matches!(images, [(from, to)] if from == to));
        Op::Rename(changed.flatten().copied().collect())
    }
}
