"""The answers to a model's queries."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from ._draws import Draws
from ._errors import bad_argument
from ._result import Columns, Plotted, Result, columns_of
from ._terms import Goal, find

Method = Literal["exact", "lw", "rejection", "smc", "mcmc"]


@dataclass(frozen=True)
class Quantile:
    """A share of the mass, and the value below which it lies."""

    level: float
    value: float


@dataclass(frozen=True, kw_only=True)
class Component:
    """One distribution in a mixture: that of `shift + scale * X`, perhaps truncated."""

    weight: float
    distribution: str
    parameters: list[float]
    shift: float
    scale: float
    between: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True)
class Value:
    """The distribution of a continuous value, given that its answer holds.

    Attributes:
        std_error: That of a sampled mean.
        density: A mixture, where the density has a closed form.
        effective_samples: The independent draws that would give the mean as precisely.
        r_hat: For Markov chains. It is near 1 when they agree.
    """

    mean: float
    variance: float
    std_error: float | None = None
    quantiles: list[Quantile] = field(default_factory=list)
    quantile_std_errors: list[float] = field(default_factory=list)
    density: list[Component] = field(default_factory=list)
    effective_samples: float | None = None
    r_hat: float | None = None
    bulk_effective_samples: float | None = None
    tail_effective_samples: float | None = None


@dataclass(frozen=True, kw_only=True)
class Answer:
    """One answer to a query.

    Attributes:
        query: The query with its discrete bindings. A continuous value keeps its variable's name.
        probability: Given the evidence.
        bounds: Guaranteed ones in an exact row. In a sampled row on which all samples agree, the
            probabilities that would give such a result at least one time in twenty.
        expression: The probability as a formula, if that was asked for.
        values: The continuous values, by the names of their variables.
        in_doubt: Whether one of the report's warnings concerns this row.
    """

    query: str
    probability: float
    method: Method
    std_error: float | None = None
    bounds: tuple[float, float] | None = None
    expression: str | None = None
    values: dict[str, Value] = field(default_factory=dict)
    r_hat: float | None = None
    bulk_effective_samples: float | None = None
    tail_effective_samples: float | None = None
    in_doubt: bool = False


@dataclass(frozen=True, kw_only=True, repr=False)
class Report(Result, Plotted):
    """The answers to a model's queries. `report[goal]` is the `Answer` for one.

    Attributes:
        results: One row for each discrete answer, query by query.
        log_evidence: The natural logarithm of the evidence's probability or density.
        error_estimate: The relative error of numbers that come from quadrature.
        notes: Why this method was used.
        warnings: Reasons not to trust the numbers.
        samples, accepted, effective_samples: The worlds drawn, those with a weight, and the
            number of equally weighted worlds that would be as informative.
        pareto_k: The shape of the weights' tail. Above 0.7 the estimates are unreliable.
        draws: The worlds themselves, after `sample(draws=True)`.
    """

    method: Method
    results: list[Answer]
    log_evidence: float | None = None
    error_estimate: float | None = None
    k_best: int | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    samples: int | None = None
    accepted: int | None = None
    effective_samples: float | None = None
    seed: int | None = None
    log_evidence_std_error: float | None = None
    r_hat: float | None = None
    pareto_k: float | None = None
    divergences: int | None = None
    draws: Draws | None = field(default=None, compare=False)

    @cached_property
    def probabilities(self) -> dict[str, float]:
        """The probability of each answer, by its text, such as "path(a,c)"."""
        return {answer.query: answer.probability for answer in self.results}

    @cached_property
    def _answers(self) -> dict[str, Answer]:
        return {answer.query: answer for answer in self.results}

    def __getitem__(self, goal: Goal) -> Answer:
        return self._answers[find(goal, self._answers)]

    def __contains__(self, goal: Goal) -> bool:
        try:
            return bool(find(goal, self._answers))
        except KeyError:
            return False

    def __len__(self) -> int:
        return len(self.results)

    def __iter__(self) -> Iterator[Answer]:
        return iter(self.results)

    def _columns(self) -> Columns:
        """An answer with continuous values has a row for each of them."""
        if not any(answer.values for answer in self.results):
            return self._of_answers(self.results)
        rows = [(one, name) for one in self.results for name in one.values or [""]]
        values = [answer.values.get(name) for answer, name in rows]
        return self._of_answers([answer for answer, _ in rows]) | {
            "variable": [name or None for _, name in rows],
            "mean": [value and value.mean for value in values],
            "variance": [value and value.variance for value in values],
            "mean_std_error": [value and value.std_error for value in values],
        }

    @staticmethod
    def _of_answers(answers: list[Answer]) -> Columns:
        columns = columns_of(answers, "query probability std_error method expression")
        columns["low"] = [one.bounds and one.bounds[0] for one in answers]
        columns["high"] = [one.bounds and one.bounds[1] for one in answers]
        return {name: cells for name, cells in columns.items() if set(cells) != {None}}

    def to_arviz(self) -> Any:
        """The draws for ArviZ; see `Draws.to_arviz`."""
        if self.draws is None:
            raise bad_argument("this report has no draws", "ask for them with sample(draws=True)")
        return self.draws.to_arviz(seed=self.seed or 0)
