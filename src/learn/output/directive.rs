//! Keeps the directives that name files working wherever the learned model is saved.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::{Edit, ModelWriter};
use crate::diagnostic::{FileId, Span};
use crate::syntax::{Clause, Located, Writer, brief};
use crate::term::{Term, View};

impl ModelWriter<'_> {
    /// A directive with consulted files in its place, since they may hold markers, and with the
    /// paths of tables adjusted. `None` if it can stay as it is.
    pub(super) fn directive(
        &mut self,
        clause: &Clause,
        visited: &mut FxHashSet<FileId>,
    ) -> Option<Edit> {
        let span = clause.located().span;
        let (mut pending, mut texts) = (vec![clause.located().argument(self.terms, 0)], Vec::new());
        let mut has_changed = false;
        while let Some(goal) = pending.pop() {
            let text = match self.terms.shape(goal.term) {
                Some((",", [_, _])) => {
                    pending.extend([1, 0].map(|index| goal.argument(self.terms, index)));
                    continue;
                }
                Some((
                    "consult" | "ensure_loaded" | "include" | "use_module",
                    &([files] | [files, _]),
                )) => self.consulted(files, span.file, visited),
                Some((".", [_, _])) => self.consulted(goal.term, span.file, visited),
                Some(("csv", [_, _] | [_, _, _])) => self.table(goal),
                _ => None,
            };
            has_changed |= text.is_some();
            texts.push(text.unwrap_or_else(|| format!(":- {}.", self.sources.slice(goal.span))));
        }
        let after = &self.sources.text(span.file)[span.end as usize..];
        let end = span.end + after.find('.').map_or(0, |stop| stop as u32 + 1);
        has_changed.then(|| (Span { end, ..span }, texts.join("\n")))
    }

    fn consulted(
        &mut self,
        files: Term,
        from: FileId,
        visited: &mut FxHashSet<FileId>,
    ) -> Option<String> {
        let files = self.terms.items(files).unwrap_or_else(|| vec![files]);
        let found: Vec<Option<FileId>> =
            files.iter().map(|&file| self.source(file, from)).collect();
        found.iter().any(Option::is_some).then(|| {
            let text = |(&name, file): (&Term, Option<FileId>)| match file {
                Some(file) => {
                    format!("% From {}:\n", brief(self.terms, name)) + &self.file(file, visited)
                }
                None => format!(":- use_module({}).\n", Writer::new(self.terms).write(name)),
            };
            files.iter().zip(found).map(text).collect()
        })
    }

    /// The text that was loaded for a file's name.
    fn source(&self, name: Term, from: FileId) -> Option<FileId> {
        let path = self.folder_of(from).join(self.file_name(name)?);
        // A text may have stood in for a file that does not exist.
        let full = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let loaded = |path: PathBuf| {
            self.sources.files().find(|&file| full(Path::new(self.sources.name(file))) == path)
        };
        loaded(full(&path)).or_else(|| loaded(full(Path::new(&format!("{}.pl", path.display())))))
    }

    fn folder_of(&self, file: FileId) -> &Path {
        Path::new(self.sources.name(file)).parent().unwrap_or(Path::new(""))
    }

    fn file_name(&self, name: Term) -> Option<&str> {
        let (View::Atom(name) | View::Text(name)) = self.terms.view(name) else { return None };
        Some(self.terms.name(name))
    }

    fn table(&mut self, goal: Located<'_>) -> Option<String> {
        let name = goal.argument(self.terms, 0);
        let seen_from = |folder: &Path| folder.join(self.file_name(name.term)?).canonicalize().ok();
        let path = seen_from(self.folder_of(goal.span.file))?;
        if self.folder.and_then(seen_from).as_ref() == Some(&path) {
            return None;
        }
        let path = self.terms.atom(&path.to_string_lossy());
        let edit = (name.span, Writer::new(self.terms).write(path));
        Some(format!(":- {}.", self.splice(goal.span, vec![edit])))
    }
}
