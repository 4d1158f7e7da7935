//! Splits each example into the questions that a target matches, and the evidence that is left.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::{Diagnostic, Sources};
use crate::engine::Halt;
use crate::learn::examples::{Example, ExampleScope, literal};
use crate::limits::Limits;
use crate::model::{Namespace, Origin, Program, Signature, SourceClause};
use crate::syntax::{brief, parse_goal};
use crate::term::{Bindings, Symbol, Term, Terms};

/// Reads the goal of an option, which messages call `name`.
pub fn read_goal(
    (name, text): (&str, &str),
    sources: &mut Sources,
    limits: &Limits,
    terms: &mut Terms,
) -> Result<SourceClause, Diagnostic> {
    let goal = parse_goal(sources.add(name, text), text, limits, terms)?;
    let (term, span) = (goal.term, goal.located().span);
    Ok(SourceClause { term, span, variables: goal.variables.into(), origin: Origin::Question })
}

/// The variable of a goal that has this name.
pub fn named(terms: &Terms, goal: &SourceClause, name: &str) -> Option<Term> {
    let is_named = |&symbol: &Symbol| symbol != Symbol::ANONYMOUS && terms.name(symbol) == name;
    goal.variables.iter().position(is_named).map(Term::variable)
}

/// What is asked about each instance of a target.
#[derive(Clone, Copy, PartialEq)]
pub enum Asked {
    /// Whether an atom holds.
    Truth,
    /// The value of a random variable.
    Value,
    /// Whether a random variable has this value.
    Event(Term),
}

/// What an example says about an instance of the target.
#[derive(Clone, Copy)]
pub enum Stated {
    Nothing,
    Probability(f64),
    Value(Term),
}

/// One instance of the target in one example.
#[derive(Clone)]
pub struct Hidden {
    /// The atom, or the name of the variable.
    pub subject: Term,
    pub known: Stated,
    /// The statements that observe it.
    pub statements: Vec<SourceClause>,
    /// The same for all of some alternatives, of which exactly one holds.
    pub alternatives: Option<Term>,
    /// The index of its fold.
    pub fold: Option<usize>,
}

/// An example without its targets, and those.
pub struct SplitExample {
    pub rest: Example,
    pub hidden: Vec<Hidden>,
    /// The index of its fold, if whole examples are held out.
    pub fold: Option<usize>,
}

pub struct TargetPattern {
    pub written: SourceClause,
    /// The atom, or the name of the variable, over the variables as written.
    pub subject: Term,
    pub asked: Asked,
    /// The subject without the variable that tells alternatives apart.
    one_of: Option<Term>,
}

impl TargetPattern {
    pub fn new(
        terms: &mut Terms,
        program: &Program,
        written: SourceClause,
        one_of: Option<&str>,
    ) -> Result<TargetPattern, Diagnostic> {
        let (subject, value) = match terms.shape(written.term) {
            Some(("~=", &[name, value])) => (name, Some(value)),
            _ => (written.term, None),
        };
        let complain =
            |message: &str, hint: &str| Diagnostic::error(message).at(written.span).hint(hint);
        let Some((name, arity)) = terms.callable(subject).map(|(name, parts)| (name, parts.len()))
        else {
            return Err(complain(
                "the target must be an atom or a random variable",
                "write it as in `spam`, `class(_, _)` or `height`",
            ));
        };
        let is_defined = |namespace| program.defined(namespace, name, arity).is_some();
        let asked = match value {
            None if is_defined(Namespace::User) => Asked::Truth,
            _ if !is_defined(Namespace::Variable) => {
                let namespace = value.map_or(Namespace::User, |_| Namespace::Variable);
                return Err(program
                    .unknown(terms, Signature { namespace, name, arity })
                    .at(written.span));
            }
            Some(value) if value.is_ground() => Asked::Event(value),
            _ => Asked::Value,
        };
        let without = |name: &str| match named(terms, &written, name) {
            Some(variable) if asked == Asked::Truth => Ok(terms.substitute(subject, |index| {
                Some(Term::variable(index)).filter(|&own| own != variable).unwrap_or(Term::TRUE)
            })),
            _ => Err(complain(
                &format!("--one-of names {name}, which is no variable of an atom here"),
                "write it as in `--target 'class(Page, C)' --one-of C`",
            )),
        };
        let one_of = one_of.map(without).transpose()?;
        Ok(TargetPattern { written, subject, asked, one_of })
    }

    /// A term over the target's variables, with the values that they have in an instance of its subject.
    pub fn instantiate(&self, terms: &mut Terms, instance: Term, term: Term) -> Option<Term> {
        let mut bindings = Bindings::default();
        bindings.reset(self.written.variables.len());
        (instance.is_ground() && bindings.unify(terms, self.subject, instance))
            .then(|| bindings.resolve(terms, term))
    }

