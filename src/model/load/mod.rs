//! Reads texts and files into one program.
//!
//! Facts are lowered as they are read, so that a million of them never wait in memory. Rules wait
//! until the end, when it is known which library predicates the program defines for itself.

mod best;
mod conditional;
mod directive;
mod extend;
mod finish;
mod foreign;
mod goals;
mod interpreter;
mod module;
mod prism;
mod supplied;
mod table;
mod utilities;
mod width;

pub use extend::extend;
pub use supplied::{FACTS_SOURCE, HostPredicate, Supplied, extend_with_facts};

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::lower::{Grammar, Head, Lowering, rewrite_decision, share_blanks, split_clause};
use super::{Best, ClauseId, Dialect, Mode, Origin, Program, Signature, SourceClause};
use crate::builtin::Builtin;
use crate::diagnostic::{Diagnostic, FileId, Sources, Span};
use crate::input;
use crate::limits::{Limits, Stop};
use crate::syntax::{Clause, Located, Reader};
use crate::term::{Symbol, Term, Terms};

/// After this many errors the rest of the input is unlikely to be a program. Set by judgement.
const MOST_ERRORS: usize = 20;

/// A file that starts with `:- module(Name, Exports).`
struct Module {
    name: String,
    file: FileId,
    exports: Vec<Signature>,
}

/// The state of one text. A file that it loads starts with its dialect.
#[derive(Default)]
struct Reading {
    dialect: Option<Dialect>,
    /// Whether this is between cplint's `begin_lpad` and `end_lpad`.
    is_in_model: bool,
    /// The open `:- if` directives, from the outermost.
    conditions: Vec<(Span, IfBranch)>,
}

/// Where reading stands within one `:- if`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum IfBranch {
    Taken,
    /// A later one may be taken.
    Pending,
    /// An earlier one was taken, or the whole construct is skipped.
    Passed,
}

pub struct Loader<'a> {
    terms: &'a mut Terms,
    sources: &'a mut Sources,
    limits: &'a Limits,
    stop: &'a Stop,
    mode: Mode,
    program: Program,
    warnings: Vec<Diagnostic>,
    errors: Vec<Diagnostic>,
    /// The rules, each with the name that it defines if it may be a driver.
    waiting: Vec<(ClauseId, Clause, Option<Symbol>)>,
    /// Whether a head has one of cplint's user-defined densities.
    has_user_densities: bool,
    visited: FxHashSet<PathBuf>,
    /// Texts that stand in for files, each for one reading of its path.
    stand_ins: Vec<(PathBuf, Arc<str>)>,
    modules: Vec<Module>,
    /// What is known of the text that is being read.
    reading: Reading,
    /// The directives that we do not know. One may set switches or add facts through rules, which come later.
    goals: Vec<ClauseId>,
    /// The tables that keep only their best answers.
    best: Vec<(Signature, Best)>,
    /// The clauses that could not be read in a file of another system, by the name that each began with.
    unreadable: Vec<(Symbol, Diagnostic)>,
}

