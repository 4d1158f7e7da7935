//! A lower bound on one conditional probability, which rises as more sources are kept.
//!
//! The worlds where the kept sources prove the claim and the evidence weigh `A`. Those where they
//! neither prove the claim nor refute the evidence weigh `B`. The probability is at least `A/(A+B)`.
//! Worlds are drawn from `B`, and the sources of their likeliest proofs are kept next.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::{FxHashMap, FxHashSet};

use super::restrict::{add_must, tidy_up};
use super::witness::{Witnesses, helpful_values};
use crate::exact::circuit::{Input, WeighedCircuit};
use crate::exact::compile::compile_formula;
use crate::exact::discrete::{holding, probability};
use crate::exact::formula::{Formula, Lit, RandomSource, SourceOrigin};
use crate::exact::marginals::Marginals;
use crate::ground::{Graph, NodeId};
use crate::numeric::Scaled;
use crate::work::{Cutoff, Work};

// The values below are rules of thumb: no measurement of them is on record.
/// A step adds at most this share of the sources that are kept, and at least so many.
const GROWTH: (usize, usize) = (4, 4);
/// The most worlds that are drawn for one step.
const MOST_WORLDS: usize = 48;
/// What a new source costs beside its improbability, because it makes the circuit larger.
const SOURCE_PRICE: f64 = 0.3;
/// The chances that a source is given a helpful value, tried in turn until some world has a witness.
const TILTS: [f64; 4] = [0.0, 0.5, 0.9, 1.0];

/// The nodes where the claim holds, where the evidence holds, and where the evidence fails.
pub type ClaimNodes = [NodeId; 3];

/// What is kept of the search between its turns.
pub struct LowerBound {
    claim: ClaimNodes,
    /// For each node of the claim, the sources that are kept.
    kept: [Vec<u32>; 3],
    /// The best `A` and `B` so far.
    pub weights: [Scaled; 2],
    /// Whether every source that can be kept is.
    pub is_complete: bool,
    most_added: usize,
    random: Xoshiro256PlusPlus,
    turns: u32,
}

impl LowerBound {
    pub fn new(claim: ClaimNodes) -> LowerBound {
        LowerBound {
            claim,
            kept: Default::default(),
            weights: [Scaled::ZERO, Scaled::ONE],
            is_complete: false,
            most_added: usize::MAX,
            random: Xoshiro256PlusPlus::seed_from_u64(0),
            turns: 0,
        }
    }

    /// Finds the best bounds of all claims at once, with every source kept. They must all be discrete.
    pub fn complete_all(
        bounds: &mut [&mut LowerBound],
        graph: &mut Graph,
        work: &mut Work,
    ) -> Result<(), Cutoff> {
        let mut nodes = Vec::new();
        for [holds, observed, refuted] in bounds.iter().map(|bound| bound.claim) {
            let settled = graph.any([holds, refuted]);
            nodes.extend([graph.and(holds, observed), graph.not(settled)]);
        }
        let found = Marginals::of(graph, holding(&[]), &nodes, |at| probability(graph, at), work)?;
        for (bound, shares) in bounds.iter_mut().zip(found.shares.chunks(2)) {
            // Each share has a divisor that is one but for rounding.
            (bound.weights, bound.is_complete) =
                ([shares[0][0] * shares[1][1], shares[1][0] * shares[0][1]], true);
        }
        Ok(())
    }

    /// The bound, and one minus it.
    pub fn shares(&self) -> [f64; 2] {
        shares(self.weights)
    }

