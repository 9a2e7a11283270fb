//! Matches compiled patterns, and draws the bindings of generators.

use super::host::{Host, Miss, Question, Strict};
use super::node::{Node, Pattern, Step};
use super::run::Run;
use crate::eval::value::forms::Kind;
use crate::eval::value::intern::ValueId;

impl<'a, 'p, H: Host<'p>> Run<'a, H> {
    /// A value that lists what a generator draws from `source`.
    #[inline]
    pub(super) fn listing(&mut self, source: &'a Node) -> Strict<ValueId> {
        self.value(source).and_then(|id| self.listing_of(id))
    }

    #[inline]
    pub(super) fn listing_of(&mut self, id: ValueId) -> Strict<ValueId> {
        let forms = self.forms();
        let is_listed = forms.parts(id, Kind::Seq).is_some()
            || (forms.is_data(id) && forms.parts(id, Kind::Set).is_some());
        if is_listed { Ok(id) } else { self.ask(Question::Members, &[id]) }
    }

    #[inline(always)]
    pub(super) fn part(&self, id: ValueId, at: usize) -> Option<ValueId> {
        self.forms().form(id)?.1.get(at).copied()
    }

    /// Calls `body` with each binding that the steps allow, in order.
    pub(super) fn each(
        &mut self,
        steps: &'a [Step],
        body: &mut dyn FnMut(&mut Self) -> Strict<()>,
    ) -> Strict<()> {
        match steps {
            [] => body(self),
            [Step::Test(test), rest @ ..] => {
                if self.test(test)? {
                    self.each(rest, body)
                } else {
                    Ok(())
                }
            }
            [Step::Draw(pattern, source), rest @ ..] => {
                let (listing, mut at) = (self.listing(source)?, 0);
                while let Some(member) = self.part(listing, at) {
                    self.burn(2)?;
                    if self.matches(pattern, member)? {
                        self.each(rest, body)?;
                    }
                    at += 1;
                }
                Ok(())
            }
        }
    }

    #[inline(always)]
    pub(super) fn matches(&mut self, pattern: &Pattern, id: ValueId) -> Strict<bool> {
        match *pattern {
            Pattern::Any => Ok(true),
            Pattern::Bind(slot) => {
                *self.slot(slot) = id;
                Ok(true)
            }
            Pattern::Is(wanted) => Ok(id == wanted),
            _ => self.matches_form(pattern, id),
        }
    }

    fn matches_form(&mut self, pattern: &Pattern, id: ValueId) -> Strict<bool> {
        let form = self.forms().form(id).map(|(header, parts)| (header, parts.len()));
        match (pattern, form) {
            (Pattern::Both(both), _) => {
                Ok(self.matches(&both[0], id)? && self.matches(&both[1], id)?)
            }
            (Pattern::Form(wanted, parts), Some((header, length)))
                if header == *wanted && length == parts.len() =>
            {
                self.matches_from(parts, id, 0)
            }
            // The last pattern of a dot takes all the fields that are left, and a headless dot has a head within.
            (Pattern::Form(wanted, parts), Some((header, length)))
                if header.0 >> 28 == wanted.0 >> 28 =>
            {
                let is_dot = header.0 >> 28 == Kind::Dot as u32;
                let is_unclear = header == Kind::Dot.header(0)
                    || (is_dot && header == *wanted && length > parts.len());
                if is_unclear { Err(Miss::Unfit) } else { Ok(false) }
            }
            (Pattern::Ends(first, rest, last), Some((header, length)))
                if header == Kind::Seq.header(0) =>
            {
                let Some(end) = length.checked_sub(last.len()).filter(|&end| end >= first.len())
                else {
                    return Ok(false);
                };
                if !self.matches_from(first, id, 0)? || !self.matches_from(last, id, end)? {
                    return Ok(false);
                } else if let Pattern::Any = **rest {
                    return Ok(true);
                }
                let start = self.begin();
                self.stacks.items.extend_from_slice(
                    &self.host.tables().forms.parts(id, Kind::Seq).unwrap_or_default()
                        [first.len()..end],
                );
                let middle = self.finish(Kind::Seq, start)?;
                self.matches(rest, middle)
            }
            _ => Err(Miss::Unfit),
        }
    }

    #[inline(always)]
    fn matches_from(&mut self, patterns: &[Pattern], id: ValueId, start: usize) -> Strict<bool> {
        for (at, pattern) in patterns.iter().enumerate() {
            if !self.matches(pattern, self.part(id, start + at).ok_or(Miss::Unfit)?)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
