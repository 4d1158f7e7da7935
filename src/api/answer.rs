//! Answers a model by whichever method suits it.

use super::{Error, Model};
use crate::engine::Wanted;
use crate::plan;
use crate::report::Report;
use crate::sample::{Progress, SampleOptions};

impl Model {
    /// Answers the queries exactly if that fits a fixed budget of work, and else by sampling with
    /// these options. If that sampler collapses, moves on to one that suits the evidence.
    /// [`Report::notes`] says what was done and why.
    pub fn answer(&mut self, options: &SampleOptions) -> Result<Report, Error> {
        self.answer_with(options, &mut ())
    }

    /// Like [`Model::answer`], and tells `progress` of any sampling.
    pub fn answer_with(
        &mut self,
        options: &SampleOptions,
        progress: &mut dyn Progress,
    ) -> Result<Report, Error> {
        self.run(|task, store, _| {
            if task.evidence.is_empty() {
                store.wanted = Wanted::Marginals;
            }
            plan::answer(task, store, options, progress)
        })
    }
}
