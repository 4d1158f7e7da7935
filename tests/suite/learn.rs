//! `sortes learn`, against closed forms and enumeration.

mod estimation;

use std::f64::consts::TAU;
use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sortes::{
    ExactOptions, Examples, LearnOptions, Learned, Model, NegativeWeight, Optimiser, Stop,
};

use crate::support::{Folder, assert_snapshot, repository};

/// Examples from a text in which `|` parts the blocks.
fn blocks(text: &str) -> Examples {
    Examples::default().text("examples.ev", &text.replace('|', "\n---\n"))
}

fn table(text: &str) -> Examples {
    Examples::default().text("examples.csv", text)
}

fn attempt(
    model: &str,
    examples: &Examples,
    set: impl FnOnce(&mut LearnOptions),
) -> Result<Learned, sortes::Error> {
    let mut options = LearnOptions::default();
    set(&mut options);
    Model::builder().text("model.pl", model).learn(examples, &options)
}

#[track_caller]
fn learn_with(model: &str, examples: &Examples, set: impl FnOnce(&mut LearnOptions)) -> Learned {
    let learned = attempt(model, examples, set).unwrap_or_else(|error| panic!("{error}"));
    assert!(learned.converged, "{learned}");
    learned
}

#[track_caller]
fn learn(model: &str, examples: &Examples) -> Learned {
    learn_with(model, examples, |_| {})
}

#[track_caller]
fn refusal(model: &str, examples: &Examples) -> String {
    attempt(model, examples, |_| {}).unwrap_err().to_string()
}

fn values(learned: &Learned) -> Vec<f64> {
    learned.parameters.iter().map(|parameter| parameter.value).collect()
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let are_near =
        found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() <= tolerance);
    assert!(found.len() == expected.len() && are_near, "{found:?} is not {expected:?}");
}

#[track_caller]
fn assert_score(learned: &Learned, expected: f64) {
    let score = learned.training.log_likelihood.or(learned.training.mean_squared_error);
    assert_near(&[score.unwrap()], &[expected], 1e-7);
}

#[track_caller]
fn assert_warns(learned: &Learned, words: &str) {
    assert!(format!("{:?}", learned.warnings).contains(words), "{:?}", learned.warnings);
}

fn probability(program: &str, goal: &str) -> f64 {
    let mut model = Model::from_text(program).unwrap_or_else(|error| panic!("{error}\n{program}"));
    model.clear_queries();
    model.add_query(goal).unwrap();
    model.exact(&ExactOptions::default()).unwrap().results[0].probability
}

fn ln_gaussian(x: f64, mean: f64, deviation: f64) -> f64 {
    -0.5 * ((x - mean) / deviation).powi(2) - deviation.ln() - 0.5 * TAU.ln()
}

#[test]
fn complete_interpretations_are_counted_and_the_text_is_kept() {
    let model = "% A comment.\nt(_)::a(X).  b:t(0.9) :- a(1). % t(_) stays\nquery(b).";
    let examples = "evidence(a(1)). evidence(a(2), false). evidence(b).|evidence(a(1)). evidence(\\+b).|\
        evidence(a(1)). evidence(b, false).|observe(a(3)). evidence(b, none).";
    let learned = learn(model, &blocks(examples));
    assert_eq!(
        learned.program,
        "% A comment.\n0.8::a(X).  b:0.3333333333 :- a(1). % t(_) stays\nquery(b).\n"
    );
    assert_score(&learned, (0.8_f64.powi(4) * 0.2 * 4.0 / 27.0).ln());
    assert_eq!((learned.training.examples, learned.warnings.len()), (4, 0));
}

#[test]
fn both_optimisers_find_a_hidden_cause() {
    // P(wet) = 1 - (1 - p) / 2 = 3/4.
    let (model, examples) =
        ("t(_)::rain. 0.5::hose. wet :- rain ; hose.", table("wet\n1\n1\n0\n1\n"));
    for optimiser in [Optimiser::Em, Optimiser::Lbfgs] {
        let learned = learn_with(model, &examples, |options| options.optimiser = Some(optimiser));
        assert_near(&values(&learned), &[0.5], 1e-5);
        assert!(learned.curve.windows(2).all(|pair| pair[1] >= pair[0] - 1e-12));
    }
}

