//! Separate probabilistic clauses that sum to one, and look like the outcomes of one choice.
//!
//! Two round numbers often sum to one by chance. So the names must also look like the values of
//! one variable, as `weather(sun)` and `weather(rain)` do, and `coin(1)` and `coin(2)` do not.

use rustc_hash::FxHashSet;

use super::{Findings, Subject};
use crate::diagnostic::Diagnostic;
use crate::model::{Atom, Callee, ClauseId, Goal, Literal, Namespace, Predicate, Rule};
use crate::syntax::Writer;
use crate::term::{Term, Terms};

/// Just over the 0.01 by which three times 0.33 misses one.
const ROUNDING: f64 = 0.0101;
/// Nobody writes a longer choice as separate facts, and shares of a total often sum to one. Set by
/// judgement.
const LONGEST_CHOICE: usize = 100;

/// A search of the program reads this many predicates, and rules of each. Set by judgement.
const SAMPLE: usize = 200;

const OPPOSITES: &[[&str; 2]] = &[
    ["heads", "tails"],
    ["head", "tail"],
    ["sun", "rain"],
    ["sunny", "rainy"],
    ["male", "female"],
    ["win", "lose"],
    ["high", "low"],
    ["hot", "cold"],
    ["day", "night"],
    ["left", "right"],
    ["yes", "no"],
    ["wet", "dry"],
];

/// A clause with one head and a constant probability.
#[derive(Clone, Copy)]
struct Weighted<'a> {
    probability: f64,
    name: &'a str,
    arguments: &'a [Term],
    body: Option<Term>,
    clause: ClauseId,
}

pub(super) fn check(subject: Subject<'_>, findings: &mut Findings) {
    let (mut choices, mut propositions) = (Vec::new(), Vec::new());
    for predicate in &subject.program.predicates {
        match &predicate.rules[..] {
            _ if predicate.signature.namespace != Namespace::User => {}
            [rule] if rule.head.is_empty() => propositions.extend(fact(subject, predicate, rule)),
            _ => choices.extend(
                (0..predicate.signature.arity)
                    .rev()
                    .take(4)
                    .find_map(|position| choice_of_argument(subject, predicate, position)),
            ),
        }
    }
    propositions.sort_by_key(|fact| fact.clause);
    let runs =
        propositions.chunk_by(|a, b| a.clause.index() + 1 == b.clause.index() && a.body == b.body);
    for run in runs {
        match sums_to_one(run)
            && (run.len() > 2 && run.iter().all(|fact| is_word(fact.name)) || are_related(run))
        {
            true => choices.push(run.to_vec()),
            false => choices.extend(
                run.windows(2)
                    .filter(|pair| sums_to_one(pair) && are_related(pair))
                    .map(<[Weighted]>::to_vec),
            ),
        }
    }
    findings.add(choices, |choice| warning(subject, &choice));
}

fn fact<'a>(subject: Subject<'a>, predicate: &Predicate, rule: &'a Rule) -> Option<Weighted<'a>> {
    let terms = subject.terms;
    let Goal::Draw { distribution, value: Term::TRUE, .. } = rule.body.last()?.goal else {
        return None;
    };
    let &[weight] = terms.arguments(distribution) else { return None };
    let probability = match terms.shape(weight) {
        Some(("/", &[above, below])) => terms.as_float(above)? / terms.as_float(below)?,
        _ => terms.as_float(weight)?,
    };
    let body = match terms.shape(subject.program[rule.clause].term) {
        Some((":-" | "<-", &[_, body])) => Some(body),
        _ => None,
    };
    let name = subject.name(predicate);
    Some(Weighted { probability, name, arguments: &rule.head, body, clause: rule.clause })
}

fn sums_to_one(facts: &[Weighted<'_>]) -> bool {
    let error = (facts.iter().map(|fact| fact.probability).sum::<f64>() - 1.0).abs();
    let are_equal = facts.iter().all(|fact| fact.probability == facts[0].probability);
    (2..=LONGEST_CHOICE).contains(&facts.len())
        && facts.iter().all(|fact| fact.probability < 1.0)
        && error < if are_equal && facts.len() > 2 { ROUNDING } else { 1e-6 }
}

/// The first run of clauses that differ only in one argument, if every such run sums to one.
fn choice_of_argument<'a>(
    subject: Subject<'a>,
    predicate: &'a Predicate,
    position: usize,
) -> Option<Vec<Weighted<'a>>> {
    let mut facts =
        predicate.rules.iter().filter_map(|rule| fact(subject, predicate, rule)).peekable();
    let (mut first, mut runs) = (None, 0);
    while let Some(start) = facts.next() {
        let belongs = |other: &Weighted<'_>| {
            let mut pairs = start.arguments.iter().zip(other.arguments).enumerate();
            start.body == other.body && pairs.all(|(index, (a, b))| (a == b) != (index == position))
        };
        let rest = std::iter::from_fn(|| facts.next_if(belongs)).take(LONGEST_CHOICE);
        let run: Vec<Weighted<'_>> = [start].into_iter().chain(rest).collect();
        if !sums_to_one(&run) {
            return None;
        }
        first.get_or_insert(run);
        runs += 1;
    }
    first.filter(|run| {
        let are_equal = run.iter().all(|fact| fact.probability == run[0].probability);
        let values: Vec<Term> = run.iter().map(|fact| fact.arguments[position]).collect();
        let are_words = values
            .iter()
            .all(|&value| matches!(subject.terms.shape(value), Some((name, [])) if is_word(name)));
        let is_unlikely_by_chance = !are_equal && (runs > 1 || run.len() > 2);
        is_unlikely_by_chance
            || ((are_words || run.len() > 2)
                && !are_individuals(subject, predicate, &values)
                && !are_conjoined(subject, predicate))
    })
}

