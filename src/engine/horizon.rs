//! A bound on recursion, past which derivations are dropped, with a record of where that happened.

/// Calls go by their indexes. Each tag says where a rule of the first call gets that far.
#[derive(Clone, Debug)]
pub struct Horizon<T> {
    /// The most levels of calls within calls, or of answers derived from answers.
    pub deepest: u32,
    /// The calls of the queries and the evidence.
    pub roots: Vec<usize>,
    /// A call, a call that it makes, and whether it needs all answers of that one, as a negation does.
    pub calls: Vec<(usize, T, usize, bool)>,
    /// The derivations that were dropped.
    pub dropped: Vec<(usize, T)>,
}
