//! Splits a formula into parts that share no source, and so are independent. Gutmann's thesis
//! calls this theory splitting (7.2.3).

use petgraph::unionfind::UnionFind;

use super::{Formula, GateKind, Lit, RandomSource};
use crate::components::Lists;

/// A formula over sources of its own.
#[derive(Debug, Default)]
pub struct Subformula {
    /// Its gates, its share of the evidence and its queries.
    pub formula: Formula,
    /// The sources that its leaves name.
    pub sources: Vec<RandomSource>,
    /// The place of each of its sources among those of the whole.
    pub source_places: Vec<usize>,
    /// The place of each of its queries among those of the whole.
    pub query_places: Vec<usize>,
}

impl Formula {
    /// The independent parts. Constant evidence and queries form a part without sources.
    pub fn parts<'a>(
        &'a self,
        sources: &'a [RandomSource],
    ) -> impl Iterator<Item = Subformula> + 'a {
        let components = self.components();
        let gates = components.iter().flatten().map(|&gate| gate as usize);
        let mut sets = UnionFind::<u32>::new(self.len() + sources.len());
        for gate in gates.clone() {
            if let GateKind::Leaf { source, .. } = self.kind(gate) {
                sets.union(gate as u32, self.len() as u32 + source);
            }
            for child in self.child_gates(gate) {
                sets.union(gate as u32, child as u32);
            }
        }
        let sets = sets.into_labeling();
        let by_part = |roots: &[Lit]| {
            let pairs = roots.iter().enumerate().map(|(at, root)| (sets[root.gate()] as usize, at));
            Lists::grouped(sets.len(), pairs)
        };
        let (evidence, queries) = (by_part(&self.evidence), by_part(&self.queries));
        let gates = Lists::grouped(sets.len(), gates.map(|gate| (sets[gate] as usize, gate)));
        let mut images = vec![Lit::FALSE; self.len()];
        let mut source_images = vec![None; sources.len()];
        (0..gates.len()).filter_map(move |set| {
            if gates.get(set).is_empty() {
                return None;
            }
            let mut part = self.copy(gates.get(set), sources, &mut images, &mut source_images);
            let pick = |roots: &[Lit], places: &[u32]| {
                places.iter().map(|&place| roots[place as usize].through(&images)).collect()
            };
            part.formula.evidence = pick(&self.evidence, evidence.get(set));
            part.formula.queries = pick(&self.queries, queries.get(set));
            part.query_places = queries.get(set).iter().map(|&place| place as usize).collect();
            Some(part)
        })
    }

    fn copy(
        &self,
        gates: &[u32],
        sources: &[RandomSource],
        images: &mut [Lit],
        source_images: &mut [Option<u32>],
    ) -> Subformula {
        let mut part = Subformula::default();
        let gates = gates.iter().map(|&gate| gate as usize).filter(|&gate| gate != 0);
        for gate in gates.clone() {
            images[gate] = Lit::of(part.formula.reserve());
        }
        for gate in gates {
            let mut kind = self.kind(gate);
            if let GateKind::Leaf { source, .. } = &mut kind {
                *source = *source_images[*source as usize].get_or_insert_with(|| {
                    part.sources.push(sources[*source as usize].clone());
                    part.source_places.push(*source as usize);
                    part.sources.len() as u32 - 1
                });
            }
            let children = self.children(gate).iter().map(|child| child.through(images));
            part.formula.define(images[gate].gate(), kind, children);
        }
        part
    }
}
