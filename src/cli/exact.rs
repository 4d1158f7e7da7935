//! `sortes exact`.

use std::num::NonZeroUsize;

use clap::Args;
use sortes::ExactOptions;

use super::arguments::{Common, examples};
use super::input::ModelFiles;
use super::output::CommandError;
use super::page::PageFile;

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
    #[command(flatten)]
    page: PageFile,
}

pub fn run(arguments: &ExactArguments, common: &Common) -> Result<(), CommandError> {
    let mut options = ExactOptions::default();
    options.k_best = arguments.k_best.map(NonZeroUsize::get);
    options.symbolic = arguments.symbolic;
    arguments.page.check()?;
    let mut model = arguments.model.load(common, &common.stop())?;
    arguments.page.show(&model.exact(&options)?, &model, common)
}
