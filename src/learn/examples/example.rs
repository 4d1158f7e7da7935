//! One example, and how equal ones are merged.

use rustc_hash::FxHashMap;

use crate::diagnostic::Span;
use crate::model::SourceClause;
use crate::term::Term;

/// One interpretation, or one goal with its target.
#[derive(Clone, Debug)]
pub struct Example {
    pub span: Span,
    /// The clauses that hold for it alone.
    pub clauses: Vec<SourceClause>,
    pub evidence: Vec<SourceClause>,
    /// The probability that its evidence should have, when learning from entailment.
    pub target: Option<f64>,
    /// How often it is given.
    pub count: usize,
}

/// An example's clauses, its evidence in a fixed order, and the bits of its target.
type Identity = (Vec<Term>, Vec<Term>, Option<u64>);

/// Examples in the order of their first occurrence, with equal ones merged.
pub fn merged(examples: impl IntoIterator<Item = Example>) -> Vec<Example> {
    let (mut distinct, mut places) = (Vec::<Example>::new(), FxHashMap::<Identity, _>::default());
    for example in examples {
        let clauses = example.clauses.iter().map(|clause| clause.term).collect();
        let mut evidence: Vec<Term> = example.evidence.iter().map(|clause| clause.term).collect();
        evidence.sort_unstable();
        let key = (clauses, evidence, example.target.map(f64::to_bits));
        match *places.entry(key).or_insert(distinct.len()) {
            known if known < distinct.len() => distinct[known].count += example.count,
            _ => distinct.push(example),
        }
    }
    distinct
}
