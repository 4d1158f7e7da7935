//! Finds what a rule does with the list of a `findall`.
//!
//! `n` uncertain answers give up to `2^n` lists, but far fewer lengths, sums or maxima. If a rule asks
//! for no more than those, the engine need not tell apart the lists that agree on them.

use crate::model::{Callee, Gather, Goal, Origin, Program, Rule};
use crate::term::{Function, Term, Terms};

/// All that the rest of a rule can learn of a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ListUse {
    Whole,
    /// Which items it has.
    Set,
    /// The result of folding a function over its items, or its length, or both.
    Fold {
        function: Option<Function>,
        counts: bool,
    },
}

impl ListUse {
    /// The use of the list that the goal at this position gathers.
    pub(super) fn of(program: &Program, terms: &Terms, rule: &Rule, position: usize) -> ListUse {
        let clause = &program[rule.clause];
        let Goal::Gather(Gather::All { list, .. }, _) = rule.body[position].goal else {
            return ListUse::Whole;
        };
        let Some(variable) = list.as_variable().filter(|_| clause.origin != Origin::Question)
        else {
            return ListUse::Whole;
        };
        let later = rule.body[position + 1..].iter();
        let uses: Vec<ListUse> = later.filter_map(|literal| reader(&literal.goal, list)).collect();
        // The clause as written decides, since lowering copies its variables to heads and names.
        let mut mentions = 0;
        terms.for_each_variable(clause.term, |index| mentions += usize::from(index == variable));
        match mentions == uses.len() + 1 {
            true => uses.into_iter().reduce(ListUse::and).unwrap_or(ListUse::Whole),
            false => ListUse::Whole,
        }
    }

    fn and(self, other: ListUse) -> ListUse {
        use ListUse::Fold;
        match (self, other) {
            _ if self == other => self,
            (Fold { function: f, counts: a }, Fold { function: g, counts: b })
                if f == g || f.is_none() || g.is_none() =>
            {
                Fold { function: f.or(g), counts: a || b }
            }
            _ => ListUse::Whole,
        }
    }

    /// Whether the order and the repetitions of the items can matter.
    pub fn needs_every_proof(self) -> bool {
        use Function::{Max, Min};
        !matches!(self, ListUse::Set | ListUse::Fold { function: Some(Max | Min), counts: false })
    }
}

/// What a goal asks of a list, if it is one of the built-ins that need only part of it.
fn reader(goal: &Goal, list: Term) -> Option<ListUse> {
    let Goal::Call(atom) = goal else { return None };
    let (Callee::Builtin(builtin), &[first, _]) = (atom.callee, &atom.arguments[..]) else {
        return None;
    };
    let fold = |function| ListUse::Fold { function: Some(function), counts: false };
    Some(match builtin.name {
        _ if first != list => return None,
        "length" => ListUse::Fold { function: None, counts: true },
        "sum_list" | "sumlist" => fold(Function::Add),
        "max_list" => fold(Function::Max),
        "min_list" => fold(Function::Min),
        "sort" => ListUse::Set,
        _ => return None,
    })
}
