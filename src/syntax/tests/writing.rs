use super::parse;
use crate::syntax::{Writer, brief};
use crate::term::{Function, Real, Term, Terms};

#[test]
fn the_compact_style_has_only_the_spaces_and_brackets_it_needs() {
    let terms = &mut Terms::default();
    for text in [
        "nballs~=1",
        "\\+path(a,d)",
        "\\+ (a,b)",
        "f([1,2|_0],(a,b),{c},\"s\",'A b',[],-,',')",
        "-(1)+ -1-(2-3)*4 mod 5",
        "(-1)**2",
        "- 1**2",
        "(-)=(*)",
        "[4.0,1.0e-300,1.5e300]",
        "~=(x)<1",
        "'\\x1b\\[2J\\n\\x202e\\'",
        "été(東京)",
    ] {
        let term = parse(terms, text).term;
        assert_eq!(Writer::new(terms).write(term), text);
    }
}

#[test]
fn the_spaced_style_reads_like_a_program() {
    let terms = &mut Terms::default();
    let names = ["X", "Y"].map(String::from);
    for text in ["0.3::a; 0.7::f(X, [1, 2]) :- X is Y+1, x ~= Y, \\+b", ":- set_sw(s, a)"] {
        let term = parse(terms, text).term;
        let writer = Writer::new(terms).spaced().variables(&names);
        assert_eq!(writer.write(term), text);
        assert_eq!(writer.priority(999).write(term), format!("({text})"));
    }
}

#[test]
fn reals_are_written_as_arithmetic() {
    let terms = &mut Terms::default();
    let (x, one) = (terms.atom("x"), terms.integer(1));
    let [value, parameter, unknown] =
        [Real::Value(x), Real::Parameter(one), Real::Unknown].map(|real| terms.real(real));
    let sum = terms.real(Real::Apply(Function::Add, value, Some(parameter)));
    let product = terms.real(Real::Apply(Function::Multiply, sum, Some(unknown)));
    assert_eq!(Writer::new(terms).write(product), "(~=(x)+t(1))*_");
}

#[test]
fn a_term_that_doubled_eighty_times_is_cut_at_once() {
    let terms = &mut Terms::default();
    let huge = (0..80).fold(Term::variable(0), |term, _| terms.structure("é", &[term, term]));
    assert_eq!(Writer::new(terms).try_write(huge, 10_000), None);
    assert_eq!(Writer::new(terms).at_most(4).write(huge), "é(...");
    assert_eq!(brief(terms, huge).len(), 123);
    assert_eq!(Writer::new(terms).try_write(Term::TRUE, 4).as_deref(), Some("true"));
    assert_eq!(brief(terms, Term::variable(7)), "_");
}
