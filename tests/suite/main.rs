//! The integration tests. They are modules of one binary, which is linked only once.

mod check;
mod errors;
mod explain;
mod files;
mod fuzz;
mod language;
mod learn;
mod limits;
mod output;
mod support;
mod transform;
