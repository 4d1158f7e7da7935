//! What the evidence leaves of a scalar variable in each world: up to two intervals, or up to two points.

use libm::{exp, log};
use rand::{Rng, RngExt};

use super::Mask;
use super::preimage::Piece;
use crate::numeric::{Distribution, ln_add};

/// A whole variable's bound is widened by this much, so that rounding never cuts off a value.
const SLACK: f64 = 1e-9;

/// The values `low < X <= high`, without those of the gap, which has the same form.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Allowed {
    pub(super) low: f64,
    pub(super) high: f64,
    gap: Option<(f64, f64)>,
}

impl Allowed {
    pub(super) const ALL: Allowed =
        Allowed { low: f64::NEG_INFINITY, high: f64::INFINITY, gap: None };

    #[inline]
    pub(super) fn contains(&self, x: f64) -> bool {
        self.low < x && x <= self.high && self.gap.is_none_or(|(from, to)| x <= from || to < x)
    }

    pub(super) fn ln_mass(&self, law: &Distribution) -> f64 {
        let ln_mass = |(low, high)| law.ln_mass_between(low, high);
        match self.sides() {
            _ if *self == Allowed::ALL => 0.0,
            Some([left, right]) => ln_add(ln_mass(left), ln_mass(right)),
            None => ln_mass((self.low, self.high)),
        }
    }

    /// `ln_mass` is its own, and must be finite.
    #[inline]
    pub(super) fn draw(&self, law: &Distribution, ln_mass: f64, rng: &mut impl Rng) -> f64 {
        let (low, high) = match self.sides() {
            _ if *self == Allowed::ALL => return law.draw(rng),
            Some([left, right]) => {
                let left_share = exp(law.ln_mass_between(left.0, left.1) - ln_mass);
                if rng.random::<f64>() < left_share { left } else { right }
            }
            None => (self.low, self.high),
        };
        law.draw_between(rng, low, high)
    }

    #[inline]
    fn sides(&self) -> Option<[(f64, f64); 2]> {
        self.gap.map(|(from, to)| [(self.low, from.min(self.high)), (to.max(self.low), self.high)])
    }
}

/// A solution of an equation.
#[derive(Clone, Copy)]
pub(super) struct Pin {
    /// NaN if there is none.
    pub(super) point: f64,
    /// The logarithm of the Jacobian: how fast the variable moves with the observed value.
    pub(super) log_slope: f64,
}

impl Pin {
    const NONE: Pin = Pin { point: f64::NAN, log_slope: 0.0 };

    #[inline]
    fn new(root: f64, rate: f64) -> Pin {
        match rate.abs() {
            size if !(root.is_finite() && size.is_finite()) => Pin::NONE,
            1.0 => Pin { point: root, log_slope: 0.0 },
            size => Pin { point: root, log_slope: log(size) },
        }
    }

    #[inline]
    pub(super) fn ln_density(self, law: &Distribution) -> f64 {
        if self.point.is_nan() {
            f64::NEG_INFINITY
        } else {
            law.ln_density(self.point) + self.log_slope
        }
    }
}

/// Each column is empty until some world needs it.
pub(super) struct Bounds {
    width: usize,
    allowed: Vec<Allowed>,
    pins: Vec<Pin>,
    second_pins: Vec<Pin>,
    pub(super) pinned: Mask,
    /// Where an equation left intervals, because the observed value is clipped or rounded.
    pub(super) censored: Mask,
}

fn entry<T: Copy>(column: &mut Vec<T>, width: usize, blank: T, world: usize) -> &mut T {
    if column.is_empty() {
        column.resize(width, blank);
    }
    &mut column[world]
}

/// The ends of `low <= X <= high` for a whole variable, as those of an [`Allowed`].
pub(super) fn whole_ends(low: f64, high: f64) -> (f64, f64) {
    ((low - SLACK * (1.0 + low.abs())).ceil() - 1.0, (high + SLACK * (1.0 + high.abs())).floor())
}

impl Bounds {
    pub(super) fn new(width: usize) -> Bounds {
        let (allowed, pins, second_pins) = Default::default();
        Bounds { width, allowed, pins, second_pins, pinned: Mask::Empty, censored: Mask::Empty }
    }

    #[inline]
    pub(super) fn allowed(&self, world: usize) -> Allowed {
        self.allowed.get(world).copied().unwrap_or(Allowed::ALL)
    }

    /// The solutions in a world that is pinned.
    #[inline]
    pub(super) fn pins(&self, world: usize) -> (Pin, Option<Pin>) {
        (self.pins[world], self.second_pins.get(world).copied().filter(|pin| !pin.point.is_nan()))
    }

    /// The caller adds the world to `pinned`.
    #[inline]
    pub(super) fn pin(&mut self, world: usize, (root, rate): (f64, f64)) {
        *entry(&mut self.pins, self.width, Pin::NONE, world) = Pin::new(root, rate);
    }

    /// The same for no, one or two points.
    pub(super) fn pin_any(&mut self, world: usize, points: &[Piece]) {
        self.pin(world, (f64::NAN, 1.0));
        for (piece, column) in points.iter().zip([&mut self.pins, &mut self.second_pins]) {
            if let &Piece::Point { at, rate } = piece {
                *entry(column, self.width, Pin::NONE, world) = Pin::new(at, rate);
            }
        }
    }

    /// The comparison itself still decides each world, so a bound may be too wide but never too narrow.
    #[inline]
    pub(super) fn narrow(&mut self, world: usize, low: f64, high: f64) -> &mut Allowed {
        let allowed = entry(&mut self.allowed, self.width, Allowed::ALL, world);
        (allowed.low, allowed.high) = (allowed.low.max(low), allowed.high.min(high));
        allowed
    }

    /// Narrows to at most two pieces, in increasing order.
    pub(super) fn narrow_to(&mut self, world: usize, pieces: &[Piece], is_whole: bool) {
        let ends = |piece: &Piece| match piece.ends() {
            (low, high) if is_whole => whole_ends(low, high),
            ends => ends,
        };
        let (first, last) =
            pieces.first().map(ends).zip(pieces.last().map(ends)).unwrap_or_default();
        let allowed = self.narrow(world, first.0, last.1);
        allowed.gap = allowed.gap.or((first.1 < last.0).then_some((first.1, last.0)));
    }
}
