//! Sums out the choices, and integrates out the thresholded variables, of a group of literals.
//!
//! The literals are decided one at a time, each by branching on its leaves in the order in which the
//! program reads them, so a guard is settled before what it guards. Between two literals only the nodes
//! that later ones read are remembered. That makes a free decision diagram, whose size is linear for a
//! mixture or a hidden chain. The exact solver's diagrams cannot serve, since they keep one order for all
//! branches, and cannot branch on a formula that the sampler's state decides.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::logic::{Logic, constant};
use super::lowering::{NoisyTape, TapeLowering};
use super::splits::{Effect, Split, Splitter, TOO_WIDE};
use crate::algebra::{Opcode, Register};
use crate::ground::{ChoiceId, Node, NodeId};
use crate::posterior::obstacle::Obstacle;

type WeighedArcs<'a> = Vec<(&'a Arc, Register)>;

/// A diagram may have so many branches for each literal, and so many more. Chosen by hand: a hidden chain
/// of ten states fits, and so does one choice of two thousand values.
const MOST_BRANCHES: (usize, usize) = (400, 40_000);
/// The same for the nodes visited while building it.
const MOST_VISITS: (usize, usize) = (50_000, 60_000_000);
/// Branchings on one path. It bounds the recursion.
const DEEPEST: usize = 4_000;

/// Where a branch leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Successor {
    Vertex(usize),
    /// The start of the next literal, with this index among its memories.
    Memory(usize),
    Success,
}

struct Arc {
    /// Its index among the branches of the split.
    index: usize,
    ln_weight: Register,
    densities: u32,
    effect: Effect,
    successor: Successor,
}

struct Vertex {
    split: Split,
    /// The gate or the choice that picks the branch, unless the branches are summed.
    selector: Option<Register>,
    branches: usize,
    arcs: Vec<Arc>,
}

/// The weight of some paths, and how many densities it is a product of.
#[derive(Clone, Copy, Debug)]
pub struct PathWeight {
    pub ln: Register,
    pub densities: u32,
}

/// The ways in which a group of literals can hold.
pub struct FreeDiagram {
    vertices: Vec<Vertex>,
    /// The vertices, each after its successors.
    order: Vec<usize>,
    root: Option<Successor>,
    weights: Vec<Option<PathWeight>>,
}

/// The truth of each remembered node.
type Memory = Vec<bool>;

pub struct DiagramBuilder<'a, 'b> {
    pub splitter: Splitter<'a, 'b>,
    vertices: Vec<Vertex>,
    known: FxHashMap<(usize, Vec<NodeId>), Option<Successor>>,
    /// The memories after the present literal, by the carried part and the new part.
    memories: FxHashMap<(usize, Memory), usize>,
    branches_left: usize,
    visits_left: usize,
    /// By node: the restriction that it was last part of, and its image there.
    images: Vec<(u32, NodeId)>,
    restriction: u32,
}

impl<'a, 'b> DiagramBuilder<'a, 'b> {
    pub fn new(splitter: Splitter<'a, 'b>) -> Self {
        let (known, memories) = Default::default();
        DiagramBuilder {
            splitter,
            vertices: Vec::new(),
            known,
            memories,
            branches_left: 0,
            visits_left: 0,
            images: Vec::new(),
            restriction: 0,
        }
    }

