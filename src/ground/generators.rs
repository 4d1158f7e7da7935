//! Turns rules such as `query(p(X)) :- q(X).` into one root for each answer.

use crate::diagnostic::Diagnostic;
use crate::engine::{Halt, Store};
use crate::ground::Prover;
use crate::magic::MagicProgram;
use crate::model::{ClauseId, Generator, Program, Question, Root, add_root};
use crate::syntax::Located;
use crate::task::RunContext;
use crate::term::{Bindings, Symbol, Term};

/// The roots of some questions, in order. As in ProbLog, a rule gives each goal that has a proof,
/// whatever the probability of that proof.
pub fn expand_generators(
    program: &mut Program,
    store: &mut Store,
    warnings: &mut Vec<Diagnostic>,
    questions: &[Question],
    run_context: RunContext<'_>,
) -> Result<Vec<Root>, Halt> {
    let generators = questions.iter().filter_map(|question| match question {
        Question::Generated(generator) => Some(generator),
        Question::Stated(_) => None,
    });
    // Only the existence of a proof counts here, so a decision may go either way.
    let allowed = std::mem::replace(&mut store.allows_decisions, true);
    let generated = statements(program, store, &generators.collect::<Vec<_>>(), run_context);
    store.allows_decisions = allowed;
    let mut generated = generated?.into_iter();
    let mut roots = Vec::new();
    for question in questions {
        match question {
            Question::Stated(root) => roots.push(root.clone()),
            &Question::Generated(Generator { clause, .. }) => {
                for statement in generated.next().unwrap_or_default() {
                    roots.push(lower(program, store, warnings, clause, statement)?);
                }
            }
        }
    }
    store.start_task();
    Ok(roots)
}

/// The instances of each generator's head, in the standard order.
fn statements(
    program: &Program,
    store: &mut Store,
    generators: &[&Generator],
    run_context: RunContext<'_>,
) -> Result<Vec<Vec<Term>>, Halt> {
    if generators.is_empty() {
        return Ok(Vec::new());
    }
    let seeds: Vec<_> = generators.iter().map(|generator| generator.predicate).collect();
    let magic = MagicProgram::new(program, &store.terms, &seeds);
    let plan = run_context.plan(program, &magic);
    let (mut prover, mut all) = (Prover::new(&plan, store), Vec::new());
    for generator in generators {
        let (clause, mut bindings, mut instances) =
            (&program[generator.clause], Bindings::default(), Vec::new());
        for mut answer in prover.prove(generator.predicate)? {
            let terms = prover.terms();
            bindings.reset(clause.variables.len());
            bindings.import(terms, &mut answer.row);
            bindings.unify_rows(terms, &generator.variables, &answer.row);
            let instance = bindings.resolve(terms, generator.head);
            // `evidence(p(_))` cannot list continuous instances, so it says that there is one.
            if terms.holds_real(instance)
                && matches!(terms.shape(clause.term), Some(("evidence", _)))
            {
                instances = vec![generator.head];
                break;
            }
            if terms.holds_real(instance) {
                let message = "this rule puts a random number into a query or into evidence";
                let hint = "read the variable inside the goal instead, as in `query(x ~= X).`";
                return Err(Diagnostic::error(message).at(clause.span).hint(hint).into());
            }
            instances.push(instance);
        }
        instances.sort_by(|&a, &b| prover.terms().compare(a, b));
        all.push(instances);
    }
    Ok(all)
}

fn lower(
    program: &mut Program,
    store: &mut Store,
    warnings: &mut Vec<Diagnostic>,
    clause: ClauseId,
    statement: Term,
) -> Result<Root, Diagnostic> {
    // An answer may bring variables that the clause does not have.
    let mut names = program[clause].variables.to_vec();
    store.terms.for_each_variable(statement, |index| {
        names.resize(names.len().max(index + 1), Symbol::ANONYMOUS)
    });
    program.clauses[clause.index()].variables = names.into();
    let span = program[clause].span;
    add_root(&mut store.terms, program, warnings, clause, Located::computed(statement, span))
}
