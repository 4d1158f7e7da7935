// The examples of library.md, word for word, each in a test. They are not indented, since that
// would change their strings.

#[test]
fn exact_and_sampled_answers() -> Result<(), sortes::Error> {
use sortes::{ExactOptions, Model, SampleOptions};

let mut model = Model::from_text(
    "0.3::rain. 0.5::sprinkler.
     wet :- rain ; sprinkler.",
)?;
model.add_query("rain")?;
model.add_evidence("wet")?;

let exact = model.exact(&ExactOptions::default())?;
assert!((exact.results[0].probability - 0.3 / 0.65).abs() < 1e-12);

let mut options = SampleOptions::default();
options.samples = Some(20_000);
let sampled = model.sample(&options)?;
let rain = sampled.answer("rain").unwrap();
assert!((rain.probability - 0.3 / 0.65).abs() < 5.0 * rain.std_error.unwrap());
Ok::<(), sortes::Error>(())
}

#[test]
fn adding_facts() -> Result<(), sortes::Error> {
let mut model = sortes::Model::from_text(
    "path(X,Y) :- edge(X,Y).
     path(X,Y) :- edge(X,Z), path(Z,Y).
     query(path(a,c)).",
)?;
model.add_clauses("0.5::edge(a,b). 0.4::edge(b,c).")?;
let report = model.exact(&Default::default())?;
assert!((report.results[0].probability - 0.2).abs() < 1e-12);
Ok::<(), sortes::Error>(())
}

#[test]
fn compile_once_ask_again() -> Result<(), sortes::Error> {
let model = sortes::Model::from_text(
    "0.1::burglary. 0.2::earthquake.
     0.9::alarm :- burglary.
     0.5::alarm :- earthquake.
     0.8::calls(P) :- member(P, [john, mary]), alarm.
     query(burglary).",
)?;
let mut compiled = model.compile(&["calls(_)", "earthquake"])?;

compiled.observe("calls(john)", Some(true))?;
compiled.observe("earthquake", Some(false))?;
assert!((compiled.answer()?.results[0].probability - 1.0).abs() < 1e-12);

compiled.observe("earthquake", None)?;
compiled.set_probability("alarm :- burglary", 0.0)?;
assert!((compiled.answer()?.results[0].probability - 0.1).abs() < 1e-12);
Ok::<(), sortes::Error>(())
}

#[test]
fn errors() {
let error = sortes::Model::builder().text("coin.pl", "a.\n1.5::heads.").build().unwrap_err();
let place = error.messages()[0].place.as_ref().unwrap();
assert_eq!((error.kind(), place.file.as_str(), place.line), (sortes::ErrorKind::Invalid, "coin.pl", 2));
}

#[test]
fn stopping_a_run() -> Result<(), sortes::Error> {
use std::time::Duration;

let mut model = sortes::Model::from_text(
    "p :- between(1, 100000, X), between(1, 100000, Y), X + Y < 0. query(p).",
)?;
model.set_stop(sortes::Stop::after(Duration::from_millis(1)));
assert_eq!(model.exact(&Default::default()).unwrap_err().kind(), sortes::ErrorKind::Stopped);
Ok::<(), sortes::Error>(())
}
