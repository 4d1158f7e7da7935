//! Decides what a goal does with a [case](crate::term::Terms::as_case), a constant that differs between worlds.
//!
//! A goal that only moves or unifies the case leaves it symbolic, so all worlds go on sharing one tuple. A
//! built-in with one solution for each alternative is *lifted*: solved for each, and the solutions made one
//! term again. Integer arithmetic on several cases runs on their columns. For any other goal
//! the rule's state is *split* into one state for each value.

use rustc_hash::FxHashMap;

use super::frame::RuleFrame;
use super::target::Target;
use super::{Annotation, Evaluator, Fallible, TagValue};
use crate::builtin::{Builtin, Context, Misuse, Solutions};
use crate::magic::ProcedureId;
use crate::model::{Callee, Goal, Namespace};
use crate::term::{Relation, Row, Term, row_of};

// These bounds are set by judgement.
/// Each rule of a predicate compares its head with a case. With more rules, their index serves better.
const MOST_RULES: usize = 8;
/// A name with at most this many cases is split. One with more would give each world a variable of its own.
const MOST_SPLIT_IN_A_NAME: usize = 2;
const MOST_LIFTED: usize = 1 << 12;

/// How a goal is to be solved.
pub(super) enum Treatment<T> {
    AsItIs,
    /// Once for each combination of the values of these cases.
    Split(Row),
    /// By unifying these, where the tag holds.
    Lifted(Term, Term, T),
}

impl<'a, A: Annotation> Evaluator<'a, A> {
    /// The cases to split before a draw, if there are any.
    pub(super) fn cases_in_draw(&mut self, frame: &RuleFrame<'a>, goal: &Goal) -> Option<Row> {
        let &Goal::Draw { name, distribution, .. } = goal else { return None };
        let terms = &mut self.store.terms;
        let [name, distribution] = [name, distribution].map(|term| {
            let term = frame.bindings.resolve(terms, term);
            terms.cases(&[term])
        });
        let in_name = (1..=MOST_SPLIT_IN_A_NAME).contains(&name.len()).then_some(name);
        if distribution.is_empty() { in_name } else { Some(distribution) }
    }

    pub(super) fn treatment(
        &mut self,
        frame: &mut RuleFrame<'a>,
        target: &Target,
        tag: &A::Tag,
    ) -> Treatment<A::Tag> {
        let terms = &mut self.store.terms;
        let mut arguments =
            row_of(target.arguments.iter().map(|&part| frame.bindings.resolve(terms, part)));
        if let Some(procedure) = target.procedure {
            let mut bound = self.plan.magic[procedure].bound.iter();
            arguments.retain(|_| bound.next() == Some(&true));
        }
        let cases = terms.cases(&arguments);
        match (cases.first(), target.callee, target.procedure) {
            (None, ..) => Treatment::AsItIs,
            (Some(_), Callee::Builtin(builtin), _) => {
                self.builtin_treatment(frame, builtin, &arguments, &cases, tag)
            }
            (Some(_), _, Some(procedure)) if self.takes_cases(procedure, cases.len()) => {
                Treatment::AsItIs
            }
            _ => Treatment::Split(cases),
        }
    }

    /// Whether a call with so many cases is better made once than for each of their values.
    fn takes_cases(&self, procedure: ProcedureId, count: usize) -> bool {
        let id = self.plan.magic[procedure].predicate;
        let predicate = &self.plan.program[id];
        let most_split = match predicate.signature.namespace {
            Namespace::Variable => MOST_SPLIT_IN_A_NAME,
            // The answers for single values serve every batch.
            _ => usize::from(self.plan.magic.traits(id).is_certain && !predicate.is_auxiliary),
        };
        count > most_split && predicate.rules.len() <= MOST_RULES && predicate.best.is_none()
    }

    fn builtin_treatment(
        &mut self,
        frame: &mut RuleFrame<'a>,
        builtin: &Builtin,
        arguments: &[Term],
        cases: &[Term],
        tag: &A::Tag,
    ) -> Treatment<A::Tag> {
        if arguments.iter().any(|&argument| self.store.terms.holds_real(argument)) {
            return Treatment::Split(cases.into());
        }
        let needed = match builtin.is_structural {
            true => match self.try_builtin(frame, builtin, arguments) {
                Err(Misuse::Symbolic(case)) => case,
                _ => return Treatment::AsItIs,
            },
            false => cases[0],
        };
        let split = || {
            Treatment::Split(if builtin.is_structural { row_of([needed]) } else { cases.into() })
        };
        let may_lift = builtin.is_structural || cases.iter().all(|&case| case == needed);
        let lifted = may_lift.then(|| self.lift(frame, builtin, arguments, needed)).flatten();
        lifted.or_else(|| self.compute(builtin, arguments, tag)).unwrap_or_else(split)
    }

