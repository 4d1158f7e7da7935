//! Counts the work done on terms, and cuts off a traversal that would not end in time.
//!
//! A term that doubles at each step is small in the store and huge when written out. Operations
//! that meet one give a meaningless result and flag an overflow, which the engine reports.

/// One operation may visit the nodes of the largest term this many times. Set by judgement.
const PASSES: u64 = 4;

/// The work done on the terms of one store.
#[derive(Clone, Debug)]
pub struct Meter {
    visits: u64,
    most_nodes: u32,
    has_overflowed: bool,
}

impl Default for Meter {
    fn default() -> Meter {
        Meter::allowing(usize::MAX)
    }
}

impl Meter {
    /// A meter that lets terms have this many nodes.
    pub fn allowing(nodes: usize) -> Meter {
        // Sizes saturate, and a saturated one is too large whatever the limit.
        let most_nodes = nodes.min(u32::MAX as usize - 1) as u32;
        Meter { visits: 0, most_nodes, has_overflowed: false }
    }

    /// Counts nodes that were built or walked.
    #[inline]
    pub fn visit(&mut self, nodes: usize) {
        self.visits += nodes as u64;
    }

    /// The nodes visited since the last [`Meter::take_visits`].
    #[inline]
    pub fn visits(&self) -> u64 {
        self.visits
    }

    /// Like [`Meter::visits`], and starts the count anew.
    #[inline]
    pub fn take_visits(&mut self) -> u64 {
        std::mem::take(&mut self.visits)
    }

    /// Whether a term may have this many nodes. If not, flags an overflow.
    #[inline]
    pub fn admits(&mut self, nodes: u64) -> bool {
        let fits = nodes <= u64::from(self.most_nodes);
        self.has_overflowed |= !fits;
        fits
    }

    /// Whether an operation that began at this count of visits may go on. If not, flags an overflow.
    #[inline]
    pub fn may_go_on(&mut self, start: u64) -> bool {
        !self.has_overflowed && self.admits((self.visits - start) / PASSES)
    }

    /// Whether an operation was cut off since this was last asked.
    #[inline]
    pub fn take_overflow(&mut self) -> bool {
        std::mem::take(&mut self.has_overflowed)
    }
}
