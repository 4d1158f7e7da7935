//! The value of an arithmetic expression: a number, or a real if it depends on one.

use smallvec::SmallVec;

use super::{Context, Misuse};
use crate::diagnostic::nearest;
use crate::term::{ArithmeticError, Function, Number, Real, Term, View};

/// Numbers stay out of the store until they are needed as terms.
#[derive(Clone, Copy)]
pub(super) enum Numeric {
    Number(Number),
    Real(Term),
}

enum EvaluationStep {
    Evaluate(Term),
    Apply(Function),
}

/// Evaluates an expression to a number or a real.
pub fn evaluate(context: &mut Context<'_>, expression: Term) -> Result<Term, Misuse> {
    Ok(context.value(expression)?.into_term(context))
}

impl Numeric {
    pub(super) fn into_term(self, context: &mut Context<'_>) -> Term {
        match self {
            Numeric::Number(number) => context.terms.number(number),
            Numeric::Real(real) => real,
        }
    }
}

impl Context<'_> {
    #[inline]
    pub(super) fn value(&mut self, expression: Term) -> Result<Numeric, Misuse> {
        match self.view(expression) {
            View::Number(number) => Ok(Numeric::Number(number)),
            _ => self.value_of_compound(expression),
        }
    }

    fn value_of_compound(&mut self, expression: Term) -> Result<Numeric, Misuse> {
        let mut steps = SmallVec::<[EvaluationStep; 8]>::new();
        let mut values = SmallVec::<[Numeric; 8]>::new();
        steps.push(EvaluationStep::Evaluate(expression));
        let start = self.terms.meter.visits();
        while let Some(step) = steps.pop() {
            match step {
                EvaluationStep::Evaluate(term) => match self.view(term) {
                    View::Number(number) => values.push(Numeric::Number(number)),
                    View::Real(_) => values.push(Numeric::Real(self.walk(term))),
                    View::Atom(name) => match constant(self.terms.name(name)) {
                        Some(value) => values.push(Numeric::Number(Number::Float(value))),
                        None => return Err(self.expected("a number", term)),
                    },
                    View::Compound(name, operands) => {
                        steps.push(EvaluationStep::Apply(function(
                            self.terms.name(name),
                            operands.len(),
                        )?));
                        steps.extend(
                            operands.iter().rev().map(|&operand| EvaluationStep::Evaluate(operand)),
                        );
                    }
                    _ => return Err(self.expected("a number", term)),
                },
                EvaluationStep::Apply(function) => {
                    self.terms.meter.visit(function.arity());
                    if !self.terms.meter.may_go_on(start) {
                        return Err(Misuse::TooLarge);
                    }
                    let first = values.len() - function.arity();
                    values[first] =
                        self.apply(function, values[first], values[values.len() - 1])?;
                    values.truncate(first + 1);
                }
            }
        }
        Ok(values[0])
    }

    pub(super) fn apply(
        &mut self,
        function: Function,
        x: Numeric,
        y: Numeric,
    ) -> Result<Numeric, Misuse> {
        if let (Numeric::Number(x), Numeric::Number(y)) = (x, y) {
            let result = function.apply(x, y).map_err(|error| failure(function, error));
            return result.map(Numeric::Number);
        }
        let (first, second) =
            (x.into_term(self), (function.arity() == 2).then(|| y.into_term(self)));
        Ok(Numeric::Real(self.terms.real(Real::Apply(function, first, second))))
    }
}

fn failure(function: Function, error: ArithmeticError) -> Misuse {
    Misuse::Invalid(format!("cannot evaluate {}/{}: {error}", function.name(), function.arity()))
}

fn constant(name: &str) -> Option<f64> {
    match name {
        "pi" => Some(std::f64::consts::PI),
        "e" => Some(std::f64::consts::E),
        "inf" | "infinite" => Some(f64::INFINITY),
        "epsilon" => Some(f64::EPSILON),
        _ => None,
    }
}

fn function(name: &str, arity: usize) -> Result<Function, Misuse> {
    Function::named(name, arity).ok_or_else(|| {
        let known = Function::ALL.iter().filter(|other| other.arity() == arity).map(|f| f.name());
        let advice = nearest(name, known.filter(|other| other.len() > 2));
        let advice = advice.map_or(String::new(), |other| format!("; did you mean {other}?"));
        Misuse::Invalid(format!("unknown arithmetic function {name}/{arity}{advice}"))
    })
}
