//! Tables as pandas, R and Excel write them, and the options of `csv`.

use crate::support::{Folder, Run};

/// Runs a query on `t.csv`, read as the predicate `t`.
fn read(table: &str, options: &str, query: &str) -> Run {
    let folder =
        Folder::with_model(&format!(":- csv('t.csv', t, [{options}]).\nquery(({query}))."));
    folder.write("t.csv", table);
    folder.run(&["exact", "model.pl", "--format", "csv"])
}

/// The answers that are certain, and the others with their probabilities.
fn answers(run: &Run) -> String {
    assert_eq!(run.status, 0, "{}", run.stderr);
    let rows =
        run.stdout.lines().skip(1).map(|line| line.trim_end_matches(",1.0").replace('"', ""));
    rows.collect::<Vec<_>>().join(" ")
}

#[test]
fn ordinary_exports_are_read_without_a_word() {
    let (one, two) = ("t(_)", "t(_,_)");
    for (table, options, query, expected) in [
        (",name\n0,ann\n1,bob\n", "", one, "t(ann) t(bob)"),
        (",name,age\n4,ann,3\n2,bob,5\n", "", two, "t(ann,3) t(bob,5)"),
        (",0\n0,7\n1,9\n", "", one, "t(7) t(9)"),
        ("\"\",\"name\"\n\"1\",\"ann\"\n\"2\",\"bob\"\n", "", one, "t(ann) t(bob)"),
        ("\"\",\"mpg\"\n\"fiat\",21\n\"ford\",18\n", "", two, "t(fiat,21) t(ford,18)"),
        (
            "\"name\" \"age\"\n\"1\" \"ann b\" 3\n\"2\" \"bob\" 5\n",
            "",
            two,
            "t('ann b',3) t(bob,5)",
        ),
        ("id\n\"1E5\"\n\"2E3\"\n", "", one, "t('1E5') t('2E3')"),
        ("id\n2310009E13\nactb\n", "", one, "t('2310009E13') t(actb)"),
        ("id\n1E5\nb7\n", "", one, "t('1E5') t(b7)"),
        ("size\n1e5\n\"2e+03\"\n", "", one, "t(2000.0) t(100000.0)"),
        ("land\nUS\nNA\n", "missing(skip)", one, "t('NA') t('US')"),
        ("a,b\nx,2.0\ny,\n", "missing(skip)", two, "t(x,2)"),
        ("a,b\nx,2.0\ny,NaN\n", "missing(value(none))", two, "t(x,2) t(y,none)"),
        ("a,b\n\"NA\",1\nNA,2\n\"x\",NA\n", "missing(skip)", two, "t('NA',1)"),
        ("a,b\n12,2.0\n", "types([atom, integer])", two, "t('12',2)"),
        ("a,b\n\" x \",2\n", "types([b = float, a = atom])", two, "t(' x ',2.0)"),
        ("note,to,from\n#REF!,b,a\n,c,b\n", "columns([from, 2])", two, "t(a,b) t(b,c)"),
        ("ann,bob\nbob,cid\n", "header(false)", two, "t(ann,bob) t(bob,cid)"),
        ("a,0.5\n", "header(false), probability(2)", one, "t(a),0.5"),
        ("a,0.5\n", "header(false), columns([x, p]), probability(p)", one, "t(a),0.5"),
        ("2020,2021\n1,2\n", "header(true)", two, "t(1,2)"),
        ("y\n7\nNA\n7\n", "row_number, missing(skip)", two, "t(1,7) t(3,7)"),
        ("word,count\nword,3\nthe,9\n", "", two, "t(the,9) t(word,3)"),
    ] {
        let run = read(table, options, query);
        assert_eq!((answers(&run).as_str(), run.stderr.as_str()), (expected, ""), "{table}");
    }
}

#[test]
fn what_may_be_misread_gets_a_warning() {
    for (table, expected, warning) in [
        ("ann,bob\nbob,cid\n", "t(bob,cid)", "`bob` is also a value"),
        ("ann,34\nbob,51\n", "t(bob,51)", "`34` is a number"),
        ("p1,p2\np3,p4\n", "t(p3,p4)", "has the form of the values"),
        (",name\na,ann\nb,bob\n", "t(b,bob)", "may be the header"),
        ("from,to\n1,2.0\n", "t(1,2.0)", "types([to = integer])"),
        ("a,b\nx,1\ny,NA\n", "t(x,1) t(y,'NA')", "missing(skip)"),
        ("a,b\n\"x\",1\nNA,2\n", "t('NA',2) t(x,1)", "may mark a gap"),
        ("a,b\n\"x \" ,1\nx,2\n", "t(x,2) t('x ',1)", "keeps the spaces"),
    ] {
        let run = read(table, "", "t(_,_)");
        assert_eq!(answers(&run), expected);
        assert!(run.stderr.contains(warning), "{table}{}", run.stderr);
    }
}

