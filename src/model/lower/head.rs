//! Recognises which notation a clause's head is in, and lowers the ones that draw nothing new.

use super::{Lowered, Lowering, cplint, cut, decision, namespace_of, nitti, operands};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::{
    ChoiceKind, Goal, Law, LawError, Literal, Namespace, Origin, PredicateId, Program, Signature,
};
use crate::syntax::{Located, brief};
use crate::term::{Function, Row, Term, Terms};

pub(in crate::model) enum Head<'a> {
    /// `h`, or ProbLog's `\+h`.
    Plain(Located<'a>),
    /// `query(G)` or `evidence(G, ...)`.
    Question(Located<'a>),
    /// `h ~ D`, or HAL-ProbLog's `D::h`.
    Distributional { name: Located<'a>, distribution: Located<'a> },
    /// Hybrid ProbLog's `(X, D)::h`.
    Continuous { values: Located<'a>, distribution: Located<'a>, atom: Located<'a> },
    /// cplint's `h:D`, where `D` names a variable of `h`.
    Density { atom: Located<'a>, density: Located<'a> },
    /// `p1::h1; p2::h2; ...`, each as its label and its atom.
    Annotated(Vec<(Located<'a>, Located<'a>)>),
    /// cplint's `map_query h1:p1; h2:p2; ...`.
    MapQuery(Vec<(Located<'a>, Located<'a>)>),
    /// DTProbLog's `?::h1; ?::h2; ...`.
    Decision(Vec<Located<'a>>),
}

impl<'a> Head<'a> {
    pub(in crate::model) fn read(
        terms: &Terms,
        program: &Program,
        head: Located<'a>,
    ) -> Lowered<Head<'a>> {
        let part = |index| head.argument(terms, index);
        let dialect = program.dialect(head.span.file);
        nitti::refuse_time_steps(terms, dialect, head)?;
        Ok(match terms.shape(head.term) {
            // With brackets it is an ordinary fact.
            Some(("abducible", [_]))
                if part(0).span.end == head.span.end && part(0).span != head.span =>
            {
                let error = Diagnostic::error("abduction is not supported").at(head.span);
                return Err(error.hint("write `?::Atom.` and `utility(Goal, 1).`, and let `sortes decide` choose the atoms"));
            }
            Some((":", &[atom, label])) if cplint::is_density(terms, dialect, atom, label) => {
                Head::Density { atom: part(0), density: part(1) }
            }
            Some(("query", [_]) | ("evidence", [_] | [_, _])) => Head::Question(head),
            Some(("map_query", [_])) => match Head::read(terms, program, part(0)) {
                Ok(Head::Annotated(heads)) => Head::MapQuery(heads),
                _ => Head::Plain(head),
            },
            Some(("~", [_, _])) => Head::Distributional { name: part(0), distribution: part(1) },
            Some(("::", &[label, _])) if matches!(terms.shape(label), Some((",", [_, _]))) => {
                let (values, distribution) =
                    (part(0).argument(terms, 0), part(0).argument(terms, 1));
                Head::Continuous { values, distribution, atom: part(1) }
            }
            Some(("::", &[label, _])) if names_distribution(terms, label) => {
                Head::Distributional { name: part(1), distribution: part(0) }
            }
            Some((":", &[_, right])) if is_scoped(terms, program, head.term, right) => {
                Head::Plain(head)
            }
            Some((";" | "::" | ":", &[left, right]))
                if !(left.is_variable() && right.is_variable()) =>
            {
                let heads =
                    operands(terms, head, ";").into_iter().map(|head| annotation(terms, head));
                let heads: Vec<_> = heads.collect::<Lowered<_>>()?;
                decision::options(terms, &heads)?.map_or(Head::Annotated(heads), Head::Decision)
            }
            _ => Head::Plain(head),
        })
    }

    /// Marks what the head defines, so that bodies lowered later call it instead of the library.
    pub(in crate::model) fn declare(
        &self,
        terms: &mut Terms,
        program: &mut Program,
        origin: Origin,
    ) -> Lowered<()> {
        let (namespace, atoms) = self.atoms(origin);
        atoms.into_iter().try_for_each(|atom| defined(terms, program, namespace, atom).map(drop))
    }

    /// Whether it is cplint's `Atom:user(Value, Sampler)`.
    pub(in crate::model) fn has_user_density(&self, terms: &Terms) -> bool {
        matches!(self, Head::Density { density, .. } if matches!(terms.shape(density.term), Some(("user", _))))
    }

    /// The atoms or the variable that the head defines.
    fn atoms(&self, origin: Origin) -> (Namespace, Vec<Located<'a>>) {
        let atoms = match *self {
            Head::Question(_) => Vec::new(),
            Head::Plain(atom) | Head::Continuous { atom, .. } | Head::Density { atom, .. } => {
                vec![atom]
            }
            Head::Distributional { name, .. } => return (Namespace::Variable, vec![name]),
            Head::Decision(ref atoms) => atoms.clone(),
            Head::Annotated(ref heads) | Head::MapQuery(ref heads) => {
                heads.iter().map(|head| head.1).collect()
            }
        };
        (namespace_of(origin), atoms)
    }
}

/// Whether `Left:Right` is ProbLog's `Scope:Goal`, and no head with its probability. Once a program
/// has scopes, only a number is a probability there.
fn is_scoped(terms: &Terms, program: &Program, head: Term, right: Term) -> bool {
    let colon = terms.callable(head).map(|(colon, _)| colon);
    match colon.and_then(|colon| program.defined(Namespace::User, colon, 2)) {
        Some(_) => !terms.is_numeric(right),
        None => !is_probability(terms, right),
    }
}

/// Whether a term looks like a probability: a number, a variable, a formula or a learning marker.
pub fn is_probability(terms: &Terms, term: Term) -> bool {
    terms.shape(term).is_none_or(|(_, parts)| !parts.is_empty() && !names_distribution(terms, term))
}

/// Any label that is not arithmetic counts, so a misspelt distribution is reported as unknown.
fn names_distribution(terms: &Terms, label: Term) -> bool {
    terms.shape(label).is_some_and(|(name, parts)| {
        !parts.is_empty()
            && !matches!(name, "t" | "~=")
            && Function::named(name, parts.len()).is_none()
    })
}

fn annotation<'a>(terms: &Terms, head: Located<'a>) -> Lowered<(Located<'a>, Located<'a>)> {
    match terms.shape(head.term) {
        Some(("::", [_, _])) => Ok((head.argument(terms, 0), head.argument(terms, 1))),
        Some((":", [_, _])) => Ok((head.argument(terms, 1), head.argument(terms, 0))),
        _ => Err(Diagnostic::error(format!(
            "the head {} has no probability",
            brief(terms, head.term)
        ))
        .at(head.span)
        .hint("each head of a disjunction needs one, as in `0.3::a; 0.7::b.`")),
    }
}

/// The prefix of the predicate that collects the rules with a negated head.
pub(in crate::model) const AGAINST: &str = "$against_";

/// Control constructs, which no clause may define.
const CONTROL: &[(&str, usize)] = &[
    (",", 2),
    (";", 2),
    ("->", 2),
    ("*->", 2),
    ("\\+", 1),
    ("!", 0),
    ("~=", 1),
    ("~=", 2),
    ("~", 2),
    ("::", 2),
    (":-", 2),
    ("-->", 2),
    ("findall", 3),
    ("call", 1),
    (".", 2),
];

/// The predicate that a head belongs to, and the head's arguments.
pub(in crate::model) fn defined(
    terms: &mut Terms,
    program: &mut Program,
    namespace: Namespace,
    head: Located<'_>,
) -> Lowered<(PredicateId, Row)> {
    let negated = match terms.shape(head.term) {
        Some(("\\+" | "not", &[inner])) if namespace == Namespace::User => Some(inner),
        _ => None,
    };
    let Some((mut name, arguments)) = terms.callable(negated.unwrap_or(head.term)) else {
        let found = brief(terms, head.term);
        let error = Diagnostic::error(format!("{found} cannot be the head of a clause"));
        return Err(error
            .at(head.span)
            .hint("a head starts with a lower-case letter, as in `rain` or `edge(a, B)`"));
    };
    let (arguments, arity) = (Row::from_slice(arguments), arguments.len());
    let signature = Signature { namespace, name, arity };
    let is_reserved = || {
        CONTROL.contains(&(terms.name(name), arity))
            || program.builtins.get(&(name, arity)).is_some_and(|b| b.is_reserved)
    };
    if namespace == Namespace::User && !program.ids.contains_key(&signature) && is_reserved() {
        let found = signature.describe(terms);
        let error =
            Diagnostic::error(format!("{found} is part of the language and cannot be defined"));
        return Err(error.at(head.span).hint(match terms.name(name) {
            "," => "facts are separated by full stops, not by commas",
            "~=" => "`~=` reads a random variable; define one with `~`",
            "-->" => "a grammar rule must be part of the model when it is loaded",
            _ => "choose another name",
        }));
    }
    if negated.is_some() {
        program.define(signature);
        name = terms.symbol(&format!("{AGAINST}{}", terms.name(name)));
    }
    let id = program.define(Signature { name, ..signature });
    if program[id].is_sealed {
        let found = signature.describe(terms);
        let error = Diagnostic::error(format!(
            "no clause can be added to {found} once the model is loaded"
        ))
        .at(head.span);
        return Err(error.hint(
            "its meaning depends on all of its clauses at once, so give this one with the model",
        ));
    }
    Ok((id, arguments))
}

impl Lowering<'_> {
    pub(in crate::model) fn clause(
        &mut self,
        head: &Head<'_>,
        body: Option<Located<'_>>,
    ) -> Lowered<()> {
        if let Head::Question(head) = *head {
            return self.question(head, body);
        }
        let mut literals = Vec::new();
        if let Some(body) = body {
            self.pin_variables_for_draws(body.term);
            self.goal(body, &mut literals)?;
        }
        if let Some(body) = body.filter(|body| cut::has_cut(self.terms, body.term)) {
            let (namespace, atoms) = head.atoms(self.origin());
            for atom in atoms {
                let (predicate, arguments) = defined(self.terms, self.program, namespace, atom)?;
                self.guard_later_clauses(predicate, &arguments, body)?;
            }
        }
        match *head {
            Head::Density { atom, density } => self.density(atom, density, literals),
            Head::Distributional { name, distribution } => {
                self.distributional(name, distribution, literals)
            }
            Head::Continuous { values, distribution, atom } => {
                self.continuous(values, distribution, atom, literals)
            }
            Head::Annotated(ref heads) => self.annotated(heads, literals),
            Head::MapQuery(ref heads) => {
                self.program.choice_kinds.insert(self.clause, ChoiceKind::MapQuery);
                self.annotated(heads, literals)
            }
            Head::Decision(ref atoms) => self.decision(atoms, literals),
            Head::Plain(atom) | Head::Question(atom) => {
                let atom = self.hoist_in(atom, &mut literals)?;
                self.rule(atom, literals)
            }
        }
    }

    pub(super) fn rule(&mut self, head: Located<'_>, body: Vec<Literal>) -> Lowered<()> {
        let (predicate, arguments) =
            defined(self.terms, self.program, namespace_of(self.origin()), head)?;
        self.add_rule(predicate, &arguments, body);
        Ok(())
    }

    fn distributional(
        &mut self,
        name: Located<'_>,
        written: Located<'_>,
        mut body: Vec<Literal>,
    ) -> Lowered<()> {
        let name = self.hoist_in(name, &mut body)?;
        let (predicate, mut head) = defined(self.terms, self.program, Namespace::Variable, name)?;
        let ours = self.in_our_terms(written, &mut body)?;
        let distribution = self.distribution(name.term, ours, &mut body)?;
        let value = self.fresh();
        head.push(value);
        let goal = Goal::Draw { name: name.term, distribution, value };
        body.push(Literal { goal, span: written.span });
        self.add_rule(predicate, &head, body);
        Ok(())
    }

    /// The term of a distribution, with its markers and outcomes moved to goals.
    pub(super) fn distribution(
        &mut self,
        name: Term,
        written: Located<'_>,
        body: &mut Vec<Literal>,
    ) -> Lowered<Term> {
        let marked = self.replace_markers(name, written, body)?;
        let distribution = self.hoist(marked, written.span, body)?;
        self.check_law(name, distribution, written.span)?;
        Ok(distribution)
    }

    /// Reports a wrong distribution now, since a run might never reach it.
    pub(super) fn check_law(&mut self, name: Term, distribution: Term, span: Span) -> Lowered<()> {
        let checked = match distribution.is_ground() {
            true if self.program.valid_laws.contains(&distribution) => Ok(()),
            true => Law::read(self.terms, distribution).map(|_| {
                self.program.valid_laws.insert(distribution);
            }),
            false if distribution.is_variable() || Law::is_named(self.terms, distribution) => {
                Ok(())
            }
            false => Err(LawError::Unknown),
        };
        checked.map_err(|error| error.report(self.terms, name, distribution).at(span))
    }
}
