//! L-BFGS (Liu and Nocedal 1989), from `argmin`, driven one iteration at a time. It takes the place
//! of the gradient descent in chapter 6 of Gutmann's thesis.

use std::cell::RefCell;
use std::rc::Rc;

use argmin::core::{CostFunction, Error, Gradient, IterState, Problem, Solver, State};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;

use super::coordinates::Coordinates;
use super::function::{Objective, Optimise, Point};

// The values below are rules of thumb: no measurement of them is on record.
/// How many earlier steps shape the next.
const MEMORY: usize = 20;
/// A line search that needs more evaluations is lost in rounding errors.
const MOST_TRIALS: usize = 40;
/// Invalid values cost this much more than the start.
const PENALTY: f64 = 10.0;

type Vector = Vec<f64>;
type QuasiNewton = LBFGS<MoreThuenteLineSearch<Vector, Vector, f64>, Vector, Vector, f64>;

/// What the line searches have found.
struct SearchLog {
    best: Point,
    /// The last position, with its cost and gradient.
    last: Option<(Vector, f64, Vector)>,
    trials: usize,
}

/// The score as a cost to minimise, scaled so that the first step has length one.
struct ScaledCost<'a> {
    objective: Objective<'a>,
    coordinates: Coordinates<'a>,
    scale: f64,
    /// The cost of invalid values. It is finite, so that a line search can back off from it.
    penalty: f64,
    log: Rc<RefCell<SearchLog>>,
}

impl ScaledCost<'_> {
    fn at(&self, position: &Vector) -> Result<(f64, Vector), Error> {
        let mut log = self.log.borrow_mut();
        if let Some((_, cost, gradient)) = log.last.as_ref().filter(|last| last.0 == *position) {
            return Ok((*cost, gradient.clone()));
        }
        log.trials += 1;
        if log.trials > MOST_TRIALS || position.iter().any(|coordinate| !coordinate.is_finite()) {
            return Err(Error::msg("the line search is lost"));
        }
        let (mut cost, mut gradient) = (self.penalty, vec![0.0; position.len()]);
        if let Some(point) = self.objective.evaluate(self.coordinates.values(position)) {
            let slopes = self.coordinates.gradient(&point);
            let is_smooth = slopes.iter().all(|slope| slope.is_finite());
            if -point.score * self.scale < self.penalty && is_smooth {
                cost = -point.score * self.scale;
                gradient = slopes.iter().map(|slope| -slope * self.scale).collect();
            }
            if point.score > log.best.score {
                log.best = point;
            }
        }
        log.last = Some((position.clone(), cost, gradient.clone()));
        Ok((cost, gradient))
    }
}

impl CostFunction for ScaledCost<'_> {
    type Param = Vector;
    type Output = f64;

    fn cost(&self, position: &Vector) -> Result<f64, Error> {
        Ok(self.at(position)?.0)
    }
}

impl Gradient for ScaledCost<'_> {
    type Param = Vector;
    type Gradient = Vector;

    fn gradient(&self, position: &Vector) -> Result<Vector, Error> {
        Ok(self.at(position)?.1)
    }
}

/// The solver from one start until a line search fails.
struct Descent<'a> {
    method: QuasiNewton,
    problem: Problem<ScaledCost<'a>>,
    state: IterState<Vector, Vector, (), (), (), f64>,
}

impl<'a> Descent<'a> {
    fn new(objective: Objective<'a>, log: &Rc<RefCell<SearchLog>>) -> Option<Descent<'a>> {
        log.borrow_mut().last = None;
        let start = log.borrow().best.clone();
        let coordinates = Coordinates::new(objective, &start);
        let slopes = coordinates.gradient(&start);
        let scale = 1.0 / slopes.iter().map(|slope| slope * slope).sum::<f64>().sqrt();
        let state = IterState::new().param(coordinates.origin());
        let penalty = PENALTY - start.score * scale;
        let cost = ScaledCost { objective, coordinates, scale, penalty, log: Rc::clone(log) };
        let mut problem = Problem::new(scale.is_normal().then_some(cost)?);
        let mut method = LBFGS::new(MoreThuenteLineSearch::new(), MEMORY);
        let (state, _) = method.init(&mut problem, state).ok()?;
        Some(Descent { method, problem, state })
    }

    fn advance(self) -> Option<Descent<'a>> {
        let Descent { mut method, mut problem, state } = self;
        let (mut state, _) = method.next_iter(&mut problem, state).ok()?;
        state.increment_iter();
        (!state.terminated()).then_some(Descent { method, problem, state })
    }
}

pub struct Lbfgs<'a> {
    objective: Objective<'a>,
    descent: Option<Descent<'a>>,
    log: Rc<RefCell<SearchLog>>,
}

impl<'a> Lbfgs<'a> {
    pub fn new(objective: Objective<'a>, point: Point) -> Lbfgs<'a> {
        let log = Rc::new(RefCell::new(SearchLog { best: point, last: None, trials: 0 }));
        Lbfgs { objective, descent: None, log }
    }
}

impl Optimise for Lbfgs<'_> {
    /// Where the remembered curvature leads nowhere, the gradient alone gets one more try.
    fn step(&mut self) -> Option<Point> {
        let before = self.log.borrow().best.score;
        loop {
            let is_fresh = self.descent.is_none();
            self.log.borrow_mut().trials = 0;
            let descent = self.descent.take().or_else(|| Descent::new(self.objective, &self.log));
            self.descent = descent.and_then(Descent::advance);
            let best = &self.log.borrow().best;
            if best.score > before {
                return Some(best.clone());
            }
            if is_fresh {
                return None;
            }
            self.descent = None;
        }
    }

    fn forget(&mut self) {
        self.descent = None;
    }
}
