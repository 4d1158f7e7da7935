//! Reads the term after `~` as a distribution, and checks what can be checked without a world.

use crate::builtin::{Context, Misuse, evaluate};
use crate::diagnostic::{Diagnostic, nearest};
use crate::numeric::{Distribution, Family};
use crate::syntax::brief;
use crate::term::{Bindings, Function, Row, Symbol, Term, Terms};

/// A distribution with evaluated parameters, each a number or a real.
#[derive(Clone, Debug)]
pub enum Law {
    /// Always this value.
    Point(Term),
    /// One of a list of values.
    Finite {
        /// The values, which may repeat.
        values: Vec<Term>,
        weights: Vec<Term>,
    },
    /// One number.
    Scalar(Family, Row),
    /// A list of numbers.
    Joint(Joint),
}

/// A distribution of several numbers, as a chain of scalar ones so that no method needs to know it.
#[derive(Clone, Debug)]
pub enum Joint {
    /// Component `i` is Gaussian given the earlier ones.
    Gaussian {
        means: Vec<Term>,
        /// The rows of the covariance matrix's lower Cholesky factor.
        factor: Vec<Vec<Term>>,
    },
    /// Component `i` is the Beta-distributed share of what the earlier ones left.
    Dirichlet(Vec<Term>),
}

/// Why a term is no distribution.
#[derive(Clone, Debug)]
pub enum LawError {
    /// Its name and arity are not in the table.
    Unknown,
    /// Its parameters are wrong, in words.
    Invalid(String),
}

/// Every distribution that a program can name.
const NAMED: &[(&str, usize)] = &[
    ("finite", 1),
    ("uniform", 1),
    ("val", 1),
    ("bernoulli", 1),
    ("poisson", 1),
    ("binomial", 2),
    ("geometric", 1),
    ("gaussian", 2),
    ("normal", 2),
    ("norm", 2),
    ("gamma", 2),
    ("exponential", 1),
    ("beta", 2),
    ("uniform", 2),
    ("lognormal", 2),
    ("student_t", 3),
    ("cauchy", 2),
    ("half_normal", 1),
    ("half_cauchy", 1),
    ("laplace", 2),
    ("weibull", 2),
    ("inverse_gamma", 2),
    ("negative_binomial", 2),
    ("truncated", 3),
    ("dirichlet", 1),
];

/// The distribution of an annotated disjunction: head `i` from 1, or 0 for none of them.
pub(super) const HEADS: &str = "$heads";

/// Just over the 0.001 by which three times 0.333 misses one.
const WRITTEN_ROUNDING: f64 = 1.001e-3;
/// The heads of a disjunction may sum to less than one on purpose, so only a tiny shortfall counts
/// as rounding. An excess is never meant, and may be larger. Both are set by judgement.
const HEADS_SHORT: f64 = 1e-11;
const HEADS_OVER: f64 = 1e-6;

type Read<T> = Result<T, LawError>;

impl Law {
    /// Whether a term has the name and arity of a distribution, or is a list of weighted values.
    pub(super) fn is_named(terms: &Terms, term: Term) -> bool {
        terms.shape(term).is_some_and(|(name, parts)| {
            NAMED.contains(&(name, parts.len())) || name == HEADS || terms.as_cons(term).is_some()
        })
    }

    /// Whether a term is a distribution whose arguments are all numbers, and none of them a value.
    pub fn is_numeric(terms: &Terms, term: Term) -> bool {
        !matches!(terms.shape(term), Some(("val" | "finite" | "uniform", [_]) | (".", _)))
    }

