//! Terms as text that reads back as the same term.

use super::characters::is_symbol;
use super::operators::{self, ARGUMENT, CLAUSE, COMPARISON, Operator, SIGN};
use super::quoting;
use crate::diagnostic::prefix;
use crate::term::{Number, Real, Symbol, Term, Terms, View};

/// The length at which [`brief`] cuts a term.
const BRIEF_BYTES: usize = 120;

/// A short form of a term for a message, with `_` for each variable.
pub fn brief(terms: &Terms, term: Term) -> String {
    Writer { numbers_variables: false, ..Writer::new(terms) }.at_most(BRIEF_BYTES).write(term)
}

/// A way to write terms. The default is compact: `path(a,d)`, `x~=1`.
#[derive(Clone, Copy, Debug)]
pub struct Writer<'a> {
    terms: &'a Terms,
    names: &'a [String],
    numbers_variables: bool,
    spaced: bool,
    priority: u16,
    most_bytes: usize,
}

impl<'a> Writer<'a> {
    /// The compact style, without a bound on length.
    pub fn new(terms: &'a Terms) -> Writer<'a> {
        Writer {
            terms,
            names: &[],
            numbers_variables: true,
            spaced: false,
            priority: CLAUSE,
            most_bytes: usize::MAX,
        }
    }

    /// Writes variable `i` as `names[i]`. Those without a name are `_` and their number.
    #[must_use]
    pub fn variables(self, names: &'a [String]) -> Writer<'a> {
        Writer { names, ..self }
    }

    /// The style of program listings: `h(X, Y) :- X is Y+1`.
    #[must_use]
    pub fn spaced(self) -> Writer<'a> {
        Writer { spaced: true, ..self }
    }

    /// Puts the term in brackets if its operator binds looser than this.
    #[must_use]
    pub fn priority(self, priority: u16) -> Writer<'a> {
        Writer { priority, ..self }
    }

    /// Cuts the text after this many bytes, and marks the cut with `...`.
    #[must_use]
    pub fn at_most(self, bytes: usize) -> Writer<'a> {
        Writer { most_bytes: bytes, ..self }
    }

    pub fn write(&self, term: Term) -> String {
        let mut text = self.write_past(term, self.most_bytes);
        if text.len() > self.most_bytes {
            text.truncate(prefix(&text, self.most_bytes).len());
            text.push_str("...");
        }
        text
    }

    /// The text of a term, unless it is longer than `bytes`.
    pub fn try_write(&self, term: Term, bytes: usize) -> Option<String> {
        Some(self.write_past(term, bytes)).filter(|text| text.len() <= bytes)
    }

    /// Writes until the term is done or the text is longer than `bytes`.
    fn write_past(&self, term: Term, bytes: usize) -> String {
        let mut output =
            Emitter { style: self, text: String::new(), steps: Vec::new(), after: After::Other };
        output.term(term, self.priority);
        while let Some(step) = output.steps.pop().filter(|_| output.text.len() <= bytes) {
            output.take(step);
        }
        output.text
    }
}

