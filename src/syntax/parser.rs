//! Operator-precedence parsing of one term, by Dijkstra's shunting-yard algorithm.

use rustc_hash::FxHashMap;

use super::clause::{Clause, SpanNode};
use super::lexer::Lexer;
use super::mistakes::{self, ErrorSite};
use super::operators::{self, Operator};
use super::token::{Bracket, Expect, Lexeme, Token};
use crate::diagnostic::{Diagnostic, Span};
use crate::term::{Row, Symbol, Term, Terms};

/// A finished subterm.
#[derive(Clone, Copy, Debug)]
struct Operand {
    term: Term,
    place: SpanNode,
    priority: u16,
    depth: u32,
}

/// An operator that waits for its right operand.
#[derive(Clone, Copy, Debug)]
struct Pending {
    name: Symbol,
    span: Span,
    operator: Operator,
    is_prefix: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Enclosure {
    Group,
    Braces,
    /// The arguments of the functor that starts at this byte.
    Arguments(Symbol, u32),
    Items,
    /// A list after its `|`.
    Tail,
}

impl Enclosure {
    fn bracket(self) -> Bracket {
        match self {
            Enclosure::Group | Enclosure::Arguments(..) => Bracket::Round,
            Enclosure::Items | Enclosure::Tail => Bracket::Square,
            Enclosure::Braces => Bracket::Curly,
        }
    }
}

/// An open bracket, and how high the other stacks were when it opened.
#[derive(Clone, Copy, Debug)]
struct OpenBracket {
    enclosure: Enclosure,
    opener: Span,
    operands: usize,
    pending: usize,
}

/// The stacks, which are kept between clauses for their capacity.
#[derive(Debug, Default)]
pub(super) struct Parser {
    most_nesting: usize,
    operands: Vec<Operand>,
    pending: Vec<Pending>,
    frames: Vec<OpenBracket>,
    places: Vec<SpanNode>,
    variables: Vec<Symbol>,
    numbers: FxHashMap<Symbol, usize>,
}

/// A syntax error, and the token that showed it unless the lexer failed.
#[derive(Debug)]
pub(super) struct ParseError {
    pub(super) diagnostic: Diagnostic,
    pub(super) token: Option<Token>,
    /// Whether the token looks like the start of the next clause.
    pub(super) starts_clause: bool,
}

impl From<Diagnostic> for ParseError {
    fn from(diagnostic: Diagnostic) -> ParseError {
        ParseError { diagnostic, token: None, starts_clause: false }
    }
}

/// Why a token cannot be taken.
enum Misfit {
    Unexpected,
    /// An operator whose left operand binds too loosely.
    Clash,
    TooDeep,
}

impl Parser {
    pub(super) fn new(most_nesting: usize) -> Parser {
        Parser { most_nesting, ..Parser::default() }
    }

    /// Reads the term that starts with `token`, up to a full stop or, if `may_end`, the text's end.
    pub(super) fn parse(
        &mut self,
        lexer: &mut Lexer<'_>,
        terms: &mut Terms,
        mut token: Token,
        may_end: bool,
    ) -> Result<Clause, ParseError> {
        self.reset();
        let (mut expect, mut previous) = (Expect::Operand, token);
        loop {
            let ends =
                token.kind == Lexeme::FullStop || (may_end && token.kind == Lexeme::EndOfText);
            if expect == Expect::Operand && self.prefix_is_atom(lexer, terms, token) {
                expect = self.demote_prefix();
            }
            let step = match expect {
                Expect::Operand => self.take_operand(lexer, terms, token),
                _ if ends && self.frames.is_empty() => match self.reduce(terms, u16::MAX) {
                    Ok(()) => return Ok(self.finish()),
                    Err(refusal) => Err(refusal),
                },
                _ => self.take_operator(terms, token),
            };
            expect = step.map_err(|refusal| {
                let opener = self.frames.last().map(|top| (top.enclosure.bracket(), top.opener));
                self.explain(
                    refusal,
                    &ErrorSite { text: lexer.text(), expect, previous, token, opener },
                )
            })?;
            previous = token;
            token = lexer.next(terms, expect)?;
        }
    }

