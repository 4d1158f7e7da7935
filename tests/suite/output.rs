//! The forms in which results are printed, and what happens when they cannot be.

use std::process::Stdio;

use sortes::{ExactOptions, Method, Model, Report, SampleOptions, TextStyle};

use crate::support::{Folder, Run, assert_snapshot, repository, run_on};

const COINS: &str = "0.5::heads(1). 0.6::heads(2). both :- heads(1), heads(2).
                     query(both). query(heads(_)).";
const MIXTURE: &str = "m ~ [0.3:a, 0.7:b].
                       x ~ norm(-4, 1.1) :- m ~= a.
                       x ~ norm(3.5, 1.1) :- m ~= b.
                       query(x ~= X). query(m ~= _).";
const HOSTILE: &str = "0.5::'=cmd|x'. 0.5::'\\e[2Jgone'. 0.5::'say \"a,b\"\\n'. 0.5::(a+b).
                       0.5::'@'(x). 0.5::(-a).
                       query('=cmd|x'). query('\\e[2Jgone'). query('say \"a,b\"\\n').
                       query('@'(x)). query(-a).";

fn on_terminal(program: &str, columns: usize) -> String {
    let mut style = TextStyle::default();
    style.columns = Some(columns);
    Model::from_text(program).unwrap().exact(&ExactOptions::default()).unwrap().to_text(style)
}

#[test]
fn a_model_on_standard_input_gives_the_same_output() {
    let piped = Folder::new().run_with_input(&["exact", "-"], COINS);
    assert_eq!(piped.success(), run_on(COINS, &["exact"]).success());
}

#[test]
fn json_has_full_precision() {
    let json = run_on("0.1234567890123::a. query(a).", &["exact", "--format", "json"]).json();
    assert_eq!(json["results"][0]["probability"], 0.123_456_789_012_3);
}

#[test]
fn a_folder_is_not_a_model() {
    let source = repository("src");
    let message = Folder::new().run(&["exact", source.to_str().unwrap()]).failure(1);
    assert!(message.contains("cannot read"), "{message}");
}

#[test]
fn each_kind_of_exact_result_is_labelled() {
    let quadrature = "x ~ gaussian(0,1). y ~ gamma(2,1). p :- x ~= X, y ~= Y, X*Y > 1. query(p).";
    let truncated = "x ~ gaussian(0,2). p :- x ~= X, X > 1. evidence(p). query(x ~= X).";
    let extremes = "1.0e-200::a. 1.0e-11::b. query(a). query(\\+b).";
    let runs: [(&str, &[&str]); 7] = [
        (COINS, &["exact", "-e", "heads(1);heads(2)"]),
        (COINS, &["exact", "--k-best", "2"]),
        (COINS, &["exact", "--symbolic"]),
        (MIXTURE, &["exact"]),
        (truncated, &["exact"]),
        (quadrature, &["exact"]),
        (extremes, &["exact"]),
    ];
    let outputs = runs.map(|(program, arguments)| run_on(program, arguments).success());
    assert!(outputs[3].contains("0.3 N(mean -4, variance 1.1) + 0.7 N(mean 3.5, variance 1.1)"));
    assert_snapshot("output_exact", &outputs.join("----\n"));
}

#[test]
fn wide_characters_keep_the_columns_straight() {
    let text =
        run_on("0.5::'降雨量'. 0.25::abcdefghi. query('降雨量'). query(abcdefghi).", &["exact"]);
    let text = text.success();
    let column = |number: &str| {
        let before = text.lines().find_map(|line| line.strip_suffix(number)).unwrap();
        before.chars().map(|c| if c.is_ascii() { 1 } else { 2 }).sum::<usize>()
    };
    assert_eq!(column("0.5"), column("0.25"));
}

#[test]
fn a_terminal_gets_bars_and_histograms_that_fit() {
    let text = on_terminal(COINS, 80);
    let half = text.lines().find(|line| line.starts_with("heads(1)")).unwrap();
    assert_eq!(half.matches('█').count(), 16);
    assert!(on_terminal(COINS, 40).lines().all(|line| line.chars().count() < 40));
    assert!(!on_terminal(COINS, 20).contains('█'));
    assert_snapshot("output_terminal", &(text + &on_terminal(MIXTURE, 80)));
}

#[test]
fn colour_is_for_those_who_want_it() {
    let folder = Folder::with_model(COINS);
    let has_colour = |settings: &[(&str, &str)]| {
        let run = |arguments: &[&str]| -> Run {
            folder.command(arguments).envs(settings.iter().copied()).output().unwrap().into()
        };
        let results = run(&["exact", "model.pl"]).success();
        let message = run(&["exact", "model.pl", "-q", "missing"]).failure(1);
        assert!(!run(&["exact", "model.pl", "--format", "json"]).success().contains('\x1b'));
        [results, message].map(|text| text.contains('\x1b'))
    };
    assert_eq!(has_colour(&[]), [false; 2]);
    assert_eq!(has_colour(&[("CLICOLOR_FORCE", "1")]), [true; 2]);
    assert_eq!(has_colour(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]), [false; 2]);
}

#[test]
fn csv_has_a_row_for_each_answer_or_value() {
    let csv = run_on(COINS, &["exact", "--format", "csv"]).success();
    assert_eq!(csv, "query,probability\n\"both\",0.3\n\"heads(1)\",0.5\n\"heads(2)\",0.6\n");
    let csv = run_on("x ~ uniform(0,6). query(x ~= X).", &["exact", "--format", "csv"]).success();
    let lines: Vec<&str> = csv.lines().collect();
    assert!(
        lines[0].starts_with("query,probability,variable,mean,variance,quantile_0.05,"),
        "{csv}"
    );
    assert!(lines[1].starts_with("\"x~=X\",1.0,\"X\",3.0,3.0,0.3"), "{csv}");
}

