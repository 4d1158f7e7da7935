//! Lowers the cut to `once` and negation, which have Prolog's meaning in each world.
//!
//! `p :- a, !, b.  p :- c.` becomes `p :- once(a), b.  p :- \+ a, c.` In general, the goals before a cut
//! keep only their first solution, and each later alternative runs only where the cut is not reached.

use super::{Lowered, Lowering, operands};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::program::CutClause;
use crate::model::{Atom, Callee, Gather, Goal, Literal, Namespace, PredicateId, Program, Rule};
use crate::syntax::Located;
use crate::term::{Symbol, Term, Terms};

/// Each branch with a cut gets a copy of the goals after it, so their number can grow exponentially.
/// Set by judgement.
const MOST_BRANCHES: usize = 10_000;

/// What the literals for some goals are to say.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Aim {
    /// Their solutions.
    Solve,
    /// That Prolog gets to one of their cuts.
    Reach,
}

/// Whether a goal holds a cut that acts outside it. One in a condition or under `\+` does not.
pub(super) fn has_cut(terms: &Terms, goal: Term) -> bool {
    let mut pending = vec![goal];
    while let Some(next) = pending.pop() {
        match terms.shape(next) {
            Some(("!", [])) => return true,
            Some(("," | ";", parts @ [_, _])) => pending.extend(parts),
            Some(("->" | "*->", &[_, then])) => pending.push(then),
            _ => {}
        }
    }
    false
}

fn unless(atom: Atom, span: Span) -> Literal {
    Literal { goal: Goal::Gather(Gather::None, atom), span }
}

