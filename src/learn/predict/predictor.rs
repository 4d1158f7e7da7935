//! Takes a model and its examples through prediction, and through cross-validation.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::answer::{Answered, Answerer};
use super::folds::{FoldNames, FoldRule, training_set};
use super::options::{Folds, PredictOptions};
use super::shard::{HeldOut, is_share, read_parts, write_part};
use super::target::{SplitExample, TargetPattern, check_alternatives, read_goal};
use crate::diagnostic::{Diagnostic, Sources};
use crate::engine::{Halt, Store};
use crate::learn::examples::{Example, ExampleScope, by_clauses};
use crate::learn::learner::{Files, Learner};
use crate::learn::options::LearnOptions;
use crate::model::{Loader, Mode, Program, SourceClause, Supplied, declare_clause};
use crate::report::{Fold, Predicted, Prediction, PredictionScores, PriorTrial};
use crate::task::RunContext;

/// At most so many warnings of learning and sampling are passed on.
const MOST_WARNINGS: usize = 8;

pub struct Predictor<'a> {
    /// The model, loaded for learning if there are folds.
    pub program: &'a mut Program,
    pub store: &'a mut Store,
    pub sources: &'a mut Sources,
    pub warnings: &'a mut Vec<Diagnostic>,
    pub run_context: RunContext<'a>,
    pub options: &'a PredictOptions,
    /// The facts and predicates that the model's text does not hold.
    pub supplied: &'a [Supplied],
}

/// One model of a cross-validation.
struct Training {
    prior_weight: f64,
    /// The folds that it does not see, and then predicts.
    held_out: Vec<usize>,
}

/// What every fold is learned from and asked about.
struct Experiment<'a> {
    files: &'a Files,
    target: TargetPattern,
    cases: Vec<SplitExample>,
    folds: Vec<String>,
}

