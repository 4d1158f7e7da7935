//! The samplers on the ground graph, against closed forms and quadrature.

use std::f64::consts::PI;

use sortes::{Method, Model, Report, SampleOptions, Sampler};

use crate::support::Folder;

mod integrated;

fn named(sampler: Sampler, samples: Option<u64>, program: &str) -> Report {
    let mut options = SampleOptions::default();
    (options.sampler, options.samples, options.seed) = (sampler, samples, 1);
    let report = Model::from_text(program).unwrap().sample(&options).unwrap();
    assert_eq!(report.warnings, Vec::<String>::new());
    assert!(has_note(&report, "on the ground graph:"), "{:?}", report.notes);
    report
}

fn chains(program: &str) -> Report {
    named(Sampler::Mcmc, Some(4_000), program)
}

fn has_note(report: &Report, words: &str) -> bool {
    report.notes.iter().any(|note| note.contains(words))
}

#[track_caller]
fn assert_near(got: f64, error: f64, want: f64) {
    assert!((got - want).abs() <= 4.5 * error + 1e-7, "{got} ± {error} should be {want}");
}

#[track_caller]
fn assert_probability(report: &Report, query: &str, want: f64) {
    let answer = report.answer(query).unwrap();
    assert!(answer.std_error.unwrap() < 0.04);
    assert_near(answer.probability, answer.std_error.unwrap(), want);
}

/// The variance's standard error is taken as that of a tail as heavy as an exponential's.
#[track_caller]
fn assert_moments(report: &Report, query: &str, (mean, variance): (f64, f64)) {
    let value = report.answer(query).unwrap().values.values().next().unwrap();
    let effective = value.effective_samples.unwrap().min(2_000.0);
    assert!(effective > 200.0, "{query} has {effective} effective samples");
    assert_near(value.mean, value.std_error.unwrap(), mean);
    assert_near(value.variance, variance * (8.0 / effective).sqrt(), variance);
}

#[track_caller]
fn assert_evidence(report: &Report, want: f64) {
    let error = report.sampling.as_ref().unwrap().log_evidence_std_error.unwrap();
    assert_near(report.log_evidence.unwrap(), error + 1e-5, want);
}

/// The midpoint rule.
fn integral((low, high): (f64, f64), function: impl Fn(f64) -> f64) -> f64 {
    let step = (high - low) / 4_000.0;
    (0..4_000).map(|at| function(low + (f64::from(at) + 0.5) * step) * step).sum()
}

/// The mean and the variance under a density that need not be normalised.
fn moments(range: (f64, f64), density: impl Fn(f64) -> f64) -> (f64, f64) {
    let moment = |power| integral(range, |x| x.powi(power) * density(x));
    let mean = moment(1) / moment(0);
    (mean, moment(2) / moment(0) - mean * mean)
}

fn gaussian(x: f64, mean: f64, deviation: f64) -> f64 {
    (-0.5 * ((x - mean) / deviation).powi(2)).exp() / (deviation * (2.0 * PI).sqrt())
}

fn below(z: f64) -> f64 {
    0.5 * libm::erfc(-z / 2f64.sqrt())
}

fn poisson(count: u32, rate: f64) -> f64 {
    (f64::from(count) * rate.ln() - rate - libm::lgamma(f64::from(count) + 1.0)).exp()
}

/// Data without a pattern that a model could fit, between -1 and 1.
fn wiggle(at: u32) -> f64 {
    (1000.0 * f64::from(at * at + 3).sin()).round() / 1000.0
}

fn facts(count: u32, fact: impl Fn(u32) -> String) -> String {
    (1..=count).map(|at| fact(at) + ".\n").collect()
}

/// One slope and 60 rows, with its posterior density.
fn logistic_regression() -> (String, impl Fn(f64) -> f64) {
    let outcome = |at| wiggle(at) + wiggle(at + 100) > 0.0;
    let program = "slope ~ gaussian(0,2).
        y(I) ~ bernoulli(P) :- row(I,X,_), slope ~= B, P is logistic(B*X).
        evidence(y(I) ~= Y) :- row(I,_,Y).
        query(slope ~= B).\n";
    let density = move |slope: f64| {
        let sign = |at| 2.0 * f64::from(outcome(at)) - 1.0;
        let chance = |at| 1.0 / (1.0 + (-sign(at) * slope * wiggle(at)).exp());
        gaussian(slope, 0.0, 2.0) * (1..=60).map(chance).product::<f64>()
    };
    let rows = facts(60, |at| format!("row({at},{:?},{})", wiggle(at), outcome(at)));
    (program.to_owned() + &rows, density)
}

