//! A run in parts, for several machines: each evaluates a stretch of the batches, and writes its sums.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use super::diagnostics::{RunDescription, warnings};
use super::rival::{self, Rival};
use super::statistics::Reduction;
use super::{SampleOptions, Sampled, batches, pilot};
use crate::diagnostic::Diagnostic;
use crate::engine::{Halt, Store};
use crate::task::Task;

const FORMAT: &str = "sortes-part";
/// Version 2 added the rival, the largest weights, the mixing of chains, and floats that are not finite.
const VERSION: u32 = 2;

/// The fields that every version of the format starts with.
#[derive(Deserialize)]
struct Envelope {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
struct ShardFile {
    format: String,
    version: u32,
    /// From 1.
    shard: u64,
    run: RunIdentity,
    sums: Reduction,
    /// The first shard looks for one on behalf of all.
    #[serde(default)]
    rival: Option<Rival>,
}

/// What all parts of one run have in common.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct RunIdentity {
    /// Another release may use the random numbers otherwise.
    release: String,
    model: String,
    shards: u64,
    samples: u64,
    batch_size: u64,
    lookahead: Option<u32>,
    #[serde(rename = "setup")]
    description: RunDescription,
}

impl RunIdentity {
    fn batches_of(&self, shard: u64) -> std::ops::Range<u64> {
        let batches = u128::from(self.samples.div_ceil(self.batch_size.max(1)));
        let boundary = |shard: u64| (batches * u128::from(shard) / u128::from(self.shards)) as u64;
        boundary(shard - 1)..boundary(shard)
    }

    fn difference(&self, other: &RunIdentity) -> Option<&'static str> {
        let (own, theirs) = (&self.description, &other.description);
        let differences = [
            (self.release != other.release, "another release of sortes"),
            (own.seed != theirs.seed, "another seed"),
            (
                self.model != other.model
                    || own.queries != theirs.queries
                    || own.evidence != theirs.evidence,
                "another model",
            ),
            (self.shards != other.shards, "another number of shards"),
            (self != other, "other options"),
        ];
        differences.into_iter().find(|difference| difference.0).map(|difference| difference.1)
    }
}

/// The text of part `shard` of `shards`, counted from 1. `model` is a fingerprint of the program.
pub fn sample_shard(
    task: &Task<'_>,
    store: &mut Store,
    options: &SampleOptions,
    (shard, shards): (u64, u64),
    model: String,
) -> Result<String, Halt> {
    if !(1..=shards).contains(&shard) || options.precision.is_some() {
        return Err(Diagnostic::error(format!("cannot run shard {shard}/{shards}: shards count from 1, and need a fixed number of samples")).into());
    }
    let (job, is_sequence) = pilot::prepare(task, store, options, None)?;
    let (release, description) =
        (env!("CARGO_PKG_VERSION").to_owned(), RunDescription::new(&job, store, is_sequence)?);
    let run = RunIdentity {
        release,
        model,
        shards,
        samples: options.sample_count(),
        batch_size: job.batch_size,
        lookahead: options.depth(),
        description,
    };
    let mut sums = Reduction::default();
    batches::for_each_batch(&job, store, run.batches_of(shard), false, |index, batch| {
        sums.push(index, batch.tally);
        ControlFlow::Continue(())
    })?;
    let rival = (shard == 1).then(|| rival::find(&job, store)).flatten();
    // An interrupted shard writes nothing, since merging needs all of its batches.
    if task.run_context.stop.is_due() {
        return Err(Halt::Stopped);
    }
    let part = ShardFile { format: FORMAT.to_owned(), version: VERSION, shard, run, sums, rival };
    Ok(serde_json::to_string(&part)
        .map_err(|error| Diagnostic::error(format!("cannot write the part: {error}")))?
        + "\n")
}

/// The result of the whole run, from the name and the text of each of its parts.
pub fn merge_shards(named: &[(String, String)]) -> Result<Sampled, Halt> {
    let mut parts = named
        .iter()
        .map(|(name, text)| Ok((name, read(name, text)?)))
        .collect::<Result<Vec<_>, Diagnostic>>()?;
    let Some((first, run)) = parts.first().map(|(name, part)| (*name, part.run.clone())) else {
        return Err(Diagnostic::error("there are no parts to merge").into());
    };
    if let Some((name, difference)) =
        parts.iter().find_map(|(name, part)| Some((name, run.difference(&part.run)?)))
    {
        return Err(Diagnostic::error(format!("{name} comes from {difference} than {first}"))
            .hint("run every shard with the same files and options")
            .into());
    }
    parts.sort_by_key(|(_, part)| part.shard);
    if let Some(pair) = parts.windows(2).find(|pair| pair[0].1.shard == pair[1].1.shard) {
        return Err(Diagnostic::error(format!(
            "{} and {} are both shard {}",
            pair[0].0, pair[1].0, pair[0].1.shard
        ))
        .into());
    }
    if let Some(missing) = (1..=run.shards)
        .find(|&shard| parts.get(shard as usize - 1).is_none_or(|(_, part)| part.shard != shard))
    {
        let error = Diagnostic::error(format!("shard {missing} of {} is missing", run.shards));
        return Err(error.hint(format!("run it with --shard {missing}/{}", run.shards)).into());
    }
    let (mut sums, rival) = (Reduction::default(), parts[0].1.rival.take());
    parts.into_iter().for_each(|(_, part)| sums.extend(part.sums));
    let tally = sums.total();
    let mut summary = run.description.summarise(&tally, &[]).map_err(|failure| failure.halt)?;
    if warnings(&run.description, &summary).is_empty() {
        run.description.weigh_rival(&mut summary, rival);
    }
    if let Some(query) = tally
        .pinned
        .iter()
        .find(|&&query| summary.rows.iter().all(|row| row.query != query))
        .and_then(|&query| run.description.queries.get(query))
    {
        let error = Diagnostic::error(format!(
            "the proof of {query} pins a continuous value, which takes a run of its own"
        ));
        return Err(error.hint("state the value as evidence, or sample without shards").into());
    }
    Ok(Sampled { description: run.description, summary, trace: Vec::new(), notes: Vec::new() })
}

fn read(name: &str, text: &str) -> Result<ShardFile, Diagnostic> {
    let refuse = |reason: &str| Diagnostic::error(format!("{name} {reason}"));
    let cut_short = || refuse("is cut short").hint("run that shard again");
    let foreign = || {
        refuse("is not a part of a run").hint("parts are the output of `sortes sample --shard I/N`")
    };
    match serde_json::from_str::<Envelope>(text) {
        Err(error) if error.is_eof() => return Err(cut_short()),
        Ok(envelope) if envelope.format == FORMAT && envelope.version <= VERSION => {}
        Ok(envelope) if envelope.format == FORMAT => {
            return Err(refuse(&format!("has format version {}", envelope.version))
                .hint("merge it with a later release of sortes"));
        }
        _ => return Err(foreign()),
    }
    let part: ShardFile =
        serde_json::from_str(text).map_err(|error| refuse(&format!("is damaged: {error}")))?;
    if !(1..=part.run.shards).contains(&part.shard) {
        return Err(foreign());
    }
    let batches = part.run.batches_of(part.shard);
    if part.sums.batches() == batches.end - batches.start { Ok(part) } else { Err(cut_short()) }
}
