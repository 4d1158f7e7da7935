//! Guaranteed bounds, a method for each answer, and polynomials.

pub mod programs;

use programs::{RandomProgram, weight_of};
use sortes::{Answer, ExactOptions, Limits, Method, Model, Report, SampleOptions};

use crate::support::run_on;

/// A complete graph whose links fail independently.
const CLIQUES: &str = "
    0.3::link(_Size,_A,_B).
    reach(_,1).
    reach(N,B) :- reach(N,A), between(1,N,B), A \\= B, link(N,A,B).";

const GEOMETRIC: &str = "
    0.4::again(_).
    total(N,N) :- \\+ again(N).
    total(N,T) :- again(N), M is N+1, total(M,T).
    even :- total(0,T), T mod 2 =:= 0.";

/// By the recurrence over the size of the set that is reached.
fn reach(size: usize) -> f64 {
    let ways =
        |n: usize, k: usize| (0..k).fold(1.0, |ways, at| ways * (n - at) as f64 / (at + 1) as f64);
    let cut = |inside: usize, all: usize| 0.7_f64.powi((inside * (all - inside)) as i32);
    let mut whole = vec![0.0];
    for all in 1..=size {
        let smaller: f64 = (1..all).map(|k| ways(all - 1, k - 1) * whole[k] * cut(k, all)).sum();
        whole.push(1.0 - smaller);
    }
    (2..=size).map(|k| ways(size - 2, k - 2) * whole[k] * cut(k, size)).sum()
}

fn bounded(text: &str, budget: Option<u64>, precision: Option<f64>) -> Report {
    bounded_within(Limits::default().nodes, text, budget, precision)
}

fn with_nodes(nodes: usize, text: &str) -> Model {
    let mut limits = Limits::default();
    limits.nodes = nodes;
    Model::builder().text("model.pl", text).limits(limits).build().unwrap()
}

fn bounded_within(nodes: usize, text: &str, budget: Option<u64>, precision: Option<f64>) -> Report {
    let mut options = ExactOptions::default();
    (options.bounds, options.budget, options.precision) = (true, budget, precision);
    with_nodes(nodes, text).exact(&options).unwrap()
}

/// The width of bounds that must hold the truth.
#[track_caller]
fn width_around(answer: &Answer, truth: f64) -> f64 {
    let [low, high] = answer.bounds.unwrap_or([answer.probability; 2]);
    assert!(low - 1e-12 <= truth && truth <= high + 1e-12, "{answer:?} misses {truth}");
    high - low
}

#[test]
fn bounds_hold_the_enumerated_truth_at_every_budget() {
    let mut informative = 0;
    for seed in 0..24 {
        let program = RandomProgram::new(seed, 12, 40);
        let (worlds, atom) = (program.worlds(0), program.derived().end - 1 - seed as usize % 5);
        let truth =
            weight_of(&worlds, |world| world >> atom & 1 == 1) / weight_of(&worlds, |_| true);
        let text =
            program.text(|at, chance| format!("{chance}::a{at}.")) + &format!("query(a{atom}).");
        let budgets = [1, 1_000, 4_000, 16_000].map(|budget| (budget, usize::MAX));
        let sizes = [30, 60, 120, 240].map(|nodes| (100_000, nodes));
        for (budget, nodes) in budgets.into_iter().chain(sizes).filter(|_| !worlds.is_empty()) {
            let report = bounded_within(nodes, &text, Some(budget), None);
            let width = width_around(&report.results[0], truth);
            informative += usize::from(1e-6 < width && width < 1.0);
        }
        assert!(
            worlds.is_empty() || width_around(&bounded(&text, None, None).results[0], truth) < 1e-9
        );
    }
    assert!(informative >= 10, "only {informative} bounds were neither trivial nor exact");
}

#[test]
fn bounds_on_a_wide_graph_tighten_with_the_budget() {
    let text = format!("{CLIQUES} query(reach(3,3)). query(reach(11,11)).");
    let widths = [100_000, 1_000_000].map(|budget| {
        let report = bounded(&text, Some(budget), None);
        assert_eq!(report.results[0].bounds, None);
        width_around(&report.results[0], reach(3));
        width_around(&report.results[1], reach(11))
    });
    assert!(widths[1] < widths[0] && widths[1] < 0.35, "{widths:?}");
    let given = format!("{text} evidence(\\+ link(11,1,11)).");
    let width =
        width_around(&bounded(&given, Some(500_000), None).results[1], (reach(11) - 0.3) / 0.7);
    assert!(width < 0.6, "{width}");
}

#[test]
fn an_endless_grounding_gets_bounds_of_the_precision_asked() {
    let by_answers = "0.4::again(_). count(0). count(N) :- count(M), again(M), N is M+1.
        q :- count(N), N mod 2 =:= 0, \\+ again(N). query(q).";
    let one_proof = "0.5::ajar(_). out(N) :- ajar(N). out(N) :- M is N+1, out(M). query(out(0)).";
    for (text, truth) in [
        (format!("{GEOMETRIC} query(even)."), 1.0 / 1.4),
        (format!("{GEOMETRIC} odd :- \\+ even. query(odd)."), 0.4 / 1.4),
        (format!("{GEOMETRIC} evidence(even). query(again(0))."), 0.16),
        (by_answers.to_owned(), 1.0 / 1.4),
        (one_proof.to_owned(), 1.0),
    ] {
        let report = bounded(&text, Some(400_000), Some(1e-4));
        assert!(width_around(&report.results[0], truth) <= 1e-4, "{text}");
    }
}

