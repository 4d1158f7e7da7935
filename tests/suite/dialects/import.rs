//! `sortes import`.

use crate::aggregates::assert_program;
use crate::support::{Folder, Run};

const NETWORK: &str = r#"network "lawn" { property made up; }
variable Rain { type discrete [ 2 ] { TRUE, FALSE }; property position = (1, 2); }
variable Hose { type discrete [ 2 ] { 0, >=1 }; } // a comment
variable "Wet grass" { type discrete [ 2 ] { yes, no }; }
probability ( Rain ) { table 0.2, 0.8; }
probability ( Hose | Rain ) { table 0.9 0.6 0.1 0.4; }
probability ( "Wet grass" | Rain, Hose ) { (FALSE, 0) 0.0, 1.0; default 0.5, 0.5; (TRUE, >=1) 1.0, 0.0; }
"#;

fn import(name: &str, text: &str) -> Run {
    let folder = Folder::new();
    folder.write(name, text);
    folder.run(&["import", name])
}

#[test]
fn a_network_keeps_its_distribution() {
    let program = import("lawn.bif", NETWORK).success()
        + "evidence('wet grass' ~= yes). query(rain ~= true).";
    let (with, without) = (0.2 * (0.9 * 0.5 + 0.1), 0.8 * 0.4 * 0.5);
    assert_program(&program, &[("rain~=true", with / (with + without))]);
}

#[test]
fn a_damaged_network_is_refused_with_the_place() {
    for (from, to, words) in [
        ("default 0.5, 0.5;", "", "lacks a row"),
        ("0.2, 0.8", "0.2, 0.7", "sum to 0.9"),
        ("(FALSE, 0)", "(MAYBE, 0)", "Rain has no value MAYBE"),
        ("( Rain ) { table 0.2, 0.8", "( Rain | Hose ) { default 0.2, 0.8", "its own ancestor"),
        ("1.0, 0.0; }", "1.0,", "the end of the file"),
    ] {
        let message = import("lawn.bif", &NETWORK.replace(from, to)).failure(1);
        assert!(message.contains(words) && message.starts_with("lawn.bif:"), "{message}");
    }
    assert!(import("lawn.txt", NETWORK).failure(1).contains(".bif"));
}

#[test]
fn markov_logic_clauses_become_the_rules_of_algorithm_16() {
    let clauses = "person = {Ann, Bob}\nStudent(person)\nProfessor(person)\nAdvises(person, person)
        1.5 Advises(p, s) => Professor(p) ^ Student(s) // two clauses
        !Student(x) v !Professor(x).
        -0.2 Advises(+p, s) ^ !(p = s) => Student(p) v Professor(Ann)";
    let program = import("people.mln", clauses).success();
    let rules: Vec<&str> = program.lines().filter(|line| line.contains(" :- ")).collect();
    assert_eq!(
        rules,
        [
            "professor(P) :- mln_fact(1), advises(P, S).",
            "student(S) :- mln_fact(2), advises(P, S).",
            "error :- student(X), professor(X).",
            "student(P) :- advises(P, S), P \\== S, mln_fact(3, P).",
            "professor(ann) :- advises(P, S), P \\== S, mln_fact(4, P).",
        ]
    );
    let halves = program.replace("t(_, P)", "0.5").replace("t(_)", "0.5")
        + "advises(bob, eve). query(error).";
    assert_program(&halves, &[("error", 0.25)]);
    assert!(import("a.mln", "1 EXIST x Student(x)").failure(1).contains("quantifiers"));
}
