//! L-BFGS, from `argmin`, driven one iteration at a time.

use std::cell::RefCell;
use std::rc::Rc;

use argmin::core::{CostFunction, Error, Gradient, IterState, Problem, Solver, State};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;

use super::coordinates::Coordinates;
use super::landscape::{Climber, Landscape, Point};

/// How many earlier steps shape the next.
const MEMORY: usize = 20;
/// A line search that needs more evaluations is lost in rounding errors.
const MOST_TRIALS: usize = 40;
/// How far above the start's cost that of invalid values lies.
const WALL_HEIGHT: f64 = 10.0;

type Vector = Vec<f64>;
type Method = LBFGS<MoreThuenteLineSearch<Vector, Vector, f64>, Vector, Vector, f64>;

/// What the line searches have found.
struct Trail {
    best: Point,
    /// The last position, with its cost and gradient.
    last: Option<(Vector, f64, Vector)>,
    trials: usize,
}

/// The score as a cost to minimise, scaled so that the first step has length one.
struct Cost<'a> {
    landscape: Landscape<'a>,
    coordinates: Coordinates<'a>,
    scale: f64,
    /// The cost of invalid values. It is finite, so that a line search can back off from it.
    wall: f64,
    trail: Rc<RefCell<Trail>>,
}

impl Cost<'_> {
    fn at(&self, position: &Vector) -> Result<(f64, Vector), Error> {
        let mut trail = self.trail.borrow_mut();
        if let Some((_, cost, gradient)) = trail.last.as_ref().filter(|last| last.0 == *position) {
            return Ok((*cost, gradient.clone()));
        }
        trail.trials += 1;
        if trail.trials > MOST_TRIALS || position.iter().any(|coordinate| !coordinate.is_finite()) {
            return Err(Error::msg("the line search is lost"));
        }
        let (mut cost, mut gradient) = (self.wall, vec![0.0; position.len()]);
        if let Some(point) = self.landscape.visit(self.coordinates.values(position)) {
            let slopes = self.coordinates.gradient(&point);
            if -point.score * self.scale < self.wall && slopes.iter().all(|slope| slope.is_finite())
            {
                cost = -point.score * self.scale;
                gradient = slopes.iter().map(|slope| -slope * self.scale).collect();
            }
            if point.score > trail.best.score {
                trail.best = point;
            }
        }
        trail.last = Some((position.clone(), cost, gradient.clone()));
        Ok((cost, gradient))
    }
}

impl CostFunction for Cost<'_> {
    type Param = Vector;
    type Output = f64;

    fn cost(&self, position: &Vector) -> Result<f64, Error> {
        Ok(self.at(position)?.0)
    }
}

impl Gradient for Cost<'_> {
    type Param = Vector;
    type Gradient = Vector;

    fn gradient(&self, position: &Vector) -> Result<Vector, Error> {
        Ok(self.at(position)?.1)
    }
}

/// The solver from one start until a line search fails.
struct Descent<'a> {
    method: Method,
    problem: Problem<Cost<'a>>,
    state: IterState<Vector, Vector, (), (), (), f64>,
}

impl<'a> Descent<'a> {
    fn new(landscape: Landscape<'a>, trail: &Rc<RefCell<Trail>>) -> Option<Descent<'a>> {
        trail.borrow_mut().last = None;
        let start = trail.borrow().best.clone();
        let coordinates = Coordinates::new(landscape, &start);
        let slopes = coordinates.gradient(&start);
        let scale = 1.0 / slopes.iter().map(|slope| slope * slope).sum::<f64>().sqrt();
        let state = IterState::new().param(coordinates.origin());
        let wall = WALL_HEIGHT - start.score * scale;
        let cost = Cost { landscape, coordinates, scale, wall, trail: Rc::clone(trail) };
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

/// The state of the climb.
pub struct Lbfgs<'a> {
    landscape: Landscape<'a>,
    descent: Option<Descent<'a>>,
    trail: Rc<RefCell<Trail>>,
}

impl<'a> Lbfgs<'a> {
    /// Starts at a point.
    pub fn new(landscape: Landscape<'a>, point: Point) -> Lbfgs<'a> {
        let trail = Rc::new(RefCell::new(Trail { best: point, last: None, trials: 0 }));
        Lbfgs { landscape, descent: None, trail }
    }
}

impl Climber for Lbfgs<'_> {
    /// Where the remembered curvature leads nowhere, the gradient alone gets one more try.
    fn step(&mut self) -> Option<Point> {
        let before = self.trail.borrow().best.score;
        loop {
            let is_fresh = self.descent.is_none();
            self.trail.borrow_mut().trials = 0;
            let descent = self.descent.take().or_else(|| Descent::new(self.landscape, &self.trail));
            self.descent = descent.and_then(Descent::advance);
            let best = &self.trail.borrow().best;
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
