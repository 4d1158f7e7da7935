//! The tag of lookahead: three-valued truth, as an upper and a lower bound on a set of worlds.

use crate::engine::TagValue;
use crate::sample::worlds::Mask;

/// The worlds where a goal may hold, and those where it must.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct MayMust {
    pub(super) may: Mask,
    pub(super) must: Mask,
}

impl TagValue for MayMust {
    const NEVER: MayMust = MayMust { may: Mask::Empty, must: Mask::Empty };
    const ALWAYS: MayMust = MayMust { may: Mask::Full, must: Mask::Full };

    #[inline]
    fn is_never(&self) -> bool {
        self.may.is_empty() && self.must.is_empty()
    }
}

impl MayMust {
    pub(super) fn exactly(worlds: Mask) -> MayMust {
        MayMust { may: worlds.clone(), must: worlds }
    }

    pub(super) fn perhaps(worlds: Mask) -> MayMust {
        MayMust { may: worlds, must: Mask::Empty }
    }

    /// Applies an operation to both masks, and only once if they are the same, as they mostly are.
    #[inline]
    pub(super) fn combine(
        &self,
        (may, must): (&Mask, &Mask),
        operation: fn(&Mask, &Mask) -> Mask,
    ) -> MayMust {
        match self.may.is_same(&self.must) && may.is_same(must) {
            true => MayMust::exactly(operation(&self.may, may)),
            false => MayMust { may: operation(&self.may, may), must: operation(&self.must, must) },
        }
    }

    pub(super) fn within(&self, worlds: &Mask) -> MayMust {
        self.combine((worlds, worlds), Mask::and)
    }

    pub(super) fn worlds(&self) -> Mask {
        self.may.or(&self.must)
    }
}
