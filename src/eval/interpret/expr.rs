//! Evaluates expressions, each as far as its outermost constructor.

use std::rc::Rc;

use crate::eval::Machine;
use crate::eval::error::{Eval, EvalError, MAX_ITEMS};
use crate::eval::value::sequence::Seq;
use crate::eval::value::set::Set;
use crate::eval::value::{Callee, Suspension, Value};
use crate::index::Index;
use crate::stack::deeper;
use crate::syntax::tree::{
    BinaryOp, Collection, Expr, ExprId, Items, Literal, PatternId, Statement, UnaryOp,
};
use crate::types::program::Reference;

impl<'p> Machine<'p> {
    #[inline]
    pub(in crate::eval) fn eval(&mut self, expr: ExprId) -> Eval<Value> {
        let node = &self.program.tree.exprs[expr];
        match node.kind {
            Expr::Literal(Literal::Int(number)) => Ok(Value::Int(number)),
            Expr::Name(Reference::Var(var)) => {
                self.force(self.slot(self.slotting.slots[var]).clone())
            }
            Expr::Name(Reference::Head(head)) => return Ok(Value::Dot(self.bare(head))),
            Expr::Binary(op, left, right)
                if let Some(value) = self.on_integers_at_hand(op, left, right, 3) =>
            {
                return Ok(value);
            }
            _ if self.scrutiny.is_some() => deeper(|| self.eval_scrutinised(expr)),
            _ => deeper(|| self.eval_compound(expr)),
        }
        .map_err(|error| error.at(node.span))
    }

    /// Kept small, since a deep recursion has a few of these frames for each call.
    pub(in crate::eval) fn eval_compound(&mut self, expr: ExprId) -> Eval<Value> {
        match &self.program.tree.exprs[expr].kind {
            Expr::Literal(literal) => Ok(literal_value(literal)),
            Expr::Name(reference) => {
                let value = self.refer(*reference, expr)?;
                self.force(value)
            }
            Expr::Unary(op, operand) => self.unary(*op, *operand),
            Expr::Binary(op, left, right) => self.binary(*op, *left, *right),
            Expr::Dot(parts) => self.dotted(parts),
            Expr::Tuple(items) => Ok(Value::tuple(self.delay_all(items))),
            Expr::Apply(function, arguments) => self.eval_apply(*function, arguments),
            Expr::Lambda(..) => {
                Ok(Value::function(Callee::Lambda(expr), self.capture(self.slotting.live(expr))))
            }
            Expr::If(condition, yes, no) => {
                let branch = if self.test(*condition)? { yes } else { no };
                self.eval(*branch)
            }
            Expr::Let(_, body) => {
                self.share_constants(expr);
                self.eval(*body)
            }
            Expr::Collection(kind, items, statements) => {
                self.collection(expr, *kind, items, statements)
            }
            Expr::Map(entries) => self.map_literal(entries),
            _ => self.eval_operator(expr).map(Value::Process),
        }
    }

    pub(in crate::eval) fn test(&mut self, expr: ExprId) -> Eval<bool> {
        self.eval(expr)?.into_bool()
    }

    pub(in crate::eval) fn eval_set(&mut self, expr: ExprId) -> Eval<Rc<Set>> {
        self.eval(expr)?.into_set()
    }

    pub(in crate::eval) fn eval_normal(&mut self, expr: ExprId) -> Eval<Value> {
        let value = self.eval(expr)?;
        self.normal(value).map_err(|error| error.at(self.program.tree.exprs[expr].span))
    }

    /// The value of `expr`, to be worked out when it is needed.
    pub(in crate::eval) fn delay(&mut self, expr: ExprId) -> Value {
        self.at_hand(expr, 3).unwrap_or_else(|| {
            Value::lazy(Suspension::Expr(expr, self.capture(self.slotting.live(expr))))
        })
    }

    pub(in crate::eval) fn delay_all(&mut self, exprs: &[ExprId]) -> Vec<Value> {
        exprs.iter().map(|&expr| self.delay(expr)).collect()
    }

    /// Plain arithmetic is most of what a model evaluates, and needs none of the machinery.
    #[inline]
    pub(in crate::eval) fn integer_at_hand(&self, expr: ExprId, depth: u32) -> Option<i64> {
        let number = |value: &Value| match value {
            Value::Int(number) => Some(*number),
            Value::Lazy(thunk) => match *thunk.0.borrow() {
                Suspension::Done(Value::Int(number)) => Some(number),
                _ => None,
            },
            _ => None,
        };
        match self.program.tree.exprs[expr].kind {
            Expr::Literal(Literal::Int(number)) => Some(number),
            Expr::Name(Reference::Var(var)) => number(self.slot(self.slotting.slots[var])),
            Expr::Name(Reference::Def(def)) => number(self.globals.get(def.index())?.as_ref()?),
            Expr::Binary(op, left, right) => {
                number(&self.on_integers_at_hand(op, left, right, depth)?)
            }
            _ => None,
        }
    }

