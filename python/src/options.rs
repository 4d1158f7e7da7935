//! The library's options, from dictionaries whose values the package has checked.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use sortes::{
    ExactOptions, Folds, LearnOptions, Limits, NegativeWeight, Optimiser, PredictOptions,
    SampleOptions, Sampler,
};

/// Sets the fields of some options from the items of the same names, where those are not `None`.
macro_rules! set {
    ($options:ident, $items:ident: $($field:ident),*) => {$(
        if let Some(value) = item($items, stringify!($field))? {
            $options.$field = value;
        }
    )*};
}

fn item<'py, T: FromPyObjectOwned<'py>>(
    items: &Bound<'py, PyDict>,
    name: &str,
) -> PyResult<Option<T>> {
    let value = items.get_item(name)?.filter(|value| !value.is_none());
    value.map(|value| value.extract().map_err(Into::into)).transpose()
}

pub fn limits(items: &Bound<'_, PyDict>) -> PyResult<Limits> {
    let mut limits = Limits::default();
    set!(limits, items: nesting, term_size, atoms, depth, steps, nodes, printed_size);
    Ok(limits)
}

pub fn exact(items: &Bound<'_, PyDict>) -> PyResult<ExactOptions> {
    let mut options = ExactOptions::default();
    set!(options, items: k_best, symbolic, bounds, precision, budget);
    Ok(options)
}

pub fn sampling(items: &Bound<'_, PyDict>) -> PyResult<SampleOptions> {
    let mut options = SampleOptions::default();
    set!(options, items: samples, seed, may_switch, lookahead, precision, batch, threads);
    options.sampler = match item::<String>(items, "method")?.as_deref() {
        Some("rejection") => Sampler::Rejection,
        Some("smc") => Sampler::Smc,
        Some("mcmc") => Sampler::Mcmc,
        _ => Sampler::LikelihoodWeighting,
    };
    Ok(options)
}

pub fn learning(items: &Bound<'_, PyDict>) -> PyResult<LearnOptions> {
    let mut options = LearnOptions::default();
    set!(options, items: seed, restarts, max_iterations, tolerance, prior_weight, closed_world);
    set!(options, items: skip_impossible, open_disjunctions, assume_observed);
    set!(options, items: k_best, refresh_proofs, proof_depth, threads);
    options.optimiser = item::<String>(items, "method")?
        .map(|name| if name == "em" { Optimiser::Em } else { Optimiser::Lbfgs });
    if let Some(weight) = item::<Bound<'_, PyAny>>(items, "negative_weight")? {
        options.negative_weight =
            weight.extract().map_or(NegativeWeight::Balanced, NegativeWeight::Fixed);
    }
    Ok(options)
}

pub fn prediction(items: &Bound<'_, PyDict>) -> PyResult<PredictOptions> {
    let mut options = PredictOptions::default();
    set!(options, items: one_of, prior_weights);
    let by = item(items, "fold_by")?.map(Folds::By);
    options.folds = item(items, "folds")?.map(Folds::Random).or(by);
    options.learning = learning(items)?;
    options.sampling.samples = item(items, "samples")?;
    options.sampling.seed = options.learning.seed;
    options.sampling.threads = options.learning.threads;
    Ok(options)
}
