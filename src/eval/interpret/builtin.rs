//! The built-in constants, and the functions on sets, sequences, maps and relations.

use std::rc::Rc;

use crate::eval::Machine;
use crate::eval::error::{Eval, EvalError};
use crate::eval::term::Op;
use crate::eval::term::operators::Tock;
use crate::eval::value::compare::order;
use crate::eval::value::sequence::Seq;
use crate::eval::value::set::{Set, Shape};
use crate::eval::value::{Callee, Value};
use crate::types::Builtin;

pub(in crate::eval) fn pair(value: &Value) -> Eval<(Value, Value)> {
    match &value.clone().into_tuple()?.items[..] {
        [first, second] => Ok((first.clone(), second.clone())),
        _ => Err(EvalError::expected("a pair")),
    }
}

impl Machine<'_> {
    /// A map of normal entries, in which a later entry replaces an earlier.
    pub(in crate::eval) fn map_of(&self, mut entries: Vec<(Value, Value)>) -> Eval<Value> {
        entries.reverse();
        self.work.sort_by(&mut entries, |a, b| order(&a.0, &b.0))?;
        entries.dedup_by(|a, b| order(&a.0, &b.0).is_eq());
        Ok(Value::map(entries))
    }

    pub(in crate::eval) fn builtin_value(&mut self, builtin: Builtin, tock: Tock) -> Eval<Value> {
        Ok(match builtin {
            Builtin::True => Value::Bool(true),
            Builtin::False => Value::Bool(false),
            Builtin::EmptyMap => Value::map([]),
            Builtin::Int => Value::Set(Set::integers(vec![(i64::MIN, i64::MAX)])),
            Builtin::Bool => {
                Value::Set(Set::of_sorted(vec![Value::Bool(false), Value::Bool(true)]))
            }
            Builtin::Char => Value::Set(Set::new(Shape::Characters)),
            Builtin::Proc => Value::Set(Set::new(Shape::Processes)),
            Builtin::Events => {
                if self.all_events.is_none() {
                    let channels = self.program.channels.iter().map(|&channel| self.bare(channel));
                    self.all_events = Some(Set::productions(channels.collect()));
                }
                Value::Set(self.all_events.clone().unwrap_or_else(|| Set::of_sorted([])))
            }
            Builtin::Stop => Value::Process(self.stop(tock)?),
            Builtin::Skip => Value::Process(self.skip(tock)?),
            Builtin::Div => Value::Process(self.compose(Op::Div, [])?),
            function => Value::function(Callee::Builtin(function, tock), []),
        })
    }

    /// Applies a built-in function to arguments that are forced.
    #[inline(never)]
    pub(in crate::eval) fn call_builtin(
        &mut self,
        builtin: Builtin,
        tock: Tock,
        arguments: &[Value],
    ) -> Eval<Value> {
        let place = self.application.filter(|_| self.scrutiny.is_some());
        let result = self.builtin_result(builtin, tock, arguments)?;
        place.into_iter().try_for_each(|place| self.applied(builtin, arguments, &result, place))?;
        Ok(result)
    }

    fn builtin_result(&mut self, builtin: Builtin, tock: Tock, arguments: &[Value]) -> Eval<Value> {
        use Builtin as B;
        use Value::{Dot, Map, Seq as Sequence, Set as S};
        Ok(match (builtin, arguments) {
            (B::Union, [S(a), S(b)]) => S(self.union(&[a.clone(), b.clone()])?),
            (B::Inter, [S(a), S(b)]) => S(self.inter(a, b)?),
            (B::Diff, [S(a), S(b)]) => S(self.diff(a, b)?),
            (B::UnionAll, [S(sets)]) => {
                let sets = self.sets_in(sets)?;
                S(self.union(&sets)?)
            }
            (B::InterAll, [S(sets)]) => match self.sets_in(sets)?.split_first() {
                Some((first, rest)) => {
                    S(rest.iter().try_fold(first.clone(), |a, b| self.inter(&a, b))?)
                }
                None => S(Set::of_sorted([])),
            },
            (B::SetOfSeq, [sequence]) => {
                let members = self.normal(sequence.clone())?.into_seq()?.items().to_vec();
                S(self.set_of(members)?)
            }
            (B::SeqOfSet, [S(set)]) => Seq::of(self.list(set)?),
            (B::Subsets, [S(set)]) => S(Set::new(Shape::Subsets([set.clone()]))),
            (B::Sequences, [S(set)]) => S(Set::new(Shape::Sequences([set.clone()]))),
            (B::Maps, [S(keys), S(values)]) => {
                S(Set::new(Shape::Maps([keys.clone(), values.clone()])))
            }
            (B::Member, [value, S(set)]) => Value::Bool(self.member(value, set)?),
            (B::Card, [S(set)]) => Value::Int(self.card(set)?),
            (B::Empty, [S(set)]) => Value::Bool(self.is_empty(set)?),

            (B::Elem, [value, Sequence(sequence)]) => Value::Bool(self.elem(value, sequence)?),
            (B::Length, [Sequence(sequence)]) => Value::Int(self.length(sequence.clone())? as i64),
            (B::Null, [Sequence(sequence)]) => Value::Bool(sequence.items().is_empty()),
            (B::Head, [Sequence(sequence)]) => match sequence.items().first() {
                Some(first) => self.force(first.clone())?,
                None => return Err(EvalError::new("the empty sequence has no head")),
            },
            (B::Tail, [Sequence(sequence)]) => match sequence.split_first() {
                Some((_, tail)) => self.force(tail)?,
                None => return Err(EvalError::new("the empty sequence has no tail")),
            },
            (B::Concat, [sequences]) => self.concat(sequences.clone())?,

            (B::MapFromList, [entries]) => {
                self.entries(entries).and_then(|all| self.map_of(all))?
            }
            (B::MapToList, [Map(map)]) => {
                let pair =
                    |(key, value): &(Value, Value)| Value::tuple([key.clone(), value.clone()]);
                Seq::of(map.entries.iter().map(pair).collect::<Vec<_>>())
            }
            (B::MapLookup, [Map(map), key]) => {
                let key = self.normal(key.clone())?;
                let missing =
                    |_| EvalError::new(format!("the map has no key {}", self.describe(&key)));
                map.entries[map.find(&key).map_err(missing)?].1.clone()
            }
            (B::MapMember, [Map(map), key]) => {
                Value::Bool(map.find(&self.normal(key.clone())?).is_ok())
            }
            (B::MapDelete | B::MapUpdate, [Map(map), key, value @ ..]) => {
                let (key, mut entries) = (self.normal(key.clone())?, map.entries.to_vec());
                let place = map.find(&key).map_or_else(|at| at..at, |at| at..at + 1);
                let value = value.first().map(|value| self.normal(value.clone())).transpose()?;
                self.work.spend(entries.len() as u64)?;
                entries.splice(place, value.map(|value| (key, value)));
                Value::map(entries)
            }
            (B::MapUpdateMultiple, [Map(map), entries]) => {
                let entries = [&map.entries[..], &self.entries(entries)?].concat();
                self.map_of(entries)?
            }

            (B::Error, [message]) => {
                let message = self.normal(message.clone())?.into_seq()?;
                return Err(EvalError::new(
                    crate::eval::value::show::as_text(message.items()).unwrap_or_default(),
                ));
            }
            (B::Show, [value]) => {
                let value = self.normal(value.clone())?;
                Seq::text(&self.spell(&value)?)
            }
            (B::Productions, [Dot(start)]) => S(Set::productions(vec![start.clone()])),
            (B::Extensions, [Dot(start)]) if start.complete => S(Set::of_sorted([])),
            (B::Extensions, [Dot(start)]) => {
                let tails = self.tails(start)?;
                S(self.set_of(tails.iter().map(|(tail, _)| tail.clone()).collect())?)
            }

            (B::Transpose, [S(relation)]) => S(self.transposed(relation)?),
            (B::RelationalImage | B::RelationalInverseImage, [_]) => {
                Value::function(Callee::Builtin(builtin, tock), arguments)
            }
            (B::RelationalImage | B::RelationalInverseImage, [S(relation), value]) => {
                let value = self.normal(value.clone())?;
                let relation = if builtin == B::RelationalImage {
                    relation.clone()
                } else {
                    self.transposed(relation)?
                };
                // Pairs are sorted by their first parts.
                let pairs = self.list(&relation)?;
                let place = |member: &Value| {
                    pair(member).map_or(std::cmp::Ordering::Equal, |(from, _)| order(&from, &value))
                };
                let from = &pairs[pairs.partition_point(|member| place(member).is_lt())..];
                let related = from
                    .iter()
                    .take_while(|member| place(member).is_eq())
                    .map(|member| Ok(pair(member)?.1));
                let related = related.collect::<Eval<Vec<_>>>()?;
                self.work.spend(20 + related.len() as u64)?;
                S(Set::of_sorted(related))
            }
            (B::MTransClose, [S(relation), S(domain)]) => self.representatives(relation, domain)?,
            _ => Value::Process(self.process_builtin(builtin, tock, arguments)?),
        })
    }

    fn transposed(&mut self, relation: &Rc<Set>) -> Eval<Rc<Set>> {
        if let Some(known) = relation.transposed.get() {
            return Ok(known.clone());
        }
        let pairs = self.pairs_in(relation)?.into_iter();
        let turned = self.set_of(pairs.map(|(a, b)| Value::tuple([b, a])).collect())?;
        Ok(relation.transposed.get_or_init(|| turned).clone())
    }

    fn member(&mut self, value: &Value, set: &Rc<Set>) -> Eval<bool> {
        // This needs neither set listed.
        if let (Value::Set(subset), Shape::Subsets([members])) = (value, &set.shape) {
            return self.subset(subset, members);
        }
        let value = self.normal(value.clone())?;
        self.holds(set, &value)
    }

    fn sets_in(&mut self, sets: &Rc<Set>) -> Eval<Vec<Rc<Set>>> {
        self.list(sets)?.iter().cloned().map(Value::into_set).collect()
    }

    pub(in crate::eval) fn pairs_in(&mut self, relation: &Rc<Set>) -> Eval<Vec<(Value, Value)>> {
        let members = self.list(relation)?;
        self.work.spend(members.len() as u64)?;
        members.iter().map(pair).collect()
    }

    fn entries(&mut self, sequence: &Value) -> Eval<Vec<(Value, Value)>> {
        self.normal(sequence.clone())?.into_seq()?.items().iter().map(pair).collect()
    }

    fn elem(&mut self, value: &Value, sequence: &Rc<Seq>) -> Eval<bool> {
        let ended = self.each_run(sequence.clone(), |machine, run| {
            machine.work.spend(run.len() as u64)?;
            for item in run {
                if machine.equal(value.clone(), item.clone())? {
                    return Ok(false);
                }
            }
            Ok(true)
        })?;
        Ok(!ended)
    }

    /// `mtransclose`: pairs the least member of `domain` in each class of the relation's
    /// symmetric, transitive closure with each other member of `domain` in that class.
    fn representatives(&mut self, relation: &Rc<Set>, domain: &Rc<Set>) -> Eval<Value> {
        let pairs = self.pairs_in(relation)?;
        let values =
            self.sorted(pairs.iter().flat_map(|(a, b)| [a.clone(), b.clone()]).collect())?;
        let place = |value: &Value| values.partition_point(|other| order(other, value).is_lt());
        let mut neighbours = vec![Vec::new(); values.len()];
        for (a, b) in pairs.iter().map(|(a, b)| (place(a), place(b))) {
            self.work.spend(40)?;
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        let mut found = Vec::new();
        for mut class in crate::types::components(&neighbours) {
            class.sort_unstable();
            let class: Vec<_> = class.into_iter().map(|at| values[at].clone()).collect();
            let class = self.filter(&class, domain, true)?;
            let pair = |member: &Value| Value::tuple([class[0].clone(), member.clone()]);
            found.extend(class.iter().skip(1).map(pair));
        }
        self.set_of(found).map(Value::Set)
    }
}
