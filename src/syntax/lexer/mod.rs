//! Text to tokens. The parser says what it expects, which settles `-1` and `x~=-1`.

mod number;
mod quoted;
mod symbols;

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use super::characters::{
    continues_word, is_invisible, is_layout, is_symbol, starts_atom, starts_variable,
};
use super::mistakes;
use super::token::{Bracket, Expect, Lexeme, Token};
use crate::diagnostic::{Diagnostic, FileId, Span};
use crate::term::Terms;

#[derive(Debug)]
pub(super) struct Lexer<'a> {
    file: FileId,
    text: &'a str,
    at: usize,
    /// Room for a token that differs from its source text.
    spelling: String,
}

impl<'a> Lexer<'a> {
    pub(super) fn new(file: FileId, text: &'a str) -> Lexer<'a> {
        Lexer { file, text, at: 0, spelling: String::new() }
    }

    pub(super) fn text(&self) -> &'a str {
        self.text
    }

    /// Makes this token the next one again.
    pub(super) fn rewind(&mut self, token: Token) {
        self.at = token.span.start as usize;
    }

    /// Takes the `(` that [`Lexer::touches_open`] saw.
    pub(super) fn take_open(&mut self) -> Span {
        self.at += 1;
        self.since(self.at - 1)
    }

    /// Whether a `(` follows without a space.
    pub(super) fn touches_open(&self) -> bool {
        self.byte(0) == b'('
    }

    /// Whether a word, a number or a bracket comes next.
    pub(super) fn precedes_operand(&self) -> bool {
        self.rest().trim_start().starts_with(|c: char| c.is_alphanumeric() || "_'(".contains(c))
    }

    /// Whether the text read so far ends like a clause, as after a quote left open to the line's end.
    pub(super) fn follows_full_stop(&self) -> bool {
        self.byte(0) == b'\n' && self.text[..self.at].trim_end().ends_with('.')
    }

    /// The next token. An error consumes at least one character.
    #[inline]
    pub(super) fn next(&mut self, terms: &mut Terms, expect: Expect) -> Result<Token, Diagnostic> {
        self.skip_layout()?;
        let start = self.at;
        let kind = match self.peek() {
            None => Lexeme::EndOfText,
            Some('(') => self.single(Lexeme::Open(Bracket::Round)),
            Some(')') => self.single(Lexeme::Close(Bracket::Round)),
            Some('[') => self.single(Lexeme::Open(Bracket::Square)),
            Some(']') => self.single(Lexeme::Close(Bracket::Square)),
            Some('{') => self.single(Lexeme::Open(Bracket::Curly)),
            Some('}') => self.single(Lexeme::Close(Bracket::Curly)),
            Some(',' | '∧') => self.single(Lexeme::Comma),
            Some('|') => self.single(Lexeme::Bar),
            Some(';' | '∨') => self.single(Lexeme::Name(terms.symbol(";"))),
            Some('!') => self.single(Lexeme::Name(terms.symbol("!"))),
            Some('.') if self.is_full_stop(start) => self.single(Lexeme::FullStop),
            Some('0'..='9') => self.number(terms, start)?,
            Some(c) if starts_atom(c) => Lexeme::Name(terms.symbol(&self.word())),
            Some(c) if starts_variable(c) => Lexeme::Variable(terms.symbol(&self.word())),
            Some(c) if is_symbol(c) => self.symbols(terms, expect)?,
            Some('\'') => Lexeme::Quoted(terms.symbol(self.quoted(&['\''])?)),
            Some('‘' | '’') => Lexeme::Quoted(terms.symbol(self.quoted(&['’', '‘', '\''])?)),
            Some('"') => Lexeme::Constant(terms.text(self.quoted(&['"'])?)),
            Some('“' | '”' | '„') => {
                Lexeme::Constant(terms.text(self.quoted(&['”', '“', '"'])?))
            }
            Some(c) => {
                self.advance();
                return Err(mistakes::stray_character(c).at(self.since(start)));
            }
        };
        Ok(Token { kind, span: self.since(start) })
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// The byte this far ahead, or zero past the end.
    #[inline]
    fn byte(&self, ahead: usize) -> u8 {
        self.text.as_bytes().get(self.at + ahead).copied().unwrap_or(0)
    }

    #[inline]
    fn peek(&self) -> Option<char> {
        match self.byte(0) {
            byte @ 1..0x80 => Some(char::from(byte)),
            _ => self.rest().chars().next(),
        }
    }

    #[inline]
    fn advance(&mut self) -> Option<char> {
        self.peek().inspect(|c| self.at += c.len_utf8())
    }

    #[inline]
    fn skip_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let start = self.at;
        while let Some(c) = self.peek().filter(|&c| wanted(c)) {
            self.at += c.len_utf8();
        }
        &self.text[start..self.at]
    }

    #[inline]
    fn single(&mut self, kind: Lexeme) -> Lexeme {
        self.advance();
        kind
    }

    fn since(&self, start: usize) -> Span {
        Span { file: self.file, start: start as u32, end: self.at as u32 }
    }

    fn is_full_stop(&self, at: usize) -> bool {
        self.text[at..].strip_prefix('.').is_some_and(|after| {
            after.chars().next().is_none_or(|c| is_layout(c) || c == '%') || after.starts_with("/*")
        })
    }

    #[inline]
    fn skip_layout(&mut self) -> Result<(), Diagnostic> {
        loop {
            match self.byte(0) {
                b' ' | b'\t'..=b'\r' => self.at += 1,
                b'%' => self.at += self.rest().find(['\n', '\r']).unwrap_or(self.rest().len()),
                b'/' if self.byte(1) == b'*' => self.skip_block_comment()?,
                0x80.. if !self.skip_while(is_layout).is_empty() => {}
                _ => return Ok(()),
            }
        }
    }

    fn skip_block_comment(&mut self) -> Result<(), Diagnostic> {
        self.at += 2;
        let opener = self.since(self.at - 2);
        let length = self.rest().find("*/");
        self.at = length.map_or(self.text.len(), |length| self.at + length + 2);
        length.map(drop).ok_or_else(|| {
            Diagnostic::error("this comment is never closed").at(opener).hint("end it with `*/`")
        })
    }

    /// A name in composed form, so that both spellings of an accent give one atom.
    #[inline]
    fn word(&mut self) -> Cow<'a, str> {
        let start = self.at;
        while matches!(self.byte(0), b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_') {
            self.at += 1;
        }
        if self.byte(0).is_ascii() {
            return Cow::Borrowed(&self.text[start..self.at]);
        }
        self.skip_while(|c| continues_word(c) || is_invisible(c));
        self.text[start..self.at].chars().filter(|&c| !is_invisible(c)).nfc().collect()
    }
}
