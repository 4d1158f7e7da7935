//! The record of the goals whose first answer was taken from answers that are not in Prolog's order.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use crate::diagnostic::{Diagnostic, Span};

/// Their places, which the threads of a run share.
#[derive(Clone, Debug, Default)]
pub struct UnorderedFirsts(Arc<Mutex<BTreeSet<Span>>>);

impl UnorderedFirsts {
    pub(super) fn add(&self, site: Span) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(site);
    }

    pub fn warnings(&self) -> Vec<Diagnostic> {
        let warning = |&site: &Span| {
            Diagnostic::warning("this goal has a cycle, so the answer that is taken as its first may not be Prolog's")
                .at(site)
                .hint("keep the recursion from returning to a call, or choose among all answers with `setof/3`")
        };
        self.0.lock().unwrap_or_else(PoisonError::into_inner).iter().map(warning).collect()
    }
}