#[test]
fn an_observed_cycle_needs_a_founded_proof_unless_that_is_waived() {
    let model =
        "t(_)::seed(X). 0.5::link(X). on(X) :- seed(X). on(X) :- Y is 1 - X, link(X), on(Y).";
    let examples = table("on(0),on(1)\n1,1\n0,0\n");
    // Both are on with p^2 + p(1 - p) = p, and both off with (1 - p)^2.
    let exact = learn(model, &examples);
    assert_near(&values(&exact), &[1.0 / 3.0], 1e-5);
    assert_score(&exact, (4.0_f64 / 27.0).ln());
    // Assumed in each other's bodies, both are on with ((1 + p) / 2)^2.
    let assumed = learn_with(model, &examples, |options| options.assume_observed = true);
    assert_near(&values(&assumed), &[0.0], 1e-3);
    assert_near(&[assumed.training.log_likelihood.unwrap()], &[0.25_f64.ln()], 1e-6);
    assert!(exact.approximation.is_none() && assumed.approximation.is_some());
}

#[test]
fn assuming_observed_atoms_changes_nothing_without_cycles() {
    let model = "link(1,2). link(2,3). link(1,3). t(_)::on(X) :- between(1,3,X). t(_)::on(Y) :- on(X), link(X,Y).";
    let examples = table("on(1),on(2),on(3)\n1,1,1\n1,0,1\n0,0,0\n0,1,\n1,,0\n0,0,1\n1,1,1\n");
    let (exact, assumed) = (
        learn(model, &examples),
        learn_with(model, &examples, |options| options.assume_observed = true),
    );
    assert_score(&assumed, exact.training.log_likelihood.unwrap());
}

#[test]
fn heads_fill_their_room_unless_the_examples_or_an_option_say_otherwise() {
    let model = "t(_)::a; t(_)::b; 0.2::c.";
    let closed = learn(model, &blocks("evidence(a).|evidence(a).|evidence(a).|evidence(b)."));
    assert_eq!(closed.program, "0.6::a; 0.2::b; 0.2::c.\n");
    let forced = learn(model, &table("a,b,c\n1,,\n,1,\n0,0,0\n0,0,0\n"));
    assert_near(&values(&forced), &[0.2, 0.2], 1e-9);
    let (hidden, examples) = (
        "0.5::on. t(_)::a; t(_)::b :- on.",
        table(&format!("a,b\n1,0\n0,1\n{}", "0,0\n".repeat(8))),
    );
    assert_warns(&learn(hidden, &examples), "--open-disjunctions");
    assert_near(
        &values(&learn_with(hidden, &examples, |options| options.open_disjunctions = true)),
        &[0.2, 0.2],
        1e-5,
    );
}

#[test]
fn the_weights_of_a_list_keep_their_sum() {
    let learned = learn("x ~ [t(_):a, t(0.7):b, t(0.7):c].", &table("x\na\nb\nc\n"));
    assert_near(&values(&learned), &[1.0 / 3.0; 3], 1e-9);
    assert_near(&[values(&learned).iter().sum()], &[1.0], 1e-14);
}

#[test]
fn keys_give_each_instance_a_parameter_and_the_others_the_start() {
    let model =
        "day(mon). day('Tue'). day(-1). day(sun).\nt(0.3,D)::rain(D) :- day(D) ; D = never.";
    let learned = learn(model, &table("rain(mon),rain('Tue'),rain(-1)\n1,0,1\n0,0,1\n"));
    let found = ["mon", "'Tue'", "-1", "sun"]
        .map(|day| probability(&learned.program, &format!("rain({day})")));
    assert_near(&found, &[0.5, 0.0, 1.0, 0.3], 1e-12);
    let names: Vec<&str> = learned.parameters.iter().map(|parameter| &parameter.name[..]).collect();
    assert_eq!(names, ["rain(-1)", "rain('Tue')", "rain(mon)"]);
}

#[test]
fn keyed_means_can_share_one_deviation() {
    let examples = table("x(a),x(b)\n1,10\n3,16\n");
    let learned = learn("x(K) ~ gaussian(t(_,K), t(_)).", &examples);
    assert_near(&values(&learned), &[2.0, 13.0, 5.0_f64.sqrt()], 1e-6);
    assert_near(&[probability(&learned.program, "~=(x(b)) > 13")], &[0.5], 1e-9);
}

