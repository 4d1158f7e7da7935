//! Values that stay in columns: cases, merged reals, and the return to masks where they do not serve.

use std::num::{NonZeroU64, NonZeroUsize};

use sortes::{ExactOptions, Model, Report, Sampler};

use super::{assert_mean, assert_probability, options, refusal, weighted};

const DICE: &str = "d(_) ~ uniform(Faces) :- numlist(1,13,Faces).\n";

const CARDS: &str = "
    deck(D) :- findall(card(S,R), (member(S,[h,d,c,s]), between(1,13,R)), D).
    hand(0,D,[],D).
    hand(N,D,[C|H],Left) :- N > 0, select_uniform(N,D,C,Rest), M is N-1, hand(M,Rest,H,Left).
";

/// Exact inference has no columns, so it is an independent reference. Each program is run on its own, since
/// one that gives its columns up would take those of the others along.
#[track_caller]
fn assert_as_exact(program: &str) {
    let exact = Model::from_text(program).unwrap().exact(&ExactOptions::default()).unwrap();
    let sampled = weighted(program);
    let possible = |report: &Report| -> Vec<String> {
        report
            .results
            .iter()
            .filter(|row| row.probability > 0.0)
            .map(|row| row.query.clone())
            .collect()
    };
    assert_eq!(possible(&sampled), possible(&exact), "{program}");
    for row in &exact.results {
        let got = sampled.answer(&row.query).unwrap().probability;
        let error = (row.probability * (1.0 - row.probability) / 15_000.0).abs().sqrt();
        assert!((got - row.probability).abs() <= 4.5 * error + 1e-9, "{got}, {row:?} in {program}");
    }
}

#[test]
fn every_kind_of_goal_sees_the_value_of_a_case() {
    for rules in [
        "q(x) :- d(1) ~= A, d(2) ~= A.",
        "q(x) :- d(1) ~= 4.0.",
        "q(x) :- d(1) ~= A, A = 4.0. q(y) :- d(1) ~= A, A =:= 4.0.",
        "q(x) :- d(1) ~= A, d(2) ~= B, f(A,C) \\== f(B,C). q(y) :- d(1) ~= A, f(A) \\= f(3).",
        "q(C) :- d(1) ~= A, d(2) ~= B, C is A + B.",
        "q(C) :- d(1) ~= A, A > 3, \\+ A mod 3 =:= 0, C is 12 // (A - 3).",
        "q(C) :- d(1) ~= A, d(2) ~= B, abs(A-B) =< 2, A*B =\\= 4, C is (A-2*B) mod 5 + (B-A) // 2.",
        "q(C) :- d(1) ~= A, d(2) ~= B, A > B, C is 6 // (A-B), \\+ C >= B.",
        "q(C) :- d(1) ~= A, d(2) ~= B, C is (A*100000007+B) * 1000000007 mod 3.",
        "q(C) :- d(1) ~= A, C is A / 2.",
        "q(T) :- d(1) ~= A, ( integer(A) -> T = yes ; T = no ), atom_length(A, 2).",
        "q(X) :- d(1) ~= A, nth1(A, [a,b,f(c),1.5,[],e], X).",
        "q(X-Y) :- d(1) ~= A, nth0(A, [z,a,b,a,b,a,b,a,b,a,b,a,b,c], X), nth1(Y, [c,b], X).",
        "q(N) :- d(1) ~= A, length(L, A), append(L, [A], M), length(M, N).",
        "q(N) :- d(1) ~= A, name(A, N). name(1,one). name(2,two). name(2,deux).",
        "q(N) :- d(1) ~= A, half(A, N). half(0,0). half(A,N) :- A > 1, B is A-2, half(B,M), N is M+1.",
        "q(S) :- findall(X, (between(1,3,I), d(I) ~= X), L), max_list(L,M), S is M // 5.",
        "q(N) :- findall(X, (between(1,3,I), d(I) ~= X), L), sort(L,S), length(S,N).",
        "q(N) :- findall(X, (between(1,3,I), d(I) ~= X), L), msort(L,[_,M,_]), N is M // 4.",
        "q(X) :- once((between(1,3,I), d(I) ~= X, X > 9)).",
        "q(x) :- d(1) ~= A, d(A) ~= A.",
        "q(x) :- d(1) ~= A, G =.. [>,A,6], call(G). q(y) :- g ~= G, call(G). \
         g ~ uniform([a,a,a,a,a,a,a,a,a,a,a,b,b]). a. 0.5::b.",
        "q(Y) :- d(1) ~= A, go(A,Y), Y < 3. go(X,X). go(X,Z) :- d(X) ~= Y, Y < 3, go(Y,Z).",
        ":- table least(min). least(X) :- between(1,2,I), d(I) ~= X. q(X) :- least(X), X < 4.",
        "q(X) :- w ~= X. w ~ finite([0.4:a,0.0:b,0.05:1,0.05:2,0.05:3,0.05:4,0.05:5,0.05:6,\
         0.05:7,0.05:8,0.05:9,0.05:a,0.1:\"s\"]).",
        "q(X) :- d(1) ~= A, v(A) ~= X. v(A) ~ uniform([A,0]).",
    ] {
        assert_as_exact(&format!("{DICE}{rules} query(q(_))."));
    }
}

