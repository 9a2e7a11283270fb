//! A total order on terms and on the values in them, by which `chase` and `deter` choose.
//!
//! It goes by source position and then by content. It never looks at a number that interning gave,
//! so a process means the same whatever else has been evaluated.

use std::cmp::Ordering;
use std::rc::Rc;

use super::events::Alphabet;
use super::{Op, Order, Synchronisation, Term, TermId};
use crate::eval::Machine;
use crate::eval::error::{Eval, EvalError, MAX_ITEMS};
use crate::eval::value::Value;
use crate::eval::value::compare::order;
use crate::eval::value::intern::ValueId;
use crate::eval::value::sequence::Seq;
use crate::eval::value::set::Set;
use crate::index::Index;
use crate::limits::try_sort;
use crate::lts::Label;
use crate::syntax::Diagnostic;

fn order_errors(a: &Diagnostic, b: &Diagnostic) -> Ordering {
    (a.span, &a.message).cmp(&(b.span, &b.message))
}

impl Machine<'_> {
    /// Two terms with the same operator compare as their operands do.
    pub(crate) fn precedence(&mut self, a: TermId, b: TermId) -> Result<Ordering, EvalError> {
        if a == b {
            return Ok(Ordering::Equal);
        }
        let place = |term: &Term| match term {
            Term::Prefix(site, _) => (0, site.0),
            Term::Chosen(site, ..) => (1, site.0),
            Term::Deferred(site, _) => (2, site.0),
            Term::Call(def, _) => (3, def.0),
            Term::External(_, state) => (4, state.0),
            Term::Op(_, operands) => (5, operands.len() as u32),
            Term::Error(_) => (6, 0),
        };
        let by_place = place(self.term(a)).cmp(&place(self.term(b)));
        if by_place.is_ne() {
            return Ok(by_place);
        }
        self.nested(|machine| match [a, b].map(|term| machine.term(term).clone()) {
            [Term::Prefix(_, a), Term::Prefix(_, b)]
            | [Term::Deferred(_, a), Term::Deferred(_, b)]
            | [Term::Call(_, a), Term::Call(_, b)] => machine.variables_precedence(&a, &b),
            [Term::Chosen(_, x, a), Term::Chosen(_, y, b)] => {
                machine.variables_precedence(&[&[x], &a[..]].concat(), &[&[y], &b[..]].concat())
            }
            [Term::Op(x, mut a), Term::Op(y, mut b)] => {
                let ops = [x, y].map(|op| machine.op(op).clone());
                for (op, operands) in ops.iter().zip([&mut a, &mut b]) {
                    // A watchdog's operands are a set.
                    if let Op::Watchdog(_) = **op {
                        try_sort(operands, &mut |&a, &b| machine.precedence(a, b))?;
                    }
                }
                let by_operands =
                    machine.first_difference(&a, &b, |m, &a, &b| m.precedence(a, b))?;
                if by_operands.is_ne() || x == y {
                    return Ok(by_operands);
                }
                let (a, b) = (machine.parameters(&ops[0])?, machine.parameters(&ops[1])?);
                machine.first_difference(&a, &b, Self::value_precedence)
            }
            [Term::Error(a), Term::Error(b)] => Ok(order_errors(&a, &b)),
            _ => Ok(Ordering::Equal),
        })
    }

    fn first_difference<T>(
        &mut self,
        a: &[T],
        b: &[T],
        compare: impl Fn(&mut Self, &T, &T) -> Eval<Ordering>,
    ) -> Eval<Ordering> {
        for (a, b) in a.iter().zip(b) {
            let ordering = compare(self, a, b)?;
            if ordering.is_ne() {
                return Ok(ordering);
            }
        }
        Ok(a.len().cmp(&b.len()))
    }

    fn variables_precedence(&mut self, a: &[ValueId], b: &[ValueId]) -> Eval<Ordering> {
        self.first_difference(a, b, |machine, &a, &b| match a == b {
            true => Ok(Ordering::Equal),
            false => machine.value_precedence(&machine.value_of(a), &machine.value_of(b)),
        })
    }

    /// Agrees with [`order`] on normal values without processes. An error comes after any value.
    fn value_precedence(&mut self, a: &Value, b: &Value) -> Eval<Ordering> {
        self.nested(|machine| match (machine.force(a.clone()), machine.force(b.clone())) {
            (Err(halt @ EvalError::Halt(_)), _) | (_, Err(halt @ EvalError::Halt(_))) => Err(halt),
            (Err(EvalError::Script(a)), Err(EvalError::Script(b))) => Ok(order_errors(&a, &b)),
            (Ok(a), Ok(b)) => machine.forced_precedence(a, b),
            (a, b) => Ok(a.is_err().cmp(&b.is_err())),
        })
    }

    fn forced_precedence(&mut self, a: Value, b: Value) -> Eval<Ordering> {
        let mut each =
            |a: &[Value], b: &[Value]| self.first_difference(a, b, Self::value_precedence);
        match (&a, &b) {
            (Value::Dot(a), Value::Dot(b)) if a.id != b.id && a.head == b.head => {
                each(&a.fields, &b.fields)
            }
            (Value::Tuple(a), Value::Tuple(b)) => each(&a.items, &b.items),
            (Value::Function(a), Value::Function(b)) if a.callee == b.callee => {
                each(&a.held, &b.held)
            }
            (Value::Process(a), Value::Process(b)) => self.precedence(*a, *b),
            (Value::Seq(a), Value::Seq(b)) => self.sequence_precedence(a.clone(), b.clone()),
            (Value::Set(x), Value::Set(y)) if x.id.get().is_some() && x.id == y.id => {
                Ok(Ordering::Equal)
            }
            (Value::Set(_), Value::Set(_)) | (Value::Map(_), Value::Map(_)) => {
                let (a, b) = (self.normal(a)?, self.normal(b)?);
                match (self.contents(&a)?, self.contents(&b)?) {
                    (Some(a), Some(b)) => self.first_difference(&a, &b, Self::value_precedence),
                    _ => Ok(order(&a, &b)),
                }
            }
            _ => Ok(order(&a, &b)),
        }
    }

    fn sequence_precedence(&mut self, a: Rc<Seq>, b: Rc<Seq>) -> Eval<Ordering> {
        let [mut a, mut b] = [a, b].map(Value::Seq);
        for _ in 0..MAX_ITEMS {
            let (Ok(Value::Seq(x)), Ok(Value::Seq(y))) =
                (self.force(a.clone()), self.force(b.clone()))
            else {
                return self.value_precedence(&a, &b);
            };
            let ((first_a, rest_a), (first_b, rest_b)) = match (x.split_first(), y.split_first()) {
                _ if Rc::ptr_eq(&x, &y) => return Ok(Ordering::Equal),
                (Some(x), Some(y)) => (x, y),
                (x, y) => return Ok(x.is_some().cmp(&y.is_some())),
            };
            let ordering = self.value_precedence(&first_a, &first_b)?;
            if ordering.is_ne() {
                return Ok(ordering);
            }
            (a, b) = (rest_a, rest_b);
        }
        Err(EvalError::too_many("sequence"))
    }

    /// The members of a normal set or the entries of a map, in this order. None for an infinite set.
    fn contents(&mut self, collection: &Value) -> Eval<Option<Rc<[Value]>>> {
        let entry = |(key, value): &(Value, Value)| Value::tuple([key.clone(), value.clone()]);
        let contents = match collection {
            Value::Map(map) => Some(map.entries.iter().map(entry).collect()),
            Value::Set(set) => set.members.get().cloned(),
            _ => None,
        };
        contents.map(|contents| self.by_precedence(contents)).transpose()
    }

    /// The sorted members of a set in this order, which is theirs unless they hold processes.
    pub(in crate::eval) fn by_precedence(&mut self, members: Rc<[Value]>) -> Eval<Rc<[Value]>> {
        if !self.has_process_members {
            return Ok(members);
        }
        let mut members = members.to_vec();
        try_sort(&mut members, &mut |a, b| self.value_precedence(a, b))?;
        Ok(members.into())
    }

    /// Which operator it is, and then all that it was written with.
    fn parameters(&mut self, op: &Op) -> Eval<Vec<Value>> {
        let set = |alphabet: &Alphabet| self.alphabets[alphabet.index()].set.clone();
        let events = |alphabet: &Alphabet| Value::Set(set(alphabet));
        let event = |event: &Label| Seq::text(&self.events.name(*event));
        let relation = |pairs: &[(Label, Label)]| {
            let pairs = pairs.iter().map(|(a, b)| Value::tuple([event(a), event(b)]));
            self.set_of(pairs.collect()).map(Value::Set)
        };
        let number = |number: u64| Value::Int(number as i64);
        let (kind, parameters) = match op {
            Op::Stop => (0, vec![]),
            Op::Skip(tock) => (1, tock.iter().map(event).collect()),
            Op::Div => (2, vec![]),
            Op::Run(offered) => (3, vec![events(offered)]),
            Op::Chaos(offered) => (4, vec![events(offered)]),
            Op::ChaosOffering(offered) => (5, vec![events(offered)]),
            Op::Buffer(buffer, held) => {
                let signals = buffer.signals.iter().flat_map(|(full, empty)| [full, empty]);
                let held = held.iter().map(|&item| event(&buffer.pairs[item as usize].0));
                (
                    6,
                    vec![
                        number(buffer.capacity as u64),
                        relation(&buffer.pairs)?,
                        Seq::of(Vec::from_iter(buffer.overflow.iter().chain(signals).map(event))),
                        Seq::of(Vec::from_iter(held)),
                    ],
                )
            }
            Op::After(first, times) => (7, vec![event(first), number(*times)]),
            Op::ExternalChoice(shared) => (8, shared.iter().map(events).collect()),
            Op::InternalChoice => (9, vec![]),
            Op::SlidingChoice => (10, vec![]),
            Op::Sequence => (11, vec![]),
            Op::Loop => (12, vec![]),
            Op::Interrupt(shared) => (13, shared.iter().map(events).collect()),
            Op::Exception(thrown) => (14, vec![events(thrown)]),
            Op::Parallel(Synchronisation::Interleave) => (15, vec![]),
            Op::Parallel(Synchronisation::Shared(shared)) => (16, vec![events(shared)]),
            Op::Parallel(Synchronisation::Alphabets(all)) => (17, all.iter().map(events).collect()),
            Op::Parallel(Synchronisation::Linked([links, _])) => (18, vec![relation(links)?]),
            Op::Hide(hidden) => {
                let sets: Vec<Rc<Set>> = hidden.iter().map(set).collect();
                (19, vec![Value::Set(self.union(&sets)?)])
            }
            Op::Project(kept) => (20, vec![events(kept)]),
            Op::Rename(pairs) => (21, vec![relation(pairs)?]),
            Op::Prioritise(Order::Levels(levels)) => (22, levels.iter().map(events).collect()),
            Op::Prioritise(Order::Partial { below_tau, above }) => {
                (23, vec![events(below_tau), relation(above)?])
            }
            Op::Respell(pairs) => {
                (28, pairs.0.iter().flat_map(|(a, b)| [Seq::text(a), Seq::text(b)]).collect())
            }
            Op::Chase => (24, vec![]),
            Op::Deter => (25, vec![]),
            Op::Compress(kind) => (26, vec![number(*kind as u64)]),
            Op::Watchdog(dog) => {
                (27, vec![Value::Bool(dog.failures), events(&dog.watched), event(&dog.alarm)])
            }
        };
        Ok([vec![Value::Int(kind)], parameters].concat())
    }
}
