//! Lowers goals: control constructs become auxiliary predicates, and outcomes become goals.

use super::{Grammar, Lowered, Lowering, operands};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::{
    Atom, Callee, Gather, Goal, Literal, Namespace, Origin, PredicateId, Signature,
};
use crate::syntax::{Located, brief};
use crate::term::{Row, Symbol, Term};

/// Lowering recurses into control constructs, and no sensible clause nests them this deep. Set by
/// judgement.
const DEEPEST_CONTROL: usize = 1000;
/// Each branch repeats the conditions before it, so a longer chain goes on in a new predicate. Set
/// by judgement.
const MOST_GUARDS: usize = 16;

impl Lowering<'_> {
    /// Appends the literals of a goal.
    pub(super) fn goal(&mut self, goal: Located<'_>, out: &mut Vec<Literal>) -> Lowered<()> {
        let goals = operands(self.terms, goal, ",");
        self.nested(goal.span, |this| this.solve(&goals, out))
    }

    /// Lowers something one level of control constructs further down.
    pub(super) fn nested(
        &mut self,
        span: Span,
        lower: impl FnOnce(&mut Self) -> Lowered<()>,
    ) -> Lowered<()> {
        self.nesting += 1;
        if self.nesting > DEEPEST_CONTROL {
            let error = Diagnostic::error(format!(
                "control constructs nest deeper than {DEEPEST_CONTROL} levels here"
            ));
            return Err(error.at(span).hint("split the clause into several predicates"));
        }
        lower(self)?;
        self.nesting -= 1;
        Ok(())
    }

    /// Appends the literals of goals that hold no cut.
    pub(super) fn conjunction(
        &mut self,
        goals: &[Located<'_>],
        out: &mut Vec<Literal>,
    ) -> Lowered<()> {
        let outer = std::mem::take(&mut self.delayed);
        goals.iter().try_for_each(|&goal| self.conjunct(goal, out))?;
        for (equation, span) in std::mem::replace(&mut self.delayed, outer) {
            self.conjunct(Located::computed(equation, span), out)?;
        }
        Ok(())
    }

    fn conjunct(&mut self, goal: Located<'_>, out: &mut Vec<Literal>) -> Lowered<()> {
        let span = goal.span;
        let Some((symbol, parts)) = self.terms.callable(goal.term) else {
            if goal.term.is_variable() {
                return self.call(Callee::Meta, &[goal.term], span, out);
            }
            let found = brief(self.terms, goal.term);
            return Err(Diagnostic::error(format!("{found} is not a goal")).at(span));
        };
        let (parts, arity) = (Row::from_slice(parts), parts.len());
        let located: Vec<Located<'_>> =
            (0..arity).map(|index| goal.argument(self.terms, index)).collect();
        let is_own = self.origin() != Origin::Library
            && self.program.defined(Namespace::User, symbol, arity).is_some();
        let name = if is_own { String::new() } else { self.terms.name(symbol).to_owned() };
        match (name.as_str(), &located[..]) {
            ("true", []) => Ok(()),
            (";" | "->" | "*->", [_, _]) => self.disjunction(goal, out),
            ("\\+" | "not" | "problog_not", &[inner]) => self.gather(Gather::None, inner, out),
            ("once", &[inner]) => self.gather(Gather::First, inner, out),
            ("findall" | "findall_forward", &[template, inner, list]) => {
                self.find_all(template, inner, list, out)
            }
            ("forall", &[condition, action]) => self.for_all(condition, action, span, out),
            ("call" | "call_nc", [_, ..]) => self.meta_call(&located, span, out),
            ("phrase", [body, _] | [body, _, _]) if !body.term.is_variable() => {
                let mut grammar = Grammar { terms: self.terms, variables: self.variables, span };
                let parse =
                    grammar.body(parts[0], parts[1], parts.get(2).copied().unwrap_or(Term::NIL))?;
                self.variables = grammar.variables;
                self.goal(Located::computed(parse, span), out)
            }
            ("true" | "sample", _) if self.is_fresh_draw(goal.term) => self.fresh_draw(goal, out),
            ("conS", &[inner]) => self.goal(inner, out),
            ("{}", &[inner]) => self.constraints(inner, out),
            ("~=" | "valS" | "value" | "sample", &[name, value]) => {
                let (name, value) =
                    (self.hoist(name.term, span, out)?, self.hoist(value.term, span, out)?);
                self.read_variable(name, value, span, out)
            }
            ("subquery", [_, _]) => {
                self.call(Callee::Subquery, &[parts[0], parts[1], Term::NIL], span, out)
            }
            ("subquery", [_, _, _] | [_, _, _, _, _]) => {
                self.call(Callee::Subquery, &parts[..3], span, out)
            }
            ("error", [_, ..]) => {
                let message = self.terms.list(&parts);
                self.emit("$error", &[message], span, out)
            }
            ("write" | "writeln" | "writenl" | "print" | "debugprint" | "format", [_, ..])
            | ("nl", []) => {
                let message = format!("{name}/{arity} prints nothing, and is taken as true");
                let hint = "to see values, ask for them with `query/1`";
                // The files of other systems print in their drivers, which no query reaches.
                if self.dialect().is_none() {
                    self.warnings.push(Diagnostic::warning(message).at(span).hint(hint));
                }
                Ok(())
            }
            _ => {
                if let Some(advice) = misplaced(&name, arity) {
                    let error = Diagnostic::error(format!("{name}/{arity} is not supported"));
                    return Err(error.at(span).hint(advice));
                }
                let signature = Signature { namespace: Namespace::User, name: symbol, arity };
                let known = self.program.resolve(symbol, arity, self.origin());
                let callee =
                    known.unwrap_or_else(|| Callee::Predicate(self.program.intern(signature)));
                self.call(callee, &parts, span, out)
            }
        }
    }

    fn call(
        &mut self,
        callee: Callee,
        arguments: &[Term],
        span: Span,
        out: &mut Vec<Literal>,
    ) -> Lowered<()> {
        // The goals of a subquery have worlds of their own, so their outcomes cannot be read here.
        let arguments = match callee {
            Callee::Subquery => arguments.into(),
            _ => arguments
                .iter()
                .map(|&argument| self.hoist(argument, span, out))
                .collect::<Lowered<_>>()?,
        };
        out.push(Literal { goal: Goal::Call(Atom { callee, arguments }), span });
        Ok(())
    }

    fn meta_call(
        &mut self,
        parts: &[Located<'_>],
        span: Span,
        out: &mut Vec<Literal>,
    ) -> Lowered<()> {
        let arguments: Row = parts.iter().map(|part| part.term).collect();
        match self.terms.callable(arguments[0]) {
            Some((Symbol::OUTCOME, [_])) | None => self.call(Callee::Meta, &arguments, span, out),
            Some(_) if parts.len() == 1 => self.goal(parts[0], out),
            Some((name, given)) => {
                let whole = self.terms.compound(name, &[given, &arguments[1..]].concat());
                self.goal(Located::computed(whole, span), out)
            }
        }
    }

    /// `name ~= value`.
    fn read_variable(
        &mut self,
        name: Term,
        value: Term,
        span: Span,
        out: &mut Vec<Literal>,
    ) -> Lowered<()> {
        let atom = match self.terms.callable(name) {
            Some((symbol, parts)) => {
                let signature =
                    Signature { namespace: Namespace::Variable, name: symbol, arity: parts.len() };
                let arguments = parts.iter().copied().chain([value]).collect();
                Atom { callee: Callee::Predicate(self.program.intern(signature)), arguments }
            }
            None if name.is_variable() => {
                let goal = self.terms.compound(Symbol::OUTCOME, &[name, value]);
                Atom { callee: Callee::Meta, arguments: [goal][..].into() }
            }
            None => {
                let found = brief(self.terms, name);
                let error = Diagnostic::error(format!("{found} cannot name a random variable"));
                return Err(error.at(span).hint("the variable stands on the left, as in `x ~= 3`"));
            }
        };
        out.push(Literal { goal: Goal::Call(atom), span });
        Ok(())
    }

    /// Replaces each outcome `~=(h)` in a term by a variable, and appends the goal that reads it.
    pub(super) fn hoist(
        &mut self,
        term: Term,
        span: Span,
        out: &mut Vec<Literal>,
    ) -> Lowered<Term> {
        if self.terms.arguments(term).iter().all(|&part| self.terms.arguments(part).is_empty())
            && !matches!(self.terms.callable(term), Some((Symbol::OUTCOME, [_])))
        {
            return Ok(term);
        }
        let mut reads = Vec::new();
        let (mut result, mut next) = (None, Some(term));
        // A name may hold further outcomes, as in `~=(f(~=(g)))`, so it is rewritten too.
        for turn in 0.. {
            let Some(term) = next else { break };
            let rewritten = self.terms.rewrite(term, |terms, part| {
                let (Symbol::OUTCOME, &[name]) = terms.callable(part)? else { return None };
                reads.push((name, Term::variable(self.variables + reads.len())));
                reads.last().map(|read| read.1)
            });
            match turn {
                0 => result = Some(rewritten),
                _ => reads[turn - 1].0 = rewritten,
            }
            next = reads.get(turn).map(|read| read.0);
        }
        self.variables += reads.len();
        for &(name, value) in reads.iter().rev() {
            self.read_variable(name, value, span, out)?;
        }
        Ok(result.unwrap_or(term))
    }

    pub(super) fn hoist_in<'a>(
        &mut self,
        head: Located<'a>,
        out: &mut Vec<Literal>,
    ) -> Lowered<Located<'a>> {
        Ok(Located::computed(self.hoist(head.term, head.span, out)?, head.span))
    }

    /// PRISM's `{X = Y + Z, ...}`, where `=` is always arithmetic.
    fn constraints(&mut self, inner: Located<'_>, out: &mut Vec<Literal>) -> Lowered<()> {
        for constraint in operands(self.terms, inner, ",") {
            match self.terms.shape(constraint.term) {
                Some(("=" | "=:=", &[left, right])) if self.program.delays_constraints => {
                    let equation = [left, right, self.fresh()];
                    self.emit("$constrain", &equation, constraint.span, out)?;
                    self.delayed.push((
                        self.terms.structure("$constrain_late", &equation),
                        constraint.span,
                    ));
                }
                Some(("=" | "=:=", &[left, right])) => {
                    self.emit("$linear", &[left, right], constraint.span, out)?
                }
                _ => self.goal(constraint, out)?,
            }
        }
        Ok(())
    }

    pub(super) fn gather(
        &mut self,
        gather: Gather,
        goal: Located<'_>,
        out: &mut Vec<Literal>,
    ) -> Lowered<()> {
        let mut inner = Vec::new();
        self.goal(goal, &mut inner)?;
        let atom = self.as_atom(inner, &[goal.term]);
        out.push(Literal { goal: Goal::Gather(gather, atom), span: goal.span });
        Ok(())
    }

    fn find_all(
        &mut self,
        template: Located<'_>,
        goal: Located<'_>,
        list: Located<'_>,
        out: &mut Vec<Literal>,
    ) -> Lowered<()> {
        let mut inner = Vec::new();
        self.goal(goal, &mut inner)?;
        let template = self.hoist(template.term, template.span, &mut inner)?;
        let list = self.hoist(list.term, list.span, out)?;
        let atom = self.as_atom(inner, &[goal.term, template]);
        let gather = Gather::All { template, list };
        out.push(Literal { goal: Goal::Gather(gather, atom), span: goal.span });
        Ok(())
    }

    fn for_all(
        &mut self,
        condition: Located<'_>,
        action: Located<'_>,
        span: Span,
        out: &mut Vec<Literal>,
    ) -> Lowered<()> {
        let mut counterexample = Vec::new();
        self.goal(condition, &mut counterexample)?;
        self.gather(Gather::None, action, &mut counterexample)?;
        let atom = self.as_atom(counterexample, &[condition.term, action.term]);
        out.push(Literal { goal: Goal::Gather(Gather::None, atom), span });
        Ok(())
    }

    /// One atom that means these literals: the only one, or a new predicate over the variables of `scope`.
    pub(super) fn as_atom(&mut self, literals: Vec<Literal>, scope: &[Term]) -> Atom {
        if let [Literal { goal: Goal::Call(atom), .. }] = &literals[..] {
            return atom.clone();
        }
        let variables = self.scope(scope);
        let predicate = self.auxiliary("goal", variables.len());
        self.add_rule(predicate, &variables, literals);
        Atom::of(predicate, &variables)
    }

    fn disjunction(&mut self, goal: Located<'_>, out: &mut Vec<Literal>) -> Lowered<()> {
        let variables = self.scope(&[goal.term]);
        let predicate = self.auxiliary("either", variables.len());
        // A branch after `Condition -> Then` runs only where the condition has no answer.
        let (mut guards, mut rest, mut current) = (Vec::new(), Some(goal), predicate);
        while let Some(mut branch) = rest.take() {
            if guards.len() == MOST_GUARDS {
                let next = self.auxiliary("either", variables.len());
                guards.push(Literal {
                    goal: Goal::Call(Atom::of(next, &variables)),
                    span: branch.span,
                });
                self.add_rule(current, &variables, std::mem::take(&mut guards));
                current = next;
            }
            if let Some((";", [_, _])) = self.terms.shape(branch.term) {
                rest = Some(branch.argument(self.terms, 1));
                branch = branch.argument(self.terms, 0);
            }
            self.branch(branch, current, &variables, &mut guards)?;
        }
        out.push(Literal { goal: Goal::Call(Atom::of(predicate, &variables)), span: goal.span });
        Ok(())
    }

    fn branch(
        &mut self,
        mut branch: Located<'_>,
        predicate: PredicateId,
        head: &[Term],
        guards: &mut Vec<Literal>,
    ) -> Lowered<()> {
        let mut body = guards.clone();
        if let Some((arrow @ ("->" | "*->"), [_, _])) = self.terms.shape(branch.term) {
            let (commits, condition) = (arrow == "->", branch.argument(self.terms, 0));
            let mut inner = Vec::new();
            self.goal(condition, &mut inner)?;
            let (atom, span) = (self.as_atom(inner, &[condition.term]), condition.span);
            guards.push(Literal { goal: Goal::Gather(Gather::None, atom.clone()), span });
            let goal = if commits { Goal::Gather(Gather::First, atom) } else { Goal::Call(atom) };
            body.push(Literal { goal, span });
            branch = branch.argument(self.terms, 1);
        }
        self.goal(branch, &mut body)?;
        self.add_rule(predicate, head, body);
        Ok(())
    }
}

/// What to write instead of a goal that can only be a head.
fn misplaced(name: &str, arity: usize) -> Option<&'static str> {
    Some(match (name, arity) {
        ("~", 2) => "`~` defines a random variable in a head; read one with `Name ~= Value`",
        ("::", 2) => {
            "a probability belongs on the head of a clause; is a full stop missing before it?"
        }
        _ => return None,
    })
}
