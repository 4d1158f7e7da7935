//! Worlds that the prior hardly ever gives: each sampler finds them, or says that it has not.

use super::*;

const WEIGHING: [Sampler; 3] = [Sampler::LikelihoodWeighting, Sampler::Smc, Sampler::Mcmc];

#[track_caller]
fn assert_all_find(program: &str, want: f64) {
    for sampler in WEIGHING {
        let report = by(sampler, &format!("{program} query(q)."));
        assert_eq!(report.warnings, [""; 0], "{sampler:?}");
        let row = report.answer("q").unwrap();
        assert_near(row.probability, row.std_error.unwrap() + 2e-5, want);
    }
}

#[track_caller]
fn assert_warns(report: &Report, words: &str) {
    assert!(report.warnings.iter().any(|warning| warning.contains(words)), "{report:?}");
    assert!(report.results.iter().all(|row| row.in_doubt && row.bounds.is_none()));
}

#[test]
fn each_of_several_rare_causes_gets_its_share() {
    assert_all_find("1.0e-7::q. 2.0e-7::b. 1.0e-7::c. e :- q ; b ; c. evidence(e).", 0.25);
}

#[test]
fn a_cause_may_be_a_far_tail_a_narrow_window_or_a_large_count() {
    let causes = [
        ("x ~ gaussian(0,1). q :- x ~= X, X > 6.", upper_tail(6.0)),
        ("x ~ uniform(0,1). q :- x ~= X, abs(X - 0.3) < 1.0e-9.", 2e-9),
        ("x ~ geometric(0.5). q :- x ~= X, X > 30.", 0.5f64.powi(30)),
    ];
    for (cause, p) in causes {
        let other = "y ~ exponential(1). e :- q. e :- \\+ q, y ~= Y, Y > 20. evidence(e).";
        assert_all_find(&format!("{cause} {other}"), p / (p + (-20f64).exp()));
    }
}

#[test]
fn two_faults_together_can_outweigh_one() {
    let report = weighted(
        "0.0001::a. 0.0001::b. 1.0e-8::c. e :- a, b. e :- \\+ (a, b), c. evidence(e). query(a).",
    );
    assert_probability(&report, "a", 0.50005);
    assert_evidence(&report, 2e-8f64.ln());
}

#[test]
fn any_term_of_a_large_sum_may_be_the_large_one() {
    let report = weighted(
        "x(_) ~ lognormal(0,1). ruin :- x(1) ~= A, x(2) ~= B, x(3) ~= C, A+B+C > 500. evidence(ruin).
         first :- x(1) ~= A, x(2) ~= B, x(3) ~= C, A > max(B,C). query(first).",
    );
    assert_probability(&report, "first", 1.0 / 3.0);
    assert_eq!(report.warnings, [""; 0]);
}

#[test]
fn a_rare_fault_explains_an_outlier_that_comes_later() {
    let program = "0.000001::q. y(_) ~ gaussian(0,10) :- q. y(_) ~ gaussian(0,1) :- \\+ q.
        evidence(y(1) ~= 0.5). evidence(y(2) ~= 6.0).";
    let ratio = |y| log_gaussian(y, 0.0, 100.0) - log_gaussian(y, 0.0, 1.0);
    let odds = 1e-6 * (ratio(0.5) + ratio(6.0)).exp();
    assert_all_find(program, odds / (1.0 + odds));
}

#[test]
fn a_point_mass_is_found_however_rare_it_is() {
    let program = "1.0e-9::q. x ~ val(2) :- q. x ~ gaussian(2,1) :- \\+ q. evidence(x ~= 2.0).";
    assert_all_find(program, 1.0);
}

#[test]
fn a_far_tail_that_makes_a_parameter_invalid_is_no_error() {
    let report = weighted(
        "s ~ gaussian(10,1). y ~ gaussian(0,S) :- s ~= S. 1.0e-7::a. 1.0e-7::b. e :- a ; b.
         evidence(y ~= 10.0). evidence(e). query(a).",
    );
    assert_probability(&report, "a", 0.5);
}

#[test]
fn a_branch_with_wide_priors_is_not_dismissed_in_silence() {
    // The odds are 3e17 to one for the effect, but no sample has all its means near the readings.
    let program = "0.5::effect. mean(_) ~ gaussian(0,10000).
        y(I) ~ gaussian(M,1) :- effect, mean(I) ~= M. y(_) ~ gaussian(0,1) :- \\+ effect.
        evidence(y(I) ~= 6.2) :- between(1,4,I). query(effect).";
    assert_warns(&weighted(program), "miss the best worlds");
    assert_warns(&by(Sampler::Mcmc, program), "chains disagree");
}

