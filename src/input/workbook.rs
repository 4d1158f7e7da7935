//! One sheet of an Excel workbook as CSV, which the reader of tables and its messages then use.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use calamine::{Data, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

type Workbook = Xlsx<BufReader<File>>;
/// The fields that are not empty, by row and column.
type Fields = BTreeMap<(u32, u32), String>;

/// The named sheet, or else the first visible one that holds anything. Its rows keep their numbers.
pub fn sheet_as_csv(path: &Path, sheet: Option<&str>, largest: usize) -> Result<String, String> {
    let file = File::open(path).map_err(|error| error.to_string())?;
    let mut workbook = Workbook::new(BufReader::new(file)).map_err(damaged)?;
    for name in candidates(&workbook, sheet)? {
        let fields = fields(&mut workbook, &name, largest)?;
        if !fields.is_empty() {
            return join(&fields, largest);
        }
    }
    Ok(String::new())
}

fn damaged(error: XlsxError) -> String {
    format!("it is no readable .xlsx workbook ({error})")
}

fn too_large() -> String {
    "the sheet is larger than 1 GiB".to_owned()
}

fn candidates(workbook: &Workbook, wanted: Option<&str>) -> Result<Vec<String>, String> {
    let sheets = workbook.sheets_metadata().iter().filter(|s| s.typ == SheetType::WorkSheet);
    let chosen = sheets.filter(|sheet| match wanted {
        Some(name) => sheet.name.to_lowercase() == name.to_lowercase(),
        None => sheet.visible == SheetVisible::Visible,
    });
    let names: Vec<String> = chosen.map(|sheet| sheet.name.clone()).collect();
    match wanted.filter(|_| names.is_empty()) {
        Some(name) => Err(format!(
            "it has no sheet `{name}`; its sheets are {}",
            workbook.sheet_names().join(", ")
        )),
        None => Ok(names),
    }
}

/// Reads cell by cell, since one stray cell far away would make a full grid enormous.
fn fields(workbook: &mut Workbook, sheet: &str, largest: usize) -> Result<Fields, String> {
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    let (mut fields, mut size) = (Fields::new(), 0);
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let text = field(cell.get_value().clone().into());
        size += text.len();
        if size > largest {
            return Err(too_large());
        }
        if !text.is_empty() {
            fields.insert(cell.get_position(), text);
        }
    }
    Ok(fields)
}

fn join(fields: &Fields, largest: usize) -> Result<String, String> {
    let columns = || fields.keys().map(|&(_, column)| column);
    let (first, last) = (columns().min().unwrap_or(0), columns().max().unwrap_or(0));
    let rows = fields.keys().next_back().map_or(0, |&(row, _)| row);
    if (u64::from(rows) + 1) * (u64::from(last - first) + 1) > largest as u64 {
        return Err(too_large());
    }
    let mut text = String::new();
    for row in 0..=rows {
        if fields.range((row, first)..=(row, last)).next().is_some() {
            let field = |column| fields.get(&(row, column)).map_or("", String::as_str);
            text += &(first..=last).map(field).collect::<Vec<_>>().join(",");
        }
        text.push('\n');
    }
    Ok(text)
}

fn field(value: Data) -> String {
    match value {
        Data::Float(value) => number(value),
        Data::DateTime(moment) if moment.is_datetime() => date(moment),
        Data::DateTime(duration) => number(duration.as_f64()),
        Data::String(text) => {
            let text = text.trim().replace("\r\n", "\n").replace('\r', "\n");
            // Quotes keep `1E5` from being read as a number.
            let needs_quotes = text.contains([',', ';', '\t', '\n', '"', '(', '['])
                || text.starts_with(|c: char| c.is_ascii_digit());
            if needs_quotes { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
        }
        other => other.to_string(),
    }
}

/// A workbook has only floats, so a whole one is an integer.
fn number(value: f64) -> String {
    if value.fract() == 0.0 && value.abs() < 1e18 {
        return (value as i64).to_string();
    }
    let text = format!("{value:?}");
    // With three decimals, the point could be taken for a mark between thousands.
    let is_ambiguous = text.split_once('.').is_some_and(|(_, rest)| rest.len() == 3);
    if is_ambiguous && !text.contains('e') { text + "0" } else { text }
}

fn date(moment: ExcelDateTime) -> String {
    let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
    let day = format!("{year:04}-{month:02}-{day:02}");
    let time = format!("{hour:02}:{minute:02}:{second:02}");
    match moment.as_f64() {
        ..1.0 => time,
        days if days.fract() == 0.0 => day,
        _ => format!("{day} {time}"),
    }
}
