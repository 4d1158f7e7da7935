//! Lowers DTProbLog's decisions (Van den Broeck, Thon, van Otterlo and De Raedt, 2010).
//!
//! A decision is a choice like that of a probabilistic clause, so that proofs can be tracked through
//! it. Only [`ChoiceKind`] tells the two apart.

use super::{Lowered, Lowering};
use crate::diagnostic::Diagnostic;
use crate::model::{ChoiceKind, Literal};
use crate::syntax::Located;
use crate::term::Terms;

/// The atoms of some heads, if their labels are `?`.
pub(super) fn options<'a>(
    terms: &Terms,
    heads: &[(Located<'a>, Located<'a>)],
) -> Lowered<Option<Vec<Located<'a>>>> {
    let is_open = |head: &(Located<'_>, _)| terms.shape(head.0.term) == Some(("?", &[]));
    if !heads.iter().any(is_open) {
        return Ok(None);
    }
    match heads.iter().find(|head| !is_open(head)) {
        None => Ok(Some(heads.iter().map(|head| head.1).collect())),
        Some((label, _)) => Err(Diagnostic::error("this clause mixes a decision with chance")
            .at(label.span)
            .hint("give every head a `?`, or every head a probability")),
    }
}

impl Lowering<'_> {
    /// One head is taken or not. Of several, exactly one is taken. The body only says where the
    /// decision has an effect, so its other variables make no further decisions.
    pub(super) fn decision(
        &mut self,
        atoms: &[Located<'_>],
        mut body: Vec<Literal>,
    ) -> Lowered<()> {
        self.program.choice_kinds.insert(self.clause, ChoiceKind::Decision);
        let share = self.terms.float(1.0 / atoms.len().max(2) as f64);
        let mut heads = Vec::new();
        for &atom in atoms {
            heads.push((Located::computed(share, atom.span), self.hoist_in(atom, &mut body)?));
        }
        self.choice(&heads, &body, &[])
    }
}
