//! Find the decisions with the highest expected utility.
