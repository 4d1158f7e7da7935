//! Runs of symbol characters. ISO Prolog reads `:-\+` as one atom; here, as in ProbLog, a run
//! splits where an operator is followed by a prefix operator.

use super::{Expect, Lexeme, Lexer};
use crate::diagnostic::Diagnostic;
use crate::syntax::characters::{is_layout, symbol_spelling};
use crate::syntax::operators;
use crate::term::Terms;

/// Enough characters to hold the longest operator and the start of the next.
const WINDOW: usize = 8;

impl Lexer<'_> {
    pub(super) fn symbols(
        &mut self,
        terms: &mut Terms,
        expect: Expect,
    ) -> Result<Lexeme, Diagnostic> {
        let start = self.at;
        if self.skip_separator() {
            return Ok(Lexeme::Separator);
        }
        if expect == Expect::Operand && self.at_digits() {
            return self.number(terms, start);
        }
        self.spelling.clear();
        // Where each character ends, in the source and in the spelling.
        let mut ends = smallvec::SmallVec::<[(usize, usize); WINDOW]>::new();
        while ends.len() < WINDOW && self.take_symbol() {
            ends.push((self.at, self.spelling.len()));
        }
        let is_declared = terms.operators.names().any(|name| terms.name(name) == self.spelling);
        match ends.iter().rfind(|&&(_, length)| !is_declared && self.splits_at(length, expect)) {
            Some(&(end, length)) => {
                self.at = end;
                self.spelling.truncate(length);
            }
            None => while self.take_symbol() {},
        }
        if expect == Expect::Operand && self.spelling == "-" && self.at_digits() {
            return self.number(terms, start);
        }
        Ok(Lexeme::Name(terms.symbol(&self.spelling)))
    }

    fn at_digits(&self) -> bool {
        self.byte(usize::from(self.byte(0) == b'.')).is_ascii_digit()
    }

    /// Adds the next character to the spelling if it belongs to the same run.
    fn take_symbol(&mut self) -> bool {
        let Some(spelling) = self.peek().and_then(symbol_spelling) else { return false };
        let starts_other_token = match spelling {
            _ if self.spelling.is_empty() => false,
            "." => self.spelling != "=." && (self.is_full_stop(self.at) || self.at_digits()),
            _ => self.rest().starts_with("/*"),
        };
        if !starts_other_token {
            self.advance();
            self.spelling.push_str(spelling);
        }
        !starts_other_token
    }

    /// Whether the first `length` bytes of the spelling are an operator on their own.
    fn splits_at(&self, length: usize, expect: Expect) -> bool {
        let (name, rest) = self.spelling.split_at(length);
        if rest.is_empty() {
            let ends_in_sign =
                expect == Expect::Infix && matches!(name, ":-" | "<-") && self.at_digits();
            return operators::is_operator(name) && !ends_in_sign;
        }
        if name == "?" && rest.starts_with("::") {
            return true;
        }
        let operator = match expect {
            Expect::Operand => operators::prefix(name),
            Expect::Neck | Expect::Infix => operators::infix(name),
        };
        operator.is_some() && (rest.starts_with(['-', '+', '\\']) || rest.starts_with("~="))
    }

    /// Skips three or more dashes that have a line to themselves, but for a comment.
    fn skip_separator(&mut self) -> bool {
        let is_blank = |c| c != '\n' && is_layout(c);
        let starts_line = self.rest().starts_with("---")
            && self.text[..self.at].chars().rfind(|&c| !is_blank(c)).is_none_or(|c| c == '\n');
        if !starts_line {
            return false;
        }
        let after = self.rest().trim_start_matches('-');
        let ends_line = after.chars().find(|&c| !is_blank(c)).is_none_or(|c| c == '\n' || c == '%');
        if ends_line {
            self.at = self.text.len() - after.len();
        }
        ends_line
    }
}
