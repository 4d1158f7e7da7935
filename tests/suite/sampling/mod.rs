//! The samplers against closed forms: lookahead, observations, intervals and error bars.

mod censored;
mod columns;
mod rare;

use std::f64::consts::PI;
use std::fmt::Write;
use std::num::NonZeroU64;

use sortes::{Model, Report, SampleOptions, Sampler};

use crate::support::repository;

fn options(sampler: Sampler, samples: u64, seed: u64) -> SampleOptions {
    let mut options = SampleOptions::default();
    (options.sampler, options.samples, options.seed) = (sampler, Some(samples), seed);
    // A size of batch keeps a run on the samplers that interpret the program.
    options.batch = match sampler {
        Sampler::Smc => NonZeroU64::new(samples.div_ceil(24)),
        Sampler::Mcmc => NonZeroU64::new(samples),
        _ => None,
    };
    options
}

fn by(sampler: Sampler, program: &str) -> Report {
    Model::from_text(program).unwrap().sample(&options(sampler, 20_000, 1)).unwrap()
}

fn weighted(program: &str) -> Report {
    by(Sampler::LikelihoodWeighting, program)
}

fn refusal(program: &str) -> String {
    Model::from_text(program)
        .unwrap()
        .sample(&options(Sampler::LikelihoodWeighting, 2000, 1))
        .unwrap_err()
        .to_string()
}

#[track_caller]
fn assert_near(got: f64, error: f64, want: f64) {
    assert!((got - want).abs() <= 4.5 * error + 1e-9, "{got} ± {error} should be {want}");
}

#[track_caller]
fn assert_probability(report: &Report, query: &str, want: f64) {
    let answer = report.answer(query).unwrap();
    assert_near(answer.probability, answer.std_error.unwrap(), want);
}

#[track_caller]
fn assert_mean(report: &Report, query: &str, want: f64) {
    let value = report.answer(query).unwrap().values.values().next().unwrap();
    assert_near(value.mean, value.std_error.unwrap(), want);
}

#[track_caller]
fn assert_evidence(report: &Report, log_probability: f64) {
    assert_near(
        report.log_evidence.unwrap(),
        report.sampling.as_ref().unwrap().log_evidence_std_error.unwrap(),
        log_probability,
    );
}

fn accepted_share(report: &Report) -> f64 {
    report.sampling.as_ref().map(|run| run.accepted as f64 / run.samples as f64).unwrap()
}

fn log_gaussian(x: f64, mean: f64, variance: f64) -> f64 {
    -0.5 * ((x - mean).powi(2) / variance + (2.0 * PI * variance).ln())
}

fn upper_tail(z: f64) -> f64 {
    libm::erfc(z / 2f64.sqrt()) / 2.0
}

#[test]
fn a_deeper_lookahead_rejects_less_and_finally_nothing() {
    let mut model = Model::from_file(repository("programs/no_green.pl")).unwrap();
    let shares = [0, 3, 20].map(|depth| {
        let mut options = options(Sampler::LikelihoodWeighting, 10_000, 0);
        options.lookahead = Some(depth);
        accepted_share(&model.sample(&options).unwrap())
    });
    assert!(shares[0] < shares[1] && shares[1] < shares[2] && shares[2] == 1.0, "{shares:?}");
}

#[test]
fn a_fact_is_weighed_once_however_often_it_is_used() {
    let report =
        weighted("0.01::a. 0.5::c. b :- a, a. b :- a, c. evidence(b). evidence(a). query(c).");
    assert_evidence(&report, 0.01f64.ln());
    assert_eq!(accepted_share(&report), 1.0);
}

#[test]
fn evidence_far_below_the_smallest_float_keeps_its_weight() {
    let report = weighted(
        "0.5::bent. 0.3::head(I) :- bent. 0.3002::head(I) :- \\+ bent. evidence(head(I)) :- between(1,1500,I). query(bent).",
    );
    let odds = (0.3002f64 / 0.3).powi(1500);
    assert_probability(&report, "bent", 1.0 / (1.0 + odds));
    assert_evidence(&report, 1500.0 * 0.3f64.ln() + (0.5 + 0.5 * odds).ln());
}

