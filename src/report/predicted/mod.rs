//! The result of prediction, and its text, JSON and CSV forms.

mod row;
mod scores;

pub use row::Prediction;
pub use scores::PredictionScores;
pub(super) use scores::{calibration, precision_recall};

use std::fmt;

use serde::Serialize;

use super::csv::{csv_field, csv_number};
use super::learned::aligned;
use super::number::significant;

/// The text form lists at most this many rows.
const MOST_LISTED: usize = 40;

/// What a model predicts for some examples, and how well.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Predicted {
    /// The scores of all predictions together.
    pub scores: PredictionScores,
    /// The folds of a cross-validation.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub folds: Vec<Fold>,
    /// If there was a choice of prior weights, how each of them does on all folds.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub prior_weights: Vec<PriorTrial>,
    /// The targets that have no prediction, because the model rules out the rest of their example.
    pub skipped: usize,
    /// The rows, in the order of the examples.
    pub predictions: Vec<Prediction>,
    /// Why a method other than exact inference was used.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// The warnings, as the command line prints them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub(crate) sources: Vec<(String, String)>,
}

/// Some targets that were predicted by a model learned from all the others.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Fold {
    /// Its number, or the value that its targets share.
    pub name: String,
    /// The weight that its model was learned with. A choice is made on the other folds alone.
    pub prior_weight: f64,
    /// The scores of its predictions.
    pub scores: PredictionScores,
}

/// A cross-validation with one prior weight for all folds.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PriorTrial {
    /// The weight.
    pub prior_weight: f64,
    /// The scores of all its predictions together.
    pub scores: PredictionScores,
}

impl Predicted {
    /// The result as JSON.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }

    /// The names and texts of the model and the examples.
    pub fn sources(&self) -> Vec<(&str, &str)> {
        self.sources.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect()
    }

    /// The predictions as CSV.
    pub fn to_csv(&self) -> String {
        let row = |one: &Prediction| {
            let numbers = [one.probability, one.mean, one.variance, one.std_error, one.truth];
            let fold = one.fold.as_deref().map(csv_field).unwrap_or_default();
            let (target, numbers) = (csv_field(&one.target), numbers.map(csv_number).join(","));
            format!("{},{fold},{target},{numbers}\n", one.example)
        };
        "example,fold,target,probability,mean,variance,std_error,truth\n".to_owned()
            + &self.predictions.iter().map(row).collect::<String>()
    }

    /// The headings and the first rows of the table of predictions.
    pub(super) fn prediction_rows(&self, most: usize) -> Vec<[String; 5]> {
        let row = |one: &Prediction| {
            let truth = one.truth.map(|truth| significant(truth, 6)).unwrap_or_default();
            let fold = one.fold.clone().unwrap_or_default();
            [one.example.to_string(), fold, one.target.clone(), one.text(), truth]
        };
        let rows = self.predictions.iter().take(most).map(row).collect();
        with_headings(["example", "fold", "target", "prediction", "truth"], rows)
    }

    /// The headings and the rows of the table of scores, if any truth is known.
    pub(super) fn score_rows(&self) -> Vec<[String; 8]> {
        let fold = |one: &Fold| {
            score_row(&format!("fold {}", one.name), Some(one.prior_weight), &one.scores)
        };
        let mut rows: Vec<_> = self.folds.iter().map(fold).collect();
        let scores: Vec<_> = self.folds.iter().map(|fold| fold.scores).collect();
        rows.extend(
            PredictionScores::mean(&scores).map(|mean| score_row("mean of folds", None, &mean)),
        );
        rows.push(score_row("all", None, &self.scores));
        let trial =
            |one: &PriorTrial| score_row("all, one weight", Some(one.prior_weight), &one.scores);
        rows.extend(self.prior_weights.iter().map(trial));
        rows.retain(|_| self.scores.targets > 0);
        with_headings(
            ["", "prior weight", "targets", "AUC-PR", "AUC-ROC", "accuracy", "log loss", "RMSE"],
            rows,
        )
    }
}

fn score_row(name: &str, prior_weight: Option<f64>, scores: &PredictionScores) -> [String; 8] {
    let PredictionScores { targets, auc_pr, auc_roc, accuracy, log_loss, rmse } = *scores;
    let text = |number: Option<f64>| number.map(|x| significant(x, 4)).unwrap_or_default();
    let [weight, pr, roc, accuracy, loss, rmse] =
        [prior_weight, auc_pr, auc_roc, accuracy, log_loss, rmse].map(text);
    [name.to_owned(), weight, targets.to_string(), pr, roc, accuracy, loss, rmse]
}

/// Some rows under the headings of the columns in which they have any text.
fn with_headings<const COLUMNS: usize>(
    headings: [&str; COLUMNS],
    mut rows: Vec<[String; COLUMNS]>,
) -> Vec<[String; COLUMNS]> {
    let heading = |column: usize| match rows.iter().all(|row| row[column].is_empty()) {
        true => String::new(),
        false => headings[column].to_owned(),
    };
    if !rows.is_empty() {
        rows.insert(0, std::array::from_fn(heading));
    }
    rows
}

impl fmt::Display for Predicted {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        aligned(self.prediction_rows(MOST_LISTED))
            .iter()
            .try_for_each(|line| writeln!(out, "{line}"))?;
        if let more @ 1.. = self.predictions.len().saturating_sub(MOST_LISTED) {
            writeln!(out, "... and {more} more")?;
        }
        let scores = aligned(self.score_rows());
        if scores.is_empty() { Ok(()) } else { writeln!(out, "\n{}", scores.join("\n")) }
    }
}
