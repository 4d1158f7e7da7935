//! Proves a ground call of a probabilistic fact with variables, such as `0.1::says(_Page, _Word)`, on the spot.
//! Its body may hold built-ins, and plain facts that the call makes ground.
//!
//! A relational model may have millions of such calls. A table for each would take more time and memory
//! than all the rest of its grounding.

use super::frame::RuleFrame;
use super::target::Target;
use super::{Annotation, Draw, Evaluator, Fallible, Plan, TagValue, TaggedAnswer};
use crate::builtin::{Context, Solutions};
use crate::model::{Atom, Callee, Goal, Literal, Namespace, Origin, PredicateId, Rule};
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
        let program = self.plan.program;
        let predicate = &program[id];
        let is_plain = predicate.signature.namespace == Namespace::User && predicate.best.is_none();
        if !(is_plain && predicate.rules.first().is_some_and(|rule| self.is_fact(rule))) {
            return Ok(None);
        }
        let terms = &mut self.store.terms;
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
        (self.is_fact(rule) && self.plan.program[rule.clause].origin == Origin::User)
            .then_some(())?;
        let (plan, terms) = (self.plan, &mut self.store.terms);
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
                Goal::Call(Atom { callee: Callee::Predicate(id), ref arguments }) => {
                    let row: Row =
                        arguments.iter().map(|&own| bindings.resolve(terms, own)).collect();
                    holds = is_listed(plan, id, &row)?;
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
        self.store.count(draw.predicate, |counts| {
            (counts.calls, counts.answers) = (counts.calls + 1, counts.answers + 1);
        });
        self.store.namesakes.note_draw(&self.store.terms, draw.predicate, draw.name, draw.span);
        let mut outcomes = self.outcomes(draw, Some(value), &A::Tag::ALWAYS)?.into_iter();
        let holds = outcomes.find(|outcome| outcome.0 == value).map_or(A::Tag::NEVER, |own| own.1);
        self.tables.open_facts.insert((draw.name, value), holds.clone());
        Ok(holds)
    }

    /// Whether a rule ends in a draw of a given outcome, and nothing before that depends on chance.
    fn is_fact(&self, rule: &Rule) -> bool {
        let is_certain = |literal: &Literal| match literal.goal {
            Goal::Call(Atom { callee: Callee::Builtin(_), .. }) => true,
            Goal::Call(Atom { callee: Callee::Predicate(id), .. }) => {
                self.plan.magic.traits(id).is_certain
            }
            _ => false,
        };
        rule.body.split_last().is_some_and(|(last, earlier)| {
            matches!(last.goal, Goal::Draw { value, .. } if value.is_plain())
                && earlier.iter().all(is_certain)
        })
    }
}

/// Whether a row is a fact. None unless the row is plain, and plain facts give it at most one proof.
fn is_listed(plan: &Plan<'_>, id: PredicateId, row: &[Term]) -> Option<bool> {
    let is_plain = |row: &[Term]| row.iter().all(|term| term.is_plain());
    let predicate = Some(&plan.program[id]).filter(|own| own.is_defined && is_plain(row))?;
    let mut proofs = 0;
    for index in plan.magic.candidates(plan.program, id, row) {
        let rule = Some(&predicate.rules[index])
            .filter(|rule| rule.body.is_empty() && rule.variables == 0)?;
        proofs += usize::from(rule.head[..] == *row);
    }
    (proofs <= 1).then_some(proofs == 1)
}
