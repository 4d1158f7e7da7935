//! The forms in which results are printed, and what happens when they cannot be.

use crate::support::{Folder, assert_snapshot, repository, run_on};

const COINS: &str = "0.5::heads(1). 0.6::heads(2). both :- heads(1), heads(2).
                     query(both). query(heads(_)).";

#[test]
fn a_model_on_standard_input_gives_the_same_output() {
    let piped = Folder::new().run_with_input(&["exact", "-"], COINS);
    assert_eq!(piped.success(), run_on(COINS, &["exact"]).success());
}

#[test]
fn json_has_full_precision() {
    let json = run_on(COINS, &["exact", "--format", "json"]).json();
    assert!((json["results"][0]["probability"].as_f64().unwrap() - 0.3).abs() < 1e-15);
}

#[test]
fn a_folder_is_not_a_model() {
    let source = repository("src");
    let message = Folder::new().run(&["exact", source.to_str().unwrap()]).failure(1);
    assert!(message.contains("cannot read"), "{message}");
}

#[test]
fn csv_has_a_row_for_each_answer() {
    let folder = Folder::with_model(COINS);
    assert!(folder.read("model.pl").contains("query"));
    assert_snapshot("output_csv", &folder.run(&["exact", "model.pl", "--format", "csv"]).success());
}
