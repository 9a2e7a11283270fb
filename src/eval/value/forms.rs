//! Interned values in flat form: what kind each is, and the numbers of its parts. Threads share it.

use std::cmp::Ordering;

use super::intern::ValueId;
use super::records::{Place, Records};
use crate::limits::Thresholds;
use crate::stack::deeper;

/// Up to `Map`, in the order in which values of different kinds sort.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::eval) enum Kind {
    Int,
    Bool,
    Char,
    Dot,
    Tuple,
    Seq,
    Set,
    /// Keys and values by turns.
    Map,
    Function,
    Process,
    /// A set that is known by its description.
    Shape,
    /// An infinite set, by its canonical description.
    Infinite,
    Failed,
    /// A sequence that could not be followed to its end.
    Address,
}

impl Kind {
    /// The first word of a form. `detail` is a Boolean, a character or a head, and under 2^28.
    #[inline(always)]
    pub(in crate::eval) const fn header(self, detail: u32) -> ValueId {
        ValueId((self as u32) << 28 | detail)
    }
}

/// How much a value's number says of it. A value is no better than the worst of its parts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::eval) enum Grade {
    /// Finite data, which has this number however it was computed.
    Plain,
    /// The same, but so large that a description of it might get another.
    Large,
    /// A function, a process or a described set, which only the interpreter can look into.
    Opaque,
    /// It holds an error, or may have no end.
    Unfit,
}

#[derive(Clone, Default)]
pub(in crate::eval) struct Forms {
    pub(in crate::eval) records: Records,
    places: Vec<(Place, Grade)>,
}

impl Forms {
    #[inline(always)]
    pub(in crate::eval) fn find(&self, form: &[ValueId]) -> Option<ValueId> {
        self.records.find(form).map(ValueId)
    }

    /// Numbers a new form, which is a header and then its parts.
    pub(in crate::eval) fn add(&mut self, form: &[ValueId], thresholds: &Thresholds) -> ValueId {
        let (is, parts) = (|kind: Kind| form[0].0 >> 28 == kind as u32, &form[1..]);
        let own = match () {
            () if is(Kind::Failed) || is(Kind::Address) => Grade::Unfit,
            () if form[0] >= Kind::Function.header(0) => Grade::Opaque,
            () if is(Kind::Set) && parts.len() as u128 > thresholds.small_set => Grade::Large,
            () if is(Kind::Seq) && parts.len() >= thresholds.endless_sequence => Grade::Large,
            () => Grade::Plain,
        };
        let (id, grade) = (
            self.places.len() as u32,
            parts.iter().map(|&part| self.grade(part)).fold(own, Grade::max),
        );
        self.places.push((self.records.insert(form, id), grade));
        ValueId(id)
    }

    #[inline(always)]
    pub(in crate::eval) fn grade(&self, id: ValueId) -> Grade {
        self.places.get(id.0 as usize).map_or(Grade::Plain, |place| place.1)
    }

    /// Whether equal values have this number too, and [`Self::order`] can sort it.
    #[inline(always)]
    pub(in crate::eval) fn is_data(&self, id: ValueId) -> bool {
        self.grade(id) <= Grade::Large
    }

    /// Its header and its parts. A small integer has neither.
    #[inline(always)]
    pub(in crate::eval) fn form(&self, id: ValueId) -> Option<(ValueId, &[ValueId])> {
        let (header, parts) = self.records.key(self.places.get(id.0 as usize)?.0).split_first()?;
        Some((*header, parts))
    }

    #[inline(always)]
    pub(in crate::eval) fn parts(&self, id: ValueId, kind: Kind) -> Option<&[ValueId]> {
        self.form(id).filter(|form| form.0 == kind.header(0)).map(|form| form.1)
    }

    #[inline(always)]
    pub(in crate::eval) fn int(&self, id: ValueId) -> Option<i64> {
        id.small().or_else(|| {
            let pieces = self.parts(id, Kind::Int)?.iter().filter_map(|piece| piece.small());
            Some(pieces.fold(0, |high, low| high << PIECE | low))
        })
    }

    /// The order of [`super::compare::order`], on data.
    #[inline(always)]
    pub(in crate::eval) fn order(&self, a: ValueId, b: ValueId) -> Ordering {
        if a == b || (a.small().is_some() && b.small().is_some()) {
            a.cmp(&b)
        } else {
            self.order_forms(a, b)
        }
    }

    fn order_forms(&self, a: ValueId, b: ValueId) -> Ordering {
        if let (Some(a), Some(b)) = (self.int(a), self.int(b)) {
            return a.cmp(&b);
        }
        let [a, b] = [a, b].map(|id| self.form(id).unwrap_or((Kind::Int.header(0), &[])));
        a.0.cmp(&b.0).then_with(|| match a.1.iter().zip(b.1).find(|pair| pair.0 != pair.1) {
            Some((&a, &b)) if a.small().is_some() => self.order(a, b),
            Some((&a, &b)) => deeper(|| self.order_forms(a, b)),
            None => a.1.len().cmp(&b.1.len()),
        })
    }
}

const PIECE: u32 = 22;

/// Any 64 bits as small integers, to be the parts of a form.
pub(in crate::eval) fn pieces(number: i64) -> [ValueId; 3] {
    [2, 1, 0].map(|at| ValueId::of_small((number >> (at * PIECE) & ((1 << PIECE) - 1)) as i32))
}
