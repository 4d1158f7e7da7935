//! One of PRISM's explanation graphs as a circuit. Its two passes are the inside-outside algorithm.

use rustc_hash::FxHashMap;

use super::{Circuit, Input, Instruction, Slot};
use crate::ground::{Graph, Node, NodeId};
use crate::work::{Cutoff, Work};

impl Circuit {
    /// Reads each conjunction below a node as a product and each disjunction as a sum. Only outcomes
    /// may be among its leaves, and it may have no cycle.
    pub fn sum_of_products(
        graph: &Graph,
        root: NodeId,
        work: &mut Work,
    ) -> Result<Circuit, Cutoff> {
        let (mut circuit, mut slots, mut choices) =
            (Circuit::new(), FxHashMap::default(), FxHashMap::default());
        let mut pending = vec![(root, false)];
        while let Some((id, is_ready)) = pending.pop() {
            work.charge(1)?;
            if !is_ready {
                if !slots.contains_key(&id) {
                    pending.push((id, true));
                    pending.extend(graph[id].children().iter().map(|&child| (child, false)));
                }
                continue;
            }
            let parts = graph[id].children().iter().map(|child| slots[child]);
            let slot = match graph[id] {
                Node::And(_) => {
                    parts.fold(Slot::ONE, |product, part| circuit.sum(&[[product, part]]))
                }
                Node::Outcome(choice, outcome) => {
                    let (first, outcomes) = choices.entry(choice).or_insert_with(|| {
                        let outcomes = graph.possible_outcomes(choice);
                        circuit
                            .inputs
                            .extend(outcomes.iter().map(|&at| Input::Outcome(choice, at)));
                        (
                            circuit
                                .push(Instruction::Inputs(outcomes.len() as u32), outcomes.len()),
                            outcomes,
                        )
                    });
                    outcomes.binary_search(&outcome).map_or(Slot::ZERO, |place| first.offset(place))
                }
                _ => circuit.sum(&parts.map(|part| [part, Slot::ONE]).collect::<Vec<_>>()),
            };
            slots.insert(id, slot);
        }
        circuit.root = slots[&root];
        Ok(circuit)
    }
}