    /// Raises the bound until the work runs out, or until `is_enough` of its shares.
    pub fn raise(
        &mut self,
        graph: &Graph,
        is_enough: impl Fn([f64; 2]) -> bool,
        work: &mut Work,
    ) -> Result<(), Cutoff> {
        let formula = ClaimFormula::new(graph, self.claim, work)?;
        let whole = formula.keepable();
        self.turns += 1;
        // A small problem needs no search, and exact evidence gives far better bounds.
        let mut shortcuts = vec![[whole.clone(), whole.clone(), whole.clone()]];
        shortcuts.extend(
            formula.has_evidence().then(|| [self.kept[0].clone(), whole.clone(), whole.clone()]),
        );
        let mut open = None;
        for kept in shortcuts.into_iter().filter(|_| self.turns % 3 == 1).collect::<Vec<_>>() {
            let allowance = work.remaining() / 4;
            open = work.attempt(allowance, |work| self.adopt(&formula, kept, work))?;
            if open.is_some() {
                break;
            }
        }
        let mut open = match open {
            Some(open) => open,
            None => self.adopt(&formula, self.kept.clone(), work)?,
        };
        let mut witnesses = Witnesses::new(&formula.formula);
        self.most_added = self.most_added.saturating_mul(2);
        while !self.is_complete && !is_enough(self.shares()) {
            let mut kept = self.kept.clone();
            let most = (kept[0].len() / GROWTH.0).max(GROWTH.1).min(self.most_added);
            for (root, kept) in kept.iter_mut().enumerate() {
                if !formula.is_decided(root, kept) {
                    let search = WitnessSearch { formula: &formula, root, open: &open, most };
                    search.extend(kept, &mut witnesses, &mut self.random, work)?;
                }
            }
            let outcome = self.adopt(&formula, kept, work);
            open = outcome.inspect_err(|_| self.most_added = most.div_ceil(3))?;
        }
        Ok(())
    }

    /// Weighs `A` and `B` under some kept sources, and returns the circuit of `B`.
    fn adopt(
        &mut self,
        formula: &ClaimFormula<'_>,
        kept: [Vec<u32>; 3],
        work: &mut Work,
    ) -> Result<WeighedCircuit, Cutoff> {
        let open = formula.weigh(&kept, [(0, false), (2, false)], work)?;
        let unproved = open.total().over(Scaled::ONE);
        // Without evidence the two add up to one, but a small difference would lose its digits.
        let proved = match !formula.has_evidence() && unproved < 0.99 {
            true => Scaled::new(1.0 - unproved),
            false => formula.weigh(&kept, [(0, true), (1, true)], work)?.total(),
        };
        self.weights = [proved, open.total()];
        self.is_complete = (0..3).all(|root| formula.is_decided(root, &kept[root]))
            || (open.total().is_zero() && !proved.is_zero());
        self.kept = kept;
        Ok(open)
    }
}

fn shares([proved, open]: [Scaled; 2]) -> [f64; 2] {
    if proved.is_zero() { [0.0, 1.0] } else { [proved, open].map(|part| part.over(proved + open)) }
}

/// The formula of a claim, whose queries are the claim's nodes.
struct ClaimFormula<'a> {
    graph: &'a Graph,
    formula: Formula,
    sources: Vec<RandomSource>,
    /// By source and value. None for a source that depends on a continuous value, and is never kept.
    weights: Vec<Option<Vec<f64>>>,
    places: FxHashMap<SourceOrigin, usize>,
    /// For each node and source, a value that helps to make the node true; none if it is not read.
    helpful: [Vec<Option<u32>>; 3],
}

impl<'a> ClaimFormula<'a> {
    fn new(
        graph: &'a Graph,
        claim: ClaimNodes,
        work: &mut Work,
    ) -> Result<ClaimFormula<'a>, Cutoff> {
        let (formula, sources) = Formula::of_graph(graph, [], &claim, work)?;
        let weights_of = |source: &RandomSource| {
            let SourceOrigin::Choice(choice) = source.origin else { return None };
            source.outcomes.iter().map(|&outcome| graph.constant_weight(choice, outcome)).collect()
        };
        let weights = sources.iter().map(weights_of).collect();
        let places = sources.iter().map(|source| source.origin).zip(0..).collect();
        let helpful =
            [0, 1, 2].map(|root| helpful_values(&formula, formula.queries[root], sources.len()));
        Ok(ClaimFormula { graph, formula, sources, weights, places, helpful })
    }

    fn has_evidence(&self) -> bool {
        self.formula.queries[1..] != [Lit::TRUE, Lit::FALSE]
    }

    fn keepable(&self) -> Vec<u32> {
        (0..self.sources.len() as u32).filter(|&at| self.weights[at as usize].is_some()).collect()
    }

    fn marks(&self, kept: &[u32]) -> Vec<bool> {
        let mut is_kept = vec![false; self.sources.len()];
        kept.iter().for_each(|&source| is_kept[source as usize] = true);
        is_kept
    }

    /// The sources that a node reads, and that can be kept but are not.
    fn left_out(&self, root: usize, kept: &[u32]) -> impl Iterator<Item = u32> + use<'_> {
        let is_kept = self.marks(kept);
        let is_left = move |at: usize| self.helpful[root][at].is_some() && !is_kept[at];
        self.keepable().into_iter().filter(move |&source| is_left(source as usize))
    }

    fn is_decided(&self, root: usize, kept: &[u32]) -> bool {
        self.left_out(root, kept).next().is_none()
    }

    /// The circuit of the worlds where two of the nodes are proved, or are not.
    fn weigh(
        &self,
        kept: &[Vec<u32>; 3],
        literals: [(usize, bool); 2],
        work: &mut Work,
    ) -> Result<WeighedCircuit, Cutoff> {
        let mut restricted = Formula::default();
        for (root, is_proved) in literals {
            let (old, is_kept) = (self.formula.queries[root], self.marks(&kept[root]));
            work.charge(self.formula.size() as u64)?;
            let must = add_must(&self.formula, old, &is_kept, &mut restricted);
            restricted.evidence.push(must.negated_if(!is_proved));
        }
        let circuit = compile_formula(&tidy_up(restricted, work)?, &self.sources, work)?;
        WeighedCircuit::new(circuit, |input| probability(self.graph, input), work)
    }

    fn weight(&self, source: usize, value: u32) -> Option<f64> {
        self.weights[source].as_ref().map(|weights| weights[value as usize])
    }
}

