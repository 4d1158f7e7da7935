"""Proofs, likeliest worlds, decisions, and the findings of a check."""

from dataclasses import dataclass, field

from ._errors import Message
from ._result import Columns, Result, columns_of


@dataclass(frozen=True, kw_only=True)
class Step:
    """One line of a proof.

    Attributes:
        depth: How many steps lie above it.
        probability: That of the random choice which is made here, if one is.
        condition: The body of a probabilistic clause that picks none of its heads.
        repeated: Whether an earlier step already accounts for it.
    """

    depth: int
    goal: str
    probability: float | None = None
    condition: str | None = None
    repeated: bool = False


@dataclass(frozen=True, kw_only=True)
class Proof:
    """Outcomes that make an answer hold. The evidence plays no part in its probability."""

    probability: float
    log_probability: float
    steps: list[Step]


@dataclass(frozen=True, kw_only=True)
class Failure:
    """The first goal that fails in one clause. A list of them is a tree, by their depths.

    Attributes:
        bindings: The values that earlier goals gave, as in "X = a".
        cause: Such as "no_clause" or "negation".
        nearest: If no clause matches, the heads that come closest.
    """

    depth: int
    goal: str
    bindings: list[str]
    cause: str
    file: str | None = None
    line: int | None = None
    clause: str | None = None
    other_instances: list[str] = field(default_factory=list)
    nearest: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Explained:
    """One answer with its likeliest proofs, or with the reasons why it has none."""

    query: str
    proofs: list[Proof]
    probability: float | None = None
    why_not: list[Failure] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True, repr=False)
class Explanation(Result):
    """The likeliest proofs of a model's queries. Its table has a row for each step."""

    results: list[Explained]

    def _columns(self) -> Columns:
        rows = [
            (answer.query, number, step)
            for answer in self.results
            for number, proof in enumerate(answer.proofs, 1)
            for step in proof.steps
        ]
        steps = columns_of((row[2] for row in rows), "depth goal probability")
        return {"query": [row[0] for row in rows], "proof": [row[1] for row in rows], **steps}


@dataclass(frozen=True, kw_only=True)
class Event:
    """One outcome of one random choice. Its condition is the body of its clause."""

    goal: str
    probability: float
    condition: str | None = None


@dataclass(frozen=True, kw_only=True)
class Truth:
    """Whether an answer holds in a world."""

    query: str
    holds: bool


@dataclass(frozen=True, kw_only=True, repr=False)
class World(Result):
    """The likeliest outcomes of some choices.

    Attributes:
        probability: Joint with the evidence.
        posterior: Given the evidence, unless that is too costly to compute.
    """

    probability: float
    log_probability: float
    choices: list[Event]
    results: list[Truth]
    posterior: float | None = None

    def _columns(self) -> Columns:
        return columns_of(self.choices, "goal probability condition")


@dataclass(frozen=True, kw_only=True)
class Decided:
    """One head of a decision. Its worth is the utility that is lost if it alone is changed."""

    name: str
    value: bool
    worth: float | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Strategy(Result):
    """The decisions with the highest expected utility.

    Attributes:
        is_optimal: Whether it is proved that no other decisions do better.
        std_error: That of the utility, if it was sampled.
    """

    expected_utility: float
    is_optimal: bool
    decisions: list[Decided]
    std_error: float | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def choices(self) -> dict[str, bool]:
        """Whether each head is chosen, by its name."""
        return {decision.name: decision.value for decision in self.decisions}

    def _columns(self) -> Columns:
        return columns_of(self.decisions, "name value worth")


@dataclass(frozen=True, kw_only=True, repr=False)
class Check:
    """What would stop a run, and what may not mean what its author meant.

    Attributes:
        omitted: How many further messages were left out.
    """

    errors: list[Message]
    warnings: list[Message]
    omitted: int
    _text: str

    def __repr__(self) -> str:
        return self._text.rstrip()
