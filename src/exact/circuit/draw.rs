//! Draws worlds from a circuit, each in proportion to its weight.

use rand::{Rng, RngExt};

use super::{Circuit, Input, Operation};
use crate::numeric::Scaled;
use crate::work::{Cutoff, Work};

/// A circuit with the value of each slot.
pub struct WeighedCircuit {
    circuit: Circuit,
    values: Vec<Scaled>,
}

impl WeighedCircuit {
    pub fn new(
        circuit: Circuit,
        label: impl Fn(Input) -> Scaled,
        work: &Work,
    ) -> Result<WeighedCircuit, Cutoff> {
        let mut values = Vec::new();
        circuit.upward(|at| label(circuit.inputs[at]), &mut values, || work.check_stop())?;
        Ok(WeighedCircuit { circuit, values })
    }

    /// The weight of all its worlds.
    pub fn total(&self) -> Scaled {
        self.values[self.circuit.root.index()]
    }

    /// The inputs that hold in a random world. A choice that does not matter there is left out.
    pub fn draw(&self, random: &mut impl Rng, work: &mut Work) -> Result<Vec<Input>, Cutoff> {
        let WeighedCircuit { circuit, values } = self;
        let (mut is_open, mut chosen, mut visits) = (vec![false; circuit.slots], Vec::new(), 0);
        is_open[circuit.root.index()] = true;
        for (first, operation) in circuit.backwards() {
            // Reservoir sampling: each product takes over with its share of the sum so far.
            let (mut sum, mut pick) = (Scaled::ZERO, None);
            let mut offer = |[left, right, result]: [usize; 3]| {
                visits += 1;
                if is_open[result] {
                    let product = values[left] * values[right];
                    sum = sum + product;
                    if !product.is_zero() && random.random::<f64>() < product.over(sum) {
                        pick = Some([left, right]);
                    }
                }
            };
            match operation {
                Operation::Sum(terms) => {
                    terms.iter().for_each(|[a, b]| offer([a.index(), b.index(), first]));
                }
                Operation::Contraction(contraction) => contraction.for_each(first, offer),
                Operation::Inputs(inputs) => {
                    let open = inputs.zip(first..).filter(|&(_, slot)| is_open[slot]);
                    chosen.extend(open.map(|(input, _)| circuit.inputs[input]));
                }
            }
            pick.into_iter().flatten().for_each(|slot| is_open[slot] = true);
        }
        // A visit to a closed slot is far cheaper than a step on a diagram.
        work.charge(visits / 32)?;
        Ok(chosen)
    }
}
