//! Gathered answers in each world. The values come from a plain Prolog interpreter, or from closed forms.

mod prolog;

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use sortes::{ExactOptions, Model, Report, SampleOptions};

const SAMPLES: u64 = 4096;

fn rows(report: Report) -> BTreeMap<String, f64> {
    let possible = report.results.into_iter().filter(|row| row.probability > 0.0);
    possible.map(|row| (row.query, row.probability)).collect()
}

fn exact(model: &mut Model) -> BTreeMap<String, f64> {
    rows(model.exact(&ExactOptions::default()).unwrap_or_else(|error| panic!("{error}")))
}

fn sampled(model: &mut Model) -> BTreeMap<String, f64> {
    let mut options = SampleOptions::default();
    options.samples = Some(SAMPLES);
    rows(model.sample(&options).unwrap_or_else(|error| panic!("{error}")))
}

/// Exact inference gives just these rows, and sampling agrees to five standard errors.
#[track_caller]
pub fn assert_both(mut model: Model, expected: &[(&str, f64)]) {
    let (exact, sampled) = (exact(&mut model), sampled(&mut model));
    let context = format!("{}\n{exact:?}\n{sampled:?}\n{expected:?}", model.sources()[0].1);
    assert!(
        exact.len() == expected.len() && sampled.keys().all(|row| exact.contains_key(row)),
        "{context}"
    );
    for &(row, truth) in expected {
        let error = |found: &BTreeMap<String, f64>| (found.get(row).unwrap_or(&0.0) - truth).abs();
        let spread = ((truth * (1.0 - truth)).abs() / SAMPLES as f64).sqrt() + 1.0 / SAMPLES as f64;
        assert!(error(&exact) < 1e-9 && error(&sampled) < 5.0 * spread, "{row} in {context}");
    }
}

#[track_caller]
pub fn assert_program(program: &str, expected: &[(&str, f64)]) {
    assert_both(Model::from_text(program).unwrap_or_else(|error| panic!("{error}")), expected);
}

fn assert_as_prolog(program: &prolog::Program) {
    let list = |answers: &[usize]| format!("list({answers:?})").replace(' ', "");
    let sum =
        |answers: &[usize]| format!("sum({},{})", answers.iter().sum::<usize>(), answers.len());
    let (lists, sums) = (program.distribution(list), program.distribution(sum));
    let expected: Vec<(&str, f64)> =
        lists.iter().chain(&sums).map(|(row, &p)| (&row[..], p)).collect();
    let questions = "list(L) :- findall(Y, p0(0,Y), L), ends. query(list(_)).
        sum(S, N) :- findall(Y, p0(0,Y), L), sum_list(L, S), length(L, N), ends. query(sum(_, _)).";
    assert_program(&(program.text() + questions), &expected);
}

proptest! {
    #![proptest_config(Config { cases: 80, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 30, ..Config::default() })]

    #[test]
    fn findall_agrees_with_prolog_wherever_prolog_ends(program in prolog::looping()) {
        assert_as_prolog(&program);
    }

    #[test]
    fn cuts_agree_with_prolog_in_each_world(program in prolog::cutting()) {
        assert_as_prolog(&program);
    }
}

#[test]
fn equal_parts_of_a_recursion_all_count() {
    let parts = "has(bike,front). has(bike,rear). 0.4::has(bike,basket). mass(front,2). mass(rear,2). mass(basket,1).
        piece(X,W) :- mass(X,W). piece(X,W) :- has(X,Y), piece(Y,W). query(total(_)).";
    for total in [
        "findall(W, piece(bike,W), L), sum_list(L,S)",
        "aggregate_all(sum(W), (piece(bike,W), W > 0), S)",
    ] {
        assert_program(
            &format!("{parts} total(S) :- {total}."),
            &[("total(4)", 0.6), ("total(5)", 0.4)],
        );
    }
}

#[test]
fn each_answer_counts_once_only_in_the_worlds_where_prolog_loops() {
    assert_program(
        "e(a,c). e(a,b). e(b,c). 0.25::e(c,a). p(X,Y) :- e(X,Y). p(X,Y) :- e(X,Z), p(Z,Y).
         all(L) :- findall(Y, p(a,Y), L). query(all(_)).",
        &[("all([c,b,c])", 0.75), ("all([a,b,c])", 0.25)],
    );
}

#[test]
fn a_chain_with_one_proof_in_each_world_is_not_traced() {
    let stays = 0.5 + 0.5 * 0.8f64.powi(60);
    assert_program(
        "at(0,a). 0.9::stay(_). other(a,b). other(b,a).
         at(T,S) :- T > 0, U is T-1, at(U,R), (stay(T), S = R ; \\+ stay(T), other(R,S)).
         all(L) :- findall(S, at(60,S), L). query(all(_)).",
        &[("all([a])", stays), ("all([b])", 1.0 - stays)],
    );
}

