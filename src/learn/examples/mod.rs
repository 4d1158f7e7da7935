//! Reads examples: blocks of evidence, goals with target probabilities, or the rows of a table.

mod table;

use rustc_hash::FxHashMap;

use crate::diagnostic::{Diagnostic, FileId, Sources, Span};
use crate::engine::Halt;
use crate::limits::{Limits, Stop};
use crate::model::{Origin, Program, SourceClause};
use crate::syntax::{Clause, Entry, Reader, brief};
use crate::term::{Term, Terms};

#[derive(Clone, Copy, Debug)]
pub enum ExampleFile {
    /// Clauses, between lines of dashes.
    Clauses(FileId),
    /// A column for each atom or variable.
    Table(FileId),
}

/// One interpretation, or one goal with its target.
#[derive(Clone, Debug)]
pub struct Example {
    pub span: Span,
    /// The clauses that hold for it alone.
    pub clauses: Vec<SourceClause>,
    pub evidence: Vec<SourceClause>,
    /// The probability that its evidence should have, when learning from entailment.
    pub target: Option<f64>,
    /// How often it is given.
    pub count: usize,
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

/// An example's clauses, its evidence in a fixed order, and the bits of its target.
type Identity = (Vec<Term>, Vec<Term>, Option<u64>);

/// Examples in the order of their first occurrence, with equal ones merged.
#[derive(Default)]
struct Collection {
    examples: Vec<Example>,
    places: FxHashMap<Identity, usize>,
}

impl Collection {
    fn add(&mut self, example: Example) {
        let clauses = example.clauses.iter().map(|clause| clause.term).collect();
        let mut evidence: Vec<Term> = example.evidence.iter().map(|clause| clause.term).collect();
        evidence.sort_unstable();
        let key = (clauses, evidence, example.target.map(f64::to_bits));
        match *self.places.entry(key).or_insert(self.examples.len()) {
            known if known < self.examples.len() => self.examples[known].count += 1,
            _ => self.examples.push(example),
        }
    }
}

/// The clauses between two lines of dashes.
#[derive(Default)]
struct Block {
    start: Option<Span>,
    clauses: Vec<SourceClause>,
    evidence: Vec<SourceClause>,
    goals: Vec<(SourceClause, f64)>,
}

impl Block {
    fn finish(self, collection: &mut Collection) {
        let Block { start: Some(span), clauses, evidence, goals } = self else { return };
        for (goal, target) in &goals {
            let (clauses, evidence) = (clauses.clone(), vec![goal.clone()]);
            let (span, target) = (goal.span, Some(*target));
            collection.add(Example { span, clauses, evidence, target, count: 1 });
        }
        if goals.is_empty() || !evidence.is_empty() {
            collection.add(Example { span, clauses, evidence, target: None, count: 1 });
        }
    }
}

impl ExampleReader<'_> {
    /// The distinct examples of some files, each of which holds at least one.
    pub fn read(&mut self, files: &[ExampleFile]) -> Result<Vec<Example>, Halt> {
        let mut collection = Collection::default();
        let total = |all: &Collection| all.examples.iter().map(|one| one.count).sum::<usize>();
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
        Ok(collection.examples)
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
            Some(("example", &[goal, target])) if head == clause.term => {
                let target = self.target(target, clause.located().argument(self.terms, 1).span)?;
                // Within a conjunction an open goal means "for some values", as in a query.
                let goal = self.terms.structure(",", &[goal, Term::TRUE]);
                let statement = self.terms.structure("evidence", &[goal]);
                block.goals.push((source(statement, Origin::Question), target));
            }
            Some(("example" | "evidence" | "query" | ":-" | "?-", _)) => {
                let message = format!("{} is no example", brief(self.terms, clause.term));
                return Err(Diagnostic::error(message).at(span).hint(FORMS));
            }
            _ => block.clauses.push(source(clause.term, Origin::User)),
        }
        Ok(())
    }

    fn target(&self, written: Term, span: Span) -> Result<f64, Diagnostic> {
        self.terms.as_float(written).filter(|value| (0.0..=1.0).contains(value)).ok_or_else(|| {
            let message = format!("the target {} is no probability", brief(self.terms, written));
            Diagnostic::error(message).at(span).hint("write a number from 0 to 1")
        })
    }
}

const FORMS: &str = "write blocks of `evidence(Atom, true).` between lines of dashes, or clauses \
    `example(Goal, Probability).`; a table needs a name that ends in .csv or .tsv";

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