#[test]
fn atoms_stay_text_in_every_format() {
    for format in ["text", "json", "csv"] {
        let output = run_on(HOSTILE, &["exact", "--format", format]).success();
        assert!(output.contains("gone") && !output.contains('\x1b'), "{output}");
    }
    let csv = run_on(HOSTILE, &["exact", "--format", "csv"]).success();
    assert_eq!(csv.lines().count(), 6, "{csv}");
    for line in csv.lines().skip(1) {
        let field = line.strip_prefix('"').unwrap().strip_suffix("\",0.5").unwrap();
        assert!(!field.starts_with(['=', '+', '-', '@']), "{line}");
        assert!(!field.replace("\"\"", "").contains('"'), "{line}");
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::with_model("0.5::p(X) :- between(1,20000,X). query(p(_)).");
    let mut command = folder.command(&["exact", "model.pl"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let run = Run::from(child.wait_with_output().unwrap());
    assert_eq!((run.status, run.stderr.as_str()), (0, ""));
}

#[cfg(target_os = "linux")]
#[test]
fn results_that_do_not_fit_on_the_disk_are_an_error() {
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let folder = Folder::with_model(COINS);
    let run = Run::from(folder.command(&["exact", "model.pl"]).stdout(full).output().unwrap());
    assert!(run.failure(1).starts_with("error: cannot write the results"));
}

fn sampled(program: &str) -> Report {
    let mut options = SampleOptions::default();
    options.samples = Some(2000);
    Model::from_text(program).unwrap().sample(&options).unwrap()
}

fn line_of<'a>(text: &'a str, start: &str) -> Vec<&'a str> {
    let line = text.lines().find(|line| line.starts_with(start));
    line.unwrap_or_else(|| panic!("no {start} in {text}")).split_whitespace().collect()
}

#[test]
fn each_row_says_how_it_was_answered_and_whether_it_is_in_doubt() {
    let mut report = sampled(COINS);
    let exact = &mut report.results[0];
    (exact.method, exact.probability, exact.std_error) = (Method::Exact, 0.123_456_78, None);
    report.results[1].in_doubt = true;
    let (text, csv) = (report.to_string(), report.to_csv());
    assert_eq!(line_of(&text, "both"), ["both", "0.12345678", "exact"]);
    assert!(line_of(&text, "heads(1)").ends_with(&["(in", "doubt)", "lw"]), "{text}");
    let ends = csv.lines().map(|line| line.splitn(6, ',').last().unwrap());
    assert!(ends.eq(["method,in_doubt", "exact,false", "lw,true", "lw,false"]), "{csv}");
    assert_eq!(report.to_page().to_string().matches("(in doubt)").count(), 1);
}

#[test]
fn guaranteed_bounds_are_rounded_outwards() {
    let mut report = Model::from_text(COINS).unwrap().exact(&ExactOptions::default()).unwrap();
    report.results[0].bounds = Some([0.123_99, 0.456_01]);
    report.results[1].bounds = Some([0.999_999_17, 0.999_999_999_9]);
    let text = report.to_string();
    assert_eq!(line_of(&text, "both")[1..], ["[0.123,", "0.457]"]);
    assert_eq!(line_of(&text, "heads(1)")[1..], ["[0.99999917,", "1]"]);
    assert!(text.contains("guaranteed") && !text.contains("samples"), "{text}");
    assert!(report.to_csv().starts_with("query,probability,low,high\n"));
}

#[test]
fn a_sampled_value_takes_one_row() {
    let text = sampled("x ~ gaussian(10, 2). query(x ~= X).").to_string();
    assert_eq!(text.matches("x~=X").count(), 1, "{text}");
    let number = |index: usize| line_of(&text, "x~=X")[index].parse::<f64>().unwrap();
    // The mean, the deviation, and the quantiles 1.645 deviations from the mean.
    for (index, expected) in [(1, 10.0), (4, 2.0), (5, 6.71), (6, 13.29)] {
        assert!((number(index) - expected).abs() < 0.4, "{text}");
    }
}

#[test]
fn results_fit_in_eighty_columns() {
    let name = "a_long_name_for_a_variable(with_a_first_argument,and_another)";
    let program = format!(
        "m ~ uniform([1,2,3]). {name} ~ gaussian(M, 1234.5) :- m ~= M. query({name} ~= X). query(m ~= _)."
    );
    for text in [sampled(&program).to_string(), run_on(&program, &["exact"]).success()] {
        assert!(text.lines().all(|line| line.chars().count() <= 80), "{text}");
    }
    let mut style = TextStyle::default();
    style.columns = Some(16);
    assert_eq!(
        style.fold("warning: these words stay whole"),
        "warning: these\n  words stay\n  whole"
    );
}

#[test]
fn parts_merge_from_standard_input() {
    let folder = Folder::with_model(COINS);
    let run = |more: &[&str]| {
        folder.run(&[&["sample", "model.pl", "-n", "3000"], more].concat()).success()
    };
    let parts = run(&["--shard", "2/2"]) + &run(&["--shard", "1/2"]);
    assert_eq!(folder.run_with_input(&["merge", "-"], &parts).success(), run(&[]));
    let message = folder.run_with_input(&["merge", "-"], &format!("{parts}oops")).failure(1);
    assert!(message.contains("part 3 of <stdin>"), "{message}");
}
