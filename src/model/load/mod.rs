//! Reads texts and files into one program.
//!
//! Facts are lowered as they are read, so that a million of them never wait in memory. Rules wait
//! until the end, when it is known which library predicates the program defines for itself.

mod directive;
mod extend;
mod finish;
mod module;
mod table;
mod width;

pub use extend::extend;

use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::lower::{Head, Lowering, split_clause};
use super::{ClauseId, Mode, Origin, Program, Signature, SourceClause};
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

pub struct Loader<'a> {
    terms: &'a mut Terms,
    sources: &'a mut Sources,
    limits: &'a Limits,
    stop: &'a Stop,
    mode: Mode,
    program: Program,
    warnings: Vec<Diagnostic>,
    errors: Vec<Diagnostic>,
    waiting: Vec<(ClauseId, Clause)>,
    visited: FxHashSet<PathBuf>,
    modules: Vec<Module>,
    /// Where the program asks for a system whose `gaussian` takes a variance.
    variance_dialect: Option<Span>,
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
            visited: FxHashSet::default(),
            modules: Vec::new(),
            variance_dialect: None,
        }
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
            let text = input::read_text(path)?;
            self.add_text(&path.to_string_lossy(), &text, path.parent().unwrap_or(Path::new("")));
        }
        Ok(())
    }

    fn read(&mut self, name: &str, text: &str, folder: &Path, origin: Origin) {
        let mut reader = Reader::new(self.sources.add(name, text), text, self.limits);
        while self.may_go_on()
            && let Some(clause) = reader.next_clause(self.terms)
        {
            if let Err(error) = clause.and_then(|clause| self.accept(clause, folder, origin)) {
                self.errors.push(error);
            }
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
        let located = clause.located();
        if let Some((":-" | "?-", [_])) = self.terms.shape(clause.term) {
            return self.directive(located.argument(self.terms, 0), &clause.variables, folder);
        }
        let (head, body) = split_clause(self.terms, located);
        let head = Head::read(self.terms, &self.program, head)?;
        let is_question = matches!(head, Head::Question(_));
        let author = if is_question { Origin::Question } else { origin };
        let id = self.record(located, &clause.variables, author);
        if body.is_none() && !is_question && origin == Origin::User {
            return self.lowering(id).clause(&head, None);
        }
        head.declare(self.terms, &mut self.program, origin)?;
        self.waiting.push((id, clause));
        Ok(())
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
