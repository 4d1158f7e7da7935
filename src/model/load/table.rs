//! The `csv` directive: a fact for each row of a table.

use std::path::Path;

use super::Loader;
use crate::diagnostic::{Diagnostic, Span};
use crate::input::{self, CellValue, Table};
use crate::model::{Namespace, Signature};
use crate::syntax::{Located, brief};
use crate::term::{Row, Term, View};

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
        let path = self.path(parts[0], span, folder)?;
        let text = input::read_text(&path).map_err(|error| error.at(span))?;
        let table = Table::read(self.sources.add(path.to_string_lossy(), text.as_str()), &text)?;
        self.warnings.extend_from_slice(table.warnings());
        let weights = match parts.get(2) {
            Some(&options) => self
                .probability_column(options, span)?
                .map(|name| table.column(&name))
                .transpose()?,
            None => None,
        };
        let arity = table.header().len() - usize::from(weights.is_some());
        self.program.define(Signature { namespace: Namespace::User, name, arity });
        for (index, cells) in table.rows().enumerate() {
            let mut arguments = Row::new();
            for (column, cell) in
                cells.iter().enumerate().filter(|&(column, _)| Some(column) != weights)
            {
                arguments.push(match &cell.value {
                    CellValue::Number(number) => self.terms.number(*number),
                    CellValue::Text(text) => self.terms.atom(text),
                    CellValue::Empty => {
                        let error = Diagnostic::error(format!(
                            "this row has nothing in the column {}",
                            table.header()[column].name
                        ));
                        return Err(error.at(cell.span).hint(
                            "a fact needs every argument; write a word such as `unknown` there",
                        ));
                    }
                });
            }
            let mut fact = self.terms.compound(name, &arguments);
            if let Some(column) = weights {
                let weight = self.terms.float(table.probability(index, column)?);
                fact = self.terms.structure("::", &[weight, fact]);
            }
            self.add_fact(
                fact,
                Span { end: cells[cells.len() - 1].span.end, ..cells[0].span },
                &[],
            )?;
        }
        Ok(())
    }

    fn probability_column(&self, options: Term, span: Span) -> Result<Option<String>, Diagnostic> {
        let column = match self.terms.items(options).as_deref() {
            Some([]) => return Ok(None),
            Some(&[option]) => self
                .terms
                .shape(option)
                .filter(|&(name, parts)| name == "probability" && parts.len() == 1),
            _ => None,
        };
        match column.map(|(_, parts)| self.terms.view(parts[0])) {
            Some(View::Atom(name) | View::Text(name)) => Ok(Some(self.terms.name(name).to_owned())),
            _ => Err(Diagnostic::error(format!("unknown options {}", brief(self.terms, options)))
                .at(span)
                .hint("the one option is `[probability(column)]`; quote a name that starts with a capital")),
        }
    }
}
