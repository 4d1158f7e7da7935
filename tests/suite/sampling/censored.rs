//! Observations of functions that are not one-to-one, and of values inside a query.

use super::*;

fn shown(goal: &str, value: &str) -> String {
    format!("x ~ gaussian(0.5,1). y ~ val(V) :- x ~= X, {goal}. evidence(y ~= {value}).")
}

#[test]
fn a_clipped_or_rounded_value_is_weighed_by_its_mass_or_its_density() {
    let (above, density) = (|x: f64| upper_tail(x - 0.5), |x| log_gaussian(x, 0.5, 1.0).exp());
    let clip = "(X > 7 -> V = 7.0 ; X < -5 -> V = -5.0 ; V = X)";
    let cases = [
        ("V is min(X, 7.0)", "7.0", above(7.0)),
        ("V is min(X, 7.0)", "1.5", density(1.5)),
        ("V is 0.1 * max(2 * X, -9) + 0.3", "-0.6", upper_tail(5.0)),
        ("V is max(0, min(3 * X, 1))", "0.6", density(0.2) / 3.0),
        ("V is round(X)", "7", above(6.5) - above(7.5)),
        ("V is floor(2 * X)", "-3", above(-1.5) - above(-1.0)),
        ("V is round(10 * X) / 10", "0.3", above(0.25) - above(0.35)),
        ("V is truncate(X)", "0", above(-1.0) - above(1.0)),
        ("V is abs(X)", "1.0", density(1.0) + density(-1.0)),
        ("V is X * X", "4.0", (density(2.0) + density(-2.0)) / 4.0),
        ("V is min(abs(X), 6.0)", "6.0", above(6.0) + upper_tail(6.5)),
        (clip, "7.0", above(7.0)),
        (clip, "-5.0", upper_tail(5.5)),
        (clip, "1.0", density(1.0)),
    ];
    for (goal, value, want) in cases {
        let report = weighted(&(shown(goal, value) + " query(x ~= X)."));
        let error = report.log_evidence.unwrap() - want.ln();
        assert!(error.abs() < 1e-9, "{goal} = {value} is off by {error}");
    }
}

#[test]
fn each_solution_of_an_observed_size_gets_its_share() {
    let program = shown("V is abs(X)", "1.0") + " up :- x ~= X, X > 0. query(up).";
    for sampler in [Sampler::LikelihoodWeighting, Sampler::Smc, Sampler::Mcmc] {
        assert_probability(&by(sampler, &program), "up", 1.0 / (1.0 + (-1f64).exp()));
    }
}

#[test]
fn every_sampler_learns_from_readings_at_a_cap_and_below_it() {
    let posterior =
        |m: f64| (-m * m / 2.0 - (0.4 - m).powi(2) / 2.0).exp() * upper_tail(1.0 - m).powi(2);
    let grid = || (-800..800).map(|step| f64::from(step) / 100.0);
    let want = grid().map(|m| m * posterior(m)).sum::<f64>() / grid().map(posterior).sum::<f64>();
    for goal in ["V is min(L, 1.0)", "(L > 1 -> V = 1.0 ; V = L)"] {
        let program = format!(
            "m ~ gaussian(0,1). level(_) ~ gaussian(M,1) :- m ~= M. y(I) ~ val(V) :- level(I) ~= L, {goal}.
             evidence(y(1) ~= 1.0). evidence(y(2) ~= 0.4). evidence(y(3) ~= 1.0). query(m ~= M)."
        );
        for sampler in [Sampler::LikelihoodWeighting, Sampler::Smc, Sampler::Mcmc] {
            assert_mean(&by(sampler, &program), "m~=M", want);
        }
    }
}

#[test]
fn the_least_of_two_variables_is_refused_rather_than_given_to_one() {
    let program =
        "a ~ exponential(1). b ~ exponential(2). y ~ val(V) :- a ~= A, b ~= B, V is min(A,B).
        evidence(y ~= 0.5). query(a ~= A).";
    assert!(refusal(program).contains("cannot be weighed"));
}

#[test]
fn a_query_is_conditioned_on_its_equations_and_not_on_its_other_tests() {
    let model = "x ~ gaussian(0,1). y ~ gaussian(X,1) :- x ~= X. 0.3::a. query(e(X)).";
    let report = weighted(&format!("{model} e(X) :- y ~= 2.0, x ~= X, X > 1, a."));
    assert_probability(&report, "e(X)", 0.15);
    assert_mean(&report, "e(X)", 1.0 + 1.0 / PI.sqrt());
    assert_eq!(report.warnings, [""; 0]);
    let early = weighted(&format!("{model} e(X) :- x ~= X, X > 1, y ~= 2.0."));
    assert!(early.results[0].in_doubt && early.warnings[0].contains("before it observes"));
}