    /// The diagram of some literals, in the order in which their choices were made.
    pub fn build(&mut self, literals: &[NodeId]) -> Result<FreeDiagram, Obstacle> {
        self.vertices.clear();
        self.branches_left = MOST_BRANCHES.0 * literals.len() + MOST_BRANCHES.1;
        self.visits_left = MOST_VISITS.0 * literals.len() + MOST_VISITS.1;
        let (mut remembered, mut memories) = (Vec::<(NodeId, usize)>::new(), vec![Memory::new()]);
        let (mut stages, mut starts) = (Vec::new(), Vec::new());
        for (step, (&literal, fresh)) in
            literals.iter().zip(self.splitter.interfaces(literals)?).enumerate()
        {
            let targets: Vec<NodeId> =
                [literal].into_iter().chain(fresh.iter().map(|node| node.0)).collect();
            let places: FxHashMap<NodeId, usize> =
                remembered.iter().zip(0..).map(|(node, place)| (node.0, place)).collect();
            let (first, mut carried, mut roots) =
                (self.vertices.len(), FxHashMap::<Memory, usize>::default(), Vec::new());
            self.known.clear();
            self.memories.clear();
            for memory in &memories {
                let kept = remembered
                    .iter()
                    .zip(memory)
                    .filter(|(node, _)| node.1 > step)
                    .map(|(_, &truth)| truth);
                let count = carried.len();
                let carry = *carried.entry(kept.collect()).or_insert(count);
                let residual = self
                    .restrict(&targets, &|node, _| places.get(&node).map(|&place| memory[place]))?;
                roots.push(self.expand(carry, residual, 0)?);
            }
            let mut kept = vec![Memory::new(); carried.len()];
            carried.into_iter().for_each(|(memory, index)| kept[index] = memory);
            memories = vec![Memory::new(); self.memories.len()];
            self.memories.drain().for_each(|((carry, new), index)| {
                memories[index] = [&kept[carry][..], &new].concat()
            });
            remembered.retain(|node| node.1 > step);
            remembered.extend(fresh);
            stages.push(first..self.vertices.len());
            starts.push(roots);
        }
        Ok(FreeDiagram::link(std::mem::take(&mut self.vertices), &stages, &starts))
    }

    /// Branches until a literal, and the nodes to remember after it, are all constants.
    fn expand(
        &mut self,
        carry: usize,
        targets: Vec<NodeId>,
        depth: usize,
    ) -> Result<Option<Successor>, Obstacle> {
        let key = (carry, targets);
        if key.1[0] == NodeId::FALSE {
            return Ok(None);
        }
        if let Some(&known) = self.known.get(&key) {
            return Ok(known);
        }
        let Some(split) = self.splitter.next_split(&key.1) else {
            let (memory, count) = (
                key.1[1..].iter().map(|&node| node == NodeId::TRUE).collect(),
                self.memories.len(),
            );
            return Ok(Some(Successor::Memory(
                *self.memories.entry((carry, memory)).or_insert(count),
            )));
        };
        let (selector, cases) = self.splitter.cases(split)?;
        self.branches_left = self
            .branches_left
            .checked_sub(cases.len())
            .filter(|_| depth < DEEPEST)
            .ok_or(TOO_WIDE)?;
        let (mut arcs, branches) = (Vec::new(), cases.len());
        for (index, case) in cases.into_iter().enumerate() {
            let Some(case) = case else { continue };
            let residual =
                self.restrict(&key.1, &|id, node| case.decides(split, index, id, node))?;
            if let Some(successor) = self.expand(carry, residual, depth + 1)? {
                arcs.push(Arc {
                    index,
                    ln_weight: case.ln_weight,
                    densities: case.densities,
                    effect: case.effect,
                    successor,
                });
            }
        }
        let found = (!arcs.is_empty()).then(|| {
            self.vertices.push(Vertex { split, selector, branches, arcs });
            Successor::Vertex(self.vertices.len() - 1)
        });
        self.known.insert(key, found);
        Ok(found)
    }

    fn restrict(
        &mut self,
        targets: &[NodeId],
        decide: &impl Fn(NodeId, &Node) -> Option<bool>,
    ) -> Result<Vec<NodeId>, Obstacle> {
        self.restriction += 1;
        self.images.resize(self.splitter.logic.nodes().len(), (0, NodeId::FALSE));
        let images = targets.iter().map(|&target| self.image(target, decide)).collect();
        self.splitter.mark_new_nodes();
        images
    }

    fn image(
        &mut self,
        id: NodeId,
        decide: &impl Fn(NodeId, &Node) -> Option<bool>,
    ) -> Result<NodeId, Obstacle> {
        if self.images[id.index()].0 == self.restriction {
            return Ok(self.images[id.index()].1);
        }
        self.visits_left = self.visits_left.checked_sub(1).ok_or(TOO_WIDE)?;
        let logic: &Logic = self.splitter.logic;
        let image = match (decide(id, &logic[id]), &logic[id]) {
            (Some(truth), _) => constant(truth),
            (None, node @ (Node::And(_) | Node::Or(_) | Node::Not(_)))
                if self.splitter.is_open(id) || matches!(node, Node::Not(_)) =>
            {
                self.image_of_junction(id, decide)?
            }
            _ => id,
        };
        self.images[id.index()] = (self.restriction, image);
        Ok(image)
    }

