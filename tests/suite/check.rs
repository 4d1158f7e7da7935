//! `sortes check`, and the same warnings on a run.

use serde_json::json;
use sortes::{CheckOptions, Model};

use crate::support::{Folder, assert_snapshot, run_on};

/// A name, a program with one mistake, and words that its only warning must hold.
const MISTAKES: &[(&str, &str, &str)] = &[
    ("unreached predicate", "0.5::rain.\nslippery :- rian.\nquery(rain).", "did you mean rain/0?"),
    ("unreached variable", "size ~ poisson(2).\nbig :- szie ~= 9.\nquery(size ~= 1).", "size/0?"),
    ("misspelt value", "sky ~ [0.6:sunny, 0.4:grey].\nquery(sky ~= suny).", "did you mean sunny?"),
    (
        "misspelt head",
        "0.5::rain.\nsoaked :- rain.\nsoakd :- \\+ rain.\nquery(soaked).",
        "soaked/0?",
    ),
    ("arity of a fact", "edge(a,b).\nedge(b,c,2).\nquery(edge(_,_)).", "did you mean edge/2?"),
    ("misspelt evidence", "0.5::rain.\nevidense(rain).\nquery(rain).", "evidense/1 has no effect"),
    (
        "weighted evidence",
        "0.5::rain.\n0.9::evidence(rain).\nquery(rain).",
        "without a probability",
    ),
    (
        "observation",
        "x ~ poisson(1).\nobservation(x, 2).\nquery(x ~= 1).",
        "evidence(Name ~= Value)",
    ),
    ("singleton", "road(a,b).\nlink(Town) :- road(Town, Other).\nquery(link(_)).", "write _Other"),
    (
        "two singletons",
        "road(a,b).\nlink(Town) :- road(Twon, _).\nquery(link(_)).",
        "Town and Twon",
    ),
    (
        "capital in a fact",
        "person(ann).\n0.3::smokes(Ann).\nquery(smokes(ann)).",
        "did you mean ann?",
    ),
    (
        "early negation",
        "bay(1).\n0.5::taken(1).\nfree :- \\+ taken(B), bay(B).\nquery(free).",
        "B is still",
    ),
    (
        "negation of a free argument",
        "bay(1).\n0.5::taken(1).\nfree(B) :- \\+ taken(B), bay(B).\nquery(free(_)).",
        "B is still",
    ),
    (
        "never bound",
        "0.5::taken(1).\nfree(B) :- \\+ taken(B).\nquery(free(_)).",
        "a caller leaves B free",
    ),
    (
        "early inequality",
        "kid(a). kid(b).\npair(X,Y) :- X \\= Y, kid(X), kid(Y).\nquery(pair(a,_)).",
        "Y is still",
    ),
    (
        "values",
        "0.3::sky(clear).\n0.7::sky(grey).\nquery(sky(_)).",
        "0.3::sky(clear); 0.7::sky(grey)",
    ),
    (
        "fractions",
        "1/3::door(1).\n1/3::door(2).\n1/3::door(3).\nquery(door(_)).",
        "these 3 probabilities",
    ),
    ("opposites", "0.1::fog.\n0.5::heads.\n0.5::tails.\nquery(heads).", "0.5::heads; 0.5::tails"),
    ("propositions", "0.2::red.\n0.3::green.\n0.5::blue.\nquery(red).", "these 3 probabilities"),
    (
        "rules",
        "t(1).\n0.4::sky(T,clear) :- t(T).\n0.6::sky(T,grey) :- t(T).\nquery(sky(1,_)).",
        "sum to 1",
    ),
    ("directive", "0.5::rain.\n:- initialization(main).\nquery(rain).", "has no effect"),
    (
        "table modes",
        ":- table cost(_,first).\ncost(a,1).\nquery(cost(a,_)).",
        "every answer is kept",
    ),
    ("library", ":- use_module(library(db)).\n0.5::rain.\nquery(rain).", "library(db)"),
    ("output", "0.5::rain.\nwet :- rain, write(wet).\nquery(wet).", "prints nothing"),
    ("no query", "0.5::rain.\nwet :- rain.\n", "no query"),
    (
        "switch twice",
        "values(coin,[h,t]).\ntwo(A,B) :- msw(coin,A), msw(coin,B).\nquery(two(_,_)).",
        "msw/3",
    ),
    (
        "switch in a recursion",
        "values(next(_),[a,b]).\nwalk(0,_).\nwalk(N,S) :- N > 0, msw(next(S),T), M is N-1, walk(M,T).\nquery(walk(3,a)).",
        "msw/3",
    ),
    (
        "switch as an argument",
        "values(coin,[h,t]).\nflip(S,V) :- msw(S,V).\nquery((flip(coin,h), flip(coin,t))).",
        "msw/3",
    ),
];