impl<'a> Loader<'a> {
    pub fn new(
        terms: &'a mut Terms,
        sources: &'a mut Sources,
        limits: &'a Limits,
        stop: &'a Stop,
        mode: Mode,
    ) -> Loader<'a> {
        let builtins = Builtin::all()
            .map(|builtin| ((terms.symbol(builtin.name), builtin.arity), builtin))
            .collect();
        Loader {
            terms,
            sources,
            limits,
            stop,
            mode,
            program: Program { builtins, ..Program::default() },
            warnings: Vec::new(),
            errors: Vec::new(),
            waiting: Vec::new(),
            has_user_densities: false,
            visited: FxHashSet::default(),
            stand_ins: Vec::new(),
            modules: Vec::new(),
            reading: Reading::default(),
            goals: Vec::new(),
            best: Vec::new(),
            unreadable: Vec::new(),
        }
    }

    /// Takes these texts in the place of the files of their names, which then need not exist.
    pub fn stand_in(&mut self, files: &[(PathBuf, Arc<str>)]) {
        self.stand_ins = files.to_vec();
    }

    fn is_file(&self, path: &Path) -> bool {
        path.is_file() || self.stand_ins.iter().any(|(known, _)| known == path)
    }

    fn take_stand_in(&mut self, path: &Path) -> Option<String> {
        let place = self.stand_ins.iter().position(|(known, _)| known == path)?;
        Some(self.stand_ins.remove(place).1.to_string())
    }

    /// Adds a file, unless it is already part of the program.
    pub fn add_file(&mut self, path: &Path) {
        if let Err(error) = self.consult(path) {
            self.errors.push(error);
        }
    }

    /// Adds a text. Files that it names are looked for in `folder`.
    pub fn add_text(&mut self, name: &str, text: &str, folder: &Path) {
        self.read(name, text, folder, Origin::User);
    }

    fn consult(&mut self, path: &Path) -> Result<(), Diagnostic> {
        if self.visited.insert(path.canonicalize().unwrap_or_else(|_| path.to_owned())) {
            let text = self.take_stand_in(path).map_or_else(|| input::read_text(path), Ok)?;
            self.add_text(&path.to_string_lossy(), &text, path.parent().unwrap_or(Path::new("")));
        }
        Ok(())
    }

    fn read(&mut self, name: &str, text: &str, folder: &Path, origin: Origin) {
        let file = self.sources.add(name, text);
        let outer = std::mem::take(&mut self.reading);
        // Our own texts are written with the standard operators.
        let operators =
            name.starts_with("<library").then(|| std::mem::take(&mut self.terms.operators));
        let dialect = if name.ends_with(".psm") { Some(Dialect::Prism) } else { outer.dialect };
        if let Some(dialect) = dialect.filter(|_| operators.is_none()) {
            self.enter_dialect(file, dialect);
        }
        self.read_clauses(Reader::new(file, text, self.limits), folder, origin);
        self.errors.extend(self.unclosed_condition());
        self.reading = outer;
        if let Some(operators) = operators {
            self.terms.operators = operators;
        }
    }

    fn read_clauses(&mut self, mut reader: Reader<'_>, folder: &Path, origin: Origin) {
        while self.may_go_on() {
            reader.skips_whole_clauses = self.is_skipping() || self.may_be_driver();
            let accepted = match reader.next_clause(self.terms) {
                None => break,
                Some(Ok(clause)) => self.accept(clause, folder, origin),
                Some(Err(_)) if self.is_skipping() => Ok(()),
                Some(Err(error)) => {
                    self.set_aside(reader.first_name.filter(|_| self.may_be_driver()), error)
                }
            };
            self.errors.extend(accepted.err());
        }
    }

    fn may_go_on(&mut self) -> bool {
        if self.program.clauses.len() % 4096 == 4095 && self.errors.is_empty() && self.stop.is_due()
        {
            self.errors
                .push(Diagnostic::error("the time ran out while the program was being read"));
            return false;
        }
        self.errors.len() < MOST_ERRORS && (self.errors.is_empty() || !self.stop.is_due())
    }

    fn accept(&mut self, clause: Clause, folder: &Path, origin: Origin) -> Result<(), Diagnostic> {
        if let Some((":-" | "?-", [_])) = self.terms.shape(clause.term) {
            let goals = clause.located().argument(self.terms, 0);
            return match self.conditional(goals)? || self.is_skipping() {
                true => Ok(()),
                false => self.directive(goals, &clause.variables, folder),
            };
        }
        if self.is_skipping() {
            return Ok(());
        }
        let clause = self.translate(clause)?;
        let located = clause.located();
        let (head, body) = split_clause(self.terms, located);
        if self.is_idle_evidence(head) {
            return Ok(());
        }
        let head = Head::read(self.terms, &self.program, head)?;
        let is_question = matches!(head, Head::Question(_));
        let author = if is_question { Origin::Question } else { origin };
        let id = self.record(located, &clause.variables, author);
        // A density may be lowered to a call of the library, which is read last.
        let is_fact = body.is_none() && !is_question && !matches!(head, Head::Density { .. });
        if is_fact && origin == Origin::User {
            return self.lowering(id).clause(&head, None);
        }
        head.declare(self.terms, &mut self.program, origin)?;
        self.has_user_densities |= head.has_user_density(self.terms);
        let driver = match head {
            Head::Plain(name) | Head::Distributional { name, .. } if self.may_be_driver() => {
                self.terms.callable(name.term).map(|(name, _)| name)
            }
            _ => None,
        };
        self.waiting.push((id, clause, driver));
        Ok(())
    }

    /// The ordinary clause that a grammar rule stands for, or a clause that only another system writes.
    fn translate(&mut self, clause: Clause) -> Result<Clause, Diagnostic> {
        if let Some(("-->", &[head, body])) = self.terms.shape(clause.term) {
            let mut grammar = Grammar {
                terms: self.terms,
                variables: clause.variables.len(),
                span: clause.located().span,
            };
            return Ok(clause.rewritten(grammar.rule(head, body)?, grammar.variables));
        }
        let (head, body) = split_clause(self.terms, clause.located());
        let head = match self.reading.dialect {
            Some(Dialect::Cplint) if self.reading.is_in_model => {
                rewrite_decision(self.terms, head.term)
                    .or_else(|| share_blanks(self.terms, head, clause.term))
            }
            Some(Dialect::DtProbLog) => rewrite_decision(self.terms, head.term),
            Some(Dialect::Prism) => self.declare_switch(head, &clause.variables)?,
            _ => None,
        };
        let Some(head) = head else { return Ok(clause) };
        Ok(clause
            .rewritten(body.map_or(head, |body| self.terms.structure(":-", &[head, body.term])), 0))
    }

    fn record(&mut self, clause: Located<'_>, variables: &[Symbol], origin: Origin) -> ClauseId {
        let (Located { term, span, .. }, variables) = (clause, variables.into());
        self.program.clauses.push(SourceClause { term, span, variables, origin });
        ClauseId::new(self.program.clauses.len() - 1)
    }

    /// Adds a fact that a directive stands for.
    fn add_fact(&mut self, fact: Term, span: Span, variables: &[Symbol]) -> Result<(), Diagnostic> {
        let located = Located::computed(fact, span);
        let head = Head::read(self.terms, &self.program, located)?;
        let id = self.record(located, variables, Origin::User);
        self.lowering(id).clause(&head, None)
    }

    fn warn(&mut self, span: Span, message: impl Into<String>, hint: impl Into<String>) {
        self.warnings.push(Diagnostic::warning(message).at(span).hint(hint));
    }

    fn lowering(&mut self, clause: ClauseId) -> Lowering<'_> {
        Lowering::new(self.terms, &mut self.program, &mut self.warnings, self.mode, clause)
    }
}
