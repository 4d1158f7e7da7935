//! Writes the continuous variables of a ground listing, and the formulas over them.

use super::GroundLister;
use crate::algebra::Expression;
use crate::ground::Variable;
use crate::ground::formulas::formulas;
use crate::numeric::Family;
use crate::term::{Symbol, Term};

/// A shared formula of more nodes gets a name, or repeated squaring would fill the memory. The
/// size is a matter of taste.
const LARGEST_REPEATED: u32 = 16;

impl GroundLister<'_> {
    /// The scalar variables that anything reads, with their indexes.
    pub(super) fn variables_in_use(&self) -> impl Iterator<Item = (usize, &Variable)> {
        let read = self.graph.expressions.all().iter().zip(&self.uses).filter(|pair| *pair.1 > 0);
        read.filter_map(|(expression, _)| match *expression {
            Expression::Variable(id) => Some((id.index(), &self.graph.variables[id.index()])),
            _ => None,
        })
    }

    /// A clause for each scalar variable, and one for each long formula that is read more than once.
    pub(super) fn variables(&mut self) {
        let used: Vec<usize> = self.variables_in_use().map(|(index, _)| index).collect();
        let (graph, terms) = (self.graph, &mut *self.printer.terms);
        used.iter().for_each(|&index| self.names.define(graph.variables[index].name));
        let mut names = vec![Term::NIL; graph.variables.len()];
        for &index in &used {
            names[index] = self.names.variable(terms, graph.variables[index].name);
        }
        let mut shared = Vec::new();
        self.formulas = formulas(graph, terms, &names, |terms, index, formula| {
            if self.uses[index] < 2 || terms.size(formula) <= LARGEST_REPEATED {
                return formula;
            }
            let name = self.names.new_variable(terms, None);
            shared.push([name, terms.structure("val", &[formula])]);
            terms.compound(Symbol::OUTCOME, &[name])
        });
        let law = |&index: &usize| {
            let Variable { family, parameters, .. } = &graph.variables[index];
            let parameters: Vec<Term> =
                parameters.iter().map(|id| self.formulas[id.index()]).collect();
            let law = match (family, parameters.split_last_chunk()) {
                (Family::Truncated(whole), Some((own, &[low, high]))) => {
                    let whole = terms.structure(whole.name(), own);
                    terms.structure(family.name(), &[whole, low, high])
                }
                _ => terms.structure(family.name(), &parameters),
            };
            [names[index], law]
        };
        for sides in used.iter().map(law).chain(shared).collect::<Vec<_>>() {
            let clause = self.printer.terms.structure("~", &sides);
            self.printer.line(None, clause, &[]);
        }
    }
}
