//! Bayesian networks in the Interchange Format (Cozman, version 0.15). Each node becomes a random
//! variable, with a distributional clause for each row of its table.

use std::fmt::Write as _;

use rustc_hash::{FxHashMap, FxHashSet};

use super::scanner::{Scanner, Word};
use crate::components;
use crate::diagnostic::{Diagnostic, FileId};
use crate::syntax::quoted_atom;

const MARKS: &[&str] = &["{", "}", "(", ")", "[", "]", ",", ";", "|"];
/// A table with a default row could otherwise ask for any amount of output. Set by judgement.
const MOST_ROWS: usize = 1 << 22;
/// Published tables are rounded. Their rows are scaled to 1 if they are this close. Set by judgement.
const ROUNDING: f64 = 0.02;

type NetworkRead<T> = Result<T, Diagnostic>;

struct NetworkNode<'a> {
    name: Word<'a>,
    values: Vec<Word<'a>>,
    parents: Vec<usize>,
    /// The weights for each combination of the parents' values, with the last parent changing fastest.
    rows: Vec<Vec<f64>>,
}

struct BifReader<'a> {
    scanner: Scanner<'a>,
    nodes: Vec<NetworkNode<'a>>,
    places: FxHashMap<&'a str, usize>,
}

pub(super) fn import(file: FileId, text: &str) -> NetworkRead<String> {
    let mut reader = BifReader {
        scanner: Scanner::new(file, text, MARKS),
        nodes: Vec::new(),
        places: FxHashMap::default(),
    };
    while !reader.scanner.is_done() || reader.nodes.is_empty() {
        match reader.scanner.peek(0).text {
            "network" => reader.network()?,
            "variable" => reader.variable()?,
            "probability" => reader.table()?,
            _ => return Err(reader.scanner.unexpected("`variable` or `probability`")),
        }
    }
    check(&reader.nodes).map(|()| write(&reader.nodes))
}

impl<'a> BifReader<'a> {
    fn network(&mut self) -> NetworkRead<()> {
        self.scanner.names("{")?;
        self.skip_properties();
        self.scanner.expect("}")
    }

    fn skip_properties(&mut self) {
        while self.scanner.accept("property") {
            while !self.scanner.is_done() && self.scanner.take().text != ";" {}
        }
    }

    fn variable(&mut self) -> NetworkRead<()> {
        self.scanner.take();
        let name = self.scanner.name()?;
        self.scanner.expect("{")?;
        self.skip_properties();
        ["type", "discrete", "["].into_iter().try_for_each(|word| self.scanner.expect(word))?;
        let count = self.scanner.name()?;
        ["]", "{"].into_iter().try_for_each(|word| self.scanner.expect(word))?;
        let values = self.scanner.names("}")?;
        self.scanner.expect(";")?;
        self.skip_properties();
        let distinct = values.iter().map(|value| value.text).collect::<FxHashSet<_>>().len();
        if count.text.parse() != Ok(distinct) || distinct != values.len() || distinct == 0 {
            return Err(Diagnostic::error(format!(
                "{} does not list {} different values",
                name.text, count.text
            ))
            .at(count.span));
        }
        if self.places.insert(name.text, self.nodes.len()).is_some() {
            return Err(Diagnostic::error(format!("{} is declared twice", name.text)).at(name.span));
        }
        self.nodes.push(NetworkNode { name, values, parents: Vec::new(), rows: Vec::new() });
        self.scanner.expect("}")
    }

    fn place(&self, name: Word<'_>) -> NetworkRead<usize> {
        self.places.get(name.text).copied().ok_or_else(|| {
            Diagnostic::error(format!("{} is not declared", name.text)).at(name.span)
        })
    }

    fn table(&mut self) -> NetworkRead<()> {
        self.scanner.take();
        self.scanner.expect("(")?;
        let name = self.scanner.name()?;
        let _ = self.scanner.accept("|") || self.scanner.accept(",");
        let parents = self
            .scanner
            .names(")")?
            .into_iter()
            .map(|parent| self.place(parent))
            .collect::<NetworkRead<Vec<_>>>()?;
        let (child, error) = (self.place(name)?, |what: &str| {
            Diagnostic::error(format!("the table of {} {what}", name.text)).at(name.span)
        });
        let count = parents
            .iter()
            .fold(1, |count: usize, &parent| count.saturating_mul(self.nodes[parent].values.len()));
        if count.saturating_mul(self.nodes[child].values.len()) > MOST_ROWS {
            return Err(error("is too large"));
        }
        if !self.nodes[child].rows.is_empty() {
            return Err(error("is given twice"));
        }
        let rows = self.rows(&parents, count, self.nodes[child].values.len())?;
        (self.nodes[child].rows, self.nodes[child].parents) =
            (rows.ok_or_else(|| error("lacks a row"))?, parents);
        Ok(())
    }

    /// None if some row is not given.
    fn rows(
        &mut self,
        parents: &[usize],
        count: usize,
        width: usize,
    ) -> NetworkRead<Option<Vec<Vec<f64>>>> {
        let (mut rows, mut default) = (vec![None; count], None);
        self.scanner.expect("{")?;
        loop {
            self.skip_properties();
            let first = self.scanner.peek(0);
            if self.scanner.accept("}") {
                return Ok(rows.into_iter().map(|row| row.or_else(|| default.clone())).collect());
            } else if self.scanner.accept("table") {
                // The child's value changes slowest.
                let all = self.numbers(count * width)?;
                for (index, row) in rows.iter_mut().enumerate() {
                    *row = Some(normalised(
                        all[index..].iter().step_by(count).copied().collect(),
                        first,
                    )?);
                }
            } else if self.scanner.accept("default") {
                default = Some(normalised(self.numbers(width)?, first)?);
            } else {
                let index = self.row_index(parents)?;
                rows[index] = Some(normalised(self.numbers(width)?, first)?);
            }
        }
    }

