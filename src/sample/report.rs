//! The report of a run of a sampler.

use super::{RowEstimate, Sampled, Sampler, ValueEstimate, warnings};
use crate::report::{Answer, Method, Report, Sampling, Value, without_repeats};
use crate::task::sort_by_term;

pub fn sample_report(Sampled { description, summary, trace, notes }: Sampled) -> Report {
    // An answer that no sample showed has a probability below `unseen`, with 95% confidence. For MCMC
    // each chain counts as one trial, since its draws may all be alike.
    let trials =
        if summary.r_hat.is_some() { summary.effective_units } else { summary.effective_samples };
    let unseen = -libm::expm1(libm::log(0.05) / trials.max(1.0));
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
                &RowEstimate { query, text, probability: 0.0, std_error: 0.0, values: Vec::new() },
                unseen,
                method,
            ));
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
            trace,
            ..Sampling::new(
                summary.samples,
                summary.accepted,
                summary.effective_samples,
                description.seed,
            )
        }),
        notes,
        warnings: warnings(&description, &summary),
    }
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
        values: row
            .values
            .iter()
            .map(|estimate| (estimate.name.clone(), value(estimate)))
            .collect(),
        ..Answer::new(row.text.clone(), row.probability, method)
    }
}

fn value(estimate: &ValueEstimate) -> Value {
    Value::sampled(estimate.mean, estimate.variance, estimate.std_error, |level| {
        estimate.quantile(level)
    })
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
