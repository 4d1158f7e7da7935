//! Exact inference on programs with continuous variables, against closed forms and against sampling.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

use crate::support::run_on;

fn exact(program: &str) -> Value {
    run_on(program, &["exact", "--format", "json"]).json()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[track_caller]
fn assert_near(found: &Value, expected: f64) {
    assert!((number(found) - expected).abs() < 1e-9, "{found} is not {expected}");
}

#[test]
fn a_dirichlet_prior_is_updated_by_counts() {
    let report = exact(
        "t ~ dirichlet([1,2,3]).
         c(I) ~ finite([A:a, B:b, C:c]) :- t ~= [A,B,C].
         evidence(c(I) ~= b) :- between(1,20,I).
         evidence(c(I) ~= c) :- between(21,60,I).
         query(c(0) ~= _).",
    );
    for (row, count) in [1.0, 22.0, 43.0].into_iter().enumerate() {
        assert_near(&report["results"][row]["probability"], count / 66.0);
    }
    assert!(report["error_estimate"].is_null());
}

#[test]
fn a_point_mass_outweighs_a_density() {
    let program = "0.01::top. g ~ beta(8,2).
        grade ~ val(4.0) :- top.
        grade ~ val(V) :- \\+ top, g ~= G, V is 5*G.
        query(top).";
    let given = |grade: &str| exact(&format!("{program} evidence(grade ~= {grade})."));
    assert_near(&given("4.0")["results"][0]["probability"], 1.0);
    assert_near(&given("2.5")["log_evidence"], (0.99_f64 * 72.0 / 256.0 / 5.0).ln());
}

#[test]
fn a_multivariate_gaussian_is_conditioned() {
    let report = exact(
        "((X,Y), gaussian([1,0],[[2,1],[1,1]])) :: f(X,Y).
         y ~ val(Y) :- f(_,Y).
         x(X) :- f(X,_).
         evidence(y ~= 3). query(x(X)).",
    );
    assert_near(&report["results"][0]["values"]["X"]["mean"], 4.0);
    assert_near(&report["results"][0]["values"]["X"]["variance"], 1.0);
}

#[test]
fn an_invalid_parameter_is_named_and_sampling_is_not_advised() {
    let program = "s ~ gaussian(1,1). x ~ gaussian(0,S) :- s ~= S. q :- x ~= X, X > 0. query(q).";
    let message = run_on(program, &["exact"]).failure(1);
    let reason =
        "the standard deviation of gaussian can be zero or negative, with probability 0.16";
    assert!(message.contains(reason) && !message.contains("sortes sample"), "{message}");
}

const ROOTS: &[&str] = &[
    "gaussian(1,2)",
    "gaussian(0,1)",
    "uniform(-1,2)",
    "exponential(1.5)",
    "gamma(2.5,0.5)",
    "beta(2,3)",
    "lognormal(0,0.5)",
];
const CHILDREN: &[&str] =
    &["gaussian(2*X,1)", "uniform(X,X+2)", "gaussian(0,abs(X)+0.5)", "poisson(abs(X)+0.5)"];
const EXPRESSIONS: &[&str] =
    &["X", "Y", "X+Y", "X-2*Y", "X*Y", "max(X,Y)", "min(Y,1)", "abs(X-Y)", "X*X-X"];

fn random_program(random: &mut Xoshiro256PlusPlus) -> String {
    let mut pick = |options: &[&'static str]| *options.choose(random).unwrap();
    let laws = [ROOTS, CHILDREN].concat();
    let mut program = format!(
        "0.3::c. x ~ {}. y ~ {} :- c, x ~= X. y ~ {} :- \\+ c, x ~= X.
         both(X,Y) :- x ~= X, y ~= Y.
         w(W) :- both(X,Y), W is {}.
         query(q). query(c).\n",
        pick(ROOTS),
        pick(&laws),
        pick(&laws),
        pick(&["X", "X+Y"]),
    );
    let mut condition = || {
        let relation = pick(&["<", ">", "=<", ">="]);
        format!("{} {relation} {}", pick(EXPRESSIONS), pick(&["0.5", "1", "2"]))
    };
    let [a, b, c, d] = [(); 4].map(|()| condition());
    program += &format!("q :- both(X,Y), {a}, {b}. q :- c, both(X,Y), {c}. e :- both(X,Y), {d}.\n");
    let seen = pick(&["X", "X*X-X", "max(X,1)"]);
    program += &match random.random_range(0..4) {
        0 => "query(w(W)).".to_owned(),
        1 => "0.2::e. evidence(e).".to_owned(),
        2 => format!("o ~ gaussian({seen},1) :- both(X,Y). evidence(o ~= 1.2)."),
        _ => format!("P::f :- both(X,Y), P is 1/(1+abs({seen})). evidence(f)."),
    };
    program
}

#[test]
fn on_random_programs_exact_agrees_with_sampling_or_refuses() {
    const PROGRAMS: usize = 12;
    let (mut random, mut solved) = (Xoshiro256PlusPlus::seed_from_u64(1), 0);
    for _ in 0..PROGRAMS {
        let program = random_program(&mut random);
        let run = run_on(&program, &["exact", "--format", "json"]);
        if run.status != 0 {
            assert!(run.failure(1).contains("sortes sample"), "{program}");
            continue;
        }
        let exact = run.json();
        let sampled = run_on(&program, &["sample", "-n", "20000", "--format", "json"]).json();
        let rows = |report: &Value| report["results"].as_array().unwrap().clone();
        for estimate in rows(&sampled) {
            let row =
                rows(&exact).into_iter().find(|row| row["query"] == estimate["query"]).unwrap();
            let miss = number(&row["probability"]) - number(&estimate["probability"]);
            let allowed = 5.0 * number(&estimate["std_error"]) + 1e-3;
            assert!(miss.abs() <= allowed, "{row} against {estimate} in\n{program}");
            if let Some(value) = row.get("values").and_then(|values| values.get("W")) {
                let miss = number(&value["mean"]) - number(&estimate["values"]["W"]["mean"]);
                let error = (number(&value["variance"]) / 20_000.0).sqrt();
                assert!(miss.abs() <= 5.0 * error, "{row} against {estimate} in\n{program}");
            }
        }
        solved += 1;
    }
    assert!(solved >= PROGRAMS * 3 / 4, "only {solved} programs were solved");
}

#[test]
fn a_name_built_from_a_value_that_a_rule_observes_is_the_same_variable() {
    let program = "temp ~ gaussian(20,5).  0.9::reading(T) :- temp ~= T.
        evidence(reading(22.5)).  some :- reading(_).  query(some).";
    for command in ["exact", "sample"] {
        let report = run_on(program, &[command, "--format", "json"]).json();
        let probability = report["results"][0]["probability"].as_f64().unwrap();
        assert!((probability - 1.0).abs() < 1e-9, "{command} gives {probability}");
    }
}

#[test]
fn a_name_that_may_equal_another_gets_a_warning() {
    let warns = |rest: &str| {
        let program = format!("x ~ gaussian(0,1).  0.5::mark(_).  query(both).  {rest}");
        run_on(&program, &["sample", "-n", "1000"]).stderr.contains("is named after a continuous")
    };
    assert!(warns("both :- x ~= X, Y is max(X,0.0), mark(Y), mark(0.0)."));
    assert!(warns(
        "both :- x ~= X, mark(X), mark(1.5).  seen :- x ~= X, X+1 =:= 2.5.  evidence(seen)."
    ));
    assert!(!warns("both :- x ~= X, mark(X), mark(1.5)."));
}
