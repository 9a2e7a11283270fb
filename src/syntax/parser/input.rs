//! The parser's input: the tokens that remain, and what encloses them.

use std::cell::RefCell;
use std::iter::{Copied, Enumerate};
use std::slice::Iter;
use std::sync::Arc;

use nom::Needed;
use rustc_hash::FxHashSet;

use super::combinator::unquote;
use crate::syntax::decl::{Name, Parsed};
use crate::syntax::lexer::tokenise;
use crate::syntax::load::Loader;
use crate::syntax::token::{Kind, Token};
use crate::syntax::tree::{Expr, ExprId, Node, Pattern, PatternId};
use crate::syntax::{FileId, Span};

pub(super) struct File<'a> {
    loader: &'a Loader,
    id: FileId,
    text: &'a str,
    tokens: Vec<Token>,
    /// Where the end is, if there is no token before it.
    start: u32,
    /// One allocation for each distinct name.
    names: RefCell<FxHashSet<Arc<str>>>,
}

impl<'a> File<'a> {
    pub(super) fn new(loader: &'a Loader, id: FileId, text: &'a str) -> Self {
        Self { loader, id, text, tokens: tokenise(text), start: 0, names: RefCell::default() }
    }

    pub(super) fn input(&self, scope: Scope) -> Input<'_> {
        Input { file: self, tokens: &self.tokens, scope }
    }
}

/// The innermost construct around a token, which decides what a new line and `>` mean.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Enclosure {
    /// A line that starts with `(`, `<` or `-` begins a new declaration.
    #[default]
    Declarations,
    /// `>` closes the sequence.
    Sequence,
    Brackets,
}

/// All that is open around a token.
#[derive(Clone, Copy, Default)]
pub(in crate::syntax) struct Scope {
    pub(super) enclosure: Enclosure,
    pub(super) in_let: bool,
    pub(super) in_module: bool,
    pub(super) in_timed: bool,
    pub(super) brackets: u32,
    pub(super) operands: u32,
    pub(super) declarations: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Input<'a> {
    file: &'a File<'a>,
    tokens: &'a [Token],
    pub(super) scope: Scope,
}

