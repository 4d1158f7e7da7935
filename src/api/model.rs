//! A loaded model, and its queries and evidence.

use super::{Error, ErrorKind, Facts};
use crate::diagnostic::{Diagnostic, Sources, Span};
use crate::engine::{Halt, Profile, Store};
use crate::executor;
use crate::ground::expand_generators;
use crate::limits::{Limits, Stop};
use crate::model::{
    Origin, Program, Question, Role, Root, SourceClause, add_clause, extend, extend_with_facts,
    intervene,
};
use crate::plan::subsolve;
use crate::syntax::parse_goal;
use crate::task::{RunContext, Task};
use crate::term::{Meter, Term, Terms};

/// A program that has been read and checked. It can be asked any number of times.
#[derive(Clone, Debug)]
pub struct Model {
    pub(super) program: Program,
    pub(super) terms: Terms,
    pub(super) sources: Sources,
    pub(super) warnings: Vec<Diagnostic>,
    pub(super) limits: Limits,
    pub(super) stop: Stop,
    /// Whether a run has ended without an error.
    pub(super) has_run: bool,
    /// The questions as they were written, once a run has put their instances in their place.
    pub(super) written: Option<Vec<Question>>,
    /// If set, each run adds its costs to it.
    pub(super) profile: Option<Profile>,
}

impl Model {
    /// The names and texts of the files that the model was read from, tables included.
    pub fn sources(&self) -> Vec<(&str, &str)> {
        own_sources(&self.sources)
    }

    /// Sets the signal that stops the runs from now on, in the place of the builder's.
    pub fn set_stop(&mut self, stop: Stop) {
        self.stop = stop;
    }

    /// Adds facts, rules, queries or evidence, such as `0.4::edge(b, c).` After an error the model
    /// is as it was. Directives, and other clauses that only loading can handle, are refused.
    pub fn add_clauses(&mut self, text: &str) -> Result<(), Error> {
        self.restore_questions();
        let file = self.sources.add("<added>", text);
        let added = executor::run(|| {
            extend(&mut self.terms, &mut self.program, (file, text), &self.limits)
        })?;
        added.map(|warnings| self.warnings.extend(warnings)).map_err(|error| {
            let error = Error::new(ErrorKind::Invalid, &[error], &self.sources);
            self.sources.remove_last();
            error
        })
    }

    /// Adds facts that are given as values. After an error the model is as it was.
    pub fn add_facts(&mut self, facts: &Facts) -> Result<(), Error> {
        self.restore_questions();
        let Model { terms, program, sources, .. } = self;
        executor::run(|| extend_with_facts(terms, program, sources, &facts.table))?.map_err(
            |error| {
                let error = Error::new(ErrorKind::Invalid, &[error], sources);
                sources.remove_last();
                error
            },
        )
    }

    /// A rule that gives queries or evidence may give others once the model has changed.
    fn restore_questions(&mut self) {
        if let Some(written) = self.written.take() {
            self.program.questions = written;
        }
    }

    /// Adds a query, such as `path(a, X)`.
    pub fn add_query(&mut self, goal: &str) -> Result<(), Error> {
        self.add_question("query", goal)
    }

    /// Adds a literal of evidence, such as `calls(john)`, `\+ rain` or `height ~= 1.82`.
    pub fn add_evidence(&mut self, literal: &str) -> Result<(), Error> {
        self.add_question("evidence", literal)
    }

    /// Puts these queries, if there are any, in the place of the model's own, and adds this evidence.
    pub fn change_questions(
        &mut self,
        queries: &[String],
        evidence: &[String],
    ) -> Result<(), Error> {
        if !queries.is_empty() {
            self.clear_queries();
        }
        queries.iter().try_for_each(|goal| self.add_query(goal))?;
        evidence.iter().try_for_each(|literal| self.add_evidence(literal))
    }

    /// The queries as text, each with the names of its variables. A rule gives one for each of its answers.
    pub fn queries(&mut self) -> Result<Vec<(String, Vec<String>)>, Error> {
        self.run(|task, store, _| {
            let name = |root: &Root, variable: Term| {
                let name =
                    variable.as_variable().map(|index| task.program[root.clause].variables[index]);
                name.map_or("_", |name| store.terms.name(name)).to_owned()
            };
            let describe = |root: &&Root| {
                let names = root.variables.iter().map(|&variable| name(root, variable));
                (root.describe(task.program, &store.terms), names.collect())
            };
            Ok(task.queries.iter().map(describe).collect())
        })
    }

