//! What a host program gives to a model as values and functions, and what it runs in parts.

use std::error::Error as _;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use sortes::{Datum, Error, Examples, Facts, Folds, Model, ModelBuilder, PredictOptions, Report};

use crate::support::Folder;

fn probability(model: &mut Model) -> f64 {
    model.exact(&Default::default()).unwrap().results[0].probability
}

fn edges(rows: &[(&str, &str, f64)]) -> Facts {
    let mut facts = Facts::new("edge", 2);
    for &(from, to, probability) in rows {
        facts.push(&[from.into(), to.into()], Some(probability)).unwrap();
    }
    facts
}

const PATHS: &str = "path(X,Y) :- edge(X,Y). path(X,Y) :- edge(X,Z), path(Z,Y). query(path(a,c)).";

fn doubling(program: &str) -> ModelBuilder {
    Model::builder().text("m.pl", program).predicate("double", 1, 1, |inputs| match inputs {
        [Datum::Integer(number)] => Ok(vec![vec![Datum::Integer(2 * number)]]),
        _ => Err(Box::new(std::fmt::Error)),
    })
}

#[test]
fn facts_mean_the_same_in_the_builder_and_added_later() {
    let facts =
        edges(&[("a", "O'Neil). query(x", 0.5), ("O'Neil). query(x", "c", 0.5), ("a", "c", 0.5)]);
    let mut added = Model::from_text(PATHS).unwrap();
    added.add_facts(&facts).unwrap();
    let mut built = Model::builder().text("m.pl", PATHS).facts(&facts).build().unwrap();
    assert_eq!([probability(&mut added), probability(&mut built)], [0.625; 2]);
    assert_eq!(added.queries().unwrap().len(), 1);
}

#[test]
fn a_wrong_row_or_name_changes_nothing() {
    let mut facts = edges(&[("a", "c", 0.5)]);
    assert!(facts.push(&["a".into()], None).is_err());
    assert!(facts.push(&["a".into(), f64::NAN.into()], None).is_err());
    assert!(facts.push(&["a".into(), "c".into()], Some(1.5)).is_err());
    assert_eq!(facts.rows().collect::<Vec<_>>(), [(vec!["a".into(), "c".into()], Some(0.5))]);

    let mut model = Model::builder().text("m.pl", PATHS).facts(&facts).build().unwrap();
    for (name, arity) in
        [("query", 1), ("evidence", 2), ("::", 2), (":-", 2), ("is", 2), ("\\+", 1)]
    {
        let error = model.add_facts(&Facts::new(name, arity)).unwrap_err();
        assert!(error.summary().contains("part of the language"), "{error}");
    }
    assert_eq!(probability(&mut model), 0.5);
}

#[test]
fn shards_of_other_facts_do_not_merge() {
    let part = |probability, shard| {
        let builder =
            Model::builder().text("m.pl", PATHS).facts(&edges(&[("a", "c", probability)]));
        (
            String::new(),
            builder.build().unwrap().sample_shard(&Default::default(), shard, 2).unwrap(),
        )
    };
    assert!(Report::merge_texts(&[part(0.5, 1), part(0.5, 2)]).is_ok());
    assert!(Report::merge_texts(&[part(0.5, 1), part(0.25, 2)]).is_err());
}

#[test]
fn data_read_back_from_their_text() {
    let list = Datum::List(vec![(-1).into(), 2.5e-9.into(), Datum::Text("a\"b".into())]);
    let datum = Datum::Compound("it's".into(), vec!["X".into(), "\n".into(), list]);
    assert_eq!(datum.to_string().parse::<Datum>().unwrap(), datum);
    assert!("f(X)".parse::<Datum>().is_err());
    assert!(format!("{}a{}", "f(".repeat(300), ")".repeat(300)).parse::<Datum>().is_err());
}

#[test]
fn a_function_is_called_once_for_each_input() {
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&calls);
    let program =
        "0.5::c(I) :- between(1,3,I). p :- c(_), below(3,X), below(3,Y), X+Y =:= 4. query(p).";
    let builder = Model::builder().text("m.pl", program).predicate("below", 1, 1, move |_| {
        counter.fetch_add(1, Ordering::Relaxed);
        Ok((0..3).map(|number| vec![Datum::Integer(number)]).collect())
    });
    assert_eq!(probability(&mut builder.build().unwrap()), 0.875);
    assert_eq!(calls.load(Ordering::Relaxed), 1);
}

#[test]
fn the_faults_of_a_function_are_placed_at_its_call() {
    let fault = |goal: &str| -> Error {
        let program = format!("x ~ gaussian(0,1).\np :- {goal}.\nquery(p).");
        let error = doubling(&program).build().unwrap().answer(&Default::default()).unwrap_err();
        assert_eq!(error.messages()[0].place.as_ref().unwrap().line, 2, "{error}");
        error
    };
    assert!(fault("double(a,_)").source().unwrap().is::<std::fmt::Error>());
    assert!(fault("double(_,4)").summary().starts_with("double/2 needs a value"));
    assert!(fault("x ~= X, double(X,_)").summary().starts_with("double/2 needs a definite value"));
}

#[test]
fn texts_stand_in_for_files_that_are_gone() {
    let folder = Folder::new();
    folder.write("m.pl", format!(":- consult(more). {PATHS}"));
    folder.write("more.pl", ":- csv('edges.csv', edge, [probability(p)]).");
    folder.write("edges.csv", "from,to,p\na,b,0.5\nb,c,0.5\n");
    let path = folder.path("m.pl");
    let first = Model::from_file(&path).unwrap();
    drop(folder);
    let builder = Model::builder().file(&path);
    assert!(builder.build().is_err());
    let builder =
        first.sources().iter().fold(builder, |all, (name, text)| all.stand_in(name, text));
    assert_eq!(probability(&mut builder.build().unwrap()), 0.25);
}

#[test]
fn a_cross_validation_in_parts_equals_the_whole() {
    let rows: String = (0..30).map(|at| format!("{},{}\n", at % 3 == 0, at % 6 < 2)).collect();
    let examples = Examples::default().text("days.csv", &format!("rain,wet\n{rows}"));
    let builder = doubling("t(_)::rain. t(_)::wet :- rain, double(1,2). t(_)::wet :- \\+rain.");
    let mut options = PredictOptions::default();
    (options.folds, options.prior_weights) = (Some(Folds::Random(3)), vec![0.5, 4.0]);
    let part = |shard| builder.predict_shard(&examples, "wet", &options, (shard, 5)).unwrap();
    let parts: Vec<String> = (1..=5).rev().map(part).collect();
    let parts: Vec<&str> = parts.iter().map(String::as_str).collect();
    let merge = |target, parts| builder.predict_from_shards(&examples, target, &options, parts);

    let whole = builder.predict(&examples, "wet", &options).unwrap();
    assert_eq!(merge("wet", &parts).unwrap().to_json(), whole.to_json());
    assert!(merge("wet", &parts[1..]).unwrap_err().summary().contains("missing"));
    assert!(merge("rain", &parts).unwrap_err().summary().contains("another"));
}

#[test]
fn runs_on_one_stack_start_no_thread() {
    let builder =
        Model::builder().text("m.pl", "query(thread(_)).").predicate("thread", 0, 1, |_| {
            Ok(vec![vec![Datum::Text(format!("{:?}", std::thread::current().id()))]])
        });
    let (own, report) = sortes::on_one_stack(|| {
        (std::thread::current().id(), builder.build().unwrap().exact(&Default::default()).unwrap())
    })
    .unwrap();
    assert_eq!(report.results[0].query, format!("thread(\"{own:?}\")"));
}
