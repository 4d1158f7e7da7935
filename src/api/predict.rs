//! Predict a target of each example from the rest, and score the predictions.
