//! Bounds the size of a set, and lists it if that is within the limit.

use std::rc::Rc;

use super::sequence::Seq;
use super::set::{Set, Shape, count};
use super::{Dot, Value};
use crate::eval::Machine;
use crate::eval::error::{Eval, EvalError, MAX_ITEMS};

/// An upper bound on a size; none if there may be no end.
type Size = Option<u128>;

const CHARACTERS: std::ops::RangeInclusive<char> = '\0'..=char::MAX;

fn times(a: Size, b: Size) -> Size {
    if a == Some(0) || b == Some(0) { Some(0) } else { Some(a?.saturating_mul(b?)) }
}

fn plus(a: Size, b: Size) -> Size {
    Some(a?.saturating_add(b?))
}

fn least(a: Size, b: Size) -> Size {
    a.into_iter().chain(b).min()
}

fn power(base: Size, exponent: Size) -> Size {
    if base == Some(1) || exponent == Some(0) {
        return Some(1);
    }
    Some(base?.saturating_pow(exponent?.try_into().unwrap_or(u32::MAX)))
}

fn is_vast(size: Size) -> bool {
    size.is_none_or(|size| size > MAX_ITEMS as u128)
}

/// For a question whose answer only sharpens a bound: one that cannot be decided gets a no.
pub(in crate::eval) fn undecided<T: Default>(error: EvalError) -> Eval<T> {
    if let EvalError::Script(_) = error { Ok(T::default()) } else { Err(error) }
}

