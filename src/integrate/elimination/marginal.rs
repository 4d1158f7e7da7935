//! The distribution of one variable by quadrature over it, which gives moments and cdf at the price
//! of a single integral.

use rustc_hash::FxHashMap;

use super::numeric::fixed_by_deltas;
use super::quadrature::{self, Area, Terrain};
use super::{Factors, Failure, Integrator, Weight, joint_scope};
use crate::algebra::Var;

pub struct Marginal {
    pub mean: f64,
    pub variance: f64,
    terrain: Terrain,
    area: Area,
}

impl Marginal {
    pub fn cdf(&self, x: f64) -> f64 {
        self.area.share_below(&self.terrain, x)
    }
}

impl Integrator<'_> {
    /// None if the variable has point masses, or if fixing another would take fewer dimensions.
    pub fn marginal(&mut self, factors: &Factors, var: Var) -> Result<Option<Marginal>, Failure> {
        let vars = joint_scope(factors);
        if fixed_by_deltas(factors).contains(&var) {
            return Ok(None);
        }
        let Some(remaining) = self.probe(factors, var)? else { return Ok(None) };
        let best = if remaining > 0 { self.choose_pivot(factors, &vars)? } else { None };
        if remaining > 2 || best.is_some_and(|(_, least)| least < remaining) {
            return Ok(None);
        }
        self.with_one_fixed(remaining, |inner| inner.tabulate(factors, var))
    }

    fn tabulate(&mut self, factors: &Factors, var: Var) -> Result<Option<Marginal>, Failure> {
        let (terrain, tolerance) = (self.terrain(factors, var)?, self.tolerance);
        let (mut known, start) = (FxHashMap::<u64, Weight>::default(), self.work.remaining());
        let mut integrate = |by: &dyn Fn(f64) -> Weight| {
            quadrature::integrate(&terrain, tolerance, |x| {
                if !known.contains_key(&x.to_bits()) {
                    self.give_up_if_slow(start, known.len())?;
                    known.insert(x.to_bits(), self.integral_at(factors, var, x)?);
                }
                Ok::<_, Failure>(known[&x.to_bits()] * by(x))
            })
        };
        let area = integrate(&|_| Weight::ONE)?;
        let total = area.weight;
        if !total.is_positive() {
            return Ok(None);
        }
        let first = integrate(&Weight::from)?.weight;
        let mean = first.over(total);
        let second = integrate(&|x| Weight::from(x - mean) * (x - mean))?.weight;
        let variance = second.over(total);
        self.note_error(total.error().over(total));
        self.note_error(first.error().over(total) / mean.abs().max(variance.sqrt()));
        self.note_error(second.error().over(second));
        Ok(Some(Marginal { mean, variance, terrain, area }))
    }
}
