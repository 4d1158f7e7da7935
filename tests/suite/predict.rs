//! Prediction and its scores.