#[test]
fn an_example_may_have_facts_of_its_own() {
    let model = "t(_)::hears(X) :- person(X). call :- person(X), hears(X).";
    // The likelihood is (1 - p)^2 p, and the last example is certain.
    let examples = "person(ann). person(bob). evidence(call, false).|person(eve). evidence(call).|evidence(call, false).";
    let learned = learn(model, &blocks(examples));
    assert_near(&values(&learned), &[1.0 / 3.0], 1e-9);
    assert_warns(
        &learn(model, &blocks("person(a). evidence(call). evidnce(call).")),
        "no clause of the model calls it",
    );
    assert_warns(&learn("t(_)::a. t(_)::b.", &blocks("a. evidence(b).")), "without observing it");
}

#[test]
fn an_example_of_thousands_of_literals_counts() {
    let model = "0.5::on. t(_)::beep(I) :- on. 0.001::beep(I) :- \\+on.";
    let example: String =
        (0..4000).map(|i| format!("evidence(beep({i}), {}).\n", i % 4 == 0)).collect();
    let learned = learn(model, &blocks(&example));
    assert_near(&values(&learned), &[0.25], 1e-9);
    assert_score(&learned, 0.5_f64.ln() + 1000.0 * 0.25_f64.ln() + 3000.0 * 0.75_f64.ln());
}

#[test]
fn a_start_of_zero_stays_unless_more_is_better() {
    let model = "t(0)::a. t(0.5)::b. c :- a ; b.";
    assert_near(&values(&learn(model, &table("c\n1\n0\n"))), &[0.0, 0.5], 0.0);
    let revived = learn(model, &table("b,c\n0,1\n0,0\n"));
    assert_near(&values(&revived), &[0.5, 0.0], 0.0);
    assert_warns(&revived, "makes an example impossible");
}

#[test]
fn an_untouched_parameter_keeps_its_start() {
    let learned = learn(
        "t(_)::a. t(0.35)::b :- a. t(_)::c; t(_)::d; 0.4::e.",
        &blocks("evidence(a, false). evidence(b, false)."),
    );
    assert_eq!(learned.program, "0.0::a. 0.35::b :- a. 0.3::c; 0.3::d; 0.4::e.\n");
    assert_warns(&learned, "no example touches this parameter");
    assert_eq!(learned.parameters.iter().filter(|parameter| parameter.touched).count(), 1);
}

#[test]
fn observed_values_give_the_textbook_estimates() {
    let model = "x ~ gaussian(t(0), t(1)). y ~ norm(t(_), t(_)). n ~ poisson(t(_)). w ~ exponential(t(1)). k ~ binomial(10, t(_)).";
    let learned = learn(model, &table("x,y,n,w,k\n1001,1,0,0.5,3\n1003,2,4,1.5,4\n1008,6,5,4,8\n"));
    let expected = [1004.0, (26.0_f64 / 3.0).sqrt(), 3.0, 14.0 / 3.0, 3.0, 0.5, 0.5];
    assert_near(&values(&learned), &expected, 1e-3);
}

#[test]
fn a_point_mass_outweighs_a_density() {
    let model = "t(_)::top. x ~ val(4.0) :- top. x ~ gaussian(t(_), t(_)) :- \\+top.";
    let learned = learn(model, &table("x\n4.0\n3.0\n4.0\n4.0\n6.0\n"));
    assert_near(&values(&learned), &[0.6, 4.5, 1.5], 1e-9);
    assert_score(&learned, 3.0 * 0.6_f64.ln() + 2.0 * (0.4_f64.ln() + ln_gaussian(3.0, 4.5, 1.5)));
}

#[test]
fn the_score_of_a_mixture_is_that_of_the_numbers_written() {
    let model = "t(_)::low. x ~ gaussian(t(_), t(_)) :- low. x ~ gaussian(t(_), t(_)) :- \\+low.";
    let points = [-1.2, -0.3, 0.1, 0.8, 1.9, 3.1, 4.4, 5.0, 5.2, 5.9, 6.3];
    let rows: String = points.iter().map(|x| format!("{x}\n")).collect();
    let learned = learn_with(model, &table(&format!("x\n{rows}")), |options| options.restarts = 4);
    let &[p, m1, s1, m2, s2] = &values(&learned)[..] else { panic!("{learned}") };
    let density =
        |&x: &f64| p * ln_gaussian(x, m1, s1).exp() + (1.0 - p) * ln_gaussian(x, m2, s2).exp();
    assert_score(&learned, points.iter().map(density).map(f64::ln).sum());
    assert!((m1 - m2).abs() > 3.0, "{learned}");
}

