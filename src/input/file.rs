//! Reading a file's text.

use std::io::Read;
use std::path::Path;

use super::encoding::decode;
use super::workbook;
use crate::diagnostic::Diagnostic;

/// Spans are 32-bit offsets, and decoding can triple a size. It also stops an endless device.
const LARGEST: u64 = 1 << 30;

/// The text of a file, whatever its encoding.
pub fn read_text(path: &Path) -> Result<String, Diagnostic> {
    let name = path.display().to_string();
    read_all(&name, std::fs::File::open(path).map_err(|error| unreadable(&name, &error))?)
}

/// The text of a table: a file's own, or a workbook's sheet as CSV.
pub fn read_table(path: &Path, sheet: Option<&str>) -> Result<String, Diagnostic> {
    let name = path.display().to_string();
    match (is_workbook(path), sheet) {
        (true, _) => workbook::sheet_as_csv(path, sheet, LARGEST as usize)
            .map_err(|reason| unreadable(&name, &reason)),
        (false, Some(_)) => Err(unreadable(&name, &"only an .xlsx file has sheets")),
        (false, None) => read_text(path),
    }
}

pub fn is_workbook(path: &Path) -> bool {
    path.extension().is_some_and(|end| ["xlsx", "xlsm"].iter().any(|e| end.eq_ignore_ascii_case(e)))
}

/// The text of a stream, which messages call `name`.
pub fn read_all(name: &str, stream: impl Read) -> Result<String, Diagnostic> {
    let mut bytes = Vec::new();
    stream.take(LARGEST + 1).read_to_end(&mut bytes).map_err(|error| unreadable(name, &error))?;
    match bytes.len() as u64 > LARGEST {
        true => Err(unreadable(name, &"it is larger than 1 GiB")),
        false => decode(&bytes).map_err(|reason| unreadable(name, &reason)),
    }
}

fn unreadable(name: &str, reason: &dyn std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("cannot read {name}: {reason}"))
}