    fn image_of_junction(
        &mut self,
        id: NodeId,
        decide: &impl Fn(NodeId, &Node) -> Option<bool>,
    ) -> Result<NodeId, Obstacle> {
        let kind = match self.splitter.logic[id] {
            Node::And(_) => Node::And(SmallVec::new()),
            Node::Or(_) => Node::Or(SmallVec::new()),
            _ => Node::Not(id),
        };
        let decisive =
            (!matches!(kind, Node::Not(_))).then(|| constant(matches!(kind, Node::Or(_))));
        let mut parts = SmallVec::new();
        while let Some(&child) = self.splitter.logic[id].children().get(parts.len()) {
            match self.image(child, decide)? {
                image if Some(image) == decisive => return Ok(image),
                image => parts.push(image),
            }
        }
        Ok(if *parts == *self.splitter.logic[id].children() {
            id
        } else {
            self.splitter.logic.like(&kind, parts)
        })
    }
}

impl FreeDiagram {
    /// Joins the stages, by making each arc to a memory lead to where the next literal starts from it.
    fn link(
        mut vertices: Vec<Vertex>,
        stages: &[std::ops::Range<usize>],
        starts: &[Vec<Option<Successor>>],
    ) -> FreeDiagram {
        let mut following: Option<Vec<Option<Successor>>> = None;
        for (stage, roots) in stages.iter().zip(starts).rev() {
            let resolve = |successor| match (successor, &following) {
                (Successor::Memory(index), Some(following)) => following[index],
                (Successor::Memory(_), None) => Some(Successor::Success),
                _ => Some(successor),
            };
            for vertex in &mut vertices[stage.clone()] {
                vertex.arcs.retain_mut(|arc| {
                    resolve(arc.successor).map(|next| arc.successor = next).is_some()
                });
            }
            following = Some(roots.iter().map(|root| root.and_then(resolve)).collect());
        }
        let order = stages.iter().rev().flat_map(Clone::clone).collect();
        FreeDiagram {
            weights: vec![None; vertices.len()],
            vertices,
            order,
            root: following.and_then(|roots| roots[0]),
        }
    }

    fn weight_of(&self, out: &mut NoisyTape, successor: Successor) -> Option<PathWeight> {
        match successor {
            Successor::Vertex(index) => self.weights[index],
            _ => Some(PathWeight { ln: out.tape.constant(0.0), densities: 0 }),
        }
    }

