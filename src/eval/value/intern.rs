//! Gives equal values one number, so that a term can hold its variables in a few words.
//!
//! Interning forces a value, but never fails on it: an error is interned in its place and raised
//! by whatever later needs it. Unequal values never share a number, and equal normal values always
//! do. A large set that is not normal is known by its description, which may cost states but
//! decides no comparison.

use std::cell::OnceCell;
use std::rc::Rc;

use smallvec::SmallVec;

use super::forms::{Kind, pieces};
use super::sequence::Seq;
use super::set::{Set, Shape};
use super::{Memo, Suspension, Value};
use crate::eval::Machine;
use crate::eval::error::{Eval, EvalError};
use crate::eval::interpret::call::Arguments;
use crate::limits::Halt;
use crate::stack::deeper;

/// A small integer itself, or a place in the table of values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ValueId(pub(in crate::eval) u32);

const INLINE: u32 = 1 << 31;
const BIAS: i64 = 1 << 30;

impl ValueId {
    /// The first two values that are interned.
    #[inline(always)]
    pub(in crate::eval) const fn of_bool(truth: bool) -> Self {
        ValueId(truth as u32)
    }

    #[inline(always)]
    pub(in crate::eval) fn inline(number: i64) -> Option<Self> {
        (-BIAS..BIAS).contains(&number).then(|| Self::of_small(number as i32))
    }

    /// For a number that is known to be small.
    #[inline(always)]
    pub(in crate::eval) fn of_small(number: i32) -> Self {
        ValueId((i64::from(number) + BIAS) as u32 | INLINE)
    }

    #[inline(always)]
    pub(in crate::eval) fn small(self) -> Option<i64> {
        (self.0 & INLINE != 0).then(|| i64::from(self.0 & !INLINE) - BIAS)
    }
}

pub(in crate::eval) type Ids = SmallVec<[ValueId; 4]>;

