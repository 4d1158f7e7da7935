//! `sortes predict`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use sortes::{Folds, PredictOptions};

use super::arguments::{Common, Format, examples};
use super::input::builder;
use super::learn::{LearningFlags, gather, non_negative};
use super::output::{CommandError, print};
use super::page::PageFile;
use super::terminal::tell;

/// Predict a target of each example from the rest, and score the predictions
#[derive(Debug, Args)]
#[command(group = ArgGroup::new("split"), after_help = examples(&[
    "predict fitted.pl new.csv --target spam",
    "predict model.pl mails.csv --target spam --folds 5",
]))]
pub struct PredictArguments {
    /// The model; `-` is standard input. With folds, its t(...) parameters are learned for each
    model: PathBuf,
    /// Blocks of evidence, clauses `example(Goal, Probability).`, or a table
    #[arg(required = true)]
    examples: Vec<PathBuf>,
    /// The atom or the random variable to hide and predict, such as `spam` or `class(Page, C)`
    #[arg(long, value_name = "GOAL")]
    target: String,
    /// The target holds for exactly one value of this variable of it
    #[arg(long, value_name = "VARIABLE")]
    one_of: Option<String>,
    /// Cross-validate on K random folds of the examples
    #[arg(long, value_name = "K", group = "split")]
    folds: Option<usize>,
    /// Cross-validate on the values of a column, or of `Fold` in a goal such as `site(Page, Fold)`
    #[arg(long, value_name = "COLUMN|GOAL", group = "split")]
    fold_by: Option<String>,
    /// Learn with this prior weight; of several, each fold takes the best on the other folds
    #[arg(long, value_name = "W,...", value_delimiter = ',', value_parser = non_negative, requires = "split")]
    prior_weight: Vec<f64>,
    /// Draw N worlds where exact inference is out of reach [default: 100000]
    #[arg(short = 'n', long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    samples: Option<u64>,
    #[command(flatten)]
    page: PageFile,
    #[command(flatten)]
    learning: LearningFlags,
}

impl PredictArguments {
    fn options(&self) -> PredictOptions {
        let mut options = PredictOptions::default();
        options.one_of.clone_from(&self.one_of);
        options.folds = self.folds.map(Folds::Random).or(self.fold_by.clone().map(Folds::By));
        options.prior_weights.clone_from(&self.prior_weight);
        options.learning = self.learning.options();
        options.sampling.samples = self.samples;
        options.sampling.seed = options.learning.seed;
        options.sampling.threads = options.learning.threads;
        options
    }
}

pub fn run(arguments: &PredictArguments, common: &Common) -> Result<(), CommandError> {
    arguments.page.check()?;
    let builder = builder(std::slice::from_ref(&arguments.model), common, &common.stop());
    let predicted =
        builder.predict(&gather(&arguments.examples), &arguments.target, &arguments.options())?;
    predicted.notes.iter().for_each(|note| tell(&format!("note: {note}")));
    predicted.warnings.iter().for_each(|warning| tell(warning));
    let printed = print(&match common.format {
        Format::Text => predicted.to_string(),
        Format::Json => predicted.to_json(),
        Format::Csv => predicted.to_csv(),
    });
    arguments.page.write(|| predicted.to_page(), &predicted.sources()).and(printed)
}
