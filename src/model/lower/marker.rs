//! Lowers the learning markers `t(Start, Keys...)`.

use super::{Lowered, Lowering};
use crate::builtin::{Context, evaluate};
use crate::diagnostic::Diagnostic;
use crate::model::{Literal, Marker, MarkerRole, Mode};
use crate::syntax::Located;
use crate::term::{Bindings, Function, Row, Term};

/// Markers are looked for this deep in an expression or a list. Set by judgement.
const DEEPEST_MARKER: usize = 200;

/// What a marker is, and what it belongs to.
#[derive(Clone, Copy)]
struct MarkerUse {
    role: MarkerRole,
    name: &'static str,
    subject: Term,
}

impl MarkerUse {
    fn probability(subject: Term) -> MarkerUse {
        MarkerUse { role: MarkerRole::Probability, name: "probability", subject }
    }

    fn coefficient(self) -> MarkerUse {
        MarkerUse { role: MarkerRole::Coefficient, name: "coefficient", ..self }
    }
}

/// The role and the name of each parameter of a distribution, or `None` where it cannot be learned.
fn roles(distribution: &str, arity: usize) -> &'static [Option<(MarkerRole, &'static str)>] {
    use MarkerRole::{Deviation, Fraction, Location, Positive, Variance};
    match (distribution, arity) {
        ("gaussian" | "normal", 2) => &[Some((Location, "mean")), Some((Deviation, "deviation"))],
        ("norm", 2) => &[Some((Location, "mean")), Some((Variance, "variance"))],
        ("lognormal", 2) => &[Some((Location, "mu")), Some((Deviation, "sigma"))],
        ("student_t", 3) => &[
            Some((Positive, "degrees of freedom")),
            Some((Location, "location")),
            Some((Deviation, "scale")),
        ],
        ("cauchy" | "laplace", 2) => &[Some((Location, "location")), Some((Deviation, "scale"))],
        ("half_normal" | "half_cauchy", 1) => &[Some((Positive, "scale"))],
        ("negative_binomial", 2) => {
            &[Some((Positive, "number of successes")), Some((Fraction, "probability"))]
        }
        ("gamma" | "weibull" | "inverse_gamma", 2) => {
            &[Some((Positive, "shape")), Some((Positive, "scale"))]
        }
        ("beta", 2) => &[Some((Positive, "first shape")), Some((Positive, "second shape"))],
        ("exponential", 1) => &[Some((Positive, "rate"))],
        ("poisson", 1) => &[Some((Positive, "mean"))],
        ("geometric", 1) => &[Some((Fraction, "probability"))],
        ("binomial", 2) => &[None, Some((Fraction, "probability"))],
        ("uniform", 2) => &[None, None],
        ("val", 1) => &[Some((MarkerRole::Coefficient, "value"))],
        ("dirichlet", 1) => &[Some((Positive, "shape"))],
        _ => &[],
    }
}

