//! The kinds of distribution, and what their parameters must satisfy.

use std::fmt;

/// A kind of distribution, with its parameters in the order given here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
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
    /// Location and scale.
    Laplace,
    /// Shape and scale.
    Weibull,
    /// Shape and scale.
    InverseGamma,
    /// Number of successes, which need not be whole, and probability of success. Counts failures.
    NegativeBinomial,
    /// The parameters of another family, and then the lowest and the highest value, which may be infinite.
    Truncated(&'static Family),
}

/// Counts up to this size, and the draws around them, are exact as floats.
pub(super) const LARGEST_COUNT: f64 = 1e15;

/// What one parameter must satisfy, besides being finite.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Requirement {
    Finite,
    Positive,
    Probability,
    PositiveProbability,
    MeanCount,
    Count,
    Above(f64),
}

impl Requirement {
    #[inline]
    fn admits(self, value: f64) -> bool {
        value.is_finite()
            && match self {
                Requirement::Finite => true,
                Requirement::Positive => value > 0.0,
                Requirement::Probability => (0.0..=1.0).contains(&value),
                Requirement::PositiveProbability => value > 0.0 && value <= 1.0,
                Requirement::MeanCount => (0.0..=LARGEST_COUNT).contains(&value),
                Requirement::Count => Requirement::MeanCount.admits(value) && value.fract() == 0.0,
                Requirement::Above(low) => value > low && (value - low).is_finite(),
            }
    }
}

impl Family {
    /// Every family that is not truncated.
    pub const ALL: &[Family] = &[
        Family::Gaussian,
        Family::Gamma,
        Family::Exponential,
        Family::Beta,
        Family::Uniform,
        Family::LogNormal,
        Family::StudentT,
        Family::Poisson,
        Family::Binomial,
        Family::Geometric,
        Family::Laplace,
        Family::Weibull,
        Family::InverseGamma,
        Family::NegativeBinomial,
    ];

    /// The most parameters that any family has.
    pub const MOST_PARAMETERS: usize = 5;

    /// The family with bounds. One that has bounds already gets no more.
    pub fn truncated(self) -> Family {
        Family::ALL.iter().find(|&&family| family == self).map_or(self, Family::Truncated)
    }

    /// The number of its parameters.
    #[inline]
    pub fn arity(self) -> usize {
        self.parameter_names().len() + if matches!(self, Family::Truncated(_)) { 2 } else { 0 }
    }

