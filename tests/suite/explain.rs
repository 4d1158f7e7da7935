//! Proofs, likeliest worlds and semirings, against values that are worked out by hand.

use sortes::{ErrorKind, ExactOptions, Explanation, Model, Semiring};

use crate::support::{assert_snapshot, run_on};
use crate::transform::random_program;

const ALARM: &str = r"
0.1::burglary. 0.2::earthquake. person(john). person(mary).
0.9::alarm :- burglary.
0.3::alarm :- earthquake.
0.7::hears(X) :- person(X).
calls(X) :- alarm, hears(X).
both :- calls(john), calls(mary).
0.3::sky(clear); 0.5::sky(grey) :- \+ earthquake.
quiet :- \+ (calls(john), calls(mary)), (sky(clear) ; sky(grey)).
light ~ [0.2:red, 0.8:green] :- alarm.
evidence(calls(john)).
query(both). query(quiet). query(light ~= L). query(person(john)). query(person(eve)).
";

fn explain(program: &str, count: usize) -> Explanation {
    Model::from_text(program).unwrap().explain(count).unwrap()
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-12, "{found} is not {expected}");
}

#[test]
fn proofs_come_likeliest_first_with_the_total() {
    let roads = "0.9::e(a,b). 0.8::e(b,c). 0.5::e(a,c). 0.6::e(c,a).
        p(X,Y) :- e(X,Y). p(X,Y) :- e(X,Z), p(Z,Y). query(p(a,c)).";
    let answer = &explain(roads, 5).results[0];
    assert_close(answer.probability.unwrap(), 1.0 - 0.28 * 0.5);
    assert_eq!(answer.proofs.len(), 2);
    assert_close(answer.proofs[0].probability, 0.72);
    assert_close(answer.proofs[1].probability, 0.5);
    let steps: Vec<_> = answer.proofs[0].steps.iter().map(|s| (s.depth, &s.goal[..])).collect();
    assert_eq!(steps, [(0, "p(a,c)"), (1, "e(a,b)"), (1, "p(b,c)"), (2, "e(b,c)")]);
}

#[test]
fn the_steps_of_a_proof_multiply_to_its_probability() {
    let programs = (0..60).map(random_program).chain([ALARM.to_owned()]);
    let explained =
        programs.filter_map(|program| Model::from_text(&program).unwrap().explain(4).ok());
    let proofs: Vec<_> = explained.flat_map(|all| all.results).flat_map(|a| a.proofs).collect();
    assert!(proofs.len() > 200);
    for proof in proofs {
        assert_close(proof.steps.iter().filter_map(|s| s.probability).product(), proof.probability);
        assert!(proof.steps.iter().all(|step| !step.goal.contains('$')), "{proof:?}");
    }
}

#[test]
fn invented_names_stay_out_of_every_form() {
    let program = r"0.5::a. 0.4::b. 0.3::\+a :- b. values(coin, [h, t]).
        q(X) :- G = (a ; b), call(G), ( \+ (a, b) -> select_uniform(id, [1, 2], X, _) ; msw(coin, X) ).
        query(q(_)). query(\+ a).";
    for arguments in
        [&["explain", "-k", "9"][..], &["explain", "--mpe"], &["transform", "--stage=bdd"]]
    {
        let text = run_on(program, arguments).success();
        assert!(text.contains("q(1)") && !text.contains('$'), "{text}");
    }
}

#[test]
fn a_long_proof_neither_underflows_nor_grows_quadratically() {
    let chain =
        "0.5::step(_). far(0). far(N) :- N > 0, step(N), M is N-1, far(M). query(far(5000)).";
    let explanation = explain(chain, 1);
    let proof = &explanation.results[0].proofs[0];
    assert!((proof.log_probability - 5000.0 * 0.5_f64.ln()).abs() < 1e-6);
    let text = explanation.to_string();
    assert!(text.contains("probability 7.07981e-1506") && text.len() < 100 * proof.steps.len());
}

