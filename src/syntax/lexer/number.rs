//! Numeric literals.

use super::{Lexeme, Lexer};
use crate::diagnostic::Diagnostic;
use crate::term::Terms;

impl Lexer<'_> {
    /// Reads from the first digit or the decimal point. Anything between `start` and it is a minus.
    pub(super) fn number(&mut self, terms: &mut Terms, start: usize) -> Result<Lexeme, Diagnostic> {
        let sign = if start < self.at { -1 } else { 1 };
        let magnitude = match (self.byte(0), self.byte(1)) {
            (b'0', b'\'') => Some(u64::from(self.character_code()?)),
            (b'0', b'x' | b'X') if self.byte(2).is_ascii_hexdigit() => self.in_radix(16),
            (b'0', b'o') if matches!(self.byte(2), b'0'..=b'7') => self.in_radix(8),
            (b'0', b'b') if matches!(self.byte(2), b'0' | b'1') => self.in_radix(2),
            _ => {
                let first = self.at;
                let digits = self.skip_while(|c| c.is_ascii_digit());
                if self.skip_fraction() | self.skip_exponent() {
                    let value = f64::from(sign) * self.float(first)?;
                    return Ok(Lexeme::Constant(terms.float(value)));
                }
                digits.parse().ok()
            }
        };
        match magnitude.and_then(|size| i64::try_from(i128::from(sign) * i128::from(size)).ok()) {
            Some(value) => Ok(Lexeme::Constant(terms.integer(value))),
            None => Err(Diagnostic::error("this integer does not fit 64 bits")
                .at(self.since(start))
                .hint("add `.0` to make it a float, or put it in quotes if it is an identifier")),
        }
    }

    fn in_radix(&mut self, radix: u32) -> Option<u64> {
        self.at += 2;
        u64::from_str_radix(self.skip_while(|c| c.is_digit(radix)), radix).ok()
    }

    fn skip_fraction(&mut self) -> bool {
        self.byte(0) == b'.' && self.skip_digits_after(1)
    }

    fn skip_exponent(&mut self) -> bool {
        matches!(self.byte(0), b'e' | b'E') && {
            let after = &self.rest()[1..];
            let sign =
                after.strip_prefix(['+', '-', '−']).map_or(0, |rest| after.len() - rest.len());
            self.skip_digits_after(1 + sign)
        }
    }

    fn skip_digits_after(&mut self, lead: usize) -> bool {
        let found = self.byte(lead).is_ascii_digit();
        if found {
            self.at += lead;
            self.skip_while(|c| c.is_ascii_digit());
        }
        found
    }

    fn float(&self, first: usize) -> Result<f64, Diagnostic> {
        let text = &self.text[first..self.at];
        let value = text.parse::<f64>().or_else(|_| text.replace('−', "-").parse());
        value.ok().filter(|value| value.is_finite()).ok_or_else(|| {
            Diagnostic::error("this number is too large for a float")
                .at(self.since(first))
                .hint("the largest is about 1.8e308")
        })
    }

    fn character_code(&mut self) -> Result<char, Diagnostic> {
        let start = self.at;
        self.at += 2;
        let character = match self.advance() {
            Some('\\') => self.escape()?,
            Some('\'') if self.byte(0) == b'\'' => self.advance(),
            other => other.filter(|&c| c != '\n'),
        };
        character
            .ok_or_else(|| Diagnostic::error("a character must follow `0'`").at(self.since(start)))
    }
}
