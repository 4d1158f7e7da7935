//! Prolog rules that draw in a file of Nitti's system. There each call draws anew; here equal calls agree.

use super::calls::{CallSite, Calls};
use super::{Findings, Subject};
use crate::diagnostic::Diagnostic;
use crate::model::Dialect;

pub(super) fn check(subject: Subject<'_>, calls: &Calls, findings: &mut Findings) {
    let Subject { program, terms, .. } = subject;
    let draws_in_prolog = |site: &&CallSite| {
        terms.name(site.callee.name) == "$fresh_draw"
            && calls.is_reached(site.caller)
            && program.dialect(site.span.file) == Some(Dialect::Nitti)
            && matches!(terms.shape(program[site.clause].term), Some((":-", _)))
    };
    let mut spans: Vec<_> =
        calls.sites.iter().filter(draws_in_prolog).map(|site| site.span).collect();
    spans.sort();
    spans.dedup();
    findings.add(spans, |span| {
        Diagnostic::warning("calls of this rule with the same arguments share this draw")
            .at(span)
            .hint("Nitti's system draws anew at each call; for that, add an argument that tells the calls apart")
    });
}
