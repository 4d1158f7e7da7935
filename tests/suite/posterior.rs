//! Samplers on the ground graph.
