//! The one description that all descriptions of a set share, by which sets that cannot be listed
//! are compared and counted.
//!
//! A canonical set is one of these:
//! - The empty list, or ranges of integers.
//! - A whole datatype.
//! - A union of *rows*, for dots and tuples. A row is a product of canonical sets, one for each
//!   field. Two first fields are equal or disjoint, and two that differ are followed by different
//!   things; the same holds of what follows each. So the rows are the paths of a reduced decision
//!   diagram (Srinivasan et al., "Algorithms for Discrete Function Manipulation", 1990).
//! - For any other values, a list; or a *family* such as `Seq(S)` or `Set(S)` that is too large to
//!   list, with a list of values removed and a list added.
//!
//! Intersection never leaves these forms. Union and difference do when they would need two
//! families, as in `diff(Seq({0, 1}), Seq({0}))`, and that is an error.

use std::cmp::Ordering;
use std::rc::Rc;

use super::compare::order_descriptions;
use super::set::{Set, Shape, minus};
use super::{Dot, Value};
use crate::eval::Machine;
use crate::eval::error::{Eval, EvalError};
use crate::types::program::{DefId, DefKind, HeadId};

type Row = Vec<Rc<Set>>;

/// What the members of a row have in common besides its fields.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tag {
    Tuple,
    Headless,
    Head(HeadId),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::eval) enum Operation {
    Union,
    Inter,
    Diff,
}

impl Operation {
    fn keeps(self, is_left: bool, is_right: bool) -> bool {
        match self {
            Operation::Union => is_left || is_right,
            Operation::Inter => is_left && is_right,
            Operation::Diff => is_left && !is_right,
        }
    }
}

fn undecidable() -> EvalError {
    EvalError::new("this set cannot be listed, and is written in a way that cannot be compared")
}

fn nothing() -> Rc<Set> {
    Set::of_sorted(Vec::new())
}

pub(in crate::eval) fn is_nothing(canonical: &Set) -> bool {
    matches!(canonical.shape, Shape::Listed) && canonical.listed().is_some_and(<[_]>::is_empty)
}

fn integers(ranges: Vec<(i64, i64)>) -> Rc<Set> {
    if ranges.is_empty() { nothing() } else { Set::integers(ranges) }
}

fn order_rows(a: &[Row], b: &[Row]) -> Ordering {
    let fields = a.iter().flatten().zip(b.iter().flatten());
    let mut orders = fields.map(|(a, b)| order_descriptions(a, b));
    orders.find(|order| order.is_ne()).unwrap_or(a.len().cmp(&b.len()))
}

/// Each first field, with the rows that follow it.
fn branches(rows: &[Row]) -> Vec<(Rc<Set>, Vec<Row>)> {
    let alike = rows.chunk_by(|a, b| order_descriptions(&a[0], &b[0]).is_eq());
    alike
        .map(|rows| (rows[0][0].clone(), rows.iter().map(|row| row[1..].to_vec()).collect()))
        .collect()
}

fn union_of(rows: Vec<(Tag, Row)>) -> Rc<Set> {
    let product = |(tag, fields)| {
        Set::new(match tag {
            Tag::Tuple => Shape::Tuples(fields),
            Tag::Headless => Shape::Dotted(fields),
            Tag::Head(head) => Shape::Clause(head, fields),
        })
    };
    if rows.is_empty() {
        nothing()
    } else {
        Set::new(Shape::Union(rows.into_iter().map(product).collect()))
    }
}

/// A canonical set of other values as its family, if it has one, and the values that it names.
fn family(set: &Rc<Set>) -> (Option<&Rc<Set>>, Vec<Value>) {
    match &set.shape {
        Shape::Listed => (None, set.listed().unwrap_or_default().to_vec()),
        Shape::Diff([kept, named]) => (Some(kept), named.listed().unwrap_or_default().to_vec()),
        Shape::Union(parts) => {
            let (kept, mut named) = family(&parts[0]);
            named.extend_from_slice(parts[1].listed().unwrap_or_default());
            (kept, named)
        }
        _ => (Some(set), Vec::new()),
    }
}

