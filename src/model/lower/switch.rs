//! Lowers the setting of one of PRISM's switches, which may hold learning markers.

use super::{Lowered, Lowering, list_items, operands};
use crate::model::{Literal, Namespace, Program};
use crate::syntax::Located;
use crate::term::{Bindings, Term, Terms};

impl Lowering<'_> {
    /// `set_sw(Switch, Setting)`, as a rule for `'$set_sw'/2`.
    pub(in crate::model) fn switch_setting(
        &mut self,
        switch: Term,
        written: Located<'_>,
    ) -> Lowered<()> {
        // A setting that a directive has computed may bring variables that the directive does not have.
        for part in [switch, written.term] {
            self.terms
                .for_each_variable(part, |index| self.variables = self.variables.max(index + 1));
        }
        let (variable, mut body) = (self.terms.structure("msw", &[switch]), Vec::new());
        let setting = match self.terms.items(written.term) {
            Some(_) => self.switch_weights(switch, written, &mut body)?,
            None if matches!(self.terms.shape(written.term), Some(("+", [_, _]))) => {
                let weights: Vec<Term> =
                    operands(self.terms, written, "+").iter().map(|weight| weight.term).collect();
                self.terms.list(&weights)
            }
            None => self.replace_markers(variable, written, &mut body)?,
        };
        let head = self.terms.structure("$set_sw", &[switch, setting]);
        self.rule(Located::computed(head, written.span), body)
    }

    fn switch_weights(
        &mut self,
        switch: Term,
        list: Located<'_>,
        body: &mut Vec<Literal>,
    ) -> Lowered<Term> {
        let declared =
            declared_values(self.terms, self.program, switch).filter(|list| list.is_ground());
        let (values, mut labels) =
            (declared.and_then(|list| self.terms.items(list)).unwrap_or_default(), Vec::new());
        for (index, weight) in list_items(self.terms, list).into_iter().enumerate() {
            let value =
                values.get(index).copied().unwrap_or_else(|| self.terms.integer(index as i64 + 1));
            labels.push((weight, self.terms.structure("msw", &[switch, value])));
        }
        let weights = self.replace_shares(&labels, true, body)?;
        Ok(self.terms.list(&weights))
    }
}

/// The second argument of the first clause of `values/2` so far that may be about a switch.
pub(in crate::model) fn declared_values(
    terms: &mut Terms,
    program: &Program,
    switch: Term,
) -> Option<Term> {
    let table = program.defined(Namespace::User, terms.symbol("values"), 2)?;
    let mut bindings = Bindings::default();
    let declaration = program[table].rules.iter().find(|rule| {
        let mut names = [switch, rule.head[0]];
        bindings.reset(0);
        names.chunks_mut(1).for_each(|name| bindings.import(terms, name));
        bindings.unify(terms, names[0], names[1])
    })?;
    Some(declaration.head[1])
}