    /// The instance that a literal is about, if it is about one, and what it says.
    fn read(&self, terms: &mut Terms, (goal, holds): (Term, bool)) -> Option<(Term, Stated)> {
        let truth = |holds: bool| Stated::Probability(f64::from(holds));
        let (subject, known) = match (self.asked, terms.shape(goal)) {
            (Asked::Truth, _) => (goal, truth(holds)),
            (Asked::Value, Some(("~=", &[name, value]))) if holds => (name, Stated::Value(value)),
            (Asked::Event(wanted), Some(("~=", &[name, value]))) => {
                let numbers = terms.as_float(value).zip(terms.as_float(wanted));
                match (numbers.map_or(value == wanted, |(x, y)| x == y), holds) {
                    (false, false) => (name, Stated::Nothing),
                    (is_same, _) => (name, truth(is_same && holds)),
                }
            }
            (_, Some(("~=", &[name, _]))) => (name, Stated::Nothing),
            _ => return None,
        };
        self.instantiate(terms, subject, subject).map(|_| (subject, known))
    }

    /// Takes the targets out of an example. If an interpretation observes none and `open` is set,
    /// every instance is asked.
    pub fn hide(
        &self,
        scope: &mut ExampleScope<'_>,
        example: Example,
        open: bool,
    ) -> Result<SplitExample, Halt> {
        let statements = match example.target {
            None => scope.flattened(&example.evidence)?,
            Some(_) => example.evidence.clone(),
        };
        let mut case = SplitExample {
            rest: Example { evidence: Vec::new(), ..example },
            hidden: Vec::new(),
            fold: None,
        };
        let (terms, mut places) = (&mut scope.store.terms, FxHashMap::default());
        for statement in statements {
            let Some((subject, known)) = self.read(terms, literal(terms, &statement)) else {
                case.rest.evidence.push(statement);
                continue;
            };
            let place = *places.entry(subject).or_insert_with(|| {
                let alternatives =
                    self.one_of.and_then(|key| self.instantiate(terms, subject, key));
                case.hidden.push(Hidden { alternatives, ..Hidden::unknown(subject) });
                case.hidden.len() - 1
            });
            let hidden = &mut case.hidden[place];
            hidden.known = match (known, case.rest.target) {
                (Stated::Probability(1.0), Some(target)) => Stated::Probability(target),
                (Stated::Nothing, _) | (_, Some(_)) => hidden.known,
                _ => known,
            };
            hidden.statements.push(statement);
        }
        if open && case.hidden.is_empty() && case.rest.target.is_none() {
            case.hidden = self.instances(scope)?;
        }
        Ok(case)
    }

    fn instances(&self, scope: &mut ExampleScope<'_>) -> Result<Vec<Hidden>, Halt> {
        let any = Term::variable(self.written.variables.len());
        let goal = match self.asked {
            _ if self.subject.is_ground() => return Ok(vec![Hidden::unknown(self.subject)]),
            Asked::Truth => self.subject,
            _ => scope.store.terms.compound(Symbol::OUTCOME, &[self.subject, any]),
        };
        let (found, mut seen) =
            (scope.instances(&self.written, self.subject, goal)?, FxHashSet::default());
        let hidden = |subject| {
            let terms = &mut scope.store.terms;
            let alternatives = self.one_of.and_then(|key| self.instantiate(terms, subject, key));
            Hidden { alternatives, ..Hidden::unknown(subject) }
        };
        Ok(found
            .into_iter()
            .filter(|&one| one.is_ground() && seen.insert(one))
            .map(hidden)
            .collect())
    }
}

impl Hidden {
    fn unknown(subject: Term) -> Hidden {
        let (known, statements) = (Stated::Nothing, Vec::new());
        Hidden { subject, known, statements, alternatives: None, fold: None }
    }
}

/// Refuses observed alternatives unless there are several, and exactly one of them holds.
pub fn check_alternatives(terms: &Terms, cases: &[SplitExample]) -> Result<(), Diagnostic> {
    let mut tallies = FxHashMap::<_, (usize, f64)>::default();
    let observed = || {
        cases.iter().enumerate().flat_map(|(index, case)| {
            case.hidden.iter().filter_map(move |hidden| match (hidden.alternatives, hidden.known) {
                (Some(key), Stated::Probability(p)) => Some(((case.owner(index), key), p, hidden)),
                _ => None,
            })
        })
    };
    for (key, truth, _) in observed() {
        let tally = tallies.entry(key).or_default();
        *tally = (tally.0 + 1, tally.1 + truth);
    }
    let is_faulty = |(count, sum): (usize, f64)| count < 2 || (sum - 1.0).abs() > 1e-3;
    let Some((key, _, hidden)) = observed().find(|(key, ..)| is_faulty(tallies[key])) else {
        return Ok(());
    };
    let ((count, sum), atom) = (tallies[&key], brief(terms, hidden.subject));
    let error = match count {
        1 => Diagnostic::error(format!("--one-of finds no alternative to {atom}"))
            .hint("the examples must also say which alternatives are false"),
        _ => Diagnostic::error(format!(
            "{sum} of {atom} and its alternatives hold, where --one-of needs exactly 1"
        )),
    };
    Err(error.at(hidden.statements[0].span))
}

impl SplitExample {
    /// What alternatives must have in common besides their key: an interpretation, given the index
    /// of this one, or for goals the clauses of their block.
    pub fn owner(&self, index: usize) -> (Option<usize>, Vec<Term>) {
        match self.rest.target {
            None => (Some(index), Vec::new()),
            Some(_) => (None, self.rest.clauses.iter().map(|clause| clause.term).collect()),
        }
    }
}
