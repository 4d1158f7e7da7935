//! Decisions (Van den Broeck et al. 2010, "DTProbLog") and marginal MAP.
//!
//! Both set some choices so as to maximise what is left when all others are summed out. That
//! `objective` falls into `summand`s, each of which reads only some of the choices. Its maximum is
//! found by `elimination` over their tables, or else by `branching` with bounds from their diagrams.
//! Where both are out of reach `climbing` finds a good setting, if need be by `simulation`.

mod branching;
mod climbing;
mod elimination;
mod invalid;
mod map;
mod maximise;
mod objective;
mod simulation;
mod strategy;
mod summand;

pub use map::most_likely_outcomes;
pub use strategy::best_strategy;
