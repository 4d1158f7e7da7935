//! What each predicate depends on: its stratum, and whether chance or meta-calls lie below it.

use datafrog::{Iteration, Relation};

use crate::components::{self, Lists};
use crate::model::{Callee, Goal, Namespace, Predicate, Program, Rule};

/// A stratum. A predicate calls only predicates of a lower rank, or those on a cycle with it.
pub type Rank = u32;

/// A predicate that does not depend on chance gets a nested run for each stratum below it. Above
/// this stratum it is evaluated like any other, which bounds the stack. Set by judgement.
const HIGHEST_CERTAIN_RANK: Rank = 64;

/// What is known of a predicate before anything runs.
#[derive(Clone, Copy, Debug)]
pub struct Traits {
    pub rank: Rank,
    /// Whether it can call itself, leaving meta-calls aside.
    pub is_recursive: bool,
    /// Whether it is recursive and its calls may differ between worlds, so that it may loop in only some.
    pub is_uncertain_recursion: bool,
    /// Whether it is such a recursion, or may call one.
    pub reaches_uncertain_recursion: bool,
    /// Whether it is recursive, has a choice of rules, and makes new terms, so that its calls may have no end.
    pub is_generative: bool,
    /// Whether it belongs to a generative recursion among plain predicates in which no rule recurses twice.
    /// The calls of such a recursion never depend on its answers.
    pub is_linear: bool,
    /// Whether its answers are the same in every world, and can be derived on their own.
    pub is_certain: bool,
    /// Whether the answers to any call are just those of the most general call that match it.
    pub is_logical: bool,
    /// Whether it is a table of ground facts, each certain or with a fixed probability. Such facts
    /// are looked up directly, and need no magic relation.
    pub is_extensional: bool,
}

/// The direct dependencies, with each edge from callee to caller.
#[derive(Default)]
struct DirectDependencies {
    called_by: Vec<(u32, u32)>,
    draws: Vec<u32>,
    meta: Vec<u32>,
    illogical: Vec<u32>,
}

pub(super) fn analyse(program: &Program) -> Vec<Traits> {
    let count = program.predicates.len();
    let direct = direct_dependencies(program);
    let called_by = Relation::from_vec(direct.called_by);
    let [chance, meta, illogical] = [&direct.draws, &direct.meta, &direct.illogical]
        .map(|start| with_callers(start, &called_by, count));
    let (_, recursive, components) = strata(count, called_by.iter().copied());
    // A meta-call may reach anything, which one more node stands for.
    let anything = count as u32;
    let from_meta = direct.meta.iter().map(|&caller| (anything, caller));
    let through_meta = from_meta.chain((0..anything).map(|callee| (callee, anything)));
    let (ranks, ..) = strata(count + 1, called_by.iter().copied().chain(through_meta));
    let is_uncertain_recursion = |index: usize| {
        let is_own = program.predicates[index].signature.namespace == Namespace::User;
        recursive[index] && (chance[index] || (meta[index] && is_own))
    };
    let mut starts: Vec<u32> =
        (0..anything).filter(|&id| is_uncertain_recursion(id as usize)).collect();
    if !starts.is_empty() {
        starts.extend(&direct.meta);
    }
    let above_recursion = with_callers(&starts, &called_by, count);
    let traits = program.predicates.iter().enumerate().map(|(index, predicate)| Traits {
        rank: ranks[index],
        is_recursive: recursive[index],
        is_uncertain_recursion: is_uncertain_recursion(index),
        reaches_uncertain_recursion: above_recursion[index],
        is_generative: recursive[index] && predicate.rules.len() > 1 && makes_terms(predicate),
        is_linear: false,
        is_certain: !chance[index] && !meta[index] && ranks[index] <= HIGHEST_CERTAIN_RANK,
        is_logical: !illogical[index],
        is_extensional: is_extensional(predicate),
    });
    let mut traits: Vec<Traits> = traits.collect();
    mark_linear(program, &components, &mut traits);
    traits
}

