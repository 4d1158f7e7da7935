//! Decisions and marginal MAP, on the ground graph.