    /// Solves `is/2` or a comparison on columns.
    fn compute(
        &mut self,
        builtin: &Builtin,
        arguments: &[Term],
        tag: &A::Tag,
    ) -> Option<Treatment<A::Tag>> {
        let (terms, &[left, right]) = (&mut self.store.terms, arguments) else { return None };
        let comparison = match builtin.name {
            "is" => {
                let value = self.annotation.compute_case(terms, right, tag)?;
                return Some(Treatment::Lifted(left, value, A::Tag::ALWAYS));
            }
            "<" => (Relation::Less, left, right),
            ">" => (Relation::Less, right, left),
            "=<" => (Relation::LessOrEqual, left, right),
            ">=" => (Relation::LessOrEqual, right, left),
            "=:=" | "=\\=" => (Relation::Equal, left, right),
            _ => return None,
        };
        let mut holds = self.annotation.compare_cases(terms, comparison, tag)?;
        if builtin.name == "=\\=" {
            holds = self.annotation.and_not(tag, &holds);
        }
        Some(Treatment::Lifted(Term::TRUE, Term::TRUE, holds))
    }

    /// Runs a built-in, and leaves the bindings as they were.
    fn try_builtin(
        &mut self,
        frame: &mut RuleFrame<'a>,
        builtin: &Builtin,
        arguments: &[Term],
    ) -> Result<Solutions, Misuse> {
        let mark = frame.bindings.mark();
        let mut context = Context { terms: &mut self.store.terms, bindings: &mut frame.bindings };
        let solved = builtin.solve(&mut context, arguments);
        frame.bindings.undo(mark);
        solved
    }

    /// None unless all alternatives are tests, or all give values of one shape to the same term.
    fn lift(
        &mut self,
        frame: &mut RuleFrame<'a>,
        builtin: &Builtin,
        arguments: &[Term],
        case: Term,
    ) -> Option<Treatment<A::Tag>> {
        let (selector, alternatives) = self.store.terms.as_case(case)?;
        let is_flat = alternatives.iter().all(|alternative| alternative.is_plain());
        (builtin.is_logical && is_flat && alternatives.len() <= MOST_LIFTED).then_some(())?;
        let holds = |&argument: &Term| self.store.terms.cases(&[argument]).contains(&case);
        let places: Vec<usize> = (0..arguments.len()).filter(|&i| holds(&arguments[i])).collect();
        let (mut results, mut output) = (alternatives.to_vec(), None);
        for result in &mut results {
            let mut instance = Row::from_slice(arguments);
            for &place in &places {
                instance[place] = self.with_value(instance[place], case, *result);
            }
            let (left, right) = match self.try_builtin(frame, builtin, &instance).ok()? {
                Solutions::Test(true) => (Term::TRUE, Term::TRUE),
                Solutions::Test(false) => (Term::TRUE, Term::FALSE),
                Solutions::Unify(left, right) => (left, right),
                _ => return None,
            };
            (*output.get_or_insert(left) == left).then_some(())?;
            *result = right;
        }
        Some(Treatment::Lifted(
            output?,
            self.store.terms.generalise(selector, &results)?,
            A::Tag::ALWAYS,
        ))
    }

    fn with_value(&mut self, term: Term, case: Term, value: Term) -> Term {
        self.store.terms.replace_cases(term, |other| if other == case { value } else { other })
    }

    /// Stores a state for each combination of the values of some cases. Each then comes to the same goal again.
    pub(super) fn split_state(
        &mut self,
        frame: &RuleFrame<'a>,
        position: usize,
        cases: &[Term],
        tag: &A::Tag,
    ) -> Fallible {
        let step = frame.step(position);
        let live = self.plan.magic[step].live.iter().copied();
        let live = frame.bindings.export(&mut self.store.terms, live);
        let places: FxHashMap<Term, usize> = cases.iter().copied().zip(0..).collect();
        for (values, tag) in self.annotation.split_cases(&self.store.terms, cases, tag) {
            self.tick(frame.call)?;
            let value = |case| places.get(&case).map_or(case, |&place| values[place]);
            let mut row =
                row_of(live.iter().map(|&term| self.store.terms.replace_cases(term, value)));
            row.extend(frame.trace);
            self.derive_in(frame, Some(step), &row, tag)?;
        }
        Ok(())
    }

    /// Puts the values of each item that is a case in its place.
    pub(super) fn split_items(&mut self, items: Vec<(Term, A::Tag)>) -> Vec<(Term, A::Tag)> {
        let mut split = Vec::new();
        for (item, tag) in items {
            if self.store.terms.as_case(item).is_some() {
                let values = self.annotation.split_cases(&self.store.terms, &[item], &tag);
                split.extend(values.into_iter().map(|(values, tag)| (values[0], tag)));
            } else {
                split.push((item, tag));
            }
        }
        split
    }
}
