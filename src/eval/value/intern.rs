//! Gives equal values one number, so that a term can hold its variables in a few words.
//!
//! Interning forces a value, but never fails on it: an error is interned in its place and raised
//! by whatever later needs it. Unequal values never share a number, and equal normal values always
//! do. A large set that is not normal is known by its description, which may cost states but
//! decides no comparison.

use std::rc::Rc;

use smallvec::SmallVec;

use super::sequence::Seq;
use super::set::{Set, Shape};
use super::{Callee, Memo, Suspension, Value};
use crate::eval::Machine;
use crate::eval::error::{Eval, EvalError};
use crate::eval::interpret::call::Arguments;
use crate::eval::term::TermId;
use crate::limits::Halt;
use crate::syntax::Diagnostic;
use crate::types::program::HeadId;

/// A small integer itself, or a place in the table of values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ValueId(u32);

const INLINE: u32 = 1 << 31;
const BIAS: i64 = 1 << 30;

impl ValueId {
    #[inline]
    pub(in crate::eval) fn inline(number: i64) -> Option<Self> {
        (-BIAS..BIAS).contains(&number).then(|| ValueId((number + BIAS) as u32 | INLINE))
    }
}

pub(in crate::eval) type Ids = SmallVec<[ValueId; 4]>;

#[derive(PartialEq, Eq, Hash)]
pub(in crate::eval) enum Key {
    Int(i64),
    Bool(bool),
    Char(char),
    Dot(Option<HeadId>, Ids),
    Tuple(Ids),
    Seq(Ids),
    Set(Ids),
    Shape((u8, u32), Ids),
    /// An infinite set, by its canonical description.
    Infinite(ValueId),
    Map(Ids),
    Function(Callee, Ids),
    Process(TermId),
    Failed(Rc<Diagnostic>),
    /// The table keeps the value alive, so no other can take its address.
    Address(usize),
}

