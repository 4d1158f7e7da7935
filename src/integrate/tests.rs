//! Graphs written as S-expressions, against closed forms.

use std::f64::consts::{LN_2, PI, SQRT_2};

use egg::{Id, RecExpr, SymbolLang};
use libm::{erfc, exp, lgamma, log};
use rustc_hash::FxHashMap;

use crate::algebra::{Expression, ExpressionId, VariableId};
use crate::diagnostic::{Diagnostic, Span};
use crate::exact::{Refusal, Solution, SolverOptions};
use crate::ground::*;
use crate::numeric::{Family, ln_beta};
use crate::plan::solve;
use crate::term::{Function, Relation, Term};

type Syntax = RecExpr<SymbolLang>;

/// Reads statements such as `(x gaussian 0 1)`, `(c flip 0.3)`, `(s is (+ x 1))`, `(given (> x 1))`,
/// `(ask (and c (< x 2)))` and `(value s)`.
#[derive(Default)]
struct Builder {
    problem: Problem,
    numbers: FxHashMap<String, ExpressionId>,
    events: FxHashMap<String, NodeId>,
}

impl Builder {
    fn number(&mut self, syntax: &Syntax, id: Id) -> ExpressionId {
        let name = syntax[id].op.as_str();
        let operands: Vec<_> =
            syntax[id].children.iter().map(|&c| self.number(syntax, c)).collect();
        let expression = match (name.parse(), Function::named(name, operands.len())) {
            (Ok(value), _) => Expression::Constant(value),
            (_, Some(function)) => {
                Expression::Apply(function, operands[0], operands.get(1).copied())
            }
            _ => return self.numbers[name],
        };
        self.problem.graph.expressions.add(expression)
    }

    fn event(&mut self, syntax: &Syntax, id: Id) -> NodeId {
        let (name, parts) = (syntax[id].op.as_str(), &syntax[id].children);
        let (relation, swapped) = match name {
            "<" | ">" => (Relation::Less, name == ">"),
            "=<" | ">=" => (Relation::LessOrEqual, name == ">="),
            "=" => (Relation::Equal, false),
            "and" | "or" | "not" => {
                let parts: Vec<_> = parts.iter().map(|&part| self.event(syntax, part)).collect();
                return self.problem.graph.add(match name {
                    "and" => Node::And(parts.into()),
                    "or" => Node::Or(parts.into()),
                    _ => Node::Not(parts[0]),
                });
            }
            _ => return self.events[name],
        };
        let [left, right] =
            [swapped, !swapped].map(|at| self.number(syntax, parts[usize::from(at)]));
        let graph = &mut self.problem.graph;
        graph.comparisons.push(Comparison { relation, left, right, span: Span::default() });
        graph.add(Node::Comparison(ComparisonId::new(graph.comparisons.len() - 1)))
    }

    fn statement(&mut self, syntax: &Syntax, id: Id) {
        let (name, parts) = (syntax[id].op.as_str(), &syntax[id].children);
        match name {
            "given" | "ask" | "fault" => {
                let node = self.event(syntax, parts[0]);
                match name {
                    "given" => self.problem.evidence.push(node),
                    "ask" => self.problem.queries.push(Query { node, alternatives: Vec::new() }),
                    _ => self.problem.faults.push((node, Diagnostic::error("fault"))),
                }
            }
            "value" => {
                let way = |pair: &[Id]| Alternative {
                    values: vec![self.number(syntax, pair[0])],
                    node: pair.get(1).map_or(NodeId::TRUE, |&guard| self.event(syntax, guard)),
                };
                let alternatives: Vec<_> = parts.chunks(2).map(way).collect();
                let node = self.problem.graph.any(alternatives.iter().map(|way| way.node));
                self.problem.queries.push(Query { node, alternatives });
            }
            _ => {
                let operands = parts[1..].iter().map(|&part| self.number(syntax, part)).collect();
                self.define(name.to_string(), syntax[parts[0]].op.as_str(), operands);
            }
        }
    }