    fn reset(&mut self) {
        self.operands.clear();
        self.pending.clear();
        self.frames.clear();
        self.places.clear();
        // Clearing the map would cost its capacity, which one large clause can make large.
        for name in self.variables.drain(..) {
            self.numbers.remove(&name);
        }
    }

    fn finish(&mut self) -> Clause {
        let root = self.operands[0];
        self.places.push(root.place);
        Clause { term: root.term, variables: self.variables.clone(), places: self.places.clone() }
    }

    #[cold]
    fn explain(&self, refusal: Misfit, context: &ErrorSite<'_>) -> ParseError {
        let diagnostic = match refusal {
            Misfit::Unexpected => context.unexpected(),
            Misfit::Clash => context.clash(),
            Misfit::TooDeep => mistakes::too_deep(self.most_nesting).at(context.token.span),
        };
        let starts_clause = matches!(refusal, Misfit::Unexpected) && context.starts_clause();
        ParseError { diagnostic, token: Some(context.token), starts_clause }
    }

    /// The last operator, if it stands inside the innermost bracket.
    fn last_pending(&self) -> Option<Pending> {
        self.pending[self.frames.last().map_or(0, |frame| frame.pending)..].last().copied()
    }

    /// Whether the token shows that the prefix operator before it has no operand, as in `f(-)`.
    fn prefix_is_atom(&self, lexer: &Lexer<'_>, terms: &Terms, token: Token) -> bool {
        self.last_pending().is_some_and(|last| last.is_prefix)
            && match token.kind {
                Lexeme::Close(_) | Lexeme::Comma | Lexeme::Bar => true,
                Lexeme::FullStop | Lexeme::EndOfText => true,
                Lexeme::Name(name) => {
                    operators::after_operand(terms, name).is_some()
                        && operators::before_operand(terms, name).is_none()
                        && !lexer.touches_open()
                }
                _ => false,
            }
    }

    fn demote_prefix(&mut self) -> Expect {
        let Pending { name, span, .. } = self.pending.pop().expect("a prefix operator is pending");
        self.push_leaf(Term::atom(name), span)
    }

    fn take_operand(
        &mut self,
        lexer: &mut Lexer<'_>,
        terms: &mut Terms,
        Token { kind, span }: Token,
    ) -> Result<Expect, Misfit> {
        // As in ProbLog, `\+(a, b)` negates a conjunction.
        let negates = |name| kind == Lexeme::Name(name) && terms.name(name) == "\\+";
        if let Lexeme::Name(name) | Lexeme::Quoted(name) = kind
            && lexer.touches_open()
            && !negates(name)
        {
            return self.open(Enclosure::Arguments(name, span.start), lexer.take_open());
        }
        let term = match kind {
            Lexeme::Name(name) => match self.prefix_operator(lexer, terms, name) {
                Some(operator) => {
                    return self.wait(Pending { name, span, operator, is_prefix: true });
                }
                None => Term::atom(name),
            },
            Lexeme::Quoted(name) => Term::atom(name),
            Lexeme::Constant(term) => term,
            Lexeme::Variable(name) => self.variable(terms, name),
            Lexeme::Open(Bracket::Round) => return self.open(Enclosure::Group, span),
            Lexeme::Open(Bracket::Square) => return self.open(Enclosure::Items, span),
            Lexeme::Open(Bracket::Curly) => return self.open(Enclosure::Braces, span),
            Lexeme::Close(bracket) => return self.close_empty(bracket, span),
            _ => return Err(Misfit::Unexpected),
        };
        Ok(self.push_leaf(term, span))
    }