fn terms_of(goals: &[Located<'_>]) -> Vec<Term> {
    goals.iter().map(|goal| goal.term).collect()
}

impl Lowering<'_> {
    /// Appends the literals of a conjunction, to which its cuts are local.
    pub(super) fn solve(&mut self, goals: &[Located<'_>], out: &mut Vec<Literal>) -> Lowered<()> {
        self.sequence(goals, Aim::Solve, out)
    }

    /// Notes that the later clauses of a predicate are tried only where this body reaches no cut.
    pub(super) fn guard_later_clauses(
        &mut self,
        predicate: PredicateId,
        head: &[Term],
        body: Located<'_>,
    ) -> Lowered<()> {
        let guard = self.reaches_cut(head, &operands(self.terms, body, ","))?;
        self.program.cuts.push(CutClause { predicate, clause: self.clause, guard });
        Ok(())
    }

    fn sequence(
        &mut self,
        mut goals: &[Located<'_>],
        aim: Aim,
        out: &mut Vec<Literal>,
    ) -> Lowered<()> {
        while let Some(first) = goals.iter().position(|goal| has_cut(self.terms, goal.term)) {
            let (before, after) = goals.split_at(first);
            let (is_bare, span) = (self.terms.arguments(after[0].term).is_empty(), after[0].span);
            match aim {
                Aim::Solve if is_bare => self.commit(before, out)?,
                Aim::Solve if !before.is_empty() => return self.until_cut(before, after, out),
                _ => {
                    self.conjunction(before, out)?;
                    return if is_bare {
                        Ok(())
                    } else {
                        self.nested(span, |this| this.branches(after, aim, out))
                    };
                }
            }
            goals = &after[1..];
        }
        match aim {
            Aim::Solve => self.conjunction(goals, out),
            Aim::Reach => self.emit("fail", &[], self.program[self.clause].span, out),
        }
    }

    /// The first solution of some goals. The reserved built-ins never have a second.
    fn commit(&mut self, goals: &[Located<'_>], out: &mut Vec<Literal>) -> Lowered<()> {
        let mut literals = Vec::new();
        self.conjunction(goals, &mut literals)?;
        let is_determinate = |literal: &Literal| match &literal.goal {
            Goal::Call(atom) => {
                matches!(atom.callee, Callee::Builtin(builtin) if builtin.is_reserved)
            }
            _ => true,
        };
        if literals.iter().all(is_determinate) {
            out.extend(literals);
        } else {
            let goal = Goal::Gather(Gather::First, self.as_atom(literals, &terms_of(goals)));
            out.push(Literal { goal, span: goals[0].span });
        }
        Ok(())
    }

    /// A conjunction that starts with a disjunction or an if-then-else with a cut in it.
    fn branches(&mut self, goals: &[Located<'_>], aim: Aim, out: &mut Vec<Literal>) -> Lowered<()> {
        let (mut first, mut second, span) = (goals[0], None, goals[0].span);
        self.cut_branches += 1;
        if self.cut_branches > MOST_BRANCHES {
            let error =
                Diagnostic::error("this clause has too many disjunctions with a cut").at(span);
            return Err(error.hint("split the clause into several predicates"));
        }
        if let Some((";", _)) = self.terms.shape(first.term) {
            (first, second) = (first.argument(self.terms, 0), Some(first.argument(self.terms, 1)));
        }
        let variables = self.scope(&terms_of(goals));
        let (predicate, mut body) = (self.auxiliary("either", variables.len()), Vec::new());
        let (taken, blocker) =
            self.first_branch(first, &goals[1..], second.is_some(), &mut body)?;
        self.sequence(&taken, aim, &mut body)?;
        self.add_rule(predicate, &variables, body);
        if let Some(second) = second {
            let mut body = Vec::from_iter(blocker);
            self.sequence(
                &[&operands(self.terms, second, ",")[..], &goals[1..]].concat(),
                aim,
                &mut body,
            )?;
            self.add_rule(predicate, &variables, body);
        }
        out.push(Literal { goal: Goal::Call(Atom::of(predicate, &variables)), span });
        Ok(())
    }

    /// The goals of a first branch after its condition, which goes to `body`, and what keeps a second from running.
    fn first_branch<'g>(
        &mut self,
        branch: Located<'g>,
        rest: &[Located<'g>],
        has_second: bool,
        body: &mut Vec<Literal>,
    ) -> Lowered<(Vec<Located<'g>>, Option<Literal>)> {
        let with_rest = |terms: &Terms, goal| [&operands(terms, goal, ",")[..], rest].concat();
        let Some((arrow @ ("->" | "*->"), [_, _])) = self.terms.shape(branch.term) else {
            let taken = with_rest(self.terms, branch);
            let variables = self.scope(&terms_of(&taken));
            let guard = has_second.then(|| self.reaches_cut(&variables, &taken)).transpose()?;
            let blocker = guard.map(|guard| unless(Atom::of(guard, &variables), branch.span));
            return Ok((taken, blocker));
        };
        let (commits, condition) = (arrow == "->", branch.argument(self.terms, 0));
        let (mut taken, mut literals) =
            (with_rest(self.terms, branch.argument(self.terms, 1)), Vec::new());
        self.goal(condition, &mut literals)?;
        let atom = self.as_atom(literals, &[condition.term]);
        match commits {
            true => body.push(Literal {
                goal: Goal::Gather(Gather::First, atom.clone()),
                span: condition.span,
            }),
            false => taken.insert(
                0,
                Located::computed(self.terms.structure("call", &[condition.term]), condition.span),
            ),
        }
        Ok((taken, Some(unless(atom, condition.span))))
    }

    /// A new predicate over `head` that holds where Prolog gets to a cut among some goals.
    fn reaches_cut(&mut self, head: &[Term], goals: &[Located<'_>]) -> Lowered<PredicateId> {
        let (guard, mut literals) = (self.auxiliary("cut", head.len()), Vec::new());
        self.sequence(goals, Aim::Reach, &mut literals)?;
        self.add_rule(guard, head, literals);
        Ok(guard)
    }

    /// Goes through the solutions of `before` in order, up to the first with which `after` reaches a cut.
    fn until_cut(
        &mut self,
        before: &[Located<'_>],
        after: &[Located<'_>],
        out: &mut Vec<Literal>,
    ) -> Lowered<()> {
        let (span, [solutions, first, later]) = (before[0].span, [(); 3].map(|()| self.fresh()));
        let (own, variables) =
            (self.scope(&terms_of(before)), self.scope(&terms_of(&[before, after].concat())));
        let (template, with) =
            (self.terms.list(&own), |list: Term| [&[list][..], &variables].concat());
        let (each, stops) = (
            self.auxiliary("each", variables.len() + 1),
            self.auxiliary("cut", variables.len() + 1),
        );
        let [mut found, mut solved, mut reached] = [(); 3].map(|()| Vec::new());
        self.conjunction(before, &mut found)?;
        self.sequence(after, Aim::Solve, &mut solved)?;
        self.sequence(after, Aim::Reach, &mut reached)?;
        let [matching, any] =
            [template, first].map(|item| self.terms.compound(Symbol::CONS, &[item, later]));
        let literals = |goals: [Goal; 2]| goals.map(|goal| Literal { goal, span });
        let skip = [
            Goal::Gather(Gather::None, Atom::of(stops, &with(first))),
            Goal::Call(Atom::of(each, &with(later))),
        ];
        self.add_rule(stops, &with(template), reached);
        self.add_rule(each, &with(matching), solved);
        self.add_rule(each, &with(any), literals(skip).into());
        let gather =
            Goal::Gather(Gather::All { template, list: solutions }, self.as_atom(found, &own));
        out.extend(literals([gather, Goal::Call(Atom::of(each, &with(solutions)))]));
        Ok(())
    }
}

/// Puts the rules after each clause with a cut behind its guard. The rules must be in the order of the text.
pub(in crate::model) fn apply_cuts(terms: &mut Terms, program: &mut Program) {
    let mut cuts = std::mem::take(&mut program.cuts);
    cuts.sort_by_key(|cut| (cut.predicate, cut.clause));
    for cuts in cuts.chunk_by(|a, b| a.predicate == b.predicate) {
        let predicate = &mut program.predicates[cuts[0].predicate.index()];
        predicate.is_sealed = true;
        match predicate.signature.namespace {
            Namespace::Variable => guard_each_rule(program, cuts),
            _ => split_rules(terms, program, cuts),
        }
    }
}

/// A guard must see the arguments of the call before a later head binds them. So the later rules move to
/// a predicate of their own.
fn split_rules(terms: &mut Terms, program: &mut Program, cuts: &[CutClause]) {
    let mut owner = cuts[0].predicate;
    let head: Vec<Term> = (0..program[owner].signature.arity).map(Term::variable).collect();
    let mut rules = program.swap_rules(owner, Vec::new()).into_iter().peekable();
    for cuts in cuts.chunk_by(|a, b| a.clause == b.clause) {
        let mut own: Vec<Rule> =
            std::iter::from_fn(|| rules.next_if(|rule| rule.clause <= cuts[0].clause)).collect();
        let later = rules.peek().map(|next| {
            let later = program.stand_in(terms, owner, "later", 0);
            let guards =
                cuts.iter().map(|cut| Goal::Gather(Gather::None, Atom::of(cut.guard, &head)));
            let goals = guards.chain([Goal::Call(Atom::of(later, &head))]);
            own.push(Rule::derived(&head, goals, head.len(), program.placed(next.clause)));
            later
        });
        program.swap_rules(owner, own);
        let Some(later) = later else { return };
        owner = later;
    }
    program.swap_rules(owner, rules.collect());
}

/// The rules of a random variable must stay its own, and its name is ground in the end anyway.
fn guard_each_rule(program: &mut Program, cuts: &[CutClause]) {
    let spans: Vec<Span> = cuts.iter().map(|cut| program[cut.clause].span).collect();
    let variable = &mut program.predicates[cuts[0].predicate.index()];
    for rule in &mut variable.rules {
        let name = &rule.head[..variable.signature.arity];
        let earlier = cuts.iter().zip(&spans).filter(|(cut, _)| cut.clause < rule.clause);
        let guards = earlier.map(|(cut, &span)| Literal {
            goal: Goal::Gather(Gather::None, Atom::of(cut.guard, name)),
            span,
        });
        rule.body = guards.chain(rule.body.iter().cloned()).collect();
    }
}