impl Machine<'_> {
    pub(in crate::eval) fn size(&mut self, set: &Rc<Set>) -> Eval<Size> {
        match (set.size.get(), &set.shape) {
            (Some(size), _) => Ok(*size),
            (_, Shape::Listed) => Ok(set.listed().map(|members| members.len() as u128)),
            _ => {
                let size = self.nested(|machine| machine.measure(set))?;
                Ok(*set.size.get_or_init(|| size))
            }
        }
    }

    fn measure(&mut self, set: &Rc<Set>) -> Eval<Size> {
        let parts = set.shape.parts().iter().map(|part| self.size(part));
        let parts = parts.collect::<Eval<Vec<_>>>()?;
        let product = parts.iter().copied().fold(Some(1), times);
        let bound = match &set.shape {
            Shape::Listed | Shape::Processes => None,
            Shape::Characters => Some(CHARACTERS.count() as u128),
            Shape::Integers(ranges) => count(ranges),
            Shape::Productions(starts) => self.completions_of_all(starts)?,
            Shape::Datatype(def, heads) => {
                // A datatype that turns up inside its own values has no end.
                if !self.dots.measuring.insert(*def) {
                    return Ok(None);
                }
                let starts: Vec<_> = heads.iter().map(|&head| self.bare(head)).collect();
                let size = self.completions_of_all(&starts);
                self.dots.measuring.remove(def);
                size?
            }
            Shape::Clause(head, _) => {
                let mut size = Some(1);
                for (at, declared) in self.signature(*head)?.iter().enumerate() {
                    let given = parts.get(at).copied().flatten();
                    size = times(size, least(given, self.size(declared)?));
                }
                size
            }
            Shape::Dotted(_) | Shape::Tuples(_) => product,
            Shape::Sequences(_) => (parts[0] == Some(0)).then_some(1),
            Shape::Subsets(_) => power(Some(2), parts[0]),
            Shape::Maps(_) => power(plus(parts[1], Some(1)), parts[0]),
            Shape::Union(_) => parts.iter().copied().fold(Some(0), plus),
            Shape::Inter(_) => least(parts[0], parts[1]),
            Shape::Diff([kept, _]) => match self.remaining_starts(set) {
                Some(starts) => self.completions_of_all(&starts)?,
                None => self.size(kept)?,
            },
        };
        // Two vast sets may have little in common, or differ by little.
        if matches!(set.shape, Shape::Inter(_) | Shape::Diff(_))
            && is_vast(bound)
            && is_vast(parts[1])
            && let Some(canonical) = self.canonical(set).map(Some).or_else(undecided)?
        {
            let size = self.size(&canonical)?;
            set.canonical.get_or_init(|| canonical);
            return Ok(size);
        }
        Ok(bound)
    }

    /// For `diff({| .. |}, {| .. |})`, the starts on the left that are not removed whole.
    fn remaining_starts(&self, set: &Set) -> Option<Vec<Rc<Dot>>> {
        let Shape::Diff([kept, removed]) = &set.shape else { return None };
        let (Shape::Productions(kept), Shape::Productions(removed)) = (&kept.shape, &removed.shape)
        else {
            return None;
        };
        let is_removed = |start: &Dot| {
            let after =
                removed.partition_point(|other| super::compare::order_dots(other, start).is_le());
            after > 0 && start.starts_with(&removed[after - 1])
        };
        Some(kept.iter().filter(|start| !is_removed(start)).cloned().collect())
    }

    fn product(&mut self, sets: &[Rc<Set>]) -> Eval<Size> {
        sets.iter().try_fold(Some(1), |size, set| Ok(times(size, self.size(set)?)))
    }

    fn completions_of_all(&mut self, starts: &[Rc<Dot>]) -> Eval<Size> {
        starts.iter().try_fold(Some(0), |size, start| Ok(plus(size, self.completions_of(start)?)))
    }

    fn completions_of(&mut self, start: &Dot) -> Eval<Size> {
        let open = start.fields.last().and_then(Value::open);
        let (Some(head), false) = (start.head, start.complete) else {
            return open.map_or(Ok(Some(1)), |open| self.completions_of(open));
        };
        let sets = self.signature(head)?;
        let mut size = self.product(&sets[start.fields.len()..])?;
        if let Some(open) = open {
            let inner = self.nested(|machine| machine.completions_of(open))?;
            size = times(size, least(inner, self.size(&sets[start.fields.len() - 1])?));
            // The enclosing field's set may leave few of the constructor's values.
            if is_vast(size)
                && let Some(all) = self.canonical_completions(start).map(Some).or_else(undecided)?
            {
                size = self.size(&all)?;
            }
        }
        Ok(size)
    }

    /// Refuses to list the completions of `start` if there are too many.
    pub(in crate::eval) fn bound_completions(&mut self, start: &Rc<Dot>) -> Eval<()> {
        let size = self.completions_of(start)?;
        self.refuse_large(size, |machine| {
            format!(
                "the set of values that can follow `{}`",
                machine.describe(&Value::Dot(start.clone()))
            )
        })
    }

    pub(in crate::eval) fn refuse_large(
        &self,
        size: Size,
        what: impl FnOnce(&Self) -> String,
    ) -> Eval<()> {
        let problem = match size {
            Some(size) if size <= MAX_ITEMS as u128 => {
                return Ok(self.work.watch.reserve(size as usize * size_of::<Value>())?);
            }
            Some(_) => format!("has more than {MAX_ITEMS} members"),
            None => "is infinite".to_owned(),
        };
        Err(EvalError::new(format!("{} {problem}, so it cannot be listed", what(self))))
    }

    /// The members, sorted.
    pub(in crate::eval) fn list(&mut self, set: &Rc<Set>) -> Eval<Rc<[Value]>> {
        if let Some(members) = set.members.get() {
            return Ok(members.clone());
        }
        let size = self.size(set)?;
        self.refuse_large(size, |m| format!("the set `{}`", m.describe(&Value::Set(set.clone()))))?;
        let members = match (size, set.canonical.get()) {
            (Some(0), _) => Rc::default(),
            (_, Some(canonical)) => self.list(canonical)?,
            _ => {
                let members = self.nested(|machine| machine.enumerate(set))?;
                self.work.spend(members.len() as u64)?;
                self.sorted(members)?.into()
            }
        };
        Ok(set.members.get_or_init(|| members).clone())
    }

    fn enumerate(&mut self, set: &Set) -> Eval<Vec<Value>> {
        let mut members = Vec::new();
        match &set.shape {
            Shape::Listed | Shape::Processes => {}
            Shape::Characters => members.extend(CHARACTERS.map(Value::Char)),
            Shape::Integers(ranges) => {
                members.extend(ranges.iter().flat_map(|&(from, to)| from..=to).map(Value::Int));
            }
            Shape::Productions(starts) => self.complete_all(starts, &mut members)?,
            Shape::Datatype(_, heads) => {
                let starts: Vec<_> = heads.iter().map(|&head| self.bare(head)).collect();
                self.complete_all(&starts, &mut members)?;
            }
            Shape::Clause(head, sets) => {
                let mut sets = sets.clone();
                // A subtype may say `Int` for a field that is narrower.
                for (given, declared) in sets.iter_mut().zip(self.signature(*head)?.iter()) {
                    if !self.is_listable(given)? {
                        *given = self.inter(given, declared)?;
                    }
                }
                self.each_choice(&sets, &mut |machine, fields| {
                    let bare = Value::Dot(machine.bare(*head));
                    let start =
                        fields.iter().try_fold(bare, |start, field| machine.dot(start, field))?;
                    machine.complete_all(&[start.into_dot()?], &mut members)
                })?;
            }
            Shape::Dotted(sets) => self.each_choice(sets, &mut |machine, fields| {
                members.push(machine.join(fields)?);
                Ok(())
            })?,
            Shape::Tuples(sets) => self.each_choice(sets, &mut |_, items| {
                members.push(Value::tuple(items));
                Ok(())
            })?,
            Shape::Sequences(_) => members.push(Seq::of([])),
            Shape::Subsets([set]) => {
                let options = self.list(set)?.iter().map(|m| vec![m.clone()]).collect();
                let subsets = self.selections(options)?.into_iter();
                members.extend(subsets.map(|subset| Value::Set(Set::of_sorted(subset))));
            }
            Shape::Maps([keys, values]) if self.is_empty(keys)? || self.is_empty(values)? => {
                members.push(Value::map([]));
            }
            Shape::Maps([keys, values]) => {
                let (keys, values) = (self.list(keys)?, self.list(values)?);
                let entries =
                    |key: &Value| values.iter().map(|v| (key.clone(), v.clone())).collect();
                let maps = self.selections(keys.iter().map(entries).collect())?;
                members.extend(maps.into_iter().map(Value::map));
            }
            Shape::Union(sets) => {
                for set in sets {
                    members.extend_from_slice(&self.list(set)?);
                }
            }
            Shape::Inter([a, b]) => {
                let (first, second) = (self.size(a)?, self.size(b)?);
                let (few, other) = if least(first, second) == first { (a, b) } else { (b, a) };
                let few = self.list(few)?;
                members = self.filter(&few, other, true)?;
            }
            Shape::Diff([kept, removed]) => {
                match self.remaining_starts(set) {
                    Some(starts) => self.complete_all(&starts, &mut members)?,
                    None => members.extend_from_slice(&self.list(kept)?),
                }
                members = self.filter(&members, removed, false)?;
            }
        }
        Ok(members)
    }

    fn complete_all(&mut self, starts: &[Rc<Dot>], members: &mut Vec<Value>) -> Eval<()> {
        for start in starts {
            self.each_completion(start, &mut Vec::new(), &mut |_, _, whole| {
                members.push(whole);
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Calls `visit` with each way to take one member from every set.
    fn each_choice(
        &mut self,
        sets: &[Rc<Set>],
        visit: &mut dyn FnMut(&mut Self, &[Value]) -> Eval<()>,
    ) -> Eval<()> {
        let lists = sets.iter().map(|set| self.list(set)).collect::<Eval<Vec<_>>>()?;
        let lists: Vec<_> = lists.iter().map(|list| &list[..]).collect();
        crate::choices::each(&lists, |chosen| {
            self.work.spend(4 * chosen.len() as u64)?;
            visit(self, &chosen.iter().copied().cloned().collect::<Vec<_>>())
        })
    }

    /// Each way to take at most one option from every list.
    fn selections<T: Clone>(&self, options: Vec<Vec<T>>) -> Eval<Vec<Vec<T>>> {
        let mut selections = vec![Vec::new()];
        for options in options {
            for at in 0..selections.len() {
                for option in &options {
                    self.work.spend(8 + selections[at].len() as u64)?;
                    selections.push([&selections[at][..], std::slice::from_ref(option)].concat());
                }
            }
        }
        Ok(selections)
    }
}
