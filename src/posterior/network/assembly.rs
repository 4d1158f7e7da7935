//! Records the density of a stratum, the draws from its prior, and the answers that follow from a state.

use super::comparisons::Test;
use super::compiled::{BoundRoutine, OpenWorld, TapedNetwork};
use super::conjugate::{self, IntegratedPrior};
use super::density::{TapedLaw, within};
use super::diagram::FreeDiagram;
use super::gaussian::GaussianBlock;
use super::logic::Logic;
use super::lowering::{NoisyTape, TapeLowering};
use super::model::GraphModel;
use super::roles::{Parameterisation, Roles, Treatment};
use super::sites::{ChoiceSite, Latent, SiteKind, Symmetries, blocks};
use super::splits::Split;
use super::stratum::WorldStratum;
use super::summation::Summation;
use super::usage::{ReachedBy, Usage};
use crate::algebra::{Opcode, Register, Routine, VariableId};
use crate::ground::{ChoiceId, Node};
use crate::numeric::Family;
use crate::posterior::obstacle::Obstacle;
use crate::term::Function;

/// Computed probabilities may miss the unit interval by the first, and a sum of one by the second, as
/// in the engine.
const SLACK: (f64, f64) = (1e-9, 1.001e-3);

/// A choice between more models than this gets no routine for each. Chosen by hand.
const MOST_SPECIALISED: u32 = 100;

/// The summands of the log density, and the gates that must hold.
#[derive(Default)]
struct DensityTerms {
    /// By place of the state.
    prior: Vec<Register>,
    likelihood: Vec<Register>,
    constraints: Vec<Register>,
    requirements: Vec<Register>,
    rounding: Vec<Register>,
    densities: u32,
}

struct Assembly<'a> {
    model: &'a GraphModel<'a>,
    stratum: &'a WorldStratum,
    usage: &'a Usage,
    logic: Logic,
    out: NoisyTape,
    /// The lowering of the density.
    lowering: TapeLowering<'a>,
    block: GaussianBlock,
    /// The conjugate variables, each with its distribution given the state.
    posteriors: Vec<(VariableId, TapedLaw)>,
    terms: DensityTerms,
}

impl TapedNetwork {
    /// None if the evidence holds in no world of the stratum. `kept` are choices that are not summed out.
    pub fn new(
        model: &GraphModel<'_>,
        stratum: &WorldStratum,
        kept: &[ChoiceId],
        form: Parameterisation,
    ) -> Result<Option<TapedNetwork>, Obstacle> {
        let usage = Usage::new(&model.comparisons, stratum, &model.values);
        let roles = Roles::new(&model.comparisons, stratum, &usage, form)?;
        let lowering = TapeLowering::new(&model.comparisons, &roles, form.is_non_centred);
        let (out, posteriors, terms) = Default::default();
        let network = Assembly {
            model,
            stratum,
            usage: &usage,
            logic: stratum.logic.clone(),
            out,
            lowering,
            block: GaussianBlock::new(form.collapses),
            posteriors,
            terms,
        }
        .finish(kept);
        let has_block = roles.variables.iter().any(|role| matches!(role, Treatment::Collapsed));
        match network {
            Err(_) if has_block => TapedNetwork::new(
                model,
                stratum,
                kept,
                Parameterisation { collapses: false, ..form },
            ),
            other => other,
        }
    }
}