#[test]
fn gradient_moves_give_the_posterior_and_its_evidence() {
    let (program, density) = logistic_regression();
    let report = chains(&program);
    assert_moments(&report, "slope~=B", moments((-10.0, 12.0), &density));
    assert_evidence(&report, integral((-10.0, 12.0), &density).ln());
    assert_eq!(report.sampling.unwrap().divergences, Some(0));
}

#[test]
fn tempering_gives_them_too() {
    let (program, density) = logistic_regression();
    let report = named(Sampler::Smc, Some(8_000), &program);
    assert_eq!(report.method, Method::Smc);
    assert_moments(&report, "slope~=B", moments((-10.0, 12.0), &density));
    assert_evidence(&report, integral((-10.0, 12.0), &density).ln());
}

#[test]
fn data_lead_to_the_chains_without_a_flag() {
    let (program, density) = logistic_regression();
    let folder = Folder::with_model(&program);
    for command in ["run", "sample"] {
        let report = folder.run(&[command, "model.pl", "--format", "json"]).json();
        let value = &report["results"][0]["values"]["B"];
        let error = value["std_error"].as_f64().unwrap_or(1e-6);
        assert_near(value["mean"].as_f64().unwrap(), error, moments((-10.0, 12.0), &density).0);
        assert!(error < 0.01 && report["warnings"].as_array().is_none_or(Vec::is_empty));
    }
}

#[test]
fn group_means_are_integrated_out_of_a_hierarchy() {
    let program = "tau ~ half_cauchy(2).
        effect(_) ~ gaussian(0,T) :- tau ~= T.
        y(J) ~ gaussian(E,1) :- effect(J) ~= E.
        query(tau ~= T).  query(effect(1) ~= E).\n";
    let y = |at| 2.0 * wiggle(at);
    let report = chains(
        &(program.to_owned() + &facts(10, |at| format!("evidence(y({at}) ~= {:?})", y(at)))),
    );
    let density = |tau: f64| {
        (1..=10).map(|at| gaussian(y(at), 0.0, tau.hypot(1.0))).product::<f64>() / (4.0 + tau * tau)
    };
    assert_moments(&report, "tau~=T", moments((0.0, 30.0), density));
    let expected = |of: &dyn Fn(f64) -> f64| {
        let shrunk = |tau: f64| of(tau * tau / (1.0 + tau * tau)) * density(tau);
        integral((0.0, 30.0), shrunk) / integral((0.0, 30.0), density)
    };
    let mean = expected(&|share| share * y(1));
    let square = expected(&|share| share + (share * y(1)).powi(2));
    assert_moments(&report, "effect(1)~=E", (mean, square - mean * mean));
    assert!(has_note(&report, "linear Gaussian"));
}

#[test]
fn the_labels_of_a_mixture_are_summed_out() {
    let program = "share ~ beta(1,1).
        z(_) ~ bernoulli(W) :- share ~= W.
        y(I) ~ gaussian(2,1) :- z(I) ~= true.
        y(I) ~ gaussian(-1,0.5) :- z(I) ~= false.
        query(share ~= W).  query(z(1) ~= true).\n";
    let y = |at| if at == 1 { 0.2 } else { 0.5 + 2.0 * wiggle(at) * wiggle(at + 7) };
    let report = chains(
        &(program.to_owned() + &facts(40, |at| format!("evidence(y({at}) ~= {:?})", y(at)))),
    );
    let parts =
        |w: f64, at| (w * gaussian(y(at), 2.0, 1.0), (1.0 - w) * gaussian(y(at), -1.0, 0.5));
    let density = |w| (1..=40).map(|at| parts(w, at).0 + parts(w, at).1).product::<f64>();
    assert_moments(&report, "share~=W", moments((0.0, 1.0), density));
    let first =
        integral((0.0, 1.0), |w| density(w) * parts(w, 1).0 / (parts(w, 1).0 + parts(w, 1).1));
    assert_probability(&report, "z(1)~=true", first / integral((0.0, 1.0), density));
    assert!(has_note(&report, "summed out"));
}

