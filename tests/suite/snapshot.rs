//! `sortes snapshot`.

// The unit tests of the command, whose binary has no test harness of its own.
#[path = "../../src/cli/snapshot/compare.rs"]
mod compare;
#[path = "../../src/cli/snapshot/record.rs"]
#[expect(dead_code)]
mod record;

use crate::support::{Folder, assert_snapshot, repository};

const STORED: &str = "snapshots/model.pl.snapshot";
const UPDATE: &[&str] = &["snapshot", "--update", "."];
const CHECK: &[&str] = &["snapshot", "."];

fn stored(program: &str) -> Folder {
    let folder = Folder::with_model(program);
    folder.run(UPDATE).success();
    folder
}

#[test]
fn the_example_programs_give_their_stored_outputs() {
    let programs = repository("programs");
    let json =
        Folder::new().run(&["snapshot", programs.to_str().unwrap(), "--format", "json"]).json();
    let models = json["models"].as_array().unwrap();
    assert!(models.iter().filter(|model| model["status"] == "same").count() >= 10, "{json}");
}

#[test]
fn a_change_prints_a_diff_until_it_is_stored() {
    let folder = Folder::with_model("0.3::a. 0.5::b. query(a). query(b).");
    let missing = folder.run(CHECK);
    assert_eq!(missing.status, 1);
    assert!(!folder.path("snapshots").exists());
    folder.run(UPDATE).success();
    folder.run(CHECK).success();

    folder.write("model.pl", "0.31::a. 0.5::b. query(a). query(b).");
    let changed = folder.run(CHECK);
    assert_eq!(changed.status, 1);
    assert_snapshot(
        "snapshot_diffs",
        &(missing.stdout + &changed.stdout + &changed.stderr).replace('\\', "/"),
    );
    folder.run(UPDATE).success();
    folder.run(&["snapshot", "--strict", "model.pl"]).success();
}

#[test]
fn comments_choose_the_commands() {
    let folder = stored(
        "% sortes: exact -e 'b'
         % sortes: -q 'x ~= X'
         %% sortes: transform --stage core
         0.3::a. 0.5::b :- a. x ~ gaussian(1, 2). query(a).",
    );
    assert_snapshot("snapshot_file", &folder.read(STORED));
    folder.run(CHECK).success();
    folder.write(STORED, folder.read(STORED).replace("| query(a)", "| query(b)"));
    assert!(folder.run(CHECK).stdout.contains("+| query(a)"));
}

#[test]
fn sampled_outputs_may_move_within_their_error_bars() {
    let model = |p: f64, deviation: f64| {
        format!(
            "% sortes: sample -n 20000 --seed 1
             {p}::a. n ~ poisson(3). x ~ gaussian(0, {deviation}). y ~ lognormal(0, 1).
             query(a). query(n ~= _). query(x ~= X). query(y ~= Y)."
        )
    };
    // Another seed stands in for a release that draws its numbers in another order.
    let folder = stored(&model(0.3, 1.0));
    let original = folder.read(STORED);
    for seed in 2..8 {
        let option = format!("--seed {seed}");
        folder.write(STORED, original.replace("--seed 1", &option));
        folder.write("model.pl", model(0.3, 1.0).replace("--seed 1", &option));
        folder.run(CHECK).success();
        folder.run(&["snapshot", "--strict", "."]).failure(1);
    }
    folder.write(STORED, &original);
    for (changed, line) in [(model(0.34, 1.0), "+P(a)"), (model(0.3, 1.2), "+  X variance")] {
        folder.write("model.pl", changed);
        let run = folder.run(CHECK);
        assert!(run.status == 1 && run.stdout.contains(line), "{run:?}");
    }
}

#[test]
fn folders_are_searched_and_models_run_where_they_are() {
    let folder = Folder::new();
    folder.write("deep/er/roads.pl", ":- consult('parts.pl'). query(a).");
    folder.write("deep/er/parts.pl", "% sortes: skip\n0.5::a.");
    folder.write("deep/-dash.pl", "a. query(a).");
    folder.write(".hidden/broken.pl", "a(");
    let wide: Vec<u8> =
        "\u{feff}% sortes: exact -q b\r\nb.".encode_utf16().flat_map(u16::to_le_bytes).collect();
    folder.write("wide.pl", wide);
    assert!(folder.run(UPDATE).success().ends_with("3 stored, 1 skipped\n"));
    assert!(folder.read("deep/er/snapshots/roads.pl.snapshot").contains("P(a): 0.5"));
    assert!(folder.read("snapshots/wide.pl.snapshot").contains("P(b): 1.0"));
    folder.run(&["snapshot", "--strict", "deep/er/roads.pl"]).success();
}

