//! The options of the `csv` directive, and the columns that they select from a table.

use super::table::{ColumnReading, Gaps, Table, TableOptions};
use crate::diagnostic::{Diagnostic, Span};
use crate::term::{Term, Terms, View};

/// What the cells of a column become.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellType {
    /// A number or an atom, by its look.
    Any,
    Atom,
    String,
    Number,
    Integer,
    Float,
}

/// What becomes of a row with a gap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Missing {
    Refuse,
    Skip,
    /// The gap gets this value.
    Value(Term),
}

#[derive(Clone, Debug)]
enum ColumnKey {
    Heading(String),
    /// From 1.
    Position(usize),
}

#[derive(Clone, Debug)]
pub struct CsvOptions {
    pub sheet: Option<String>,
    pub missing: Missing,
    pub row_number: bool,
    header: Option<bool>,
    columns: Option<Vec<ColumnKey>>,
    /// Each for a column that it names, or else for the argument in its place.
    types: Vec<(Option<ColumnKey>, CellType)>,
    probability: Option<ColumnKey>,
    exclusive: Option<Vec<ColumnKey>>,
    directive: Span,
}

/// The part that each column plays in the facts.
#[derive(Clone, Debug, Default)]
pub struct ColumnRoles {
    pub arguments: Vec<(usize, CellType)>,
    pub probability: Option<usize>,
    /// If rows exclude each other: the columns in which those rows agree.
    pub keys: Option<Vec<usize>>,
}

impl CsvOptions {
    pub const FORMS: &str = "probability(Column), columns([...]), types([...]), header(false), \
        missing(skip), missing(value(V)), row_number, exclusive([...]) and sheet(Name)";

    pub fn new(directive: Span) -> CsvOptions {
        let (sheet, header, columns, types, probability, exclusive) = Default::default();
        let (missing, row_number) = (Missing::Refuse, false);
        CsvOptions {
            sheet,
            missing,
            row_number,
            header,
            columns,
            types,
            probability,
            exclusive,
            directive,
        }
    }

    /// None if the term is no option.
    pub fn set(&mut self, terms: &Terms, option: Term) -> Option<()> {
        let items = |list: Term| terms.items(list).unwrap_or_else(|| vec![list]).into_iter();
        let keys = |list| items(list).map(|item| column_key(terms, item)).collect::<Option<_>>();
        match terms.shape(option)? {
            ("probability", &[column]) => self.probability = Some(column_key(terms, column)?),
            ("columns", &[list]) => self.columns = Some(keys(list)?),
            ("exclusive", &[list]) => self.exclusive = Some(keys(list)?),
            ("types", &[list]) => {
                self.types =
                    items(list).map(|item| column_type(terms, item)).collect::<Option<_>>()?;
            }
            ("header", &[truth @ (Term::TRUE | Term::FALSE)]) => {
                self.header = Some(truth == Term::TRUE)
            }
            ("row_number", [] | [Term::TRUE]) => self.row_number = true,
            ("row_number", [Term::FALSE]) => self.row_number = false,
            ("sheet", &[name]) => self.sheet = Some(name_in(terms, name)?),
            ("missing", &[policy]) => {
                self.missing = match terms.shape(policy)? {
                    ("skip", []) => Missing::Skip,
                    ("value", &[value]) if value.is_ground() => Missing::Value(value),
                    _ => return None,
                }
            }
            _ => return None,
        }
        Some(())
    }

    pub fn for_table(&self) -> TableOptions {
        let gaps = if self.missing == Missing::Refuse { Gaps::None } else { Gaps::Likely };
        TableOptions { header: self.header, gaps }
    }

    /// Whether nothing here shows that the table has a header.
    pub fn may_lack_header(&self) -> bool {
        let lists = self.columns.iter().chain(&self.exclusive).flatten();
        let mut keys = lists.chain(&self.probability).chain(self.types.iter().flat_map(|t| &t.0));
        self.header.is_none() && !keys.any(|key| key.heading().is_some())
    }

    /// Finds the columns. In a table without a header, the names in `columns` become the headings.
    pub fn select(&self, table: &mut Table) -> Result<ColumnRoles, Diagnostic> {
        if self.header == Some(false)
            && let Some(keys) =
                self.columns.as_ref().filter(|keys| keys.len() == table.header().len())
            && let Some(names) = keys.iter().map(ColumnKey::heading).collect::<Option<Vec<_>>>()
        {
            table.rename(names.into_iter().map(str::to_owned));
        }
        let find_all = |keys: &Vec<ColumnKey>| -> Result<Vec<usize>, Diagnostic> {
            keys.iter().map(|key| self.find(table, key)).collect()
        };
        let probability = self.probability.as_ref().map(|key| self.find(table, key)).transpose()?;
        let keys = self.exclusive.as_ref().map(find_all).transpose()?;
        if keys.is_some() && probability.is_none() {
            return Err(self
                .refuse("rows that exclude each other need probabilities".to_owned())
                .hint("add the option `probability(Column)`"));
        }
        let all = || Ok((0..table.header().len()).collect());
        let listed = self.columns.as_ref().map_or_else(all, find_all)?;
        let arguments = self.typed(table, listed, probability)?;
        Ok(ColumnRoles { arguments, probability, keys })
    }

