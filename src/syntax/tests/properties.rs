use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::{parse, read_all};
use crate::diagnostic::{Sources, is_unprintable};
use crate::limits::Limits;
use crate::syntax::Writer;
use crate::term::{Term, Terms};

const NAMES: &[&str] = &[
    "a", "A", "", "[]", "{}", ".", ",", "|", "!", ";", ":-", "<-", ":=", "?-", "->", "::", ":",
    "~", "~=", "=", "<", "=..", "is", "mod", "not", "\\+", "\\", "-", "+", "*", "/", "**", "^",
    "table", "dynamic", "--", "/*", "≃", "e\u{301}", "&", "#",
];

const FRAGMENTS: &[&str] = &[
    "a", "f(", "X", "_", "(", ")", "[", "]", "{", "}", ",", "|", ".", ". ", "\n", " ", "'", "\"",
    "\\", "0", "0'", "0x", "1e", "9.9", "-", "\n---\n", ":-", "::", "\\+", "~=", "=", "%", "/*",
    "*/", "é", "\u{301}", "≃", "−", "‘", "”", "\u{200b}", "\x1b", "\0", "\r", "\t", "\\x", "\\u",
    "table",
];

#[derive(Clone, Debug)]
enum Tree {
    Variable(usize),
    Integer(i64),
    Float(f64),
    Text(String),
    Node(String, Vec<Tree>),
}

impl Tree {
    fn build(&self, terms: &mut Terms) -> Term {
        match self {
            Tree::Variable(index) => Term::variable(*index),
            Tree::Integer(value) => terms.integer(*value),
            Tree::Float(value) => terms.float(*value),
            Tree::Text(content) => terms.text(content),
            Tree::Node(name, children) => {
                let arguments: Vec<_> = children.iter().map(|child| child.build(terms)).collect();
                terms.structure(name, &arguments)
            }
        }
    }
}

fn trees() -> impl Strategy<Value = Tree> {
    let text = prop::collection::vec(any::<char>(), 0..4).prop_map(String::from_iter).boxed();
    let name = prop_oneof![9 => select(NAMES).prop_map(String::from), 1 => text.clone()].boxed();
    let leaf = prop_oneof![
        1 => (0..3usize).prop_map(Tree::Variable),
        3 => prop_oneof![-2..3i64, any::<i64>(), Just(i64::MIN)].prop_map(Tree::Integer),
        1 => prop_oneof![any::<f64>(), Just(4.0), Just(1e-300)].prop_map(Tree::Float),
        1 => text.prop_map(Tree::Text),
        4 => name.clone().prop_map(|name| Tree::Node(name, Vec::new())),
    ];
    leaf.prop_recursive(5, 24, 2, move |inner| {
        let children = prop_oneof![
            9 => prop::collection::vec(inner.clone(), 1..3),
            1 => prop::collection::vec(inner, 3),
        ];
        (name.clone(), children).prop_map(|(name, children)| Tree::Node(name, children))
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 20_000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn writing_then_reading_gives_the_term_back(tree in trees(), spaced: bool) {
        let terms = &mut Terms::default();
        let term = tree.build(terms);
        let writer = if spaced { Writer::new(terms).spaced() } else { Writer::new(terms) };
        let text = writer.write(term);
        prop_assert!(!text.contains(is_unprintable));
        let read = parse(terms, &text).term;
        let variables = terms.variables(&[term]);
        prop_assert_eq!(terms.substitute(read, |index| variables[index]), term, "{}", text);
    }

    #[test]
    fn any_text_gives_clauses_or_printable_errors(parts in prop::collection::vec(select(FRAGMENTS), 0..16)) {
        let (text, mut sources) = (parts.concat(), Sources::default());
        sources.add("f.pl", text.as_str());
        let results = read_all(&mut Terms::default(), &text, &Limits::default());
        for error in results.into_iter().filter_map(Result::err) {
            let shown = error.render(&sources);
            prop_assert!(shown.starts_with("f.pl:") && shown.contains('^'), "{}", shown);
            prop_assert!(!shown.contains(|c| is_unprintable(c) && c != '\n' && c != '\t'));
        }
    }
}
