//! Takes a model and its examples through the stages of learning.

use super::compile::{Compiler, Dataset};
use super::examples::{Completion, Example, ExampleFile, ExampleReader, have_targets, merged};
use super::fit::{Fitter, ParameterStats, Prior, shown_score};
use super::options::{LearnOptions, NegativeWeight};
use super::output::{self, ModelWriter};
use super::parameters::Learnables;
use crate::diagnostic::{Diagnostic, FileId, Sources};
use crate::engine::{Halt, Store};
use crate::limits::Stop;
use crate::model::{Program, Question, Role};
use crate::report::{Learned, Optimiser, Score};
use crate::task::RunContext;
use crate::term::Term;

pub struct Learner<'a> {
    /// The model, loaded for learning.
    pub program: &'a mut Program,
    pub store: &'a mut Store,
    /// The texts of the model and of the examples.
    pub sources: &'a Sources,
    pub warnings: &'a mut Vec<Diagnostic>,
    pub run_context: RunContext<'a>,
    pub options: &'a LearnOptions,
}

pub struct Files {
    /// The model, without what it consults.
    pub model: Vec<FileId>,
    pub training: Vec<ExampleFile>,
    /// The examples that are only scored.
    pub test: Vec<ExampleFile>,
}

impl Learner<'_> {
    /// Learns. If the run is stopped while it iterates, the result is the best so far. The
    /// caller adds the approximation, the warnings and the sources.
    pub fn learn(&mut self, files: &Files) -> Result<Learned, Halt> {
        self.check_model()?;
        self.warn_of_evidence();
        let (training, test) = (self.read(&files.training, None)?, self.read(&files.test, None)?);
        self.learn_from(&files.model, training, test, true)
    }

    /// The same for examples that have been read, with standard errors only if they are wanted.
    pub(super) fn learn_from(
        &mut self,
        model: &[FileId],
        training: Vec<Example>,
        test: Vec<Example>,
        wants_errors: bool,
    ) -> Result<Learned, Halt> {
        let (training, test) = (merged(training), merged(test));
        have_targets(training.iter())?;
        let has_targets = have_targets(training.iter().chain(&test))?;
        check_options(self.options, has_targets)?;
        let mut parameters = Learnables::new(self.program.markers.clone());
        let data = self.compile(&training, &mut parameters)?;
        let held_out =
            (!test.is_empty()).then(|| self.compile(&test, &mut parameters)).transpose()?;
        let stats = ParameterStats::new(&parameters, &data);
        let optimiser = choose_optimiser(self.options, has_targets, &stats)?;
        let Learner { options, run_context, .. } = *self;
        let (parameters, stats, data) = (&parameters, &stats, &data);
        let prior = &Prior::new(options.prior_weight, parameters, stats, data, has_targets);
        let fit =
            Fitter { parameters, stats, data, prior, has_targets, optimiser, options, run_context }
                .fit(wants_errors)?;
        self.warnings.extend(fit.warnings);
        if !fit.converged {
            self.warnings.push(unconverged(run_context.stop.is_due(), fit.curve.len() - 1));
        }
        let run_context = RunContext { stop: &Stop::default(), ..run_context };
        let score = |data: &Dataset| -> Result<Score, Halt> {
            let score = shown_score(data.score(&fit.values, run_context)?, has_targets);
            Ok(Score {
                log_likelihood: (!has_targets).then_some(score),
                mean_squared_error: has_targets.then_some(score),
                examples: data.used,
                skipped: data.skipped,
            })
        };
        let (training, test) = (score(data)?, held_out.as_ref().map(score).transpose()?);
        let test_score = test.and_then(|test| test.log_likelihood.or(test.mean_squared_error));
        if test_score.is_some_and(|score| !score.is_finite()) {
            let remedy = if options.prior_weight == 0.0 {
                ", unless there is a --prior-weight"
            } else {
                " if it starts at 0"
            };
            self.warnings.push(
                Diagnostic::warning("the learned parameters rule out a held-out example").hint(
                    format!(
                        "an outcome that no training example shows is learned as impossible{remedy}"
                    ),
                ),
            );
        }
        let terms = &mut self.store.terms;
        let instances = output::instances(terms, parameters, &fit.values, &fit.estimates, |at| {
            stats.scales[at].is_touched
        });
        let (markers, folder) = (&parameters.markers[..], options.folder.as_deref());
        let (sources, limits, instances) = (self.sources, run_context.limits, &instances[..]);
        let mut writer = ModelWriter { terms, sources, limits, markers, instances, folder };
        Ok(Learned {
            method: optimiser,
            training,
            test,
            approximation: None,
            iterations: fit.curve.len() - 1,
            converged: fit.converged,
            seed: options.seed,
            prior_weight: options.prior_weight,
            program: writer.write(model),
            parameters: writer.named_parameters(self.program),
            curve: fit.curve,
            warnings: Vec::new(),
            sources: Vec::new(),
        })
    }

    pub(super) fn check_model(&self) -> Result<(), Diagnostic> {
        if self.program.markers.is_empty() {
            return Err(Diagnostic::error("the model has no parameter to learn")
                .hint("mark one with t(...), as in `t(_)::rain.` or `x ~ gaussian(t(0), t(1)).`"));
        }
        Ok(())
    }

    pub(super) fn warn_of_evidence(&mut self) {
        let mut evidence = self.program.questions.iter().filter_map(|question| match question {
            Question::Stated(root) => (root.role != Role::Query).then_some(root.span),
            Question::Generated(generator) => {
                matches!(self.store.terms.shape(generator.head), Some(("evidence", _)))
                    .then(|| self.program[generator.clause].span)
            }
        });
        let message =
            "the model's own evidence is kept for its queries, and takes no part in the examples";
        self.warnings.extend(evidence.next().map(|span| Diagnostic::warning(message).at(span)));
    }

    /// The examples of some files, in their order. Their facts may be there for the goal `called`.
    pub(super) fn read(
        &mut self,
        files: &[ExampleFile],
        called: Option<Term>,
    ) -> Result<Vec<Example>, Halt> {
        let (terms, RunContext { limits, stop, .. }) = (&mut self.store.terms, self.run_context);
        let (program, sources) = (&*self.program, self.sources);
        let written =
            ExampleReader { program, terms, sources, warnings: self.warnings, limits, stop }
                .read(files)?;
        let Learner { program, store, warnings, run_context, options, .. } = self;
        let mut completion = Completion { program, store, warnings, run_context: *run_context };
        completion.complete(written, &options.closed_world, called)
    }

    pub(super) fn compile(
        &mut self,
        examples: &[Example],
        parameters: &mut Learnables,
    ) -> Result<Dataset, Halt> {
        let Learner { program, store, warnings, run_context, options, .. } = self;
        let run_context = *run_context;
        Compiler { program, store, parameters, warnings, run_context, options }.compile(examples)
    }
}

