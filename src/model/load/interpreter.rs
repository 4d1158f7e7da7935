//! A plain Prolog interpreter for the goals that must run while a program loads: the conditions of
//! `:- if`, and directives that set switches or assert facts. It works on the clauses as they were written,
//! knows nothing of chance, and has those two side effects, which the engine cannot have.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::builtin::{Builtin, Context, Solutions};
use crate::diagnostic::Diagnostic;
use crate::model::lower::split_clause;
use crate::model::{Namespace, Origin, Program};
use crate::syntax::{Located, brief};
use crate::term::{Bindings, Row, Symbol, Term, Terms};

// Both values are set by judgement.
const MOST_STEPS: usize = 5_000_000;
/// Each goal of the proof at hand is a frame on the stack.
const DEEPEST: usize = 20_000;

/// The goals that are left. A cut in the first of them ends the construct at the depth `barrier`.
struct Continuation<'g> {
    first: Term,
    barrier: usize,
    rest: Option<&'g Continuation<'g>>,
}

/// How a search ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ending {
    Proved,
    Failed,
    /// It failed after a cut, which forbids the alternatives up to this depth.
    Cut(usize),
}

/// An error is the goal that cannot be run, in words.
type Searched = Result<Ending, String>;

/// A change to the program.
pub(super) enum Effect {
    /// A switch, and its weights or its distribution.
    Setting(Term, Term),
    Fact(Term),
}

type HeadsAndBodies = Vec<[Term; 2]>;

pub(super) struct Interpreter<'a> {
    pub(super) terms: &'a mut Terms,
    program: &'a Program,
    /// The heads and bodies of each predicate. They are sorted out when they are first needed.
    clauses: Option<FxHashMap<(Symbol, usize), HeadsAndBodies>>,
    bindings: Bindings,
    /// The results so far of each `findall` that is running.
    bags: Vec<Vec<Term>>,
    /// In the order of the goals that had them.
    pub(super) effects: Vec<Effect>,
    steps: usize,
}