impl Machine<'_> {
    #[inline]
    pub(in crate::eval) fn value_of(&self, id: ValueId) -> Value {
        match id.small() {
            Some(number) => Value::Int(number),
            None => self.values[id.0 as usize].get_or_init(|| deeper(|| self.unpack(id))).clone(),
        }
    }

    /// The same for a value that was normal, though a description of it may have been interned first.
    pub(in crate::eval) fn normal_value_of(&self, id: ValueId) -> Value {
        match self.value_of(id) {
            Value::Set(set)
                if !matches!(set.shape, Shape::Listed)
                    && self.tables.forms.parts(id, Kind::Set).is_some() =>
            {
                let listed = Set::of_sorted(set.members.get().cloned().unwrap_or_default());
                listed.id.set(Some(id));
                Value::Set(listed)
            }
            value => value,
        }
    }

    /// The value of a form that compiled code has made.
    fn unpack(&self, id: ValueId) -> Value {
        let forms = &self.tables.forms;
        let parts = |kind| {
            Some(Vec::from_iter(
                forms.parts(id, kind)?.iter().map(|&part| self.normal_value_of(part)),
            ))
        };
        let entries = |parts: Vec<Value>| {
            Vec::from_iter(parts.chunks_exact(2).map(|it| (it[0].clone(), it[1].clone())))
        };
        let value = parts(Kind::Tuple)
            .map(Value::tuple)
            .or_else(|| parts(Kind::Seq).map(Seq::of))
            .or_else(|| parts(Kind::Set).map(|members| Value::Set(Set::of_sorted(members))))
            .or_else(|| parts(Kind::Map).map(entries).map(Value::map))
            .or_else(|| forms.int(id).map(Value::Int))
            .unwrap_or(Value::Bool(id == ValueId::of_bool(true)));
        memo(&value).inspect(|memo| memo.set(Some(id)));
        value
    }

    /// Numbers a new form. Its value is made when it is first asked for.
    pub(in crate::eval) fn add_form(&mut self, form: &[ValueId]) -> ValueId {
        self.values.push(OnceCell::new());
        self.tables.forms.add(form, &self.work.thresholds)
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
            Value::Bool(truth) => Ok(ValueId::of_bool(truth)),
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
                let number = pieces(self.failures.insert_full(error.clone()).0 as i64);
                Ok(self.entry(Kind::Failed.header(0), &number, |_, _| {
                    Value::lazy(Suspension::Failed(error))
                }))
            }
        }
    }

    pub(in crate::eval) fn intern_all(&mut self, values: &[Value]) -> Result<Ids, Halt> {
        self.work.spend(values.len() as u64)?;
        if self.tables.forms.records.is_full() {
            return Err(Halt::Memory);
        }
        let mut ids = Ids::with_capacity(values.len());
        for value in values {
            ids.push(self.intern(value.clone())?);
        }
        Ok(ids)
    }

    /// The number of a form, whose value `make` builds if it is new.
    pub(in crate::eval) fn entry(
        &mut self,
        header: ValueId,
        parts: &[ValueId],
        make: impl FnOnce(&Self, ValueId) -> Value,
    ) -> ValueId {
        let mut form = SmallVec::<[ValueId; 16]>::from_slice(&[header]);
        form.extend_from_slice(parts);
        self.tables.forms.find(&form).unwrap_or_else(|| {
            let id = self.add_form(&form);
            let value = make(self, id);
            memo(&value).inspect(|memo| memo.set(Some(id)));
            self.values[id.0 as usize] = value.into();
            id
        })
    }

    /// The same for a tuple, a sequence or a map, whose value its form is enough to make.
    fn entry_of(&mut self, kind: Kind, parts: &[ValueId]) -> ValueId {
        let mut form = SmallVec::<[ValueId; 16]>::from_slice(&[kind.header(0)]);
        form.extend_from_slice(parts);
        self.tables.forms.find(&form).unwrap_or_else(|| self.add_form(&form))
    }

    fn intern_compound(&mut self, value: Value) -> Eval<ValueId> {
        let as_it_is = |_: &Self, _| value.clone();
        let id = match &value {
            Value::Int(number) => self.entry_of(Kind::Int, &pieces(*number)),
            Value::Char(character) => {
                self.entry(Kind::Char.header((*character).into()), &[], as_it_is)
            }
            Value::Process(term) => {
                self.entry(Kind::Process.header(0), &pieces(term.0.into()), as_it_is)
            }
            Value::Bool(_) | Value::Dot(_) | Value::Lazy(_) => self.intern(value.clone())?,
            Value::Set(set) => self.intern_set(set)?,
            Value::Seq(sequence) => self.intern_sequence(sequence)?,
            Value::Map(map) => {
                let parts =
                    map.entries.iter().flat_map(|(key, value)| [key.clone(), value.clone()]);
                let ids = self.intern_all(&parts.collect::<Vec<_>>())?;
                self.entry_of(Kind::Map, &ids)
            }
            Value::Tuple(tuple) => {
                let ids = self.intern_all(&tuple.items)?;
                self.entry_of(Kind::Tuple, &ids)
            }
            Value::Function(function) => {
                let (callee, ids) = (function.callee, self.intern_all(&function.held)?);
                let parts = [&pieces(self.callees.insert_full(callee).0 as i64), &ids[..]].concat();
                self.entry(Kind::Function.header(0), &parts, |m, _| {
                    Value::function(callee, &m.values_of(&ids)[..])
                })
            }
        };
        memo(&value).inspect(|memo| memo.set(Some(id)));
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
            Ok(true) => self.entry_of(Kind::Seq, &ids),
            Err(EvalError::Halt(halt)) => return Err(halt.into()),
            Ok(false) | Err(EvalError::Script(_)) => {
                // The table keeps the value alive, so no other can take its address.
                let address = pieces(Rc::as_ptr(sequence).addr() as i64);
                self.entry(Kind::Address.header(0), &address, |_, _| Value::Seq(sequence.clone()))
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
            self.entry(Kind::Set.header(0), &ids, |_, _| Value::Set(set.clone()))
        } else if let (Shape::Union(_), Some(canonical)) = (&set.shape, set.canonical.get()) {
            let canonical = self.nested(|machine| machine.intern_set(canonical))?;
            self.entry(Kind::Infinite.header(0), &[canonical], |_, _| Value::Set(set.clone()))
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
        let (kind, named) = set.shape.kind();
        let parts = [&pieces(named.into()), &self.intern_all(&parts)?[..]].concat();
        let by_members = set.id.get();
        let id =
            self.entry(Kind::Shape.header(kind.into()), &parts, |_, _| Value::Set(set.clone()));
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
