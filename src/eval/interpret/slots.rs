//! Gives each variable a slot, and finds the slots that each expression still needs.
//!
//! A variable's slot is the number of variables in scope where it is bound, so an expression's
//! live variables are those of its parts below its own depth. Local functions and processes are
//! lambda-lifted (Johnsson, 1985): they capture just what they use, and no value refers to itself.

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::eval::strict::Bodies;
use crate::index::{Index, Table};
use crate::stack::deeper;
use crate::syntax::tree::{
    Expr, ExprId, Field, Items, Operator, Pairs, Pattern, PatternId, Statement,
};
use crate::types::components;
use crate::types::program::{DefId, DefKind, PatternName, Program, Reference, Resolved, VarId};

pub(in crate::eval) type Slot = u32;

type Slots = SmallVec<[Slot; 8]>;

/// The slot of a variable that nothing uses, or that is not yet planned.
pub(in crate::eval) const UNBOUND: Slot = Slot::MAX;

/// A program that is ready to run.
#[derive(Default)]
pub(crate) struct Code {
    pub(crate) program: Program,
    pub(in crate::eval) slotting: Slotting,
    pub(in crate::eval) bodies: Bodies,
}

#[derive(Default)]
pub(in crate::eval) struct Slotting {
    pub(in crate::eval) slots: Table<VarId, Slot>,
    /// Sorted lists of slots. The first is empty.
    lists: IndexSet<Box<[Slot]>, FxBuildHasher>,
    live: Table<ExprId, u32>,
    /// What is live in a prefix once its `$` fields are chosen.
    live_after_choice: FxHashMap<ExprId, u32>,
    captures: Table<DefId, u32>,
    /// The slot of each local constant that is evaluated once for its `let`.
    pub(in crate::eval) shared: Table<DefId, Option<Slot>>,
    /// Those constants for each `let`, each after the ones that it needs.
    pub(in crate::eval) shared_in: FxHashMap<ExprId, Vec<DefId>>,
}

impl Slotting {
    #[inline]
    pub(in crate::eval) fn live(&self, expr: ExprId) -> &[Slot] {
        &self.lists[self.live[expr] as usize]
    }

    pub(in crate::eval) fn live_after_choice(&self, prefix: ExprId) -> &[Slot] {
        self.live_after_choice.get(&prefix).map_or(&[], |&list| &self.lists[list as usize])
    }

    #[inline]
    pub(in crate::eval) fn captures(&self, def: DefId) -> &[Slot] {
        &self.lists[self.captures[def] as usize]
    }

    /// The names that `expr` uses for the slots in `live`, each with its place there.
    pub(in crate::eval) fn names<'p>(
        &self,
        program: &'p Program,
        expr: ExprId,
        live: &[Slot],
    ) -> Vec<(usize, &'p str)> {
        let (mut named, mut pending) = (std::collections::BTreeMap::new(), vec![expr]);
        while let Some(expr) = pending.pop().filter(|_| named.len() < live.len()) {
            let kind = &program.tree.exprs[expr].kind;
            let (slot, name) = match *kind {
                Expr::Name(Reference::Var(var)) => (Some(self.slots[var]), &program.vars[var]),
                Expr::Name(Reference::Def(def)) => (self.shared[def], &program.defs[def].name),
                _ => {
                    pending.extend(children(kind));
                    continue;
                }
            };
            named.extend(
                slot.and_then(|slot| live.binary_search(&slot).ok()).zip(Some(name.as_str())),
            );
        }
        named.into_iter().collect()
    }

    fn list(&mut self, mut slots: Slots, depth: Slot) -> u32 {
        slots.retain(|slot| *slot < depth);
        if slots.is_empty() {
            return 0;
        }
        slots.sort_unstable();
        slots.dedup();
        let known = self.lists.get_index_of(&slots[..]);
        known.unwrap_or_else(|| self.lists.insert_full(slots[..].into()).0) as u32
    }

    fn add_needs(&self, reference: Reference, slots: &mut Slots) {
        match reference {
            Reference::Var(var) => slots.push(self.slots[var]),
            Reference::Def(def) => match self.shared[def] {
                Some(slot) => slots.push(slot),
                None => slots.extend_from_slice(self.captures(def)),
            },
            Reference::Head(_) | Reference::Builtin(_) => {}
        }
    }
}

