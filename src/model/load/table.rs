//! The `csv` directive: a fact for each row of a table.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::Loader;
use crate::diagnostic::{Diagnostic, Span};
use crate::input::{self, CellType, CellValue, ColumnRoles, CsvOptions, Missing, Table, TableCell};
use crate::model::{Namespace, Signature};
use crate::syntax::{Located, brief};
use crate::term::{Number, Row, Symbol, Term, View};

/// The rows that share their keys, as one annotated disjunction.
struct ExclusiveRows {
    heads: Vec<Term>,
    first: Span,
}

impl Loader<'_> {
    pub(super) fn table(
        &mut self,
        directive: Located<'_>,
        folder: &Path,
    ) -> Result<(), Diagnostic> {
        let (span, parts) = (directive.span, Row::from_slice(self.terms.arguments(directive.term)));
        let View::Atom(name) = self.terms.view(parts[1]) else {
            let found = brief(self.terms, parts[1]);
            let error = Diagnostic::error(format!("expected a predicate's name, found {found}"));
            return Err(error.at(span).hint("write it as in `:- csv('roads.csv', road).`"));
        };
        let options = self.table_options(parts.get(2).copied().unwrap_or(Term::NIL), span)?;
        let path = self.path(parts[0], span, folder)?;
        let read = || input::read_table(&path, options.sheet.as_deref()).map_err(|e| e.at(span));
        let text = self.take_stand_in(&path).map_or_else(read, Ok)?;
        let file = self.sources.add(path.to_string_lossy(), text.as_str());
        let mut selection = ColumnRoles::default();
        let table = Table::read(file, &text, options.for_table(), |table| {
            selection = options.select(table)?;
            Ok(selection.readings(table))
        })?;
        self.warnings.extend_from_slice(table.warnings());
        if options.may_lack_header() {
            self.warnings.extend(table.doubt_header());
        }
        if let Some(column) = selection.probability.filter(|_| input::is_workbook(&path)) {
            check_percentages(&table, column)?;
        }
        for (column, kind) in &mut selection.arguments {
            if *kind == CellType::Any {
                *kind = self.type_of_whole_floats(&table, *column);
            }
        }
        self.add_rows(name, &table, &options, &selection)
    }

    fn table_options(&self, list: Term, span: Span) -> Result<CsvOptions, Diagnostic> {
        let mut options = CsvOptions::new(span);
        let unknown = |term| {
            Diagnostic::error(format!("unknown options {}", brief(self.terms, term)))
                .at(span)
                .hint(format!("the options are a list of {}", CsvOptions::FORMS))
                .hint("quote a column's name if it starts with a capital")
        };
        for option in self.terms.items(list).ok_or_else(|| unknown(list))? {
            options.set(self.terms, option).ok_or_else(|| unknown(option))?;
        }
        Ok(options)
    }

    /// pandas writes a column of integers as `2.0` once it has held a gap. Without a gap in sight
    /// they may as well be floats, which no integer matches.
    fn type_of_whole_floats(&mut self, table: &Table, column: usize) -> CellType {
        let is_whole = |cell: &TableCell| {
            matches!(cell.value, CellValue::Number(Number::Float(value)) if value.fract() == 0.0)
                && self.sources.slice(cell.span).trim_end_matches('"').ends_with(".0")
        };
        let mut filled = table.cells_of(column).filter(|cell| cell.value != CellValue::Empty);
        if filled.clone().next().is_none() || !filled.all(is_whole) {
            return CellType::Any;
        }
        if table.cells_of(column).any(|cell| cell.value == CellValue::Empty) {
            return CellType::Integer;
        }
        let warning = table.complain(
            0,
            column,
            "and the rest of its column are floats, which no integer matches",
        );
        self.warnings.push(warning.into_warning().hint(format!(
            "say which they are: `types([{0} = integer])` or `types([{0} = float])`",
            {
                let heading = self.terms.atom(&table.header()[column].name);
                brief(self.terms, heading)
            }
        )));
        CellType::Any
    }

    fn add_rows(
        &mut self,
        name: Symbol,
        table: &Table,
        options: &CsvOptions,
        selection: &ColumnRoles,
    ) -> Result<(), Diagnostic> {
        let arity = selection.arguments.len() + usize::from(options.row_number);
        self.program.define(Signature { namespace: Namespace::User, name, arity });
        let (mut groups, mut places) = (Vec::new(), FxHashMap::<Row, usize>::default());
        for (row, cells) in table.rows().enumerate() {
            let has_gap = || selection.used().any(|column| cells[column].value == CellValue::Empty);
            if options.missing == Missing::Skip && has_gap() {
                continue;
            }
            let mut arguments = Row::new();
            arguments.extend(options.row_number.then(|| self.terms.integer(row as i64 + 1)));
            for &(column, kind) in &selection.arguments {
                arguments.push(self.argument(table, (row, column), kind, options.missing)?);
            }
            let mut fact = self.terms.compound(name, &arguments);
            if let Some(column) = selection.probability {
                let weight = self.terms.float(table.probability(row, column)?);
                fact = self.terms.structure("::", &[weight, fact]);
            }
            let span = Span { end: cells[cells.len() - 1].span.end, ..cells[0].span };
            let Some(keys) = &selection.keys else {
                self.add_fact(fact, span, &[])?;
                continue;
            };
            let key = |&column: &usize| {
                self.argument(table, (row, column), selection.type_of(column), options.missing)
            };
            let place = *places
                .entry(keys.iter().map(key).collect::<Result<_, _>>()?)
                .or_insert(groups.len());
            groups.extend(
                (place == groups.len()).then(|| ExclusiveRows { heads: Vec::new(), first: span }),
            );
            groups[place].heads.push(fact);
        }
        groups.into_iter().try_for_each(|ExclusiveRows { heads, first }| {
            let all = heads
                .into_iter()
                .rev()
                .reduce(|rest, head| self.terms.structure(";", &[head, rest]));
            all.map_or(Ok(()), |disjunction| self.add_fact(disjunction, first, &[]))
        })
    }

    fn argument(
        &mut self,
        table: &Table,
        (row, column): (usize, usize),
        kind: CellType,
        missing: Missing,
    ) -> Result<Term, Diagnostic> {
        let cell = table.cell(row, column);
        let refuse = |cause| Err(table.complain(row, column, cause));
        match (&cell.value, kind) {
            (CellValue::Empty, _) => match missing {
                Missing::Value(value) => Ok(value),
                _ => Err(nothing_in(&table.header()[column].name).at(cell.span)),
            },
            (CellValue::Text(text), CellType::Any | CellType::Atom) => Ok(self.terms.atom(text)),
            (CellValue::Text(text), CellType::String) => Ok(self.terms.text(text)),
            (CellValue::Text(_), _) => refuse("is not a number"),
            (CellValue::Number(number), CellType::Float) => Ok(self.terms.float(number.to_f64())),
            (&CellValue::Number(Number::Float(value)), CellType::Integer) => {
                match value.fract() == 0.0 && value.abs() < i64::MAX as f64 {
                    true => Ok(self.terms.integer(value as i64)),
                    false => refuse("is not an integer"),
                }
            }
            (&CellValue::Number(number), _) => Ok(self.terms.number(number)),
        }
    }
}

fn nothing_in(heading: &str) -> Diagnostic {
    Diagnostic::error(format!("this row has nothing in the column {heading}")).hint(
        "a fact needs every argument: `missing(skip)` leaves such rows out, and \
         `missing(value(unknown))` fills the gaps",
    )
}

/// A workbook keeps 35% as 0.35, which under a heading with `%` would also be 0.35%.
fn check_percentages(table: &Table, column: usize) -> Result<(), Diagnostic> {
    let heading = &table.header()[column];
    let is_large =
        |cell: &TableCell| matches!(cell.value, CellValue::Number(n) if n.to_f64() > 1.0);
    if !heading.name.contains('%') || table.cells_of(column).any(is_large) {
        return Ok(());
    }
    Err(Diagnostic::error(format!(
        "the numbers under `{}` could be fractions or percentages",
        heading.name
    ))
    .at(heading.span)
    .hint("take `%` out of the heading, and format the cells as percentages or as fractions"))
}
