//! The printed stages: those that are programs read back in with the same answers.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sortes::{ExactOptions, Model, Report, Stage};

use crate::support::{assert_snapshot, run_on};

const MIXED: &str = r"
0.2::hot.
0.3::sky(clear); 0.5::sky(grey) :- \+ hot.
temp ~ gaussian(27, 5) :- hot.
temp ~ gaussian(20, 5) :- \+ hot.
mood ~ [0.9:good, 0.1:bad] :- sky(clear).
broken :- dist_gt(~=(temp), 30), \+ sky(grey).
evidence(broken).
query(hot).
query(mood ~= M).
";

/// A program over `p0/1` to `p3/1` with cycles, stratified negation, disjunctions, `once/1`,
/// `findall/3`, variables with several clauses, and evidence that may be impossible.
pub fn random_program(seed: u64) -> String {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut pick = |count: usize| random.random_range(0..count);
    let mut text = String::from(
        r"n(1). n(2). 0.4::f(1). 0.7::f(2). 0.2::f(2). 0.3::g(1); 0.5::g(2).
        v(X) ~ [0.3:1, 0.7:2] :- f(X). v(X) ~ uniform([1, 1, 2]) :- n(X), \+ f(X).
        ",
    );
    for rule in 0..8 {
        let (level, lower) = (rule % 4, ["f", "g", "p0", "p1"][pick(2 + (rule % 4) / 2 * 2)]);
        let peer = format!("p{}", level / 2 * 2 + pick(2));
        let label = ["", "", "0.6::"][pick(3)];
        let body = match pick(8) {
            0 => format!("{lower}(X)"),
            1 => format!("n(X), \\+ {lower}(X)"),
            2 => format!("{peer}(Y), X is 3-Y, {lower}(X)"),
            3 => format!("n(X), ({peer}(X) ; {lower}({}))", 1 + pick(2)),
            4 => format!("once({lower}(X))"),
            5 => format!("findall(Y, {}(Y), L), length(L, X), X > 0, X < 3", ["f", "g"][pick(2)]),
            6 => format!("v({}) ~= X", 1 + pick(2)),
            _ => format!("n(X), \\+ ({lower}(X), v(X) ~= 1)"),
        };
        text += &match pick(5) {
            0 => format!("0.25::p{level}(X); 0.5::{peer}(X) :- {body}.\n"),
            _ => format!("{label}p{level}(X) :- {body}.\n"),
        };
    }
    let (observed, truth) = (pick(4), ["true", "false"][pick(2)]);
    text + &format!(
        "evidence(p{observed}(1), {truth}). query(p3(_)). query(p2(2)). query(p0(1)). query(v(1) ~= _). query(f(2))."
    )
}

fn solve(program: &str) -> Option<Report> {
    let mut model = Model::from_text(program).unwrap_or_else(|error| panic!("{error}\n{program}"));
    model.exact(&ExactOptions::default()).ok()
}

fn stage(program: &str, stage: Stage) -> String {
    Model::from_text(program).unwrap().transform(stage).unwrap()
}

/// Whether the program has answers. Each listing must have the same ones, or none either.
#[track_caller]
pub fn reads_back(program: &str) -> bool {
    let expected = solve(program);
    for listing in [Stage::Core, Stage::Ground].map(|which| stage(program, which)) {
        let (found, context) = (solve(&listing), format!("{program}\n----\n{listing}"));
        assert_eq!(found.is_some(), expected.is_some(), "{context}");
        let Some((found, expected)) = found.zip(expected.as_ref()) else { continue };
        let close = |a: f64, b: f64| assert!((a - b).abs() < 1e-7, "{a} is not {b} in {context}");
        close(found.log_evidence.unwrap(), expected.log_evidence.unwrap());
        assert_eq!(found.results.len(), expected.results.len(), "{context}");
        for (found, expected) in found.results.iter().zip(&expected.results) {
            let unquoted = |query: &str| query.replace(['\'', '\\'], "");
            assert!(unquoted(&found.query).starts_with(&unquoted(&expected.query)), "{context}");
            close(found.probability, expected.probability);
            assert!(found.values.keys().eq(expected.values.keys()), "{context}");
            for (found, expected) in found.values.values().zip(expected.values.values()) {
                close(found.mean, expected.mean);
                close(found.variance, expected.variance);
            }
        }
    }
    expected.is_some()
}

