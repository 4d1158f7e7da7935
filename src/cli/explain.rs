//! `sortes explain`.

use std::num::NonZeroUsize;

use clap::Args;

use super::arguments::{Common, Format};
use super::input::ModelFiles;
use super::output::{Failure, print};

#[derive(Debug, Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelFiles,
    /// How many proofs to show for each answer
    #[arg(short, long = "k-best", value_name = "K", default_value = "3")]
    k: NonZeroUsize,
    /// Show the most likely world that agrees with the evidence instead
    #[arg(long, conflicts_with = "k")]
    mpe: bool,
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<(), Failure> {
    let mut model = arguments.model.load(common, &common.stop())?;
    print(&match (arguments.mpe, common.format == Format::Json) {
        (true, true) => model.most_likely_world()?.to_json(),
        (true, false) => model.most_likely_world()?.to_string(),
        (false, true) => model.explain(arguments.k.get())?.to_json(),
        (false, false) => model.explain(arguments.k.get())?.to_string(),
    })
}