/// Whether a name reads as a word, and not as a label such as `a`, `c1` or `node12`.
fn is_word(name: &str) -> bool {
    name.chars().count() > 1 && !name.contains(|c: char| c.is_ascii_digit())
}

/// Whether the program lists one of these in a fact of its own, as in `person(ann)` or `0.2::knows(ann, bob)`.
fn are_individuals(subject: Subject<'_>, predicate: &Predicate, values: &[Term]) -> bool {
    let values: FxHashSet<Term> = values.iter().copied().collect();
    let others =
        subject.program.predicates.iter().filter(|other| other.signature != predicate.signature);
    let rules = others
        .filter(|other| subject.is_own(other))
        .take(SAMPLE)
        .flat_map(|other| other.rules.iter().take(SAMPLE));
    rules
        .filter(|rule| rule.atoms().next().is_none())
        .any(|rule| rule.head.iter().any(|argument| values.contains(argument)))
}

/// Whether some rule asks for two of the facts at once, which it would not if they excluded each other.
fn are_conjoined(subject: Subject<'_>, predicate: &Predicate) -> bool {
    let is_call = |literal: &&Literal| {
        matches!(&literal.goal, Goal::Call(Atom { callee: Callee::Predicate(id), arguments })
            if subject.program[*id].signature == predicate.signature && arguments.iter().all(|argument| argument.is_ground()))
    };
    let others = subject.program.predicates.iter().filter(|other| subject.is_own(other));
    others
        .take(SAMPLE)
        .flat_map(|other| other.rules.iter().take(SAMPLE))
        .any(|rule| rule.body.iter().filter(is_call).count() > 1)
}

/// Whether the names share a stem (`sky_clear`, `sky_grey`) or are opposites (`rain`, `no_rain`).
fn are_related(facts: &[Weighted<'_>]) -> bool {
    let stem = |fact: &Weighted<'_>| {
        fact.name.split_once('_').filter(|(_, rest)| is_word(rest)).map(|(stem, _)| stem.to_owned())
    };
    let is_opposite = |a: &str, b: &str| {
        OPPOSITES.contains(&[a, b])
            || ["no_", "not_", "no", "not", "non_", "un"]
                .iter()
                .any(|prefix| a.strip_prefix(prefix) == Some(b))
    };
    match facts {
        [a, b] if is_opposite(a.name, b.name) || is_opposite(b.name, a.name) => true,
        _ => {
            let shared =
                stem(&facts[0]).filter(|stem| !matches!(stem.as_str(), "is" | "has" | "p" | "no"));
            shared.is_some() && facts.iter().all(|fact| stem(fact) == shared)
        }
    }
}

fn warning(subject: Subject<'_>, choice: &[Weighted<'_>]) -> Diagnostic {
    let heads: Vec<String> =
        choice.iter().take(2).map(|fact| labelled_head(subject, fact.clause)).collect();
    let more = if choice.len() > 2 { "; ..." } else { "" };
    let message = format!(
        "these {} probabilities sum to 1, but separate clauses are independent: several may hold, or none",
        choice.len()
    );
    Diagnostic::warning(message)
        .at(subject.program[choice[0].clause].span)
        .also(subject.program[choice[choice.len() - 1].clause].span, "the last of them")
        .hint(format!(
            "if exactly one should hold, join them with `;`, as in `{}{more}`",
            heads.join("; ")
        ))
}

fn labelled_head(subject: Subject<'_>, clause: ClauseId) -> String {
    let (terms, clause): (&Terms, _) = (subject.terms, &subject.program[clause]);
    let head = match terms.shape(clause.term) {
        Some((":-" | "<-", &[head, _])) => head,
        _ => clause.term,
    };
    let names: Vec<String> =
        clause.variables.iter().map(|&name| terms.name(name).to_owned()).collect();
    Writer::new(terms).variables(&names).at_most(60).write(head)
}
