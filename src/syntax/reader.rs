//! Reading a text clause by clause, and going on after an error.

use super::clause::Clause;
use super::lexer::Lexer;
use super::mistakes;
use super::parser::{ParseError, Parser};
use super::token::{Expect, Lexeme, Token};
use crate::diagnostic::{Diagnostic, FileId};
use crate::limits::Limits;
use crate::term::{Symbol, Terms};

/// One item of a file of examples.
#[derive(Clone, Debug)]
pub enum Entry {
    Clause(Clause),
    /// A line of three or more dashes.
    Separator,
}

/// The clauses of one text, in order.
#[derive(Debug)]
pub struct Reader<'a> {
    lexer: Lexer<'a>,
    parser: Parser,
    /// Whether an error skips all up to the next full stop, without a guess that one is missing.
    pub skips_whole_clauses: bool,
    /// The name with which the last clause began, if it did with one.
    pub first_name: Option<Symbol>,
}

impl<'a> Reader<'a> {
    pub fn new(file: FileId, text: &'a str, limits: &Limits) -> Reader<'a> {
        Reader {
            lexer: Lexer::new(file, text),
            parser: Parser::new(limits.nesting),
            skips_whole_clauses: false,
            first_name: None,
        }
    }

    /// The next clause of a program. After an error, reading goes on with the clause that follows.
    pub fn next_clause(&mut self, terms: &mut Terms) -> Option<Result<Clause, Diagnostic>> {
        self.next_with(terms, |clause| clause, |line| Err(mistakes::stray_separator(line.span)))
    }

    /// The next clause or separator of a file of examples.
    pub fn next_entry(&mut self, terms: &mut Terms) -> Option<Result<Entry, Diagnostic>> {
        self.next_with(terms, Entry::Clause, |_| Ok(Entry::Separator))
    }

    fn next_with<T>(
        &mut self,
        terms: &mut Terms,
        clause: impl FnOnce(Clause) -> T,
        separator: impl FnOnce(Token) -> Result<T, Diagnostic>,
    ) -> Option<Result<T, Diagnostic>> {
        let first = self.lexer.next(terms, Expect::Operand);
        self.first_name = match first {
            Ok(Token { kind: Lexeme::Name(name) | Lexeme::Quoted(name), .. }) => Some(name),
            _ => None,
        };
        let parsed = match first {
            Ok(Token { kind: Lexeme::EndOfText, .. }) => return None,
            Ok(line @ Token { kind: Lexeme::Separator, .. }) => return Some(separator(line)),
            Ok(first) => self.parser.parse(&mut self.lexer, terms, first, false),
            Err(diagnostic) => Err(diagnostic.into()),
        };
        Some(parsed.map(clause).map_err(|failure| self.recover(terms, failure)))
    }

    /// Moves to where the next clause most likely starts.
    fn recover(&mut self, terms: &mut Terms, failure: ParseError) -> Diagnostic {
        let mut last = failure.token;
        loop {
            match last {
                Some(token)
                    if (failure.starts_clause && !self.skips_whole_clauses)
                        || token.kind == Lexeme::Separator =>
                {
                    self.lexer.rewind(token);
                    break;
                }
                Some(Token { kind: Lexeme::FullStop | Lexeme::EndOfText, .. }) => break,
                None if self.lexer.follows_full_stop() => break,
                _ => last = self.lexer.next(terms, Expect::Infix).ok(),
            }
        }
        failure.diagnostic
    }
}

/// Reads a text that holds one goal, with or without a full stop.
pub fn parse_goal(
    file: FileId,
    text: &str,
    limits: &Limits,
    terms: &mut Terms,
) -> Result<Clause, Diagnostic> {
    let mut lexer = Lexer::new(file, text);
    let first = lexer.next(terms, Expect::Operand)?;
    let parsed = Parser::new(limits.nesting).parse(&mut lexer, terms, first, true);
    let goal = parsed.map_err(|failure| failure.diagnostic)?;
    match lexer.next(terms, Expect::Operand)? {
        Token { kind: Lexeme::EndOfText, .. } => Ok(goal),
        extra => Err(Diagnostic::error("the goal goes on after its full stop")
            .at(extra.span)
            .hint("join goals with a comma")),
    }
}
