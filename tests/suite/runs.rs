//! The sampling commands of the real binary: threads, shards, worlds, draws, and the choice of a method.

use crate::support::{Folder, assert_snapshot, repository, run_on};

const MIXED: &str = "
    0.3::faulty.
    level ~ gaussian(0,1).
    reading(I) ~ gaussian(L,3) :- faulty, level ~= L, between(1,3,I).
    reading(I) ~ gaussian(L,1) :- \\+ faulty, level ~= L, between(1,3,I).
    evidence(reading(1) ~= 0.5). evidence(reading(2) ~= 2.5). evidence(reading(3) ~= -1.0).
    query(faulty). query(level ~= L).";

fn program(name: &str) -> String {
    std::fs::read_to_string(repository(&format!("programs/{name}.pl"))).unwrap()
}

#[test]
fn the_number_of_threads_never_changes_a_byte() {
    let runs = [
        (program("urn"), "lw"),
        (program("urn"), "rejection"),
        (program("random_tree"), "lw"),
        (MIXED.to_owned(), "smc"),
        (MIXED.to_owned(), "mcmc"),
    ];
    for (text, method) in runs {
        let [one, two, five] = ["1", "2", "5"].map(|threads| {
            run_on(
                &text,
                &[
                    "sample",
                    "-n",
                    "30001",
                    "--method",
                    method,
                    "--threads",
                    threads,
                    "--format",
                    "json",
                ],
            )
            .success()
        });
        assert!(one == two && one == five, "{method}");
    }
}

#[test]
fn another_seed_gives_other_samples() {
    let [first, second] = ["1", "2"].map(|seed| {
        run_on(MIXED, &["sample", "-n", "1000", "--seed", seed, "--format", "json"]).json()
    });
    assert_ne!(first["results"], second["results"]);
}

#[test]
fn seeded_outputs_stay_the_same() {
    assert_snapshot("sample_urn", &run_on(&program("urn"), &["sample", "-n", "20000"]).success());
    assert_snapshot(
        "sample_mixed",
        &run_on(MIXED, &["sample", "-n", "20000", "--format", "json"]).success(),
    );
    assert_snapshot(
        "worlds_alarm",
        &run_on(&program("alarm"), &["worlds", "-n", "3", "--as-evidence"]).success(),
    );
}

/// Writes `part1` and so on, and gives their names.
fn shards(folder: &Folder, count: usize, options: &[&str]) -> Vec<String> {
    let run = |shard: usize| {
        let part = folder
            .run(
                &[&["sample", "model.pl", "--shard", &format!("{shard}/{count}")], options]
                    .concat(),
            )
            .success();
        folder.write(&format!("part{shard}"), part);
        format!("part{shard}")
    };
    (1..=count).map(run).collect()
}

#[test]
fn merged_shards_equal_the_single_run() {
    let folder = Folder::with_model(MIXED);
    for (method, count) in [("lw", 3), ("lw", 12), ("smc", 5), ("mcmc", 2)] {
        let options = ["-n", "11000", "--seed", "7", "--method", method, "--format", "json"];
        let parts = shards(&folder, count, &options);
        let arguments: Vec<&str> = ["merge", "--format", "json"]
            .into_iter()
            .chain(parts.iter().rev().map(String::as_str))
            .collect();
        assert_eq!(
            folder.run(&arguments).success(),
            folder.run(&[&["sample", "model.pl"], &options[..]].concat()).success()
        );
    }
}

#[test]
fn shards_with_infinite_sums_merge() {
    let folder = Folder::with_model("x ~ lognormal(0, 400). query(x ~= X).");
    shards(&folder, 2, &["-n", "4000", "--method", "lw"]);
    assert_eq!(
        folder.run(&["merge", "part1", "part2"]).success(),
        folder.run(&["sample", "model.pl", "-n", "4000", "--method", "lw"]).success()
    );
}

#[test]
fn merging_refuses_parts_that_do_not_make_one_run() {
    let folder = Folder::with_model(MIXED);
    shards(&folder, 2, &["-n", "4000", "--seed", "1"]);
    folder.write("reseeded", folder.read("part2"));
    folder.write("model.pl", MIXED.replace("0.3::", "0.4::"));
    shards(&folder, 2, &["-n", "4000"]);
    folder.write("edited", folder.read("part2"));
    folder.write("model.pl", MIXED);
    shards(&folder, 2, &["-n", "4000"]);
    folder.write("short", &folder.read("part2")[..500]);
    folder.write("future", folder.read("part2").replace("\"version\":2", "\"version\":99"));
    let refusals = [
        ("part1", "both shard 1"),
        ("reseeded", "another seed"),
        ("edited", "another model"),
        ("short", "cut short"),
        ("future", "version 99"),
        ("model.pl", "not a part"),
    ];
    for (second, reason) in refusals {
        assert!(folder.run(&["merge", "part1", second]).failure(1).contains(reason), "{second}");
    }
    assert!(folder.run(&["merge", "part1"]).failure(1).contains("shard 2 of 2 is missing"));
}

#[test]
fn worlds_follow_the_posterior() {
    let text = run_on(
        "0.2::a. 0.5::b. c :- a ; b. evidence(c). query(a).",
        &["worlds", "-n", "6000", "--as-evidence"],
    )
    .success();
    let (held, failed) =
        (text.matches("evidence(a,true).").count(), text.matches("evidence(a,false).").count());
    assert_eq!((held + failed, text.matches("-----").count()), (6000, 5999));
    assert!((held as f64 - 2000.0).abs() < 4.0 * (6000.0f64 * 2.0 / 9.0).sqrt(), "{held}");
}