#[test]
fn a_deviation_that_must_collapse_is_held_and_reported() {
    let model = "x(K) ~ gaussian(t(_,K), t(1,K)).";
    for optimiser in [Optimiser::Em, Optimiser::Lbfgs] {
        let learned = attempt(model, &table("x(a),x(b)\n0,5\n0,6\n"), |options| {
            options.optimiser = Some(optimiser)
        })
        .unwrap();
        assert_near(&values(&learned)[2..3], &[1e-6], 1e-6);
        assert_warns(&learned, "collapsed");
    }
}

#[test]
fn thresholds_on_one_variable_are_not_independent() {
    // A quarter lies on each side of (-1, 1], whose ends are then the quartiles.
    let model = "x ~ gaussian(t(3), t(5)). low :- ~=(x) =< -1. high :- 1 - ~=(x) < 0.";
    let learned = learn(model, &table("low,high\n1,0\n0,0\n0,0\n0,1\n"));
    assert_near(&values(&learned), &[0.0, 1.0 / 0.674_489_750_196_081_7], 1e-4);
    assert_score(&learned, (1.0_f64 / 64.0).ln());
    assert!(
        refusal(model, &table("low,high\n1,1\n")).contains("low and high cannot hold together")
    );
    assert!(refusal(model, &table("x,high\n0.5,1\n")).contains("cannot hold together"));
    let counts = learn(
        "n ~ geometric(t(_)). late :- ~=(n) > 1. third :- n ~= 3.",
        &table("late,third\n1,1\n0,0\n"),
    );
    assert_near(&values(&counts), &[0.5], 1e-5);
}

#[test]
fn observed_parents_make_a_regression() {
    let model = "x ~ gaussian(0, 10). y ~ gaussian(1-t(_)*X + t(0), t(1)) :- x ~= X.";
    let learned = learn(model, &table("x,y\n0,2\n1,2\n2,6\n3,6\n"));
    assert_near(&values(&learned), &[-1.6, 0.6, 0.8_f64.sqrt()], 1e-4);
    assert!(Model::from_text(&learned.program).is_ok(), "{}", learned.program);
}

#[test]
fn a_start_far_from_the_data_is_not_taken_for_an_optimum() {
    let model = "x ~ gaussian(t(0), t(1)). y ~ gaussian(t(0) * X + t(0), t(1)) :- x ~= X.";
    let examples = table("x,y\n1000,1000002\n1001,1000002\n1002,1000006\n1003,1000006\n");
    let found = values(&learn(model, &examples));
    assert_near(&found[..3], &[1001.5, 1.25_f64.sqrt(), 1.6], 1e-3);
    assert_near(&[found[3] + 1000.0 * found[2], found[4]], &[1_000_001.6, 0.8_f64.sqrt()], 1e-2);
}

#[test]
fn clauses_may_exclude_each_other_by_a_threshold() {
    let model = "x ~ gaussian(0, 1). y ~ gaussian(t(_), 1) :- ~=(x) > 0. y ~ gaussian(t(_), 1) :- ~=(x) =< 0.";
    let examples = table("x,y\n1,5\n2,7\n-1,-3\n0,-4\n");
    assert_near(&values(&learn(model, &examples)), &[6.0, -3.5], 1e-8);
    assert!(
        refusal(&model.replace("=< 0", "=< 1"), &examples).contains("two different distributions")
    );
}

#[test]
fn goals_and_proofs_are_fitted_by_least_squares() {
    let model = "t(_)::a. t(_)::b(X). c :- a. c :- b(1).";
    let learned = learn(
        model,
        &blocks("example(c, 0.52). example((b(1), b(2)), 0.16). example((a ; b(2)), 0.52)."),
    );
    assert_near(&values(&learned), &[0.2, 0.4], 1e-6);
    assert_score(&learned, 0.0);
    let torn = learn("t(1)::a.", &blocks("example(a, 0.2). example(a, 0.6)."));
    assert_near(&values(&torn), &[0.4], 1e-6);
    assert_score(&torn, 0.04);
}

