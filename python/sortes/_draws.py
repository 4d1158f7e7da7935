"""Single worlds, as columns."""

import re
from dataclasses import dataclass
from typing import Any

from ._errors import bad_argument
from ._result import Columns, Tabular, optional


@dataclass(frozen=True, repr=False)
class Draws(Tabular):
    """The worlds of a run that fit the evidence.

    Attributes:
        columns: A column for each ground query, which says whether it holds, and for each variable
            of the other queries. That has the value, or None where the query has no answer, or a
            list where it has several.
        log_weights: The natural logarithm of each world's weight. Only differences matter.
        places: For Markov chains, the chain of each draw and its number in that. Else empty.
    """

    columns: dict[str, list[Any]]
    log_weights: list[float]
    places: list[tuple[int, int]]

    def __len__(self) -> int:
        return len(self.log_weights)

    def __repr__(self) -> str:
        return f"<{len(self)} worlds with the columns {', '.join(self.columns)}>"

    def _columns(self) -> Columns:
        own: Columns = {"log_weight": self.log_weights}
        if self.places:
            own |= {"chain": [at[0] for at in self.places], "draw": [at[1] for at in self.places]}
        # A query may have one of these names, and keeps it.
        return {"_" * (name in self.columns) + name: own[name] for name in own} | self.columns

    def to_arviz(self, *, seed: int = 0) -> Any:
        """The columns of numbers and truth values as the posterior of ArviZ's data.

        A query `x ~= X` gives the variable "x". ArviZ knows no weights, so weighted worlds are
        resampled, with this seed, to one chain that is as long as their effective number.
        """
        import numpy as np

        arviz, picked = optional("arviz"), self._chains(seed)
        posterior: dict[str, Any] = {}
        for name, values in self.columns.items():
            if all(value is None or isinstance(value, int | float) for value in values):
                short = re.sub(r"~=[A-Z_]\w*$", "", name)
                is_free = short not in {*posterior, *self.columns, "chain", "draw"}
                column = np.array(values, dtype=float if None in values else None)
                posterior[short if is_free else name] = column[picked]
        if not posterior:
            raise bad_argument("no query of these draws has numbers or truth values")
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=posterior)
        return arviz.from_dict({"posterior": posterior})

    def _chains(self, seed: int) -> Any:
        """The indexes of equally weighted draws, with a row for each chain."""
        import numpy as np

        if not self.log_weights:
            raise bad_argument("there are no draws")
        weights = np.exp(np.array(self.log_weights) - max(self.log_weights))
        if weights.min() < 1:
            count = max(1, round(weights.sum() ** 2 / (weights**2).sum()))
            random, total = np.random.default_rng(seed), np.cumsum(weights)
            points = (np.arange(count) + random.random()) / count * total[-1]
            return random.permutation(np.searchsorted(total, points))[None, :]
        chains: dict[int, list[int]] = {}
        for index in sorted(range(len(self.places)), key=self.places.__getitem__):
            chains.setdefault(self.places[index][0], []).append(index)
        rows = list(chains.values()) or [list(range(len(self)))]
        length = min(map(len, rows))
        return np.array([row[:length] for row in rows])


@dataclass(frozen=True, repr=False)
class Worlds(Draws):
    """Equally likely worlds. They serve as examples for `Model.learn`.

    Attributes:
        evidence: The worlds as blocks of evidence, with the answers that are false too.
    """

    evidence: str

    def _columns(self) -> Columns:
        return self.columns