#[test]
fn exported_draws_give_the_reported_estimates() {
    let folder = Folder::with_model(MIXED);
    let report = folder
        .run(&["sample", "model.pl", "-n", "3000", "--draws", "draws.csv", "--format", "json"])
        .json();
    let table = folder.read("draws.csv");
    assert_eq!(table.lines().next(), Some(r#"log_weight,"faulty","level~=L""#));
    let (mut total, mut faulty, mut level) = (0.0, 0.0, 0.0);
    for cells in table.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>()) {
        let weight = cells[0].parse::<f64>().unwrap().exp();
        (total, faulty, level) = (
            total + weight,
            faulty + weight * f64::from(cells[1] == "true"),
            level + weight * cells[2].parse::<f64>().unwrap(),
        );
    }
    assert!((faulty / total - report["results"][0]["probability"].as_f64().unwrap()).abs() < 1e-9);
    assert!(
        (level / total - report["results"][1]["values"]["L"]["mean"].as_f64().unwrap()).abs()
            < 1e-9
    );
}

#[test]
fn without_a_command_the_method_is_chosen_and_named() {
    assert_eq!(run_on(&program("alarm"), &["--format", "json"]).json()["method"], "exact");
    let sampled = run_on(&program("urn"), &["-n", "5000", "--format", "json"]);
    assert!(sampled.stderr.contains("exact inference gave up"), "{}", sampled.stderr);
    assert_eq!(sampled.json()["method"], "lw");
}

#[test]
fn without_a_command_a_collapsed_sampler_is_replaced() {
    let walk = "pos(0) ~ gaussian(0,1).
        pos(T) ~ student_t(4,P,1) :- T > 0, S is T-1, pos(S) ~= P.
        reading(T) ~ gaussian(P,1) :- pos(T) ~= P.
        evidence(reading(T) ~= R) :- between(1,40,T), R is T mod 3.
        query(pos(40) ~= X).";
    let run = run_on(walk, &["-n", "10000", "--format", "json"]);
    assert!(run.stderr.contains("on the ground graph: NUTS"), "{}", run.stderr);
    assert_eq!(run.json()["method"], "mcmc");
}

#[test]
fn options_may_stand_before_the_command() {
    let folder = Folder::with_model("0.5::sample. query(sample).");
    assert_eq!(
        folder.run(&["--format", "json", "-q", "sample", "sample", "model.pl", "-n", "1e3"]).json()
            ["samples"],
        1000
    );
}

#[test]
fn a_timeout_gives_the_estimate_so_far() {
    let run = run_on(
        "0.5::a. query(a).",
        &["sample", "-n", "1e15", "--timeout", "2", "--format", "json"],
    );
    assert!(run.stderr.contains("stopped early"), "{}", run.stderr);
    let row = &run.json()["results"][0];
    assert!(
        (row["probability"].as_f64().unwrap() - 0.5).abs()
            < 6.0 * row["std_error"].as_f64().unwrap()
    );
}

#[cfg(unix)]
#[test]
fn an_interrupt_gives_the_estimate_so_far() {
    use std::io::Read;
    use std::process::{Command, Stdio};

    let folder = Folder::with_model("0.5::a. query(a).");
    let mut command =
        folder.command(&["sample", "model.pl", "-n", "1e15", "--draws", "/dev/stdout"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // Draws on the pipe show that the run is under way.
    child.stdout.as_mut().unwrap().read_exact(&mut [0; 4096]).unwrap();
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    let run = crate::support::Run::from(child.wait_with_output().unwrap());
    assert!(run.stderr.contains("stopped early"), "{}", run.stderr);
    assert!(run.success().contains("samples"));
}

#[test]
fn worlds_without_a_variable_say_so_and_teach_its_absence() {
    let folder = Folder::with_model("0.3::a. x ~ gaussian(0,1) :- a. query(x ~= _).");
    let examples = folder.run(&["worlds", "model.pl", "-n", "400", "--as-evidence"]).success();
    let absent = examples.matches("evidence(x~=_,false).").count();
    folder.write("examples.pl", examples);
    folder.write("unknown.pl", "t(0.5)::a. x ~ gaussian(0,1) :- a.");
    let learned = folder.run(&["learn", "unknown.pl", "examples.pl", "--format", "json"]).json();
    assert!((absent as f64 - 280.0).abs() < 4.0 * (400.0f64 * 0.21).sqrt(), "{absent}");
    assert!(
        (learned["parameters"][0]["value"].as_f64().unwrap() - (1.0 - absent as f64 / 400.0)).abs()
            < 1e-6
    );
}

#[test]
fn no_output_replaces_a_file_that_the_model_loads() {
    let folder = Folder::with_model(":- consult(part). t(0.5)::b. query(a).");
    folder.write("part.pl", "0.5::a.");
    folder.write("examples.pl", "evidence(b).");
    for command in [
        &["sample", "model.pl", "--draws", "part.pl"][..],
        &["learn", "model.pl", "examples.pl", "-o", "part.pl"],
    ] {
        assert!(folder.run(command).failure(1).contains("one of the inputs"));
        assert_eq!(folder.read("part.pl"), "0.5::a.");
    }
}

#[test]
fn a_count_is_an_integer_to_every_method() {
    let program = "n ~ geometric(0.5). float :- n ~= N, member(N, [1.0, 2.0]). same :- n ~= N, dist_eq(N, 1.0).
        query(float). query(same). query(n ~= 2.0).";
    for command in ["exact", "sample"] {
        let report = run_on(program, &[command, "--format", "json"]).json();
        for (row, want) in report["results"].as_array().unwrap().iter().zip([0.0, 0.5, 0.25]) {
            let error = row["std_error"].as_f64().unwrap_or(0.0);
            assert!(
                (row["probability"].as_f64().unwrap() - want).abs() <= 4.5 * error + 1e-12,
                "{command}: {row}"
            );
        }
    }
}