impl Machine<'_> {
    pub(in crate::eval) fn canonical(&mut self, set: &Rc<Set>) -> Eval<Rc<Set>> {
        self.nested(|machine| machine.describe_anew(set))
    }

    fn canonical_all(&mut self, sets: &[Rc<Set>]) -> Eval<Row> {
        sets.iter().map(|set| self.canonical(set)).collect()
    }

    fn describe_anew(&mut self, set: &Rc<Set>) -> Eval<Rc<Set>> {
        let mut parts = self.canonical_all(set.shape.parts())?;
        match &set.shape {
            Shape::Listed | Shape::Characters => {
                let members = self.list(set)?;
                self.canonical_list(&members)
            }
            Shape::Integers(ranges) => Ok(integers(ranges.clone())),
            Shape::Processes => Ok(Set::new(Shape::Processes)),
            Shape::Productions(starts) => {
                let each = starts.iter().map(|start| self.canonical_completions(start));
                let each = each.collect::<Eval<_>>()?;
                self.unite(each)
            }
            Shape::Datatype(def, _) => self.whole_datatype(*def),
            Shape::Clause(head, _) => {
                let declared = self.signature(*head)?;
                let mut fields = self.canonical_all(&declared)?;
                for (field, given) in fields.iter_mut().zip(&parts) {
                    *field = self.combine(Operation::Inter, field, given)?;
                }
                self.product_of(Tag::Head(*head), fields)
            }
            Shape::Dotted(_) => self.product_of(Tag::Headless, parts),
            Shape::Tuples(_) => self.product_of(Tag::Tuple, parts),
            Shape::Sequences(_) | Shape::Subsets(_) | Shape::Maps(_) => self.family_of(set, parts),
            Shape::Union(_) => self.unite(std::mem::take(&mut parts)),
            Shape::Inter(_) => self.combine(Operation::Inter, &parts[0], &parts[1]),
            Shape::Diff(_) => self.combine(Operation::Diff, &parts[0], &parts[1]),
        }
    }

    fn canonical_list(&mut self, members: &[Value]) -> Eval<Rc<Set>> {
        self.work.spend(members.len() as u64)?;
        let mut products = Vec::new();
        for member in members {
            let (tag, fields) = match member {
                Value::Int(_) => {
                    let numbers =
                        members.iter().filter_map(|member| member.clone().into_int().ok());
                    return Ok(integers(numbers.map(|number| (number, number)).collect()));
                }
                Value::Tuple(tuple) => (Tag::Tuple, &tuple.items),
                Value::Dot(dot) if dot.complete => {
                    (dot.head.map_or(Tag::Headless, Tag::Head), &dot.fields)
                }
                _ => return Ok(Set::of_sorted(members.to_vec())),
            };
            let fields = fields.iter().map(|field| self.canonical_value(field));
            let fields = fields.collect::<Eval<_>>()?;
            products.push(self.product_of(tag, fields)?);
        }
        self.unite(products)
    }

    fn canonical_value(&mut self, value: &Value) -> Eval<Rc<Set>> {
        self.nested(|machine| machine.canonical_list(std::slice::from_ref(value)))
    }

    pub(in crate::eval) fn canonical_completions(&mut self, start: &Dot) -> Eval<Rc<Set>> {
        let declared = start.head.map(|head| self.signature(head)).transpose()?.unwrap_or_default();
        let mut fields = Row::new();
        for (at, field) in start.fields.iter().enumerate() {
            let Some(open) = field.open() else {
                fields.push(self.canonical_value(field)?);
                continue;
            };
            let mut inner = self.nested(|machine| machine.canonical_completions(open))?;
            if let Some(outer) = declared.get(at) {
                let outer = self.canonical(outer)?;
                inner = self.combine(Operation::Inter, &inner, &outer)?;
            }
            fields.push(inner);
        }
        fields.extend(self.canonical_all(declared.get(fields.len()..).unwrap_or_default())?);
        self.product_of(start.head.map_or(Tag::Headless, Tag::Head), fields)
    }

    /// The values that the members of a canonical set, which all begin with `start`, have next.
    pub(in crate::eval) fn fields_after(&mut self, set: &Rc<Set>, start: &Dot) -> Eval<Rc<Set>> {
        let mut found = Vec::new();
        for (tag, row) in self.rows(set)?.unwrap_or_default() {
            if start.head.is_none_or(|head| tag == Tag::Head(head)) {
                found.extend(match start.fields.last().and_then(Value::open) {
                    Some(open) => {
                        Some(self.nested(|m| m.fields_after(&row[start.fields.len() - 1], open))?)
                    }
                    None => row.get(start.fields.len()).cloned(),
                });
            }
        }
        self.unite(found)
    }

    /// The size of a finite canonical set, in which nothing overlaps.
    pub(in crate::eval) fn count_canonical(&mut self, set: &Rc<Set>) -> Eval<u128> {
        if let Some(rows) = self.rows(set)? {
            let mut total = 0u128;
            for (_, row) in rows {
                let sizes = row.iter().map(|field| self.nested(|m| m.count_canonical(field)));
                let sizes = sizes.collect::<Eval<Vec<_>>>()?;
                total = total.saturating_add(sizes.into_iter().fold(1, u128::saturating_mul));
            }
            return Ok(total);
        }
        let sizes = set.shape.parts().iter().map(|part| self.nested(|m| m.count_canonical(part)));
        let sizes = sizes.collect::<Eval<Vec<_>>>()?;
        let power = |base: u128, exponent: u128| {
            base.saturating_pow(exponent.try_into().unwrap_or(u32::MAX))
        };
        match set.shape {
            Shape::Subsets(_) => Ok(power(2, sizes[0])),
            Shape::Maps(_) => Ok(power(sizes[1].saturating_add(1), sizes[0])),
            Shape::Union(_) => Ok(sizes[0].saturating_add(sizes[1])),
            Shape::Diff(_) => Ok(sizes[0].saturating_sub(sizes[1])),
            _ => self.size(set)?.ok_or_else(undecidable),
        }
    }

    fn constructors(&self, def: DefId) -> Vec<HeadId> {
        let DefKind::Datatype(heads) = &self.program.defs[def].kind else { return Vec::new() };
        let mut heads = heads.clone();
        heads.sort_unstable();
        heads
    }

    /// A datatype has a value if it has one that holds none of its own. While that is asked it
    /// counts as empty, and of other sets only their emptiness matters.
    fn whole_datatype(&mut self, def: DefId) -> Eval<Rc<Set>> {
        if !self.dots.inhabited.contains(&def) {
            if !self.dots.inspecting.insert(def) {
                return Ok(nothing());
            }
            let rows = self.constructor_rows(def);
            self.dots.inspecting.remove(&def);
            if rows?.is_empty() {
                return Ok(nothing());
            }
            self.dots.inhabited.insert(def);
        }
        Ok(Set::new(Shape::Datatype(def, self.constructors(def))))
    }

    fn constructor_rows(&mut self, def: DefId) -> Eval<Vec<(Tag, Row)>> {
        let mut rows = Vec::new();
        for head in self.constructors(def) {
            let declared = self.signature(head)?;
            let row = self.canonical_all(&declared)?;
            rows.extend((!row.iter().any(|set| is_nothing(set))).then_some((Tag::Head(head), row)));
        }
        Ok(rows)
    }

    /// None unless the set is one of dots or tuples.
    fn rows(&mut self, set: &Set) -> Eval<Option<Vec<(Tag, Row)>>> {
        let row = |product: &Rc<Set>| match &product.shape {
            Shape::Tuples(fields) => Some((Tag::Tuple, fields.clone())),
            Shape::Dotted(fields) => Some((Tag::Headless, fields.clone())),
            Shape::Clause(head, fields) => Some((Tag::Head(*head), fields.clone())),
            _ => None,
        };
        self.work.spend(set.shape.parts().len() as u64)?;
        match &set.shape {
            Shape::Datatype(def, _) => self.constructor_rows(*def).map(Some),
            Shape::Union(products) => Ok(products.iter().map(row).collect()),
            _ => Ok(None),
        }
    }

    fn product_of(&mut self, tag: Tag, fields: Row) -> Eval<Rc<Set>> {
        let is_empty = fields.iter().any(|field| is_nothing(field));
        self.set_of_rows(if is_empty { Vec::new() } else { vec![(tag, fields)] })
    }

    /// The union of sorted, reduced rows, or the datatype if they are all of one.
    fn set_of_rows(&mut self, rows: Vec<(Tag, Row)>) -> Eval<Rc<Set>> {
        let Some(&(Tag::Head(head), _)) = rows.first() else { return Ok(union_of(rows)) };
        let Some(def) = self.program.heads[head].datatype else { return Ok(union_of(rows)) };
        if !self.dots.inspecting.is_empty() {
            return Ok(union_of(rows));
        }
        // A field's set may hold values of the datatype itself, so most are ruled out without it.
        let constructors = self.constructors(def);
        for &head in &constructors {
            if rows.binary_search_by_key(&Tag::Head(head), |row| row.0).is_err() {
                let mut has_values = true;
                for field in self.signature(head)?.iter() {
                    has_values = has_values && !self.is_empty(field)?;
                }
                if has_values {
                    return Ok(union_of(rows));
                }
            }
        }
        let (set, whole) = (union_of(rows), union_of(self.constructor_rows(def)?));
        let is_whole = order_descriptions(&set, &whole).is_eq();
        Ok(if is_whole { Set::new(Shape::Datatype(def, constructors)) } else { set })
    }

    /// The family of the same kind as `like` over canonical `parts`.
    fn family_of(&mut self, like: &Set, parts: Row) -> Eval<Rc<Set>> {
        let set = Set::new(match (&like.shape, &parts[..]) {
            (Shape::Sequences(_), [items]) => Shape::Sequences([items.clone()]),
            (Shape::Subsets(_), [members]) => Shape::Subsets([members.clone()]),
            (Shape::Maps(_), [keys, values]) => Shape::Maps([keys.clone(), values.clone()]),
            _ => Shape::Processes,
        });
        let is_listed = self.dots.inspecting.is_empty() && self.is_listable(&set)?;
        if is_listed { self.list(&set).map(Set::of_sorted) } else { Ok(set) }
    }

    /// The union of canonical sets, taken by halves so that each is copied few times.
    fn unite(&mut self, mut sets: Vec<Rc<Set>>) -> Eval<Rc<Set>> {
        while sets.len() > 1 {
            let pair = |pair: &[Rc<Set>]| match pair {
                [a, b] => self.combine(Operation::Union, a, b),
                _ => Ok(pair[0].clone()),
            };
            sets = sets.chunks(2).map(pair).collect::<Eval<_>>()?;
        }
        Ok(sets.pop().unwrap_or_else(nothing))
    }

    /// An operation on two canonical sets.
    pub(in crate::eval) fn combine(
        &mut self,
        operation: Operation,
        a: &Rc<Set>,
        b: &Rc<Set>,
    ) -> Eval<Rc<Set>> {
        let kept = |set: &Rc<Set>, left, right| {
            Ok(if operation.keeps(left, right) { set.clone() } else { nothing() })
        };
        match (&a.shape, &b.shape) {
            _ if is_nothing(a) => kept(b, false, true),
            _ if is_nothing(b) => kept(a, true, false),
            _ if order_descriptions(a, b).is_eq() => kept(a, true, true),
            (Shape::Integers(a), Shape::Integers(b)) => {
                self.work.spend((a.len() + b.len()) as u64)?;
                Ok(integers(match operation {
                    Operation::Union => [&a[..], b].concat(),
                    Operation::Inter => minus(a, &minus(a, b)),
                    Operation::Diff => minus(a, b),
                }))
            }
            (Shape::Integers(_), _) | (_, Shape::Integers(_)) => Err(undecidable()),
            _ => self.nested(|machine| match (machine.rows(a)?, machine.rows(b)?) {
                (Some(a), Some(b)) => machine.combine_products(operation, &a, &b),
                (None, None) => machine.combine_families(operation, a, b),
                _ => Err(undecidable()),
            }),
        }
    }

    fn combine_products(
        &mut self,
        operation: Operation,
        a: &[(Tag, Row)],
        b: &[(Tag, Row)],
    ) -> Eval<Rc<Set>> {
        let mut tags: Vec<_> = a.iter().chain(b).map(|row| row.0).collect();
        tags.sort_unstable();
        tags.dedup();
        let mut rows = Vec::new();
        for tag in tags {
            let [a, b] = [a, b].map(|rows| {
                let from = &rows[rows.partition_point(|row| row.0 < tag)..];
                Vec::from_iter(from.iter().take_while(|row| row.0 == tag).map(|row| row.1.clone()))
            });
            rows.extend(self.combine_rows(operation, a, b)?.into_iter().map(|row| (tag, row)));
        }
        self.set_of_rows(rows)
    }

    /// Cuts the first fields of both sides into cells that lie wholly inside or outside each,
    /// combines what follows each cell, and merges the cells that the same thing then follows.
    fn combine_rows(&mut self, operation: Operation, a: Vec<Row>, b: Vec<Row>) -> Eval<Vec<Row>> {
        self.work.spend((a.len() + b.len()) as u64)?;
        let (Some(left @ [_, ..]), Some(right)) = (a.first().map(Vec::as_slice), b.first()) else {
            let is_kept = operation.keeps(!a.is_empty(), !b.is_empty());
            return Ok(if !is_kept {
                Vec::new()
            } else if a.is_empty() {
                b
            } else {
                a
            });
        };
        if left.len() != right.len() {
            return Err(undecidable());
        }
        let (mut sides, mut cells) = ([branches(&a), branches(&b)], Vec::new());
        let [lefts, rights] = &mut sides;
        for (left, after_left) in lefts {
            for (right, after_right) in &mut *rights {
                let both = self.combine(Operation::Inter, left, right)?;
                self.work.spend(1)?;
                if is_nothing(&both) {
                    continue;
                }
                if operation.keeps(true, false) {
                    *left = self.combine(Operation::Diff, left, &both)?;
                }
                if operation.keeps(false, true) {
                    *right = self.combine(Operation::Diff, right, &both)?;
                }
                let (a, b) = (after_left.clone(), after_right.clone());
                cells.push((both, self.nested(|machine| machine.combine_rows(operation, a, b))?));
            }
        }
        let [lefts, rights] = sides;
        cells.extend(lefts.into_iter().filter(|_| operation.keeps(true, false)));
        cells.extend(rights.into_iter().filter(|_| operation.keeps(false, true)));
        cells.retain(|(first, after)| !is_nothing(first) && !after.is_empty());
        self.work.sort_by(&mut cells, |a, b| order_rows(&a.1, &b.1))?;
        let mut rows = Vec::new();
        for alike in cells.chunk_by(|a, b| order_rows(&a.1, &b.1).is_eq()) {
            let first = [self.unite(alike.iter().map(|cell| cell.0.clone()).collect())?];
            rows.extend(alike[0].1.iter().map(|after| [&first[..], after].concat()));
        }
        Ok(rows)
    }

    fn combine_families(
        &mut self,
        operation: Operation,
        a: &Rc<Set>,
        b: &Rc<Set>,
    ) -> Eval<Rc<Set>> {
        let ((left, mut named), (right, also_named)) = (family(a), family(b));
        named.extend(also_named);
        let kept = match (left, right) {
            (Some(left), Some(right)) => self.common_family(operation, left, right, &mut named)?,
            _ => {
                left.or(right).filter(|_| operation.keeps(left.is_some(), right.is_some())).cloned()
            }
        };
        let (mut added, mut removed) = (Vec::new(), Vec::new());
        for value in self.sorted(named)? {
            let is_member = operation.keeps(self.holds(a, &value)?, self.holds(b, &value)?);
            let is_in_family = kept.as_ref().map_or(Ok(false), |kept| self.holds(kept, &value))?;
            if is_member != is_in_family {
                if is_member { added.push(value) } else { removed.push(value) }
            }
        }
        let Some(mut set) = kept else { return Ok(Set::of_sorted(added)) };
        // Two families of maps can differ in one map, so exceptions would not be unique.
        if matches!(set.shape, Shape::Maps(_)) && added.len() + removed.len() > 0 {
            return Err(undecidable());
        }
        if !removed.is_empty() {
            set = Set::new(Shape::Diff([set, Set::of_sorted(removed)]));
        }
        if !added.is_empty() {
            set = Set::new(Shape::Union(vec![set, Set::of_sorted(added)]));
        }
        Ok(set)
    }

    /// The family that an operation on two of them leaves, if any. Adds to `named` the values for
    /// which it may be wrong.
    fn common_family(
        &mut self,
        operation: Operation,
        left: &Rc<Set>,
        right: &Rc<Set>,
        named: &mut Vec<Value>,
    ) -> Eval<Option<Rc<Set>>> {
        if left.shape.kind() != right.shape.kind() {
            return Err(undecidable());
        }
        let parts = left.shape.parts().iter().zip(right.shape.parts());
        let parts =
            parts.map(|(a, b)| self.combine(Operation::Inter, a, b)).collect::<Eval<_>>()?;
        let both = self.family_of(left, parts)?;
        let (shared, few) = family(&both);
        named.extend(few);
        let [holds_left, holds_right] =
            [left, right].map(|side| order_descriptions(side, &both).is_eq());
        match operation {
            Operation::Inter => Ok(shared.cloned()),
            Operation::Union if holds_left => Ok(Some(right.clone())),
            Operation::Union if holds_right => Ok(Some(left.clone())),
            Operation::Diff if holds_left => Ok(None),
            Operation::Diff if shared.is_none() => Ok(Some(left.clone())),
            _ => Err(undecidable()),
        }
    }
}
