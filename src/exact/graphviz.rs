//! Writes the decision diagram of a problem in Graphviz's language.

use std::fmt::{self, Display, Formatter};

use super::{Decision, DecisionId, Diagram, Refusal, SolverOptions};
use crate::diagnostic::is_unprintable;
use crate::ground::{ChoiceId, ComparisonId, Problem};

/// Something in a drawing that needs a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Caption {
    Query(usize),
    Choice(ChoiceId),
    /// The outcome of a choice with this index.
    Outcome(ChoiceId, u32),
    Comparison(ComparisonId),
}

/// One diagram with a root for each query and, if there is evidence, one for all of that.
pub fn graphviz(
    problem: &Problem,
    options: &SolverOptions,
    name: impl Fn(Caption) -> String,
) -> Result<String, Refusal> {
    let mut conjunctions: Vec<_> = problem.queries.iter().map(|query| vec![query.node]).collect();
    conjunctions.extend((!problem.evidence.is_empty()).then(|| problem.evidence.clone()));
    let diagram = Diagram::compile(&problem.graph, &conjunctions, &mut options.work())?;
    Ok(Drawing { problem, diagram, name }.to_string())
}

struct Drawing<'a, Name> {
    problem: &'a Problem,
    diagram: Diagram,
    name: Name,
}

impl<Name: Fn(Caption) -> String> Display for Drawing<'_, Name> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        writeln!(out, "digraph diagram {{")?;
        for (index, root) in self.diagram.roots.iter().enumerate() {
            let is_query = index < self.problem.queries.len();
            let name =
                if is_query { (self.name)(Caption::Query(index)) } else { "evidence".into() };
            writeln!(out, "  root{index} [shape=plaintext, label={}];", Quoted(&name))?;
            writeln!(out, "  root{index} -> n{};", root.index())?;
        }
        for (index, decision) in self.diagram.decisions.iter().enumerate().rev() {
            let (shape, name, edges) = match *decision {
                Decision::False => ("box", "false".into(), Vec::new()),
                Decision::True => ("box", "true".into(), Vec::new()),
                Decision::Choice { choice, ref children } => {
                    ("ellipse", (self.name)(Caption::Choice(choice)), self.edges(choice, children))
                }
                Decision::Comparison { comparison, holds, fails } => {
                    let edges = vec![(holds, "true".into()), (fails, "false".into())];
                    ("diamond", (self.name)(Caption::Comparison(comparison)), edges)
                }
            };
            writeln!(out, "  n{index} [shape={shape}, label={}];", Quoted(&name))?;
            for (child, name) in edges {
                writeln!(out, "  n{index} -> n{} [label={}];", child.index(), Quoted(&name))?;
            }
        }
        writeln!(out, "}}")
    }
}

impl<Name: Fn(Caption) -> String> Drawing<'_, Name> {
    /// An edge for each outcome that can occur.
    fn edges(&self, choice: ChoiceId, children: &[DecisionId]) -> Vec<(DecisionId, String)> {
        let weight = |outcome| self.problem.graph.constant_weight(choice, outcome);
        let outcomes = (0..).zip(children).filter(|&(outcome, _)| weight(outcome) != Some(0.0));
        outcomes.map(|(at, &child)| (child, (self.name)(Caption::Outcome(choice, at)))).collect()
    }
}

/// Text as a label that shows exactly that text.
struct Quoted<'a>(&'a str);

impl Display for Quoted<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write!(out, "\"")?;
        for character in self.0.chars() {
            match character {
                '"' | '\\' => write!(out, "\\{character}")?,
                '&' => write!(out, "&amp;")?,
                '\n' => write!(out, "\\n")?,
                _ if is_unprintable(character) => write!(out, "\\{}", character.escape_unicode())?,
                _ => write!(out, "{character}")?,
            }
        }
        write!(out, "\"")
    }
}
