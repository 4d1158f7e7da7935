//! Whether two records say the same, up to rounding and sampling error, and where they do not.

use rustc_hash::FxHashMap;
use similar::TextDiff;

use super::record::{ERRORS_ALLOWED, Quantity, Snapshot, Statistic, StoredAnswer, StoredRun};

/// The relative difference that rounding may cause. A thousand times the last of the twelve digits
/// that a snapshot stores.
const ROUNDING: f64 = 1e-9;
/// Means and variances are compared only if the answer's probability is this many standard errors
/// above zero, which takes about 36 samples of it. Set by judgement.
const WELL_SAMPLED: f64 = 6.0;
/// With fewer effective samples, the allowance for a probability would cover half of all values.
const FEWEST_SAMPLES: f64 = 40.0;

/// The lines of a diff. It is empty if the records agree.
pub fn differences(stored: &Snapshot, present: &Snapshot) -> String {
    let commands = |record: &Snapshot| -> Vec<String> {
        record.runs.iter().map(|run| run.command.clone()).collect()
    };
    if commands(stored) != commands(present) {
        return line_diff(&stored.to_string(), &present.to_string());
    }
    let runs = stored.runs.iter().zip(&present.runs).map(|(old, new)| {
        // The format of the first release promised to forgive a poor run once a better one exists.
        let is_vague = is_vague(new) || stored.version > 1 && is_vague(old);
        let diff = new_warnings(old, new)
            + &match old.method.is_some() && new.method.is_some() {
                true if is_vague => vague_differences(old, new),
                true => run_differences(old, new),
                false => text_differences(old, new),
            };
        if diff.is_empty() { diff } else { format!(" $ {}\n{diff}", new.command) }
    });
    runs.collect()
}

/// A unified diff without a header.
pub fn line_diff(old: &str, new: &str) -> String {
    let timeout = std::time::Duration::from_secs(5);
    TextDiff::configure().timeout(timeout).diff_lines(old, new).unified_diff().to_string()
}

/// A warning that goes away is no change. The doubts about results vary with the seed, so they are
/// new only if there were none.
fn new_warnings(old: &StoredRun, new: &StoredRun) -> String {
    let without_digits = |text: &String| text.replace(|c: char| c.is_ascii_digit(), "");
    let mut known: Vec<String> = old.warnings.iter().map(without_digits).collect();
    let mut is_new = |warning: &&String| {
        let place = known.iter().position(|other| *other == without_digits(warning));
        place.map(|place| known.swap_remove(place)).is_none()
    };
    let warnings =
        new.warnings.iter().filter(&mut is_new).map(|text| format!("+warning: {text}\n"));
    let doubts = new.doubts.iter().filter(|_| old.doubts.is_empty());
    warnings.chain(doubts.map(|text| format!("+doubt: {text}\n"))).collect()
}

fn text_differences(old: &StoredRun, new: &StoredRun) -> String {
    let is_listing = new.command.split(' ').any(|word| word == "transform");
    let lines = |run: &StoredRun| -> String {
        // The comments of a listing quote the source, with its line numbers and its own comments.
        let is_comment = |line: &&String| is_listing && (line.is_empty() || line.starts_with('%'));
        let text = run.text.iter().filter(|line| !is_comment(line));
        let text = text.map(|line| format!("| {}\n", without_line_number(line)));
        text.chain(run.answers.iter().map(ToString::to_string)).collect()
    };
    line_diff(&lines(old), &lines(new))
}

/// `explain` starts a quoted clause with `FILE.pl:LINE: `.
fn without_line_number(line: &str) -> String {
    let Some((file, rest)) = line.split_once(".pl:") else { return line.to_owned() };
    format!("{file}.pl:{}", rest.trim_start_matches(|c: char| c.is_ascii_digit()))
}

fn is_vague(run: &StoredRun) -> bool {
    run.effective_samples.is_some_and(|count| count < FEWEST_SAMPLES)
}

/// Error bars this wide would let anything pass, so the numbers must be the same ones.
fn vague_differences(old: &StoredRun, new: &StoredRun) -> String {
    let lines = |run: &StoredRun| run.answers.iter().map(ToString::to_string).collect::<String>();
    match line_diff(&lines(old), &lines(new)) {
        none if none.is_empty() => none,
        diff => {
            format!(" with so few effective samples, no allowance is made for their error\n{diff}")
        }
    }
}

