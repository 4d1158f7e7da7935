//! Random programs over an uncertain graph, and a plain Prolog interpreter that runs them in one world.
//!
//! Every predicate leads from one vertex to another, so a goal is a step and needs no unification.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use proptest::collection::vec;
use proptest::prelude::*;

const VERTICES: usize = 4;
const PREDICATES: usize = 3;
const PROBABILITIES: [f64; 4] = [0.3, 0.5, 0.8, 1.0];

#[derive(Clone, Debug)]
pub enum Step {
    Edge,
    /// An edge, and then a call.
    Recurse(usize),
    /// A call of a later predicate, if there is one.
    Call(usize),
    Is(usize),
    Cut,
    Not(Vec<Step>),
    Once(Vec<Step>),
    Or(Vec<Step>, Vec<Step>),
    If(Vec<Step>, Vec<Step>, Vec<Step>),
}

#[derive(Clone, Debug)]
pub struct Program {
    edges: Vec<(usize, usize, f64)>,
    /// For each predicate, its clauses: the vertex in the head, if any, and the body.
    clauses: Vec<Vec<(Option<usize>, Vec<Step>)>>,
}

/// Programs without control constructs, on graphs with cycles.
pub fn looping() -> impl Strategy<Value = Program> {
    let step = prop_oneof![
        Just(Step::Edge),
        (0..PREDICATES).prop_map(Step::Recurse),
        (0..2usize).prop_map(Step::Call)
    ];
    programs(step.boxed(), |from, to| (from, to))
}

/// Programs with cuts and control constructs. Edges lead upwards, so Prolog always ends.
pub fn cutting() -> impl Strategy<Value = Program> {
    let simple = prop_oneof![
        3 => Just(Step::Edge),
        3 => Just(Step::Cut),
        2 => (0..PREDICATES).prop_map(Step::Recurse),
        1 => (0..2usize).prop_map(Step::Call),
        1 => (0..VERTICES).prop_map(Step::Is),
    ];
    let step = simple.prop_recursive(2, 6, 2, |inner| {
        let body = || vec(inner.clone(), 0..3);
        prop_oneof![
            1 => body().prop_map(Step::Not),
            1 => body().prop_map(Step::Once),
            3 => (body(), body()).prop_map(|(a, b)| Step::Or(a, b)),
            2 => (body(), body(), body()).prop_map(|(a, b, c)| Step::If(a, b, c)),
        ]
    });
    programs(step.boxed(), |a, b| (a.min(b), if a == b { VERTICES } else { a.max(b) }))
}

fn programs(
    step: BoxedStrategy<Step>,
    orient: fn(usize, usize) -> (usize, usize),
) -> impl Strategy<Value = Program> {
    let edge = (0..VERTICES - 1, 0..VERTICES, 0..PROBABILITIES.len()).prop_map(move |(a, b, p)| {
        let (from, to) = orient(a, b);
        (from, to, PROBABILITIES[p])
    });
    let clause = (prop::option::weighted(0.2, 0..VERTICES), vec(step, 0..3));
    (vec(edge, 3..6), vec(vec(clause, 2..4), PREDICATES))
        .prop_map(|(edges, clauses)| Program { edges, clauses })
}

/// Why a search is abandoned.
enum Exit {
    /// A cut, up to the clause or the construct with this number.
    Cut(usize),
    Loops,
}

type Flow = ControlFlow<Exit>;
type Then<'a> = &'a mut dyn FnMut(usize) -> Flow;

/// A place in the search: the calls that are open, and the number of the construct that a cut ends.
#[derive(Clone)]
struct Scope<'a> {
    present: &'a [bool],
    open: Vec<(usize, usize)>,
    barrier: usize,
    barriers: &'a std::cell::Cell<usize>,
}

impl Scope<'_> {
    fn nested(&self) -> Self {
        self.barriers.set(self.barriers.get() + 1);
        Scope { barrier: self.barriers.get(), ..self.clone() }
    }

    fn catch(&self, flow: Flow) -> Flow {
        match flow {
            Flow::Break(Exit::Cut(barrier)) if barrier == self.barrier => Flow::Continue(()),
            other => other,
        }
    }
}

impl Program {
    fn call(&self, predicate: usize, at: usize, outer: &Scope<'_>, then: Then<'_>) -> Flow {
        if outer.open.contains(&(predicate, at)) {
            return Flow::Break(Exit::Loops);
        }
        let mut scope = outer.nested();
        scope.open.push((predicate, at));
        let mut matching =
            self.clauses[predicate].iter().filter(|clause| clause.0.is_none_or(|head| head == at));
        scope.catch(matching.try_for_each(|clause| self.run(&clause.1, at, &scope, then)))
    }

    fn first(
        &self,
        steps: &[Step],
        at: usize,
        outer: &Scope<'_>,
    ) -> ControlFlow<Exit, Option<usize>> {
        let (scope, mut found) = (outer.nested(), None);
        scope.catch(self.run(steps, at, &scope, &mut |to| {
            found = Some(to);
            Flow::Break(Exit::Cut(scope.barrier))
        }))?;
        ControlFlow::Continue(found)
    }

