//! Arithmetic on counts, rounded as it is in a single world.
//!
//! In floats `3*0.1` is above `0.3`. For a continuous value such a tie has no probability, but for a
//! count it has. So these comparisons skip the normal form, and keep each operation as it is written.

use super::elimination::Variables;
use crate::algebra::{Domain, Expr, Expression, Interval, Partition, Range, Var};
use crate::ground::Comparison;
use crate::term::Function;

/// An expression over counts alone.
#[derive(Clone)]
enum Count {
    /// Whole numbers, whose arithmetic is exact, in normal form.
    Whole(Expr),
    /// Floats. Each whole part stands under a `floor`, which keeps it from being folded.
    Rounded(Expr),
}

impl Count {
    fn as_written(&self) -> Expr {
        match self {
            Count::Whole(expr) => Expr::unary(Function::Floor, expr.clone()),
            Count::Rounded(expr) => expr.clone(),
        }
    }
}

/// For each expression of a graph its [`Count`], unless it reads a continuous variable.
#[derive(Clone, Default)]
pub struct CountArithmetic(Vec<Option<Count>>);

impl CountArithmetic {
    /// Adds the next expression of the graph, with its normal form if it is needed.
    pub fn add(&mut self, expression: Expression, normal: Option<&Expr>) {
        self.0.push(normal.and_then(|normal| self.count(expression, normal)));
    }

    fn count(&self, expression: Expression, normal: &Expr) -> Option<Count> {
        let Expression::Apply(function, first, second) = expression else {
            return match normal.is_whole() {
                true => Some(Count::Whole(normal.clone())),
                false => normal.as_constant().map(|value| Count::Rounded(value.into())),
            };
        };
        let zero = Count::Whole(0.0.into());
        let first = self.0[first.index()].as_ref()?;
        let second = second.map_or(Some(&zero), |id| self.0[id.index()].as_ref())?;
        if matches!((first, second), (Count::Whole(_), Count::Whole(_)))
            && (function.keeps_integers() || function.rounds())
        {
            return Some(Count::Whole(normal.clone()));
        }
        let expr = Expr::binary(function, first.as_written(), second.as_written());
        (expr.size() <= Expr::LARGEST).then_some(Count::Rounded(expr))
    }

    /// For a comparison of floats that are computed from counts: the conditions of which one holds
    /// wherever it does.
    pub fn test(
        &self,
        Comparison { relation, left, right, .. }: Comparison,
        variables: &Variables,
    ) -> Option<Vec<(Expr, Interval)>> {
        let [left, right] = [self.0[left.index()].as_ref()?, self.0[right.index()].as_ref()?];
        if let (Count::Whole(_), Count::Whole(_)) = (left, right) {
            return None;
        }
        // The sign keeps the right side from being moved into the interval, which would round.
        let sign = Expr::unary(Function::Sign, left.as_written().minus(right.as_written()));
        let interval = Interval::of_difference(relation);
        solve_for_one_count(&sign, interval, variables).or_else(|| {
            let reads_counts = sign.vars().iter().all(|var| var.domain() == Domain::Integer);
            reads_counts.then(|| vec![(sign, interval)])
        })
    }
}

/// If a condition reads only one whole number: the intervals of that number in which it holds.
fn solve_for_one_count(
    expr: &Expr,
    interval: Interval,
    variables: &Variables,
) -> Option<Vec<(Expr, Interval)>> {
    let (name, mut count) = (Var::new(0, Domain::Integer), None);
    let renamed = rename_count(expr, name, &mut count)?;
    let count = count?;
    let Range { low, high } = variables.range_of(count);
    let domain = Range { low: low.floor(), high: high.ceil() };
    let partition = Partition::solve(&renamed, name, interval, domain, &mut 0)?;
    let between = |Range { low, high }| Range { low: low + 0.5, high: high + 0.5 }.into();
    Some(partition.intervals().map(|range| (count.clone(), between(range))).collect())
}

/// Puts a variable in the place of the one whole part that an expression has, which is noted.
fn rename_count<'a>(expr: &'a Expr, name: Var, count: &mut Option<&'a Expr>) -> Option<Expr> {
    let Expr::Apply(function, operands) = expr else { return Some(expr.clone()) };
    let is_count = operands[0].as_affine().is_some() || operands[0].is_whole();
    if *function == Function::Floor && is_count {
        let is_only = *count.get_or_insert(&operands[0]) == &operands[0];
        return is_only.then(|| Expr::unary(Function::Floor, name.into()));
    }
    let [first, second] = operands.each_ref().map(|operand| rename_count(operand, name, count));
    Some(Expr::binary(*function, first?, second?))
}