/// The search for more sources to keep for one node of a claim.
struct WitnessSearch<'a> {
    formula: &'a ClaimFormula<'a>,
    root: usize,
    /// The worlds that are not settled yet.
    open: &'a WeighedCircuit,
    /// How many sources to add, but for the rest of the last witness.
    most: usize,
}

impl WitnessSearch<'_> {
    fn extend(
        &self,
        kept: &mut Vec<u32>,
        witnesses: &mut Witnesses<'_>,
        random: &mut Xoshiro256PlusPlus,
        work: &mut Work,
    ) -> Result<(), Cutoff> {
        let ClaimFormula { formula, .. } = self.formula;
        let (is_kept, mut found) = (self.formula.marks(kept), Vec::new());
        let worlds = (4 + self.most).min(MOST_WORLDS);
        for attempt in 0..worlds * TILTS.len() {
            if attempt % worlds == 0 && !found.is_empty() {
                break;
            }
            work.charge(formula.size() as u64 / 2)?;
            let world = self.world(&is_kept, TILTS[attempt / worlds], random, work)?;
            let price = |(source, &value): (usize, &u32)| match self.formula.weight(source, value) {
                Some(weight) => SOURCE_PRICE * f64::from(!is_kept[source]) - libm::log(weight),
                None => f64::INFINITY,
            };
            let prices: Vec<f64> = world.iter().enumerate().map(price).collect();
            let witness = witnesses.find(formula.queries[self.root], &world, &prices);
            let is_new = |sources: &[u32]| sources.iter().any(|&at| !is_kept[at as usize]);
            found.extend(witness.filter(|(price, sources)| price.is_finite() && is_new(sources)));
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut added = FxHashSet::default();
        for (_, sources) in found {
            if added.len() < self.most {
                kept.extend(
                    sources.iter().filter(|&&at| !is_kept[at as usize] && added.insert(at)),
                );
            }
        }
        if added.is_empty() {
            let others: Vec<u32> = self.formula.left_out(self.root, kept).take(self.most).collect();
            kept.extend(others);
        }
        Ok(())
    }

    /// A value for each source, such that the kept ones leave the world open.
    fn world(
        &self,
        is_kept: &[bool],
        tilt: f64,
        random: &mut Xoshiro256PlusPlus,
        work: &mut Work,
    ) -> Result<Vec<u32>, Cutoff> {
        let ClaimFormula { sources, weights, places, helpful, .. } = self.formula;
        let draw = |at: usize| match helpful[self.root][at] {
            Some(value) if !is_kept[at] && random.random::<f64>() < tilt => value,
            _ => {
                let mut rest = random.random::<f64>();
                let mut weights = weights[at].iter().flatten();
                let is_reached = |weight: &f64| {
                    rest -= weight;
                    rest < 0.0
                };
                weights.position(is_reached).unwrap_or(0) as u32
            }
        };
        let mut world: Vec<u32> = (0..sources.len()).map(draw).collect();
        for input in self.open.draw(random, work)? {
            let Input::Outcome(choice, outcome) = input else { continue };
            let at = places[&SourceOrigin::Choice(choice)];
            world[at] = sources[at].outcomes.partition_point(|&other| other < outcome) as u32;
        }
        Ok(world)
    }
}
