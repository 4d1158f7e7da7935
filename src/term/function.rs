//! The arithmetic functions, with ProbLog's meaning: `/` always gives a float, `//` rounds down.
//!
//! Floats go through `libm`, whose results are the same on every platform.

use super::{ArithmeticError, Number};

macro_rules! functions {
    ($($variant:ident = $name:literal $(| $alias:literal)* / $arity:literal,)*) => {
        /// A function that `is/2` and the comparisons evaluate.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Function {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        impl Function {
            /// Every function, in the order of the discriminants.
            pub const ALL: &[Function] = &[$(Function::$variant,)*];

            /// The function that a functor stands for.
            pub fn named(name: &str, arity: usize) -> Option<Function> {
                match (name, arity) {
                    $(($name $(| $alias)*, $arity) => Some(Function::$variant),)*
                    _ => None,
                }
            }

            pub fn name(self) -> &'static str {
                match self { $(Function::$variant => $name,)* }
            }

            /// One or two.
            pub fn arity(self) -> usize {
                match self { $(Function::$variant => $arity,)* }
            }
        }
    };
}

functions! {
    Add = "+" / 2,
    Subtract = "-" / 2,
    Multiply = "*" / 2,
    Divide = "/" / 2,
    FloorDivide = "//" | "div" / 2,
    Modulo = "mod" | "rem" / 2,
    Power = "**" | "^" | "exp" / 2,
    Min = "min" / 2,
    Max = "max" / 2,
    Atan2 = "atan2" | "atan" / 2,
    LogBase = "log" / 2,
    Gcd = "gcd" / 2,
    BitAnd = "/\\" / 2,
    BitOr = "\\/" / 2,
    BitXor = "xor" | "#" | "><" / 2,
    ShiftLeft = "<<" / 2,
    ShiftRight = ">>" / 2,
    BitNot = "\\" / 1,
    Negate = "-" / 1,
    Identity = "+" / 1,
    Abs = "abs" / 1,
    Sign = "sign" / 1,
    Float = "float" / 1,
    Floor = "floor" / 1,
    Ceiling = "ceiling" / 1,
    Round = "round" / 1,
    Truncate = "truncate" | "integer" | "float_integer_part" / 1,
    FractionalPart = "float_fractional_part" / 1,
    Sqrt = "sqrt" / 1,
    Exp = "exp" / 1,
    Log = "log" / 1,
    Log2 = "log2" / 1,
    Log10 = "log10" / 1,
    Sin = "sin" / 1,
    Cos = "cos" / 1,
    Tan = "tan" / 1,
    Asin = "asin" / 1,
    Acos = "acos" / 1,
    Atan = "atan" / 1,
    Sinh = "sinh" / 1,
    Cosh = "cosh" / 1,
    Tanh = "tanh" / 1,
    Asinh = "asinh" / 1,
    Acosh = "acosh" / 1,
    Atanh = "atanh" / 1,
    Gamma = "gamma" / 1,
    LogGamma = "lgamma" / 1,
    Erf = "erf" / 1,
    Erfc = "erfc" / 1,
    Logistic = "logistic" / 1,
}

impl Function {
    /// Whether the result is an integer whatever the argument.
    pub fn rounds(self) -> bool {
        use Function::{Ceiling, Floor, Round, Sign, Truncate};
        matches!(self, Floor | Ceiling | Round | Truncate | Sign)
    }

    /// Whether integer arguments give an integer.
    pub fn keeps_integers(self) -> bool {
        use Function::{
            Abs, Add, FloorDivide, Identity, Max, Min, Modulo, Multiply, Negate, Subtract,
        };
        matches!(
            self,
            Add | Subtract | Multiply | FloorDivide | Modulo | Min | Max | Negate | Identity | Abs
        ) || self.needs_integers()
    }

