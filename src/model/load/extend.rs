//! Adds a text to a program that is already loaded: all of its clauses, or none.

use crate::diagnostic::{Diagnostic, FileId};
use crate::limits::Limits;
use crate::model::lower::{AGAINST, Head, split_clause};
use crate::model::{
    Callee, Namespace, Origin, PredicateId, Program, Rule, Signature, SourceClause, add_clause,
};
use crate::syntax::Reader;
use crate::term::Terms;

/// Adds clauses at a cost that grows with their number, not with the program's. Returns their warnings.
pub fn extend(
    terms: &mut Terms,
    program: &mut Program,
    (file, text): (FileId, &str),
    limits: &Limits,
) -> Result<Vec<Diagnostic>, Diagnostic> {
    all_or_none(terms, program, |terms, program| {
        add_all(terms, program, Reader::new(file, text, limits))
    })
}

/// Undoes an addition that fails, or that only loading can make.
pub(super) fn all_or_none<T>(
    terms: &mut Terms,
    program: &mut Program,
    add: impl FnOnce(&mut Terms, &mut Program) -> Result<T, Diagnostic>,
) -> Result<T, Diagnostic> {
    let (clauses, questions) = (program.clauses.len(), program.questions.len());
    let was_defined: Vec<bool> = program.predicates.iter().map(|p| p.is_defined).collect();
    let added = add(terms, program).and_then(|result| {
        program.predicate_ids().try_for_each(|id| check(terms, program, id, clauses))?;
        Ok(result)
    });
    if added.is_err() {
        program.clauses.truncate(clauses);
        program.questions.truncate(questions);
        for (index, predicate) in program.predicates.iter_mut().enumerate() {
            predicate.is_defined = was_defined.get(index) == Some(&true);
            predicate.rules.retain(|rule| rule.clause.index() < clauses);
        }
    }
    added
}

fn add_all(
    terms: &mut Terms,
    program: &mut Program,
    mut reader: Reader<'_>,
) -> Result<Vec<Diagnostic>, Diagnostic> {
    let mut warnings = Vec::new();
    while let Some(clause) = reader.next_clause(terms).transpose()? {
        let located = clause.located();
        if let Some((":-" | "?-", [_])) = terms.shape(clause.term) {
            return Err(too_late("a directive").at(located.span));
        }
        let origin = match Head::read(terms, program, split_clause(terms, located).0)? {
            Head::Question(_) => Origin::Question,
            _ => Origin::User,
        };
        let variables = clause.variables[..].into();
        let source = SourceClause { term: clause.term, span: located.span, variables, origin };
        add_clause(terms, program, &mut warnings, &source)?;
    }
    Ok(warnings)
}

/// Refuses new rules that would outdate the last steps of loading: negated heads, the tables of
/// `clause/2` and `try_call`, and calls that were resolved to the library.
fn check(
    terms: &mut Terms,
    program: &Program,
    id: PredicateId,
    first_new: usize,
) -> Result<(), Diagnostic> {
    let Some(rule) = program[id].rules.last().filter(|rule| rule.clause.index() >= first_new)
    else {
        return Ok(());
    };
    let (signature, span) = (program[id].signature, program[rule.clause].span);
    let name = terms.name(signature.name).to_owned();
    let against = terms.symbol(&format!("{AGAINST}{name}"));
    if name.starts_with(AGAINST)
        || program.defined(signature.namespace, against, signature.arity).is_some()
    {
        return Err(too_late("a clause of a predicate with a negated head").at(span));
    }
    let is_first = program[id].rules[0].clause.index() >= first_new;
    // The library gives each of these tables one rule, and loading adds more where they are read.
    let mut is_filled = |table: &str, arity| {
        let table = program.defined(Namespace::Library, terms.symbol(table), arity);
        table.is_some_and(|table| program[table].rules.len() > 1)
    };
    if !program[id].is_auxiliary && (is_filled("$clause", 3) || is_first && is_filled("$known", 2))
    {
        return Err(too_late("a clause of a program that inspects its own clauses").at(span));
    }
    if is_first && signature.namespace == Namespace::User && calls_library(program, signature) {
        let name = signature.describe(terms);
        return Err(Diagnostic::error(format!("the model already calls the library's {name}"))
            .at(span)
            .hint(format!(
                "declare `:- dynamic {name}.` in the model to make it the model's own"
            )));
    }
    Ok(())
}

/// Whether the model calls a built-in or library predicate of this name.
fn calls_library(program: &Program, Signature { name, arity, .. }: Signature) -> bool {
    let (builtin, library) =
        (program.builtins.get(&(name, arity)), program.defined(Namespace::Library, name, arity));
    let rules = program.predicates.iter().flat_map(|predicate| &predicate.rules);
    let own = rules.filter(|rule| program[rule.clause].origin != Origin::Library);
    let mut calls = own.flat_map(Rule::atoms);
    (builtin.is_some() || library.is_some())
        && calls.any(|call| match call.callee {
            Callee::Builtin(called) => builtin.is_some_and(|&known| std::ptr::eq(known, called)),
            Callee::Predicate(called) => library == Some(called),
            Callee::Meta | Callee::Subquery => false,
        })
}

fn too_late(what: &str) -> Diagnostic {
    Diagnostic::error(format!("{what} cannot be added to a loaded model"))
        .hint("give the text to the builder, and load the model with it")
}
