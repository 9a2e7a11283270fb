//! Writes values in CSPM spelling.

use std::fmt::Write;

use super::intern::ValueId;
use super::set::{Set, Shape};
use super::{Callee, Value};
use crate::eval::Machine;
use crate::eval::term::events::Alphabet;
use crate::eval::term::{Op, Term, TermId};
use crate::index::Index;
use crate::limits::Halt;
use crate::stack::deeper;
use crate::syntax::tree::ExprId;
use crate::types::program::DefId;

/// About where a value is cut off in a message.
const BRIEF: usize = 160;

pub(in crate::eval) fn as_text(items: &[Value]) -> Option<String> {
    let character = |item: &Value| match item {
        Value::Char(character) => Some(*character),
        _ => None,
    };
    items.iter().map(character).collect()
}

impl Machine<'_> {
    fn write(&self, room: usize, body: impl FnOnce(&mut Writer)) -> String {
        let mut writer = Writer { machine: self, text: String::new(), room, halt: None };
        body(&mut writer);
        writer.text
    }

    /// A small value can have a vast spelling, since its parts are shared.
    fn write_in_full(&self, body: impl FnOnce(&mut Writer)) -> Result<String, Halt> {
        let mut writer =
            Writer { machine: self, text: String::new(), room: usize::MAX, halt: None };
        body(&mut writer);
        writer.halt.map_or(Ok(writer.text), Err)
    }

    /// A normal value in full. Equal values are spelled alike.
    pub(in crate::eval) fn spell(&self, value: &Value) -> Result<String, Halt> {
        self.write_in_full(|writer| writer.value(value))
    }

    pub(in crate::eval) fn spell_description(&self, set: &Set) -> Result<String, Halt> {
        self.write_in_full(|writer| writer.description(set))
    }

    /// As much of a value as is evaluated and fits in a message.
    pub(in crate::eval) fn describe(&self, value: &Value) -> String {
        self.write(BRIEF, |writer| writer.value(value))
    }

    pub(in crate::eval) fn describe_forced(&mut self, values: &[Value]) -> String {
        let work = self.work;
        let shown = |value: &Value| match work.within(1 << 16, || self.intern(value.clone())) {
            Ok(Some(id)) => self.value_of(id),
            _ => value.clone(),
        };
        let values: Vec<_> = values.iter().map(shown).collect();
        self.write(BRIEF, |writer| writer.list("", &values, ", ", ""))
    }

    /// A term in brief: a call with its arguments, or the source text where it stands.
    pub(crate) fn describe_term(&self, term: TermId) -> String {
        self.write(BRIEF / 2, |writer| writer.term(term))
    }
}

struct Writer<'m, 'p> {
    machine: &'m Machine<'p>,
    text: String,
    room: usize,
    /// What has cut short a text that had to be whole.
    halt: Option<Halt>,
}

impl Writer<'_, '_> {
    fn put(&mut self, text: impl std::fmt::Display) {
        // Writing to a string cannot fail.
        let _ = write!(self.text, "{text}");
    }

    fn each<T>(&mut self, items: &[T], separator: &str, mut write: impl FnMut(&mut Self, &T)) {
        for (at, item) in items.iter().enumerate() {
            self.put(if at > 0 { separator } else { "" });
            if self.room == usize::MAX && self.halt.is_none() {
                self.halt = self.machine.work.spend(2).err();
            }
            if self.text.len() > self.room || self.halt.is_some() {
                return self.put("…");
            }
            deeper(|| write(self, item));
        }
    }

    fn list(&mut self, open: &str, items: &[Value], separator: &str, close: &str) {
        self.put(open);
        self.each(items, separator, Self::value);
        self.put(close);
    }

    fn quoted(&mut self, quote: char, text: &str) {
        self.put(quote);
        for character in text.chars().take(self.room) {
            match character {
                '\n' => self.put("\\n"),
                '\r' => self.put("\\r"),
                '\t' => self.put("\\t"),
                _ if character == quote || character == '\\' => {
                    self.put(format_args!("\\{character}"))
                }
                _ => self.put(character),
            }
        }
        self.put(quote);
    }

