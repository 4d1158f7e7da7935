//! Escapes from false optima, priors, closed worlds, hidden continuous variables and standard errors.

use std::f64::consts::SQRT_2;

use sortes::{Learned, Optimiser};

use super::{
    assert_near, assert_score, assert_warns, attempt, blocks, learn, learn_with, ln_gaussian,
    probability, refusal, table, values,
};

const OPTIMISERS: [Optimiser; 2] = [Optimiser::Em, Optimiser::Lbfgs];
const UPPER_QUARTILE: f64 = 0.674_489_750_196_081_7;

fn errors(learned: &Learned) -> Vec<f64> {
    learned.parameters.iter().map(|parameter| parameter.std_error.unwrap()).collect()
}

#[test]
fn equal_starts_are_not_taken_for_an_optimum() {
    let model = "t(0.5)::c. t(0.5,I)::s(I) :- c. t(0.5,I)::s(I) :- \\+c.";
    let examples = table("s(1),s(2),s(3)\n1,1,1\n0,0,0\n");
    for optimiser in OPTIMISERS {
        let learned = learn_with(model, &examples, |options| options.optimiser = Some(optimiser));
        assert_near(&[learned.training.log_likelihood.unwrap()], &[0.25_f64.ln()], 1e-5);
    }
    let twins = "t(0.5)::c. x ~ gaussian(t(0), 1) :- c. x ~ gaussian(t(0), 1) :- \\+c.";
    let found = values(&learn(twins, &table("x\n-6\n-4\n4\n6\n")));
    assert_near(&[found[1].abs(), found[1] + found[2]], &[5.0, 0.0], 1e-4);
    let either = "t(0.5)::a. t(0.5)::b. one :- a, \\+b ; b, \\+a.";
    assert_score(&learn(either, &blocks("example(one, 0.9).")), 0.0);
}

#[test]
fn zeros_that_only_help_together_are_left() {
    // Three of four need P(a, b) = 1/2.
    let (model, examples) = ("t(0)::a. t(0)::b. 0.5::c. d :- a, b ; c.", table("d\n1\n1\n1\n0\n"));
    for optimiser in OPTIMISERS {
        let found =
            values(&learn_with(model, &examples, |options| options.optimiser = Some(optimiser)));
        assert_near(&[found[0] * found[1]], &[0.5], 1e-4);
    }
}

#[test]
fn a_collapse_that_another_start_avoids_is_avoided() {
    let model = "t(0.5)::c. x ~ gaussian(t(-2), t(0.01)) :- c. x ~ gaussian(t(5), t(9)) :- \\+c.";
    let learned = learn(model, &table("x\n-2\n-1\n0\n1\n2\n18\n19\n20\n21\n22\n"));
    let one = (-2..=2).map(|x| 0.5_f64.ln() + ln_gaussian(f64::from(x), 0.0, SQRT_2));
    assert_score(&learned, 2.0 * one.sum::<f64>());
    assert!(learned.warnings.is_empty(), "{:?}", learned.warnings);
}

#[test]
fn a_prior_adds_imagined_trials_to_probabilities_and_gaussians() {
    let model = "t(0.1)::a. t(0.2)::b; t(0.3)::c. x ~ gaussian(t(0), t(2)).";
    let examples = table("a,b,x\n1,1,1\n1,1,3\n0,1,8\n");
    // The imagined values have the mean 0 and the variance 4, and so the mean square 4 + 2.4^2.
    let variance: f64 = (1.96 + 0.36 + 31.36 + 2.0 * (4.0 + 5.76)) / 5.0;
    for optimiser in OPTIMISERS {
        let learned = learn_with(model, &examples, |options| {
            (options.prior_weight, options.optimiser) = (2.0, Some(optimiser));
        });
        assert_near(
            &values(&learned),
            &[2.2 / 5.0, 3.4 / 5.0, 0.6 / 5.0, 2.4, variance.sqrt()],
            1e-3,
        );
    }
    let coin = learn_with("t(_)::a.", &table("a\n1\n"), |options| options.prior_weight = 2.0);
    assert_score(&coin, (2.0_f64 / 3.0).ln());
}

