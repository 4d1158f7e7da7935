//! Generated programs through every command: none may crash or hang, and sampling must agree with exact inference.
//!
//! `SORTES_FUZZ_SEEDS=1000..5000 cargo test --test suite fuzz` runs other and more programs.

mod grammar;

use std::ops::Range;

use serde_json::Value;

use crate::support::Folder;
use grammar::Generator;

const QUICK_SEEDS: Range<u64> = 0..24;
const LIMITS: &str = "--max-atoms 300000 --max-steps 1000000 --max-nodes 1000000 --timeout 60";
const COMMANDS: &[&str] = &[
    "check",
    "transform --stage core",
    "transform --stage pmagic",
    "transform --stage magic",
    "transform --stage ground",
    "transform --stage bdd",
    "learn model.pl examples.pl --max-iterations 5",
    "explain",
    "explain --mpe",
    "exact --k-best 2",
    "exact --symbolic",
    "-n 500",
    "sample -n 500 --method mcmc",
];
const SAMPLERS: &[&str] = &[
    "",
    "--lookahead 0",
    "--method rejection",
    "--method smc",
    "--method smc --batch 256",
    "--method mcmc --batch 2000",
];

fn seeds() -> Range<u64> {
    let Ok(range) = std::env::var("SORTES_FUZZ_SEEDS") else { return QUICK_SEEDS };
    let (start, end) = range.split_once("..").unwrap();
    start.parse().unwrap()..end.parse().unwrap()
}

enum Outcome {
    /// The JSON of a result with no doubt about it.
    Trusted(Value),
    /// Any other output.
    Other,
    Refused(String),
}

/// How a command ended, or how it misbehaved.
fn run(folder: &Folder, command: &str) -> Result<Outcome, String> {
    let model = if command.contains("model.pl") { "" } else { "model.pl" };
    let line = format!("{command} {model} {LIMITS}");
    let output = folder.command(&line.split_whitespace().collect::<Vec<_>>()).output().unwrap();
    let messages = String::from_utf8_lossy(&output.stderr);
    let has_doubts = messages.lines().any(|line| line.starts_with("warning:"));
    match output.status.code() {
        _ if messages.contains("--timeout") => Err(format!("`{command}` hangs")),
        Some(0) if has_doubts => Ok(Outcome::Other),
        Some(0) => {
            Ok(serde_json::from_slice(&output.stdout).map_or(Outcome::Other, Outcome::Trusted))
        }
        Some(1) if messages.contains("error: ") => Ok(Outcome::Refused(messages.into_owned())),
        _ => Err(format!("`{command}` ends with {}: {messages}", output.status)),
    }
}

/// Compares the rows that either side has. A row that is missing has probability 0.
fn compare(exact: &Value, sampled: &Value) -> Result<(), String> {
    let rows = |report: &Value| report["results"].as_array().unwrap().clone();
    let samples = sampled["effective_samples"].as_f64().unwrap();
    for query in rows(exact).iter().chain(&rows(sampled)).map(|row| &row["query"]) {
        let sum = |report, field: &str| -> f64 {
            rows(report)
                .iter()
                .filter(|row| row["query"] == *query)
                .filter_map(|row| row[field].as_f64())
                .sum()
        };
        let (truth, estimate) = (sum(exact, "probability"), sum(sampled, "probability"));
        let error = sum(sampled, "std_error").max((truth * (1.0 - truth) / samples).sqrt());
        if (truth - estimate).abs() > 6.0 * error + 10.0 / samples {
            return Err(format!("{query} is {truth}, but is sampled as {estimate} ± {error}"));
        }
    }
    Ok(())
}

/// Whether a sampler may refuse a program that exact inference solves. It may find no world if the evidence
/// is rare, and some observations need integration.
fn is_excused(exact: &Value, message: &str) -> bool {
    let is_rare = exact["log_evidence"].as_f64().is_some_and(|log| log < -5.0);
    (is_rare && message.contains("satisfies the evidence")) || message.contains("cannot be weighed")
}

/// The number of samplers whose result could be compared with the exact one.
fn try_program(program: &str) -> Result<usize, String> {
    let folder = Folder::with_model(program);
    folder.write("examples.pl", "evidence(p0).\n---\nevidence(p1, false).\n");
    COMMANDS.iter().try_for_each(|command| run(&folder, command).map(drop))?;
    let (exact, mut compared) = (run(&folder, "exact --format json")?, 0);
    for sampler in SAMPLERS {
        let sampled = run(&folder, &format!("sample -n 4000 --threads 1 --format json {sampler}"))?;
        // Where no world fits the evidence, this command tries millions before it gives up.
        if sampler.ends_with("rejection") && matches!(sampled, Outcome::Trusted(_)) {
            run(&folder, "worlds -n 3 --as-evidence")?;
        }
        match (&exact, sampled) {
            (Outcome::Trusted(exact), Outcome::Trusted(sampled)) => {
                compare(exact, &sampled).map_err(|fault| format!("`sample {sampler}`: {fault}"))?;
                compared += 1;
            }
            (Outcome::Trusted(exact), Outcome::Refused(message))
                if !is_excused(exact, &message) =>
            {
                return Err(format!("`exact` answers, but `sample {sampler}` says {message}"));
            }
            _ => {}
        }
    }
    Ok(compared)
}

#[test]
fn generated_programs_never_crash_and_the_methods_agree() {
    let (mut faults, mut compared) = (0, 0);
    for seed in seeds() {
        let program = Generator::program(seed);
        match try_program(&program) {
            Ok(count) => compared += count,
            Err(fault) => {
                println!("seed {seed}: {fault}\n{program}");
                faults += 1;
            }
        }
    }
    println!("{compared} estimates were compared");
    assert_eq!(faults, 0);
    assert!(compared >= seeds().count(), "too few programs are valid to test agreement");
}
