//! Writes a probability as an expression, in which distribution functions stay unevaluated and what
//! has no closed form stays an integral.

use egg::{Id, Language};

use super::elimination::{
    ConditionalLaw, Factor, FactorList, IntegrationFailure, Integrator, IntervalMass, Limit,
    Measure, Primitive, independent_groups, joint_scope,
};
use crate::algebra::{
    Affine, Domain, Expr, Interval, Syntax, SyntaxLabel, SyntaxNode, Var, simplify,
};
use crate::numeric::{Family, rounded};

/// A longer expression would fill more than a screen.
const MOST_PRIMITIVES: usize = 400;
/// Fewer digits than a float has, so that rounding noise does not show.
const DIGITS: usize = 12;

impl Integrator<'_> {
    /// The ratio of the integrals of two products of factors; none if it is too long to read.
    pub fn formula(
        &mut self,
        joint: FactorList,
        given: FactorList,
    ) -> Result<Option<String>, IntegrationFailure> {
        let (joint, given) = (self.reduce_symbolically(joint)?, self.reduce_symbolically(given)?);
        let size =
            |factor: &std::rc::Rc<Factor>| factor.primitives().count() + factor.products.len();
        if joint.factors.iter().chain(&given.factors).map(size).sum::<usize>() > MOST_PRIMITIVES {
            return Ok(None);
        }
        let mut writer = FormulaWriter::default();
        let (mut ratio, mut divisor) = (joint.weight, given.weight);
        let mut above = writer.integrals(joint.factors, &mut ratio);
        let mut below = writer.integrals(given.factors, &mut divisor);
        below.retain(|shared| {
            let twin = above.iter().position(|own| writer.text(*own, 0) == writer.text(*shared, 0));
            twin.map(|at| above.remove(at)).is_none()
        });
        if ratio.over(divisor) == 0.0 {
            return Ok(Some("0".into()));
        }
        above.insert(0, writer.number(ratio.over(divisor)));
        let dividend = writer.fold("*", above, 1.0);
        let root = if below.is_empty() {
            dividend
        } else {
            let divisor = writer.fold("*", below, 1.0);
            writer.node("/", &[dividend, divisor])
        };
        let node = |id: Id| writer.syntax[id].clone();
        let simplest = simplify(&node(root).build_recexpr(node));
        let root = simplest.root();
        Ok(Some(FormulaWriter { syntax: simplest, ..writer }.text(root, 0)))
    }
}

#[derive(Default)]
struct FormulaWriter {
    syntax: Syntax,
    /// The variables of the integral being written, which are named by their places.
    bound: Vec<Var>,
}

impl FormulaWriter {
    fn node(&mut self, name: &str, children: &[Id]) -> Id {
        self.syntax.add(SyntaxNode::named(name, children))
    }

    fn number(&mut self, value: f64) -> Id {
        self.syntax.add(SyntaxNode::number(value))
    }

    fn var(&mut self, var: Var) -> Id {
        self.node(&format!("X{}", self.bound.partition_point(|&other| other < var) + 1), &[])
    }

    fn fold(&mut self, operator: &str, mut parts: Vec<Id>, neutral: f64) -> Id {
        parts.retain(|&part| self.syntax[part].as_number() != Some(neutral));
        let folded = parts.into_iter().reduce(|left, right| self.node(operator, &[left, right]));
        folded.unwrap_or_else(|| self.number(neutral))
    }

    /// One expression for each independent group. Their scales go into `scale`.
    fn integrals(&mut self, factors: FactorList, scale: &mut Measure) -> Vec<Id> {
        let (closed, open): (FactorList, FactorList) =
            factors.into_iter().partition(|f| f.scope.is_empty());
        let groups = closed.into_iter().map(|factor| vec![factor]).chain(independent_groups(open));
        let integral = |group: FactorList| {
            self.bound = joint_scope(&group);
            let parts = group.iter().map(|factor| self.factor(factor, scale)).collect();
            let integrand = self.fold("*", parts, 1.0);
            self.bound.clone().into_iter().fold(integrand, |inner, var| {
                let name = self.var(var);
                self.node(
                    if var.domain() == Domain::Continuous { "integral" } else { "sum" },
                    &[inner, name],
                )
            })
        };
        groups.map(integral).collect()
    }

