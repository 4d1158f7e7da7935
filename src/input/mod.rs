//! Files as people save them: any common encoding, and tables from spreadsheets.

mod encoding;
mod file;
mod selection;
mod table;
mod workbook;

pub use file::{is_workbook, read_all, read_table, read_text};
pub use selection::{CellType, ColumnRoles, CsvOptions, Missing};
pub use table::{CellValue, Column, ColumnReading, Gaps, Table, TableCell, TableOptions};