impl<'a> Input<'a> {
    pub(super) fn loader(self) -> &'a Loader {
        self.file.loader
    }

    pub(super) fn with_scope(self, scope: Scope) -> Self {
        Self { scope, ..self }
    }

    /// How many of the file's tokens come before this place.
    pub(super) fn index(self) -> usize {
        self.file.tokens.len() - self.tokens.len()
    }

    /// The next token. After the last comes `End`, for ever.
    pub(super) fn peek(self) -> Token {
        self.tokens.first().copied().unwrap_or_else(|| {
            let end = self.file.tokens.last().map_or(self.file.start, |last| last.end);
            Token { kind: Kind::End, starts_line: true, start: end, end }
        })
    }

    pub(super) fn kind(self) -> Kind {
        self.peek().kind
    }

    pub(super) fn advance(self) -> Self {
        Self { tokens: self.tokens.get(1..).unwrap_or_default(), ..self }
    }

    /// The place one token earlier.
    pub(super) fn back(self) -> Option<Self> {
        Some(Self { tokens: &self.file.tokens[self.index().checked_sub(1)?..], ..self })
    }

    /// This place and each later one on its line.
    pub(super) fn rest_of_line(self) -> impl Iterator<Item = Self> {
        let next = |at: &Self| Some(at.advance()).filter(|next| !next.peek().starts_line);
        std::iter::successors(Some(self), next)
    }

    /// Each earlier place in the file, the nearest first.
    pub(super) fn earlier(self) -> impl Iterator<Item = Self> {
        std::iter::successors(self.back(), |at| at.back())
    }

    /// The text of the whole file.
    pub(super) fn source(self) -> &'a str {
        self.file.text
    }

    /// Whether the next token follows the last with no space between.
    pub(super) fn is_adjacent(self) -> bool {
        self.back().is_some_and(|last| last.peek().end == self.peek().start)
    }

    pub(super) fn is_indented(self) -> bool {
        let before = &self.file.text[..self.peek().start as usize];
        !before.is_empty() && !before.ends_with('\n')
    }

    /// The text of the next token.
    pub(super) fn text(self) -> &'a str {
        let token = self.peek();
        &self.file.text[token.start as usize..token.end as usize]
    }

    /// The text from here up to `rest`.
    pub(super) fn text_to(self, rest: Self) -> &'a str {
        let span = self.span_to(rest);
        &self.file.text[span.start as usize..span.end as usize]
    }

    /// What is between the quotes of the next token, which is a string, with its own places.
    pub(super) fn inside_string(self) -> File<'a> {
        let (File { loader, id, text, .. }, start) = (self.file, self.peek().start + 1);
        let mut tokens = tokenise(unquote(self.text()));
        for token in &mut tokens {
            (token.start, token.end) = (token.start + start, token.end + start);
        }
        File { loader, id: *id, text, tokens, start, names: RefCell::default() }
    }

    /// The next token as a name.
    pub(super) fn name(self) -> Name {
        let mut names = self.file.names.borrow_mut();
        let text = names.get(self.text()).cloned().unwrap_or_else(|| {
            let text = Arc::from(self.text());
            names.insert(Arc::clone(&text));
            text
        });
        Name { text, span: self.span() }
    }

    /// The span of the next token.
    pub(super) fn span(self) -> Span {
        let token = self.peek();
        Span { file: self.file.id, start: token.start, end: token.end }
    }

    /// The span of the tokens from here up to `rest`.
    pub(super) fn span_to(self, rest: Self) -> Span {
        let span = self.span();
        Span { end: rest.back().map_or(span.start, |last| last.peek().end.max(span.start)), ..span }
    }

    /// The same, with the white space and comments before `rest`.
    pub(super) fn span_up_to(self, rest: Self) -> Span {
        let end = rest.tokens.first().map_or(self.file.text.len() as u32, |next| next.start);
        Span { end, ..self.span() }
    }

    /// Adds the expression that runs from here up to `rest` to the tree.
    pub(super) fn expr(self, (rest, kind): (Self, Expr<Parsed>)) -> (Self, ExprId) {
        (rest, self.loader().tree.borrow_mut().exprs.push(Node { kind, span: self.span_to(rest) }))
    }

    /// Adds the pattern that runs from here up to `rest` to the tree.
    pub(super) fn pattern(self, (rest, kind): (Self, Pattern<Parsed>)) -> (Self, PatternId) {
        let node = Node { kind, span: self.span_to(rest) };
        (rest, self.loader().tree.borrow_mut().patterns.push(node))
    }
}

impl<'a> nom::Input for Input<'a> {
    type Item = Token;
    type Iter = Copied<Iter<'a, Token>>;
    type IterIndices = Enumerate<Self::Iter>;

    fn input_len(&self) -> usize {
        self.tokens.len()
    }

    fn take(&self, index: usize) -> Self {
        Self { tokens: &self.tokens[..index], ..*self }
    }

    fn take_from(&self, index: usize) -> Self {
        Self { tokens: &self.tokens[index..], ..*self }
    }

    fn take_split(&self, index: usize) -> (Self, Self) {
        (self.take_from(index), self.take(index))
    }

    fn position<P: Fn(Token) -> bool>(&self, predicate: P) -> Option<usize> {
        self.iter_elements().position(predicate)
    }

    fn iter_elements(&self) -> Self::Iter {
        self.tokens.iter().copied()
    }

    fn iter_indices(&self) -> Self::IterIndices {
        self.iter_elements().enumerate()
    }

    fn slice_index(&self, count: usize) -> Result<usize, Needed> {
        if count <= self.tokens.len() { Ok(count) } else { Err(Needed::Unknown) }
    }
}
