//! Equality saturation with `egg`: the smallest form of a nonlinear expression.
//!
//! Every rule holds for all real numbers, so none needs a guard. There is no rule that
//! distributes, because together with commutativity it swamps the graph.

use std::collections::BTreeMap;
use std::sync::LazyLock;
use std::time::Duration;

use egg::{
    Analysis, CostFunction, DidMerge, EGraph, Extractor, Id, Language, Pattern, RecExpr, Rewrite,
    Runner, Symbol, SymbolLang,
};

use super::{Expr, Linear, Var};
use crate::term::Function;

const MOST_NODES: usize = 400;
const MOST_ITERATIONS: usize = 5;
/// How many expressions of one problem are saturated. The rest keep their folded form, so a long
/// chain pays nothing for each step.
const MOST_SATURATIONS: usize = 64;

const RULES: &[(&str, &str)] = &[
    ("(+ ?a ?b)", "(+ ?b ?a)"),
    ("(* ?a ?b)", "(* ?b ?a)"),
    ("(min ?a ?b)", "(min ?b ?a)"),
    ("(max ?a ?b)", "(max ?b ?a)"),
    ("(+ ?a (+ ?b ?c))", "(+ (+ ?a ?b) ?c)"),
    ("(* ?a (* ?b ?c))", "(* (* ?a ?b) ?c)"),
    ("(- ?a ?b)", "(+ ?a (* -1 ?b))"),
    ("(+ ?a (* -1 ?b))", "(- ?a ?b)"),
    ("(+ ?a 0)", "?a"),
    ("(* ?a 1)", "?a"),
    ("(* ?a 0)", "0"),
    ("(- ?a ?a)", "0"),
    ("(+ ?a ?a)", "(* 2 ?a)"),
    ("(+ (* ?a ?b) (* ?a ?c))", "(* ?a (+ ?b ?c))"),
    ("(+ (* ?a ?b) ?a)", "(* ?a (+ ?b 1))"),
    ("(* ?a ?a)", "(** ?a 2)"),
    ("(* ?a (** ?a 2))", "(** ?a 3)"),
    ("(* (exp ?a) (exp ?b))", "(exp (+ ?a ?b))"),
    ("(/ (exp ?a) (exp ?b))", "(exp (- ?a ?b))"),
    ("(** (exp ?a) ?b)", "(exp (* ?a ?b))"),
    ("(log (exp ?a))", "?a"),
    ("(sqrt (** ?a 2))", "(abs ?a)"),
    ("(** (abs ?a) 2)", "(** ?a 2)"),
    ("(abs (abs ?a))", "(abs ?a)"),
    ("(+ (** (sin ?a) 2) (** (cos ?a) 2))", "1"),
];

/// An expression as `egg` holds it: operators, numbers and names are all symbols.
pub type Syntax = RecExpr<SymbolLang>;

static REWRITES: LazyLock<Vec<Rewrite<SymbolLang, Constants>>> = LazyLock::new(|| {
    let pattern = |text: &str| text.parse::<Pattern<SymbolLang>>().expect("a rule is well formed");
    let rewrite = |(number, &(from, to)): (usize, &(&str, &str))| {
        Rewrite::new(number.to_string(), pattern(from), pattern(to))
            .expect("a rule binds its names")
    };
    RULES.iter().enumerate().map(rewrite).collect()
});

fn number(node: &SymbolLang) -> Option<f64> {
    node.op.as_str().parse().ok().filter(|value: &f64| value.is_finite())
}

/// Folds sums, differences and products of numbers.
struct Constants;

impl Analysis<SymbolLang> for Constants {
    type Data = Option<f64>;

    fn make(graph: &mut EGraph<SymbolLang, Self>, node: &SymbolLang, _: Id) -> Option<f64> {
        let [left, right] = node.children[..] else { return number(node) };
        let (x, y) = (graph[left].data?, graph[right].data?);
        let value = Function::named(node.op.as_str(), 2)?.on_floats(x, y);
        value.is_finite().then_some(value + 0.0)
    }

    fn merge(&mut self, known: &mut Option<f64>, other: Option<f64>) -> DidMerge {
        egg::merge_option(known, other, |_, _| DidMerge(false, false))
    }

    fn modify(graph: &mut EGraph<SymbolLang, Self>, class: Id) {
        // A class that has its number already gets no second one that differs by rounding.
        if let Some(value) = graph[class].data
            && !graph[class].nodes.iter().any(|node| number(node).is_some())
        {
            let leaf = graph.add(SymbolLang::leaf(value.to_string()));
            graph.union(class, leaf);
        }
    }
}

/// The size of an expression, in which a variable counts double because interval arithmetic loses
/// precision with each occurrence. The text breaks ties the same way in every run.
struct Cost;

impl CostFunction<SymbolLang> for Cost {
    type Cost = (usize, String);

    fn cost<C: FnMut(Id) -> Self::Cost>(&mut self, node: &SymbolLang, mut of: C) -> Self::Cost {
        let own = 1 + usize::from(node.is_leaf() && number(node).is_none());
        node.fold((own, node.op.to_string()), |(size, text), child| {
            let (child_size, child_text) = of(child);
            (size + child_size, format!("{text} {child_text}"))
        })
    }
}

