//! The library as a program that embeds it sees it.

use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sortes::{Compiled, Error, ErrorKind, ExactOptions, Model, Report, Stop};

fn exact(model: &mut Model) -> Report {
    model.exact(&ExactOptions::default()).unwrap()
}

fn probability(model: &mut Model, query: &str) -> f64 {
    exact(model).answer(query).unwrap().probability
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= 1e-10 * expected.abs().max(1e-2),
        "{found} is not {expected}"
    );
}

#[test]
fn models_and_results_can_cross_threads() {
    let model = Model::from_text("0.25::a. query(a).").unwrap();
    let ask = || -> Result<(Compiled, Report), Error> {
        Ok((model.compile(&[])?, model.clone().exact(&ExactOptions::default())?))
    };
    let (compiled, report) = std::thread::scope(|scope| scope.spawn(ask).join().unwrap()).unwrap();
    let again = std::thread::scope(|scope| scope.spawn(|| compiled.answer()).join().unwrap());
    assert_eq!(again.unwrap(), report);
}

#[test]
fn added_clauses_count_in_later_runs() {
    let mut model = Model::from_text(
        ":- dynamic edge/2.
         path(X,Y) :- edge(X,Y).
         path(X,Y) :- edge(X,Z), path(Z,Y).
         query(path(a,X)) :- edge(_,X).",
    )
    .unwrap();
    model.add_clauses("0.5::edge(a,b).").unwrap();
    assert_eq!(exact(&mut model).results.len(), 1);
    model.add_clauses("0.4::edge(b,c). 0.1::edge(a,c) :- open. open.").unwrap();
    assert_close(probability(&mut model, "path(a,c)"), 1.0 - 0.8 * 0.9);
    model.add_clauses("evidence(edge(a,b)).").unwrap();
    assert_close(probability(&mut model, "path(a,c)"), 1.0 - 0.6 * 0.9);
    model.clear_evidence();
    assert_close(probability(&mut model, "path(a,c)"), 1.0 - 0.8 * 0.9);
}

#[test]
fn a_text_with_an_error_adds_nothing() {
    let mut model =
        Model::from_text("0.5::a. b :- a, member(1, [1]). c. 0.5::\\+c. query(b).").unwrap();
    for (text, cause) in [
        ("a. query(a). 1.5::d.", "1.5"),
        ("a. d(", "expected"),
        ("a. :- dynamic d/0.", "directive"),
        ("a. member(x, y).", "library's member/2"),
        ("a. c.", "negated head"),
    ] {
        let error = model.add_clauses(text).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        let report = exact(&mut model);
        assert_eq!((report.results.len(), report.results[0].probability), (1, 0.5));
    }
    assert_eq!(model.sources().len(), 1);
    let mut reflective = Model::from_text("a. b :- clause(c, true). query(b).").unwrap();
    assert!(reflective.add_clauses("c.").unwrap_err().summary().contains("inspects"));
}

#[test]
fn an_error_knows_its_place() {
    let error = Model::builder().text("m.pl", "a.\nb :- a, .").build().unwrap_err();
    let place = error.messages()[0].place.as_ref().unwrap();
    assert_eq!((error.kind(), place.file.as_str(), place.line), (ErrorKind::Invalid, "m.pl", 2));
}

#[test]
fn a_stopped_run_leaves_the_model_usable() {
    let mut model = Model::from_text(
        "0.5::a. p :- between(1, 100000, X), between(1, 100000, Y), X + Y < 0. query(p).",
    )
    .unwrap();
    model.set_stop(Stop::after(Duration::from_millis(1)));
    assert_eq!(model.exact(&ExactOptions::default()).unwrap_err().kind(), ErrorKind::Stopped);
    model.set_stop(Stop::default());
    model.clear_queries();
    model.add_query("a").unwrap();
    assert_close(probability(&mut model, "a"), 0.5);
}

/// Cycles, negation, a disjunction, a random variable and evidence of its own.
fn network(p: &[f64]) -> String {
    format!(
        "{}::edge(1,2). {}::edge(2,3). {}::edge(3,1). {}::edge(1,3).
         {}::start(1); {}::start(2).
         mood ~ [{}:good, {}:bad].
         0.6::lit(X) :- reach(X), \\+ mood ~= bad.
         0.7::noise. 0.2::hum :- noise. evidence((hum ; start(2) ; edge(1,2))).
         reach(X) :- start(X).
         reach(Y) :- reach(X), edge(X,Y).
         query(reach(1)). query(reach(3)). query(mood ~= good). query(lit(3)).",
        p[0],
        p[1],
        p[2],
        p[3],
        p[4] / 2.0,
        p[5] / 2.0,
        p[6],
        1.0 - p[6],
    )
}

