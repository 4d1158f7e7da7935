"""Learns to read digits from pairs of images, of which it is told only the sum.

A linear classifier gives each image ten probabilities, the circuit turns two such vectors into the
probability of each sum, and the gradient flows back through both. It needs scikit-learn, for the
handwritten digits of E. Alpaydin and C. Kaynak that come with it.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.datasets import load_digits

import sortes

Array = NDArray[Any]

PROGRAM = """
digit(_) ~ uniform([0,1,2,3,4,5,6,7,8,9]).
sum(S) :- digit(left) ~= A, digit(right) ~= B, S is A + B.
"""
TRAINING_IMAGES, PAIRS_A_STEP, STEPS, RATE = 1400, 100, 600, 1.0


def adder() -> sortes.Circuit:
    """From the ten probabilities of each of two images to those of the sums 0 to 18."""
    digits = [f"digit({side})~={digit}" for side in ("left", "right") for digit in range(10)]
    return sortes.Model(PROGRAM).compile("sum(S)", parameters=digits)


def classify(weights: Array, images: Array) -> Array:
    """The probability of each digit."""
    scores = images @ weights
    odds: Array = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True))


def loss_gradient(circuit: sortes.Circuit, weights: Array, pairs: Array, sums: Array) -> Array:
    """The gradient of the mean of -log P(sum). The pairs have the shape (batch, 2, pixels)."""
    digits = classify(weights, pairs)
    batch = digits.reshape(len(pairs), 20)
    by_sum = -np.eye(19)[sums] / np.maximum(circuit.evaluate(batch), 1e-12)
    by_digit = circuit.gradient(batch, weights=by_sum).reshape(digits.shape)
    by_score = digits * (by_digit - (digits * by_digit).sum(axis=-1, keepdims=True))
    return np.asarray(np.einsum("bip,bid->pd", pairs, by_score) / len(pairs))


def train(seed: int = 0) -> float:
    """The accuracy on single images that training has not seen."""
    pixels, labels = load_digits(return_X_y=True)
    images, random = np.c_[pixels / 16, np.ones(len(pixels))], np.random.default_rng(seed)
    seen, unseen = np.split(random.permutation(len(images)), [TRAINING_IMAGES])
    # Each image is in one pair, so that no digit can be worked out from several sums.
    pairs = seen.reshape(-1, 2)
    circuit, sums, weights = adder(), labels[pairs].sum(axis=1), np.zeros((images.shape[1], 10))
    for _ in range(STEPS):
        some = random.integers(len(pairs), size=PAIRS_A_STEP)
        weights -= RATE * loss_gradient(circuit, weights, images[pairs[some]], sums[some])
    return float(np.mean(classify(weights, images[unseen]).argmax(axis=1) == labels[unseen]))


if __name__ == "__main__":
    print(f"accuracy on unseen digits: {train():.1%}")
