//! Gathered answers in each world.