impl<'a> Interpreter<'a> {
    pub(super) fn new(terms: &'a mut Terms, program: &'a Program) -> Interpreter<'a> {
        Interpreter {
            terms,
            program,
            clauses: None,
            bindings: Bindings::default(),
            bags: Vec::new(),
            effects: Vec::new(),
            steps: 0,
        }
    }

    /// Whether a goal has a proof.
    pub(super) fn run(&mut self, goal: Located<'_>) -> Result<bool, Diagnostic> {
        let mut own = [goal.term];
        self.steps = 0;
        self.bindings.reset(0);
        self.bindings.import(self.terms, &mut own);
        let ending = self.solve(Some(&Continuation { first: own[0], barrier: 0, rest: None }), 1);
        ending.map(|ending| ending == Ending::Proved).map_err(|reason| {
            Diagnostic::error(format!("this directive cannot be run: {reason}"))
                .at(goal.span)
                .hint("a directive may use built-ins, and rules that do not depend on chance")
        })
    }

    /// Takes back the effects that have not been collected.
    pub(super) fn undo_effects(&mut self) {
        while let Some(effect) = self.effects.pop() {
            if let Effect::Fact(fact) = effect {
                self.clauses_like(fact).and_then(Vec::pop);
            }
        }
    }

    /// The clauses of the predicate that a head belongs to.
    fn clauses_like(&mut self, head: Term) -> Option<&mut HeadsAndBodies> {
        let key = self.terms.callable(head).map(|(name, parts)| (name, parts.len()))?;
        Some(self.clauses().entry(key).or_default())
    }

    /// Whether a goal, or a clause that it may lead to, has one of these names in it.
    pub(super) fn may_reach(&mut self, goal: Term, wanted: &[&str]) -> bool {
        if !wanted.iter().any(|name| self.terms.mentions(name)) {
            return false;
        }
        let mut bodies = FxHashMap::<Symbol, Vec<Term>>::default();
        for (&(name, _), clauses) in self.clauses().iter() {
            bodies.entry(name).or_default().extend(clauses.iter().map(|clause| clause[1]));
        }
        let (mut pending, mut seen) = (vec![goal], FxHashSet::default());
        while let Some(next) = pending.pop() {
            let Some((name, parts)) = self.terms.callable(next).filter(|_| seen.insert(next))
            else {
                continue;
            };
            if wanted.contains(&self.terms.name(name)) {
                return true;
            }
            pending.extend(parts.iter().copied().chain(bodies.remove(&name).unwrap_or_default()));
        }
        false
    }

    fn clauses(&mut self) -> &mut FxHashMap<(Symbol, usize), HeadsAndBodies> {
        self.clauses.get_or_insert_with(|| {
            let mut clauses = FxHashMap::<_, Vec<_>>::default();
            for clause in &self.program.clauses {
                let (head, body) =
                    split_clause(self.terms, Located::computed(clause.term, clause.span));
                let Some((name, parts)) = self.terms.callable(head.term) else { continue };
                let is_own = self.program.defined(Namespace::User, name, parts.len()).is_some();
                if clause.origin == if is_own { Origin::User } else { Origin::Library } {
                    clauses
                        .entry((name, parts.len()))
                        .or_default()
                        .push([head.term, body.map_or(Term::TRUE, |body| body.term)]);
                }
            }
            clauses
        })
    }

    fn solve(&mut self, goals: Option<&Continuation<'_>>, depth: usize) -> Searched {
        let Some(&Continuation { first, barrier, rest }) = goals else { return Ok(Ending::Proved) };
        self.steps += 1;
        if self.steps > MOST_STEPS || depth > DEEPEST {
            return Err("it takes too many steps".to_owned());
        }
        let (goal, mark) = (self.bindings.walk(first), self.bindings.mark());
        let then = |first| Continuation { first, barrier, rest };
        let ending = match self.terms.shape(goal) {
            Some((",", &[first, second])) => self.solve(
                Some(&Continuation { first, barrier, rest: Some(&then(second)) }),
                depth + 1,
            )?,
            Some(("!", [])) => match self.solve(rest, depth + 1)? {
                Ending::Failed => Ending::Cut(barrier),
                ending => ending,
            },
            Some((";", &[left, right])) => match self.branch(left, &then(goal), depth)? {
                Ending::Failed => self.solve(Some(&then(right)), depth + 1)?,
                ending => ending,
            },
            Some(("->", [_, _])) => self.branch(goal, &then(goal), depth)?,
            _ => match self.expand(goal) {
                Some(expanded) => self.solve(
                    Some(&Continuation { first: expanded, barrier: depth, rest }),
                    depth + 1,
                )?,
                None => self.call(goal, rest, depth)?,
            },
        };
        self.bindings.undo(mark);
        Ok(if ending == Ending::Cut(depth) { Ending::Failed } else { ending })
    }

    /// One side of a disjunction, in the place of the first of some goals.
    fn branch(&mut self, branch: Term, goals: &Continuation<'_>, depth: usize) -> Searched {
        let Some(("->", &[condition, then])) = self.terms.shape(self.bindings.walk(branch)) else {
            return self.solve(Some(&Continuation { first: branch, ..*goals }), depth + 1);
        };
        let commit = Continuation {
            first: self.terms.atom("!"),
            barrier: depth,
            rest: Some(&Continuation { first: then, ..*goals }),
        };
        let first = self.terms.structure("call", &[condition]);
        self.solve(Some(&Continuation { first, barrier: depth, rest: Some(&commit) }), depth + 1)
    }

    /// A goal in terms of simpler ones, whose cuts stay inside it.
    fn expand(&mut self, goal: Term) -> Option<Term> {
        let (name, parts) = self.terms.shape(goal)?;
        let (name, parts, terms) = (name.to_owned(), parts.to_vec(), &mut *self.terms);
        let mut negate = |goal| {
            let fails = terms.structure("->", &[goal, Term::FALSE]);
            terms.structure(";", &[fails, Term::TRUE])
        };
        Some(match (name.as_str(), &parts[..]) {
            ("\\+" | "not", &[inner]) => negate(inner),
            ("forall", &[condition, action]) => {
                let failure = negate(action);
                let counterexample = self.terms.compound(Symbol::COMMA, &[condition, failure]);
                self.terms.structure("\\+", &[counterexample])
            }
            ("once", &[inner]) => self.terms.structure("->", &[inner, Term::TRUE]),
            ("initialization", [inner, ..]) => *inner,
            ("call", [inner, added @ ..]) => {
                let (name, given) = self.terms.callable(self.bindings.walk(*inner))?;
                self.terms.compound(name, &[given, added].concat())
            }
            _ => return None,
        })
    }

    fn call(&mut self, goal: Term, rest: Option<&Continuation<'_>>, depth: usize) -> Searched {
        let unknown =
            |terms: &Terms| format!("{} is not known while the program loads", brief(terms, goal));
        let (name, parts) = self.terms.callable(goal).ok_or_else(|| unknown(self.terms))?;
        let (parts, key) = (Row::from_slice(parts), (name, parts.len()));
        if self.program.defined(Namespace::User, name, parts.len()).is_none() {
            if let Some(holds) = self.act(name, &parts, depth)? {
                return if holds { self.solve(rest, depth + 1) } else { Ok(Ending::Failed) };
            }
            if let Some(builtin) = self.program.builtins.get(&key) {
                return self.builtin(builtin, &parts, rest, depth);
            }
        }
        let count = self.clauses().get(&key).map(Vec::len).ok_or_else(|| unknown(self.terms))?;
        for index in 0..count {
            let mut clause = self.clauses()[&key][index];
            self.bindings.import(self.terms, &mut clause);
            match self.unify(
                goal,
                clause[0],
                Some(&Continuation { first: clause[1], barrier: depth, rest }),
                depth,
            )? {
                Ending::Failed => {}
                ending => return Ok(ending),
            }
        }
        Ok(Ending::Failed)
    }

    /// Runs one of the goals that only directives have, and says whether it holds.
    fn act(&mut self, name: Symbol, parts: &[Term], depth: usize) -> Result<Option<bool>, String> {
        let resolved: Row =
            parts.iter().map(|&part| self.bindings.resolve(self.terms, part)).collect();
        Ok(Some(match (self.terms.name(name), &resolved[..]) {
            ("set_sw" | "fix_sw" | "set_sw_all", [_, _]) => {
                let parts = self.bindings.export(self.terms, resolved);
                self.effects.push(Effect::Setting(parts[0], parts[1]));
                true
            }
            ("set_sw" | "set_sw_all", [_]) => {
                let switch = self.bindings.export(self.terms, resolved)[0];
                self.effects.push(Effect::Setting(switch, self.terms.atom("uniform")));
                true
            }
            // Pseudo counts are only for PRISM's own learning.
            ("set_sw_a" | "set_sw_d" | "set_sw_h" | "set_sw_all_a" | "set_sw_all_d", _) => true,
            ("assert" | "assertz", &[fact])
                if self
                    .terms
                    .shape(fact)
                    .is_some_and(|(name, _)| name.starts_with(char::is_alphabetic)) =>
            {
                let fact = self.bindings.export(self.terms, resolved)[0];
                self.clauses_like(fact).into_iter().for_each(|all| all.push([fact, Term::TRUE]));
                self.effects.push(Effect::Fact(fact));
                true
            }
            ("fix_sw" | "unfix_sw" | "random_set_seed", [_]) | ("show_sw" | "nl", []) => true,
            ("write" | "writeln" | "print" | "format", _) => true,
            ("set_prism_flag", &[flag, _])
                if self.terms.shape(flag) != Some(("default_sw", &[])) =>
            {
                true
            }
            ("current_prolog_flag", [_, _]) | ("exists_source", [_]) => false,
            ("current_predicate", &[indicator]) => self.is_defined(indicator),
            ("findall", &[template, goal, list]) => {
                let collect = Continuation {
                    first: self.terms.structure("$collect", &[template]),
                    barrier: depth,
                    rest: None,
                };
                self.bags.push(Vec::new());
                self.solve(
                    Some(&Continuation { first: goal, barrier: depth, rest: Some(&collect) }),
                    depth + 1,
                )?;
                let mut bag = self.bags.pop().unwrap_or_default();
                bag.chunks_mut(1).for_each(|item| self.bindings.import(self.terms, item));
                let bag = self.terms.list(&bag);
                self.bindings.unify(self.terms, list, bag)
            }
            ("$collect", [_]) => {
                let item = self.bindings.export(self.terms, resolved);
                self.bags.last_mut().into_iter().for_each(|bag| bag.extend(&item));
                false
            }
            _ => return Ok(None),
        }))
    }

    /// Whether the program has defined `Name/Arity` so far.
    fn is_defined(&self, indicator: Term) -> bool {
        let Some(("/", &[name, arity])) = self.terms.shape(indicator) else { return false };
        let mut defined = self
            .program
            .predicates
            .iter()
            .filter(|predicate| predicate.is_defined)
            .map(|predicate| predicate.signature);
        defined.any(|known| {
            Term::atom(known.name) == name
                && self.terms.as_integer(arity).is_none_or(|arity| arity == known.arity as i64)
        })
    }

    fn builtin(
        &mut self,
        builtin: &Builtin,
        parts: &[Term],
        rest: Option<&Continuation<'_>>,
        depth: usize,
    ) -> Searched {
        match builtin.solve(&mut Context { terms: self.terms, bindings: &mut self.bindings }, parts)
        {
            Ok(Solutions::Test(false)) => Ok(Ending::Failed),
            Ok(Solutions::Test(true)) => self.solve(rest, depth + 1),
            Ok(Solutions::Unify(left, right)) => self.unify(left, right, rest, depth),
            Ok(Solutions::Each { target, count, candidate }) if count <= MOST_STEPS as u64 => {
                let mut endings = (0..count).map(|index| {
                    let value = candidate(self.terms, index);
                    self.unify(target, value, rest, depth)
                });
                endings.find(|ending| *ending != Ok(Ending::Failed)).unwrap_or(Ok(Ending::Failed))
            }
            _ => Err(format!("{}/{} cannot work on its arguments", builtin.name, builtin.arity)),
        }
    }

    fn unify(
        &mut self,
        left: Term,
        right: Term,
        then: Option<&Continuation<'_>>,
        depth: usize,
    ) -> Searched {
        let mark = self.bindings.mark();
        self.steps += 1;
        let ending = match self.bindings.unify(self.terms, left, right) {
            true => self.solve(then, depth + 1),
            false => Ok(Ending::Failed),
        };
        self.bindings.undo(mark);
        ending
    }
}
