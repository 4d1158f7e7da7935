//! Prints PMAGIC as definitions 5.4 and 5.5 of Gutmann's thesis give it, for comparison with the text.
//!
//! `c/1` holds the calls, and `a_p` stands for the built-in `p`. The thesis reads a variable only
//! through the five comparisons `dist_rel`, so the core's `h ~= V` is printed as `dist_eq(~=(h), V)`.
//! A distributional clause is printed once for each comparison that the program makes with it.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Sources;
use crate::model::{
    Callee, ClauseId, Goal, Namespace, Origin, PredicateId, Printer, Program, Root, Rule,
};
use crate::term::{Symbol, Term, Terms};

const COMPARISONS: [&str; 5] = ["dist_eq", "dist_lt", "dist_leq", "dist_gt", "dist_geq"];

/// The transformed program, with a seed for each root.
pub fn list_pmagic(
    program: &Program,
    terms: &mut Terms,
    sources: &Sources,
    roots: &[&Root],
) -> String {
    let mut lister = PmagicLister {
        printer: Printer::new(program, terms, sources),
        builtins: BTreeSet::new(),
        comparisons: FxHashMap::default(),
        defined: FxHashSet::default(),
    };
    let is_asked = |clause| roots.iter().any(|root| root.clause == clause);
    let mut groups =
        lister.printer.rules_by_clause(|id| program[id].signature.namespace != Namespace::Library);
    groups.retain(|&(clause, _)| program[clause].origin != Origin::Library);
    for &(predicate, index) in groups.iter().flat_map(|(_, rules)| rules) {
        lister.note_comparisons(&program[predicate].rules[index]);
    }
    let seeds: Vec<(Term, bool)> = roots.iter().map(|root| lister.seed(root)).collect();
    let direct = roots.iter().zip(&seeds).filter(|(_, seed)| seed.1);
    let direct: FxHashSet<PredicateId> = direct.map(|(root, _)| root.predicate).collect();
    lister
        .printer
        .comment("Key: c(G) says that the goal G is called, and a_p stands for the built-in p.");
    for (clause, mut rules) in groups {
        rules.retain(|(predicate, _)| !direct.contains(predicate));
        if !rules.is_empty() && (program[clause].origin == Origin::User || is_asked(clause)) {
            lister.printer.heading(clause, &rules);
            rules.iter().for_each(|&(id, index)| lister.rule(id, &program[id].rules[index]));
        }
    }
    lister.printer.comment("Seeds");
    roots
        .iter()
        .zip(seeds)
        .for_each(|(root, (seed, _))| lister.printer.line(root.clause, seed, &[]));
    if !lister.builtins.is_empty() {
        lister.printer.comment("Built-ins");
        std::mem::take(&mut lister.builtins)
            .iter()
            .for_each(|(name, arity)| lister.builtin(name, *arity));
    }
    lister.printer.finish()
}

struct PmagicLister<'a> {
    printer: Printer<'a>,
    builtins: BTreeSet<(String, usize)>,
    /// By a variable's name and arity: the indexes of the comparisons that read it.
    comparisons: FxHashMap<(Symbol, usize), BTreeSet<usize>>,
    /// The choices whose distribution is printed. All heads of a disjunction share one.
    defined: FxHashSet<Term>,
}

/// A goal of a body, and the call that it makes.
type BodyCall<'r> = (&'r Goal, Term);