#[test]
fn a_hidden_chain_is_summed_out() {
    let program = "stay ~ beta(2,2).
        s(1) ~ uniform([0,1]).
        keeps(_) ~ bernoulli(P) :- stay ~= P.
        s(T) ~ val(S) :- T > 1, U is T-1, s(U) ~= R, keeps(T) ~= K, (K == true -> S = R ; S is 1-R).
        y(T) ~ gaussian(S,0.6) :- s(T) ~= S.
        query(stay ~= P).\n";
    let y = |at: u32| f64::from(at / 8 % 2) + 0.7 * wiggle(at);
    let report = chains(
        &(program.to_owned() + &facts(40, |at| format!("evidence(y({at}) ~= {:?})", y(at)))),
    );
    let density = |stay: f64| {
        let forward = |(zero, one): (f64, f64), at| {
            let prior = (zero * stay + one * (1.0 - stay), one * stay + zero * (1.0 - stay));
            (prior.0 * gaussian(y(at), 0.0, 0.6), prior.1 * gaussian(y(at), 1.0, 0.6))
        };
        let (zero, one) = (1..=40).fold((0.5, 0.5), forward);
        stay * (1.0 - stay) * (zero + one)
    };
    assert_moments(&report, "stay~=P", moments((0.0, 1.0), density));
}

#[test]
fn a_variable_under_a_threshold_is_integrated_out() {
    let report = chains(
        "skill ~ gaussian(0,1).
        performance(_) ~ gaussian(S,1) :- skill ~= S.
        passes(I) :- performance(I) ~= P, P > 1.
        evidence(passes(I)) :- between(1,12,I).
        evidence(passes(13), false).
        query(skill ~= S).",
    );
    let density = |s: f64| gaussian(s, 0.0, 1.0) * below(s - 1.0).powi(12) * below(1.0 - s);
    assert_moments(&report, "skill~=S", moments((-6.0, 8.0), density));
    assert!(has_note(&report, "thresholds"));
}

#[test]
fn constraints_hold_in_every_draw() {
    let simplex = chains(
        "a ~ uniform(0,1).  b ~ uniform(0,1).
        fits :- a ~= A, b ~= B, A + B < 1.
        evidence(fits).  query(a ~= A).",
    );
    assert_moments(&simplex, "a~=A", (1.0 / 3.0, 1.0 / 18.0));
    let ordered = chains(
        "x(_) ~ exponential(1).
        sorted :- x(1) ~= A, x(2) ~= B, x(3) ~= C, A < B, B < C.
        evidence(sorted).  query(x(2) ~= X).",
    );
    assert_moments(&ordered, "x(2)~=X", (1.0 / 3.0 + 0.5, 1.0 / 9.0 + 0.25));
}

#[test]
fn clipped_and_rounded_readings_are_intervals() {
    let report = chains(
        "level ~ gaussian(0,5).
        raw(_) ~ gaussian(L,1) :- level ~= L.
        clipped(I,Y) :- raw(I) ~= X, Y is min(X,2.0).
        rounded(I,Y) :- raw(I) ~= X, Y is round(X).
        evidence(clipped(1,2.0)).  evidence(clipped(2,1.2)).  evidence(rounded(3,3)).
        query(level ~= L).",
    );
    let density = |l: f64| {
        gaussian(l, 0.0, 5.0)
            * below(l - 2.0)
            * gaussian(1.2, l, 1.0)
            * (below(3.5 - l) - below(2.5 - l))
    };
    assert_moments(&report, "level~=L", moments((-6.0, 10.0), density));
}

#[test]
fn a_chain_starts_where_the_prior_never_does() {
    let report = chains(
        "top ~ exponential(1).
        claim(_) ~ uniform(0,T) :- top ~= T.
        evidence(claim(1) ~= 30.0).  evidence(claim(2) ~= 12.0).
        query(top ~= T).",
    );
    assert_moments(
        &report,
        "top~=T",
        moments((30.0, 60.0), |top| (30.0 - top).exp() / (top * top)),
    );
}

#[test]
fn models_are_weighed_by_their_evidence() {
    let report = chains(
        "0.5::biased.
        shift ~ student_t(3,0,50).
        y(_) ~ gaussian(S,1) :- biased, shift ~= S.
        y(_) ~ gaussian(0,1) :- \\+ biased.
        evidence(y(I) ~= 0.8) :- between(1,20,I).
        query(biased).",
    );
    let prior = |s: f64| 2.0 / (PI * 3f64.sqrt() * 50.0 * (1.0 + s * s / 7_500.0).powi(2));
    let with = integral((-3.0, 5.0), |s| prior(s) * gaussian(0.8, s, 1.0).powi(20));
    assert_probability(&report, "biased", with / (with + gaussian(0.8, 0.0, 1.0).powi(20)));
}