#[test]
fn an_unbounded_count_gets_bounds_and_a_note_on_the_rows_left_out() {
    let text = "n ~ poisson(2). 0.3::hit(_). q :- n ~= N, between(1,N,I), hit(I). query(q). query(n ~= N).";
    let report = bounded(text, None, Some(1e-5));
    assert!(width_around(&report.results[0], 1.0 - libm::exp(-0.6)) <= 1e-5);
    width_around(report.answer("n~=3").unwrap(), libm::exp(-2.0) * 8.0 / 6.0);
    assert!(report.notes[0].contains("n~=N that are not listed"), "{:?}", report.notes);
}

fn automatic(text: &str) -> Report {
    let mut options = SampleOptions::default();
    options.samples = Some(2_000);
    Model::from_text(text).unwrap().answer(&options).unwrap()
}

#[track_caller]
fn assert_rows(report: &Report, expected: &[(&str, bool, f64)]) {
    assert_eq!(report.results.len(), expected.len(), "{report}");
    for (answer, &(query, is_exact, truth)) in report.results.iter().zip(expected) {
        assert_eq!((&answer.query[..], answer.method == Method::Exact), (query, is_exact));
        let tolerance = answer.std_error.map_or(1e-12, |error| 5.0 * error);
        assert!((answer.probability - truth).abs() <= tolerance, "{answer:?} is not {truth}");
    }
}

/// Two sums of three variables, which have no closed form. Each is the larger one half of the time.
const SUMS: &str = "
    x(_) ~ lognormal(0,1).
    half :- x(1) ~= A, x(2) ~= B, x(3) ~= C, x(4) ~= D, x(5) ~= E, x(6) ~= F, A+B+C > D+E+F.
    above :- x(1) ~= A, A > 1.";

#[test]
fn only_the_hard_rows_are_sampled() {
    let text = format!("{SUMS} p(easy) :- above. p(hard) :- half. 0.2::c. query(c). query(p(_)).");
    assert_rows(
        &automatic(&text),
        &[("c", true, 0.2), ("p(easy)", true, 0.5), ("p(hard)", false, 0.5)],
    );
    let text = format!(
        "{SUMS} 0.2::c. 0.5::d :- c. evidence(half). evidence(\\+ d). query(c). query(x(7) ~= 1)."
    );
    assert_rows(&automatic(&text), &[("c", true, 0.1 / 0.9), ("x(7)~=1", true, 0.0)]);
}

#[test]
fn a_query_without_an_end_leaves_the_others_exact() {
    let report = automatic(&format!("{GEOMETRIC} query(again(0)). query(even). query(again(1))."));
    assert_rows(
        &report,
        &[("again(0)", true, 0.4), ("even", false, 1.0 / 1.4), ("again(1)", true, 0.4)],
    );
    assert!(
        report.notes[0].contains("1 of 3") && report.notes[0].contains("endless"),
        "{:?}",
        report.notes
    );
}

#[test]
fn a_long_grounding_that_every_world_needs_is_finished() {
    let text = "0.9999::works(_). chain(0). chain(N) :- N > 0, works(N), M is N-1, chain(M). query(chain(30000)).";
    let report = automatic(text);
    assert_eq!(report.method, Method::Exact);
    assert!((report.results[0].probability - 0.9999_f64.powi(30_000)).abs() < 1e-10);
}

#[test]
fn a_refusal_names_the_answer_that_is_too_hard() {
    let message = run_on(&format!("{SUMS} query(above). query(half)."), &["exact"]).failure(1);
    assert!(message.contains("the answer half is too hard"), "{message}");
    let text = format!("{CLIQUES} query(reach(N,N)) :- member(N,[2,4,10]).");
    let error = with_nodes(20_000, &text).exact(&ExactOptions::default()).unwrap_err();
    assert!(error.summary().contains("the answer reach(10,10) is too hard"), "{error}");
}

fn polynomials(text: &str) -> Vec<String> {
    let mut options = ExactOptions::default();
    options.symbolic = true;
    let report = Model::from_text(text).unwrap().exact(&options).unwrap();
    report.results.into_iter().map(|answer| answer.expression.unwrap()).collect()
}

#[test]
fn a_polynomial_gives_the_probability_under_other_weights() {
    for seed in 0..30 {
        let mut program = RandomProgram::new(seed, 6, 16);
        let queries: String = program.derived().map(|atom| format!("query(a{atom}). ")).collect();
        let text = program.text(|at, chance| format!("{chance}::a{at}.")) + &queries;
        program.chances.iter_mut().for_each(|chance| *chance = 0.95 - 0.8 * *chance);
        let worlds = program.worlds(0);
        let found = if worlds.is_empty() { Vec::new() } else { polynomials(&text) };
        for (atom, polynomial) in program.derived().zip(found) {
            let chances = program.chances.iter().enumerate();
            let numbers = chances
                .fold(polynomial, |text, (at, p)| text.replace(&format!("a{at}"), &p.to_string()));
            let truth =
                weight_of(&worlds, |world| world >> atom & 1 == 1) / weight_of(&worlds, |_| true);
            let test = format!("q :- abs({numbers} - {truth:.15}) < 1.0e-12. query(q).");
            assert_eq!(polynomials(&test), ["1"], "{numbers} is not {truth}");
        }
    }
}

#[test]
fn a_polynomial_names_clauses_outcomes_and_repeated_facts_apart() {
    let text = "0.2::a; 0.3::b. 0.5::c. 0.5::c. 0.9::d :- a. x ~ [0.5:u, 0.3:v, 0.2:w].
        none :- \\+ a, \\+ b. other :- \\+ x ~= v. query(none). query(other). query(c). query(d).";
    let found = polynomials(text);
    assert_eq!(found[..2], ["(1 - a - b)", "[x~=u] + [x~=w]"]);
    assert!(found[2].contains("c#2") && found[3].contains("[d :- a]"), "{found:?}");
}
