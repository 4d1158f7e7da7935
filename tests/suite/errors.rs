//! Invalid programs: each message has the file, the line, the column, the source line and the name involved.

use crate::support::{assert_snapshot, run_on};

/// A name, a program, and what its message must name.
const INVALID: &[(&str, &str, &str)] = &[
    ("syntax", "0.5::a.\nb :- a, (a.\nquery(b).", "`(`"),
    ("several_syntax_errors", "0.5::a\n0.5::b.\nc :- a b.\nquery(c).", ":3:"),
    ("unknown_predicate", "0.5::rainning.\nwet :- raining.\nquery(wet).", "raining/0"),
    ("wrong_arity", "0.5::edge(a,b).\nstart :- edge(a).\nquery(start).", "edge/2"),
    (
        "unknown_variable",
        "height ~ poisson(170).\ntall :- hieght ~= X, X > 180.\nquery(tall).",
        "hieght",
    ),
    ("unknown_distribution", "x ~ gausian(0,1).\nquery(x ~= _).", "gausian"),
    ("unknown_function", "p(X) :- X is sqrd(2).\nquery(p(_)).", "sqrd/1"),
    ("negative_deviation", "x ~ gaussian(0,-1).\nquery(x ~= _).", "gaussian"),
    ("weights_over_one", "size ~ finite([0.7:s, 0.6:l]).\nquery(size ~= s).", "size"),
    ("heads_over_one", "0.5::grade(low); 0.8::grade(high).\nquery(grade(low)).", "grade"),
    ("computed_probability", "P::stocked(N) :- P is 1 - N/4.\nquery(stocked(7)).", "stocked(7)"),
    (
        "two_distributions",
        "0.5::a. 0.5::b.\nlevel ~ [0.5:1, 0.5:2] :- a.\nlevel ~ val(3) :- b.\nquery(level ~= 1).",
        "level",
    ),
    (
        "circular_variables",
        "hen ~ val(E) :- egg ~= E.\negg ~ val(H) :- hen ~= H.\nquery(hen ~= 1).",
        "hen",
    ),
    ("open_variable", "0.5::coin(_).\nlucky :- coin(_).\nquery(lucky).", "coin"),
    (
        "loop_through_negation",
        "0.6::rota.\nworks :- rota, \\+ rests.\nrests :- works.\nquery(works).",
        "works/0",
    ),
    ("unbound_arithmetic", "double(X,Y) :- Y is 2*X.\nquery(double(_,4)).", "for X"),
    ("unbound_goal", "query(\\+ _Goal).", "variable"),
    ("division_by_zero", "ratio(R) :- R is 1/0.\nquery(ratio(_)).", "zero"),
    ("cut", "first(X) :- G = (member(X,[a,b]), !), call(G).\nquery(first(_)).", "!/0"),
    (
        "impossible_evidence",
        "0.5::a.\nb :- a.\nevidence(a).\nevidence(b,false).\nquery(a).",
        "evidence",
    ),
    (
        "endless_grounding",
        "count(0).\ncount(N) :- count(M), N is M+1.\nquery(count(_)).",
        "count/1",
    ),
];

/// The message of a command, after checking that it starts from a place and shows that line.
fn message(program: &str, command: &str, named: &str) -> String {
    let run = run_on(program, &[command, "--max-depth", "1000", "--max-atoms", "100000"]);
    assert_eq!(run.stdout, "", "{program}");
    let message = run.failure(1);
    let parts: Vec<&str> = message.splitn(4, ':').collect();
    let [line, _column] = [1, 2].map(|index| parts[index].parse::<usize>().expect(&message));
    assert_eq!(parts[0], "model.pl", "{message}");
    assert!(parts[3].starts_with(" error: ") && message.contains(named), "{message}");
    assert!(message.contains(program.lines().nth(line - 1).unwrap()), "{message}");
    message
}

#[test]
fn sampling_names_the_same_things() {
    for &(_, program, named) in INVALID {
        message(program, "sample", named);
    }
}

#[test]
fn exact_inference_says_what_is_wrong_and_where() {
    for &(name, program, named) in INVALID {
        assert_snapshot(&format!("error_{name}"), &message(program, "exact", named));
    }
}