#[test]
fn wrong_options_are_refused() {
    for (options, message) in [
        ("headers(false)", "unknown options headers(false)"),
        ("columns([3])", "no column 3"),
        ("types([atom])", "1 types for 2 columns"),
        ("types([integer, _])", "`x` is not a number"),
        ("types([_, integer])", "0.75 is not an integer"),
        ("exclusive([a])", "need probabilities"),
        ("exclusive([]), probability(p)", "t.csv:2:1"),
        ("sheet(one)", "only an .xlsx file"),
    ] {
        let error = read("a,p\nx,0.75\ny,0.5\n", options, "t(_,_)").failure(1);
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn rows_with_one_key_exclude_each_other() {
    let table = "day,sky,p\nmon,sun,0.5\ntue,sun,0.25\nmon,rain,0.5\n";
    let ask = |query| answers(&read(table, "probability(p), exclusive([day])", query));
    assert!(ask("t(mon,sun), t(mon,rain)").ends_with(",0.0"));
    assert!(ask("t(mon,rain), t(tue,sun)").ends_with(",0.125"));
}

/// Its first sheet has a title, a blank row, and then a header and two rows from column B on.
const WORKBOOK: &[u8] = include_bytes!("tables/roads.xlsx");

#[test]
fn a_workbook_is_read_like_its_export() {
    let run = |directive: &str, query: &str, bytes: &[u8]| {
        let folder = Folder::with_model(&format!(":- csv('r.xlsx', t, [{directive}])."));
        folder.write("r.xlsx", bytes);
        folder.run(&["exact", "model.pl", "-q", query, "--format", "csv"])
    };
    assert_eq!(
        answers(&run("probability(p)", "t(_,_,_,_)", WORKBOOK)),
        "t('1E5','a, b',12,'2024-03-01'),0.125 t('Liège','007',1.234,'2023-12-31'),0.9"
    );
    assert_eq!(answers(&run("sheet(tosses), row_number", "t(2,_)", WORKBOOK)), "t(2,false)");
    assert!(run("sheet(other)", "t", WORKBOOK).failure(1).contains("its sheets are Roads, Tosses"));
    assert!(run("", "t", &WORKBOOK[..900]).failure(1).contains("no readable .xlsx"));
}

fn learn(model: &str, table: &str) -> Run {
    let folder = Folder::with_model(model);
    folder.write("t.csv", table);
    folder.run(&["learn", "model.pl", "t.csv", "--format", "json"])
}

#[test]
fn learning_takes_gaps_indexes_and_ids() {
    let model = "t(0.5)::adult. tall ~ bernoulli(t(0.5)). eyes ~ [t(0.5):blue, t(0.5):brown].";
    for table in [
        "\"\",\"adult\",\"tall\",\"eyes\"\n\"1\",TRUE,1,\"blue\"\n\"2\",TRUE,NA,NA\n\"3\",FALSE,0,\"blue\"\n\"4\",NA,1,\"brown\"\n",
        ",adult,tall,eyes\n0,True,1.0,blue\n1,True,,\n2,False,0.0,blue\n3,,1.0,brown\n",
        "patient_id,adult,tall,eyes\np1,yes,yes,blue\np2,yes,NaN,NA\np3,no,no,blue\np4,NA,yes,brown\n",
        ",Unnamed: 0,adult,tall,eyes\nann,0,1,1,blue\nbob,1,1,nan,\ncy,2,0,0,blue\ndi,3,,1,brown\n",
    ] {
        let run = learn(model, table);
        assert_eq!(run.stderr, "", "{table}");
        for parameter in &run.json()["parameters"].as_array().unwrap()[..3] {
            let value = parameter["value"].as_f64().unwrap();
            assert!((value - 2.0 / 3.0).abs() < 1e-4, "{table}{parameter}");
        }
    }
}

#[test]
fn a_misspelt_column_is_no_identifier() {
    let model = "t(0.5)::adult. count ~ poisson(t(1)).";
    assert!(learn(model, "adult,cuont\n1,1\n0,2\n1,3\n").failure(1).contains("did you mean"));
    assert!(
        learn(model, "adult,town\n1,a\n0,a\n1,b\n").failure(1).contains("names no ground atom")
    );
    let run = learn(model, "adult,count,name\n1,1.0,a\n0,2.0,b\n1,3.0,c\n");
    assert!(run.status == 0 && run.stderr.contains("`name` is left out"), "{run:?}");
}
