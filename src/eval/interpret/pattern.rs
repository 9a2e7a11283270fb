//! Matches values against patterns, forcing no more than the pattern looks at.

use smallvec::SmallVec;

use super::expr::literal_value;
use super::slots::UNBOUND;
use crate::eval::Machine;
use crate::eval::error::Eval;
use crate::eval::value::Value;
use crate::eval::value::sequence::Seq;
use crate::stack::deeper;
use crate::syntax::tree::{Literal, Pattern, PatternId};
use crate::types::program::{HeadId, PatternName, Resolved};

impl<'p> Machine<'p> {
    pub(in crate::eval) fn pattern(&self, pattern: PatternId) -> &'p Pattern<Resolved> {
        &self.program.tree.patterns[pattern].kind
    }

    /// Binds the pattern's variables as it goes, so some may be set though the match fails.
    #[inline]
    pub(in crate::eval) fn matches(&mut self, pattern: PatternId, value: &Value) -> Eval<bool> {
        match self.pattern(pattern) {
            Pattern::Wildcard => Ok(true),
            Pattern::Name(PatternName::Bind(var)) => {
                if self.slotting.slots[*var] != UNBOUND {
                    self.set_slot(self.slotting.slots[*var], value.clone());
                }
                Ok(true)
            }
            Pattern::Literal(Literal::Int(wanted)) if let Value::Int(number) = value => {
                Ok(wanted == number)
            }
            _ => deeper(|| self.matches_structure(pattern, value)),
        }
    }

    pub(in crate::eval) fn matches_all(
        &mut self,
        patterns: &[PatternId],
        values: &[Value],
    ) -> Eval<bool> {
        for (&pattern, value) in patterns.iter().zip(values) {
            if !self.matches(pattern, value)? {
                return Ok(false);
            }
        }
        Ok(patterns.len() == values.len())
    }

    fn matches_structure(&mut self, pattern: PatternId, value: &Value) -> Eval<bool> {
        let value = self.force(value.clone())?;
        match self.pattern(pattern) {
            Pattern::Literal(literal) => self.equal(literal_value(literal), value),
            Pattern::Tuple(parts) => self.matches_all(parts, &value.into_tuple()?.items),
            Pattern::Sequence(_) => self.matches_concat(&[pattern], value),
            Pattern::Concat(parts) => self.matches_concat(parts, value),
            Pattern::Dot(parts) => self.matches_dot(parts, &value),
            Pattern::Name(PatternName::Head(_)) => self.matches_dot(&[pattern], &value),
            Pattern::Set(member) => {
                let set = value.into_set()?;
                if self.scrutiny.is_some() && member.is_some() {
                    self.matched_singleton(&set, self.program.tree.patterns[pattern].span)?;
                }
                if set.is_certainly_larger_than(1) {
                    return Ok(false);
                }
                if !self.is_listable(&set)? {
                    let canonical = self.canonical(&set)?;
                    if !self.is_listable(&canonical)? {
                        return Ok(false);
                    }
                }
                let members = self.list(&set)?;
                self.matches_all(member.as_slice(), &members)
            }
            Pattern::Both(a, b) => Ok(self.matches(*a, &value)? && self.matches(*b, &value)?),
            Pattern::Wildcard | Pattern::Name(PatternName::Bind(_)) => {
                self.matches(pattern, &value)
            }
        }
    }

    fn known_length(&self, pattern: PatternId) -> Option<usize> {
        deeper(|| match self.pattern(pattern) {
            Pattern::Sequence(items) => Some(items.len()),
            Pattern::Literal(Literal::String(text)) => Some(text.chars().count()),
            Pattern::Concat(parts) => parts.iter().map(|&part| self.known_length(part)).sum(),
            Pattern::Both(a, b) => self.known_length(*a).or_else(|| self.known_length(*b)),
            _ => None,
        })
    }

    fn matches_concat(&mut self, parts: &[PatternId], mut rest: Value) -> Eval<bool> {
        for (at, &part) in parts.iter().enumerate() {
            let length = match self.known_length(part) {
                Some(length) => length,
                None if at + 1 == parts.len() => return self.matches(part, &rest),
                None => {
                    let after = parts[at + 1..].iter().filter_map(|&part| self.known_length(part));
                    let after: usize = after.sum();
                    let whole = self.force(rest.clone())?.into_seq()?;
                    self.length(whole)?.saturating_sub(after)
                }
            };
            let mut taken = SmallVec::<[Value; 4]>::new();
            while taken.len() < length {
                let Some((first, tail)) = self.force(rest)?.into_seq()?.split_first() else {
                    return Ok(false);
                };
                taken.push(first);
                rest = tail;
            }
            let matched = match self.pattern(part) {
                Pattern::Sequence(items) => self.matches_all(items, &taken)?,
                _ => self.matches(part, &Seq::of(taken.into_vec()))?,
            };
            if !matched {
                return Ok(false);
            }
        }
        Ok(self.force(rest)?.into_seq()?.items().is_empty())
    }

    pub(in crate::eval) fn pattern_head(&self, pattern: PatternId) -> Option<HeadId> {
        match self.pattern(pattern) {
            Pattern::Name(PatternName::Head(head)) => Some(*head),
            _ => None,
        }
    }

    /// A variable takes one field and the last takes all that remain; a head opens its field up.
    fn matches_dot(&mut self, parts: &[PatternId], value: &Value) -> Eval<bool> {
        // The fields not yet matched, the next one last.
        let mut fields: SmallVec<[Value; 8]> = value.parts().iter().rev().cloned().collect();
        for (at, &part) in parts.iter().enumerate() {
            if let Some(head) = self.pattern_head(part) {
                match fields.pop() {
                    Some(Value::Dot(dot)) if dot.head == Some(head) => {
                        fields.extend(dot.fields.iter().rev().cloned());
                    }
                    _ => return Ok(false),
                }
                continue;
            }
            let width = if at + 1 == parts.len() { fields.len() } else { self.width(part) };
            if width == 0 || width > fields.len() {
                return Ok(false);
            }
            let taken: SmallVec<[Value; 4]> = fields.drain(fields.len() - width..).rev().collect();
            let taken = self.join(&taken)?;
            if !self.matches(part, &taken)? {
                return Ok(false);
            }
        }
        Ok(fields.is_empty())
    }

    /// How many fields a part of a dotted pattern takes.
    fn width(&self, pattern: PatternId) -> usize {
        deeper(|| match self.pattern(pattern) {
            Pattern::Both(a, b) => self.width(*a).max(self.width(*b)),
            Pattern::Dot(parts) if self.pattern_head(parts[0]).is_none() => parts.len(),
            _ => 1,
        })
    }
}
