//! `sortes exact`.

use std::num::NonZeroUsize;

use clap::Args;
use sortes::ExactOptions;

use super::arguments::Common;
use super::input::ModelFiles;
use super::output::Failure;
use super::page::PageFile;

#[derive(Debug, Args)]
pub struct Arguments {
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

pub fn run(arguments: &Arguments, common: &Common) -> Result<(), Failure> {
    let mut options = ExactOptions::default();
    options.k_best = arguments.k_best.map(NonZeroUsize::get);
    options.symbolic = arguments.symbolic;
    arguments.page.check()?;
    let mut model = arguments.model.load(common, &common.stop())?;
    arguments.page.publish(&model.exact(&options)?, &model.sources(), common)
}
