//! Sets: listed, or described by a shape that answers membership without being listed.

use std::cell::OnceCell;
use std::rc::Rc;

use super::compare::{order, order_dots};
use super::value::{Dot, Memo, Value};
use crate::stack::deeper;
use crate::types::program::{DefId, HeadId};

/// Sets up to this size are listed whenever that is convenient.
pub(super) const SMALL: u128 = 4096;

/// Inclusive, sorted and apart. The ends of `i64` stand for no bound.
pub(super) type Ranges = Vec<(i64, i64)>;

pub(super) struct Set {
    pub(super) shape: Shape,
    /// Sorted and normal.
    pub(super) members: OnceCell<Rc<[Value]>>,
    /// An upper bound on the number of members; none if there may be no end to them.
    pub(super) size: OnceCell<Option<u128>>,
    pub(super) id: Memo,
}

pub(super) enum Shape {
    Listed,
    Integers(Ranges),
    Characters,
    Processes,
    /// Every completion of these, which are sorted, and none of which starts another.
    Productions(Vec<Rc<Dot>>),
    Datatype(DefId, Vec<HeadId>),
    /// The values of a constructor whose first fields lie in these sets.
    Clause(HeadId, Vec<Rc<Set>>),
    /// `A.B`, with one set for each field.
    Dotted(Vec<Rc<Set>>),
    Tuples(Vec<Rc<Set>>),
    Sequences([Rc<Set>; 1]),
    Subsets([Rc<Set>; 1]),
    Maps([Rc<Set>; 2]),
    Union(Vec<Rc<Set>>),
    Inter([Rc<Set>; 2]),
    Diff([Rc<Set>; 2]),
}

impl Shape {
    pub(super) fn parts(&self) -> &[Rc<Set>] {
        match self {
            Shape::Clause(_, sets)
            | Shape::Dotted(sets)
            | Shape::Tuples(sets)
            | Shape::Union(sets) => sets,
            Shape::Sequences(sets) | Shape::Subsets(sets) => sets,
            Shape::Maps(sets) | Shape::Inter(sets) | Shape::Diff(sets) => sets,
            _ => &[],
        }
    }
}

impl Drop for Set {
    fn drop(&mut self) {
        if !self.shape.parts().is_empty() {
            let shape = std::mem::replace(&mut self.shape, Shape::Listed);
            deeper(|| drop(shape));
        }
    }
}

pub(super) fn sort(members: &mut Vec<Value>) {
    members.sort_by(order);
    members.dedup_by(|a, b| order(a, b).is_eq());
}

impl Set {
    pub(super) fn new(shape: Shape) -> Rc<Set> {
        Rc::new(Set { shape, members: OnceCell::new(), size: OnceCell::new(), id: Memo::default() })
    }

    pub(super) fn of(mut members: Vec<Value>) -> Rc<Set> {
        sort(&mut members);
        Self::of_sorted(members)
    }

    pub(super) fn of_sorted(members: Vec<Value>) -> Rc<Set> {
        let set = Self::new(Shape::Listed);
        set.members.get_or_init(|| members.into());
        set
    }

    pub(super) fn integers(mut ranges: Ranges) -> Rc<Set> {
        ranges.retain(|(from, to)| from <= to);
        ranges.sort_unstable();
        ranges.dedup_by(|next, kept| {
            let touches = next.0 <= kept.1.saturating_add(1);
            if touches {
                kept.1 = kept.1.max(next.1);
            }
            touches
        });
        Self::new(Shape::Integers(ranges))
    }

    pub(super) fn productions(mut starts: Vec<Rc<Dot>>) -> Rc<Set> {
        starts.sort_by(|a, b| order_dots(a, b));
        starts.dedup_by(|next, kept| next.starts_with(kept));
        Self::new(Shape::Productions(starts))
    }

    pub(super) fn listed(&self) -> Option<&[Value]> {
        self.members.get().map(|members| &members[..])
    }

