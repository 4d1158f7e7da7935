//! Gradients against finite differences, and the updates of EM against the likelihood.

use std::path::Path;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::coordinates::Coordinates;
use super::*;
use crate::diagnostic::Sources;
use crate::engine::Store;
use crate::learn::{ExampleFile, Learner};
use crate::limits::{Limits, Stop};
use crate::model::{Loader, Mode};
use crate::plan::subsolve;
use crate::term::Terms;

const SMOKERS: &str = "
    t(_)::stress(X) :- between(1,3,X).
    t(_,X)::influences(X,Y) :- between(1,3,X), between(1,3,Y), X \\= Y.
    smokes(X) :- stress(X).
    smokes(X) :- influences(Y,X), smokes(Y).
    t(_)::cough(X); t(_)::asthma(X); 0.2::fit(X) :- smokes(X).";
const SMOKERS_SEEN: &str = "
    evidence(smokes(1)). evidence(smokes(2)). evidence(cough(3), false).\n---
    evidence(smokes(1), false). evidence(asthma(2)).\n---
    evidence(cough(1)). evidence(cough(2), false). evidence(fit(2), false). evidence(smokes(3), false).";
const MIXTURE: &str = "
    c ~ [t(_):a, t(_):b, 0.1:z].
    x ~ gaussian(t(_), t(_)) :- c ~= a.
    x ~ norm(t(_), t(_)) :- c ~= b.
    x ~ val(2.0) :- c ~= z.";
const MIXTURE_SEEN: &str = "
    evidence(x ~= 0.1).\n---\nevidence(x ~= 0.9).\n---\nevidence(x ~= -0.4).\n---\nevidence(x ~= 2.0).\n---
    evidence(x ~= 4.2).\n---\nevidence(x ~= 5.3). evidence(c ~= b).\n---\nevidence(x ~= 3.8).";