    fn needs_integers(self) -> bool {
        use Function::{BitAnd, BitNot, BitOr, BitXor, Gcd, ShiftLeft, ShiftRight};
        matches!(self, Gcd | BitAnd | BitOr | BitXor | ShiftLeft | ShiftRight | BitNot)
    }

    /// The checked value. A function of one argument ignores `y`.
    #[inline]
    pub fn apply(self, x: Number, y: Number) -> Result<Number, ArithmeticError> {
        let divides = matches!(self, Function::Divide | Function::FloorDivide | Function::Modulo);
        if divides && y.to_f64() == 0.0 {
            return Err(ArithmeticError::DivisionByZero);
        }
        if let (Number::Integer(a), Number::Integer(b)) = (x, y)
            && (self.keeps_integers() || self.rounds() || (self == Function::Power && b >= 0))
        {
            return self.on_integers(a, b).map(Number::Integer).ok_or(ArithmeticError::Overflow);
        }
        match self {
            Function::Min => Ok(if y.compare(x).is_lt() { y } else { x }),
            Function::Max => Ok(if y.compare(x).is_gt() { y } else { x }),
            _ if self.needs_integers() => Err(ArithmeticError::NeedsInteger),
            _ => self.checked_on_floats(x.to_f64(), y.to_f64()),
        }
    }

    fn checked_on_floats(self, x: f64, y: f64) -> Result<Number, ArithmeticError> {
        let result = self.on_floats(x, y);
        let blew_up = result.is_infinite() && x.is_finite() && y.is_finite();
        if result.is_nan() || (blew_up && x == 0.0) {
            Err(ArithmeticError::Undefined)
        } else if blew_up || (self.rounds() && result.abs() >= i64::MAX as f64) {
            Err(ArithmeticError::Overflow)
        } else if self.rounds() {
            Ok(Number::Integer(result as i64))
        } else {
            Ok(Number::Float(result))
        }
    }

