//! Compiles examples once, to circuits that any values of the parameters can be put into.

mod cells;
mod context;
mod depth;
mod grounding;
mod independence;
mod ranking;
mod subgraph;
mod weigher;

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::iter::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};

use context::{ExampleCircuits, ExampleCompiler, WeighedExample};
use grounding::{Observation, ground};
pub use ranking::{Ranked, Ranking};
use weigher::Weigher;

use super::examples::{Example, by_clauses};
use super::objective::{CompiledExamples, Loss};
use super::options::{LearnOptions, NegativeWeight};
use super::parameters::Learnables;
use super::weights::Weights;
use crate::diagnostic::Diagnostic;
use crate::engine::{Halt, Store};
use crate::ground::{NodeId, Problem};
use crate::model::Program;
use crate::plan::describe_refusal;
use crate::task::RunContext;
use crate::term::Terms;
use crate::work::Cutoff;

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
    /// Whether any example says that something does not hold, or gives a value.
    pub has_negatives: bool,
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
    pub parameters: &'a mut Learnables,
    pub warnings: &'a mut Vec<Diagnostic>,
    pub run_context: RunContext<'a>,
    pub options: &'a LearnOptions,
}

impl Compiler<'_> {
    pub fn compile(&mut self, examples: &[Example]) -> Result<Dataset, Halt> {
        let ranking = self.options.k_best.map(|count| Ranking::new(count.get()));
        let (mut data, costs) =
            (Dataset { ranking, ..Dataset::default() }, Costs::new(examples, self.options));
        let mut first_skipped = None;
        for indexes in by_clauses(examples) {
            let alike: Vec<&Example> = indexes.into_iter().map(|index| &examples[index]).collect();
            let skipped = self.compile_alike(&alike, &costs, &mut data)?;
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
        let needs_formulas = examples[0].target.is_some()
            || options.assume_observed
            || options.k_best.or(options.proof_depth).is_some();
        let (mut problem, mut observations) =
            ground(program, self.store, self.warnings, examples, needs_formulas, run_context)?;
        if let Some(depth) = options.proof_depth {
            limit_depth(&mut problem, &mut observations, depth.get(), run_context)?;
        }
        let (terms, has_targets) = (&self.store.terms, examples[0].target.is_some());
        data.has_negatives |= examples.iter().any(|one| one.target.is_some_and(|p| p < 1.0))
            || observations.iter().flatten().any(|literal| is_negative(terms, literal));
        let context =
            ExampleCompiler { terms, problem: &problem, run_context, options, has_targets };
        context.check_faults()?;
        let mut weigher = Weigher::new(terms, &problem.graph, self.parameters, &mut data.weights)?;
        let losses = examples.iter().map(|example| costs.loss(example)).collect();
        if has_targets
            && let Some((summand, are_possible)) =
                context.share(&observations, losses, &mut weigher)?
        {
            for (example, is_possible) in examples.iter().zip(are_possible) {
                data.used += example.count;
                self.warnings.extend(no_proof(example).filter(|_| !is_possible));
            }
            data.objective.add(summand);
            return Ok(None);
        }
        let mut first_skipped = None;
        for (examples, observations) in examples.chunks(BATCH).zip(observations.chunks(BATCH)) {
            let drafts = draft_all(&context, observations);
            for ((example, literals), draft) in examples.iter().zip(observations).zip(drafts) {
                let draft = draft.map_err(|halt| context.refuse(halt.into(), example.span))?;
                let weighed = context.weigh(draft, literals, &mut weigher, costs.loss(example))?;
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
                    (false, Some(_)) => self.warnings.extend(no_proof(example)),
                    _ => {}
                }
                let WeighedExample { settled, summands, goal, .. } = weighed;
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

/// The warning for a goal that has no proof, if it should have one.
fn no_proof(example: &Example) -> Option<Diagnostic> {
    let message = "this goal has no proof, so no parameter can bring it nearer its target";
    example.target.filter(|&p| p > 0.0).map(|_| Diagnostic::warning(message).at(example.span))
}

fn is_negative(terms: &Terms, literal: &Observation) -> bool {
    let mut goals = vec![literal.goal];
    while let Some(goal) = goals.pop() {
        match terms.shape(goal) {
            Some((",", both)) => goals.extend(both),
            Some(("\\+" | "not" | "~=", _)) => return true,
            _ => {}
        }
    }
    !literal.holds
}

fn limit_depth(
    problem: &mut Problem,
    observations: &mut [Vec<Observation>],
    depth: usize,
    run_context: RunContext<'_>,
) -> Result<(), Halt> {
    let literals = observations.iter().flatten();
    let (roots, places): (Vec<NodeId>, Vec<_>) = literals.map(|one| (one.node, one.span)).unzip();
    let work = &mut ranking::work(run_context);
    let limited = depth::within_depth(&mut problem.graph, &roots, depth, work)
        .map_err(|halt| describe_refusal(halt.into(), run_context.limits, places[0]))?;
    observations.iter_mut().flatten().zip(limited).for_each(|(one, node)| one.node = node);
    Ok(())
}

/// Compiles examples side by side. Those after one that fails are not begun, and no thread can
/// skip an earlier one, so the first failure is the same on any number of threads.
fn draft_all(
    context: &ExampleCompiler<'_>,
    examples: &[Vec<Observation>],
) -> Vec<Result<ExampleCircuits, Cutoff>> {
    let first_failure = AtomicUsize::new(usize::MAX);
    let draft = |(index, literals): (usize, &Vec<Observation>)| {
        if first_failure.load(Ordering::Relaxed) < index {
            return Err(Cutoff::Stopped);
        }
        context.draft(literals, &mut context.work()).inspect_err(|_| {
            first_failure.fetch_min(index, Ordering::Relaxed);
        })
    };
    examples.par_iter().enumerate().map(draft).collect()
}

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
