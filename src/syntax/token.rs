//! The tokens that pass from the lexer to the parser.

use crate::diagnostic::Span;
use crate::term::{Symbol, Term};

/// As wide as the other contents of a [`Lexeme`], so that a token is copied in whole words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub(super) enum Bracket {
    Round,
    Square,
    Curly,
}

impl Bracket {
    pub(super) fn pair(self) -> (char, char) {
        match self {
            Bracket::Round => ('(', ')'),
            Bracket::Square => ('[', ']'),
            Bracket::Curly => ('{', '}'),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Lexeme {
    /// An atom without quotes, which may be an operator.
    Name(Symbol),
    /// An atom in quotes.
    Quoted(Symbol),
    Variable(Symbol),
    /// A number or a string.
    Constant(Term),
    Open(Bracket),
    Close(Bracket),
    Comma,
    Bar,
    FullStop,
    /// A line of dashes.
    Separator,
    EndOfText,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    pub(super) kind: Lexeme,
    pub(super) span: Span,
}

/// What may come next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Expect {
    Operand,
    /// An infix operator, which may be the one between head and body.
    Neck,
    /// An infix operator in a body or in brackets, where `X<-1` compares with minus one.
    Infix,
}