#[test]
fn a_broken_model_fails_and_keeps_its_snapshot() {
    let folder = stored("0.3::a. query(a).");
    let before = folder.read(STORED);
    for (program, cause) in [
        ("0.3::a. query(b).", "unknown predicate b/0"),
        (
            "a.\n% sortes: sample --nonsense",
            "model.pl:2:1: error: unexpected argument '--nonsense'",
        ),
        ("% sortes: exact -q 'a", "not closed"),
        ("% sortes: snapshot --update", "cannot be taken"),
        ("% sortes: exact --report page.html\na. query(a).", "writes a file"),
        ("% sortes: sample --draws d.csv\na. query(a).", "writes a file"),
        ("% sortes: learn model.pl -oout.pl\nt(_)::a.", "writes a file"),
    ] {
        folder.write("model.pl", program);
        let message = folder.run(UPDATE).failure(1);
        assert!(message.contains(cause), "{message}");
        assert_eq!(folder.read(STORED), before);
    }
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 2);
}

#[test]
fn limits_reach_the_models() {
    let folder = stored("p(X) :- between(1, 500, X). query(p(_)).");
    let message = folder.run(&["snapshot", ".", "--max-atoms", "100"]).failure(1);
    assert!(message.contains("--max-atoms"), "{message}");
}

#[test]
fn nothing_passes_for_want_of_something_to_compare() {
    let folder = stored("0.3::a. query(a).");
    let good = folder.read(STORED);
    for (text, cause) in [
        (String::new(), "does not start with"),
        (good.replace("format 2", "format 3"), "has format 3"),
        (good.replace("0.3", "<<<<<<<"), "is damaged"),
    ] {
        folder.write(STORED, text);
        assert!(folder.run(CHECK).failure(1).contains(cause));
    }
    folder.write(STORED, "sortes snapshot, format 1\n");
    folder.run(CHECK).failure(1);
    folder.write(STORED, good.replace('\n', "\r\n"));
    folder.run(CHECK).success();
    assert!(folder.run(&["snapshot", "snapshots"]).failure(1).contains("no .pl file"));
    assert!(folder.run(&["snapshot", "absent"]).failure(1).contains("cannot read absent"));
}

/// What `snapshot` prints once a model has been changed.
fn after_change(before: &str, after: &str) -> String {
    let folder = stored(before);
    folder.write("model.pl", after);
    let run = folder.run(CHECK);
    assert_eq!(run.status == 0, run.stdout.starts_with("same"), "{run:?}");
    run.stdout + &run.stderr
}

#[test]
fn a_deleted_model_is_noticed() {
    let folder = stored("0.3::a. query(a).");
    folder.write("snapshots/notes.snapshot", "not ours");
    std::fs::rename(folder.path("model.pl"), folder.path("other.pl")).unwrap();
    folder.run(&["snapshot", "--update", "other.pl"]).success();
    let run = folder.run(CHECK);
    assert!(run.status == 1 && run.stdout.ends_with("1 same, 1 orphaned\n"), "{run:?}");
    assert!(folder.run(UPDATE).success().ends_with("1 same, 1 removed\n"));
    assert!(!folder.path(STORED).exists() && folder.path("snapshots/notes.snapshot").exists());
}

#[test]
fn a_new_warning_is_a_change_and_a_moved_one_is_not() {
    let (clean, sloppy) = ("0.3::a. query(a).", "0.3::a. query(a). b(X) :- a.");
    assert!(after_change(clean, sloppy).contains("+warning: the variable X"));
    assert!(after_change(sloppy, &format!("% A remark.\n{sloppy}")).starts_with("same"));
    assert!(after_change(sloppy, clean).starts_with("same"));
}

#[test]
fn another_shape_with_the_same_moments_is_a_change() {
    let model = |law| format!("% sortes: sample -n 5000\nx ~ {law}. query(x ~= X).");
    assert!(after_change(&model("gaussian(1,1)"), &model("exponential(1)")).contains("+  X 5%"));
}

#[test]
fn a_misspelt_run_is_an_error() {
    let model = |comment| format!("{comment}\n0.3::a. query(a).");
    for comment in ["% Sortes: exact", "% sortse: -q a", "% sortes : skip", "b. % sortes: exact"] {
        assert!(
            after_change(&model(""), &model(comment)).contains("looks like a run"),
            "{comment}"
        );
    }
    assert!(after_change(&model(""), &model("% Sortes: a first model")).starts_with("same"));
}

#[test]
fn comments_do_not_change_a_listing() {
    let model =
        |remark| format!("% sortes: transform\n{remark}0.3::a.\nb :- {remark}a.\nquery(b).");
    assert!(after_change(&model(""), &model("% Why.\n")).starts_with("same"));
}

#[test]
fn an_editor_may_save_a_snapshot_again() {
    let folder = stored("% sortes: sample -n 500\n% sortes: explain\n0.3::a. query(a).");
    let text = folder.read(STORED);
    let marked = format!("\u{feff}{text}");
    let wide = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [wide, marked.into_bytes(), text.replace('\n', "  \n").into_bytes()] {
        folder.write(STORED, bytes);
        folder.run(&["snapshot", "--strict", "."]).success();
    }
}

#[test]
fn a_poor_estimate_of_the_first_format_matches_an_exact_answer() {
    let folder = Folder::with_model("0.3::a. query(a). b(X) :- a.");
    let run = "$ sortes\nmethod: lw\neffective samples: 12\nP(a): 0.45 ± 0.14\n";
    folder.write(STORED, format!("sortes snapshot, format 1\n\n{run}"));
    folder.run(CHECK).success();
}