#[test]
fn negative_examples_can_count_less() {
    let examples = blocks("example(a, 1). example(a, 0). example(a, 0). example(a, 0).");
    for (weight, expected) in [
        (NegativeWeight::Fixed(1.0), 0.25),
        (NegativeWeight::Fixed(0.5), 0.4),
        (NegativeWeight::Balanced, 0.5),
    ] {
        let learned = learn_with("t(_)::a.", &examples, |options| options.negative_weight = weight);
        assert_near(&values(&learned), &[expected], 1e-6);
    }
}

#[test]
fn the_best_proofs_are_kept_or_refreshed() {
    let (model, examples) =
        ("t(0.6)::a. t(0.5)::b. c :- a. c :- b.", blocks("example(c, 0.3). example(b, 0.5)."));
    let one_best = |refresh: bool| {
        learn_with(model, &examples, |options| {
            (options.k_best, options.refresh_proofs) = (1.try_into().ok(), refresh)
        })
    };
    // The kept proof is `a`, although `b` ends up the likelier one, by which the result is scored.
    assert_near(&values(&one_best(false)), &[0.3, 0.5], 1e-6);
    assert_score(&one_best(false), 0.02);
    assert_near(&[one_best(true).training.mean_squared_error.unwrap()], &[0.01], 1e-4);
    let all = learn_with(model, &examples, |options| options.k_best = 2.try_into().ok());
    assert_near(&values(&all), &[0.0, 0.4], 1e-3);
}

#[test]
fn held_out_examples_are_scored_and_change_nothing() {
    let (model, examples) = ("t(_)::a. t(0.1)::b.", table("a\n1\n1\n1\n0\n"));
    let learned = learn(model, &examples.clone().held_out(table("a,b\n0,1\n1,\n")));
    assert_eq!(learned.program, learn(model, &examples).program);
    assert_near(
        &[learned.test.unwrap().log_likelihood.unwrap()],
        &[(0.25_f64 * 0.1 * 0.75).ln()],
        1e-12,
    );
    assert_warns(
        &learn(model, &table("a\n1\n").held_out(table("a\n0\n"))),
        "rule out a held-out example",
    );
}

#[test]
fn a_stopped_run_returns_the_best_so_far() {
    let (stop, mut options) = (Stop::default(), LearnOptions::default());
    let builder =
        Model::builder().text("model.pl", "t(0.9)::a. 0.5::b. c :- a ; b.").stop(stop.clone());
    options.progress = Some(std::sync::Arc::new(move |progress| {
        if progress.iteration == 1 {
            stop.request();
        }
    }));
    let learned = builder.learn(&table("c\n1\n1\n0\n"), &options).unwrap();
    assert_eq!((learned.iterations, learned.converged), (1, false));
    assert_warns(&learned, "was stopped");
}

#[test]
fn tables_are_read_as_spreadsheets_save_them() {
    let model = "t(_)::is_tall(P). bodyMass ~ gaussian(t(_), t(_)).";
    let clean = learn(model, &table("is_tall(ann),bodyMass\ntrue,61.5\nfalse,\n,70.25\ntrue,80\n"));
    let saved = "Survey;\r\n Is Tall(ANN) ;BODYMASS\r\nYES;61,5\r\nFALSE;\r\n\r\n;70,25\r\n1;80";
    assert_eq!(learn(model, &table(saved)).program, clean.program);
    let clauses = "evidence(is_tall(ann)). evidence(bodyMass ~= 61.5).|evidence(is_tall(ann), false).|\
        evidence(bodyMass ~= 70.25).|evidence(is_tall(ann)). evidence(bodyMass ~= 80).";
    assert_eq!(learn(model, &blocks(clauses)).program, clean.program);
}

#[test]
fn mistakes_are_named_with_their_place() {
    let model = "t(_)::rain. wet :- rain. 0.5::wind.";
    let messages = [
        refusal(
            model,
            &blocks("evidence(wet).|evidence(rain).\nevidence(wind).\nevidence(wet, false)."),
        ),
        refusal(model, &table("rain,wet\n1,1\n0,yes\n")),
        refusal(model, &table("rain,wet\n1,maybe\n")),
        refusal(model, &table("rain,wett\n1,1\n")),
        refusal(model, &blocks("evidence(wet).|example(wet, 0.5).")),
        refusal(model, &blocks("example(wet, 1.5).")),
        refusal(model, &blocks("example(1, wet, 0.5).")),
        refusal(model, &blocks("% nothing")),
        refusal("0.5::wet.", &blocks("evidence(wet).")),
        refusal("t(1.5)::wet.", &blocks("evidence(wet).")),
        refusal("x ~ uniform(0, t(1)).", &table("x\n1\n")),
        refusal("x ~ exponential(t(1)).", &table("x\n1\n-1\n")),
        refusal("t(_,X)::a(X); t(_)::b(X).", &table("a(1),a(2)\n1,1\n")),
    ];
    assert_snapshot("learn_mistakes", &messages.join("\n\n"));
}