    /// The set as ranges, if it is known to hold only integers.
    pub(super) fn ranges(&self) -> Option<Ranges> {
        if let Shape::Integers(ranges) = &self.shape {
            return Some(ranges.clone());
        }
        let point = |member: &Value| member.clone().into_int().ok().map(|at| (at, at));
        self.listed()?.iter().map(point).collect()
    }

    pub(super) fn is_certainly_larger_than(&self, size: usize) -> bool {
        match &self.shape {
            Shape::Integers(ranges) => count(ranges).is_none_or(|count| count > size as u128),
            _ => self.listed().is_some_and(|members| members.len() > size),
        }
    }

    /// Whether it holds a normal value.
    pub(super) fn contains(&self, value: &Value) -> bool {
        let each = |sets: &[Rc<Set>], values: &[Value]| {
            sets.iter().zip(values).all(|(set, value)| set.contains(value))
        };
        let all = |set: &Set, values: &[Value]| values.iter().all(|value| set.contains(value));
        match (&self.shape, value) {
            (Shape::Integers(ranges), Value::Int(number)) => {
                let after = ranges.partition_point(|range| range.0 <= *number);
                after > 0 && *number <= ranges[after - 1].1
            }
            (Shape::Listed, _) => {
                self.listed().is_some_and(|all| all.binary_search_by(|m| order(m, value)).is_ok())
            }
            (Shape::Characters, Value::Char(_)) | (Shape::Processes, Value::Process(_)) => true,
            (Shape::Productions(starts), Value::Dot(dot)) => {
                let after = starts.partition_point(|start| order_dots(start, dot).is_le());
                dot.complete && after > 0 && dot.starts_with(&starts[after - 1])
            }
            (Shape::Datatype(_, heads), Value::Dot(dot)) => {
                dot.complete && dot.head.is_some_and(|head| heads.binary_search(&head).is_ok())
            }
            (Shape::Clause(head, sets), Value::Dot(dot)) => {
                dot.complete && dot.head == Some(*head) && each(sets, &dot.fields)
            }
            (Shape::Dotted(sets), _) => {
                sets.len() == value.parts().len() && each(sets, value.parts())
            }
            (Shape::Tuples(sets), Value::Tuple(tuple)) => each(sets, &tuple.items),
            (Shape::Sequences([set]), Value::Seq(sequence)) => all(set, sequence.items()),
            (Shape::Subsets([set]), Value::Set(subset)) => match subset.listed() {
                Some(members) => all(set, members),
                None => {
                    subset.ranges().zip(set.ranges()).is_some_and(|(a, b)| minus(&a, &b).is_empty())
                }
            },
            (Shape::Maps([keys, values]), Value::Map(map)) => {
                map.entries.iter().all(|(key, value)| keys.contains(key) && values.contains(value))
            }
            (Shape::Union(sets), _) => deeper(|| sets.iter().any(|set| set.contains(value))),
            (Shape::Inter([a, b]), _) => deeper(|| a.contains(value) && b.contains(value)),
            (Shape::Diff([a, b]), _) => deeper(|| a.contains(value) && !b.contains(value)),
            _ => false,
        }
    }
}

/// None if a range has no end.
pub(super) fn count(ranges: &[(i64, i64)]) -> Option<u128> {
    let size = |&(from, to): &(i64, i64)| {
        (from > i64::MIN && to < i64::MAX).then(|| u128::from(to.abs_diff(from)) + 1)
    };
    ranges.iter().map(size).sum()
}

pub(super) fn minus(kept: &[(i64, i64)], removed: &[(i64, i64)]) -> Ranges {
    let mut left = Ranges::new();
    for &(from, to) in kept {
        let mut from = Some(from);
        let first = removed.partition_point(|gap| Some(gap.1) < from);
        for gap in removed[first..].iter().take_while(|gap| gap.0 <= to) {
            if let Some(from) = from.filter(|&from| from < gap.0) {
                left.push((from, gap.0 - 1));
            }
            from = gap.1.checked_add(1);
        }
        left.extend(from.filter(|&from| from <= to).map(|from| (from, to)));
    }
    left
}
