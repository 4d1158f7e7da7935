//! Decisions and marginal MAP, against enumeration and closed forms.

use std::f64::consts::PI;

use sortes::{Model, Strategy, World};

use crate::bounds::programs::{RandomProgram, weight_of};
use crate::support::run_on;

#[track_caller]
fn decide(text: &str) -> Strategy {
    Model::from_text(text).unwrap().decide(0).unwrap()
}

#[track_caller]
fn likeliest(text: &str) -> World {
    Model::from_text(text).unwrap().most_likely_outcomes().unwrap()
}

fn chosen(strategy: &Strategy) -> Vec<&str> {
    strategy.decisions.iter().filter(|at| at.value).map(|at| &at.name[..]).collect()
}

#[track_caller]
fn near(found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= 1e-9 * expected.abs().max(1e-3),
        "{found} is not {expected}"
    );
}

fn bit(name: &str) -> u32 {
    1 << name[1..].parse::<u32>().unwrap()
}

/// Compares the strategy for a random program with the expected utility of every strategy.
fn check_strategy(seed: u64, decisions: usize, facts: usize, rules: usize) {
    let program = RandomProgram::new(seed, facts, rules);
    let utility = |atom: usize| {
        ((atom as u64 * 7 + seed) % 11) as f64 * if atom < facts { -0.02 } else { 1.0 }
            - f64::from(atom >= facts) * 4.0
    };
    let valued = || (0..decisions).chain(program.derived());
    let mut text = program
        .text(|at, p| if at < decisions { format!("?::a{at}.") } else { format!("{p}::a{at}.") });
    text.extend(valued().map(|atom| format!("utility(a{atom}, {}).\n", utility(atom))));
    let mut sums = vec![(0.0, 0.0); 1 << decisions];
    for (world, weight) in program.worlds(decisions) {
        let gain: f64 = valued().filter(|atom| world >> atom & 1 == 1).map(utility).sum();
        let (total, mass) = &mut sums[world as usize % (1 << decisions)];
        (*total, *mass) = (*total + weight * gain, *mass + weight);
    }
    let expected = |setting: u32| {
        Some(sums[setting as usize]).filter(|sum| sum.1 > 0.0).map(|sum| sum.0 / sum.1)
    };
    let found = Model::from_text(&text).unwrap().decide(0);
    let Some(best) = (0..1 << decisions).filter_map(expected).reduce(f64::max) else {
        return assert!(found.unwrap_err().summary().contains("impossible"));
    };
    let strategy = found.unwrap();
    let setting: u32 = chosen(&strategy).into_iter().map(bit).sum();
    assert!(strategy.is_optimal && strategy.warnings.is_empty());
    near(strategy.expected_utility, best);
    near(expected(setting).unwrap(), best);
    for decided in &strategy.decisions {
        let other = expected(setting ^ bit(&decided.name));
        assert_eq!(decided.worth.is_some(), other.is_some());
        near(best - decided.worth.unwrap_or(0.0), other.unwrap_or(best));
    }
}

#[test]
fn decisions_agree_with_enumeration() {
    (0..90).for_each(|seed| check_strategy(seed, 4, 8, 14));
}

#[test]
fn decisions_that_all_bear_on_one_utility_agree_with_enumeration() {
    (0..6).for_each(|seed| check_strategy(seed, 13, 15, 40));
}

#[test]
fn a_long_chain_of_decisions_agrees_with_dynamic_programming() {
    let strategy = decide(
        "part(I,C) :- between(1,200,I), C is I*I mod 7 + 1.
         ?::mend(I) :- part(I,_).  0.4::weak(I) :- part(I,_), \\+ mend(I).
         breach(I) :- weak(I), J is I+1, weak(J).
         utility(mend(I),U) :- part(I,C), U is -C.  utility(breach(I),-15) :- part(I,_).",
    );
    let (mut mended, mut left) = (0.0_f64, f64::NEG_INFINITY);
    for part in 1..=200 {
        let cost = f64::from(part * part % 7 + 1);
        (mended, left) = (mended.max(left) - cost, mended.max(left - 15.0 * 0.16));
    }
    near(strategy.expected_utility, mended.max(left));
}

#[test]
fn many_decisions_under_one_goal_are_searched_with_bounds() {
    let strategy = decide(
        "?::buy(I) :- between(21,40,I).  P::wins(I) :- between(21,40,I), P is I/100.
         rich :- buy(I), wins(I).  utility(rich,100).  utility(buy(I),-9) :- between(21,40,I).",
    );
    let value = |count: i32| {
        100.0 * (1.0 - (0..count).map(|at| 0.6 + f64::from(at) / 100.0).product::<f64>())
            - 9.0 * f64::from(count)
    };
    assert!(strategy.is_optimal);
    near(strategy.expected_utility, (0..=20).map(value).fold(0.0, f64::max));
}

