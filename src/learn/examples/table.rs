//! Reads a table as interpretations: one a row, with a column for each atom or variable.

use super::{Collection, Example, ExampleReader};
use crate::diagnostic::{Diagnostic, FileId, Span};
use crate::engine::Halt;
use crate::input::{CellValue, Column, Table, TableCell};
use crate::model::{Namespace, Origin, Signature, SourceClause};
use crate::syntax::{brief, parse_goal};
use crate::term::{Symbol, Term};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Observable {
    Atom(Term),
    Variable(Term),
}

impl ExampleReader<'_> {
    pub(super) fn table(&mut self, file: FileId, collection: &mut Collection) -> Result<(), Halt> {
        let table = Table::read(file, self.sources.text(file))?;
        self.warnings.extend_from_slice(table.warnings());
        let mut subjects = Vec::new();
        for column in table.header() {
            let subject = self.subject(column)?;
            if let Some(first) = subjects.iter().position(|&other| other == subject) {
                let error = Diagnostic::error(format!("two columns observe {}", column.name));
                let error = error.at(column.span).also(table.header()[first].span, "the other one");
                return Err(error.into());
            }
            subjects.push(subject);
        }
        for (row, cells) in table.rows().enumerate() {
            let mut evidence = Vec::new();
            for (column, (&subject, cell)) in subjects.iter().zip(cells).enumerate() {
                if cell.value == CellValue::Empty {
                    continue;
                }
                let term = self.observation(subject, cell).ok_or_else(|| {
                    table.complain(row, column, "is neither true nor false").hint(
                        "write true, false, yes, no, 1 or 0, and leave the cell empty if it was not observed",
                    )
                })?;
                let (span, variables) = (cell.span, Box::default());
                evidence.push(SourceClause { term, span, variables, origin: Origin::Question });
            }
            let span = Span { end: cells[cells.len() - 1].span.end, ..cells[0].span };
            collection.add(Example { span, clauses: Vec::new(), evidence, target: None, count: 1 });
        }
        Ok(())
    }

    /// What a heading names. If nothing has exactly that name, letter case and spaces are ignored.
    pub(super) fn subject(&mut self, column: &Column) -> Result<Observable, Diagnostic> {
        let (name, arguments) =
            column.name.split_at(column.name.find('(').unwrap_or(column.name.len()));
        let lowered = name.trim().to_lowercase().replace([' ', '-'], "_");
        let spellings = [
            column.name.clone(),
            format!("{lowered}{arguments}"),
            format!("{lowered}{}", arguments.to_lowercase()),
        ];
        let mut candidates = Vec::new();
        for text in spellings {
            let parsed = parse_goal(column.span.file, &text, self.limits, self.terms);
            candidates.extend(parsed.map(|goal| goal.term).ok().filter(|term| term.is_ground()));
        }
        candidates.push(self.terms.atom(&column.name));
        let respelt: Vec<Term> = candidates.iter().filter_map(|&term| self.respelt(term)).collect();
        let found = candidates.iter().chain(&respelt).find_map(|&term| self.defined(term));
        found.ok_or_else(|| {
            let (name, arguments) =
                self.terms.callable(candidates[0]).unwrap_or((Symbol::NIL, &[]));
            let wanted = Signature { namespace: Namespace::User, name, arity: arguments.len() };
            let advice = self.program.unknown(self.terms, wanted).hints;
            let heading = brief(self.terms, candidates[candidates.len() - 1]);
            let error = Diagnostic::error(format!(
                "the column {heading} names no ground atom or random variable of the model"
            ));
            let near = advice.into_iter().filter(|hint| hint.starts_with("did you mean"));
            near.fold(error.at(column.span), Diagnostic::hint).hint("rename or remove the column")
        })
    }

    /// The term with its name spelt as in the model, if the two differ only in letter case.
    fn respelt(&mut self, term: Term) -> Option<Term> {
        let (name, arguments) = self.terms.callable(term)?;
        let (wanted, arguments) = (self.terms.name(name).to_lowercase(), arguments.to_vec());
        let defined = self.program.predicates.iter().filter(|predicate| predicate.is_defined);
        let mut names = defined.map(|predicate| predicate.signature.name);
        let name = names.find(|&name| self.terms.name(name).to_lowercase() == wanted)?;
        Some(self.terms.compound(name, &arguments))
    }

    fn defined(&self, term: Term) -> Option<Observable> {
        let (name, arguments) = self.terms.callable(term)?;
        let exists = |namespace| self.program.defined(namespace, name, arguments.len());
        let variable = exists(Namespace::Variable).map(|_| Observable::Variable(term));
        variable.or(exists(Namespace::User).map(|_| Observable::Atom(term)))
    }

    fn observation(&mut self, subject: Observable, cell: &TableCell) -> Option<Term> {
        let (goal, holds) = match (subject, &cell.value) {
            (_, CellValue::Empty) => return None,
            (Observable::Atom(atom), CellValue::Number(number)) => {
                (atom, [0.0, 1.0].iter().position(|&truth| truth == number.to_f64())? == 1)
            }
            (Observable::Atom(atom), CellValue::Text(text)) => match text.to_lowercase().as_str() {
                "true" | "yes" | "t" | "y" => (atom, true),
                "false" | "no" | "f" | "n" => (atom, false),
                _ => return None,
            },
            (Observable::Variable(name), &CellValue::Number(number)) => {
                let value = self.terms.number(number);
                (self.terms.compound(Symbol::OUTCOME, &[name, value]), true)
            }
            (Observable::Variable(name), CellValue::Text(text)) => {
                let value = self.terms.atom(text);
                (self.terms.compound(Symbol::OUTCOME, &[name, value]), true)
            }
        };
        let truth = if holds { Term::TRUE } else { Term::FALSE };
        Some(self.terms.structure("evidence", &[goal, truth]))
    }
}
