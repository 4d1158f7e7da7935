//! Lowers what only cplint writes (Riguzzi's manual for SWI-Prolog): density heads, such as
//! `height(H):gaussian(H, Mean, Variance)`, and its forms of decisions and utilities.

use rustc_hash::FxHashMap;

use super::{Lowered, Lowering, operands};
use crate::diagnostic::Diagnostic;
use crate::model::{Atom, Dialect, Goal, Literal, Namespace, Program, Rule, Signature};
use crate::syntax::Located;
use crate::term::{Function, Term, Terms};

/// Each density with its arity, which counts the variable, and the distribution that it is here.
const DENSITIES: &[(&str, usize, &str)] = &[
    ("gaussian", 3, "norm"),
    ("uniform_dens", 3, "uniform"),
    ("uniform", 3, "uniform"),
    ("uniform", 2, "uniform"),
    ("dirichlet", 2, "dirichlet"),
    ("gamma", 3, "gamma"),
    ("beta", 3, "beta"),
    ("poisson", 2, "poisson"),
    ("binomial", 3, "binomial"),
    ("geometric", 2, "geometric"),
    ("exponential", 2, "exponential"),
    ("pascal", 3, "pascal"),
    ("discrete", 2, "discrete"),
    ("finite", 2, "discrete"),
    ("multinomial", 3, "multinomial"),
    ("user", 2, "user"),
];

fn distribution_of(name: &str, arity: usize) -> Option<&'static str> {
    DENSITIES.iter().find(|known| (known.0, known.1) == (name, arity)).map(|known| known.2)
}

/// Whether `Atom:Label` draws a variable of the atom. Outside cplint's files, a label that is not one
/// of its densities is a goal in a scope.
pub(super) fn is_density(terms: &Terms, dialect: Option<Dialect>, atom: Term, label: Term) -> bool {
    let Some((name, parts @ [value, ..])) = terms.shape(label) else { return false };
    let is_unknown = || {
        dialect == Some(Dialect::Cplint)
            && name != "t"
            && Function::named(name, parts.len()).is_none()
    };
    value.is_variable()
        && terms.variables(&[atom]).contains(value)
        && (distribution_of(name, parts.len()).is_some() || is_unknown())
}

/// The heads of `step(up,_):0.5; step(down,_):0.5` with one variable for both blanks, if a clause has
/// such heads. No call could bind them all otherwise.
pub(in crate::model) fn share_blanks(
    terms: &mut Terms,
    head: Located<'_>,
    clause: Term,
) -> Option<Term> {
    let mut uses = FxHashMap::<usize, usize>::default();
    terms.for_each_variable(clause, |index| *uses.entry(index).or_default() += 1);
    let (mut firsts, mut renamed) = (FxHashMap::default(), FxHashMap::default());
    for alternative in operands(terms, head, ";") {
        let ((":", &[atom, _]) | ("::", &[_, atom])) = terms.shape(alternative.term)? else {
            return None;
        };
        let (name, parts) = terms.callable(atom)?;
        for (place, &part) in parts.iter().enumerate() {
            let Some(blank) = part.as_variable().filter(|index| uses[index] == 1) else { continue };
            let first = *firsts.entry((name, parts.len(), place)).or_insert(part);
            renamed.extend((first != part).then_some((blank, first)));
        }
    }
    let rename = |index| renamed.get(&index).copied().unwrap_or(Term::variable(index));
    (!renamed.is_empty()).then(|| terms.substitute(head.term, rename))
}

/// The heads `Goal => Utility` and `decision(Atom)`, as DTProbLog writes them.
pub(in crate::model) fn rewrite_decision(terms: &mut Terms, head: Term) -> Option<Term> {
    match terms.shape(head)? {
        ("=>", &[goal, utility]) => Some(terms.structure("utility", &[goal, utility])),
        ("decision", &[atom]) if terms.callable(atom).is_some() => {
            let open = terms.atom("?");
            Some(terms.structure("::", &[open, atom]))
        }
        _ => None,
    }
}

/// In cplint, `x ~ D` also defines `x(Value)`.
pub(in crate::model) fn give_atoms_to_variables(program: &mut Program) {
    for id in program.predicate_ids() {
        let (variable, Some(rule)) = (program[id].signature, program[id].rules.first()) else {
            continue;
        };
        let (place, width) = (program.placed(rule.clause), variable.width());
        if variable.namespace == Namespace::Variable
            && program.dialect(place.1.file) == Some(Dialect::Cplint)
            && program.defined(Namespace::User, variable.name, width).is_none()
        {
            let atom =
                program.define(Signature { namespace: Namespace::User, arity: width, ..variable });
            let head: Vec<Term> = (0..width).map(Term::variable).collect();
            program.swap_rules(
                atom,
                vec![Rule::derived(&head, [Goal::Call(Atom::of(id, &head))], width, place)],
            );
        }
    }
}

impl Lowering<'_> {
    /// A density head is a continuous fact of Hybrid ProbLog, whatever its distribution.
    pub(super) fn density(
        &mut self,
        atom: Located<'_>,
        density: Located<'_>,
        mut body: Vec<Literal>,
    ) -> Lowered<()> {
        let (name, parts) = self.terms.shape(density.term).unwrap_or_default();
        let Some(distribution) = distribution_of(name, parts.len()) else {
            let known: Vec<String> =
                DENSITIES.iter().map(|(name, arity, _)| format!("{name}/{arity}")).collect();
            let error = Diagnostic::error(format!("unknown density {name}/{}", parts.len()))
                .at(density.span);
            return Err(error.hint(format!("the densities are {}", known.join(", "))));
        };
        let (value, parameters, span) =
            (density.argument(self.terms, 0), parts[1..].to_vec(), density.span);
        let written = match distribution {
            "discrete" => {
                let weighted = self.fresh();
                self.emit("$weights_first", &[parameters[0], weighted], span, &mut body)?;
                Located::computed(weighted, span)
            }
            // The successes before the failure number `R`, where ours counts the failures.
            "pascal" => {
                let one = self.terms.integer(1);
                let failure = self.terms.structure("-", &[one, parameters[1]]);
                Located::computed(
                    self.terms.structure("negative_binomial", &[parameters[0], failure]),
                    span,
                )
            }
            "multinomial" => {
                let name = self.continuous_name(atom.term, &body, &[value.term]);
                self.emit(
                    "$multinomial",
                    &[name, parameters[0], parameters[1], value.term],
                    span,
                    &mut body,
                )?;
                return self.rule(atom, body);
            }
            "user" => {
                let name = self.continuous_name(atom.term, &body, &[value.term]);
                self.emit("$user_density", &[name, parameters[0], value.term], span, &mut body)?;
                return self.rule(atom, body);
            }
            _ => density.recast(self.terms.structure(distribution, &parameters), 1),
        };
        self.continuous(value, written, atom, body)
    }
}