#[test]
fn tempering_finds_the_weight_of_each_mode() {
    let program = "x ~ gaussian(1,2).
        y ~ gaussian(X*X,0.1) :- x ~= X.
        positive :- x ~= X, X > 0.
        evidence(y ~= 9.0).  query(positive).";
    let density = |x: f64| gaussian(x, 1.0, 2.0) * gaussian(9.0, x * x, 0.1);
    let (right, left) = (integral((2.5, 3.5), density), integral((-3.5, -2.5), density));
    assert_probability(
        &named(Sampler::Smc, Some(16_000), program),
        "positive",
        right / (left + right),
    );
}

#[test]
fn a_rare_event_has_a_relative_error() {
    let folder = Folder::with_model(
        "x(_) ~ lognormal(0,1).
        fails :- x(1) ~= A, x(2) ~= B, A * B > 4000.
        query(fails).",
    );
    let report = folder.run(&["sample", "model.pl", "--format", "json"]).json();
    let number = |name: &str| report["results"][0][name].as_f64().unwrap();
    let want = below(-4000f64.ln() / 2f64.sqrt());
    assert!(number("std_error") < 0.1 * want);
    assert_near(number("probability") / want, number("std_error") / want, 1.0);
}

#[test]
fn an_unknown_number_of_objects() {
    let report = named(
        Sampler::Mcmc,
        Some(8_000),
        "extra ~ poisson(3).
        place(_) ~ gaussian(0,10).
        source(_) ~ uniform(L) :- extra ~= E, N is E+1, numlist(1,N,L).
        blip(D) ~ gaussian(P,1) :- source(D) ~= O, place(O) ~= P.
        evidence(blip(1) ~= 1.0).  evidence(blip(2) ~= 3.0).
        query(extra ~= 0).",
    );
    let apart = gaussian(1.0, 0.0, 101f64.sqrt()) * gaussian(3.0, 0.0, 101f64.sqrt());
    let same = integral((-8.0, 12.0), |p| {
        gaussian(p, 0.0, 10.0) * gaussian(1.0, p, 1.0) * gaussian(3.0, p, 1.0)
    });
    let weight = |extra| poisson(extra, 3.0) * (apart + (same - apart) / f64::from(extra + 1));
    assert_probability(&report, "extra~=0", weight(0) / (0..40).map(weight).sum::<f64>());
}

#[test]
fn choices_of_a_cyclic_program() {
    let program =
        "0.3::link(a,b).  0.4::link(b,c).  0.2::link(c,a).  0.5::link(c,d).  0.1::link(a,d).
        joined(X,Y) :- link(X,Y) ; link(Y,X).
        reach(a).
        reach(Y) :- reach(X), joined(X,Y).
        evidence(reach(d)).
        query(reach(b)).";
    let exact = Model::from_text(program).unwrap().exact(&Default::default()).unwrap();
    assert_probability(&chains(program), "reach(b)", exact.results[0].probability);
}

#[test]
fn threads_and_shards_leave_the_bytes_as_they_are() {
    let folder = Folder::with_model(&logistic_regression().0);
    for method in ["mcmc", "smc"] {
        let sample = ["sample", "model.pl", "--method", method, "-n", "2000"];
        let run = |more: &[&str]| folder.run(&[&sample, more].concat()).success();
        let whole = run(&["--threads", "1", "--format", "json"]);
        assert_eq!(run(&["--threads", "3", "--format", "json"]), whole);
        folder.write("1.json", run(&["--shard", "1/2"]));
        folder.write("2.json", run(&["--shard", "2/2"]));
        assert_eq!(folder.run(&["merge", "2.json", "1.json", "--format", "json"]).success(), whole);
    }
}

#[test]
fn draws_are_numbered_by_chain() {
    let folder = Folder::with_model(&logistic_regression().0);
    let arguments = ["sample", "model.pl", "-n", "800", "--draws", "draws.csv", "--format", "json"];
    let report = folder.run(&arguments).json();
    let text = folder.read("draws.csv");
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!((&rows[0][2..], rows.len()), (&["chain", "draw"][..], 801));
    assert_eq!(rows.iter().filter(|row| row[2] == "0").count(), 100);
    let mean = rows[1..].iter().map(|row| row[1].parse::<f64>().unwrap()).sum::<f64>() / 800.0;
    assert_near(mean, 0.0, report["results"][0]["values"]["B"]["mean"].as_f64().unwrap());
}

