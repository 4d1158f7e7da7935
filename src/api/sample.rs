//! Sampling a model, in one run or in shards.

use std::hash::Hasher;
use std::path::Path;

use super::{Error, Model};
use crate::diagnostic::Sources;
use crate::input;
use crate::model::{FACTS_SOURCE, Origin, Program};
use crate::posterior;
use crate::report::Report;
use crate::sample::{self, Progress, SampleOptions, sample_report};
use crate::syntax::Writer;
use crate::term::Terms;

impl Model {
    /// Estimates the queries by sampling. If the run is stopped, gives the estimate so far.
    pub fn sample(&mut self, options: &SampleOptions) -> Result<Report, Error> {
        self.sample_with(options, &mut ())
    }

    /// Like [`Model::sample`], and tells `progress` of the run as it goes on.
    pub fn sample_with(
        &mut self,
        options: &SampleOptions,
        progress: &mut dyn Progress,
    ) -> Result<Report, Error> {
        self.run(|task, store, _| crate::plan::estimate(task, store, options, progress))
    }

    /// Runs part `shard` of `shards`, counted from 1, and gives the text that [`Report::merge`] reads.
    pub fn sample_shard(
        &mut self,
        options: &SampleOptions,
        shard: u64,
        shards: u64,
    ) -> Result<String, Error> {
        self.run(|task, store, sources| {
            let model = fingerprint(task.program, &store.terms, sources);
            crate::plan::sampling::estimate_shard(task, store, options, (shard, shards), model)
        })
    }
}

impl Report {
    /// The report of a whole run, from the files that hold all its parts. It equals that of a single run.
    pub fn merge(parts: &[impl AsRef<Path>]) -> Result<Report, Error> {
        let read = |path: &Path| Ok((path.display().to_string(), input::read_text(path)?));
        let parts = parts.iter().map(|path| read(path.as_ref())).collect::<Result<Vec<_>, _>>();
        Report::merge_texts(&parts.map_err(|halt| Error::from_halt(halt, &Sources::default()))?)
    }

    /// Like [`Report::merge`], from the name and the text of each part.
    pub fn merge_texts(parts: &[(String, String)]) -> Result<Report, Error> {
        let merged = if parts.iter().any(|(_, text)| posterior::is_part(text)) {
            posterior::merge_parts(parts).map_err(Into::into)
        } else {
            sample::merge_shards(parts).map(sample_report)
        };
        merged
            .map(Report::with_tail_warnings)
            .map_err(|halt| Error::from_halt(halt, &Sources::default()))
    }
}

/// Tells models apart by the text of their files, wherever those are kept, and by their supplied facts.
pub(super) fn fingerprint(program: &Program, terms: &Terms, sources: &Sources) -> String {
    let own = || program.clauses.iter().filter(|clause| clause.origin == Origin::User);
    let mut files: Vec<_> = own().map(|clause| clause.span.file).collect();
    files.sort_unstable();
    files.dedup();
    let mut hasher = fnv::FnvHasher::default();
    files.into_iter().for_each(|file| hasher.write(sources.text(file).as_bytes()));
    for fact in own().filter(|clause| sources.name(clause.span.file) == FACTS_SOURCE) {
        hasher.write(Writer::new(terms).write(fact.term).as_bytes());
    }
    format!("{:016x}", hasher.finish())
}
