//! Cases: constants that differ between worlds, and stay symbolic until something needs their values.
//!
//! A case is a table of alternatives and a *selector*, the number of a column that holds an index into
//! the table for each world. An alternative is an atom, an integer, a string or another case. It is never
//! a compound term, a float or `[]`, so the shape of a term is the same in every world.

use super::{Number, Row, Symbol, Term, TermTag, Terms, View};

// These bounds are set by judgement. They keep the stack shallow, and the tables small beside a batch.
/// The most nodes of one alternative that is generalised, and of all together.
const LARGEST_ALTERNATIVE: u32 = 2048;
const MOST_NODES: usize = 1 << 20;

impl Terms {
    /// The selector and the alternatives of a case.
    #[inline]
    pub fn as_case(&self, term: Term) -> Option<(usize, &[Term])> {
        match (term.tag() == TermTag::Varying).then(|| self.parts(term))? {
            (Symbol::CASE, [selector, alternatives @ ..]) => {
                Some((selector.payload(), alternatives))
            }
            _ => None,
        }
    }

    /// The cases that stand directly in some terms, from left to right.
    pub fn cases(&self, terms: &[Term]) -> Row {
        let (mut pending, mut found): (Row, _) =
            (terms.iter().rev().copied().collect(), Row::new());
        while let Some(next) = pending.pop() {
            if self.as_case(next).is_some() {
                found.push(next);
            } else if self.holds_case(next) {
                pending.extend(self.arguments(next).iter().rev().copied());
            }
        }
        found
    }

    /// Puts `value(case)` in the place of each of [`Terms::cases`], in that order.
    pub fn replace_cases(&mut self, term: Term, mut value: impl FnMut(Term) -> Term) -> Term {
        self.rewrite(term, |terms, part| match terms.as_case(part) {
            Some(_) => Some(value(part)),
            None => (!terms.holds_case(part)).then_some(part),
        })
    }

    /// The term that is `alternatives[i]` where the selector is `i`: their common shape, with cases where they
    /// differ. This is Plotkin's least general generalisation. None if they differ in more than constants.
    pub fn generalise(&mut self, selector: usize, alternatives: &[Term]) -> Option<Term> {
        let size = self.size(*alternatives.first()?);
        let is_small =
            size <= LARGEST_ALTERNATIVE && size as usize * alternatives.len() <= MOST_NODES;
        let is_definite = |&term: &Term| term.is_ground() && !self.holds_real(term);
        (is_small && alternatives.iter().all(is_definite)).then_some(())?;
        self.common_shape(selector, alternatives)
    }

    fn common_shape(&mut self, selector: usize, alternatives: &[Term]) -> Option<Term> {
        let first = alternatives[0];
        if alternatives.iter().all(|&other| other == first) {
            return Some(first);
        }
        let View::Compound(name, arguments) = self.view(first) else {
            return self.case(selector, alternatives);
        };
        let (arity, mut general) = (arguments.len(), Row::new());
        for place in 0..arity {
            let argument = |&term: &Term| match self.view(term) {
                View::Compound(other, parts) if (other, parts.len()) == (name, arity) => {
                    Some(parts[place])
                }
                _ => None,
            };
            let column: Vec<Term> = alternatives.iter().map(argument).collect::<Option<_>>()?;
            general.push(self.common_shape(selector, &column)?);
        }
        Some(self.compound(name, &general))
    }

    fn case(&mut self, selector: usize, alternatives: &[Term]) -> Option<Term> {
        let may_vary = |&term: &Term| match self.view(term) {
            View::Atom(_) => term != Term::NIL,
            View::Number(Number::Integer(_)) | View::Text(_) | View::Case => true,
            _ => false,
        };
        alternatives.iter().all(may_vary).then_some(())?;
        let parts = [&[self.integer(selector as i64)], alternatives].concat();
        Some(self.compound(Symbol::CASE, &parts))
    }
}
