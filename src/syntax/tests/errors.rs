use super::read_all;
use crate::diagnostic::FileId;
use crate::limits::Limits;
use crate::syntax::{brief, parse_goal};
use crate::term::Terms;

#[test]
fn each_mistake_gets_one_error_at_its_place_and_reading_goes_on() {
    // `§` marks where the error points.
    for (marked, advice) in [
        ("a :- b§", "full stop is missing"),
        ("b :- a, §(a.", "`(` is never closed"),
        ("f([a, b§).", "expected `]`"),
        ("f(a)§).", "no `(` to close"),
        ("f(§'abc).", "quote is not closed"),
        ("f(a §b).", "comma missing"),
        ("a :- b, §.", "remove the comma"),
        ("f(§).", "takes no brackets"),
        ("a :- X §<= 1.", "`=<`"),
        ("a :- X §!= 1.", "`=\\=`"),
        ("a :- X §≠ 1.", "`=\\=`"),
        ("query §(a).", "remove the space"),
        ("Edge§(a).", "is a variable"),
        ("a :- 0 < X §< 1.", "two goals"),
        ("a :- b §:- c.", "clause before"),
        ("a§.b.", "needs a space"),
        ("f([a|b§,c]).", "tail of the list"),
        ("f(2§nd).", "starts with a digit"),
        ("f(§9223372036854775808).", "64 bits"),
        ("f(§1e999).", "too large"),
        ("f('C:§\\data. x').", "escape"),
        ("§---", "examples"),
    ] {
        let terms = &mut Terms::default();
        let text = format!("{}\nnext.", marked.replace('§', ""));
        let [Err(error), Ok(next)] = &read_all(terms, &text, &Limits::default())[..] else {
            panic!("{marked}: not one error and one clause");
        };
        assert_eq!(Some(error.places[0].0.start as usize), marked.find('§'), "{marked}");
        let said = format!("{} {}", error.message, error.hints.join(" "));
        assert!(said.contains(advice), "{marked}: {said}");
        assert_eq!(brief(terms, next.term), "next");
    }
}

#[test]
fn an_open_comment_is_reported_at_its_start() {
    let results = read_all(&mut Terms::default(), "a. /* b.\nc.", &Limits::default());
    assert!(matches!(&results[..], [Ok(_), Err(error)] if error.places[0].0.start == 3));
}

#[test]
fn a_goal_is_exactly_one_term() {
    for text in ["", "a. b", "a,", "f(a"] {
        let goal = parse_goal(FileId::default(), text, &Limits::default(), &mut Terms::default());
        assert!(goal.is_err(), "{text}");
    }
}

#[test]
fn nesting_is_limited_but_the_length_of_a_list_is_not() {
    let limits = Limits { nesting: 3, ..Limits::default() };
    let text = "f(f(f(a))). [1,2,3,4,5,6]. f(f(f(f(a)))). 1+2+3+4+5. a,b,c,d,e. [[[[a]]]].";
    let results = read_all(&mut Terms::default(), text, &limits);
    assert_eq!(
        results.iter().map(Result::is_ok).collect::<Vec<_>>(),
        [true, true, false, false, false, false]
    );
    for error in results.into_iter().filter_map(Result::err) {
        assert!(error.message.contains("limit of 3") && error.hints[0].contains("--max-nesting"));
    }
}
