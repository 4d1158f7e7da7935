//! Conjugate priors, and rows that merge into sums of squares.

use super::*;

const CONJUGATE: &str = "conjugate priors integrated out";

fn ln_beta(a: f64, b: f64) -> f64 {
    libm::lgamma(a) + libm::lgamma(b) - libm::lgamma(a + b)
}

fn beta_moments(a: f64, b: f64) -> (f64, f64) {
    (a / (a + b), a * b / ((a + b) * (a + b) * (a + b + 1.0)))
}

#[test]
fn a_gamma_rate_of_counts_and_waiting_times() {
    let report = chains(
        "rate ~ gamma(2,0.5).
         n(T) ~ poisson(R*T) :- rate ~= R.  wait ~ exponential(3*R) :- rate ~= R.
         evidence(n(2) ~= 7).  evidence(n(4) ~= 9).  evidence(wait ~= 0.5).  query(rate ~= R).",
    );
    assert!(has_note(&report, CONJUGATE));
    assert_moments(&report, "rate~=R", (19.0 / 9.5, 19.0 / (9.5 * 9.5)));
    let joint = |r: f64| {
        let wait = 3.0 * r * (-1.5 * r).exp();
        4.0 * r * (-2.0 * r).exp() * poisson(7, 2.0 * r) * poisson(9, 4.0 * r) * wait
    };
    assert_evidence(&report, integral((0.0, 10.0), joint).ln());
}

#[test]
fn a_beta_chance_of_every_kind_of_trial() {
    let report = chains(
        "p ~ beta(2,3).
         P::hit(_) :- p ~= P.  k ~ binomial(300,P) :- p ~= P.
         tries ~ geometric(P) :- p ~= P.  misses ~ negative_binomial(2,P) :- p ~= P.
         evidence(hit(1)).  evidence(hit(2), false).  evidence(k ~= 100).
         evidence(tries ~= 4).  evidence(misses ~= 5).  query(p ~= P).",
    );
    assert!(has_note(&report, CONJUGATE));
    assert_moments(&report, "p~=P", beta_moments(106.0, 212.0));
    let ln_ways = 6f64.ln() - 301f64.ln() - ln_beta(101.0, 201.0);
    assert_evidence(&report, ln_ways + ln_beta(106.0, 212.0) - ln_beta(2.0, 3.0));
}

#[test]
fn a_dirichlet_of_observed_faces() {
    let program = "w ~ dirichlet([1,2,3]).  face(_) ~ [A:0,B:1,C:2] :- w ~= [A,B,C].
        middle(B) :- w ~= [_,B,_].  query(middle(B)).\n";
    let data = facts(30, |at| format!("evidence(face({at}) ~= {})", (at % 5).min(2)));
    let report = chains(&(program.to_owned() + &data));
    assert!(has_note(&report, CONJUGATE) && !has_note(&report, "NUTS"));
    assert_moments(&report, "middle(B)", beta_moments(8.0, 28.0));
}

#[test]
fn the_rates_of_groups_are_integrated_out_of_a_hierarchy() {
    let count = |at| (6.0 + 6.0 * wiggle(at)) as u32;
    let program = "scale ~ uniform(0,10).  rate(_) ~ gamma(2,S) :- scale ~= S.
        n(I) ~ poisson(R) :- rate(I) ~= R.  query(scale ~= S).  query(rate(1) ~= R).\n";
    let data = facts(8, |at| format!("evidence(n({at}) ~= {})", count(at)));
    let group =
        |s: f64, n: u32| f64::from(n + 1) * (s / (1.0 + s)).powi(n as i32) / (1.0 + s).powi(2);
    let density = |s: f64| (1..=8).map(|at| group(s, count(at))).product::<f64>() / 10.0;
    let model = Model::from_text(&(program.to_owned() + &data));
    let mut options = SampleOptions::default();
    options.may_switch = true;
    // Likelihood weighting has its pilot first, which must leave the observations intact.
    let report = model.unwrap().sample(&options).unwrap();
    assert!(has_note(&report, CONJUGATE), "{:?}", report.notes);
    assert_moments(&report, "scale~=S", moments((0.0, 10.0), density));
    assert_evidence(&report, integral((0.0, 10.0), density).ln());
}

#[test]
fn a_prior_that_something_else_reads_is_sampled() {
    let report = chains(
        "p ~ beta(2,2).  k ~ binomial(300,P) :- p ~= P.  y ~ gaussian(P,0.02) :- p ~= P.
         evidence(k ~= 90).  evidence(y ~= 0.4).  query(p ~= P).",
    );
    let density = |p: f64| p.powi(91) * (1.0 - p).powi(211) * gaussian(0.4, p, 0.02);
    assert_moments(&report, "p~=P", moments((0.0, 1.0), density));
}

#[test]
fn rows_merge_whose_coefficients_are_sampled() {
    let y = |at| 2.0 + 0.5 * wiggle(at) + 0.3 * wiggle(at + 100);
    let rows = facts(40, |at| format!("row({at},{:?},{:?})", wiggle(at), y(at)));
    let likelihood = |a: f64, b: f64| {
        (1..=40).map(|at| gaussian(y(at), a + b * wiggle(at), 0.25)).product::<f64>()
    };
    // The intercept is integrated out under the first prior, and sampled under the second.
    let priors: [(&str, &dyn Fn(f64) -> f64); 2] =
        [("gaussian(0,5)", &|a| gaussian(a, 0.0, 5.0)), ("uniform(-10,10)", &|_| 0.05)];
    for (name, prior) in priors {
        let report = chains(&format!(
            "a ~ {name}.  b ~ laplace(0,1).  query(b ~= B).
             y(I) ~ gaussian(A+B*X,0.25) :- row(I,X,_), a ~= A, b ~= B.
             evidence(y(I) ~= Y) :- row(I,_,Y).\n{rows}"
        ));
        let density = |b: f64| {
            let intercepts = (0..40).map(|step| 1.6 + 0.02 * f64::from(step));
            0.5 * (-b.abs()).exp()
                * intercepts.map(|a| 0.02 * prior(a) * likelihood(a, b)).sum::<f64>()
        };
        assert_moments(&report, "b~=B", moments((-0.5, 1.5), density));
        assert_evidence(&report, integral((-0.5, 1.5), density).ln());
    }
}
