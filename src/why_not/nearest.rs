//! The clauses whose heads come closest to a call that matches none.

use crate::model::Rule;
use crate::syntax::brief;
use crate::term::{Term, Terms};

/// How many are shown, and among how many equally good ones the spelling decides. Chosen by hand.
const SHOWN: usize = 3;
const MOST_COMPARED: usize = 20_000;

/// First by the arguments that they share with the call, and then by the spelling of the others.
pub(super) fn nearest_rules<'a>(
    terms: &Terms,
    rules: &'a [Rule],
    arguments: &[Term],
) -> Vec<&'a Rule> {
    let shared = |rule: &Rule| -> usize {
        let score = |(given, own): (&Term, &Term)| match given {
            _ if given.is_variable() => 0,
            _ if given == own || own.is_variable() => 3,
            // The arguments may be in the wrong order.
            _ => 2 * usize::from(rule.head.contains(given)),
        };
        arguments.iter().zip(&rule.head).map(score).sum()
    };
    let mut ranked: Vec<(usize, &Rule)> = rules.iter().map(|rule| (shared(rule), rule)).collect();
    ranked.sort_by_key(|&(score, _)| std::cmp::Reverse(score));
    let has_relatives = ranked.first().is_some_and(|&(best, _)| best > 0);
    ranked.retain(|&(score, _)| score > 0 || !has_relatives);
    ranked.truncate(MOST_COMPARED);

    let spelt = |term: Term| brief(terms, term).to_lowercase().replace('\'', "");
    let wanted: Vec<Option<String>> =
        arguments.iter().map(|&t| (!t.is_variable()).then(|| spelt(t))).collect();
    let distance = |rule: &Rule| -> usize {
        let pairs =
            wanted.iter().zip(&rule.head).filter_map(|(text, &own)| Some((text.as_ref()?, own)));
        pairs.map(|(text, own)| strsim::osa_distance(text, &spelt(own))).sum()
    };
    ranked.sort_by_cached_key(|&(score, rule)| (std::cmp::Reverse(score), distance(rule)));
    ranked.dedup_by(|a, b| a.1.head == b.1.head);
    ranked.into_iter().take(SHOWN).map(|(_, rule)| rule).collect()
}
