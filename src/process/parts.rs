//! The components of a state as its author thinks of them: their names, states and places.

use rustc_hash::FxHashMap;

use super::Processes;
use super::derive::{Mover, Path};
use crate::eval::{Op, Term, TermId};
use crate::stack::deeper;
use crate::syntax::Span;

/// A sequential process inside a state.
pub(crate) struct Part {
    /// The nearest call that made it, or else the start of its text; numbered if several have the same.
    pub(crate) name: String,
    pub(crate) state: TermId,
    pub(super) path: Path,
}

impl Part {
    pub(crate) fn has(&self, mover: &Mover) -> bool {
        mover.path.starts_with(&self.path)
    }
}

/// Characters of its text that name a part which no definition made.
const LONGEST_NAME: usize = 24;

/// Whether an expression is only a name, perhaps with arguments.
fn is_call(text: &str) -> bool {
    let mut depth = 0;
    text.chars().all(|character| {
        depth += i32::from(character == '(') - i32::from(character == ')');
        depth > 0 || character.is_alphanumeric() || "_':)".contains(character)
    }) && text.starts_with(char::is_alphabetic)
}

impl Processes<'_> {
    /// The parts of `state`, from left to right. The whole is called `name`.
    pub(crate) fn parts(&self, state: TermId, name: &str) -> Vec<Part> {
        let mut parts = Vec::new();
        let name = Some(name).filter(|name| !self.has_parallel(state) || is_call(name));
        self.gather(state, (name, None), &mut Path::new(), &mut parts);
        let mut counts = FxHashMap::<String, (usize, usize)>::default();
        parts.iter().for_each(|part| counts.entry(part.name.clone()).or_default().0 += 1);
        for part in &mut parts {
            if let Some((2.., seen)) = counts.get_mut(&part.name) {
                *seen += 1;
                part.name = format!("{} #{seen}", part.name);
            }
        }
        parts
    }

    /// With the nearest call so far, and the nearest operand of a parallel as it was written.
    fn gather(
        &self,
        state: TermId,
        (name, founder): (Option<&str>, Option<TermId>),
        path: &mut Path,
        parts: &mut Vec<Part>,
    ) {
        // A small term can stand for a vast network.
        let has_room = parts.len() < self.machine.work.thresholds.described_components;
        let Some((_, op, operands)) =
            self.split(state).filter(|_| self.has_parallel(state) && has_room)
        else {
            let name = name.map_or_else(|| self.nickname(founder), str::to_owned);
            return parts.push(Part { name, state, path: path.clone() });
        };
        for (at, &operand) in operands[..op.running(operands.len())].iter().enumerate() {
            let own = self.operand_name(state, at);
            let names = (own.as_deref().or(name), self.founder(state, at).or(founder));
            path.push(at);
            deeper(|| self.gather(operand, names, path, parts));
            path.pop();
        }
    }

    fn nickname(&self, founder: Option<TermId>) -> String {
        let text = founder.map_or("component".to_owned(), |it| self.describe(it));
        match text.char_indices().nth(LONGEST_NAME) {
            Some((end, _)) => format!("{} …", &text[..text[..end].rfind(' ').unwrap_or(end)]),
            None => text,
        }
    }

    /// What an operand of a parallel started as.
    fn founder(&self, state: TermId, at: usize) -> Option<TermId> {
        let Term::Op(op, founders) = self.machine.term(self.facts(state).origin?) else {
            return None;
        };
        founders.get(at).copied().filter(|_| matches!(**self.machine.op(*op), Op::Parallel(_)))
    }

    /// The name of an operand of a parallel: the call that started it, if one did.
    pub(crate) fn operand_name(&self, state: TermId, at: usize) -> Option<String> {
        let call = self.call_in(self.founder(state, at)?)?;
        Some(match *self.machine.term(call) {
            Term::External(id, _) => self.guests[id].name.to_owned(),
            _ => self.machine.describe_term(call),
        })
    }

    /// The call that a term makes first, inside any operators that only wrap it.
    fn call_in(&self, mut term: TermId) -> Option<TermId> {
        loop {
            match self.machine.term(term) {
                Term::Call(..) | Term::External(..) => return Some(term),
                Term::Op(_, none) if none.is_empty() => return Some(term),
                _ => term = self.wrapped(term)?,
            }
        }
    }

    /// The operand that carries on the work of a term.
    fn wrapped(&self, term: TermId) -> Option<TermId> {
        let Term::Op(op, operands) = self.machine.term(term) else { return None };
        let offers_choice = matches!(
            **self.machine.op(*op),
            Op::ExternalChoice(_) | Op::InternalChoice | Op::Parallel(_) | Op::After(..)
        );
        operands.first().copied().filter(|_| !offers_choice)
    }

    /// The name of the definition that a place belongs to.
    pub(crate) fn definition(&self, place: Span) -> Option<&str> {
        let program = self.machine.program;
        let before = program.defs.values().iter().filter(|def| {
            def.is_process && def.span.file == place.file && def.span.start <= place.start
        });
        before.max_by_key(|def| def.span.start).map(|def| def.name.as_str())
    }

    /// Where in the source a term stands.
    pub(crate) fn place(&self, term: TermId) -> Option<Span> {
        // What is composed in Rust may stand nowhere, however far one looks.
        self.place_within(term, &mut 256)
    }

    fn place_within(&self, term: TermId, looks: &mut u32) -> Option<Span> {
        *looks = looks.checked_sub(1)?;
        let program = self.machine.program;
        match self.machine.term(term) {
            Term::Prefix(site, _) | Term::Chosen(site, ..) | Term::Deferred(site, _) => {
                Some(program.tree.exprs[*site].span)
            }
            Term::Call(def, _) => Some(program.defs[*def].span),
            Term::Error(error) => error.span,
            Term::External(..) => None,
            Term::Op(op, operands) => {
                // The operands of a choice that is still to be made may be defined far away.
                let is_waiting = self.machine.op(*op).running(operands.len()) == 0;
                let call =
                    self.facts(term).origin.filter(|&origin| is_waiting && self.is_call(origin));
                call.iter().chain(operands).find_map(|&inner| self.place_within(inner, looks))
            }
        }
    }
}