    fn value(&mut self, value: &Value) {
        let program = self.machine.program;
        match value {
            Value::Int(number) => self.put(number),
            Value::Bool(truth) => self.put(truth),
            Value::Char(character) => self.quoted('\'', &character.to_string()),
            Value::Dot(dot) => match dot.head {
                Some(head) => {
                    self.put(&program.heads[head].name);
                    self.list(if dot.fields.is_empty() { "" } else { "." }, &dot.fields, ".", "");
                }
                None => self.list("", &dot.fields, ".", ""),
            },
            Value::Tuple(tuple) => self.list("(", &tuple.items, ", ", ")"),
            Value::Seq(sequence) => match (as_text(sequence.items()), &sequence.rest) {
                (Some(text), None) if !text.is_empty() => self.quoted('"', &text),
                (_, None) => self.list("<", sequence.items(), ", ", ">"),
                (_, Some(_)) => self.list("<", sequence.items(), ", ", ", …>"),
            },
            Value::Set(set) => self.set(set),
            Value::Map(map) if map.entries.is_empty() => self.put("(| |)"),
            Value::Map(map) => {
                self.put("(| ");
                self.each(&map.entries, ", ", |writer, (key, value)| {
                    writer.list("", &[key.clone(), value.clone()], " => ", "");
                });
                self.put(" |)");
            }
            Value::Function(function) => match function.callee {
                Callee::Def(def) => self.put(&program.defs[def].name),
                Callee::Lambda(lambda) => self.source(lambda),
                Callee::Builtin(..) => self.put("(a built-in function)"),
            },
            Value::Process(term) => self.term(*term),
            Value::Lazy(_) => match value.ready() {
                Some(value) => self.value(&value),
                None => self.put("…"),
            },
        }
    }

    fn set(&mut self, set: &Set) {
        match (&set.shape, set.listed(), set.canonical.get()) {
            (_, None, Some(canonical)) if self.room == usize::MAX => self.description(canonical),
            // In a message, a range says more than its first members would.
            (Shape::Integers(_) | Shape::Characters, ..) | (_, None, _) => self.description(set),
            (_, Some(members), _) => self.list("{", members, ", ", "}"),
        }
    }

    fn description(&mut self, set: &Set) {
        let program = self.machine.program;
        let (open, separator, close) = match (&set.shape, set.listed()) {
            (Shape::Integers(ranges), _) => return self.ranges(ranges),
            (Shape::Listed, members) => {
                return self.list("{", members.unwrap_or_default(), ", ", "}");
            }
            (Shape::Productions(starts), _) => {
                let starts: Vec<_> = starts.iter().cloned().map(Value::Dot).collect();
                return self.list("{| ", &starts, ", ", " |}");
            }
            (Shape::Datatype(def, _), _) => return self.put(&program.defs[*def].name),
            (Shape::Characters, _) => return self.put("Char"),
            (Shape::Clause(head, sets), _) => {
                self.put(&program.heads[*head].name);
                (if sets.is_empty() { "" } else { "." }, ".", "")
            }
            (Shape::Dotted(_), _) => ("", ".", ""),
            (Shape::Tuples(_), _) => ("(", ", ", ")"),
            (Shape::Sequences(_), _) => ("Seq(", "", ")"),
            (Shape::Subsets(_), _) => ("Set(", "", ")"),
            (Shape::Maps(_), _) => ("Map(", ", ", ")"),
            (Shape::Union(parts), _) if parts.len() == 1 => ("", "", ""),
            (Shape::Union(_), _) => ("Union({", ", ", "})"),
            (Shape::Inter(_), _) => ("inter(", ", ", ")"),
            (Shape::Diff(_), _) => ("diff(", ", ", ")"),
            (Shape::Processes, _) => ("Proc", "", ""),
        };
        self.put(open);
        self.each(set.shape.parts(), separator, |writer, part| writer.description(part));
        self.put(close);
    }

    fn ranges(&mut self, ranges: &[(i64, i64)]) {
        let (open, close) = match ranges.len() {
            0 => ("{", "}"),
            1 => ("", ""),
            _ => ("Union({", "})"),
        };
        self.put(open);
        self.each(ranges, ", ", |writer, range| match *range {
            (i64::MIN, i64::MAX) => writer.put("Int"),
            (i64::MIN, to) => writer.put(format_args!("diff(Int, {{{}..}})", to + 1)),
            (from, i64::MAX) => writer.put(format_args!("{{{from}..}}")),
            (from, to) => writer.put(format_args!("{{{from}..{to}}}")),
        });
        self.put(close);
    }

