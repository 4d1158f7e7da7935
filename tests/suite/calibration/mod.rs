//! No method may be wrong without a warning, on generated programs whose answers are known.
//!
//! `SORTES_CALIBRATION=1000 cargo test --release --test suite calibration -- --nocapture` runs that many
//! programs at the default number of samples, and prints what became of them. A range such as `200..300`
//! picks the seeds. `SORTES_BINARY` names another build to run them with, and `SORTES_METHODS` other
//! commands, with commas between them, whose warnings are then printed too.

mod cases;
mod chance;
mod hybrid;

use std::ops::Range;
use std::process::Command;

use serde_json::Value;

use crate::support::Folder;
use cases::{Case, Truth};
use chance::Chance;
use hybrid::Hybrid;

/// A size of batch keeps a run on the samplers that interpret the program.
const METHODS: &[&str] = &[
    "run",
    "exact",
    "sample",
    "sample --method lw",
    "sample --method rejection",
    "sample --method smc",
    "sample --method mcmc",
    "sample --method smc --batch 1024",
    "sample --method mcmc --batch 10000",
];

/// The seeds to try, if the environment asks for a long run.
fn long_run() -> Option<Range<u64>> {
    let text = std::env::var("SORTES_CALIBRATION").ok()?;
    let (start, end) = text.split_once("..").unwrap_or(("0", &text));
    Some(start.parse().unwrap()..end.parse().unwrap())
}

/// The report of a method on `model.pl`, or none if it ends with an error message.
fn report(folder: &Folder, method: &str, seed: u64) -> Option<Value> {
    let mut line = format!("{method} model.pl --format json --timeout 20");
    if method != "exact" {
        line += &format!(" --seed {seed} --threads 1");
        line += if long_run().is_some() { "" } else { " -n 10000" };
    }
    let binary = std::env::var("SORTES_BINARY");
    let mut command = Command::new(binary.as_deref().unwrap_or(env!("CARGO_BIN_EXE_sortes")));
    let output = command.args(line.split(' ')).current_dir(folder.path("")).output().unwrap();
    let messages = String::from_utf8_lossy(&output.stderr);
    match output.status.code() {
        Some(0) => Some(serde_json::from_slice(&output.stdout).unwrap()),
        Some(1) if messages.contains("error: ") => None,
        _ => {
            panic!("`{line}` ends with {}: {messages}\n{}", output.status, folder.read("model.pl"))
        }
    }
}

fn row<'a>(report: &'a Value, query: &str) -> &'a Value {
    let mut rows = report["results"].as_array().unwrap().iter();
    rows.find(|row| row["query"] == query).unwrap_or(&Value::Null)
}

/// A result is right within five of its own standard errors. The slack allows for the quadrature of the
/// reference, and for an answer so rare that a run meets it a few times or never.
fn mistake(report: &Value, query: &str, truth: Truth) -> Option<String> {
    let row = row(report, query);
    let slack = report["samples"].as_f64().map_or(1e-4, |samples| (20.0 / samples).max(5e-4));
    let (result, field, want, slack) = match truth {
        Truth::Probability(want) => (row, "probability", want, slack),
        Truth::Value { mean, deviation } => {
            (&row["values"]["X"], "mean", mean, 10.0 * slack * deviation + 1e-6)
        }
    };
    let (got, error) = (result[field].as_f64(), result["std_error"].as_f64().unwrap_or(0.0));
    let is_near = got.is_some_and(|got| (got - want).abs() <= 5.0 * error + slack);
    let allowed = result["bounds"][0].as_f64().zip(result["bounds"][1].as_f64());
    // A sampled bound may fail one time in twenty, but not by a factor of four.
    let is_right = allowed
        .map_or(is_near, |(low, high)| (low - want).max(want - high) <= 3.0 * (high - low) + 1e-9);
    (!is_right).then(|| format!("{query} is {want}, not {got:?} ± {error}, bounds {allowed:?}"))
}

#[derive(Clone, Copy, Default)]
struct Outcomes {
    right: usize,
    /// Warned of, although the numbers were right.
    doubted: usize,
    warned: usize,
    refused: usize,
    silently_wrong: usize,
}