impl Code {
    pub(crate) fn new(program: Program) -> Self {
        let slotting = Slotting {
            slots: vec![UNBOUND; program.vars.len()].into(),
            lists: [Box::default()].into_iter().collect(),
            live: vec![0; program.tree.exprs.len()].into(),
            captures: vec![0; program.defs.len()].into(),
            shared: vec![None; program.defs.len()].into(),
            ..Slotting::default()
        };
        let named = program.tree.exprs.values().iter().filter_map(|node| match node.kind {
            Expr::Name(Reference::Var(var)) => Some(var.index()),
            _ => None,
        });
        let defined = program.defs.values().iter().filter_map(|def| match def.kind {
            DefKind::Part { var, .. } => Some(var.index()),
            _ => None,
        });
        let mut planner =
            Planner { program: &program, slotting, used: named.chain(defined).collect() };
        for (def, _) in program.defs.iter().filter(|(_, def)| !def.local) {
            planner.definition(def, 0);
        }
        // What is left and has no parent stands at the top level: types, assertions and queries.
        let mut inner = FixedBitSet::with_capacity(program.tree.exprs.len());
        for node in program.tree.exprs.values() {
            children(&node.kind).for_each(|child| inner.insert(child.index()));
        }
        for (_, def) in program.defs.iter() {
            bodies(&def.kind).into_iter().for_each(|body| inner.insert(body.index()));
        }
        inner.zeroes().for_each(|root| planner.expr(root.into(), 0));
        let slotting = planner.slotting;
        Self { program, slotting, bodies: Bodies::default() }
    }
}

/// A piece of an expression. A pattern's variables are in scope in the pieces after it.
#[derive(Clone, Copy)]
enum Part {
    Expr(ExprId),
    Bind(PatternId),
}

#[derive(Default)]
struct Parts(SmallVec<[Part; 6]>);

impl Parts {
    fn exprs(mut self, exprs: impl IntoIterator<Item = ExprId>) -> Self {
        self.0.extend(exprs.into_iter().map(Part::Expr));
        self
    }

    fn bind(mut self, pattern: PatternId) -> Self {
        self.0.push(Part::Bind(pattern));
        self
    }

    fn statements(self, statements: &[Statement]) -> Self {
        statements.iter().fold(self, |parts, statement| match *statement {
            Statement::Generator(pattern, source) => parts.exprs([source]).bind(pattern),
            Statement::Condition(condition) => parts.exprs([condition]),
        })
    }

    fn fields(self, fields: &[Field]) -> Self {
        fields.iter().fold(self, |parts, field| match *field {
            Field::Output(value) => parts.exprs([value]),
            Field::Input(pattern, set) | Field::Choose(pattern, set) => {
                parts.exprs(set).bind(pattern)
            }
        })
    }

    fn pairs(self, pairs: &Pairs) -> Self {
        self.statements(&pairs.statements).exprs(pairs.pairs.iter().flat_map(|&(a, b)| [a, b]))
    }

    fn operator(self, operator: &Operator) -> Self {
        match operator {
            Operator::SynchronisingChoice(set)
            | Operator::SynchronisingInterrupt(set)
            | Operator::Exception(set)
            | Operator::Parallel(set) => self.exprs([*set]),
            Operator::Alphabetised(left, right) => self.exprs([*left, *right]),
            Operator::Linked(links) => self.pairs(links),
            _ => self,
        }
    }
}

