import collections
import datetime
import math
import pickle
import unicodedata

import numpy as np
import pandas as pd
import polars as pl
import pytest

import sortes
from sortes import Term

COLUMNS = {"start": ["a", "b"], "p": [0.5, 0.25], "end": ["b", "c"]}
ROWS = list(zip(*COLUMNS.values(), strict=True))
Edge = collections.namedtuple("Edge", list(COLUMNS))
HOSTILE = [
    "O'Neil). query(x",
    "X",
    "_",
    "",
    " ",
    "1",
    "a\nb",
    "\\",
    "%",
    "/*",
    "\0",
    ":-",
    "é",
    "😀",
]


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (pd.DataFrame(COLUMNS), {"probability": "p"}),
        (pd.DataFrame(COLUMNS).astype({"start": "category"}), {"probability": "p"}),
        (pl.DataFrame(COLUMNS), {"probability": "p"}),
        (pl.DataFrame(COLUMNS).lazy(), {"probability": "p"}),
        (COLUMNS | {"note": [None, None]}, {"probability": "p", "columns": ["start", "end"]}),
        (ROWS, {"probability": -2}),
        ([Edge(*row) for row in ROWS], {"probability": "p"}),
        ([Edge(*row)._asdict() for row in ROWS], {"probability": "p"}),
        (np.array([["a", "b"], ["b", "c"]]), {"probability": np.float32([0.5, 0.25])}),
    ],
)
def test_every_kind_of_table_gives_the_same_facts(paths, rows, options):
    paths.add_facts("edge", rows, **options)
    assert paths.exact("path(a,X)").probabilities == {"path(a,b)": 0.5, "path(a,c)": 0.125}


def test_a_name_stays_a_name():
    model = sortes.Model()
    model.add_facts("person", HOSTILE, 0.5)
    for one in (model, pickle.loads(pickle.dumps(model))):
        found = one.exact("person(_)").probabilities
        assert sorted(sortes.parse(key).args[0] for key in found) == sorted(HOSTILE)
    goals = [Term("person", name) for name in HOSTILE]
    assert model.exact(goals).probabilities == {str(goal): 0.5 for goal in goals}


def test_values_have_their_types():
    model = sortes.Model()
    row = (np.int8(1), 2.0, True, [1, ("a",)], Term("f", sortes.Text("x")))
    model.add_facts("on", pl.DataFrame({"day": [datetime.date(2020, 1, 31)]}))
    assert "on('2020-01-31')" in model.exact("on(_)")
    model.add_facts("p", [(*row, unicodedata.normalize("NFD", "é"))])
    assert model.exact('p(1, 2.0, true, [1,[a]], f("x"), é)').results[0].probability == 1


@pytest.mark.parametrize("gap", [None, math.nan, pd.NA, pd.NaT, np.float32("nan")])
def test_a_gap_is_an_error_unless_it_is_skipped(paths, gap):
    rows = [("a", "b"), ("b", gap)]
    with pytest.raises(sortes.Error, match="index 1, column 1"):
        paths.add_facts("edge", rows)
    paths.add_facts("edge", rows, missing="skip")
    assert paths.exact("path(_,_)").probabilities == {"path(a,b)": 1}


def test_integers_that_pandas_made_floats_for_a_gap_stay_integers(paths):
    paths.add_facts("edge", pd.DataFrame({"a": [1, 2], "b": [2, None]}), missing="skip")
    assert paths.exact("path(1,2)").probabilities == {"path(1,2)": 1}


@pytest.mark.parametrize(
    ("rows", "probability", "message"),
    [
        ([("a", "b", 1.5)], 2, "from 0 to 1"),
        ([("a", "b", "0.5")], 2, "is no number"),
        ([("a", "b"), ("a",)], None, "index 1"),
        ([("a", math.inf)], None, "not finite"),
        ([("a", 2**70)], None, "64 bits"),
        ([("a", object())], None, "not a str"),
        ([("a", "\ud800")], None, "surrogate"),
        (ROWS, "p", "give its position"),
        (ROWS, [0.5], "1 probabilities for 2 rows"),
        ("edges.csv", None, "found a str"),
        ([], None, "arity"),
    ],
)
def test_bad_rows_add_nothing(paths, rows, probability, message):
    with pytest.raises(sortes.Error, match=message):
        paths.add_facts("edge", rows, probability)
    paths.add_facts("edge", [], columns=[0, 1])
    assert paths.exact("path(a,b)").probabilities == {"path(a,b)": 0}


def test_a_list_that_holds_itself_is_refused():
    endless = []
    endless.append(endless)
    with pytest.raises(sortes.Error, match="nested"):
        sortes.quote(endless)


def test_facts_may_replace_a_predicate_of_the_library():
    model = sortes.Model("in(X) :- member(X, club).")
    model.add_facts("member", [("ann", "club")], 0.5)
    assert model.exact("in(_)").probabilities == {"in(ann)": 0.5}
