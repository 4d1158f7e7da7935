//! Finding out why an answer is zero: the warnings for slips, and why not.

use sortes::Model;

use crate::support::Folder;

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
    folder.write("exatc", "a. query(a).");
    folder.run(&["exatc"]).success();
}