    fn on_integers_at_hand(
        &self,
        op: BinaryOp,
        left: ExprId,
        right: ExprId,
        depth: u32,
    ) -> Option<Value> {
        let depth = depth.checked_sub(1)?;
        on_integers(op, self.integer_at_hand(left, depth)?, self.integer_at_hand(right, depth)?)
    }

    /// A value that is cheaper to make than to delay, and whose making cannot fail.
    fn at_hand(&mut self, expr: ExprId, depth: u32) -> Option<Value> {
        match &self.program.tree.exprs[expr].kind {
            Expr::Literal(literal) => Some(literal_value(literal)),
            Expr::Name(Reference::Var(var)) => {
                let value = self.slot(self.slotting.slots[*var]);
                Some(value.ready().unwrap_or_else(|| value.clone()))
            }
            Expr::Binary(op, left, right) => self.on_integers_at_hand(*op, *left, *right, depth),
            Expr::Collection(Collection::Sequence, Items::Listed(items), statements)
                if depth > 0 && statements.is_empty() && items.len() <= 2 =>
            {
                let items = items.iter().map(|&item| self.at_hand(item, depth - 1));
                Some(Seq::of(items.collect::<Option<Vec<_>>>()?))
            }
            _ => None,
        }
    }

    #[inline(never)]
    fn unary(&mut self, op: UnaryOp, operand: ExprId) -> Eval<Value> {
        let operand = self.eval(operand)?;
        match op {
            UnaryOp::Not => Ok(Value::Bool(!operand.into_bool()?)),
            UnaryOp::Negate => arithmetic(BinaryOp::Subtract, 0, operand.into_int()?),
            UnaryOp::Length => Ok(Value::Int(self.length(operand.into_seq()?)? as i64)),
        }
    }

    #[inline(never)]
    fn binary(&mut self, op: BinaryOp, left: ExprId, right: ExprId) -> Eval<Value> {
        let left = self.eval(left)?;
        match op {
            BinaryOp::And => Ok(Value::Bool(left.into_bool()? && self.test(right)?)),
            BinaryOp::Or => Ok(Value::Bool(left.into_bool()? || self.test(right)?)),
            BinaryOp::Concat => {
                let back = self.delay(right);
                self.append(&*left.into_seq()?, back)
            }
            _ => match (left, self.eval(right)?) {
                (Value::Int(left), Value::Int(right)) => arithmetic(op, left, right),
                (left, right) => self.relate(op, left, right).map(Value::Bool),
            },
        }
    }

    #[inline(never)]
    fn dotted(&mut self, parts: &[ExprId]) -> Eval<Value> {
        let mut whole = self.eval_normal(parts[0])?;
        for &part in &parts[1..] {
            let part = self.eval_normal(part)?;
            whole = self.dot(whole, &part)?;
        }
        Ok(whole)
    }

    #[inline(never)]
    fn map_literal(&mut self, entries: &[(ExprId, ExprId)]) -> Eval<Value> {
        let entry = |&(key, value): &_| Ok((self.eval_normal(key)?, self.eval_normal(value)?));
        let entries = entries.iter().map(entry).collect::<Eval<_>>()?;
        self.map_of(entries)
    }

    #[inline(never)]
    fn collection(
        &mut self,
        expr: ExprId,
        kind: Collection,
        items: &'p Items,
        statements: &'p [Statement],
    ) -> Eval<Value> {
        if kind == Collection::Sequence {
            return match statements {
                [] => self.sequence_items(items),
                _ => self.start_comprehension(expr),
            };
        }
        let (mut members, mut ranges) = (Vec::new(), Vec::new());
        let mut add = |machine: &mut Self| {
            match items {
                Items::Listed(items) => {
                    for &item in items {
                        members.push(machine.eval_normal(item)?);
                    }
                }
                Items::Range(from, to) => {
                    let (from, to) = machine.bounds(*from, *to)?;
                    ranges.push((from, to.unwrap_or(i64::MAX)));
                }
            }
            if members.len() + ranges.len() > MAX_ITEMS {
                Err(EvalError::too_many("set"))
            } else {
                Ok(())
            }
        };
        if let (
            Collection::Set,
            Items::Listed(_),
            &[Statement::Generator(pattern, place), ref rest @ ..],
        ) = (kind, items, statements)
        {
            let source = self.eval(place)?;
            let drawn = self.members_of(source.clone(), place)?;
            if let Some(set) = self.comprehend_strictly(expr, &source, drawn.len())? {
                return Ok(Value::Set(set));
            }
            self.for_each_of(pattern, (&source, &drawn), rest, &mut add)?;
        } else {
            self.for_each(statements, &mut add)?;
        }
        self.work.spend(4 * members.len() as u64)?;
        Ok(Value::Set(match (kind, items) {
            (Collection::Productions, _) => {
                Set::productions(members.into_iter().map(Value::into_dot).collect::<Eval<_>>()?)
            }
            (_, Items::Listed(_)) => self.set_of(members)?,
            (_, Items::Range(..)) => Set::integers(ranges),
        }))
    }

