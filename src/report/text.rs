//! A report as text for people.

use std::fmt;

use super::Report;

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for answer in &self.results {
            write!(out, "{}  {:.6}", answer.query, answer.probability)?;
            answer.std_error.map_or(Ok(()), |error| write!(out, " ± {error:.6}"))?;
            writeln!(out)?;
            for (name, value) in &answer.values {
                writeln!(out, "  {name}: mean {:.6}, variance {:.6}", value.mean, value.variance)?;
            }
        }
        self.log_evidence.map_or(Ok(()), |log| writeln!(out, "log evidence {log:.6}"))?;
        self.sampling.as_ref().map_or(Ok(()), |run| writeln!(out, "{run:?}"))
    }
}
