//! Acts on directives. One that means nothing here gets a warning, so that none is lost silently.

use std::path::{Path, PathBuf};

use super::Loader;
use crate::diagnostic::{Diagnostic, Span};
use crate::model::lower::operands;
use crate::model::{Namespace, Origin, Signature};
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
    "clpr",
];
const SCOPE: &str = include_str!("scope.pl");
/// Nitti's distributional clauses and cplint, whose programs mostly run as they are.
const VARIANCE_DIALECTS: &[&str] =
    &["distributionalclause", "dcpf", "sampling", "mcintyre", "pita", "cplint"];

impl Loader<'_> {
    pub(super) fn directive(
        &mut self,
        goals: Located<'_>,
        variables: &[Symbol],
        folder: &Path,
    ) -> Result<(), Diagnostic> {
        for goal in operands(self.terms, goals, ",") {
            let span = goal.span;
            match self.terms.shape(goal.term) {
                Some(("consult" | "ensure_loaded" | "include" | "use_module", &[files])) => {
                    self.load(files, span, folder)?
                }
                Some(("use_module", &[files, imports])) => {
                    self.load(files, span, folder)?;
                    self.rename_imports(imports, span)?;
                }
                Some(("module", &[name, exports])) => self.module(name, exports, span)?,
                Some((".", [_, _])) => self.load(goal.term, span, folder)?,
                Some(("set_sw", [_, _])) => {
                    let id = self.record(goal, variables, Origin::User);
                    self.lowering(id).switch_setting(goal)?;
                }
                Some(("csv", [_, _] | [_, _, _])) => self.table(goal, folder)?,
                Some(("dynamic", [_])) => self.declare(goal.argument(self.terms, 0))?,
                Some(("unknown", &[mode]))
                    if matches!(self.terms.shape(mode), Some(("fail" | "error", []))) =>
                {
                    self.program.unknown_fails = self.terms.shape(mode) == Some(("fail", &[]))
                }
                Some(("table", &[tabled])) if self.has_modes(tabled) => {
                    let message = "the modes of this table have no effect: every answer is kept";
                    self.warn(span, message, "take the best answer with `aggregate_all/3`");
                }
                // Every predicate is tabled, and may be spread over files.
                Some(("table" | "discontiguous" | "multifile", [_]) | ("nocache", [_, _])) => {}
                Some(("csv_load", [_, _]) | ("sqlite_load", [_])) => {
                    return Err(Diagnostic::error("library(db) is not supported")
                        .at(span)
                        .hint("load a table with `:- csv('roads.csv', road).`"));
                }
                Some(("begin_lpad" | "end_lpad" | "mc" | "pita", [])) => {}
                Some(("op", [_, _, _])) => {
                    return Err(Diagnostic::error("op/3 is not supported")
                        .at(span)
                        .hint("write the term as `name(Left, Right)`"));
                }
                _ => {
                    let message =
                        format!("the directive {} has no effect", brief(self.terms, goal.term));
                    self.warn(
                        span,
                        message,
                        "to ask for a goal's probability, write `query(Goal).`",
                    );
                }
            }
        }
        Ok(())
    }

    /// Whether a `table` directive names more than `Name/Arity`, as in `path(_, _, min)`.
    fn has_modes(&self, tabled: Term) -> bool {
        let listed = operands(self.terms, Located::computed(tabled, Span::default()), ",");
        listed.iter().any(|item| !matches!(self.terms.shape(item.term), Some(("/" | ".", [_, _]))))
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
            let is_dialect = |name: &str| VARIANCE_DIALECTS.contains(&name);
            match library {
                Some(name) if name == "scope" && self.visited.insert("library(scope)".into()) => {
                    self.read("<library(scope)>", SCOPE, folder, Origin::User);
                }
                Some(name) if BUILT_IN.contains(&name.as_str()) => {}
                Some(name) if is_dialect(&name) => self.variance_dialect = Some(span),
                Some(name) => {
                    let hint = format!("the libraries are {}", BUILT_IN[..8].join(", "));
                    self.warn(
                        span,
                        format!("there is no library({name}), so nothing is loaded"),
                        hint,
                    );
                }
                None if stem.as_deref().is_some_and(|stem| {
                    is_dialect(stem) && (stem != "sampling" || !path.exists())
                }) =>
                {
                    self.variance_dialect = Some(span);
                }
                None if path.extension().is_some_and(|extension| extension == "py") => {
                    return Err(Diagnostic::error(
                        "predicates written in Python are not supported",
                    )
                    .at(span)
                    .hint("write them as rules, or their results as a table for `csv/2`"));
                }
                None => {
                    let extended = PathBuf::from(format!("{}.pl", path.display()));
                    let path = if !path.is_file() && extended.is_file() { extended } else { path };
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

    fn declare(&mut self, list: Located<'_>) -> Result<(), Diagnostic> {
        let listed = || operands(self.terms, list, ",").iter().map(|item| item.term).collect();
        for item in self.terms.items(list.term).unwrap_or_else(listed) {
            self.program.define(self.signature(item, list.span)?);
        }
        Ok(())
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
