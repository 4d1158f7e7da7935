//! The notations of Prolog, cplint, Nitti's system and PRISM. The values come from closed forms.

mod import;
mod prism;

use sortes::{ExactOptions, Model};

use crate::aggregates::{assert_both, assert_program};
use crate::support::run_on;

/// The standard Gaussian's mass above 1.
const TAIL: f64 = 0.158_655_253_931_457_05;
const CPLINT: &str = ":- use_module(library(mcintyre)).
    :- if(current_predicate(use_rendering/1)). :- use_rendering(c3). :- endif.
    :- mc.\n";
const NITTI: &str = ":- use_module('../distributionalclause.pl').\n";

fn prism(program: &str) -> Model {
    Model::builder().text("model.psm", program).build().unwrap_or_else(|error| panic!("{error}"))
}

fn lpad(clauses: &str) -> String {
    format!("{CPLINT}:- begin_lpad.\n{clauses}\n:- end_lpad.\n")
}

#[track_caller]
fn assert_q(program: &str, expected: f64) {
    assert_program(&format!("{program}\nquery(q)."), &[("q", expected)]);
}

#[track_caller]
fn assert_error(program: &str, words: &str) {
    let message = run_on(program, &["exact"]).failure(1);
    assert!(message.contains(words), "{message}");
}

#[test]
fn a_cut_commits_to_its_clause_with_the_arguments_of_the_call() {
    let pick =
        "0.7::trains. 0.5::buses. pick(train) :- trains, !. pick(bus) :- buses, !. pick(walk).";
    assert_program(
        &format!("{pick} query(pick(_))."),
        &[("pick(train)", 0.7), ("pick(bus)", 0.15), ("pick(walk)", 0.15)],
    );
    assert_q(&format!("{pick} q :- pick(walk)."), 1.0);
    assert_q("down(N) :- ( N =< 0, ! ; M is N-1, down(M) ). q :- down(3).", 1.0);
    assert_q("0.5::a. 0.2::q :- a, !. 0.6::q.", 0.4);
    assert_q("0.5::a. x ~ bernoulli(0.2) :- a, !. x ~ bernoulli(0.6). q :- x ~= true.", 0.4);
    assert_q(
        "x ~ gaussian(0,1). big(X,yes) :- X > 1, !. big(_,no). q :- x ~= X, big(X,A), A = no.",
        1.0 - TAIL,
    );
    let mut model = Model::from_text(pick).unwrap();
    assert!(
        model.add_clauses("pick(ride).").is_err() && model.add_clauses("go :- trains, !.").is_err()
    );
}

#[test]
fn a_first_answer_that_may_not_be_prologs_gets_a_warning() {
    let paths = "p(X,Y) :- e(X,Y). p(X,Y) :- e(X,Z), p(Z,Y). 0.5::c. query(q(_)).";
    let (certain, uncertain) = ("e(a,c). e(a,b).", "0.5::e(a,c). e(a,b).");
    for (edges, back, rule, is_doubtful) in [
        (certain, "e(b,a).", "q(Y) :- p(a,Y), !.", true),
        (certain, "e(b,a).", "q(Y) :- once((c, p(a,Y))).", true),
        (uncertain, "e(b,a).", "q(Y) :- p(a,Y), Y \\== b, !.", true),
        (uncertain, "", "q(Y) :- p(a,Y), !.", false),
        (certain, "e(b,a).", "q(1) :- ( p(a,_) -> c ).", false),
        (
            uncertain,
            "e(b,a).",
            "q(Y) :- findall(X, p(a,X), L), msort(L, S), member(Y, S), !.",
            false,
        ),
    ] {
        for command in [&["exact"][..], &["sample", "-n", "256"]] {
            let run = run_on(&format!("{edges} {back} {paths} {rule}"), command);
            assert_eq!(
                run.stderr.contains("may not be Prolog's"),
                is_doubtful,
                "{rule} {command:?} {}",
                run.stderr
            );
            run.success();
        }
    }
}