const ORDINARY: &[&str] = &[
    "0.8::hears(X). 0.3::head(I) :- bent. 0.5::bent. size(Node) ~ poisson(2). query(hears(ann)).",
    "values(m,[a,b]). values(st(M),[x,y]). w(Z) :- msw(m,M), msw(st(M),Z). query(w(Z)).",
    "values(c(_),[h,t]). flip(C,V) :- msw(c(C),V). two :- flip(a,h), flip(b,h). query(two).",
    "values(c(_),[h,t]). run(0). run(N) :- N > 0, msw(c(N),h), M is N-1, run(M). query(run(3)).",
    "values(c,[h,t]). two :- msw(c,1,h), msw(c,2,h). one :- msw(c,h) ; msw(c,t). query(two).",
    "0.5::a. 0.5::b. 0.3::strike. 0.7::fog. query(a).",
    "0.3::rain. 0.7::sprinkler. query(rain).",
    "0.5::heads(c1). 0.5::heads(c2). 0.3::taken(1). 0.7::taken(2). query(heads(_)).",
    "person(ann). person(bob). 0.3::stress(ann). 0.7::stress(bob). query(stress(_)).",
    "0.6::edge(a,b). 0.3::edge(a,c). 0.1::edge(a,d). 0.5::edge(b,c). query(edge(_,_)).",
    "0.3::sky(clear); 0.7::sky(grey). query(sky(_)).",
    "0.5::lit(hall). n(N) :- findall(_, lit(Room), Marks), length(Marks, N). query(n(_)).",
    "bay(1). 0.5::taken(1). free(B) :- \\+ taken(B), bay(B). query(free(1)).",
    "bay(1). 0.5::bid(1,a). free(B) :- bay(B), \\+ bid(B,_). query(free(_)).",
    "0.5::best(a). pick(X) :- ( best(X) -> true ; X = none ). query(pick(_)).",
    "0.5::e(a,b). path(X,Y) :- path(X,Y,[]). path(X,Y,_) :- e(X,Y). query(path(a,b,[])).",
    "0.5::coin_a. 0.4::coin_b. 0.5::rain1. 0.4::rain2. query(coin_a). query(rain1).",
    ":- dynamic seen/1. :- table p/0. p :- seen(a). query(p).",
    ":- unknown(fail). p :- missing. query(p).",
    "observation(1, 2.5). 0.5::a. query(a).",
    "inc(X,Y) :- Y is X+1. p(L) :- maplist(inc,[1],L). query(p(_)).",
    "t(_)::burglary. t(0.5)::hears(X). alarm :- burglary.",
];

fn check(program: &str) -> sortes::Check {
    Model::builder().text("model.pl", program).check(&CheckOptions::default())
}

#[test]
fn each_mistake_gets_one_warning_from_check_and_from_a_run() {
    let mut all = String::new();
    for &(name, program, words) in MISTAKES {
        let checked = run_on(program, &["check"]);
        assert_eq!(
            (checked.status, checked.stdout.as_str()),
            (0, "1 warning\n"),
            "{name}: {}",
            checked.stderr
        );
        assert!(checked.stderr.contains(words), "{name}: {}", checked.stderr);
        assert_eq!(run_on(program, &["exact"]).stderr, checked.stderr, "{name}");
        all += &format!("# {name}\n{}\n", checked.stderr);
    }
    assert_snapshot("warnings", &all);
}

