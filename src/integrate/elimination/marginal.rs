//! The distribution of one variable by quadrature over it, which gives moments and cdf at the price
//! of a single integral.

use rustc_hash::FxHashMap;

use super::conditioning::fixed_by_deltas;
use super::envelope::IntegrandEnvelope;
use super::quadrature::{self, Area, IntegrandShape};
use super::{FactorList, IntegrationFailure, Integrator, Measure, joint_scope};
use crate::algebra::Var;

pub struct Marginal {
    pub mean: f64,
    pub variance: f64,
    shape: IntegrandShape,
    area: Area,
}

impl Marginal {
    pub fn cdf(&self, x: f64) -> f64 {
        self.area.share_below(&self.shape, x)
    }
}

impl Integrator<'_> {
    /// None if the variable has point masses, or if fixing another would take fewer dimensions.
    pub fn marginal(
        &mut self,
        factors: &FactorList,
        var: Var,
    ) -> Result<Option<Marginal>, IntegrationFailure> {
        let vars = joint_scope(factors);
        if fixed_by_deltas(factors).contains(&var) {
            return Ok(None);
        }
        let Some(remaining) = self.probe(factors, var)? else { return Ok(None) };
        let best = if remaining > 0 { self.choose_pivot(factors, &vars)? } else { None };
        if remaining > 2 || best.is_some_and(|(_, least)| least < remaining) {
            return Ok(None);
        }
        self.with_one_fixed(var, remaining, |inner| inner.tabulate(factors, var))
    }

    fn tabulate(
        &mut self,
        factors: &FactorList,
        var: Var,
    ) -> Result<Option<Marginal>, IntegrationFailure> {
        let (shape, tolerance) = (self.shape(factors, var)?, self.tolerance);
        let (mut known, start) = (FxHashMap::<u64, Measure>::default(), self.work.remaining());
        let envelope = &mut IntegrandEnvelope::new(factors, var, &self.variables);
        let mut integrate = |by: &dyn Fn(f64) -> Measure| {
            quadrature::integrate(&shape, envelope, tolerance, by, |x| {
                if !known.contains_key(&x.to_bits()) {
                    self.give_up_if_slow(start, known.len())?;
                    known.insert(x.to_bits(), self.integral_at(factors, var, x)?);
                }
                Ok::<_, IntegrationFailure>(known[&x.to_bits()])
            })
        };
        let area = integrate(&|_| Measure::ONE)?;
        let total = area.weight;
        if !total.is_positive() {
            return Ok(None);
        }
        let first = integrate(&Measure::from)?.weight;
        let mean = first.over(total);
        let second = integrate(&|x| Measure::from(x - mean) * (x - mean))?.weight;
        let variance = second.over(total);
        self.is_exhausted |= area.is_exhausted;
        self.note_error(total.error().over(total));
        self.note_error(first.error().over(total) / mean.abs().max(variance.sqrt()));
        self.note_error(second.error().over(second));
        Ok(Some(Marginal { mean, variance, shape, area }))
    }
}
