//! Runaway programs are refused by name, and large ordinary ones run.

use std::process::Stdio;

use crate::support::{Folder, run_on};

/// Low enough for a quick test.
const LIMITS: &str = "--max-atoms 200000 --max-depth 10000 --max-steps 300000 --max-term-size 100000 --max-printed-size 10000";
/// Exact inference, sampling, and the choice between them.
const METHODS: [&[&str]; 3] = [&["exact"], &["sample", "-n", "200"], &["-n", "200"]];

fn joined(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

/// Every method must refuse the program with a message that holds all these words.
#[track_caller]
fn assert_refused(program: &str, words: &[&str]) {
    for method in METHODS {
        let arguments = [method, &LIMITS.split(' ').collect::<Vec<_>>()].concat();
        let message = run_on(program, &arguments).failure(1);
        assert!(
            words.iter().all(|word| message.contains(word)),
            "{method:?} on {program}: {message}"
        );
    }
}

fn probabilities(program: &str, method: &[&str]) -> Vec<f64> {
    let report = run_on(program, &[method, &["--format", "json"]].concat()).json();
    report["results"]
        .as_array()
        .unwrap()
        .iter()
        .map(|row| row["probability"].as_f64().unwrap())
        .collect()
}

#[test]
fn endless_recursion_is_refused() {
    for rules in [
        "p(N) :- M is N+1, p(M).",
        "p(N) :- p(s(N)).",
        "p(N) :- M is N+1, \\+ p(M).",
        "p(N) :- M is N+1, findall(x, p(M), _).",
    ] {
        assert_refused(&format!("{rules} query(p(0))."), &["p/1", "--max-depth"]);
    }
    assert_refused("p(0). p(N) :- p(M), N is M+1. query(p(_)).", &["p/1", "--max-depth"]);
    assert_refused("0.5::p(0). p(s(N)) :- p(N). query(p(_)).", &["p/1", "--max-depth"]);
    assert_refused(
        "x(N) ~ val(X) :- M is N+1, x(M) ~= X. query(x(0) ~= _).",
        &["x/1", "--max-depth"],
    );
    assert_refused("p(N) :- p(l(N)). p(N) :- p(r(N)). query(p(0)).", &["p/1", "--max-atoms"]);
    assert_refused("p(_). p(s(X)) :- p(X). query(p(_)).", &["p/1", "--max-steps", "unbound"]);
    assert_refused(
        "p(a). p(B) :- p(A), atom_concat(A, abcdefgh, B). query(p(_)).",
        &["p/1", "limit"],
    );
}

#[test]
fn searches_without_end_are_refused() {
    assert_refused("p(X) :- between(1,100000000000,X). query(p(_)).", &["p/1", "--max-steps"]);
    assert_refused("p(X) :- between(1,250000,X). query(p(_)).", &["p/1", "--max-atoms"]);
    let numbers = joined(300, " ", |i| format!("n({i})."));
    for rules in [
        "p :- n(X), n(Y), n(Z), n(W), X+Y+Z+W < 0.",
        "p :- n(_), n(_), n(_), n(_), fail.",
        "m(X) :- n(Y), between(1,9,Z), X is 9*Y+Z, c. 0.5::c. p :- m(X), m(Y), X+Y < 0.",
    ] {
        assert_refused(&format!("{numbers} {rules} query(p)."), &["p/0", "reached the limit"]);
    }
}

#[test]
fn each_literal_of_evidence_has_the_limit_on_atoms_to_itself() {
    let program = |literals: usize| {
        format!(
            "0.5::f(_,_). some(K) :- between(1,100,I), f(K,I). evidence(some(K)) :- between(1,{literals},K). query(f(1,1))."
        )
    };
    let run =
        |literals| crate::support::run_on(&program(literals), &["exact", "--max-atoms", "5000"]);
    assert!(run(8).success().contains("0.5"));
    assert!(run(40).failure(1).contains("--max-atoms"));
}

#[test]
fn a_term_that_doubles_is_refused() {
    let size = ["d/2", "--max-term-size"];
    let doubling = |seed: &str, step: &str, question: &str| {
        format!("d(0,{seed}). d(N,D) :- N > 0, M is N-1, d(M,T), {step}. {question}.")
    };
    for (seed, step) in [
        ("a", "D = f(T,T)"),
        ("_", "D = f(T,T)"),
        ("[a]", "append(T,T,D)"),
        ("a", "findall(T, member(_,[1,2]), D)"),
    ] {
        assert_refused(&doubling(seed, step, "query(d(80,_))"), &["d/2", "reached the limit"]);
    }
    assert_refused(&doubling("1", "D = T+T", "x ~ gaussian(T,1) :- d(80,T). query(x ~= _)"), &size);
    assert_refused(
        &doubling("a", "D = f(T,T)", "query(d(14,_))"),
        &["d(14,_)", "--max-printed-size"],
    );
    assert_refused("p :- numlist(1,100000000000,_). query(p).", &["p/0", "--max-term-size"]);
}

/// Bound from the top down, such a term is never built, and only a walk over it finds its size.
#[test]
fn a_term_that_doubles_within_one_unification_is_refused() {
    let doubled = |name: char| {
        let tops = joined(80, ",", |i| format!("{name}{}", 80 - i));
        format!("g({tops}) = g({})", joined(80, ",", |i| format!("{name}{0}+{name}{0}", 79 - i)))
    };
    for goal in
        ["_ is X80", "X80 == X79", "ground(X80)", "flatten(X80,_)", "copy_term(X80,_)", "X80 = Y80"]
    {
        let program = format!("p :- {}, {}, X0 = 1, {goal}. query(p).", doubled('X'), doubled('Y'));
        assert_refused(&program, &["p/0", "--max-term-size"]);
    }
}

#[test]
fn a_term_two_million_deep_is_refused_by_every_command() {
    let folder =
        Folder::with_model(&format!("p({}0{}).", "s(".repeat(2_000_000), ")".repeat(2_000_000)));
    for command in ["check", "exact", "sample", "transform"] {
        assert!(folder.run(&[command, "model.pl"]).failure(1).contains("--max-nesting"));
    }
}

#[test]
fn numbers_out_of_range_are_errors() {
    for (expression, cause) in [
        ("9**9**9**9", "overflow"),
        ("9223372036854775807+1", "overflow"),
        ("inf-inf", "not a number"),
    ] {
        assert_refused(&format!("p(X) :- X is {expression}. query(p(_))."), &[cause]);
    }
    assert_refused("n ~ poisson(1e18). big :- n ~= N, N > 1e18. query(big).", &["poisson"]);
}

#[test]
fn a_limit_shows_the_calls_or_the_answers_that_ran_away() {
    for (program, latest) in [
        ("p(N,X) :- M is N+1, p(M,X). query(p(0,_)).", "calls are p("),
        ("p(0). p(M) :- p(N), M is N+1. query(p(_)).", "answers are p("),
    ] {
        let message = run_on(program, &["exact", "--max-depth", "50"]).failure(1);
        assert!(message.contains(latest), "{message}");
    }
}

#[test]
fn findall_over_sixty_uncertain_facts_is_left_to_sampling() {
    let program = joined(60, " ", |i| format!("0.5::f({i})."))
        + " p :- findall(X, f(X), L), length(L, 30), ground(L). query(p).";
    let message = run_on(&program, &["exact"]).failure(1);
    assert!(message.contains("findall/3 in p/0") && message.contains("sortes sample"), "{message}");
    // C(60,30) / 2^60, within five standard errors.
    assert!((probabilities(&program, &["sample", "-n", "2000"])[0] - 0.102_578).abs() < 0.034);
}

#[test]
fn a_list_of_200_000_items_simply_works() {
    let program = format!(
        "l([{}]).
         len([], 0). len([_|T], N) :- len(T, M), N is M+1.
         inc(X, Y) :- Y is X+1.
         p :- l(L), length(L, 200000), member(199999, L), len(L, 200000), maplist(inc, L, M), last(M, 200000).
         query(p).",
        joined(200_000, ",", |i| i.to_string())
    );
    assert_eq!(probabilities(&program, &["exact"]), [1.0]);
}

#[test]
fn long_bodies_and_long_chains_simply_work() {
    let body = joined(100_000, ", ", |i| format!("X{} is X{i}+1", i + 1));
    let chain = joined(100_000, "\n", |i| format!("p{} :- p{i}.", i + 1));
    let cases = joined(5000, " ; ", |i| format!("X == {i} -> Y = y{i}"));
    let program = format!(
        "0.25::p0 :- long. long :- X0 = 0, {body}, X100000 =:= 100000, case(4999, y4999), \\+ case(40, y41).
         {chain} case(X,Y) :- {cases}. query(p100000)."
    );
    assert_eq!(probabilities(&program, &["exact"]), [0.25]);
}

#[test]
fn a_rule_that_carries_all_its_variables_to_its_end_is_refused() {
    let body = joined(2000, ", ", |i| format!("X{} is X{i}+1", i + 1));
    assert_refused(&format!("0.5::p :- X0 = 0, {body}. query(p)."), &["0.5::p", "--max-steps"]);
}

#[test]
fn many_long_answers_are_refused() {
    let program = "n(0,z). n(N,s(T)) :- n(M,T), M < 2000, N is M+1. query(n(_,_)).";
    assert_refused(program, &["n(_,_)", "--max-printed-size"]);
}

#[test]
fn a_deep_term_goes_through_every_command() {
    let deep = format!("{}0{}", "s(".repeat(100_000), ")".repeat(100_000));
    let folder = Folder::with_model(&format!("p({deep}). 0.5::q(X) :- p(X). query(q(_))."));
    for command in ["exact", "sample -n 100", "transform --stage core", "transform --stage pmagic"]
    {
        let arguments: Vec<&str> = command.split(' ').chain(["model.pl"]).collect();
        assert!(folder.run(&arguments).success().contains(&deep), "{command}");
    }
}

#[test]
fn binding_patterns_do_not_explode() {
    let call = |free: usize| {
        format!(
            "p({})",
            joined(30, ",", |i| if i == free { "_".to_owned() } else { format!("X{i}") })
        )
    };
    let rules = joined(30, "\n", |free| format!("{} :- fail, {}.", call(30), call(free)));
    let fact = format!("p({})", joined(30, ",", |_| "a".to_owned()));
    assert_eq!(probabilities(&format!("0.5::{fact}. {rules} query({fact})."), &["exact"]), [0.5]);
}

#[test]
fn the_timeout_stops_a_search_and_a_wait_for_input() {
    let endless = "p :- between(1,10000000,X), between(1,10000000,Y), X+Y < 0. query(p).";
    for method in METHODS {
        let arguments = [method, &["--timeout", "0.1", "--max-steps", "1000000000000000"]].concat();
        assert!(run_on(endless, &arguments).failure(1).contains("--timeout"));
    }
    let folder = Folder::new();
    let mut command = folder.command(&["exact", "-", "--timeout", "0.1"]);
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let _open_input = child.stdin.take();
    assert_eq!(child.wait().unwrap().code(), Some(1));
}