    fn factor(&mut self, factor: &Factor, scale: &mut Measure) -> Id {
        let size: Measure = factor.products.iter().map(|product| product.weight.abs()).sum();
        let is_plain = factor.products.len() > 1 && size.densities == 0 && size.ln().abs() < 20.0;
        let unit = if is_plain { Measure::ONE } else { size };
        *scale *= unit;
        let mut summands = Vec::new();
        for product in factor.products.iter().filter(|product| product.weight.over(unit) != 0.0) {
            let mut parts = vec![self.number(product.weight.over(unit))];
            parts.extend(product.primitives.iter().map(|primitive| self.primitive(primitive)));
            summands.push(self.fold("*", parts, 1.0));
        }
        self.fold("+", summands, 0.0)
    }

    fn form(&mut self, form: &Affine) -> Id {
        let mut summands = Vec::new();
        for (var, multiple) in form.multiples() {
            let parts = vec![self.number(multiple), self.var(var)];
            summands.push(self.fold("*", parts, 1.0));
        }
        summands.push(self.number(form.offset()));
        self.fold("+", summands, 0.0)
    }

    fn expr(&mut self, expr: &Expr) -> Id {
        match expr {
            Expr::Affine(form) => self.form(form),
            Expr::Apply(function, operands) => {
                let operands: Vec<Id> =
                    operands[..function.arity()].iter().map(|e| self.expr(e)).collect();
                self.node(function.name(), &operands)
            }
        }
    }

    fn call(&mut self, name: &str, argument: Id) -> Id {
        self.node(name, &[argument])
    }

    fn test(&mut self, relation: &str, left: Id, right: Id) -> Id {
        let comparison = self.node(relation, &[left, right]);
        self.call("indicator", comparison)
    }

    fn primitive(&mut self, primitive: &Primitive) -> Id {
        let applied = |function, form: &Affine, by: f64| {
            Expr::binary(function, form.clone().into(), by.into())
        };
        match primitive {
            Primitive::Is(var, outcome) => {
                let (var, outcome) = (self.var(*var), self.number(f64::from(*outcome)));
                self.test("=:=", var, outcome)
            }
            Primitive::Within(expr, interval) => self.within(expr, *interval),
            Primitive::Defined(form) => self.primitive(&Primitive::Observed(form.clone().into())),
            Primitive::Observed(expr) => {
                let argument = self.expr(expr);
                self.call("dirac", argument)
            }
            Primitive::Differs(expr) => {
                let (value, zero) = (self.expr(expr), self.number(0.0));
                self.test("=\\=", value, zero)
            }
            Primitive::Bell(form) => {
                let exponent =
                    self.expr(&applied(crate::term::Function::Power, form, 2.0).times(-0.5));
                self.call("exp", exponent)
            }
            Primitive::Exp(form) => {
                let exponent = self.form(form);
                self.call("exp", exponent)
            }
            Primitive::Power(base, power) => {
                self.expr(&applied(crate::term::Function::Power, base, power.0))
            }
            Primitive::Value(expr) => self.expr(expr),
            Primitive::Density(law, at) => self.of_law(law, "density", at),
            Primitive::Mass(mass) => self.mass(mass),
        }
    }

    fn within(&mut self, expr: &Expr, Interval { low, high }: Interval) -> Id {
        let (value, mut tests) = (self.expr(expr), Vec::new());
        for (end, strict, loose) in [(low, ">", ">="), (high, "<", "=<")] {
            if end.at.0.is_finite() {
                let bound = self.number(end.at.0);
                tests.push(self.test(if end.closed { loose } else { strict }, value, bound));
            }
        }
        self.fold("*", tests, 1.0)
    }

