//! Atoms, strings and floats as text that reads back as the same constant.

use std::borrow::Cow;
use std::fmt::Write;

use unicode_normalization::is_nfc;

use super::characters::{continues_word, starts_atom};
use super::operators;
use crate::diagnostic::is_unprintable;

/// An atom, in quotes unless it reads back without them.
pub fn atom(name: &str) -> Cow<'_, str> {
    let is_word = name.starts_with(starts_atom)
        && name.chars().all(|c| continues_word(c) && !is_unprintable(c))
        && (name.is_ascii() || is_nfc(name));
    if is_word || matches!(name, "[]" | "{}" | "!") || (name != "," && operators::is_operator(name))
    {
        Cow::Borrowed(name)
    } else {
        Cow::Owned(quote(name, '\''))
    }
}

/// An atom that a `(` follows.
pub(super) fn functor(name: &str) -> Cow<'_, str> {
    if matches!(name, "[]" | "{}" | "\\+") { Cow::Owned(quote(name, '\'')) } else { atom(name) }
}

pub(super) fn quote(content: &str, mark: char) -> String {
    // Reading composes accents, except those written as escapes.
    let would_compose = !is_nfc(content);
    let mut text = String::from(mark);
    for c in content.chars() {
        match c {
            '\n' => text.push_str("\\n"),
            '\t' => text.push_str("\\t"),
            '\r' => text.push_str("\\r"),
            _ if c == mark || c == '\\' => text.extend(['\\', c]),
            _ if is_unprintable(c) || (would_compose && !c.is_ascii()) => {
                write!(text, "\\x{:x}\\", u32::from(c)).expect("a string takes any text");
            }
            _ => text.push(c),
        }
    }
    text.push(mark);
    text
}

/// The shortest digits that give the float back, always with a decimal point.
pub(super) fn float(value: f64) -> String {
    let text = format!("{value:?}");
    if text.contains('.') { text } else { text.replacen('e', ".0e", 1) }
}
