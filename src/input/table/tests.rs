use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::diagnostic::{FileId, Sources};

fn guess(file: FileId, text: &str) -> Result<Table, Diagnostic> {
    let all = |table: &mut Table| Ok(vec![ColumnReading::Guessed; table.header.len()]);
    Table::read(file, text, TableOptions::default(), all)
}

fn read(text: &str) -> Table {
    guess(FileId::default(), text).unwrap_or_else(|error| panic!("{text:?}: {error:?}"))
}

fn values(text: &str) -> Vec<CellValue> {
    read(text).cells.into_iter().map(|cell| cell.value).collect()
}

fn refusal(text: &str) -> String {
    guess(FileId::default(), text).expect_err(text).message
}

fn text(content: &str) -> CellValue {
    CellValue::Text(content.into())
}

fn integer(value: i64) -> CellValue {
    CellValue::Number(Number::Integer(value))
}

fn float(value: f64) -> CellValue {
    CellValue::Number(Number::Float(value))
}

#[test]
fn every_saved_form_gives_the_same_table() {
    let expected =
        [text("Liège"), text("007"), float(0.123), text("a b"), integer(-12), float(0.5)];
    for form in [
        "from,to,p\nLiège,007,0.123\na b,-12,0.5\n",
        "from,to,p\nLie\u{300}ge,007,1.23E-01\na b,−12,.5",
        "from;to;p\nLiège;007;0,123\na b;-12;0,5\n",
        "from\tto\tp\nLiège\t007\t0,123\na b\t-12\t0,5\n",
        "sep=|\nfrom|to|p\nLiège|007|0.123\na b|-12|0.5\n",
        "from,to,p\nLiège,007,\"0,123\"\na b,-12,\"0,5\"\n",
        "\"from\", \"to\", \"p\"\n\"Liège\", \"007\" , \"0.123\"\n\"a b\", \"-12\", \"0.5\"",
        " FROM , To ,P\u{a0}\n Liège\u{a0}, 007 , 12.3%\n\n,,\n a b , -12 , 50 %\n,,\n \n",
        "Roads,,\n,,\nfrom,to,p\nLiège,007,0.123\na b,-12,0.5\n",
        "Roads, 2024\n\nfrom,to,p\nLiège,007,0.123\na b,-12,0.5\n",
        "Roads, in all\nfrom;to;p\nLiège;007;12,3%\na b;-12;50%\n",
        "# Exported: May, 3\n# By hand\nfrom,to,p,\nLiège,007,0.123,\na b,-12,0.5\n",
        "\u{feff},from,to,p\n,Liège,007,0.123\n,a b,-12,0.5\n",
    ] {
        let table = read(form);
        assert_eq!(values(form), expected, "{form:?}");
        assert_eq!((table.column("from"), table.column("p")), (Ok(0), Ok(2)), "{form:?}");
        assert_eq!(table.probability(0, 2), Ok(0.123));
        assert_eq!(table.warnings(), [], "{form:?}");
    }
}

#[test]
fn cells_know_their_place() {
    let source = "a,b\n x , \"y,\n\"\"z\"\"\"\n";
    let table = read(source);
    let slice = |cell: &TableCell| &source[cell.span.start as usize..cell.span.end as usize];
    assert_eq!(table.cells.iter().map(slice).collect::<Vec<_>>(), ["x", "\"y,\n\"\"z\"\"\""]);
    assert_eq!(table.cells[1].value, text("y,\n\"z\""));
}

#[test]
fn a_heading_may_be_a_term_with_commas() {
    let table = read("edge(a,b),path(a, [b,c]),x\nTRUE,,1.5\n,False,\n");
    let names: Vec<_> = table.header().iter().map(|column| column.name.as_str()).collect();
    assert_eq!(names, ["edge(a,b)", "path(a, [b,c])", "x"]);
    let row = |index| table.rows().nth(index).unwrap().iter().map(|cell| cell.value.clone());
    assert!(row(0).eq([text("true"), CellValue::Empty, float(1.5)]));
    assert!(row(1).eq([CellValue::Empty, text("false"), CellValue::Empty]));
    assert_eq!(values("edge(a,b)\ntrue\n"), [text("true")]);
}

#[test]
fn a_single_column_has_a_header_too() {
    assert_eq!(values("name\nann\n\nbob\n"), [text("ann"), text("bob")]);
    assert_eq!(values("Heights\n\nx\n1.5\n"), [float(1.5)]);
    assert_eq!(values("x\n\n1.5\n"), [float(1.5)]);
    assert_eq!(values("sep=;\nx\n1,5\n"), [float(1.5)]);
    assert_eq!(values("x,y\n"), []);
}

#[test]
fn identifiers_keep_their_identity() {
    for name in ["007", "00", "01.5", "12345678901234567890", "1e999", "10.200.100.250", "1.", "e5"]
    {
        assert_eq!(values(&format!("id,n\n{name},0")), [text(name), integer(0)]);
    }
}

