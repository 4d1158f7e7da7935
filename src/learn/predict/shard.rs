//! A cross-validation in parts, for several machines. Each part learns some of the models, and
//! writes down what they predict.

use serde::{Deserialize, Serialize};

use super::answer::Answered;
use crate::diagnostic::{Diagnostic, Sources, Span};
use crate::report::{Method, Prediction};

const FORMAT: &str = "sortes-fold-part";
const VERSION: u32 = 1;

/// For each model that is learned, the predictions of each fold that it has not seen.
pub type HeldOut = Vec<Vec<Answered>>;

#[derive(Serialize, Deserialize)]
struct PartFile {
    format: String,
    version: u32,
    /// Tells cross-validations apart.
    run: String,
    /// From 1.
    shard: u64,
    shards: u64,
    /// The shards take the models in turn.
    models: Vec<Vec<StoredFold>>,
}

#[derive(Serialize, Deserialize)]
struct StoredFold {
    rows: Vec<StoredRow>,
    skipped: usize,
    notes: Vec<String>,
    warnings: Vec<StoredWarning>,
}

#[derive(Serialize, Deserialize)]
struct StoredRow {
    example: usize,
    target: String,
    /// The bits of the probability, the mean, the variance, the error and the truth: JSON has no infinity.
    numbers: [Option<u64>; 5],
    method: Method,
    is_alternative: bool,
}

#[derive(Serialize, Deserialize)]
struct StoredWarning {
    message: String,
    /// The number of the source, a range of it, and the remark.
    places: Vec<(usize, u32, u32, String)>,
    hints: Vec<String>,
}

/// Which models a shard learns.
pub fn is_share(model: usize, (shard, shards): (u64, u64)) -> bool {
    model as u64 % shards + 1 == shard
}

/// The text of a part. `shared` holds the sources that every shard has; places in others are dropped.
pub fn write_part(
    run: &str,
    (shard, shards): (u64, u64),
    own: HeldOut,
    shared: &Sources,
) -> String {
    let fold = |Answered { rows, skipped, notes, warnings }| StoredFold {
        rows: rows.into_iter().map(StoredRow::new).collect(),
        skipped,
        notes,
        warnings: warnings.into_iter().map(|warning| StoredWarning::new(warning, shared)).collect(),
    };
    let models = own.into_iter().map(|folds| folds.into_iter().map(fold).collect()).collect();
    let (format, run) = (FORMAT.to_owned(), run.to_owned());
    let part = PartFile { format, version: VERSION, run, shard, shards, models };
    serde_json::to_string(&part).unwrap_or_default() + "\n"
}

/// What all parts hold together. `sizes` says how many folds each model predicts.
pub fn read_parts(
    run: &str,
    texts: &[&str],
    sizes: &[usize],
    shared: &Sources,
) -> Result<HeldOut, Diagnostic> {
    let mut parts = texts.iter().map(|text| read(run, text)).collect::<Result<Vec<_>, _>>()?;
    parts.sort_by_key(|part| part.shard);
    let count = parts.len();
    let is_placed =
        |(shard, part): (u64, &PartFile)| (part.shard, part.shards) == (shard, count as u64);
    if count == 0 || !(1..).zip(&parts).all(is_placed) {
        let error = Diagnostic::error("some part of the cross-validation is missing or doubled");
        return Err(error.hint("give the part of each shard once"));
    }
    let mut shares: Vec<_> = parts.into_iter().map(|part| part.models.into_iter()).collect();
    let fold = |StoredFold { rows, skipped, notes, warnings }| Answered {
        rows: rows.into_iter().map(StoredRow::restore).collect(),
        skipped,
        notes,
        warnings: warnings.into_iter().map(|warning| warning.restore(shared)).collect(),
    };
    let model = |(index, &size): (usize, &usize)| {
        let folds = shares[index % count].next().filter(|folds| folds.len() == size);
        Ok(folds.ok_or_else(damaged)?.into_iter().map(fold).collect())
    };
    sizes.iter().enumerate().map(model).collect()
}

fn read(run: &str, text: &str) -> Result<PartFile, Diagnostic> {
    let part: PartFile = serde_json::from_str(text).map_err(|_| damaged())?;
    if (&*part.format, part.version, &*part.run) != (FORMAT, VERSION, run) {
        let error = Diagnostic::error("a part comes from another cross-validation");
        return Err(
            error.hint("run every shard with the same release, model, examples and options")
        );
    }
    Ok(part)
}

fn damaged() -> Diagnostic {
    Diagnostic::error("a part of the cross-validation is damaged, or is no such part")
}

impl StoredRow {
    fn new(row: Prediction) -> StoredRow {
        let Prediction { example, target, method, is_alternative, .. } = row;
        let numbers = [row.probability, row.mean, row.variance, row.std_error, row.truth];
        let numbers = numbers.map(|number| number.map(f64::to_bits));
        StoredRow { example, target, numbers, method, is_alternative }
    }

    fn restore(self) -> Prediction {
        let StoredRow { example, target, numbers, method, is_alternative } = self;
        let [probability, mean, variance, std_error, truth] =
            numbers.map(|bits| bits.map(f64::from_bits));
        Prediction {
            example,
            fold: None,
            target,
            probability,
            mean,
            variance,
            std_error,
            truth,
            method,
            is_alternative,
        }
    }
}

impl StoredWarning {
    fn new(
        Diagnostic { message, places, hints, .. }: Diagnostic,
        shared: &Sources,
    ) -> StoredWarning {
        let place = |(span, remark): (Span, String)| {
            Some((shared.files().position(|file| file == span.file)?, span.start, span.end, remark))
        };
        StoredWarning { message, places: places.into_iter().filter_map(place).collect(), hints }
    }

    fn restore(self, shared: &Sources) -> Diagnostic {
        let place = |(file, start, end, remark): (usize, u32, u32, String)| {
            let file = shared.files().nth(file)?;
            shared.text(file).get(start as usize..end as usize)?;
            Some((Span { file, start, end }, remark))
        };
        let places = self.places.into_iter().filter_map(place).collect();
        Diagnostic { places, hints: self.hints, ..Diagnostic::warning(self.message) }
    }
}
