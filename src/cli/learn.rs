//! `sortes learn`.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::{Args, ValueEnum};
use sortes::{Examples, LearnOptions, LearnProgress, NegativeWeight, Optimiser};

use super::arguments::{Common, Format, examples};
use super::files::{NewFile, refuse_if_input};
use super::input::{builder, standard_input};
use super::output::{CommandError, print};
use super::page::PageFile;
use super::progress;
use super::terminal::tell;

/// Fit the t(...) parameters of a model to examples
#[derive(Debug, Args)]
#[command(after_help = examples(&["learn model.pl examples.csv --output fitted.pl"]))]
pub struct LearnArguments {
    /// The model, whose t(...) parameters are fitted; `-` is standard input
    model: PathBuf,
    /// Blocks of evidence, clauses `example(Goal, Probability).`, or a table
    #[arg(required = true)]
    examples: Vec<PathBuf>,
    /// Write the model with numbers in the place of its parameters
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also score these held-out examples; may repeat
    #[arg(long, value_name = "FILE")]
    test: Vec<PathBuf>,
    /// Imagine W trials at each parameter's start, which keeps rare outcomes possible
    #[arg(long, value_name = "W", default_value_t = 0.0, value_parser = non_negative)]
    prior_weight: f64,
    #[command(flatten)]
    learning: LearningFlags,
    #[command(flatten)]
    page: PageFile,
}

/// The options that cross-validation shares with `learn`.
#[derive(Debug, Args)]
pub struct LearningFlags {
    /// Instances of this predicate that an example does not list are false; may repeat
    #[arg(long, value_name = "NAME/ARITY")]
    closed_world: Vec<String>,
    /// The optimiser [default: em where its updates have a closed form, else lbfgs]
    #[arg(long, value_enum)]
    method: Option<OptimiserName>,
    /// Fixes the random starts
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// Make N further runs from random starts, and keep the best
    #[arg(long, value_name = "N", default_value_t = 0)]
    restarts: usize,
    /// End a run after N iterations
    #[arg(long, value_name = "N", default_value_t = LearnOptions::default().max_iterations)]
    max_iterations: usize,
    /// End a run when five iterations in a row each improve the score by less than this share
    #[arg(long, value_name = "X", default_value_t = LearnOptions::default().tolerance, value_parser = non_negative)]
    tolerance: f64,
    /// Leave out and count the examples that the model cannot explain
    #[arg(long)]
    skip_impossible: bool,
    /// Let the heads of every disjunction sum to less than 1
    #[arg(long)]
    open_disjunctions: bool,
    /// Approximate: an observed atom counts as true in bodies, even within its own cycle
    #[arg(long)]
    assume_observed: bool,
    /// Approximate each goal by its K likeliest proofs under the starting values
    #[arg(long, value_name = "K")]
    k_best: Option<NonZeroUsize>,
    /// Find those proofs anew after every iteration
    #[arg(long, requires = "k_best")]
    refresh_proofs: bool,
    /// Approximate each goal by its proofs with at most N probabilistic facts
    #[arg(long, value_name = "N")]
    proof_depth: Option<NonZeroUsize>,
    /// What the error of a goal with target 0 counts: a number, or `balanced`
    #[arg(long, value_name = "W", default_value = "1", value_parser = negative_weight)]
    negative_weight: NegativeWeight,
    /// Use T threads, which does not change the result [default: one for each core]
    #[arg(long, value_name = "T")]
    threads: Option<NonZeroUsize>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum OptimiserName {
    /// Expectation maximisation
    Em,
    /// The limited-memory quasi-Newton method
    Lbfgs,
}

pub fn non_negative(text: &str) -> Result<f64, String> {
    let number = text.parse::<f64>().ok().filter(|number| *number >= 0.0 && number.is_finite());
    number.ok_or_else(|| "expected a number from 0 up".to_owned())
}

fn negative_weight(text: &str) -> Result<NegativeWeight, String> {
    match text {
        "balanced" => Ok(NegativeWeight::Balanced),
        _ => {
            non_negative(text).map(NegativeWeight::Fixed).map_err(|error| error + ", or `balanced`")
        }
    }
}

impl LearningFlags {
    pub fn options(&self) -> LearnOptions {
        let mut options = LearnOptions::default();
        options.seed = self.seed;
        options.restarts = self.restarts;
        options.max_iterations = self.max_iterations;
        options.tolerance = self.tolerance;
        options.optimiser = self.method.map(|method| match method {
            OptimiserName::Em => Optimiser::Em,
            OptimiserName::Lbfgs => Optimiser::Lbfgs,
        });
        options.skip_impossible = self.skip_impossible;
        options.open_disjunctions = self.open_disjunctions;
        options.assume_observed = self.assume_observed;
        options.k_best = self.k_best;
        options.proof_depth = self.proof_depth;
        options.closed_world.clone_from(&self.closed_world);
        options.refresh_proofs = self.refresh_proofs;
        options.negative_weight = self.negative_weight;
        options.threads = self.threads;
        options.progress = Some(Arc::new(|LearnProgress { run, iteration, score, .. }| {
            progress::describe(|| {
                format!("(run {}, iteration {iteration}, score {score:.6})", run + 1)
            });
        }));
        options
    }
}

impl LearnArguments {
    fn options(&self) -> LearnOptions {
        let mut options = self.learning.options();
        options.prior_weight = self.prior_weight;
        options.folder = self.output.as_deref().and_then(Path::parent).map(Path::to_owned);
        options
    }

    /// Starts the output file, unless that would replace one of the inputs.
    fn create(&self, path: &Path) -> Result<NewFile, CommandError> {
        refuse_if_input(path, [&self.model].into_iter().chain(&self.examples).chain(&self.test))?;
        NewFile::create(path)
    }
}

pub fn gather(paths: &[PathBuf]) -> Examples {
    paths.iter().fold(Examples::default(), |examples, path| match path.as_os_str() == "-" {
        true => examples.reader("<stdin>", standard_input()),
        false => examples.file(path),
    })
}

pub fn run(arguments: &LearnArguments, common: &Common) -> Result<(), CommandError> {
    arguments.page.check()?;
    let output = arguments.output.as_deref().map(|path| arguments.create(path)).transpose()?;
    let builder = builder(std::slice::from_ref(&arguments.model), common, &common.stop());
    let examples = gather(&arguments.examples).held_out(gather(&arguments.test));
    let learned = builder.learn(&examples, &arguments.options())?;
    learned.warnings.iter().for_each(|warning| tell(warning));
    if let Some((mut output, path)) = output.zip(arguments.output.as_deref()) {
        // Only now is it known which further files the model loads.
        refuse_if_input(path, learned.sources().iter().map(|(name, _)| name))?;
        output.write(&learned.program)?;
        output.commit()?;
    }
    let printed = print(&match common.format {
        Format::Text => learned.to_string(),
        Format::Json => learned.to_json(),
        Format::Csv => learned.to_csv(),
    });
    arguments.page.write(|| learned.to_page(), &learned.sources()).and(printed)
}
