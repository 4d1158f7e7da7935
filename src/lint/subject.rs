//! What every check reads, and where it puts what it finds.

use crate::diagnostic::{Diagnostic, Sources};
use crate::model::{Namespace, Origin, Predicate, Program, Rule};
use crate::term::Terms;

/// One kind of mistake is reported at most this often. Set by judgement.
const MOST_OF_A_KIND: usize = 10;

#[derive(Clone, Copy)]
pub struct Subject<'a> {
    /// The program, with the questions that will be asked.
    pub program: &'a Program,
    pub terms: &'a Terms,
    pub sources: &'a Sources,
}

#[derive(Debug, Default)]
pub struct Findings {
    /// Errors that a run reports if it gets that far, and that the queries or the evidence lead to.
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
    /// How many findings are in neither list, because there were too many of their kind.
    pub omitted: usize,
}

impl Findings {
    /// Describes the first few mistakes of one kind, and counts the others.
    pub(super) fn add<T>(
        &mut self,
        mistakes: impl IntoIterator<Item = T>,
        describe: impl FnMut(T) -> Diagnostic,
    ) {
        let mut mistakes = mistakes.into_iter();
        for diagnostic in mistakes.by_ref().take(MOST_OF_A_KIND).map(describe) {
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
    pub(super) fn written(self, predicate: &'a Predicate) -> impl Iterator<Item = &'a Rule> {
        predicate
            .rules
            .iter()
            .filter(move |rule| self.program[rule.clause].origin != Origin::Library)
    }

    /// All rules that do not come with sortes.
    pub(super) fn written_rules(self) -> impl Iterator<Item = &'a Rule> {
        self.program.predicates.iter().flat_map(move |predicate| self.written(predicate))
    }

    /// Whether the program itself gave a predicate or a variable its name and a clause.
    pub(super) fn is_own(self, predicate: &Predicate) -> bool {
        predicate.signature.namespace != Namespace::Library
            && !predicate.is_auxiliary
            && !self.name(predicate).starts_with('$')
            && predicate
                .rules
                .first()
                .is_some_and(|rule| self.program[rule.clause].origin == Origin::User)
    }

    pub(super) fn name(self, predicate: &Predicate) -> &'a str {
        self.terms.name(predicate.signature.name)
    }
}