#[test]
fn impossible_examples_can_be_skipped_and_are_counted() {
    let examples = table("a,b\n1,1\n1,0\n0,0\n1,0\n");
    let learned =
        learn_with("t(_)::a. b :- a.", &examples, |options| options.skip_impossible = true);
    assert_eq!(
        (learned.training.examples, learned.training.skipped, values(&learned)),
        (2, 2, vec![0.5])
    );
    assert_warns(&learned, "skipped 2 of 4 examples");
}

#[test]
fn the_learned_file_reads_back_in_from_any_folder() {
    let folder = Folder::with_model(":- consult(rules), csv('days.csv', day).\nquery(wet(mon)).");
    folder.write("rules.pl", ":- consult(model).\nt(_)::wet(D) :- day(D).");
    folder.write("days.csv", "day\nmon\ntue\n");
    folder.write("seen.csv", "wet(mon),wet(tue)\n1,0\n0,0\n");
    folder.write("out/learned.pl", "earlier");
    for output in ["out/learned.pl", "learned.pl"] {
        folder.run(&["learn", "model.pl", "seen.csv", "--output", output]).success();
        assert_eq!(
            folder.run(&["exact", output, "--format", "json"]).json()["results"][0]["probability"],
            0.25
        );
    }
    assert!(folder.read("learned.pl").contains("csv('days.csv', day)"));
}

#[test]
fn a_failed_run_leaves_every_file_whole() {
    let folder = Folder::with_model("t(_)::a.");
    folder.write("learned.pl", "earlier");
    folder.write("good.ev", "evidence(a).");
    folder.write("bad.ev", "evidence(a). evidence(a, false).");
    folder.run(&["learn", "model.pl", "bad.ev", "--output", "learned.pl"]).failure(1);
    assert!(
        folder
            .run(&["learn", "model.pl", "good.ev", "--output", "model.pl"])
            .failure(1)
            .contains("one of the inputs")
    );
    assert!(
        folder
            .run(&["learn", "model.pl", "good.ev", "--output", "no/such.pl"])
            .failure(1)
            .contains("cannot write")
    );
    assert_eq!([folder.read("learned.pl"), folder.read("model.pl")], ["earlier", "t(_)::a."]);
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 4);
}

#[test]
fn threads_do_not_change_a_byte() {
    let folder = Folder::with_model(
        "t(_)::low. x ~ gaussian(t(_), t(_)) :- low. x ~ gaussian(t(_), t(_)) :- \\+low.",
    );
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let rows = (0..4000).fold(String::from("x\n"), |mut rows, row| {
        writeln!(rows, "{:.5}", f64::from(row % 3 / 2) * 3.0 + random.random::<f64>()).unwrap();
        rows
    });
    folder.write("seen.csv", rows);
    let run = |threads| {
        folder
            .run(&["learn", "model.pl", "seen.csv", "--format", "json", "--threads", threads])
            .success()
    };
    assert_eq!(run("1"), run("3"));
}

#[test]
fn the_example_programs_recover_what_their_comments_say() {
    let run = |model: &str, examples: &str| {
        let [model, examples] =
            [model, examples].map(|name| repository("programs/learning").join(name));
        let learned = Model::builder()
            .file(model)
            .learn(&Examples::default().file(examples), &LearnOptions::default())
            .unwrap();
        assert!(learned.converged && learned.warnings.is_empty(), "{:?}", learned.warnings);
        assert!(Model::from_text(&learned.program).is_ok());
        learned
    };
    assert_near(&values(&run("alarm.pl", "alarm_goals.ev")), &[0.3, 0.15, 0.5], 1e-6);
    assert_near(&values(&run("lifetime.pl", "lifetime.ev")), &[1000.0, 200.0], 1e-2);
    // Three standard errors of the least certain estimate, the mean of 48 children.
    assert_near(&values(&run("heights.pl", "heights.csv"))[1..], &[172.0, 9.0, 135.0, 12.0], 5.2);
    let alarm = run("alarm.pl", "alarm.ev");
    let &[b, e, h] = &values(&alarm)[..] else { panic!("{alarm}") };
    let quiet = (1.0 - b) * (1.0 - e);
    let no_calls = quiet + (1.0 - quiet) * (1.0 - h).powi(2);
    let others = (b * (1.0 - e)).powi(2) * (1.0 - b) * e * h.powi(4) * (1.0 - h);
    assert_score(&alarm, (quiet.powi(3) * no_calls * others).ln());
}

