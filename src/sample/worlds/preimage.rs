//! Undoes the functions around a variable: the values of an operand that give a wanted result.
//!
//! Clipping and rounding map a whole interval to one value, so observing that value leaves the interval.
//! A size or an even power maps two values to one.

use smallvec::{SmallVec, smallvec};

use crate::algebra::Inverse;
use crate::term::Function;

/// Results that differ by this share of their size are taken as equal, since undoing arithmetic rounds.
const ROUNDING: f64 = 1e-12;

#[derive(Clone, Copy, Debug)]
pub(super) enum Piece {
    /// `rate` is how fast the point moves with the observed value.
    Point { at: f64, rate: f64 },
    /// `is_open` says that its finite ends do not belong to it.
    Interval { low: f64, high: f64, is_open: bool },
}

pub(super) type Preimage = SmallVec<[Piece; 2]>;

/// A function, as far as solving for one operand goes.
#[derive(Clone, Copy)]
pub(super) enum Undo {
    OneToOne(Inverse),
    /// The operand's size, to this power.
    Size(f64),
    Min,
    Max,
    Rounding(Function),
}

fn closed(low: f64, high: f64) -> Piece {
    Piece::Interval { low, high, is_open: false }
}

fn is_near(a: f64, b: f64) -> bool {
    a == b || (a.is_finite() && (a - b).abs() <= ROUNDING * b.abs().max(1e-3))
}

impl Piece {
    /// The piece of `x` for which `slope * x + offset` is in this one.
    pub(super) fn before_line(self, slope: f64, offset: f64) -> Piece {
        let undo = |y: f64| (y - offset) / slope;
        match self {
            Piece::Point { at, rate } => Piece::Point { at: undo(at), rate: rate / slope },
            Piece::Interval { low, high, is_open } => {
                let (low, high) = if slope > 0.0 { (low, high) } else { (high, low) };
                Piece::Interval { low: undo(low), high: undo(high), is_open }
            }
        }
    }

    fn negated(self) -> Piece {
        self.before_line(-1.0, 0.0)
    }

    pub(super) fn ends(self) -> (f64, f64) {
        match self {
            Piece::Point { at, .. } => (at, at),
            Piece::Interval { low, high, .. } => (low, high),
        }
    }
}

impl Undo {
    /// `other` is the other operand, if that is a known number.
    pub(super) fn of(function: Function, place: usize, other: Option<f64>) -> Option<Undo> {
        use Function as F;
        match (function, other) {
            (F::Abs, _) => Some(Undo::Size(1.0)),
            (F::Power, Some(power)) if place == 0 && power > 0.0 && power % 2.0 == 0.0 => {
                Some(Undo::Size(power))
            }
            (F::Min, _) => Some(Undo::Min),
            (F::Max, _) => Some(Undo::Max),
            (F::Round | F::Floor | F::Ceiling | F::Truncate, _) => Some(Undo::Rounding(function)),
            _ => Inverse::of(function, place, other).map(Undo::OneToOne),
        }
    }

    /// Whether the function is constant on some interval.
    pub(super) fn is_flat(self) -> bool {
        matches!(self, Undo::Min | Undo::Max | Undo::Rounding(_))
    }

    /// The operands whose result is in a piece, in increasing order. None if they are not known.
    pub(super) fn preimage(self, piece: Piece, other: f64) -> Option<Preimage> {
        Some(match self {
            Undo::OneToOne(inverse) => before_inverse(inverse, piece, other)?.into_iter().collect(),
            Undo::Size(power) => before_size(piece, power),
            Undo::Min => before_min(piece, other).into_iter().collect(),
            Undo::Max => {
                before_min(piece.negated(), -other).map(Piece::negated).into_iter().collect()
            }
            Undo::Rounding(function) => before_rounding(piece, function).into_iter().collect(),
        })
    }
}

fn before_inverse(inverse: Inverse, piece: Piece, other: f64) -> Option<Option<Piece>> {
    match piece {
        Piece::Point { at, rate } => {
            let at = inverse.at(at, other);
            Some((!at.is_nan()).then(|| Piece::Point { at, rate: rate * inverse.slope(at, other) }))
        }
        Piece::Interval { low, high, is_open } => {
            // An end beyond the function's range bounds nothing.
            let ends = [low, high].map(|end| {
                Some(inverse.at(end, other)).filter(|inner| end.is_finite() && inner.is_finite())
            });
            let slope = inverse.slope(ends[0].or(ends[1])?, other);
            let [low, high] = if slope > 0.0 { ends } else { [ends[1], ends[0]] };
            let (low, high) = (low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY));
            (inverse.is_monotone() && slope.abs() > 0.0).then_some(Some(Piece::Interval {
                low,
                high,
                is_open,
            }))
        }
    }
}

fn before_size(piece: Piece, power: f64) -> Preimage {
    let root = |size: f64| libm::pow(size, 1.0 / power);
    let positive = match piece {
        _ if piece.ends().1 < 0.0 => return Preimage::new(),
        Piece::Point { at, rate } => {
            Piece::Point { at: root(at), rate: rate / (power * libm::pow(root(at), power - 1.0)) }
        }
        Piece::Interval { low, high, is_open } if low <= 0.0 => {
            return smallvec![Piece::Interval { low: -root(high), high: root(high), is_open }];
        }
        Piece::Interval { low, high, is_open } => {
            Piece::Interval { low: root(low), high: root(high), is_open }
        }
    };
    smallvec![positive.negated(), positive]
}

fn before_min(piece: Piece, cap: f64) -> Option<Piece> {
    match piece {
        Piece::Point { at, .. } if is_near(at, cap) => Some(closed(cap, f64::INFINITY)),
        Piece::Point { at, .. } => (at < cap).then_some(piece),
        Piece::Interval { low, .. } if low > cap && !is_near(low, cap) => None,
        Piece::Interval { low, high, is_open } => {
            let has_cap = if is_near(high, cap) { !is_open } else { high > cap };
            Some(if has_cap { closed(low.min(cap), f64::INFINITY) } else { piece })
        }
    }
}

fn before_rounding(piece: Piece, function: Function) -> Option<Piece> {
    let (low, high) = piece.ends();
    let excluded = f64::from(matches!(piece, Piece::Interval { is_open: true, .. }));
    let first = if is_near(low, low.round()) { low.round() + excluded } else { low.ceil() };
    let last = if is_near(high, high.round()) { high.round() - excluded } else { high.floor() };
    let (below, above) = match function {
        Function::Floor => (0.0, 1.0),
        Function::Ceiling => (1.0, 0.0),
        Function::Truncate => (f64::from(first <= 0.0), f64::from(last >= 0.0)),
        _ => (0.5, 0.5),
    };
    (first <= last).then(|| closed(first - below, last + above))
}