    /// The members of a set of sets that is written out, unless `expr` is something else. They
    /// are neither compared nor listed, so they may come twice.
    pub(in crate::eval) fn written_sets(&mut self, expr: ExprId) -> Eval<Option<Vec<Rc<Set>>>> {
        let Expr::Collection(Collection::Set, Items::Listed(items), statements) =
            &self.program.tree.exprs[expr].kind
        else {
            return Ok(None);
        };
        // Its generators have to be watched as those of a set are.
        if self.scrutiny.is_some() {
            return Ok(None);
        }
        let mut sets = Vec::new();
        self.for_each(statements, &mut |machine| {
            items.iter().try_for_each(|&item| machine.eval_set(item).map(|set| sets.push(set)))
        })?;
        Ok(Some(sets))
    }

    pub(in crate::eval) fn bounds(
        &mut self,
        from: ExprId,
        to: Option<ExprId>,
    ) -> Eval<(i64, Option<i64>)> {
        let from = self.eval(from)?.into_int()?;
        Ok((from, to.map(|to| self.eval(to)?.into_int()).transpose()?))
    }

    /// Calls `body` with each binding that the statements allow, in order.
    pub(in crate::eval) fn for_each(
        &mut self,
        statements: &[Statement],
        body: &mut dyn FnMut(&mut Self) -> Eval<()>,
    ) -> Eval<()> {
        self.work.spend(2)?;
        deeper(|| match *statements {
            [] => body(self),
            [Statement::Condition(condition), ref rest @ ..] => {
                if self.test(condition)? {
                    self.for_each(rest, body)
                } else {
                    Ok(())
                }
            }
            [Statement::Generator(pattern, source), ref rest @ ..] => {
                let all = self.eval(source)?;
                let members = self.members_of(all.clone(), source)?;
                self.for_each_of(pattern, (&all, &members), rest, body)
            }
        })
    }

    fn for_each_of(
        &mut self,
        pattern: PatternId,
        (source, members): (&Value, &[Value]),
        rest: &[Statement],
        body: &mut dyn FnMut(&mut Self) -> Eval<()>,
    ) -> Eval<()> {
        if let (Some(_), Value::Set(_)) = (&self.scrutiny, source) {
            self.draws(members, rest.len())?;
        }
        for member in members {
            self.work.spend(1)?;
            if self.matches(pattern, member)? {
                self.for_each(rest, body)?;
            }
        }
        Ok(())
    }

    /// The members of a finite set or sequence.
    pub(in crate::eval) fn draw_from(&mut self, source: ExprId) -> Eval<Rc<[Value]>> {
        self.eval(source).and_then(|value| self.members_of(value, source))
    }

    fn members_of(&mut self, value: Value, source: ExprId) -> Eval<Rc<[Value]>> {
        match value {
            Value::Seq(sequence) => self.flatten(sequence).map(Rc::from),
            set => set
                .into_set()
                .and_then(|set| self.list(&set))
                .and_then(|all| self.by_precedence(all)),
        }
        .map_err(|error| error.at(self.program.tree.exprs[source].span))
    }
}

pub(in crate::eval) fn literal_value(literal: &Literal) -> Value {
    match literal {
        Literal::Int(number) => Value::Int(*number),
        Literal::Bool(truth) => Value::Bool(*truth),
        Literal::Char(character) => Value::Char(*character),
        Literal::String(text) => Seq::text(text),
    }
}

#[inline]
fn arithmetic(op: BinaryOp, left: i64, right: i64) -> Eval<Value> {
    on_integers(op, left, right).ok_or_else(|| match op {
        BinaryOp::Divide | BinaryOp::Modulo if right == 0 => {
            EvalError::new(format!("{left} is divided by zero"))
        }
        _ => EvalError::new(format!(
            "this operation on {left} and {right} overflows a 64-bit integer"
        )),
    })
}

#[inline]
fn on_integers(op: BinaryOp, left: i64, right: i64) -> Option<Value> {
    calculate(op, left, right).map(Value::Int).or_else(|| compare(op, left, right).map(Value::Bool))
}

/// Division rounds down, and a remainder has its divisor's sign.
#[inline(always)]
pub(in crate::eval) fn calculate(op: BinaryOp, left: i64, right: i64) -> Option<i64> {
    let rounds_up = || left.wrapping_rem(right) != 0 && (left < 0) != (right < 0);
    match op {
        BinaryOp::Add => left.checked_add(right),
        BinaryOp::Subtract => left.checked_sub(right),
        BinaryOp::Multiply => left.checked_mul(right),
        BinaryOp::Divide => Some(left.checked_div(right)? - i64::from(rounds_up())),
        BinaryOp::Modulo if right != 0 => {
            Some(left.wrapping_rem(right) + right * i64::from(rounds_up()))
        }
        _ => None,
    }
}

#[inline(always)]
pub(in crate::eval) fn compare(op: BinaryOp, left: i64, right: i64) -> Option<bool> {
    Some(match op {
        BinaryOp::Equal => left == right,
        BinaryOp::NotEqual => left != right,
        BinaryOp::Less => left < right,
        BinaryOp::LessEqual => left <= right,
        BinaryOp::Greater => left > right,
        BinaryOp::GreaterEqual => left >= right,
        _ => return None,
    })
}
