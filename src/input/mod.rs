//! Files as people save them: any common encoding, and tables from spreadsheets.

mod encoding;
mod file;
mod table;

pub use file::{read_all, read_text};
pub use table::{CellValue, Column, Table, TableCell};
