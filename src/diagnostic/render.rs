//! A diagnostic as text.

use super::{Diagnostic, Sources};

impl Diagnostic {
    /// The message, starting from `FILE:LINE:COLUMN`.
    pub fn render(&self, sources: &Sources) -> String {
        match self.places.first() {
            Some(&(span, _)) => {
                let (line, column) = sources.position(span);
                format!("{}:{line}:{column}: {}\n", sources.name(span.file), self.message)
            }
            None => format!("{}\n", self.message),
        }
    }
}
