//! Equality, the orderings that scripts see, and the total order that keeps sets sorted.

use std::cmp::Ordering;
use std::rc::Rc;

use super::Machine;
use super::fault::{Eval, Fault};
use super::intern::ValueId;
use super::sequence::Seq;
use super::value::{Dot, Map, Value};
use crate::stack::deeper;
use crate::syntax::tree::BinaryOp;

/// A total order on normal values, by content. A dot comes just before its extensions.
#[inline]
pub(super) fn order(a: &Value, b: &Value) -> Ordering {
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => a.cmp(b),
        (Value::Dot(a), Value::Dot(b)) => order_dots(a, b),
        _ => order_others(a, b),
    }
}

fn order_others(a: &Value, b: &Value) -> Ordering {
    deeper(|| match (a, b) {
        (Value::Bool(a), Value::Bool(b)) => a.cmp(b),
        (Value::Char(a), Value::Char(b)) => a.cmp(b),
        (Value::Tuple(a), Value::Tuple(b)) => order_all(&a.items, &b.items),
        (Value::Seq(a), Value::Seq(b)) => order_all(a.items(), b.items()),
        (Value::Set(a), Value::Set(b)) => match (a.listed(), b.listed()) {
            (Some(a), Some(b)) => order_all(a, b),
            // Only an infinite set is normal without being listed, and it is then interned.
            (first, second) => (first.is_none(), a.id.get()).cmp(&(second.is_none(), b.id.get())),
        },
        (Value::Map(a), Value::Map(b)) => {
            let entries = a.entries.iter().zip(&b.entries);
            let mut orders =
                entries.map(|(a, b)| order(&a.0, &b.0).then_with(|| order(&a.1, &b.1)));
            orders.find(|order| order.is_ne()).unwrap_or(a.entries.len().cmp(&b.entries.len()))
        }
        (Value::Function(a), Value::Function(b)) => {
            a.callee.cmp(&b.callee).then_with(|| order_all(&a.held, &b.held))
        }
        (Value::Process(a), Value::Process(b)) => a.cmp(b),
        _ => rank(a).cmp(&rank(b)),
    })
}

fn rank(value: &Value) -> u8 {
    match value {
        Value::Int(_) => 0,
        Value::Bool(_) => 1,
        Value::Char(_) => 2,
        Value::Dot(_) => 3,
        Value::Tuple(_) => 4,
        Value::Seq(_) => 5,
        Value::Set(_) => 6,
        Value::Map(_) => 7,
        Value::Function(_) => 8,
        Value::Process(_) => 9,
        Value::Lazy(_) => 10,
    }
}

pub(super) fn order_dots(a: &Dot, b: &Dot) -> Ordering {
    if a.id == b.id {
        return Ordering::Equal;
    }
    a.head.cmp(&b.head).then_with(|| deeper(|| order_all(&a.fields, &b.fields)))
}

fn order_all(a: &[Value], b: &[Value]) -> Ordering {
    let mut orders = a.iter().zip(b).map(|(a, b)| order(a, b));
    orders.find(|order| order.is_ne()).unwrap_or(a.len().cmp(&b.len()))
}

impl Map {
    pub(super) fn find(&self, key: &Value) -> Result<usize, usize> {
        self.entries.binary_search_by(|(other, _)| order(other, key))
    }

    /// Whether it sorts no later than `other` on each of its own keys.
    fn is_within(&self, other: &Map) -> bool {
        let within = |(key, value): &(Value, Value)| {
            other.find(key).is_ok_and(|at| order(value, &other.entries[at].1).is_le())
        };
        self.entries.iter().all(within)
    }
}

