//! Ground terms outside any store: the values that a host program gives to a model and gets from it.

/// A datum is built and dropped by recursion on any thread's stack, so its depth has a bound.
pub(super) const DEEPEST: usize = 200;

/// A value of the language, such as the argument of a fact. A name in it is never parsed.
///
/// It displays in the language's notation, with quotes where they are needed, and parses from that.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Datum {
    /// A name, such as `john` or `'New York'`.
    Atom(String),
    /// A whole number.
    Integer(i64),
    /// A finite float.
    Float(f64),
    /// A string, which the language writes in double quotes.
    Text(String),
    /// A list.
    List(Vec<Datum>),
    /// A name with arguments, such as `point(1, 2)`.
    Compound(String, Vec<Datum>),
}

impl From<&str> for Datum {
    fn from(name: &str) -> Datum {
        Datum::Atom(name.to_owned())
    }
}

impl From<i64> for Datum {
    fn from(number: i64) -> Datum {
        Datum::Integer(number)
    }
}

impl From<f64> for Datum {
    fn from(number: f64) -> Datum {
        Datum::Float(number)
    }
}

pub(super) fn too_deep() -> String {
    format!("a value is nested more than {DEEPEST} levels deep")
}

impl Datum {
    /// Why it is no value of the language, if it is none.
    pub(crate) fn check(&self) -> Result<(), String> {
        self.check_within(DEEPEST)
    }

    fn check_within(&self, levels: usize) -> Result<(), String> {
        match self {
            Datum::Float(number) if !number.is_finite() => {
                Err(format!("{number} is not a finite number"))
            }
            Datum::List(parts) | Datum::Compound(_, parts) => {
                let levels = levels.checked_sub(1).ok_or_else(too_deep)?;
                parts.iter().try_for_each(|part| part.check_within(levels))
            }
            _ => Ok(()),
        }
    }
}
