//! Numbers as spreadsheets write them: with either decimal mark, grouped digits or a percent sign.

use crate::term::Number;

/// The character between the whole part and the fraction. The other one may group digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DecimalMark {
    Point,
    Comma,
}

/// The readings of a text that looks like a number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Numeral {
    /// The same with either mark: `12`, `40%`.
    Plain(Number),
    /// A number with this mark only, which shows what the table uses: `0,25`.
    Marked(DecimalMark, Number),
    /// A number if the table is known to use this mark, and otherwise a name: `10.200.100.250`.
    Grouped(DecimalMark, Number),
    /// `1,234` or `1.234`.
    Ambiguous { with_point: Number, with_comma: Number },
}

impl Numeral {
    pub(super) fn read(text: &str) -> Option<Numeral> {
        let marked = |mark, number| match number {
            Number::Integer(_) => Numeral::Grouped(mark, number),
            Number::Float(_) => Numeral::Marked(mark, number),
        };
        if !text.contains(['.', ',']) {
            return read_with(DecimalMark::Point, text).map(Numeral::Plain);
        }
        match (read_with(DecimalMark::Point, text), read_with(DecimalMark::Comma, text)) {
            (Some(with_point), Some(with_comma)) => {
                Some(Numeral::Ambiguous { with_point, with_comma })
            }
            (Some(number), None) => Some(Numeral::Marked(DecimalMark::Point, number)),
            (None, Some(number)) => Some(marked(DecimalMark::Comma, number)),
            (None, None) => None,
        }
    }
}

fn read_with(mark: DecimalMark, text: &str) -> Option<Number> {
    let (decimal, group) = match mark {
        DecimalMark::Point => ('.', ','),
        DecimalMark::Comma => (',', '.'),
    };
    let is_percentage = text.ends_with('%');
    let text = text.strip_suffix('%').unwrap_or(text).trim_end();
    let sign = if text.starts_with(['-', '−']) { "-" } else { "" };
    let text = text.strip_prefix(['-', '−', '+']).unwrap_or(text);
    if !text.starts_with(|c: char| c.is_ascii_digit() || c == decimal) {
        return None;
    }
    let (mantissa, exponent) = match text.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => {
            (mantissa, Some(exponent.replace('−', "-").parse::<i16>().ok()?))
        }
        None => (text, None),
    };
    let (whole, fraction) = match mantissa.split_once(decimal) {
        Some((whole, fraction)) => (whole, Some(is_digits(fraction).then_some(fraction)?)),
        None => (mantissa, None),
    };
    // Digits before an exponent are never grouped, so `1.234e-5` has one reading.
    if exponent.is_some() && whole.contains(group) {
        return None;
    }
    let whole = ungroup(whole, group)?;
    if fraction.is_none() && exponent.is_none() && !is_percentage {
        return format!("{sign}{whole}").parse().ok().map(Number::Integer);
    }
    // Shifting the exponent rounds once, so `12.3%` is exactly the float `0.123`.
    let exponent = i32::from(exponent.unwrap_or(0)) - if is_percentage { 2 } else { 0 };
    let value: f64 =
        format!("{sign}{whole}.{}e{exponent}", fraction.unwrap_or("0")).parse().ok()?;
    value.is_finite().then_some(Number::Float(value))
}

/// The digits of a whole part. One with a leading zero is an identifier, not a number.
fn ungroup(whole: &str, group: char) -> Option<String> {
    if whole.is_empty() {
        return Some(String::new());
    }
    let mut groups = whole.split([group, '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']);
    let first = groups.next().filter(|first| is_digits(first))?;
    let mut digits = first.to_owned();
    for next in groups {
        (first.len() <= 3 && next.len() == 3 && is_digits(next)).then(|| digits.push_str(next))?;
    }
    (digits == "0" || !digits.starts_with('0')).then_some(digits)
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