impl Machine<'_> {
    /// Evaluates all of `value`.
    #[inline]
    pub(super) fn normal(&mut self, value: Value) -> Eval<Value> {
        match value {
            Value::Int(_) | Value::Bool(_) | Value::Dot(_) => Ok(value),
            value => self.nested(|machine| machine.normal_compound(value)),
        }
    }

    fn normal_compound(&mut self, value: Value) -> Eval<Value> {
        Ok(match self.force(value)? {
            Value::Tuple(tuple) => Value::tuple(self.normal_all(tuple.items.to_vec())?),
            Value::Seq(sequence) => {
                let items = self.flatten(sequence)?;
                Seq::of(self.normal_all(items)?)
            }
            Value::Set(set) if set.listed().is_none() && self.size(&set)?.is_none() => {
                self.intern_set(&set)?;
                Value::Set(set)
            }
            Value::Set(set) => {
                self.list(&set)?;
                Value::Set(set)
            }
            value => value,
        })
    }

    pub(super) fn normal_all(&mut self, values: Vec<Value>) -> Eval<Vec<Value>> {
        values.into_iter().map(|value| self.normal(value)).collect()
    }

    pub(super) fn equal(&mut self, a: Value, b: Value) -> Eval<bool> {
        match (self.force(a)?, self.force(b)?) {
            (Value::Dot(a), Value::Dot(b)) => Ok(a.id == b.id),
            (Value::Tuple(a), Value::Tuple(b)) => self.nested(|machine| {
                for (a, b) in a.items.iter().zip(&b.items) {
                    if !machine.equal(a.clone(), b.clone())? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }),
            (Value::Seq(a), Value::Seq(b)) => Ok(self.prefix_order(a, b)? == Some(Ordering::Equal)),
            (Value::Set(a), Value::Set(b)) => Ok(self.subset(&a, &b)? && self.subset(&b, &a)?),
            (Value::Function(_) | Value::Process(_), _) => {
                Err(Fault::new("functions and processes cannot be compared"))
            }
            (a, b) => Ok(order(&a, &b).is_eq()),
        }
    }

    /// `Less` if `a` is a proper prefix of `b`, and none if neither is a prefix of the other.
    fn prefix_order(&mut self, mut a: Rc<Seq>, mut b: Rc<Seq>) -> Eval<Option<Ordering>> {
        self.nested(|machine| {
            for _ in 0..super::fault::MAX_ITEMS {
                machine.work.spend(4)?;
                let ((x, after_x), (y, after_y)) = match (a.split_first(), b.split_first()) {
                    (Some(a), Some(b)) => (a, b),
                    (a, b) => return Ok(Some(a.is_some().cmp(&b.is_some()))),
                };
                if !machine.equal(x, y)? {
                    return Ok(None);
                }
                a = machine.force(after_x)?.into_seq()?;
                b = machine.force(after_y)?.into_seq()?;
            }
            Err(Fault::too_many("sequence"))
        })
    }

    /// A comparison of anything but two integers.
    #[inline(never)]
    pub(super) fn relate(&mut self, op: BinaryOp, a: Value, b: Value) -> Eval<bool> {
        let (a, b, strict) = match op {
            BinaryOp::Equal => return self.equal(a, b),
            BinaryOp::NotEqual => return Ok(!self.equal(a, b)?),
            BinaryOp::Less => (a, b, true),
            BinaryOp::LessEqual => (a, b, false),
            BinaryOp::Greater => (b, a, true),
            BinaryOp::GreaterEqual => (b, a, false),
            _ => return Err(Fault::expected("an integer")),
        };
        let ordering = match (a, b) {
            (Value::Set(a), Value::Set(b)) => {
                return Ok(self.subset(&a, &b)? && !(strict && self.subset(&b, &a)?));
            }
            (Value::Map(a), Value::Map(b)) => {
                return Ok(a.is_within(&b) && !(strict && b.is_within(&a)));
            }
            (Value::Seq(a), Value::Seq(b)) => self.prefix_order(a, b)?,
            (a, b) => Some(order(&self.normal(a)?, &self.normal(b)?)),
        };
        Ok(ordering
            .is_some_and(|ordering| if strict { ordering.is_lt() } else { ordering.is_le() }))
    }

    /// Orders the variables of two terms by content.
    pub(crate) fn order_values(&self, a: &[ValueId], b: &[ValueId]) -> Ordering {
        order_all(&self.values_of(a), &self.values_of(b)).then_with(|| a.cmp(b))
    }
}
