import pickle
import runpy

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sortes


def test_values_and_slopes_match_the_closed_form(wet):
    circuit = wet.compile(["wet", "rain"])
    assert (circuit.parameters, circuit.queries) == (["hose", "rain"], ["wet", "rain"])
    batch = np.random.default_rng(0).random((2, 37)).T
    hose, rain = batch.T
    slopes = np.stack([np.c_[1 - rain, 1 - hose], np.c_[0 * rain, 1 + 0 * rain]], axis=1)
    assert circuit.evaluate(batch) == approx(np.c_[1 - (1 - hose) * (1 - rain), rain])
    assert circuit.gradient(batch) == approx(slopes)
    assert circuit.gradient(batch, weights=batch) == approx(np.einsum("bq,bqp->bp", batch, slopes))


@pytest.mark.parametrize("shape", [(), (0,), (1,), (3, 4)])
def test_a_batch_has_any_shape(wet, shape):
    circuit, batch = wet.compile("wet"), np.full((*shape, 2), 0.5, dtype=np.float32)
    assert np.array_equal(circuit.evaluate(batch), np.full((*shape, 1), 0.75))
    assert np.array_equal(circuit.gradient(batch), np.full((*shape, 1, 2), 0.5))


def test_chosen_parameters_and_observations_survive_a_pickle(wet):
    circuit = wet.compile("rain", parameters=["rain"], observable="wet")
    wet.add_clauses("wet.")
    circuit = pickle.loads(pickle.dumps(circuit))
    assert circuit.probabilities.tolist() == [0.3]
    assert circuit.evaluate([0.5], observed={"wet": True}) == approx([0.5 / 0.75])
    assert circuit.gradient([0.5], observed={"wet": True})[0] == approx([0.5 / 0.75**2])


def test_a_frame_is_read_by_its_headings(wet):
    circuit = wet.compile(["rain", "hose"])
    assert circuit.evaluate(pd.DataFrame({"rain": [0.25], "hose": [1]})).tolist() == [[0.25, 1]]


def test_facts_of_probability_zero_and_one_are_parameters_too(paths):
    paths.add_facts("edge", [("a", "b", 0), ("b", "c", 1)], 2)
    assert paths.compile("path(a,c)").evaluate([0.5, 0.25]).tolist() == [0.125]


@pytest.mark.parametrize("batch", [[[0.5]], [[0.5, 2]], [[0.5, np.nan]], [["a", "b"]], 0.5])
def test_a_wrong_batch_is_refused(wet, batch):
    with pytest.raises(sortes.Error):
        wet.compile("wet").evaluate(batch)


def test_digits_are_learned_from_their_sums(root):
    example = runpy.run_path(str(root / "python/examples/digits.py"))
    assert example["train"]() > 0.9


def test_torch_gets_the_gradient(wet):
    torch = pytest.importorskip("torch")
    from sortes.torch import Layer

    layer = Layer(wet.compile(["rain", "hose"], "wet"))
    batch = torch.tensor([[0.2, 0.7], [0.5, 0.4]], dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(layer, batch)
    assert layer(batch.float()).dtype == torch.float32