#[test]
fn aggregates_of_many_items_are_folded() {
    let items = "0.5::on(I) :- between(1,24,I). query(q).";
    for (goal, truth) in [
        ("findall(I, on(I), L), sum_list(L,S), S mod 2 =:= 1", 0.5),
        ("findall(I, on(I), L), length(L,N), N mod 2 =:= 1", 0.5),
        ("findall(I, on(I), L), max_list(L,M), M > 22", 0.75),
        ("\\+ (findall(I, on(I), L), min_list(L,M), M < 4)", 0.125),
        ("aggregate_all(max(I), on(I), 23)", 0.25),
        ("findall(K, (on(I), K is I // 23), L), sort(L,S), last(S,1)", 0.75),
    ] {
        assert_program(&format!("{items} q :- {goal}."), &[("q", truth)]);
    }
}

#[test]
fn a_list_that_is_used_otherwise_stays_whole() {
    assert_program(
        "0.5::on(1). on(2). q(N,X) :- findall(I, on(I), L), length(L,N), L = [X|_]. query(q(_,_)).",
        &[("q(1,2)", 0.5), ("q(2,1)", 0.5)],
    );
}

#[test]
fn a_ground_call_needs_no_second_proof() {
    let program = "0.5::ajar(_). out(N) :- ajar(N). out(N) :- M is N+1, out(M). query(out(0)).";
    assert_eq!(sampled(&mut Model::from_text(program).unwrap())["out(0)"], 1.0);
    assert_program(
        "0.5::on(_). up(3). up(N) :- on(N), M is N+1, up(M). query(up(1)).",
        &[("up(1)", 0.25)],
    );
}

#[test]
fn evidence_means_the_same_in_a_file_and_beside_it() {
    let mut model = Model::from_text("0.1::down(a). 0.2::down(b). query(down(a)).").unwrap();
    model.add_evidence("down(_)").unwrap();
    assert_eq!(exact(&mut model)["down(a)"], 1.0);
}

#[test]
fn a_name_made_of_an_observed_value_is_the_variable_of_that_number() {
    let program = "x ~ gaussian(0,1). y(_) ~ uniform([a,b]). evidence(x ~= 2.5).
        same :- x ~= X, D is 2*X, y(D) ~= V, y(5.0) ~= V. query(same).";
    let mut model = Model::from_text(program).unwrap();
    assert!(
        (exact(&mut model)["same"] - 1.0).abs() + (sampled(&mut model)["same"] - 1.0).abs() < 1e-9
    );
}

#[test]
fn a_quotient_of_counts_is_a_float_for_every_method() {
    let two = 4.5 * (-3.0f64).exp();
    assert_program(
        "n ~ poisson(3). y ~ val(Y) :- n ~= X, Y is X/2. half(Z) :- n ~= X, Y is X/2, Y = Z.
         query(half(1)). query(half(1.0)). query(y ~= 1).",
        &[("half(1.0)", two), ("y~=1", two)],
    );
}

#[test]
fn a_table_with_a_mode_keeps_the_best_answer_of_each_world() {
    let legs = "0.8::leg(a,b,2). 0.9::leg(b,c,3). 0.5::leg(a,c,9). fare(X,Y,C) :- leg(X,Y,C). query(fare(a,c,_)).";
    let (left, right) = (
        "fare(X,Y,C) :- fare(X,Z,A), leg(Z,Y,B), C is A+B.",
        "fare(X,Y,C) :- leg(X,Z,A), fare(Z,Y,B), C is A+B.",
    );
    for (rule, back) in
        [(left, ""), (left, "0.5::leg(c,a,1). leg(b,a,1)."), (right, "0.5::leg(c,a,1).")]
    {
        let program = format!(":- table fare(_,_,min). {legs} {back} {rule}");
        assert_program(&program, &[("fare(a,c,5)", 0.72), ("fare(a,c,9)", 0.28 * 0.5)]);
    }
    let dearest = format!(":- table fare(_,_,max). {legs} {left}");
    assert_program(&dearest, &[("fare(a,c,5)", 0.72 * 0.5), ("fare(a,c,9)", 0.5)]);
    let certain = format!(
        ":- table fare(_,_,min). {} leg(c,a,1). {left}",
        legs.replace("0.8::", "").replace("0.9::", "").replace("0.5::", "")
    );
    assert_program(&certain, &[("fare(a,c,5)", 1.0)]);
}

#[test]
fn setof_and_bagof_group_by_the_free_variables() {
    let items = "item(2,a). item(1,a). 0.3::item(3,b).";
    assert_program(
        &format!("{items} q(L) :- setof(K, I^item(I,K), L). query(q(_))."),
        &[("q([a])", 0.7), ("q([a,b])", 0.3)],
    );
    assert_program(
        &format!("{items} q(K,L) :- bagof(I, item(I,K), L). query(q(_,_))."),
        &[("q(a,[2,1])", 1.0), ("q(b,[3])", 0.3)],
    );
    assert_program(&format!("{items} q :- \\+ setof(I, item(I,b), _). query(q)."), &[("q", 0.7)]);
}
