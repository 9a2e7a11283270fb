//! Compiles one definition or expression. What it cannot compile becomes a question for the interpreter.

use super::builtin::is_quick;
use super::node::{Action, Body, Need, Node, Pattern, Point, Site, Step};
use crate::eval::Code;
use crate::eval::interpret::slots::{Slot, UNBOUND};
use crate::eval::value::dots::dot_header;
use crate::eval::value::forms::Kind;
use crate::eval::value::intern::ValueId;
use crate::syntax::tree::{
    self, BinaryOp, Collection, Expr, ExprId, Items, Literal, PatternId, Statement, UnaryOp,
};
use crate::types::Builtin;
use crate::types::program::{Clause, DefId, DefKind, PatternName, Reference, Resolved};

/// Anything nested more deeply in one body is interpreted, so running a body takes little stack.
const MAX_NESTING: usize = 40;

pub(super) struct Lowering<'c> {
    pub(super) code: &'c Code,
    body: Body,
    /// The constants of the `let`s around, by slot and place among the body's.
    scope: Vec<(Slot, u32)>,
    nesting: usize,
}

/// Whether evaluating it takes no longer than looking its answer up would.
fn is_cheap(node: &Node) -> bool {
    match node {
        Node::Known(_) | Node::Slot(_) | Node::Local(..) | Node::Constant(..) => true,
        Node::Calculate(_, sides) | Node::Compare(_, sides) | Node::Relate(_, _, sides) => {
            sides.iter().all(is_cheap)
        }
        Node::If(parts) => parts.iter().all(is_cheap),
        Node::Dot(parts) => parts.iter().all(is_cheap),
        Node::Builtin(_, builtin, arguments) => {
            is_quick(*builtin) && arguments.iter().all(is_cheap)
        }
        _ => false,
    }
}

fn known(truth: bool) -> Node {
    Node::Known(ValueId::of_bool(truth))
}

impl<'c> Lowering<'c> {
    pub(super) fn body(code: &'c Code, point: Point) -> Body {
        let mut lowering = Self { code, body: Body::default(), scope: Vec::new(), nesting: 0 };
        let (captures, clauses) = match point {
            Point::Call(def) => (code.slotting.captures(def), lowering.definition(def)),
            Point::Prefix(expr) | Point::Deferred(expr) => {
                let action = match lowering.kind(expr) {
                    Expr::Collection(..) => lowering.compound(expr).map(Action::Value),
                    _ => Some(Action::Process(lowering.process(expr))),
                };
                (code.slotting.live(expr), action.map(|action| vec![(Box::default(), action)]))
            }
        };
        captures.iter().for_each(|&slot| lowering.uses(slot));
        Body { captures: captures.into(), clauses: clauses.unwrap_or_default(), ..lowering.body }
    }