/// The pieces of an expression, less the definitions of a `let`.
fn parts(expr: &Expr<Resolved>) -> SmallVec<[Part; 6]> {
    let none = Parts::default();
    let parts = match expr {
        Expr::Literal(_) | Expr::Name(_) => none,
        Expr::Unary(_, a) | Expr::Let(_, a) => none.exprs([*a]),
        Expr::Binary(_, a, b) | Expr::Guard(a, b) | Expr::Hide(a, b) | Expr::Project(a, b) => {
            none.exprs([*a, *b])
        }
        Expr::Dot(items) | Expr::Tuple(items) => none.exprs(items.iter().copied()),
        Expr::Apply(function, arguments) => {
            none.exprs([*function]).exprs(arguments.iter().copied())
        }
        Expr::Lambda(patterns, body) => {
            patterns.iter().fold(none, |p, &x| p.bind(x)).exprs([*body])
        }
        Expr::If(a, b, c) => none.exprs([*a, *b, *c]),
        Expr::Collection(_, items, statements) => match items {
            Items::Listed(items) => none.statements(statements).exprs(items.iter().copied()),
            Items::Range(from, to) => none.statements(statements).exprs([*from]).exprs(*to),
        },
        Expr::Map(entries) => none.exprs(entries.iter().flat_map(|&(key, value)| [key, value])),
        Expr::Prefix { event, fields, then } => none.exprs([*event]).fields(fields).exprs([*then]),
        Expr::Compose(operator, a, b) => none.exprs([*a, *b]).operator(operator),
        Expr::Replicated(Operator::Linked(links), statements, body) => {
            none.statements(statements).exprs([*body]).pairs(links)
        }
        Expr::Replicated(operator, statements, body) => {
            none.operator(operator).statements(statements).exprs([*body])
        }
        Expr::ReplicatedAlphabetised { statements, alphabet, body } => {
            none.statements(statements).exprs([*alphabet, *body])
        }
        Expr::Rename(process, pairs) => none.exprs([*process]).pairs(pairs),
    };
    parts.0
}

pub(in crate::eval) fn children(expr: &Expr<Resolved>) -> impl Iterator<Item = ExprId> {
    parts(expr).into_iter().filter_map(|part| match part {
        Part::Expr(expr) => Some(expr),
        Part::Bind(_) => None,
    })
}

pub(in crate::eval) fn bodies(def: &DefKind) -> Vec<ExprId> {
    match def {
        DefKind::Constant(body) => vec![*body],
        DefKind::Function(clauses) => clauses.iter().map(|clause| clause.body).collect(),
        _ => Vec::new(),
    }
}

struct Planner<'p> {
    program: &'p Program,
    slotting: Slotting,
    used: FixedBitSet,
}

