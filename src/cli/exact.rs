//! `sortes exact`.

use std::num::{NonZeroU64, NonZeroUsize};

use clap::Args;
use sortes::ExactOptions;

use super::arguments::{Common, examples};
use super::input::ModelFiles;
use super::output::CommandError;
use super::page::PageFile;
use super::sample::count;

/// Compute the queries' probabilities exactly
#[derive(Debug, Args)]
#[command(after_help = examples(&["exact roads.pl -q 'path(a,X)'", "exact roads.pl --k-best 10"]))]
pub struct ExactArguments {
    #[command(flatten)]
    model: ModelFiles,
    /// Count only the K likeliest proofs of each query, which gives a lower bound
    #[arg(long, value_name = "K")]
    k_best: Option<NonZeroUsize>,
    /// Also print each probability as a simplified expression
    #[arg(long)]
    symbolic: bool,
    /// Give guaranteed bounds on the answers that are out of reach, instead of an error
    #[arg(long, conflicts_with = "k_best")]
    bounds: bool,
    /// Tighten the bounds until they are at most this far apart
    #[arg(long, value_name = "WIDTH", requires = "bounds", value_parser = width)]
    precision: Option<f64>,
    /// The units of work to spend on the bounds; 1e7 take about a second [default: 2.5e7, or what --precision needs]
    #[arg(long, value_name = "UNITS", requires = "bounds", value_parser = count)]
    budget: Option<NonZeroU64>,
    #[command(flatten)]
    page: PageFile,
}

pub fn run(arguments: &ExactArguments, common: &Common) -> Result<(), CommandError> {
    let mut options = ExactOptions::default();
    options.k_best = arguments.k_best.map(NonZeroUsize::get);
    options.symbolic = arguments.symbolic;
    (options.bounds, options.precision) = (arguments.bounds, arguments.precision);
    options.budget = arguments.budget.map(NonZeroU64::get);
    arguments.page.check()?;
    let mut model = arguments.model.load(common, &common.stop())?;
    arguments.page.show(&model.exact(&options)?, &model, common)
}

fn width(text: &str) -> Result<f64, String> {
    let width = text.parse().ok().filter(|width| (1e-10..=1.0).contains(width));
    width.ok_or_else(|| "expected a number from 1e-10 to 1".to_owned())
}
