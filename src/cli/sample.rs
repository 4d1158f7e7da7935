//! `sortes sample`, and the options that other commands take from it.

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use sortes::{DrawnWorld, Progress, SampleOptions, Sampler, Stop};

use super::arguments::{Common, examples};
use super::draws::{DrawsFile, QueryColumns};
use super::files::{NewFile, refuse_if_input};
use super::input::{Loaded, ModelFiles};
use super::output::{CommandError, print};
use super::page::PageFile;
use super::progress;

/// The options of every command that may sample.
#[derive(Debug, Args)]
pub struct SamplingFlags {
    #[command(flatten)]
    model: ModelFiles,
    /// How many worlds to draw [default: 100000 for likelihood weighting, else as many as are needed]
    #[arg(short = 'n', long, value_name = "N", value_parser = count)]
    samples: Option<NonZeroU64>,
    /// Stop once no standard error is larger than this
    #[arg(long, value_name = "STD_ERROR", value_parser = precision)]
    precision: Option<f64>,
    /// How many calls deep to look ahead [default: as deep as it pays]
    #[arg(long, value_name = "DEPTH")]
    lookahead: Option<u32>,
    #[command(flatten)]
    randomness: Randomness,
    #[command(flatten)]
    pub page: PageFile,
}

#[derive(Debug, Args)]
pub struct Randomness {
    /// The same program, options and seed give the same bytes
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// How many threads to use; it never changes the result [default: one for each core]
    #[arg(long, value_name = "T")]
    threads: Option<NonZeroUsize>,
}

/// Estimate the queries' probabilities by sampling
#[derive(Debug, Args)]
#[command(after_help = examples(&["sample urn.pl -n 1e6 --seed 7", "sample urn.pl --precision 0.001 --format csv"]))]
pub struct SampleArguments {
    #[command(flatten)]
    shared: SamplingFlags,
    /// How to sample [default: lw where that is sound, and else a method that is]
    #[arg(long, value_enum)]
    method: Option<SamplerName>,
    /// How many worlds to evaluate at once; fewer take less memory [default: what suits the model]
    #[arg(long, value_name = "WORLDS", value_parser = count)]
    batch: Option<NonZeroU64>,
    /// Also write each surviving world and its log weight to this file
    #[arg(long, value_name = "FILE.csv")]
    draws: Option<PathBuf>,
    /// Run part I of N, and print what `sortes merge` reads
    #[arg(long, value_name = "I/N", value_parser = shard, conflicts_with_all = ["precision", "draws", "report"])]
    shard: Option<(u64, u64)>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum SamplerName {
    /// Likelihood weighting with lookahead
    Lw,
    /// Draw from the prior, and drop what contradicts the evidence
    Rejection,
    /// Particles, for several modes, rare evidence, or evidence that forms a sequence
    Smc,
    /// Markov chains, for a posterior far narrower than its prior
    Mcmc,
}

impl Randomness {
    pub fn options(&self) -> SampleOptions {
        let mut options = SampleOptions::default();
        (options.seed, options.threads) = (self.seed, self.threads);
        options
    }
}

impl SamplingFlags {
    pub fn options(&self) -> SampleOptions {
        let mut options = self.randomness.options();
        options.samples = self.samples.map(NonZeroU64::get);
        (options.precision, options.lookahead) = (self.precision, self.lookahead);
        options
    }

    pub fn load(&self, common: &Common) -> Result<Loaded, CommandError> {
        self.page.check()?;
        let stop = common.stop();
        let model = self.model.load(common, &stop)?;
        stop_on_interrupt(stop);
        Ok(model)
    }
}

pub fn run(arguments: &SampleArguments, common: &Common) -> Result<(), CommandError> {
    let (mut model, mut options) = (arguments.shared.load(common)?, arguments.shared.options());
    options.batch = arguments.batch;
    options.may_switch = arguments.method.is_none();
    options.sampler = match arguments.method.unwrap_or(SamplerName::Lw) {
        SamplerName::Lw => Sampler::LikelihoodWeighting,
        SamplerName::Rejection => Sampler::Rejection,
        SamplerName::Smc => Sampler::Smc,
        SamplerName::Mcmc => Sampler::Mcmc,
    };
    if let Some((shard, shards)) = arguments.shard {
        return print(&model.sample_shard(&options, shard, shards)?);
    }
    let mut watcher = Watcher::default();
    if let Some(path) = &arguments.draws {
        refuse_if_input(path, model.sources().iter().map(|(name, _)| name))?;
        watcher.draws =
            Some(DrawsFile::start(NewFile::create(path)?, QueryColumns::new(model.queries()?)));
    }
    let report = model.sample_with(&options, &mut watcher)?;
    watcher.draws.map_or(Ok(()), DrawsFile::finish)?;
    arguments.shared.page.show(&report, &model, common)
}

/// The first Ctrl-C ends the run with the estimate so far, and a second one ends the process.
fn stop_on_interrupt(stop: Stop) {
    const INTERRUPTED: i32 = 130;
    // Without a handler Ctrl-C still ends the process, which is all that is lost.
    let _ = ctrlc::set_handler(move || {
        if stop.was_requested() { std::process::exit(INTERRUPTED) } else { stop.request() }
    });
}

/// Passes a run's progress to the terminal, and its worlds to the file of `--draws`.
#[derive(Default)]
pub struct Watcher {
    draws: Option<DrawsFile>,
}

impl Progress for Watcher {
    fn advance(&mut self, done: u64, total: Option<u64>) {
        total.into_iter().for_each(|total| progress::advance(done as f64 / total as f64));
    }

    fn wants_worlds(&self) -> bool {
        self.draws.is_some()
    }

    fn worlds(&mut self, worlds: &[DrawnWorld]) {
        self.draws.iter_mut().for_each(|draws| draws.add(worlds));
    }
}

/// A whole number, also as `1e6` or `1_000_000`.
pub fn count(text: &str) -> Result<NonZeroU64, String> {
    let number = text.replace('_', "").parse::<f64>().ok();
    let whole = number.filter(|number| number.fract() == 0.0 && *number <= 1e15);
    let count = whole.and_then(|number| NonZeroU64::new(number as u64));
    count.ok_or_else(|| "expected a whole number from 1 to 1e15".to_owned())
}

fn precision(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|&error: &f64| error > 0.0 && error.is_finite())
        .ok_or_else(|| "expected a positive number".to_owned())
}

fn shard(text: &str) -> Result<(u64, u64), String> {
    let numbers = text
        .split_once('/')
        .and_then(|(shard, shards)| Some((shard.parse().ok()?, shards.parse().ok()?)));
    numbers
        .filter(|&(shard, shards)| (1..=shards).contains(&shard))
        .ok_or_else(|| "expected I/N with I from 1 to N, such as 3/8".to_owned())
}
