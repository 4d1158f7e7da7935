//! The report of a run of a sampler.

use super::diagnostics::scoped_warnings;
use super::statistics::Summary;
use super::{RowEstimate, Sampled, Sampler, ValueEstimate};
use crate::report::{Answer, Convergence, Method, Report, Sampling, Value, without_repeats};
use crate::task::sort_by_term;

pub fn sample_report(Sampled { description, summary, trace, notes }: Sampled) -> Report {
    let (unseen, warnings) = (unseen(&summary), scoped_warnings(&description, &summary));
    let method = description.sampler.into();
    let mut by_query: Vec<Vec<Answer>> = vec![Vec::new(); description.queries.len()];
    for row in &summary.rows {
        by_query
            .get_mut(row.query)
            .into_iter()
            .for_each(|rows| rows.push(answer(row, unseen, method)));
    }
    for (query, rows) in by_query.iter_mut().enumerate() {
        if rows.is_empty() {
            let text = description.queries[query].clone();
            rows.push(answer(
                &RowEstimate { query, text, ..RowEstimate::default() },
                unseen,
                method,
            ));
        }
        if warnings.iter().any(|(scope, _)| scope.is_none_or(|scope| scope == query)) {
            // A bound would be no more certain than the rest.
            rows.iter_mut().for_each(|row| (row.in_doubt, row.bounds) = (true, None));
        }
        sort_by_term(rows, |answer| &answer.query);
    }
    Report {
        method,
        results: without_repeats(by_query.into_iter().flatten().collect()),
        log_evidence: summary.log_evidence.map(|(estimate, _)| estimate),
        error_estimate: None,
        k_best: None,
        sampling: Some(Sampling {
            log_evidence_std_error: summary.log_evidence.map(|(_, error)| error),
            r_hat: summary.r_hat,
            pareto_k: summary.pareto_k(),
            trace,
            ..Sampling::new(
                summary.samples,
                summary.accepted,
                summary.effective_samples,
                description.seed,
            )
        }),
        notes,
        warnings: warnings.into_iter().map(|(_, text)| text).collect(),
    }
}

/// The probability below which an answer lies that no sample showed, with 95% confidence.
///
/// Its worlds may be as heavy as the heaviest that was drawn, so the run counts as the number of those that
/// would make up its weight. For MCMC each chain counts as one trial, since its draws may all be alike.
fn unseen(summary: &Summary) -> f64 {
    let trials = match summary.share_at(0) {
        Some(share) => 1.0 / share,
        None if summary.r_hat.is_some() => summary.effective_units,
        None => summary.effective_samples,
    };
    -libm::expm1(libm::log(0.05) / trials.max(1.0))
}

fn answer(row: &RowEstimate, unseen: f64, method: Method) -> Answer {
    let bounds = match (row.probability, row.std_error) {
        (0.0, 0.0) => Some([0.0, unseen]),
        (1.0, 0.0) => Some([1.0 - unseen, 1.0]),
        _ => None,
    };
    Answer {
        std_error: Some(row.std_error),
        bounds,
        convergence: row.mixing.diagnostics().map(Convergence::new),
        values: row
            .values
            .iter()
            .map(|estimate| (estimate.name.clone(), value(estimate)))
            .collect(),
        ..Answer::new(row.text.clone(), row.probability, method)
    }
}

fn value(estimate: &ValueEstimate) -> Value {
    let quantile = |level| estimate.quantile(level);
    Value {
        convergence: estimate.mixing.diagnostics().map(Convergence::new),
        chains: estimate.traces.clone(),
        ..Value::sampled(estimate.mean, estimate.variance, estimate.std_error, quantile)
    }
}

impl From<Sampler> for Method {
    fn from(sampler: Sampler) -> Method {
        match sampler {
            Sampler::LikelihoodWeighting => Method::LikelihoodWeighting,
            Sampler::Rejection => Method::Rejection,
            Sampler::Smc => Method::Smc,
            Sampler::Mcmc => Method::Mcmc,
        }
    }
}
