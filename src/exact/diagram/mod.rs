//! Compiles formulas to binary decision diagrams (Gutmann's thesis, 2.2 and 3.2).

mod bdd;
mod build;
mod export;
mod layout;
mod portfolio;
mod schedule;
mod sweep;

pub use bdd::{Bdd, BddRef};
pub use build::Builder;
pub use export::{Decision, DecisionId, Diagram};
pub use layout::{Descend, LevelMap};
pub use portfolio::OrderPortfolio;
pub use schedule::Schedule;
pub use sweep::Sweep;
