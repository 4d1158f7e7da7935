//! Finds likely mistakes in a program without running it.
//!
//! A correct, ordinary model must get no warning, so each check prefers silence to a guess. Each
//! reads the program a fixed number of times, and reports only its first few findings.

mod calls;
mod constants;
mod die;
mod draws;
mod exclusive;
mod negation;
mod singleton;
mod subject;
mod switches;
mod unknown;
mod unused;

pub use subject::{Findings, Subject};

use calls::Calls;

/// Runs every check.
pub fn examine(subject: Subject<'_>) -> Findings {
    let (calls, mut findings) = (Calls::new(subject), Findings::default());
    unknown::check_names(subject, &calls, &mut findings);
    unknown::check_values(subject, &mut findings);
    constants::check(subject, &calls, &mut findings);
    die::check(subject, &calls, &mut findings);
    unused::check(subject, &calls, &mut findings);
    singleton::check(subject, &calls, &mut findings);
    negation::check(subject, &mut findings);
    exclusive::check(subject, &mut findings);
    switches::check(subject, &calls, &mut findings);
    draws::check(subject, &calls, &mut findings);
    findings
}
