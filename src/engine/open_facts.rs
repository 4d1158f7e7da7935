//! Proves a ground call of a probabilistic fact with variables, such as `0.1::says(_Page, _Word)`, on the spot.
//!
//! A relational model may have millions of such calls. A table for each would take more time and memory
//! than all the rest of its grounding.

use super::frame::RuleFrame;
use super::target::Target;
use super::{Annotation, Draw, Evaluator, Fallible, TagValue, TaggedAnswer};
use crate::builtin::{Context, Solutions};
use crate::model::{Atom, Callee, Goal, Namespace, Origin, PredicateId, Rule};
use crate::term::{Bindings, Row, Term};

/// A draw, and the outcome under which a fact holds.
type FactDraw = (Draw, Term);

impl<'a, A: Annotation> Evaluator<'a, A> {
    /// The answers to a goal, or none if it needs a table.
    #[inline]
    pub(super) fn open_fact(
        &mut self,
        frame: &RuleFrame<'a>,
        id: PredicateId,
        target: &Target,
    ) -> Fallible<Option<Vec<TaggedAnswer<A::Tag>>>> {
        let (program, terms) = (self.plan.program, &mut self.store.terms);
        let predicate = &program[id];
        let is_plain = predicate.signature.namespace == Namespace::User && predicate.best.is_none();
        if !(is_plain && predicate.rules.first().is_some_and(is_fact)) {
            return Ok(None);
        }
        let row: Row =
            target.arguments.iter().map(|&own| frame.bindings.resolve(terms, own)).collect();
        if !row.iter().all(|argument| argument.is_plain()) {
            return Ok(None);
        }
        let mut bindings = self.store.spare_bindings.pop().unwrap_or_default();
        let draws = self
            .plan
            .magic
            .candidates(program, id, &row)
            .map(|index| self.fact_draw((id, &predicate.rules[index]), &row, &mut bindings));
        let draws: Option<smallvec::SmallVec<[Option<FactDraw>; 2]>> = draws.collect();
        self.store.spare_bindings.push(bindings);
        let Some(draws) = draws else { return Ok(None) };
        let mut answers = Vec::new();
        for (draw, value) in draws.into_iter().flatten() {
            answers.push(TaggedAnswer { row: row.clone(), tag: self.drawn_as(&draw, value)? });
        }
        Ok(Some(answers))
    }

    /// What a rule draws for a call, if its head and its built-ins let it. None if that takes a table.
    fn fact_draw(
        &mut self,
        (predicate, rule): (PredicateId, &Rule),
        row: &[Term],
        bindings: &mut Bindings,
    ) -> Option<Option<FactDraw>> {
        (is_fact(rule) && self.plan.program[rule.clause].origin == Origin::User).then_some(())?;
        let terms = &mut self.store.terms;
        bindings.reset(rule.variables as usize);
        let mut holds = bindings.unify_rows(terms, &rule.head, row);
        for literal in &rule.body {
            match literal.goal {
                _ if !holds => break,
                Goal::Call(Atom { callee: Callee::Builtin(builtin), ref arguments }) => {
                    holds = match builtin.solve(&mut Context { terms, bindings }, arguments) {
                        Ok(Solutions::Test(holds)) => holds,
                        Ok(Solutions::Unify(left, right)) => bindings.unify(terms, left, right),
                        _ => return None,
                    };
                }
                Goal::Draw { name, distribution, value } => {
                    let [name, distribution] =
                        [name, distribution].map(|own| bindings.resolve(terms, own));
                    let is_known = name.is_ground() && distribution.is_ground() && value.is_plain();
                    let draw = Draw { name, distribution, predicate, span: literal.span };
                    return (is_known && !bindings.has_equations()).then_some(Some((draw, value)));
                }
                _ => return None,
            }
        }
        Some(None)
    }

    fn drawn_as(&mut self, draw: &Draw, value: Term) -> Fallible<A::Tag> {
        if let Some(holds) = self.tables.open_facts.get(&(draw.name, value)) {
            return Ok(holds.clone());
        }
        self.store.namesakes.note_draw(&self.store.terms, draw.predicate, draw.name, draw.span);
        let mut outcomes = self.outcomes(draw, Some(value), &A::Tag::ALWAYS)?.into_iter();
        let holds = outcomes.find(|outcome| outcome.0 == value).map_or(A::Tag::NEVER, |own| own.1);
        self.tables.open_facts.insert((draw.name, value), holds.clone());
        Ok(holds)
    }
}

/// Whether a rule ends in a draw of a given outcome, and has only built-ins before that.
fn is_fact(rule: &Rule) -> bool {
    let is_builtin =
        |goal: &Goal| matches!(goal, Goal::Call(Atom { callee: Callee::Builtin(_), .. }));
    rule.body.split_last().is_some_and(|(last, earlier)| {
        matches!(last.goal, Goal::Draw { value, .. } if value.is_plain())
            && earlier.iter().all(|literal| is_builtin(&literal.goal))
    })
}
