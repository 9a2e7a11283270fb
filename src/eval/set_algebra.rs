//! Union, intersection, difference and inclusion. Large operands stay unlisted.

use std::rc::Rc;

use super::Machine;
use super::fault::{Eval, Fault, MAX_ITEMS};
use super::set::{SMALL, Set, Shape, minus};
use super::value::Value;

/// A finite set that is described through more operations than this is listed, so that a process
/// which keeps changing one comes back to states that it has seen.
const MAX_NESTING: usize = 8;

fn is_integers(set: &Set) -> bool {
    matches!(set.shape, Shape::Integers(_))
}

fn nests_deeper_than(set: &Set, depth: usize) -> bool {
    let operation = matches!(set.shape, Shape::Union(_) | Shape::Inter(_) | Shape::Diff(_));
    operation && (depth == 0 || set.shape.parts().iter().any(|s| nests_deeper_than(s, depth - 1)))
}

impl Machine<'_> {
    /// The members, if listing them is cheap or overdue.
    fn handy(&mut self, set: &Rc<Set>) -> Eval<Option<Rc<[Value]>>> {
        if let Shape::Listed = set.shape {
            return Ok(set.members.get().cloned());
        }
        let most = if nests_deeper_than(set, MAX_NESTING) { MAX_ITEMS as u128 } else { SMALL };
        let is_handy = self.size(set)?.is_some_and(|size| size <= most);
        is_handy.then(|| self.list(set)).transpose()
    }

    pub(super) fn union(&mut self, sets: &[Rc<Set>]) -> Eval<Rc<Set>> {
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
                return Err(Fault::too_many("set"));
            }
        }
        self.work.spend(2 * (members.len() + starts.len()) as u64)?;
        if !starts.is_empty() {
            // A complete value is its own one production.
            starts.extend(members.drain(..).filter_map(|member| member.into_dot().ok()));
            large.push(Set::productions(starts));
        }
        if !members.is_empty() || large.is_empty() {
            large.push(Set::of(members));
        }
        if let [only] = &large[..] {
            return Ok(only.clone());
        }
        let ranges: Option<Vec<_>> = large.iter().map(|set| set.ranges()).collect();
        Ok(ranges.map_or_else(|| Set::new(Shape::Union(large)), |all| Set::integers(all.concat())))
    }

    pub(super) fn inter(&mut self, a: &Rc<Set>, b: &Rc<Set>) -> Eval<Rc<Set>> {
        for (few, other) in [(a, b), (b, a)] {
            if let Some(members) = self.handy(few)? {
                return self.filter(&members, |member| other.contains(member));
            }
        }
        Ok(match a.ranges().zip(b.ranges()) {
            Some((a, b)) => Set::integers(minus(&a, &minus(&a, &b))),
            None => Set::new(Shape::Inter([a.clone(), b.clone()])),
        })
    }

    pub(super) fn diff(&mut self, a: &Rc<Set>, b: &Rc<Set>) -> Eval<Rc<Set>> {
        if let Some(members) = self.handy(a)? {
            return self.filter(&members, |member| !b.contains(member));
        }
        Ok(match a.ranges().zip(b.ranges()) {
            Some((a, b)) => Set::integers(minus(&a, &b)),
            None => Set::new(Shape::Diff([a.clone(), b.clone()])),
        })
    }

    fn filter(&self, members: &[Value], keep: impl Fn(&Value) -> bool) -> Eval<Rc<Set>> {
        self.work.spend(2 * members.len() as u64)?;
        Ok(Set::of_sorted(members.iter().filter(|member| keep(member)).cloned().collect()))
    }

    pub(super) fn subset(&mut self, a: &Rc<Set>, b: &Rc<Set>) -> Eval<bool> {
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
        let members = self.list(a)?;
        self.work.spend(members.len() as u64)?;
        Ok(members.iter().all(|member| b.contains(member)))
    }

    pub(super) fn is_empty(&mut self, set: &Rc<Set>) -> Eval<bool> {
        Ok(match set.shape {
            Shape::Sequences(_) | Shape::Subsets(_) | Shape::Maps(_) => false,
            _ => !set.is_certainly_larger_than(0) && self.list(set)?.is_empty(),
        })
    }

    pub(super) fn card(&mut self, set: &Rc<Set>) -> Eval<i64> {
        let size = match self.size(set)? {
            Some(size) if is_counted_exactly(set) => size,
            _ => self.list(set)?.len() as u128,
        };
        size.try_into().map_err(|_| Fault::new("the size of this set overflows a 64-bit integer"))
    }
}

/// Whether the bound on its size is the size.
fn is_counted_exactly(set: &Set) -> bool {
    match set.shape {
        Shape::Listed | Shape::Integers(_) => true,
        Shape::Dotted(_) | Shape::Tuples(_) | Shape::Subsets(_) | Shape::Maps(_) => {
            set.shape.parts().iter().all(|part| is_counted_exactly(part))
        }
        _ => false,
    }
}
