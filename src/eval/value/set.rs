//! Sets: listed, or described by a shape that answers membership without being listed.

use std::cell::OnceCell;
use std::rc::Rc;

use super::compare::{order, order_dots};
use super::{Dot, Memo, Value};
use crate::stack::deeper;
use crate::types::program::{DefId, HeadId};

/// Inclusive, sorted and apart. The ends of `i64` stand for no bound.
pub(in crate::eval) type Ranges = Vec<(i64, i64)>;

pub(in crate::eval) struct Set {
    pub(in crate::eval) shape: Shape,
    /// Sorted and normal.
    pub(in crate::eval) members: OnceCell<Rc<[Value]>>,
    /// An upper bound on the number of members; none if there may be no end to them.
    pub(in crate::eval) size: OnceCell<Option<u128>>,
    /// Kept for an infinite set that is normal, and for one that only it shows to be listable.
    pub(in crate::eval) canonical: OnceCell<Rc<Set>>,
    /// For a relation whose inverse has been needed.
    pub(in crate::eval) transposed: OnceCell<Rc<Set>>,
    pub(in crate::eval) id: Memo,
}

pub(in crate::eval) enum Shape {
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
    /// Which kind of description it is, and the datatype or constructor that it names.
    pub(in crate::eval) fn kind(&self) -> (u8, u32) {
        match self {
            Shape::Listed => (0, 0),
            Shape::Integers(_) => (1, 0),
            Shape::Characters => (2, 0),
            Shape::Processes => (3, 0),
            Shape::Productions(_) => (4, 0),
            Shape::Datatype(def, _) => (5, def.0),
            Shape::Clause(head, _) => (6, head.0),
            Shape::Dotted(_) => (7, 0),
            Shape::Tuples(_) => (8, 0),
            Shape::Sequences(_) => (9, 0),
            Shape::Subsets(_) => (10, 0),
            Shape::Maps(_) => (11, 0),
            Shape::Union(_) => (12, 0),
            Shape::Inter(_) => (13, 0),
            Shape::Diff(_) => (14, 0),
        }
    }

    pub(in crate::eval) fn parts(&self) -> &[Rc<Set>] {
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

impl Set {
    pub(in crate::eval) fn new(shape: Shape) -> Rc<Set> {
        let (members, size, canonical, transposed, id) = Default::default();
        Rc::new(Set { shape, members, size, canonical, transposed, id })
    }

    pub(in crate::eval) fn of_sorted(members: impl Into<Rc<[Value]>>) -> Rc<Set> {
        let set = Self::new(Shape::Listed);
        set.members.get_or_init(|| members.into());
        set
    }

    pub(in crate::eval) fn integers(mut ranges: Ranges) -> Rc<Set> {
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

    pub(in crate::eval) fn productions(mut starts: Vec<Rc<Dot>>) -> Rc<Set> {
        starts.sort_by(|a, b| order_dots(a, b));
        starts.dedup_by(|next, kept| next.starts_with(kept));
        Self::new(Shape::Productions(starts))
    }

    pub(in crate::eval) fn listed(&self) -> Option<&[Value]> {
        self.members.get().map(|members| &members[..])
    }

    /// The set as ranges, if it is known to hold only integers.
    pub(in crate::eval) fn ranges(&self) -> Option<Ranges> {
        if let Shape::Integers(ranges) = &self.shape {
            return Some(ranges.clone());
        }
        let point = |member: &Value| member.clone().into_int().ok().map(|at| (at, at));
        self.listed()?.iter().map(point).collect()
    }

    pub(in crate::eval) fn is_certainly_larger_than(&self, size: usize) -> bool {
        match &self.shape {
            Shape::Integers(ranges) => count(ranges).is_none_or(|count| count > size as u128),
            _ => self.listed().is_some_and(|members| members.len() > size),
        }
    }

    /// Whether it holds a normal value. None if that turns on whether one infinite set includes
    /// another.
    pub(in crate::eval) fn contains(&self, value: &Value) -> Option<bool> {
        let each = |sets: &[Rc<Set>], values: &[Value]| {
            all(sets.iter().zip(values).map(|(set, value)| set.contains(value)))
        };
        let every =
            |set: &Set, values: &[Value]| all(values.iter().map(|value| set.contains(value)));
        Some(match (&self.shape, value) {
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
                dot.complete && dot.head == Some(*head) && each(sets, &dot.fields)?
            }
            (Shape::Dotted(sets), _) => {
                sets.len() == value.parts().len() && each(sets, value.parts())?
            }
            (Shape::Tuples(sets), Value::Tuple(tuple)) => each(sets, &tuple.items)?,
            (Shape::Sequences([set]), Value::Seq(sequence)) => every(set, sequence.items())?,
            (Shape::Subsets([set]), Value::Set(subset)) => every(set, subset.listed()?)?,
            (Shape::Maps([keys, values]), Value::Map(map)) => all(map
                .entries
                .iter()
                .flat_map(|(key, value)| [keys.contains(key), values.contains(value)]))?,
            (Shape::Union(sets), _) => {
                !deeper(|| all(sets.iter().map(|set| Some(!set.contains(value)?))))?
            }
            (Shape::Inter([a, b]), _) => deeper(|| Some(a.contains(value)? && b.contains(value)?))?,
            (Shape::Diff([a, b]), _) => deeper(|| Some(a.contains(value)? && !b.contains(value)?))?,
            _ => false,
        })
    }
}

/// The first answer that is not yes, if there is one.
fn all(mut answers: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    answers.find(|answer| *answer != Some(true)).unwrap_or(Some(true))
}

/// None if a range has no end: if it is long, and reaches the end of the integers.
pub(in crate::eval) fn count(ranges: &[(i64, i64)]) -> Option<u128> {
    let size = |&(from, to): &(i64, i64)| {
        let is_bounded = (from > i64::MIN && to < i64::MAX) || to.abs_diff(from) <= u32::MAX.into();
        is_bounded.then(|| u128::from(to.abs_diff(from)) + 1)
    };
    ranges.iter().map(size).sum()
}

pub(in crate::eval) fn minus(kept: &[(i64, i64)], removed: &[(i64, i64)]) -> Ranges {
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