    pub(super) fn kind(&self, expr: ExprId) -> &'c Expr<Resolved> {
        &self.code.program.tree.exprs[expr].kind
    }

    fn uses(&mut self, slot: Slot) {
        self.body.slot_count = self.body.slot_count.max(slot as usize + 1);
    }

    /// `lower`, so many `levels` further in, unless that is too far.
    pub(super) fn within<T>(
        &mut self,
        levels: usize,
        lower: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        self.nesting += levels;
        let lowered = (self.nesting <= MAX_NESTING).then(|| crate::stack::deeper(|| lower(self)));
        self.nesting -= levels;
        lowered?
    }

    fn definition(&mut self, def: DefId) -> Option<Vec<(Box<[Pattern]>, Action)>> {
        let definition = &self.code.program.defs[def];
        if let DefKind::Constant(body) = definition.kind {
            return Some(vec![(Box::default(), Action::Process(self.process(body)))]);
        }
        let clauses = self.code.clauses(def)?;
        let clause = |clause: &Clause| {
            let patterns = self.patterns(&clause.argument_lists[0])?;
            if definition.is_process {
                return Some((patterns, Action::Process(self.process(clause.body))));
            }
            let node = self.value(clause.body);
            self.body.site = self.body.site.or((!is_cheap(&node)).then_some(clause.body));
            Some((patterns, Action::Value(node)))
        };
        clauses.iter().map(clause).collect()
    }

    fn slot(&self, slot: Slot) -> Node {
        let local = self.scope.iter().rev().find(|local| local.0 == slot);
        local.map_or(Node::Slot(slot), |local| Node::Local(slot, local.1))
    }

    pub(super) fn slots(&self, slots: &[Slot]) -> Box<[Node]> {
        slots.iter().map(|&slot| self.slot(slot)).collect()
    }

    fn site(&self, expr: ExprId, body: Option<Node>, need: Need) -> Node {
        Node::Site(
            Site { expr, live: self.slots(self.code.slotting.live(expr)), body, need }.into(),
        )
    }

    /// An expression whose value must have just the number that the interpreter would give it.
    fn root(&mut self, expr: ExprId, need: Need) -> Node {
        match self.value(expr) {
            Node::Constant(expr, _) => Node::Constant(expr, need),
            Node::Site(site) if site.expr == expr => Node::Site(Site { need, ..*site }.into()),
            node if is_cheap(&node) => node,
            node => self.site(expr, Some(node), need),
        }
    }

    fn value(&mut self, expr: ExprId) -> Node {
        let slotting = &self.code.slotting;
        match *self.kind(expr) {
            Expr::Literal(Literal::Int(number)) if let Some(id) = ValueId::inline(number) => {
                Node::Known(id)
            }
            Expr::Literal(Literal::Bool(truth)) => known(truth),
            Expr::Name(Reference::Var(var)) => self.slot(slotting.slots[var]),
            Expr::Name(Reference::Def(def)) if let Some(slot) = slotting.shared[def] => {
                self.slot(slot)
            }
            _ if slotting.live(expr).is_empty() => Node::Constant(expr, Need::Speculative),
            _ => match self.within(1, |lowering| lowering.compound(expr)) {
                Some(node) if !matches!(&node, Node::Gather(_, steps, _) if !steps.is_empty()) => {
                    node
                }
                body => self.site(expr, body, Need::Speculative),
            },
        }
    }

    fn values(&mut self, exprs: &[ExprId]) -> Box<[Node]> {
        exprs.iter().map(|&expr| self.value(expr)).collect()
    }

    fn compound(&mut self, expr: ExprId) -> Option<Node> {
        use BinaryOp as B;
        let kind_of = |collection| match collection {
            Collection::Set => Some(Kind::Set),
            Collection::Sequence => Some(Kind::Seq),
            Collection::Productions => None,
        };
        Some(match *self.kind(expr) {
            Expr::Unary(UnaryOp::Not, a) => {
                Node::If([self.value(a), known(false), known(true)].into())
            }
            Expr::Unary(UnaryOp::Negate, a) => Node::Calculate(
                B::Subtract,
                [Node::Known(ValueId::of_small(0)), self.value(a)].into(),
            ),
            Expr::Unary(UnaryOp::Length, a) => {
                Node::Builtin(expr, Builtin::Length, self.values(&[a]))
            }
            Expr::Binary(op, a, b) => {
                let [a, b] = [a, b].map(|side| self.value(side));
                let is_integer = |node: &Node| match node {
                    Node::Known(id) => id.small().is_some(),
                    node => matches!(node, Node::Calculate(..)),
                };
                match op {
                    B::And => Node::If([a, b, known(false)].into()),
                    B::Or => Node::If([a, known(true), b].into()),
                    B::Concat => Node::Append([a, b].into()),
                    B::Add | B::Subtract | B::Multiply | B::Divide | B::Modulo => {
                        Node::Calculate(op, [a, b].into())
                    }
                    _ if is_integer(&a) || is_integer(&b) => Node::Compare(op, [a, b].into()),
                    _ => Node::Relate(expr, op, [a, b].into()),
                }
            }
            Expr::If(condition, yes, no) => {
                Node::If([condition, yes, no].map(|part| self.value(part)).into())
            }
            Expr::Let(_, body) => {
                let (slots, body) = self.block(expr, |lowering| lowering.value(body))?;
                Node::Block(slots, body.into())
            }
            Expr::Dot(ref parts) => Node::Dot(self.values(parts)),
            Expr::Tuple(ref items) => Node::Gather(Kind::Tuple, Box::default(), self.values(items)),
            Expr::Collection(collection, Items::Listed(ref items), ref statements) => {
                self.within(statements.len(), |lowering| {
                    let steps = lowering.steps(statements, Self::value)?;
                    Some(Node::Gather(kind_of(collection)?, steps, lowering.values(items)))
                })?
            }
            Expr::Collection(collection, Items::Range(from, Some(to)), ref statements)
                if statements.is_empty() =>
            {
                Node::Range(kind_of(collection)?, [from, to].map(|end| self.value(end)).into())
            }
            Expr::Apply(function, ref arguments) => match *self.kind(function) {
                Expr::Name(Reference::Builtin(builtin)) if !self.is_timed(function) => {
                    Node::Builtin(expr, builtin, self.values(arguments))
                }
                Expr::Name(Reference::Def(def)) if !self.code.program.defs[def].is_process => {
                    // To evaluate the arguments is in vain if the patterns are beyond us.
                    let mut trial = Self {
                        code: self.code,
                        body: Body::default(),
                        scope: Vec::new(),
                        nesting: 0,
                    };
                    let mut lists =
                        self.code.clauses(def)?.iter().map(|clause| &clause.argument_lists[0]);
                    lists.try_for_each(|list| trial.patterns(list).map(drop))?;
                    Node::Call(def, self.inputs(def, arguments, Self::value))
                }
                _ => return None,
            },
            _ => return None,
        })
    }

    pub(super) fn is_timed(&self, expr: ExprId) -> bool {
        self.code.program.timing.contains_key(&expr)
    }

    pub(super) fn inputs(
        &mut self,
        def: DefId,
        arguments: &[ExprId],
        lower: fn(&mut Self, ExprId) -> Node,
    ) -> Box<[Node]> {
        let captures = self.slots(self.code.slotting.captures(def));
        captures
            .into_iter()
            .chain(arguments.iter().map(|&argument| lower(self, argument)))
            .collect()
    }

    pub(super) fn needed(&mut self, expr: ExprId) -> Node {
        self.root(expr, Need::Certain)
    }

    /// The slots of a `let`'s constants, and what `lower` makes of its body.
    pub(super) fn block<T>(
        &mut self,
        expr: ExprId,
        lower: impl FnOnce(&mut Self) -> T,
    ) -> Option<(Box<[Slot]>, T)> {
        let (Code { program, slotting, .. }, outer) = (self.code, self.scope.len());
        let defs = slotting.shared_in.get(&expr).map_or(&[][..], Vec::as_slice);
        let slots: Box<[Slot]> = defs.iter().filter_map(|&def| slotting.shared[def]).collect();
        let free = slots.iter().max().map_or(0, |last| last + 1);
        let locals = defs.iter().zip(&slots).try_for_each(|(&def, &slot)| {
            let node = match program.defs[def].kind {
                DefKind::Constant(body) => self.root(body, Need::Speculative),
                DefKind::Part { whole, pattern, var } => Node::Part(
                    (
                        self.pattern(pattern)?,
                        self.slot(slotting.shared[whole]?),
                        slotting.slots[var],
                    )
                        .into(),
                ),
                _ => return None,
            };
            self.uses(slot);
            self.scope.push((slot, self.body.locals.len() as u32));
            self.body.locals.push((free, node));
            Some(())
        });
        let body = locals.map(|()| lower(self));
        self.scope.truncate(outer);
        Some((slots, body?))
    }

    pub(super) fn steps(
        &mut self,
        statements: &[Statement],
        lower: fn(&mut Self, ExprId) -> Node,
    ) -> Option<Box<[Step]>> {
        let step = |statement: &Statement| match *statement {
            Statement::Generator(pattern, source) => {
                Some(Step::Draw(self.pattern(pattern)?, lower(self, source)))
            }
            Statement::Condition(condition) => Some(Step::Test(lower(self, condition))),
        };
        statements.iter().map(step).collect()
    }

    fn patterns(&mut self, patterns: &[PatternId]) -> Option<Box<[Pattern]>> {
        patterns
            .iter()
            .map(|&pattern| self.within(1, |lowering| lowering.pattern(pattern)))
            .collect()
    }

    pub(super) fn pattern(&mut self, pattern: PatternId) -> Option<Pattern> {
        use tree::Pattern as P;
        let code = self.code;
        let kind = |pattern: PatternId| &code.program.tree.patterns[pattern].kind;
        Some(match *kind(pattern) {
            P::Wildcard => Pattern::Any,
            P::Name(PatternName::Bind(var)) => match code.slotting.slots[var] {
                UNBOUND => Pattern::Any,
                slot => {
                    self.uses(slot);
                    Pattern::Bind(slot)
                }
            },
            P::Name(PatternName::Head(head)) => {
                Pattern::Form(dot_header(Some(head)), Box::default())
            }
            P::Literal(Literal::Int(number)) => Pattern::Is(ValueId::inline(number)?),
            P::Literal(Literal::Bool(truth)) => Pattern::Is(ValueId::of_bool(truth)),
            P::Literal(Literal::Char(character)) => {
                Pattern::Form(Kind::Char.header(character.into()), Box::default())
            }
            P::Literal(Literal::String(_)) => return None,
            P::Tuple(ref items) => Pattern::Form(Kind::Tuple.header(0), self.patterns(items)?),
            P::Sequence(ref items) => Pattern::Form(Kind::Seq.header(0), self.patterns(items)?),
            P::Set(member) => Pattern::Form(Kind::Set.header(0), self.patterns(member.as_slice())?),
            P::Both(a, b) => Pattern::Both(self.patterns(&[a, b])?.try_into().ok()?),
            // Only a head and then one pattern for each field, with none that opens a field up.
            P::Dot(ref parts) => {
                let opens = |&part: &PatternId| {
                    matches!(kind(part), P::Name(PatternName::Head(_)) | P::Dot(_) | P::Both(..))
                };
                let P::Name(PatternName::Head(head)) = *kind(parts[0]) else { return None };
                Pattern::Form(
                    dot_header(Some(head)),
                    self.patterns(&parts[1..]).filter(|_| !parts[1..].iter().any(opens))?,
                )
            }
            P::Concat(ref parts) => {
                let items = |parts: &[PatternId]| {
                    let items = parts.iter().map(|&part| {
                        if let P::Sequence(items) = kind(part) { Some(&items[..]) } else { None }
                    });
                    Some(items.collect::<Option<Vec<_>>>()?.concat())
                };
                let open = parts.iter().position(|&part| !matches!(kind(part), P::Sequence(_)))?;
                let rest = self.within(1, |lowering| lowering.pattern(parts[open]))?;
                Pattern::Ends(
                    self.patterns(&items(&parts[..open])?)?,
                    rest.into(),
                    self.patterns(&items(&parts[open + 1..])?)?,
                )
            }
        })
    }
}

impl Code {
    /// The clauses of a function that takes its arguments in one list.
    pub(super) fn clauses(&self, def: DefId) -> Option<&[Clause]> {
        let DefKind::Function(clauses) = &self.program.defs[def].kind else { return None };
        clauses.first().is_some_and(|first| first.argument_lists.len() == 1).then_some(clauses)
    }
}
