//! Integrates out a linear Gaussian block by sparse elimination in information form.
//!
//! The elimination is recorded on the tape like any other arithmetic, so its gradient by the remaining
//! variables needs no code. On a chain it is the Kalman filter. Rows with the same deviation merge into
//! one sum of squares, so the cost of a regression does not grow with its rows.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::lowering::{NoisyTape, TapeLowering};
use super::roles::Treatment;
use crate::algebra::{Expression, ExpressionId, Register, Tape, VariableId};
use crate::numeric::LN_SQRT_2PI;
use crate::posterior::obstacle::Obstacle;
use crate::term::Function;

/// The elimination may take so many steps for each row, and so many more. Beyond that, sampling the
/// variables is cheaper. Chosen by hand: a dense block of 60 variables fits.
const MOST_STEPS: (usize, usize) = (30, 40_000);
/// The most products in the sums of squares, which are formed once: a fraction of a second's work.
const MOST_PRODUCTS: usize = 40_000_000;
/// The column of the residuals' constant parts.
const OFFSET: usize = usize::MAX;
/// The column of a sampled value is its register's index plus this. Such a column is not eliminated.
const FIRST_SAMPLED: usize = usize::MAX / 2;
/// A sampled value gets a column once so many rows have had it, and their deviation. Chosen by hand.
const FEWEST_ALIKE: u32 = 12;

const TOO_COSTLY: Obstacle = Obstacle::Unsupported("the linear Gaussian block is too dense");

/// One variable, given those that are eliminated after it.
struct EliminatedGaussian {
    variable: usize,
    precision: Register,
    /// Its mean is minus the sum of these multiples.
    multiples: Vec<(usize, Register)>,
}

/// The symmetric matrix of the quadratic form, by its entries on and above the diagonal.
#[derive(Default)]
pub struct GaussianBlock {
    entries: FxHashMap<(usize, usize), Vec<(Register, f64)>>,
    neighbours: BTreeMap<usize, BTreeSet<usize>>,
    ln_terms: Vec<(Register, f64)>,
    rows: usize,
    products: usize,
    conditionals: Vec<EliminatedGaussian>,
    /// How many rows have had each deviation and each sampled value. None if those get no columns.
    occurrences: Option<FxHashMap<Register, u32>>,
}

impl GaussianBlock {
    /// With `merges`, rows also merge whose means are linear in the same sampled values.
    pub fn new(merges: bool) -> GaussianBlock {
        GaussianBlock { occurrences: merges.then(FxHashMap::default), ..GaussianBlock::default() }
    }

    /// Adds the density of a Gaussian variable, unless it has nothing to do with the block. The
    /// lowering must have the variables of the block at zero.
    pub fn add(
        &mut self,
        lowering: &mut TapeLowering<'_>,
        out: &mut NoisyTape,
        id: VariableId,
    ) -> Result<bool, Obstacle> {
        let mean = lowering.comparisons.graph.variables[id.index()].parameters[0];
        let mut residual = coefficients(lowering, out, mean, &mut self.products)?;
        if matches!(lowering.roles.variables[id.index()], Treatment::Collapsed) {
            residual.insert(id.index(), out.tape.constant(-1.0));
        }
        let (law, value) = (lowering.law(out, id)?, lowering.variable(out, id)?);
        let (tape, deviation) = (&mut out.tape, law.parameters[1]);
        let offset = tape.minus(law.parameters[0], value);
        match self.shared_columns(tape, offset, deviation) {
            Some(columns) => residual.extend(columns),
            None if residual.is_empty() => return Ok(false),
            None => _ = residual.insert(OFFSET, offset),
        }
        self.products += residual.len() * residual.len() / 2;
        if self.products > MOST_PRODUCTS {
            return Err(TOO_COSTLY);
        }
        let (one, variance) = (tape.constant(1.0), tape.times(deviation, deviation));
        let precision = tape.over(one, variance);
        self.add_square(tape, &residual, precision);
        self.ln_terms.push((tape.ln(deviation), -1.0));
        self.rows += 1;
        Ok(true)
    }

