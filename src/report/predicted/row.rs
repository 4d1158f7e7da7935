//! One row of a prediction.

use serde::Serialize;

use crate::report::Method;
use crate::report::number::{plus_minus, significant};

/// The probability of one goal or one value of a variable, or the mean of one number.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Prediction {
    /// The place of its example among all, from 1.
    pub example: usize,
    /// The fold in which it was held out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fold: Option<String>,
    /// The goal, or the name of the number.
    pub target: String,
    /// The probability of the goal, given the rest of the example.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probability: Option<f64>,
    /// The mean of the number.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean: Option<f64>,
    /// The variance of the number.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variance: Option<f64>,
    /// The standard error of a sampled probability or mean.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub std_error: Option<f64>,
    /// What the example says: 1 or 0 for a goal, or its target probability, or the number.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub truth: Option<f64>,
    /// How it was found.
    pub method: Method,
    /// Whether it is an alternative to the row before it. Exactly one of such rows holds.
    #[serde(skip)]
    pub(crate) is_alternative: bool,
}

impl Prediction {
    pub(super) fn text(&self) -> String {
        let value = self.probability.or(self.mean).unwrap_or(f64::NAN);
        let text = match self.std_error.filter(|&error| error > 0.0) {
            None => significant(value, 6),
            error => plus_minus(value, error),
        };
        match self.variance {
            Some(variance) => format!("{text}, deviation {}", significant(variance.sqrt(), 3)),
            None => text,
        }
    }
}
