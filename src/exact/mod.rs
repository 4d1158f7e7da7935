//! Exact inference on the ground graph.