#[test]
fn a_variable_whose_name_holds_cases_is_one_variable_in_each_world() {
    let program = |rules: &str| {
        format!(
            "{DICE} 0.5::f(_,_,_). three(A,B,C) :- d(1) ~= A, d(2) ~= B, d(3) ~= C. {rules} query(q)."
        )
    };
    assert_probability(&weighted(&program("q :- three(A,B,C), f(A,B,C), f(A,B,C).")), "q", 0.5);
    let swapped = program("q :- three(A,B,C), f(A,B,C), f(B,A,C).");
    assert_probability(&weighted(&swapped), "q", 0.25 + 0.25 / 13.0);
    let definite =
        program("q :- three(A,B,C), A = 1, B = 2, f(A,B,C), between(1,13,C), \\+ f(1,2,C).");
    assert_probability(&weighted(&definite), "q", 0.0);
}

#[test]
fn birthdays_coincide_as_often_as_they_should() {
    let report = weighted(
        "day(_) ~ uniform(Days) :- numlist(1,365,Days).
        shared :- between(1,23,A), between(1,23,B), A < B, day(A) ~= D, day(B) ~= D.
        query(shared).",
    );
    let distinct: f64 = (0..23).map(|earlier| 1.0 - f64::from(earlier) / 365.0).product();
    assert_probability(&report, "shared", 1.0 - distinct);
}

#[test]
fn cards_are_dealt_without_replacement() {
    let report = weighted(&format!(
        "{CARDS}
        five(H) :- deck(D), hand(5,D,H,_).
        pair :- five(H), select(card(_,R),H,T), member(card(_,R),T).
        twice :- five(H), select(C,H,T), member(C,T).
        hearts :- five([card(h,_),_,_,_,card(h,_)]).
        high :- five(H), last(H,card(_,R)), R > 10.
        left :- deck(D), hand(5,D,_,Left), member(card(s,1),Left).
        query(pair). query(twice). query(hearts). query(high). query(left)."
    ));
    let distinct: f64 = (0..5).map(|i| f64::from(52 - 4 * i) / f64::from(52 - i)).product();
    assert_probability(&report, "pair", 1.0 - distinct);
    assert_eq!(report.answer("twice").unwrap().probability, 0.0);
    assert_probability(&report, "hearts", 1.0 / 17.0);
    assert_probability(&report, "high", 3.0 / 13.0);
    assert_probability(&report, "left", 47.0 / 52.0);
}

#[test]
fn one_draw_from_two_lists_is_the_same_only_where_the_lists_are() {
    let report = weighted(
        "rest(Id,R) :- numlist(1,14,L), select_uniform(Id,L,_,R).
        same :- rest(a,R), rest(b,S), select_uniform(c,R,X,_), select_uniform(c,S,X,_).
        query(same).",
    );
    assert_probability(&report, "same", 1.0 / 14.0 + 13.0 / 14.0 * 12.0 / 169.0);
}

#[test]
fn a_return_to_masks_keeps_the_worlds() {
    // The pilot is unlikely to meet the rare goal, and a batch that does starts again. Fresh draws would
    // then lose most of the worlds that caused it.
    let program =
        format!("{DICE} 0.02::rare. odd :- d(1) ~= A, d(2) ~= A, rare, \\+ A = 0.5. query(odd).");
    let mut options = options(Sampler::LikelihoodWeighting, 100_000, 3);
    options.batch = NonZeroU64::new(128);
    let report = Model::from_text(&program).unwrap().sample(&options).unwrap();
    assert_probability(&report, "odd", 0.02 / 13.0);

    let program = "0.5::c. x ~ uniform(0,1). 0.002::f(_).
        y(Y) :- x ~= X, ( c -> Y is X+1 ; Y is X+2 ).
        z(Y) :- x ~= X, ( c -> Y is X+1 ; Y is X+2 ).
        q :- y(Y), f(Y), ( z(Z) ; x ~= X, Z is X+1 ), f(Z). query(q).";
    assert_probability(&Model::from_text(program).unwrap().sample(&options).unwrap(), "q", 0.002);
}

#[test]
fn an_error_names_the_value_and_not_its_case() {
    let message = refusal(&format!("{DICE} q :- d(1) ~= A, A > 12, _ is f(A). query(q)."));
    assert!(message.contains("unknown arithmetic function f/1"), "{message}");
    let message = refusal(&format!(
        "{DICE} v(A) ~ bernoulli(A). q :- d(1) ~= A, A > 12, v(A) ~= true. query(q)."
    ));
    assert!(message.contains("v(13)"), "{message}");
}

