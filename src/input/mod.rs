//! Files as people save them: any common encoding, and tables from spreadsheets.

mod encoding;
mod table;

pub use encoding::decode;
pub use table::{Cell, Column, Table, Value};