#[test]
fn other_cells_settle_the_decimal_mark() {
    assert_eq!(values("a;b\n1.234;0,5"), [integer(1234), float(0.5)]);
    assert_eq!(values("a;b\n1,234;0,5"), [float(1.234), float(0.5)]);
    assert_eq!(values("a,b\n\"1,234\",0.5"), [integer(1234), float(0.5)]);
    assert_eq!(values("a;b\n1.234.567;1\u{a0}234,5"), [integer(1_234_567), float(1234.5)]);
    assert_eq!(values("a,b\n1.234,5"), [float(1.234), integer(5)]);
}

#[test]
fn what_is_ambiguous_or_broken_is_refused_with_its_place() {
    for (table, message) in [
        ("a,b\nx,\"1,234\"", "row 2, column `b`: `1,234` could mean 1.234 or 1234"),
        ("a;b\nx;0.5\ny;0,5\nz;1.234", "row 4, column `b`: `1.234` could mean 1.234 or 1234"),
        ("a,b,c\n\n1,2,3\n1,2", "row 4 ends before column `c`"),
        ("a,p\nx,0,5\ny,0,25", "row 2, column 3: `5` has no heading above it"),
        ("a,b\nx,\"y\nz,w", "row 2, column 2: the quotes do not match"),
        ("a,b\nx,#DIV/0!", "row 2, column `b`: `#DIV/0!` is a failed formula"),
        ("a,b,0.5\nb,c,0.2", "row 1 holds numbers where the header should be"),
        ("x\n1,5\n2,5", "row 2 holds numbers where the header should be"),
        ("a,b\n1,2\na,b", "row 3 repeats the header"),
        ("People\n\nname\nann", "row 1 could be a title or the header of the only column"),
        (" \n,,\n", "the table is empty"),
    ] {
        assert_eq!(refusal(table), message);
    }
}

#[test]
fn doubtful_cells_get_a_warning() {
    for (table, message) in [
        ("a,b\nx,1\ny,n/a", "row 3, column `b`: `n/a` is text among numbers"),
        ("a,b\nx,1\ny,2 kg", "row 3, column `b`: `2 kg` is text among numbers"),
        ("a,b\nx,(1)\ny,(2)\nz,3", "row 2, column `b`: `(1)` is text among numbers"),
        ("a,b\nx,1\nTotal,1", "row 3, column `a`: `Total` is read as one more row"),
        (
            "a;b\nx;1.234",
            "row 2, column `b`: `1.234` could mean 1.234 or 1234; such numbers are read as the smaller",
        ),
    ] {
        assert_eq!(read(table).warnings()[0].message, message);
    }
}

#[test]
fn probabilities_are_checked() {
    let table = read("p,Link Chance (%)\n1,12.3\n35,5%\n,x");
    assert_eq!(table.column("link_chance"), Ok(1));
    assert_eq!(table.column("q").unwrap_err().hints, ["its columns are `p`, `Link Chance (%)`"]);
    let probability = |row, column| table.probability(row, column).map_err(|error| error.message);
    assert_eq!(
        [probability(0, 0), probability(0, 1), probability(1, 1)],
        [1.0, 0.123, 0.05].map(Ok)
    );
    assert_eq!(probability(1, 0).unwrap_err(), "row 3, column `p`: 35 is not a probability");
    assert!(probability(2, 0).is_err() && probability(2, 1).is_err());
    assert!(read("P ,p_\n1,1").column("p").is_err());
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 5000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_gives_a_table_or_a_message(
        source in "(sep=;\n|a,b\n|a;b\n)?([,;\t\n\" ()%#.01eé−\r\u{feff}\u{a0}]|x|1,234|\\PC){0,30}"
    ) {
        let mut sources = Sources::default();
        let file = sources.add("t.csv", source.as_str());
        let messages = match guess(file, &source) {
            Ok(table) => {
                prop_assert_eq!(table.cells.len(), table.header.len() * table.row_numbers.len());
                let errors = (0..table.rows().len()).filter_map(|row| table.probability(row, 0).err());
                errors.chain(table.warnings().iter().cloned()).collect()
            }
            Err(error) => vec![error],
        };
        for message in messages {
            prop_assert!(message.render(&sources).starts_with("t.csv:"));
        }
    }

    #[test]
    fn quoted_text_comes_back(
        rows in prop::collection::vec(["x[a-z,;\t\n\" é(]{0,400}y", "x[a-z,;\")]{0,4}y"], 1..4),
        separator in "[,;\t]",
    ) {
        let line = |row: &[String; 2]| {
            row.each_ref().map(|cell| format!("\"{}\"", cell.replace('"', "\"\""))).join(&separator)
        };
        let body: Vec<_> = rows.iter().map(line).collect();
        let expected: Vec<_> = rows.iter().flatten().map(|cell| text(cell)).collect();
        prop_assert_eq!(values(&format!("a{separator}b\n{}", body.join("\n"))), expected);
    }
}
