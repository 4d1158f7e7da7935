//! Branch and bound over the levers, with bounds from the decision diagrams of the summands.
//!
//! A diagram is evaluated as if each open lever could be set anew on every path, knowing the chance
//! outcomes above it. No single setting does better, and the bound is exact once all are set.

use super::objective::{Lever, MaxSum};
use super::summand::{Payoff, PayoffPart};
use crate::exact::{Decision, DecisionId, Diagram, Refusal, is_discrete};
use crate::ground::NodeId;
use crate::numeric::ln_add;
use crate::work::{Cutoff, Work};

/// The search recurses once for each lever, and could not finish on more anyway.
const MOST_LEVERS: usize = 1000;
/// A branch must promise more than this share of the best value, so that ties are not explored.
const TOLERANCE: f64 = 1e-12;

/// Improves the setting of a group of levers, whose part of the objective is `reached`, until it is
/// the best. False if the summands do not allow that.
pub fn branch(
    objective: &mut MaxSum,
    group: &[usize],
    (setting, reached): (&mut [u32], f64),
    work: &mut Work,
) -> Result<bool, Refusal> {
    let members = objective.summands_of(group);
    if group.len() > MOST_LEVERS
        || members.iter().any(|&at| !is_discrete(&objective.summands[at].problem))
    {
        return Ok(false);
    }
    let mut levers: Vec<Lever> =
        objective.levers.iter().map(|at| Lever { options: at.options.clone(), ..*at }).collect();
    let (mut trial, mut wide) = (setting.to_vec(), Vec::new());
    for at in members {
        let &[lever] = &objective.summands[at].scope[..] else {
            wide.push(at);
            continue;
        };
        for (outcome, gain) in &mut levers[lever].options {
            trial[lever] = *outcome;
            *gain += objective.summands[at].value(&trial, work)?;
        }
    }
    let mut search = BranchSearch {
        shares: vec![0.0; levers.len()],
        partial: vec![None; levers.len()],
        diagrams: Vec::new(),
        levers,
        group,
        best: (setting, reached),
    };
    wide.into_iter().try_for_each(|at| search.add(&objective.summands[at], work))?;
    search.descend(0, work)?;
    Ok(true)
}

