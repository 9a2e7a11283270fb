//! Events taken apart into the values that a symmetry might exchange, and the rest.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::eval::Machine;
use crate::eval::error::EvalError;
use crate::eval::value::{Dot, Value};
use crate::index::{Index, Table, index_type};
use crate::limits::Halt;
use crate::lts::Label;
use crate::stack::deeper;
use crate::syntax::tree::{Expr, ExprId};
use crate::types::program::{DefKind, Reference};

index_type!(
    /// A datatype, or the set that some fields of integers are declared with.
    Sort
);
index_type!(
    /// An integer or a constructor without fields. It is the same in every sort that has it.
    Atom
);

/// A value is its parts, and then what joins so many of them.
#[derive(Clone, Copy)]
pub(crate) enum Token {
    Atom(Sort, Atom),
    Fixed(Atom),
    Ordered(u32),
    Unordered(u32),
}

#[derive(Default)]
pub(crate) struct Lexicon {
    /// As the script writes them.
    pub(crate) sorts: IndexSet<String, FxBuildHasher>,
    pub(crate) atoms: IndexSet<String, FxBuildHasher>,
    /// Empty for an event that was not asked for, or that no script has made.
    pub(crate) events: Table<Label, Box<[Token]>>,
}

/// The expression that declares a field, or failing that words for where the field is.
#[derive(Clone)]
enum Declared {
    By(ExprId),
    At(String),
}

struct Reader<'m, 'p> {
    machine: &'m Machine<'p>,
    lexicon: Lexicon,
    tokens: Vec<Token>,
}

impl Machine<'_> {
    /// For these events, which are sorted.
    pub(crate) fn lexicon(&self, events: &[Label]) -> Result<Lexicon, Halt> {
        let mut reader = Reader { machine: self, lexicon: Lexicon::default(), tokens: Vec::new() };
        for &event in events {
            if let Some(dot) = self.event_values.get(event.index()).and_then(|all| all.first()) {
                reader.dot(dot)?;
            }
            let (all, tokens) = (&mut reader.lexicon.events, reader.tokens.drain(..).collect());
            all.extend((all.len()..event.index()).map(|_| Box::default()));
            all.push(tokens);
        }
        Ok(reader.lexicon)
    }

    /// The members of a set, as a lexicon spells them.
    pub(crate) fn spelled_members(&mut self, set: ExprId) -> Result<Vec<String>, EvalError> {
        self.at_top(set, |machine, value| {
            let members = machine.list(&value.into_set()?)?;
            members.iter().map(|member| Ok(machine.spell(member)?)).collect()
        })
    }
}

impl Reader<'_, '_> {
    fn atom(&mut self, spelling: String) -> Atom {
        self.lexicon.atoms.insert_full(spelling).0.into()
    }

    fn sorted(&mut self, sort: String, spelling: String) {
        let token = Token::Atom(self.lexicon.sorts.insert_full(sort).0.into(), self.atom(spelling));
        self.tokens.push(token);
    }

    fn fixed(&mut self, spelling: String) {
        let token = Token::Fixed(self.atom(spelling));
        self.tokens.push(token);
    }

    fn dot(&mut self, dot: &Dot) -> Result<(), Halt> {
        let program = self.machine.program;
        let (name, mut types) = (dot.head.map_or("", |it| &program.heads[it].name), Vec::new());
        if let Some(head) = dot.head.map(|head| &program.heads[head]) {
            if let (Some(datatype), []) = (head.datatype, &head.fields[..]) {
                self.sorted(program.defs[datatype].name.clone(), name.to_owned());
                return Ok(());
            }
            head.fields.iter().for_each(|&field| self.spread(field, &mut types));
        }
        self.fixed(name.to_owned());
        self.parts(&dot.fields, &types, name)?;
        self.tokens.push(Token::Ordered(1 + dot.fields.len() as u32));
        Ok(())
    }

    /// What a `nametype` stands for, or else the expression itself.
    fn unnamed(&self, expr: ExprId) -> &Expr<crate::types::program::Resolved> {
        let program = self.machine.program;
        match &program.tree.exprs[expr].kind {
            &Expr::Name(Reference::Def(def))
                if let DefKind::Nametype(body) = program.defs[def].kind =>
            {
                &program.tree.exprs[body].kind
            }
            kind => kind,
        }
    }

    /// Adds the type of each field that a dotted type spreads over.
    fn spread(&self, expr: ExprId, types: &mut Vec<ExprId>) {
        match self.unnamed(expr) {
            Expr::Dot(parts) if types.len() < MOST_FIELDS => {
                deeper(|| parts.iter().for_each(|&part| self.spread(part, types)));
            }
            _ => types.push(expr),
        }
    }

    fn parts(&mut self, parts: &[Value], types: &[ExprId], owner: &str) -> Result<(), Halt> {
        parts.iter().enumerate().try_for_each(|(at, part)| match types.len() == parts.len() {
            true => self.value(part, &Declared::By(types[at])),
            false => self.value(part, &Declared::At(format!("field {} of {owner}", at + 1))),
        })
    }

    fn name(&self, declared: &Declared) -> String {
        let program = self.machine.program;
        match declared {
            Declared::By(expr) => program.sources.text(program.tree.exprs[*expr].span).to_owned(),
            Declared::At(words) => words.clone(),
        }
    }

    fn value(&mut self, value: &Value, declared: &Declared) -> Result<(), Halt> {
        self.machine.work.spend(10)?;
        let written = match *declared {
            Declared::By(expr) => Some(self.unnamed(expr).clone()),
            Declared::At(_) => None,
        };
        let item = match written {
            Some(Expr::Apply(_, ref sets)) if sets.len() == 1 => &Declared::By(sets[0]),
            _ => declared,
        };
        let (items, token) = match value {
            Value::Int(number) => {
                self.sorted(self.name(declared), number.to_string());
                return Ok(());
            }
            Value::Dot(dot) => return deeper(|| self.dot(dot)),
            Value::Tuple(tuple) => {
                let types = if let Some(Expr::Tuple(types)) = &written { &types[..] } else { &[] };
                deeper(|| self.parts(&tuple.items, types, &self.name(declared)))?;
                (&[][..], Token::Ordered(tuple.items.len() as u32))
            }
            Value::Seq(all) => (all.items(), Token::Ordered(all.items().len() as u32)),
            Value::Set(set) if let Some(all) = set.listed() => {
                (all, Token::Unordered(all.len() as u32))
            }
            other => {
                self.fixed(self.machine.spell(other)?);
                return Ok(());
            }
        };
        items.iter().try_for_each(|value| deeper(|| self.value(value, item)))?;
        self.tokens.push(token);
        Ok(())
    }
}

/// A type that spreads over more is not followed. Its fields are then known by their positions.
const MOST_FIELDS: usize = 256;
