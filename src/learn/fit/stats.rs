//! What the examples say about each parameter before any fitting: whether they touch it, and the
//! scale of the values that it governs.

use libm::log;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use crate::algebra::{Expression, ExpressionId, Expressions};
use crate::ground::Cell;
use crate::learn::compile::Dataset;
use crate::learn::integral::Integral;
use crate::learn::parameters::Learnables;
use crate::learn::weights::{Weight, WeightId};
use crate::model::MarkerRole;
use crate::numeric::Family;
use crate::term::Function;

// The values below are rules of thumb: no measurement of them is on record.
/// A deviation stays above this share of the least distance between two of its values. Below that
/// it can only be closing in on a single value, where the likelihood has no bound.
const LEAST_DEVIATION: f64 = 1e-3;
/// The distance that is assumed where there is only one value.
const LONE_GAP: f64 = 1e-3;
/// Integrating one node costs about as much as evaluating so many inputs of a circuit.
const INPUTS_A_NODE: usize = 500;

/// What is known of one parameter.
#[derive(Clone, Debug, Default)]
pub struct ParameterScale {
    /// Whether the score depends on it, or on another member of its group.
    pub is_touched: bool,
    /// The observed values and thresholds of the variables that it is a parameter of, in order.
    pub marks: Vec<f64>,
    /// Their standard deviation, or 1 if there are too few.
    pub spread: f64,
    /// The least value of a deviation or a variance.
    pub floor: f64,
    /// The distribution that it is a parameter of.
    pub family: Option<Family>,
}

/// What is known of every parameter.
#[derive(Debug)]
pub struct ParameterStats {
    /// By parameter.
    pub scales: Vec<ParameterScale>,
    /// Whether the maximisation step of EM has a closed form.
    pub suits_em: bool,
    /// The weights that the score depends on.
    pub used: Vec<WeightId>,
    /// About what one evaluation costs, in inputs of circuits.
    pub size: usize,
}

impl ParameterStats {
    /// Collects the statistics of the examples.
    pub fn new(parameters: &Learnables, data: &Dataset) -> ParameterStats {
        let (weights, expressions) = (&data.weights.all, &data.weights.expressions);
        let (mut is_used, mut size) = (vec![false; weights.len()], expressions.all().len());
        let inputs = data.objective.summands().flat_map(|summand| summand.weights.iter().copied());
        let ranked = data.ranking.iter().flat_map(|ranking| ranking.weights());
        for weight in data.objective.settled().map(|(id, _)| id).chain(inputs).chain(ranked) {
            is_used[weight.index()] = true;
            size += 1;
        }
        let used: Vec<_> =
            (0..weights.len()).filter(|&at| is_used[at]).map(WeightId::new).collect();
        let scales = vec![ParameterScale::default(); parameters.all.len()];
        let mut stats = ParameterStats { scales, suits_em: true, used: Vec::new(), size };
        let mut is_read = vec![false; expressions.all().len()];
        for weight in used.iter().map(|id| &weights[id.index()]) {
            stats.suits_em &= suits_em(weight, expressions, parameters);
            match weight {
                Weight::Value(id) => is_read[id.index()] = true,
                Weight::Cell(family, ids, cell) => {
                    ids.iter().for_each(|id| is_read[id.index()] = true);
                    let learned = ids.iter().filter_map(|&id| direct(expressions, id));
                    stats.add_marks(
                        learned,
                        *family,
                        &cell.marks().collect::<SmallVec<[f64; 2]>>(),
                    );
                }
                &Weight::Integral(index) => {
                    stats.add_integral(&data.weights.integrals[index], expressions)
                }
            }
        }
        stats.used = used;
        stats.touch(expressions, is_read, parameters);
        for (scale, parameter) in stats.scales.iter_mut().zip(&parameters.all) {
            scale.measure(parameter.role);
        }
        stats
    }