#[test]
fn ordinary_models_get_no_message() {
    for program in ORDINARY {
        assert_eq!(check(program).messages(), [""; 0], "{program}");
    }
}

#[test]
fn an_unknown_name_that_a_query_leads_to_is_an_error() {
    for (program, message) in [
        ("0.5::rain. wet :- rian. query(wet).", "unknown predicate rian/0"),
        ("e(a,b). p :- \\+ (e(a) ; e(b,a)). query(p).", "unknown predicate e/1"),
        (
            "x ~ poisson(1). p :- ~=(y) > 1. evidence(p). query(x ~= 1).",
            "unknown random variable y/0",
        ),
        ("inc(1,2). query(maplist(icn, [1], _)).", "unknown predicate icn/2"),
        ("0.5::rain. p(P) :- subquery(rian, P). query(p(_)).", "unknown predicate rian/0"),
    ] {
        let errors: Vec<String> =
            check(program).errors.into_iter().map(|error| error.message).collect();
        assert_eq!(errors, [message]);
    }
}

#[test]
fn a_run_names_an_unknown_predicate_once_whether_it_reaches_it_or_not() {
    let reached = run_on("wet :- rian. query(wet).", &["exact"]).failure(1);
    assert_eq!(reached.matches("unknown predicate").count(), 1);
    assert!(reached.contains("error: unknown predicate rian/0"));
    let passed = run_on("wet :- fail, rian. query(wet).", &["exact"]);
    assert_eq!((passed.status, passed.stderr.matches("unknown predicate").count()), (0, 1));
    assert!(passed.stderr.contains("warning: unknown predicate rian/0"));
}

#[test]
fn queries_on_the_command_line_count() {
    assert_eq!(run_on("0.5::a.", &["check", "-q", "a"]).success(), "no problems found\n");
    assert_eq!(run_on("0.5::a.", &["exact", "-q", "a"]).stderr, "");
    assert_eq!(run_on("0.5::a. query(b).", &["check", "-q", "a"]).success(), "no problems found\n");
    assert!(run_on("0.5::a. query(a).", &["check", "-e", "b"]).failure(1).contains("b/0"));
}

#[test]
fn json_gives_each_message_its_place() {
    let run =
        run_on("0.5::rain(1).\nwet :- rian(Day).\nquery(wet).", &["check", "--format", "json"]);
    let message = |text: &str, column: u32, hint: &str| json!([{"message": text, "file": "model.pl", "line": 2, "column": column, "hints": [hint]}]);
    let expected = json!({
        "errors": message("unknown predicate rian/1", 8, "did you mean rain/1?"),
        "warnings": message("the variable Day occurs only once", 13, "write _Day if it may be anything"),
        "omitted": 0,
    });
    assert_eq!((run.status, run.stderr.as_str()), (1, ""));
    assert_eq!(serde_json::from_str::<serde_json::Value>(&run.stdout).unwrap(), expected);
    let broken =
        Folder::with_model("a :- (b.\nc d.").run(&["check", "--format", "json", "model.pl"]);
    let broken: serde_json::Value = serde_json::from_str(&broken.stdout).unwrap();
    assert_eq!([&broken["errors"][0]["line"], &broken["errors"][1]["line"]], [1, 2]);
}

#[test]
fn a_flood_of_warnings_is_capped_and_hides_no_other_kind() {
    let flood: String = (0..5000).map(|i| format!("p({i}) :- q(X{i}), nl.\n")).collect();
    let found = check(&(flood + "q(1)."));
    assert!(found.warnings.len() <= 20);
    assert_eq!(found.warnings.len() + found.omitted, 10_001);
    assert_eq!(found.warnings.last().unwrap().message, "the program has no query");
}