    fn prefix_operator(&self, lexer: &Lexer<'_>, terms: &Terms, name: Symbol) -> Option<Operator> {
        let starts_directive = self.frames.is_empty()
            && matches!(self.pending[..], [only]
                if only.is_prefix && only.operator.priority == operators::CLAUSE);
        let (operator, name) = (operators::before_operand(terms, name), terms.name(name));
        let starts_clause = self.frames.is_empty() && self.pending.is_empty();
        operator.or_else(|| match starts_directive {
            true => operators::declaration(name),
            false => {
                operators::qualifier(name).filter(|_| starts_clause && lexer.precedes_operand())
            }
        })
    }

    fn variable(&mut self, terms: &Terms, name: Symbol) -> Term {
        let next = self.variables.len();
        let number = match terms.name(name) {
            "_" => next,
            _ => *self.numbers.entry(name).or_insert(next),
        };
        if number == next {
            self.variables.push(name);
        }
        Term::variable(number)
    }

    fn take_operator(&mut self, terms: &mut Terms, token: Token) -> Result<Expect, Misfit> {
        let enclosure = self.frames.last().map(|frame| frame.enclosure);
        let (name, operator) = match (token.kind, enclosure) {
            (Lexeme::Comma, Some(Enclosure::Arguments(..) | Enclosure::Items)) => {
                return self.reduce(terms, u16::MAX).map(|()| Expect::Operand);
            }
            (Lexeme::Bar, Some(Enclosure::Items)) => {
                let innermost = self.frames.len() - 1;
                self.frames[innermost].enclosure = Enclosure::Tail;
                return self.reduce(terms, u16::MAX).map(|()| Expect::Operand);
            }
            (Lexeme::Close(bracket), Some(open)) if open.bracket() == bracket => {
                return self.close(terms, token.span);
            }
            (Lexeme::Comma | Lexeme::Bar, Some(Enclosure::Tail)) => return Err(Misfit::Unexpected),
            (Lexeme::Comma, _) => (Symbol::COMMA, operators::CONJUNCTION),
            (Lexeme::Bar, _) => (terms.symbol(";"), operators::DISJUNCTION),
            (Lexeme::Name(name), _) => {
                (name, operators::after_operand(terms, name).ok_or(Misfit::Unexpected)?)
            }
            _ => return Err(Misfit::Unexpected),
        };
        self.reduce(terms, operator.priority)?;
        if self.operands.last().is_some_and(|left| left.priority > operator.left) {
            return Err(Misfit::Clash);
        }
        if operators::is_postfix(terms, name) {
            let last = self.operands.len() - 1;
            let span = Span { start: self.operands[last].place.span.start, ..token.span };
            let built = self.combine(terms, name, last, span);
            self.push(Operand { priority: operator.priority, ..built })?;
            return Ok(self.after_operand());
        }
        self.wait(Pending { name, span: token.span, operator, is_prefix: false })
    }

    fn after_operand(&self) -> Expect {
        let in_body =
            self.pending.first().is_some_and(|first| first.operator.priority == operators::CLAUSE);
        if in_body || !self.frames.is_empty() { Expect::Infix } else { Expect::Neck }
    }

    fn push_leaf(&mut self, term: Term, span: Span) -> Expect {
        let place = SpanNode { span, first_argument: 0 };
        self.operands.push(Operand { term, place, priority: 0, depth: 0 });
        self.after_operand()
    }

    fn wait(&mut self, pending: Pending) -> Result<Expect, Misfit> {
        self.pending.push(pending);
        self.check_nesting(self.pending.len()).map(|()| Expect::Operand)
    }

    fn open(&mut self, enclosure: Enclosure, opener: Span) -> Result<Expect, Misfit> {
        let (operands, pending) = (self.operands.len(), self.pending.len());
        self.frames.push(OpenBracket { enclosure, opener, operands, pending });
        self.check_nesting(self.frames.len()).map(|()| Expect::Operand)
    }