impl Planner<'_> {
    fn definition(&mut self, def: DefId, depth: Slot) {
        match &self.program.defs[def].kind {
            DefKind::Constant(body) => self.expr(*body, depth),
            DefKind::Function(clauses) => {
                for clause in clauses {
                    let mut depth = depth;
                    clause
                        .argument_lists
                        .iter()
                        .flatten()
                        .for_each(|&p| self.pattern(p, &mut depth));
                    self.expr(clause.body, depth);
                }
            }
            DefKind::Part { pattern, .. } => self.pattern(*pattern, &mut { depth }),
            _ => {}
        }
    }

    fn pattern(&mut self, pattern: PatternId, depth: &mut Slot) {
        deeper(|| match &self.program.tree.patterns[pattern].kind {
            Pattern::Name(PatternName::Bind(var)) if self.used.contains(var.index()) => {
                self.slotting.slots[*var] = *depth;
                *depth += 1;
            }
            Pattern::Tuple(parts)
            | Pattern::Sequence(parts)
            | Pattern::Concat(parts)
            | Pattern::Dot(parts) => parts.iter().for_each(|&part| self.pattern(part, depth)),
            Pattern::Set(Some(member)) => self.pattern(*member, depth),
            Pattern::Both(a, b) => [*a, *b].into_iter().for_each(|p| self.pattern(p, depth)),
            _ => {}
        });
    }

    fn expr(&mut self, expr: ExprId, depth: Slot) {
        let kind = &self.program.tree.exprs[expr].kind;
        let (mut live, mut inner) = (Slots::new(), depth);
        if let Expr::Let(defs, _) = kind {
            inner = deeper(|| self.block(expr, defs, depth));
            let shared = self.slotting.shared_in.get(&expr).into_iter().flatten();
            shared.for_each(|&def| live.extend_from_slice(self.slotting.captures(def)));
        }
        self.own_references(expr).for_each(|name| self.slotting.add_needs(name, &mut live));
        let own = live.clone();
        let mut depths = Slots::new();
        for part in parts(kind) {
            match part {
                Part::Bind(pattern) => self.pattern(pattern, &mut inner),
                Part::Expr(part) => {
                    deeper(|| self.expr(part, inner));
                    live.extend_from_slice(self.slotting.live(part));
                }
            }
            depths.push(inner);
        }
        self.slotting.live[expr] = self.slotting.list(live, depth);

        if let Expr::Prefix { fields, then, .. } = kind
            && let chosen @ 1.. = choices(fields)
        {
            let rest = Parts::default().fields(&fields[chosen..]).exprs([*then]).0;
            let mut live = own;
            for part in &rest {
                if let Part::Expr(part) = part {
                    live.extend_from_slice(self.slotting.live(*part));
                }
            }
            let list = self.slotting.list(live, depths[depths.len() - rest.len() - 1]);
            self.slotting.live_after_choice.insert(expr, list);
        }
    }

    /// What an expression refers to, apart from its pieces.
    fn own_references(&self, expr: ExprId) -> impl Iterator<Item = Reference> + use<> {
        match self.program.tree.exprs[expr].kind {
            Expr::Name(reference) => Some(reference),
            Expr::Prefix { .. } => {
                self.program.timing.get(&expr).and_then(|timing| timing.delay).map(Reference::Def)
            }
            _ => None,
        }
        .into_iter()
    }

    /// Plans the definitions of a `let`, and gives the depth inside it.
    fn block(&mut self, block: ExprId, defs: &[DefId], mut depth: Slot) -> Slot {
        let position: FxHashMap<DefId, usize> = defs.iter().copied().zip(0..).collect();
        let uses: Vec<_> = defs.iter().map(|&def| self.references(def)).collect();
        let siblings = |uses: &Vec<Reference>| -> Vec<usize> {
            let sibling = |name: &Reference| match name {
                Reference::Def(def) => position.get(def).copied(),
                _ => None,
            };
            uses.iter().filter_map(sibling).collect()
        };
        let edges: Vec<_> = uses.iter().map(siblings).collect();
        for group in components(&edges) {
            let mut needs = Slots::new();
            for &name in group.iter().flat_map(|&at| &uses[at]) {
                self.slotting.add_needs(name, &mut needs);
            }
            let captures = self.slotting.list(needs, depth);
            group.iter().for_each(|&at| self.slotting.captures[defs[at]] = captures);
            let (first, def) = (group[0], &self.program.defs[defs[group[0]]]);
            let recursive = group.len() > 1 || edges[first].contains(&first);
            if !recursive && !def.is_process && !matches!(def.kind, DefKind::Function(_)) {
                self.slotting.shared[defs[first]] = Some(depth);
                self.slotting.shared_in.entry(block).or_default().push(defs[first]);
                depth += 1;
            }
        }
        defs.iter().for_each(|&def| self.definition(def, depth));
        depth
    }

    /// Every name in the text of a definition. Those bound inside it have no slots yet.
    fn references(&self, def: DefId) -> Vec<Reference> {
        let (mut found, mut defs, mut exprs) = (Vec::new(), vec![def], Vec::new());
        while let Some(def) = defs.pop() {
            let kind = &self.program.defs[def].kind;
            if let DefKind::Part { whole, .. } = kind {
                found.push(Reference::Def(*whole));
            }
            exprs.extend(bodies(kind));
            while let Some(expr) = exprs.pop() {
                let kind = &self.program.tree.exprs[expr].kind;
                if let Expr::Let(inner, _) = kind {
                    defs.extend(inner);
                }
                found.extend(self.own_references(expr));
                exprs.extend(children(kind));
            }
        }
        found
    }
}

/// How many of a prefix's fields are `$`. They come first.
pub(in crate::eval) fn choices(fields: &[Field]) -> usize {
    fields.iter().take_while(|field| matches!(field, Field::Choose(..))).count()
}
