//! Integers and floats, and how they compare.

use std::cmp::Ordering;
use std::fmt;

/// The value of an arithmetic expression. A float is never NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Integer(i64),
    Float(f64),
}

impl Number {
    #[inline]
    pub fn to_f64(self) -> f64 {
        match self {
            Number::Integer(value) => value as f64,
            Number::Float(value) => value,
        }
    }

    /// Compares by value, so that `1` equals `1.0`.
    #[inline]
    pub fn compare(self, other: Number) -> Ordering {
        match (self, other) {
            (Number::Integer(a), Number::Integer(b)) => a.cmp(&b),
            _ => self.to_f64().partial_cmp(&other.to_f64()).unwrap_or(Ordering::Equal),
        }
    }
}

/// Why an arithmetic function has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArithmeticError {
    DivisionByZero,
    /// An integer beyond 64 bits, or a float beyond the largest.
    Overflow,
    /// An argument outside the function's domain.
    Undefined,
    /// A float where only an integer makes sense.
    NeedsInteger,
}

impl fmt::Display for ArithmeticError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            ArithmeticError::DivisionByZero => "division by zero",
            ArithmeticError::Overflow => "overflow: the result does not fit 64 bits",
            ArithmeticError::Undefined => "the result is undefined (not a number)",
            ArithmeticError::NeedsInteger => "the function takes integers only",
        })
    }
}

/// How two numbers may be related. `>`, `>=` and `=\=` are these, swapped or negated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Relation {
    Less,
    LessOrEqual,
    Equal,
}

impl Relation {
    /// Whether numbers in this order are so related.
    #[inline]
    pub fn accepts(self, order: Ordering) -> bool {
        match self {
            Relation::Less => order.is_lt(),
            Relation::LessOrEqual => order.is_le(),
            Relation::Equal => order.is_eq(),
        }
    }

    pub fn operator(self) -> &'static str {
        match self {
            Relation::Less => "<",
            Relation::LessOrEqual => "=<",
            Relation::Equal => "=:=",
        }
    }
}
