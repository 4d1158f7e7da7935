//! A compiled model under many vectors of probabilities.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sortes::{BatchOptions, Compiled, Model};

/// More than one group of lanes, and not a whole number of them.
const ROWS: usize = 19;

fn compile(program: &str) -> Compiled {
    Model::from_text(program).unwrap().compile(&[]).unwrap()
}

fn random(count: usize) -> Vec<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    (0..count).map(|_| random.random_range(0.05..0.95)).collect()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert!((found - expected).abs() <= tolerance, "{found} is not {expected}");
    }
}

/// Compares values with single answers, and both kinds of gradient with central differences.
fn check(mut compiled: Compiled) {
    const STEP: f64 = 1e-6;
    let names: Vec<String> = compiled.probabilities().iter().map(|one| one.0.to_owned()).collect();
    let (columns, queries, options) = (names.len(), compiled.queries().len(), Default::default());
    let (rows, weights) = (random(ROWS * columns), random(ROWS * queries));
    let values = compiled.evaluate(ROWS, &rows, &options).unwrap();
    let gradient = compiled.gradient(ROWS, &rows, None, &options).unwrap();
    let weighted = compiled.gradient(ROWS, &rows, Some(&weights), &options).unwrap();
    for column in (0..columns).step_by(columns.div_ceil(12)) {
        let [above, below] = [STEP, -STEP].map(|step| {
            let mut moved = rows.clone();
            moved.iter_mut().skip(column).step_by(columns).for_each(|number| *number += step);
            compiled.evaluate(ROWS, &moved, &options).unwrap()
        });
        let slopes: Vec<f64> =
            above.iter().zip(below).map(|(a, b)| (a - b) / (2.0 * STEP)).collect();
        let own =
            |all: &[f64]| all.iter().copied().skip(column).step_by(columns).collect::<Vec<_>>();
        assert_close(&own(&gradient), &slopes, 1e-7);
        let terms: Vec<f64> = slopes.iter().zip(&weights).map(|(slope, by)| slope * by).collect();
        let sums: Vec<f64> = terms.chunks(queries).map(|row| row.iter().sum()).collect();
        assert_close(&own(&weighted), &sums, 1e-6);
    }
    for (row, values) in rows.chunks(columns).zip(values.chunks(queries)) {
        names.iter().zip(row).for_each(|(name, &p)| compiled.set_probability(name, p).unwrap());
        let answers = compiled.answer().unwrap().results;
        assert_close(values, &answers.iter().map(|one| one.probability).collect::<Vec<_>>(), 1e-12);
    }
}

#[test]
fn a_diagram_with_evidence_has_the_right_slopes() {
    check(compile(
        "0.5::e(a,b). 0.5::e(b,c). 0.5::e(a,c). 0.5::e(c,a). 0.5::e(c,d). 0.5::apart. 0.5::seen.
         p(X,Y) :- e(X,Y). p(X,Y) :- e(X,Z), p(Z,Y).
         evidence(p(a,c)). evidence(seen). query(p(_,_)). query(apart).",
    ));
}

#[test]
fn a_network_that_is_eliminated_has_the_right_slopes() {
    check(compile(
        "at(R,C) :- between(1,5,R), between(1,5,C).
         0.5::on(R,C) :- at(R,C).
         0.5::on(R,C) :- at(R,C), Q is R-1, Q > 0, on(Q,C).
         0.5::on(R,C) :- at(R,C), B is C-1, B > 0, \\+on(R,B).
         evidence(on(5,5)). evidence(\\+on(3,5)). query(on(_,_)).",
    ));
}

#[test]
fn evidence_too_unlikely_for_floats_is_no_obstacle() {
    let compiled = compile(
        "0.5::a. 0.5::n(I) :- between(1,300,I). s(I) :- n(I), a. s(I) :- n(I), \\+a.
         evidence(s(I)) :- between(1,300,I). query(a).",
    );
    let row = |p: f64| [vec![p], vec![0.01; 300]].concat();
    let (rows, options) = ([row(0.25), row(0.5)].concat(), Default::default());
    assert_close(&compiled.evaluate(2, &rows, &options).unwrap(), &[0.25, 0.5], 1e-12);
    let slopes = [vec![1.0], vec![0.0; 300]].concat().repeat(2);
    assert_close(&compiled.gradient(2, &rows, None, &options).unwrap(), &slopes, 1e-9);
}

#[test]
fn a_full_disjunction_is_divided_by_its_sum_and_an_open_one_is_not() {
    let (row, options) = ([0.5, 0.3, 0.2], Default::default());
    let full = compile("0.2::a; 0.3::b; 0.5::c. query(a).");
    assert_close(&full.gradient(1, &row, None, &options).unwrap(), &[0.5, -0.5, -0.5], 1e-12);
    assert!(full.evaluate(1, &[0.5, 0.3, 0.1], &options).unwrap_err().summary().contains("sum to"));
    let open = compile("0.2::a; 0.3::b; 0.1::c. query(a).");
    assert_close(&open.gradient(1, &row, None, &options).unwrap(), &[1.0, 0.0, 0.0], 1e-12);
}

#[test]
fn observations_hold_for_one_batch_and_faults_name_their_row() {
    let model = Model::from_text("0.5::a. 0.5::b. c :- a ; b. query(a).").unwrap();
    let (compiled, mut options) = (model.compile(&["c"]).unwrap(), BatchOptions::default());
    options.observed.push(("c".to_owned(), true));
    assert_close(&compiled.evaluate(1, &[0.5, 0.5], &options).unwrap(), &[2.0 / 3.0], 1e-12);
    assert_eq!(compiled.evaluate(1, &[0.5, 0.5], &Default::default()).unwrap(), [0.5]);
    for second in [[0.0, 0.0], [f64::NAN, 0.5], [0.5, 1.5]] {
        let error = compiled.evaluate(2, &[[0.5; 2], second].concat(), &options).unwrap_err();
        assert!(error.summary().starts_with("at index 1 of the batch"), "{error}");
    }
    assert!(compiled.evaluate(2, &[0.5; 3], &options).is_err());
}