    fn row_index(&mut self, parents: &[usize]) -> NetworkRead<usize> {
        let start = self.scanner.peek(0).span;
        self.scanner.expect("(")?;
        let given = self.scanner.names(")")?;
        if given.len() != parents.len() {
            return Err(Diagnostic::error(format!(
                "this row needs a value for each of {} parents",
                parents.len()
            ))
            .at(start));
        }
        parents.iter().map(|&parent| &self.nodes[parent]).zip(given).try_fold(
            0,
            |index, (parent, value)| {
                let place = parent.values.iter().position(|known| known.text == value.text);
                let unknown = || {
                    Diagnostic::error(format!("{} has no value {}", parent.name.text, value.text))
                        .at(value.span)
                };
                Ok(index * parent.values.len() + place.ok_or_else(unknown)?)
            },
        )
    }

    fn numbers(&mut self, count: usize) -> NetworkRead<Vec<f64>> {
        let start = self.scanner.peek(0).span;
        let read = |word: Word<'_>| {
            let number = word.text.parse().ok().filter(|number| (0.0..=1.0).contains(number));
            number.ok_or_else(|| {
                Diagnostic::error(format!("{} is not a probability", word.text)).at(word.span)
            })
        };
        let numbers =
            self.scanner.names(";")?.into_iter().map(read).collect::<NetworkRead<Vec<f64>>>()?;
        match numbers.len() {
            found if found == count => Ok(numbers),
            found => {
                Err(Diagnostic::error(format!("expected {count} probabilities, found {found}"))
                    .at(start))
            }
        }
    }
}

/// A row that reading the program will scale to 1 anyway keeps its digits.
fn normalised(row: Vec<f64>, start: Word<'_>) -> NetworkRead<Vec<f64>> {
    let total: f64 = row.iter().sum();
    match (total - 1.0).abs() {
        ..1e-4 => Ok(row),
        ..ROUNDING => Ok(row.iter().map(|weight| weight / total).collect()),
        _ => Err(Diagnostic::error(format!("these probabilities sum to {total:.4}, not to 1"))
            .at(start.span)),
    }
}

fn check(nodes: &[NetworkNode<'_>]) -> NetworkRead<()> {
    let error = |node: &NetworkNode<'_>, what: &str| {
        Err(Diagnostic::error(format!("{} {what}", node.name.text)).at(node.name.span))
    };
    for component in
        components::strong(nodes.len(), 0..nodes.len(), |node| nodes[node].parents.iter().copied())
            .iter()
    {
        let (place, node) = (component[0] as usize, &nodes[component[0] as usize]);
        if node.rows.is_empty() {
            return error(node, "has no table of probabilities");
        } else if component.len() > 1 || node.parents.contains(&place) {
            return error(node, "is its own ancestor");
        }
    }
    Ok(())
}

/// Names as terms: in lower case, unless two would then be alike. A value may be an integer.
fn spell(names: &[Word<'_>], are_values: bool) -> Vec<String> {
    let distinct =
        names.iter().map(|name| name.text.to_lowercase()).collect::<FxHashSet<_>>().len();
    let spell = |name: &Word<'_>| match name.text.parse::<i64>() {
        Ok(number) if are_values && number.to_string() == name.text => name.text.to_owned(),
        _ => {
            let text = if distinct == names.len() {
                name.text.to_lowercase()
            } else {
                name.text.to_owned()
            };
            // Brackets keep a name such as `+` or `not` from being read as an operator.
            let is_word = text.contains(char::is_alphanumeric) && text != "not";
            if is_word {
                quoted_atom(&text).into_owned()
            } else {
                format!("({})", quoted_atom(&text))
            }
        }
    };
    names.iter().map(spell).collect()
}

fn write(nodes: &[NetworkNode<'_>]) -> String {
    let names = spell(&nodes.iter().map(|node| node.name).collect::<Vec<_>>(), false);
    let values: Vec<Vec<String>> = nodes.iter().map(|node| spell(&node.values, true)).collect();
    let mut text =
        format!("% A Bayesian network. Ask it with, for example, -q \"{} ~= X\".\n", names[0]);
    for (place, node) in nodes.iter().enumerate() {
        text.push('\n');
        for (mut index, row) in node.rows.iter().enumerate() {
            let weights: Vec<String> = row
                .iter()
                .zip(&values[place])
                .map(|(weight, value)| format!("{weight}:{value}"))
                .collect();
            let mut goals = Vec::new();
            for &parent in node.parents.iter().rev() {
                goals.insert(
                    0,
                    format!(
                        "{} ~= {}",
                        names[parent],
                        values[parent][index % values[parent].len()]
                    ),
                );
                index /= values[parent].len();
            }
            let neck = if goals.is_empty() { "" } else { " :- " };
            let _ = writeln!(
                text,
                "{} ~ [{}]{neck}{}.",
                names[place],
                weights.join(", "),
                goals.join(", ")
            );
        }
    }
    text
}
