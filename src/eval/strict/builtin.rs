//! The commonest built-in functions, on the forms of data.

use std::cmp::Ordering;

use crate::eval::value::forms::{Forms, Kind};
use crate::eval::value::intern::ValueId;
use crate::syntax::tree::BinaryOp;
use crate::types::Builtin;

pub(super) enum Outcome {
    Value(ValueId),
    /// A value of this kind, whose parts have been added to the list at hand.
    Built(Kind),
}

/// Whether it builds nothing, and takes little more time for a large argument.
pub(super) fn is_quick(builtin: Builtin) -> bool {
    use Builtin as B;
    matches!(
        builtin,
        B::Member
            | B::Card
            | B::Empty
            | B::Length
            | B::Null
            | B::Head
            | B::MapLookup
            | B::MapMember
    )
}

impl Forms {
    #[inline]
    fn holds(&self, members: &[ValueId], value: ValueId) -> bool {
        match members.len() {
            ..=32 => members.contains(&value),
            _ => members.binary_search_by(|&member| self.order(member, value)).is_ok(),
        }
    }

    /// Where a key is, or would be, among the parts of a map.
    #[inline]
    fn entry(&self, parts: &[ValueId], key: ValueId) -> Result<usize, usize> {
        let (entries, _) = parts.as_chunks::<2>();
        let near = entries.iter().take(16).position(|entry| entry[0] == key);
        let place =
            near.map_or_else(|| entries.binary_search_by(|entry| self.order(entry[0], key)), Ok);
        place.map(|at| 2 * at).map_err(|at| 2 * at)
    }

    /// Makes the members of a set of the items from `start` on.
    pub(super) fn sort(&self, items: &mut Vec<ValueId>, start: usize) {
        items[start..].sort_unstable_by(|&a, &b| self.order(a, b));
        let mut kept = start;
        for at in start..items.len() {
            items[kept] = items[at];
            kept += usize::from(kept == start || items[kept - 1] != items[kept]);
        }
        items.truncate(kept);
    }

    /// None leaves it to the interpreter, as for an error, or for building from over `most` parts.
    #[inline]
    pub(super) fn apply(
        &self,
        builtin: Builtin,
        arguments: &[ValueId],
        most: usize,
        out: &mut Vec<ValueId>,
    ) -> Option<Outcome> {
        use Builtin as B;
        let most = if is_quick(builtin) { usize::MAX } else { most };
        let parts = |id: ValueId, kind| self.parts(id, kind).filter(|parts| parts.len() <= most);
        let (set, seq, map) =
            (|id| parts(id, Kind::Set), |id| parts(id, Kind::Seq), |id| parts(id, Kind::Map));
        let truth = |truth| Outcome::Value(ValueId::of_bool(truth));
        let count = |parts: &[ValueId]| ValueId::inline(parts.len() as i64).map(Outcome::Value);
        if !arguments.iter().all(|&argument| self.is_data(argument)) {
            return None;
        }
        let start = out.len();
        let mut built = |kind, parts: &[&[ValueId]]| {
            parts.iter().for_each(|parts| out.extend_from_slice(parts));
            Outcome::Built(kind)
        };
        Some(match (builtin, arguments) {
            (B::Member, &[value, members]) => truth(self.holds(set(members)?, value)),
            (B::Card, &[members]) => count(set(members)?)?,
            (B::Empty, &[members]) => truth(set(members)?.is_empty()),
            (B::Length, &[items]) => count(seq(items)?)?,
            (B::Null, &[items]) => truth(seq(items)?.is_empty()),
            (B::Elem, &[value, items]) => truth(seq(items)?.contains(&value)),
            (B::Head, &[items]) => Outcome::Value(*seq(items)?.first()?),
            (B::Tail, &[items]) => built(Kind::Seq, &[seq(items)?.get(1..)?]),
            (B::SeqOfSet, &[members]) => built(Kind::Seq, &[set(members)?]),
            (B::MapMember, &[entries, key]) => truth(self.entry(map(entries)?, key).is_ok()),
            (B::MapLookup, &[entries, key]) => {
                let parts = map(entries)?;
                Outcome::Value(parts[self.entry(parts, key).ok()? + 1])
            }
            (B::MapUpdate | B::MapDelete, &[entries, key, ref value @ ..]) => {
                let parts = map(entries)?;
                let (before, after) =
                    self.entry(parts, key).map_or_else(|at| (at, at), |at| (at, at + 2));
                built(
                    Kind::Map,
                    &[&parts[..before], &arguments[1..1 + 2 * value.len()], &parts[after..]],
                )
            }
            (B::Inter | B::Diff, &[a, b]) => {
                let (a, b) = (set(a)?, self.parts(b, Kind::Set)?);
                out.extend(
                    a.iter().filter(|&&member| self.holds(b, member) == (builtin == B::Inter)),
                );
                Outcome::Built(Kind::Set)
            }
            (B::Union, &[a, b]) => {
                let (mut a, mut b) = (set(a)?, set(b)?);
                while let (Some(&x), Some(&y)) = (a.first(), b.first()) {
                    let order = self.order(x, y);
                    out.push(if order == Ordering::Less { x } else { y });
                    (a, b) = (&a[usize::from(order.is_le())..], &b[usize::from(order.is_ge())..]);
                }
                out.extend(a.iter().chain(b));
                Outcome::Built(Kind::Set)
            }
            (B::SetOfSeq, &[items]) => {
                out.extend_from_slice(seq(items)?);
                self.sort(out, start);
                Outcome::Built(Kind::Set)
            }
            (B::UnionAll | B::Concat, &[all]) => {
                let kind = if builtin == B::Concat { Kind::Seq } else { Kind::Set };
                for &each in parts(all, kind)? {
                    out.extend_from_slice(parts(each, kind).filter(|_| out.len() - start <= most)?);
                }
                if kind == Kind::Set {
                    self.sort(out, start);
                }
                Outcome::Built(kind)
            }
            _ => return None,
        })
    }

    /// A comparison of data, with the number of members that it looked at.
    #[inline]
    pub(super) fn relate(&self, op: BinaryOp, a: ValueId, b: ValueId) -> Option<(bool, usize)> {
        let (a, b, is_strict) = match op {
            _ if !self.is_data(a) || !self.is_data(b) => return None,
            BinaryOp::Equal => return Some((a == b, 0)),
            BinaryOp::NotEqual => return Some((a != b, 0)),
            BinaryOp::Less | BinaryOp::LessEqual => (a, b, op == BinaryOp::Less),
            _ => (b, a, op == BinaryOp::Greater),
        };
        let (few, many) = (self.parts(a, Kind::Set)?, self.parts(b, Kind::Set)?);
        let is_within =
            few.len() <= many.len() && few.iter().all(|&member| self.holds(many, member));
        Some((is_within && !(is_strict && a == b), few.len()))
    }
}
