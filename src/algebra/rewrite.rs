//! Equality saturation with `egg` (Willsey et al., POPL 2021): the smallest form of a nonlinear
//! expression.
//!
//! Every rule holds for all real numbers, so none needs a guard. There is no rule that
//! distributes, because together with commutativity it swamps the graph.

use std::collections::BTreeMap;
use std::sync::LazyLock;
use std::time::Duration;

use egg::{
    Analysis, CostFunction, DidMerge, EGraph, Extractor, FromOp, Id, Language, Pattern, RecExpr,
    Rewrite, Runner, Symbol,
};

use super::{Expr, OrderedFloat, Var};
use crate::term::Function;

/// The size and the rounds of one saturation. Chosen by hand: enough to regroup a few factors, and no more.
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

/// What stands at a node of an expression in `egg`. A number is not a [`Symbol`], because `egg`
/// keeps every symbol until the process ends. Names come from a small, fixed set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum SyntaxLabel {
    Number(OrderedFloat),
    Name(Symbol),
}

/// An operator with its operands.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SyntaxNode {
    pub operator: SyntaxLabel,
    pub children: Vec<Id>,
}

/// An expression as `egg` holds it.
pub type Syntax = RecExpr<SyntaxNode>;

impl SyntaxNode {
    pub fn number(value: f64) -> SyntaxNode {
        SyntaxNode {
            operator: SyntaxLabel::Number(OrderedFloat(value + 0.0)),
            children: Vec::new(),
        }
    }

    pub fn named(name: &str, children: &[Id]) -> SyntaxNode {
        SyntaxNode { operator: SyntaxLabel::Name(Symbol::new(name)), children: children.to_vec() }
    }

    pub fn as_number(&self) -> Option<f64> {
        let SyntaxLabel::Number(OrderedFloat(value)) = self.operator else { return None };
        value.is_finite().then_some(value)
    }

    fn as_function(&self) -> Option<Function> {
        let SyntaxLabel::Name(name) = self.operator else { return None };
        Function::named(name.as_str(), self.children.len())
    }
}

impl Language for SyntaxNode {
    type Discriminant = SyntaxLabel;

    fn discriminant(&self) -> SyntaxLabel {
        self.operator
    }

    fn matches(&self, other: &SyntaxNode) -> bool {
        self.operator == other.operator && self.len() == other.len()
    }

    fn children(&self) -> &[Id] {
        &self.children
    }

    fn children_mut(&mut self) -> &mut [Id] {
        &mut self.children
    }
}

impl FromOp for SyntaxNode {
    type Error = std::convert::Infallible;

    fn from_op(text: &str, children: Vec<Id>) -> Result<SyntaxNode, Self::Error> {
        Ok(text.parse().map_or_else(|_| SyntaxNode::named(text, &children), SyntaxNode::number))
    }
}

static REWRITES: LazyLock<Vec<Rewrite<SyntaxNode, Constants>>> = LazyLock::new(|| {
    let pattern = |text: &str| text.parse::<Pattern<SyntaxNode>>().expect("a rule is well formed");
    let rewrite = |(number, &(from, to)): (usize, &(&str, &str))| {
        Rewrite::new(number.to_string(), pattern(from), pattern(to))
            .expect("a rule binds its names")
    };
    RULES.iter().enumerate().map(rewrite).collect()
});

/// Folds sums, differences and products of numbers.
struct Constants;

impl Analysis<SyntaxNode> for Constants {
    type Data = Option<f64>;

    fn make(graph: &mut EGraph<SyntaxNode, Self>, node: &SyntaxNode, _: Id) -> Option<f64> {
        let [left, right] = node.children[..] else { return node.as_number() };
        let (x, y) = (graph[left].data?, graph[right].data?);
        let value = node.as_function()?.on_floats(x, y);
        value.is_finite().then_some(value + 0.0)
    }

    fn merge(&mut self, known: &mut Option<f64>, other: Option<f64>) -> DidMerge {
        egg::merge_option(known, other, |_, _| DidMerge(false, false))
    }

    fn modify(graph: &mut EGraph<SyntaxNode, Self>, class: Id) {
        // A class that has its number already gets no second one that differs by rounding.
        if let Some(value) = graph[class].data
            && !graph[class].nodes.iter().any(|node| node.as_number().is_some())
        {
            let leaf = graph.add(SyntaxNode::number(value));
            graph.union(class, leaf);
        }
    }
}

/// The size of an expression, in which a variable counts double because interval arithmetic loses
/// precision with each occurrence. The text breaks ties the same way in every run.
struct ExpressionSize;

impl CostFunction<SyntaxNode> for ExpressionSize {
    type Cost = (usize, String);

    fn cost<C: FnMut(Id) -> Self::Cost>(&mut self, node: &SyntaxNode, mut of: C) -> Self::Cost {
        let own = 1 + usize::from(node.is_leaf() && node.as_number().is_none());
        let text = match node.operator {
            SyntaxLabel::Number(value) => value.0.to_string(),
            SyntaxLabel::Name(name) => name.to_string(),
        };
        node.fold((own, text), |(size, text), child| {
            let (child_size, child_text) = of(child);
            (size + child_size, format!("{text} {child_text}"))
        })
    }
}

/// The smallest equal expression that the rules reach.
pub fn simplify(syntax: &Syntax) -> Syntax {
    let runner = Runner::<SyntaxNode, Constants>::new(Constants)
        .with_node_limit(MOST_NODES + syntax.len())
        .with_iter_limit(MOST_ITERATIONS)
        .with_time_limit(Duration::MAX)
        .with_expr(syntax)
        .run(&*REWRITES);
    Extractor::new(&runner.egraph, ExpressionSize).find_best(runner.roots[0]).1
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
        Expr::Affine(form) => form,
        Expr::Apply(function, operands) => {
            let operands = operands[..function.arity()].iter();
            let children: Vec<Id> = operands.map(|operand| write(operand, vars, syntax)).collect();
            return syntax.add(SyntaxNode::named(function.name(), &children));
        }
    };
    let has_offset = form.offset() != 0.0 || form.is_zero();
    let mut sum = has_offset.then(|| syntax.add(SyntaxNode::number(form.offset())));
    for (var, multiple) in form.multiples() {
        let name = format!("v{}", vars.partition_point(|&other| other < var));
        let mut part = syntax.add(SyntaxNode::named(&name, &[]));
        if multiple != 1.0 {
            let factor = syntax.add(SyntaxNode::number(multiple));
            part = syntax.add(SyntaxNode::named("*", &[factor, part]));
        }
        sum = Some(sum.map_or(part, |sum| syntax.add(SyntaxNode::named("+", &[sum, part]))));
    }
    sum.expect("a form has an offset or a variable")
}

fn read(syntax: &Syntax, id: Id, vars: &[Var]) -> Expr {
    let node = &syntax[id];
    match (node.operator, node.as_function()) {
        (SyntaxLabel::Number(value), _) => value.0.into(),
        (_, Some(function)) => {
            let second =
                node.children.get(1).map_or(0.0.into(), |&child| read(syntax, child, vars));
            Expr::binary(function, read(syntax, node.children[0], vars), second)
        }
        (SyntaxLabel::Name(name), None) => vars
            [name.as_str()[1..].parse::<usize>().expect("a variable is `v` and its index")]
        .into(),
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::algebra::Domain;

    fn parse(text: &str) -> Expr {
        let text = text.replace("?a", "v0").replace("?b", "v1").replace("?c", "v2");
        let syntax: Syntax = text.parse().unwrap();
        read(&syntax, syntax.root(), &[0, 1, 2].map(|index| Var::new(index, Domain::Continuous)))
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
