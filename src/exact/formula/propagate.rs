//! Finds the gates whose value follows from the evidence, by unit propagation from the roots.

use rustc_hash::FxHashMap;

use super::{Formula, GateKind, Lit};

/// Values that hold in every world where the evidence does.
pub struct Implied {
    /// By gate.
    pub gates: Vec<Option<bool>>,
    /// The value of each source that has only one left.
    pub sources: FxHashMap<u32, u32>,
}

impl Implied {
    /// What the evidence of a formula implies, or `None` if it contradicts itself.
    pub fn by_evidence(formula: &Formula) -> Option<Implied> {
        let mut implied =
            Implied { gates: vec![None; formula.len()], sources: FxHashMap::default() };
        implied.gates[0] = Some(false);
        let mut holding = formula.evidence.clone();
        // A true OR or a false AND fixes a child only if all others are ruled out, so it waits.
        let mut unexplained = Vec::new();
        loop {
            while let Some(literal) = holding.pop() {
                match implied.value(literal) {
                    Some(true) => continue,
                    Some(false) => return None,
                    None => {}
                }
                let (gate, value) = (literal.gate(), !literal.is_negated());
                implied.gates[gate] = Some(value);
                match formula.kind(gate) {
                    GateKind::Leaf { source, value: outcome } if value => {
                        implied.sources.insert(source, outcome);
                    }
                    GateKind::Leaf { .. } => {}
                    kind if (kind == GateKind::And) == value => {
                        holding.extend(signed_children(formula, literal))
                    }
                    _ => unexplained.push(literal),
                }
            }
            let Some(literal) = unexplained.pop() else { return Some(implied) };
            let mut open = signed_children(formula, literal)
                .filter(|&child| implied.value(child) != Some(false));
            let first = open.next()?;
            if open.next().is_none() {
                holding.push(first);
            }
        }
    }

    fn value(&self, literal: Lit) -> Option<bool> {
        self.gates[literal.gate()].map(|value| value != literal.is_negated())
    }
}

/// The children of a literal's gate, negated if the literal is.
fn signed_children(formula: &Formula, literal: Lit) -> impl Iterator<Item = Lit> {
    formula.children(literal.gate()).iter().map(move |child| child.negated_if(literal.is_negated()))
}
