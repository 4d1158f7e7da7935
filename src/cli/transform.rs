//! `sortes transform`.

use clap::{Args, ValueEnum};
use sortes::Stage;

use super::arguments::{Common, Format, examples};
use super::input::ModelFiles;
use super::output::{CommandError, print};

/// Print a stage of the program's transformation
#[derive(Debug, Args)]
#[command(after_help = examples(&["transform urn.pl --stage pmagic", "transform alarm.pl --stage bdd > alarm.dot"]))]
pub struct TransformArguments {
    #[command(flatten)]
    model: ModelFiles,
    /// Which stage to print
    #[arg(long, value_enum, default_value_t = StageName::Magic)]
    stage: StageName,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum StageName {
    /// The program with every notation lowered to rules and distributional clauses
    Core,
    /// The probabilistic magic-set transformation as Gutmann's thesis writes it
    Pmagic,
    /// The rules that the engine runs, specialised by binding pattern
    Magic,
    /// The ground program, which reads back in with the same answers
    Ground,
    /// The decision diagram of the queries and the evidence, for Graphviz
    Bdd,
}

pub fn run(arguments: &TransformArguments, common: &Common) -> Result<(), CommandError> {
    let stage = match arguments.stage {
        StageName::Core => Stage::Core,
        StageName::Pmagic => Stage::Pmagic,
        StageName::Magic => Stage::Magic,
        StageName::Ground => Stage::Ground,
        StageName::Bdd => Stage::Bdd,
    };
    let text = arguments.model.load(common, &common.stop())?.transform(stage)?;
    match common.format {
        Format::Json => print(&format!("{:#}\n", serde_json::json!({ "text": text }))),
        _ => print(&text),
    }
}