/// The smallest equal expression that the rules reach.
pub fn simplify(syntax: &Syntax) -> Syntax {
    let runner = Runner::<SymbolLang, Constants>::new(Constants)
        .with_node_limit(MOST_NODES + syntax.len())
        .with_iter_limit(MOST_ITERATIONS)
        .with_time_limit(Duration::MAX)
        .with_expr(syntax)
        .run(&*REWRITES);
    Extractor::new(&runner.egraph, Cost).find_best(runner.roots[0]).1
}

/// Gives equal nonlinear expressions one form.
#[derive(Default)]
pub struct Normaliser {
    done: BTreeMap<Expr, Expr>,
}

impl Normaliser {
    pub fn normalise(&mut self, expr: Expr) -> Expr {
        if let Some(known) = self.done.get(&expr) {
            return known.clone();
        }
        if !(4..=40).contains(&expr.size()) || self.done.len() >= MOST_SATURATIONS {
            return expr;
        }
        let (vars, mut syntax) = (expr.vars(), Syntax::default());
        write(&expr, &vars, &mut syntax);
        let simplest = simplify(&syntax);
        let normal = read(&simplest, simplest.root(), &vars);
        self.done.insert(expr, normal.clone());
        normal
    }
}

fn write(expr: &Expr, vars: &[Var], syntax: &mut Syntax) -> Id {
    let form = match expr {
        Expr::Linear(form) => form,
        Expr::Apply(function, operands) => {
            let operands = operands[..function.arity()].iter();
            let children = operands.map(|operand| write(operand, vars, syntax)).collect();
            return syntax.add(SymbolLang::new(function.name(), children));
        }
    };
    let leaf = |syntax: &mut Syntax, name: String| syntax.add(SymbolLang::leaf(Symbol::new(name)));
    let has_offset = form.offset() != 0.0 || form.is_zero();
    let mut sum = has_offset.then(|| leaf(syntax, form.offset().to_string()));
    for (var, multiple) in form.multiples() {
        let mut part = leaf(syntax, format!("v{}", vars.partition_point(|&other| other < var)));
        if multiple != 1.0 {
            let factor = leaf(syntax, multiple.to_string());
            part = syntax.add(SymbolLang::new("*", vec![factor, part]));
        }
        sum = Some(sum.map_or(part, |sum| syntax.add(SymbolLang::new("+", vec![sum, part]))));
    }
    sum.expect("a form has an offset or a variable")
}

fn read(syntax: &Syntax, id: Id, vars: &[Var]) -> Expr {
    let (name, children) = (syntax[id].op.as_str(), &syntax[id].children);
    if let Some(function) = Function::named(name, children.len()) {
        let second = children.get(1).map_or(0.0.into(), |&child| read(syntax, child, vars));
        return Expr::binary(function, read(syntax, children[0], vars), second);
    }
    match name.strip_prefix('v').and_then(|index| index.parse::<usize>().ok()) {
        Some(index) => vars[index].into(),
        None => Linear::from(name.parse().unwrap_or(f64::NAN)).into(),
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::algebra::Kind;

    fn parse(text: &str) -> Expr {
        let text = text.replace("?a", "v0").replace("?b", "v1").replace("?c", "v2");
        let syntax: Syntax = text.parse().unwrap();
        read(&syntax, syntax.root(), &[0, 1, 2].map(|index| Var::new(index, Kind::Continuous)))
    }

    fn assert_same_values(left: &Expr, right: &Expr, rng: &mut Xoshiro256PlusPlus) {
        for round in 0..50 {
            let point = [(); 3].map(|()| rng.random_range(-3.0..3.0));
            let point = if round % 2 == 0 { point.map(f64::round) } else { point };
            let [x, y] = [left, right].map(|expr| expr.evaluate(&|var| point[var.index()]));
            let same = (x - y).abs() <= 1e-7 * x.abs().max(1.0);
            assert!(same || !x.is_finite(), "{left:?} is {x} and {right:?} is {y} at {point:?}");
        }
    }

    #[test]
    fn every_rule_keeps_the_value_at_random_points() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for (from, to) in RULES {
            assert_same_values(&parse(from), &parse(to), &mut rng);
        }
    }

    fn random_text(depth: u32, rng: &mut Xoshiro256PlusPlus) -> String {
        let choice = rng.random_range(0..6);
        match if depth == 0 { 0 } else { rng.random_range(0..5) } {
            0 => ["?a", "?b", "?c", "?a", "2", "-1"][choice].to_string(),
            1 => format!("({} {})", ["exp", "abs", "sin"][choice % 3], random_text(0, rng)),
            _ => {
                let (left, right) = (random_text(depth - 1, rng), random_text(depth - 1, rng));
                format!("({} {left} {right})", ["+", "*", "-", "*", "+", "max"][choice])
            }
        }
    }

    #[test]
    fn normal_forms_keep_the_value_of_random_expressions() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
        for _ in 0..150 {
            let expr = parse(&random_text(3, &mut rng));
            assert_same_values(&expr, &Normaliser::default().normalise(expr.clone()), &mut rng);
        }
    }

    #[test]
    fn equal_expressions_get_one_form() {
        for (left, right) in [
            ("(+ (* ?a ?b) (* ?c ?a))", "(* ?a (+ ?c ?b))"),
            ("(* (* ?a ?b) ?c)", "(* ?a (* ?c ?b))"),
            ("(log (* (exp ?a) (exp ?b)))", "(+ ?a ?b)"),
        ] {
            let mut normaliser = Normaliser::default();
            assert_eq!(normaliser.normalise(parse(left)), normaliser.normalise(parse(right)));
        }
    }
}
