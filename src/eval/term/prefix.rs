//! What a prefix offers: its events, found field by field, and the process after each.

use std::rc::Rc;

use super::{Op, Term, TermId};
use crate::eval::Machine;
use crate::eval::error::{Eval, EvalError};
use crate::eval::interpret::expr::literal_value;
use crate::eval::interpret::slots::choices;
use crate::eval::value::Value;
use crate::limits::Halt;
use crate::lts::Label;
use crate::stack::deeper;
use crate::syntax::tree::{Expr, ExprId, Field, Pattern, PatternId};
use crate::types::program::{Reference, Timing};

/// An event, or tau for a `$` field, and the process that follows it.
type Offer = (Label, TermId);

/// Takes the event so far, with the variables of the fields so far in their slots.
type Then<'a, 'p> = dyn FnMut(&mut Machine<'p>, Value) -> Eval<()> + 'a;

impl<'p> Machine<'p> {
    /// Adds the offers of a [`Term::Prefix`] or a [`Term::Chosen`].
    pub(crate) fn offers(
        &mut self,
        term: TermId,
        offers: &mut Vec<Offer>,
    ) -> Result<(), EvalError> {
        let (site, so_far, live, held) = match self.term(term) {
            Term::Prefix(site, ids) => {
                (*site, None, self.slotting.live(*site), self.values_of(ids))
            }
            Term::Chosen(site, event, ids) => {
                let live = self.slotting.live_after_choice(*site);
                (*site, Some(self.value_of(*event)), live, self.values_of(ids))
            }
            _ => return Ok(()),
        };
        let node = &self.program.tree.exprs[site];
        let Expr::Prefix { event, fields, then } = &node.kind else { return Ok(()) };
        let (chosen, timing) = (choices(fields), self.program.timing.get(&site));
        self.in_frame(live, held, |machine| {
            let start = match so_far {
                Some(start) => start,
                None if chosen > 0 => return machine.choose(site, *event, fields, offers),
                None => machine.eval(*event)?,
            };
            // What follows is often the same for every input.
            let is_same = machine.slotting.live(*then).iter().all(|slot| live.contains(slot));
            let mut known = None;
            machine.fields(start, &fields[chosen..], true, &mut |machine, event| {
                let label = machine.event(event.clone())?;
                let next = known.map_or_else(|| machine.eval_process(*then), Ok);
                let mut next = machine.or_error(next)?;
                known = is_same.then_some(next);
                if let Some(timing) = timing {
                    next = machine.after_delay(timing, site, event, next)?;
                }
                offers.push((label, next));
                Ok(())
            })
        })
        .map_err(|error| error.at(node.span))?;
        if let Some(timing) = timing {
            offers.push((self.tock_event(timing.tock)?, term));
        }
        Ok(())
    }

    /// Whether `term` is a prefix that offers its events at once, with no `$` before them.
    pub(crate) fn is_plain_prefix(&self, term: TermId) -> bool {
        let Term::Prefix(site, _) = self.term(term) else { return false };
        matches!(&self.program.tree.exprs[*site].kind, Expr::Prefix { fields, .. } if choices(fields) == 0)
    }

    /// Keeps an error as a term, so that it counts only if its state is reached.
    pub(crate) fn or_error(&mut self, term: Result<TermId, EvalError>) -> Result<TermId, Halt> {
        match term {
            Ok(term) => Ok(term),
            Err(EvalError::Halt(halt)) => Err(halt),
            Err(EvalError::Script(error)) => self.intern_term(Term::Error(Rc::from(error))),
        }
    }

    fn choose(
        &mut self,
        site: ExprId,
        event: ExprId,
        fields: &[Field],
        offers: &mut Vec<Offer>,
    ) -> Eval<()> {
        let (start, chosen) = (self.eval(event)?, choices(fields));
        self.fields(start, &fields[..chosen], chosen == fields.len(), &mut |machine, so_far| {
            let ids = machine.intern_slots(machine.slotting.live_after_choice(site))?;
            let term = Term::Chosen(site, machine.intern(so_far)?, ids);
            offers.push((Label::TAU, machine.intern_term(term)?));
            Ok(())
        })?;
        if offers.is_empty() {
            Err(EvalError::new("this `$` has no value to choose"))
        } else {
            Ok(())
        }
    }

    fn after_delay(
        &mut self,
        timing: &Timing,
        site: ExprId,
        event: Value,
        next: TermId,
    ) -> Eval<TermId> {
        let tocks = match timing.delay {
            Some(delay) => {
                let delay = self.refer(Reference::Def(delay), site)?;
                let delay = self.force(delay)?.into_function()?;
                self.apply(&delay, vec![event])?.into_int()?
            }
            None => 1,
        };
        let tock = self.tock_event(timing.tock)?;
        Ok(if tocks > 0 { self.compose(Op::After(tock, tocks as u64), [next])? } else { next })
    }

    /// Adds `fields` to `start` in every way. `ends` tells whether they are the prefix's last.
    fn fields(
        &mut self,
        start: Value,
        fields: &[Field],
        ends: bool,
        then: &mut Then<'_, 'p>,
    ) -> Eval<()> {
        let Some((field, rest)) = fields.split_first() else { return then(self, start) };
        let mut go_on =
            |machine: &mut Self, longer| deeper(|| machine.fields(longer, rest, ends, then));
        let exprs = &self.program.tree.exprs;
        match *field {
            Field::Output(expr) => {
                let value = self.eval_normal(expr)?;
                let longer = self.dot(start, &value).map_err(|error| error.at(exprs[expr].span))?;
                go_on(self, longer)
            }
            Field::Input(pattern, Some(set)) | Field::Choose(pattern, Some(set)) => {
                for member in self.draw_from(set)?.iter() {
                    self.work.spend(1)?;
                    if self.matches(pattern, member)? {
                        let longer = self.dot(start.clone(), member);
                        go_on(self, longer.map_err(|error| error.at(exprs[set].span))?)?;
                    }
                }
                Ok(())
            }
            Field::Input(ref pattern, None) | Field::Choose(ref pattern, None) => {
                let parts = match self.pattern(*pattern) {
                    Pattern::Dot(parts) => &parts[..],
                    _ => std::slice::from_ref(pattern),
                };
                self.input(start, parts, ends && rest.is_empty(), &mut go_on)
                    .map_err(|error| error.at(self.program.tree.patterns[*pattern].span))
            }
        }
    }

    /// Each part of an input takes one field, and the last of the prefix all that are left.
    fn input(
        &mut self,
        start: Value,
        parts: &[PatternId],
        ends: bool,
        then: &mut Then<'_, 'p>,
    ) -> Eval<()> {
        let Some((&part, rest)) = parts.split_first() else { return then(self, start) };
        let mut go_on =
            |machine: &mut Self, longer| deeper(|| machine.input(longer, rest, ends, then));
        let Some(open) = start.open().cloned() else {
            return Err(EvalError::new(format!(
                "`{}` has no field left to input",
                self.describe(&start)
            )));
        };
        if let Some(head) = self.pattern_head(part) {
            let head = Value::Dot(self.bare(head));
            let longer = self.dot(start, &head)?;
            return go_on(self, longer);
        }
        if let Pattern::Literal(literal) = self.pattern(part) {
            // A literal filters, and needs no list of the field's other values.
            let longer = self.add(&open, &literal_value(literal))?;
            return longer.map_or(Ok(()), |longer| go_on(self, Value::Dot(longer)));
        }
        let options =
            if ends && rest.is_empty() { self.tails(&open) } else { self.next_fields(&open) };
        for (value, longer) in options?.iter() {
            self.work.spend(1)?;
            if self.matches(part, value)? {
                go_on(self, longer.clone())?;
            }
        }
        Ok(())
    }
}
