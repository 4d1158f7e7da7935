//! The distributions of one number: drawing, density, cdf and parameter checks.

/// A kind of distribution, with its parameters in the order given here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Family {
    /// Mean and standard deviation.
    Gaussian,
    /// Shape and scale.
    Gamma,
    /// Rate.
    Exponential,
    /// The two shapes.
    Beta,
    /// Lowest and highest value.
    Uniform,
    /// Mean and standard deviation of the logarithm.
    LogNormal,
    /// Degrees of freedom, location and scale.
    StudentT,
    /// Mean.
    Poisson,
    /// Number of trials and probability of success.
    Binomial,
    /// Probability of success. Counts trials, from one.
    Geometric,
}
