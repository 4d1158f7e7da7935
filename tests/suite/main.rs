//! The integration tests. They are modules of one binary, which is linked only once.

mod architecture;
mod check;
mod continuous;
mod datalog;
mod enumeration;
mod errors;
mod explain;
mod files;
mod fuzz;
mod help;
mod integration;
mod language;
mod learn;
mod library;
mod limits;
mod manual;
mod output;
mod page;
mod programs;
mod released;
mod runs;
mod sampling;
mod snapshot;
mod support;
mod transform;
