//! The max-product semiring, and the inputs behind a circuit's value over it.

use super::{Circuit, Operation};
use crate::numeric::Semiring;
use crate::work::{Cutoff, Work};

/// The logarithm of the weight of the best world.
#[derive(Clone, Copy, Debug)]
struct BestOutcomes(f64);

impl Semiring for BestOutcomes {
    fn zero() -> BestOutcomes {
        BestOutcomes(f64::NEG_INFINITY)
    }

    fn one() -> BestOutcomes {
        BestOutcomes(0.0)
    }

    fn plus(&self, other: &BestOutcomes) -> BestOutcomes {
        if other.0 > self.0 { *other } else { *self }
    }

    fn times(&self, other: &BestOutcomes) -> BestOutcomes {
        BestOutcomes(self.0 + other.0)
    }
}

impl Circuit {
    /// The inputs of a heaviest world, or `None` if there is no world. Each choice's largest log
    /// weight must be zero, so that a choice which the circuit skips can take it at no cost.
    pub(in crate::exact) fn heaviest_inputs(
        &self,
        log_weights: &[f64],
        work: &Work,
    ) -> Result<Option<Vec<usize>>, Cutoff> {
        let mut values = Vec::new();
        self.upward(|input| BestOutcomes(log_weights[input]), &mut values, || work.check_stop())?;
        if values[self.root.index()].0 == f64::NEG_INFINITY {
            return Ok(None);
        }
        let mut is_open = vec![false; self.slots];
        is_open[self.root.index()] = true;
        let mut chosen = Vec::new();
        for (first, operation) in self.backwards() {
            let mut follow = |[left, right, result]: [usize; 3]| {
                if is_open[result] && values[left].0 + values[right].0 == values[result].0 {
                    (is_open[result], is_open[left], is_open[right]) = (false, true, true);
                }
            };
            match operation {
                Operation::Sum(terms) => {
                    terms.iter().for_each(|[a, b]| follow([a.index(), b.index(), first]));
                }
                Operation::Contraction(contraction) => contraction.for_each(first, follow),
                Operation::Inputs(inputs) => {
                    chosen.extend(inputs.zip(first..).filter(|&(_, s)| is_open[s]).map(|(i, _)| i));
                }
            }
        }
        Ok(Some(chosen))
    }
}