    /// Reads a ground term.
    pub fn read(terms: &mut Terms, term: Term) -> Read<Law> {
        let (name, parts) = terms.shape(term).ok_or(LawError::Unknown)?;
        let (name, parts) = (name.to_owned(), parts.to_vec());
        let mut reader = LawReader { terms, bindings: Bindings::default() };
        match (name.as_str(), &parts[..]) {
            (".", [_, _]) => reader.weighted(term),
            ("finite", &[list]) => reader.weighted(list),
            ("uniform", &[list]) => reader.uniform(list),
            ("val", &[value]) => Ok(Law::Point(reader.point(value)?)),
            ("bernoulli", &[weight]) => reader.heads(&[weight], vec![Term::TRUE, Term::FALSE]),
            (HEADS, &[list]) => reader.numbered_heads(list),
            ("dirichlet", &[list]) => reader.dirichlet(list),
            ("gaussian" | "normal" | "norm", &[means, matrix])
                if reader.terms.as_cons(means).is_some() =>
            {
                reader.multivariate(means, matrix)
            }
            ("norm", &[mean, variance]) => reader.by_variance(mean, variance),
            ("normal", [_, _]) => reader.scalar(Family::Gaussian, &parts),
            ("cauchy", &[location, scale]) => reader.cauchy(location, scale),
            ("half_normal" | "half_cauchy", &[scale]) => reader.half(&name, scale),
            ("truncated", &[whole, low, high]) => {
                let whole = Law::read(reader.terms, whole)?;
                reader.truncated(whole, [low, high])
            }
            _ => match Family::ALL.iter().find(|f| f.name() == name && f.arity() == parts.len()) {
                Some(&family) => reader.scalar(family, &parts),
                None => Err(LawError::Unknown),
            },
        }
    }
}

struct LawReader<'a> {
    terms: &'a mut Terms,
    bindings: Bindings,
}

