//! The wording of syntax errors, and guesses at what the author meant.

use super::characters::{continues_word, is_symbol, starts_atom};
use super::token::{Bracket, Expect, Lexeme, Token};
use crate::diagnostic::{Diagnostic, Span};

/// Characters of a token that a message quotes.
const QUOTED_LENGTH: usize = 40;

const NOT_EQUAL: &str =
    "write `=\\=` for numbers that differ, or `\\=` for terms that do not unify";

/// The place where the parser stopped.
pub(super) struct ErrorSite<'a> {
    pub(super) text: &'a str,
    pub(super) expect: Expect,
    pub(super) previous: Token,
    pub(super) token: Token,
    /// The innermost open bracket.
    pub(super) opener: Option<(Bracket, Span)>,
}

impl ErrorSite<'_> {
    /// The error for a token that cannot stand here.
    pub(super) fn unexpected(&self) -> Diagnostic {
        match (self.token.kind, self.opener) {
            (Lexeme::FullStop | Lexeme::EndOfText | Lexeme::Separator, Some((bracket, opener))) => {
                let (open, close) = bracket.pair();
                Diagnostic::error(format!("this `{open}` is never closed"))
                    .at(opener)
                    .also(self.after_previous(), format!("expected `{close}` by here"))
            }
            (Lexeme::Close(found), Some((bracket, opener))) if found != bracket => {
                let (open, close) = bracket.pair();
                self.expected(&format!("`{close}`")).also(opener, format!("to close this `{open}`"))
            }
            _ if self.expect == Expect::Operand => self.missing_term(),
            (Lexeme::Close(found), _) => {
                let (open, close) = found.pair();
                Diagnostic::error(format!("this `{close}` has no `{open}` to close"))
                    .at(self.token.span)
            }
            (Lexeme::Comma | Lexeme::Bar, _) => self
                .expected("`]` after the tail of the list")
                .hint("one term follows the `|`, as in `[A, B | Rest]`"),
            (Lexeme::EndOfText | Lexeme::Separator, _) => self.missing_full_stop(),
            _ if self.starts_clause() => self
                .missing_full_stop()
                .hint("if the next line belongs to this clause, put a comma there instead"),
            _ => self.missing_operator(),
        }
    }

    /// The error for operators that do not chain, as in `a = b = c`.
    pub(super) fn clash(&self) -> Diagnostic {
        let name = self.source(self.token);
        let hint = match name {
            ":-" | ":=" | "←" => "is the full stop of the clause before missing?",
            "<-" => "to compare with a negated value, put a space after `<`",
            "::" => "separate the heads of an annotated disjunction with `;`",
            _ => "add brackets, or write two goals, as in `0 < X, X < 1`",
        };
        Diagnostic::error(format!("`{name}` cannot follow another operator of the same priority"))
            .at(self.token.span)
            .hint(hint)
    }

    /// Whether a finished term is followed by another on a new line.
    pub(super) fn starts_clause(&self) -> bool {
        let is_symbolic = self.source(self.token).starts_with(|c| is_symbol(c) || c == '!');
        self.expect != Expect::Operand
            && self.opener.is_none()
            && self.gap().contains('\n')
            && !is_symbolic
            && matches!(
                self.token.kind,
                Lexeme::Name(_)
                    | Lexeme::Quoted(_)
                    | Lexeme::Variable(_)
                    | Lexeme::Constant(_)
                    | Lexeme::Open(_)
            )
    }

    fn missing_full_stop(&self) -> Diagnostic {
        Diagnostic::error("a full stop is missing at the end of this clause")
            .at(self.after_previous())
            .hint("end each clause with `.`")
    }

    fn missing_term(&self) -> Diagnostic {
        let error = self.expected("a term");
        match (self.previous.kind, self.token.kind) {
            _ if self.previous.span == self.token.span => error,
            (Lexeme::Comma, _) => error.hint("remove the comma before it, or add the missing term"),
            (Lexeme::Name(_) | Lexeme::Quoted(_), Lexeme::Close(Bracket::Round))
                if self.gap() == "(" =>
            {
                error.hint("a name without arguments takes no brackets")
            }
            _ => error,
        }
    }

    fn missing_operator(&self) -> Diagnostic {
        let error = self.expected(match self.opener {
            Some(_) => "an operator, a comma or a closing bracket",
            None => "an operator, a comma or a full stop",
        });
        let error = match self.opener {
            Some((bracket, opener)) if self.gap().contains('\n') => {
                error.also(opener, format!("this `{}` is still open", bracket.pair().0))
            }
            _ => error,
        };
        error.hint(self.guess())
    }

    fn guess(&self) -> &'static str {
        let (before, found) = (self.source(self.previous), self.source(self.token));
        let follows = &self.text[self.token.span.end as usize..];
        match (self.previous.kind, found) {
            (_, "<=") => "write `=<` for at most, and `:-` between a head and its body",
            (_, "!") if follows.starts_with('=') => NOT_EQUAL,
            (_, "<>" | "/=" | "=/=") => NOT_EQUAL,
            (_, "&&" | "and") => "join goals with a comma",
            (_, "or") => "separate alternatives with `;`",
            (_, "if") => "write `:-` between a head and its body",
            (_, ".") => "a full stop needs a space or a line end after it; quote a name with a dot",
            _ if matches!(before, "#" | "//") => "a comment starts with `%`",
            (Lexeme::Variable(_), "(") => {
                "a name that starts with a capital or `_` is a variable: use lower case, or `call/N`"
            }
            (Lexeme::Name(_) | Lexeme::Quoted(_), "(") if before.starts_with(starts_name) => {
                "remove the space between the name and its `(`"
            }
            (Lexeme::Constant(_), _)
                if self.gap().is_empty() && found.starts_with(continues_word) =>
            {
                "quote a name that starts with a digit, and write a product with `*`"
            }
            _ if found.starts_with(is_symbol) && matches!(self.token.kind, Lexeme::Name(_)) => {
                "this is not an operator, and a program cannot declare its own"
            }
            _ => "is a comma missing before it? A name with spaces needs quotes",
        }
    }

    fn expected(&self, wanted: &str) -> Diagnostic {
        let (found, span) = match self.token.kind {
            Lexeme::EndOfText => ("the end of the text".to_owned(), self.after_previous()),
            Lexeme::FullStop => ("a full stop".to_owned(), self.token.span),
            _ => {
                let source = self.source(self.token);
                let shown: String = source.chars().take(QUOTED_LENGTH).collect();
                let cut = if shown.len() < source.len() { "..." } else { "" };
                (format!("`{shown}{cut}`"), self.token.span)
            }
        };
        Diagnostic::error(format!("expected {wanted}, found {found}")).at(span)
    }

    fn source(&self, token: Token) -> &str {
        &self.text[token.span.start as usize..token.span.end as usize]
    }

    /// What stands between the previous token and this one.
    fn gap(&self) -> &str {
        self.text.get(self.previous.span.end as usize..self.token.span.start as usize).unwrap_or("")
    }

    fn after_previous(&self) -> Span {
        Span { start: self.previous.span.end, ..self.previous.span }
    }
}

