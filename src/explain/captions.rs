//! Words for the parts of a ground graph, in the program's own terms.

use rustc_hash::FxHashMap;

use crate::diagnostic::Sources;
use crate::exact::{self, Caption, Refusal, SolverOptions};
use crate::ground::{
    ChoiceId, Graph, Grounding, NodeId, Problem, comparison_goal, formulas, is_hidden, is_internal,
    join, readable_name,
};
use crate::model::{Goal, Namespace, Printer, Program, Rule, choice_event};
use crate::report::{Event, short_number};
use crate::syntax::Writer;
use crate::term::{Bindings, Symbol, Term, Terms};

/// A caption is cut after this many bytes.
const LONGEST: usize = 2000;
/// How deep the control constructs in a negated goal are spelt out.
const DEEPEST: usize = 4;

/// Names the atoms and choices of one graph without the names that lowering invented.
pub struct Captions<'a> {
    printer: Printer<'a>,
    graph: &'a Graph,
    /// For each probabilistic clause, by the number in its choices' names: the name and the body.
    clauses: FxHashMap<Term, (Term, Term, &'a Rule)>,
}

impl<'a> Captions<'a> {
    /// Captions for a graph that was grounded from this program.
    pub fn new(
        program: &'a Program,
        terms: &'a mut Terms,
        sources: &'a Sources,
        graph: &'a Graph,
    ) -> Captions<'a> {
        let mut clauses = FxHashMap::default();
        for rule in program.predicates.iter().flat_map(|predicate| &predicate.rules) {
            if let Some(&Goal::Draw { name, .. }) = rule.body.last().map(|last| &last.goal)
                && let Some((Symbol::CHOICE, &[number, ..])) = terms.callable(name)
                && let Some((":-" | "<-" | ":=", &[_, body])) =
                    terms.shape(program[rule.clause].term)
            {
                clauses.insert(number, (name, body, rule));
            }
        }
        Captions { printer: Printer::new(program, terms, sources), graph, clauses }
    }

    /// A term as text, with `_` for each variable and `~=(x)` for the value of `x`.
    pub fn text(&mut self, term: Term) -> String {
        let terms = &mut *self.printer.terms;
        let term = terms.rewrite(term, |terms, part| match terms.as_real(part) {
            Some(crate::term::Real::Value(identity)) => {
                let name = terms.arguments(identity).first().copied().unwrap_or(identity);
                let name = readable_name(terms, name);
                Some(terms.compound(Symbol::OUTCOME, &[name]))
            }
            Some(_) => Some(Term::variable(0)),
            None if part.is_variable() => Some(Term::variable(0)),
            None => part.is_plain().then_some(part),
        });
        Writer::new(terms).variables(&["_".to_owned()]).at_most(LONGEST).write(term)
    }

    /// Whether an atom is a helper of lowering or of the library, or a control construct.
    pub fn is_hidden(&self, atom: Term) -> bool {
        is_hidden(self.printer.program, self.printer.terms, atom)
    }

    /// The negation of an atom, or of the goals that an auxiliary atom stands for.
    pub fn negation(&mut self, atom: Term) -> Option<String> {
        let goal = self.spell_out(atom, DEEPEST)?;
        let negation = self.printer.terms.structure("\\+", &[goal]);
        Some(self.text(negation))
    }

    fn spell_out(&mut self, atom: Term, depth: usize) -> Option<Term> {
        let program = self.printer.program;
        let (name, arguments) = self.printer.terms.callable(atom)?;
        let arguments = arguments.to_vec();
        if !is_internal(self.printer.terms, atom) {
            return Some(atom);
        }
        let id = program.defined(Namespace::User, name, arguments.len());
        let (id, depth) = (id.filter(|&id| program[id].is_auxiliary)?, depth.checked_sub(1)?);
        let mut branches = Vec::new();
        for rule in &program[id].rules {
            let mut goals = Vec::new();
            for literal in &rule.body {
                let call = self.printer.atom(literal.goal.atom()?);
                let call = self.spell_out(call, depth)?;
                goals.push(self.printer.enclose(&literal.goal, call));
            }
            let body = join(self.printer.terms, ",", &goals).unwrap_or(Term::TRUE);
            branches.push(self.printer.terms.substitute(body, |index| {
                let place = rule.head.iter().position(|&head| head == Term::variable(index));
                place.map_or(Term::variable(index), |place| arguments[place])
            }));
        }
        join(self.printer.terms, ";", &branches)
    }

    /// An outcome whose weight is a number.
    pub fn event(&mut self, id: ChoiceId, outcome: u32) -> Option<Event> {
        let choice = &self.graph.choices[id.index()];
        let outcome = choice.outcomes[outcome as usize];
        let probability = self.graph.expressions.as_constant(outcome.weight)?;
        let terms = &mut *self.printer.terms;
        let name = match terms.callable(choice.name) {
            Some((Symbol::CHOICE, _)) => choice.name,
            _ => readable_name(terms, choice.name),
        };
        let goal = choice_event(terms, name, outcome.value);
        Some(Event { goal: self.text(goal), probability, condition: self.condition(id) })
    }

    /// The body of the instance of a probabilistic clause that makes a choice.
    fn condition(&mut self, id: ChoiceId) -> Option<String> {
        let (name, terms) = (self.graph.choices[id.index()].name, &mut *self.printer.terms);
        let (Symbol::CHOICE, [number, ..]) = terms.callable(name)? else { return None };
        let &(pattern, body, rule) = self.clauses.get(number)?;
        let mut bindings = Bindings::default();
        bindings.reset(rule.variables as usize);
        bindings.unify(terms, pattern, name).then_some(())?;
        let body = bindings.resolve(terms, body);
        Some(self.text(body))
    }

    /// The decision diagram of the queries and the evidence, in Graphviz's language.
    pub fn graphviz(
        &mut self,
        ground: &Grounding,
        options: &SolverOptions,
    ) -> Result<String, Refusal> {
        let (graph, terms) = (self.graph, &mut *self.printer.terms);
        let names: Vec<Term> =
            graph.variables.iter().map(|variable| readable_name(terms, variable.name)).collect();
        let formulas = formulas(graph, terms, &names, |_, _, formula| formula);
        let this = std::cell::RefCell::new(self);
        let (problem, queries) = (&ground.problem, &ground.problem.queries);
        let shown = Grounding::shown(&ground.rows, |row| queries[row].node != NodeId::FALSE);
        let queries = shown.iter().map(|&row| queries[row].clone()).collect();
        exact::graphviz(&Problem { queries, ..problem.clone() }, options, |caption| match caption {
            Caption::Query(index) => ground.rows[shown[index]].shape.text.clone(),
            Caption::Choice(id) => this.borrow_mut().choice(id),
            Caption::Outcome(id, at) => this.borrow_mut().edge(id, at, &formulas),
            Caption::Comparison(id) => {
                let (mut this, comparison) = (this.borrow_mut(), graph.comparisons[id.index()]);
                let goal = comparison_goal(graph, this.printer.terms, &formulas, comparison);
                this.text(goal)
            }
        })
    }

    fn choice(&mut self, id: ChoiceId) -> String {
        let name = readable_name(self.printer.terms, self.graph.choices[id.index()].name);
        let name = self.text(name);
        self.condition(id).map_or(name.clone(), |body| format!("{name} :- {body}"))
    }

    fn edge(&mut self, id: ChoiceId, outcome: u32, formulas: &[Term]) -> String {
        let choice = &self.graph.choices[id.index()];
        let (outcome, terms) = (choice.outcomes[outcome as usize], &mut *self.printer.terms);
        let value = match terms.callable(choice.name) {
            Some((Symbol::CHOICE, _)) if ![Term::TRUE, Term::FALSE].contains(&outcome.value) => {
                choice_event(terms, choice.name, outcome.value)
            }
            _ => outcome.value,
        };
        let weight = match self.graph.expressions.as_constant(outcome.weight) {
            Some(weight) => short_number(weight),
            None => self.text(formulas[outcome.weight.index()]),
        };
        format!("{}\n{weight}", self.text(value))
    }
}
