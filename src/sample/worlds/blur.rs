//! Notices where the floats of a draw are too coarse for what the program does with them.
//!
//! Half of `gamma(0.001, 1000)` lies below the smallest float, and a third of `beta(0.01, 0.01)` rounds
//! to one. That does no harm to a sum or a mean. It does to an order among such draws, and to a logarithm.

use super::{Mask, WorldBatch};
use crate::term::{Function, Term, Terms};

/// What a draw next to one leaves when it is subtracted from one, and so the largest value that may be
/// nothing but rounding.
const TINY: f64 = 1e-13;

impl WorldBatch<'_> {
    fn note_imprecise(&mut self, worlds: &Mask, is_imprecise: impl Fn(usize) -> bool) {
        let blurred = self.blurred.and(worlds);
        let found = blurred.worlds(self.width).filter(|&world| is_imprecise(world));
        self.imprecise.include(&Mask::of(self.width, found));
    }

    /// Checks a comparison whose sides are known in these worlds.
    pub(super) fn check_comparison(&mut self, terms: &Terms, sides: [Term; 2], worlds: &Mask) {
        if self.blurred.is_empty() {
            return;
        }
        // A draw never reaches the end of its support, so it is on the right side of that.
        let constant = terms.as_float(sides[0]).or(terms.as_float(sides[1]));
        if constant.is_some_and(|constant| constant == 0.0 || constant == 1.0) {
            return;
        }
        let [left, right] = sides.map(|side| self.stored(terms, side).values);
        self.note_imprecise(worlds, |world| {
            let (x, y) = (left[world], right[world]);
            x == y || x.abs().max(y.abs()) < TINY || (x - y).abs() < 4.0 * f64::EPSILON * x.abs()
        });
    }

    /// Checks a function whose operands are known in these worlds.
    pub(super) fn check_function(
        &mut self,
        function: Function,
        operands: [&[f64]; 2],
        worlds: &Mask,
    ) {
        use Function as F;
        if self.blurred.is_empty() {
            return;
        }
        let is_extreme = |x: f64| !(TINY..f64::MAX).contains(&x.abs());
        self.note_imprecise(worlds, |world| {
            let [x, y] = operands.map(|operand| operand[world]);
            match function {
                F::Log | F::Log2 | F::Log10 | F::LogGamma => is_extreme(x),
                F::Power => is_extreme(x) && y < 0.5,
                F::Divide | F::LogBase => is_extreme(y),
                F::Subtract => x == y,
                _ => false,
            }
        });
    }
}
