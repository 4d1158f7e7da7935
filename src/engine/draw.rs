//! Solves the goals that draw a random variable, and checks that the variable is well defined.

use smallvec::{SmallVec, smallvec};

use super::frame::{Pick, RuleFrame};
use super::tables::Definitions;
use super::{Annotation, Draw, Evaluator, Fallible, Halt, Outcomes, TagValue};
use crate::diagnostic::Diagnostic;
use crate::model::{ChoiceKind, Dialect, Goal, Law, Namespace, PredicateId, describe_variable};
use crate::syntax::brief;
use crate::term::{Function, Real, Row, Symbol, Term};

impl<'a, A: Annotation> Evaluator<'a, A> {
    pub(super) fn draw(
        &mut self,
        frame: &mut RuleFrame<'a>,
        position: usize,
        tag: &A::Tag,
    ) -> Fallible {
        let literal = &frame.rule.body[position];
        let Goal::Draw { name, distribution, value } = literal.goal else { return Ok(()) };
        let [name, distribution, wanted] = [name, distribution, value]
            .map(|term| frame.bindings.resolve(&mut self.store.terms, term));
        let draw = Draw {
            name: self.close_choice(frame, name),
            distribution,
            predicate: frame.predicate,
            span: self.site(frame, literal),
        };
        let draw = self.store.given_observations(draw);
        let then = &mut |this: &mut Self, frame: &mut RuleFrame<'a>, tag, pick| {
            this.go_on(frame, position + 1, tag, pick)
        };
        if !draw.name.is_ground() || !distribution.is_ground() {
            let error = self.not_ground(frame, &draw);
            return self.annotation.fault(error, tag);
        }
        if let Some(real) = self.hidden_integer(draw.name) {
            let name = describe_variable(&self.store.terms, draw.name);
            let error = Diagnostic::error(format!(
                "{name} is named after {}, which has endlessly many values",
                brief(&self.store.terms, real)
            ));
            return if A::MODE.is_lookahead() {
                self.assume(frame, &[value], tag, then)
            } else {
                Err(A::indefinite(error.at(draw.span)))
            };
        }
        self.store.namesakes.note_draw(&self.store.terms, draw.predicate, draw.name, draw.span);
        let is_named =
            self.plan.program[frame.predicate].signature.namespace == Namespace::Variable;
        if is_named && !A::MODE.is_lookahead() {
            self.record_definition(&draw, tag)?;
        }
        for (outcome, tag) in self.outcomes(&draw, wanted.is_plain().then_some(wanted), tag)? {
            let Some(count) = self.store.observed_count(draw.name, outcome) else {
                self.match_terms(frame, (value, outcome), draw.span, tag, Pick::Nth(0), then)?;
                continue;
            };
            let hand_on = &mut |this: &mut Self, frame: &mut RuleFrame<'a>, tag, pick| {
                this.match_terms(frame, (value, count), draw.span, tag, pick, then)
            };
            self.match_terms(frame, (count, outcome), draw.span, tag, Pick::Nth(0), hand_on)?;
        }
        Ok(())
    }

    /// The part of `tag` where a probabilistic fact, the rule with this index, is true.
    #[inline]
    pub(super) fn fact_holds(
        &mut self,
        predicate: PredicateId,
        index: usize,
        tag: &A::Tag,
    ) -> Fallible<A::Tag> {
        if let Some(holds) = self.tables.facts.get(&(predicate, index as u32)) {
            return Ok(self.annotation.and(tag, holds));
        }
        let literal = &self.plan.program[predicate].rules[index].body[0];
        let Goal::Draw { name, distribution, value } = literal.goal else { return Ok(tag.clone()) };
        // Drawing a fact for a whole batch at once is cheaper than keeping track of who asked for it.
        let is_shared = self.annotation.draws_facts_everywhere();
        let (draw, always) =
            (Draw { name, distribution, predicate, span: literal.span }, A::Tag::ALWAYS);
        let holds = self
            .outcomes(&draw, Some(value), if is_shared { &always } else { tag })?
            .into_iter()
            .find(|&(outcome, _)| outcome == value)
            .map_or(A::Tag::NEVER, |(_, holds)| holds);
        if !is_shared {
            return Ok(holds);
        }
        Ok(self
            .annotation
            .and(tag, self.tables.facts.entry((predicate, index as u32)).or_insert(holds)))
    }

    #[inline]
    pub(super) fn outcomes(
        &mut self,
        draw: &Draw,
        wanted: Option<Term>,
        tag: &A::Tag,
    ) -> Fallible<Outcomes<A::Tag>> {
        let invalid = match self.store.law(draw.distribution).as_deref() {
            Ok(Law::Finite { values, weights }) => {
                let kind = self.plan.program.choice_kind(&self.store.terms, draw.name);
                if kind == ChoiceKind::Decision && !self.store.allows_decisions {
                    return Err(self.undecided(draw).into());
                }
                // A merged real may stand for an observed one, which would have been filled in.
                for term in [draw.name, draw.distribution] {
                    if !self.store.observed.is_empty() && self.store.terms.holds_real(term) {
                        self.refuse_columns(&[term])?;
                    }
                }
                return A::finite(self, draw, (values, weights), wanted, tag);
            }
            Ok(&Law::Point(value)) => return Ok(smallvec![(value, tag.clone())]),
            Ok(_) if self.holds_column(draw.name) => return Err(Halt::needs_values()),
            Ok(&Law::Scalar(family, ref parameters)) => {
                let real = self.annotation.real(
                    &mut self.store.terms,
                    draw,
                    family,
                    parameters.clone(),
                    tag,
                );
                if !family.is_discrete() {
                    return Ok(smallvec![(real, tag.clone())]);
                }
                let whole = self.store.terms.real(Real::Apply(Function::Floor, real, None));
                return A::integers(self, whole, draw.span, tag);
            }
            Ok(Law::Joint(joint)) => {
                let composed =
                    joint.compose(&mut self.store.terms, |terms, index, family, parameters| {
                        let index = terms.integer(index as i64 + 1);
                        let component = Draw {
                            name: terms.structure("$component", &[draw.name, index]),
                            ..*draw
                        };
                        self.annotation.real(terms, &component, family, parameters, tag)
                    });
                match composed {
                    Ok(list) => return Ok(smallvec![(list, tag.clone())]),
                    Err(error) => error,
                }
            }
            Err(error) => error.clone(),
        };
        let error = invalid.report(&self.store.terms, draw.name, draw.distribution).at(draw.span);
        self.annotation.fault(error, tag).map(|()| SmallVec::new())
    }

    /// Replaces the unbound variables of a clause's body in the name of its choice by `_`. They occur
    /// when only one branch of a disjunction binds them. cplint does so with those of the heads too.
    fn close_choice(&mut self, frame: &RuleFrame<'a>, name: Term) -> Term {
        let program = self.plan.program;
        let is_cplints = || {
            !A::MODE.is_lookahead()
                && program.dialect(program[frame.rule.clause].span.file) == Some(Dialect::Cplint)
        };
        match self.store.terms.callable(name) {
            Some((Symbol::CHOICE, &[_, heads, ..]))
                if !name.is_ground() && (heads.is_ground() || is_cplints()) =>
            {
                self.store.terms.substitute(name, |_| Term::atom(Symbol::ANONYMOUS))
            }
            _ => name,
        }
    }

    /// A symbolic integer in a variable's name. With one, two different names may mean the same
    /// variable.
    fn hidden_integer(&self, name: Term) -> Option<Term> {
        let terms = &self.store.terms;
        let identity = match terms.callable(name).filter(|_| terms.holds_real(name))? {
            (Symbol::CHOICE, &[_, heads, ..]) if !A::MODE.is_lookahead() => heads,
            _ => name,
        };
        terms.reals(identity).into_iter().find(|&real| terms.is_discrete(real))
    }

    #[cold]
    fn undecided(&self, draw: &Draw) -> Diagnostic {
        let name = describe_variable(&self.store.terms, draw.name);
        Diagnostic::error(format!("{name} is a decision, and has no probability"))
            .at(draw.span)
            .hint("run `sortes decide`, or write a fact or a probability in the place of the `?`")
    }

    #[cold]
    fn not_ground(&self, frame: &RuleFrame<'a>, draw: &Draw) -> Diagnostic {
        let terms = &self.store.terms;
        let open: Row = terms.variables(&[draw.name, draw.distribution]).into();
        let variable = open.iter().find_map(|&variable| self.variable_name(frame, variable));
        let message = format!(
            "{} is not ground when it is drawn: {} is unbound",
            describe_variable(terms, draw.name),
            variable.as_deref().unwrap_or("a variable"),
        );
        Diagnostic::error(message).at(draw.span).hint(
            "each instance is a random variable of its own, so the call or the body must say which",
        )
    }

    /// Two different distributions for one variable in one world are an error.
    fn record_definition(&mut self, draw: &Draw, tag: &A::Tag) -> Fallible {
        let blank = || Definitions {
            any: A::Tag::NEVER,
            each: Default::default(),
            places: SmallVec::new(),
        };
        let known = self.tables.definitions.entry(draw.name).or_insert_with(blank);
        let has_others =
            known.each.len() > usize::from(known.each.contains_key(&draw.distribution));
        let own = known.each.entry(draw.distribution).or_insert(A::Tag::NEVER);
        let mut clash =
            if has_others { self.annotation.and(tag, &known.any) } else { A::Tag::NEVER };
        clash = self.annotation.and_not(&clash, own);
        (*own, known.any) = (self.annotation.or(own, tag), self.annotation.or(&known.any, tag));
        if known.places.len() < 3 && !known.places.contains(&draw.span) {
            known.places.push(draw.span);
        }
        if clash.is_never() {
            return Ok(());
        }
        let name = describe_variable(&self.store.terms, draw.name);
        let error =
            Diagnostic::error(format!("{name} has two different distributions in one world"))
                .at(draw.span);
        let error = match known.places[..] {
            [first, second] => {
                error.also(if first == draw.span { second } else { first }, "its other clause")
            }
            _ => error,
        };
        self.annotation.fault(
            error.hint(
                "make the bodies of its clauses exclude each other, and give each one solution",
            ),
            &clash,
        )
    }
}
