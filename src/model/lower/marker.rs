//! Lowers the learning markers `t(Start, Keys...)`.

use super::{Lowered, Lowering};
use crate::builtin::{Context, evaluate};
use crate::diagnostic::Diagnostic;
use crate::model::{Literal, Marker, MarkerRole, Mode};
use crate::syntax::Located;
use crate::term::{Bindings, Row, Term};

impl Lowering<'_> {
    /// A distribution with each marked parameter or weight replaced.
    pub(super) fn replace_markers(
        &mut self,
        written: Located<'_>,
        body: &mut Vec<Literal>,
    ) -> Lowered<Term> {
        let Some((functor, parts)) = self.terms.callable(written.term) else {
            return Ok(written.term);
        };
        let mut parts = Row::from_slice(parts);
        match (self.terms.name(functor), parts.len()) {
            (".", 2) => return self.replace_weights(written, body),
            ("finite", 1) => {
                parts[0] = self.replace_weights(written.argument(self.terms, 0), body)?
            }
            ("val" | "~=", 1) => {}
            (name, _) => {
                let is_probability = name == "bernoulli";
                for (index, part) in parts.iter_mut().enumerate() {
                    let role = if is_probability {
                        MarkerRole::Probability
                    } else {
                        MarkerRole::Parameter(index)
                    };
                    *part = self.replace_marker(written.argument(self.terms, index), role, body)?;
                }
            }
        }
        Ok(self.terms.compound(functor, &parts))
    }

    fn replace_weights(&mut self, mut list: Located<'_>, body: &mut Vec<Literal>) -> Lowered<Term> {
        let mut items = Vec::new();
        while self.terms.as_cons(list.term).is_some() {
            let item = list.argument(self.terms, 0);
            items.push(match self.terms.shape(item.term) {
                Some((":" | "::", &[_, value])) => {
                    let weight = self.replace_marker(
                        item.argument(self.terms, 0),
                        MarkerRole::Probability,
                        body,
                    )?;
                    self.terms.structure(":", &[weight, value])
                }
                _ => item.term,
            });
            list = list.argument(self.terms, 1);
        }
        Ok(self.terms.list_with_tail(&items, list.term))
    }

    /// The term itself unless it is a marker. Outside learning a marker is its starting value.
    pub(super) fn replace_marker(
        &mut self,
        written: Located<'_>,
        role: MarkerRole,
        body: &mut Vec<Literal>,
    ) -> Lowered<Term> {
        let Some(("t", &[first, ref keys @ ..])) = self.terms.shape(written.term) else {
            return Ok(written.term);
        };
        let keys = keys.to_vec();
        let start = self.starting_value(first, written)?;
        if self.mode == Mode::Inference {
            let advice = "run `sortes learn` to fit it, and query the program that it writes";
            let Some(start) = start else {
                return Err(Diagnostic::error("this parameter has no value yet")
                    .at(written.span)
                    .hint(advice));
            };
            let warning = Diagnostic::warning(
                "this parameter is not learned yet, so its starting value is used",
            );
            self.warnings.push(warning.at(written.span).hint(advice));
            return Ok(self.terms.float(start));
        }
        let index = self.terms.integer(self.program.markers.len() as i64);
        let key = self.terms.structure("t", &[&[index], &keys[..]].concat());
        self.program.markers.push(Marker {
            span: written.span,
            clause: self.clause,
            start,
            keys,
            role,
        });
        let value = self.fresh();
        let goal = self.terms.structure("$parameter", &[key, value]);
        self.goal(Located::computed(goal, written.span), body)?;
        Ok(value)
    }

    fn starting_value(&mut self, start: Term, marker: Located<'_>) -> Lowered<Option<f64>> {
        if start.is_variable() {
            return Ok(None);
        }
        let mut context = Context { terms: self.terms, bindings: &mut Bindings::default() };
        let value = start.is_ground().then(|| evaluate(&mut context, start).ok()).flatten();
        value.map(|value| self.terms.as_float(value)).ok_or_else(|| {
            Diagnostic::error("the first argument of t(...) must be a number or `_`")
                .at(marker.span)
        })
    }
}
