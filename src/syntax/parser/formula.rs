//! The formula in the string of `P |= LTL: "…"`. It is read in place, so errors point into it.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::value;
use nom::sequence::terminated;

use super::combinator::{ParseResult, brackets, expected, refuse, require, word};
use super::error::SyntaxError;
use super::expression::expression;
use super::input::{Enclosure, Input, Scope};
use crate::index::Table;
use crate::stack::deeper;
use crate::syntax::formula::{Atom, Fairness, Formula, Logic, Part, PartId, Runs, Shape, Topic};
use crate::syntax::token::Kind;
use crate::syntax::{Diagnostic, limits};

/// What follows `|=`.
pub(super) fn quoted_formula(input: Input<'_>) -> ParseResult<'_, Formula> {
    let logic = alt((value(Logic::Ltl, word("LTL")), value(Logic::Ctl, word("CTL")), |at| {
        expected(at, "`LTL` or `CTL`")
    }));
    let (string, logic) = terminated(logic, require(Kind::Colon)).parse(input)?;
    if string.kind() != Kind::Text {
        return expected(string, "a formula in double quotes");
    }
    let file = string.inside_string();
    match whole(file.input(Scope::default()), logic) {
        Ok(formula) => Ok((string.advance(), formula)),
        Err(diagnostic) => refuse(string.advance(), diagnostic),
    }
}

/// A formula that is all of the input.
pub(super) fn whole(input: Input<'_>, logic: Logic) -> Result<Formula, Diagnostic> {
    let input = input.with_scope(Scope { enclosure: Enclosure::Brackets, ..input.scope });
    let formula =
        Formula { logic, parts: Table::default(), topics: Table::default(), repeats: Vec::new() };
    let mut reader = Reader { formula, topics: Vec::new(), depth: 0 };
    let read = reader.implication(input).and_then(|(rest, _)| match rest.kind() {
        Kind::End => Ok((rest, ())),
        _ => unexpected(rest, "`&`, `or`, `=>` or the end of the formula"),
    });
    read.map(|_| reader.formula).map_err(|error| SyntaxError::of(error, input).explain())
}

struct Reader<'a> {
    formula: Formula,
    /// How each topic is spelled, so that one which is repeated is still one.
    topics: Vec<&'a str>,
    depth: usize,
}

type Read<'a> = ParseResult<'a, PartId>;