impl LawReader<'_> {
    fn number(&mut self, expression: Term) -> Read<Term> {
        let mut context = Context { terms: self.terms, bindings: &mut self.bindings };
        evaluate(&mut context, expression).map_err(|misuse| match misuse {
            Misuse::Invalid(reason) => LawError::Invalid(reason),
            _ => LawError::Invalid("a parameter is not a number".to_owned()),
        })
    }

    fn numbers(&mut self, expressions: &[Term]) -> Read<Vec<Term>> {
        expressions.iter().map(|&expression| self.number(expression)).collect()
    }

    fn constants(&self, numbers: &[Term]) -> Option<Vec<f64>> {
        numbers.iter().map(|&number| self.terms.as_float(number)).collect()
    }

    fn items(&self, list: Term) -> Read<Vec<Term>> {
        self.terms.items(list).filter(|items| !items.is_empty()).ok_or_else(|| {
            LawError::Invalid(format!(
                "expected a list that is not empty, found {}",
                brief(self.terms, list)
            ))
        })
    }

    /// The value of `val(X)`. A formula over continuous outcomes stands for its result.
    fn point(&mut self, value: Term) -> Read<Term> {
        Ok(if self.terms.holds_real(value) { self.number(value).unwrap_or(value) } else { value })
    }

    fn scalar(&mut self, family: Family, expressions: &[Term]) -> Read<Law> {
        let parameters = self.numbers(expressions)?;
        if let Some(constants) = self.constants(&parameters) {
            Distribution::new(family, &constants)
                .map_err(|error| LawError::Invalid(error.to_string()))?;
        }
        Ok(Law::Scalar(family, parameters.into()))
    }

    fn cauchy(&mut self, location: Term, scale: Term) -> Read<Law> {
        let one = self.terms.float(1.0);
        self.scalar(Family::StudentT, &[one, location, scale])
    }

    /// The positive half of a Gaussian or a Cauchy distribution around zero.
    fn half(&mut self, name: &str, scale: Term) -> Read<Law> {
        let (zero, infinity) = (self.terms.float(0.0), self.terms.atom("inf"));
        let whole = match name {
            "half_normal" => self.scalar(Family::Gaussian, &[zero, scale])?,
            _ => self.cauchy(zero, scale)?,
        };
        self.truncated(whole, [zero, infinity])
    }

    fn truncated(&mut self, whole: Law, bounds: [Term; 2]) -> Read<Law> {
        let Law::Scalar(family, mut parameters) = whole else {
            return invalid(
                "only a distribution of one number, such as gaussian or poisson, can be truncated",
            );
        };
        let mut bounds = self.numbers(&bounds)?;
        if matches!(family, Family::Truncated(_)) {
            for (bound, tighter) in bounds.iter_mut().zip([Function::Max, Function::Min]).rev() {
                *bound = apply(self.terms, tighter, *bound, parameters.pop())?;
            }
        }
        self.scalar(family.truncated(), &[&parameters[..], &bounds].concat())
    }

    fn by_variance(&mut self, mean: Term, variance: Term) -> Read<Law> {
        let variance = self.number(variance)?;
        if let Some(value) = self.terms.as_float(variance).filter(|&value| value <= 0.0) {
            return invalid(format!("the variance of norm must be positive, but is {value}"));
        }
        let deviation = apply(self.terms, Function::Sqrt, variance, None)?;
        self.scalar(Family::Gaussian, &[mean, deviation])
    }

    fn uniform(&mut self, list: Term) -> Read<Law> {
        let values = self.items(list)?;
        let weights = vec![self.terms.float(1.0 / values.len() as f64); values.len()];
        Ok(Law::Finite { values, weights })
    }

    fn probabilities(&mut self, expressions: &[Term]) -> Read<Vec<Term>> {
        let weights = self.numbers(expressions)?;
        let mut constants = weights.iter().filter_map(|&weight| self.terms.as_float(weight));
        match constants.find(|weight| !(0.0..=1.0 + HEADS_OVER).contains(weight)) {
            Some(weight) => invalid(format!("the probability {weight} is not between 0 and 1")),
            None => Ok(weights),
        }
    }

    fn scaled(&mut self, weights: &[f64], total: f64) -> Vec<Term> {
        weights.iter().map(|weight| self.terms.float(weight / total)).collect()
    }

    fn weighted(&mut self, list: Term) -> Read<Law> {
        let (mut weights, mut values) = (Vec::new(), Vec::new());
        for item in self.items(list)? {
            let Some((":" | "::", &[weight, value])) = self.terms.shape(item) else {
                return invalid(format!(
                    "expected Weight:Value, found {}",
                    brief(self.terms, item)
                ));
            };
            weights.push(weight);
            values.push(value);
        }
        let mut weights = self.probabilities(&weights)?;
        if let Some(constants) = self.constants(&weights) {
            let total: f64 = constants.iter().sum();
            if (total - 1.0).abs() > WRITTEN_ROUNDING {
                return invalid(format!("the weights sum to {}, not to 1", tidy(total)));
            }
            weights = self.scaled(&constants, total);
        }
        Ok(Law::Finite { values, weights })
    }

    fn numbered_heads(&mut self, list: Term) -> Read<Law> {
        let weights = self.items(list)?;
        let values =
            (1..=weights.len() as i64).chain([0]).map(|head| self.terms.integer(head)).collect();
        self.heads(&weights, values)
    }

    /// The last value gets the probability that the others leave.
    fn heads(&mut self, expressions: &[Term], values: Vec<Term>) -> Read<Law> {
        let mut weights = self.probabilities(expressions)?;
        let Some(mut constants) = self.constants(&weights) else {
            let one = self.terms.float(1.0);
            let rest = weights.iter().try_fold(one, |rest, &weight| {
                apply(self.terms, Function::Subtract, rest, Some(weight))
            });
            weights.push(rest?);
            return Ok(Law::Finite { values, weights });
        };
        let total: f64 = constants.iter().sum();
        if total > 1.0 + HEADS_OVER {
            return invalid(format!("the probabilities sum to {}, which is over 1", tidy(total)));
        }
        let is_whole = total >= 1.0 || (constants.len() > 1 && total > 1.0 - HEADS_SHORT);
        constants.push(if is_whole { 0.0 } else { 1.0 - total });
        let weights = self.scaled(&constants, if is_whole { total } else { 1.0 });
        Ok(Law::Finite { values, weights })
    }

    fn dirichlet(&mut self, list: Term) -> Read<Law> {
        let shapes = self.items(list)?;
        let shapes = self.numbers(&shapes)?;
        let is_valid =
            |&shape: &Term| self.terms.as_float(shape).is_none_or(|x| x > 0.0 && x.is_finite());
        match shapes.len() > 1 && shapes.iter().all(is_valid) {
            true => Ok(Law::Joint(Joint::Dirichlet(shapes))),
            false => invalid("dirichlet takes two or more positive numbers"),
        }
    }

    fn multivariate(&mut self, means: Term, matrix: Term) -> Read<Law> {
        let means = self.items(means).and_then(|means| self.numbers(&means))?;
        let mut rows = Vec::new();
        for row in self.items(matrix)? {
            rows.push(self.items(row).and_then(|row| self.numbers(&row))?);
        }
        let size = means.len();
        let must_be = |reason: &str| {
            LawError::Invalid(format!("the covariance matrix of gaussian must be {reason}"))
        };
        if rows.len() != size || rows.iter().any(|row| row.len() != size) {
            return Err(must_be(&format!("{size} by {size}")));
        }
        let differs =
            |i: usize, j: usize| match self.constants(&[rows[i][j], rows[j][i]]).as_deref() {
                Some(&[a, b]) => (a - b).abs() > 1e-9 * a.abs().max(b.abs()),
                _ => rows[i][j] != rows[j][i],
            };
        if (0..size).any(|i| (0..i).any(|j| differs(i, j))) {
            return Err(must_be("symmetric"));
        }
        let factor = cholesky(self.terms, &rows).map_err(|_| must_be("positive definite"))?;
        Ok(Law::Joint(Joint::Gaussian { means, factor }))
    }
}