    /// Removes all queries.
    pub fn clear_queries(&mut self) {
        self.remove_questions(true);
    }

    /// Removes all evidence.
    pub fn clear_evidence(&mut self) {
        self.remove_questions(false);
    }

    fn remove_questions(&mut self, queries: bool) {
        self.restore_questions();
        self.program.questions.retain(|question| {
            queries
                != match question {
                    Question::Stated(root) => root.role == Role::Query,
                    Question::Generated(generator) => {
                        matches!(self.terms.shape(generator.head), Some(("query", _)))
                    }
                }
        });
    }

    fn add_question(&mut self, role: &str, text: &str) -> Result<(), Error> {
        self.restore_questions();
        let added = executor::run(|| self.lower_question(role, text))?;
        added.map_err(|error| Error::new(ErrorKind::Invalid, &[error], &self.sources))
    }

    fn lower_question(&mut self, role: &str, text: &str) -> Result<(), Diagnostic> {
        let goal = parse_goal(
            self.sources.add(format!("<{role}>"), text),
            text,
            &self.limits,
            &mut self.terms,
        )?;
        let (term, span) = (self.terms.structure(role, &[goal.term]), goal.located().span);
        let clause =
            SourceClause { term, span, variables: goal.variables.into(), origin: Origin::Question };
        add_clause(&mut self.terms, &mut self.program, &mut self.warnings, &clause)
    }

    /// Runs some work on the task of the present queries and evidence. The terms that it makes are dropped afterwards.
    pub(super) fn run<T: Send>(
        &mut self,
        work: impl FnOnce(&Task<'_>, &mut Store, &Sources) -> Result<T, Halt> + Send,
    ) -> Result<T, Error> {
        let result = executor::run(|| {
            let run_context =
                RunContext { limits: &self.limits, stop: &self.stop, subsolver: subsolve };
            self.terms.meter = Meter::allowing(self.limits.term_size);
            let mut store = Store::new(std::mem::take(&mut self.terms));
            self.profile.iter().for_each(|profile| store.profile_into(profile));
            let questions = self.program.questions.clone();
            let roots = expand_generators(
                &mut self.program,
                &mut store,
                &mut self.warnings,
                &questions,
                run_context,
            );
            intervene(&mut store.terms, &mut self.program, roots.as_deref().unwrap_or_default());
            let checkpoint = store.terms.checkpoint();
            let result = roots.and_then(|roots| {
                self.written.get_or_insert(questions);
                self.program.questions = roots.iter().cloned().map(Question::Stated).collect();
                store.observe(&self.program, &roots);
                work(
                    &Task::new(&self.program, &store.terms, &roots, run_context),
                    &mut store,
                    &self.sources,
                )
            });
            for warning in store.take_warnings() {
                self.warnings.extend((!self.warnings.contains(&warning)).then_some(warning));
            }
            self.terms = store.terms;
            self.terms.roll_back(checkpoint);
            if std::mem::take(&mut self.terms.meter).take_overflow() && result.is_ok() {
                let excess = format!("{} nodes in one term", self.limits.term_size);
                return Err(Halt::limit(
                    "the program",
                    &excess,
                    "--max-term-size",
                    Span::default(),
                ));
            }
            result
        })?;
        self.has_run |= result.is_ok();
        result.map_err(|halt| Error::from_halt(halt, &self.sources))
    }
}

/// Does some work on a new thread whose stack suits any run.
///
/// Each call that loads, changes or runs a model otherwise starts such a thread. Within the work
/// they all use this one, which matters where they take only microseconds.
pub fn on_one_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T, Error> {
    Ok(executor::share(work)?)
}

/// The sources that the user gave as inputs: not the library, nor single queries and literals.
pub(super) fn own_sources(sources: &Sources) -> Vec<(&str, &str)> {
    let all = sources.files().map(|file| (sources.name(file), &**sources.text(file)));
    let is_ours =
        |name: &str| name.starts_with("<library") || matches!(name, "<query>" | "<evidence>");
    all.filter(|(name, _)| !is_ours(name)).collect()
}
