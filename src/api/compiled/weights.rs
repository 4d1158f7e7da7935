//! The probabilities of a compiled model, by the names that its author knows.

use super::names::NameIndex;
use crate::diagnostic::{Diagnostic, Sources};
use crate::explain::Captions;
use crate::ground::{ChoiceId, Graph};
use crate::model::Program;
use crate::report::Event;
use crate::term::{Symbol, Term, Terms};

/// How far the sum of a choice's probabilities may move by rounding (a rule of thumb).
const ROUNDING: f64 = 1e-9;

pub struct NamedWeights {
    /// By [`ChoiceId`].
    pub choices: Vec<ChoiceWeights>,
    /// The choice and the outcome of each name.
    names: NameIndex<(usize, usize)>,
    /// The names in their order, which is that of the columns of a batch.
    columns: Vec<(String, (usize, usize))>,
}

#[derive(Default)]
pub struct ChoiceWeights {
    /// By outcome. Empty if they are not numbers; no circuit reads those.
    pub values: Vec<f64>,
    /// Their sum in the model, which is one up to the rounding that the language allows.
    total: f64,
    /// The outcomes that have a name.
    pub named: Vec<usize>,
    /// The column of each of those.
    pub columns: Vec<usize>,
    /// The outcome in which no head is chosen, if it may have a weight.
    pub rest: Option<usize>,
}

impl NamedWeights {
    /// Reads the weights of a graph. Compiling drops outcomes of weight zero, so each weight that
    /// can be changed is replaced in the graph by a placeholder above zero.
    pub fn open(
        program: &Program,
        terms: &mut Terms,
        sources: &Sources,
        graph: &mut Graph,
    ) -> NamedWeights {
        let mut captions = Captions::new(program, terms, sources, graph);
        let events = graph.choices.iter().enumerate().map(|(index, choice)| {
            let outcomes = 0..choice.outcomes.len() as u32;
            outcomes.map(|outcome| captions.event(ChoiceId::new(index), outcome)).collect()
        });
        let events: Vec<Option<Vec<Event>>> = events.collect();
        let names = NameIndex::new("a probability that the answers depend on");
        let mut weights = NamedWeights { choices: Vec::new(), names, columns: Vec::new() };
        let placeholder = graph.expressions.constant(0.5);
        for (choice, events) in graph.choices.iter_mut().zip(events) {
            let is_clause = matches!(terms.callable(choice.name), Some((Symbol::CHOICE, _)));
            let has_no_head = |outcome: usize| {
                let value = choice.outcomes[outcome].value;
                is_clause && (value == Term::FALSE || terms.as_integer(value) == Some(0))
            };
            let added = weights.add(events.unwrap_or_default(), is_clause, has_no_head);
            for &outcome in added.named.iter().chain(&added.rest) {
                choice.outcomes[outcome].weight = placeholder;
            }
        }
        weights.number_columns();
        weights
    }

    fn number_columns(&mut self) {
        self.columns = self.names.all().map(|(name, place)| (name.to_owned(), place)).collect();
        self.columns.sort_unstable();
        for (column, &(_, (choice, outcome))) in self.columns.iter().enumerate() {
            let ChoiceWeights { named, columns, .. } = &mut self.choices[choice];
            columns.resize(named.len(), 0);
            columns[named.partition_point(|&earlier| earlier < outcome)] = column;
        }
    }

    pub fn column_count(&self) -> usize {
        self.columns.len()
    }

    pub fn column_name(&self, column: usize) -> &str {
        &self.columns[column].0
    }

    fn add(
        &mut self,
        events: Vec<Event>,
        is_clause: bool,
        has_no_head: impl Fn(usize) -> bool,
    ) -> &ChoiceWeights {
        let values: Vec<f64> = events.iter().map(|event| event.probability).collect();
        let mut choice =
            ChoiceWeights { total: values.iter().sum(), values, ..ChoiceWeights::default() };
        let (index, is_single) = (self.choices.len(), events.len() == 2);
        for (outcome, Event { goal, probability, condition }) in events.into_iter().enumerate() {
            if has_no_head(outcome) {
                choice.rest = (is_single || probability > 0.0).then_some(outcome);
            } else if is_clause || probability > 0.0 {
                // Grounding follows every head of a clause, but no value of probability zero.
                let name = condition.map_or(goal.clone(), |body| format!("{goal} :- {body}"));
                self.names.add(name, (index, outcome));
                choice.named.push(outcome);
            }
        }
        self.choices.push(choice);
        &self.choices[index]
    }

    pub fn of(&self, choice: ChoiceId, outcome: u32) -> f64 {
        self.choices[choice.index()].values[outcome as usize]
    }

    /// In the order of their names.
    pub fn all(&self) -> Vec<(&str, f64)> {
        let all = self.columns.iter();
        all.map(|(name, (choice, at))| (name.as_str(), self.choices[*choice].values[*at])).collect()
    }

    pub fn set(&mut self, name: &str, probability: f64) -> Result<(), Diagnostic> {
        let (choice, outcome) = self.names.find(name)?;
        if !(0.0..=1.0).contains(&probability) {
            return Err(Diagnostic::error(out_of_range(name, probability)));
        }
        let ChoiceWeights { values, named, rest, total, .. } = &mut self.choices[choice];
        values[outcome] = probability;
        let partner = named.iter().copied().find(|&other| named.len() == 2 && other != outcome);
        if let Some(follower) = rest.or(partner) {
            values[follower] = 0.0;
            values[follower] = (*total - values.iter().sum::<f64>()).max(0.0);
        }
        Ok(())
    }

    pub fn check_sums(&self) -> Result<(), Diagnostic> {
        let sum = |choice: &ChoiceWeights| choice.values.iter().sum::<f64>();
        let is_off = |choice: &ChoiceWeights| (sum(choice) - choice.total).abs() > ROUNDING;
        let Some(index) = self.choices.iter().position(is_off) else { return Ok(()) };
        let mut names: Vec<_> =
            self.names.all().filter(|(_, (choice, _))| *choice == index).collect();
        names.sort_by_key(|&(_, place)| place);
        let names: Vec<&str> = names.into_iter().map(|(name, _)| name).collect();
        let (names, sum) = (names.join(", "), sum(&self.choices[index]));
        Err(Diagnostic::error(format!("the probabilities of {names} sum to {sum}, not to 1")))
    }
}

pub fn out_of_range(name: &str, probability: f64) -> String {
    format!("the probability of {name} must be from 0 to 1, not {probability}")
}