fn run_differences(old: &StoredRun, new: &StoredRun) -> String {
    let mut diff = String::new();
    // Not every method estimates it.
    if let Some((before, after)) = old.log_evidence.zip(new.log_evidence)
        && !agree(before, after, ROUNDING)
    {
        diff += &format!("-log evidence: {before}\n+log evidence: {after}\n");
    }
    let mut unmatched: FxHashMap<_, &StoredAnswer> = keyed(new).collect();
    for (key, before) in keyed(old) {
        match unmatched.remove(&key) {
            Some(after) if answers_agree((before, old), (after, new)) => {}
            Some(after) => diff += &(marked('-', before) + &marked('+', after)),
            None if may_be_missed(before, old, new) => {}
            None => diff += &marked('-', before),
        }
    }
    let added = keyed(new).filter_map(|(key, _)| unmatched.remove(&key));
    diff.extend(
        added.filter(|after| !may_be_missed(after, new, old)).map(|after| marked('+', after)),
    );
    diff
}

/// Each answer under its text and the count of earlier ones with that text: a continuous answer and
/// an open one can look the same.
fn keyed(run: &StoredRun) -> impl Iterator<Item = ((&str, usize), &StoredAnswer)> {
    let mut counts = FxHashMap::<&str, usize>::default();
    run.answers.iter().map(move |answer| {
        let earlier = *counts.entry(&answer.query).and_modify(|count| *count += 1).or_default();
        ((answer.query.as_str(), earlier), answer)
    })
}

fn marked(sign: char, answer: &StoredAnswer) -> String {
    answer.to_string().lines().map(|line| format!("{sign}{line}\n")).collect()
}

/// Whether the other run may lack an answer only because it is too rare for its samples.
fn may_be_missed(answer: &StoredAnswer, own: &StoredRun, other: &StoredRun) -> bool {
    if answer.probability.value == 0.0 {
        // Exact inference also lists the answers that only the evidence rules out.
        return own.effective_samples.is_none() && other.effective_samples.is_some();
    }
    other.effective_samples.is_some_and(|count| {
        agree(answer.probability, Quantity { value: 0.0, error: 1.0 / count.max(1.0) }, 0.0)
    })
}

/// A rare answer's standard error is often too small, so it is raised to one sample's weight.
fn probability(answer: &StoredAnswer, run: &StoredRun) -> Quantity {
    let is_exact = answer.probability.error == 0.0;
    let least = run.effective_samples.filter(|_| !is_exact).map_or(0.0, |n| 1.0 / n.max(1.0));
    Quantity { error: answer.probability.error.max(least), ..answer.probability }
}

fn answers_agree(
    (old, old_run): (&StoredAnswer, &StoredRun),
    (new, new_run): (&StoredAnswer, &StoredRun),
) -> bool {
    let is_sampled = old_run.effective_samples.or(new_run.effective_samples).is_some();
    let is_rare =
        |answer: &StoredAnswer| answer.probability.value < WELL_SAMPLED * answer.probability.error;
    let has_match =
        |own: &Statistic, other: &StoredAnswer| match find(other, &own.variable, &own.name) {
            Some(theirs) => agree(own.measure, theirs, slack(own, other)),
            None => is_sampled && own.is_quantile(),
        };
    let covers = |own: &StoredAnswer, other| own.statistics.iter().all(|own| has_match(own, other));
    agree(probability(old, old_run), probability(new, new_run), 0.0)
        && (is_rare(old) || is_rare(new) || covers(old, new) && covers(new, old))
}

fn find(answer: &StoredAnswer, variable: &str, name: &str) -> Option<Quantity> {
    let mut all = answer.statistics.iter();
    all.find(|other| other.variable == variable && other.name == name).map(|found| found.measure)
}

/// A mean or a quantile near zero is known only to a share of the spread.
fn slack(statistic: &Statistic, answer: &StoredAnswer) -> f64 {
    let variance = find(answer, &statistic.variable, "variance").map_or(0.0, |found| found.value);
    match statistic.name.as_str() {
        "variance" => 0.0,
        _ if variance.is_finite() => 100.0 * ROUNDING * variance.sqrt(),
        _ => 100.0 * ROUNDING,
    }
}

