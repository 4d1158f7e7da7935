//! The operands for which each function is undefined.

use smallvec::{SmallVec, smallvec};

use super::interval::Interval;
use super::normal_form::Expr;
use crate::term::Function;

/// Each operand, by its place, with an interval in which it must not lie.
pub fn forbidden_operands(
    function: Function,
    operands: &[Expr; 2],
) -> SmallVec<[(usize, Interval); 2]> {
    use Function as F;
    let (negative, not_positive) = (Interval::below(0.0, false), Interval::below(0.0, true));
    match function {
        F::Sqrt => smallvec![(0, negative)],
        F::Power if !operands[1].is_whole() => smallvec![(0, negative)],
        F::Log | F::Log2 | F::Log10 => smallvec![(0, not_positive)],
        F::LogBase => smallvec![(0, not_positive), (1, not_positive)],
        F::Acosh => smallvec![(0, Interval::below(1.0, false))],
        F::Asin | F::Acos | F::Atanh => {
            smallvec![(0, Interval::below(-1.0, false)), (0, Interval::above(1.0, false))]
        }
        F::Divide | F::FloorDivide | F::Modulo => smallvec![(1, Interval::point(0.0))],
        _ => SmallVec::new(),
    }
}