fn mark_linear(program: &Program, components: &[usize], traits: &mut [Traits]) {
    let (mut generates, mut branches) = (vec![false; traits.len()], vec![false; traits.len()]);
    for (index, predicate) in program.predicates.iter().enumerate() {
        if !traits[index].is_recursive {
            continue;
        }
        let own = components[index];
        let recurses = |goal: &&Goal| match goal.atom().map(|atom| atom.callee) {
            Some(Callee::Predicate(callee)) => components[callee.index()] == own,
            Some(Callee::Meta | Callee::Subquery) => true,
            _ => false,
        };
        let is_linear = |rule: &Rule| {
            let mut goals = rule.body.iter().map(|literal| &literal.goal).filter(recurses);
            matches!((goals.next(), goals.next()), (None | Some(Goal::Call(_)), None))
        };
        generates[own] |= makes_terms(predicate);
        branches[own] |= predicate.signature.namespace == Namespace::Variable
            || predicate.best.is_some()
            || !predicate.rules.iter().all(is_linear);
    }
    for (traits, &own) in traits.iter_mut().zip(components) {
        traits.is_linear = generates[own] && !branches[own];
    }
}

fn direct_dependencies(program: &Program) -> DirectDependencies {
    let mut direct = DirectDependencies::default();
    for (caller, predicate) in (0..).zip(&program.predicates) {
        let note = |list: &mut Vec<u32>| {
            if list.last() != Some(&caller) {
                list.push(caller);
            }
        };
        for literal in predicate.rules.iter().flat_map(|rule| &rule.body) {
            if matches!(literal.goal, Goal::Gather(..)) {
                note(&mut direct.illogical);
            }
            match literal.goal.atom().map(|atom| atom.callee) {
                None => note(&mut direct.draws),
                Some(Callee::Predicate(callee)) => {
                    direct.called_by.push((callee.index() as u32, caller))
                }
                Some(Callee::Builtin(builtin)) if builtin.is_logical => {}
                Some(Callee::Builtin(_)) => note(&mut direct.illogical),
                Some(Callee::Meta | Callee::Subquery) => note(&mut direct.meta),
            }
        }
    }
    direct
}

/// Marks some predicates and all that call them, however indirectly.
fn with_callers(start: &[u32], called_by: &Relation<(u32, u32)>, count: usize) -> Vec<bool> {
    let mut iteration = Iteration::new();
    let reached = iteration.variable::<(u32, ())>("reached");
    reached.extend(start.iter().map(|&predicate| (predicate, ())));
    while iteration.changed() {
        reached.from_join(&reached, called_by, |_, (), &caller| (caller, ()));
    }
    let mut marked = vec![false; count];
    for &(predicate, ()) in reached.complete().iter() {
        marked[predicate as usize] = true;
    }
    marked
}

/// The rank of each node, whether it lies on a cycle, and a node that stands for its component.
fn strata(
    count: usize,
    called_by: impl Iterator<Item = (u32, u32)> + Clone,
) -> (Vec<Rank>, Vec<bool>, Vec<usize>) {
    let edges = called_by.map(|(callee, caller)| (caller as usize, callee as usize));
    let calls = Lists::grouped(count, edges);
    let callees = |caller: usize| calls.get(caller).iter().map(|&callee| callee as usize);
    let (mut ranks, mut recursive) = (vec![None; count], vec![false; count]);
    let mut leaders = vec![0; count];
    // Components come callees first, so only the component's own members have no rank yet.
    for component in components::strong(count, 0..count, callees).iter() {
        let members = || component.iter().map(|&member| member as usize);
        let below = || members().flat_map(callees).map(|callee| ranks[callee]);
        let rank = below().flatten().max().map_or(0, |highest: Rank| highest + 1);
        let has_cycle = below().any(|rank| rank.is_none());
        for member in members() {
            (ranks[member], recursive[member]) = (Some(rank), has_cycle);
            leaders[member] = component[0] as usize;
        }
    }
    (ranks.into_iter().flatten().collect(), recursive, leaders)
}

/// Whether some rule computes a number, or passes a compound term with variables to a predicate.
fn makes_terms(predicate: &Predicate) -> bool {
    predicate.rules.iter().flat_map(Rule::atoms).any(|atom| match atom.callee {
        Callee::Builtin(builtin) => matches!(builtin.name, "is" | "succ" | "plus"),
        _ => atom.arguments.iter().any(|argument| !argument.is_ground() && !argument.is_variable()),
    })
}

fn is_extensional(predicate: &Predicate) -> bool {
    let is_fixed_draw = |goal: &Goal| match *goal {
        Goal::Draw { name, distribution, value } => {
            name.is_ground() && distribution.is_ground() && value.is_ground()
        }
        _ => false,
    };
    predicate.signature.namespace != Namespace::Variable
        && !predicate.is_auxiliary
        && predicate.rules.iter().all(|rule| {
            rule.head.iter().all(|argument| argument.is_plain())
                && rule.body.iter().all(|literal| is_fixed_draw(&literal.goal))
        })
}
