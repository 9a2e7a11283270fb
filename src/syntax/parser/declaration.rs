//! One declaration.

use nom::Parser;
use nom::combinator::{cut, opt, peek, verify};
use nom::multi::{many1, separated_list1};
use nom::sequence::{preceded, terminated};

use super::annotation::{annotation, check_annotations};
use super::assertion::assertion;
use super::block;
use super::combinator::{
    ParseResult, TokenParser, brackets, commas, expected, name, new_name, one_deeper,
    parenthesised, refuse, require, scoped, token,
};
use super::expression::{dotted_parts, expression};
use super::input::{Enclosure, Input, Scope};
use super::pattern::pattern;
use crate::syntax::decl::{Clause, Decl, DeclKind, Name, Variant};
use crate::syntax::token::Kind;
use crate::syntax::tree::{Expr, ExprId, PatternId};
use crate::syntax::{Diagnostic, limits};

pub(super) fn declaration(input: Input<'_>) -> ParseResult<'_, Decl> {
    let prints = is_directive(input, "print");
    if let Some(place) = forbidding(input, prints) {
        let message = format!("`{}` is not allowed inside {place}", input.text());
        return refuse(input.advance(), Diagnostic::at(input.span(), message));
    }
    let after = input.advance();
    let (rest, kind) = match (input.kind(), after.kind()) {
        (Kind::Channel, _) => channel(after),
        (Kind::Datatype, _) => (defined_name, variants(new_name))
            .map(|(name, variants)| DeclKind::Datatype { name, variants })
            .parse(after),
        (Kind::Subtype, _) => (defined_name, variants(name))
            .map(|(name, variants)| DeclKind::Subtype { name, variants })
            .parse(after),
        (Kind::Nametype, _) => (defined_name, expression)
            .map(|(name, value)| DeclKind::Nametype { name, value })
            .parse(after),
        (Kind::Transparent, _) => commas(new_name).map(DeclKind::Transparent).parse(after),
        (Kind::External, _) => commas(new_name).map(DeclKind::External).parse(after),
        (Kind::Assert, _) => assertion.map(DeclKind::Assert).parse(after),
        (Kind::Instance, _) => (defined_name, name, module_list(expression))
            .map(|(name, module, arguments)| DeclKind::Instance { name, module, arguments })
            .parse(after),
        (Kind::Module, _) => section(input, Scope { in_module: true, ..input.scope }, module),
        (Kind::Timed, _) => section(input, Scope { in_timed: true, ..input.scope }, timed),
        _ if prints => expression.map(DeclKind::Print).parse(after),
        (Kind::Name, Kind::Comma | Kind::HasType) => annotation(input),
        (Kind::Name, Kind::OpenParen) => clause(input),
        (Kind::Name | Kind::OpenParen | Kind::Less | Kind::OpenBrace | Kind::Wildcard, _)
        | (
            Kind::Number | Kind::Character | Kind::Text | Kind::True | Kind::False,
            Kind::Define | Kind::Dot | Kind::Caret | Kind::Both,
        ) => (terminated(pattern, require(Kind::Define)), expression)
            .map(|(pattern, value)| DeclKind::Binding { pattern, value })
            .parse(input),
        _ => expected(input, "a declaration"),
    }?;
    Ok((rest, Decl { kind, span: input.span_to(rest) }))
}

/// Whether the declaration is an `include` or a `print`. Scripts also use both words as names.
pub(super) fn is_directive(input: Input<'_>, word: &str) -> bool {
    input.text() == word
        && match input.advance().kind() {
            Kind::Define | Kind::HasType | Kind::Comma => false,
            Kind::OpenParen => clause_head(input).is_err(),
            _ => true,
        }
}

/// The construct around the next declaration that does not admit it.
fn forbidding(input: Input<'_>, prints: bool) -> Option<&'static str> {
    let (kind, scope) = (input.kind(), input.scope);
    let local = matches!(kind, Kind::Transparent | Kind::External | Kind::Timed);
    if scope.in_let && (prints || kind.declares() && !local) {
        Some("`let`")
    } else if scope.in_module && (prints || kind == Kind::Assert) {
        Some("a module")
    } else {
        (scope.in_timed && prints).then_some("a `Timed` section")
    }
}

/// `name =`
fn defined_name(input: Input<'_>) -> ParseResult<'_, Name> {
    terminated(new_name, require(Kind::Define)).parse(input)
}

/// `f(p, q)(r) =`
fn clause_head(input: Input<'_>) -> ParseResult<'_, (Name, Vec<Vec<PatternId>>)> {
    terminated((new_name, many1(parenthesised(pattern))), peek(require(Kind::Define))).parse(input)
}

fn clause(input: Input<'_>) -> ParseResult<'_, DeclKind> {
    let (define, (name, argument_lists)) = clause_head(input)?;
    let (rest, body) = expression(define.advance())?;
    let clauses = vec![Clause { span: input.span_to(define), argument_lists, body }];
    Ok((rest, DeclKind::Function { name, clauses }))
}

fn channel(input: Input<'_>) -> ParseResult<'_, DeclKind> {
    let split = |whole: ExprId| match &input.loader().tree.borrow().exprs[whole].kind {
        Expr::Dot(parts) => parts.clone(),
        _ => vec![whole],
    };
    (commas(new_name), opt(preceded(token(Kind::Colon), expression.map(split))))
        .map(|(names, fields)| DeclKind::Channel { names, fields: fields.unwrap_or_default() })
        .parse(input)
}

fn variants<'a>(constructor: impl TokenParser<'a, Name>) -> impl TokenParser<'a, Vec<Variant>> {
    let variant = (constructor, dotted_parts);
    separated_list1(
        token(Kind::Bar),
        variant.map(|(constructor, fields)| Variant { constructor, fields }),
    )
}

/// The parameters or the arguments of a module: nothing, or at least one in parentheses.
fn module_list<'a, T>(item: impl TokenParser<'a, T>) -> impl TokenParser<'a, Vec<T>> {
    let on_this_line = peek(verify(token(Kind::OpenParen), |open| !open.starts_line));
    let list = brackets(Kind::OpenParen, commas(item), Kind::CloseParen);
    opt(preceded(on_this_line, list)).map(Option::unwrap_or_default)
}

/// A declaration that holds others.
fn section<'a>(
    input: Input<'a>,
    scope: Scope,
    inner: fn(Input<'a>) -> ParseResult<'a, DeclKind>,
) -> ParseResult<'a, DeclKind> {
    let what = "modules and `Timed` sections";
    let declarations = one_deeper(input, scope.declarations, limits::DECLARATION_DEPTH, what)?;
    scoped(input, Scope { declarations, ..scope }, inner)
}

fn module(input: Input<'_>) -> ParseResult<'_, DeclKind> {
    let part = |end| {
        let ends = &[Kind::Exports, Kind::EndModule];
        terminated(|inside| Ok(block::recovering(inside, ends)), require(end))
    };
    let (rest, (name, parameters, private, exported)) =
        (new_name, module_list(pattern), part(Kind::Exports), part(Kind::EndModule))
            .parse(input.advance())
            .map_err(|error| error.map(|error| error.inside(input)))?;
    check_annotations(input.loader(), &[&private, &exported]);
    Ok((rest, DeclKind::Module { name, parameters, private, exported }))
}

fn timed<'a>(input: Input<'a>) -> ParseResult<'a, DeclKind> {
    let delay = opt(brackets(Kind::OpenParen, expression, Kind::CloseParen));
    let body = |inside: Input<'a>| {
        let scope = Scope { enclosure: Enclosure::Declarations, ..inside.scope };
        Ok(block::recovering(inside.with_scope(scope), &[Kind::CloseBrace]))
    };
    (delay, cut(brackets(Kind::OpenBrace, body, Kind::CloseBrace)))
        .map(|(delay, declarations)| DeclKind::Timed { keyword: input.span(), delay, declarations })
        .parse(input.advance())
}
