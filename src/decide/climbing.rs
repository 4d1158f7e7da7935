//! Local search: changes one lever at a time while that helps, from several starts.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::objective::MaxSum;
use crate::exact::Refusal;
use crate::work::Work;

/// The starts: every lever at its first option, at its last, and then at random. Chosen by hand.
const STARTS: usize = 8;

/// How good a setting is: first by how few summands it makes impossible, then by the sum of the rest.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
struct Height(isize, f64);

impl Height {
    fn of(values: impl IntoIterator<Item = f64>) -> Height {
        values.into_iter().fold(Height(0, 0.0), |Height(possible, sum), value| match value {
            f64::NEG_INFINITY => Height(possible - 1, sum),
            _ => Height(possible, sum + value),
        })
    }
}

/// Improves the setting of a group of levers, which stays the best so far if the work runs out.
/// Returns its part of the objective.
pub fn climb(
    objective: &mut MaxSum,
    group: &[usize],
    setting: &mut [u32],
    work: &mut Work,
) -> Result<f64, Refusal> {
    let (mut random, mut trial) = (Xoshiro256PlusPlus::seed_from_u64(0), setting.to_vec());
    let mut best = Height(isize::MIN, 0.0);
    for start in 0..STARTS {
        for &lever in group {
            let options = &objective.levers[lever].options;
            let option = match start {
                0 => 0,
                1 => options.len() - 1,
                _ => random.random_range(0..options.len()),
            };
            trial[lever] = options[option].0;
        }
        let mut has_moved = true;
        while has_moved {
            has_moved = sweep(objective, group, &mut trial, work)?;
            let mut values: Vec<f64> =
                group.iter().map(|&at| objective.levers[at].gain(trial[at])).collect();
            for at in objective.summands_of(group) {
                values.push(objective.summands[at].value(&trial, work)?);
            }
            let height = Height::of(values);
            if height > best {
                best = height;
                group.iter().for_each(|&lever| setting[lever] = trial[lever]);
            }
        }
    }
    Ok(if best.0 < 0 { f64::NEG_INFINITY } else { best.1 })
}

/// Sets each lever in turn to its best option, and says whether any has changed.
fn sweep(
    objective: &mut MaxSum,
    group: &[usize],
    setting: &mut [u32],
    work: &mut Work,
) -> Result<bool, Refusal> {
    let mut has_moved = false;
    for &lever in group {
        let first = setting[lever];
        let mut best = (first, Height::of(objective.values_around(lever, setting, work)?));
        for (outcome, _) in objective.levers[lever].options.clone() {
            if outcome != first {
                setting[lever] = outcome;
                let Height(possible, sum) =
                    Height::of(objective.values_around(lever, setting, work)?);
                // A gain within rounding could lead round in a circle.
                if Height(possible, sum - 1e-12 * sum.abs()) > best.1 {
                    best = (outcome, Height(possible, sum));
                }
            }
        }
        (setting[lever], has_moved) = (best.0, has_moved || best.0 != first);
    }
    Ok(has_moved)
}
