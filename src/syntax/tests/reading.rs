use super::parse;
use crate::diagnostic::FileId;
use crate::limits::Limits;
use crate::syntax::{Entry, Located, Reader, Writer};
use crate::term::{Number, Terms};

fn assert_same(pairs: &[(&str, &str)]) {
    let terms = &mut Terms::default();
    for (text, plain) in pairs {
        assert_eq!(parse(terms, text).term, parse(terms, plain).term, "{text}");
    }
}

#[test]
fn the_notations_group_as_their_authors_mean() {
    assert_same(&[
        ("1/9::a; 2/9::b <- true", "'<-'(';'('::'(/(1,9),a),'::'(/(2,9),b)),true)"),
        ("(X, gaussian(2,8)) :: temp(X)", "'::'(','(X,gaussian(2,8)),temp(X))"),
        ("0.3::\\+a", "'::'(0.3,'\\\\+'(a))"),
        ("h:1/3; g:0.7 :- b", "':-'(';'(':'(h,/(1,3)),':'(g,0.7)),b)"),
        ("[1-P:x, 0.2: -1, 0.1:-2|T]", "'.'(':'(-(1,P),x),'.'(':'(0.2,-1),'.'(':'(0.1,-2),T)))"),
        ("x ~ gaussian(0,1) := a, b", "':='('~'(x,gaussian(0,1)),','(a,b))"),
        ("x~=-2.5", "'~='(x,-2.5)"),
        ("X=≃h+ ~=(g)", "=(X,+('~='(h),'~='(g)))"),
        ("a:-\\+\\+b, not c", "':-'(a,','('\\\\+'('\\\\+'(b)),not(c)))"),
        ("\\+(a,b), c", "','('\\\\+'(','(a,b)),c)"),
        ("a:-1<X, X<-1", "':-'(a,','(<(1,X),<(X,-1)))"),
        ("(a -> b ; c *-> d | e)", "';'('->'(a,b),';'('*->'(c,d),e))"),
        ("findall(X, a;b, L)", "findall(X,(a;b),L)"),
        (":- dynamic a/1, b/2", "':-'(dynamic(','(/(a,1),/(b,2))))"),
        ("X = table-3", "=(X,-(table,3))"),
        ("1-2-3*4**5**6", "-(-(1,2),*(3,**(4,**(5,6))))"),
        ("- 1 + -a - -1 -1", "-(-(+(-(1),-(a)),-1),1)"),
        ("f(-, [+], - = !, {a,b}, [ ])", "f('-',['+'],=('-','!'),'{}'((a,b)),'[]')"),
        ("a/* b. */:-% c.\n X=..Y.% d", "':-'(a,'=..'(X,Y))"),
    ]);
}

#[test]
fn text_pasted_from_a_paper_is_accepted() {
    assert_same(&[
        ("x ∼ val(−1) ← ¬a ∧ ≃(y)≤2×3, z≈1, 1≥0", "x ~ val(-1) <- \\+a, ~=(y)=<2*3, z~=1, 1>=0"),
        ("a :− b ∼= 1e−3", "a :- b ~= 0.001"),
        ("f(‘New York’, “text”)", "f('New York', \"text\")"),
        ("\u{feff}a\u{a0}:-\u{200b}ed\u{ad}ge.\u{a0}", "a :- edge"),
        ("cafe\u{301}('e\u{301}', E\u{301}, É)", "'café'(é, X, X)"),
        ("город(東京, Ωmega)", "'город'('東京', X)"),
    ]);
}

#[test]
fn literals_have_their_values() {
    let terms = &mut Terms::default();
    let integers = [("0'a", 97), ("0'\\n", 10), ("0'''", 39), ("-0xff", -255), ("0b101", 5)];
    for (text, value) in integers.into_iter().chain([("-9223372036854775808", i64::MIN)]) {
        let term = parse(terms, text).term;
        assert_eq!(terms.as_number(term), Some(Number::Integer(value)), "{text}");
    }
    for (text, value) in [("1e-3", 0.001), ("1.0e10", 1e10), ("-.5", -0.5), ("2E+2.", 200.0)] {
        let term = parse(terms, text).term;
        assert_eq!(terms.as_number(term), Some(Number::Float(value)), "{text}");
    }
    let atom = parse(terms, "'it''s\\t\\x41\\\\101\\\\u00e9\\\n!'").term;
    assert_eq!(atom, terms.atom("it's\tAAé!"));
}

#[test]
fn variables_are_numbered_by_first_occurrence() {
    let terms = &mut Terms::default();
    let clause = parse(terms, "f(B, _, A, _, B)");
    let names: Vec<_> = clause.variables.iter().map(|&name| terms.name(name)).collect();
    assert_eq!(names, ["B", "_", "A", "_"]);
    assert_eq!(Writer::new(terms).write(clause.term), "f(_0,_1,_2,_3,_0)");
}

#[test]
fn subterms_know_their_places() {
    let (terms, text) = (&mut Terms::default(), "h(X) :- \\+ (a, b), g([1, -2 | T]).");
    let clause = parse(terms, text);
    let source = |path: &[usize]| {
        let Located { span, .. } =
            path.iter().fold(clause.located(), |term, &index| term.argument(terms, index));
        &text[span.start as usize..span.end as usize]
    };
    assert_eq!(source(&[]), text.trim_end_matches('.'));
    assert_eq!([source(&[0]), source(&[0, 0])], ["h(X)", "X"]);
    assert_eq!([source(&[1, 0]), source(&[1, 0, 0, 1])], ["\\+ (a, b)", "b"]);
    assert_eq!([source(&[1, 1, 0]), source(&[1, 1, 0, 1, 0])], ["[1, -2 | T]", "-2"]);
}

#[test]
fn dashes_separate_examples_even_after_an_error() {
    let terms = &mut Terms::default();
    let mut reader =
        Reader::new(FileId::default(), "a.\n---\nb\n ----- % two\nc.", &Limits::default());
    let kinds = std::iter::from_fn(|| reader.next_entry(terms)).map(|entry| match entry {
        Ok(Entry::Clause(_)) => 'c',
        Ok(Entry::Separator) => '-',
        Err(_) => '!',
    });
    assert_eq!(kinds.collect::<String>(), "c-!-c");
}

#[test]
fn very_deep_and_very_long_terms_read_and_write() {
    let terms = &mut Terms::default();
    for text in [
        format!("{}0{}", "s(".repeat(100_000), ")".repeat(100_000)),
        format!("[{}a]", "a,".repeat(200_000)),
        format!("h:-{}a", "a,".repeat(100_000)),
        format!("{}1", "1+".repeat(100_000)),
    ] {
        let term = parse(terms, &text).term;
        assert!(Writer::new(terms).write(term) == text);
    }
}
