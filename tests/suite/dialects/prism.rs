//! PRISM's files. The values come from closed forms.

use sortes::ExactOptions;

use super::prism;
use crate::aggregates::assert_both;
use crate::support::Folder;

/// A sentence of `n` words has Catalan(n-1) trees, each with n-1 splits.
const TREES: &str =
    "s(L0,L) :- msw(s,R), ( R == split, s(L0,L1), s(L1,L) ; R \\== split, L0 = [R|L] ).";

fn catalan(n: u32) -> f64 {
    (2..=n).map(|k| f64::from(n + k) / f64::from(k)).product()
}

#[track_caller]
fn assert_near(found: f64, truth: f64) {
    assert!((found / truth - 1.0).abs() < 1e-9, "{found} is not {truth}");
}

#[test]
fn each_call_of_a_switch_is_a_trial_in_a_prism_file() {
    let coin = "values(c,[h,t],[0.3,0.7]). values(d,[1-5@2,9],fix@[0.1,0.2,0.3,0.4]). toss(X) :- msw(c,X).";
    for (rules, truth) in [
        ("q :- toss(h), toss(h), msw(d,5).", 0.3 * 0.3 * 0.3),
        ("q :- maplist(toss, [h,t]), G = toss(t), call(G).", 0.3 * 0.7 * 0.7),
        ("q :- toss(h), msw(d,1). q :- toss(t), msw(d,9).", 0.03 + 0.28),
        ("q :- ( toss(h) -> fail ; toss(h) ).", 0.21),
        // Proofs that overlap.
        ("q :- toss(h). q :- msw(d,1).", 1.0 - 0.7 * 0.9),
        ("p. p :- toss(h). q :- p, toss(t).", 0.7 + 0.21),
    ] {
        assert_both(prism(&format!("{coin} {rules} query(q).")), &[("q", truth)]);
    }
    let mut asked = prism(&format!(
        "{coin} two(A,B) :- toss(A), toss(B). one :- two(h,_) ; two(t,h). evidence(one)."
    ));
    asked.add_query("toss(t), toss(h)").unwrap();
    assert_both(asked, &[("toss(t),toss(h)", 0.21 / 0.51)]);
}

#[test]
fn a_left_recursive_grammar_sums_over_its_trees() {
    // Catalan(n-1) trees, each with n-1 splits and n words.
    let grammar = "values(s,[split,a,b],[0.3,0.6,0.1]).
        s(L0,L) :- msw(s,R), ( R == split, s(L0,L1), s(L1,L) ; R \\== split, L0 = [R|L] ).";
    for (sentence, truth) in
        [("[a,b,a]", 2.0 * 0.09 * 0.036), ("[a,a,a,a,a,a]", 42.0 * 0.3f64.powi(5) * 0.6f64.powi(6))]
    {
        let report = prism(&format!("{grammar} query(s({sentence},[]))."))
            .exact(&ExactOptions::default())
            .unwrap();
        assert!((report.results[0].probability / truth - 1.0).abs() < 1e-9, "{report:?}");
    }
}

#[test]
fn the_likeliest_trees_of_a_long_sentence_are_found_without_listing_all() {
    let sentence = ["a"; 24].join(",");
    let text = format!("values(s,[split,a,b],[0.3,0.6,0.1]). {TREES} query(s([{sentence}],[])).");
    let explained = prism(&text).explain(3).unwrap().results.remove(0);
    let one_tree = 0.3f64.powi(23) * 0.6f64.powi(24);
    assert_near(explained.probability.unwrap(), catalan(23) * one_tree);
    assert_eq!(explained.proofs.len(), 3);
    explained.proofs.iter().for_each(|proof| assert_near(proof.probability, one_tree));
    assert_ne!(explained.proofs[0].steps, explained.proofs[1].steps);
}

