//! Dotted values: adding a field, with its range check, and finding the fields that can follow.

use std::cell::Cell;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::compare::order;
use super::forms::Kind;
use super::intern::{Ids, ValueId};
use super::set::{Set, Shape};
use super::set_listing::undecided;
use super::{Dot, Value};
use crate::eval::Machine;
use crate::eval::error::{Eval, EvalError};
use crate::index::Index;
use crate::stack::deeper;
use crate::syntax::Diagnostic;
use crate::types::program::{DefId, HeadId};

/// Values that can be added to a dot, each with the result.
pub(in crate::eval) type Extensions = Rc<[(Value, Value)]>;

type Visit<'a, 'p> = dyn FnMut(&mut Machine<'p>, &[Value], Value) -> Eval<()> + 'a;

/// A value that lies outside the set of the field that it was meant for.
pub(in crate::eval) struct Misfit {
    head: HeadId,
    at: usize,
    sets: Rc<[Rc<Set>]>,
    value: Value,
}

#[derive(Default)]
pub(in crate::eval) struct Dots {
    bare: Vec<Option<Rc<Dot>>>,
    /// None while a signature is being evaluated.
    pub(in crate::eval) signatures: FxHashMap<HeadId, Option<Rc<[Rc<Set>]>>>,
    pub(in crate::eval) measuring: FxHashSet<DefId>,
    /// The datatypes that are known to have a value, and those of which that is being asked.
    pub(in crate::eval) inhabited: FxHashSet<DefId>,
    pub(in crate::eval) inspecting: FxHashSet<DefId>,
    added: FxHashMap<(ValueId, ValueId), Rc<Dot>>,
    next_fields: FxHashMap<ValueId, Extensions>,
    tails: FxHashMap<ValueId, Extensions>,
}

/// A headless dot sorts first.
pub(in crate::eval) fn dot_header(head: Option<HeadId>) -> ValueId {
    Kind::Dot.header(head.map_or(0, |head| head.0 + 1))
}

impl Dot {
    pub(in crate::eval) fn starts_with(&self, start: &Dot) -> bool {
        let Some((last, before)) = start.fields.split_last() else {
            return self.head == start.head;
        };
        self.head == start.head
            && self.fields.len() >= start.fields.len()
            && self.fields.iter().zip(before).all(|(a, b)| order(a, b).is_eq())
            && match (&self.fields[before.len()], last.open()) {
                (Value::Dot(field), Some(open)) => deeper(|| field.starts_with(open)),
                (field, _) => order(field, last).is_eq(),
            }
    }

    /// The field of this dot that stands where `start` lacks its next one.
    fn field_after(&self, start: &Dot) -> Option<Value> {
        match start.fields.last().and_then(Value::open) {
            Some(open) => match self.fields.get(start.fields.len() - 1)? {
                Value::Dot(field) => deeper(|| field.field_after(open)),
                _ => None,
            },
            None => self.fields.get(start.fields.len()).cloned(),
        }
    }
}

impl<'p> Machine<'p> {
    /// A channel or constructor without fields.
    pub(in crate::eval) fn bare(&mut self, head: HeadId) -> Rc<Dot> {
        if let Some(Some(dot)) = self.dots.bare.get(head.index()) {
            return dot.clone();
        }
        let complete = self.program.heads[head].fields.is_empty();
        let dot = self.dot_of(Some(head), Ids::new(), &[], complete);
        self.dots.bare.resize(self.dots.bare.len().max(head.index() + 1), None);
        self.dots.bare[head.index()] = Some(dot.clone());
        dot
    }

    fn dot_of(
        &mut self,
        head: Option<HeadId>,
        ids: Ids,
        fields: &[Value],
        complete: bool,
    ) -> Rc<Dot> {
        let make =
            |id| Rc::new(Dot { id, head, fields: fields.into(), complete, event: Cell::new(None) });
        let id = self.entry(dot_header(head), &ids, |_, id| Value::Dot(make(id)));
        self.value_of(id).into_dot().unwrap_or_else(|_| make(id))
    }

    /// Fields side by side: one as it is, and several as a headless dot.
    pub(in crate::eval) fn join(&mut self, fields: &[Value]) -> Eval<Value> {
        if let [only] = fields {
            return Ok(only.clone());
        }
        let (ids, complete) =
            (self.intern_all(fields)?, fields.last().and_then(Value::open).is_none());
        Ok(Value::Dot(self.dot_of(None, ids, fields, complete)))
    }

    /// `left.right`, of normal values.
    pub(in crate::eval) fn dot(&mut self, left: Value, right: &Value) -> Eval<Value> {
        right.parts().iter().try_fold(left, |left, field| match left {
            Value::Dot(open) if !open.complete => match self.add(&open, field)? {
                Ok(longer) => Ok(Value::Dot(longer)),
                Err(misfit) => Err(self.out_of_range(&misfit)),
            },
            left => self.join(&[left.parts(), std::slice::from_ref(field)].concat()),
        })
    }

    /// Fills the innermost gap of an incomplete dot.
    pub(in crate::eval) fn add(
        &mut self,
        open: &Dot,
        field: &Value,
    ) -> Eval<Result<Rc<Dot>, Misfit>> {
        let key = (open.id, self.intern(field.clone())?);
        if let Some(known) = self.dots.added.get(&key) {
            return Ok(Ok(known.clone()));
        }
        self.work.spend(30)?;
        let mut fields = open.fields.to_vec();
        let last = match open.fields.last().and_then(Value::open) {
            Some(inner) => {
                fields.pop();
                match self.nested(|machine| machine.add(inner, field))? {
                    Ok(inner) => Value::Dot(inner),
                    misfit => return Ok(misfit),
                }
            }
            None => field.clone(),
        };
        let mut complete = last.open().is_none();
        if let Some(head) = open.head {
            let sets = self.signature(head)?;
            if complete && !self.holds(&sets[fields.len()], &last)? {
                return Ok(Err(Misfit { head, at: fields.len(), sets, value: last }));
            }
            complete &= fields.len() + 1 == sets.len();
        }
        fields.push(last);
        let ids = self.intern_all(&fields)?;
        let dot = self.dot_of(open.head, ids, &fields, complete);
        self.dots.added.insert(key, dot.clone());
        Ok(Ok(dot))
    }

    #[cold]
    fn out_of_range(&self, Misfit { head, at, sets, value }: &Misfit) -> EvalError {
        let head = &self.program.heads[*head];
        let kind = if head.datatype.is_some() { "constructor" } else { "channel" };
        let field = if sets.len() > 1 { format!("field {} of ", at + 1) } else { String::new() };
        let (value, set) = (self.describe(value), self.describe(&Value::Set(sets[*at].clone())));
        let name = &head.name;
        Diagnostic::new(format!(
            "the value {value} is out of range: {field}{kind} `{name}` carries {set}"
        ))
        .with_related(head.span, format!("`{name}` is declared here"))
        .into()
    }

    /// The values of the next field of an incomplete dot.
    pub(in crate::eval) fn next_fields(&mut self, open: &Rc<Dot>) -> Eval<Extensions> {
        if let Some(known) = self.dots.next_fields.get(&open.id) {
            return Ok(known.clone());
        }
        let mut found = Vec::new();
        let candidates = self.candidates(open)?;
        let size = self.size(&candidates)?;
        self.refuse_large(size, |machine| {
            let start = machine.describe(&Value::Dot(open.clone()));
            format!("the set of values that can follow `{start}`")
        })?;
        for field in self.list(&candidates)?.iter() {
            if let Ok(longer) = self.add(open, field)? {
                found.push((field.clone(), Value::Dot(longer)));
            }
        }
        Ok(self.dots.next_fields.entry(open.id).or_insert(found.into()).clone())
    }

    /// The values that stand in the next field of some completion of `open`. Inside a constructor,
    /// they come from the set of the enclosing field, which may be narrower than its own.
    fn candidates(&mut self, open: &Dot) -> Eval<Rc<Set>> {
        let sets = open.head.map(|head| self.signature(head)).transpose()?.unwrap_or_default();
        let Some(inner) = open.fields.last().and_then(Value::open) else {
            return sets
                .get(open.fields.len())
                .cloned()
                .ok_or_else(|| EvalError::expected("a channel"));
        };
        let narrower =
            sets.get(open.fields.len() - 1).filter(|set| !matches!(set.shape, Shape::Datatype(..)));
        let Some(set) = narrower else { return self.nested(|machine| machine.candidates(inner)) };
        let small = self.work.thresholds.small_set;
        if set.listed().is_none()
            && self.size(set)?.is_none_or(|size| size > small)
            && let Some(all) = self.canonical_completions(open).map(Some).or_else(undecided)?
        {
            return self.fields_after(&all, open);
        }
        // A dot sorts just before its extensions.
        let (members, start) = (self.list(set)?, Value::Dot(inner.clone()));
        let from = &members[members.partition_point(|member| order(member, &start).is_lt())..];
        let after = |member: &Value| match member {
            Value::Dot(member) if member.starts_with(inner) => member.field_after(inner),
            _ => None,
        };
        let fields: Vec<_> = from.iter().map_while(after).collect();
        self.work.spend(fields.len() as u64)?;
        self.set_of(fields)
    }

    /// Calls `visit` with each complete value that begins with `start`, and the fields it added.
    pub(in crate::eval) fn each_completion(
        &mut self,
        start: &Rc<Dot>,
        added: &mut Vec<Value>,
        visit: &mut Visit<'_, 'p>,
    ) -> Eval<()> {
        if start.complete {
            return visit(self, added, Value::Dot(start.clone()));
        }
        for (field, longer) in self.next_fields(start)?.iter() {
            let longer = longer.clone().into_dot()?;
            added.push(field.clone());
            self.nested(|machine| machine.each_completion(&longer, added, visit))?;
            added.pop();
        }
        Ok(())
    }

    /// All that can complete an incomplete dot.
    pub(in crate::eval) fn tails(&mut self, open: &Rc<Dot>) -> Eval<Extensions> {
        if let Some(known) = self.dots.tails.get(&open.id) {
            return Ok(known.clone());
        }
        self.bound_completions(open)?;
        let mut found = Vec::new();
        self.each_completion(open, &mut Vec::new(), &mut |machine, added, whole| {
            found.push((machine.join(added)?, whole));
            Ok(())
        })?;
        Ok(self.dots.tails.entry(open.id).or_insert(found.into()).clone())
    }
}