impl<'a> Reader<'a> {
    fn add(&mut self, start: Input<'a>, rest: Input<'a>, shape: Shape) -> Read<'a> {
        if self.formula.parts.len() >= limits::FORMULA_SIZE {
            return too_large(start);
        }
        Ok((rest, self.formula.parts.push(Part { shape, text: start.text_to(rest).to_owned() })))
    }

    /// Every recursion passes through here.
    fn nested(&mut self, input: Input<'a>, read: fn(&mut Self, Input<'a>) -> Read<'a>) -> Read<'a> {
        if self.depth >= limits::FORMULA_SIZE {
            return too_large(input);
        }
        self.depth += 1;
        let part = deeper(|| read(self, input));
        self.depth -= 1;
        part
    }

    fn implication(&mut self, input: Input<'a>) -> Read<'a> {
        let (rest, premise) = self.chain(input, Kind::Or, Shape::Or, |reader, input| {
            reader.chain(input, Kind::Guard, Shape::And, Self::until)
        })?;
        if rest.kind() != Kind::Yields {
            return Ok((rest, premise));
        }
        let (rest, conclusion) = self.nested(rest.advance(), Self::implication)?;
        self.add(input, rest, Shape::Implies(premise, conclusion))
    }

    fn chain(
        &mut self,
        input: Input<'a>,
        operator: Kind,
        shape: fn(PartId, PartId) -> Shape,
        operand: fn(&mut Self, Input<'a>) -> Read<'a>,
    ) -> Read<'a> {
        let (mut rest, mut left) = operand(self, input)?;
        while rest.kind() == operator {
            let (after, right) = operand(self, rest.advance())?;
            (rest, left) = self.add(input, after, shape(left, right))?;
        }
        Ok((rest, left))
    }

    fn until(&mut self, input: Input<'a>) -> Read<'a> {
        let (rest, left) = self.unary(input)?;
        let shape = match rest.text() {
            _ if self.formula.logic == Logic::Ctl => return Ok((rest, left)),
            "U" => |left, right| Shape::Until(Runs::This, left, right),
            "W" => Shape::WeakUntil,
            "R" => Shape::Release,
            _ => return Ok((rest, left)),
        };
        let (rest, right) = self.nested(rest.advance(), Self::until)?;
        self.add(input, rest, shape(left, right))
    }

    fn unary(&mut self, input: Input<'a>) -> Read<'a> {
        if input.kind() == Kind::Not {
            let (rest, operand) = self.nested(input.advance(), Self::unary)?;
            return self.add(input, rest, Shape::Not(operand));
        }
        let logic = self.formula.logic;
        if let Some(runs) = quantifier(input.text().as_bytes()).filter(|_| logic == Logic::Ctl) {
            return self.quantified_until(input, runs);
        }
        let Some(operators) = operators(input.text(), logic) else { return self.primary(input) };
        let (rest, mut part) = self.nested(input.advance(), Self::unary)?;
        let letters = input.text().len() / operators.len();
        for (at, (runs, letter)) in operators.into_iter().enumerate().rev() {
            let shape = match letter {
                b'X' => Shape::Next(runs, part),
                b'F' => Shape::Finally(runs, part),
                _ => Shape::Globally(runs, part),
            };
            part = self.add(input, rest, shape)?.1;
            // Of `GF x`, the inner part is `F x`.
            self.formula.parts[part].text.drain(..at * letters);
        }
        Ok((rest, part))
    }

    /// `E f U g`, or the same with brackets after the `E`.
    fn quantified_until(&mut self, input: Input<'a>, runs: Runs) -> Read<'a> {
        let mut at = input.advance();
        let mut close = match at.kind() {
            Kind::OpenParen => Some(Kind::CloseParen),
            Kind::OpenSquare => Some(Kind::CloseSquare),
            _ => None,
        };
        let (mut rest, left) = match close {
            Some(_) => self.nested(at.advance(), Self::implication)?,
            None => self.nested(at, Self::unary)?,
        };
        // The bracket was only around the left operand.
        if close.take_if(|close| rest.kind() == *close).is_some() {
            rest = rest.advance();
        }
        if rest.text() != "U" {
            return unexpected(rest, "`U`");
        }
        let operand = if close.is_some() { Self::implication } else { Self::unary };
        let right;
        (at, right) = self.nested(rest.advance(), operand)?;
        if let Some(close) = close {
            at = require(close).parse(at)?.0;
        }
        self.add(input, at, Shape::Until(runs, left, right))
    }

    fn primary(&mut self, input: Input<'a>) -> Read<'a> {
        let (next, is_ltl) = (input.advance(), self.formula.logic == Logic::Ltl);
        let strength =
            if input.text().starts_with('W') { Fairness::Weak } else { Fairness::Strong };
        let (rest, shape) = match (input.kind(), input.text()) {
            (Kind::OpenParen, _) => {
                let (rest, inner) = self.nested(next, Self::implication)?;
                return match rest.kind() {
                    Kind::CloseParen => Ok((rest.advance(), inner)),
                    _ => unexpected(rest, "`&`, `or`, `=>` or `)`"),
                };
            }
            (Kind::True | Kind::False, text) => (next, Shape::Constant(text == "true")),
            (Kind::Name, "deadlock") => (next, Shape::Atom(Atom::Deadlock)),
            (Kind::Name, "e") if next.kind() == Kind::OpenParen => {
                let (rest, topic) = self.topic(next, Kind::OpenParen, Kind::CloseParen)?;
                (rest, Shape::Atom(Atom::Enabled(topic)))
            }
            (Kind::OpenSquare, _) if is_ltl => {
                let (rest, topic) = self.topic(input, Kind::OpenSquare, Kind::CloseSquare)?;
                (rest, Shape::Atom(Atom::Does(topic)))
            }
            (Kind::Name, "WF" | "SF") if is_ltl => {
                let (rest, topic) = self.topic(next, Kind::OpenParen, Kind::CloseParen)?;
                (rest, Shape::Fair(strength, Some(topic)))
            }
            (Kind::Name, "WEF" | "SEF") if is_ltl => (next, Shape::Fair(strength, None)),
            _ => return not_a_formula(input, self.formula.logic),
        };
        self.add(input, rest, shape)
    }

    fn topic(&mut self, input: Input<'a>, open: Kind, close: Kind) -> ParseResult<'a, Topic> {
        require(open).parse(input)?;
        let (rest, expr) = brackets(open, expression, close).parse(input)?;
        let text = input.advance().text_to(rest.back().unwrap_or(rest));
        let known = self.topics.iter().position(|&known| known == text).map(Topic::from);
        self.formula.repeats.extend(known.map(|_| expr));
        let topic = known.unwrap_or_else(|| {
            self.topics.push(text);
            self.formula.topics.push(expr)
        });
        Ok((rest, topic))
    }
}

fn quantifier(word: &[u8]) -> Option<Runs> {
    match word {
        b"E" => Some(Runs::Some),
        b"A" => Some(Runs::All),
        _ => None,
    }
}

/// The unary operators that a word such as `GF` or `AG` is made of, if it is made of nothing else.
fn operators(word: &str, logic: Logic) -> Option<Vec<(Runs, u8)>> {
    let operator = |letters: &[u8]| {
        let (&last, first) = letters.split_last()?;
        let runs = if logic == Logic::Ltl { Some(Runs::This) } else { quantifier(first) };
        runs.zip(b"XFG".contains(&last).then_some(last))
    };
    let all = word.as_bytes().chunks(if logic == Logic::Ltl { 1 } else { 2 }).map(operator);
    all.collect::<Option<Vec<_>>>().filter(|all| !all.is_empty())
}

fn too_large<T>(at: Input<'_>) -> ParseResult<'_, T> {
    let limit = limits::FORMULA_SIZE;
    let message = format!("this formula is larger than the limit of {limit} operators and atoms");
    refuse(at, Diagnostic::at(at.span(), message))
}

fn mismatch(at: Input<'_>, wanted: &str) -> Diagnostic {
    let found = match at.kind() {
        Kind::End => "the end of the formula".to_owned(),
        _ => format!("`{}`", at.text().chars().take(60).collect::<String>()),
    };
    Diagnostic::at(at.span(), format!("expected {wanted}, found {found}"))
}

/// For what stands where an operator should.
fn unexpected<'a, T>(at: Input<'a>, wanted: &str) -> ParseResult<'a, T> {
    let help = match at.text() {
        "and" => Some("in a formula, conjunction is `&`"),
        "|" | "||" => Some("in a formula, disjunction is `or`"),
        "->" => Some("in a formula, implication is `=>`"),
        "U" | "W" | "R" => Some("in CTL, until is written `E f U g` or `A f U g`"),
        _ => None,
    };
    refuse(at, Diagnostic { help: help.map(String::from), ..mismatch(at, wanted) })
}

fn not_a_formula<T>(at: Input<'_>, logic: Logic) -> ParseResult<'_, T> {
    let text = at.text();
    let is_in = |logic| operators(text, logic).is_some();
    let help = match (at.kind(), logic) {
        (Kind::ExternalChoice, _) => "\"always\" is `G` in LTL and `AG` in CTL".to_owned(),
        (Kind::Less, _) => "\"eventually\" is `F` in LTL, and `EF` or `AF` in CTL".to_owned(),
        (Kind::Bang, _) => "in a formula, negation is `not`".to_owned(),
        (Kind::Guard, _) => "in a formula, conjunction is a single `&`".to_owned(),
        (Kind::OpenSquare, _) => "CTL speaks of states, so write `e(x)`; `[x]` is LTL's".to_owned(),
        (Kind::Name, Logic::Ltl) if is_in(Logic::Ctl) => {
            format!("`{text}` is CTL's, so write `|= CTL:`")
        }
        (Kind::Name, Logic::Ctl) if is_in(Logic::Ltl) => {
            "in CTL, each of `X`, `F` and `G` follows `A` or `E`, as in `AG`".to_owned()
        }
        (Kind::Name, Logic::Ctl) if ["WF", "SF", "WEF", "SEF"].contains(&text) => {
            "fairness is LTL's, so write `|= LTL:`".to_owned()
        }
        (Kind::Name, Logic::Ltl) => {
            format!("write `[{text}]` for \"it happens next\", or `e({text})` for \"it can\"")
        }
        (Kind::Name, Logic::Ctl) => format!("write `e({text})` for \"it can happen\""),
        _ => return refuse(at, mismatch(at, "a formula")),
    };
    refuse(at, mismatch(at, "a formula").with_help(help))
}
