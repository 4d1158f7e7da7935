//! Quoted atoms and strings, and their escapes.

use unicode_normalization::UnicodeNormalization;

use super::Lexer;
use crate::diagnostic::Diagnostic;

impl Lexer<'_> {
    /// The content between the quote here and one of `closers`, which must be on the same line.
    pub(super) fn quoted(&mut self, closers: &[char]) -> Result<&str, Diagnostic> {
        let start = self.at;
        self.advance();
        let opener = self.since(start);
        // A bad escape waits for the closing quote, so that reading resumes outside the quotes.
        let mut bad_escape = None;
        self.spelling.clear();
        loop {
            match self.skip_while(|c| c != '\\' && c != '\n' && !closers.contains(&c)) {
                plain if plain.is_ascii() => self.spelling.push_str(plain),
                plain => self.spelling.extend(plain.nfc()),
            }
            let Some(stop) = self.peek().filter(|&c| c != '\n') else {
                return Err(Diagnostic::error("this quote is not closed on its line")
                    .at(opener)
                    .hint(format!(
                        "close it with {0}; write a quote inside as {0}{0}",
                        closers[0]
                    )));
            };
            self.advance();
            if stop == '\\' {
                match self.escape() {
                    Ok(character) => self.spelling.extend(character),
                    Err(error) => bad_escape = bad_escape.or(Some(error)),
                }
            } else if self.peek() == Some(stop) {
                self.advance();
                self.spelling.push(stop);
            } else {
                return bad_escape.map_or(Ok(&self.spelling), Err);
            }
        }
    }

    /// What follows a backslash. One at the end of a line joins the lines and gives nothing.
    pub(super) fn escape(&mut self) -> Result<Option<char>, Diagnostic> {
        let start = self.at - 1;
        let character = match self.advance() {
            None | Some('\n') => return Ok(None),
            Some('a') => Some('\x07'),
            Some('b') => Some('\x08'),
            Some('e') => Some('\x1b'),
            Some('f') => Some('\x0c'),
            Some('n') => Some('\n'),
            Some('r') => Some('\r'),
            Some('s') => Some(' '),
            Some('t') => Some('\t'),
            Some('v') => Some('\x0b'),
            Some('u') => self.fixed_code(4),
            Some('U') => self.fixed_code(8),
            Some('x') => self.open_code(16),
            Some('0'..='7') => {
                self.at -= 1;
                self.open_code(8)
            }
            other => other.filter(|c| "\\'\"`‘’“”".contains(*c)),
        };
        character.map(Some).ok_or_else(|| {
            Diagnostic::error("this backslash does not start a valid escape")
                .at(self.since(start))
                .hint("write a backslash as `\\\\`; in a path, `/` works on every system")
        })
    }

    fn fixed_code(&mut self, length: usize) -> Option<char> {
        let digits = self.rest().get(..length)?;
        digits.bytes().all(|byte| byte.is_ascii_hexdigit()).then(|| self.at += length)?;
        char::from_u32(u32::from_str_radix(digits, 16).ok()?)
    }

    /// Any number of digits, and the backslash that ISO Prolog puts after them.
    fn open_code(&mut self, radix: u32) -> Option<char> {
        let code = u32::from_str_radix(self.skip_while(|c| c.is_digit(radix)), radix).ok()?;
        self.at += usize::from(self.byte(0) == b'\\');
        char::from_u32(code)
    }
}
