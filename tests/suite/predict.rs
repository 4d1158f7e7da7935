//! `sortes predict`, against closed forms and scores worked out by hand.

use sortes::{Examples, Folds, Method, Model, PredictOptions, Predicted};

use crate::support::Folder;

/// The examples are a table unless they hold a bracket, and `|` parts their blocks.
fn attempt(
    model: &str,
    examples: &str,
    target: &str,
    set: impl FnOnce(&mut PredictOptions),
) -> Result<Predicted, String> {
    let name = if examples.contains('(') { "examples.ev" } else { "examples.csv" };
    let examples = Examples::default().text(name, &examples.replace('|', "\n---\n"));
    let mut options = PredictOptions::default();
    set(&mut options);
    let model = Model::builder().text("model.pl", model);
    model.predict(&examples, target, &options).map_err(|error| error.to_string())
}

#[track_caller]
fn predict(model: &str, examples: &str, target: &str) -> Predicted {
    attempt(model, examples, target, |_| {}).unwrap()
}

#[track_caller]
fn assert_near(found: impl IntoIterator<Item = Option<f64>>, expected: &[f64], tolerance: f64) {
    let found: Vec<f64> = found.into_iter().map(Option::unwrap).collect();
    let are_near = found.iter().zip(expected).all(|(x, y)| (x - y).abs() <= tolerance);
    assert!(found.len() == expected.len() && are_near, "{found:?} is not {expected:?}");
}

#[track_caller]
fn assert_probabilities(predicted: &Predicted, expected: &[f64]) {
    assert_near(predicted.predictions.iter().map(|row| row.probability), expected, 1e-6);
}

#[test]
fn an_atom_is_predicted_from_the_rest_of_its_row() {
    let model = "0.5::ill. 0.8::cough :- ill. 0.2::cough :- \\+ill.";
    let predicted = predict(model, "ill,cough\n1,1\n0,1\n1,\n0,0\n,0\n", "ill");
    assert_probabilities(&predicted, &[0.8, 0.8, 0.5, 0.2, 0.2]);
    let scores = predicted.scores;
    // The true rows come at the precisions 1/2 and 2/3, and beat 1.5 and 1 of the two false ones.
    let expected = [7.0 / 12.0, 2.5 / 4.0, 2.5 / 4.0, -(0.8_f64 * 0.2 * 0.5 * 0.8).ln() / 4.0];
    assert_near([scores.auc_pr, scores.auc_roc, scores.accuracy, scores.log_loss], &expected, 1e-9);
    assert_eq!((scores.targets, scores.rmse, predicted.predictions[4].truth), (4, None, None));
}

#[test]
fn a_variable_gets_a_row_for_each_value_or_its_mean() {
    let model = "k ~ [0.25:a, 0.75:b]. x ~ gaussian(0, 1) :- k ~= a. x ~ gaussian(4, 1) :- k ~= b.";
    let kinds = predict(model, "k,x\na,2\nb,2\n", "k");
    assert_probabilities(&kinds, &[0.25, 0.75, 0.25, 0.75]);
    assert_near(
        [kinds.scores.accuracy, kinds.scores.log_loss],
        &[0.5, -0.1875_f64.ln() / 2.0],
        1e-9,
    );
    let event = predict(model, "k,x\na,2\nb,2\n", "k ~= a");
    assert_near(event.predictions.iter().map(|row| row.truth), &[1.0, 0.0], 0.0);
    let numbers = predict(model, "k,x\na,1\n,10\n", "x");
    assert_near(
        numbers.predictions.iter().flat_map(|row| [row.mean, row.variance]),
        &[0.0, 1.0, 3.0, 4.0],
        1e-6,
    );
    assert_near([numbers.scores.rmse], &[5.0], 1e-6);
}

#[test]
fn a_count_is_sampled_where_it_cannot_be_listed() {
    let predicted = attempt("n ~ poisson(4).", "n\n3\n", "n", |options| {
        options.sampling.samples = Some(10_000)
    });
    let row = &predicted.unwrap().predictions[0];
    // Five standard errors.
    assert_near([row.mean], &[4.0], 0.1);
    assert_ne!(row.method, Method::Exact);
}

#[test]
fn all_instances_are_hidden_together_and_alternatives_are_scaled() {
    let model = "0.1::c(P, a) :- p(P). 0.3::c(P, b) :- p(P). p(1). p(2).";
    let examples = "evidence(c(1, a)). evidence(c(2, b)).";
    let one_of = |options: &mut PredictOptions| options.one_of = Some("C".into());
    assert!(attempt(model, examples, "c(_, C)", one_of).unwrap_err().contains("no alternative"));
    let predicted = attempt(model, examples, "c(_, C)", |options| {
        one_of(options);
        options.learning.closed_world = vec!["c/2".into()];
    });
    let predicted = predicted.unwrap();
    assert_probabilities(&predicted, &[0.25, 0.75, 0.75, 0.25]);
    assert_eq!((predicted.scores.targets, predicted.scores.accuracy), (2, Some(0.5)));
    assert_probabilities(&predict(model, "p(3).", "c(_, a)"), &[0.1; 3]);
}

