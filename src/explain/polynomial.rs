//! The probability of a discrete answer as a polynomial in the names of the random choices, read
//! off its decision diagram (as in aProbLog: Kimmig, Van den Broeck and De Raedt 2011).

use rustc_hash::FxHashMap;

use super::Captions;
use crate::exact::{AUTOMATIC_BUDGET, Decision, DecisionId, Diagram, SolverOptions};
use crate::ground::{ChoiceId, NodeId, Problem};
use crate::report::Event;

/// The most names in a polynomial. A longer one would fill more than a screen.
const MOST_NAMES: usize = 400;

/// For each query, a polynomial or under evidence a ratio of two; none if it is too long or too costly.
pub fn polynomials(
    problem: &Problem,
    captions: &mut Captions<'_>,
    options: &SolverOptions,
) -> Vec<Option<String>> {
    let with_evidence = |node: NodeId| [&problem.evidence[..], &[node]].concat();
    let nodes = problem.queries.iter().map(|query| query.node).chain([NodeId::TRUE]);
    let work = &mut SolverOptions { budget: Some(AUTOMATIC_BUDGET), ..options.clone() }.work();
    let Ok(diagram) =
        Diagram::compile(&problem.graph, &Vec::from_iter(nodes.map(with_evidence)), work)
    else {
        return vec![None; problem.queries.len()];
    };
    let names = names(&diagram, captions);
    let writer = PolynomialWriter { meetings: meetings(&diagram), diagram: &diagram, names };
    let evidence = diagram.roots[problem.queries.len()];
    diagram.roots[..problem.queries.len()]
        .iter()
        .map(|&joint| writer.ratio(joint, evidence))
        .collect()
}

/// For each choice that a diagram reads, the names of its outcomes' probabilities. The outcome in
/// which a clause picks no head has none. Names that would be equal are numbered.
fn names(
    diagram: &Diagram,
    captions: &mut Captions<'_>,
) -> FxHashMap<ChoiceId, Vec<Option<String>>> {
    let read = diagram.decisions.iter().filter_map(|decision| match decision {
        Decision::Choice { choice, children } => Some((*choice, children.len() as u32)),
        _ => None,
    });
    let mut uses = FxHashMap::<String, usize>::default();
    let mut name = |Event { goal, condition, .. }: Event| {
        let is_plain = goal
            .split('(')
            .next()
            .is_some_and(|name| name.chars().all(|c| c.is_alphanumeric() || c == '_'));
        let name = match condition {
            _ if goal.starts_with("\\+") => return None,
            Some(body) => format!("[{goal} :- {body}]"),
            None if is_plain && !goal.contains("~=") => goal,
            None => format!("[{goal}]"),
        };
        let count = uses.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1);
        Some(if *count > 1 { format!("{name}#{count}") } else { name })
    };
    let outcomes = |(choice, count): (ChoiceId, u32)| {
        (
            choice,
            (0..count)
                .map(|at| {
                    captions
                        .event(choice, at)
                        .filter(|event| event.probability > 0.0)
                        .and_then(&mut name)
                })
                .collect(),
        )
    };
    std::collections::BTreeSet::from_iter(read).into_iter().map(outcomes).collect()
}

/// For each decision, the next one that all its paths to true pass. The polynomial is a product there.
fn meetings(diagram: &Diagram) -> Vec<DecisionId> {
    let mut meetings: Vec<DecisionId> = Vec::new();
    for decision in &diagram.decisions {
        let children = match decision {
            Decision::Choice { children, .. } => &children[..],
            _ => &[],
        };
        let meet = |mut a: DecisionId, mut b: DecisionId| {
            while a != b {
                (a, b) = (meetings[a.max(b).index()], a.min(b));
            }
            a
        };
        let live = children.iter().copied().filter(|&child| child != DecisionId::FALSE);
        meetings.push(live.reduce(meet).unwrap_or(DecisionId::TRUE));
    }
    meetings
}

struct PolynomialWriter<'a> {
    diagram: &'a Diagram,
    meetings: Vec<DecisionId>,
    names: FxHashMap<ChoiceId, Vec<Option<String>>>,
}

/// A product, whose factors are sums of texts.
type SumProduct = Vec<Vec<String>>;

impl PolynomialWriter<'_> {
    fn ratio(&self, joint: DecisionId, evidence: DecisionId) -> Option<String> {
        if joint == DecisionId::FALSE || joint == evidence {
            return Some(u8::from(joint == evidence).to_string());
        }
        let [above, below] =
            [joint, evidence].map(|root| self.product(root, DecisionId::TRUE, &mut { MOST_NAMES }));
        let (mut above, mut below) = (above?, below?);
        below.retain(|shared| {
            above.iter().position(|own| own == shared).map(|at| above.remove(at)).is_none()
        });
        Some(match (&above[..], &below[..]) {
            ([only], []) => only.join(" + "),
            (_, []) => multiply(&above),
            (_, [_]) => format!("{} / {}", multiply(&above), multiply(&below)),
            _ => format!("{} / ({})", multiply(&above), multiply(&below)),
        })
    }

    /// The weight of the paths between two decisions. Each step uses up room, which bounds the recursion.
    fn product(
        &self,
        mut from: DecisionId,
        to: DecisionId,
        room: &mut usize,
    ) -> Option<SumProduct> {
        let mut factors = Vec::new();
        while from != to {
            let Decision::Choice { choice, children } = &self.diagram.decisions[from.index()]
            else {
                return None;
            };
            let (next, mut summands) = (self.meetings[from.index()], Vec::new());
            for (at, &child) in children.iter().enumerate() {
                if child != DecisionId::FALSE && !children[..at].contains(&child) {
                    let weight = self.weight(*choice, |outcome| children[outcome] == child);
                    *room = room.checked_sub(weight.len())?;
                    match self.product(child, next, room)? {
                        rest if rest.is_empty() => summands.extend(weight),
                        rest => summands.push(multiply(&[vec![weight], rest].concat())),
                    }
                }
            }
            factors.push(summands);
            from = next;
        }
        Some(factors)
    }

    /// The summands of the probability of some outcomes.
    fn weight(&self, choice: ChoiceId, is_taken: impl Fn(usize) -> bool) -> Vec<String> {
        let (names, is_taken) = (&self.names[&choice], &is_taken);
        let those = |taken: bool| {
            (0..names.len()).filter(move |&at| is_taken(at) == taken).map(|at| names[at].clone())
        };
        those(true).collect::<Option<_>>().unwrap_or_else(|| {
            vec![format!("(1 - {})", those(false).flatten().collect::<Vec<_>>().join(" - "))]
        })
    }
}

fn multiply(factors: &[Vec<String>]) -> String {
    let factor = |summands: &Vec<String>| match &summands[..] {
        [only] => only.clone(),
        _ => format!("({})", summands.join(" + ")),
    };
    if factors.is_empty() {
        "1".to_owned()
    } else {
        factors.iter().map(factor).collect::<Vec<_>>().join("*")
    }
}