#[test]
fn a_prior_serves_the_other_parameters_and_goals() {
    let model = "n ~ poisson(t(1)). w ~ exponential(t(1)). k ~ binomial(10, t(0.25)).
        x ~ gaussian(0, 1). y ~ gaussian(t(0) * X, 1) :- x ~= X.";
    let examples = table("n,w,k,x,y\n0,0.5,3,1,2\n4,1.5,4,2,4\n5,4,8,3,6\n");
    let learned = learn_with(model, &examples, |options| options.prior_weight = 3.0);
    assert_near(&values(&learned), &[2.0, 6.0 / 9.0, 15.75 / 33.0, 1.0], 1e-3);
    let goals = blocks("example(a, 1).");
    let learned = learn_with("t(0.1)::a.", &goals, |options| options.prior_weight = 4.0);
    assert_near(&values(&learned), &[1.4 / 5.0], 1e-5);
    assert!(attempt("t(_)::a.", &goals, |options| options.prior_weight = -1.0).is_err());
}

#[test]
fn certainty_from_little_data_gets_a_hint() {
    let rows = |count: usize| table(&format!("a\n{}", "0\n".repeat(count)));
    assert_warns(&learn("t(_)::a.", &rows(3)), "--prior-weight");
    assert!(learn("t(_)::a.", &rows(300)).warnings.is_empty());
    let smoothed = learn_with("t(_)::a.", &rows(3), |options| options.prior_weight = 1.0);
    assert!(smoothed.warnings.is_empty());
}

const ADVISERS: &str = "p(a). p(b). p(c). t(_)::advises(X, Y) :- p(X), p(Y).";

#[test]
fn a_closed_world_makes_the_unlisted_instances_false() {
    let closed = |text: &str| {
        learn_with(ADVISERS, &blocks(text), |options| {
            options.closed_world = vec!["advises/2".into()]
        })
    };
    for (text, share) in [
        ("evidence(advises(a, b)).", 1.0 / 9.0),
        ("evidence(advises(a, b)). evidence(advises(a, c), none).", 1.0 / 8.0),
        ("evidence(advises(a, X)) :- p(X).|p(d). evidence((advises(d, a), advises(d, b))).", 0.2),
        ("example(advises(a, b), 1). example(advises(b, a), 0.8).", 0.2),
    ] {
        assert_near(&values(&closed(text)), &[share], 1e-5);
    }
    let examples = blocks("evidence(advises(a, b)).");
    assert_warns(&learn(ADVISERS, &examples), "every example is positive");
    let misspelt =
        attempt(ADVISERS, &examples, |options| options.closed_world = vec!["advise/2".into()]);
    assert!(misspelt.unwrap_err().to_string().contains("did you mean advises/2"));
}

#[test]
fn rules_give_examples_from_facts_of_their_own() {
    let goals =
        learn(ADVISERS, &blocks("s(a, 0.2). s(b, 0.6). example(advises(X, c), P) :- s(X, P)."));
    assert_near(&values(&goals), &[0.4], 1e-6);
    let text = "s(a). evidence(advises(X, c)) :- s(X). evidence(advises(c, X), false) :- p(X).";
    let seen = learn(ADVISERS, &blocks(text));
    assert_near(&values(&seen), &[0.25], 1e-9);
    assert_eq!((goals.warnings, seen.warnings), (vec![], vec![]));
}

#[test]
fn random_effects_get_the_estimates_of_the_analysis_of_variance() {
    let model = "level(_) ~ gaussian(t(0), t(1)). y(G, _) ~ gaussian(L, t(1)) :- level(G) ~= L.";
    let examples = table("y(a,1),y(a,2),y(b,1),y(b,2),y(c,1),y(c,2)\n1,3,6,8,10,14\n");
    // The variance within is 12/3, and that of the means 50/3, of which 4/2 comes from within.
    let expected = [7.0, (50.0_f64 / 3.0 - 2.0).sqrt(), 2.0];
    assert_near(&values(&learn(model, &examples)), &expected, 1e-3);
}