#[test]
fn grammar_rules_and_operators_are_read() {
    let words = "0.8::knows(owl). 0.6::knows(hoots). word --> [W], { knows(W) }. s --> [the], word, (word ; []), \\+ [_].";
    assert_q(&format!("{words} q :- phrase(s, [the,owl,hoots])."), 0.48);
    assert_q(&format!("{words} q :- G = (word, [x]), phrase(G, [owl,x,y], [y])."), 0.8);
    assert_q("0.3::a --> [x], !. peek, [X] --> [X]. q :- phrase((peek, a), [x]).", 0.3);
    assert_q(":- op(700, xfx, [likes, <->]), op(200, xf, squared), op(300, fy, very).
        0.4::ann likes very very tea. a <-> 3 squared. q :- likes(ann, very(very(tea))), '<->'(a, squared(3)).", 0.4);
    assert_q(":- op(200, xfy, =..), op(0, xfx, is). 0.5::q :- all(X, member(X, [a]), _).", 0.5);
    assert_error(":- op(1300, xfx, a).", "priority from 0 to 1200");
}

#[test]
fn only_the_branch_whose_condition_holds_is_loaded() {
    let branches = "level(2). :- if(level(1)). 0.1::q. oops(. :- if(true). q. :- endif.
        :- elif((level(N), N > 1)). 0.2::q. :- else. 0.3::q. :- endif.";
    assert_q(branches, 0.2);
    assert_error(":- if(true). q.", "never closed");
    assert_error(":- endif.", "has no `:- if`");
    assert_error("0.5::a. :- if(a). :- endif.", "cannot be run");
}

#[test]
fn what_cannot_run_is_an_error_only_where_a_query_reaches_it() {
    let drivers = format!(
        "{}chart(C) :- C = c3{{data:_{{x:1}}}}.\nmain :- assert(a), halt.\n",
        lpad("q:0.35.")
    );
    assert_q(&drivers, 0.35);
    assert_error(&format!("{drivers} query(main)."), "assert/1 is not supported");
    assert_error(
        &format!("{drivers} q :- chart(_). query(q)."),
        "a clause of chart cannot be read",
    );
    assert_error(":- unknown(fail). query(halt).", "halt/0 is not supported");
    assert_error("abducible a.", "abduction");
    assert_error("x:t+1 ~ val(1) := x:t ~= _.", "time steps");
    assert_q("abducible(a). q :- abducible(a).", 1.0);
}

#[test]
fn density_heads_have_cplints_parameters() {
    for (clauses, truth) in [
        ("w(W):gaussian(W,7,4). q :- w(W), W > 9.", TAIL),
        ("w ~ gaussian(7,4). q :- w(W), W > 9.", TAIL),
        ("u(X):uniform_dens(X,0,4). q:0.5 :- u(X), X < 1.", 0.125),
        ("s(_,V):uniform(V,[0,1,2,3]). q :- s(a,0), s(b,_).", 0.25),
        ("d(V):discrete(V,L) :- L = [a:0.2,b:0.8]. q :- d(a).", 0.2),
        ("n(K):pascal(K,2,0.25). q :- n(1).", 2.0 * 0.25 * 0.75 * 0.75),
        ("m(Ks):multinomial(Ks,3,[0.5,0.25,0.25]). q :- m([1,1,1]).", 6.0 / 32.0),
        (
            "e(_,X):gaussian(X,0,2). sum(S) :- {S =:= A + B}, e(1,A), e(2,B). q :- sum(S), S > 2.",
            TAIL,
        ),
        ("risk:0.7. q:0.5 :- prob(risk,P), P > 0.6.", 0.5),
    ] {
        assert_q(&lpad(clauses), truth);
    }
    assert_error(&lpad("w(W):gausian(W,7,4)."), "unknown density gausian/3");
    assert_q("north(X):rain(X). q :- north(a):rain(a).", 1.0);
}

#[test]
fn evidence_with_a_continuous_or_prism_instance_says_that_there_is_one() {
    let filter = "s(S):gaussian(S,0,1). e(E):gaussian(E,0,1). seen(V,S) :- s(S), {V =:= S + E}, e(E). q :- s(S), S > 1.";
    let mut model =
        Model::from_text(&format!("{}evidence(seen(2.0,_)). query(q).", lpad(filter))).unwrap();
    assert!(
        (model.exact(&ExactOptions::default()).unwrap().results[0].probability - 0.5).abs() < 1e-9
    );
    let tosses = "values(c,[h,t],[0.3,0.7]). two(A,B) :- msw(c,A), msw(c,B). evidence(two(h,_)). query(two(h,t)).";
    assert_both(prism(tosses), &[("two(h,t)", 0.7)]);
}

#[test]
fn an_intervention_tells_nothing_about_its_causes() {
    let model = ":- action drug/0. female:0.5. drug:0.75 :- \\+ female. drug:0.25 :- female.
        q:0.6 :- drug, \\+ female. q:0.7 :- \\+ drug, \\+ female. q:0.2 :- drug, female. q:0.3 :- \\+ drug, female.";
    for (evidence, truth) in [
        ("drug", 0.5),
        ("do(drug)", 0.4),
        ("do(\\+drug)", 0.5),
        ("(do(drug), female)", 0.2),
        ("[do(drug), \\+female]", 0.6),
    ] {
        assert_q(&format!("{model} evidence({evidence})."), truth);
    }
    let mut changing =
        Model::from_text(&format!("{model} query(drug). evidence(do(drug)).")).unwrap();
    assert_eq!(changing.exact(&ExactOptions::default()).unwrap().results[0].probability, 1.0);
    changing.clear_evidence();
    assert_both(changing, &[("drug", 0.5)]);
    assert_error("a:0.5. evidence(do(a)). query(a).", "not an action");
}

#[test]
fn nittis_goals_draw_anew_for_each_instance() {
    assert_q(&format!("{NITTI}d ~ gaussian(0,9). q := d ~= D, D > 3."), TAIL);
    assert_q(&format!("{NITTI}d ~ Law := Law = gaussian(0,9). q := d ~= D, D > 3."), TAIL);
    assert_q(
        &format!("{NITTI}p(_) := (true(0.5) ; fail), true(0.5). q := p(1), p(2), p(1)."),
        1.0 / 16.0,
    );
    assert_q(
        &format!(
            "{NITTI}q := sample(contUniform(0,2),X), findall_forward(Y, member(Y,[X]), [Z]), Z < 0.5."
        ),
        0.25,
    );
    assert_q("0.4::q. 0.4::b. 0.5::c. either :- q ; b. evidence([either, c]).", 0.625);
}

#[test]
fn directives_set_switches_through_rules() {
    let rules = "values(v(_),[open,shut]). weight(1,0.9). weight(2,0.5). q :- msw(v(1),open), msw(v(2),open).
        :- set_sw(v(2),[0.1,0.9]). :- setup.
        setup :- write(hello), forall(weight(I,P), (Q is 1-P, set_sw(v(I),[P,Q]))), !. setup :- set_sw(v(1),[0,1]).";
    assert_q(rules, 0.45);
    assert_q("values(s,[1-4]). q :- msw(s,3).", 0.25);
    assert_q("values(s,[1-2,2-1]). q :- msw(s,1-2).", 0.5);
    assert_error("values(s,[a]). :- go. go :- set_sw(s,[1.0]), learn(x).", "learn(x) is not known");
    assert!(
        run_on("values(valve,[a,b]). :- set_sw(vlave,[0.9,0.1]). query(msw(valve,a)).", &[])
            .stderr
            .contains("does not declare")
    );
    assert!(
        run_on("values(s,[a,b]). query(q). q :- maplist(msw(s), [_,_]).", &[])
            .stderr
            .contains("msw/3")
    );
}

#[test]
fn an_unbound_argument_is_an_instance_of_its_own_in_cplint() {
    assert_q(&lpad("hit(_,_):0.3. q :- hit(1,_), hit(1,_), hit(2,_)."), 0.09);
    let steps = "step(up,_):0.3; step(down,_):0.7.";
    assert_q(&lpad(&format!("{steps} q :- step(up,1) ; step(down,1).")), 1.0);
    assert_q(&lpad(&format!("{steps} q :- step(up,1), step(down,2).")), 0.21);
    assert_error("0.3::hit(_). q :- hit(_). query(q).", "is not ground");
}

#[test]
fn evidence_in_an_lpad_is_left_out_with_a_warning() {
    let inside = lpad("q:0.3. evidence(q).");
    assert_q(&inside, 0.3);
    assert!(run_on(&format!("{inside}query(q)."), &[]).stderr.contains("no evidence in cplint"));
    assert_q(&format!("{}evidence(q).", lpad("q:0.3.")), 1.0);
}

#[test]
fn a_user_defined_density_draws_anew_at_each_call_of_random() {
    let sampler = "unit(U) :- random(U). larger(Scale, X) :- unit(A), unit(B), ( A > B -> X is Scale*A ; X is Scale*B ).";
    for (rule, truth) in [
        ("q :- m(1,X), X < 1.", 0.25),
        ("q :- m(1,X), X < 1, m(2,Y), Y < 1, m(1,Z), Z < 1.", 0.0625),
    ] {
        assert_q(
            &format!("{}{sampler}", lpad(&format!("m(_,X):user(X,larger(2)). {rule}"))),
            truth,
        );
    }
}

#[test]
fn directives_assert_facts() {
    let counts = "seen(a,1). seen(b,3). P::q :- seen(a,N), total(T), P is N/T.";
    assert_q(
        &format!(
            "{counts} count :- setof(N, W^seen(W,N), Ns), sum_list(Ns,T), assert(total(T)). :- count."
        ),
        0.25,
    );
    assert_q(
        &format!(
            "{counts} :- seen(b,N), assertz(half(N)). :- half(N), T is 2*N, assertz(total(T))."
        ),
        1.0 / 6.0,
    );
    let driver =
        ":- dynamic p/0. 0.4::q. q :- p. main :- assert(p), halt. :- initialization(main).";
    assert_q(driver, 0.4);
    assert!(run_on(&format!("{driver} query(q)."), &[]).stderr.contains("cannot be run"));
}

#[test]
fn a_rule_of_another_system_that_cannot_be_lowered_is_an_error_only_if_reached() {
    let model = format!("{NITTI}c ~ finite([0.2:h,0.8:t]). odd ~ logit(M) := M = 1. q := c ~= h.");
    assert_q(&model, 0.2);
    assert_error(&format!("{model} query(odd ~= _)."), "unknown distribution");
}

#[test]
fn what_another_system_would_compute_otherwise_gets_a_warning() {
    for (program, words) in [
        (format!("{CPLINT}:- set_pita(depth_bound,true). q:0.5."), "depth bound is ignored"),
        (format!("{NITTI}toss :- true(0.5). q := toss, toss."), "share this draw"),
    ] {
        let stderr = run_on(&format!("{program} query(q)."), &[]).stderr;
        assert!(stderr.contains(words), "{stderr}");
    }
    let quiet =
        format!("{}:- set_mc(k,500). plot(N) :- mc_sample(q,N,Unused). query(q).", lpad("q:0.5."));
    assert_eq!(run_on(&quiet, &[]).stderr, "");
}

#[test]
fn sort_4_orders_by_an_argument_and_is_stable() {
    for (order, sorted) in [
        ("0, @>=", "[2-b,2-a,1-c]"),
        ("1, @>=", "[2-a,2-b,1-c]"),
        ("1, @<", "[1-c,2-a]"),
        ("2, @>", "[1-c,2-b,2-a]"),
    ] {
        assert_q(&format!("q :- sort({order}, [2-a,1-c,2-b], {sorted})."), 1.0);
    }
    assert_error("q :- sort(3, @<, [1-a], _). query(q).", "a term with that argument");
}

#[test]
fn a_decision_is_no_coin() {
    assert_error("?::d. q :- d. query(q).", "d is a decision");
    assert_error("?::a; 0.5::b.", "mixes a decision with chance");
    assert_q("map_query q:0.2; r:0.8.", 0.2);
}

#[test]
fn a_random_variable_in_the_place_of_a_number_gets_a_hint() {
    assert_error("lead(_) ~ gaussian(0,1). q :- lead(a) > 10. query(q).", "`lead(a) ~= X`");
    assert_error("x ~ normal(temp,1). temp ~ normal(0,1).", "`temp ~= X`");
}