#[test]
fn a_compiled_model_agrees_with_loading_each_variant_anew() {
    let model = Model::from_text(&network(&[0.0, 1.0, 0.5, 0.5, 0.5, 0.5, 0.5])).unwrap();
    let mut compiled = model.compile(&["lit(_)", "reach(2)", "lit(1)"]).unwrap();
    let names = [
        "edge(1,2)",
        "edge(2, 3)",
        "edge(3,1)",
        "edge(1,3)",
        "start(1)",
        "start(2)",
        "mood ~= good",
    ];
    let (mut random, mut impossible) = (Xoshiro256PlusPlus::seed_from_u64(1), 0);
    for _ in 0..100 {
        let p = names.map(|_| f64::from(random.random_range(0..=8u8)) / 8.0);
        for (name, p) in names.into_iter().zip(p) {
            compiled
                .set_probability(name, if name.starts_with("start") { p / 2.0 } else { p })
                .unwrap();
        }
        let mut fresh = Model::from_text(&network(&p)).unwrap();
        compiled.clear_observations();
        for goal in ["lit(1)", "lit(2)", "lit(3)", "reach(2)"] {
            if random.random_bool(0.5) {
                let truth = random.random_bool(0.5);
                compiled.observe(goal, Some(truth)).unwrap();
                fresh.add_evidence(&format!("{}{goal}", if truth { "" } else { "\\+" })).unwrap();
            }
        }
        match (compiled.answer(), fresh.exact(&ExactOptions::default())) {
            (Ok(found), Ok(expected)) => {
                assert_close(found.log_evidence.unwrap(), expected.log_evidence.unwrap());
                assert_eq!(found.results.len(), 4);
                for (found, expected) in found.results.iter().zip(&expected.results) {
                    assert_close(found.probability, expected.probability);
                }
            }
            (Err(_), Err(_)) => impossible += 1,
            (found, expected) => panic!("{found:?} against {expected:?}"),
        }
    }
    assert!((1..70).contains(&impossible), "{impossible}");
}

#[test]
fn a_long_sequence_compiles_with_every_step_observable() {
    let model = Model::from_text(
        "0.5::rain(0).
         0.7::rain(T) :- between(1, 300, T), S is T - 1, rain(S).
         0.3::rain(T) :- between(1, 300, T), S is T - 1, \\+rain(S).
         0.9::umbrella(T) :- between(1, 300, T), rain(T).
         0.2::umbrella(T) :- between(1, 300, T), \\+rain(T).
         query(rain(300)).",
    )
    .unwrap();
    let mut compiled = model.compile(&["umbrella(_)"]).unwrap();
    let mut belief = 0.5;
    for step in 1..=300 {
        let seen = [Some(true), None, Some(false)][step % 3];
        compiled.observe(&format!("umbrella({step})"), seen).unwrap();
        let prior = 0.3 + 0.4 * belief;
        let (wet, dry) = seen.map_or((1.0, 1.0), |seen| if seen { (0.9, 0.2) } else { (0.1, 0.8) });
        belief = prior * wet / (prior * wet + (1.0 - prior) * dry);
    }
    assert_close(compiled.answer().unwrap().results[0].probability, belief);
}

#[test]
fn a_compiled_model_refuses_what_it_cannot_honour() {
    let model = Model::from_text(
        "0.2::a; 0.3::b; 0.5::c. 0.1::twice. 0.2::twice. 0.9::alarm :- a. x ~ [0:never, 1:always].
         q :- twice, alarm, x ~= always. query(q).",
    )
    .unwrap();
    let mut compiled = model.compile(&["b"]).unwrap();
    assert!(compiled.probabilities().contains(&("alarm :- a", 0.9)));
    for (result, cause) in [
        (compiled.set_probability("a", 1.5), "from 0 to 1"),
        (compiled.set_probability("a", f64::NAN), "from 0 to 1"),
        (compiled.set_probability("twice", 0.5), "2 clauses"),
        (compiled.set_probability("alarm", 0.5), "did you mean alarm :- a?"),
        (compiled.set_probability("x~=never", 0.5), "is not a probability"),
        (compiled.observe("c", Some(true)), "not an observable goal"),
    ] {
        assert!(result.as_ref().unwrap_err().to_string().contains(cause), "{result:?}");
    }
    compiled.set_probability("a", 0.4).unwrap();
    assert!(compiled.answer().unwrap_err().summary().contains("a, b, c sum to 1.2"));
    compiled.set_probability("c", 0.3).unwrap();
    assert_close(compiled.answer().unwrap().results[0].probability, 0.28 * 0.9 * 0.4);

    let continuous = Model::from_text("x ~ gaussian(0,1). p :- x ~= X, X > 0. query(p).").unwrap();
    assert_eq!(continuous.compile(&[]).unwrap_err().kind(), ErrorKind::NotExact);
}
