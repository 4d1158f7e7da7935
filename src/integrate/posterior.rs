//! Answers queries by integration.
//!
//! The evidence is reduced once to the variables that any query reads, then for each half of the
//! queries to the variables of that half, and so on. Smoothing a chain of `n` steps thus costs
//! `n log n`.

use rustc_hash::FxHashSet;

use super::elimination::{
    FactorList, IntegrationFailure, Integrator, Measure, Reduced, joint_scope,
};
use super::summary::Case;
use crate::algebra::{Expr, Var};
use crate::exact::ExactAnswer;

/// With fewer queries than this, no factor is widened on behalf of all, since that could tie together
/// variables which one query can integrate one by one. Chosen by hand.
const MANY_QUERIES: usize = 16;

/// Each query may repeat the integral of the evidence, but many queries seldom all do. The work ahead
/// is judged as if there were at most so many passes. Chosen by hand.
const MOST_PASSES: usize = 4;

/// A query as factors.
#[derive(Clone, Default)]
pub struct FactoredQuery {
    pub holds: FactorList,
    /// The event that the answer is conditioned on, if its proofs meet equalities.
    pub pins: Option<FactorList>,
    /// Each way to get the continuous values, with the values.
    pub ways: Vec<(FactorList, Vec<Expr>)>,
}

impl FactoredQuery {
    pub fn vars(&self) -> Vec<Var> {
        let events = self.ways.iter().map(|way| &way.0).chain(&self.pins).chain([&self.holds]);
        let values = self.ways.iter().flat_map(|way| &way.1).flat_map(Expr::vars);
        events.flat_map(|factors| joint_scope(factors)).chain(values).collect()
    }
}

impl Reduced {
    fn and(&self, more: &FactorList) -> Reduced {
        Reduced { weight: self.weight, factors: [&self.factors[..], more].concat() }
    }
}

impl Integrator<'_> {
    /// The weight of the evidence and, unless that is zero, the answer to each question.
    pub fn posterior(
        &mut self,
        evidence: FactorList,
        questions: &[FactoredQuery],
    ) -> Result<(Measure, Vec<ExactAnswer>), IntegrationFailure> {
        self.repeats = (1 + questions.len()).min(MOST_PASSES) as f64;
        let worlds = self.focus(&Reduced { weight: Measure::ONE, factors: evidence }, questions)?;
        let total = self.weigh(worlds.clone())?;
        let mut answers = Vec::new();
        if !total.is_zero() {
            self.answer_all(&worlds, total, questions, &mut answers)?;
        }
        Ok((total, answers))
    }

    fn focus(
        &mut self,
        worlds: &Reduced,
        questions: &[FactoredQuery],
    ) -> Result<Reduced, IntegrationFailure> {
        let read: FxHashSet<Var> = questions.iter().flat_map(FactoredQuery::vars).collect();
        let widening = if questions.len() < MANY_QUERIES { 0 } else { 6 };
        let rest =
            self.reduce(worlds.factors.clone(), &|var| read.contains(&var), Some(widening))?;
        Ok(Reduced { weight: worlds.weight * rest.weight, factors: rest.factors })
    }

    fn weigh(&mut self, worlds: Reduced) -> Result<Measure, IntegrationFailure> {
        let weight = worlds.weight * self.integrate(worlds.factors)?;
        if !weight.is_zero() {
            self.note_error(if weight.is_positive() { weight.error().over(weight) } else { 1.0 });
        }
        Ok(weight)
    }

    fn answer_all(
        &mut self,
        worlds: &Reduced,
        total: Measure,
        questions: &[FactoredQuery],
        answers: &mut Vec<ExactAnswer>,
    ) -> Result<(), IntegrationFailure> {
        match questions {
            [] => {}
            [only] => answers.push(self.answer(worlds, total, only)?),
            _ => {
                for half in questions.chunks(questions.len().div_ceil(2)) {
                    let nearer = self.focus(worlds, half)?;
                    self.answer_all(&nearer, total, half, answers)?;
                }
            }
        }
        Ok(())
    }

    fn answer(
        &mut self,
        worlds: &Reduced,
        total: Measure,
        question: &FactoredQuery,
    ) -> Result<ExactAnswer, IntegrationFailure> {
        let is_sure = question.holds.is_empty();
        let joint = if is_sure { total } else { self.weigh(worlds.and(&question.holds))? };
        if joint.is_zero() {
            return Ok(ExactAnswer::default());
        }
        let given = match &question.pins {
            Some(pins) if joint.densities > total.densities => self.weigh(worlds.and(pins))?,
            _ => total,
        };
        let mut values = Vec::new();
        for place in 0..question.ways.first().map_or(0, |way| way.1.len()) {
            let way = |(holds, values): &(FactorList, Vec<Expr>)| Case {
                worlds: worlds.and(holds),
                value: values[place].clone(),
            };
            values.push(self.summarise(question.ways.iter().map(way).collect())?);
        }
        let probability = joint.over(given).clamp(0.0, 1.0);
        Ok(ExactAnswer { probability, possible: true, values, expression: None })
    }
}
