//! Every kind of move must leave the posterior as it is (Geweke, 2004).
//!
//! Rejection gives each chain an exact draw from the posterior. Moves of one kind then run, and no answer may
//! become more or less frequent. Unlike a comparison of long runs, this needs no mixing.

use std::path::Path;

use super::*;
use crate::diagnostic::Sources;
use crate::limits::{Limits, Stop};
use crate::model::{Loader, Mode, Question};
use crate::sample::{SampleOptions, Sampler, pilot};
use crate::task::{RunContext, Task};
use crate::term::Terms;

const CHAINS: usize = 1024;
const STEPS: usize = 12;

const VARIABLES: &str = "
    0.5::a. 0.05::b. k ~ [0.5:1, 0.45:2, 0.05:3]. n ~ poisson(1.5). x ~ gaussian(0, 1).
    y ~ gaussian(X, 1) :- a, x ~= X.  y ~ exponential(1) :- \\+ a.  z(_) ~ uniform(0, 1).
    P::c :- z(0) ~= P.
    t(0) :- a.  t(1) :- b.  t(2) :- c.  t(3) :- k ~= 2.  t(4) :- n ~= N, N > 2.
    t(5) :- x ~= X, X > 1.  t(6) :- x ~= X, X < -0.5.  t(7) :- y ~= Y, abs(Y) > 1.5.
    t(8) :- x ~= X, y ~= Y, X + Y > 2.  t(9) :- k ~= K, z(K) ~= Z, Z < 0.3.
    query(t(0)). query(t(1)). query(t(2)). query(t(3)). query(t(4)).
    query(t(5)). query(t(6)). query(t(7)). query(t(8)). query(t(9)).";

/// Two literals of evidence, each with two alternatives. Which variables a world needs depends on the world.
fn program(seed: u64) -> String {
    let (mut rng, mut text) = (stream(seed, 0), VARIABLES.to_owned());
    for literal in 0..2 {
        for _ in 0..2 {
            let [first, second] = [(); 2].map(|()| rng.random_range(0..10));
            let negation = if first != second && rng.random_bool(0.6) { "\\+" } else { "" };
            text += &format!(" e{literal} :- t({first}), {negation} t({second}).");
        }
        text += &format!(" evidence(e{literal}, {}).", literal == 0 || rng.random_bool(0.4));
    }
    text
}

/// For each query, the chains where it holds.
fn answers(group: &mut ChainGroup<'_>) -> Vec<Mask> {
    let job = group.job;
    let mut holds = vec![Mask::Empty; job.queries.len()];
    let ask = |batch: &mut Batch<'_, '_>, worlds: &Mask| {
        assert_eq!(worlds.count(CHAINS), CHAINS);
        pass::ask(batch, job.queries, worlds)?
            .rows
            .into_iter()
            .for_each(|row| holds[row.query] = row.holds);
        Ok(())
    };
    group.step(&job.policy, vec![Move::Repeat; CHAINS], ask).unwrap();
    holds
}

/// Gives the number of accepted moves.
fn assert_invariant(
    job: &Job<'_>,
    store: &mut Store,
    is_kind: fn(&Move) -> bool,
    text: &str,
) -> usize {
    let tables = &mut Tables::default();
    let mut group = ChainGroup::new(job, store, tables, CHAINS, stream(job.options.seed, 1));
    group.start(&LookaheadPolicy::default()).unwrap();
    let (before, mut moved) = (answers(&mut group), 0);
    group.replay.iter().for_each(|replay| group.proposals.adapt(replay, &[false; CHAINS]));
    for _ in 0..STEPS {
        let accepted = group.advance(|proposals, replay, rng| {
            let keep = |made: Move| if is_kind(&made) { made } else { Move::Stay };
            match is_kind(&Move::Restart) {
                true => vec![Move::Restart; CHAINS],
                false => proposals.choose(replay, rng).into_iter().map(keep).collect(),
            }
        });
        let made = group.replay.iter().flat_map(|replay| &replay.moves);
        moved += made
            .zip(accepted.unwrap())
            .filter(|&(made, accepted)| accepted && is_kind(made))
            .count();
        answers(&mut group);
    }
    for (query, (before, after)) in before.iter().zip(answers(&mut group)).enumerate() {
        let [gained, lost] =
            [after.and_not(before), before.and_not(&after)].map(|mask| mask.count(CHAINS) as f64);
        assert!(
            (gained - lost).abs() <= 4.5 * (gained + lost).sqrt(),
            "t({query}): +{gained} -{lost}\n{text}"
        );
    }
    moved
}

#[test]
fn each_kind_of_move_leaves_the_posterior_invariant() {
    let kinds: [fn(&Move) -> bool; 4] = [
        |made| matches!(made, Move::Restart),
        |made| matches!(made, Move::Redraw(_)),
        |made| matches!(made, Move::Step(..)),
        |made| matches!(made, Move::Shift(_)),
    ];
    let (limits, stop, mut moved) = (Limits::default(), Stop::default(), [0; 4]);
    for seed in 0..16 {
        let (text, mut terms, mut sources) = (program(seed), Terms::default(), Sources::default());
        let mut loader = Loader::new(&mut terms, &mut sources, &limits, &stop, Mode::Inference);
        loader.add_text("model", &text, Path::new(""));
        let (program, _) = loader.finish().unwrap();
        let roots = program.questions.iter().filter_map(|question| match question {
            Question::Stated(root) => Some(root),
            Question::Generated(_) => None,
        });
        let context =
            RunContext { limits: &limits, stop: &stop, subsolver: |_, _, _| Err(Halt::Stopped) };
        let (task, mut store) = (Task::new(&program, &terms, roots, context), Store::new(terms));
        let options = SampleOptions { sampler: Sampler::Mcmc, seed, ..SampleOptions::default() };
        let (mut job, _) = pilot::prepare(&task, &mut store, &options, None).unwrap();
        if seed % 2 == 1 {
            job.policy = job.scattered.clone();
            job.policy.detours.bands = 4;
        }
        for (is_kind, moved) in kinds.into_iter().zip(&mut moved) {
            *moved += assert_invariant(&job, &mut store, is_kind, &text);
        }
    }
    assert!(moved.iter().all(|&count| count > 2000), "{moved:?}");
}
