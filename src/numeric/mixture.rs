//! Densities in closed form, as mixtures of shifted, scaled and truncated distributions.

use std::fmt;

use super::distribution::Family;

/// One distribution in a mixture: that of `shift + scale * X`, where `X` is of the family.
#[derive(Clone, Debug, PartialEq)]
pub struct MixtureComponent {
    /// Its share of the mass.
    pub weight: f64,
    /// Its kind.
    pub family: Family,
    /// The family's parameters.
    pub parameters: Vec<f64>,
    /// Zero, unless the family cannot express the shift.
    pub shift: f64,
    /// One, unless the family cannot express the scale.
    pub scale: f64,
    /// The values to which it is truncated, if it is.
    pub between: Option<(f64, f64)>,
}

/// A number with at most so many significant digits, without an exponent unless it is extreme.
pub fn rounded(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value) + 0.0;
    if value == 0.0 || (1e-5..1e15).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// As in `0.3 N(mean 2.5, variance 1.1)`. A weight of one is left out.
impl fmt::Display for MixtureComponent {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let number = |value: f64| rounded(value, 6);
        let mut text =
            if let (Family::Gaussian, &[mean, deviation]) = (self.family, &self.parameters[..]) {
                format!("N(mean {}, variance {})", number(mean), number(deviation * deviation))
            } else {
                let named = self.family.parameter_names().iter().zip(&self.parameters);
                let parameters = named.map(|(name, &value)| format!("{name} {}", number(value)));
                format!("{}({})", self.family.name(), parameters.collect::<Vec<_>>().join(", "))
            };
        if self.scale != 1.0 || self.shift != 0.0 {
            let sign = if self.scale < 0.0 { '-' } else { '+' };
            text = format!("({} {sign} {} * {text})", number(self.shift), number(self.scale.abs()));
        }
        if self.weight != 1.0 {
            write!(out, "{} ", number(self.weight))?;
        }
        out.write_str(&text)?;
        self.between
            .map_or(Ok(()), |(low, high)| write!(out, " on ({}, {})", number(low), number(high)))
    }
}
