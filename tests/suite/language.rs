//! Every notation, and the built-ins and libraries. The values come from closed forms.

use sortes::{ExactOptions, Model, Report};

use crate::support::Folder;
use crate::transform::reads_back;

/// The standard Gaussian's mass below 1.
const PHI_1: f64 = 0.841_344_746_068_542_9;

fn solve(program: &str) -> Result<Report, sortes::Error> {
    Model::from_text(program)?.exact(&ExactOptions::default())
}

/// The program has exactly these rows, and so have its core and ground listings.
#[track_caller]
fn assert_rows(program: &str, expected: &[(&str, f64)]) {
    let report = solve(program).unwrap_or_else(|error| panic!("{error}"));
    let found: Vec<_> = report.results.iter().map(|a| (&a.query[..], a.probability)).collect();
    let agree = |(a, b): (&(&str, f64), &(&str, f64))| a.0 == b.0 && (a.1 - b.1).abs() < 1e-9;
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(agree),
        "{program}\ngives {found:?}"
    );
    assert!(reads_back(program));
}

/// The probability of `q`.
#[track_caller]
fn assert_q(program: &str, expected: f64) {
    assert_rows(&format!("{program}\nquery(q)."), &[("q", expected)]);
}

#[track_caller]
fn assert_moments(program: &str, mean: f64, variance: f64) {
    let report = solve(program).unwrap_or_else(|error| panic!("{error}"));
    let value = &report.results[0].values["X"];
    assert!((value.mean - mean).abs() + (value.variance - variance).abs() < 1e-7, "{value:?}");
}

