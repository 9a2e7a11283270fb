//! A sequential state in the words of its source.

use super::Processes;
use crate::eval::{Bindings, Op, Term, TermId};
use crate::stack::deeper;

/// Characters, after which the other branches of a choice are left out.
const ROOM: usize = 200;

/// Whether source text is no more than prefixes and a name, which no operator beside it cuts into.
fn is_prefixes(text: &str) -> bool {
    let mut depth = 0;
    let outside = text.chars().filter(|it| {
        depth += i32::from("({".contains(*it)) - i32::from(")}".contains(*it));
        depth == 0
    });
    let is_operator =
        |word: &str| ["if", "let"].contains(&word) || word.contains(['[', '|', '\\', '&']);
    !String::from_iter(outside).split_whitespace().any(is_operator)
}

impl Processes<'_> {
    /// A state without the operators that stay around it and only change how its events are seen.
    pub(crate) fn core(&self, mut state: TermId) -> TermId {
        use Op::*;
        while self.call_of(state).is_none()
            && let Term::Op(op, operands) = self.machine.term(state)
            && let Hide(_) | Project(_) | Rename(_) | Respell(_) | Compress(_) | Prioritise(_)
            | Chase | Deter = **self.machine.op(*op)
        {
            state = operands[0];
        }
        state
    }

    /// The call that names a state, or that a term is.
    fn call_of(&self, term: TermId) -> Option<TermId> {
        [Some(term), self.facts(term).origin].into_iter().flatten().find(|&it| self.is_call(it))
    }

    /// The definition that a state is a call of, and its parameters.
    pub(crate) fn call(&self, state: TermId) -> Option<(&str, Bindings)> {
        let call = self.call_of(self.core(state))?;
        let Term::Call(def, _) = self.machine.term(call) else { return None };
        Some((&self.machine.program.defs[*def].name, self.machine.bindings(call)))
    }

    /// The parameters or the variables of a state, or else of the first term inside it that has some.
    pub(crate) fn variables(&self, mut state: TermId) -> Bindings {
        loop {
            let own = self.machine.bindings(self.call_of(state).unwrap_or(state));
            match self.machine.term(state) {
                Term::Op(_, operands) if own.is_empty() && !operands.is_empty() => {
                    state = operands[0]
                }
                _ => return own,
            }
        }
    }

    /// A state by the call that names it, or else by its source text with the values put in.
    pub(crate) fn describe(&self, state: TermId) -> String {
        let (mut text, mut omitted) = (String::new(), Bindings::new());
        self.write(state, false, &mut text, &mut omitted);
        for (at, (name, value)) in omitted.iter().enumerate() {
            text += &format!("{} {name} = {value}", if at == 0 { " where" } else { "," });
        }
        text
    }

    fn write(&self, term: TermId, is_inner: bool, text: &mut String, omitted: &mut Bindings) {
        let term = self.core(term);
        if let Some(call) = self.call_of(term) {
            return *text += &self.machine.describe_term(call);
        }
        if let Some((quoted, more)) = self.machine.quote(term) {
            let more = Vec::from_iter(more.into_iter().filter(|it| !omitted.contains(it)));
            omitted.extend(more);
            let is_bracketed = is_inner && !is_prefixes(&quoted);
            return *text += &if is_bracketed { format!("({quoted})") } else { quoted };
        }
        let (separator, operands) = match self.machine.term(term) {
            &Term::External(id, at) => return *text += &self.guests[id].process.describe(at),
            Term::Op(op, operands) => match **self.machine.op(*op) {
                Op::ExternalChoice(_) => (" [] ", operands),
                Op::InternalChoice => (" |~| ", operands),
                Op::SlidingChoice => (" [> ", operands),
                Op::Sequence => (" ; ", operands),
                Op::Interrupt(_) => (" /\\ ", operands),
                Op::Exception(_) => (" [|…|> ", operands),
                _ => return *text += &self.machine.describe_term(term),
            },
            _ => return *text += &self.machine.describe_term(term),
        };
        // `;` binds more tightly than the others, and is associative.
        let is_bracketed = is_inner && separator != " ; ";
        *text += if is_bracketed { "(" } else { "" };
        for (at, &operand) in operands.iter().enumerate() {
            *text += if at > 0 { separator } else { "" };
            if text.len() > ROOM {
                *text += "…";
                break;
            }
            deeper(|| self.write(operand, true, text, omitted));
        }
        *text += if is_bracketed { ")" } else { "" };
    }
}