#[test]
fn a_large_program_without_evidence_is_drawn_on_its_graph() {
    // A complete graph is beyond exact inference. Each node has a cause of its own among 80 weak ones.
    let causes = facts(2_400, |at| format!("0.001::cause({},{at})", at % 30));
    let program = "0.04::link(A,B) :- between(0,29,A), between(0,29,B), A \\= B.
        on(A) :- cause(A,_).
        on(B) :- on(A), link(A,B).
        query(on(0)).\n";
    let folder = Folder::with_model(&(program.to_owned() + &causes));
    let report = folder.run(&["model.pl", "-n", "20000", "--format", "json"]).json();
    assert!(report["notes"].to_string().contains("on the ground graph"));
    // The chance that exactly these nodes reach the first, and that none of them has a cause.
    let choose =
        |n: usize, k: usize| (0..k).map(|at| (n - at) as f64 / (at + 1) as f64).product::<f64>();
    let mut all_reach = vec![0.0];
    let exactly = |all_reach: &[f64], n: usize, k: usize| {
        choose(n - 1, k - 1) * all_reach[k] * 0.96f64.powi((k * (n - k)) as i32)
    };
    for n in 1..=30 {
        all_reach.push(1.0 - (1..n).map(|k| exactly(&all_reach, n, k)).sum::<f64>());
    }
    let off: f64 =
        (1..=30).map(|k| exactly(&all_reach, 30, k) * 0.999f64.powi(80 * k as i32)).sum();
    let number = |name: &str| report["results"][0][name].as_f64().unwrap();
    assert_near(number("probability"), number("std_error"), 1.0 - off);
}

#[test]
fn an_observed_count_feeds_later_ones() {
    let report = chains(
        "n ~ uniform(L) :- numlist(20,120,L).
        p ~ beta(1,1).
        marked ~ binomial(N,P) :- n ~= N, p ~= P.
        unmarked ~ binomial(U,0.3) :- n ~= N, marked ~= M, U is N-M.
        evidence(marked ~= 20).  evidence(unmarked ~= 12).
        many :- n ~= N, N > 60.
        query(many).",
    );
    // Under a uniform chance, each number of marked animals is as likely as any other.
    let weight =
        |n: u32| poisson(12, 0.3) * poisson(n - 32, 0.7) / poisson(n - 20, 1.0) / f64::from(n + 1);
    assert_probability(
        &report,
        "many",
        (61..=120).map(weight).sum::<f64>() / (32..=120).map(weight).sum::<f64>(),
    );
}

#[test]
fn large_data_with_tiny_noise_lose_no_digits() {
    let y = |at| 1e6 + 0.001 * wiggle(at);
    let program = "level ~ gaussian(1000000,10).  noise ~ exponential(1000).
        y(_) ~ gaussian(L,S) :- level ~= L, noise ~= S.
        query(noise ~= S).\n";
    let report = chains(
        &(program.to_owned() + &facts(30, |at| format!("evidence(y({at}) ~= {:?})", y(at)))),
    );
    let mean = (1..=30).map(|at| y(at) - 1e6).sum::<f64>() / 30.0;
    let density = |s: f64| {
        s * (-1000.0 * s).exp() * (1..=30).map(|at| gaussian(y(at) - 1e6, mean, s)).product::<f64>()
    };
    assert_moments(&report, "noise~=S", moments((0.0, 0.004), density));
}

#[test]
fn draws_that_underflow_are_not_compared_in_silence() {
    let folder = Folder::with_model(
        "x(_) ~ gamma(0.001,1000).  first :- x(1) ~= A, x(2) ~= B, A > B.  query(first).",
    );
    let report = folder.run(&["sample", "model.pl", "--format", "json"]).json();
    assert_eq!(report["results"][0]["in_doubt"], true);
}

#[test]
fn chains_warn_of_a_rare_sum_of_heavy_tails() {
    let folder = Folder::with_model(
        "x(_) ~ student_t(3,0,1).  large :- x(0) ~= A, x(1) ~= B, A + B > 1000.
         first :- x(0) ~= A, x(1) ~= B, A > B.  evidence(large).  query(first).",
    );
    let run = folder.run(&["sample", "model.pl", "--method", "mcmc", "-n", "2000"]);
    assert!(run.stderr.contains("many modes"), "{run:?}");
}
