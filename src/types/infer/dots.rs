//! Dotted types.
//!
//! A dot is a word with two rules: `(a=>r).a` is `r`, and `(a=>r).(b=>a)` is `b=>r`. A variable in
//! a word may stand for several fields or for an incomplete value, so an equation between words can
//! have many solutions. Nothing here guesses among them: a step is taken only if every solution
//! agrees with it, and what remains is postponed.

use smallvec::SmallVec;

use super::class::Classes;
use super::store::{Clash, Shape, Store, Ty, Types, Unified};
use crate::stack::deeper;
use crate::syntax::Span;

/// A value that is being given its fields.
struct Open {
    /// The fields that it needs, last first.
    needs: Types,
    result: Ty,
    origin: Span,
}

impl Store {
    /// Whether a normalised type is sure to be one complete field.
    pub(super) fn is_field(&mut self, ty: Ty) -> bool {
        match self.shape(ty) {
            Shape::Var => self.node(ty).classes.has(Classes::SINGLE),
            Shape::Dot | Shape::Dotable => false,
            _ => true,
        }
    }

    /// Whether it is one field that cannot be written as several dotted parts.
    fn is_indivisible(&mut self, ty: Ty) -> bool {
        match self.shape(ty) {
            Shape::Var | Shape::Rigid(_) | Shape::Event | Shape::Dot | Shape::Dotable => false,
            Shape::Data(datatype) => self.enumerations.contains(&datatype),
            _ => true,
        }
    }

    fn is_optional(&mut self, ty: Ty) -> bool {
        self.shape(ty) == Shape::Var && self.node(ty).optional
    }

    pub(super) fn dot(&mut self, parts: &[Ty], origin: Span) -> Ty {
        match parts {
            [only] => *only,
            _ => self.make(Shape::Dot, parts, origin),
        }
    }

    pub(super) fn dotable(&mut self, needs: &[Ty], result: Ty, origin: Span) -> Ty {
        if needs.is_empty() {
            return result;
        }
        let needs = self.dot(needs, origin);
        self.make(Shape::Dotable, &[needs, result], origin)
    }

    /// The parts of a dot, or any other type alone.
    pub(super) fn word(&mut self, ty: Ty) -> Types {
        if self.shape(ty) == Shape::Dot { self.parts(ty) } else { Types::from_slice(&[ty]) }
    }

    /// The fields that a type still needs, and what it is once it has them.
    pub(super) fn needs(&mut self, ty: Ty) -> (Types, Ty) {
        if self.shape(ty) != Shape::Dotable {
            return (Types::new(), ty);
        }
        let parts = self.parts(ty);
        (self.word(parts[0]), parts[1])
    }

    /// Makes a dotable type need no fields, if it can, and gives its result.
    pub(super) fn complete(&mut self, dotable: Ty) -> Option<Ty> {
        let (needs, result) = self.needs(dotable);
        self.make_empty(&needs).then_some(result)
    }

    fn make_empty(&mut self, word: &[Ty]) -> bool {
        let possible = word.iter().all(|&part| self.is_optional(part));
        for &part in word.iter().filter(|_| possible) {
            let (part, empty) = (self.find(part), self.dot(&[], self.site.span));
            self.link(part, empty);
            self.bindings += 1;
        }
        possible
    }

    /// Applies the rules as far as what is known allows. No part of a normalised dot is a dot.
    #[inline]
    pub(super) fn normalise(&mut self, ty: Ty) -> Unified<Ty> {
        let ty = self.find(ty);
        if self.nodes[ty].normal { Ok(ty) } else { self.rewrite(ty) }
    }

    fn rewrite(&mut self, ty: Ty) -> Unified<Ty> {
        let outcome = deeper(|| match self.nodes[ty].shape {
            Shape::Dot => self.normalise_dot(ty),
            _ => self.normalise_dotable(ty),
        });
        // A dot in error is forgotten, so that it is reported once.
        let normal = outcome.unwrap_or_else(|_| self.var(Classes::UNDECIDED));
        let (ty, normal) = (self.find(ty), self.find(normal));
        self.link(ty, normal);
        self.nodes[normal].normal |= self.nodes[normal].closed;
        outcome.map(|_| normal)
    }

    fn normalise_dotable(&mut self, ty: Ty) -> Unified<Ty> {
        self.spend(1)?;
        let parts = self.parts(ty);
        let (needs, result) = (self.normalise(parts[0])?, self.normalise(parts[1])?);
        let (mut needs, origin) = (self.word(needs), self.nodes[ty].origin);
        if self.shape(result) == Shape::Dotable {
            let (more, result) = self.needs(result);
            needs.extend(more);
            return Ok(self.dotable(&needs, result, origin));
        }
        Ok(if needs.is_empty() { result } else { ty })
    }