#[track_caller]
fn assert_error(program: &str, words: &str) {
    let message = solve(program).unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

/// Each goal has these values of `X`, in this order.
#[track_caller]
fn assert_answers(cases: &[(&str, &str)]) {
    for (goal, expected) in cases {
        let helpers = "sum3(A,B,C,S) :- S is A+B+C. half(A,B) :- 0 =:= A mod 2, B is A//2.
            sale(a,1). sale(b,2). sale(a,3).";
        let program = format!("{helpers}\nq(Xs) :- findall(X, ({goal}), Xs). query(q(_)).");
        let report = solve(&program).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(report.results[0].query, format!("q([{expected}])"), "{goal}");
    }
}

#[test]
fn probabilistic_clauses() {
    assert_q("0.5::q. 0.5::q.", 0.75);
    assert_q("0.5::a(_). q :- a(1), a(2), a(1).", 0.25);
    assert_q("b(1). b(2). 0.4::q :- b(_).", 1.0 - 0.36);
    assert_q("0.5::a. 0.5::b. 0.4::q :- a ; b.", 0.3);
    assert_q("0.2::a; 0.3::b. q :- \\+ a, \\+ b.", 0.5);
    assert_q("a:0.2; b:1/4. q <- a ; b.", 0.45);
    assert_q("w(0.3). q:P :- w(P).", 0.3);
    assert_q("1/N::a(N). P::b(P). q :- a(4), b(0.5).", 0.125);
    assert_q("0.3::a. q :- problog_not(a), not(a), not a.", 0.7);
    assert_q("0.3::q. 0.4::b. 0.5::\\+q :- b.", 0.3 * 0.8);
}

#[test]
fn queries_and_evidence() {
    let coins = "0.5::h(1). 0.5::h(2). q :- h(1), h(2). first(1).";
    assert_q(&format!("{coins} evidence(h(X)) :- first(X)."), 0.5);
    assert_q(&format!("{coins} evidence(h(_))."), 1.0);
    assert_q(&format!("{coins} evidence(\\+ h(1), false). evidence(h(2), none)."), 0.5);
    assert_rows(&format!("{coins} query(h(X)) :- first(X)."), &[("h(1)", 0.5)]);
    assert_q(
        &format!("{coins} P::r :- subquery(h(2), P, [\\+ both]). both :- h(1), h(2). q :- r."),
        0.5,
    );
}

#[test]
fn control_constructs() {
    let facts = "0.3::c(1). 0.6::c(2).";
    assert_q(&format!("{facts} q :- once(c(X)), X = 2."), 0.7 * 0.6);
    assert_q(&format!("{facts} q :- ( c(1) -> c(2) ; \\+ c(2) )."), 0.18 + 0.28);
    assert_q(&format!("{facts} q :- ( c(X) *-> X = 2 ; true )."), 0.6 + 0.28);
    assert_q(&format!("{facts} q :- forall(c(X), X > 1)."), 0.7);
    assert_q(&format!("{facts} q :- G = (c(1) ; c(2)), call(G)."), 0.72);
    assert_q(&format!("{facts} q :- findall(X, c(X), [_])."), 0.3 * 0.4 + 0.7 * 0.6);
    assert_q(&format!("{facts} q :- all(a, c(_), [a, a])."), 0.18);
    assert_q(&format!("{facts} q :- try_call(c, 1), \\+ try_call(missing(1))."), 0.3);
    assert_q(&format!("{facts} q :- clause(c(2), true, 0.6), possible(c(1))."), 1.0);
    assert_q("r :- a ; b. a. b. q :- clause(r, (a ; b)).", 1.0);
    assert_q("even(0). even(N) :- N > 0, M is N-1, \\+ even(M). 0.4::q :- even(10).", 0.4);
}

#[test]
fn distributional_clauses() {
    assert_q("d ~ uniform([1,2,3,4]). q :- ≃(d) > 1.", 0.75);
    assert_q(
        "d ~ finite([0.2:1, 0.8:2]). e(N) ~ bernoulli(N/4) := N > 0. q :- e(~=(d)) ~= true.",
        0.45,
    );
    assert_q("d ~ val(4). q :- dist_eq(~=(d), 4.0), dist_leq(~=(d), 4), dist_lt(3, ~=(d)).", 1.0);
    assert_q("0.3::a. x ~ val(1) :- a. q :- \\+ x ~= _.", 0.7);
    assert_q("n ~ poisson(2). q :- dist_geq(~=(n), 1).", 1.0 - (-2.0_f64).exp());
    assert_q("n ~ binomial(3, 0.5). q :- n ~= 2.", 0.375);
    assert_q("n ~ geometric(0.25). q :- n ~= 1.", 0.25);
    assert_q("x ~ gaussian(1, 2). q :- dist_gt(~=(x), 3).", 1.0 - PHI_1);
}

#[test]
fn the_parameters_of_each_distribution() {
    let e = std::f64::consts::E;
    for (law, mean, variance) in [
        ("gaussian(1,3)", 1.0, 9.0),
        ("normal(1,3)", 1.0, 9.0),
        ("norm(1,3)", 1.0, 3.0),
        ("gamma(2,3)", 6.0, 18.0),
        ("exponential(4)", 0.25, 0.0625),
        ("beta(2,2)", 0.5, 0.05),
        ("uniform(0,6)", 3.0, 3.0),
        ("lognormal(0,1)", e.sqrt(), e * (e - 1.0)),
        ("student_t(6,1,2)", 1.0, 6.0),
    ] {
        assert_moments(&format!("x ~ {law}. query(x ~= X)."), mean, variance);
    }
    assert_moments("v ~ dirichlet([2,1,1]). q(X) :- v ~= [X|_]. query(q(X)).", 0.5, 0.05);
    let pair = "v ~ gaussian([1,2], [[2,1],[1,3]]). q(X) :- v ~= [A,B], X is A+B. query(q(X)).";
    assert_moments(pair, 3.0, 7.0);
}

#[test]
fn hybrid_and_hal_problog() {
    let temp = "(T, gaussian(2,8)) :: temp(T).";
    assert_q(&format!("{temp} q :- temp(T), below(T, 10)."), PHI_1);
    assert_q(&format!("{temp} q :- temp(T), above(T, 2), ininterval(T, -6, 10)."), PHI_1 - 0.5);
    assert_q(
        "((X,Y), gaussian([0,1], [[1,0],[0,4]])) :: f(X,Y). q :- f(_,Y), in_interval(Y,1,3).",
        PHI_1 - 0.5,
    );
    assert_q("0.2::h. normal(20,5)::t :- h. q :- valS(t,T), conS(T < 25).", 0.2 * PHI_1);
    assert_q("normal(0,1)::t. q :- value(t,A), sample(t,B), A > 0, B < 1.", PHI_1 - 0.5);
}

#[test]
fn prism_switches() {
    let coin = "values(c, [h,t]). :- set_sw(c, [0.3,0.7]).";
    assert_q(&format!("{coin} q :- msw(c, h), msw(c, h)."), 0.3);
    assert_q(&format!("{coin} q :- msw(c, 1, h), msw(c, 2, h)."), 0.09);
    assert_q("values(d(_), [1,2,3,4]). q :- msw(d(a), 1).", 0.25);
    let sum = "values(s(_), real). :- set_sw(s(a), norm(1,2)), set_sw(s(b), norm(2,3)).
        both(A,B) :- msw(s(a), A), msw(s(b), B). query(q(X)).";
    assert_moments(&format!("{sum} q(X) :- both(A,B), X = A + 2*B."), 5.0, 14.0);
    assert_moments(&format!("{sum} q(X) :- both(A,B), {{A = X + B}}."), -1.0, 5.0);
    assert_moments(&format!("{sum} q(X) :- both(X,B), 8.0 = X + B."), 3.0, 1.2);
    assert_error("q :- msw(c, h). query(q).", "unknown switch c");
}

#[test]
fn arithmetic_and_terms() {
    assert_answers(&[
        ("member(E, [7/2, 6/2, -7//2, -7 mod 2, 2**3, round(2.5)]), X is E", "3.5,3.0,-4,1,8,2"),
        ("between(1, 3, X) ; succ(X, 9) ; plus(2, X, 7)", "1,2,3,8,5"),
        (
            "f(a,b) =.. X ; X =.. [g,1] ; functor(f(a), X, _) ; arg(_, f(x,y), X)",
            "[f,a,b],g(1),f,x,y",
        ),
        ("arg(1, atom, X)", ""),
        ("sort([b,f(a),10,9,b], X) ; msort([b,a,b], X)", "[9,10,b,f(a)],[a,b,b]"),
        ("atom_number('12', X) ; atom_concat(a, b, X) ; atom_length(abc, X)", "12,ab,3"),
    ]);
}

#[test]
fn list_libraries() {
    assert_answers(&[
        ("member(X, [b,a,b])", "b,a,b"),
        ("append(X, _, [1,2])", "[],[1],[1,2]"),
        ("memberchk(a, X), X = [_]", "[a]"),
        ("selectchk(b, [a,b,b], x, X) ; nth1(2, X, x, [a,b])", "[a,x,b],[a,x,b]"),
        ("max_member([a,c,b], X) ; max_member(X, [a,c,b]) ; min_member([b,a], X)", "c,c,a"),
        ("sub_list([a,b,c], _, 2, _, X)", "[a,b],[b,c]"),
        ("groupby([[a,1],[a,2],[b,3]], X)", "[[a,[[2],[1]]],[b,[[3]]]]"),
        ("enum_groups([a,b,a], [1,2,3], K, V), X = K-V", "a-[1,3],b-[2]"),
        ("maplist(plus, [1,2], [3,4], X) ; convlist(half, [1,2,4], X)", "[4,6],[1,2]"),
        ("foldl(sum3, [1,2], [3,4], 0, X) ; foldl_noinit(plus, [1,2,3], X)", "10,6"),
        ("scanl(plus, [1,2,3], 0, X)", "[1,3,6]"),
    ]);
    assert_q("q :- select_uniform(i, [a,b,c], a, R), select_uniform(i, R, b, _).", 1.0 / 6.0);
    assert_q("q :- select_weighted(i, [(1,a), (3,b)], b, [a]).", 0.75);
    assert_q("q :- sample_uniform1(k, [a,b], X), sample_uniform1(k, [a,b], X).", 1.0);
    assert_q("q :- sample_uniform1(j, [a,b], X), sample_uniform1(k, [a,b], X).", 0.5);
}

#[test]
fn text_and_aggregate_libraries() {
    assert_answers(&[
        (
            "concat([a,1], X) ; join('-', [a,b], X) ; str2lst(ab, X) ; str2int(\"7\", X)",
            "a1,'a-b',[a,b],7",
        ),
        ("sub_string(abc, _, 2, _, X)", "ab,bc"),
        ("aggregate(sum, V, K, sale(K,V), X)", "(a,4),(b,2)"),
        ("aggregate_all(count, sale(_,_), X)", "3"),
        ("sale(K,V) => K/list(V,X)", "[1,3],[2]"),
        ("sale(_,V) => list(V,X)", "[1,2,3]"),
        ("lists:last([1,2], X)", "2"),
    ]);
}

#[test]
fn ordered_rules() {
    let rules = "0.5::c. r(1,a) :- c. 0.4::r(2,b). r(10,z).";
    assert_rows(
        &format!("{rules} q(X) :- cut(r(X)). query(q(_))."),
        &[("q(a)", 0.5), ("q(b)", 0.2), ("q(z)", 0.3)],
    );
    assert_q(&format!("{rules} q :- cut(r(X), [2,1]), X = a."), 0.3);
}

#[test]
fn scopes() {
    assert_rows(
        "0.3::s:a. s:b. t:X :- s:X ; X = c. query(t:_).",
        &[("t:a", 0.3), ("t:b", 1.0), ("t:c", 1.0)],
    );
    let library = ":- use_module(library(scope)). 0.3::s:n(1). 0.5::t:b.";
    assert_q(&format!("{library} q :- [s,t]:(n(X), b, X < 2)."), 0.15);
    assert_q(&format!("{library} q :- s:b."), 0.0);
}

#[test]
fn files_modules_and_tables() {
    let folder = Folder::new();
    folder.write(
        "lib/one.pl",
        ":- module(one, [a/0]). :- consult('../model.pl'). 0.5::helper. a :- helper.",
    );
    folder.write("lib/two.pl", ":- module(two, [b/0]). 0.2::helper. b :- helper.");
    folder.write("roads.csv", "from,to,p\nx,y,0.25\n");
    folder.write(
        "model.pl",
        ":- use_module('lib/one.pl'). :- use_module('lib/two', [b/0 as c]).
        :- csv('roads.csv', road, [probability(p)]). q :- a, c, road(x,y). query(q).",
    );
    let report = Model::from_file(folder.path("model.pl")).unwrap().exact(&ExactOptions::default());
    assert!((report.unwrap().results[0].probability - 0.5 * 0.2 * 0.25).abs() < 1e-12);
}

#[test]
fn what_has_no_meaning_says_what_to_write() {
    assert_error("q :- G = (true, !), call(G). query(q).", "a cut must stand in a clause");
    assert_error("q :- assertz(a). query(q).", "pass the state");
    assert_error("q :- recorda(k, 1). query(q).", "pass the state");
    assert_error(":- use_module('helper.py').", "Python");
    assert_error(":- csv_load('a.csv', a).", "csv(");
    assert_error("q :- length(_, _). query(q).", "unbound");
    assert_error("q :- X is 2**64, X > 0. query(q).", "64 bits");
}