#[test]
fn lookahead_follows_a_sequence_that_is_one_literal() {
    let heads = vec!["h"; 60].join(",");
    let report = weighted(&format!(
        "bias ~ [0.5:0.5, 0.5:0.52]. toss(_) ~ [B:h, 1-B:t] :- bias ~= B.
         tosses(_, []). tosses(T, [X|Xs]) :- toss(T) ~= X, U is T+1, tosses(U, Xs).
         evidence(tosses(0, [{heads}])). query(bias ~= 0.5)."
    ));
    assert_probability(&report, "bias~=0.5", 1.0 / (1.0 + 1.04f64.powi(60)));
    assert_eq!(accepted_share(&report), 1.0);
}

#[test]
fn an_observed_function_is_weighed_with_its_jacobian() {
    // Each function of a standard Gaussian, its observed value, the root, and the slope there.
    let cases = [
        ("4*X+1", 3.0, 0.5, 4.0),
        ("X+X/2", 3.0, 2.0, 1.5),
        ("exp(X)", 2.0, 2f64.ln(), 2.0),
        ("1/X", 2.0, 0.5, 4.0),
        ("X**3", -8.0, -2.0, 12.0),
        ("5-tanh(X)", 4.5, 0.5f64.atanh(), 0.75),
    ];
    for (function, observed, root, slope) in cases {
        let report = weighted(&format!(
            "x ~ gaussian(0,1). y ~ val(V) :- x ~= X, V is {function}. evidence(y ~= {observed:?}). query(x ~= X)."
        ));
        assert_evidence(&report, log_gaussian(root, 0.0, 1.0) - f64::ln(slope));
        assert_mean(&report, "x~=X", root);
    }
}

#[test]
fn an_observed_sum_is_solved_for_a_term_that_allows_it() {
    let sum = weighted(
        "s ~ gaussian(0,2). e ~ gaussian(0,1). v ~ val(V) :- s ~= S, e ~= E, V = S + E. evidence(v ~= 3.0). query(s ~= S).",
    );
    assert_evidence(&sum, log_gaussian(3.0, 0.0, 5.0));
    assert_mean(&sum, "s~=S", 2.4);
    // Here the newer variable is squared, so the older one must take the observation.
    let square = weighted(
        "s ~ uniform(0,4). e ~ uniform(0,1). v ~ val(V) :- s ~= S, e ~= E, V is S + E*E. evidence(v ~= 2.0). query(s ~= S).",
    );
    assert_evidence(&square, 0.25f64.ln());
    assert_mean(&square, "s~=S", 2.0 - 1.0 / 3.0);
}

#[test]
fn the_order_of_observations_does_not_matter() {
    let report = weighted(
        "x ~ gaussian(0,1). y ~ gaussian(X,1) :- x ~= X. evidence(y ~= 3.0). evidence(x ~= 1.0). query(x ~= X).",
    );
    assert_evidence(&report, log_gaussian(1.0, 0.0, 1.0) + log_gaussian(3.0, 1.0, 1.0));
}

#[test]
fn a_vector_is_observed_component_by_component() {
    let report = weighted(
        "v ~ gaussian([0,0], [[1,0.5],[0.5,1]]). second(Y) :- v ~= [_,Y]. evidence(v ~= [2.0,_]). query(second(Y)).",
    );
    assert_evidence(&report, log_gaussian(2.0, 0.0, 1.0));
    assert_mean(&report, "second(Y)", 1.0);
}

#[test]
fn a_point_mass_outweighs_any_density() {
    let model =
        "0.01::stuck. x ~ val(2) :- stuck. x ~ gaussian(2,0.001) :- \\+ stuck. query(stuck).";
    for sampler in [Sampler::LikelihoodWeighting, Sampler::Smc, Sampler::Mcmc] {
        assert_probability(&by(sampler, &format!("{model} evidence(x ~= 2.0).")), "stuck", 1.0);
        assert_probability(&by(sampler, &format!("{model} evidence(x ~= 2.001).")), "stuck", 0.0);
    }
}