    fn normalise_dot(&mut self, ty: Ty) -> Unified<Ty> {
        let parts = self.parts(ty);
        let word = self.reduce(&parts)?;
        let same = word.len() == parts.len()
            && word.iter().zip(parts).all(|(&new, old)| self.find(new) == self.find(old));
        Ok(if same { ty } else { self.dot(&word, self.nodes[ty].origin) })
    }

    /// Fills fields from left to right, up to the first part whose role is unknown.
    fn reduce(&mut self, parts: &[Ty]) -> Unified<Types> {
        let mut rest: SmallVec<[_; 8]> = parts.iter().copied().enumerate().rev().collect();
        let (mut done, mut open, mut blocked) = (Types::new(), None, Types::new());
        while let Some((position, part)) = rest.pop() {
            self.spend(1)?;
            let part = self.normalise(part)?;
            if self.shape(part) == Shape::Dot {
                rest.extend(self.parts(part).into_iter().rev().map(|part| (position, part)));
                continue;
            }
            let is_placed = match &mut open {
                _ if !blocked.is_empty() => false,
                Some(open) => self.fill(open, part, position)?,
                None if self.shape(part) == Shape::Dotable && !rest.is_empty() => {
                    let (mut needs, result) = self.needs(part);
                    self.spend(needs.len())?;
                    needs.reverse();
                    open = Some(Open { needs, result, origin: self.nodes[part].origin });
                    true
                }
                None if self.is_field(part) => {
                    done.push(part);
                    true
                }
                None => false,
            };
            if !is_placed {
                blocked.push(part);
            }
            if let Some(full) = open.take_if(|open| open.needs.is_empty()) {
                rest.push((position, full.result));
            }
        }
        if let Some(Open { mut needs, result, origin }) = open {
            needs.reverse();
            done.push(self.dotable(&needs, result, origin));
        }
        done.extend(blocked);
        Ok(done)
    }

    /// Puts `part` in the next field of `open`, if both are known well enough.
    fn fill(&mut self, open: &mut Open, part: Ty, position: usize) -> Unified<bool> {
        let Some(&expected) = open.needs.last() else { return Ok(false) };
        let (more, found) = self.needs(part);
        if self.find(expected) != self.find(found) {
            // However many fields a variable stands for, the first has one type.
            if self.shape(expected) == Shape::Var
                && !self.is_field(expected)
                && self.is_indivisible(found)
            {
                let unknown = self.find(expected);
                let first = *self.first_fields.entry(unknown).or_insert(found);
                self.unify(first, found)?;
            }
            if !self.is_field(expected) || !self.is_field(found) {
                return Ok(false);
            }
            self.unify(expected, found).map_err(|clash| match clash {
                Clash::Differ { .. } | Clash::Field { .. } => {
                    Clash::Field { expected, found: part, position }
                }
                other => other,
            })?;
        }
        self.spend(more.len())?;
        open.needs.pop();
        open.needs.extend(more.into_iter().rev());
        Ok(true)
    }

    /// Unifies the leading fields of two words, and gives how many there were.
    fn unify_fronts(&mut self, expected: &[Ty], found: &[Ty]) -> Unified<usize> {
        let mut count = 0;
        for (&expected, &found) in expected.iter().zip(found) {
            if !self.is_field(expected) || !self.is_field(found) {
                break;
            }
            self.unify(expected, found)?;
            count += 1;
        }
        Ok(count)
    }

    pub(super) fn unify_dotables(&mut self, expected: Ty, found: Ty) -> Unified {
        let ((left, left_result), (right, right_result)) =
            (self.needs(expected), self.needs(found));
        let (left_known, right_known) = (self.is_field(left_result), self.is_field(right_result));
        // In `a=>b`, an unknown `b` may itself need fields, unless there are none to spare.
        let mut has_none_to_spare = |known: bool, word: &[Ty], other: &[Ty]| {
            known
                && word.len() == 1
                && self.is_field(word[0])
                && !other.iter().any(|&part| self.is_optional(part))
        };
        if (left_known && right_known)
            || has_none_to_spare(left_known, &left, &right)
            || has_none_to_spare(right_known, &right, &left)
        {
            let (left, right) = (self.parts(expected)[0], self.parts(found)[0]);
            self.unify(left_result, right_result)?;
            return self.unify(left, right);
        }
        match self.unify_fronts(&left, &right)? {
            0 => self.postpone(expected, found),
            count => {
                let left = self.dotable(&left[count..], left_result, self.nodes[expected].origin);
                let right = self.dotable(&right[count..], right_result, self.nodes[found].origin);
                self.unify(left, right)
            }
        }
    }