    fn define(&mut self, key: String, domain: &str, operands: Vec<ExpressionId>) {
        let (graph, name, span) = (&mut self.problem.graph, Term::NIL, Span::default());
        if domain == "is" {
            self.numbers.insert(key, operands[0]);
        } else if domain == "flip" {
            let (chance, one) = (operands[0], graph.expressions.constant(1.0));
            let rest = graph.expressions.add(match graph.expressions.as_constant(chance) {
                Some(chance) => Expression::Constant(1.0 - chance),
                None => Expression::Apply(Function::Subtract, one, Some(chance)),
            });
            let outcomes = [chance, rest].map(|weight| Outcome { value: name, weight }).into();
            let node = graph.add(Node::Outcome(ChoiceId::new(graph.choices.len()), 0));
            graph.choices.push(Choice { name, outcomes, span });
            self.events.insert(key, node);
        } else {
            let family = *Family::ALL.iter().find(|family| family.name() == domain).unwrap();
            let variable = Expression::Variable(VariableId::new(graph.variables.len()));
            graph.variables.push(Variable { name, family, parameters: operands.into(), span });
            self.numbers.insert(key, graph.expressions.add(variable));
        }
    }
}

fn solve_with(text: &str, options: &SolverOptions) -> Result<Solution, Refusal> {
    let syntax: Syntax = format!("(program {text})").parse().unwrap();
    let mut builder = Builder::default();
    syntax[syntax.root()].children.iter().for_each(|&id| builder.statement(&syntax, id));
    solve(&builder.problem, options)
}

fn refusal(text: &str) -> Refusal {
    solve_with(text, &SolverOptions::default()).unwrap_err()
}

#[track_caller]
fn closed(text: &str) -> Solution {
    let solution = solve_with(text, &SolverOptions::default()).unwrap();
    assert_eq!(solution.error_estimate, None, "quadrature was used");
    solution
}

#[track_caller]
fn numerical(text: &str) -> Solution {
    let solution = solve_with(text, &SolverOptions::default()).unwrap();
    assert!(solution.error_estimate.is_some_and(|error| error < 1e-5), "{solution:?}");
    solution
}

/// A statement for each number from one on, which takes the place of `#`; `@` is the one before.
fn each(count: usize, template: &str) -> String {
    let fill = |n: usize| template.replace('#', &n.to_string()).replace('@', &(n - 1).to_string());
    (1..=count).map(fill).collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn near(found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= 2e-9 * expected.abs() + 1e-300,
        "{found} is not {expected}"
    );
}

impl Solution {
    #[track_caller]
    fn is(&self, expected: &[f64]) {
        assert_eq!(self.answers.len(), expected.len());
        for (answer, &expected) in self.answers.iter().zip(expected) {
            near(answer.probability, expected);
        }
    }

    #[track_caller]
    fn has_moments(&self, query: usize, mean: f64, variance: f64) {
        let value = &self.answers[query].values[0];
        near(value.mean + variance.sqrt(), mean + variance.sqrt());
        near(value.variance, variance);
    }

    fn density(&self, query: usize) -> String {
        let parts = self.answers[query].values[0].density.iter().flatten();
        parts.map(ToString::to_string).collect::<Vec<_>>().join(" + ")
    }
}

fn phi(z: f64) -> f64 {
    0.5 * erfc(-z / SQRT_2)
}

fn bell(x: f64, mean: f64, variance: f64) -> f64 {
    exp(-0.5 * (x - mean) * (x - mean) / variance) / (2.0 * PI * variance).sqrt()
}

const STANDARD: &str = "(x gaussian 0 1) (y gaussian 0 1) (z gaussian 0 1)";

#[test]
fn thresholds_on_one_variable_are_not_independent() {
    closed("(t gaussian 2 8) (c flip 0.8) (ask (or (and c (< t 5)) (< t 0))) (ask (and (< t 0) (> t 1)))")
        .is(&[0.8 * phi(0.375) + 0.2 * phi(-0.25), 0.0]);
    closed("(n poisson 3) (ask (= n 2)) (ask (not (= n 2))) (ask (=< (* 2 n) 3)) (ask (= n 1.5))")
        .is(&[4.5 * exp(-3.0), 1.0 - 4.5 * exp(-3.0), 4.0 * exp(-3.0), 0.0]);
}

