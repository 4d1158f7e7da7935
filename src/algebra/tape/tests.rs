//! Random tapes against direct arithmetic and finite differences.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use smallvec::smallvec;

use super::kernel::CERTAIN;
use super::*;
use crate::numeric::Family;
use crate::term::Function;

const INPUTS: usize = 4;

/// A result over some inputs, with its value at `point` by plain arithmetic.
fn random_tape(
    point: &[f64],
    rng: &mut Xoshiro256PlusPlus,
) -> (Tape, Vec<Register>, Register, f64) {
    use Function as F;
    let mut tape = Tape::default();
    let inputs: Vec<Register> = point.iter().map(|_| tape.input()).collect();
    let mut known: Vec<(Register, f64)> =
        inputs.iter().copied().zip(point.iter().copied()).collect();
    known.extend([1.0, 2.0, -0.5].map(|value| (tape.constant(value), value)));
    let functions = [
        F::Add,
        F::Subtract,
        F::Multiply,
        F::Divide,
        F::Exp,
        F::Log,
        F::Logistic,
        F::Sqrt,
        F::Negate,
    ];
    while known.len() < 60 {
        let function = functions[rng.random_range(0..functions.len())];
        let [(x, a), (y, b)] = [(); 2].map(|()| known[rng.random_range(0..known.len())]);
        let value = function.on_floats(a, b);
        if (0.05..20.0).contains(&value.abs()) {
            known.push((tape.apply(function, x, if function.arity() == 1 { x } else { y }), value));
        }
    }
    // Enough rows over the same inputs to make a dense matrix.
    for _ in 0..20 {
        let factors: Vec<f64> = point.iter().map(|_| rng.random_range(-1.0..1.0)).collect();
        let row =
            tape.affine(0.3, &inputs.iter().copied().zip(factors.clone()).collect::<Vec<_>>());
        let value = 0.3 + factors.iter().zip(point).map(|(a, b)| a * b).sum::<f64>();
        known.push((tape.times(row, row), value * value));
    }
    let (registers, values): (Vec<Register>, Vec<f64>) = known.into_iter().unzip();
    let result = tape.sum(&registers);
    (tape, inputs, result, values.iter().sum())
}

/// Checks the gradient, and that a propagated change gives what a whole run gives.
fn check_slopes(tape: &Tape, inputs: &[Register], result: Register, point: &[f64]) -> f64 {
    let routine = Routine::new(tape, &[result]);
    let (mut machine, result) = (Machine::new(&routine), routine.place(result).unwrap());
    let places: Vec<Address> = inputs.iter().map(|&input| routine.place(input).unwrap()).collect();
    places.iter().zip(point).for_each(|(&place, &x)| machine.set(place, x));
    machine.forward();
    machine.backward(result);
    let value = machine.value(result);
    for (&place, &x) in places.iter().zip(point) {
        let [below, above] = [x - 1e-6, x + 1e-6].map(|moved| {
            machine.change(place, moved);
            machine.propagate();
            let value = machine.value(result);
            machine.revert();
            value
        });
        let (slope, found) = ((above - below) / 2e-6, machine.adjoint(place));
        assert!((slope - found).abs() < 1e-4 * slope.abs().max(1.0), "{found} is not {slope}");
        assert_eq!(machine.value(result), value);
    }
    value
}

#[test]
fn random_tapes_give_their_values_and_gradients() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..100 {
        let point = [(); INPUTS].map(|()| rng.random_range(0.2..2.0));
        let (tape, inputs, result, expected) = random_tape(&point, &mut rng);
        assert!((check_slopes(&tape, &inputs, result, &point) - expected).abs() < 1e-8);
    }
}

#[test]
fn kernels_have_their_gradients() {
    let power = crate::algebra::Inverse::of(Function::Power, 1, Some(2.0)).unwrap();
    for (kernel, point) in [
        (Opcode::LnSumExp, &[0.3, -1.0, 2.0][..]),
        (Opcode::LnGaussianCdf, &[-35.0]),
        (Opcode::LnMass(Family::Gamma, 3), &[0.5, 2.0, 3.0, 0.7]),
        (Opcode::Invert(power), &[5.0, 2.0]),
        (Opcode::LnSlope(power), &[1.5, 2.0]),
        (Opcode::Select, &[-1.0, 2.0, 3.0]),
    ] {
        let mut tape = Tape::default();
        let inputs: Vec<Register> = point.iter().map(|_| tape.input()).collect();
        let result = tape.kernel(kernel, &inputs);
        assert!(check_slopes(&tape, &inputs, result, point).is_finite(), "{kernel:?}");
    }
}

#[test]
fn the_logarithm_of_a_logistic_function_does_not_round_away() {
    let mut tape = Tape::default();
    let (x, one) = (tape.input(), tape.constant(1.0));
    let power = tape.unary(Function::Exp, x);
    let divisor = tape.sum(&[one, power]);
    let share = tape.over(power, divisor);
    let rest = tape.minus(one, share);
    let result = tape.ln(rest);
    assert_eq!(check_slopes(&tape, &[x], result, &[800.0]), -800.0);
}

#[test]
fn a_cycle_does_not_support_itself() {
    let mut tape = Tape::default();
    let cause = tape.input();
    let gates = tape.cycle(2, |gates| {
        vec![(Opcode::Any, smallvec![gates[1], cause]), (Opcode::Any, smallvec![gates[0]])]
    });
    let routine = Routine::new(&tape, &gates);
    let [cause, effect] = [cause, gates[1]].map(|register| routine.place(register).unwrap());
    let mut machine = Machine::new(&routine);
    machine.set(cause, CERTAIN);
    machine.forward();
    assert!(machine.value(effect) > 0.0);
    machine.change(cause, -CERTAIN);
    machine.propagate();
    assert!(machine.value(effect) < 0.0);
}

#[test]
fn a_repaired_cycle_equals_one_that_is_solved_afresh() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    for _ in 0..100 {
        let mut tape = Tape::default();
        let inputs: Vec<Register> = (0..6).map(|_| tape.input()).collect();
        let gates = tape.cycle(12, |gates| {
            let mut gate = |at: usize| {
                let kernel = if rng.random() { Opcode::Any } else { Opcode::All };
                let others = [inputs[rng.random_range(0..6)], gates[rng.random_range(0..12)]];
                (kernel, smallvec![gates[(at + 1) % 12], others[0], others[1]])
            };
            (0..12).map(&mut gate).collect()
        });
        let results = [&gates[..], &[tape.sum(&gates)], &inputs].concat();
        let routine = Routine::new(&tape, &results);
        let places: Vec<_> = results.iter().map(|&own| routine.place(own).unwrap()).collect();
        let mut machine = Machine::new(&routine);
        machine.forward();
        for _ in 0..60 {
            machine.change(places[rng.random_range(13..19)], f64::from(rng.random_range(-3..=3)));
            machine.propagate();
            if rng.random() {
                machine.commit()
            } else {
                machine.revert()
            }
            let mut fresh = machine.clone();
            fresh.forward();
            assert!(places.iter().all(|&place| machine.value(place) == fresh.value(place)));
        }
    }
}
