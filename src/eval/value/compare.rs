//! Equality, the orderings that scripts see, and the total order that keeps sets sorted.

use std::cmp::Ordering;
use std::rc::Rc;

use super::sequence::Seq;
use super::set::{Set, Shape};
use super::{Dot, Map, Value};
use crate::eval::Machine;
use crate::eval::error::{Eval, EvalError};
use crate::stack::deeper;
use crate::syntax::tree::BinaryOp;

/// A total order on normal values, by content, but for processes. A dot comes just before its
/// extensions.
#[inline]
pub(in crate::eval) fn order(a: &Value, b: &Value) -> Ordering {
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
        (Value::Set(a), Value::Set(b)) => {
            order_descriptions(a.canonical.get().unwrap_or(a), b.canonical.get().unwrap_or(b))
        }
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

/// A total order on lists and canonical sets. Lists come first, in the dictionary's order.
pub(in crate::eval) fn order_descriptions(a: &Set, b: &Set) -> Ordering {
    a.shape.kind().cmp(&b.shape.kind()).then_with(|| match (&a.shape, &b.shape) {
        (Shape::Listed, _) => {
            order_all(a.listed().unwrap_or_default(), b.listed().unwrap_or_default())
        }
        (Shape::Integers(a), Shape::Integers(b)) => a.cmp(b),
        (a, b) => {
            let (a, b) = (a.parts(), b.parts());
            let mut orders = a.iter().zip(b).map(|(a, b)| deeper(|| order_descriptions(a, b)));
            orders.find(|order| order.is_ne()).unwrap_or(a.len().cmp(&b.len()))
        }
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

pub(in crate::eval) fn order_dots(a: &Dot, b: &Dot) -> Ordering {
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
    pub(in crate::eval) fn find(&self, key: &Value) -> Result<usize, usize> {
        self.entries.binary_search_by(|(other, _)| order(other, key))
    }
}

impl Machine<'_> {
    /// Evaluates all of `value`.
    #[inline]
    pub(in crate::eval) fn normal(&mut self, value: Value) -> Eval<Value> {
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
            Value::Set(set) => Value::Set(self.normal_set(set)?),
            Value::Function(function) => {
                // It may hold anything, and is in no set that can be asked what it holds.
                self.has_process_members = true;
                let id = self.intern(Value::Function(function))?;
                self.value_of(id)
            }
            value => {
                self.has_process_members |= matches!(value, Value::Process(_));
                value
            }
        })
    }

    fn normal_set(&mut self, set: Rc<Set>) -> Eval<Rc<Set>> {
        if let (Shape::Listed, _) | (Shape::Union(_), Some(_)) = (&set.shape, set.canonical.get()) {
            return Ok(set);
        }
        if self.is_listable(&set)? {
            return self.list(&set).map(Set::of_sorted);
        }
        let canonical = set.canonical.get().cloned().map_or_else(|| self.canonical(&set), Ok)?;
        if self.size(&canonical)?.is_some() {
            let listable = if self.is_listable(&canonical)? { canonical } else { set };
            return self.list(&listable).map(Set::of_sorted);
        }
        // A copy, since the set may already have been interned by its own description.
        let normal = Set::new(Shape::Union(vec![set]));
        normal.canonical.get_or_init(|| canonical);
        Ok(normal)
    }

    pub(in crate::eval) fn normal_all(&mut self, values: Vec<Value>) -> Eval<Vec<Value>> {
        values.into_iter().map(|value| self.normal(value)).collect()
    }

    pub(in crate::eval) fn equal(&mut self, a: Value, b: Value) -> Eval<bool> {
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
                Err(EvalError::new("functions and processes cannot be compared"))
            }
            (a, b) => Ok(order(&a, &b).is_eq()),
        }
    }

    /// `Less` if `a` is a proper prefix of `b`, and none if neither is a prefix of the other.
    fn prefix_order(&mut self, mut a: Rc<Seq>, mut b: Rc<Seq>) -> Eval<Option<Ordering>> {
        self.nested(|machine| {
            for _ in 0..crate::eval::error::MAX_ITEMS {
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
            Err(EvalError::too_many("sequence"))
        })
    }

    /// A comparison of anything but two integers.
    #[inline(never)]
    pub(in crate::eval) fn relate(&mut self, op: BinaryOp, a: Value, b: Value) -> Eval<bool> {
        let (a, b, strict) = match op {
            BinaryOp::Equal => return self.equal(a, b),
            BinaryOp::NotEqual => return Ok(!self.equal(a, b)?),
            BinaryOp::Less => (a, b, true),
            BinaryOp::LessEqual => (a, b, false),
            BinaryOp::Greater => (b, a, true),
            BinaryOp::GreaterEqual => (b, a, false),
            _ => return Err(EvalError::expected("an integer")),
        };
        let ordering = match (a, b) {
            (Value::Set(a), Value::Set(b)) => {
                return Ok(self.subset(&a, &b)? && !(strict && self.subset(&b, &a)?));
            }
            (Value::Map(a), Value::Map(b)) => {
                return Ok(self.is_submap(&a, &b)? && !(strict && self.is_submap(&b, &a)?));
            }
            (Value::Seq(a), Value::Seq(b)) => self.prefix_order(a, b)?,
            // These have no order, but may be the values of a map.
            (a @ Value::Dot(_), b) => self.equal(a, b)?.then_some(Ordering::Equal),
            (a, b) => Some(order(&self.normal(a)?, &self.normal(b)?)),
        };
        Ok(ordering
            .is_some_and(|ordering| if strict { ordering.is_lt() } else { ordering.is_le() }))
    }

    /// Whether `b` has each key of `a`, with a value that is no less in that value's own order.
    fn is_submap(&mut self, a: &Map, b: &Map) -> Eval<bool> {
        for (key, value) in &a.entries {
            let Ok(at) = b.find(key) else { return Ok(false) };
            let (value, other) = (value.clone(), b.entries[at].1.clone());
            if !self.nested(|machine| machine.relate(BinaryOp::LessEqual, value, other))? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
