//! Finds the events of a script that a label from another tool could stand for.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::eval::Machine;
use crate::eval::error::{Eval, EvalError};
use crate::eval::value::{Dot, Value};
use crate::limits::Halt;
use crate::lts::Action;
use crate::types::program::HeadId;

/// What may be spent on finding out whether one label's data is within its channel's type.
const RANGE_WORK: u64 = 20_000_000;

/// More readings of one label than this are ambiguous enough.
const MOST_READINGS: usize = 64;

/// The events that a script declares, to be looked up without being listed.
pub(crate) struct Declared<'p> {
    machine: Machine<'p>,
    /// Channels and constructors, by their names in capitals.
    heads: FxHashMap<String, Vec<HeadId>>,
    /// The channels whose types cannot be evaluated, or not in good time.
    opaque: Vec<HeadId>,
}

#[derive(Clone, Copy)]
enum Word {
    Int(i64),
    Bool(bool),
    Head(HeadId),
}

impl<'p> Declared<'p> {
    pub(crate) fn new(machine: Machine<'p>) -> Self {
        let mut heads = FxHashMap::<_, Vec<_>>::default();
        for (id, head) in machine.program.heads.iter() {
            heads.entry(head.name.to_ascii_uppercase()).or_default().push(id);
        }
        Self { machine, heads, opaque: Vec::new() }
    }

    /// The spellings of the events that `action` can be read as.
    ///
    /// Where a channel's type cannot be evaluated, the names alone decide. That changes no verdict,
    /// since a process performs no event that its script lacks, and the check will report the error.
    pub(crate) fn events(&mut self, action: &Action) -> Vec<String> {
        let mut readings = vec![Vec::new()];
        for at in 0..action.words.len() {
            let options = self.words(action, at);
            let longer = |start: &Vec<Word>| {
                Vec::from_iter(options.iter().map(|&word| [start, &[word][..]].concat()))
            };
            readings = readings.iter().flat_map(longer).collect();
            if readings.len() > MOST_READINGS {
                return readings.iter().map(|words| self.spell(words) + "…").collect();
            }
        }
        readings.retain(|words| self.may_be_event(words));
        let mut events = Vec::from_iter(readings.iter().map(|words| self.spell(words)));
        events.sort_unstable();
        events.dedup();
        events
    }

    fn words(&self, action: &Action, at: usize) -> Vec<Word> {
        let (text, program) = (action.words[at], self.machine.program);
        let heads = self.heads.get(&text.to_ascii_uppercase()).into_iter().flatten();
        let heads = heads.filter(|&&head| action.reads_as(at, &program.heads[head].name));
        let truths = [false, true].into_iter().filter(|it| action.reads_as(at, &it.to_string()));
        (heads.map(|&head| Word::Head(head)))
            .chain(truths.map(Word::Bool))
            .chain(text.parse().ok().map(Word::Int))
            .collect()
    }

    fn spell(&self, words: &[Word]) -> String {
        let spell = |word: &Word| match *word {
            Word::Int(number) => number.to_string(),
            Word::Bool(truth) => truth.to_string(),
            Word::Head(head) => self.machine.program.heads[head].name.clone(),
        };
        Vec::from_iter(words.iter().map(spell)).join(".")
    }

    fn may_be_event(&mut self, words: &[Word]) -> bool {
        let [Word::Head(channel), fields @ ..] = words else { return false };
        if !self.machine.program.channels.contains(channel) {
            return false;
        }
        if self.opaque.contains(channel) {
            return true;
        }
        let (work, start) = (self.machine.work, self.machine.bare(*channel));
        let found = work.within(RANGE_WORK, || match self.completes(start, fields) {
            Ok(is_event) => Ok(Some(is_event)),
            Err(EvalError::Script(_)) => Ok(None),
            Err(EvalError::Halt(halt)) => Err::<_, Halt>(halt),
        });
        found.ok().flatten().flatten().unwrap_or_else(|| {
            self.opaque.push(*channel);
            true
        })
    }

    fn completes(&mut self, mut dot: Rc<Dot>, fields: &[Word]) -> Eval<bool> {
        for &word in fields {
            let field = match word {
                _ if dot.complete => return Ok(false),
                Word::Int(number) => Value::Int(number),
                Word::Bool(truth) => Value::Bool(truth),
                Word::Head(head) => Value::Dot(self.machine.bare(head)),
            };
            let Ok(longer) = self.machine.add(&dot, &field)? else { return Ok(false) };
            dot = longer;
        }
        Ok(dot.complete)
    }
}
