//! A program point as its source text, with the values of its variables put in.

use std::ops::Range;

use super::Value;
use super::intern::ValueId;
use crate::eval::Machine;
use crate::eval::interpret::expr::calculate;
use crate::eval::interpret::slots::{Slot, children, choices};
use crate::eval::term::{Term, TermId};
use crate::index::Index;
use crate::syntax::tree::{Expr, ExprId, Field, Literal, Pattern, PatternId};
use crate::types::program::{DefKind, PatternName, Reference};

/// Characters of source that are quoted at most.
const LONGEST: usize = 60;

/// Names, each with its value in CSPM spelling.
pub(crate) type Bindings = Vec<(String, String)>;

/// A program point and its variables.
#[derive(Clone, Copy)]
struct Point<'a> {
    site: ExprId,
    live: &'a [Slot],
    ids: &'a [ValueId],
}

/// The first characters of CSPM text with their offsets, less comments and with each gap as one space.
fn compact(text: &str) -> Vec<(usize, char)> {
    let (mut kept, mut rest, mut is_quoted) = (Vec::<(usize, char)>::new(), text, false);
    while let Some(character) = rest.chars().next().filter(|_| kept.len() <= LONGEST) {
        let gap = match () {
            () if is_quoted => 0,
            () if rest.starts_with("--") => rest.find('\n').unwrap_or(rest.len()),
            () if rest.starts_with("{-") => rest.find("-}").map_or(rest.len(), |end| end + 2),
            () => rest.len() - rest.trim_start().len(),
        };
        is_quoted ^= character == '"' && kept.last().is_none_or(|last| last.1 != '\\');
        if gap == 0 || kept.last().is_some_and(|last| last.1 != ' ') {
            kept.push((text.len() - rest.len(), if gap == 0 { character } else { ' ' }));
        }
        rest = &rest[gap.max(character.len_utf8())..];
    }
    kept
}