fn invalid<T>(reason: impl Into<String>) -> Read<T> {
    Err(LawError::Invalid(reason.into()))
}

/// Hides rounding error in a message.
fn tidy(total: f64) -> f64 {
    (total * 1e9).round() / 1e9
}

fn apply(terms: &mut Terms, function: Function, first: Term, second: Option<Term>) -> Read<Term> {
    terms.apply(function, first, second).map_err(|error| LawError::Invalid(error.to_string()))
}

/// `start` with the products of the pairs added or subtracted. Zero factors add no terms.
fn accumulate(
    terms: &mut Terms,
    start: Term,
    sign: Function,
    left: &[Term],
    right: &[Term],
) -> Read<Term> {
    left.iter().zip(right).try_fold(start, |total, (&x, &y)| {
        if terms.as_float(x) == Some(0.0) || terms.as_float(y) == Some(0.0) {
            return Ok(total);
        }
        let product = apply(terms, Function::Multiply, x, Some(y))?;
        apply(terms, sign, total, Some(product))
    })
}

/// Works on terms, because the entries may be outcomes of other variables.
fn cholesky(terms: &mut Terms, matrix: &[Vec<Term>]) -> Read<Vec<Vec<Term>>> {
    let mut factor: Vec<Vec<Term>> = Vec::new();
    for (i, entries) in matrix.iter().enumerate() {
        let mut row = Vec::new();
        for (j, above) in factor.iter().enumerate() {
            let rest = accumulate(terms, entries[j], Function::Subtract, &row, above)?;
            row.push(apply(terms, Function::Divide, rest, Some(above[j]))?);
        }
        let rest = accumulate(terms, entries[i], Function::Subtract, &row, &row)?;
        if terms.as_float(rest) == Some(0.0) {
            return invalid("singular");
        }
        row.push(apply(terms, Function::Sqrt, rest, None)?);
        factor.push(row);
    }
    Ok(factor)
}

impl Joint {
    /// The list of values. `draw` makes the real for the component with an index, given its law.
    pub fn compose(
        &self,
        terms: &mut Terms,
        mut draw: impl FnMut(&mut Terms, usize, Family, Row) -> Term,
    ) -> Read<Term> {
        let mut values = Vec::new();
        match self {
            Joint::Gaussian { means, factor } => {
                let mut scores = Vec::new();
                for (i, row) in factor.iter().enumerate() {
                    let mean = accumulate(terms, means[i], Function::Add, row, &scores)?;
                    let value = draw(terms, i, Family::Gaussian, Row::from_slice(&[mean, row[i]]));
                    let offset = apply(terms, Function::Subtract, value, Some(mean))?;
                    scores.push(apply(terms, Function::Divide, offset, Some(row[i]))?);
                    values.push(value);
                }
            }
            Joint::Dirichlet(shapes) => {
                let mut left = terms.float(1.0);
                for i in 0..shapes.len() - 1 {
                    let mut later = shapes[i + 2..].iter();
                    let others = later.try_fold(shapes[i + 1], |sum, &x| {
                        apply(terms, Function::Add, sum, Some(x))
                    })?;
                    let share = draw(terms, i, Family::Beta, Row::from_slice(&[shapes[i], others]));
                    values.push(if i == 0 {
                        share
                    } else {
                        apply(terms, Function::Multiply, left, Some(share))?
                    });
                    left = apply(terms, Function::Subtract, left, Some(values[i]))?;
                }
                values.push(left);
            }
        }
        Ok(terms.list(&values))
    }
}