/// Refuses an option that would have no effect on this kind of example.
fn check_options(options: &LearnOptions, has_targets: bool) -> Result<(), Diagnostic> {
    let is_weighted = options.negative_weight != NegativeWeight::Fixed(1.0);
    let for_goals = [
        (options.k_best.is_some(), "--k-best"),
        (options.proof_depth.is_some(), "--proof-depth"),
        (is_weighted, "--negative-weight"),
    ];
    let for_interpretations = [
        (options.assume_observed, "--assume-observed"),
        (options.optimiser == Some(Optimiser::Em), "--method em"),
    ];
    let (misplaced, kind) = match has_targets {
        true => (&for_interpretations[..], "interpretations"),
        false => (&for_goals[..], "examples of the form `example(Goal, Probability).`"),
    };
    if !(options.prior_weight >= 0.0 && options.prior_weight.is_finite()) {
        return Err(Diagnostic::error("the weight of the prior must be a number from 0 up"));
    }
    if let Some((_, flag)) = misplaced.iter().find(|(is_set, _)| *is_set) {
        return Err(Diagnostic::error(format!("{flag} applies only to {kind}")));
    }
    match options.negative_weight {
        NegativeWeight::Fixed(weight) if !(weight >= 0.0 && weight.is_finite()) => {
            Err(Diagnostic::error("the weight of negative examples must be a number from 0 up"))
        }
        _ => Ok(()),
    }
}

fn choose_optimiser(
    options: &LearnOptions,
    has_targets: bool,
    stats: &ParameterStats,
) -> Result<Optimiser, Diagnostic> {
    match options.optimiser {
        Some(Optimiser::Em) if !stats.suits_em => Err(Diagnostic::error(
            "EM fits only probabilities, and the means and deviations of Gaussians whose values are observed",
        )
        .hint("leave out --method, and L-BFGS is used")),
        Some(chosen) => Ok(chosen),
        None if stats.suits_em && !has_targets => Ok(Optimiser::Em),
        None => Ok(Optimiser::Lbfgs),
    }
}

fn unconverged(was_stopped: bool, iterations: usize) -> Diagnostic {
    let (cause, flag) =
        if was_stopped { ("was stopped", "--timeout") } else { ("ended", "--max-iterations") };
    Diagnostic::warning(format!(
        "learning {cause} after {iterations} iterations, before it converged"
    ))
    .hint(format!("the result is the best so far; raise {flag} to go on"))
}