#[test]
fn tails_keep_their_digits_where_they_underflow() {
    closed("(x gaussian 0 1) (given (> x 9)) (ask (> x 9.1))").is(&[phi(-9.1) / phi(-9.0)]);
    let solution = closed("(x exponential 2) (given (> x 5000)) (ask (> x 5001)) (value x)");
    solution.is(&[exp(-2.0), 1.0]);
    solution.has_moments(1, 5000.5, 0.25);
    near(solution.log_evidence, -10_000.0);
}

#[test]
fn functions_of_one_variable_are_solved_for_intervals() {
    closed(
        "(y gaussian 5 3) (ask (< (* y y) 16)) (ask (> (abs (- y 5)) 3)) (ask (< (* y (- y 2)) 3))",
    )
    .is(&[phi(-1.0 / 3.0) - phi(-3.0), 2.0 * phi(-1.0), phi(-2.0 / 3.0) - phi(-2.0)]);
    let troughs = (-20..20).map(|k| f64::from(2 * k + 1) * PI - 5.0);
    let negative = troughs.map(|start| phi((start + PI) / 3.0) - phi(start / 3.0)).sum();
    numerical("(y gaussian 5 3) (ask (< (sin y) 0))").is(&[negative]);
    numerical("(n poisson 3) (ask (= (mod n 2) 0))").is(&[(1.0 + exp(-6.0)) / 2.0]);
}

#[test]
fn gaussians_under_linear_conditions() {
    closed("(x gaussian 0 1) (y gaussian 5 3) (ask (> x y))").is(&[phi(-5.0 / 10_f64.sqrt())]);
    let sum = each(200, "(e# gaussian 0 1) (s# is (+ s@ e#))");
    closed(&format!("(s0 is 0) {sum} (ask (> s200 10))")).is(&[phi(-10.0 / 200_f64.sqrt())]);
    numerical(&format!("(s0 is 0) {sum} (ask (and (> s100 0) (> s200 0)))")).is(&[0.375]);
    numerical(&format!("{STANDARD} (ask (and (< x y) (< y z)))")).is(&[1.0 / 6.0]);
    let children = each(9, "(y# gaussian m 1)") + "(ask (and " + &each(9, "(> y# 0)") + "))";
    numerical(&format!("(m gaussian 0 1) {children}")).is(&[0.1]);
}

#[test]
fn a_chain_is_filtered_and_smoothed() {
    const STEPS: usize = 300;
    let reading = |step: usize| libm::sin(step as f64) * 3.0;
    let chain = each(STEPS, "(p# gaussian p@ 1.5) (r# gaussian p# 1) (value p#)");
    let readings: String =
        (1..=STEPS).map(|t| format!("(given (= r{t} {}))", reading(t))).collect();
    let solution = closed(&format!("(p0 gaussian 0 1) {chain} {readings}"));
    let (mut filtered, mut ln_evidence) = (vec![(0.0, 1.0)], 0.0);
    for step in 1..=STEPS {
        let (mean, variance) = (filtered[step - 1].0, filtered[step - 1].1 + 2.25);
        let gain = variance / (variance + 1.0);
        ln_evidence += log(bell(reading(step), mean, variance + 1.0));
        filtered.push((mean + gain * (reading(step) - mean), gain));
    }
    near(solution.log_evidence, ln_evidence);
    let (mut mean, mut variance) = filtered[STEPS];
    for step in (1..=STEPS).rev() {
        solution.has_moments(step - 1, mean, variance);
        let (before, spread) = filtered[step - 1];
        let gain = spread / (spread + 2.25);
        (mean, variance) =
            (before + gain * (mean - before), spread + gain * gain * (variance - spread - 2.25));
    }
}

#[test]
fn a_mixture_has_a_density_and_quantiles() {
    let solution = closed(
        "(m flip 0.3) (a gaussian 2 1) (b gaussian 3 1) (e gaussian 0.5 (sqrt 0.1))
         (value (+ a e) m (+ b e) (not m))",
    );
    solution.has_moments(0, 3.2, 1.31);
    assert_eq!(
        solution.density(0),
        "0.3 N(mean 2.5, variance 1.1) + 0.7 N(mean 3.5, variance 1.1)"
    );
    assert_eq!(solution.answers[0].values[0].quantiles.len(), 5);
    for &(level, x) in &solution.answers[0].values[0].quantiles {
        let cdf = |mean: f64| phi((x - mean) / 1.1_f64.sqrt());
        assert!((0.3 * cdf(2.5) + 0.7 * cdf(3.5) - level).abs() < 1e-8);
    }
}