impl Lowering<'_> {
    /// A distribution with each marked parameter or weight replaced.
    pub(super) fn replace_markers(
        &mut self,
        subject: Term,
        written: Located<'_>,
        body: &mut Vec<Literal>,
    ) -> Lowered<Term> {
        let Some((functor, parts)) = self.terms.callable(written.term) else {
            return Ok(written.term);
        };
        let mut parts = Row::from_slice(parts);
        match (self.terms.name(functor), parts.len()) {
            (".", 2) => return self.replace_weights(subject, written, body),
            ("finite", 1) => {
                parts[0] = self.replace_weights(subject, written.argument(self.terms, 0), body)?
            }
            ("bernoulli", 1) => {
                let label = (written.argument(self.terms, 0), subject);
                parts = self.replace_probabilities(&[label], body)?
            }
            ("truncated", 3) => {
                let bounds = [1, 2].map(|index| written.argument(self.terms, index));
                if let Some(&bound) = bounds.iter().find(|bound| self.is_marker(bound.term)) {
                    return Err(unlearnable(bound));
                }
                parts[0] = self.replace_markers(subject, written.argument(self.terms, 0), body)?
            }
            // Outside learning, `val(t(1))` may just as well be a term that happens to be named `t`.
            ("val", 1) if self.mode == Mode::Inference => {}
            (name, arity) => {
                for (index, role) in roles(name, arity).iter().enumerate() {
                    let part = written.argument(self.terms, index);
                    parts[index] = match *role {
                        Some((role, name)) => {
                            self.replace_number(part, MarkerUse { role, name, subject }, 0, body)?
                        }
                        None if self.is_marker(part.term) => return Err(unlearnable(part)),
                        None => part.term,
                    };
                }
            }
        }
        Ok(self.terms.compound(functor, &parts))
    }

    fn replace_weights(
        &mut self,
        name: Term,
        mut list: Located<'_>,
        body: &mut Vec<Literal>,
    ) -> Lowered<Term> {
        let (written, mut labels, mut values) = (list.term, Vec::new(), Vec::new());
        while self.terms.as_cons(list.term).is_some() {
            let item = list.argument(self.terms, 0);
            let Some((":" | "::", &[_, value])) = self.terms.shape(item.term) else {
                return Ok(written);
            };
            labels.push((item.argument(self.terms, 0), self.terms.structure("~=", &[name, value])));
            values.push(value);
            list = list.argument(self.terms, 1);
        }
        let weights = self.replace_shares(&labels, true, body)?;
        let item = |(weight, value)| self.terms.structure(":", &[weight, value]);
        let items: Vec<Term> = weights.into_iter().zip(values).map(item).collect();
        Ok(self.terms.list_with_tail(&items, list.term))
    }

    /// The probabilities of one clause's heads, each given with its head, with their markers replaced.
    pub(super) fn replace_probabilities(
        &mut self,
        labels: &[(Located<'_>, Term)],
        body: &mut Vec<Literal>,
    ) -> Lowered<Row> {
        self.replace_shares(labels, false, body)
    }

    /// Learnable probabilities share the mass that the fixed ones leave, and their starting values
    /// are scaled to fit it. In a list they must use all of it, so none may be inside a formula.
    pub(super) fn replace_shares(
        &mut self,
        labels: &[(Located<'_>, Term)],
        is_list: bool,
        body: &mut Vec<Literal>,
    ) -> Lowered<Row> {
        let has_markers = labels.iter().any(|(label, _)| self.is_marker(label.term));
        let starts = if has_markers { self.shared_starts(labels, is_list)? } else { Vec::new() };
        let replace = |(index, &(label, subject)): (usize, &(Located<'_>, Term))| match self
            .is_marker(label.term)
        {
            true => self.parameter(label, MarkerUse::probability(subject), starts[index], body),
            false if is_list => Ok(label.term),
            false => {
                self.replace_number(label, MarkerUse::probability(subject).coefficient(), 0, body)
            }
        };
        labels.iter().enumerate().map(replace).collect()
    }

    fn shared_starts(
        &mut self,
        labels: &[(Located<'_>, Term)],
        is_list: bool,
    ) -> Lowered<Vec<f64>> {
        let (mut room, mut starts) = (1.0, Vec::new());
        for &(label, _) in labels {
            starts.push(match self.is_marker(label.term) {
                true => self.given_start(label, MarkerRole::Probability)?,
                false => {
                    room -= self.constant(label.term).unwrap_or(0.0);
                    Some(0.0)
                }
            });
        }
        if room < -1e-6 {
            let error = Diagnostic::error("the fixed probabilities here sum to more than 1");
            return Err(error.at(labels[0].0.span));
        }
        let (room, given) = (room.max(0.0), starts.iter().flatten().sum::<f64>());
        let blanks = starts.iter().filter(|start| start.is_none()).count();
        let sharers = blanks + usize::from(labels.len() == 1 && !is_list);
        let blank = if given < room { room - given } else { given } / sharers.max(1) as f64;
        let total = given + blank * blanks as f64;
        let misfits = total > room + 1e-9 || (is_list && total < room - 1e-9 && total > 0.0);
        let scale = if misfits { room / total } else { 1.0 };
        Ok(starts.iter().map(|start| scale * start.unwrap_or(blank)).collect())
    }

    /// A number, an expression or a list of them, with its markers replaced.
    fn replace_number(
        &mut self,
        written: Located<'_>,
        usage: MarkerUse,
        depth: usize,
        body: &mut Vec<Literal>,
    ) -> Lowered<Term> {
        if self.is_marker(written.term) {
            let neutral = match usage.role {
                MarkerRole::Location => 0.0,
                MarkerRole::Fraction => 0.5,
                _ => 1.0,
            };
            let start = self.given_start(written, usage.role)?.unwrap_or(neutral);
            return self.parameter(written, usage, start, body);
        }
        let is_compound = |&(functor, parts): &(_, &[Term])| {
            let name = self.terms.name(functor);
            depth < DEEPEST_MARKER && (name == "." || Function::named(name, parts.len()).is_some())
        };
        let Some((functor, parts)) = self.terms.callable(written.term).filter(is_compound) else {
            return Ok(written.term);
        };
        let parts = (0..parts.len()).map(|index| {
            let part = written.argument(self.terms, index);
            self.replace_number(part, usage.coefficient(), depth + 1, body)
        });
        let parts = parts.collect::<Lowered<Row>>()?;
        Ok(self.terms.compound(functor, &parts))
    }

    fn is_marker(&self, term: Term) -> bool {
        matches!(self.terms.shape(term), Some(("t", [_, ..])))
    }

    /// What stands for a marker. Outside learning that is its starting value.
    fn parameter(
        &mut self,
        marker: Located<'_>,
        MarkerUse { role, name, subject }: MarkerUse,
        start: f64,
        body: &mut Vec<Literal>,
    ) -> Lowered<Term> {
        let parts = self.terms.arguments(marker.term);
        let (is_given, keys) = (!parts[0].is_variable(), self.terms.variables(&parts[1..]));
        let span = marker.span;
        if self.mode == Mode::Inference {
            let advice = "run `sortes learn` to fit it, and query the program that it writes";
            if !is_given {
                let error = Diagnostic::error("this parameter has no value yet");
                return Err(error.at(span).hint(advice));
            }
            let warning = Diagnostic::warning(
                "this parameter is not learned yet, so its starting value is used",
            );
            self.warnings.push(warning.at(span).hint(advice));
            return Ok(self.terms.float(start));
        }
        let index = self.terms.integer(self.program.markers.len() as i64);
        let key = self.terms.structure("t", &[&[index], &keys[..]].concat());
        let clause = self.clause;
        let marker = Marker { span, clause, start, is_given, keys, role, subject, name };
        self.program.markers.push(marker);
        let value = self.fresh();
        let goal = self.terms.structure("$parameter", &[key, value]);
        self.goal(Located::computed(goal, span), body)?;
        Ok(value)
    }

    fn constant(&mut self, expression: Term) -> Option<f64> {
        let mut context = Context { terms: self.terms, bindings: &mut Bindings::default() };
        let value = expression.is_ground().then(|| evaluate(&mut context, expression).ok())??;
        self.terms.as_float(value)
    }

    fn given_start(&mut self, marker: Located<'_>, role: MarkerRole) -> Lowered<Option<f64>> {
        let written = self.terms.arguments(marker.term)[0];
        if written.is_variable() {
            return Ok(None);
        }
        let start = self.constant(written).unwrap_or(f64::NAN);
        let (is_valid, expected) = match role {
            MarkerRole::Probability => ((0.0..=1.0).contains(&start), "a probability"),
            MarkerRole::Fraction => (start > 0.0 && start < 1.0, "a number between 0 and 1"),
            MarkerRole::Location | MarkerRole::Coefficient => (true, "a number"),
            _ => (start > 0.0, "a positive number"),
        };
        if is_valid && start.is_finite() {
            return Ok(Some(start));
        }
        let message = format!("the first argument of this t(...) must be {expected} or `_`");
        Err(Diagnostic::error(message).at(marker.span))
    }
}

fn unlearnable(marker: Located<'_>) -> Diagnostic {
    Diagnostic::error("a parameter that decides which values are possible cannot be learned")
        .at(marker.span)
        .hint("write a number in its place")
}