    fn add_marks(
        &mut self,
        parameters: impl Iterator<Item = usize>,
        family: Family,
        marks: &[f64],
    ) {
        let family = if let Family::Truncated(whole) = family { *whole } else { family };
        for parameter in parameters {
            let marks = marks.iter().map(|&x| if family == Family::LogNormal { log(x) } else { x });
            self.scales[parameter].marks.extend(marks.filter(|mark| mark.is_finite()));
            self.scales[parameter].family = Some(family);
        }
    }

    /// A hidden variable has no values of its own, so those of the whole integral give its scale.
    fn add_integral(&mut self, integral: &Integral, expressions: &Expressions) {
        let (marks, mut seen): (Vec<f64>, _) = (integral.marks().collect(), FxHashSet::default());
        for (family, ids) in &integral.laws {
            let learned = ids.iter().filter_map(|&id| direct(expressions, id));
            self.add_marks(learned.filter(|&at| seen.insert(at)), *family, &marks);
        }
        integral.arguments.iter().for_each(|one| self.scales[one.parameter].is_touched = true);
        let nodes = integral.problem.graph.nodes().len();
        self.size += INPUTS_A_NODE * nodes * (1 + 2 * integral.arguments.len());
    }

    fn touch(
        &mut self,
        expressions: &Expressions,
        mut is_read: Vec<bool>,
        parameters: &Learnables,
    ) {
        for (index, expression) in expressions.all().iter().enumerate().rev() {
            match *expression {
                _ if !is_read[index] => {}
                Expression::Parameter(id) => self.scales[id.index()].is_touched = true,
                Expression::Apply(_, first, second) => {
                    [first].into_iter().chain(second).for_each(|id| is_read[id.index()] = true);
                }
                _ => {}
            }
        }
        for group in &parameters.groups {
            let is_touched = group.members().any(|member| self.scales[member].is_touched);
            group.members().for_each(|member| self.scales[member].is_touched = is_touched);
        }
    }
}

impl ParameterScale {
    fn measure(&mut self, role: MarkerRole) {
        self.marks.sort_by(f64::total_cmp);
        self.marks.dedup();
        let count = self.marks.len() as f64;
        let mean = self.marks.iter().sum::<f64>() / count;
        let variance =
            self.marks.iter().map(|mark| (mark - mean) * (mark - mean)).sum::<f64>() / count;
        self.spread = if variance.is_normal() { variance.sqrt() } else { 1.0 };
        let gaps = self.marks.windows(2).map(|pair| pair[1] - pair[0]);
        let floor = LEAST_DEVIATION * gaps.reduce(f64::min).unwrap_or(LONE_GAP);
        self.floor = match role {
            MarkerRole::Deviation => floor,
            MarkerRole::Variance => floor * floor,
            _ => 0.0,
        };
    }
}

/// The parameter that an expression is, or is the square root of.
pub fn direct(expressions: &Expressions, id: ExpressionId) -> Option<usize> {
    let inner = match expressions[id] {
        Expression::Apply(Function::Sqrt, inner, _) => inner,
        _ => id,
    };
    match expressions[inner] {
        Expression::Parameter(parameter) => Some(parameter.index()),
        _ => None,
    }
}

fn suits_em(weight: &Weight, expressions: &Expressions, parameters: &Learnables) -> bool {
    let is_fixed = |&id: &ExpressionId| expressions.as_constant(id).is_some();
    let is_plain = |id: &ExpressionId| {
        let role = direct(expressions, *id).map(|parameter| parameters.all[parameter].role);
        is_fixed(id) || role.is_some_and(|role| role != MarkerRole::Coefficient)
    };
    match weight {
        Weight::Value(id) => is_plain(id),
        Weight::Cell(Family::Gaussian, ids, Cell::Point(_)) => ids.iter().all(is_plain),
        Weight::Cell(_, ids, _) => ids.iter().all(is_fixed),
        Weight::Integral(_) => false,
    }
}
