//! Acts on directives. One that means nothing here gets a warning, so that none is lost silently.

use std::path::{Path, PathBuf};

use super::Loader;
use crate::diagnostic::{Diagnostic, Span};
use crate::model::lower::operands;
use crate::model::{Dialect, Namespace, Origin, Signature};
use crate::syntax::{Located, brief};
use crate::term::{Symbol, Term, View};

/// Libraries whose predicates are always there.
const BUILT_IN: &[&str] = &[
    "lists",
    "apply",
    "cut",
    "aggregate",
    "control",
    "string",
    "collect",
    "scope",
    "builtin",
    "problog",
    "tabling",
];
const SCOPE: &str = include_str!("scope.pl");

impl Loader<'_> {
    pub(super) fn directive(
        &mut self,
        goals: Located<'_>,
        variables: &[Symbol],
        folder: &Path,
    ) -> Result<(), Diagnostic> {
        let parts = operands(self.terms, goals, ",");
        let sets =
            |goal: &Located<'_>| matches!(self.terms.shape(goal.term), Some(("set_sw", [_, _])));
        let count = |goal: &Located<'_>| self.terms.variables(&[goal.term]).len();
        // One goal may compute what the next gets.
        if parts.iter().map(count).sum::<usize>() > count(&goals) && !parts.iter().all(sets) {
            self.run_later(goals, variables);
            return Ok(());
        }
        parts.into_iter().try_for_each(|goal| self.obey(goal, variables, folder))
    }

    fn obey(
        &mut self,
        goal: Located<'_>,
        variables: &[Symbol],
        folder: &Path,
    ) -> Result<(), Diagnostic> {
        let span = goal.span;
        let Some(shape) = self.terms.shape(goal.term) else {
            self.run_later(goal, variables);
            return Ok(());
        };
        match shape {
            ("consult" | "ensure_loaded" | "include" | "use_module", &[files]) => {
                self.load(files, span, folder)?
            }
            ("use_module", &[files, imports]) => {
                self.load(files, span, folder)?;
                self.rename_imports(imports, span)?;
            }
            ("module", &[name, exports]) => self.module(name, exports, span)?,
            (".", [_, _]) => self.load(goal.term, span, folder)?,
            ("set_sw" | "fix_sw", &[switch, _]) => {
                let (id, setting) =
                    (self.record(goal, variables, Origin::User), goal.argument(self.terms, 1));
                self.lowering(id).switch_setting(switch, setting)?;
            }
            ("csv", [_, _] | [_, _, _]) => self.table(goal, folder)?,
            ("dynamic", [_]) => self.declare(goal.argument(self.terms, 0)).map(drop)?,
            ("action" | "mcaction", [_]) => {
                let actions = self.declare(goal.argument(self.terms, 0))?;
                self.program.actions.extend(actions);
            }
            ("unknown", &[mode])
                if matches!(self.terms.shape(mode), Some(("fail" | "error", []))) =>
            {
                self.program.unknown_fails = self.terms.shape(mode) == Some(("fail", &[]))
            }
            ("table", [_]) => self
                .listed(goal.argument(self.terms, 0))
                .into_iter()
                .for_each(|item| self.declare_modes(item, span)),
            ("op", &[priority, kind, names]) => {
                self.declare_operators(priority, kind, names, span)?
            }
            ("begin_lpad" | "begin_plp", []) => self.reading.is_in_model = true,
            ("end_lpad" | "end_plp", []) => self.reading.is_in_model = false,
            ("set_pita" | "set_pitaind" | "set_mc", &[flag, Term::TRUE])
                if self.terms.shape(flag) == Some(("depth_bound", &[])) =>
            {
                let message = "the depth bound is ignored, so proofs of every depth count";
                self.warn(span, message, "an answer may therefore be higher than cplint's");
            }
            _ if self.is_needless(goal.term) => {}
            _ => match self.refusal(goal.term) {
                Some(error) => return Err(error.at(span)),
                None => self.run_later(goal, variables),
            },
        }
        Ok(())
    }

    /// Whether a directive asks for what is so anyway, or only tunes the inference of another system.
    fn is_needless(&self, goal: Term) -> bool {
        match self.terms.shape(goal).unwrap_or_default() {
            ("discontiguous" | "multifile" | "p_table" | "p_not_table" | "style_check", [_])
            | ("nocache", [_, _]) => true,
            ("mc" | "pita" | "pitaind" | "viterbi" | "kbest", [])
            | ("use_rendering", [_] | [_, _]) => true,
            ("set_options" | "set_inference" | "set_query_propagation" | "set_debug", [_]) => {
                self.reading.dialect == Some(Dialect::Nitti)
            }
            ("set_pita" | "set_pitaind" | "set_mc", &[flag, value]) => {
                value != Term::TRUE || self.terms.shape(flag) != Some(("single_var", &[]))
            }
            ("set_prism_flag", &[flag, value]) => {
                self.terms.shape(flag) != Some(("default_sw", &[]))
                    || self.terms.shape(value) == Some(("uniform", &[]))
            }
            _ => false,
        }
    }

    /// The error for a directive without which the program would mean something else.
    fn refusal(&self, goal: Term) -> Option<Diagnostic> {
        let (message, hint) = match self.terms.shape(goal)? {
            ("csv_load", [_, _]) | ("sqlite_load", [_]) => {
                ("library(db) is not supported", "load a table with `:- csv('roads.csv', road).`")
            }
            ("set_prism_flag", [_, _]) => (
                "the flag default_sw is not supported",
                "give each switch its weights with `set_sw/2`",
            ),
            ("set_pita" | "set_pitaind" | "set_mc", [_, _]) => (
                "cplint's single_var is not supported",
                "give the clause's probability to a ground fact, and call that in its body",
            ),
            _ => return None,
        };
        Some(Diagnostic::error(message).hint(hint))
    }

    fn run_later(&mut self, goal: Located<'_>, variables: &[Symbol]) {
        let directive = Located::computed(self.terms.structure(":-", &[goal.term]), goal.span);
        let clause =
            self.record(directive, &vec![Symbol::ANONYMOUS; variables.len()], Origin::User);
        self.goals.push(clause);
    }

    fn declare_operators(
        &mut self,
        priority: Term,
        kind: Term,
        names: Term,
        span: Span,
    ) -> Result<(), Diagnostic> {
        let priority =
            self.terms.as_integer(priority).filter(|priority| (0..=1200).contains(priority));
        let kind = brief(self.terms, kind);
        for name in self.terms.items(names).unwrap_or_else(|| vec![names]) {
            let is_declared = match (priority, self.terms.view(name)) {
                (Some(priority), View::Atom(name)) if name != Symbol::COMMA => {
                    self.terms.operators.declare(name, priority as u16, &kind)
                }
                _ => false,
            };
            if !is_declared {
                let error = Diagnostic::error(
                    "op/3 takes a priority from 0 to 1200, a kind such as xfy, and a name",
                )
                .at(span);
                return Err(error.hint("write it as in `:- op(700, xfx, likes).`"));
            }
        }
        Ok(())
    }

    fn load(&mut self, files: Term, span: Span, folder: &Path) -> Result<(), Diagnostic> {
        for file in self.terms.items(files).unwrap_or_else(|| vec![files]) {
            let library = match self.terms.shape(file) {
                Some(("library", &[name])) => Some(brief(self.terms, name)),
                _ => None,
            };
            let path =
                if library.is_some() { PathBuf::new() } else { self.path(file, span, folder)? };
            let stem = path.file_stem().map(|stem| stem.to_string_lossy().into_owned());
            let is_missing = |stem: &&str| match Dialect::of_library(stem) {
                Some(Dialect::Nitti) if *stem != "sampling" => true,
                _ => !self.is_file(&path) && !self.is_file(&path.with_extension("pl")),
            };
            if let Some(dialect) = library
                .as_deref()
                .or(stem.as_deref().filter(is_missing))
                .and_then(Dialect::of_library)
            {
                self.load_dialect(dialect, span);
                continue;
            }
            match library {
                Some(name) if name == "scope" && self.visited.insert("library(scope)".into()) => {
                    self.read("<library(scope)>", SCOPE, folder, Origin::User);
                }
                Some(name) if name == "clpr" => self.program.delays_constraints = true,
                Some(name) if BUILT_IN.contains(&name.as_str()) => {}
                Some(name) => {
                    let hint = format!("the libraries are {}", BUILT_IN[..8].join(", "));
                    self.warn(
                        span,
                        format!("there is no library({name}), so nothing is loaded"),
                        hint,
                    );
                }
                None if path.extension().is_some_and(|extension| extension == "py") => {
                    return Err(Diagnostic::error("a program cannot load a Python file")
                    .at(span)
                    .hint("run the model from Python, and define the predicates with `@model.predicate`"));
                }
                None => {
                    let extended = PathBuf::from(format!("{}.pl", path.display()));
                    let is_extended = !self.is_file(&path) && self.is_file(&extended);
                    let path = if is_extended { extended } else { path };
                    self.consult(&path).map_err(|error| error.at(span))?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn path(
        &self,
        file: Term,
        span: Span,
        folder: &Path,
    ) -> Result<PathBuf, Diagnostic> {
        match self.terms.view(file) {
            View::Atom(name) | View::Text(name) => Ok(folder.join(self.terms.name(name))),
            _ => Err(Diagnostic::error(format!(
                "expected the name of a file, found {}",
                brief(self.terms, file)
            ))
            .at(span)
            .hint("put it in quotes, as in 'data/roads.pl'")),
        }
    }

    /// The items of a list, or of a sequence with commas.
    fn listed(&self, list: Located<'_>) -> Vec<Term> {
        let sequence = || operands(self.terms, list, ",").iter().map(|item| item.term).collect();
        self.terms.items(list.term).unwrap_or_else(sequence)
    }

    fn declare(&mut self, list: Located<'_>) -> Result<Vec<Signature>, Diagnostic> {
        let items = self.listed(list);
        let declare = |item| {
            let signature = self.signature(item, list.span)?;
            self.program.define(signature);
            Ok(signature)
        };
        items.into_iter().map(declare).collect()
    }

    /// Reads `Name/Arity`.
    pub(super) fn signature(&self, item: Term, span: Span) -> Result<Signature, Diagnostic> {
        let parts = match self.terms.shape(item) {
            Some(("/", &[name, arity])) => {
                self.terms.callable(name).zip(self.terms.as_integer(arity))
            }
            _ => None,
        };
        let Some(((name, []), arity @ 0..=1024)) = parts else {
            let found = brief(self.terms, item);
            return Err(Diagnostic::error(format!("expected Name/Arity, found {found}")).at(span));
        };
        Ok(Signature { namespace: Namespace::User, name, arity: arity as usize })
    }
}