impl Machine<'_> {
    fn point(&self, term: TermId) -> Option<Point<'_>> {
        Some(match *self.term(term) {
            Term::Prefix(site, ref ids) | Term::Deferred(site, ref ids) => {
                Point { site, live: self.slotting.live(site), ids }
            }
            Term::Chosen(site, _, ref ids) => {
                Point { site, live: self.slotting.live_after_choice(site), ids }
            }
            _ => return None,
        })
    }

    /// The text of a program point, and those of its variables that the text stops short of.
    pub(crate) fn quote(&self, term: TermId) -> Option<(String, Bindings)> {
        let point = self.point(term)?;
        let span = self.program.tree.exprs[point.site].span;
        let mut text = compact(self.program.sources.text(span));
        let is_cut = text.len() > LONGEST;
        if is_cut {
            let arrow = text.windows(2).rposition(|pair| (pair[0].1, pair[1].1) == ('-', '>'));
            let space = text.iter().rposition(|it| it.1 == ' ').unwrap_or(LONGEST);
            text.truncate(arrow.map_or(space, |at| at + 2));
        }
        let end = text.last().map_or(0, |&(at, last)| at + last.len_utf8());
        let (mut holes, mut shown, mut pending) =
            (Vec::<(Range<usize>, String)>::new(), Vec::new(), vec![point.site]);
        let mut chosen = match self.term(term) {
            Term::Chosen(_, event, _) => Some(self.describe(&self.value_of(*event))),
            _ => None,
        };
        if let Some(length) = self.chosen_length(point.site).filter(|&length| length <= end) {
            holes.extend(chosen.take().map(|event| (0..length, event)));
        }
        while let Some(expr) = pending.pop() {
            let (node, mut used) = (&self.program.tree.exprs[expr], Vec::new());
            let place =
                [node.span.start, node.span.end].map(|at| at.wrapping_sub(span.start) as usize);
            match (place[1] <= end).then(|| self.fold(expr, point, &mut used, 8)).flatten() {
                Some(value) if !used.is_empty() => {
                    // A sum does not tell its terms, but states that differ only so behave alike here.
                    holes.push((place[0]..place[1], self.describe(&value)));
                    shown.extend(used);
                }
                _ if place[0] < end => pending.extend(children(&node.kind)),
                _ => {}
            }
        }
        let mut quoted = String::new();
        for &(at, character) in &text {
            match holes.iter().find(|hole| hole.0.contains(&at)) {
                Some((place, value)) if place.start == at => quoted += value,
                Some(_) => {}
                None => quoted.push(character),
            }
        }
        for (_, value) in holes.iter().filter(|hole| hole.1.chars().all(char::is_alphanumeric)) {
            quoted = ['.', '!'].iter().fold(quoted, |all, mark| {
                all.replace(&format!("{mark}({value})"), &format!("{mark}{value}"))
            });
        }
        quoted += if is_cut { " …" } else { "" };
        let mut omitted = self.variables(point, |at| !shown.contains(&at));
        omitted.extend(chosen.map(|event| ("$".to_owned(), event)));
        Some((quoted, omitted))
    }

    /// The length of a prefix's text up to the end of its `$` fields, if it has any.
    fn chosen_length(&self, site: ExprId) -> Option<usize> {
        let (tree, span) = (&self.program.tree, self.program.tree.exprs[site].span);
        let Expr::Prefix { fields, .. } = &tree.exprs[site].kind else { return None };
        let end = match *fields[..choices(fields)].last()? {
            Field::Choose(_, Some(set)) => tree.exprs[set].span.end,
            Field::Choose(pattern, None) => tree.patterns[pattern].span.end,
            _ => return None,
        };
        // A span leaves out the brackets around it.
        let (text, length) =
            (self.program.sources.text(span), end.checked_sub(span.start)? as usize);
        let is_closed = |&at: &usize| {
            text.get(..at).is_some_and(|it| it.matches('(').count() == it.matches(')').count())
        };
        (length..length + 8).find(is_closed)
    }

    fn variables(&self, point: Point, is_wanted: impl Fn(usize) -> bool) -> Bindings {
        if !(0..point.live.len()).any(&is_wanted) {
            return Vec::new();
        }
        let named = self.slotting.names(self.program, point.site, point.live).into_iter();
        let binding = |(at, name): (usize, &str)| {
            (name.to_owned(), self.describe(&self.value_of(point.ids[at])))
        };
        named.filter(|it| is_wanted(it.0)).map(binding).collect()
    }

    /// The value of a live variable, or of arithmetic on those and on constants. Notes which are `used`.
    fn fold(&self, expr: ExprId, point: Point, used: &mut Vec<usize>, depth: u32) -> Option<Value> {
        let slot = match self.program.tree.exprs[expr].kind {
            Expr::Literal(Literal::Int(number)) => return Some(Value::Int(number)),
            Expr::Binary(op, left, right) => {
                let mut number =
                    |side| self.fold(side, point, used, depth.checked_sub(1)?)?.into_int().ok();
                return calculate(op, number(left)?, number(right)?).map(Value::Int);
            }
            Expr::Name(Reference::Var(var)) => self.slotting.slots[var],
            Expr::Name(Reference::Def(def)) => {
                match (self.slotting.shared[def], &self.program.defs[def].kind) {
                    (Some(slot), _) => slot,
                    (None, &DefKind::Constant(body)) if !self.program.defs[def].local => {
                        return self.fold(
                            body,
                            Point { live: &[], ..point },
                            used,
                            depth.checked_sub(1)?,
                        );
                    }
                    _ => return None,
                }
            }
            _ => return None,
        };
        let at = point.live.binary_search(&slot).ok()?;
        used.push(at);
        Some(self.value_of(point.ids[at]))
    }

    /// The variables of a program point, or the parameters of a call. One that only patterns name is `_`.
    pub(crate) fn bindings(&self, term: TermId) -> Bindings {
        let Term::Call(def, ids) = self.term(term) else {
            return self
                .point(term)
                .map(|point| self.variables(point, |_| true))
                .unwrap_or_default();
        };
        let DefKind::Function(clauses) = &self.program.defs[*def].kind else { return Vec::new() };
        let mut arguments = ids.iter().skip(self.slotting.captures(*def).len());
        let mut bindings = Vec::new();
        for (list, patterns) in self.argument_lists(*def).iter().enumerate() {
            // An empty list of arguments takes a place too.
            for (at, &id) in (0..patterns.len().max(1)).zip(&mut arguments) {
                let mut patterns = clauses
                    .iter()
                    .filter_map(|clause| clause.argument_lists.get(list)?.get(at))
                    .peekable();
                if patterns.peek().is_some() {
                    let name = patterns.find_map(|&pattern| self.parameter(pattern)).unwrap_or("_");
                    bindings.push((name.to_owned(), self.describe(&self.value_of(id))));
                }
            }
        }
        bindings
    }

    fn parameter(&self, pattern: PatternId) -> Option<&str> {
        let node = &self.program.tree.patterns[pattern];
        match node.kind {
            Pattern::Name(PatternName::Bind(var)) => {
                self.program.vars.values().get(var.index()).map(String::as_str)
            }
            Pattern::Both(first, _) => self.parameter(first),
            Pattern::Tuple(_) => {
                Some(self.program.sources.text(node.span)).filter(|text| text.len() <= 24)
            }
            _ => None,
        }
    }
}