#[test]
fn truncated_and_censored_gaussians() {
    let solution = closed("(x gaussian 0 1) (given (> x 7)) (value x)");
    let check = bell(7.0, 0.0, 1.0) / phi(-7.0);
    solution.has_moments(0, check, 1.0 + 7.0 * check - check * check);
    assert_eq!(solution.density(0), "N(mean 0, variance 1) on (7, inf)");
    let censored = "(c flip 0.5) (x gaussian 0 1) (y gaussian 0 1)
        (given (or (and c (= (max x 0) #)) (and (not c) (= y #)))) (ask c)";
    closed(&censored.replace('#', "0")).is(&[1.0]);
    closed(&censored.replace('#', "1")).is(&[0.5]);
    let rectified = closed("(x gaussian 0 1) (value (max x 0))");
    rectified.has_moments(0, bell(0.0, 0.0, 1.0), 0.5 - 0.5 / PI);
    assert_eq!(rectified.answers[0].values[0].quantiles[1], (0.25, 0.0));
}

#[test]
fn observations_carry_their_jacobian() {
    let solution = closed("(g beta 8 2) (given (= (* 4 g) 3))");
    near(solution.log_evidence, log(72.0 * 0.75_f64.powi(7) * 0.25 / 4.0));
    let solution = closed("(x gaussian 1 1) (given (= (* x x) 4)) (ask (> x 0))");
    let (up, down) = (bell(2.0, 1.0, 1.0), bell(-2.0, 1.0, 1.0));
    solution.is(&[up / (up + down)]);
    near(solution.log_evidence, log((up + down) / 4.0));
    let solution = numerical("(x uniform 0 1) (y uniform 0 1) (given (= (* x y) 0.5)) (value x)");
    near(solution.log_evidence, log(LN_2));
    solution.has_moments(0, 0.5 / LN_2, 0.375 / LN_2 - 0.25 / LN_2 / LN_2);
}

#[test]
fn an_observed_value_decides_comparisons_with_it() {
    let text = "(x gaussian 0 1) (y gaussian 0 1) (given (= x 0.3)) (given (= (* 3 x) 0.9))
        (ask (>= x 0.3)) (ask (> x 0.3)) (ask (= x 0.3)) (ask (= y 1)) (ask (not (= y 1))) (value x)";
    let solution = closed(text);
    solution.is(&[1.0, 0.0, 1.0, 0.0, 1.0, 1.0]);
    solution.has_moments(5, 0.3, 0.0);
}

#[test]
fn an_equality_in_a_proof_conditions_its_answer() {
    let solution =
        closed(&format!("{STANDARD} (c flip 0.3) (value x (and (= (+ x y) 2) c (> z 0)))"));
    solution.is(&[0.15]);
    solution.has_moments(0, 1.0, 0.5);
}

#[test]
fn gammas_add_and_exponentials_race() {
    let solution =
        closed("(a gamma 2.5 1.5) (b gamma 0.7 1.5) (c gamma 1.8 1.5) (value (+ a (+ b c)))");
    assert_eq!(solution.density(0), "gamma(shape 5, scale 1.5)");
    let racers = "(a exponential 1) (b exponential 2) (c exponential 3)";
    let solution = closed(&format!(
        "{racers} (ask (and (< a b) (< a c))) (value (min a (min b c))) (value (+ a b)) (value (max a b))"
    ));
    solution.is(&[1.0 / 6.0, 1.0, 1.0, 1.0]);
    solution.has_moments(1, 1.0 / 6.0, 1.0 / 36.0);
    solution.has_moments(2, 1.5, 1.25);
    solution.has_moments(3, 7.0 / 6.0, 2.5 - 2.0 / 9.0 - 49.0 / 36.0);
}

#[test]
fn uniforms_give_piecewise_polynomials() {
    let four = each(4, "(u# uniform 0 1)") + "(s is (+ (+ u1 u2) (+ u3 u4)))";
    closed(&format!("{four} (ask (< s 1.5)) (ask (and (< s 1.5) (< u1 u2) (< u2 u3)))"))
        .is(&[77.0 / 384.0, 77.0 / 2304.0]);
    let many = "(s0 is 0)".to_string() + &each(16, "(u# uniform 0 1) (s# is (+ s@ u#))");
    closed(&format!("{many} (ask (< s16 8)) (ask (> s16 15))")).is(&[0.5, exp(-lgamma(17.0))]);
    closed(&format!("{many} (value s7)")).has_moments(0, 3.5, 7.0 / 12.0);
    let greatest =
        "(m0 uniform 0 1)".to_string() + &each(19, "(u# uniform 0 1) (m# is (max m@ u#))");
    closed(&format!("{greatest} (value m19)")).has_moments(0, 20.0 / 21.0, 20.0 / 441.0 / 22.0);
    closed("(x uniform 0 1) (y uniform 0 1) (ask (< (abs (- x y)) 0.25))").is(&[7.0 / 16.0]);
}

#[test]
fn probabilities_of_facts_cancel_nothing_at_high_degree() {
    let flips = each(600, "(h# flip p) (given h#)") + &each(400, "(t# flip p) (given (not t#))");
    let solution = closed(&format!("(p beta 2 5) {flips} (value p) (n flip p) (ask n)"));
    near(solution.log_evidence, ln_beta(602.0, 405.0) - ln_beta(2.0, 5.0));
    solution.is(&[1.0, 602.0 / 1007.0]);
    assert_eq!(solution.density(0), "beta(first shape 602, second shape 405)");
    closed("(p beta 300 200) (q beta 300 200) (ask (> p q))").is(&[0.5]);
}

#[test]
fn independent_users_are_integrated_apart() {
    const USERS: usize = 60;
    let users = each(
        USERS,
        "(l# flip s) (a# beta 1 1) (b# beta 1 1) (x# flip a#) (y# flip a#) (z# flip b#)
         (given x#) (given (or (and l# y#) (and (not l#) z#)))",
    );
    // Each user contributes s/3 + (1 - s)/4.
    let area = 12.0 * (3_f64.powi(-61) - 4_f64.powi(-61)) / 61.0;
    near(closed(&format!("(s beta 1 1) {users}")).log_evidence, log(area));
}

#[test]
fn conjugate_priors() {
    let solution =
        closed("(r gamma 3 2) (m poisson r) (n poisson r) (given (= m 4)) (value r) (ask (= n 0))");
    solution.has_moments(0, 7.0 / 1.5, 7.0 / 2.25);
    solution.is(&[1.0, 0.6_f64.powi(7)]);
    let solution = closed("(p beta 1 1) (k binomial 1000 p) (given (= k 300)) (value p)");
    near(solution.log_evidence, -log(1001.0));
    let solution = numerical("(r gamma 3 2) (n poisson r) (value n)");
    solution.has_moments(0, 6.0, 18.0);
}

#[test]
fn quadrature_covers_products_and_unknown_deviations() {
    numerical("(x uniform 0 1) (y uniform 0 1) (ask (< (* x y) 0.5))").is(&[0.5 + LN_2 / 2.0]);
    let ball = "(ask (< (+ (* x x) (+ (* y y) (* z z))) 1))";
    let found = numerical(&format!("{STANDARD} {ball}")).answers[0].probability;
    assert!((found - (2.0 * phi(1.0) - 1.0 - 2.0 * bell(1.0, 0.0, 1.0))).abs() < 1e-8, "{found}");
    let text = "(t gamma 2 1) (s is (/ 1 (sqrt t))) (m gaussian 0 s) (y gaussian m s) (given (= y 3)) (value t)";
    numerical(text).has_moments(0, 2.5 / 3.25, 2.5 / 3.25 / 3.25);
    closed("(x gaussian 1 2) (y gaussian 3 1) (value (* x y))").has_moments(0, 3.0, 41.0);
}

#[test]
fn a_narrow_component_is_not_missed_on_a_broad_background() {
    let points = each(40, "(c# flip 0.01) (a# gaussian m 0.001) (b# gaussian 0 10)");
    let seen = each(40, "(given (or (and c# (= a# #)) (and (not c#) (= b# #))))");
    let solution = numerical(&format!("(m gaussian 0 30) {points} {seen}"));
    let background = |n: i32| 0.99 * bell(f64::from(n), 0.0, 100.0);
    let odds: f64 =
        (1..=40).map(|n| 0.01 * bell(f64::from(n), 0.0, 900.000_001) / background(n)).sum();
    near(
        solution.log_evidence,
        (1..=40).map(|n| log(background(n))).sum::<f64>() + log(1.0 + odds),
    );
}

#[test]
fn invalid_values_are_refused_unless_a_guard_keeps_them_out() {
    for text in [
        "(s gaussian 1 1) (x gaussian 0 s) (ask (> x 0))",
        "(p gaussian 0.5 0.1) (c flip p) (ask c)",
        "(x gaussian 0 1) (ask (> (log x) 0))",
        "(n poisson 3) (ask (> (/ 1 n) 0.5))",
    ] {
        assert!(matches!(refusal(text), Refusal::Unsupported(_)), "{text}");
    }
    numerical("(s gaussian 1 1) (x gaussian 0 s) (ask (or (=< s 0) (and (> s 0) (> x 0))))")
        .is(&[phi(-1.0) + phi(1.0) / 2.0]);
    closed("(x gaussian 0 1) (ask (and (> x 0) (< (log x) 0)))").is(&[phi(1.0) - 0.5]);
    closed("(p uniform -1 1) (c flip p) (ask (and (> p 0) c))").is(&[0.25]);
}

#[test]
fn emissions_weigh_the_states_that_read_them() {
    let steps = each(
        3,
        "(a# gaussian 0 1) (b# gaussian 3 2) (given (or (and c (= a# #)) (and (not c) (= b# #))))",
    );
    let solution = closed(&format!("(c flip 0.3) {steps} (ask c)"));
    let likelihood =
        |mean, variance| (1..=3).map(|y| bell(f64::from(y), mean, variance)).product::<f64>();
    let (yes, no) = (0.3 * likelihood(0.0, 1.0), 0.7 * likelihood(3.0, 4.0));
    solution.is(&[yes / (yes + no)]);
    near(solution.log_evidence, log(yes + no));
}

#[test]
fn counts_that_matter_only_by_their_sum_are_merged() {
    let sum = "(s0 is 0)".to_string() + &each(8, "(n# poisson 0.5) (s# is (+ s@ n#))");
    let solution = solve_with(&format!("{sum} (ask (= s8 2))"), &SolverOptions::default()).unwrap();
    solution.is(&[8.0 * exp(-4.0)]);
}

#[test]
fn what_cannot_be_solved_is_refused() {
    let walk = each(40, "(p# gaussian p@ 1) (given (> p# 0))");
    for text in [&format!("(p0 is 0) {walk}"), "(x gaussian 0 1) (y gaussian 0 1) (value (/ x y))"]
    {
        assert!(matches!(refusal(text), Refusal::Unsupported(_)), "{text}");
    }
    let clash = format!("{STANDARD} (given (< x y)) (given (> z 0)) (given (< y x))");
    assert_eq!(refusal(&clash), Refusal::ImpossibleEvidence(vec![0, 2]));
    assert!(matches!(
        refusal(&format!("{STANDARD} (fault (and (< x y) (< y z)))")),
        Refusal::Fault(_)
    ));
    closed(&format!("{STANDARD} (fault (and (< x y) (< y z) (< z x)))"));
    let tight = SolverOptions { budget: Some(5000), ..SolverOptions::default() };
    let product = format!("{STANDARD} (ask (< (* x y) (* z z)))");
    assert!(matches!(solve_with(&product, &tight), Err(Refusal::TooLarge(_))));
}

#[test]
fn probabilities_have_expressions() {
    let options = SolverOptions { symbolic: true, ..SolverOptions::default() };
    for (text, expected) in [
        ("(t gaussian 2 8) (c flip 0.8) (ask (and c (< t 5)))", "0.8*Phi(0.375)"),
        ("(x gaussian 0 1) (given (> x 1)) (ask (> x 2))", "Phi(-2) / Phi(-1)"),
        ("(x exponential 2) (ask (< x 1))", "1 - exp(-2)"),
    ] {
        let solution = solve_with(text, &options).unwrap();
        assert_eq!(solution.answers[0].expression.as_deref(), Some(expected));
    }
}