#[test]
fn an_observation_that_cannot_be_weighed_is_an_error() {
    let programs = [
        "x ~ gaussian(0,1). y ~ val(V) :- x ~= X, V is sin(X). evidence(y ~= 0.5). query(x ~= X).",
        "x ~ gaussian(0,1). seen :- x ~= 1.0 ; x ~= 2.0. evidence(seen). query(x ~= X).",
        "0.4::a. x ~ gaussian(0,1). y ~ gaussian(X,1) :- a, x ~= X. y ~ val(X) :- \\+ a, x ~= X. z ~ gaussian(X,1) :- x ~= X.
         evidence(z ~= 0.0). evidence(y ~= 1.0). query(a).",
        "0.5::a. x ~ gaussian(0,1). z ~ gaussian(0,1). s ~ val(S) :- x ~= X, z ~= Z, S is X+Z.
         w ~ val(Z) :- a, z ~= Z. w ~ gaussian(0,1) :- \\+ a. evidence(s ~= 1.0). evidence(w ~= 0.2). query(a).",
        "0.5::a. x ~ gaussian(0,1). y ~ val(1) :- a. y ~ val(Y) :- \\+ a, x ~= X, Y is cos(X) + 0.5.
         z ~ gaussian(0,1) :- a. z ~ val(0) :- \\+ a. evidence(y ~= 1). evidence(z ~= 0). query(a).",
        "x ~ gamma(0.5,1). evidence(x ~= 0.0). query(x ~= X).",
        // Half of the worlds could be weighed, but the estimate must not rest on those alone.
        "0.5::c. x ~ gaussian(0,1). y ~ val(X) :- c, x ~= X. y ~ val(V) :- \\+ c, x ~= X, V is cos(X). evidence(y ~= 0.5). query(c).",
    ];
    for program in programs {
        assert!(refusal(program).contains("cannot be weighed"), "{program}");
    }
}

#[test]
fn a_continuous_value_equals_a_number_with_probability_zero() {
    assert_probability(&weighted("x ~ gaussian(0,1). query(x ~= 0.5)."), "x~=0.5", 0.0);
    assert_evidence(&weighted("x ~ gaussian(0,1). evidence(x ~= 0.5, false). query(x ~= X)."), 0.0);
}

#[test]
fn a_variable_is_drawn_from_the_interval_that_the_evidence_leaves() {
    let slice = weighted(
        "x ~ gaussian(0,1). inside :- x ~= X, 2*X > 14, \\+ X > 7.1. evidence(inside). query(x ~= X).",
    );
    assert_evidence(&slice, (upper_tail(7.0) - upper_tail(7.1)).ln());
    let gap = weighted(
        "x ~ exponential(1). y ~ exponential(1). ahead :- x ~= X, y ~= Y, Y - X > 40. evidence(ahead). query(x ~= X).",
    );
    assert_evidence(&gap, -40.0 + 0.5f64.ln());
    assert_mean(&gap, "x~=X", 0.5);
    let count =
        weighted("n ~ geometric(0.5). late :- n ~= N, N >= 60. evidence(late). query(n ~= 60).");
    assert_evidence(&count, 59.0 * 0.5f64.ln());
    assert_probability(&count, "n~=60", 0.5);
    assert_evidence(
        &weighted("n ~ poisson(1). evidence(n ~= 20). query(n ~= N)."),
        -1.0 - libm::lgamma(21.0),
    );
}

#[test]
fn a_comparison_that_the_evidence_can_do_without_is_not_forced() {
    let report = weighted(
        "x ~ gaussian(0,1). 0.1::luck. won :- x ~= X, X > 1. won :- luck. evidence(won). query(luck).",
    );
    assert_probability(&report, "luck", 0.1 / (0.1 + 0.9 * upper_tail(1.0)));
}

#[test]
fn rounding_a_continuous_value_gives_discrete_answers() {
    let report = weighted("x ~ uniform(0,2.5). bin(B) :- x ~= X, B is floor(X). query(bin(B)).");
    [("bin(0)", 0.4), ("bin(1)", 0.4), ("bin(2)", 0.2)]
        .into_iter()
        .for_each(|(query, want)| assert_probability(&report, query, want));
}

#[test]
fn quantiles_describe_a_weighted_posterior() {
    let report = weighted(
        "x ~ gaussian(0,1). y ~ gaussian(X,1) :- x ~= X. evidence(y ~= 1.0). query(x ~= X).",
    );
    let (value, effective) =
        (&report.results[0].values["X"], report.sampling.as_ref().unwrap().effective_samples);
    for quantile in &value.quantiles {
        let level = 1.0 - upper_tail((quantile.value - 0.5) / 0.5f64.sqrt());
        assert_near(
            level,
            (quantile.level * (1.0 - quantile.level) / effective).sqrt(),
            quantile.level,
        );
    }
}

