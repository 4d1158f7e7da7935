//! How near some predictions are to the truth.

use libm::log;
use serde::Serialize;

use super::row::Prediction;

/// The scores of the predictions whose truth is known. Each is absent where it has no meaning.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PredictionScores {
    /// How many were scored. Alternatives, of which exactly one holds, count as one.
    pub targets: usize,
    /// The area under the precision-recall curve of all rows, as the average precision.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub auc_pr: Option<f64>,
    /// The chance that a true row has a higher probability than a false one. A tie counts half.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub auc_roc: Option<f64>,
    /// The share of targets whose likeliest outcome is the true one. Ties share the credit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub accuracy: Option<f64>,
    /// The mean of minus the natural logarithm of the truth's probability. Infinite, which is `null`
    /// in JSON, if a truth is ruled out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log_loss: Option<f64>,
    /// The root mean squared error of numbers, or of probabilities with targets between 0 and 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rmse: Option<f64>,
}

/// A probability and its truth.
type Pair = (f64, f64);

fn pairs(rows: &[Prediction]) -> Vec<Pair> {
    rows.iter().filter_map(|row| row.probability.zip(row.truth)).collect()
}

fn is_crisp(&(_, truth): &Pair) -> bool {
    truth == 0.0 || truth == 1.0
}

fn mean(numbers: impl Iterator<Item = f64>) -> Option<f64> {
    let (count, sum) = numbers.fold((0.0, 0.0), |(count, sum), number| (count + 1.0, sum + number));
    (count > 0.0).then(|| sum / count)
}

impl PredictionScores {
    pub(crate) fn of(rows: &[Prediction]) -> PredictionScores {
        let targets = rows.chunk_by(|_, next| next.is_alternative).map(pairs);
        let targets: Vec<Vec<Pair>> =
            targets.filter(|pairs| !pairs.is_empty()).map(outcomes).collect();
        let (all, steps) = (pairs(rows), steps(rows));
        let are_crisp = all.iter().all(is_crisp);
        let mut numbers: Vec<Pair> =
            rows.iter().filter_map(|row| row.mean.zip(row.truth)).collect();
        let count = targets.len() + numbers.len();
        if numbers.is_empty() && !are_crisp {
            numbers = all;
        }
        let (positives, negatives) = steps.last().copied().unwrap_or_default();
        let moves = || steps.iter().zip(steps.iter().skip(1));
        let precision = moves().map(|(old, new)| (new.0 - old.0) * new.0 / (new.0 + new.1));
        let ordered = moves().map(|(old, new)| (new.1 - old.1) * old.0.midpoint(new.0));
        let has_both = positives > 0.0 && negatives > 0.0;
        PredictionScores {
            targets: count,
            auc_pr: has_both.then(|| precision.sum::<f64>() / positives),
            auc_roc: has_both.then(|| ordered.sum::<f64>() / positives / negatives),
            accuracy: mean(targets.iter().map(|one| credit(one))).filter(|_| are_crisp),
            log_loss: mean(targets.iter().map(|one| cross_entropy(one))),
            rmse: mean(numbers.iter().map(|(x, truth)| (x - truth) * (x - truth))).map(f64::sqrt),
        }
    }

    /// The mean of each score that all of some folds have.
    pub(super) fn mean(folds: &[PredictionScores]) -> Option<PredictionScores> {
        let of = |score: fn(&PredictionScores) -> Option<f64>| {
            folds.iter().map(score).sum::<Option<f64>>().map(|sum| sum / folds.len() as f64)
        };
        (!folds.is_empty()).then(|| PredictionScores {
            targets: folds.iter().map(|fold| fold.targets).sum(),
            auc_pr: of(|fold| fold.auc_pr),
            auc_roc: of(|fold| fold.auc_roc),
            accuracy: of(|fold| fold.accuracy),
            log_loss: of(|fold| fold.log_loss),
            rmse: of(|fold| fold.rmse),
        })
    }
}

/// The outcomes of one target. A goal by itself has its negation as the other.
fn outcomes(rows: Vec<Pair>) -> Vec<Pair> {
    match rows[..] {
        [(p, truth)] => vec![(p, truth), (1.0 - p, 1.0 - truth)],
        _ => rows,
    }
}

fn credit(outcomes: &[Pair]) -> f64 {
    let highest = outcomes.iter().map(|pair| pair.0).fold(0.0, f64::max);
    mean(outcomes.iter().filter(|pair| pair.0 == highest).map(|pair| pair.1)).unwrap_or(0.0)
}

fn cross_entropy(outcomes: &[Pair]) -> f64 {
    outcomes.iter().filter(|pair| pair.1 > 0.0).fold(0.0, |sum, &(p, truth)| sum - truth * log(p))
}

/// The true and the false rows above each threshold, from the highest down. Rows that tie come
/// together. Empty unless each truth is 0 or 1.
fn steps(rows: &[Prediction]) -> Vec<(f64, f64)> {
    let mut ranked = pairs(rows);
    if !ranked.iter().all(is_crisp) {
        return Vec::new();
    }
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut steps = vec![(0.0, 0.0)];
    for tie in ranked.chunk_by(|a, b| a.0 == b.0) {
        let (hits, last) = (tie.iter().map(|pair| pair.1).sum::<f64>(), steps[steps.len() - 1]);
        steps.push((last.0 + hits, last.1 + tie.len() as f64 - hits));
    }
    steps
}

/// The corners of the staircase of precision over recall, whose area is the average precision.
pub fn precision_recall(rows: &[Prediction]) -> Vec<(f64, f64)> {
    let steps = steps(rows);
    let positives = steps.last().map_or(0.0, |last| last.0);
    let rises = steps.windows(2).filter(|pair| pair[1].0 > pair[0].0);
    let stair = |pair: &[(f64, f64)]| {
        [pair[0].0, pair[1].0].map(|hits| (hits / positives, pair[1].0 / (pair[1].0 + pair[1].1)))
    };
    rises.flat_map(stair).collect()
}

/// For each tenth of the range that holds any probabilities: their mean, and the mean of their truths.
pub fn calibration(rows: &[Prediction]) -> Vec<(f64, f64)> {
    let mut ranked = pairs(rows);
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    let tenth = |pair: &Pair| (pair.0 * 10.0).floor().min(9.0);
    let point =
        |bin: &[Pair]| mean(bin.iter().map(|pair| pair.0)).zip(mean(bin.iter().map(|pair| pair.1)));
    ranked.chunk_by(|a, b| tenth(a) == tenth(b)).filter_map(point).collect()
}