#[test]
fn goals_are_scored_against_their_targets() {
    let predicted = predict(
        "0.5::a(_). 0.1::b.",
        "example(a(1), 0.2). example(b, 1). example(a(2), 0.9).",
        "a(_)",
    );
    assert_near([predicted.scores.rmse], &[0.125_f64.sqrt()], 1e-9);
    assert_eq!(predicted.scores.auc_pr, None);
}

#[test]
fn each_fold_is_predicted_from_the_others() {
    let by = |text: &'static str| {
        move |options: &mut PredictOptions| options.folds = Some(Folds::By(text.into()))
    };
    let column =
        attempt("t(_)::a.", "Site,a\nu,1\nu,0\nv,1\nv,1\nv,1\nv,0\n", "a", by("Site")).unwrap();
    assert_probabilities(&column, &[0.75, 0.75, 0.5, 0.5, 0.5, 0.5]);
    assert_eq!(column.folds.iter().map(|fold| &*fold.name).collect::<Vec<_>>(), ["u", "v"]);
    let model =
        "t(_)::a(X) :- in(X, _). in(X, low) :- between(1, 2, X). in(X, high) :- between(3, 6, X).";
    let example =
        "evidence(a(X)) :- member(X, [1, 3, 4, 5]).\nevidence(a(X), false) :- member(X, [2, 6]).";
    let within = attempt(model, example, "a(X)", by("in(X, Fold)")).unwrap();
    assert_probabilities(&within, &[0.75, 0.75, 0.5, 0.5, 0.5, 0.5]);
    let blocks = "site(u). evidence(a).|site(v). evidence(a).|site(v). evidence(a, false).";
    let own = attempt("t(_)::a.", blocks, "a", by("site(Fold)")).unwrap();
    assert_probabilities(&own, &[0.5, 1.0, 1.0]);
    assert!(own.warnings.iter().any(|warning| warning.contains("log loss is infinite")));
    assert!(
        attempt(model, example, "a(X)", by("in(_, Fold)")).unwrap_err().contains("into the folds")
    );
    assert!(attempt("t(_)::a.", "a\n1\n0\n", "a", by("site")).unwrap_err().contains("in no fold"));
}

#[test]
fn a_prior_weight_is_chosen_without_the_fold_that_it_is_scored_on() {
    let predicted = attempt("t(0.5)::a.", "a\n1\n1\n1\n0\n", "a", |options| {
        (options.folds, options.prior_weights) = (Some(Folds::Random(4)), vec![0.0, 2.0]);
    });
    let mut rows = predicted.unwrap().predictions;
    rows.sort_by_key(|row| row.example);
    // Without the one failure, nothing speaks for a prior. With it, the others give (2 + 1) / (3 + 2).
    assert_near(rows.iter().map(|row| row.probability), &[0.6, 0.6, 0.6, 1.0], 1e-9);
}

#[test]
fn an_example_that_the_model_rules_out_is_counted() {
    let predicted = predict("0.5::a. 0.0::b.", "a,b\n1,1\n1,0\n", "a");
    assert_eq!((predicted.skipped, predicted.predictions.len()), (1, 1));
    assert!(predicted.warnings[0].contains("no prediction"));
}

#[test]
fn the_command_prints_rows_and_writes_plots() {
    let folder = Folder::with_model("0.5::ill. 0.8::cough :- ill. 0.2::cough :- \\+ill.");
    folder.write("seen.csv", "ill,cough\n1,1\n0,0\n");
    let command = ["predict", "model.pl", "seen.csv", "--target"];
    let json = folder
        .run(&[&command[..], &["ill", "--format", "json", "--report", "page.html"]].concat())
        .json();
    assert_eq!(
        (&json["scores"]["auc_pr"], &json["predictions"][1]["truth"]),
        (&1.0.into(), &0.0.into())
    );
    let page = folder.read("page.html");
    assert!(page.contains("The precision at each recall") && page.contains("<h2>Calibration</h2>"));
    assert!(
        folder.run(&[&command[..], &["il"]].concat()).failure(1).contains("did you mean ill/0")
    );
}

#[test]
fn an_option_of_learning_without_folds_gets_a_warning() {
    let folder = Folder::with_model("0.2::rain. 0.25::hose. wet :- rain ; hose.");
    folder.write("days.csv", "rain,wet\nyes,yes\nno,no\n");
    let plain = ["predict", "model.pl", "days.csv", "--target", "rain"];
    assert!(!folder.run(&plain).stderr.contains("no effect"));
    let run = folder.run(&[&plain[..], &["--max-iterations", "5"]].concat());
    assert!(run.stderr.contains("no effect"), "{run:?}");
}
