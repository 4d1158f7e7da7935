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
}

/// Counts up to this size, and the draws around them, are exact as floats.
const LARGEST_COUNT: f64 = 1e15;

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
    /// Every family.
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
    ];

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
        }
    }

    /// What messages call its parameters, in order.
    pub fn parameter_names(self) -> &'static [&'static str] {
        match self {
            Family::Gaussian => &["mean", "standard deviation"],
            Family::Gamma => &["shape", "scale"],
            Family::Exponential => &["rate"],
            Family::Beta => &["first shape", "second shape"],
            Family::Uniform => &["lower bound", "upper bound"],
            Family::LogNormal => &["mu", "sigma"],
            Family::StudentT => &["degrees of freedom", "location", "scale"],
            Family::Poisson => &["mean"],
            Family::Binomial => &["number of trials", "probability"],
            Family::Geometric => &["probability"],
        }
    }

    /// Whether its values are integers.
    pub fn is_discrete(self) -> bool {
        matches!(self, Family::Poisson | Family::Binomial | Family::Geometric)
    }

    /// The lowest and the highest value under any parameters.
    #[inline]
    pub fn support(self) -> (f64, f64) {
        match self {
            Family::Gaussian | Family::StudentT | Family::Uniform => {
                (f64::NEG_INFINITY, f64::INFINITY)
            }
            Family::Beta => (0.0, 1.0),
            Family::Geometric => (1.0, f64::INFINITY),
            _ => (0.0, f64::INFINITY),
        }
    }

    #[inline]
    pub(super) fn check(self, parameters: &[f64]) -> Result<(), InvalidParameter> {
        use Requirement::{
            Above, Count, Finite, MeanCount, Positive, PositiveProbability, Probability,
        };
        if parameters.len() != self.parameter_names().len() {
            return Err(InvalidParameter { family: self, fault: Fault::Number(parameters.len()) });
        }
        let requirements: &[Requirement] = match self {
            Family::Gaussian | Family::LogNormal => &[Finite, Positive],
            Family::Gamma | Family::Beta | Family::Exponential => &[Positive, Positive],
            Family::Uniform => &[Finite, Above(parameters[0])],
            Family::StudentT => &[Positive, Finite, Positive],
            Family::Poisson => &[MeanCount],
            Family::Binomial => &[Count, Probability],
            Family::Geometric => &[PositiveProbability],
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
}

impl fmt::Display for InvalidParameter {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (family, names) = (self.family.name(), self.family.parameter_names());
        let (place, value, requirement) = match self.fault {
            Fault::Value { place, value, requirement } => (place, value, requirement),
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
