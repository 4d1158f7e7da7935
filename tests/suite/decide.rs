//! Decisions and marginal MAP.