    fn of_law(&mut self, law: &ConditionalLaw, function: &str, at: &Affine) -> Id {
        let mut arguments = vec![self.form(at)];
        if *law == *ConditionalLaw::standard_gaussian() {
            return self.call("Phi", arguments[0]);
        }
        arguments.extend(law.parameters.iter().map(|parameter| self.expr(parameter)));
        self.node(&format!("{}_{function}", law.family.name()), &arguments)
    }

    fn mass(&mut self, mass: &IntervalMass) -> Id {
        let counts = mass.law.family.is_discrete();
        // The limit of `low < X <= high` that admits the same values.
        let edge = |limit: &Limit, step_down: bool| {
            let below = |at: &Affine| Affine::from(at.offset().ceil() - 1.0);
            match limit.at.as_constant() {
                Some(_) if counts && step_down => below(&limit.at),
                None if counts && step_down => limit.at.clone().shifted(-1e-9),
                _ => limit.at.clone(),
            }
        };
        let low = mass.low.as_ref().map(|limit| edge(limit, limit.closed));
        let high = mass.high.as_ref().map(|limit| edge(limit, !limit.closed));
        let mut tail = |at: &Affine| {
            let exponent = self.form(&at.clone().times(-1.0));
            self.call("exp", exponent)
        };
        let (more, less) = match (low, high) {
            (low, high) if mass.law == ConditionalLaw::fixed(Family::Gamma, &[1.0, 1.0]) => {
                (low.as_ref().map(&mut tail), high.as_ref().map(tail))
            }
            (Some(low), None) if mass.law == ConditionalLaw::standard_gaussian() => {
                return self.of_law(&mass.law, "cdf", &low.times(-1.0));
            }
            (low, high) => {
                let mut cdf = |at: Affine| self.of_law(&mass.law, "cdf", &at);
                (high.map(&mut cdf), low.map(cdf))
            }
        };
        let more = more.unwrap_or_else(|| self.number(1.0));
        less.map_or(more, |less| self.node("-", &[more, less]))
    }

    /// Infix text, in brackets unless it binds at least as tightly as `needed`.
    fn text(&self, id: Id, needed: u8) -> String {
        let SyntaxNode { operator, children } = &self.syntax[id];
        let name = match *operator {
            SyntaxLabel::Name(name) => name.as_str(),
            SyntaxLabel::Number(value) if value.0 < 0.0 && needed > 2 => {
                return format!("({})", rounded(value.0, DIGITS));
            }
            SyntaxLabel::Number(value) => return rounded(value.0, DIGITS),
        };
        let (binding, text) = match (name, &children[..]) {
            (_, []) => (4, name.to_string()),
            ("+", &[left, right]) => {
                let (left, right) = (self.text(left, 1), self.text(right, 1));
                match (right.strip_prefix('-'), left.strip_prefix('-')) {
                    (Some(rest), _) => (1, format!("{left} - {rest}")),
                    (None, Some(rest)) if !rest.contains(' ') => (1, format!("{right} - {rest}")),
                    _ => (1, format!("{left} + {right}")),
                }
            }
            ("-", &[left, right]) => {
                (1, format!("{} - {}", self.text(left, 1), self.text(right, 2)))
            }
            ("*", &[left, right]) => {
                let is_number = self.syntax[right].as_number().is_some();
                let (left, right) = if is_number { (right, left) } else { (left, right) };
                (2, format!("{}*{}", self.text(left, 2), self.text(right, 2)))
            }
            ("/" | "//" | "mod", &[left, right]) => {
                (2, format!("{} {name} {}", self.text(left, 2), self.text(right, 3)))
            }
            ("**", &[left, right]) => {
                (3, format!("{}**{}", self.text(left, 4), self.text(right, 4)))
            }
            ("<" | ">" | "=<" | ">=" | "=:=" | "=\\=", &[left, right]) => {
                (0, format!("{} {name} {}", self.text(left, 1), self.text(right, 1)))
            }
            _ => {
                let arguments: Vec<String> =
                    children.iter().map(|&child| self.text(child, 0)).collect();
                (4, format!("{name}({})", arguments.join(", ")))
            }
        };
        if binding < needed { format!("({text})") } else { text }
    }
}
