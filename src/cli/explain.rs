//! `sortes explain`.

use std::num::NonZeroUsize;

use clap::Args;

use super::arguments::{Common, Format, examples};
use super::input::ModelFiles;
use super::output::{CommandError, print};
use super::terminal::tell;

/// Show the likeliest proofs of each query, why it has none, or the likeliest world
#[derive(Debug, Args)]
#[command(after_help = examples(&["explain roads.pl -q 'path(a,d)' -k 2", "explain alarm.pl --mpe"]))]
pub struct ExplainArguments {
    #[command(flatten)]
    model: ModelFiles,
    /// How many proofs to show for each answer
    #[arg(short, long = "k-best", value_name = "K", default_value = "3")]
    k: NonZeroUsize,
    /// Show the most likely world that agrees with the evidence instead
    #[arg(long, conflicts_with = "k")]
    mpe: bool,
    /// Show the likeliest joint outcome of the map_query clauses, or else of the queries, with all else summed out
    #[arg(long, conflicts_with_all = ["k", "mpe"])]
    map: bool,
}

pub fn run(arguments: &ExplainArguments, common: &Common) -> Result<(), CommandError> {
    let mut model = arguments.model.load(common, &common.stop())?;
    if arguments.mpe || arguments.map {
        let world = if arguments.map {
            model.most_likely_outcomes()?
        } else {
            model.most_likely_world()?
        };
        world.warnings.iter().for_each(|warning| tell(&format!("warning: {warning}")));
        return print(&match common.format {
            Format::Text => world.to_string(),
            Format::Json => world.to_json(),
            Format::Csv => world.to_csv(),
        });
    }
    let explanation = model.explain(arguments.k.get())?;
    print(&match common.format {
        Format::Text => explanation.to_string(),
        Format::Json => explanation.to_json(),
        Format::Csv => explanation.to_csv(),
    })
}