impl PmagicLister<'_> {
    fn called(&mut self, goal: Term) -> Term {
        self.printer.terms.structure("c", &[goal])
    }

    /// The seed of a root, and whether it is the call of the root's one goal.
    fn seed(&mut self, root: &Root) -> (Term, bool) {
        let predicate = &self.printer.program[root.predicate];
        match self.steps(&predicate.rules[0])[..] {
            [(goal, call)] => (self.step(goal, call).0, true),
            _ => {
                let head = predicate.signature.goal(self.printer.terms, &root.variables);
                (self.called(head), false)
            }
        }
    }

    /// The calls of a body, with the outcomes that lowering took out of a comparison put back.
    fn steps<'r>(&mut self, rule: &'r Rule) -> Vec<BodyCall<'r>> {
        let written = self.printer.program[rule.clause].variables.len();
        let mut steps: Vec<BodyCall<'r>> = Vec::new();
        for literal in &rule.body {
            let mut call = match literal.goal.atom() {
                Some(atom) => self.printer.atom(atom),
                None => self.printer.goal(&literal.goal),
            };
            let terms = &mut *self.printer.terms;
            while matches!(literal.goal, Goal::Call(_))
                && let Some((name, sides @ [_, _])) = terms.shape(call)
                && COMPARISONS.contains(&name)
                && let Some(&(Goal::Call(_), read)) = steps.last()
                && let Some((Symbol::OUTCOME, &[variable, value])) = terms.callable(read)
                && value.as_variable().is_some_and(|index| index >= written)
                && sides.contains(&value)
            {
                let outcome = terms.compound(Symbol::OUTCOME, &[variable]);
                call = terms.rewrite(call, |_, part| (part == value).then_some(outcome));
                steps.pop();
            }
            steps.push((&literal.goal, call));
        }
        for (_, call) in &mut steps {
            if let Some((Symbol::OUTCOME, &[name, value])) = self.printer.terms.callable(*call) {
                let outcome = self.printer.terms.compound(Symbol::OUTCOME, &[name]);
                *call = self.printer.terms.structure(COMPARISONS[0], &[outcome, value]);
            }
        }
        steps
    }

    fn note_comparisons(&mut self, rule: &Rule) {
        for (_, call) in self.steps(rule) {
            let terms = &*self.printer.terms;
            let Some((name, sides)) = terms.shape(call) else { continue };
            let Some(index) = COMPARISONS.iter().position(|&known| known == name) else { continue };
            for &side in sides {
                if let Some((Symbol::OUTCOME, &[variable])) = terms.callable(side)
                    && let Some((name, arguments)) = terms.callable(variable)
                {
                    self.comparisons.entry((name, arguments.len())).or_default().insert(index);
                }
            }
        }
    }

    /// A goal as it is called, and as it stands in a body.
    fn step(&mut self, goal: &Goal, call: Term) -> (Term, Term) {
        let is_defined = matches!(
            goal.atom().map(|atom| atom.callee),
            Some(Callee::Predicate(id)) if self.printer.program[id].signature.namespace == Namespace::User
        );
        let used = match self.printer.terms.shape(call).filter(|_| !is_defined) {
            Some((name, arguments)) => {
                let (name, arguments) = (name.to_owned(), arguments.to_vec());
                self.builtins.insert((name.clone(), arguments.len()));
                self.printer.terms.structure(&format!("a_{name}"), &arguments)
            }
            None => call,
        };
        (self.called(call), self.printer.enclose(goal, used))
    }

    /// For each comparison that reads a variable, the calls that switch on its clauses.
    fn demands(&mut self, name: Term, rule: &Rule) -> Vec<Term> {
        let family = self.printer.terms.callable(name).map(|(name, parts)| (name, parts.len()));
        let used = family.and_then(|family| self.comparisons.get(&family)).cloned();
        let outcome = self.printer.terms.compound(Symbol::OUTCOME, &[name]);
        let other = Term::variable(rule.variables as usize);
        let demand = |index: usize| {
            let calls = [[outcome, other], [other, outcome]].map(|sides| {
                let comparison = self.printer.terms.structure(COMPARISONS[index], &sides);
                self.called(comparison)
            });
            self.printer.terms.structure(";", &calls)
        };
        used.unwrap_or_else(|| [0].into()).into_iter().map(demand).collect()
    }

    fn rule(&mut self, predicate: PredicateId, rule: &Rule) {
        let (signature, steps) = (self.printer.program[predicate].signature, self.steps(rule));
        let is_variable = signature.namespace == Namespace::Variable;
        if let Some(((&Goal::Draw { name, distribution, .. }, _), conditions)) =
            steps.split_last().map(|(&last, rest)| (last, rest))
            && (is_variable || self.defined.insert(name))
        {
            let definition = self.printer.terms.structure("~", &[name, distribution]);
            // A choice's distribution may use what the body computes.
            let conditions =
                if is_variable || !distribution.is_ground() { conditions } else { &[] };
            for demand in self.demands(name, rule) {
                self.guarded(rule.clause, definition, demand, conditions);
            }
        }
        if !is_variable {
            let head = signature.goal(self.printer.terms, &rule.head);
            let guard = self.called(head);
            self.guarded(rule.clause, head, guard, &steps);
        }
    }

    fn guarded(&mut self, clause: ClauseId, head: Term, guard: Term, steps: &[BodyCall<'_>]) {
        let (calls, mut body): (Vec<Term>, Vec<Term>) =
            steps.iter().map(|&(goal, call)| self.step(goal, call)).unzip();
        body.insert(0, guard);
        self.printer.line(clause, head, &body);
        for (position, call) in calls.into_iter().enumerate() {
            self.printer.line(clause, call, &body[..=position]);
        }
    }

    fn builtin(&mut self, name: &str, arity: usize) {
        let arguments: Vec<Term> = (0..arity).map(Term::variable).collect();
        let goal = self.printer.terms.structure(name, &arguments);
        let (head, call) =
            (self.printer.terms.structure(&format!("a_{name}"), &arguments), self.called(goal));
        self.printer.line(None, head, &[call, goal]);
    }
}
