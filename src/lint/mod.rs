//! Finds likely mistakes in a program without running it.
//!
//! A correct, ordinary model must get no warning, so each check prefers silence to a guess. Each
//! reads the program a fixed number of times, and words only the first few of its findings.

mod calls;
mod exclusive;
mod negation;
mod singleton;
mod switches;
mod unknown;
mod unused;

use crate::diagnostic::{Diagnostic, Sources};
use crate::model::{Namespace, Origin, Predicate, Program, Rule};
use crate::term::Terms;
use calls::Calls;

/// One kind of mistake is reported at most this often.
const MOST_OF_A_KIND: usize = 10;

/// What the checks read.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    /// The program, with the questions that will be asked.
    pub program: &'a Program,
    /// Its terms.
    pub terms: &'a Terms,
    /// Its text.
    pub sources: &'a Sources,
}

/// What the checks found.
#[derive(Debug, Default)]
pub struct Findings {
    /// Errors that a run reports if it gets that far, and that the queries or the evidence lead to.
    pub errors: Vec<Diagnostic>,
    /// Everything else.
    pub warnings: Vec<Diagnostic>,
    /// How many findings are in neither list, because there were too many of their kind.
    pub omitted: usize,
}

/// Runs every check.
pub fn examine(subject: Subject<'_>) -> Findings {
    let (calls, mut findings) = (Calls::new(subject), Findings::default());
    unknown::check_names(subject, &calls, &mut findings);
    unknown::check_values(subject, &mut findings);
    unused::check(subject, &calls, &mut findings);
    singleton::check(subject, &mut findings);
    negation::check(subject, &mut findings);
    exclusive::check(subject, &mut findings);
    switches::check(subject, &calls, &mut findings);
    findings
}

impl Findings {
    /// Words the first few mistakes of one kind, and counts the others.
    fn add<T>(&mut self, mistakes: impl IntoIterator<Item = T>, word: impl FnMut(T) -> Diagnostic) {
        let mut mistakes = mistakes.into_iter();
        for diagnostic in mistakes.by_ref().take(MOST_OF_A_KIND).map(word) {
            match diagnostic.is_error() {
                true => self.errors.push(diagnostic),
                false => self.warnings.push(diagnostic),
            }
        }
        self.omitted += mistakes.count();
    }
}

impl<'a> Subject<'a> {
    /// The rules of a predicate that do not come with sortes.
    fn written(self, predicate: &'a Predicate) -> impl Iterator<Item = &'a Rule> {
        predicate
            .rules
            .iter()
            .filter(move |rule| self.program[rule.clause].origin != Origin::Library)
    }

    /// Whether the program itself gave a predicate or a variable its name and a clause.
    fn is_own(self, predicate: &Predicate) -> bool {
        predicate.signature.namespace != Namespace::Library
            && !predicate.is_auxiliary
            && !self.name(predicate).starts_with('$')
            && predicate
                .rules
                .first()
                .is_some_and(|rule| self.program[rule.clause].origin == Origin::User)
    }

    fn name(self, predicate: &Predicate) -> &'a str {
        self.terms.name(predicate.signature.name)
    }
}