#[test]
fn a_branch_that_cannot_fit_raises_no_alarm() {
    let program = "0.5::q. mean ~ gaussian(30,1).
        y ~ gaussian(M,1) :- q, mean ~= M. y ~ gaussian(0,1) :- \\+ q. evidence(y ~= 0.5).";
    assert_all_find(program, 0.0);
}

#[test]
fn pareto_k_is_the_shape_of_the_weights() {
    // The density of the reading is `u ** -k`, whose tail has that shape.
    let with_shape = |k: f64| {
        weighted(&format!(
            "u ~ uniform(0,1). y ~ uniform(0, U ** {k}) :- u ~= U. evidence(y ~= 1.0e-30). query(u ~= U)."
        ))
    };
    let report = with_shape(0.15);
    assert_near(report.sampling.as_ref().unwrap().pareto_k.unwrap(), 0.03, 0.15);
    assert_eq!(report.warnings, [""; 0]);
    // Detours find the small values that a heavy tail would hide.
    assert_mean(&with_shape(0.9), "u~=U", 0.1 / 1.1);
}

#[test]
fn the_bound_on_an_unseen_answer_allows_for_heavy_worlds() {
    let report =
        weighted("0.5::a. 0.9::e :- a. 0.1::e :- \\+ a. 1.0e-9::b. evidence(e). query(b).");
    // The mean weight is a half, and the largest is 0.9.
    assert_near(report.results[0].bounds.unwrap()[1] * 20_000.0, 0.04, 2.996 * 1.8);
}

#[test]
fn draws_that_tie_are_warned_of_where_the_tie_matters() {
    for law in ["gamma(0.001,1000)", "beta(0.01,0.01)", "gaussian(1.0e17,1)"] {
        let order = format!("x(_) ~ {law}. q :- x(1) ~= A, x(2) ~= B, A > B. query(q).");
        assert_warns(&weighted(&order), "for a float to tell");
    }
    let sparse = "p ~ dirichlet([0.01,0.01,0.01,0.01]). q :- p ~= [_,_,A,B], A > B. query(q).";
    assert_warns(&weighted(sparse), "for a float to tell");
    let harmless = weighted("x ~ beta(0.01,0.03). q :- x ~= X, X > 0.5. query(q). query(x ~= X).");
    assert_mean(&harmless, "x~=X", 0.25);
    assert_eq!(harmless.warnings, [""; 0]);
}

#[test]
fn a_fact_that_one_chain_needs_does_not_bias_the_others() {
    let program = "x ~ gaussian(0,1). 0.5::a. low :- x ~= X, X < -1, a. ok :- x ~= X, X > 0.
        ok :- x ~= X, X > 1. evidence(\\+ low). evidence(ok). q :- x ~= X, X > 1.";
    assert_all_find(program, 2.0 * upper_tail(1.0));
}

#[test]
fn short_chains_that_mix_raise_no_alarm() {
    let mut model = Model::from_text("0.3::a. 0.5::b. e :- a ; b. evidence(e). query(a).").unwrap();
    for samples in [300, 1000, 4000] {
        let report = model.sample(&options(Sampler::Mcmc, samples, samples)).unwrap();
        assert_eq!(report.warnings, [""; 0]);
        assert!(samples < 512 || report.results[0].convergence.unwrap().r_hat < 1.1);
    }
}

#[test]
fn a_long_run_of_ordinary_values_is_not_missed_in_silence() {
    let program = "0.5::heads(_).  1.0e-9::q.  e :- q.
        e :- findall(I, (between(1,24,I), heads(I)), L), length(L,24).  evidence(e).  query(q).";
    assert_warns(&weighted(program), "never drawn");
    let report = crate::support::run_on(program, &["sample", "--format", "json"]).json();
    let [found, error] = ["probability", "std_error"].map(|key| report["results"][0][key].as_f64());
    assert_near(found.unwrap(), error.unwrap(), 1e-9 / (1e-9 + 0.5f64.powi(24)));
}

#[test]
fn a_mean_that_does_not_exist_is_in_doubt() {
    for law in ["cauchy(0,1)", "lognormal(0,8)"] {
        let report = weighted(&format!("x ~ {law}. query(x ~= X)."));
        assert!(report.results[0].in_doubt && report.warnings[0].contains("so heavy a tail"));
    }
    assert_eq!(weighted("x ~ lognormal(0,1.5). query(x ~= X).").warnings, [""; 0]);
}