#[test]
fn exactly_one_option_is_chosen() {
    let strategy =
        decide("?::walk; ?::bus; ?::taxi. utility(walk,-5). utility(bus,-2). utility(taxi,-9).");
    let worths: Vec<_> =
        strategy.decisions.iter().map(|at| (&at.name[..], at.value, at.worth)).collect();
    assert_eq!(
        worths,
        [("bus", true, Some(3.0)), ("taxi", false, Some(7.0)), ("walk", false, Some(3.0))]
    );
}

#[test]
fn continuous_utilities_and_observations_are_integrated() {
    let strategy = decide(
        "?::sell.  worth ~ gaussian(0,1).  hint ~ gaussian(W,1) :- worth ~= W.  evidence(hint ~= 3.0).
         kept(W) :- \\+ sell, worth ~= W.  utility(kept(W),W).  utility(sell,1).",
    );
    assert!(chosen(&strategy).is_empty() && strategy.is_optimal);
    near(strategy.expected_utility, 1.5);
    near(strategy.decisions[0].worth.unwrap(), 0.5);
}

#[test]
fn utilities_that_are_out_of_reach_are_sampled_and_said_to_be() {
    let strategy = decide(
        "?::bet.  x(_) ~ lognormal(0,1).  utility(won,10).  utility(bet,-3).
         won :- bet, x(1) ~= A, x(2) ~= B, x(3) ~= C, x(4) ~= D, x(5) ~= E, x(6) ~= F, A+B+C > D+E+F.",
    );
    assert_eq!((chosen(&strategy), strategy.is_optimal), (vec!["bet"], false));
    assert!((strategy.expected_utility - 2.0).abs() < 5.0 * strategy.std_error.unwrap());
    assert!(strategy.warnings[0].contains("sampled"));
}

