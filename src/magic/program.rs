//! The types of a magic program.

use std::ops::Index;

use super::index::{Candidates, RuleIndex};
use super::{ListUse, Traits};
use crate::id::index_type;
use crate::model::{PredicateId, Program};
use crate::term::Term;

index_type! {
    pub struct ProcedureId;
    /// A [`RuleStep`]. The steps of one rule have consecutive ids.
    pub struct StepId;
}

/// Which arguments of a call are bound. A free one is a variable that occurs nowhere else.
pub type Adornment = smallvec::SmallVec<[bool; 16]>;

/// A predicate specialised to one binding pattern.
#[derive(Clone, Debug)]
pub struct Procedure {
    pub predicate: PredicateId,
    /// The arguments that its magic relation holds.
    pub bound: Adornment,
    /// The first step of each of the predicate's rules.
    pub first_steps: Vec<StepId>,
}

/// The point before one goal of a rule, which has a supplementary relation.
#[derive(Clone, Debug)]
pub struct RuleStep {
    /// The rule, among those of its predicate.
    pub rule: u32,
    /// The goal, among those of the rule's body.
    pub position: u32,
    /// The procedure that the goal calls, if it calls one.
    pub callee: Option<ProcedureId>,
    /// The variables that may have a value here and are needed from here on.
    pub live: Box<[Term]>,
    /// If the goal is a `findall`, what becomes of its list.
    pub list_use: ListUse,
}

/// A program rewritten for the goals that will be asked.
#[derive(Debug)]
pub struct MagicProgram {
    pub(super) procedures: Vec<Procedure>,
    pub(super) steps: Vec<RuleStep>,
    /// By predicate: the procedure that takes any call. Seeds have one, and so has everything
    /// else if goals are built at run time.
    pub(super) general: Vec<Option<ProcedureId>>,
    /// By predicate: the procedure with no bound argument, where some goal calls it.
    pub(super) unbound: Vec<Option<ProcedureId>>,
    pub(super) traits: Vec<Traits>,
    pub(super) indexes: Vec<RuleIndex>,
}

impl MagicProgram {
    /// The procedure through which a seed or a meta-call reaches a predicate.
    pub fn general(&self, predicate: PredicateId) -> Option<ProcedureId> {
        self.general[predicate.index()]
    }

    /// The procedure that lists all answers of a predicate, if the program has one.
    pub fn unbound(&self, predicate: PredicateId) -> Option<ProcedureId> {
        self.unbound[predicate.index()]
    }

    #[inline]
    pub fn traits(&self, predicate: PredicateId) -> Traits {
        self.traits[predicate.index()]
    }

    /// The rules whose heads may match these arguments, in order. Unknown arguments are variables.
    #[inline]
    pub fn candidates<'a>(
        &'a self,
        program: &Program,
        predicate: PredicateId,
        arguments: &[Term],
    ) -> Candidates<'a> {
        self.indexes[predicate.index()].candidates(&program[predicate].rules, arguments)
    }
}

impl Index<ProcedureId> for MagicProgram {
    type Output = Procedure;

    #[inline]
    fn index(&self, id: ProcedureId) -> &Procedure {
        &self.procedures[id.index()]
    }
}

impl Index<StepId> for MagicProgram {
    type Output = RuleStep;

    #[inline]
    fn index(&self, id: StepId) -> &RuleStep {
        &self.steps[id.index()]
    }
}
