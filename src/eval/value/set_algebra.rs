//! Union, intersection, difference and inclusion. Large operands stay unlisted.

use std::rc::Rc;

use super::Value;
use super::canonical::{Operation, is_nothing};
use super::compare::{order, order_descriptions};
use super::set::{Set, Shape, minus};
use crate::eval::Machine;
use crate::eval::error::{Eval, EvalError, MAX_ITEMS};

fn is_integers(set: &Set) -> bool {
    matches!(set.shape, Shape::Integers(_))
}

fn nests_deeper_than(set: &Set, depth: usize) -> bool {
    let operation = matches!(set.shape, Shape::Union(_) | Shape::Inter(_) | Shape::Diff(_));
    operation && (depth == 0 || set.shape.parts().iter().any(|s| nests_deeper_than(s, depth - 1)))
}

impl Machine<'_> {
    /// Normal values in order, without repeats.
    pub(in crate::eval) fn sorted(&self, mut values: Vec<Value>) -> Eval<Vec<Value>> {
        self.work.sort_by(&mut values, order)?;
        values.dedup_by(|a, b| order(a, b).is_eq());
        Ok(values)
    }

    pub(in crate::eval) fn set_of(&self, members: Vec<Value>) -> Eval<Rc<Set>> {
        self.sorted(members).map(Set::of_sorted)
    }

    /// Whether a set holds a normal value.
    #[inline]
    pub(in crate::eval) fn holds(&mut self, set: &Rc<Set>, value: &Value) -> Eval<bool> {
        set.contains(value).map_or_else(|| self.holds_infinite(set, value), Ok)
    }

    #[cold]
    fn holds_infinite(&mut self, set: &Rc<Set>, value: &Value) -> Eval<bool> {
        let each = |machine: &mut Self, pairs: Vec<(&Rc<Set>, &Value)>| {
            pairs
                .into_iter()
                .try_fold(true, |all, (set, part)| Ok(all && machine.holds(set, part)?))
        };
        self.nested(|machine| match (&set.shape, value) {
            (Shape::Subsets([members]), Value::Set(subset)) => machine.subset(subset, members),
            (Shape::Union(sets), _) => {
                sets.iter().try_fold(false, |any, set| Ok(any || machine.holds(set, value)?))
            }
            (Shape::Inter([a, b]), _) => Ok(machine.holds(a, value)? && machine.holds(b, value)?),
            (Shape::Diff([a, b]), _) => Ok(machine.holds(a, value)? && !machine.holds(b, value)?),
            (Shape::Sequences([items]), Value::Seq(sequence)) => {
                each(machine, sequence.items().iter().map(|item| (items, item)).collect())
            }
            (Shape::Maps([keys, values]), Value::Map(map)) => each(
                machine,
                map.entries.iter().flat_map(|(k, v)| [(keys, k), (values, v)]).collect(),
            ),
            (shape, Value::Tuple(tuple)) => {
                each(machine, shape.parts().iter().zip(&tuple.items).collect())
            }
            (Shape::Clause(_, sets), Value::Dot(dot)) => {
                each(machine, sets.iter().zip(&dot.fields).collect())
            }
            (shape, _) => each(machine, shape.parts().iter().zip(value.parts()).collect()),
        })
    }

    /// The members, if listing them is cheap or overdue.
    fn handy(&mut self, set: &Rc<Set>) -> Eval<Option<Rc<[Value]>>> {
        if let Shape::Listed = set.shape {
            return Ok(set.members.get().cloned());
        }
        let is_overdue = nests_deeper_than(set, self.work.thresholds.set_nesting);
        let most = if is_overdue { MAX_ITEMS as u128 } else { self.work.thresholds.small_set };
        let is_handy = self.size(set)?.is_some_and(|size| size <= most);
        is_handy.then(|| self.list(set)).transpose()
    }

    pub(in crate::eval) fn union(&mut self, sets: &[Rc<Set>]) -> Eval<Rc<Set>> {
        let (mut members, mut starts, mut large) = (Vec::new(), Vec::new(), Vec::new());
        for set in sets {
            match &set.shape {
                Shape::Productions(more) => starts.extend_from_slice(more),
                _ => match self.handy(set)? {
                    Some(more) => members.extend_from_slice(&more),
                    None => large.push(set.clone()),
                },
            }
            if members.len() > MAX_ITEMS {
                return Err(EvalError::too_many("set"));
            }
        }
        self.work.spend(2 * (members.len() + starts.len()) as u64)?;
        if !starts.is_empty() {
            // A complete value is its own one production.
            starts.extend(members.drain(..).filter_map(|member| member.into_dot().ok()));
            large.push(Set::productions(starts));
        }
        if !members.is_empty() || large.is_empty() {
            large.push(self.set_of(members)?);
        }
        if let [only] = &large[..] {
            return Ok(only.clone());
        }
        let ranges: Option<Vec<_>> = large.iter().map(|set| set.ranges()).collect();
        Ok(ranges.map_or_else(|| Set::new(Shape::Union(large)), |all| Set::integers(all.concat())))
    }

    pub(in crate::eval) fn inter(&mut self, a: &Rc<Set>, b: &Rc<Set>) -> Eval<Rc<Set>> {
        for (few, other) in [(a, b), (b, a)] {
            if let Some(members) = self.handy(few)? {
                return self.filter(&members, other, true).map(Set::of_sorted);
            }
        }
        Ok(match a.ranges().zip(b.ranges()) {
            Some((a, b)) => Set::integers(minus(&a, &minus(&a, &b))),
            None => Set::new(Shape::Inter([a.clone(), b.clone()])),
        })
    }

    pub(in crate::eval) fn diff(&mut self, a: &Rc<Set>, b: &Rc<Set>) -> Eval<Rc<Set>> {
        if let Some(members) = self.handy(a)? {
            return self.filter(&members, b, false).map(Set::of_sorted);
        }
        Ok(match a.ranges().zip(b.ranges()) {
            Some((a, b)) => Set::integers(minus(&a, &b)),
            None => Set::new(Shape::Diff([a.clone(), b.clone()])),
        })
    }

    /// The values that are in `set`, or else those that are not.
    pub(in crate::eval) fn filter(
        &mut self,
        values: &[Value],
        set: &Rc<Set>,
        are_in: bool,
    ) -> Eval<Vec<Value>> {
        let mut kept = Vec::new();
        for value in values {
            self.work.spend(2)?;
            if self.holds(set, value)? == are_in {
                kept.push(value.clone());
            }
        }
        Ok(kept)
    }

    pub(in crate::eval) fn subset(&mut self, a: &Rc<Set>, b: &Rc<Set>) -> Eval<bool> {
        if is_integers(a)
            && let Some((a, b)) = a.ranges().zip(b.ranges())
        {
            return Ok(minus(&a, &b).is_empty());
        }
        if b.listed().is_some_and(|members| a.is_certainly_larger_than(members.len())) {
            return Ok(false);
        }
        if self.handy(a)?.is_none() && self.intern_set(a)? == self.intern_set(b)? {
            return Ok(true);
        }
        if !self.is_listable(a)? {
            let (a, b) = (self.canonical(a)?, self.canonical(b)?);
            return Ok(order_descriptions(&*self.combine(Operation::Inter, &a, &b)?, &a).is_eq());
        }
        for member in self.list(a)?.iter() {
            self.work.spend(1)?;
            if !self.holds(b, member)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(in crate::eval) fn is_listable(&mut self, set: &Rc<Set>) -> Eval<bool> {
        Ok(self.size(set)?.is_some_and(|size| size <= MAX_ITEMS as u128))
    }

    pub(in crate::eval) fn is_empty(&mut self, set: &Rc<Set>) -> Eval<bool> {
        Ok(match set.shape {
            Shape::Sequences(_) | Shape::Subsets(_) | Shape::Maps(_) | Shape::Characters => false,
            _ if set.is_certainly_larger_than(0) => false,
            _ if self.is_listable(set)? => self.list(set)?.is_empty(),
            _ => is_nothing(&*self.canonical(set)?),
        })
    }

    pub(in crate::eval) fn card(&mut self, set: &Rc<Set>) -> Eval<i64> {
        let size = match self.size(set)? {
            Some(size) if self.is_counted_exactly(set)? => size,
            Some(size) if size > MAX_ITEMS as u128 => {
                let canonical = self.canonical(set)?;
                self.count_canonical(&canonical)?
            }
            _ => self.list(set)?.len() as u128,
        };
        size.try_into()
            .map_err(|_| EvalError::new("the size of this set overflows a 64-bit integer"))
    }

    /// Whether the bound on its size is the size.
    fn is_counted_exactly(&mut self, set: &Set) -> Eval<bool> {
        match set.shape {
            Shape::Listed | Shape::Integers(_) | Shape::Characters => Ok(true),
            Shape::Dotted(_) | Shape::Tuples(_) | Shape::Subsets(_) | Shape::Maps(_) => {
                let mut parts = set.shape.parts().iter();
                parts.try_fold(true, |all, part| {
                    Ok(all && self.nested(|m| m.is_counted_exactly(part))?)
                })
            }
            _ => Ok(false),
        }
    }
}
