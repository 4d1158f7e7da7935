"""A compiled model, evaluated and differentiated for a batch of probabilities."""

from __future__ import annotations

import difflib
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import bad_argument, check_version
from ._inputs import Program
from ._terms import Goal, find, goal_text

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

_PICKLE_VERSION = 1


class Circuit:
    """A discrete model as an arithmetic circuit; `Model.compile` makes one.

    Attributes:
        parameters: The names of the columns of a batch: a ground fact, a head of a disjunction,
            "variable~=value", or the head of a rule with its body.
        queries: The answers, which name the columns of the values.
    """

    def __init__(
        self, native: _native.Circuit, parameters: list[str] | None, origin: tuple[Any, ...]
    ) -> None:
        self._native, self._origin = native, origin
        known = native.parameters()
        names, self._all = [name for name, _ in known], [value for _, value in known]
        self._columns = None if parameters is None else _positions(parameters, names)
        self.parameters = names if self._columns is None else [names[at] for at in self._columns]
        self.queries = native.queries()

    def __repr__(self) -> str:
        return f"<circuit of {len(self.parameters)} parameters and {len(self.queries)} queries>"

    @property
    def probabilities(self) -> NDArray[np.float64]:
        """The model's own probability for each parameter."""
        import numpy as np

        return self._chosen(np.array(self._all, dtype=np.float64))

    def evaluate(
        self, probabilities: ArrayLike | None = None, *, observed: Mapping[Any, bool] | None = None
    ) -> NDArray[np.float64]:
        """The probability of each query: from (batch, parameters) to (batch, queries).

        A batch may have any number of axes, or none. The heads of a disjunction may sum to less
        than 1 only if they do so in the model. Otherwise their sum must be within 0.001 of 1, and
        they are divided by it.

        Args:
            probabilities: By default the model's own.
            observed: The truth of some instances of the `observable` goals, for the whole batch.
        """
        shape, rows = self._rows(probabilities)
        values = self._native.evaluate(len(rows), rows, _observations(observed))
        return _array(values, (*shape, len(self.queries)))

    def gradient(
        self,
        probabilities: ArrayLike | None = None,
        *,
        weights: ArrayLike | None = None,
        observed: Mapping[Any, bool] | None = None,
    ) -> NDArray[np.float64]:
        """The derivatives of `evaluate`, in the shape (batch, queries, parameters).

        Args:
            probabilities: As for `evaluate`.
            weights: In the shape (batch, queries), such as the derivatives of a loss by the values.
                The result is then the gradient of their weighted sum, in the shape
                (batch, parameters), and costs as much as that of one query.
            observed: As for `evaluate`.
        """
        import numpy as np

        shape, rows = self._rows(probabilities)
        if weights is None:
            shape = (*shape, len(self.queries))
        else:
            weights = np.ascontiguousarray(_floats("weights", weights, len(self.queries)))
            if weights.shape[:-1] != shape:
                raise bad_argument(
                    f"the weights are for the batch {weights.shape[:-1]}, not {shape}"
                )
        slopes = self._native.gradient(len(rows), rows, weights, _observations(observed))
        return self._chosen(_array(slopes, (*shape, len(self._all))))

    def _rows(self, probabilities: ArrayLike | None) -> tuple[tuple[int, ...], NDArray[np.float64]]:
        """The shape of the batch, and its rows with all of the circuit's columns."""
        import numpy as np

        given: Any = self.probabilities if probabilities is None else probabilities
        # A frame whose columns have the parameters' names may have them in any order.
        if set(getattr(given, "columns", ())) == set(self.parameters) != set():
            given = given[self.parameters]
        given = _floats("probabilities", given, len(self.parameters))
        shape = given.shape[:-1]
        rows = given.reshape(math.prod(shape), len(self.parameters))
        if self._columns is None:
            return shape, np.ascontiguousarray(rows)
        full = np.tile(np.array(self._all, dtype=np.float64), (len(rows), 1))
        full[:, self._columns] = rows
        return shape, full

    def _chosen(self, full: NDArray[np.float64]) -> NDArray[np.float64]:
        return full if self._columns is None else full[..., self._columns]

    def __reduce__(self) -> tuple[Any, ...]:
        parameters = None if self._columns is None else self.parameters
        return _restore_circuit, (_PICKLE_VERSION, parameters, self._origin)


def _restore_circuit(
    version: int, parameters: list[str] | None, origin: tuple[Program, Any, list[str]]
) -> Circuit:
    check_version("a circuit", version, _PICKLE_VERSION)
    program, asked, observable = origin
    return Circuit(program.native.compile(asked, observable)[0], parameters, origin)


def _positions(wanted: list[str], names: list[str]) -> list[int]:
    places: dict[str, list[int]] = {}
    for at, name in enumerate(names):
        # The head of a rule names its probability too, where that is unambiguous.
        for spelling in {name, name.partition(" :- ")[0]}:
            places.setdefault(spelling, []).append(at)
    positions = [_position(name, places) for name in wanted]
    if len(set(positions)) < len(positions):
        raise bad_argument("a parameter is named twice")
    return positions


def _position(name: str, places: dict[str, list[int]]) -> int:
    try:
        found = places[find(name, places)]
    except KeyError:
        near = difflib.get_close_matches(name, places, 1)
        message = f"{name} is not a probability that the answers depend on"
        raise bad_argument(message, f"did you mean {near[0]}?" if near else None) from None
    if len(found) > 1:
        hint = "compile without parameters= to see the names"
        raise bad_argument(f"{name} is the name of {len(found)} probabilities", hint)
    return found[0]


def _floats(name: str, values: ArrayLike, width: int) -> NDArray[np.float64]:
    import numpy as np

    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise bad_argument(f"the {name} are not an array of numbers: {error}") from None
    if array.shape[-1:] != (width,):
        raise bad_argument(f"the {name} must have the shape (batch, {width}), not {array.shape}")
    return array


def _array(numbers: bytearray, shape: tuple[int, ...]) -> NDArray[np.float64]:
    import numpy as np

    return np.frombuffer(numbers, dtype=np.float64).reshape(shape)


def _observations(observed: Mapping[Goal, bool] | None) -> list[tuple[str, bool]]:
    for goal, truth in (observed or {}).items():
        if truth not in (True, False):
            raise bad_argument(f"{goal} must be observed as True or False, not {truth!r}")
    return [(goal_text(goal), bool(truth)) for goal, truth in (observed or {}).items()]