    /// The coefficients of an offset that is linear in values which many rows share.
    fn shared_columns(
        &mut self,
        tape: &mut Tape,
        offset: Register,
        deviation: Register,
    ) -> Option<BTreeMap<usize, Register>> {
        let occurrences =
            self.occurrences.as_mut().filter(|_| self.products < MOST_PRODUCTS / 2)?;
        let (constant, terms) = tape.as_linear(offset).filter(|form| !form.1.is_empty())?;
        let count = |register: Register| {
            let count = occurrences.entry(register).or_default();
            *count += 1;
            *count
        };
        let fewest = terms.iter().map(|term| term.0).chain([deviation]).map(count).min()?;
        (fewest > FEWEST_ALIKE && constant.is_finite()).then_some(())?;
        let mut columns = BTreeMap::from([(OFFSET, constant)]);
        for (value, factor) in terms {
            *columns.entry(FIRST_SAMPLED + value.index()).or_default() += factor;
        }
        Some(columns.into_iter().map(|(column, factor)| (column, tape.constant(factor))).collect())
    }

    /// Multiplies the columns of sampled values into that of the constants. Gives the sum of their squares.
    fn absorb_sampled(&mut self, tape: &mut Tape) -> Register {
        let mut keys: Vec<_> =
            self.entries.keys().filter(|key| key.1 >= FIRST_SAMPLED).copied().collect();
        keys.sort_unstable();
        let entries: Vec<Register> =
            keys.iter().map(|&(row, column)| self.take(tape, row, column)).collect();
        let value = |column| {
            (FIRST_SAMPLED..OFFSET).contains(&column).then(|| Register::new(column - FIRST_SAMPLED))
        };
        let mut squares = Vec::new();
        for ((row, column), entry) in keys.into_iter().zip(entries) {
            let values = value(row).into_iter().chain(value(column));
            let product = values.fold(entry, |product, value| tape.times(product, value));
            squares.extend((row == column).then_some(product));
            match row {
                ..FIRST_SAMPLED => self.entry(row, OFFSET).push((product, 1.0)),
                _ => self
                    .entry(OFFSET, OFFSET)
                    .push((product, if row == column { 1.0 } else { 2.0 })),
            }
        }
        tape.sum(&squares)
    }

    fn add_square(
        &mut self,
        tape: &mut Tape,
        residual: &BTreeMap<usize, Register>,
        precision: Register,
    ) {
        let split = |(&column, &register): (&usize, &Register)| match tape.as_constant(register) {
            Some(value) => (column, value, None),
            None => (column, tape.as_multiple(register).0, Some(tape.as_multiple(register).1)),
        };
        let terms: Vec<(usize, f64, Option<Register>)> = residual.iter().map(split).collect();
        for (at, &(row, a, x)) in terms.iter().enumerate() {
            for &(column, b, y) in &terms[at..] {
                let weight = x
                    .into_iter()
                    .chain(y)
                    .fold(precision, |product, factor| tape.times(product, factor));
                match self.entry(row, column) {
                    sum if sum.last().is_some_and(|last| last.0 == weight) => {
                        sum.last_mut().into_iter().for_each(|last| last.1 += a * b)
                    }
                    sum => sum.push((weight, a * b)),
                }
            }
        }
    }

    fn entry(&mut self, row: usize, column: usize) -> &mut Vec<(Register, f64)> {
        self.entries.entry((row.min(column), row.max(column))).or_insert_with(|| {
            for (own, other) in
                [(row, column), (column, row)].into_iter().filter(|pair| pair.0 < FIRST_SAMPLED)
            {
                let other = if other < FIRST_SAMPLED { other } else { OFFSET };
                self.neighbours.entry(own).or_default().extend((own != other).then_some(other));
            }
            Vec::new()
        })
    }

    fn take(&mut self, tape: &mut Tape, row: usize, column: usize) -> Register {
        tape.affine(
            0.0,
            &self.entries.remove(&(row.min(column), row.max(column))).unwrap_or_default(),
        )
    }