    /// Its name in programs.
    pub fn name(self) -> &'static str {
        match self {
            Family::Gaussian => "gaussian",
            Family::Gamma => "gamma",
            Family::Exponential => "exponential",
            Family::Beta => "beta",
            Family::Uniform => "uniform",
            Family::LogNormal => "lognormal",
            Family::StudentT => "student_t",
            Family::Poisson => "poisson",
            Family::Binomial => "binomial",
            Family::Geometric => "geometric",
            Family::Laplace => "laplace",
            Family::Weibull => "weibull",
            Family::InverseGamma => "inverse_gamma",
            Family::NegativeBinomial => "negative_binomial",
            Family::Truncated(_) => "truncated",
        }
    }

    /// What messages call its parameters, in order. The bounds of a truncated family are not listed.
    pub fn parameter_names(self) -> &'static [&'static str] {
        match self {
            Family::Gaussian => &["mean", "standard deviation"],
            Family::Gamma | Family::Weibull | Family::InverseGamma => &["shape", "scale"],
            Family::Exponential => &["rate"],
            Family::Beta => &["first shape", "second shape"],
            Family::Uniform => &["lower bound", "upper bound"],
            Family::LogNormal => &["mu", "sigma"],
            Family::StudentT => &["degrees of freedom", "location", "scale"],
            Family::Poisson => &["mean"],
            Family::Binomial => &["number of trials", "probability"],
            Family::Geometric => &["probability"],
            Family::Laplace => &["location", "scale"],
            Family::NegativeBinomial => &["number of successes", "probability"],
            Family::Truncated(whole) => whole.parameter_names(),
        }
    }

    /// Whether its values are integers.
    pub fn is_discrete(self) -> bool {
        let whole = if let Family::Truncated(whole) = self { *whole } else { self };
        matches!(
            whole,
            Family::Poisson | Family::Binomial | Family::Geometric | Family::NegativeBinomial
        )
    }

    /// The lowest and the highest value under any parameters.
    #[inline]
    pub fn support(self) -> (f64, f64) {
        match self {
            Family::Gaussian | Family::StudentT | Family::Uniform | Family::Laplace => {
                (f64::NEG_INFINITY, f64::INFINITY)
            }
            Family::Truncated(whole) => whole.support(),
            Family::Beta => (0.0, 1.0),
            Family::Geometric => (1.0, f64::INFINITY),
            _ => (0.0, f64::INFINITY),
        }
    }

    /// What each parameter must satisfy, but for the order of bounds.
    #[inline]
    fn requirements(self) -> &'static [Requirement] {
        use Requirement::{Count, Finite, MeanCount, Positive, PositiveProbability, Probability};
        match self {
            Family::Gaussian | Family::LogNormal | Family::Laplace => &[Finite, Positive],
            Family::Gamma | Family::Beta | Family::Weibull | Family::InverseGamma => {
                &[Positive, Positive]
            }
            Family::Exponential => &[Positive],
            Family::Uniform => &[Finite, Finite],
            Family::StudentT => &[Positive, Finite, Positive],
            Family::Poisson => &[MeanCount],
            Family::Binomial => &[Count, Probability],
            Family::Geometric => &[PositiveProbability],
            Family::NegativeBinomial => &[Positive, PositiveProbability],
            Family::Truncated(whole) => whole.requirements(),
        }
    }

    /// The least and the greatest value of each named parameter, and whether the least is itself valid.
    pub fn parameter_ranges(self) -> impl Iterator<Item = (f64, f64, bool)> {
        self.requirements().iter().map(|requirement| match requirement {
            Requirement::Finite | Requirement::Above(_) => {
                (f64::NEG_INFINITY, f64::INFINITY, false)
            }
            Requirement::Positive => (0.0, f64::INFINITY, false),
            Requirement::MeanCount | Requirement::Count => (0.0, f64::INFINITY, true),
            Requirement::Probability => (0.0, 1.0, true),
            Requirement::PositiveProbability => (0.0, 1.0, false),
        })
    }

    /// Some valid parameters.
    pub fn standard_parameters(self) -> Vec<f64> {
        match self {
            Family::Uniform => vec![0.0, 1.0],
            Family::Truncated(whole) => {
                [whole.standard_parameters(), vec![f64::NEG_INFINITY, f64::INFINITY]].concat()
            }
            _ => vec![1.0; self.arity()],
        }
    }

    pub(super) fn without_mass(self, low: f64, high: f64) -> InvalidParameter {
        InvalidParameter { family: self, fault: Fault::NoMassBetween(low, high) }
    }

    /// Checks the parameters of a family that is not truncated.
    #[inline]
    pub(super) fn check(self, parameters: &[f64]) -> Result<(), InvalidParameter> {
        if parameters.len() != self.arity() {
            return Err(InvalidParameter { family: self, fault: Fault::Number(parameters.len()) });
        }
        let requirements = match self {
            Family::Uniform => &[Requirement::Finite, Requirement::Above(parameters[0])],
            _ => self.requirements(),
        };
        for (place, (&value, &requirement)) in parameters.iter().zip(requirements).enumerate() {
            if !requirement.admits(value) {
                let fault = Fault::Value { place, value, requirement };
                return Err(InvalidParameter { family: self, fault });
            }
        }
        Ok(())
    }
}

/// Why some numbers are not the parameters of a distribution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct InvalidParameter {
    family: Family,
    fault: Fault,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    Number(usize),
    Value { place: usize, value: f64, requirement: Requirement },
    NoMassBetween(f64, f64),
}

impl fmt::Display for InvalidParameter {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (family, names) = (self.family.name(), self.family.parameter_names());
        let (place, value, requirement) = match self.fault {
            Fault::Value { place, value, requirement } => (place, value, requirement),
            Fault::NoMassBetween(low, high) => {
                return write!(
                    out,
                    "{family} has no value from {low} to {high} to be truncated to"
                );
            }
            Fault::Number(given) => {
                return write!(out, "{family} takes ({}), but has {given} here", names.join(", "));
            }
        };
        write!(out, "the {} of {family} must be ", names[place])?;
        match if value.is_finite() { requirement } else { Requirement::Finite } {
            Requirement::Finite => write!(out, "a finite number"),
            Requirement::Positive => write!(out, "positive"),
            Requirement::Probability => write!(out, "between 0 and 1"),
            Requirement::PositiveProbability => write!(out, "above 0 and at most 1"),
            Requirement::MeanCount => write!(out, "between 0 and {LARGEST_COUNT:e}"),
            Requirement::Count => write!(out, "a whole number between 0 and {LARGEST_COUNT:e}"),
            Requirement::Above(low) if value > low => write!(out, "nearer to the lower bound"),
            Requirement::Above(low) => write!(out, "above the lower bound {low}"),
        }?;
        if value == 0.0 || (1e-5..LARGEST_COUNT).contains(&value.abs()) {
            write!(out, ", but is {value}")
        } else {
            write!(out, ", but is {value:e}")
        }
    }
}

impl std::error::Error for InvalidParameter {}
