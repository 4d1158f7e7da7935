//! What a batch remembers of its random variables, and how that follows the worlds through resampling.

use std::rc::Rc;

use smallvec::SmallVec;

use super::Mask;
use super::lineage::PerWorld;
use crate::engine::Draw;
use crate::numeric::Family;
use crate::term::Row;

/// One float for each world. The entries of worlds that it was not computed for are arbitrary.
pub type FloatColumn = Rc<Vec<f64>>;

/// A column, and the worlds for which it has been drawn or computed.
#[derive(Clone)]
pub(super) struct Known {
    pub(super) values: FloatColumn,
    pub(super) worlds: Mask,
}

impl PerWorld for Known {
    fn inherit(&mut self, ancestors: &[u32]) {
        self.values =
            Rc::new(ancestors.iter().map(|&ancestor| self.values[ancestor as usize]).collect());
        self.worlds.inherit(ancestors);
    }
}

/// What has been drawn of one variable under one distribution.
pub(super) struct FiniteDraws {
    pub(super) worlds: Mask,
    /// By the index of the value.
    pub(super) outcomes: Box<[Mask]>,
}

impl PerWorld for FiniteDraws {
    fn inherit(&mut self, ancestors: &[u32]) {
        self.outcomes.iter_mut().chain([&mut self.worlds]).for_each(|mask| mask.inherit(ancestors));
    }
}

/// A variable that has been defined, whether or not it has been drawn.
pub(super) struct Scalar {
    /// Its place in the order of definition, in which a variable comes after its parameters.
    pub(super) order: usize,
    pub(super) parts: SmallVec<[ScalarDefinition; 1]>,
    /// Where the evidence alone determines its value.
    pub(super) fixed: Mask,
}

/// One distribution of a scalar variable, and the worlds where it applies.
#[derive(Clone)]
pub(super) struct ScalarDefinition {
    pub(super) draw: Draw,
    pub(super) family: Family,
    pub(super) parameters: Row,
    pub(super) worlds: Mask,
}

impl PerWorld for Scalar {
    fn inherit(&mut self, ancestors: &[u32]) {
        self.fixed.inherit(ancestors);
        self.parts.iter_mut().for_each(|part| part.worlds.inherit(ancestors));
    }
}
