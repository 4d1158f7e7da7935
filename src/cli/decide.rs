//! `sortes decide`.

use clap::Args;
use sortes::Model;

use super::arguments::{Common, Format, examples};
use super::input::ModelFiles;
use super::output::{CommandError, print};
use super::terminal::tell;

/// Find the decisions with the highest expected utility
#[derive(Debug, Args)]
#[command(after_help = examples(&["decide insurance.pl", "decide insurance.pl -e storm --format json"]))]
pub struct DecideArguments {
    #[command(flatten)]
    model: ModelFiles,
    /// The seed of the worlds that are sampled if exact utilities are out of reach
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
}

pub fn run(arguments: &DecideArguments, common: &Common) -> Result<(), CommandError> {
    let mut model = arguments.model.load(common, &common.stop())?;
    print_strategy(&mut model, arguments.seed, common)
}

pub fn print_strategy(model: &mut Model, seed: u64, common: &Common) -> Result<(), CommandError> {
    let strategy = model.decide(seed)?;
    let printed = print(&match common.format {
        Format::Text => strategy.to_string(),
        Format::Json => strategy.to_json(),
        Format::Csv => strategy.to_csv(),
    });
    strategy.warnings.iter().for_each(|warning| tell(&format!("warning: {warning}")));
    printed
}