/// Calls `check` with the compiled examples and each of several random starts, with and without a prior.
fn at_random_points(model: &str, examples: &str, check: impl Fn(&Objective<'_>, Point)) {
    let (mut terms, mut sources) = (Terms::default(), Sources::default());
    let (limits, stop) = (&Limits::default(), &Stop::default());
    let mut loader = Loader::new(&mut terms, &mut sources, limits, stop, Mode::Learning);
    loader.add_text("model", model, Path::new(""));
    let (mut program, mut warnings) = loader.finish().unwrap();
    let file = ExampleFile::Clauses(sources.add("examples", examples));
    let mut parameters = Learnables::new(program.markers.clone());
    let mut learner = Learner {
        program: &mut program,
        store: &mut Store::new(terms),
        sources: &sources,
        warnings: &mut warnings,
        run_context: RunContext { limits, stop, subsolver: subsolve },
        options: &LearnOptions::default(),
    };
    let examples = learner.read(&[file], None).unwrap();
    let data = learner.compile(&examples, &mut parameters).unwrap();
    let (stats, Dataset { weights, objective: circuits, .. }) =
        (&ParameterStats::new(&parameters, &data), &data);
    let has_targets = examples[0].target.is_some();
    let priors =
        [0.0, 2.5].map(|trials| Prior::new(trials, &parameters, stats, &data, has_targets));
    let objective =
        Objective { parameters: &parameters, stats, weights, circuits, prior: &priors[0] };
    assert_eq!(objective.touched().count(), parameters.all.len());
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for prior in priors.iter().cycle().take(10) {
        let objective = Objective { prior, ..objective };
        let values = start::draw(&objective, Keep::Zeros, &mut random);
        let coordinates = Coordinates::new(objective, &objective.evaluate(values).unwrap());
        let moved: Vec<f64> =
            coordinates.origin().iter().map(|x| x + random.random_range(-0.1..0.1)).collect();
        check(&objective, objective.evaluate(coordinates.values(&moved)).unwrap());
    }
}

fn assert_gradient_matches_differences(model: &str, examples: &str) {
    at_random_points(model, examples, |objective, point| {
        let coordinates = Coordinates::new(*objective, &point);
        let gradient = coordinates.gradient(&point);
        assert!(gradient.iter().any(|slope| slope.abs() > 1e-6), "{gradient:?}");
        for (at, slope) in gradient.into_iter().enumerate() {
            let [low, high] = [-1e-5, 1e-5].map(|step| {
                let mut position = coordinates.origin();
                position[at] += step;
                objective.evaluate(coordinates.values(&position)).unwrap().score
            });
            let difference = (high - low) / 2e-5;
            assert!(
                (slope - difference).abs() < 1e-8 + 1e-5 * slope.abs(),
                "{at}: {slope} against {difference}"
            );
        }
    });
}

#[test]
fn the_gradient_of_the_likelihood_matches_differences() {
    assert_gradient_matches_differences(SMOKERS, SMOKERS_SEEN);
    assert_gradient_matches_differences(MIXTURE, MIXTURE_SEEN);
}

#[test]
fn the_gradient_of_the_squared_error_matches_differences() {
    let goals = "example(smokes(1), 0.4). example((cough(1); asthma(2)), 0.7). example((stress(1), \\+ fit(3)), 0).";
    assert_gradient_matches_differences(SMOKERS, goals);
}

#[test]
fn the_gradient_of_gaussian_intervals_matches_differences() {
    let model =
        "x ~ gaussian(t(_), t(_)). in(L, H) :- x ~= X, X > L, 2*X =< H. over(L) :- ~=(x) > L.";
    let goals =
        "example(in(0, 6), 0.3). example(over(5), 0.2). example((in(-4, 2) ; over(3)), 0.6).";
    assert_gradient_matches_differences(model, goals);
}

#[test]
fn the_gradient_of_every_family_matches_differences() {
    let model = "
        a ~ gamma(t(_), t(_)). b ~ beta(t(_), t(_)). c ~ exponential(t(_)). d ~ lognormal(t(_), t(_)).
        e ~ student_t(t(_), t(_), t(_)). f ~ poisson(t(_)). g ~ binomial(9, t(_)). h ~ geometric(t(_)).";
    let examples = "
        evidence(a ~= 1.5). evidence(b ~= 0.3). evidence(c ~= 0.7). evidence(d ~= 2.0).
        evidence(e ~= -1.0). evidence(f ~= 3). evidence(g ~= 4). evidence(h ~= 2).\n---
        evidence(~=(a) > 2). evidence(~=(b) < 0.6). evidence(~=(c) > 1). evidence(~=(d) < 5).
        evidence(~=(e) > 1). evidence(~=(f) >= 2). evidence(~=(g) < 3). evidence(~=(h) > 3).";
    assert_gradient_matches_differences(model, examples);
}

#[test]
fn the_gradient_through_expressions_matches_differences() {
    let model = "
        x ~ gaussian(0, 1).
        y ~ gaussian(t(_) * X - tanh(t(_) * X), exp(t(_) + t(_) * X)) :- x ~= X.
        1 / (1 + exp(-(t(_) * Y + t(_) ** 2)))::z :- y ~= Y.";
    let examples = "
        evidence(x ~= 0.5). evidence(y ~= 1.2). evidence(z).\n---
        evidence(x ~= -1.5). evidence(y ~= 0.2). evidence(z, false).\n---
        evidence(x ~= 2.5). evidence(~=(y) > 1).";
    assert_gradient_matches_differences(model, examples);
}

#[test]
fn no_update_of_em_lowers_the_likelihood() {
    for (model, examples) in [(SMOKERS, SMOKERS_SEEN), (MIXTURE, MIXTURE_SEEN)] {
        at_random_points(model, examples, |objective, start| {
            let plain = |point: &Point| objective.evaluate(em::maximise(objective, point));
            let mut fast = Em::new(*objective, start.clone());
            let curves: [Vec<Point>; 2] = [
                std::iter::successors(Some(start.clone()), plain).take(40).collect(),
                std::iter::successors(Some(start), |_| fast.step()).take(20).collect(),
            ];
            for curve in curves {
                assert!(curve[curve.len() - 1].score > curve[0].score);
                assert!(curve.windows(2).all(|pair| pair[1].score >= pair[0].score - 1e-11));
            }
        });
    }
}