    /// The start of an expression's text, on one line.
    fn source(&mut self, expr: ExprId) {
        let program = self.machine.program;
        let text = program.sources.text(program.tree.exprs[expr].span);
        let (first, start) = (text.lines().next().unwrap_or(""), self.text.len());
        for word in first.split("--").next().unwrap_or("").split_whitespace() {
            if self.text.len() > start + 48 {
                return self.put(" …");
            }
            self.put(if self.text.len() > start { " " } else { "" });
            self.put(word);
        }
        self.put(if first.len() < text.len() { " …" } else { "" });
    }

    fn call(&mut self, def: DefId, ids: &[ValueId]) {
        let machine = self.machine;
        self.put(&machine.program.defs[def].name);
        let mut arguments = &machine.values_of(ids)[machine.slotting.captures(def).len()..];
        for list in machine.argument_lists(def) {
            let (these, rest) = arguments.split_at(list.len().max(1).min(arguments.len()));
            self.list("(", &these[..list.len().min(these.len())], ", ", ")");
            arguments = rest;
        }
    }

    fn offering(&mut self, open: &str, events: Alphabet, close: &str) {
        let (machine, room) = (self.machine, self.room);
        self.put(open);
        // It may be the name of a component, and so head a column.
        self.room = room.min(self.text.len() + BRIEF / 8);
        self.description(&machine.alphabets[events.index()].set);
        self.room = room;
        self.put(close);
    }

    fn term(&mut self, term: TermId) {
        let (op, operands) = match self.machine.term(term) {
            Term::Call(def, ids) => return self.call(*def, ids),
            Term::Deferred(expr, _) | Term::Prefix(expr, _) | Term::Chosen(expr, ..) => {
                // A quotation spells out the processes that it holds, and theirs, without end of room.
                return if self.machine.is_quoting.replace(true) {
                    self.source(*expr)
                } else {
                    self.put(self.machine.quote(term).unwrap_or_default().0);
                    self.machine.is_quoting.set(false);
                };
            }
            Term::External(_, state) => return self.put(format_args!("state {}", state.0)),
            Term::Error(_) => return self.put("(an error)"),
            Term::Op(op, operands) => (self.machine.op(*op), operands),
        };
        let (open, separator, close) = match **op {
            Op::Stop => ("STOP", "", ""),
            Op::Skip(_) => ("SKIP", "", ""),
            Op::Div => ("DIV", "", ""),
            Op::Run(events) => return self.offering("RUN(", events, ")"),
            Op::Chaos(events) => return self.offering("CHAOS(", events, ")"),
            Op::ChaosOffering(events) => return self.offering("CHAOS(", events, "), offering all"),
            Op::Buffer(ref buffer, ref held) => {
                self.put("BUFFER(…) holding <");
                self.each(held, ", ", |writer, &item| {
                    writer.put(writer.machine.events.name(buffer.pairs[item as usize].1));
                });
                return self.put(">");
            }
            Op::After(event, times) => {
                self.put(self.machine.events.name(event));
                self.put(if times > 1 { format!(" ({times} times)") } else { String::new() });
                (" -> ", "", "")
            }
            Op::ExternalChoice(_) => ("(", " [] ", ")"),
            Op::InternalChoice => ("(", " |~| ", ")"),
            Op::SlidingChoice => ("(", " [> ", ")"),
            Op::Sequence => ("(", " ; ", ")"),
            Op::Interrupt(_) => ("(", " /\\ ", ")"),
            Op::Exception(_) => ("(", " [|…|> ", ")"),
            Op::Parallel(_) => ("(", " || ", ")"),
            Op::Hide(_) => ("", "", " \\ {…}"),
            Op::Project(_) => ("", "", " |\\ {…}"),
            Op::Rename(_) | Op::Respell(_) => ("", "", "[[…]]"),
            Op::Compress(_) => ("", "", ""),
            Op::Loop => ("loop(", "", ")"),
            Op::Prioritise(_) => ("prioritise(", "", ")"),
            Op::Chase => ("chase(", "", ")"),
            Op::Deter => ("deter(", "", ")"),
            Op::Watchdog(_) => ("watchdog(", ", ", ")"),
        };
        self.put(open);
        self.each(operands, separator, |writer, &operand| writer.term(operand));
        self.put(close);
    }
}
