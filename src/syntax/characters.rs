//! The classes of characters, including those that come with text pasted from a paper.

use unicode_ident::{is_xid_continue, is_xid_start};

/// Characters without width that editors and web pages leave in text.
pub(super) fn is_invisible(c: char) -> bool {
    matches!(c, '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{feff}')
}

pub(super) fn is_layout(c: char) -> bool {
    c.is_whitespace() || is_invisible(c) || matches!(c, '\u{200c}' | '\u{200d}')
}

pub(super) fn starts_variable(c: char) -> bool {
    c == '_' || (c.is_uppercase() && is_xid_start(c))
}

/// Letters of scripts without case start atoms.
pub(super) fn starts_atom(c: char) -> bool {
    is_xid_start(c) && !c.is_uppercase()
}

pub(super) fn continues_word(c: char) -> bool {
    is_xid_continue(c)
}

/// The ASCII spelling of a character that operators are made of.
pub(super) fn symbol_spelling(c: char) -> Option<&'static str> {
    Some(match c {
        '+' => "+",
        '-' | '−' | '–' | '‐' | '‑' => "-",
        '*' | '×' | '∗' | '⋅' => "*",
        '/' | '÷' | '∕' => "/",
        '\\' => "\\",
        '^' => "^",
        '<' => "<",
        '>' => ">",
        '=' => "=",
        '~' | '∼' | '˜' | '～' => "~",
        ':' | '∶' => ":",
        '.' => ".",
        '?' => "?",
        '@' => "@",
        '#' => "#",
        '&' => "&",
        '$' => "$",
        '∷' => "::",
        '≔' => ":=",
        '≃' | '≈' | '≅' => "~=",
        '←' | '⟵' => "<-",
        '≤' | '⩽' => "=<",
        '≥' | '⩾' => ">=",
        '¬' => "\\+",
        _ => return None,
    })
}

pub(super) fn is_symbol(c: char) -> bool {
    symbol_spelling(c).is_some()
}
