//! The integration tests. They are modules of one binary, which is linked only once.

mod check;
mod datalog;
mod enumeration;
mod errors;
mod explain;
mod files;
mod fuzz;
mod language;
mod learn;
mod limits;
mod manual;
mod output;
mod programs;
mod runs;
mod sampling;
mod support;
mod transform;
