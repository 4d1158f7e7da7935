//! Variables of integration, and affine forms over them.

use std::cmp::Ordering;

use smallvec::{SmallVec, smallvec};

/// A sum this much smaller than its parts is rounding noise, and counts as zero: about 45 roundings.
const NOISE: f64 = 1e-14;

/// A float that can be sorted and compared as a key.
#[derive(Clone, Copy, Debug, Default)]
pub struct OrderedFloat(pub f64);

impl Ord for OrderedFloat {
    fn cmp(&self, other: &OrderedFloat) -> Ordering {
        self.0.partial_cmp(&other.0).unwrap_or_else(|| self.0.total_cmp(&other.0))
    }
}

impl PartialOrd for OrderedFloat {
    fn partial_cmp(&self, other: &OrderedFloat) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for OrderedFloat {
    fn eq(&self, other: &OrderedFloat) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for OrderedFloat {}

impl std::hash::Hash for OrderedFloat {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        (self.0 + 0.0).to_bits().hash(state);
    }
}

/// What a variable ranges over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    Continuous,
    Integer,
    /// The outcomes of a choice, or the nodes in one layer of a diagram.
    Finite,
}

/// A variable that is summed or integrated over. It carries its domain in its lowest bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(u32);

impl Var {
    pub fn new(index: usize, domain: Domain) -> Var {
        Var((index as u32) << 2 | domain as u32)
    }

    pub fn index(self) -> usize {
        (self.0 >> 2) as usize
    }

    pub fn domain(self) -> Domain {
        [Domain::Continuous, Domain::Integer, Domain::Finite][(self.0 & 3) as usize]
    }
}

/// `a + b`, or zero where they cancel but for rounding.
pub fn cancelling_sum(a: f64, b: f64) -> f64 {
    let sum = a + b;
    if sum.abs() < NOISE * a.abs() { 0.0 } else { sum }
}

/// A constant plus multiples of variables.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Affine {
    /// Sorted by variable, without zeros.
    multiples: SmallVec<[(Var, OrderedFloat); 2]>,
    offset: OrderedFloat,
}

impl From<f64> for Affine {
    fn from(value: f64) -> Affine {
        Affine { multiples: SmallVec::new(), offset: OrderedFloat(value) }
    }
}

impl From<Var> for Affine {
    fn from(var: Var) -> Affine {
        Affine { multiples: smallvec![(var, OrderedFloat(1.0))], offset: OrderedFloat(0.0) }
    }
}

impl Affine {
    pub fn offset(&self) -> f64 {
        self.offset.0
    }

    pub fn multiples(&self) -> impl ExactSizeIterator<Item = (Var, f64)> + '_ {
        self.multiples.iter().map(|&(var, coefficient)| (var, coefficient.0))
    }

    pub fn vars(&self) -> impl ExactSizeIterator<Item = Var> + '_ {
        self.multiples.iter().map(|&(var, _)| var)
    }

    /// The first variable and its coefficient.
    pub fn leading(&self) -> Option<(Var, f64)> {
        self.multiples().next()
    }

    /// The only variable and its coefficient.
    pub fn single(&self) -> Option<(Var, f64)> {
        self.leading().filter(|_| self.multiples.len() == 1)
    }

    pub fn as_constant(&self) -> Option<f64> {
        self.multiples.is_empty().then_some(self.offset.0)
    }

    pub fn is_zero(&self) -> bool {
        self.as_constant() == Some(0.0)
    }

    pub fn coefficient(&self, var: Var) -> f64 {
        self.multiples().find(|&(other, _)| other == var).map_or(0.0, |(_, multiple)| multiple)
    }

    pub fn mentions(&self, var: Var) -> bool {
        self.vars().any(|other| other == var)
    }

    fn map(mut self, change: impl Fn(f64) -> f64) -> Affine {
        self.multiples.iter_mut().for_each(|(_, multiple)| multiple.0 = change(multiple.0));
        self.multiples.retain(|(_, multiple)| multiple.0 != 0.0);
        self.offset.0 = change(self.offset.0);
        self
    }

    pub fn times(self, factor: f64) -> Affine {
        self.map(|number| number * factor)
    }

    pub fn over(self, divisor: f64) -> Affine {
        self.map(|number| number / divisor)
    }

    pub fn shifted(mut self, amount: f64) -> Affine {
        self.offset.0 = cancelling_sum(self.offset.0, amount);
        self
    }

    pub fn without_offset(mut self) -> Affine {
        self.offset.0 = 0.0;
        self
    }

    pub fn without(&self, var: Var) -> Affine {
        let multiples = self.multiples.iter().copied().filter(|&(other, _)| other != var);
        Affine { multiples: multiples.collect(), offset: self.offset }
    }

    /// `self + factor * other`.
    pub fn plus(&self, factor: f64, other: &Affine) -> Affine {
        let mut multiples = SmallVec::new();
        let mut mine = self.multiples.iter().copied().peekable();
        for (var, multiple) in other.multiples() {
            multiples.extend(std::iter::from_fn(|| mine.next_if(|&(own, _)| own < var)));
            let own = mine.next_if(|&(own, _)| own == var).map_or(0.0, |(_, own)| own.0);
            let sum = cancelling_sum(own, factor * multiple);
            if sum != 0.0 {
                multiples.push((var, OrderedFloat(sum)));
            }
        }
        multiples.extend(mine);
        Affine {
            multiples,
            offset: OrderedFloat(cancelling_sum(self.offset.0, factor * other.offset.0)),
        }
    }

    pub fn minus(&self, other: &Affine) -> Affine {
        self.plus(-1.0, other)
    }

    pub fn substitute(&self, var: Var, value: &Affine) -> Affine {
        match self.coefficient(var) {
            0.0 => self.clone(),
            multiple => self.without(var).plus(multiple, value),
        }
    }

    /// The value of a variable, which must occur, at which the form is zero.
    pub fn root(&self, var: Var) -> Affine {
        self.without(var).over(-self.coefficient(var))
    }
}
