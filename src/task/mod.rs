//! What every method starts from: the queries and the evidence as roots of one magic program, and
//! the rows that their answers make.

mod row;

pub use row::{GroundRow, RowShape, check_open_answers, check_total_size, sort_by_term};

use crate::engine::{Plan, Subsolver};
use crate::limits::{Limits, Stop};
use crate::magic::MagicProgram;
use crate::model::{Program, Role, Root};
use crate::term::Terms;

/// The bounds and services under which a program runs.
#[derive(Clone, Copy)]
pub struct RunContext<'a> {
    /// How large the run may grow.
    pub limits: &'a Limits,
    pub stop: &'a Stop,
    /// Exact inference, for `subquery`.
    pub subsolver: Subsolver,
}

/// A program, rewritten for what is asked of it.
pub struct Task<'a> {
    pub program: &'a Program,
    pub magic: MagicProgram,
    pub queries: Vec<&'a Root>,
    pub evidence: Vec<&'a Root>,
    pub run_context: RunContext<'a>,
}

impl<'a> Task<'a> {
    /// Rewrites a program for these roots.
    pub fn new(
        program: &'a Program,
        terms: &Terms,
        roots: impl IntoIterator<Item = &'a Root>,
        run_context: RunContext<'a>,
    ) -> Task<'a> {
        let (queries, evidence): (Vec<&Root>, Vec<&Root>) =
            roots.into_iter().partition(|root| root.role == Role::Query);
        let seeds: Vec<_> = evidence.iter().chain(&queries).map(|root| root.predicate).collect();
        Task {
            program,
            magic: MagicProgram::new(program, terms, &seeds),
            queries,
            evidence,
            run_context,
        }
    }

    /// What an evaluator needs of the task.
    pub fn plan(&self) -> Plan<'_> {
        self.run_context.plan(self.program, &self.magic)
    }
}

impl<'a> RunContext<'a> {
    /// What an evaluator needs to run a program under these bounds.
    pub fn plan(self, program: &'a Program, magic: &'a MagicProgram) -> Plan<'a> {
        Plan { program, magic, limits: self.limits, stop: self.stop, subsolver: self.subsolver }
    }
}