    /// Unifies two normalised types of which one at least is a dot.
    pub(super) fn unify_dots(&mut self, expected: Ty, found: Ty) -> Unified {
        let differ = Clash::Differ { expected, found };
        let (left, right) = (self.word(expected), self.word(found));
        self.spend(left.len() + right.len())?;
        let count = self.unify_fronts(&left, &right)?;
        let (left, right) = (&left[count..], &right[count..]);
        if left.is_empty() || right.is_empty() {
            return if self.make_empty(left) && self.make_empty(right) {
                Ok(())
            } else {
                Err(differ)
            };
        }
        if count > 0 {
            let left = self.dot(left, self.nodes[expected].origin);
            let right = self.dot(right, self.nodes[found].origin);
            return self.unify(left, right);
        }
        let mut is_blocked = |word: &[Ty]| word.len() > 1 && !self.is_field(word[0]);
        let (blocked, other, is_expected) = match (is_blocked(left), is_blocked(right)) {
            (_, true) => (right, left, false),
            (true, _) => (left, right, true),
            _ => return Err(differ),
        };
        let Simplification { pairs, is_whole } = match self.shape(blocked[0]) {
            Shape::Dotable => self.step_from_dotable(blocked, other),
            _ => self.step_from_variable(blocked, other).ok_or(differ)?,
        };
        for (blocked, other) in pairs {
            if is_expected { self.unify(blocked, other) } else { self.unify(other, blocked) }?;
        }
        if is_whole { Ok(()) } else { self.postpone(expected, found) }
    }

    /// `(needs=>result).rest = other`
    fn step_from_dotable(&mut self, blocked: &[Ty], other: &[Ty]) -> Simplification {
        let (mut needs, result) = self.needs(blocked[0]);
        let mut rest = Types::from_slice(&blocked[1..]);
        let (missing, first) = self.needs(other[0]);
        if !self.is_field(result) || !self.is_field(first) {
            return Simplification::NONE;
        }
        let mut pairs = vec![(result, first)];
        let is_whole = missing.is_empty() || other.len() == 1;
        if is_whole {
            rest.extend(missing);
            needs.extend_from_slice(&other[1..]);
            let origin = self.node(blocked[0]).origin;
            let (rest, needs) = (self.dot(&rest, self.site.span), self.dot(&needs, origin));
            pairs.push((rest, needs));
        }
        Simplification { pairs, is_whole }
    }

    /// `variable.rest = other`; gives nothing if that has no solution.
    fn step_from_variable(&mut self, blocked: &[Ty], other: &[Ty]) -> Option<Simplification> {
        let span = self.site.span;
        let whole = |pairs| Some(Simplification { pairs, is_whole: true });
        if let [only] = *other
            && !self.is_optional(blocked[0])
        {
            let (missing, result) = self.needs(only);
            let is_yieldable = matches!(self.shape(result), Shape::Event | Shape::Data(_))
                || self.node(result).classes.has(Classes::YIELDABLE);
            if is_yieldable && (!missing.is_empty() || !self.is_indivisible(result)) {
                let needs = [&blocked[1..], &missing].concat();
                return whole(vec![(blocked[0], self.dotable(&needs, result, span))]);
            }
        }
        if blocked.iter().any(|&part| self.is_optional(part))
            || !other.iter().all(|&part| self.is_field(part))
        {
            return Some(Simplification::NONE);
        }
        if blocked.len() >= other.len() && other.iter().all(|&part| self.is_indivisible(part)) {
            let pairs = blocked.iter().zip(other).map(|(&left, &right)| (left, right));
            return whole(pairs.collect()).filter(|_| blocked.len() == other.len());
        }
        let ends = blocked[1..].iter().rev().zip(other.iter().rev());
        let mut pairs: Vec<_> = ends
            .take_while(|&(&left, &right)| self.is_field(left) && self.is_indivisible(right))
            .map(|(&left, &right)| (left, right))
            .collect();
        if pairs.is_empty() {
            return Some(Simplification::NONE);
        }
        let blocked = self.dot(&blocked[..blocked.len() - pairs.len()], span);
        let other = self.dot(&other[..other.len() - pairs.len()], span);
        pairs.push((blocked, other));
        whole(pairs)
    }
}

/// Simpler equations that follow from one between words.
struct Simplification {
    /// Each has a part of the blocked word first.
    pairs: Vec<(Ty, Ty)>,
    /// Whether they say all that it did.
    is_whole: bool,
}

impl Simplification {
    const NONE: Self = Self { pairs: Vec::new(), is_whole: false };
}