/// What remains to be written.
#[derive(Clone, Copy)]
enum Unwritten<'a> {
    /// A term between brackets or commas, with the highest priority that it may have.
    Term(Term, u16),
    /// A term beside an operator.
    Operand(Term, u16),
    Infix(&'a str, Operator),
    Comma,
    /// The rest of a list after an item.
    Tail(Term),
    Close(&'static str),
}

/// The token before, where it would change how the next one reads.
#[derive(Clone, Copy, PartialEq, Eq)]
enum After {
    /// A `(` would make it a functor, and a digit might make it a sign.
    Prefix,
    /// A digit would split `:-` into `:` and a sign.
    Neck,
    Other,
}

struct Emitter<'w, 'a> {
    style: &'w Writer<'a>,
    text: String,
    steps: Vec<Unwritten<'a>>,
    after: After,
}

impl<'a> Emitter<'_, 'a> {
    fn take(&mut self, step: Unwritten<'a>) {
        let terms = self.style.terms;
        match step {
            Unwritten::Operand(term, priority) => match terms.view(term) {
                View::Atom(name) if self.reads_as_operator(terms.name(name)) => {
                    self.open("(", ")");
                    self.term(term, priority);
                }
                _ => self.term(term, priority),
            },
            Unwritten::Term(term, priority) => self.term(term, priority),
            Unwritten::Infix(name, operator) => self.infix(name, operator),
            Unwritten::Comma => self.text.push_str(if self.style.spaced { ", " } else { "," }),
            Unwritten::Tail(Term::NIL) => {}
            Unwritten::Tail(rest) => match terms.as_cons(rest) {
                Some((item, rest)) => {
                    self.steps.extend([
                        Unwritten::Tail(rest),
                        Unwritten::Term(item, ARGUMENT),
                        Unwritten::Comma,
                    ]);
                }
                None => {
                    self.text.push('|');
                    self.term(rest, ARGUMENT);
                }
            },
            Unwritten::Close(closer) => self.text.push_str(closer),
        }
    }

    fn reads_as_operator(&self, name: &str) -> bool {
        operators::is_operator(name)
            || (operators::declaration(name).is_some()
                && matches!(self.text.trim_end(), ":-" | "?-"))
    }

    /// Appends a token, after a space if it would otherwise merge with the one before.
    fn token(&mut self, token: &str) {
        let merges = match self.after {
            After::Prefix => token.starts_with(|c: char| c == '(' || c.is_ascii_digit()),
            After::Neck => token.starts_with(|c: char| c.is_ascii_digit()),
            After::Other => false,
        } || (token.starts_with(is_symbol) && self.text.ends_with(is_symbol));
        if merges {
            self.text.push(' ');
        }
        self.text.push_str(token);
        self.after = After::Other;
    }

    fn open(&mut self, opener: &str, closer: &'static str) {
        self.token(opener);
        self.steps.push(Unwritten::Close(closer));
    }

    fn bracket_if(&mut self, needed: bool) {
        if needed {
            self.open("(", ")");
        }
    }

    fn term(&mut self, term: Term, priority: u16) {
        let terms = self.style.terms;
        match terms.view(term) {
            View::Variable(index) => match self.style.names.get(index) {
                Some(name) => self.token(name),
                None if self.style.numbers_variables => self.token(&format!("_{index}")),
                None => self.token("_"),
            },
            View::Number(number) => {
                self.bracket_if(number.to_f64() < 0.0 && priority < SIGN);
                self.token(&match number {
                    Number::Integer(value) => value.to_string(),
                    Number::Float(value) => quoting::float(value),
                });
            }
            View::Atom(name) => self.token(&quoting::atom(terms.name(name))),
            View::Text(content) => self.token(&quoting::quote(terms.name(content), '"')),
            View::Compound(Symbol::CONS, &[item, rest]) => {
                self.open("[", "]");
                self.steps.extend([Unwritten::Tail(rest), Unwritten::Term(item, ARGUMENT)]);
            }
            View::Compound(Symbol::BRACES, &[inner]) => {
                self.open("{", "}");
                self.steps.push(Unwritten::Term(inner, CLAUSE));
            }
            View::Compound(name, arguments) => self.compound(terms.name(name), arguments, priority),
            View::Real(Real::Value(name)) => self.canonical("~=", &[name]),
            View::Real(Real::Parameter(key)) => self.canonical("t", &[key]),
            View::Real(Real::Apply(function, x, None)) => {
                self.compound(function.name(), &[x], priority)
            }
            View::Real(Real::Apply(function, x, Some(y))) => {
                self.compound(function.name(), &[x, y], priority);
            }
            View::Real(Real::Unknown) | View::Case => self.token("_"),
        }
    }

    fn compound(&mut self, name: &'a str, arguments: &[Term], priority: u16) {
        if let &[left, right] = arguments
            && let Some(operator) = operators::infix(name)
        {
            self.bracket_if(operator.priority > priority);
            self.steps.extend([
                Unwritten::Operand(right, operator.right),
                Unwritten::Infix(name, operator),
                Unwritten::Operand(left, operator.left),
            ]);
        } else if let &[operand] = arguments
            && let Some(operator) = self.prefix_form(name, operand)
        {
            self.bracket_if(operator.priority > priority);
            self.token(name);
            self.after = After::Prefix;
            if self.style.spaced && operator.priority == CLAUSE {
                self.space();
            }
            self.steps.push(Unwritten::Operand(operand, operator.right));
        } else {
            self.canonical(name, arguments);
        }
    }

    /// The prefix operator, unless the term reads better in brackets: `~=(x)`, `not(a)`, `-(1)`.
    fn prefix_form(&self, name: &str, operand: Term) -> Option<Operator> {
        let is_number = self.style.terms.as_number(operand).is_some();
        operators::prefix(name).filter(|_| !is_number && !matches!(name, "~=" | "not"))
    }

    fn canonical(&mut self, name: &str, arguments: &[Term]) {
        self.token(&quoting::functor(name));
        self.open("(", ")");
        for &argument in arguments.iter().rev() {
            self.steps.extend([Unwritten::Term(argument, ARGUMENT), Unwritten::Comma]);
        }
        self.steps.pop();
    }

    fn infix(&mut self, name: &str, operator: Operator) {
        let is_spaced = name.starts_with(char::is_alphabetic)
            || (self.style.spaced && operator.priority >= COMPARISON && name != "::");
        if is_spaced && !matches!(name, "," | ";") {
            self.space();
        }
        self.token(name);
        if is_spaced {
            self.space();
        } else if operator.priority == CLAUSE {
            self.after = After::Neck;
        }
    }

    fn space(&mut self) {
        self.text.push(' ');
        self.after = After::Other;
    }
}