    /// The logarithm of the integral, and about the size of its rounding error. Variables with the fewest neighbours go first.
    pub fn eliminate(&mut self, tape: &mut Tape) -> Result<[Register; 2], Obstacle> {
        let gross = self.absorb_sampled(tape);
        let mut queue: BTreeSet<(usize, usize)> =
            self.neighbours.iter().map(|(&own, others)| (others.len(), own)).collect();
        let (mut steps, one) = (0, tape.constant(1.0));
        while let Some((degree, variable)) = queue.pop_first() {
            steps += degree * degree / 2;
            if steps > MOST_STEPS.0 * self.rows + MOST_STEPS.1 {
                return Err(TOO_COSTLY);
            }
            let others = self.neighbours.remove(&variable).unwrap_or_default();
            let precision = self.take(tape, variable, variable);
            let variance = tape.over(one, precision);
            let links: Vec<(usize, Register)> =
                others.iter().map(|&other| (other, self.take(tape, variable, other))).collect();
            let multiples: Vec<(usize, Register)> =
                links.iter().map(|&(other, link)| (other, tape.times(link, variance))).collect();
            for other in &others {
                let Some(theirs) = self.neighbours.get_mut(other) else { continue };
                queue.remove(&(theirs.len(), *other));
                theirs.remove(&variable);
            }
            for (at, &(row, link)) in links.iter().enumerate() {
                for &(column, multiple) in &multiples[at..] {
                    let product = tape.times(link, multiple);
                    self.entry(row, column).push((product, -1.0));
                }
            }
            queue.extend(
                others.iter().filter_map(|other| Some((self.neighbours.get(other)?.len(), *other))),
            );
            self.ln_terms.push((tape.ln(precision), -0.5));
            self.conditionals.push(EliminatedGaussian { variable, precision, multiples });
        }
        // Where the squares cancel altogether, what is left must not look like a perfect fit.
        let (net, floor) =
            (self.take(tape, OFFSET, OFFSET), tape.scale(0.0, 1e3 * f64::EPSILON, gross));
        self.ln_terms.push((tape.apply(Function::Max, net, floor), -0.5));
        let constant = -LN_SQRT_2PI * (self.rows - self.conditionals.len()) as f64;
        Ok([tape.affine(constant, &self.ln_terms), tape.scale(0.0, f64::EPSILON, gross)])
    }

    /// A joint draw of the block, by back-substitution. It is indexed by variable.
    pub fn draw(&self, out: &mut NoisyTape, values: &mut [Option<Register>]) {
        for EliminatedGaussian { variable, precision, multiples } in self.conditionals.iter().rev()
        {
            let score = out.gaussian();
            let root = out.tape.unary(Function::Sqrt, *precision);
            let mut terms = vec![(out.tape.over(score, root), 1.0)];
            for &(other, multiple) in multiples {
                let value = values.get(other).copied().flatten();
                terms.push((value.map_or(multiple, |value| out.tape.times(multiple, value)), -1.0));
            }
            values[*variable] = Some(out.tape.affine(0.0, &terms));
        }
    }
}

/// The coefficient of each variable of the block in an expression that is affine in them. They are its
/// derivatives, which are gathered from the top down.
fn coefficients(
    lowering: &mut TapeLowering<'_>,
    out: &mut NoisyTape,
    root: ExpressionId,
    steps: &mut usize,
) -> Result<BTreeMap<usize, Register>, Obstacle> {
    let (mut found, mut pending) =
        (BTreeMap::new(), BTreeMap::from([(root, out.tape.constant(1.0))]));
    while let Some((id, outer)) = pending.pop_last() {
        // A step here costs about as much as ten products.
        *steps += 10;
        let (function, a, b) = match lowering.comparisons.expressions[id] {
            Expression::Variable(variable)
                if matches!(lowering.roles.variables[variable.index()], Treatment::Collapsed) =>
            {
                found.insert(variable.index(), outer);
                continue;
            }
            Expression::Apply(function, first, second) => {
                (function, first, second.unwrap_or(first))
            }
            _ => continue,
        };
        let [x, y] = [lowering.value(out, a)?, lowering.value(out, b)?];
        let tape = &mut out.tape;
        let is_live = |operand| lowering.comparisons.expressions.as_constant(operand).is_none();
        let parts = match function {
            Function::Add => [Some((a, outer)), Some((b, outer))],
            Function::Subtract => [Some((a, outer)), Some((b, tape.scale(0.0, -1.0, outer)))],
            Function::Multiply => [(a, y), (b, x)]
                .map(|(own, other)| is_live(own).then(|| (own, tape.times(outer, other)))),
            Function::Divide => [Some((a, tape.over(outer, y))), None],
            Function::Negate | Function::Identity | Function::Float => {
                [Some((a, tape.unary(function, outer))), None]
            }
            _ => [None, None],
        };
        for (operand, part) in parts.into_iter().flatten() {
            pending.entry(operand).and_modify(|sum| *sum = tape.sum(&[*sum, part])).or_insert(part);
        }
    }
    Ok(found)
}