    /// The arcs of a vertex that count, each with the weight of the paths through it. A path with more
    /// densities than another is infinitely lighter, and is left out.
    fn through<'a>(
        &self,
        out: &mut NoisyTape,
        vertex: &'a Vertex,
    ) -> Result<(WeighedArcs<'a>, u32), Obstacle> {
        let mut paths = Vec::new();
        for arc in &vertex.arcs {
            let Some(rest) = self.weight_of(out, arc.successor) else { continue };
            let ln = out.tape.sum(&[arc.ln_weight, rest.ln]);
            if out.tape.as_constant(ln) != Some(f64::NEG_INFINITY) {
                paths.push((arc, ln, arc.densities + rest.densities));
            }
        }
        let fewest = paths.iter().map(|path| path.2).min().unwrap_or(0);
        if vertex.selector.is_some() && paths.iter().any(|path| path.2 > fewest) {
            return Err(Obstacle::Unsupported(
                "an observed value has a mass in some worlds and a density in others",
            ));
        }
        Ok((
            paths
                .into_iter()
                .filter(|path| path.2 == fewest)
                .map(|path| (path.0, path.1))
                .collect(),
            fewest,
        ))
    }

    /// The sum over all paths; none if the literals cannot hold.
    pub fn weigh(&mut self, out: &mut NoisyTape) -> Result<Option<PathWeight>, Obstacle> {
        for &index in &self.order {
            let vertex = &self.vertices[index];
            let (paths, densities) = self.through(out, vertex)?;
            let ln = match vertex.selector {
                _ if paths.is_empty() => continue,
                None => out
                    .tape
                    .kernel(Opcode::LnSumExp, &paths.iter().map(|path| path.1).collect::<Vec<_>>()),
                Some(selector) => {
                    let mut operands =
                        vec![out.tape.constant(f64::NEG_INFINITY); 1 + vertex.branches];
                    operands[0] = selector;
                    paths.iter().for_each(|(arc, ln)| operands[1 + arc.index] = *ln);
                    out.tape.kernel(
                        if matches!(vertex.split, Split::Gate(_)) {
                            Opcode::Select
                        } else {
                            Opcode::Switch
                        },
                        &operands,
                    )
                }
            };
            self.weights[index] = Some(PathWeight { ln, densities });
        }
        Ok(self.root.and_then(|root| self.weight_of(out, root)))
    }

    /// What its vertices branch on.
    pub fn splits(&self) -> impl Iterator<Item = Split> + '_ {
        self.vertices.iter().map(|vertex| vertex.split)
    }

    /// Draws one path in proportion to its weight, and gives what it decides to a lowering.
    pub fn draw(
        &self,
        out: &mut NoisyTape,
        lowering: &mut TapeLowering<'_>,
    ) -> Result<(), Obstacle> {
        let mut entries: Vec<Vec<Register>> = vec![Vec::new(); self.vertices.len()];
        if let Some(Successor::Vertex(root)) = self.root {
            entries[root].push(out.tape.truth(true));
        }
        for &index in self.order.iter().rev() {
            let (vertex, Some(total)) = (&self.vertices[index], self.weights[index]) else {
                continue;
            };
            let is_reached = out.tape.kernel(Opcode::Any, &entries[index]);
            let paths = self.through(out, vertex)?.0;
            let pick = vertex.selector.unwrap_or_else(|| pick_path(out, &paths, total.ln));
            for (place, &(arc, _)) in paths.iter().enumerate() {
                let is_picked = match (vertex.split, vertex.selector) {
                    (Split::Gate(_), _) => {
                        out.tape.scale(0.0, if arc.index == 0 { 1.0 } else { -1.0 }, pick)
                    }
                    (_, Some(_)) => out.tape.kernel(Opcode::Is(arc.index as u32), &[pick]),
                    (_, None) => out.tape.kernel(Opcode::Is(place as u32), &[pick]),
                };
                let is_taken = out.tape.kernel(Opcode::All, &[is_reached, is_picked]);
                if let Successor::Vertex(next) = arc.successor {
                    entries[next].push(is_taken);
                }
                record(out, lowering, vertex.split, arc, is_taken);
            }
        }
        Ok(())
    }
}

fn pick_path(out: &mut NoisyTape, paths: &[(&Arc, Register)], ln_total: Register) -> Register {
    if paths.len() == 1 {
        return out.tape.constant(0.0);
    }
    let mut operands = vec![out.uniform()];
    for &(_, ln) in paths {
        let ln_share = out.tape.minus(ln, ln_total);
        operands.push(out.tape.unary(crate::term::Function::Exp, ln_share));
    }
    out.tape.kernel(Opcode::Choose, &operands)
}

fn record(
    out: &mut NoisyTape,
    lowering: &mut TapeLowering<'_>,
    split: Split,
    arc: &Arc,
    is_taken: Register,
) {
    let mut choose = |choice: ChoiceId| {
        lowering.choice_overrides[choice.index()]
            .push((is_taken, out.tape.constant(arc.index as f64)))
    };
    match (split, &arc.effect) {
        (Split::Summed(choice), _) => choose(choice),
        (Split::Thresholded(variable), &Effect::Value(value)) => {
            lowering.variable_overrides[variable.index()].push((is_taken, value))
        }
        (Split::Thresholded(variable), Effect::Between(law, ends)) => {
            let value = out.draw(law, *ends);
            lowering.variable_overrides[variable.index()].push((is_taken, value));
        }
        _ => {}
    }
}
