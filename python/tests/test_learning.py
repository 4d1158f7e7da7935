import math
import pickle

import pandas as pd
import polars as pl
import pytest
from pytest import approx

import sortes

TOSSES = {"heads": [True, False, True, True, None]}


@pytest.mark.parametrize(
    "examples",
    [
        pd.DataFrame(TOSSES),
        pl.DataFrame(TOSSES),
        [{"heads": toss} for toss in TOSSES["heads"]],
        ["evidence(heads).\n---\n" * 3, "evidence(heads, false)."],
    ],
)
def test_every_kind_of_examples_gives_the_frequency(examples):
    learned = sortes.Model("t(_)::heads.").learn(examples)
    assert learned.program == "0.75::heads.\n"
    assert learned.log_likelihood == approx(3 * math.log(0.75) + math.log(0.25))
    assert learned.model.exact("heads").probabilities == {"heads": 0.75}


def test_a_model_without_values_can_be_learned_but_not_asked(tmp_path):
    path = tmp_path / "height.pl"
    path.write_text("height ~ gaussian(t(_), t(_)).")
    model = sortes.Model.from_file(path)
    path.unlink()
    with pytest.raises(sortes.Error, match="no value yet"):
        model.exact("height ~= H")
    learned = pickle.loads(pickle.dumps(model)).learn({"height": [1.125, 3.125]})
    assert learned.to_pandas().value.tolist() == approx([2.125, 1])


def test_names_in_examples_stay_names():
    names = ["O'Neil). query(x", 'a,"b"', "NA"]
    outcomes = ", ".join(f"t(_):{sortes.quote(name)}" for name in names)
    learned = sortes.Model(f"who ~ [{outcomes}].").learn({"who": [*names, "NA"]})
    assert [parameter.value for parameter in learned.parameters] == approx([0.25, 0.25, 0.5])


def test_facts_and_functions_take_part_in_learning_and_in_every_fold():
    model = sortes.Model("t(_)::sick(P) :- age(P, A), old(A).")
    model.add_facts("age", [("ann", 70), ("bob", 20)])
    model.predicate("old", 1)(lambda age: age > 60)
    days = {"sick(ann)": [True, True, True, False] * 2}
    fitted = pickle.loads(pickle.dumps(model.learn(days))).model
    assert fitted.exact("sick(_)").probabilities == {"sick(ann)": 0.75}
    rows = model.predict(days, "sick(ann)", folds=8).to_pandas()
    assert rows.probability.tolist() == approx(((6 - rows.truth) / 7).tolist())


def test_worlds_are_examples(wet):
    worlds = wet.worlds("rain", samples=200, seed=3)
    learned = sortes.Model("t(_)::rain.").learn(worlds, test=worlds)
    assert learned.parameters[0].value == approx(worlds.to_pandas().rain.mean())
    assert learned.test.log_likelihood == approx(learned.log_likelihood)


def test_a_truth_that_is_ruled_out_has_an_infinite_loss(wet):
    with pytest.warns(sortes.InferenceWarning, match="infinite"):
        predicted = wet.predict({"rain": [True], "wet": [False]}, "rain")
    assert predicted.scores.log_loss == math.inf