#[test]
fn the_noise_of_a_kalman_filter_is_learned() {
    let model = "x(0) ~ gaussian(0, 1).
        x(T) ~ gaussian(X, 1) :- T > 0, S is T - 1, x(S) ~= X.
        y(T) ~ gaussian(X, t(1)) :- x(T) ~= X.";
    let filter = |noise: f64| {
        let (mut mean, mut variance, mut total) = (0.0, 1.0, 0.0);
        for y in [2.0, -1.5, 3.0, 0.5] {
            let spread = variance + noise * noise;
            total += ln_gaussian(y, mean, spread.sqrt());
            mean += variance / spread * (y - mean);
            variance += 1.0 - variance * variance / spread;
        }
        total
    };
    let learned = learn(model, &table("y(0),y(1),y(2),y(3)\n2,-1.5,3,0.5\n"));
    let noise = values(&learned)[0];
    assert_score(&learned, filter(noise));
    assert!(filter(noise - 1e-3).max(filter(noise + 1e-3)) < filter(noise));
}

#[test]
fn hidden_variables_may_be_compared_beside_learned_choices() {
    let race = "x ~ gaussian(t(0), 1). y ~ gaussian(0, 1). wins :- ~=(x) > ~=(y).";
    for examples in [table("wins\n1\n1\n1\n0\n"), blocks("example(wins, 0.75).")] {
        assert_near(&values(&learn(race, &examples)), &[SQRT_2 * UPPER_QUARTILE], 1e-3);
    }
    let entered = "t(_)::on. x ~ gaussian(0, 1). y ~ gaussian(0, 1). wins :- on, ~=(x) > ~=(y).";
    let learned = learn(entered, &table("wins\n1\n0\n0\n0\n0\n"));
    assert_near(&values(&learned), &[0.4], 1e-3);
    assert!(refusal(entered, &table("on,wins\n0,1\n")).contains("cannot hold together"));
}

#[test]
fn the_items_of_a_dirichlet_are_not_its_shares() {
    let model = "p ~ dirichlet([2, 3, 4]). y ~ gaussian(t(0) * B, 1) :- p ~= [_, B, _].";
    let learned = learn(model, &blocks("evidence(p ~= [0.25, 0.25, 0.5]). evidence(y ~= 1.0)."));
    assert_near(&values(&learned), &[4.0], 1e-3);
    assert_score(&learned, (3360.0_f64 / 512.0).ln() + ln_gaussian(0.0, 0.0, 1.0));
}

#[test]
fn further_distributions_get_their_textbook_estimates() {
    let model = "a ~ laplace(t(_), t(_)). b ~ half_normal(t(_)). c ~ weibull(2, t(_)).
        d ~ inverse_gamma(2, t(_)). e ~ negative_binomial(2, t(_)). f ~ cauchy(0, t(_)).
        g ~ half_cauchy(t(_)). h ~ truncated(exponential(t(_)), 100, inf).";
    let rows = "a,b,c,d,e,f,g,h\n1,1,1,1,1,-1,1,101\n2,2,2,2,2,2,2,102\n4,4,4,4,4,4,4,104\n";
    let learned = learn(model, &table(rows));
    let root = 7.0_f64.sqrt();
    let expected = [2.0, 1.0, root, root, 6.0 / 1.75, 6.0 / 13.0, 2.0, 2.0, 3.0 / 7.0];
    assert_near(&values(&learned), &expected, 2e-3);
    // The information about a Laplace location is 1 for each value, at this scale.
    assert_near(&errors(&learned)[..1], &[1.0 / 3.0_f64.sqrt()], 0.25);
}

