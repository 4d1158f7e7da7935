//! Compiles examples once, to circuits that any values of the parameters can be put into.

mod cells;
mod context;
mod grounding;
mod ranking;
mod subgraph;
mod weigher;

use rayon::iter::{IntoParallelRefIterator, ParallelIterator};
use rustc_hash::FxHashMap;

use context::{ExampleCompiler, Weighed};
use grounding::ground;
pub use ranking::{Ranked, Ranking};
use weigher::Weigher;

use super::examples::Example;
use super::objective::{CompiledExamples, Loss};
use super::parameters::Parameters;
use super::weights::Weights;
use super::{LearnOptions, NegativeWeight};
use crate::diagnostic::Diagnostic;
use crate::engine::{Halt, Store};
use crate::model::Program;
use crate::task::RunContext;
use crate::term::Term;

/// So many examples are compiled side by side, which bounds the subgraphs in memory. Chosen by hand.
const BATCH: usize = 256;

#[derive(Debug, Default)]
pub struct Dataset {
    /// What the inputs of its circuits weigh.
    pub weights: Weights,
    /// Its score. Empty if that depends on the ranking.
    pub objective: CompiledExamples,
    /// Its goals, if only their likeliest proofs count.
    pub ranking: Option<Ranking>,
    /// The examples that count.
    pub used: usize,
    /// The examples that the model cannot explain, if they are to be skipped.
    pub skipped: usize,
}

impl Dataset {
    /// The likeliest proofs under some values, if only those count and they are not the present ones.
    pub fn rank(
        &self,
        values: &[f64],
        present: Option<&Ranked>,
        run_context: RunContext<'_>,
    ) -> Result<Option<Ranked>, Halt> {
        let Some(ranking) = &self.ranking else { return Ok(None) };
        let Some(valuation) = self.weights.evaluate(values) else { return Ok(None) };
        ranking.rank(&valuation.labels, present, run_context)
    }

    /// The score of some values; negative infinity if they make an example impossible or invalid.
    pub fn score(&self, values: &[f64], run_context: RunContext<'_>) -> Result<f64, Halt> {
        let ranked = self.rank(values, None, run_context)?;
        let objective = ranked.as_ref().map_or(&self.objective, |ranked| &ranked.objective);
        let valuation = self.weights.evaluate(values);
        Ok(valuation.map_or(f64::NEG_INFINITY, |valuation| objective.evaluate(&valuation).score))
    }
}

pub struct Compiler<'a> {
    /// The model, with the predicates of all examples declared.
    pub program: &'a Program,
    pub store: &'a mut Store,
    /// The parameters met so far.
    pub parameters: &'a mut Parameters,
    pub warnings: &'a mut Vec<Diagnostic>,
    pub run_context: RunContext<'a>,
    pub options: &'a LearnOptions,
}

impl Compiler<'_> {
    pub fn compile(&mut self, examples: &[Example]) -> Result<Dataset, Halt> {
        let (mut alike, mut places) = (Vec::<Vec<&Example>>::new(), FxHashMap::default());
        for example in examples {
            let clauses: Vec<Term> = example.clauses.iter().map(|clause| clause.term).collect();
            let place = *places.entry(clauses).or_insert(alike.len());
            alike.resize_with(alike.len().max(place + 1), Vec::new);
            alike[place].push(example);
        }
        let ranking = self.options.k_best.map(|count| Ranking::new(count.get()));
        let (mut data, costs) =
            (Dataset { ranking, ..Dataset::default() }, Costs::new(examples, self.options));
        let mut first_skipped = None;
        for examples in alike {
            let skipped = self.compile_alike(&examples, &costs, &mut data)?;
            first_skipped = first_skipped.or(skipped);
        }
        if let Some(error) = first_skipped {
            if data.used == 0 {
                return Err(error.hint("no example is left that the model can explain").into());
            }
            let total = data.used + data.skipped;
            let message = format!(
                "skipped {} of {total} examples; the first: {}",
                data.skipped, error.message
            );
            self.warnings.push(Diagnostic { places: error.places, ..Diagnostic::warning(message) });
        }
        Ok(data)
    }

    /// Adds examples with the same clauses, and returns the reason for the first that it skips.
    fn compile_alike(
        &mut self,
        examples: &[&Example],
        costs: &Costs,
        data: &mut Dataset,
    ) -> Result<Option<Diagnostic>, Halt> {
        let Compiler { program, run_context, options, .. } = *self;
        let (problem, observations) =
            ground(program, self.store, self.warnings, examples, run_context)?;
        let context =
            ExampleCompiler { terms: &self.store.terms, problem: &problem, run_context, options };
        context.check_faults()?;
        let mut weigher =
            Weigher::new(context.terms, &problem.graph, self.parameters, &mut data.weights)?;
        let (cases, mut first_skipped): (Vec<_>, _) =
            (examples.iter().zip(&observations).collect(), None);
        for batch in cases.chunks(BATCH) {
            let drafts = batch.par_iter().map(|(example, literals)| {
                context.draft(literals, example.target.is_none(), &mut context.work())
            });
            for (&(example, literals), draft) in batch.iter().zip(drafts.collect::<Vec<_>>()) {
                let draft = draft.map_err(|halt| context.refuse(halt.into(), example.span))?;
                let weighed = draft.weigh(&mut weigher, costs.loss(example))?;
                match (weighed.is_possible, example.target) {
                    (false, None) => {
                        if data.skipped == 0 {
                            first_skipped = Some(context.clash(example, literals, &mut weigher)?);
                        }
                        if let Some(error) = first_skipped.take_if(|_| !options.skip_impossible) {
                            return Err(error.hint(CORRECT_OR_SKIP).into());
                        }
                        data.skipped += example.count;
                        continue;
                    }
                    (false, Some(target)) if target > 0.0 => {
                        self.warnings.push(Diagnostic::warning(NO_PROOF).at(example.span));
                    }
                    _ => {}
                }
                let Weighed { settled, summands, goal, .. } = weighed;
                data.used += example.count;
                settled.into_iter().for_each(|id| data.objective.settle(id, example.count as f64));
                summands.into_iter().for_each(|summand| data.objective.add(summand));
                if let Some((ranking, goal)) = data.ranking.as_mut().zip(goal) {
                    ranking.add(goal);
                }
            }
        }
        Ok(first_skipped)
    }
}

const CORRECT_OR_SKIP: &str =
    "correct the example or the model, or leave such examples out with --skip-impossible";
const NO_PROOF: &str = "this goal has no proof, so no parameter can bring it nearer its target";

/// What one example's squared error counts in the mean.
struct Costs {
    negative: f64,
    other: f64,
}

impl Costs {
    fn new(examples: &[Example], options: &LearnOptions) -> Costs {
        let total: usize = examples.iter().map(|example| example.count).sum();
        let negatives = examples.iter().filter(|example| example.target == Some(0.0));
        let negatives: usize = negatives.map(|example| example.count).sum();
        let weight = match options.negative_weight {
            NegativeWeight::Fixed(weight) => weight,
            NegativeWeight::Balanced if negatives == 0 || negatives == total => 1.0,
            NegativeWeight::Balanced => (total - negatives) as f64 / negatives as f64,
        };
        Costs { negative: weight / total as f64, other: 1.0 / total as f64 }
    }

    fn loss(&self, example: &Example) -> Loss {
        let count = example.count as f64;
        match example.target {
            None => Loss::Logarithm(count),
            Some(target) if target == 0.0 => Loss::Squared { target, cost: count * self.negative },
            Some(target) => Loss::Squared { target, cost: count * self.other },
        }
    }
}