    /// The columns that are arguments, with their types.
    fn typed(
        &self,
        table: &Table,
        mut columns: Vec<usize>,
        probability: Option<usize>,
    ) -> Result<Vec<(usize, CellType)>, Diagnostic> {
        let by_place = self.types.iter().filter(|(key, _)| key.is_none()).count();
        // The list may also have an entry for the column of probabilities.
        if by_place != columns.len() {
            columns.retain(|&column| Some(column) != probability);
        }
        if by_place > 0 && by_place != columns.len() {
            let count = columns.len();
            return Err(self
                .refuse(format!("`types` lists {by_place} types for {count} columns"))
                .hint("give one for each column, or name the column, as in `types([id = atom])`"));
        }
        let mut places = self.types.iter().filter(|(key, _)| key.is_none()).map(|&(_, kind)| kind);
        let mut typed: Vec<_> =
            columns.into_iter().map(|at| (at, places.next().unwrap_or(CellType::Any))).collect();
        for (key, kind) in self.types.iter().filter_map(|(key, kind)| Some((key.as_ref()?, *kind)))
        {
            let column = self.find(table, key)?;
            typed.iter_mut().filter(|(at, _)| *at == column).for_each(|entry| entry.1 = kind);
        }
        typed.retain(|&(column, _)| Some(column) != probability);
        Ok(typed)
    }

    fn find(&self, table: &Table, key: &ColumnKey) -> Result<usize, Diagnostic> {
        let count = table.header().len();
        match *key {
            ColumnKey::Heading(ref name) => table.column(name),
            ColumnKey::Position(position) if (1..=count).contains(&position) => Ok(position - 1),
            ColumnKey::Position(position) => {
                Err(self.refuse(format!("the table has no column {position}")).hint(format!(
                    "its columns count from 1 to {count}; quote a heading that is a number"
                )))
            }
        }
    }

    fn refuse(&self, message: String) -> Diagnostic {
        Diagnostic::error(message).at(self.directive)
    }
}

impl ColumnRoles {
    /// The columns that the facts are made from.
    pub fn used(&self) -> impl Iterator<Item = usize> {
        let arguments = self.arguments.iter().map(|&(column, _)| column);
        arguments.chain(self.probability).chain(self.keys.iter().flatten().copied())
    }

    pub fn type_of(&self, column: usize) -> CellType {
        self.arguments
            .iter()
            .find(|&&(at, _)| at == column)
            .map_or(CellType::Any, |&(_, kind)| kind)
    }

    pub fn readings(&self, table: &Table) -> Vec<ColumnReading> {
        let mut readings = vec![ColumnReading::Unused; table.header().len()];
        for column in self.used() {
            readings[column] = match self.type_of(column) {
                CellType::Any => ColumnReading::Guessed,
                CellType::Atom | CellType::String => ColumnReading::Verbatim,
                CellType::Number | CellType::Integer | CellType::Float => ColumnReading::Numeric,
            };
        }
        readings
    }
}

impl ColumnKey {
    fn heading(&self) -> Option<&str> {
        if let ColumnKey::Heading(name) = self { Some(name) } else { None }
    }
}

fn name_in(terms: &Terms, term: Term) -> Option<String> {
    match terms.view(term) {
        View::Atom(name) | View::Text(name) => Some(terms.name(name).to_owned()),
        _ => None,
    }
}

fn column_key(terms: &Terms, term: Term) -> Option<ColumnKey> {
    match terms.as_integer(term) {
        Some(position) => position.try_into().ok().map(ColumnKey::Position),
        None => name_in(terms, term).map(ColumnKey::Heading),
    }
}

/// `Type`, or `Column = Type`.
fn column_type(terms: &Terms, term: Term) -> Option<(Option<ColumnKey>, CellType)> {
    let (key, kind) = match terms.shape(term) {
        Some(("=" | ":" | "-", &[column, kind])) => (Some(column_key(terms, column)?), kind),
        _ => (None, term),
    };
    let kind = match name_in(terms, kind).as_deref() {
        None if kind.is_variable() => CellType::Any,
        Some("any") => CellType::Any,
        Some("atom" | "text") => CellType::Atom,
        Some("string") => CellType::String,
        Some("number") => CellType::Number,
        Some("integer" | "int") => CellType::Integer,
        Some("float") => CellType::Float,
        _ => return None,
    };
    Some((key, kind))
}