/// Forty steps that each add a uniform number or subtract it, in three styles. Without merging, each world
/// would need terms of its own.
#[test]
fn branching_reals_merge_and_keep_their_values() {
    let step = "0.7::up(_). u(_) ~ uniform(0,1). query(at(40,X)).";
    for rules in [
        "at(0,0.0). at(T,Y) :- T > 0, S is T-1, at(S,X), u(T) ~= U, ( up(T) -> Y is X+U ; Y is X-U ).",
        "at(T,Y) :- go(T,0.0,Y). go(0,X,X).
        go(T,X,Z) :- T > 0, S is T-1, u(T) ~= U, ( up(T) -> Y is X+U ; Y is X-U ), go(S,Y,Z).",
        "at(T,Y) :- go(T,0.0,Y). go(0,X,X).
        go(T,X,Z) :- T > 0, S is T-1, u(T) ~= U, up(T), Y is X+U, go(S,Y,Z).
        go(T,X,Z) :- T > 0, S is T-1, u(T) ~= U, \\+ up(T), Y is X-U, go(S,Y,Z).",
    ] {
        let report = weighted(&format!("{step} {rules}"));
        assert_probability(&report, "at(40,X)", 1.0);
        assert_mean(&report, "at(40,X)", 40.0 * 0.2);
        let spread = report.results[0].values["X"].variance.sqrt();
        let exact = (40.0_f64 * (1.0 / 3.0 - 0.04)).sqrt();
        assert!((spread - exact).abs() < 4.5 * exact / 40_000_f64.sqrt(), "{spread} in {rules}");
    }
}

#[test]
fn a_merged_real_is_never_taken_for_another_value() {
    let branches = "0.5::c. x ~ uniform(0,1).
        y(Y) :- x ~= X, ( c -> Y is X+1 ; Y is X+2 ).
        z(Y) :- x ~= X, ( c -> Y is X+1 ; Y is X+2 ).";
    let with = |rules: &str| weighted(&format!("{branches} {rules}"));
    assert_probability(&with("0.3::f(_). q :- y(Y), z(Z), f(Y), f(Z). query(q)."), "q", 0.3);
    assert_probability(&with("0.3::f(_). q :- y(Y), f(Y), \\+ (z(Z), f(Z)). query(q)."), "q", 0.0);
    assert_probability(&with("P::q :- y(Y), P is Y/4. query(q)."), "q", 0.5);
    assert_probability(&with("q :- y(Y), z(Y). query(q)."), "q", 1.0);
    let either = "v(Y) :- y(Y). v(Y) :- z(Y).";
    assert_mean(&with(&format!("{either} w ~ gaussian(Y,1) :- v(Y). query(w ~= W).")), "w~=W", 2.0);
    let count = "n(N) :- findall(Y, v(Y), L), length(L,N). query(n(_)).";
    assert_probability(&with(&format!("{either} {count}")), "n(2)", 1.0);
    let cycle =
        "r(Y) :- y(Y). r(Y) :- z(Y). r(Y) :- r(Y). n(N) :- findall(Y, r(Y), L), length(L,N).";
    assert_probability(&with(&format!("{cycle} query(n(_)).")), "n(1)", 1.0);
}

#[test]
fn worlds_that_leave_a_recursion_at_different_depths_all_return() {
    let report = weighted(
        "0.45::win(_).
        ruin(_,0).
        ruin(T,M) :- M > 0, M < 8, U is T+1, ( win(T) -> N is M+1 ; N is M-1 ), ruin(U,N).
        tries(T,1) :- win(T).
        tries(T,N) :- \\+ win(T), U is T+1, tries(U,M), N is M+1.
        query(ruin(0,4)). query(tries(0,_)).",
    );
    let odds = (0.55_f64 / 0.45).powi(4);
    assert_probability(&report, "ruin(0,4)", odds / (1.0 + odds));
    assert_probability(&report, "tries(0,4)", 0.55_f64.powi(3) * 0.45);
}

#[test]
fn columns_give_the_same_result_on_any_number_of_threads() {
    let program = format!(
        "{CARDS} u(_) ~ uniform(0,1).
        q(R,Y) :- deck(D), hand(3,D,[_,_,card(S,R)],_), u(1) ~= U, ( S = h -> Y is U+1 ; Y is U*2 ).
        query(q(_,_))."
    );
    let [one, three] = [1, 3].map(|threads| {
        let mut options = options(Sampler::LikelihoodWeighting, 50_000, 1);
        options.threads = NonZeroUsize::new(threads);
        format!("{:?}", Model::from_text(&program).unwrap().sample(&options).unwrap().results)
    });
    assert_eq!(one, three);
}

#[test]
fn sorting_a_batch_by_its_first_variable_favours_no_value() {
    for (program, answer) in
        [("0.5::a. query(a).", "a"), ("n ~ poisson(0.6931471805599453). query(n ~= 0).", "n~=0")]
    {
        let mut model = Model::from_text(program).unwrap();
        // Some lanes of such a batch are never counted.
        let mut options = options(Sampler::LikelihoodWeighting, 20_000, 1);
        options.batch = NonZeroU64::new(100);
        assert_probability(&model.sample(&options).unwrap(), answer, 0.5);

        let first = model.worlds(20, &options).unwrap();
        let holding = first.as_slice().iter().filter(|world| !world.answers.is_empty()).count();
        assert!((2..=18).contains(&holding), "{first}");
    }
}