/// A random walk with its readings listed last first, and the Kalman filter's mean and log evidence.
fn random_walk(steps: usize) -> (String, f64, f64) {
    let mut program = "pos(0) ~ gaussian(0,1).
        pos(T) ~ gaussian(P,1.5) :- T > 0, S is T-1, pos(S) ~= P.
        reading(T) ~ gaussian(P,1) :- pos(T) ~= P.\n"
        .to_owned();
    let reading = |time: usize| (time * time % 7) as f64 / 2.0;
    (1..=steps).rev().for_each(|time| {
        writeln!(program, "evidence(reading({time}) ~= {:?}).", reading(time)).unwrap()
    });
    let (mut mean, mut variance, mut log_evidence) = (0.0, 1.0, 0.0);
    for time in 1..=steps {
        variance += 2.25;
        log_evidence += log_gaussian(reading(time), mean, variance + 1.0);
        (mean, variance) = (
            mean + variance / (variance + 1.0) * (reading(time) - mean),
            variance / (variance + 1.0),
        );
    }
    (program + &format!("query(pos({steps}) ~= X)."), mean, log_evidence)
}

#[test]
fn the_particle_filter_takes_readings_in_the_order_of_time() {
    let (program, mean, log_evidence) = random_walk(60);
    let report = by(Sampler::Smc, &program);
    assert_mean(&report, "pos(60)~=X", mean);
    assert_evidence(&report, log_evidence);
    assert_eq!(report.warnings, [""; 0]);
    assert!(weighted(&program).warnings[0].contains("--method smc"));
}

#[test]
fn the_particle_filter_smooths_a_discrete_chain() {
    // The state never changes, so only correct ancestry can tell what it was at the start.
    let mut program = "0.5::on(0). on(T) :- T > 0, S is T-1, on(S). 0.7::beep(T) :- on(T). 0.3::beep(T) :- \\+ on(T). query(on(0)).".to_owned();
    (1..=21).for_each(|time| {
        write!(program, " evidence(beep({time}), {}).", (time - 1) / 5 % 2 == 0).unwrap()
    });
    let report = by(Sampler::Smc, &program);
    assert_probability(&report, "on(0)", 0.7);
    assert_evidence(&report, 10.0 * 0.21f64.ln() + 0.5f64.ln());
}

#[test]
fn the_particle_filter_keeps_the_worlds_with_a_point_mass() {
    let report = by(
        Sampler::Smc,
        "0.5::arid. 0.32::dry(_) :- arid. 0.3::dry(_) :- \\+ arid.
         rain(T) ~ val(0) :- dry(T). rain(T) ~ exponential(1) :- \\+ dry(T).
         evidence(rain(T) ~= 0) :- between(1,20,T). query(arid).",
    );
    assert_probability(&report, "arid", 1.0 / (1.0 + (0.3f64 / 0.32).powi(20)));
    assert_evidence(&report, (0.5 * 0.32f64.powi(20) + 0.5 * 0.3f64.powi(20)).ln());
}

#[test]
fn mcmc_moves_between_worlds_with_different_variables() {
    let report = by(
        Sampler::Mcmc,
        "n ~ uniform([1,2,3]). w(_) ~ gaussian(2,0.5).
        load(0,0). load(N,L) :- N > 0, M is N-1, load(M,K), w(N) ~= W, L is K+W.
        scale ~ gaussian(L,1) :- n ~= N, load(N,L). evidence(scale ~= 4.5). query(n ~= N).",
    );
    let likelihoods = [1.0, 2.0, 3.0].map(|n| log_gaussian(4.5, 2.0 * n, 1.0 + 0.25 * n).exp());
    for (index, likelihood) in likelihoods.iter().enumerate() {
        assert_probability(
            &report,
            &format!("n~={}", index + 1),
            likelihood / likelihoods.iter().sum::<f64>(),
        );
    }
    assert!(report.log_evidence.is_none() && report.warnings.is_empty());
}

