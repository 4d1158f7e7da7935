//! Writes the finite choices of a ground listing as probabilistic and distributional clauses.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::GroundLister;
use super::names::picks_heads;
use super::rules::Body;
use crate::ground::vocabulary::join;
use crate::ground::{Choice, ChoiceId, Node, NodeId};
use crate::term::{Symbol, Term, Terms};

/// An outcome that the rules read.
pub(super) struct Leaf {
    node: NodeId,
    outcome: usize,
    /// The rules `h :- Guard, outcome` in which `h` is the outcome's own head, as `h` and the index
    /// of the body. None if anything else reads the outcome too.
    carriers: Option<Vec<(NodeId, usize)>>,
}

impl GroundLister<'_> {
    /// The outcomes in use, by choice. The atoms must have their names.
    pub(super) fn leaves(&self) -> BTreeMap<ChoiceId, Vec<Leaf>> {
        let mut carriers: BTreeMap<NodeId, Option<Vec<(NodeId, usize)>>> = BTreeMap::new();
        let atoms = self.rules.atoms.iter().map(|(&atom, bodies)| (Some(atom), bodies));
        for (atom, bodies) in atoms.chain([(None, &self.rules.roots)]) {
            for (index, body) in bodies.iter().enumerate() {
                for &(node, holds) in body {
                    let carrier = atom.filter(|atom| {
                        holds
                            && body.last() == Some(&(node, true))
                            && self.goals.get(atom) == self.labels.get(&node)
                    });
                    match (carriers.entry(node).or_insert(Some(Vec::new())), carrier) {
                        (Some(known), Some(atom)) => known.push((atom, index)),
                        (known, _) => *known = None,
                    }
                }
            }
        }
        let mut leaves: BTreeMap<ChoiceId, Vec<Leaf>> = BTreeMap::new();
        for (node, carriers) in carriers {
            if let Node::Outcome(choice, outcome) = self.graph[node] {
                let leaf = Leaf { node, outcome: outcome as usize, carriers };
                leaves.entry(choice).or_default().push(leaf);
            }
        }
        leaves
    }

    /// The clauses of a choice. They replace the `carriers` of its outcomes where possible.
    pub(super) fn choice(&mut self, id: ChoiceId, leaves: &[Leaf]) -> Vec<(Term, Body)> {
        let choice = &self.graph.choices[id.index()];
        match picks_heads(self.printer.terms, choice) {
            true => vec![self.heads(choice, leaves)],
            false => self.values(choice, leaves),
        }
    }

    fn guard(&self, (atom, index): (NodeId, usize)) -> Body {
        self.rules.atoms[&atom][index].split_last().map_or(Vec::new(), |(_, rest)| rest.to_vec())
    }

    fn heads(&mut self, choice: &Choice, leaves: &[Leaf]) -> (Term, Body) {
        let sole = |leaf: &Leaf| match leaf.carriers.as_deref() {
            Some(&[carrier]) => Some(carrier),
            _ => None,
        };
        let guards: Vec<Option<Body>> =
            leaves.iter().map(|leaf| sole(leaf).map(|carrier| self.guard(carrier))).collect();
        let common = guards[0].clone().filter(|_| guards.iter().all(|guard| *guard == guards[0]));
        let (body, mut heads) = (common.unwrap_or_default(), Vec::new());
        for (leaf, guard) in leaves.iter().zip(guards) {
            let head = match sole(leaf).filter(|_| guard.as_ref() == Some(&body)) {
                Some(carrier) => {
                    self.replaced.insert(carrier);
                    self.goals[&carrier.0]
                }
                None => self.name(leaf.node),
            };
            let weight = self.formulas[choice.outcomes[leaf.outcome].weight.index()];
            let weight = without_noise(self.printer.terms, weight);
            heads.push(self.printer.terms.structure("::", &[weight, head]));
        }
        (join(self.printer.terms, ";", &heads).unwrap_or(Term::TRUE), body)
    }

    fn values(&mut self, choice: &Choice, leaves: &[Leaf]) -> Vec<(Term, Body)> {
        let carriers: Option<Vec<_>> = leaves.iter().map(|leaf| leaf.carriers.clone()).collect();
        let is_plain = choice.outcomes.iter().all(|outcome| outcome.value.is_plain());
        let (name, mut bodies) = match carriers.filter(|_| is_plain).map(|all| all.concat()) {
            Some(carriers) => {
                self.replaced.extend(&carriers);
                (choice.name, carriers.into_iter().map(|carrier| self.guard(carrier)).collect())
            }
            None if is_plain => {
                (self.names.variable(self.printer.terms, choice.name), vec![vec![]])
            }
            None => (self.names.new_variable(self.printer.terms, Some(choice.name)), vec![vec![]]),
        };
        // Values that hold reals are only numbered: the rules that read them have the reals.
        let (terms, mut numbers) = (&mut *self.printer.terms, FxHashMap::default());
        let (mut values, mut items) = (Vec::new(), Vec::new());
        for (number, outcome) in (1..).zip(&choice.outcomes) {
            let number = *numbers.entry(outcome.value).or_insert(number);
            let value = if is_plain { outcome.value } else { terms.integer(number) };
            let weight = without_noise(terms, self.formulas[outcome.weight.index()]);
            items.push(terms.structure(":", &[weight, value]));
            values.push(value);
        }
        for leaf in leaves {
            let goal = terms.compound(Symbol::OUTCOME, &[name, values[leaf.outcome]]);
            self.goals.insert(leaf.node, goal);
        }
        let list = terms.list(&items);
        let head = terms.structure("~", &[name, list]);
        bodies.sort_unstable();
        bodies.dedup();
        bodies.into_iter().map(|body| (head, body)).collect()
    }
}

/// A weight without the noise that scaling leaves in its last digit: 0.7 for 0.7000000000000001.
fn without_noise(terms: &mut Terms, weight: Term) -> Term {
    let rounded = terms.as_float(weight).and_then(|value| format!("{value:.14e}").parse().ok());
    // Rounding a weight near one would change the small remainder of the other outcomes.
    rounded.filter(|&value| value > 0.0 && value < 0.99).map_or(weight, |value| terms.float(value))
}
