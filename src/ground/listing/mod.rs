//! Prints a ground problem as a program that reads back in with the same answers.
//!
//! An answer that no clause can have as its head, such as a comparison, becomes a quoted atom.

mod choices;
mod names;
mod reals;
mod rules;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Grounding;
use super::formulas::comparison_goal;
use super::vocabulary::{is_hidden, join};
use crate::algebra::{Expression, ExpressionId};
use crate::diagnostic::Diagnostic;
use crate::ground::{Graph, Node, NodeId};
use crate::model::{Printer, choice_event};
use crate::task::GroundRow;
use crate::term::{Symbol, Term};
use names::{Namer, is_definable, variable_of};
use rules::{Body, Rules};

const KEY: &str = "\
A numbered name, such as x_1, is one of the forms that x takes: a variable
% with one of its distributions, or an atom with one of its values.";

/// One way for an answer to hold: the index of its body among the roots, and its continuous values.
type Variant<'a> = (usize, &'a [ExpressionId]);

struct GroundLister<'a> {
    printer: Printer<'a>,
    graph: &'a Graph,
    /// What the nodes that are worth a name stand for.
    labels: FxHashMap<NodeId, Term>,
    rules: Rules,
    names: Namer,
    /// The goal by which bodies refer to each atom and outcome.
    goals: FxHashMap<NodeId, Term>,
    /// By expression: how often the listing reads it.
    uses: Vec<usize>,
    /// By expression.
    formulas: Vec<Term>,
    /// The rules whose place a choice has taken, as an atom and a body's index.
    replaced: FxHashSet<(NodeId, usize)>,
}