    #[inline]
    fn on_integers(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Function::Add => a.checked_add(b),
            Function::Subtract => a.checked_sub(b),
            Function::Multiply => a.checked_mul(b),
            Function::FloorDivide => {
                Some(a.checked_div(b)? - i64::from(a % b != 0 && (a < 0) != (b < 0)))
            }
            Function::Modulo => {
                let rest = a.wrapping_rem(b);
                Some(if rest != 0 && (rest < 0) != (b < 0) { rest + b } else { rest })
            }
            Function::Power if a.unsigned_abs() <= 1 => Some(a.pow(b.min(2 + b % 2) as u32)),
            Function::Power => a.checked_pow(u32::try_from(b).ok()?),
            Function::Min => Some(a.min(b)),
            Function::Max => Some(a.max(b)),
            Function::Gcd => i64::try_from(gcd(a.unsigned_abs(), b.unsigned_abs())).ok(),
            Function::BitAnd => Some(a & b),
            Function::BitOr => Some(a | b),
            Function::BitXor => Some(a ^ b),
            Function::ShiftLeft => a.checked_mul(2_i64.checked_pow(u32::try_from(b).ok()?)?),
            Function::ShiftRight => Some(a >> u32::try_from(b.min(63)).ok()?),
            Function::BitNot => Some(!a),
            Function::Negate => a.checked_neg(),
            Function::Abs => a.checked_abs(),
            Function::Sign => Some(a.signum()),
            _ => Some(a),
        }
    }

    /// The unchecked value on floats: NaN outside the domain. A function of one argument ignores `y`.
    #[inline]
    pub fn on_floats(self, x: f64, y: f64) -> f64 {
        match self {
            Function::Add => x + y,
            Function::Subtract => x - y,
            Function::Multiply => x * y,
            Function::Divide => x / y,
            Function::FloorDivide => (x / y).floor(),
            Function::Modulo => x - y * (x / y).floor(),
            Function::Power => libm::pow(x, y),
            Function::Min | Function::Max if x.is_nan() || y.is_nan() => f64::NAN,
            Function::Min => x.min(y),
            Function::Max => x.max(y),
            Function::Atan2 => libm::atan2(x, y),
            Function::LogBase => libm::log(y) / libm::log(x),
            Function::Negate => -x,
            Function::Identity | Function::Float => x,
            Function::Abs => x.abs(),
            Function::Sign if x == 0.0 => 0.0,
            Function::Sign => x.signum(),
            Function::Floor => x.floor(),
            Function::Ceiling => x.ceil(),
            Function::Round => x.round_ties_even(),
            Function::Truncate => x.trunc(),
            Function::FractionalPart => x.fract(),
            Function::Sqrt => x.sqrt(),
            Function::Exp => libm::exp(x),
            Function::Log => libm::log(x),
            Function::Log2 => libm::log2(x),
            Function::Log10 => libm::log10(x),
            Function::Sin => libm::sin(x),
            Function::Cos => libm::cos(x),
            Function::Tan => libm::tan(x),
            Function::Asin => libm::asin(x),
            Function::Acos => libm::acos(x),
            Function::Atan => libm::atan(x),
            Function::Sinh => libm::sinh(x),
            Function::Cosh => libm::cosh(x),
            Function::Tanh => libm::tanh(x),
            Function::Asinh => libm::asinh(x),
            Function::Acosh => libm::acosh(x),
            Function::Atanh => libm::atanh(x),
            Function::Gamma => libm::tgamma(x),
            Function::LogGamma => libm::lgamma(x),
            Function::Erf => libm::erf(x),
            Function::Erfc => libm::erfc(x),
            Function::Logistic => 1.0 / (1.0 + libm::exp(-x)),
            Function::Gcd
            | Function::BitAnd
            | Function::BitOr
            | Function::BitXor
            | Function::ShiftLeft
            | Function::ShiftRight
            | Function::BitNot => {
                let whole = x.fract() == 0.0 && y.fract() == 0.0;
                let result = self.on_integers(x as i64, y as i64).filter(|_| whole);
                result.map_or(f64::NAN, |value| value as f64)
            }
        }
    }
}

fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

#[cfg(test)]
mod tests {
    use super::*;
    use Number::{Float, Integer};

    #[test]
    fn division_rounds_down_and_the_remainder_has_the_sign_of_the_divisor() {
        for (a, b, quotient, rest) in
            [(7, 2, 3, 1), (-7, 2, -4, 1), (7, -2, -4, -1), (-7, -2, 3, -1)]
        {
            assert_eq!(Function::FloorDivide.apply(Integer(a), Integer(b)), Ok(Integer(quotient)));
            assert_eq!(Function::Modulo.apply(Integer(a), Integer(b)), Ok(Integer(rest)));
        }
        assert_eq!(Function::Divide.apply(Integer(4), Integer(2)), Ok(Float(2.0)));
    }

    #[test]
    fn results_that_do_not_exist_are_errors() {
        use ArithmeticError::{DivisionByZero, NeedsInteger, Overflow, Undefined};
        assert_eq!(Function::Add.apply(Integer(i64::MAX), Integer(1)), Err(Overflow));
        assert_eq!(Function::Power.apply(Integer(9), Integer(387_420_489)), Err(Overflow));
        assert_eq!(Function::FloorDivide.apply(Integer(i64::MIN), Integer(-1)), Err(Overflow));
        assert_eq!(Function::Exp.apply(Integer(1000), Integer(1000)), Err(Overflow));
        assert_eq!(Function::Divide.apply(Float(1.0), Integer(0)), Err(DivisionByZero));
        assert_eq!(Function::Log.apply(Integer(0), Integer(0)), Err(Undefined));
        assert_eq!(Function::Sqrt.apply(Integer(-1), Integer(-1)), Err(Undefined));
        assert_eq!(Function::BitAnd.apply(Float(1.5), Integer(1)), Err(NeedsInteger));
    }
}
