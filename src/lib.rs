//! Probabilistic logic programming with discrete and continuous variables.

pub mod diagnostic;
pub mod distribution;
pub mod exact;
pub mod ground;
mod id;
pub mod input;
pub mod limits;
pub mod syntax;
pub mod term;

use id::index_type;