/// The ground program, with its evidence and one query for each answer. `may_hold` says which of
/// some nodes hold in any world, or gives an empty list if finding that out is too costly.
pub fn list_ground(
    ground: &Grounding,
    mut printer: Printer<'_>,
    may_hold: impl FnOnce(&[NodeId]) -> Vec<bool>,
) -> String {
    let problem = &ground.problem;
    let (shown, faults) = possible_parts(ground, may_hold);
    let mut graph = problem.graph.clone();
    let mut labels = labels(&graph, &mut printer);
    let mut roots = problem.evidence.clone();
    roots.extend(faults.iter().map(|fault| fault.0));
    let mut answers: Vec<(&GroundRow, Vec<Variant<'_>>)> = Vec::new();
    for index in shown {
        let (row, query, first) = (&ground.rows[index], &problem.queries[index], roots.len());
        let pattern = row.shape.pattern;
        if pattern.is_ground() && is_definable(printer.program, printer.terms, pattern) {
            let ways = [query.node].into_iter().filter(|&node| node != NodeId::FALSE);
            roots.push(graph.add(Node::Or(ways.collect())));
            labels.insert(roots[first], pattern);
        } else if query.alternatives.is_empty() {
            roots.push(query.node);
        }
        roots.extend(query.alternatives.iter().map(|alternative| alternative.node));
        let values = |way: usize| query.alternatives.get(way).map_or(&[][..], |way| &way.values);
        answers.push((row, (first..roots.len()).map(|at| (at, values(at - first))).collect()));
    }
    let rules = Rules::new(&graph, &labels, &roots);
    let values = answers.iter().flat_map(|answer| &answer.1).flat_map(|way| way.1).copied();
    let mut lister = GroundLister {
        uses: rules::count_uses(&graph, &rules, values),
        names: Namer::default(),
        rules,
        printer,
        graph: &graph,
        labels,
        goals: FxHashMap::default(),
        formulas: Vec::new(),
        replaced: FxHashSet::default(),
    };
    lister.name_atoms(&answers);
    lister.clauses();
    lister.printer.comment("Evidence and queries");
    (0..problem.evidence.len()).for_each(|root| lister.evidence(root));
    (problem.evidence.len()..).zip(faults).for_each(|(root, fault)| lister.fault(root, &fault.1));
    answers.iter().for_each(|(row, ways)| lister.query(row, ways));
    if lister.names.has_invented() {
        lister.printer.comment(KEY);
    }
    lister.printer.finish()
}

/// The rows and the faults that may occur. If finding out is too costly, all of them.
fn possible_parts(
    ground: &Grounding,
    may_hold: impl FnOnce(&[NodeId]) -> Vec<bool>,
) -> (Vec<usize>, Vec<&(NodeId, Diagnostic)>) {
    let problem = &ground.problem;
    let listed = ground.rows.iter().zip(&problem.queries).filter(|(row, _)| !row.is_fallback);
    let mut nodes: Vec<NodeId> = listed.map(|(_, query)| query.node).collect();
    nodes.extend(problem.faults.iter().map(|fault| fault.0));
    let found = may_hold(&nodes);
    let mut impossible: FxHashSet<NodeId> =
        nodes.into_iter().zip(found).filter(|pair| !pair.1).map(|pair| pair.0).collect();
    impossible.insert(NodeId::FALSE);
    let shown =
        Grounding::shown(&ground.rows, |index| !impossible.contains(&problem.queries[index].node));
    (shown, problem.faults.iter().filter(|fault| !impossible.contains(&fault.0)).collect())
}

/// What each outcome and each atom of the program's own stands for.
fn labels(graph: &Graph, printer: &mut Printer<'_>) -> FxHashMap<NodeId, Term> {
    let mut labels = graph.labels.clone();
    labels.retain(|_, &mut label| !is_hidden(printer.program, printer.terms, label));
    // Without its continuous value, such an atom says less than the one literal that proves it.
    let is_literal = |node: NodeId| !matches!(&graph[node], Node::And(parts) if !parts.is_empty());
    labels.retain(|&node, &mut label| {
        !(printer.terms.holds_real(label)
            && matches!(&graph[node], Node::Or(ways) if ways.len() == 1 && is_literal(ways[0])))
    });
    for (index, node) in graph.nodes().iter().enumerate() {
        if let Node::Outcome(choice, outcome) = *node {
            let choice = &graph.choices[choice.index()];
            let value = choice.outcomes[outcome as usize].value;
            labels.insert(NodeId::new(index), choice_event(printer.terms, choice.name, value));
        }
    }
    labels
}

impl GroundLister<'_> {
    /// Gives out the program's names: first to the answers, then to the other atoms.
    fn name_atoms(&mut self, answers: &[(&GroundRow, Vec<Variant<'_>>)]) {
        for (row, ways) in answers {
            let (pattern, terms) = (row.shape.pattern, &*self.printer.terms);
            let mut defines = true;
            if !pattern.is_ground() {
                self.names.close(terms, pattern);
                defines = !self.is_plain_read(pattern, ways);
            } else if let [(node, true)] = self.rules.roots[ways[0].0][..]
                && self.labels.get(&node) == Some(&pattern)
                && is_definable(self.printer.program, self.printer.terms, pattern)
                && self.names.claim_for_answer(pattern)
            {
                self.goals.insert(node, pattern);
                defines = self.rules.atoms.get(&node).is_some_and(|bodies| !bodies.is_empty());
            }
            let variable = variable_of(self.printer.terms, pattern).filter(|_| defines);
            variable.into_iter().for_each(|name| self.names.define(name));
        }
        let continuous: FxHashSet<Term> = self.variables_in_use().map(|(_, v)| v.name).collect();
        for atom in self.rules.atoms.keys().copied().collect::<Vec<_>>() {
            let label = self.labels.get(&atom).copied();
            match label.and_then(|label| variable_of(self.printer.terms, label)) {
                Some(name) if continuous.contains(&name) && !self.goals.contains_key(&atom) => {
                    self.goals.insert(atom, self.names.new_atom(self.printer.terms, label));
                }
                _ => {
                    let goal = self.name(atom);
                    let variable = variable_of(self.printer.terms, goal);
                    let variable = variable.filter(|_| !self.rules.atoms[&atom].is_empty());
                    variable.into_iter().for_each(|name| self.names.define(name));
                }
            }
        }
    }

    /// Whether an answer is just the value of a variable that exists in every world.
    fn is_plain_read(&self, pattern: Term, ways: &[Variant<'_>]) -> bool {
        let &[(root, &[value])] = ways else { return false };
        let Expression::Variable(id) = self.graph.expressions[value] else { return false };
        self.rules.roots[root].is_empty()
            && variable_of(self.printer.terms, pattern)
                == Some(self.graph.variables[id.index()].name)
    }

    /// The goal of an atom or of a clause's head, which is chosen at the first request.
    fn name(&mut self, node: NodeId) -> Term {
        let (program, terms) = (self.printer.program, &mut *self.printer.terms);
        let label = self.labels.get(&node).copied();
        *self.goals.entry(node).or_insert_with(|| {
            let own = label.filter(|&label| {
                label.is_plain()
                    && is_definable(program, terms, label)
                    && self.names.claim(terms, label)
            });
            own.unwrap_or_else(|| self.names.new_atom(terms, label))
        })
    }

    fn clauses(&mut self) {
        let leaves = self.leaves();
        leaves.keys().for_each(|id| self.names.define(self.graph.choices[id.index()].name));
        self.variables();
        let choices: Vec<(Term, Body)> =
            leaves.iter().flat_map(|(&id, leaves)| self.choice(id, leaves)).collect();
        for (head, body) in choices {
            let body = self.body(&body);
            self.printer.line(None, head, &body);
        }
        for (atom, bodies) in std::mem::take(&mut self.rules.atoms) {
            if bodies.is_empty() {
                let fail = self.printer.terms.atom("fail");
                self.rule(self.goals[&atom], &[fail]);
            }
            for (index, body) in bodies.iter().enumerate() {
                if !self.replaced.contains(&(atom, index)) {
                    let body = self.body(body);
                    self.rule(self.goals[&atom], &body);
                }
            }
        }
    }

    fn goal(&mut self, node: NodeId) -> Term {
        let Node::Comparison(id) = self.graph[node] else { return self.goals[&node] };
        let comparison = self.graph.comparisons[id.index()];
        comparison_goal(self.graph, self.printer.terms, &self.formulas, comparison)
    }

    fn body(&mut self, body: &Body) -> Vec<Term> {
        let mut literal = |&(node, holds): &(NodeId, bool)| {
            let goal = self.goal(node);
            if holds { goal } else { self.printer.terms.structure("\\+", &[goal]) }
        };
        body.iter().map(&mut literal).collect()
    }

    fn root(&mut self, root: usize) -> Vec<Term> {
        self.body(&self.rules.roots[root].clone())
    }

    /// A clause that makes a goal true.
    fn rule(&mut self, goal: Term, body: &[Term]) {
        let terms = &mut *self.printer.terms;
        let head = match terms.callable(goal) {
            Some((Symbol::OUTCOME, &[name, value])) => {
                let law = terms.structure("val", &[value]);
                terms.structure("~", &[name, law])
            }
            _ => goal,
        };
        self.printer.line(None, head, body);
    }

    fn evidence(&mut self, root: usize) {
        for (node, holds) in self.rules.roots[root].clone() {
            let sides = [self.goal(node), if holds { Term::TRUE } else { Term::FALSE }];
            let statement = self.printer.terms.structure("evidence", &sides);
            self.printer.line(None, statement, &[]);
        }
    }

    /// Keeps a possible error in the listing, as a rule that raises it and evidence that calls it.
    fn fault(&mut self, root: usize, error: &Diagnostic) {
        let mut body = self.root(root);
        let terms = &mut *self.printer.terms;
        let (atom, message) = (self.names.new_atom(terms, None), terms.atom(&error.message));
        body.push(terms.structure("error", &[message]));
        let statement = terms.structure("evidence", &[atom, Term::FALSE]);
        self.printer.line(None, atom, &body);
        self.printer.line(None, statement, &[]);
    }

    fn query(&mut self, row: &GroundRow, ways: &[Variant<'_>]) {
        let (pattern, body) = (row.shape.pattern, self.root(ways[0].0));
        let is_defined = match pattern.is_ground() {
            true => join(self.printer.terms, ",", &body) == Some(pattern),
            false => self.is_plain_read(pattern, ways) && self.is_read(pattern, ways[0].1[0]),
        };
        let terms = &mut *self.printer.terms;
        // The places of the continuous values are the newest variables.
        let mut places = terms.variables(&[pattern]);
        places.sort_by_key(|place| place.as_variable());
        let places = places.split_off(places.len().saturating_sub(row.shape.values.len()));
        let keeps_name = is_defined
            || !pattern.is_ground() && is_definable(self.printer.program, terms, pattern);
        let head = if keeps_name { pattern } else { terms.structure(&row.shape.text, &places) };
        for &(root, values) in ways.iter().filter(|_| !is_defined) {
            let mut body = self.root(root);
            for (&place, value) in places.iter().zip(values) {
                let formula = self.formulas[value.index()];
                body.push(self.printer.terms.structure("is", &[place, formula]));
            }
            self.rule(head, &body);
        }
        match keeps_name {
            true => self.printer.query(&row.shape.text, pattern),
            false => self.quoted_query(row, head, &places),
        }
    }

    /// Whether the variable that a goal reads is, under that name, this expression.
    fn is_read(&self, goal: Term, value: ExpressionId) -> bool {
        let name = self.printer.terms.arguments(self.formulas[value.index()]).first().copied();
        variable_of(self.printer.terms, goal) == name
    }

    fn quoted_query(&mut self, row: &GroundRow, head: Term, places: &[Term]) {
        let mut names = Vec::new();
        for (place, (name, _)) in places.iter().zip(&row.shape.values) {
            names.resize(place.as_variable().unwrap_or_default(), String::new());
            names.push(name.clone());
        }
        let text = crate::syntax::Writer::new(self.printer.terms).variables(&names).write(head);
        self.printer.query(&text, head);
    }
}
