//! Lowers the setting of one of PRISM's switches, which may hold learning markers.

use super::{Lowered, Lowering};
use crate::model::{Literal, Namespace};
use crate::syntax::Located;
use crate::term::{Bindings, Row, Term};

impl Lowering<'_> {
    /// `set_sw(Switch, Setting)`, as a rule for `'$set_sw'/2`.
    pub(in crate::model) fn switch_setting(&mut self, goal: Located<'_>) -> Lowered<()> {
        let (switch, written) = (goal.argument(self.terms, 0).term, goal.argument(self.terms, 1));
        let (variable, mut body) = (self.terms.structure("msw", &[switch]), Vec::new());
        let setting = match self.terms.items(written.term) {
            Some(_) => self.switch_weights(switch, written, &mut body)?,
            None => self.replace_markers(variable, written, &mut body)?,
        };
        let head = self.terms.structure("$set_sw", &[switch, setting]);
        self.rule(Located::computed(head, goal.span), body)
    }

    fn switch_weights(
        &mut self,
        switch: Term,
        mut list: Located<'_>,
        body: &mut Vec<Literal>,
    ) -> Lowered<Term> {
        let (values, mut labels) = (self.declared_values(switch).unwrap_or_default(), Vec::new());
        while self.terms.as_cons(list.term).is_some() {
            let position = self.terms.integer(labels.len() as i64 + 1);
            let value = values.get(labels.len()).copied().unwrap_or(position);
            let event = self.terms.structure("msw", &[switch, value]);
            labels.push((list.argument(self.terms, 0), event));
            list = list.argument(self.terms, 1);
        }
        let weights = self.replace_shares(&labels, true, body)?;
        Ok(self.terms.list(&weights))
    }

    /// The values that a fact of `values/2` has given a switch so far. They name its parameters.
    fn declared_values(&mut self, switch: Term) -> Option<Vec<Term>> {
        let table = self.program.defined(Namespace::User, self.terms.symbol("values"), 2)?;
        let mut bindings = Bindings::default();
        let declaration = self.program[table].rules.iter().find(|rule| {
            let mut head = Row::from_slice(&rule.head);
            bindings.reset(self.variables);
            bindings.import(self.terms, &mut head);
            bindings.unify(self.terms, switch, head[0])
        })?;
        self.terms.items(declaration.head[1]).filter(|_| declaration.head[1].is_ground())
    }
}
