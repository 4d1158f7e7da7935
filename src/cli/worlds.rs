//! `sortes worlds`.

use std::num::NonZeroU64;

use clap::Args;

use super::arguments::{Common, Format, examples};
use super::draws::QueryColumns;
use super::input::ModelFiles;
use super::output::{CommandError, print};
use super::sample::{Randomness, count};

/// Print sampled worlds
#[derive(Debug, Args)]
#[command(after_help = examples(&["worlds alarm.pl -n 1000 --as-evidence > examples.pl"]))]
pub struct WorldsArguments {
    #[command(flatten)]
    model: ModelFiles,
    /// How many worlds to print
    #[arg(short = 'n', long, value_name = "N", value_parser = count, default_value = "1")]
    samples: NonZeroU64,
    /// Print them as examples for `sortes learn`, with the answers that are false too
    #[arg(long)]
    as_evidence: bool,
    #[command(flatten)]
    randomness: Randomness,
}

pub fn run(arguments: &WorldsArguments, common: &Common) -> Result<(), CommandError> {
    let mut model = arguments.model.load(common, &common.stop())?;
    let worlds = model.worlds(arguments.samples.get() as usize, &arguments.randomness.options())?;
    print(&match common.format {
        Format::Text if arguments.as_evidence => worlds.to_evidence(),
        Format::Text => worlds.to_string(),
        Format::Json => worlds.to_json(),
        Format::Csv => {
            let columns = QueryColumns::new(model.queries()?);
            let rows = [columns.header()]
                .into_iter()
                .chain(worlds.as_slice().iter().map(|world| columns.cells(world)));
            rows.map(|cells| cells.join(",") + "\n").collect()
        }
    })
}
