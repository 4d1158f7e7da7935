//! What users stored or wrote for a release keeps working.
//!
//! `tests/released/COMMIT` holds files as that release wrote them. They are never regenerated: a
//! failure here is a break of compatibility. A later release may sample differently and may add
//! keys to its JSON, and these tests allow both.

use std::path::PathBuf;

use serde_json::Value;

use crate::support::{Folder, repository};

/// The examples of the release's page on the library.
mod library {
    include!("../released/db70cc4/library.rs");
}

fn released(name: &str) -> PathBuf {
    repository("tests/released/db70cc4").join(name)
}

fn read(name: &str) -> String {
    std::fs::read_to_string(released(name)).unwrap()
}

/// A scratch folder with copies of released files, so that no run can change the originals.
fn folder_with(names: &[&str]) -> Folder {
    let folder = Folder::new();
    for name in names {
        folder.write(name, read(name));
    }
    folder
}

/// Every key of `recorded` is in `current` with the same value, up to rounding.
fn assert_keeps(current: &Value, recorded: &Value, path: &str) {
    match (current, recorded) {
        (Value::Object(current), Value::Object(recorded)) => {
            for (key, value) in recorded {
                let kept = current.get(key).unwrap_or_else(|| panic!("{path}.{key} is gone"));
                assert_keeps(kept, value, &format!("{path}.{key}"));
            }
        }
        (Value::Array(current), Value::Array(recorded)) => {
            assert_eq!(current.len(), recorded.len(), "the length of {path}");
            for (index, (kept, value)) in current.iter().zip(recorded).enumerate() {
                assert_keeps(kept, value, &format!("{path}[{index}]"));
            }
        }
        (Value::Number(current), Value::Number(recorded)) if recorded.is_f64() => {
            let (now, then) = (current.as_f64().unwrap(), recorded.as_f64().unwrap());
            assert!((now - then).abs() <= 1e-9 * then.abs() + 1e-15, "{path}: {now}, was {then}");
        }
        _ => assert_eq!(current, recorded, "{path}"),
    }
}

#[test]
fn snapshots_match() {
    for name in ["kalman", "late", "regression", "tracking", "urn"] {
        let model = format!("models/{name}.pl");
        let folder = folder_with(&[&model, &format!("models/snapshots/{name}.pl.snapshot")]);
        let outcome = folder.run(&["snapshot", "models", "--format", "json"]).json();
        assert_eq!(outcome["models"][0]["status"], "same", "{outcome}");
    }
}

#[test]
fn shards_merge_to_the_recorded_results() {
    for method in ["lw", "smc", "mcmc"] {
        let [first, second] = [1, 2].map(|shard| format!("parts/{method}-{shard}.json"));
        let folder = folder_with(&[&first, &second]);
        let merged = folder.run(&["merge", &first, &second, "--format", "json"]).json();
        let recorded = serde_json::from_str(&read(&format!("parts/{method}.merged"))).unwrap();
        assert_keeps(&merged, &recorded, method);
    }
}

#[test]
fn the_learned_model_gives_the_recorded_answer() {
    let folder = folder_with(&["learned.pl"]);
    let answer = folder.run(&["exact", "learned.pl", "-q", "adult", "--format", "json"]).json();
    assert_keeps(&answer, &serde_json::from_str(&read("learned.answer")).unwrap(), "answer");
}

/// Uses of a flag that the release accepted: one for each value, where it has a list of them.
fn uses(command: &str, flag: &str) -> Vec<String> {
    let values: &[&str] = match (command, flag) {
        ("sample", "--method") => &["lw", "rejection", "smc", "mcmc"],
        ("learn", "--method") => &["em", "lbfgs"],
        ("transform" | "check" | "snapshot", "--format") => &["text", "json"],
        (_, "--format") => &["text", "json", "csv"],
        (_, "--stage") => &["core", "pmagic", "magic", "ground", "bdd"],
        (_, "--query" | "--evidence" | "-q" | "-e") => &["rain"],
        (_, "--samples" | "-n") => &["100", "1e2"],
        (_, "--precision" | "--tolerance") => &["0.1"],
        (_, "--lookahead" | "--seed" | "--threads" | "--restarts" | "--k-best" | "-k") => &["2"],
        (_, "--batch" | "--timeout") => &["600"],
        (_, "--report") => &["page.html"],
        (_, "--draws") => &["draws.csv"],
        (_, "--shard") => &["1/2 -n 100"],
        (_, "--output" | "-o") => &["learned.pl"],
        (_, "--test") => &["evidence.pl"],
        (_, "--negative-weight") => &["2", "balanced"],
        (_, "--refresh-proofs") => &["--k-best 2"],
        _ if flag.starts_with("--max-") => &["1000000"],
        _ => &[""],
    };
    let inputs = match (command, flag) {
        ("learn", "--k-best" | "--refresh-proofs" | "--negative-weight") => "unknown.pl goals.pl",
        ("learn", _) => "unknown.pl evidence.pl",
        ("merge", _) => "parts/lw-1.json parts/lw-2.json",
        _ => "model.pl",
    };
    values.iter().map(|value| format!("{command} {inputs} {flag} {value}")).collect()
}

#[test]
fn every_flag_is_still_accepted() {
    let folder = folder_with(&["parts/lw-1.json", "parts/lw-2.json"]);
    folder.write("model.pl", "0.3::rain. query(rain).");
    folder.write("unknown.pl", "t(0.5)::rain.");
    folder.write("evidence.pl", "evidence(rain).\n---\nevidence(rain, false).");
    folder.write("goals.pl", "example(rain, 0.3). example(\\+ rain, 0).");
    folder.run(&["snapshot", "model.pl", "--update"]).success();

    let long = read("flags.txt");
    assert_eq!(long.lines().count(), 10);
    let short = ["run -q -e -n", "sample -q -e -n", "explain -k", "learn -o"];
    for line in long.lines().chain(short) {
        let (command, flags) = line.split_once(' ').unwrap();
        for call in flags.split_whitespace().flat_map(|flag| uses(command, flag)) {
            let run = folder.run(&call.split_whitespace().collect::<Vec<_>>());
            assert_eq!(run.status, 0, "sortes {call}\n{}", run.stderr);
        }
    }
}

#[test]
fn the_library_examples_are_those_of_the_released_page() {
    let (page, tests) = (read("library.md"), read("library.rs"));
    let examples: Vec<&str> =
        page.split("```").filter_map(|piece| piece.strip_prefix("rust\n")).collect();
    assert_eq!(examples.len(), 5);
    for example in examples {
        assert!(tests.contains(example), "library.rs lacks\n{example}");
    }
}
