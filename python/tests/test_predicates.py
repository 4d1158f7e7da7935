import gc
import itertools
import pickle
import traceback
import weakref

import pytest
from pytest import approx

import sortes


@pytest.fixture
def die():
    return sortes.Model("die ~ uniform([1,2,3,4]).")


def test_a_function_serves_every_method(die):
    die.add_clauses("high :- die ~= N, double(N, M), M > 6.")
    die.predicate("double", inputs=1, outputs=1)(lambda number: 2 * number)
    assert die.exact("high").probabilities == {"high": 0.25}
    sampled = die.sample("high", samples=200_000, threads=2)["high"]
    assert abs(sampled.probability - 0.25) < 5 * sampled.std_error
    assert die.compile("high").evaluate() == approx([0.25])


def test_tests_tuples_failures_and_generators():
    model = sortes.Model()
    model.predicate("odd", 1)(lambda number: number % 2)
    model.predicate("divmod", 2, 2)(lambda a, b: divmod(a, b) if b else None)
    model.predicate("letter", 1, 1)(iter)
    model.predicate("same", 1, 1)(lambda value: value)
    goals = ["odd(1)", "odd(2)", "divmod(7,2,Q,R)", "divmod(1,0,0,0)", "letter(ab,L)"]
    assert model.exact([*goals, 'same(f([1.5,"s"]),X)']).probabilities == {
        "odd(1)": 1,
        "odd(2)": 0,
        "divmod(7,2,3,1)": 1,
        "divmod(1,0,0,0)": 0,
        "letter(ab,a)": 1,
        "letter(ab,b)": 1,
        'same(f([1.5,"s"]),f([1.5,"s"]))': 1,
    }


def test_answers_are_tabled(die):
    calls = []
    die.add_clauses("p :- die ~= _, between(1, 50, _), note(1).")
    die.predicate("note", 1)(lambda number: calls.append(number) is None)
    assert (die.exact("p").probabilities, calls) == ({"p": 1}, [1])


def test_an_exception_comes_back_with_its_traceback(die):
    die.add_clauses("p :- die ~= N,\n  inverse(N, _).")

    @die.predicate("inverse", 1, 1)
    def inverse(number):
        return 1 / (number - 3)

    for run in (die.exact, die.sample):
        with pytest.raises(sortes.Error, match=r"inverse\(3\): ZeroDivisionError") as caught:
            run("p")
        assert caught.value.line == 2
        assert traceback.extract_tb(caught.value.__cause__.__traceback__)[-1].name == "inverse"


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda: (1, 2, 3), "3 outputs"),
        (lambda: 1, "expected a tuple"),
        (lambda: (1, {}), "a dict"),
        (lambda: itertools.repeat((1, 2)), "more than"),
    ],
)
def test_wrong_outputs_are_errors(die, function, message):
    die.predicate("pair", 0, 2)(function)
    with pytest.raises(sortes.Error, match=message):
        die.exact("pair(_,_)")


def test_a_second_definition_replaces_the_first_and_may_ask_a_model(die, wet):
    die.predicate("chance", 1, 1)(lambda _: 0.0)
    die.predicate("chance", 1, 1)(lambda goal: wet.exact(goal)[goal].probability)
    assert list(die.exact("chance(rain,P)").probabilities) == ["chance(rain,0.3)"]


def test_a_closure_is_pickled_with_its_model():
    model, factor = sortes.Model(), 3
    model.predicate("scaled", 1, 1)(lambda number: factor * number)
    copy = pickle.loads(pickle.dumps(model))
    assert copy.exact("scaled(2,X)").probabilities == {"scaled(2,6)": 1}


def test_a_model_that_its_predicate_refers_to_is_collected():
    def make():
        model = sortes.Model()
        model.predicate("own", 0)(lambda: model)
        return weakref.ref(model)

    reference = make()
    gc.collect()
    assert reference() is None
