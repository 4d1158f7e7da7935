//! Samplers against independent references on generated programs.
