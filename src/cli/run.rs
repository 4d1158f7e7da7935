//! `sortes run`, which samples only if it must.

use clap::Args;

use super::arguments::{Common, examples};
use super::decide::print_strategy;
use super::output::CommandError;
use super::sample::{SamplingFlags, Watcher};

/// Answer the queries exactly if that is quick, and else by sampling; `sortes FILE` does this
#[derive(Debug, Args)]
#[command(after_help = examples(&["alarm.pl", "alarm.pl -q burglary -e 'calls(john)' --report alarm.html"]))]
pub struct RunArguments {
    #[command(flatten)]
    shared: SamplingFlags,
}

pub fn run(RunArguments { shared }: &RunArguments, common: &Common) -> Result<(), CommandError> {
    let mut model = shared.load(common)?;
    if model.has_decisions() {
        return print_strategy(&mut model, shared.options().seed, common);
    }
    let report = model.answer_with(&shared.options(), &mut Watcher::default())?;
    shared.page.show(&report, &model, common)
}
