//! The best choice of decisions, and its text, JSON and CSV forms.

use std::fmt;

use serde::Serialize;

use super::csv::{csv_field, csv_number};
use super::number::{plus_minus, significant};
use super::table::TextTable;

/// The digits of an exact utility, as many as an exact probability shows.
const DIGITS: i32 = 8;

/// A value for each decision of a model, chosen for the highest expected utility.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Strategy {
    /// The expected sum of the utilities under these decisions, given the evidence.
    pub expected_utility: f64,
    /// Its standard error, if it was sampled.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub std_error: Option<f64>,
    /// Whether it is proved that no other decisions do better.
    pub is_optimal: bool,
    /// One for each head of each decision that a utility or the evidence depends on.
    pub decisions: Vec<Decided>,
    /// Reasons not to trust the result.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

/// One head of a decision, and whether to make it true.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Decided {
    /// The head.
    pub name: String,
    /// Whether it is chosen.
    pub value: bool,
    /// The expected utility that is lost if this head alone gets the other value. None if the
    /// evidence would then be impossible.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub worth: Option<f64>,
}

impl Strategy {
    /// The strategy as JSON.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }

    /// The decisions as CSV.
    pub fn to_csv(&self) -> String {
        let row = |Decided { name, value, worth }: &Decided| {
            format!("{},{value},{}\n", csv_field(name), csv_number(*worth))
        };
        "name,value,worth\n".to_owned() + &self.decisions.iter().map(row).collect::<String>()
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = if self.std_error.is_some() { 2 } else { DIGITS };
        let row = |Decided { name, value, worth }: &Decided| {
            let worth = worth.map_or("needed for the evidence".into(), |x| significant(x, digits));
            (name.clone(), format!("{value:5}  {worth}"))
        };
        let heading = ("decision".to_owned(), "value  worth".to_owned());
        let rows = [heading].into_iter().chain(self.decisions.iter().map(row));
        writeln!(out, "{}", TextTable::of_facts(rows).render(0, false))?;
        let utility = match self.std_error {
            Some(_) => plus_minus(self.expected_utility, self.std_error),
            None => significant(self.expected_utility, DIGITS),
        };
        let method = match (self.is_optimal, self.std_error) {
            (true, _) => "exact",
            (false, None) => "search, with exact utilities",
            (false, Some(_)) => "search, with sampled utilities",
        };
        let facts = [("expected utility", utility), ("method", method.to_owned())];
        out.write_str(&TextTable::of_facts(facts).render(0, false))
    }
}