    fn run(&self, steps: &[Step], at: usize, scope: &Scope<'_>, then: Then<'_>) -> Flow {
        let Some((step, rest)) = steps.split_first() else { return then(at) };
        let next: Then<'_> = &mut |to| self.run(rest, to, scope, then);
        let edges = self
            .edges
            .iter()
            .zip(scope.present)
            .filter(|(edge, present)| **present && edge.0 == at);
        let mut targets = edges.map(|(edge, _)| edge.1);
        match step {
            Step::Edge => targets.try_for_each(next),
            &Step::Recurse(callee) => targets.try_for_each(|to| self.call(callee, to, scope, next)),
            &Step::Call(skipped) => match scope.open[scope.open.len() - 1].0 + 1 + skipped {
                callee if callee < PREDICATES => self.call(callee, at, scope, next),
                _ => next(at),
            },
            &Step::Is(vertex) => (vertex == at).then_some(at).into_iter().try_for_each(next),
            Step::Cut => {
                next(at)?;
                Flow::Break(Exit::Cut(scope.barrier))
            }
            Step::Not(goal) => {
                self.first(goal, at, scope)?.is_none().then_some(at).into_iter().try_for_each(next)
            }
            Step::Once(goal) => self.first(goal, at, scope)?.into_iter().try_for_each(next),
            Step::Or(left, right) => {
                [left, right].into_iter().try_for_each(|side| self.run(side, at, scope, next))
            }
            Step::If(condition, yes, no) => match self.first(condition, at, scope)? {
                Some(to) => self.run(yes, to, scope, next),
                None => self.run(no, at, scope, next),
            },
        }
    }

    /// Each world in which `findall(Y, p0(0, Y), L)` ends in Prolog: its edges, its probability and `L`.
    fn worlds(&self) -> impl Iterator<Item = (Vec<bool>, f64, Vec<usize>)> {
        (0..1usize << self.edges.len()).filter_map(|bits| {
            let present: Vec<bool> =
                (0..self.edges.len()).map(|edge| bits >> edge & 1 == 1).collect();
            let chances = self
                .edges
                .iter()
                .zip(&present)
                .map(|(edge, &is)| if is { edge.2 } else { 1.0 - edge.2 });
            let (probability, mut answers) = (chances.product::<f64>(), Vec::new());
            let scope =
                Scope { present: &present, open: Vec::new(), barrier: 0, barriers: &0.into() };
            let flow = self.call(0, 0, &scope, &mut |to| {
                answers.push(to);
                Flow::Continue(())
            });
            (flow.is_continue() && probability > 0.0).then_some((present, probability, answers))
        })
    }

    /// The probability of each result of `summary`, within the worlds where Prolog ends.
    pub fn distribution(&self, summary: impl Fn(&[usize]) -> String) -> BTreeMap<String, f64> {
        let mut distribution = BTreeMap::new();
        for (_, probability, answers) in self.worlds() {
            *distribution.entry(summary(&answers)).or_default() += probability;
        }
        distribution
    }

    /// The clauses, and `ends`, which holds in the worlds where Prolog does.
    pub fn text(&self) -> String {
        let mut text = ":- dynamic ends/0.\n".to_owned();
        for (index, (from, to, probability)) in self.edges.iter().enumerate() {
            text += &format!("{probability}::has({index}). e({from},{to}) :- has({index}).\n");
        }
        for (present, ..) in self.worlds() {
            let literal = |(index, &is): (usize, &bool)| {
                format!("{}has({index})", if is { "" } else { "\\+" })
            };
            text += &format!(
                "ends :- {}.\n",
                present.iter().enumerate().map(literal).collect::<Vec<_>>().join(", ")
            );
        }
        for (predicate, clauses) in self.clauses.iter().enumerate() {
            for (head, body) in clauses {
                let from = head.map_or("X".to_owned(), |vertex| vertex.to_string());
                text += &format!(
                    "p{predicate}({from},Y) :- {}.\n",
                    goals(body, predicate, &from, "Y", &mut 0)
                );
            }
        }
        text
    }
}

fn goals(steps: &[Step], owner: usize, from: &str, to: &str, variables: &mut usize) -> String {
    let Some((step, rest)) = steps.split_first() else { return format!("{to} = {from}") };
    *variables += 2;
    let (next, inner) = (format!("V{variables}"), format!("V{}", *variables - 1));
    let mut part = |steps: &[Step], from: &str, to: &str| goals(steps, owner, from, to, variables);
    let first = match step {
        Step::Edge => format!("e({from},{next})"),
        Step::Recurse(callee) => format!("e({from},{inner}), p{callee}({inner},{next})"),
        Step::Call(skipped) if owner + 1 + skipped < PREDICATES => {
            format!("p{}({from},{next})", owner + 1 + skipped)
        }
        Step::Call(_) => format!("{next} = {from}"),
        Step::Is(vertex) => format!("{from} = {vertex}, {next} = {from}"),
        Step::Cut => format!("!, {next} = {from}"),
        Step::Not(goal) => format!("\\+ ({}), {next} = {from}", part(goal, from, &inner)),
        Step::Once(goal) => format!("once(({}))", part(goal, from, &next)),
        Step::Or(left, right) => {
            format!("({} ; {})", part(left, from, &next), part(right, from, &next))
        }
        Step::If(condition, yes, no) => {
            format!(
                "({} -> {} ; {})",
                part(condition, from, &inner),
                part(yes, &inner, &next),
                part(no, from, &next)
            )
        }
    };
    format!("{first}, {}", goals(rest, owner, &next, to, variables))
}