fn starts_name(c: char) -> bool {
    starts_atom(c) || c == '\''
}

pub(super) fn stray_character(c: char) -> Diagnostic {
    let hint = match c {
        '≠' => NOT_EQUAL,
        '→' | '⇒' => {
            "write a rule as `Head :- Body`, and a condition as `( If -> Then ; Else )`"
        }
        '∈' => "write `member(X, List)`",
        '∞' => "write `inf`",
        '…' => "write out the items, or use `between/3` or `numlist/3`",
        '²' | '³' => "write a power with `**`",
        '—' => "write `-` for a minus, and `---` between examples",
        '`' | '´' => "quote an atom with ' and a string with \"",
        '\u{fffd}' => "the text was damaged when it was saved in another encoding",
        _ => "remove it, or put the name that holds it in single quotes",
    };
    let code = u32::from(c);
    Diagnostic::error(format!("unexpected character `{c}` (U+{code:04X})")).hint(hint)
}

pub(super) fn stray_separator(line: Span) -> Diagnostic {
    Diagnostic::error("a line of dashes cannot stand in a program")
        .at(line)
        .hint("it separates the examples that `sortes learn` reads; start a comment with `%`")
}

pub(super) fn too_deep(limit: usize) -> Diagnostic {
    Diagnostic::error(format!("this term is nested deeper than the limit of {limit} levels"))
        .hint("raise the limit with `--max-nesting`")
}