impl Outcomes {
    /// Counts one run, and gives its mistake if it was silent.
    fn count(&mut self, case: &Case, report: Option<Value>) -> Option<String> {
        let Some(report) = report else {
            self.refused += 1;
            return None;
        };
        let fault = case.truths.iter().find_map(|(query, truth)| mistake(&report, query, *truth));
        let is_silent = report["warnings"].is_null();
        *match (is_silent, &fault) {
            (true, None) => &mut self.right,
            (true, Some(_)) => &mut self.silently_wrong,
            (false, None) => &mut self.doubted,
            (false, Some(_)) => &mut self.warned,
        } += 1;
        fault.filter(|_| is_silent)
    }
}

#[test]
fn no_method_is_silently_wrong() {
    let seeds = long_run().unwrap_or(0..12);
    let chosen = std::env::var("SORTES_METHODS");
    let methods = chosen.as_ref().map_or(METHODS.to_vec(), |list| list.split(',').collect());
    let mut table = vec![Outcomes::default(); methods.len()];
    for seed in seeds.clone() {
        let case = Case::generate(seed);
        let (folder, mut faults) = (Folder::with_model(&case.program), String::new());
        for (method, outcomes) in methods.iter().zip(&mut table) {
            let report = report(&folder, method, seed);
            if long_run().is_some() && methods.len() < METHODS.len() {
                let warning = report
                    .as_ref()
                    .map_or(Some("refused"), |report| report["warnings"][0].as_str());
                warning.into_iter().for_each(|text| println!("seed {seed}, `{method}`: {text}"));
            }
            let fault = outcomes.count(&case, report);
            faults.extend(fault.map(|fault| format!("seed {seed}, `{method}`: {fault}\n")));
        }
        if !faults.is_empty() {
            println!("{faults}{}", case.program);
        }
    }
    println!("| Method | Right | Warned, right | Warned, wrong | Refused | Silently wrong |");
    println!("|---|--:|--:|--:|--:|--:|");
    for (method, Outcomes { right, doubted, warned, refused, silently_wrong }) in
        methods.iter().zip(&table)
    {
        println!("| `{method}` | {right} | {doubted} | {warned} | {refused} | {silently_wrong} |");
    }
    for (method, outcomes) in methods.iter().zip(&table) {
        assert_eq!(outcomes.silently_wrong, 0, "{method}");
        // Warning of everything would pass the test above.
        let is_limited = method.ends_with("rejection");
        assert!(is_limited || 3 * outcomes.right >= seeds.clone().count(), "{method}");
    }
}

/// If the evidence comes from a world of the prior, that world is a draw from the posterior. So it falls
/// below each reported quantile as often as the level says, and a fact holds in it as often as reported
/// (Cook, Gelman and Rubin, 2006). This needs no reference.
#[test]
fn the_truth_behind_the_evidence_is_a_draw_from_the_reported_posterior() {
    let seeds = long_run().unwrap_or(0..40);
    for method in
        ["sample", "sample --method smc --batch 256", "sample --method mcmc --batch 10000"]
    {
        // For three quantiles and a fact: the sum of outcome less probability, and its variance.
        let mut scores = [(0.0, 0.0); 4];
        for seed in seeds.clone() {
            let (model, world) = Hybrid::typical(&mut Chance::new(seed));
            let report = report(&Folder::with_model(&model.text()), method, seed);
            let Some(report) = report.filter(|report| report["warnings"].is_null()) else {
                continue;
            };
            let quantile = |place: usize| {
                let found = &row(&report, "x0~=X")["values"]["X"]["quantiles"][place];
                let is_below = model.value_in(&world) < found["value"].as_f64().unwrap();
                (is_below, found["level"].as_f64().unwrap())
            };
            let fact = (world.facts[0], row(&report, "c0")["probability"].as_f64().unwrap());
            for (score, (holds, p)) in
                scores.iter_mut().zip([quantile(1), quantile(2), quantile(3), fact])
            {
                *score = (score.0 + f64::from(holds) - p, score.1 + p * (1.0 - p));
            }
        }
        let runs = scores[1].1 * 4.0;
        println!(
            "`{method}`, {runs} runs: {:.2?}",
            scores.map(|(sum, variance)| sum / variance.sqrt())
        );
        assert!(2.0 * runs > seeds.clone().count() as f64, "{method} answers too few");
        assert!(scores.iter().all(|(sum, variance)| sum.abs() < 4.0 * variance.sqrt()), "{method}");
    }
}
