//! The table of operators: ISO Prolog's, ProbLog's, those of distributional clauses, and the program's own.

use crate::term::{Symbol, Terms};

/// The priority of a whole clause.
pub(super) const CLAUSE: u16 = 1200;
/// The highest priority that is written without brackets between commas.
pub(super) const ARGUMENT: u16 = 999;
/// The priority of `=` and the comparisons.
pub(super) const COMPARISON: u16 = 700;
/// The priority of a sign.
pub(super) const SIGN: u16 = 200;

/// How tightly an operator binds. A higher priority binds looser.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Operator {
    pub(super) priority: u16,
    /// The highest priority of the left operand, if there is one.
    pub(super) left: u16,
    /// The highest priority of the right operand.
    pub(super) right: u16,
}

const fn xfx(priority: u16) -> Operator {
    Operator { priority, left: priority - 1, right: priority - 1 }
}

const fn xfy(priority: u16) -> Operator {
    Operator { right: priority, ..xfx(priority) }
}

const fn yfx(priority: u16) -> Operator {
    Operator { left: priority, ..xfx(priority) }
}

/// The comma of a conjunction.
pub(super) const CONJUNCTION: Operator = xfy(1000);
/// `;`, and `|` outside a list.
pub(super) const DISJUNCTION: Operator = xfy(1100);

pub(super) fn infix(name: &str) -> Option<Operator> {
    Some(match name {
        ":-" | "<-" | ":=" | "-->" => xfx(CLAUSE),
        ";" => DISJUNCTION,
        "->" | "*->" => xfy(1050),
        "," | "&" => CONJUNCTION,
        "::" => xfx(975),
        "~" => xfx(800),
        "=" | "\\=" | "==" | "\\==" | "=@=" | "\\=@=" | "=.." | "is" | "as" | "~=" => {
            xfx(COMPARISON)
        }
        "<" | ">" | "=<" | ">=" | "=:=" | "=\\=" | "@<" | "@>" | "@=<" | "@>=" => xfx(COMPARISON),
        "=>" => yfx(COMPARISON),
        "~<" | "~>" | "~=<" | "~>=" => xfx(COMPARISON),
        // Looser than in ISO Prolog, so that a weight needs no brackets: `1-P:tails`.
        ":" => xfy(600),
        "+" | "-" | "/\\" | "\\/" | "xor" | "#" | "><" => yfx(500),
        "*" | "/" | "//" | "mod" | "rem" | "div" | "rdiv" | "<<" | ">>" => yfx(400),
        "**" | "^" => xfy(SIGN),
        _ => return None,
    })
}

pub(super) fn prefix(name: &str) -> Option<Operator> {
    Some(match name {
        ":-" | "?-" => xfx(CLAUSE),
        "\\+" | "not" => xfy(900),
        "-" | "+" | "\\" | "~=" => xfy(SIGN),
        _ => return None,
    })
}

/// Words that are prefix operators only at the start of a directive, which leaves `table-3` a pair.
pub(super) fn declaration(name: &str) -> Option<Operator> {
    matches!(
        name,
        "dynamic"
            | "discontiguous"
            | "table"
            | "multifile"
            | "initialization"
            | "action"
            | "mcaction"
    )
    .then_some(xfx(1150))
}

/// cplint's words that are prefix operators only at the start of a clause.
pub(super) fn qualifier(name: &str) -> Option<Operator> {
    matches!(name, "map_query" | "abducible").then_some(xfx(1150))
}

pub(super) fn is_operator(name: &str) -> bool {
    infix(name).is_some() || prefix(name).is_some()
}

/// The meaning that the program has given to a name, if it has: an operator, or none any more.
fn declared(terms: &Terms, name: Symbol, is_prefix: bool) -> Option<Option<Operator>> {
    let (priority, kind) = terms.operators.get(name, is_prefix)?;
    let side = |is_loose: bool| priority - u16::from(!is_loose);
    Some((priority > 0).then(|| Operator {
        priority,
        left: side(kind.starts_with('y')),
        right: side(kind.ends_with('y')),
    }))
}

/// The infix or postfix operator that a name is in this program.
pub(super) fn after_operand(terms: &Terms, name: Symbol) -> Option<Operator> {
    declared(terms, name, false).unwrap_or_else(|| infix(terms.name(name)))
}

/// The prefix operator that a name is in this program.
pub(super) fn before_operand(terms: &Terms, name: Symbol) -> Option<Operator> {
    declared(terms, name, true).unwrap_or_else(|| prefix(terms.name(name)))
}

pub(super) fn is_postfix(terms: &Terms, name: Symbol) -> bool {
    terms.operators.get(name, false).is_some_and(|(_, kind)| kind.ends_with('f'))
}