impl Machine<'_> {
    #[inline]
    pub(in crate::eval) fn value_of(&self, id: ValueId) -> Value {
        match id.0 & INLINE {
            0 => self.values[id.0 as usize].clone(),
            _ => Value::Int(i64::from(id.0 & !INLINE) - BIAS),
        }
    }

    pub(in crate::eval) fn values_of(&self, ids: &[ValueId]) -> Arguments {
        let mut values = Arguments::new();
        ids.iter().for_each(|&id| values.push(self.value_of(id)));
        values
    }

    #[inline]
    pub(in crate::eval) fn intern(&mut self, value: Value) -> Result<ValueId, Halt> {
        match value {
            Value::Int(number) if let Some(id) = ValueId::inline(number) => Ok(id),
            Value::Dot(dot) => Ok(dot.id),
            value => self.intern_other(value),
        }
    }

    fn intern_other(&mut self, value: Value) -> Result<ValueId, Halt> {
        if let Some(id) = memo(&value).and_then(Memo::get) {
            return Ok(id);
        }
        match value {
            Value::Lazy(_) => {
                let forced = self.force(value);
                self.intern_result(forced)
            }
            value => match self.nested(|machine| machine.intern_compound(value)) {
                Ok(id) => Ok(id),
                Err(error) => self.intern_result(Err(error)),
            },
        }
    }

    pub(in crate::eval) fn intern_result(&mut self, result: Eval<Value>) -> Result<ValueId, Halt> {
        match result {
            Ok(value) => self.intern(value),
            Err(EvalError::Halt(halt)) => Err(halt),
            Err(EvalError::Script(error)) => {
                let error = Rc::new(*error);
                let key = Key::Failed(error.clone());
                Ok(self.entry(key, |_, _| Value::lazy(Suspension::Failed(error))))
            }
        }
    }

    pub(in crate::eval) fn intern_all(&mut self, values: &[Value]) -> Result<Ids, Halt> {
        self.work.spend(values.len() as u64)?;
        let mut ids = Ids::with_capacity(values.len());
        for value in values {
            ids.push(self.intern(value.clone())?);
        }
        Ok(ids)
    }

    /// The number of `key`, whose value `make` builds if it is new.
    pub(in crate::eval) fn entry(
        &mut self,
        key: Key,
        make: impl FnOnce(&Self, ValueId) -> Value,
    ) -> ValueId {
        if let Some(known) = self.values.get_index_of(&key) {
            return ValueId(known as u32);
        }
        let id = ValueId(self.values.len() as u32);
        let value = make(self, id);
        if let Some(memo) = memo(&value) {
            memo.set(Some(id));
        }
        self.values.insert(key, value);
        id
    }

    fn intern_compound(&mut self, value: Value) -> Eval<ValueId> {
        let as_it_is = |_: &Self, _| value.clone();
        let id = match &value {
            Value::Int(number) => self.entry(Key::Int(*number), as_it_is),
            Value::Bool(truth) => self.entry(Key::Bool(*truth), as_it_is),
            Value::Char(character) => self.entry(Key::Char(*character), as_it_is),
            Value::Process(term) => self.entry(Key::Process(*term), as_it_is),
            Value::Dot(_) | Value::Lazy(_) => self.intern(value.clone())?,
            Value::Set(set) => self.intern_set(set)?,
            Value::Seq(sequence) => self.intern_sequence(sequence)?,
            Value::Map(map) => {
                let parts =
                    map.entries.iter().flat_map(|(key, value)| [key.clone(), value.clone()]);
                let ids = self.intern_all(&parts.collect::<Vec<_>>())?;
                self.entry(Key::Map(ids), as_it_is)
            }
            Value::Tuple(tuple) => {
                let ids = self.intern_all(&tuple.items)?;
                self.entry(Key::Tuple(ids.clone()), |m, _| Value::tuple(&m.values_of(&ids)[..]))
            }
            Value::Function(function) => {
                let (callee, ids) = (function.callee, self.intern_all(&function.held)?);
                let key = Key::Function(callee, ids.clone());
                self.entry(key, |m, _| Value::function(callee, &m.values_of(&ids)[..]))
            }
        };
        if let Some(memo) = memo(&value) {
            memo.set(Some(id));
        }
        Ok(id)
    }

    fn intern_sequence(&mut self, sequence: &Rc<Seq>) -> Eval<ValueId> {
        let (mut ids, mut runs) = (Ids::new(), 0);
        let whole = self.each_run(sequence.clone(), |machine, run| {
            ids.extend(machine.intern_all(run)?);
            runs += 1;
            Ok(runs == 1 || ids.len() < machine.work.thresholds.endless_sequence)
        });
        Ok(match whole {
            Ok(true) => self.entry(Key::Seq(ids.clone()), |m, _| Seq::of(&m.values_of(&ids)[..])),
            Err(EvalError::Halt(halt)) => return Err(halt.into()),
            Ok(false) | Err(EvalError::Script(_)) => {
                let key = Key::Address(Rc::as_ptr(sequence) as usize);
                self.entry(key, |_, _| Value::Seq(sequence.clone()))
            }
        })
    }

    pub(in crate::eval) fn intern_set(&mut self, set: &Rc<Set>) -> Eval<ValueId> {
        if let Some(id) = set.id.get() {
            return Ok(id);
        }
        let (listed, small) = (matches!(set.shape, Shape::Listed), self.work.thresholds.small_set);
        let id = if listed || self.size(set)?.is_some_and(|size| size <= small) {
            let members = self.list(set)?;
            let ids = self.intern_all(&members)?;
            self.entry(Key::Set(ids), |_, _| Value::Set(set.clone()))
        } else if let (Shape::Union(_), Some(canonical)) = (&set.shape, set.canonical.get()) {
            let key = Key::Infinite(self.nested(|machine| machine.intern_set(canonical))?);
            self.entry(key, |_, _| Value::Set(set.clone()))
        } else {
            self.intern_shape(set)?
        };
        set.id.set(Some(id));
        Ok(id)
    }

    /// Numbers a set by how it was described, without listing it.
    pub(in crate::eval) fn intern_shape(&mut self, set: &Rc<Set>) -> Eval<ValueId> {
        let mut parts: Vec<_> = set.shape.parts().iter().cloned().map(Value::Set).collect();
        match &set.shape {
            Shape::Integers(ranges) => {
                parts.extend(ranges.iter().flat_map(|&(from, to)| [from, to].map(Value::Int)));
            }
            Shape::Productions(starts) => parts.extend(starts.iter().cloned().map(Value::Dot)),
            _ => {}
        }
        let key = Key::Shape(set.shape.kind(), self.intern_all(&parts)?);
        let by_members = set.id.get();
        let id = self.entry(key, |_, _| Value::Set(set.clone()));
        set.id.set(by_members);
        Ok(id)
    }
}

fn memo(value: &Value) -> Option<&Memo> {
    match value {
        Value::Tuple(tuple) => Some(&tuple.id),
        Value::Seq(sequence) => Some(&sequence.id),
        Value::Set(set) => Some(&set.id),
        Value::Map(map) => Some(&map.id),
        Value::Function(function) => Some(&function.id),
        _ => None,
    }
}
