//! The integration tests. They are modules of one binary, which is linked only once.

mod output;
mod support;
