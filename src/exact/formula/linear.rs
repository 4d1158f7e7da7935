//! Solves a cycle in which no conjunction reads two members, by Gaussian elimination over the
//! Boolean semiring (Tarjan 1981, "A unified approach to path problems").
//!
//! It works on any representation of Boolean functions: diagrams, or gates of an acyclic formula.

use std::collections::BTreeMap;

use super::{Cycle, Formula, GateKind, Lit};
use crate::work::{Cutoff, Work};

/// Boolean functions and their connectives.
pub trait Algebra {
    type Function: Copy;

    /// The function of a literal outside the cycle.
    fn function(&self, literal: Lit) -> Self::Function;
    /// The conjunction of some functions, which may be reordered.
    fn all(
        &mut self,
        operands: &mut [Self::Function],
        work: &mut Work,
    ) -> Result<Self::Function, Cutoff>;
    /// The disjunction of some functions, which may be overwritten.
    fn any(
        &mut self,
        operands: &mut [Self::Function],
        work: &mut Work,
    ) -> Result<Self::Function, Cutoff>;
}

/// A member holds where `base` does, or where another member and its coefficient do.
#[derive(Clone)]
struct BooleanEquation<Function> {
    base: Function,
    coefficients: BTreeMap<usize, Function>,
}

impl Cycle<'_> {
    /// Whether no conjunction reads two members.
    pub fn is_linear(&self, formula: &Formula) -> bool {
        (0..self.members.len()).all(|member| {
            formula.kind(self.gate(member)) != GateKind::And
                || self.inner(formula, member).count() == 1
        })
    }

    /// The least fixpoint of a linear cycle, whose members are eliminated in this order: a function
    /// for at least each member whose gate is wanted.
    pub fn solve_linear<A: Algebra>(
        &self,
        formula: &Formula,
        order: &[usize],
        wanted: &[bool],
        algebra: &mut A,
        work: &mut Work,
    ) -> Result<Vec<Option<A::Function>>, Cutoff> {
        let mut system = System { equations: Vec::new(), algebra, work };
        (0..order.len()).try_for_each(|member| system.add_equation(formula, self, member))?;
        system.eliminate(order)?;
        let needed = self.members.iter().map(|&gate| wanted[gate as usize]).collect();
        system.substitute_back(order, needed)
    }
}

struct System<'a, A: Algebra> {
    equations: Vec<BooleanEquation<A::Function>>,
    algebra: &'a mut A,
    work: &'a mut Work,
}

impl<A: Algebra> System<'_, A> {
    fn add_equation(
        &mut self,
        formula: &Formula,
        cycle: &Cycle,
        member: usize,
    ) -> Result<(), Cutoff> {
        let System { equations, algebra, work } = self;
        let mut outer: Vec<_> = cycle.outer(formula, member).map(|c| algebra.function(c)).collect();
        let (base, coefficient) = match formula.kind(cycle.gate(member)) {
            GateKind::And => (algebra.function(Lit::FALSE), algebra.all(&mut outer, work)?),
            _ => (algebra.any(&mut outer, work)?, algebra.function(Lit::TRUE)),
        };
        let coefficients = cycle.inner(formula, member).map(|read| (read, coefficient)).collect();
        equations.push(BooleanEquation { base, coefficients });
        Ok(())
    }

    /// Rewrites the equations so that each mentions only members that come later in the order.
    fn eliminate(&mut self, order: &[usize]) -> Result<(), Cutoff> {
        let System { equations, algebra, work } = self;
        let mut readers = vec![Vec::new(); equations.len()];
        for (reader, equation) in equations.iter().enumerate() {
            equation.coefficients.keys().for_each(|&read| readers[read].push(reader));
        }
        let mut is_done = vec![false; equations.len()];
        let mut entries = 0;
        for &member in order {
            is_done[member] = true;
            // In a least fixpoint a member gains nothing from itself.
            equations[member].coefficients.remove(&member);
            let pivot = equations[member].clone();
            for reader in std::mem::take(&mut readers[member]).into_iter().filter(|&r| !is_done[r])
            {
                let BooleanEquation { base, coefficients } = &mut equations[reader];
                let Some(factor) = coefficients.remove(&member) else { continue };
                work.charge(1 + pivot.coefficients.len() as u64)?;
                work.hold(entries)?;
                *base = add_product(*algebra, *base, [factor, pivot.base], work)?;
                for (&read, &coefficient) in pivot.coefficients.iter().filter(|c| *c.0 != reader) {
                    let sum = coefficients.entry(read).or_insert_with(|| {
                        readers[read].push(reader);
                        entries += 1;
                        algebra.function(Lit::FALSE)
                    });
                    *sum = add_product(*algebra, *sum, [factor, coefficient], work)?;
                }
            }
        }
        Ok(())
    }

    fn substitute_back(
        self,
        order: &[usize],
        mut needed: Vec<bool>,
    ) -> Result<Vec<Option<A::Function>>, Cutoff> {
        for &member in order {
            if needed[member] {
                self.equations[member].coefficients.keys().for_each(|&read| needed[read] = true);
            }
        }
        let mut functions = vec![None; order.len()];
        for &member in order.iter().rev().filter(|&&member| needed[member]) {
            let mut sum = self.equations[member].base;
            for (&read, &coefficient) in &self.equations[member].coefficients {
                let later = functions[read].expect("an equation reads only later members");
                sum = add_product(self.algebra, sum, [coefficient, later], self.work)?;
            }
            functions[member] = Some(sum);
        }
        Ok(functions)
    }
}

fn add_product<A: Algebra>(
    algebra: &mut A,
    sum: A::Function,
    mut factors: [A::Function; 2],
    work: &mut Work,
) -> Result<A::Function, Cutoff> {
    let product = algebra.all(&mut factors, work)?;
    algebra.any(&mut [sum, product], work)
}