#[test]
fn the_likeliest_world_agrees_with_the_evidence() {
    // No burglary, an earthquake that rings, both hear it, and a green light.
    let world = Model::from_text(ALARM).unwrap().most_likely_world().unwrap();
    let joint = 0.9 * 0.2 * 0.3 * 0.7 * 0.7 * 0.8;
    assert_close(world.probability, joint);
    assert_close(world.posterior.unwrap(), joint / (0.7 * (1.0 - 0.91 * 0.94)));
    let alarm = world.choices.iter().find(|choice| choice.goal == "alarm").unwrap();
    assert_eq!(alarm.condition.as_deref(), Some("earthquake"));
    let holding: Vec<_> = world.results.iter().filter(|r| r.holds).map(|r| &r.query[..]).collect();
    assert_eq!(holding, ["both", "light~=green", "person(john)"]);
}

#[test]
fn what_cannot_be_explained_is_refused() {
    let kind = |program: &str| Model::from_text(program).unwrap().explain(1).unwrap_err().kind();
    assert_eq!(kind("x ~ gaussian(0,1). query(~=(x) > 0)."), ErrorKind::NotExact);
    assert_eq!(kind("0.5::a. evidence(a). evidence(a, false). query(a)."), ErrorKind::Invalid);
    assert_eq!(kind("0.5::a. x ~ val(1). x ~ val(2) :- a. query(x ~= 1)."), ErrorKind::Invalid);
    run_on(ALARM, &["explain", "-k", "0"]).failure(2);
}

#[test]
fn the_command_prints_text_json_and_csv() {
    assert_snapshot("explain_proofs", &run_on(ALARM, &["explain", "-k", "2"]).success());
    assert_snapshot("explain_world", &run_on(ALARM, &["explain", "--mpe"]).success());
    let json = run_on(ALARM, &["explain", "--format", "json"]).json();
    assert_close(json["results"][0]["proofs"][0]["probability"].as_f64().unwrap(), 0.09 * 0.49);
    let csv = run_on(ALARM, &["explain", "--mpe", "--format", "csv"]).success();
    assert!(csv.contains("\n\"alarm\",0.3,\"earthquake\"\n"), "{csv}");
}

#[derive(Clone, Debug, PartialEq)]
struct Real(f64);

impl Semiring for Real {
    fn zero() -> Real {
        Real(0.0)
    }

    fn one() -> Real {
        Real(1.0)
    }

    fn plus(&self, other: &Real) -> Real {
        Real(self.0 + other.0)
    }

    fn times(&self, other: &Real) -> Real {
        Real(self.0 * other.0)
    }
}

#[test]
fn labels_of_one_count_the_worlds() {
    let program = r"0.5::a. 0.5::b. d ~ uniform([1,2,3]). q :- a ; b. query(q). query(a). evidence(\+ d ~= 1).";
    let counts = Model::from_text(program).unwrap().evaluate(|_| Real(1.0)).unwrap();
    assert_eq!(counts.results, [("q".to_owned(), Real(6.0)), ("a".to_owned(), Real(4.0))]);
    assert_eq!(counts.evidence, Real(8.0));
}

#[test]
fn scaled_probabilities_as_labels_give_the_exact_answers() {
    let mut compared = 0;
    for mut model in (0..60).map(|seed| Model::from_text(&random_program(seed)).unwrap()) {
        let Ok(report) = model.exact(&ExactOptions::default()) else { continue };
        let values = model.evaluate(|event| Real(3.0 * event.probability)).unwrap();
        assert_eq!(values.results.len(), report.results.len());
        for ((query, value), answer) in values.results.iter().zip(&report.results) {
            assert_eq!(query, &answer.query);
            assert_close(value.0 / values.evidence.0, answer.probability);
            compared += 1;
        }
    }
    assert!(compared > 200);
}
