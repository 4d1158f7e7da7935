//! Predict a target of each example from the rest, and score the predictions.

use super::{Error, Examples, Model, ModelBuilder};
use crate::engine::{Halt, Store};
use crate::executor;
use crate::learn::{Files, PredictOptions, Predictor};
use crate::model::Mode;
use crate::plan::subsolve;
use crate::report::Predicted;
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
        let mode = if options.folds.is_some() { Mode::Learning } else { Mode::Inference };
        let (mut model, mut files) = self.load_with(examples, mode)?;
        // The target takes the place of the queries.
        model.warnings.retain(|warning| warning.message != "the program has no query");
        files.training.append(&mut files.test);
        executor::run_in_pool(options.learning.threads, || model.predict(&files, target, options))?
            .map_err(|halt| Error::from_halt(halt, &model.sources))
    }
}

impl Model {
    fn predict(
        &mut self,
        files: &Files,
        target: &str,
        options: &PredictOptions,
    ) -> Result<Predicted, Halt> {
        let inputs = self.owned_sources();
        let run_context =
            RunContext { limits: &self.limits, stop: &self.stop, subsolver: subsolve };
        self.terms.meter = Meter::allowing(self.limits.term_size);
        let store = &mut Store::new(std::mem::take(&mut self.terms));
        let Model { program, sources, warnings, .. } = self;
        let predicted = Predictor { program, store, sources, warnings, run_context, options }
            .predict(files, target)?;
        self.terms = std::mem::take(&mut store.terms);
        Ok(Predicted { warnings: self.distinct_warnings(), sources: inputs, ..predicted })
    }
}