    fn check_nesting(&self, depth: usize) -> Result<(), Misfit> {
        if depth > self.most_nesting { Err(Misfit::TooDeep) } else { Ok(()) }
    }

    /// Applies the waiting operators whose right operand cannot hold an operator of this priority.
    fn reduce(&mut self, terms: &mut Terms, priority: u16) -> Result<(), Misfit> {
        while let Some(last) = self.last_pending().filter(|last| last.operator.right < priority) {
            self.pending.pop();
            let right = self.operands.len() - 1;
            let first = if last.is_prefix { right } else { right - 1 };
            let start = last.span.start.min(self.operands[first].place.span.start);
            let span = Span { start, ..self.operands[right].place.span };
            let built = self.combine(terms, last.name, first, span);
            self.push(Operand { priority: last.operator.priority, ..built })?;
        }
        Ok(())
    }

    fn push(&mut self, operand: Operand) -> Result<(), Misfit> {
        self.operands.push(operand);
        self.check_nesting(operand.depth as usize)
    }

    /// Takes the operands from `first` on as the arguments of a compound term.
    fn combine(&mut self, terms: &mut Terms, name: Symbol, first: usize, span: Span) -> Operand {
        let place = SpanNode { span, first_argument: self.places.len() as u32 };
        let (mut arguments, mut depth) = (Row::new(), 0);
        for argument in self.operands.drain(first..) {
            arguments.push(argument.term);
            self.places.push(argument.place);
            depth = depth.max(argument.depth);
        }
        Operand { term: terms.compound(name, &arguments), place, priority: 0, depth: depth + 1 }
    }

    /// `[]` and `{}`.
    fn close_empty(&mut self, bracket: Bracket, closer: Span) -> Result<Expect, Misfit> {
        let heights = (self.operands.len(), self.pending.len());
        let frame = self.frames.last().filter(|frame| (frame.operands, frame.pending) == heights);
        let OpenBracket { enclosure, opener, .. } = *frame.ok_or(Misfit::Unexpected)?;
        let name = match (enclosure, bracket) {
            (Enclosure::Items, Bracket::Square) => Symbol::NIL,
            (Enclosure::Braces, Bracket::Curly) => Symbol::BRACES,
            _ => return Err(Misfit::Unexpected),
        };
        self.frames.pop();
        Ok(self.push_leaf(Term::atom(name), Span { end: closer.end, ..opener }))
    }

    fn close(&mut self, terms: &mut Terms, closer: Span) -> Result<Expect, Misfit> {
        self.reduce(terms, u16::MAX)?;
        let frame = self.frames.pop().expect("a bracket is open");
        let (first, span) = (frame.operands, Span { end: closer.end, ..frame.opener });
        let mut built = match frame.enclosure {
            Enclosure::Group => self.operands.remove(first),
            Enclosure::Braces => self.combine(terms, Symbol::BRACES, first, span),
            Enclosure::Arguments(name, _) => self.combine(terms, name, first, span),
            Enclosure::Tail => self.fold_list(terms, first, closer),
            Enclosure::Items => {
                self.push_leaf(Term::NIL, closer);
                self.fold_list(terms, first, closer)
            }
        };
        built.place.span = match frame.enclosure {
            Enclosure::Arguments(_, start) => Span { start, ..span },
            _ => span,
        };
        self.push(Operand { priority: 0, ..built })?;
        Ok(self.after_operand())
    }

    /// Makes a list of the operands from `first` on, the last of which is its tail.
    fn fold_list(&mut self, terms: &mut Terms, first: usize, closer: Span) -> Operand {
        let depth = self.operands[first..].iter().fold(0, |most, item| most.max(item.depth)) + 1;
        for item in (first..self.operands.len() - 1).rev() {
            let span = Span { start: self.operands[item].place.span.start, ..closer };
            let cell = self.combine(terms, Symbol::CONS, item, span);
            self.operands.push(cell);
        }
        Operand { depth, ..self.operands.remove(first) }
    }
}
