//! Finding out why an answer is zero: the warnings for slips, and why not. And why it is slow.

use sortes::Model;

use crate::support::{Folder, run_on};

fn warnings(program: &str) -> String {
    Model::from_text(program).unwrap().warnings().concat()
}

const ILLNESSES: &str =
    "0.05::has('Flu'). 0.02::has('COVID-19'). 0.1::has(measles). sick(X) :- has(X).
    age(ann, 4.0). height(P) ~ gaussian(1, 1) :- age(P, _). ";

#[test]
fn a_slip_that_gives_a_silent_zero_or_one_gets_a_warning() {
    for (question, hint) in [
        ("query(has(flu)).", "did you mean 'Flu'?"),
        ("query(sick(measels)).", "did you mean measles?"),
        ("query(has(COVID-19)).", "did you mean 'COVID-19'?"),
        ("query(has(\"Flu\")).", "did you mean 'Flu'?"),
        ("query(\\+ (has(gout) ; has(measles))).", "are 'COVID-19', 'Flu', measles"),
        ("query(age(ann, 4)).", "did you mean 4.0?"),
        ("query(height(anne) ~= H).", "did you mean ann?"),
        ("evidence(has(flu), false). query(sick(_)).", "did you mean 'Flu'?"),
        ("evidence(has(Flu)). query(sick(_)).", "did you mean 'Flu'?"),
        ("evidence(\\+ has(Measles)). query(sick(_)).", "did you mean measles?"),
        ("d ~ uniform(1,6). six :- d ~= 6. query(six).", "uniform([1,2,3,4,5,6])"),
        (
            "d(_) ~ uniform(1,20). q :- d(1) ~= A, d(2) ~= B, S is A+B, S =:= 7. query(q).",
            "[1,2,...,20]",
        ),
        ("d ~ uniform(1,6). query(~=(d) =:= 6).", "uniform([1,2,3,4,5,6])"),
    ] {
        let found = warnings(&format!("{ILLNESSES}{question}"));
        assert!(
            found.contains(hint) && found.matches("warning:").count() == 1,
            "{question}\n{found}"
        );
    }
}

#[test]
fn a_question_that_may_be_meant_gets_none() {
    for question in [
        "0.8::hears(_). query(hears(zoe)).",
        "query(has(ann)).",
        "query(age(ann, 5)).",
        "other(X) :- \\+ has(X). query(other(gout)).",
        "named(X) :- atom_concat(a, b, X). query(named(ab)).",
        "0.5::e(f(_)). query(e(f(zoe))).",
        "evidence(has(X)). query(sick(_)).",
        "d ~ uniform(0,6). six :- d ~= X, ceiling(X) =:= 6. query(six).",
        "d ~ uniform(1,6). high :- d ~= X, X > 5. query(high).",
    ] {
        assert_eq!(warnings(&format!("{ILLNESSES}{question}")), "", "{question}");
    }
}

#[test]
fn a_slip_on_the_command_line_gets_the_right_hint() {
    let folder = Folder::with_model("a. query(a).");
    assert!(folder.run(&["smaple", "model.pl"]).failure(2).contains("'sample'"));
    let message = folder.run(&["model.pl", "--method", "mcmc"]).failure(2);
    assert!(message.contains("belongs to `sortes sample`"), "{message}");
    folder.write("exatc", "a. query(a).");
    folder.run(&["exatc"]).success();
}

const PEOPLE: &str = "0.5::edge(a,b). 0.5::edge(b,c). 0.4::edge(d,c).
path(X,Y) :- edge(X,Y).
path(X,Y) :- edge(X,Z), path(Z,Y).
0.3::sky(sun); 0.7::sky(rain). 0.0::never.
age(ann,12). barred(ann).
adult(P) :- age(P,A), A >= 18.
admitted(P) :- age(P,_), (adult(P) ; \\+ barred(P)).
wage(P) ~ gaussian(0,1) :- adult(P).
loop(X) :- loop(X).
sign(X,minus) :- X < 0, !.
sign(_,plus).
";

/// Each failure as its depth, its line, its goal and its cause.
fn failures(query: &str) -> Vec<String> {
    let json = run_on(PEOPLE, &["explain", "-q", query, "--format", "json"]).json();
    let describe = |found: &serde_json::Value| {
        let [goal, cause] = ["goal", "cause"].map(|key| found[key].as_str().unwrap());
        format!("{} {} {goal} {cause}", found["depth"], found["line"].as_u64().unwrap_or(0))
    };
    json["results"][0]["why_not"].as_array().unwrap().iter().map(describe).collect()
}

#[test]
fn each_clause_shows_the_first_goal_that_fails() {
    let path = [
        "0 0 path(b,d) every_clause_fails",
        "1 2 edge(b,d) no_clause",
        "1 3 path(c,d) every_clause_fails",
        "2 2 edge(c,d) no_clause",
        "2 3 edge(c,Z) no_clause",
    ];
    assert_eq!(failures("path(b,d)"), path);
    let branches =
        ["2 0 adult(ann) every_clause_fails", "3 6 12>=18 false", "2 0 \\+barred(ann) negation"];
    assert_eq!(failures("admitted(_)")[2..], branches);
    assert_eq!(failures("sky(sun), sky(rain)"), ["0 0 sky(rain) conflict"]);
    assert_eq!(failures("never")[1], "1 4 never never_drawn");
    assert_eq!(failures("wage(ann) ~= W, W > 1")[2], "2 6 12>=18 false");
    assert_eq!(failures("sign(1,minus)")[1..], ["1 10 1<0 false", "1 0 sign(1,minus) no_clause"]);
    assert_eq!(failures("loop(1)")[1], "1 9 loop(1) repeated");
}

#[test]
fn a_failure_comes_with_its_bindings_and_the_nearest_facts() {
    let text = run_on(PEOPLE, &["explain", "-q", "path(c,d)", "-q", "path(a,c)"]).success();
    assert!(text.contains("edge(c,d) fails, with X = c, Y = d\n"), "{text}");
    assert!(text.contains("the nearest: edge(d,c), edge(b,c)\n"), "{text}");
    assert!(text.contains("path(a,c): probability 0.25\n"), "{text}");
    let text = run_on(PEOPLE, &["explain", "-q", "sky(sun)", "-e", "sky(rain)"]).success();
    assert!(text.contains("the evidence rules out"), "{text}");
}

#[test]
fn a_profile_counts_calls_and_answers_even_if_the_run_fails() {
    let run = run_on(PEOPLE, &["exact", "-q", "path(a,_)", "--profile"]);
    let row = run.stderr.lines().find(|line| line.starts_with("path/2")).unwrap();
    // It is called for a, b and c, from which two, one and no towns can be reached.
    assert_eq!(row.split_whitespace().collect::<Vec<_>>()[1..3], ["3", "3"], "{}", run.stderr);
    let endless = "0.5::c(_). up(N) :- c(N), M is N+1, up(M). query(up(0)).";
    let message = run_on(endless, &["exact", "--profile", "--max-atoms", "500"]).failure(1);
    assert!(message.lines().any(|line| line.starts_with("up/1")), "{message}");
}

#[test]
fn a_clause_behind_a_cut_is_shown_as_overruled() {
    let program = "q. 0.5::r. p :- q, !, fail. p :- r. query(p).";
    assert!(run_on(program, &["explain", "--format", "json"]).success().contains("\"overruled\""));
}
