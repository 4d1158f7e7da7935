//! Groups the gates of a formula into the candidates for a network's variables.
//!
//! Small conjunctions are inlined into their readers; every other inner gate is a *head*.
//! A source is *private* if it is the choice of a table's row, or if each of its outcomes is read
//! once. The heads that share a private source form a group, within which it is summed out.

use petgraph::unionfind::UnionFind;

use crate::components::{self, Lists};
use crate::exact::diagram::Schedule;
use crate::exact::formula::{Formula, GateKind, RandomSource};

/// The most literals in a conjunction that is not a head (a rule of thumb).
const WIDEST_INLINE: u32 = 16;

/// A root counts as read more often than any other gate can be.
const ROOT_USES: u32 = 1 << 30;

/// Heads that get their values together.
pub struct HeadGroup {
    /// Its heads, each after those it reads unless they form a cycle.
    pub heads: Vec<usize>,
    /// The length of the longest chain of groups below it.
    pub depth: usize,
    /// Whether its heads hold a cycle.
    pub is_cyclic: bool,
}

/// The groups of a formula.
pub struct Grouping {
    /// Sorted by depth.
    pub groups: Vec<HeadGroup>,
    /// Whether each source is private to one group.
    pub is_private: Vec<bool>,
    /// Whether each gate is a query or is read by another group.
    pub is_exported: Vec<bool>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum GateRole {
    Leaf,
    Inline,
    Head,
    HeadOnCycle,
}

impl Grouping {
    /// Groups a formula over these sources.
    pub fn new(formula: &Formula, schedule: &Schedule, sources: &[RandomSource]) -> Grouping {
        let uses = count_uses(formula);
        let mut is_private = vec![true; sources.len()];
        for (gate, uses) in uses.iter().enumerate() {
            if let GateKind::Leaf { source, .. } = formula.kind(gate) {
                let most = if sources[source as usize].is_guarded { ROOT_USES - 1 } else { 1 };
                is_private[source as usize] &= uses[0] <= most && uses[1] <= most;
            }
        }
        let roles = assign_roles(formula, schedule, &uses, &is_private);
        let gates = schedule.components.iter().flatten().map(|&gate| gate as usize);
        let heads: Vec<usize> = gates
            .filter(|&gate| matches!(roles[gate], GateRole::Head | GateRole::HeadOnCycle))
            .collect();
        let (reads, sets) = link_heads(formula, &heads, &roles, &is_private);

        // A head may both read a set and be read by it. Such cycles of sets become one group.
        let set_reads =
            reads.iter().map(|&(head, read)| (sets[head] as usize, sets[read] as usize));
        let set_reads = Lists::grouped(formula.len(), set_reads);
        let roots = heads.iter().map(|&head| sets[head] as usize);
        let merged = components::strong(formula.len(), roots, |set| {
            set_reads.get(set).iter().map(|&read| read as usize)
        });
        let mut homes = vec![0; formula.len()];
        let mut groups: Vec<HeadGroup> = Vec::with_capacity(merged.len());
        for (index, members) in merged.iter().enumerate() {
            members.iter().for_each(|&set| homes[set as usize] = index);
            let below = members.iter().flat_map(|&set| set_reads.get(set as usize));
            let below = below.filter_map(|&read| groups.get(homes[read as usize]));
            let depth = below.map(|group| group.depth + 1).max().unwrap_or(0);
            groups.push(HeadGroup { heads: Vec::new(), depth, is_cyclic: false });
        }
        let home = |head: usize| homes[sets[head] as usize];
        for &head in &heads {
            groups[home(head)].heads.push(head);
            groups[home(head)].is_cyclic |= roles[head] == GateRole::HeadOnCycle;
        }
        let mut is_exported = vec![false; formula.len()];
        formula.queries.iter().for_each(|query| is_exported[query.gate()] = true);
        reads.iter().for_each(|&(head, read)| is_exported[read] |= home(head) != home(read));
        groups.sort_by_key(|group| group.depth);
        Grouping { groups, is_private, is_exported }
    }
}

/// How often each gate is read plainly and negated.
fn count_uses(formula: &Formula) -> Vec<[u32; 2]> {
    let mut uses = vec![[0; 2]; formula.len()];
    formula.root_gates().for_each(|root| uses[root] = [ROOT_USES; 2]);
    for child in (0..formula.len()).flat_map(|gate| formula.children(gate)) {
        uses[child.gate()][usize::from(child.is_negated())] += 1;
    }
    uses
}

fn assign_roles(
    formula: &Formula,
    schedule: &Schedule,
    uses: &[[u32; 2]],
    is_private: &[bool],
) -> Vec<GateRole> {
    let mut roles = vec![GateRole::Inline; formula.len()];
    formula.root_gates().for_each(|root| roles[root] = GateRole::Head);
    // What each gate adds to a gate that reads it: literals, and whether one is private.
    let mut loads = vec![(1, false); formula.len()];
    for (index, component) in schedule.components.iter().enumerate() {
        if schedule.sweeps.contains_key(&index) {
            component.iter().for_each(|&gate| roles[gate as usize] = GateRole::HeadOnCycle);
            continue;
        }
        let gate = component[0] as usize;
        let children = formula.child_gates(gate).map(|child| loads[child]);
        let (width, has_private) =
            children.fold((0, false), |sum, load| (sum.0 + load.0, sum.1 | load.1));
        let would_copy_source = has_private && uses[gate][0] + uses[gate][1] > 1;
        match formula.kind(gate) {
            GateKind::Leaf { source, .. } => {
                (roles[gate], loads[gate]) = (GateRole::Leaf, (1, is_private[source as usize]));
            }
            GateKind::And
                if roles[gate] == GateRole::Inline
                    && width <= WIDEST_INLINE
                    && !would_copy_source =>
            {
                loads[gate] = (width, has_private);
            }
            _ => roles[gate] = GateRole::Head,
        }
    }
    roles
}

/// Which head reads which, and for each gate the set of heads that private sources tie it to.
fn link_heads(
    formula: &Formula,
    heads: &[usize],
    roles: &[GateRole],
    is_private: &[bool],
) -> (Vec<(usize, usize)>, Vec<u32>) {
    let mut sets = UnionFind::<u32>::new(formula.len());
    let mut owners = vec![None; is_private.len()];
    let mut last_reader = vec![usize::MAX; formula.len()];
    let (mut reads, mut pending) = (Vec::new(), Vec::new());
    for &head in heads {
        pending.extend(formula.child_gates(head));
        while let Some(gate) = pending.pop() {
            match (roles[gate], formula.kind(gate)) {
                _ if std::mem::replace(&mut last_reader[gate], head) == head => {}
                (_, GateKind::Leaf { source, .. }) if is_private[source as usize] => {
                    sets.union(*owners[source as usize].get_or_insert(head as u32), head as u32);
                }
                (GateRole::Leaf, _) => {}
                (GateRole::Inline, _) => pending.extend(formula.child_gates(gate)),
                (GateRole::Head | GateRole::HeadOnCycle, _) => reads.push((head, gate)),
            }
        }
    }
    (reads, sets.into_labeling())
}
