//! What a host program supplies beside the texts: tables of facts, and predicates that are functions.
//!
//! They have no text, so each gets a source of one line for messages to point at.

use std::fmt;
use std::sync::Arc;

use super::Loader;
use super::extend::all_or_none;
use crate::builtin::HOSTED;
use crate::diagnostic::{Diagnostic, Sources, Span};
use crate::model::lower::{Head, Lowering, defined, number_trials};
use crate::model::{
    Atom, Callee, ClauseId, FactTable, Goal, Mode, Namespace, Origin, PredicateId, Program, Rule,
    SourceClause,
};
use crate::syntax::{Located, quoted_atom};
use crate::term::{HostFunction, Term, Terms};

/// The name of the source that stands for a table of facts.
pub const FACTS_SOURCE: &str = "<facts>";
/// As in a declaration `name/arity`.
const MOST_ARGUMENTS: usize = 1024;

#[derive(Clone, Debug)]
pub enum Supplied {
    Facts(Arc<FactTable>),
    Predicate(HostPredicate),
}

/// A predicate whose first arguments are the inputs of a function, and whose others are its outputs.
#[derive(Clone)]
pub struct HostPredicate {
    pub name: String,
    pub inputs: usize,
    pub outputs: usize,
    pub function: Arc<HostFunction>,
}

// Released code may rely on these for a builder, which never calls the function.
impl std::panic::UnwindSafe for HostPredicate {}
impl std::panic::RefUnwindSafe for HostPredicate {}

impl fmt::Debug for HostPredicate {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", quoted_atom(&self.name), self.inputs.saturating_add(self.outputs))
    }
}

impl Loader<'_> {
    pub fn add_supplied(&mut self, supplied: &Supplied) {
        let added = match supplied {
            Supplied::Facts(table) => {
                let span = facts_source(self.sources, table);
                add_rows(self.terms, &mut self.program, table, span)
            }
            Supplied::Predicate(predicate) => self.add_host_predicate(predicate),
        };
        self.errors.extend(added.err());
    }

    /// The rule counts as the library's, so that its errors are placed at the call.
    fn add_host_predicate(&mut self, predicate: &HostPredicate) -> Result<(), Diagnostic> {
        let HostPredicate { name, inputs, outputs, function } = predicate;
        let (label, arity) = (format!("{predicate:?}"), inputs.saturating_add(*outputs));
        let span = one_line(self.sources, "<library(host)>", &label);
        let (id, head) = declare(self.terms, &mut self.program, (name, arity), span)?;
        let variables = self.terms.arguments(head).to_vec();
        let (inputs, outputs) = variables.split_at(*inputs);
        let (key, name) = (self.terms.atom(&label), self.program[id].signature.name);
        self.terms.hosted.set(key, Arc::clone(function));
        let arguments = [key, self.terms.compound(name, inputs), self.terms.list(outputs)];
        let callee = Callee::Builtin(self.program.builtins[&(self.terms.symbol(HOSTED), 3)]);
        let goal = Goal::Call(Atom { callee, arguments: arguments[..].into() });
        let names: Vec<_> = (1..=arity).map(|at| self.terms.symbol(&format!("A{at}"))).collect();
        let clause = self.record(Located::computed(head, span), &names, Origin::Library);
        let rule = Rule::derived(&variables, [goal], arity, (clause, span));
        self.program.predicates[id.index()].rules.push(rule);
        Ok(())
    }
}

/// Adds a table to a loaded program: all of its rows, or none.
pub fn extend_with_facts(
    terms: &mut Terms,
    program: &mut Program,
    sources: &mut Sources,
    table: &FactTable,
) -> Result<(), Diagnostic> {
    let span = facts_source(sources, table);
    all_or_none(terms, program, |terms, program| {
        add_rows(terms, program, table, span)?;
        number_trials(terms, program);
        Ok(())
    })
}

fn one_line(sources: &mut Sources, name: &str, line: &str) -> Span {
    Span { file: sources.add(name, line), start: 0, end: line.len() as u32 }
}

fn facts_source(sources: &mut Sources, table: &FactTable) -> Span {
    let rows = if table.rows() == 1 { "row" } else { "rows" };
    one_line(sources, FACTS_SOURCE, &format!("{} {rows} of {}", table.rows(), table.describe()))
}

/// Defines a predicate, and gives its most general head.
fn declare(
    terms: &mut Terms,
    program: &mut Program,
    (name, arity): (&str, usize),
    span: Span,
) -> Result<(PredicateId, Term), Diagnostic> {
    if arity > MOST_ARGUMENTS {
        let message = format!("a predicate has at most {MOST_ARGUMENTS} arguments");
        return Err(Diagnostic::error(message).at(span));
    }
    let (atom, variables) = (terms.outside_atom(name), (0..arity).map(Term::variable));
    let symbol = terms.callable(atom).expect("an atom is callable").0;
    let head = Located::computed(terms.compound(symbol, &variables.collect::<Vec<_>>()), span);
    let is_plain = matches!(Head::read(terms, program, head), Ok(Head::Plain(_)));
    if !is_plain || matches!((name, arity), ("\\+" | "not", 1)) {
        let message = format!("{}/{arity} is part of the language", quoted_atom(name));
        return Err(Diagnostic::error(message).at(span).hint("choose another name"));
    }
    Ok((defined(terms, program, Namespace::User, head)?.0, head.term))
}

fn add_rows(
    terms: &mut Terms,
    program: &mut Program,
    table: &FactTable,
    span: Span,
) -> Result<(), Diagnostic> {
    let (id, _) = declare(terms, program, (&table.name, table.arity), span)?;
    let (name, annotation) = (program[id].signature.name, terms.symbol("::"));
    program.clauses.reserve(table.rows());
    program.predicates[id.index()].rules.reserve(table.rows());
    // Nearly every lookup misses the cache. In short loops of one kind, the processor overlaps them.
    let (cells, rows) = (table.terms(terms), 0..table.rows());
    let arguments = |row: usize| &cells[row * table.arity..][..table.arity];
    let atoms: Vec<Term> = rows.clone().map(|row| terms.compound(name, arguments(row))).collect();
    let weights: Vec<_> = rows.map(|row| table.probability(row).map(|p| terms.float(p))).collect();
    for (row, (atom, weight)) in atoms.into_iter().zip(weights).enumerate() {
        let term = weight.map_or(atom, |weight| terms.compound(annotation, &[weight, atom]));
        let clause = ClauseId::new(program.clauses.len());
        let (variables, origin) = (Box::default(), Origin::User);
        program.clauses.push(SourceClause { term, span, variables, origin });
        Lowering::new(terms, program, &mut Vec::new(), Mode::Inference, clause).checked_fact(
            id,
            (atom, arguments(row)),
            weight,
        );
    }
    Ok(())
}