fn smokers(labels: [&str; 4]) -> String {
    let [stress, influences, by_smoking, by_chance] = labels;
    format!(
        "person(X) :- between(1, 4, X).
         friend(X, Y) :- person(X), person(Y), abs(X - Y) mod 2 =:= 1.
         {stress}::stress(X) :- person(X).
         {influences}::influences(X, Y) :- friend(X, Y).
         {by_smoking}::cancer(X) :- smokes(X).
         {by_chance}::cancer(X) :- person(X).
         smokes(X) :- stress(X).
         smokes(X) :- friend(X, Y), influences(Y, X), smokes(Y).
         query(stress(_)). query(influences(_, _)). query(smokes(_)). query(cancer(_))."
    )
}

#[test]
fn sampled_worlds_with_missing_atoms_give_the_smokers_back() {
    let (truth, instances) = ([0.3, 0.2, 0.4, 0.1], [4.0, 8.0, 4.0, 4.0]);
    let folder = Folder::with_model(&smokers(["0.3", "0.2", "0.4", "0.1"]));
    let worlds = folder.run(&["worlds", "model.pl", "--as-evidence", "-n", "800"]).success();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    // The divergence of two programs is the sum of those of their ground facts (thesis, appendix G).
    let divergence = |found: &[f64]| -> f64 {
        let one = |p: f64, q: f64| p * (p / q).ln() + (1.0 - p) * ((1.0 - p) / (1.0 - q)).ln();
        (0..4).map(|at| instances[at] * one(truth[at], found[at])).sum()
    };
    let mut divergences = [0.0; 2];
    for missing in [0.1, 0.3, 0.5] {
        let kept =
            worlds.lines().filter(|line| line.starts_with('-') || !random.random_bool(missing));
        let text: String = kept
            .map(|line| if line.starts_with('-') { "|" } else { line })
            .collect::<Vec<_>>()
            .join(" ");
        let all: Vec<&str> = text.split('|').collect();
        let found = [25, 800]
            .map(|count| values(&learn(&smokers(["t(_)"; 4]), &blocks(&all[..count].join("|")))));
        // About 650 smokers are seen with their cancer, which makes a standard error of 0.025 at most.
        assert_near(&found[1], &truth, 0.075);
        divergences = [0, 1].map(|size| divergences[size] + divergence(&found[size]));
    }
    assert!(divergences[1] < divergences[0] / 4.0, "{divergences:?}");
}

#[cfg(target_os = "linux")]
#[test]
fn learning_uses_fewer_threads_when_address_space_is_short() {
    let folder = Folder::with_model("t(0.5)::a. t(0.5)::b. c :- a ; b.");
    folder.write("e.pl", "evidence(c).\n---\nevidence(a).\n---\nevidence(c,false).\n");
    let script = "ulimit -v 1000000; exec \"$0\" learn model.pl e.pl --threads 16";
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_sortes")]).current_dir(folder.path(""));
    let bounded = crate::support::Run::from(shell.output().unwrap()).success();
    assert_eq!(bounded, folder.run(&["learn", "model.pl", "e.pl"]).success());
}

#[test]
fn a_nonlinear_threshold_is_learned_from() {
    // Two of three values lie beyond one, so one is that quantile of the Gaussian: 0.4307273 deviations.
    let folder = Folder::with_model("x ~ gaussian(0, t(1)). far :- x ~= X, X*X > 1.");
    folder.write("e.pl", "evidence(far).\n---\nevidence(far).\n---\nevidence(far,false).\n");
    let learned = folder.run(&["learn", "model.pl", "e.pl", "--format", "json"]).success();
    let learned: serde_json::Value = serde_json::from_str(&learned).unwrap();
    let deviation = learned["parameters"][0]["value"].as_f64().unwrap();
    assert!((deviation - 1.0 / 0.430_727_3).abs() < 1e-3, "{learned}");
}
