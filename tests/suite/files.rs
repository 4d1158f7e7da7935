//! One program and one table give the same output in every form in which they may be saved.

use crate::support::Folder;

const PROGRAM: &str = "% Routes à risque
:- csv('roads.csv', road, [probability(p)]).
:- consult(model).
short(X,Y) :- road(X,Y,Km),
    Km =< 20.
trip :- short('Liège',Via), short(Via,'007').
pavé ~ [0.5:oui, 0.5:non].
query(road(_,_,_)). query(trip). query(pavé ~= oui).
";
const TABLE: &str = "from,to,km,p\nLiège,ghent,12.5,0.9\nghent,007,8,0.35\n007,Köln,130.25,0.125\n";

fn output(program: &[u8], table: &[u8]) -> String {
    let folder = Folder::new();
    folder.write("model.pl", program);
    folder.write("roads.csv", table);
    let run = folder.run(&["exact", "model.pl", "--format", "json"]);
    assert_eq!(run.stderr, "");
    run.success()
}

/// A text in each encoding and with each kind of line end.
fn saved(text: &str) -> Vec<Vec<u8>> {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    vec![
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        marked.into_bytes(),
        // Windows-1252 agrees with Unicode on these letters.
        text.chars().map(|c| c as u8).collect(),
        text.replace('\n', "\r").into_bytes(),
        text.trim_end().into(),
    ]
}

#[test]
fn the_plain_form_gives_the_right_answers() {
    let report: serde_json::Value =
        serde_json::from_str(&output(PROGRAM.as_bytes(), TABLE.as_bytes())).unwrap();
    assert_eq!(report["results"][0]["query"], "road('007','Köln',130.25)");
    assert_eq!(report["results"][3]["query"], "trip");
    assert!((report["results"][3]["probability"].as_f64().unwrap() - 0.9 * 0.35).abs() < 1e-12);
}

#[test]
fn every_form_of_the_table_gives_the_same_output() {
    let continental = TABLE.replace(',', ";").replace('.', ",");
    let typed = [
        TABLE.replace(',', "\t"),
        TABLE.replace(',', " , "),
        TABLE.replace('\n', "\n\n,,,\n"),
        format!("Roads in March\n\n{TABLE}"),
        TABLE.replace("from,to,km,p", "From,To,KM,P"),
        TABLE.replace("0.9", "90%").replace("0.35", "35%").replace("0.125", "12.5 %"),
        TABLE.replace("007", "\"007\""),
    ];
    let expected = output(PROGRAM.as_bytes(), TABLE.as_bytes());
    for table in [saved(TABLE), saved(&continental), typed.map(String::into_bytes).into()].concat()
    {
        assert_eq!(
            output(PROGRAM.as_bytes(), &table),
            expected,
            "{}",
            String::from_utf8_lossy(&table)
        );
    }
}

#[test]
fn every_form_of_the_program_gives_the_same_output() {
    let typed = [
        PROGRAM.replace(' ', "\u{a0}"),
        PROGRAM.replace('è', "e\u{300}").replace('é', "e\u{301}"),
        PROGRAM.replace("~=", "≃").replace('~', "∼").replace("=<", "≤").replace(" :-", " ←"),
        PROGRAM.replace("'Liège'", "‘Liège’"),
    ];
    let expected = output(PROGRAM.as_bytes(), TABLE.as_bytes());
    for program in [saved(PROGRAM), typed.map(String::into_bytes).into()].concat() {
        assert_eq!(
            output(&program, TABLE.as_bytes()),
            expected,
            "{}",
            String::from_utf8_lossy(&program)
        );
    }
}
