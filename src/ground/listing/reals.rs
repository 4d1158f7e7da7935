//! Writes the continuous variables of a ground listing, and the formulas over them.

use super::Lister;
use super::rules::Rules;
use crate::algebra::{Expression, ExpressionId};
use crate::ground::formulas::formulas;
use crate::ground::{Graph, Node, Variable};
use crate::term::{Symbol, Term};

/// A formula of more nodes is written once, or repeated squaring would fill the memory.
const LARGEST_REPEATED: u32 = 16;

/// By expression: how often the rules, the answers' values and the other expressions read it.
pub(super) fn count_uses(
    graph: &Graph,
    rules: &Rules,
    values: impl Iterator<Item = ExpressionId>,
) -> Vec<usize> {
    let mut pending: Vec<ExpressionId> = values.collect();
    let mut is_counted = vec![false; graph.choices.len()];
    for &(node, _) in rules.atoms.values().flatten().chain(&rules.roots).flatten() {
        match graph[node] {
            Node::Comparison(id) => {
                let comparison = graph.comparisons[id.index()];
                pending.extend([comparison.left, comparison.right]);
            }
            Node::Outcome(id, _) if !std::mem::replace(&mut is_counted[id.index()], true) => {
                pending.extend(graph.choices[id.index()].outcomes.iter().map(|one| one.weight));
            }
            _ => {}
        }
    }
    let mut uses = vec![0; graph.expressions.all().len()];
    while let Some(next) = pending.pop() {
        uses[next.index()] += 1;
        match graph.expressions[next] {
            _ if uses[next.index()] > 1 => {}
            Expression::Apply(_, first, second) => {
                pending.extend([first].into_iter().chain(second))
            }
            Expression::Variable(id) => pending.extend(&graph.variables[id.index()].parameters),
            Expression::Constant(_) | Expression::Parameter(_) => {}
        }
    }
    uses
}

impl Lister<'_> {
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
            [names[index], terms.structure(family.name(), &parameters)]
        };
        for sides in used.iter().map(law).chain(shared).collect::<Vec<_>>() {
            let clause = self.printer.terms.structure("~", &sides);
            self.printer.line(None, clause, &[]);
        }
    }
}
