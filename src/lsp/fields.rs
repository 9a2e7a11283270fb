//! The values that the next field of an unfinished event can take.
//!
//! They are read off the declarations and not evaluated, since the script is being typed and does
//! not load.

use crate::syntax::token::{Kind, Token};
use crate::syntax::tree::{BinaryOp, Collection, Expr, ExprId, Items, Literal, UnaryOp};
use crate::types::Builtin;
use crate::types::glossary::Sense;
use crate::types::program::{DefKind, HeadId, Program, Reference, Resolved};

/// A longer range is not listed.
const MAX_NUMBERS: i64 = 64;
/// How many expressions are looked at, since definitions may be circular.
const MAX_STEPS: usize = 2_000;

/// How a value is written, and what it is if that is a name.
type Offer = (String, Option<Sense>);

/// Gives nothing unless `tokens` end in a channel or a constructor that is waiting for a field.
pub(super) fn next_values(
    program: &Program,
    text: &str,
    tokens: &[Token],
    meaning: &dyn Fn(&str) -> Option<Sense>,
) -> Option<Vec<Offer>> {
    let mut reader = Reader { program, steps: MAX_STEPS, needed: Vec::new() };
    for part in parts_before(text, tokens) {
        reader.next_field();
        if let Some(Sense::Value(Reference::Head(head))) = meaning(part) {
            reader.needed.extend(program.heads[head].fields.iter().rev());
        }
    }
    let field = reader.next_field()?;
    let mut offers = reader.values(field).unwrap_or_default();
    // Inside its module, a constructor goes by its bare name.
    for (name, sense) in &mut offers {
        if let Some((_, bare)) =
            name.rsplit_once("::").filter(|it| meaning(name).is_none() || meaning(it.1) == *sense)
        {
            *name = bare.to_owned();
        }
    }
    Some(offers)
}

/// Of `c.f(1)?x:S!`, the first token of each part: `c`, `f` and `x`.
fn parts_before<'t>(text: &'t str, mut tokens: &[Token]) -> Vec<&'t str> {
    use Kind::*;
    let mut parts = Vec::new();
    while let [before @ .., mark] = tokens
        && (matches!(mark.kind, Dot | Bang | Query | Dollar)
            || mark.kind == Colon && !parts.is_empty())
        && let Some(start) = operand_start(before)
    {
        // What follows a colon restricts the part before it, and is no part itself.
        if mark.kind == Colon {
            let is_input = |it: &Token| matches!(it.kind, Query | Dollar);
            if !before[..start].last().is_some_and(is_input) {
                break;
            }
            parts.pop();
        }
        parts.push(&text[before[start].start as usize..before[start].end as usize]);
        tokens = &before[..start];
    }
    parts.reverse();
    parts
}

/// Where the name, literal, bracket or call that `tokens` end in starts.
fn operand_start(tokens: &[Token]) -> Option<usize> {
    use Kind::*;
    let mut depth = 0;
    let start = tokens.iter().rposition(|token| {
        depth += token.kind.nesting();
        depth >= 0
    })?;
    match tokens[start].kind {
        OpenParen if start > 0 && tokens[start - 1].kind == Name => Some(start - 1),
        Name | Number | Character | True | False | Wildcard | OpenParen | OpenBrace => {
            (depth == 0).then_some(start)
        }
        _ => None,
    }
}

struct Reader<'p> {
    program: &'p Program,
    steps: usize,
    /// The type expressions of the fields that are still to come, the last first.
    needed: Vec<ExprId>,
}

impl<'p> Reader<'p> {
    /// An expression, or what it stands for if it names a constant.
    fn unfold(&mut self, mut expr: ExprId) -> Option<&'p Expr<Resolved>> {
        loop {
            self.steps = self.steps.checked_sub(1)?;
            let kind = &self.program.tree.exprs[expr].kind;
            let Expr::Name(Reference::Def(def)) = *kind else { return Some(kind) };
            let (DefKind::Constant(body) | DefKind::Nametype(body)) = self.program.defs[def].kind
            else {
                return Some(kind);
            };
            expr = body;
        }
    }

    fn next_field(&mut self) -> Option<&'p Expr<Resolved>> {
        loop {
            let field = self.needed.pop()?;
            match self.unfold(field)? {
                Expr::Dot(parts) => self.needed.extend(parts.iter().rev()),
                field => return Some(field),
            }
        }
    }

    fn values(&mut self, field: &Expr<Resolved>) -> Option<Vec<Offer>> {
        let program = self.program;
        let named = |head: HeadId| {
            (program.heads[head].name.clone(), Some(Sense::Value(Reference::Head(head))))
        };
        Some(match field {
            Expr::Name(Reference::Builtin(Builtin::Bool)) => {
                vec![("true".into(), None), ("false".into(), None)]
            }
            Expr::Name(Reference::Def(def)) => match &program.defs[*def].kind {
                DefKind::Datatype(heads) => heads.iter().copied().map(named).collect(),
                DefKind::Subtype(variants) => variants.iter().map(|it| named(it.0)).collect(),
                _ => return None,
            },
            Expr::Collection(Collection::Set, items, statements) if statements.is_empty() => {
                match *items {
                    Items::Range(from, to) => {
                        let (from, to) = (self.number(from)?, self.number(to?)?);
                        (to.checked_sub(from)? < MAX_NUMBERS).then_some(())?;
                        (from..=to).map(|number| (number.to_string(), None)).collect()
                    }
                    Items::Listed(ref items) => {
                        let written = |&item: &ExprId| {
                            let node = &program.tree.exprs[item];
                            match node.kind {
                                Expr::Name(Reference::Head(head)) => named(head),
                                Expr::Name(it) => (
                                    program.sources.text(node.span).to_owned(),
                                    Some(Sense::Value(it)),
                                ),
                                _ => (program.sources.text(node.span).to_owned(), None),
                            }
                        };
                        items.iter().map(written).collect()
                    }
                }
            }
            _ => return None,
        })
    }

    fn number(&mut self, expr: ExprId) -> Option<i64> {
        crate::stack::deeper(|| match *self.unfold(expr)? {
            Expr::Literal(Literal::Int(number)) => Some(number),
            Expr::Unary(UnaryOp::Negate, operand) => self.number(operand)?.checked_neg(),
            Expr::Binary(BinaryOp::Add, left, right) => {
                self.number(left)?.checked_add(self.number(right)?)
            }
            Expr::Binary(BinaryOp::Subtract, left, right) => {
                self.number(left)?.checked_sub(self.number(right)?)
            }
            Expr::Binary(BinaryOp::Multiply, left, right) => {
                self.number(left)?.checked_mul(self.number(right)?)
            }
            _ => None,
        })
    }
}
