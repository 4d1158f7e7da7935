//! Orders the goals of each flat rule, and chooses the sort orders that they read.

use smallvec::SmallVec;

use super::rules::{Body, Filter, FlatAtom, FlatProgram, RelationName};
use crate::builtin::Builtin;
use crate::term::{Row, Term, Terms};

/// A relation with its columns in some order. Those that a join knows come first.
#[derive(Clone, PartialEq)]
pub(super) struct IndexKey {
    pub(super) relation: RelationName,
    pub(super) columns: SmallVec<[usize; 4]>,
}

/// What to do with a column of a tuple that has been found.
#[derive(Clone, Copy)]
pub(super) enum ColumnUse {
    Bind(usize),
    /// Compare it with a ground term or a bound variable.
    Check(Term),
}

/// The tuples of an index that begin with some ground terms and bound variables.
pub(super) struct Probe {
    pub(super) index: usize,
    pub(super) prefix: Row,
    pub(super) rest: Vec<ColumnUse>,
}

pub(super) enum JoinStep {
    /// The tuples that the last round added.
    Recent(Probe),
    All(Probe),
    Absent(Probe),
    /// A built-in, its arguments, and whether it must succeed.
    Test(&'static Builtin, Row, bool),
}

pub(super) struct Join {
    pub(super) steps: Vec<JoinStep>,
    pub(super) head: FlatAtom,
    pub(super) variables: usize,
}

pub(super) struct Joins {
    /// The goal in its own order comes first.
    pub(super) indexes: Vec<IndexKey>,
    /// Those of the rules that read only facts.
    pub(super) once: Vec<Join>,
    /// One for each derived atom of the other rules, which starts from that atom's recent tuples.
    pub(super) repeated: Vec<Join>,
}

impl Joins {
    pub(super) fn new(program: &FlatProgram, arity: usize, terms: &Terms) -> Joins {
        let goal = IndexKey { relation: program.goal, columns: (0..arity).collect() };
        let mut joins = Joins { indexes: vec![goal], once: Vec::new(), repeated: Vec::new() };
        for (head, body) in &program.rules {
            let is_derived = |&i: &usize| !matches!(body.atoms[i].relation, RelationName::Facts(_));
            let derived: Vec<usize> = (0..body.atoms.len()).filter(is_derived).collect();
            let mut join = |recent| Join {
                steps: steps(&mut joins.indexes, terms, body, recent),
                head: head.clone(),
                variables: body.variables,
            };
            joins.once.extend(derived.is_empty().then(|| join(None)));
            joins.repeated.extend(derived.into_iter().map(|atom| join(Some(atom))));
        }
        joins
    }
}

/// Takes next the atom of which most is known, and each filter as soon as its variables are bound.
fn steps(
    indexes: &mut Vec<IndexKey>,
    terms: &Terms,
    body: &Body,
    recent: Option<usize>,
) -> Vec<JoinStep> {
    let mut atoms: Vec<&FlatAtom> = body.atoms.iter().collect();
    let mut filters: Vec<&Filter> = body.filters.iter().collect();
    let (mut steps, mut bound) = (Vec::new(), Vec::new());
    if let Some(place) = recent {
        steps.push(JoinStep::Recent(probe(indexes, atoms.remove(place), &mut bound, false)));
    }
    loop {
        filters.retain(|filter| {
            let (Filter::Test(_, arguments, _) | Filter::Absent(FlatAtom { arguments, .. })) =
                filter;
            let is_ready =
                terms.variables(arguments).iter().all(|variable| bound.contains(variable));
            steps.extend(is_ready.then(|| match filter {
                Filter::Test(builtin, _, holds) => {
                    JoinStep::Test(builtin, arguments.clone(), *holds)
                }
                Filter::Absent(atom) => JoinStep::Absent(probe(indexes, atom, &mut bound, true)),
            }));
            !is_ready
        });
        let known = |&place: &usize| {
            let arguments = atoms[place].arguments.iter();
            let open = arguments.clone().any(|term| term.is_variable() && !bound.contains(term));
            (!open, arguments.filter(|term| bound.contains(term)).count())
        };
        let Some(next) = (0..atoms.len()).rev().max_by_key(known) else { return steps };
        steps.push(JoinStep::All(probe(indexes, atoms.remove(next), &mut bound, true)));
    }
}

/// Adds the atom's variables to `bound`. Unless it `seeks` what is known, it reads all tuples.
fn probe(
    indexes: &mut Vec<IndexKey>,
    atom: &FlatAtom,
    bound: &mut Vec<Term>,
    seeks: bool,
) -> Probe {
    let arguments = &atom.arguments;
    let is_known = |&column: &usize| {
        seeks && (arguments[column].is_ground() || bound.contains(&arguments[column]))
    };
    let (known, others): (Vec<usize>, Vec<usize>) = (0..arguments.len()).partition(is_known);
    let key = IndexKey {
        relation: atom.relation,
        columns: known.iter().chain(&others).copied().collect(),
    };
    let index = indexes.iter().position(|other| *other == key).unwrap_or(indexes.len());
    indexes.extend((index == indexes.len()).then_some(key));
    let rest = others.into_iter().map(|column| match arguments[column].as_variable() {
        Some(variable) if !bound.contains(&arguments[column]) => {
            bound.push(arguments[column]);
            ColumnUse::Bind(variable)
        }
        _ => ColumnUse::Check(arguments[column]),
    });
    Probe {
        index,
        prefix: known.iter().map(|&column| arguments[column]).collect(),
        rest: rest.collect(),
    }
}