impl<'a> Assembly<'a> {
    fn role(&self, id: VariableId) -> &'a Treatment {
        &self.lowering.roles.variables[id.index()]
    }

    fn finish(mut self, kept: &[ChoiceId]) -> Result<Option<TapedNetwork>, Obstacle> {
        let mut latents = self.add_inputs();
        let mut summation =
            Summation::new(&mut self.logic, &mut self.lowering, &mut self.out, self.usage, kept)?;
        latents.extend(summation.sampled.iter().copied().map(Latent::Choice));
        self.add_variables()?;
        let coordinates = latents.iter().filter_map(|latent| {
            if let Latent::Variable(id) = latent {
                self.lowering.coordinates[id.index()]
            } else {
                None
            }
        });
        self.terms.prior = coordinates.map(|coordinate| coordinate.ln_prior).collect();
        self.add_choices(&summation.sampled)?;
        if self.add_literals(&mut summation)?.is_none() {
            return Ok(None);
        }
        let state: Vec<Register> =
            latents.iter().filter_map(|latent| self.input_of(*latent)).collect();
        let sites: Vec<SiteKind> = latents.iter().map(|latent| self.kind_of(*latent)).collect();
        let Some(results) = self.density_results() else { return Ok(None) };
        let valid = self.out.tape.kernel(Opcode::All, &self.terms.requirements);
        let (prior, mut answers) = (self.prior_draw(&latents)?, self.answers(&summation.diagrams)?);
        let faults: Vec<Register> = answers.drain(self.model.faults.clone()).collect();
        let density = [&results[..], &state].concat();
        let rounding = self.out.tape.sum(&self.terms.rounding);
        let is_logarithm = |latent: &Latent| matches!(latent, Latent::Variable(id) if self.lowering.coordinates[id.index()].is_some_and(|own| own.is_logarithm));
        Ok(Some(TapedNetwork {
            dimension: sites.iter().filter(|&site| *site == SiteKind::Continuous).count(),
            sites,
            is_logarithm: latents.iter().map(is_logarithm).collect(),
            density: BoundRoutine::new(&self.out, &state, &density),
            open_world: kept
                .first()
                .and_then(|&choice| self.open_world(choice, &latents, &state, &density)),
            faults: BoundRoutine::new(&self.out, &state, &faults),
            has_constraints: !summation.constraints.is_empty(),
            prior: BoundRoutine::new(&self.out, &[], &prior),
            validity: BoundRoutine::new(&self.out, &state, &[valid]),
            rounding: BoundRoutine::new(&self.out, &state, &[rounding]),
            answers: BoundRoutine::new(&self.out, &state, &answers),
            densities: self.terms.densities,
            has_walls: self.has_walls(&summation),
            has_funnel: self.model.variables().any(|id| self.is_in_funnel(id)),
            symmetries: Symmetries::new(self.model, &latents),
            blocks: blocks(&self.logic, &self.lowering.roles.literals, &latents),
            reductions: self.reductions(&summation),
        }))
    }

    /// Gives each sampled variable an input, and lists them with the continuous ones first.
    fn add_inputs(&mut self) -> Vec<Latent> {
        let mut sampled: Vec<VariableId> = self
            .model
            .variables()
            .filter(|&id| matches!(self.role(id), Treatment::Sampled { .. }))
            .collect();
        sampled
            .sort_by_key(|id| self.model.problem.graph.variables[id.index()].family.is_discrete());
        sampled
            .iter()
            .for_each(|id| self.lowering.inputs[id.index()] = Some(self.out.tape.input()));
        self.lowering.variables = self.placeholders();
        sampled.into_iter().map(Latent::Variable).collect()
    }

    /// The densities are expanded around fixed values of what is integrated out.
    fn placeholders(&mut self) -> Vec<Option<Register>> {
        let variables = self.model.variables();
        let placeholder = |id: VariableId| {
            let value = match self.role(id) {
                Treatment::Collapsed => 0.0,
                Treatment::Conjugate(readers) => conjugate::placeholder(readers),
                _ => return None,
            };
            Some(self.out.tape.constant(value))
        };
        variables.map(placeholder).collect()
    }

    fn input_of(&self, latent: Latent) -> Option<Register> {
        match latent {
            Latent::Variable(id) => self.lowering.inputs[id.index()],
            Latent::Choice(id) => self.lowering.choices[id.index()],
        }
    }

    fn kind_of(&self, latent: Latent) -> SiteKind {
        let graph = &self.model.problem.graph;
        match latent {
            Latent::Variable(id) if graph.variables[id.index()].family.is_discrete() => {
                SiteKind::Count
            }
            Latent::Variable(_) => SiteKind::Continuous,
            Latent::Choice(id) => SiteKind::Choice(ChoiceSite::new(self.model, id)),
        }
    }

    fn add_variables(&mut self) -> Result<(), Obstacle> {
        let mut observed = vec![false; self.lowering.variables.len()];
        let tests = |ids: &'a [_]| {
            ids.iter()
                .map(|id: &crate::ground::ComparisonId| self.model.comparisons.tests[id.index()])
        };
        let mut is_read = observed.clone();
        for (tests, marks) in [
            (tests(&self.stratum.equations), &mut observed),
            (tests(&self.usage.tests), &mut is_read),
        ] {
            tests.for_each(|test| {
                if let Test::Observed(id) = test {
                    marks[id.index()] = true
                }
            });
        }
        for id in self.model.variables() {
            match self.role(id) {
                Treatment::Known(_) if observed[id.index()] => self.add_observation(id)?,
                Treatment::Known(_) if !is_read[id.index()] => continue,
                Treatment::Generated => continue,
                Treatment::Solved(_) => self.add_observation(id)?,
                Treatment::Collapsed => {
                    _ = self.block.add(&mut self.lowering, &mut self.out, id)?
                }
                Treatment::Sampled { .. } => {
                    self.lowering.variable(&mut self.out, id)?;
                    let coordinate =
                        self.lowering.coordinates[id.index()].expect("it has just been lowered");

                    self.terms.constraints.push(coordinate.is_possible);
                }
                Treatment::Conjugate(readers) => {
                    let IntegratedPrior { ln_factor, rounding, posterior } =
                        IntegratedPrior::new(&mut self.lowering, &mut self.out, id, readers)?;
                    self.terms.likelihood.push(ln_factor);
                    self.terms.rounding.push(rounding);
                    self.posteriors.push((id, posterior));
                }
                Treatment::Known(_) | Treatment::Thresholded { .. } | Treatment::Merged => {}
            }
            let law = self.lowering.law(&mut self.out, id)?;
            self.terms.requirements.extend(law.requirements(&mut self.out.tape));
        }
        let [ln_integral, rounding] = self.block.eliminate(&mut self.out.tape)?;
        self.terms.likelihood.push(ln_integral);
        self.terms.rounding.push(rounding);
        Ok(())
    }

    fn add_observation(&mut self, id: VariableId) -> Result<(), Obstacle> {
        let (law, value) =
            (self.lowering.law(&mut self.out, id)?, self.lowering.variable(&mut self.out, id)?);
        self.terms.densities += u32::from(!law.family.is_discrete());
        self.terms.likelihood.extend(self.lowering.ln_slopes[id.index()]);
        if law.family != Family::Gaussian
            || !self.block.add(&mut self.lowering, &mut self.out, id)?
        {
            self.terms.likelihood.push(law.ln_density(&mut self.out.tape, value));
            self.terms.constraints.push(law.admits(&mut self.out.tape, value));
        }
        Ok(())
    }

    fn add_choices(&mut self, sampled: &[ChoiceId]) -> Result<(), Obstacle> {
        for &(choice, outcome) in &self.stratum.outcomes {
            let weight = self.lowering.weights(&mut self.out, choice)?[outcome as usize];
            self.terms.likelihood.push(self.out.tape.ln(weight));
        }
        for &choice in sampled {
            let mut operands = vec![self.lowering.choice(&mut self.out, choice)?];
            operands.extend(
                self.lowering
                    .weights(&mut self.out, choice)?
                    .into_iter()
                    .map(|weight| self.out.tape.ln(weight)),
            );
            self.terms.prior.push(self.out.tape.kernel(Opcode::Switch, &operands));
        }
        let reached = (0..self.usage.choices.len())
            .filter(|&choice| self.usage.choices[choice] != ReachedBy::Nothing);
        for choice in
            reached.map(ChoiceId::new).chain(self.stratum.outcomes.iter().map(|settled| settled.0))
        {
            let (weights, tape) =
                (self.lowering.weights(&mut self.out, choice)?, &mut self.out.tape);
            let total = tape.sum(&weights);
            self.terms.requirements.extend(within(tape, total, (1.0 - SLACK.1, 1.0 + SLACK.1)));
            self.terms.requirements.extend(
                weights
                    .into_iter()
                    .flat_map(|weight| within(tape, weight, (-SLACK.0, f64::INFINITY))),
            );
        }
        Ok(())
    }

    /// None if some literals cannot hold.
    fn add_literals(&mut self, summation: &mut Summation) -> Result<Option<()>, Obstacle> {
        for diagram in &mut summation.diagrams {
            let Some(weight) = diagram.weigh(&mut self.out)? else { return Ok(None) };
            self.terms.likelihood.push(weight.ln);
            self.terms.densities += weight.densities;
        }
        for &literal in &summation.constraints {
            self.terms.constraints.push(self.lowering.gate(&mut self.out, &self.logic, literal)?);
        }
        Ok(Some(()))
    }

    /// None if they show that no state is possible.
    fn density_results(&mut self) -> Option<[Register; 4]> {
        let (tape, terms) = (&mut self.out.tape, &self.terms);
        let zero = tape.constant(0.0);
        let shortfalls: Vec<Register> =
            terms.constraints.iter().map(|&gate| tape.apply(Function::Min, gate, zero)).collect();
        let (prior, likelihood, violation) =
            (tape.sum(&terms.prior), tape.sum(&terms.likelihood), tape.sum(&shortfalls));
        let is_possible = terms.constraints.iter().all(|&gate| tape.as_truth(gate) != Some(false))
            && tape.as_constant(likelihood) != Some(f64::NEG_INFINITY);
        is_possible.then(|| [prior, likelihood, tape.sum(&[prior, likelihood]), violation])
    }

    fn another_lowering(&self) -> TapeLowering<'a> {
        TapeLowering::new(
            self.lowering.comparisons,
            self.lowering.roles,
            self.lowering.is_non_centred,
        )
    }

    fn prior_draw(&mut self, latents: &[Latent]) -> Result<Vec<Register>, Obstacle> {
        let mut lowering = self.another_lowering();
        lowering.variables = self.placeholders();
        let mut draw = |latent: &Latent| match *latent {
            Latent::Choice(id) => lowering.choice(&mut self.out, id),
            Latent::Variable(id) => {
                lowering.variable(&mut self.out, id)?;
                Ok(lowering.coordinates[id.index()].expect("it has just been lowered").free)
            }
        };
        latents.iter().map(&mut draw).collect()
    }

    /// Draws again what was summed or integrated out, as far as the questions read it.
    fn answers(&mut self, diagrams: &[FreeDiagram]) -> Result<Vec<Register>, Obstacle> {
        let mut lowering = self.another_lowering();
        lowering.inputs.clone_from(&self.lowering.inputs);
        lowering.choices.clone_from(&self.lowering.choices);
        self.block.draw(&mut self.out, &mut lowering.variables);
        let everywhere = self.out.everywhere();
        for (id, posterior) in &self.posteriors {
            lowering.variables[id.index()] = Some(self.out.draw(posterior, everywhere));
        }
        let is_asked = |split: Split| match split {
            Split::Summed(choice) => self.usage.asked_choices[choice.index()],
            Split::Thresholded(variable) => self.usage.asked_variables[variable.index()],
            _ => false,
        };
        for diagram in diagrams.iter().filter(|diagram| diagram.splits().any(is_asked)) {
            diagram.draw(&mut self.out, &mut lowering)?;
        }
        let mut results = Vec::new();
        for &question in &self.stratum.questions {
            results.push(lowering.gate(&mut self.out, &self.logic, question)?);
        }
        for &value in &self.model.values {
            results.push(lowering.value(&mut self.out, value)?);
        }
        Ok(results)
    }

    /// `density` has the results of [`TapedNetwork::density`].
    fn open_world(
        &self,
        choice: ChoiceId,
        latents: &[Latent],
        state: &[Register],
        density: &[Register],
    ) -> Option<OpenWorld> {
        let (graph, input) = (&self.model.problem.graph, self.lowering.choices[choice.index()]?);
        let outcomes = Some(graph.choices[choice.index()].outcomes.len() as u32)
            .filter(|&count| count <= MOST_SPECIALISED)?;
        let is_independent = |latent: &Latent| {
            let Latent::Variable(id) = *latent else { return false };
            let mut parameters = graph.variables[id.index()].parameters.iter();
            matches!(self.role(id), Treatment::Sampled { bounds, .. } if bounds.is_empty())
                && parameters.all(|&own| graph.expressions.as_constant(own).is_some())
        };
        let mut readers = vec![density[1], density[3]];
        readers.extend(
            latents
                .iter()
                .zip(&self.terms.prior)
                .filter(|(latent, _)| !is_independent(latent))
                .map(|pair| *pair.1),
        );
        let specialised = |results: &[Register], outcome| {
            Routine::specialised(&self.out.tape, results, Some((input, outcome)))
        };
        let idle_under = |outcome| -> Vec<bool> {
            let read = specialised(&readers, outcome);
            latents
                .iter()
                .zip(state)
                .map(|(latent, &own)| is_independent(latent) && read.place(own).is_none())
                .collect()
        };
        let is_idle: Vec<Vec<bool>> = (0..outcomes).map(idle_under).collect();
        let is_continuous = |place: usize| self.kind_of(latents[place]) == SiteKind::Continuous;
        let optional = (0..state.len())
            .filter(|&place| is_continuous(place) && is_idle.iter().any(|idle| idle[place]))
            .collect();
        let densities = (0..outcomes)
            .map(|outcome| {
                BoundRoutine::of(specialised(density, outcome), &self.out, state, density)
            })
            .collect();
        Some(OpenWorld {
            place: state.iter().position(|&own| own == input)?,
            densities,
            is_idle,
            optional,
        })
    }

    fn has_walls(&self, summation: &Summation) -> bool {
        let reached = self.logic.reach(summation.constraints.iter().copied());
        self.lowering.roles.literals.len() < self.stratum.literals.len()
            || self
                .logic
                .nodes()
                .iter()
                .zip(reached)
                .any(|(node, is_reached)| is_reached && matches!(node, Node::Comparison(_)))
    }

    fn is_in_funnel(&self, id: VariableId) -> bool {
        let graph = &self.model.problem.graph;
        let variable = &graph.variables[id.index()];
        matches!(self.role(id), Treatment::Sampled { .. })
            && variable.family == Family::Gaussian
            && graph.expressions.as_constant(variable.parameters[1]).is_none()
    }

    fn reductions(&self, summation: &Summation) -> Vec<&'static str> {
        let has = |wanted: fn(&Treatment) -> bool| self.lowering.roles.variables.iter().any(wanted);
        let sums = summation
            .diagrams
            .iter()
            .flat_map(FreeDiagram::splits)
            .any(|split| matches!(split, Split::Summed(_)));
        let reductions = [
            (sums, "discrete choices summed out"),
            (
                has(|role| matches!(role, Treatment::Collapsed)),
                "linear Gaussian variables integrated out",
            ),
            (
                has(|role| matches!(role, Treatment::Conjugate(_))),
                "conjugate priors integrated out",
            ),
            (
                has(|role| matches!(role, Treatment::Thresholded { .. })),
                "variables under thresholds integrated out",
            ),
        ];
        reductions.into_iter().filter_map(|(applies, words)| applies.then_some(words)).collect()
    }
}
