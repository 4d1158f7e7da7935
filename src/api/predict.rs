//! Predict a target of each example from the rest, and score the predictions.

use std::hash::Hasher;

use super::sample::fingerprint;
use super::{Error, Examples, Model, ModelBuilder};
use crate::diagnostic::Diagnostic;
use crate::engine::{Halt, Store};
use crate::executor;
use crate::learn::{Files, PredictOptions, Predictor};
use crate::model::Mode;
use crate::plan::subsolve;
use crate::report::Predicted;
use crate::sample::SampleOptions;
use crate::task::RunContext;
use crate::term::Meter;

impl ModelBuilder {
    /// Hides all instances of a target in each example, and predicts them from what is left. The
    /// target is an atom or a random variable, such as `spam`, `class(_, _)` or `height`. With
    /// [`PredictOptions::folds`], the model's `t(...)` parameters are learned anew for each fold.
    ///
    /// ```
    /// use sortes::{Examples, Model, PredictOptions};
    ///
    /// let days = Examples::default().text("days.csv", "rain,wet\nyes,yes\nno,no\n");
    /// let model = Model::builder().text("wet.pl", "0.2::rain. 0.25::hose. wet :- rain ; hose.");
    /// let predicted = model.predict(&days, "rain", &PredictOptions::default())?;
    /// assert!((predicted.predictions[0].probability.unwrap() - 0.5).abs() < 1e-12);
    /// assert_eq!(predicted.scores.auc_roc, Some(1.0));
    /// # Ok::<(), sortes::Error>(())
    /// ```
    pub fn predict(
        &self,
        examples: &Examples,
        target: &str,
        options: &PredictOptions,
    ) -> Result<Predicted, Error> {
        self.predicted(examples, options, |predictor, files| predictor.predict(files, target))
    }

    /// Runs part `shard` of `shards` of a cross-validation, counted from 1, and gives the text that
    /// [`ModelBuilder::predict_from_shards`] reads.
    pub fn predict_shard(
        &self,
        examples: &Examples,
        target: &str,
        options: &PredictOptions,
        (shard, shards): (u64, u64),
    ) -> Result<String, Error> {
        if !(1..=shards).contains(&shard) {
            let message = format!("cannot run shard {shard}/{shards}: shards count from 1");
            return Err(Error::invalid(Diagnostic::error(message)));
        }
        let (mut model, files) = self.load_for_prediction(examples, options)?;
        self.with_predictor(&mut model, options, |predictor| {
            let run = identify(predictor, target);
            predictor.predict_shard((&files, target), &run, (shard, shards))
        })
    }

    /// The result of [`ModelBuilder::predict`], from the parts of all its shards in any order.
    pub fn predict_from_shards(
        &self,
        examples: &Examples,
        target: &str,
        options: &PredictOptions,
        parts: &[&str],
    ) -> Result<Predicted, Error> {
        self.predicted(examples, options, |predictor, files| {
            let run = identify(predictor, target);
            predictor.merge_shards((files, target), &run, parts)
        })
    }

    fn load_for_prediction(
        &self,
        examples: &Examples,
        options: &PredictOptions,
    ) -> Result<(Model, Files), Error> {
        let mode = if options.folds.is_some() { Mode::Learning } else { Mode::Inference };
        let (mut model, mut files) = self.load_with(examples, mode)?;
        if options.folds.is_none() && options.learning.sets_the_fit() {
            let warning = Diagnostic::warning(
                "without folds nothing is learned, so the options of learning have no effect",
            );
            model.warnings.push(
                warning
                    .hint("cross-validate with --folds or --fold-by, or run `sortes learn` first"),
            );
        }
        files.training.append(&mut files.test);
        Ok((model, files))
    }

    /// Completes the result of some work with the warnings and the sources.
    fn predicted(
        &self,
        examples: &Examples,
        options: &PredictOptions,
        work: impl Fn(&mut Predictor<'_>, &Files) -> Result<Predicted, Halt> + Sync,
    ) -> Result<Predicted, Error> {
        let (mut model, files) = self.load_for_prediction(examples, options)?;
        let sources = model.owned_sources();
        let predicted = self.with_predictor(&mut model, options, |on| work(on, &files))?;
        let mut warnings = model.distinct_warnings();
        // The target takes the place of the queries.
        warnings.retain(|warning| !warning.contains("warning: the program has no query\n"));
        Ok(Predicted { warnings, sources, ..predicted })
    }

    fn with_predictor<T: Send>(
        &self,
        model: &mut Model,
        options: &PredictOptions,
        work: impl Fn(&mut Predictor<'_>) -> Result<T, Halt> + Sync,
    ) -> Result<T, Error> {
        let result = executor::run_in_pool(options.learning.threads, || {
            let Model { program, terms, sources, warnings, limits, stop, .. } = &mut *model;
            let run_context = RunContext { limits, stop, subsolver: subsolve };
            terms.meter = Meter::allowing(limits.term_size);
            let (store, supplied) = (&mut Store::new(std::mem::take(terms)), &self.supplied[..]);
            let result = work(&mut Predictor {
                program,
                store,
                sources,
                warnings,
                run_context,
                options,
                supplied,
            });
            *terms = std::mem::take(&mut store.terms);
            result
        })?;
        result.map_err(|halt| Error::from_halt(halt, &model.sources))
    }
}

/// A hash of all that the parts of one cross-validation must share.
fn identify(predictor: &Predictor<'_>, target: &str) -> String {
    let Predictor { program, store, sources, options, .. } = predictor;
    let (learning, sampling) = (&options.learning, &options.sampling);
    let mut hasher = fnv::FnvHasher::default();
    sources.files().for_each(|file| hasher.write(sources.text(file).as_bytes()));
    let settings = format!(
        "{:?}",
        (
            (env!("CARGO_PKG_VERSION"), fingerprint(program, &store.terms, sources), target),
            (&options.one_of, &options.folds, &options.prior_weights),
            SampleOptions { threads: None, ..sampling.clone() },
            (learning.seed, learning.restarts, learning.max_iterations, learning.tolerance),
            (learning.optimiser, learning.prior_weight, &learning.closed_world),
            (learning.skip_impossible, learning.open_disjunctions, learning.assume_observed),
            (learning.k_best, learning.refresh_proofs, learning.proof_depth),
            learning.negative_weight,
        )
    );
    hasher.write(settings.as_bytes());
    format!("{:016x}", hasher.finish())
}
