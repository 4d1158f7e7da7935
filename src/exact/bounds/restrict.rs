//! The part of a formula that some of its sources decide alone.
//!
//! Each gate gets two copies: where it *must* hold, whatever the other sources do, and where it *may*.
//! A negation reads the other copy. This is Kleene's logic of three values, so both copies are sound.

use crate::components;
use crate::exact::formula::{Formula, GateKind, Lit};
use crate::work::{Cutoff, Work};

/// Adds to `new` a literal that holds only where `root` must, going by the sources that are kept.
pub fn add_must(old: &Formula, root: Lit, is_kept: &[bool], new: &mut Formula) -> Lit {
    let images = vec![[None; 2]; old.len()];
    let mut copy = MustMayCopy { old, is_kept, new, images, undefined: Vec::new() };
    let image = copy.literal(root, true);
    while let Some((gate, must, place)) = copy.undefined.pop() {
        let children: Vec<Lit> =
            old.children(gate).iter().map(|&child| copy.literal(child, must)).collect();
        copy.new.define(place, old.kind(gate), children);
    }
    image
}

struct MustMayCopy<'a> {
    old: &'a Formula,
    is_kept: &'a [bool],
    new: &'a mut Formula,
    /// By gate: where it may hold, and where it must.
    images: Vec<[Option<Lit>; 2]>,
    undefined: Vec<(usize, bool, usize)>,
}

impl MustMayCopy<'_> {
    fn literal(&mut self, literal: Lit, must: bool) -> Lit {
        let (gate, must) = (literal.gate(), must != literal.is_negated());
        let make = || match self.old.kind(gate) {
            GateKind::Leaf { source, .. } if !self.is_kept[source as usize] => Lit::constant(!must),
            _ => {
                let place = self.new.reserve();
                self.undefined.push((gate, must, place));
                Lit::of(place)
            }
        };
        self.images[gate][usize::from(must)]
            .get_or_insert_with(make)
            .negated_if(literal.is_negated())
    }
}

/// Simplifies a restricted formula. Where unknown sources count as true, a large cycle may be left
/// whose members all imply each other; each such cycle becomes one gate.
pub fn tidy_up(formula: Formula, work: &mut Work) -> Result<Formula, Cutoff> {
    let old = formula.simplified(work)?;
    let implies = |gate: usize| old.kind(gate) != GateKind::And || old.children(gate).len() == 1;
    let causes = |gate: usize| {
        let children = old.children(gate).iter().filter(move |_| implies(gate));
        children.filter(|child| !child.is_negated()).map(|child| child.gate())
    };
    let classes = components::strong(old.len(), 1..old.len(), causes);
    let classes = || classes.iter().filter(|class| *class != [0]);
    let (mut new, mut images) = (Formula::default(), vec![Lit::FALSE; old.len()]);
    for class in classes() {
        let image = Lit::of(new.reserve());
        class.iter().for_each(|&gate| images[gate as usize] = image);
    }
    for class in classes() {
        let (first, children) = (class[0] as usize, |&gate: &u32| old.children(gate as usize));
        let kind =
            if class.len() == 1 { old.kind(first) } else { GateKind::Atom(Default::default()) };
        let children = class.iter().flat_map(children).map(|child| child.through(&images));
        let others = children.filter(|&child| class.len() == 1 || child != images[first]);
        new.define(images[first].gate(), kind, others);
    }
    new.evidence = old.evidence.iter().map(|literal| literal.through(&images)).collect();
    new.simplified(work)
}