impl Predictor<'_> {
    /// Predicts a target in the training examples. The caller adds the warnings and the sources.
    pub fn predict(&mut self, files: &Files, target: &str) -> Result<Predicted, Halt> {
        let experiment = self.prepare(files, target)?;
        if self.options.folds.is_some() {
            let held_out = self.train(&experiment, |_| true)?;
            return Ok(self.cross_validate(&experiment, held_out));
        }
        let Predictor { program, store, run_context, options, .. } = self;
        let (target, sampling, run_context) = (&experiment.target, &options.sampling, *run_context);
        let mut answerer = Answerer { program, store, run_context, sampling, target };
        let answered = answerer.answer(&experiment.cases, None)?;
        Ok(self.conclude(vec![answered], Vec::new(), Vec::new()))
    }

    /// The text of one part of a cross-validation. `run` tells it from other ones.
    pub fn predict_shard(
        &mut self,
        (files, target): (&Files, &str),
        run: &str,
        shard: (u64, u64),
    ) -> Result<String, Halt> {
        let experiment = self.prepare(files, target)?;
        let shared = self.sources.clone();
        let own = self.train(&experiment, |model| is_share(model, shard))?;
        // Learning that is stopped gives its best so far, which the other parts would not match.
        match self.run_context.stop.is_due() {
            true => Err(Halt::Stopped),
            false => Ok(write_part(run, shard, own, &shared)),
        }
    }

    /// Like [`Predictor::predict`], from all parts of the cross-validation.
    pub fn merge_shards(
        &mut self,
        (files, target): (&Files, &str),
        run: &str,
        parts: &[&str],
    ) -> Result<Predicted, Halt> {
        let experiment = self.prepare(files, target)?;
        let trainings = self.trainings(&experiment)?;
        let sizes: Vec<usize> = trainings.iter().map(|training| training.held_out.len()).collect();
        let held_out = read_parts(run, parts, &sizes, self.sources)?;
        Ok(self.cross_validate(&experiment, held_out))
    }

    fn learner<'b>(&'b mut self, options: &'b LearnOptions) -> Learner<'b> {
        let Predictor { program, store, sources, warnings, run_context, .. } = self;
        Learner { program, store, sources, warnings, run_context: *run_context, options }
    }

    fn read_goal(&mut self, name: &str, text: &str) -> Result<SourceClause, Diagnostic> {
        read_goal((name, text), self.sources, self.run_context.limits, &mut self.store.terms)
    }

    fn rule(&mut self, folds: &Folds, target: &SourceClause) -> Result<FoldRule, Diagnostic> {
        match folds {
            &Folds::Random(count) => Ok(FoldRule::Random(count, self.options.learning.seed)),
            Folds::By(text) if text.contains('(') => {
                let goal = self.read_goal("<fold-by>", text)?;
                FoldRule::by_goal(&mut self.store.terms, goal, target)
            }
            Folds::By(heading) => {
                FoldRule::by_column(&mut self.store.terms, self.program, heading, target)
            }
        }
    }

    fn prepare<'b>(&mut self, files: &'b Files, target: &str) -> Result<Experiment<'b>, Halt> {
        let (options, written) = (self.options, self.read_goal("<target>", target)?);
        let rule = options.folds.as_ref().map(|folds| self.rule(folds, &written)).transpose()?;
        let called = match &rule {
            Some(FoldRule::Goal { goal, .. }) => Some(goal.term),
            _ => None,
        };
        let mut learner = self.learner(&options.learning);
        if rule.is_some() {
            learner.check_model()?;
        }
        learner.warn_of_evidence();
        let examples = learner.read(&files.training, called)?;
        let target = TargetPattern::new(
            &mut self.store.terms,
            self.program,
            written,
            options.one_of.as_deref(),
        )?;
        let mut names = FoldNames::default();
        let mut cases = self.hide(&examples, &target, rule.as_ref(), &mut names)?;
        if cases.iter().all(|case| case.hidden.is_empty()) {
            let error = Diagnostic::error("no example holds an instance of this target");
            return Err(error.at(target.written.span).into());
        }
        check_alternatives(&self.store.terms, &cases)?;
        if let Some(rule) = rule {
            rule.finish(&self.store.terms, &mut cases, &mut names)?;
        }
        Ok(Experiment { files, target, cases, folds: names.texts })
    }

    fn hide(
        &mut self,
        examples: &[Example],
        target: &TargetPattern,
        rule: Option<&FoldRule>,
        names: &mut FoldNames,
    ) -> Result<Vec<SplitExample>, Halt> {
        let mut numbered = Vec::new();
        for group in by_clauses(examples) {
            let clauses = &examples[group[0]].clauses;
            let mut scope = ExampleScope::new(
                self.program,
                clauses,
                self.store,
                self.warnings,
                self.run_context,
            )?;
            let hide =
                |&index: &usize| target.hide(&mut scope, examples[index].clone(), rule.is_none());
            let mut cases = group.iter().map(hide).collect::<Result<Vec<_>, _>>()?;
            rule.map_or(Ok(()), |rule| rule.assign(&mut scope, target, &mut cases, names))?;
            numbered.extend(group.into_iter().zip(cases));
        }
        numbered.sort_by_key(|(index, _)| *index);
        Ok(numbered.into_iter().map(|(_, case)| case).collect())
    }

    fn prior_weights(&self) -> Vec<f64> {
        match &self.options.prior_weights[..] {
            [] => vec![self.options.learning.prior_weight],
            given => given.to_vec(),
        }
    }

    /// For each prior weight: a model without each fold, and if there is a choice, without each pair.
    fn trainings(&self, experiment: &Experiment<'_>) -> Result<Vec<Training>, Halt> {
        let weights = self.prior_weights();
        let (count, has_choice) = (experiment.folds.len(), weights.len() > 1);
        if count < 2 + usize::from(has_choice) {
            let needs = if has_choice {
                "choosing a prior weight needs 3"
            } else {
                "cross-validation needs 2"
            };
            return Err(Diagnostic::error(format!(
                "{needs} folds or more, but the examples are in {count}"
            ))
            .into());
        }
        let of_weight = |&prior_weight: &f64| {
            let pairs = pairs(count).filter(|_| has_choice).map(Vec::from);
            let all = (0..count).map(|fold| vec![fold]).chain(pairs);
            all.map(move |held_out| Training { prior_weight, held_out })
        };
        Ok(weights.iter().flat_map(of_weight).collect())
    }

    /// Learns and predicts with the models whose numbers pass a test.
    fn train(
        &mut self,
        experiment: &Experiment<'_>,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Result<HeldOut, Halt> {
        let trainings = self.trainings(experiment)?.into_iter().enumerate();
        let wanted = trainings.filter(|(model, _)| is_wanted(*model));
        wanted.map(|(_, one)| self.hold_out(experiment, &one.held_out, one.prior_weight)).collect()
    }

    fn cross_validate(&mut self, experiment: &Experiment<'_>, mut all: HeldOut) -> Predicted {
        let (weights, count) = (self.prior_weights(), experiment.folds.len());
        let (has_choice, models) = (weights.len() > 1, all.len() / weights.len());
        let (mut outer, mut losses) = (Vec::<Vec<Answered>>::new(), Vec::new());
        for of_weight in all.chunks_mut(models) {
            let (single, paired) = of_weight.split_at_mut(count);
            outer.push(single.iter_mut().flat_map(std::mem::take).collect());
            losses.push(inner_losses(count, paired));
        }
        let trial = |(&prior_weight, held_out): (&f64, &Vec<Answered>)| {
            let rows: Vec<Prediction> =
                held_out.iter().flat_map(|fold| fold.rows.clone()).collect();
            PriorTrial { prior_weight, scores: PredictionScores::of(&rows) }
        };
        let trials = weights.iter().zip(&outer).filter(|_| has_choice).map(trial).collect();
        let (mut chosen, mut folds) = (Vec::new(), Vec::new());
        for (fold, name) in experiment.folds.iter().enumerate() {
            let is_better = |best: usize, next: usize| {
                if losses[next][fold] < losses[best][fold] { next } else { best }
            };
            let best = (0..weights.len()).fold(0, is_better);
            let mut answered = std::mem::take(&mut outer[best][fold]);
            answered.rows.iter_mut().for_each(|row| row.fold = Some(name.clone()));
            let scores = PredictionScores::of(&answered.rows);
            folds.push(Fold { name: name.clone(), prior_weight: weights[best], scores });
            chosen.push(answered);
        }
        self.conclude(chosen, folds, trials)
    }

    /// Learns without some folds, and predicts each of them.
    fn hold_out(
        &mut self,
        experiment: &Experiment<'_>,
        folds: &[usize],
        prior_weight: f64,
    ) -> Result<Vec<Answered>, Halt> {
        let Experiment { files, target, cases, .. } = experiment;
        let options = LearnOptions { prior_weight, folder: None, ..self.options.learning.clone() };
        let (training, warned) = (training_set(cases, folds), self.warnings.len());
        let learned =
            self.learner(&options).learn_from(&files.model, training, Vec::new(), false)?;
        let of_learning = self.warnings.split_off(warned);
        let program = &self.load(&learned.program, cases)?;
        let (run_context, sampling) = (self.run_context, &self.options.sampling);
        let mut answerer = Answerer { program, store: self.store, run_context, sampling, target };
        let answer = |&fold: &usize| {
            let answered = answerer.answer(cases, Some(fold))?;
            Ok(Answered { warnings: [of_learning.clone(), answered.warnings].concat(), ..answered })
        };
        folds.iter().map(answer).collect()
    }

    /// Loads a learned model, so that what is scored is what `learn` would write.
    fn load(&mut self, text: &str, cases: &[SplitExample]) -> Result<Program, Halt> {
        let (terms, RunContext { limits, stop, .. }) = (&mut self.store.terms, self.run_context);
        let mut loader = Loader::new(terms, self.sources, limits, stop, Mode::Inference);
        loader.add_text("<learned>", text, Path::new(""));
        self.supplied.iter().for_each(|supplied| loader.add_supplied(supplied));
        let (mut program, _) =
            loader.finish().map_err(|errors| match errors.into_iter().next() {
                Some(first) if !stop.is_due() => first.into(),
                _ => Halt::Stopped,
            })?;
        for clause in cases.iter().flat_map(|case| &case.rest.clauses) {
            declare_clause(terms, &mut program, &mut Vec::new(), clause)?;
        }
        *self.store = Store::new(std::mem::take(terms));
        Ok(program)
    }

    fn conclude(
        &mut self,
        parts: Vec<Answered>,
        folds: Vec<Fold>,
        prior_weights: Vec<PriorTrial>,
    ) -> Predicted {
        let (mut all, mut seen) = (Answered::default(), FxHashSet::default());
        for part in parts {
            all.rows.extend(part.rows);
            all.skipped += part.skipped;
            all.notes = if all.notes.is_empty() { part.notes } else { all.notes };
            // The folds give the same warnings, with other numbers in them.
            let is_new =
                |warning: &Diagnostic| seen.insert(warning.message.replace(char::is_numeric, ""));
            all.warnings.extend(part.warnings.into_iter().filter(is_new));
        }
        let Answered { rows, skipped, notes, warnings } = all;
        self.warnings.extend(warnings.into_iter().take(MOST_WARNINGS));
        let scores = PredictionScores::of(&rows);
        if skipped > 0 {
            let message = format!(
                "{skipped} of the targets have no prediction, and the scores leave them out"
            );
            self.warnings.push(Diagnostic::warning(message));
        }
        if scores.log_loss == Some(f64::INFINITY) {
            let warning = Diagnostic::warning(
                "a true outcome has the probability 0, so the log loss is infinite",
            );
            self.warnings.push(warning);
        }
        let (predictions, warnings, sources) = (rows, Vec::new(), Vec::new());
        Predicted { scores, folds, prior_weights, skipped, predictions, notes, warnings, sources }
    }
}

fn pairs(count: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..count).flat_map(move |first| (first + 1..count).map(move |second| [first, second]))
}

/// For each fold, how a prior weight does in a cross-validation of the others: the targets that
/// it leaves without a prediction, and the total loss of the rest.
fn inner_losses(count: usize, paired: &[Vec<Answered>]) -> Vec<(usize, f64)> {
    let mut losses = vec![(0, 0.0); count];
    // The model without two folds serves for choosing on either of them for the other.
    for ([first, second], answered) in pairs(count).zip(paired) {
        for (other, Answered { rows, skipped, .. }) in [second, first].into_iter().zip(answered) {
            let PredictionScores { targets, log_loss, rmse, .. } = PredictionScores::of(rows);
            let loss = log_loss.or(rmse.map(|error| error * error)).unwrap_or(0.0);
            losses[other] = (losses[other].0 + skipped, losses[other].1 + loss * targets as f64);
        }
    }
    losses
}