struct BranchSearch<'a> {
    /// With the summands that read only one lever among their gains.
    levers: Vec<Lever>,
    group: &'a [usize],
    /// Each has the evidence as its first root, and then the queries together with the evidence.
    diagrams: Vec<(&'a PayoffPart, Diagram)>,
    /// By lever, among how many roots the loss of a worse option is split.
    shares: Vec<f64>,
    partial: Vec<Option<u32>>,
    best: (&'a mut [u32], f64),
}

impl<'a> BranchSearch<'a> {
    fn add(&mut self, summand: &'a PayoffPart, work: &mut Work) -> Result<(), Cutoff> {
        let problem = &summand.problem;
        let with = |node: NodeId| [&problem.evidence[..], &[node]].concat();
        let nodes =
            [NodeId::TRUE].into_iter().chain(problem.queries.iter().map(|query| query.node));
        let diagram = Diagram::compile(&problem.graph, &nodes.map(with).collect::<Vec<_>>(), work)?;
        let roots = problem.queries.len().max(1) as f64;
        summand.scope.iter().for_each(|&lever| self.shares[lever] += roots);
        self.diagrams.push((summand, diagram));
        Ok(())
    }

    fn descend(&mut self, depth: usize, work: &mut Work) -> Result<(), Cutoff> {
        let (lever, mut branches) = (self.group[depth], Vec::new());
        for option in 0..self.levers[lever].options.len() {
            self.partial[lever] = Some(self.levers[lever].options[option].0);
            branches.push((self.partial[lever], self.bound(work)?));
        }
        branches.sort_by(|a, b| b.1.total_cmp(&a.1));
        for (outcome, bound) in branches {
            if bound == f64::NEG_INFINITY || bound - TOLERANCE * bound.abs() <= self.best.1 {
                break;
            }
            self.partial[lever] = outcome;
            if depth + 1 < self.group.len() {
                self.descend(depth + 1, work)?;
            } else {
                self.best.1 = bound;
                self.group.iter().for_each(|&at| self.best.0[at] = self.partial[at].unwrap_or(0));
            }
        }
        self.partial[lever] = None;
        Ok(())
    }

    fn best_gain(&self, lever: usize) -> f64 {
        match self.partial[lever] {
            Some(outcome) => self.levers[lever].gain(outcome),
            None => {
                self.levers[lever].options.iter().map(|at| at.1).fold(f64::NEG_INFINITY, f64::max)
            }
        }
    }

    fn bound(&self, work: &mut Work) -> Result<f64, Cutoff> {
        let mut sum: f64 = self.group.iter().map(|&lever| self.best_gain(lever)).sum();
        for (summand, diagram) in &self.diagrams {
            if sum == f64::NEG_INFINITY {
                break;
            }
            work.charge((diagram.decisions.len() * diagram.roots.len()) as u64 / 4 + 1)?;
            sum += self.bound_of(summand, diagram);
        }
        Ok(sum)
    }

    fn bound_of(&self, summand: &PayoffPart, diagram: &Diagram) -> f64 {
        let most = |root: usize, scale| self.most(summand, diagram, diagram.roots[root], scale);
        let Payoff::Utilities(utilities) = &summand.payoff else {
            return most(0, Scale::Logarithm);
        };
        let utilities = (1..).zip(utilities.iter().map(|utility| utility.unwrap_or(0.0)));
        if diagram.roots[0] == DecisionId::TRUE {
            return utilities.map(|(root, utility)| most(root, Scale::Net(utility))).sum();
        }
        let ln_most = most(0, Scale::LnGross(1.0));
        let ln_least = -most(0, Scale::LnGross(-1.0));
        let gain = |(root, utility): (usize, f64)| match utility > 0.0 {
            true if most(root, Scale::LnGross(1.0)) == f64::NEG_INFINITY => 0.0,
            true => utility * libm::exp(most(root, Scale::LnGross(1.0)) - ln_least).min(1.0),
            false => utility * libm::exp(-most(root, Scale::LnGross(-1.0)) - ln_most),
        };
        if ln_most == f64::NEG_INFINITY { ln_most } else { utilities.map(gain).sum() }
    }

    /// The most that a root can give on some scale.
    fn most(&self, summand: &PayoffPart, diagram: &Diagram, root: DecisionId, scale: Scale) -> f64 {
        let mut values = scale.constants().to_vec();
        for decision in diagram.decisions.iter().take(root.index() + 1).skip(values.len()) {
            let Decision::Choice { choice, children } = decision else {
                unreachable!("the summands are discrete")
            };
            let below = |outcome: u32| values[children[outcome as usize].index()];
            let weight =
                |outcome| summand.problem.graph.constant_weight(*choice, outcome).unwrap_or(0.0);
            values.push(match summand.places[choice.index()].map(|at| (at, self.partial[at])) {
                None => scale.mean((0..children.len() as u32).map(|at| (weight(at), below(at)))),
                Some((_, Some(outcome))) => below(outcome),
                Some((lever, None)) => {
                    let best = self.best_gain(lever);
                    let net = |&(outcome, gain): &(u32, f64)| match scale {
                        Scale::LnGross(_) => below(outcome),
                        _ => below(outcome) + (gain - best) / self.shares[lever],
                    };
                    self.levers[lever].options.iter().map(net).fold(f64::NEG_INFINITY, f64::max)
                }
            });
        }
        values[root.index()]
    }
}

/// What the number at each node of a diagram means.
#[derive(Clone, Copy)]
enum Scale {
    /// A utility times the probability, less what the levers lose by their options.
    Net(f64),
    /// The logarithm of the probability, less the same.
    Logarithm,
    /// The logarithm of the probability times a sign.
    LnGross(f64),
}

impl Scale {
    /// The numbers of false and of true.
    fn constants(self) -> [f64; 2] {
        match self {
            Scale::Net(utility) => [0.0, utility],
            Scale::Logarithm => [f64::NEG_INFINITY, 0.0],
            Scale::LnGross(sign) => [sign * f64::NEG_INFINITY, 0.0],
        }
    }

    fn mean(self, branches: impl Iterator<Item = (f64, f64)>) -> f64 {
        let branches = branches.filter(|&(weight, _)| weight > 0.0);
        let sign = match self {
            Scale::Net(_) => return branches.map(|(weight, value)| weight * value).sum(),
            Scale::Logarithm => 1.0,
            Scale::LnGross(sign) => sign,
        };
        let logarithms = branches.map(|(weight, value)| libm::log(weight) + sign * value);
        sign * logarithms.fold(f64::NEG_INFINITY, ln_add)
    }
}