#[test]
fn an_invalid_value_in_a_sampled_world_is_an_error_unless_a_goal_rules_it_out() {
    let model = |rule: &str| {
        format!(
            "?::bet.  x(_) ~ lognormal(0,1).  s ~ gaussian(0,1).  utility(won,10).  {rule}
             won :- bet, lucky, x(1) ~= A, x(2) ~= B, x(3) ~= C, x(4) ~= D, x(5) ~= E, x(6) ~= F, A+B+C > D+E+F."
        )
    };
    for (rule, words) in [
        ("y ~ gaussian(0,S) :- s ~= S.  lucky :- y ~= Y, Y > 0.", "out of range"),
        (
            "P::lucky :- x(1) ~= A, x(2) ~= B, x(3) ~= C, x(4) ~= D, x(5) ~= E, x(6) ~= F, P is A+B+C-D-E-F.",
            "not between 0 and 1",
        ),
    ] {
        let error = Model::from_text(&model(rule)).unwrap().decide(0).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
    let guarded =
        decide(&model("y ~ gaussian(0,S) :- s ~= S.  lucky :- s ~= S, S > 0, y ~= Y, Y > 0."));
    assert!((guarded.expected_utility - 1.25).abs() < 5.0 * guarded.std_error.unwrap());
}

#[test]
fn a_fault_that_is_too_costly_to_decide_is_an_error_if_sampled_and_else_a_warning() {
    let model = |margin: &str| {
        format!(
            "?::bet.  x(_) ~ lognormal(0,1).  utility(won,10).  won :- bet, y ~= 1.
             lead(L) :- x(1) ~= A, x(2) ~= B, x(3) ~= C, x(4) ~= D, x(5) ~= E, x(6) ~= F, L is A+B+C-D-E-F.
             y ~ val(1) :- lead(L), L > 0.  y ~ val(2) :- x(1) ~= A, x(4) ~= D, lead(L), L + A*D + sin(L)**2 < {margin}."
        )
    };
    let error = Model::from_text(&model("1")).unwrap().decide(0).unwrap_err().to_string();
    assert!(error.contains("two different distributions"), "{error}");
    let warnings = decide(&model("0")).warnings;
    assert!(
        warnings.iter().any(|warning| warning.contains("too costly to rule out")),
        "{warnings:?}"
    );
}

#[test]
fn a_rule_with_a_fixed_amount_lists_utilities_and_a_computed_one_is_earned_where_it_holds() {
    let model = "?::sell.  0.25::boom.  price(8) :- boom.  price(4) :- \\+ boom.";
    near(decide(&format!("{model} utility(sell,8) :- boom.")).expected_utility, 8.0);
    near(decide(&format!("{model} utility(sell,P) :- price(P).")).expected_utility, 5.0);
}

#[test]
fn the_first_dtproblog_writes_utilities_with_an_arrow() {
    let text = ":- use_module(library(dtproblog)).  shop(a). shop(b).  ? :: call_on(S) :- shop(S).
        0.5::buys(S) :- call_on(S).  buys(S) => 6 :- shop(S).  call_on(a) => -1.  call_on(b) => -4.";
    let strategy = decide(text);
    assert_eq!(chosen(&strategy), ["call_on(a)"]);
    near(strategy.expected_utility, 2.0);
}

#[test]
fn a_model_with_decisions_is_decided_by_default() {
    let text =
        "?::insure. 0.25::flood. paid :- insure, flood. utility(insure,-6). utility(paid,40).";
    let found = run_on(text, &["run", "--format", "json"]).json();
    assert_eq!(found["expected_utility"], 4.0);
    assert_eq!(found["decisions"][0]["name"], "insure");
    assert!(run_on("0.5::a.", &["decide"]).failure(1).contains("no decisions"));
    assert!(run_on("?::a.", &["decide"]).failure(1).contains("no utilities"));
}

/// The largest weight of the worlds that agree on some atoms.
fn heaviest(worlds: &[(u32, f64)], atoms: u32) -> f64 {
    let mut sums = std::collections::BTreeMap::<u32, f64>::new();
    worlds.iter().for_each(|(world, weight)| *sums.entry(world & atoms).or_default() += weight);
    sums.into_values().fold(0.0, f64::max)
}

#[test]
fn the_likeliest_outcomes_of_map_query_clauses_agree_with_enumeration() {
    for (seed, asked, facts, rules) in
        (0..60).map(|seed| (seed, 4, 8, 14)).chain((0..6).map(|seed| (seed, 13, 15, 48)))
    {
        let program = RandomProgram::new(seed, facts, rules);
        let mut text = program
            .text(|at, p| format!("{}{p}::a{at}.", if at < asked { "map_query " } else { "" }));
        text.extend((0..asked).map(|atom| format!("query(a{atom}). ")));
        let (worlds, atoms) = (program.worlds(0), (1 << asked) - 1);
        if !worlds.is_empty() {
            let world = likeliest(&text);
            let holding = world.choices.iter().filter(|choice| !choice.goal.starts_with('\\'));
            let setting: u32 = holding.map(|choice| bit(&choice.goal)).sum();
            near(world.probability, heaviest(&worlds, atoms));
            near(world.probability, weight_of(&worlds, |world| world & atoms == setting));
            near(world.posterior.unwrap(), world.probability / weight_of(&worlds, |_| true));
        }
    }
}

#[test]
fn the_likeliest_truth_of_the_queries_agrees_with_enumeration() {
    for seed in 0..90 {
        let program = RandomProgram::new(seed, 7, 16);
        let asked: Vec<usize> = (seed as usize % 3..program.derived().end).step_by(3).collect();
        let mut text = program.text(|at, chance| format!("{chance}::a{at}."));
        text.extend(asked.iter().map(|atom| format!("query(a{atom}). ")));
        let (worlds, atoms) = (program.worlds(0), asked.iter().map(|atom| 1 << atom).sum());
        match Model::from_text(&text).unwrap().most_likely_outcomes() {
            Err(error) => {
                assert!(worlds.is_empty() && error.summary().contains("impossible"), "{error}")
            }
            Ok(world) => {
                let setting: u32 =
                    world.results.iter().filter(|at| at.holds).map(|at| bit(&at.query)).sum();
                near(world.probability, heaviest(&worlds, atoms));
                near(world.probability, weight_of(&worlds, |world| world & atoms == setting));
            }
        }
    }
}

#[test]
fn the_likeliest_states_of_a_long_chain_agree_with_viterbi() {
    let world = likeliest(
        "s(0) ~ [0.5:a, 0.5:b].
         s(T) ~ [0.8:S, 0.2:R] :- T > 0, U is T-1, s(U) ~= S, member(S-R, [a-b, b-a]).
         0.9::on(T) :- s(T) ~= S, S = a.  0.3::on(T) :- s(T) ~= S, S = b.
         evidence(on(T)) :- between(0,60,T), T mod 7 < 3.  evidence(\\+ on(T)) :- between(0,60,T), T mod 7 >= 3.
         query(s(T) ~= _) :- between(0,60,T).",
    );
    let step = |[a, b]: [f64; 2], time: i32| {
        let [a, b] =
            if time == 0 { [a, b] } else { [(0.8 * a).max(0.2 * b), (0.2 * a).max(0.8 * b)] };
        if time % 7 < 3 { [0.9 * a, 0.3 * b] } else { [0.1 * a, 0.7 * b] }
    };
    let [a, b] = (0..=60).fold([0.5; 2], step);
    near(world.log_probability, a.max(b).ln());
    assert_eq!(world.results.len(), 61);
}

#[test]
fn a_point_mass_outweighs_a_density_among_the_likeliest_outcomes() {
    let sensor = "map_query 0.01::stuck. r ~ val(0.0) :- stuck. r ~ gaussian(0,1) :- \\+ stuck.";
    let world = likeliest(&format!("{sensor} evidence(r ~= 0.0)."));
    assert_eq!(world.choices[0].goal, "stuck");
    near(world.probability, 0.01);
    let world = likeliest(&format!("{sensor} evidence(r ~= 1.0)."));
    near(world.probability, 0.99 * libm::exp(-0.5) / (2.0 * PI).sqrt());
}
