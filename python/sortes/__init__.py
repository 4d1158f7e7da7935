"""Probabilistic logic programming with discrete and continuous variables.

>>> import sortes
>>> model = sortes.Model("path(X,Y) :- edge(X,Y). path(X,Y) :- edge(X,Z), path(Z,Y).")
>>> model.add_facts("edge", [("a", "b", 0.5), ("b", "c", 0.5)], probability=2)
>>> model.answer("path(a,c)").probabilities
{'path(a,c)': 0.25}
"""

from ._circuit import Circuit
from ._draws import Draws, Worlds
from ._errors import (
    ArgumentError,
    Error,
    InferenceWarning,
    Message,
    ModelWarning,
    SortesWarning,
)
from ._explanations import (
    Check,
    Decided,
    Event,
    Explained,
    Explanation,
    Failure,
    Proof,
    Step,
    Strategy,
    Truth,
    World,
)
from ._fits import Fold, Parameter, Predicted, Prediction, PriorTrial, Score, Scores
from ._model import Learned, Model, import_program
from ._native import VERSION as __version__
from ._options import LearningOptions, Limits
from ._report import Answer, Component, Quantile, Report, Value
from ._terms import Term, Text, parse, quote

__all__ = [
    "Answer",
    "ArgumentError",
    "Check",
    "Circuit",
    "Component",
    "Decided",
    "Draws",
    "Error",
    "Event",
    "Explained",
    "Explanation",
    "Failure",
    "Fold",
    "InferenceWarning",
    "Learned",
    "LearningOptions",
    "Limits",
    "Message",
    "Model",
    "ModelWarning",
    "Parameter",
    "Predicted",
    "Prediction",
    "PriorTrial",
    "Proof",
    "Quantile",
    "Report",
    "Score",
    "Scores",
    "SortesWarning",
    "Step",
    "Strategy",
    "Term",
    "Text",
    "Truth",
    "Value",
    "World",
    "Worlds",
    "__version__",
    "import_program",
    "parse",
    "quote",
]

# Tracebacks and pickles then give the public names.
for _name in __all__:
    if _name != "__version__":
        globals()[_name].__module__ = __name__