fn agree(old: Quantity, new: Quantity, slack: f64) -> bool {
    let rounding = ROUNDING * old.value.abs().max(new.value.abs()) + slack;
    let allowed = ERRORS_ALLOWED * libm::hypot(old.error, new.error) + rounding;
    (old.value - new.value).abs() <= allowed || old.value.is_nan() && new.value.is_nan()
}

#[cfg(test)]
mod tests {
    use super::*;

    const EXACT: &str = "method: exact\n";
    const SAMPLED: &str = "method: lw\neffective samples: 10000\n";

    fn differ(old: [&str; 2], new: [&str; 2]) -> bool {
        let [old, new] = [old, new].map(|lines| {
            Snapshot::parse(&format!("sortes snapshot, format 1\n$ sortes\n{}", lines.concat()))
                .unwrap()
        });
        let judgement = differences(&old, &new).is_empty();
        assert_eq!(judgement, differences(&new, &old).is_empty());
        !judgement
    }

    #[test]
    fn exact_numbers_agree_to_rounding_at_any_size() {
        assert!(!differ([EXACT, "P(a): 0.3"], [EXACT, "P(a): 0.300000000001"]));
        assert!(differ([EXACT, "P(a): 0.3"], [EXACT, "P(a): 0.30000001"]));
        assert!(differ([EXACT, "P(a): 1e-200"], [EXACT, "P(a): 2e-200"]));
        assert!(differ([EXACT, "P(a): 0.0"], [EXACT, "P(a): 1e-200"]));
        assert!(differ([EXACT, "P(a): 0.0"], [EXACT, ""]));
        assert!(differ([EXACT, "log evidence: -1.0"], [EXACT, "log evidence: -1.001"]));
    }

    #[test]
    fn estimates_agree_within_their_errors_whatever_the_method() {
        assert!(!differ([SAMPLED, "P(a): 0.3 ± 0.004"], [SAMPLED, "P(a): 0.322 ± 0.003"]));
        assert!(differ([SAMPLED, "P(a): 0.3 ± 0.004"], [SAMPLED, "P(a): 0.323 ± 0.003"]));
        assert!(!differ([EXACT, "P(a): 0.3"], [SAMPLED, "P(a): 0.31 ± 0.004"]));
        assert!(differ([EXACT, "P(a): 0.3"], [SAMPLED, "P(a): 0.32 ± 0.004"]));
    }

    #[test]
    fn only_a_rare_answer_may_come_and_go() {
        assert!(!differ([SAMPLED, "P(n(9)): 0.0002 ± 0.00014"], [SAMPLED, ""]));
        assert!(!differ([EXACT, "P(n(9)): 0.0002"], [SAMPLED, "P(n(9)): 1e-5 ± 1e-5"]));
        assert!(!differ([EXACT, "P(n(9)): 1e-9"], [SAMPLED, ""]));
        assert!(differ([SAMPLED, "P(n(9)): 0.01 ± 0.001"], [SAMPLED, ""]));
        assert!(differ([SAMPLED, "P(never): 0.0 ± 0.0001"], [SAMPLED, ""]));
    }

    #[test]
    fn a_few_samples_excuse_nothing() {
        let few = "method: lw\neffective samples: 3\n";
        assert!(differ([few, "P(a): 0.96 ± 0.05"], [few, "P(a): 0.02 ± 0.03"]));
        assert!(!differ([few, "P(a): 0.96 ± 0.05"], [few, "P(a): 0.96 ± 0.05"]));
    }

    #[test]
    fn continuous_values_are_compared() {
        let value =
            |mean, variance| format!("P(x~=X): 1.0\n  X mean: {mean}\n  X variance: {variance}");
        assert!(!differ([EXACT, &value("0.0", "4.0")], [EXACT, &value("1e-16", "4.0")]));
        assert!(!differ([EXACT, &value("NaN", "NaN")], [EXACT, &value("NaN", "NaN")]));
        assert!(differ([EXACT, &value("0.0", "4.0")], [EXACT, &value("0.001", "4.0")]));
        assert!(differ([EXACT, &value("0.0", "4.0")], [EXACT, &value("0.0", "NaN")]));
        assert!(differ([EXACT, &value("0.0", "4.0")], [SAMPLED, &value("0.0 ± 0.1", "5.0 ± 0.1")]));
    }
}
