//! Every model in `programs/` gives the answers that its comments state, by each method that runs it.

use std::path::{Path, PathBuf};

use sortes::{ErrorKind, ExactOptions, Model, Report, SampleOptions, Sampler};

use crate::support::repository;

/// A `% known:` line.
#[derive(Debug)]
enum Known {
    Probability { query: String, value: f64 },
    Moments { query: String, variable: String, mean: f64, variance: f64 },
    LogEvidence(f64),
}

fn models(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> =
        std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "pl"));
    paths.sort();
    paths
}

fn known(text: &str) -> Vec<Known> {
    let read = |line: &str| match line.split(' ').collect::<Vec<_>>()[..] {
        [query, "=", value] => Known::Probability {
            query: query[2..query.len() - 1].to_owned(),
            value: value.parse().unwrap(),
        },
        [variable, "in", query, "has", "mean", mean, "and", "variance", variance] => {
            Known::Moments {
                query: query.to_owned(),
                variable: variable.to_owned(),
                mean: mean.parse().unwrap(),
                variance: variance.parse().unwrap(),
            }
        }
        ["the", "log", "evidence", "is", value] => Known::LogEvidence(value.parse().unwrap()),
        _ => panic!("cannot read `{line}`"),
    };
    text.lines().filter_map(|line| line.strip_prefix("% known: ")).map(read).collect()
}

/// An estimate may be off by five of its standard errors, and an exact result by its rounding.
fn assert_matches(report: &Report, known: &Known, path: &Path) {
    let near = |got: f64, want: f64, error: Option<f64>| {
        let allowed = 5.0 * error.unwrap_or(0.0) + 1e-7 * want.abs().max(1.0);
        assert!(
            (got - want).abs() <= allowed,
            "{}: {got} by {:?} for {known:?}",
            path.display(),
            report.method
        );
    };
    match *known {
        Known::Probability { ref query, value } => {
            let answer = report.answer(query).unwrap();
            near(answer.probability, value, answer.std_error);
        }
        Known::Moments { ref query, ref variable, mean, variance } => {
            let value = &report.answer(query).unwrap().values[variable];
            near(value.mean, mean, value.std_error);
            // The error of a sample variance, for tails no heavier than those of an exponential.
            near(
                value.variance,
                variance,
                value.std_error.map(|error| error * (8.0 * variance).sqrt()),
            );
        }
        Known::LogEvidence(value) => {
            near(
                report.log_evidence.unwrap(),
                value,
                report.sampling.as_ref().and_then(|run| run.log_evidence_std_error),
            );
        }
    }
}

#[test]
fn each_program_has_its_known_answers_by_sampling_and_exactly() {
    let paths = [models(&repository("programs")), models(&repository("programs/symbo"))].concat();
    let mut only_sampled = Vec::new();
    for path in &paths {
        let text = std::fs::read_to_string(path).unwrap();
        let (known, mut model) = (known(&text), Model::from_file(path).unwrap());
        assert!(!known.is_empty(), "{} states no known answer", path.display());
        assert_eq!(model.warnings(), [""; 0], "{}", path.display());
        let mut options = SampleOptions::default();
        options.samples = Some(40_000);
        options.sampler = match () {
            () if text.contains("--method smc") => Sampler::Smc,
            () if text.contains("--method mcmc") => Sampler::Mcmc,
            () => Sampler::LikelihoodWeighting,
        };
        let mut reports = vec![model.sample(&options).unwrap()];
        // These have endless groundings, or too many cases, and take long to say so.
        if text.contains("% sortes: sample") && !text.contains("% sortes: exact") {
            only_sampled.push(path.file_stem().unwrap().to_str().unwrap());
        } else {
            reports.push(model.exact(&ExactOptions::default()).unwrap());
        }
        for report in &reports {
            known.iter().for_each(|known| assert_matches(report, known, path));
        }
    }
    assert_eq!(only_sampled, ["diameters", "random_tree", "tracking", "urn"]);
}

#[test]
fn exact_inference_refuses_the_urn_with_a_poisson_prior() {
    let error = Model::from_file(repository("programs/urn.pl"))
        .unwrap()
        .exact(&ExactOptions::default())
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NotExact);
    assert!(error.to_string().contains("sortes sample"), "{error}");
}