#[test]
fn random_programs_read_back() {
    let solved = (0..150).filter(|&seed| reads_back(&random_program(seed))).count();
    assert!(solved > 100, "only {solved} have possible evidence");
}

#[test]
fn continuous_programs_read_back() {
    for program in [
        MIXED,
        "x ~ gaussian(0,1). y ~ gaussian(~=(x), 2). evidence(y ~= 1.5). query(x ~= X).",
        "0.3::a. x ~ gaussian(0,1) :- a. x ~ val(2.0) :- \\+ a. query(x ~= X). query(x ~= 2.0).",
        "x ~ gaussian(1,2). query(x ~= X). query(x ~= 3). query(~=(x) > 0). query((x ~= Y, Y < 1)).",
        "p ~ beta(2,3). ~=(p)::a. ~=(p)::b. evidence(a). query(b). query(p ~= P).",
        "n ~ poisson(3). k ~ binomial(4, 0.5). q :- ~=(n) > ~=(k). query(q). query(n ~= 2). query(k ~= 1).",
        "((X,Y), gaussian([0,1], [[2,1],[1,2]])) :: f(X,Y). q([X,Y]) :- f(X,Y). query(q(L)).",
        "x ~ gaussian(0,1). y ~ gaussian(5,1). z ~ uniform([~=(x), ~=(y)]). query(z ~= Z).",
        "(X, uniform([a,b])) :: f(X). (X, bernoulli(0.3)) :: g(X). query(f(_)). query(g(_)).",
        "values(s, real). :- set_sw(s, norm(1,4)). q(X) :- msw(s,1,A), msw(s,2,B), X = A+B. query(q(X)).",
    ] {
        assert!(reads_back(program), "{program}");
    }
}

#[test]
fn awkward_names_and_answers_read_back() {
    for program in [
        "0.5::aux(1). 0.4::draw(1). q :- \\+ (aux(1), draw(1)). query(q).",
        "0.5::e(a). 0.5::e(b). f(X) :- once(e(X)). q :- f(X), X = b. query(q). query(f(b)).",
        "0.5::a. p(_) :- a. p(1) :- \\+ a. q :- p(1), a. r(_) :- a. query(q). query(r(_)).",
        "0.5::a. 0.2::b. query((a,b)). query((a;b)). query(\\+ a). query(member(X,[1,2])). query(1 < 2).",
        "0.3::a(1); 0.3::a(2). p(X,Y) :- a(X), a(Y). n(X) :- a(X), X > 5. query(p(_,_)). query(n(_)).",
        "0.3::a; 0.4::a. 0.2::\\+a :- b. 0.5::b. query(a). query(b).",
        "0.5::'it''s\\n'(\"x\"). query('it''s\\n'(_)).",
    ] {
        assert!(reads_back(program), "{program}");
    }
}

#[test]
fn an_error_in_some_worlds_stays_an_error() {
    assert!(!reads_back("0.5::a. x ~ val(1). x ~ gaussian(0,1) :- a. q :- ~=(x) > 0. query(q)."));
    assert!(!reads_back("0.5::a. q :- a, X is 1/0, X > 0. query(q)."));
}

#[test]
fn a_shared_formula_is_written_once() {
    let squares = "x ~ uniform(0,1). s(0,X) :- x ~= X. s(N,X) :- N > 0, M is N-1, s(M,Y), X is Y*Y.
        q :- s(18,X), X > 0.5. query(q).";
    assert!(stage(squares, Stage::Ground).len() < 2000);
}

#[test]
fn pmagic_defines_a_choice_once() {
    assert_eq!(stage("0.3::a; 0.5::b. query(a).", Stage::Pmagic).matches(" ~ ").count(), 1);
}

#[test]
fn a_diagram_shows_hostile_text_as_text() {
    let drawing = stage(r#"0.5::'"]; evil [x="\\'. query('"]; evil [x="\\')."#, Stage::Bdd);
    assert!(drawing.contains(r#"label="'\"]; evil [x=\"\\\\'"];"#), "{drawing}");
}

#[test]
fn every_stage_is_as_stored() {
    for name in ["core", "pmagic", "magic", "ground", "bdd"] {
        let text = run_on(MIXED, &["transform", "--stage", name]).success();
        assert_snapshot(&format!("transform_{name}"), &text);
    }
}
