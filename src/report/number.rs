//! Numbers for people: as many digits as are known, and no more.

/// The digits of a number that is exact up to rounding.
const EXACT_DIGITS: i32 = 8;
/// Further digits of a float are noise.
const MOST_DIGITS: i32 = 15;

/// The power of ten of a number's first digit, once it is rounded to so many digits.
fn magnitude(value: f64, digits: i32) -> i32 {
    let text = format!("{value:.*e}", digits as usize - 1);
    text.split_once('e').and_then(|(_, exponent)| exponent.parse().ok()).unwrap_or(0)
}

/// At most so many significant digits, without trailing zeros.
pub(crate) fn significant(value: f64, digits: i32) -> String {
    if value.is_nan() {
        return "undefined".to_owned();
    }
    if value.is_infinite() {
        return if value > 0.0 { "infinite" } else { "-infinite" }.to_owned();
    }
    let decimals = digits.clamp(1, MOST_DIGITS) as usize - 1;
    let rounded = format!("{value:.decimals$e}").parse().unwrap_or(value) + 0.0;
    if rounded == 0.0 || (1e-4..1e15).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// The digits that are right in a computed number, given its relative error if it has one.
pub(crate) fn known_digits(relative_error: Option<f64>) -> i32 {
    let error = relative_error.filter(|&error| error > 0.0);
    error.map_or(EXACT_DIGITS, |error| (-magnitude(error, 1)).clamp(2, EXACT_DIGITS))
}

/// Like [`significant`], but a probability that falls short of one by more than rounding shows it.
pub(crate) fn probability(value: f64, digits: i32) -> String {
    let gap = 1.0 - value;
    let is_known = gap > 1e-13 && digits == EXACT_DIGITS;
    significant(value, if is_known { digits.max(2 - magnitude(gap, 2)) } else { digits })
}

/// The digits down to the size of `resolution`, and `least` digits in any case.
pub(crate) fn down_to(value: f64, resolution: f64, least: i32) -> String {
    let is_usable = resolution > 0.0 && resolution.is_finite();
    let reach = magnitude(value, MOST_DIGITS) - magnitude(resolution, 1) + 1;
    significant(value, if is_usable { reach.max(least) } else { EXACT_DIGITS })
}

/// An estimate and its error, both to the place of the error's second digit. An error of zero, or
/// one that is lost in rounding, is left out.
pub(crate) fn with_error(value: f64, error: Option<f64>) -> (String, Option<String>) {
    let Some(error) = error.filter(|&error| error > value.abs() * 1e-13 && value.is_finite())
    else {
        return (significant(value, EXACT_DIGITS), None);
    };
    if error.is_infinite() {
        return (significant(value, 2), Some(significant(error, 2)));
    }
    let last = magnitude(error, 2) - 1;
    let first = magnitude(value.abs().max(error), MOST_DIGITS);
    let exponent = if (-4..9).contains(&first) && last < 3 { 0 } else { first };
    let write = |number: f64| {
        let (mantissa, own) = split(number);
        let scaled = mantissa * libm::pow(10.0, f64::from(own - exponent));
        let text = format!("{scaled:.*}", (exponent - last).max(0) as usize);
        let is_zero = text.bytes().all(|byte| matches!(byte, b'-' | b'0' | b'.'));
        let text = if is_zero { text.trim_start_matches('-') } else { &text };
        if exponent == 0 { text.to_owned() } else { format!("{text}e{exponent}") }
    };
    (write(value), Some(write(error)))
}

/// Bounds on a probability, rounded outwards so that they still hold.
pub(crate) fn bounds(low: f64, high: f64) -> String {
    let resolution = (high - low) / 100.0;
    let end = |value: f64, outwards: f64| {
        let digits = magnitude(value, MOST_DIGITS) - magnitude(resolution, 1) + 1;
        let digits = digits.clamp(2, MOST_DIGITS);
        let nearest = significant(value, digits);
        match nearest.parse::<f64>() {
            Ok(shown) if (shown - value) * outwards < 0.0 => {
                let unit = libm::pow(10.0, f64::from(magnitude(value, MOST_DIGITS) - digits + 1));
                significant(shown + outwards * unit, digits)
            }
            _ => nearest,
        }
    };
    format!("[{}, {}]", end(low, -1.0), end(high, 1.0))
}

/// As in `0.412 ± 0.031`.
pub(crate) fn plus_minus(value: f64, error: Option<f64>) -> String {
    match with_error(value, error) {
        (value, Some(error)) => format!("{value} ± {error}"),
        (value, None) => value,
    }
}

/// The decimal mantissa and exponent, which scale without overflow.
fn split(value: f64) -> (f64, i32) {
    let text = format!("{value:e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (mantissa.parse().unwrap_or(value), exponent.parse().unwrap_or(0))
}

/// A count with its thousands set apart.
pub(crate) fn grouped(count: u64) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_follow_the_error() {
        for (value, error, expected) in [
            (0.412345, 0.00312, "0.4123 ± 0.0031"),
            (0.5, 0.000996, "0.5000 ± 0.0010"),
            (-1234.56, 23.4, "-1235 ± 23"),
            (-0.00001, 0.012, "0.000 ± 0.012"),
            (1.234e-7, 5.6e-9, "1.234e-7 ± 0.056e-7"),
            (3e-300, 2e-300, "3.0e-300 ± 2.0e-300"),
            (1234567.0, 45678.0, "1.235e6 ± 0.046e6"),
            (0.25, 0.0, "0.25"),
            (1.0, 1e-17, "1"),
            (2.0, f64::NAN, "2"),
            (f64::NAN, 1.0, "undefined"),
        ] {
            assert_eq!(plus_minus(value, Some(error)), expected);
        }
    }

    #[test]
    fn a_probability_is_never_rounded_to_certainty() {
        assert_eq!(probability(1.0 - 1.5e-11, EXACT_DIGITS), "0.999999999985");
        assert_eq!(probability(1.0 - f64::EPSILON, EXACT_DIGITS), "1");
        assert_eq!(probability(1.23456789e-200, EXACT_DIGITS), "1.2345679e-200");
        assert_eq!(probability(0.1 + 0.2, EXACT_DIGITS), "0.3");
    }

    #[test]
    fn a_large_offset_does_not_hide_a_small_spread() {
        assert_eq!(down_to(1_000_000_000.125_4, 0.001, 2), "1000000000.125");
        assert_eq!(down_to(0.00123, 10.0, 2), "0.0012");
    }

    #[test]
    fn thousands_are_set_apart() {
        assert_eq!([7, 1000, 12_034_005].map(grouped), ["7", "1,000", "12,034,005"]);
    }
}
