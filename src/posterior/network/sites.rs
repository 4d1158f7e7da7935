//! The places of the sampler's state, and which of them are worth changing together.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::FxHashMap;

use super::logic::Logic;
use super::model::GraphModel;
use crate::algebra::{ExpressionId, VariableId};
use crate::ground::{ChoiceId, Node, NodeId};
use crate::numeric::Family;
use crate::term::{Symbol, Term, Terms};

/// So many blocks are sought for each choice. Chosen by hand.
const BLOCKS_A_CHOICE: usize = 8;

/// What one place of the state holds.
#[derive(Clone, Debug, PartialEq)]
pub enum SiteKind {
    /// The free coordinate of a continuous variable.
    Continuous,
    Count,
    /// The index of an outcome.
    Choice(ChoiceSite),
}

/// The possible outcomes of a choice, and how often each is proposed.
#[derive(Clone, Debug, PartialEq)]
pub struct ChoiceSite {
    pub outcomes: Vec<u32>,
    /// Beside `outcomes`; they sum to one.
    pub proposals: Vec<f64>,
}

impl ChoiceSite {
    /// Proposals follow the prior, so that most moves of a lopsided choice cost nothing. A tenth of them
    /// are uniform, so that an outcome that only the evidence favours is met too.
    pub(super) fn new(model: &GraphModel<'_>, id: ChoiceId) -> ChoiceSite {
        let (graph, outcomes) = (&model.problem.graph, model.possible_outcomes(id));
        let weight = |&outcome: &u32| {
            graph
                .expressions
                .as_constant(graph.choices[id.index()].outcomes[outcome as usize].weight)
        };
        let weights = outcomes
            .iter()
            .map(weight)
            .collect::<Option<Vec<f64>>>()
            .unwrap_or_else(|| vec![1.0; outcomes.len()]);
        let total: f64 = weights.iter().sum();
        ChoiceSite {
            proposals: weights
                .iter()
                .map(|weight| 0.9 * weight / total + 0.1 / weights.len() as f64)
                .collect(),
            outcomes,
        }
    }

    /// The place of an outcome in the list.
    pub fn position(&self, outcome: f64) -> usize {
        self.outcomes.partition_point(|&other| f64::from(other) < outcome)
    }
}

/// What a place of the state stands for.
#[derive(Clone, Copy, Debug)]
pub enum Latent {
    Variable(VariableId),
    Choice(ChoiceId),
}

/// Places that are alike before the evidence, such as the means of a mixture. A posterior often has
/// a mode for each of their orders, which no small move can cross.
#[derive(Clone, Debug, Default)]
pub struct Symmetries {
    /// Places with one distribution and one functor, each with the index of its arguments.
    pub classes: Vec<Vec<(usize, usize)>>,
    /// By the index of some arguments, each class that has them, with that place.
    pub by_label: Vec<Vec<(usize, usize)>>,
}

type ClassKey = (Option<Symbol>, Option<Family>, Vec<ExpressionId>);

impl Symmetries {
    pub(super) fn new(model: &GraphModel<'_>, latents: &[Latent]) -> Symmetries {
        let graph = &model.problem.graph;
        let (mut keys, mut labels) =
            (FxHashMap::<ClassKey, usize>::default(), FxHashMap::default());
        let mut classes: Vec<Vec<(usize, usize)>> = Vec::new();
        for (place, latent) in latents.iter().enumerate() {
            let (name, family, parameters) = match *latent {
                Latent::Variable(id) => {
                    let variable = &graph.variables[id.index()];
                    (variable.name, Some(variable.family), variable.parameters.to_vec())
                }
                Latent::Choice(id) => {
                    let choice = &graph.choices[id.index()];
                    (
                        choice.name,
                        None,
                        choice.outcomes.iter().map(|outcome| outcome.weight).collect(),
                    )
                }
            };
            let (functor, arguments) = functor_and_arguments(model.terms, name);
            let (class, count) =
                (*keys.entry((functor, family, parameters)).or_insert(classes.len()), labels.len());
            classes.resize(classes.len().max(class + 1), Vec::new());
            classes[class].push((place, *labels.entry(arguments).or_insert(count)));
        }
        classes.retain(|members| members.len() > 1);
        let mut by_label = vec![Vec::new(); labels.len()];
        for (class, members) in classes.iter().enumerate() {
            members.iter().for_each(|&(place, label)| by_label[label].push((class, place)));
        }
        Symmetries { classes, by_label }
    }
}

/// Atoms have no functor, so that `a` and `b` can be alike.
fn functor_and_arguments(terms: &Terms, name: Term) -> (Option<Symbol>, Vec<Term>) {
    match terms.callable(name) {
        Some((Symbol::CHOICE, &[_, heads, ..])) => functor_and_arguments(terms, heads),
        Some((functor, arguments @ [_, ..])) => (Some(functor), arguments.to_vec()),
        _ => (None, vec![name]),
    }
}

/// Small sets of choices that one literal reads. Where the evidence ties choices together, as in
/// "exactly one of these", only a move of several at once can change them.
pub(super) fn blocks(logic: &Logic, literals: &[NodeId], latents: &[Latent]) -> Vec<Vec<usize>> {
    let place = |(place, latent): (usize, &Latent)| {
        if let Latent::Choice(id) = *latent { Some((id, place)) } else { None }
    };
    let places: FxHashMap<ChoiceId, usize> = latents.iter().enumerate().filter_map(place).collect();
    // The blocks are part of the model and not of a run, so their seed is fixed.
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut descend = |mut node: NodeId, most_steps: usize| {
        for _ in 0..most_steps {
            let children = logic[node].children();
            node = *children.get(rng.random_range(0..children.len().max(1))).unwrap_or(&node);
            if logic[node].children().is_empty() {
                break;
            }
        }
        node
    };
    let mut blocks = Vec::new();
    for (attempt, &literal) in
        literals.iter().cycle().take(BLOCKS_A_CHOICE * places.len()).enumerate()
    {
        // Starting further down gives choices that are nearer to each other.
        let top = descend(literal, attempt / literals.len() % 4 * 2);
        let leaves = (0..2 + attempt % 3).map(|_| descend(top, 200));
        let chosen = leaves.filter_map(|leaf| {
            if let Node::Outcome(id, _) = logic[leaf] { places.get(&id).copied() } else { None }
        });
        let mut block: Vec<usize> = chosen.collect();
        block.sort_unstable();
        block.dedup();
        blocks.extend((block.len() > 1).then_some(block));
    }
    blocks
}
