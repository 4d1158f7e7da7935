//! Reads examples: blocks of evidence, goals with target probabilities, or the rows of a table.

mod complete;
mod example;
mod scope;
mod table;

pub use complete::Completion;
pub use example::{Example, merged};
pub use scope::{ExampleScope, by_clauses, literal, restated};

use complete::{FORMS, Written, goal_example};

use crate::diagnostic::{Diagnostic, FileId, Sources, Span};
use crate::engine::Halt;
use crate::limits::{Limits, Stop};
use crate::model::{Origin, Program, SourceClause};
use crate::syntax::{Clause, Entry, Reader, brief};
use crate::term::Terms;

#[derive(Clone, Copy, Debug)]
pub enum ExampleFile {
    /// Clauses, between lines of dashes.
    Clauses(FileId),
    /// A column for each atom or variable.
    Table(FileId),
}

pub struct ExampleReader<'a> {
    /// The model that they are about.
    pub program: &'a Program,
    pub terms: &'a mut Terms,
    pub sources: &'a Sources,
    pub warnings: &'a mut Vec<Diagnostic>,
    pub limits: &'a Limits,
    pub stop: &'a Stop,
}

/// The examples as they are read.
type Collection = Written;

/// The clauses between two lines of dashes.
#[derive(Default)]
struct Block {
    start: Option<Span>,
    clauses: Vec<SourceClause>,
    evidence: Vec<SourceClause>,
    goals: Vec<Example>,
    /// Those of the form `example(Goal, Probability) :- Body`.
    rules: Vec<SourceClause>,
}

impl Block {
    fn finish(self, collection: &mut Collection) {
        let Block { start: Some(span), clauses, evidence, goals, rules } = self else { return };
        let is_interpretation = (goals.is_empty() && rules.is_empty()) || !evidence.is_empty();
        goals
            .into_iter()
            .for_each(|goal| collection.add(Example { clauses: clauses.clone(), ..goal }));
        collection.rules.extend(rules.into_iter().map(|rule| (clauses.clone(), rule)));
        if is_interpretation {
            collection.add(Example { span, clauses, evidence, target: None, count: 1 });
        }
    }
}

impl ExampleReader<'_> {
    /// The examples of some files, each of which holds at least one.
    pub fn read(&mut self, files: &[ExampleFile]) -> Result<Written, Halt> {
        let mut collection = Collection::default();
        let total = |all: &Collection| all.examples.len() + all.rules.len();
        for &file in files {
            let before = total(&collection);
            let (ExampleFile::Clauses(id) | ExampleFile::Table(id)) = file;
            match file {
                ExampleFile::Clauses(_) => self.blocks(id, &mut collection)?,
                ExampleFile::Table(_) => self.table(id, &mut collection)?,
            }
            if total(&collection) == before {
                let error =
                    Diagnostic::error(format!("{} holds no example", self.sources.name(id)));
                return Err(error.hint(FORMS).into());
            }
        }
        Ok(collection)
    }

    fn blocks(&mut self, file: FileId, collection: &mut Collection) -> Result<(), Halt> {
        let mut reader = Reader::new(file, self.sources.text(file), self.limits);
        let mut block = Block::default();
        while let Some(entry) = reader.next_entry(self.terms) {
            match entry? {
                Entry::Separator => std::mem::take(&mut block).finish(collection),
                Entry::Clause(clause) => self.accept(clause, &mut block)?,
            }
            if self.stop.is_due() {
                return Err(Halt::Stopped);
            }
        }
        block.finish(collection);
        Ok(())
    }

    fn accept(&mut self, clause: Clause, block: &mut Block) -> Result<(), Diagnostic> {
        let span = clause.located().span;
        let source = |term, origin| {
            let variables = clause.variables[..].into();
            SourceClause { term, span, variables, origin }
        };
        block.start.get_or_insert(span);
        let head = match self.terms.shape(clause.term) {
            Some((":-" | "<-", &[head, _])) => head,
            _ => clause.term,
        };
        match self.terms.shape(head) {
            Some(("evidence", [_] | [_, _])) => {
                block.evidence.push(source(clause.term, Origin::Question));
            }
            Some(("observe", &[goal])) if head == clause.term => {
                let statement = self.terms.structure("evidence", &[goal]);
                block.evidence.push(source(statement, Origin::Question));
            }
            Some(("example", [_, _])) if head == clause.term => {
                let place = clause.located().argument(self.terms, 1).span;
                let statement = source(clause.term, Origin::Question);
                block.goals.push(goal_example(self.terms, &statement, place)?);
            }
            Some(("example", [_, _])) => block.rules.push(source(clause.term, Origin::Question)),
            Some(("example" | "evidence" | "query" | ":-" | "?-", _)) => {
                let message = format!("{} is no example", brief(self.terms, clause.term));
                return Err(Diagnostic::error(message).at(span).hint(FORMS));
            }
            _ => block.clauses.push(source(clause.term, Origin::User)),
        }
        Ok(())
    }
}

/// Whether the examples have targets, on which all must agree.
pub fn have_targets<'a>(
    mut examples: impl Iterator<Item = &'a Example>,
) -> Result<bool, Diagnostic> {
    let Some(first) = examples.next() else {
        return Err(Diagnostic::error("there are no examples to learn from").hint(FORMS));
    };
    match examples.find(|other| other.target.is_some() != first.target.is_some()) {
        None => Ok(first.target.is_some()),
        Some(other) => Err(Diagnostic::error("interpretations and `example/2` cannot be mixed")
            .at(other.span)
            .also(first.span, "this one is of the other kind")
            .hint("learn from one kind at a time")),
    }
}