#[test]
fn the_likeliest_proofs_are_those_of_enumeration() {
    let (first, second) = ([0.5, 0.3, 0.2], [0.6, 0.25, 0.15]);
    let mut products: Vec<f64> = first.iter().flat_map(|a| second.map(|b| a * b)).collect();
    products.sort_by(|a, b| b.total_cmp(a));
    let text = format!(
        "values(a,[1-3],{first:?}). values(b,[1-3],{second:?}). p(S) :- msw(S,_). q :- p(a), p(b). query(q)."
    );
    for count in [1, 4, 20] {
        let proofs = prism(&text).explain(count).unwrap().results.remove(0).proofs;
        assert_eq!(proofs.len(), count.min(9));
        proofs
            .iter()
            .zip(&products)
            .for_each(|(proof, &truth)| assert_near(proof.probability, truth));
    }
}

#[test]
fn a_grammar_is_learned_from_a_long_sentence() {
    // Every tree of the two sentences has the same counts: 29 + 1 splits, 20 + 1 of a, and 10 + 1 of b.
    let folder = Folder::new();
    folder.write(
        "model.psm",
        format!("values(s,[split,a,b]). :- set_sw(s,[t(_),t(_),t(_)]). {TREES}"),
    );
    let sentence = ["a,b,a"; 10].join(",");
    folder.write(
        "examples.pl",
        format!("evidence(s([{sentence}],[])).\n---\nevidence(s([a,b],[])).\n"),
    );
    let learned = folder.run(&["learn", "model.psm", "examples.pl", "--format", "json"]).json();
    let values =
        learned["parameters"].as_array().unwrap().iter().map(|row| row["value"].as_f64().unwrap());
    let (values, shares): (Vec<f64>, _) =
        (values.collect(), [30.0, 21.0, 11.0].map(|count| count / 62.0));
    assert_eq!(values.len(), 3);
    assert!(
        values.iter().zip(shares).all(|(value, share)| (value - share).abs() < 1e-6),
        "{learned}"
    );
    let trees = catalan(29).ln();
    let truth = trees + shares.iter().map(|share: &f64| 62.0 * share * share.ln()).sum::<f64>();
    assert!((learned["log_likelihood"].as_f64().unwrap() - truth).abs() < 1e-6, "{learned}");
}

#[test]
fn a_cyclic_explanation_graph_has_the_least_solution_of_its_equations() {
    // A gambler with 1 of 3 coins, who may also get stuck for ever, and a family that dies out.
    let ruin = "values(bet,[1,-1],[0.6,0.4]). wins(3). wins(0) :- msw(bet,_), wins(0).
        wins(N) :- N > 0, N < 3, msw(bet,D), M is N + D, wins(M). query(wins(1)).";
    let family = "values(kids,[0,2],[0.3,0.7]). ends :- msw(kids,K), ( K = 0 ; K = 2, ends, ends ). query(ends).";
    for (text, truth) in [(ruin, 0.36 / (1.0 - 0.24)), (family, 3.0 / 7.0)] {
        assert_near(
            prism(text).exact(&ExactOptions::default()).unwrap().results[0].probability,
            truth,
        );
    }
    let proofs = prism(ruin).explain(2).unwrap().results.remove(0).proofs;
    assert_near(proofs[0].probability, 0.36);
    assert_near(proofs[1].probability, 0.36 * 0.24);
}

#[test]
fn a_switch_may_be_set_by_a_ratio_or_a_series() {
    for (setting, truth) in [
        ("set_sw(s, 1:3:4)", 0.125),
        ("set_sw(s, f_geometric)", 4.0 / 7.0),
        ("set_sw(s, f_geometric(3,asc))", 1.0 / 13.0),
        ("set_sw(s, [1,0,0]), set_sw(s)", 1.0 / 3.0),
    ] {
        let text = format!(
            "values(s,[a,b,c]). go :- {setting}, set_sw_a(s,2). :- go. q :- msw(s,a). query(q)."
        );
        assert_both(prism(&text), &[("q", truth)]);
    }
}

#[test]
fn weights_that_no_directive_sets_get_a_warning() {
    let folder = Folder::new();
    folder.write("model.psm", "values(s,[a,b]). weights :- set_sw(s,[0.9,0.1]). query(msw(s,a)).");
    assert!(folder.run(&["model.psm"]).stderr.contains("add `:- weights.`"));
}
