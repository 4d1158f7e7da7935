//! The integration tests. They are modules of one binary, which is linked only once.

mod check;
mod errors;
mod output;
mod support;
