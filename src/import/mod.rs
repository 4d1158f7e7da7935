//! Bayesian networks and Markov logic clauses, printed as programs.

mod bif;
mod markov_logic;
mod scanner;

use crate::diagnostic::{Diagnostic, FileId};

/// The program for a text, whose format the extension of its file gives.
pub fn import(extension: &str, file: FileId, text: &str) -> Result<String, Diagnostic> {
    match extension.to_ascii_lowercase().as_str() {
        "bif" => bif::import(file, text),
        "mln" => markov_logic::import(file, text),
        _ => Err(Diagnostic::error("the name of the file does not say which format it has")
            .hint("a Bayesian network ends in .bif, and Markov logic clauses end in .mln")),
    }
}
