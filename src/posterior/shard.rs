//! The parts of a run on the ground graph. Each shard repeats the pilot, and then runs its share of the units.

use serde::{Deserialize, Serialize};

use super::estimate::{Estimates, StratumDraws};
use super::report::RunLabels;
use crate::diagnostic::Diagnostic;
use crate::report::Report;

const FORMAT: &str = "sortes-posterior-part";
const VERSION: u32 = 1;

/// What all parts of one run have in common.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct PartIdentity {
    /// Another release may use the random numbers otherwise.
    pub release: String,
    pub model: String,
    pub shards: u64,
    pub samples: u64,
    pub labels: RunLabels,
}

#[derive(Deserialize)]
struct PartHeader {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
struct PartFile {
    format: String,
    version: u32,
    /// From 1.
    shard: u64,
    run: PartIdentity,
    strata: Vec<StratumDraws>,
}

pub fn write_part(run: PartIdentity, shard: u64, strata: Vec<StratumDraws>) -> String {
    let part = PartFile { format: FORMAT.to_owned(), version: VERSION, shard, run, strata };
    serde_json::to_string(&part).unwrap_or_default() + "\n"
}

/// Whether a text is meant to be such a part, though it may be damaged.
pub fn is_part(text: &str) -> bool {
    text.get(..text.len().min(100)).is_some_and(|start| start.contains(FORMAT))
}

/// The report of the whole run, from the name and the text of each part.
pub fn merge_parts(named: &[(String, String)]) -> Result<Report, Diagnostic> {
    let mut parts = named
        .iter()
        .map(|(name, text)| Ok((name, read(name, text)?)))
        .collect::<Result<Vec<_>, Diagnostic>>()?;
    parts.sort_by_key(|(_, part)| part.shard);
    let ((first, whole), rest) =
        parts.split_first_mut().ok_or_else(|| Diagnostic::error("there are no parts to merge"))?;
    for (name, part) in rest.iter_mut() {
        if part.run != whole.run || part.strata.len() != whole.strata.len() {
            let error = Diagnostic::error(format!("{name} comes from another run than {first}"));
            return Err(error.hint("run every shard with the same release, files and options"));
        }
        whole
            .strata
            .iter_mut()
            .zip(&mut part.strata)
            .for_each(|(own, more)| own.units.append(&mut more.units));
    }
    let shards = parts[0].1.run.shards;
    if let Some(pair) = parts.windows(2).find(|pair| pair[0].1.shard == pair[1].1.shard) {
        return Err(Diagnostic::error(format!(
            "{} and {} are both shard {}",
            pair[0].0, pair[1].0, pair[0].1.shard
        )));
    }
    if let Some(missing) = (1..=shards)
        .find(|&shard| parts.get(shard as usize - 1).is_none_or(|part| part.1.shard != shard))
    {
        return Err(Diagnostic::error(format!("shard {missing} of {shards} is missing"))
            .hint(format!("run it with --shard {missing}/{shards}")));
    }
    let PartFile { run, strata, .. } = &parts[0].1;
    let columns = run.labels.columns().map(|row| 1 + row.2.len()).sum::<usize>() + 1;
    let fits = strata
        .iter()
        .flat_map(|stratum| &stratum.units)
        .flat_map(|unit| &unit.blocks)
        .all(|block| block.columns.len() == columns);
    let estimates = Estimates::new(strata).filter(|_| fits);
    Ok(run.labels.report(
        &estimates.ok_or_else(|| Diagnostic::error("the parts are damaged, or hold no draws"))?,
    ))
}

fn read(name: &str, text: &str) -> Result<PartFile, Diagnostic> {
    let refuse = |reason: String, hint| Diagnostic::error(format!("{name} {reason}")).hint(hint);
    match serde_json::from_str::<PartHeader>(text) {
        Err(error) if error.is_eof() => {
            Err(refuse("is cut short".to_owned(), "run that shard again"))
        }
        Ok(header) if header.format == FORMAT && header.version > VERSION => Err(refuse(
            format!("has format version {}", header.version),
            "merge it with a later release of sortes",
        )),
        Ok(header) if header.format == FORMAT => serde_json::from_str(text)
            .map_err(|error| refuse(format!("is damaged: {error}"), "run that shard again")),
        _ => Err(refuse(
            "is not a part of the same run".to_owned(),
            "run every shard with the same files and options",
        )),
    }
}
