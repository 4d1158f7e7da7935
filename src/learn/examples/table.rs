//! Reads a table as interpretations: one a row, with a column for each atom or variable.

use rustc_hash::FxHashSet;

use super::{Collection, Example, ExampleReader};
use crate::diagnostic::{Diagnostic, FileId, Span};
use crate::engine::Halt;
use crate::input::{CellValue, Column, ColumnReading, Gaps, Table, TableCell, TableOptions};
use crate::model::{Goal, Namespace, Origin, Rule, Signature, SourceClause};
use crate::syntax::{brief, parse_goal};
use crate::term::{Symbol, Term};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Observable {
    Atom(Term),
    Variable(Term),
}

struct ObservedColumn {
    column: usize,
    subject: Observable,
    /// Whether its cells are truth values.
    is_boolean: bool,
}

impl ExampleReader<'_> {
    pub(super) fn table(&mut self, file: FileId, collection: &mut Collection) -> Result<(), Halt> {
        // Where the model has a value `NA`, it is no gap.
        let gaps = if self.terms.mentions("NA") { Gaps::Certain } else { Gaps::Likely };
        let (text, mut named) = (self.sources.text(file), Vec::new());
        let table = Table::read(file, text, TableOptions { header: None, gaps }, |table| {
            named = table.header().iter().map(|column| self.subject(column)).collect();
            let reading = |(column, subject): (&Column, &Result<_, _>)| match subject {
                Ok(_) if !column.names_rows => ColumnReading::Guessed,
                _ => ColumnReading::Unused,
            };
            Ok(table.header().iter().zip(&named).map(reading).collect())
        })?;
        self.warnings.extend_from_slice(table.warnings());
        let columns = self.observed_columns(&table, named)?;
        for (row, cells) in table.rows().enumerate() {
            let mut evidence = Vec::new();
            for &ObservedColumn { column, subject, is_boolean } in &columns {
                let cell = &cells[column];
                if cell.value == CellValue::Empty {
                    continue;
                }
                let term = self.observation(subject, is_boolean, cell).ok_or_else(|| {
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

    /// The columns that are data, given what each heading names. The others must identify the rows.
    fn observed_columns(
        &mut self,
        table: &Table,
        named: Vec<Result<Observable, Diagnostic>>,
    ) -> Result<Vec<ObservedColumn>, Diagnostic> {
        let has_data = named.iter().any(Result::is_ok);
        let mut columns: Vec<ObservedColumn> = Vec::new();
        for ((column, heading), subject) in table.header().iter().enumerate().zip(named) {
            let subject = match subject {
                _ if heading.names_rows && has_data => continue,
                Err(_) if has_data && is_named_as_identifier(table, column) => continue,
                // With a hint at a near name, it is more likely misspelt.
                Err(error)
                    if has_data && error.hints.len() == 1 && tells_rows_apart(table, column) =>
                {
                    let message = format!(
                        "the column `{}` is left out, as it seems to identify the rows",
                        heading.name
                    );
                    let warning = Diagnostic::warning(message).at(heading.span);
                    self.warnings.push(
                        warning
                            .hint("call it `id`, or give it the name of a variable of the model"),
                    );
                    continue;
                }
                subject => subject?,
            };
            if let Some(first) = columns.iter().find(|other| other.subject == subject) {
                let error = Diagnostic::error(format!("two columns observe {}", heading.name));
                return Err(error
                    .at(heading.span)
                    .also(table.header()[first.column].span, "the other one"));
            }
            columns.push(ObservedColumn { column, subject, is_boolean: self.is_boolean(subject) });
        }
        Ok(columns)
    }

    /// Whether it is an atom, or a variable that only `bernoulli` defines.
    fn is_boolean(&self, subject: Observable) -> bool {
        let Observable::Variable(name) = subject else { return true };
        let Some((name, arguments)) = self.terms.callable(name) else { return false };
        let Some(id) = self.program.defined(Namespace::Variable, name, arguments.len()) else {
            return false;
        };
        let may_apply = |rule: &&Rule| {
            rule.head.iter().zip(arguments).all(|(own, given)| own == given || !own.is_ground())
        };
        self.program[id].rules.iter().filter(may_apply).all(|rule| {
            matches!(rule.body.last().map(|last| &last.goal), Some(&Goal::Draw { distribution, .. })
                if matches!(self.terms.shape(distribution), Some(("bernoulli", _))))
        })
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

    fn observation(
        &mut self,
        subject: Observable,
        is_boolean: bool,
        cell: &TableCell,
    ) -> Option<Term> {
        let value = match &cell.value {
            value if is_boolean => truth(value)?,
            &CellValue::Number(number) => self.terms.number(number),
            CellValue::Text(text) => self.terms.atom(text),
            CellValue::Empty => return None,
        };
        let statement = match subject {
            Observable::Atom(atom) => [atom, value],
            Observable::Variable(name) => {
                [self.terms.compound(Symbol::OUTCOME, &[name, value]), Term::TRUE]
            }
        };
        Some(self.terms.structure("evidence", &statement))
    }
}

fn truth(value: &CellValue) -> Option<Term> {
    match value {
        CellValue::Number(number) => match number.to_f64() {
            1.0 => Some(Term::TRUE),
            0.0 => Some(Term::FALSE),
            _ => None,
        },
        CellValue::Text(text) => match text.trim().to_lowercase().as_str() {
            "true" | "yes" | "t" | "y" => Some(Term::TRUE),
            "false" | "no" | "f" | "n" => Some(Term::FALSE),
            _ => None,
        },
        CellValue::Empty => None,
    }
}

/// `id`, `patient_id` or `PatientID`, or what pandas and R call an index that they read back in.
fn is_named_as_identifier(table: &Table, column: usize) -> bool {
    let name = &table.header()[column].name;
    let lowered = name.to_lowercase();
    let last_word = lowered.rsplit([' ', '_', '.', '-']).next().unwrap_or("");
    let counts_up = || {
        (1u32..).zip(table.cells_of(column)).all(|(n, cell)| cell.text() == Some(&n.to_string()))
    };
    ["id", "index", "row"].contains(&last_word)
        || name.ends_with("ID")
        || name.ends_with("Id")
        || name.starts_with("Unnamed: ")
        || (name == "X" || name == "...1") && counts_up()
}

/// Whether each row has a name or a whole number of its own. Two rows would often do so by chance.
fn tells_rows_apart(table: &Table, column: usize) -> bool {
    let mut seen = FxHashSet::default();
    let is_fraction =
        |text: &str| text.contains(['.', ',']) && text.replace(',', ".").parse::<f64>().is_ok();
    let is_new =
        |cell| TableCell::text(cell).is_some_and(|text| !is_fraction(text) && seen.insert(text));
    table.rows().len() > 2 && table.cells_of(column).all(is_new)
}