impl LawError {
    /// The message for the variable `name`, without a place.
    pub fn report(self, terms: &Terms, name: Term, distribution: Term) -> Diagnostic {
        let name = describe_variable(terms, name);
        match (self, terms.shape(distribution)) {
            (LawError::Invalid(reason), _) => {
                let error = Diagnostic::error(format!("invalid distribution for {name}: {reason}"));
                match non_number(terms, terms.arguments(distribution))
                    .filter(|_| Law::is_numeric(terms, distribution))
                {
                    Some(part) => {
                        let part = brief(terms, part);
                        error.hint(format!("if {part} is a random variable, read it in the body with `{part} ~= X`, and use X"))
                    }
                    None => error,
                }
            }
            (LawError::Unknown, shape) => {
                let found = brief(terms, distribution);
                let error = Diagnostic::error(format!("unknown distribution {found} for {name}"));
                let close = shape
                    .and_then(|(written, _)| nearest(written, NAMED.iter().map(|known| known.0)));
                let listed =
                    NAMED.iter().filter(|known| close.is_none_or(|close| close == known.0));
                let listed: Vec<String> =
                    listed.map(|(name, arity)| format!("{name}/{arity}")).collect();
                error.hint(match close {
                    Some(_) => format!("did you mean {}?", listed.join(" or ")),
                    None => format!("the distributions are {}", listed.join(", ")),
                })
            }
        }
    }
}

/// The first name in some formulas that is neither a function nor a constant.
pub fn non_number(terms: &Terms, formulas: &[Term]) -> Option<Term> {
    let mut pending: Vec<Term> = formulas.iter().rev().copied().collect();
    while let Some(next) = pending.pop() {
        match terms.shape(next) {
            None | Some(("[]" | "pi" | "e" | "inf" | "epsilon", [])) => {}
            Some((name, parts))
                if Function::named(name, parts.len()).is_some() || Law::is_named(terms, next) =>
            {
                pending.extend(parts.iter().rev());
            }
            Some(_) => return Some(next),
        }
    }
    None
}

/// How messages name a variable. That of a probabilistic clause goes by the clause's heads.
pub fn describe_variable(terms: &Terms, name: Term) -> String {
    match terms.callable(name) {
        Some((Symbol::CHOICE, &[_, heads, ..])) => brief(terms, heads),
        _ => brief(terms, name),
    }
}

/// The goal that says that a variable has a value: `x ~= v`, or the head that a probabilistic
/// clause chose, or the negation of its heads.
pub fn choice_event(terms: &mut Terms, name: Term, value: Term) -> Term {
    let Some((Symbol::CHOICE, &[_, heads, ..])) = terms.callable(name) else {
        return terms.compound(Symbol::OUTCOME, &[name, value]);
    };
    // A head with a gap is that of a density, whose value goes there.
    let filled =
        terms.rewrite(heads, |_, part| (part == Term::atom(Symbol::ANONYMOUS)).then_some(value));
    match (value, terms.as_integer(value)) {
        _ if filled != heads && !matches!(value, Term::TRUE | Term::FALSE) => filled,
        (Term::TRUE, _) => heads,
        (Term::FALSE, _) | (_, Some(0)) => terms.structure("\\+", &[heads]),
        (_, Some(index)) if matches!(terms.shape(heads), Some((";", [_, _]))) => {
            let rest = (1..index)
                .fold(heads, |rest, _| terms.arguments(rest).last().copied().unwrap_or(rest));
            match terms.shape(rest) {
                Some((";", &[head, _])) => head,
                _ => rest,
            }
        }
        _ => terms.compound(Symbol::OUTCOME, &[heads, value]),
    }
}