#[test]
fn mcmc_warns_when_its_chains_disagree() {
    // Each chain finds one of two narrow modes, and each mode has variables of its own.
    let report = by(Sampler::Mcmc, "0.5::left. x(_) ~ gaussian(0,10).
        y(I) ~ gaussian(X,0.001) :- left, x(l(I)) ~= X. y(I) ~ gaussian(X,0.001) :- \\+ left, x(r(I)) ~= X.
        evidence(y(I) ~= 1.0) :- between(1,3,I). query(left).");
    assert!(
        report.warnings.iter().any(|warning| warning.contains("chains disagree")),
        "{report:?}"
    );
}

/// Two standard errors should cover the truth 95 times in 100, and one of them 68 times.
fn assert_honest(sampler: Sampler, samples: u64, seeds: u64) {
    let mut model = Model::from_text(
        "n ~ uniform([1,2,3]). 0.5::green(_). pick(_) ~ uniform(L) :- n ~= N, numlist(1,N,L).
        0.8::seen(D) :- pick(D) ~= B, green(B). 0.2::seen(D) :- pick(D) ~= B, \\+ green(B).
        evidence(seen(D)) :- between(1,4,D). query(n ~= 1).",
    )
    .unwrap();
    let likelihood = |n: u32| {
        (0..1u32 << n)
            .map(|green| (0.2 + 0.6 * f64::from(green.count_ones()) / f64::from(n)).powi(4))
            .sum::<f64>()
            / f64::from(1 << n)
    };
    let truth = likelihood(1) / (1..=3).map(likelihood).sum::<f64>();
    let scores: Vec<f64> = (0..seeds)
        .map(|seed| model.sample(&options(sampler, samples, seed)).unwrap().results.remove(0))
        .map(|row| (row.probability - truth).abs() / row.std_error.unwrap())
        .collect();
    for (width, share) in [(2.0, 0.954), (1.0, 0.683)] {
        let covered = scores.iter().filter(|&&score| score <= width).count() as f64 / seeds as f64;
        assert!(
            (covered - share).abs() <= 3.3 * (share * (1.0 - share) / seeds as f64).sqrt(),
            "{sampler:?} covers {covered} within {width}"
        );
    }
}

#[test]
fn error_bars_of_independent_worlds_are_honest() {
    assert_honest(Sampler::LikelihoodWeighting, 2000, 300);
    assert_honest(Sampler::Rejection, 2000, 300);
}

#[test]
fn error_bars_of_particles_are_honest() {
    assert_honest(Sampler::Smc, 2000, 200);
}

#[test]
fn error_bars_of_chains_are_honest() {
    assert_honest(Sampler::Mcmc, 2000, 30);
}

#[test]
fn a_run_to_a_precision_stops_when_it_is_reached() {
    let mut options = SampleOptions::default();
    options.precision = Some(0.001);
    let report = Model::from_text("0.5::a. query(a).").unwrap().sample(&options).unwrap();
    assert!(report.results[0].std_error.unwrap() <= 0.001);
    assert!((250_000..300_000).contains(&report.sampling.unwrap().samples));
}

#[test]
fn unanimous_samples_say_what_they_can_rule_out() {
    let report = weighted("1.0e-9::a. query(a). query(\\+ a).");
    let bound = 1.0 - 0.05f64.powf(1.0 / 20_000.0);
    assert_near(report.results[0].bounds.unwrap()[1], 0.0, bound);
    assert_near(report.results[1].bounds.unwrap()[0], 0.0, 1.0 - bound);
}

#[test]
fn a_run_without_survivors_names_the_evidence_that_failed() {
    let message =
        refusal("0.5::a. 0.5::c. b :- a. evidence(c). evidence(a). evidence(b, false). query(a).");
    assert!(
        message.contains("no sample of 2000")
            && message.contains("\\+b")
            && !message.contains("or at"),
        "{message}"
    );
}

#[test]
fn negation_that_is_stratified_in_each_world_is_answered() {
    let report = weighted("0.3::c. a :- c, \\+ b. b :- \\+ c, \\+ a. query(a). query(b).");
    assert_probability(&report, "a", 0.3);
    assert_probability(&report, "b", 0.7);
}

#[test]
fn errors_in_only_some_worlds_are_errors() {
    let cases = [
        ("s ~ gaussian(1,1). x ~ gaussian(0,S) :- s ~= S. query(x ~= X).", "standard deviation"),
        ("p ~ gaussian(0.5,1). P::a :- p ~= P. query(a).", "not between 0 and 1"),
        ("x ~ gaussian(0,1). big :- x ~= X, log(X) > 0. query(big).", "has no result"),
        (
            "0.5::c. x ~ val(1) :- \\+ c. x ~ val(Y) :- c, y ~= Y. y ~ val(X) :- x ~= X. query(x ~= X).",
            "depends on itself",
        ),
    ];
    for (program, expected) in cases {
        assert!(refusal(program).contains(expected), "{program}");
    }
}