#[test]
fn keyed_switches_are_written_back() {
    let model = "values(out(_), [a, b]).\n:- set_sw(out(S), [t(0.3,S), t(0.7,S)]).";
    let examples = blocks("evidence(msw(out(1), a)).|evidence(msw(out(1), b)).");
    let program = learn(model, &examples).program;
    let found = [1, 2].map(|key| probability(&program, &format!("msw(out({key}), a)")));
    assert_near(&found, &[0.5, 0.3], 1e-9);
}

#[test]
fn goals_on_one_cycle_share_their_circuit() {
    let model = "t(_)::seed(X) :- between(0, 39, X), X mod 20 =:= 0. t(_)::spreads.
        on(X) :- seed(X). on(X) :- between(0, 39, X), Y is (X + 1) mod 40, spreads, on(Y).";
    // With seeds of 0.5 that spread with 0.8, a seed is on with 0.5 + 0.25 * 0.8, and others with 0.75 * 0.8.
    let goals = "example(on(X), P) :- between(0, 39, X), (X mod 20 =:= 0 -> P = 0.7 ; P = 0.6).";
    assert_near(&values(&learn(model, &blocks(goals))), &[0.5, 0.8], 1e-4);
}

#[test]
fn a_limit_on_depth_leaves_out_the_long_proofs() {
    let model = "t(_)::edge(a, c). 0.5::edge(a, b). 0.5::edge(b, c). 0.5::edge(b, a).
        path(X, Y) :- edge(X, Y). path(X, Z) :- edge(X, Y), path(Y, Z).";
    for (depth, expected) in [(1, 0.625), (2, 0.5), (9, 0.5)] {
        let learned = learn_with(model, &blocks("example(path(a, c), 0.625)."), |options| {
            options.proof_depth = depth.try_into().ok();
        });
        assert_near(&values(&learned), &[expected], 1e-5);
    }
}

#[test]
fn standard_errors_allow_for_what_is_hidden() {
    let of_share = (0.75_f64 * 0.25 / 4.0).sqrt();
    let seen = learn("t(_)::wet. x ~ gaussian(t(_), t(_)).", &table("wet,x\n1,1\n1,1\n1,5\n0,5\n"));
    assert_near(&errors(&seen), &[of_share, 1.0, 2.0 / 8.0_f64.sqrt()], 1e-4);
    assert_eq!((seen.parameters[0].count, seen.parameters[0].trials), (Some(3.0), Some(4.0)));
    // The rain is twice the share of wet days, less one.
    let examples = table("wet\n1\n1\n0\n1\n");
    let hidden = learn("t(_)::rain. 0.5::hose. wet :- rain ; hose.", &examples);
    assert_near(&errors(&hidden), &[2.0 * of_share], 1e-4);
    let confounded = learn("t(_)::rain. t(_)::hose. wet :- rain ; hose.", &examples);
    assert!(confounded.parameters.iter().all(|parameter| parameter.std_error.is_none()));
    let goals = learn("t(_)::a.", &blocks("example(a, 0.2). example(a, 0.6)."));
    assert_near(&errors(&goals), &[0.2], 1e-4);
}

#[test]
fn each_parameter_shows_its_clause_and_its_key() {
    let model = "w(m, offer).\nt(0.1, W)::spam(M) :-\n    w(M, W).";
    let learned = learn(model, &table("spam(m)\n1\n0\n"));
    let expected = "line 2: t(0.1, W)::spam(M) :- w(M, W).\n  spam(M) for W = offer  0.500000  ± 0.35  1 of 2\n";
    assert!(learned.to_string().starts_with(expected), "{learned}");
    assert_eq!(learned.parameters[0].key, "W = offer");
}

#[test]
fn a_clash_among_thousands_of_literals_is_narrowed_down() {
    let model = "t(_)::on. t(_)::own(_). b(I) :- own(I), on. b(0) :- on.";
    let text = "evidence(b(I)) :- between(1, 3000, I).\nevidence(b(0), false).";
    let message = refusal(model, &blocks(text));
    assert_eq!(message.lines().next().unwrap().matches("b(").count(), 2, "{message}");
}
