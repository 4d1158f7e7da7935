use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Mask;
use crate::sample::worlds::kernels::Streams;

const WIDTH: usize = 64 * 130;

/// Sets of every size and form, each beside its truth table.
fn examples() -> Vec<(Mask, Vec<bool>)> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut examples = vec![(Mask::Empty, vec![false; WIDTH]), (Mask::Full, vec![true; WIDTH])];
    let everywhere = [1e-3, 0.01, 0.5, 0.999].map(|share| (share, 0..WIDTH));
    let runs =
        [(0.3, 0..9), (0.5, 700..3000), (1.0, 2500..5000), (0.02, 4000..WIDTH), (0.9, 8200..WIDTH)];
    for (share, reach) in everywhere.into_iter().chain(runs) {
        let truth: Vec<bool> =
            (0..WIDTH).map(|world| reach.contains(&world) && rng.random_bool(share)).collect();
        let worlds: Vec<u32> = (0..WIDTH as u32).filter(|&i| truth[i as usize]).collect();
        examples.push((Mask::of_sorted(WIDTH, &worlds), truth.clone()));
        examples.push((Mask::of(WIDTH, worlds.iter().map(|&world| world as usize)), truth));
    }
    examples
}

#[track_caller]
fn assert_holds(mask: &Mask, truth: impl Fn(usize) -> bool) {
    let expected: Vec<usize> = (0..WIDTH).filter(|&world| truth(world)).collect();
    assert_eq!(mask.worlds(WIDTH).collect::<Vec<_>>(), expected);
    assert_eq!((mask.count(WIDTH), mask.is_empty()), (expected.len(), expected.is_empty()));
    assert!((0..WIDTH).step_by(7).all(|world| mask.contains(world) == truth(world)));
}

#[test]
fn operations_agree_with_those_on_sets() {
    let examples = examples();
    assert!(examples.iter().any(|example| example.0.is_sparse()));
    for (index, (left, a)) in examples.iter().enumerate() {
        for (right, b) in &examples {
            assert_holds(&left.and(right), |i| a[i] && b[i]);
            // The second time, a trivial result is remembered.
            assert_eq!(left.and(right), left.and(right));
            assert_holds(&left.or(right), |i| a[i] || b[i]);
            assert_holds(&left.and_not(right), |i| a[i] && !b[i]);
            assert_eq!(left.is_within(right), (0..WIDTH).all(|i| !a[i] || b[i]));

            let (third, c) = &examples[(index * 5 + 3) % examples.len()];
            let mut grown = left.and_not(third);
            grown.include_unless(right.or(third), left);
            assert_holds(&grown, |i| if a[i] { !c[i] } else { b[i] || c[i] });
            grown.include(right);
            assert_holds(&grown, |i| b[i] || a[i] != c[i]);
        }
    }
}

#[test]
fn a_partition_puts_each_world_in_its_part() {
    for (mask, truth) in examples() {
        for count in [1, 3, 200, 100_000] {
            let part_of = |world: usize| world * 31 % count;
            let parts = mask.partition(WIDTH, count, part_of);
            assert!(parts.is_sorted_by(|a, b| a.0 < b.0));
            for (part, worlds) in &parts {
                assert!(worlds.worlds(WIDTH).all(|world| truth[world] && part_of(world) == *part));
            }
            let total: usize = parts.iter().map(|part| part.1.count(WIDTH)).sum();
            assert_eq!(total, mask.count(WIDTH));

            let runs = mask.as_runs(WIDTH, parts.clone());
            assert!(
                runs.iter()
                    .zip(&parts)
                    .all(|(a, b)| a.0 == b.0 && a.1.count(WIDTH) == b.1.count(WIDTH))
            );
            assert!(runs.iter().flat_map(|run| run.1.worlds(WIDTH)).eq(mask.worlds(WIDTH)));
        }
    }
}

#[test]
fn thinning_keeps_the_stated_share() {
    let (width, mut streams) = (1 << 22, Streams::new(&mut Xoshiro256PlusPlus::seed_from_u64(1)));
    let every = |step: usize| (0..width as u32).step_by(step).collect::<Vec<_>>();
    for mask in [Mask::Full, Mask::of_sorted(width, &every(3)), Mask::of_sorted(width, &every(200))]
    {
        let size = mask.count(width) as f64;
        for probability in [0.0, 5e-324, 1e-300, 1e-3, 0.01, 0.011, 0.25, 0.3, 0.5, 0.999, 1.0] {
            let kept = mask.thinned(width, probability, &mut streams);
            let share = kept.count(width) as f64 / size;
            let error = (probability * (1.0 - probability) / size).sqrt();
            assert!((share - probability).abs() <= 4.0 * error + 1e-300, "{share}, {probability}");
            assert!(kept.is_within(&mask));
        }
    }
}
