//! Prints the magic program as the rules that the engine evaluates.

use super::{MagicProgram, ProcedureId, StepId};
use crate::diagnostic::Sources;
use crate::model::{Callee, Goal, Namespace, PredicateId, Printer, Program, Root, Rule, Signature};
use crate::term::{Term, Terms};

const KEY: &str = "\
Key
%   p_bf          the answers of p when it is called with its first argument
%                 bound (b) and its second free (f)
%   magic_p_bf    those calls, with their bound arguments
%   sup_p_bf_R_N  the variables that rule R of p has bound before its goal N
%   draw(X, D, V) the random variable X, with distribution D, has the value V";

/// The rules that the roots can reach, and the seeds that start them.
pub fn list_magic(
    program: &Program,
    magic: &MagicProgram,
    terms: &mut Terms,
    sources: &Sources,
    roots: &[&Root],
) -> String {
    let mut procedures: Vec<Vec<ProcedureId>> = vec![Vec::new(); program.predicates.len()];
    let mut is_table = vec![false; program.predicates.len()];
    let mut pending: Vec<ProcedureId> =
        roots.iter().filter_map(|root| magic.general(root.predicate)).collect();
    // A meta-call can reach all of the library, which would bury the program's own rules.
    let is_own = |id: &PredicateId| program[*id].signature.namespace == Namespace::User;
    pending.extend(program.predicate_ids().filter(is_own).filter_map(|id| magic.general(id)));
    while let Some(id) = pending.pop() {
        let predicate = magic[id].predicate;
        if procedures[predicate.index()].contains(&id) {
            continue;
        }
        procedures[predicate.index()].push(id);
        for (rule, first) in program[predicate].rules.iter().zip(&magic[id].first_steps) {
            for (literal, step) in rule.body.iter().zip(&magic.steps[first.index()..]) {
                pending.extend(step.callee);
                if let Some(Callee::Predicate(callee)) = literal.goal.atom().map(|atom| atom.callee)
                {
                    is_table[callee.index()] = magic.traits(callee).is_extensional;
                }
            }
        }
    }
    procedures.iter_mut().for_each(|list| list.sort());
    let mut lister = MagicLister { printer: Printer::new(program, terms, sources), magic };
    lister.printer.comment(KEY);
    for (clause, rules) in lister
        .printer
        .rules_by_clause(|id| is_table[id.index()] || !procedures[id.index()].is_empty())
    {
        lister.printer.heading(clause, &rules);
        for (predicate, index) in rules {
            if is_table[predicate.index()] {
                lister.fact(predicate, &program[predicate].rules[index]);
            }
            procedures[predicate.index()]
                .iter()
                .for_each(|&procedure| lister.rule(procedure, index));
        }
    }
    lister.printer.comment("Seeds");
    for root in roots {
        if let Some(procedure) = magic.general(root.predicate) {
            let seed = lister.call(procedure, &root.variables);
            lister.printer.line(root.clause, seed, &[]);
        }
    }
    lister.printer.finish()
}

struct MagicLister<'a> {
    printer: Printer<'a>,
    magic: &'a MagicProgram,
}

impl MagicLister<'_> {
    fn name(&self, procedure: ProcedureId) -> String {
        let procedure = &self.magic[procedure];
        let signature = self.printer.program[procedure.predicate].signature;
        let pattern: String = procedure.bound[..signature.arity]
            .iter()
            .map(|&bound| if bound { 'b' } else { 'f' })
            .collect();
        let name = self.printer.terms.name(signature.name).trim_start_matches('$');
        if pattern.is_empty() { name.to_owned() } else { format!("{name}_{pattern}") }
    }

    fn call(&mut self, procedure: ProcedureId, arguments: &[Term]) -> Term {
        let bound = arguments.iter().zip(&self.magic[procedure].bound).filter(|&(_, &bound)| bound);
        let bound: Vec<Term> = bound.map(|(&argument, _)| argument).collect();
        self.printer.terms.structure(&format!("magic_{}", self.name(procedure)), &bound)
    }

    fn answer(&mut self, procedure: ProcedureId, arguments: &[Term]) -> Term {
        let name = self.printer.terms.symbol(&self.name(procedure));
        let signature = self.printer.program[self.magic[procedure].predicate].signature;
        Signature { name, ..signature }.goal(self.printer.terms, arguments)
    }

    fn goal(&mut self, goal: &Goal, callee: Option<ProcedureId>) -> Term {
        match (goal, goal.atom().zip(callee)) {
            (&Goal::Draw { name, distribution, value }, _) => {
                self.printer.terms.structure("draw", &[name, distribution, value])
            }
            (_, Some((atom, callee))) => {
                let answer = self.answer(callee, &atom.arguments);
                self.printer.enclose(goal, answer)
            }
            _ => self.printer.goal(goal),
        }
    }

    fn fact(&mut self, predicate: PredicateId, rule: &Rule) {
        let head = self.printer.program[predicate].signature.goal(self.printer.terms, &rule.head);
        let body: Vec<Term> =
            rule.body.iter().map(|literal| self.goal(&literal.goal, None)).collect();
        self.printer.line(rule.clause, head, &body);
    }

    fn rule(&mut self, procedure: ProcedureId, index: usize) {
        let magic = self.magic;
        let rule = &self.printer.program[magic[procedure].predicate].rules[index];
        let first = magic[procedure].first_steps[index].index();
        let mut body = vec![self.call(procedure, &rule.head)];
        for (position, literal) in rule.body.iter().enumerate() {
            let step = &magic[StepId::new(first + position)];
            if let Some((atom, callee)) = literal.goal.atom().zip(step.callee) {
                if position > 0 {
                    let name =
                        format!("sup_{}_{}_{}", self.name(procedure), index + 1, position + 1);
                    let state = self.printer.terms.structure(&name, &step.live);
                    self.printer.line(rule.clause, state, &body);
                    body = vec![state];
                }
                let call = self.call(callee, &atom.arguments);
                self.printer.line(rule.clause, call, &body);
            }
            body.push(self.goal(&literal.goal, step.callee));
        }
        let head = self.answer(procedure, &rule.head);
        self.printer.line(rule.clause, head, &body);
    }
}
