"""The options of runs, and their checks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, TypedDict

from ._errors import bad_argument

Check = Callable[[str, Any], Any]


@dataclass(frozen=True, kw_only=True)
class Limits:
    """How large a run may grow, as the command's `--max-...` flags say. None keeps the default.

    Attributes:
        nesting: How deep a term may nest in a program's text.
        term_size: Nodes in one term.
        atoms: Atoms derived for one query or one literal of evidence.
        depth: Levels of recursion.
        steps: Steps in one search for the instances of a rule.
        nodes: Nodes of the diagrams and tables of exact inference.
        printed_size: Bytes in one printed answer.
    """

    nesting: int | None = None
    term_size: int | None = None
    atoms: int | None = None
    depth: int | None = None
    steps: int | None = None
    nodes: int | None = None
    printed_size: int | None = None


class LearningOptions(TypedDict, total=False):
    """The keywords that `Model.learn` and `Model.predict` share, named after the command's flags.

    Attributes:
        method: The optimiser. By default EM where its updates have a closed form.
        seed: Fixes the random starts and the folds.
        restarts: Further runs from random starts, of which the best counts.
        max_iterations: The most iterations of one run.
        tolerance: A run ends when five iterations each improve the score by less than this share.
        closed_world: Predicates, as "name/arity", whose unlisted instances are false.
        skip_impossible: Leave out and count the examples that the model cannot explain.
        open_disjunctions: Let the heads of every disjunction sum to less than 1.
        assume_observed: Approximate: an observed atom counts as true in bodies.
        k_best: Approximate each goal by so many of its likeliest proofs.
        refresh_proofs: Find those proofs anew after every iteration.
        proof_depth: Approximate each goal by its proofs with at most so many random facts.
        negative_weight: What the error of a goal with target 0 counts.
        threads: By default one for each core. It never changes the result.
    """

    method: Literal["em", "lbfgs"]
    seed: int
    restarts: int
    max_iterations: int
    tolerance: float
    closed_world: str | Sequence[str]
    skip_impossible: bool
    open_disjunctions: bool
    assume_observed: bool
    k_best: int
    refresh_proofs: bool
    proof_depth: int
    negative_weight: float | Literal["balanced"]
    threads: int


def _number(wanted: str, fits: Callable[[Any], bool], convert: Callable[[Any], Any]) -> Check:
    def check(name: str, value: Any) -> Any:
        is_number = type(value) is not bool and isinstance(value, int | Real)
        if not (is_number and fits(value)):
            raise bad_argument(f"{name} must be {wanted}, not {value!r}")
        return convert(value)

    return check


def whole(least: int, most: int = 10**15) -> Check:
    """Also takes a float such as 1e6."""
    wanted = f"a whole number from {least} to {most:,}"
    return _number(wanted, lambda value: least <= value <= most and value % 1 == 0, int)


def one_of(*choices: str) -> Check:
    def check(name: str, value: Any) -> Any:
        if value not in choices:
            raise bad_argument(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")
        return value

    return check


def _flag(_: str, value: Any) -> bool:
    return bool(value)


positive = _number("a positive number", lambda value: 0 < value < math.inf, float)
non_negative = _number("a number from 0 up", lambda value: 0 <= value < math.inf, float)

SEED = whole(0, 2**64 - 1)
LIMITS = dict.fromkeys(Limits.__dataclass_fields__, whole(0))
SAMPLING: dict[str, Check] = {
    "samples": whole(1),
    "seed": SEED,
    "method": one_of("lw", "rejection", "smc", "mcmc"),
    "may_switch": _flag,
    "precision": positive,
    "lookahead": whole(0, 2**32 - 1),
    "batch": whole(1),
    "threads": whole(1),
}
EXACT: dict[str, Check] = {
    "k_best": whole(1),
    "symbolic": _flag,
    "bounds": _flag,
    "precision": _number("from 1e-10 to 1", lambda value: 1e-10 <= value <= 1, float),
    "budget": whole(1),
}
LEARNING: dict[str, Check] = {
    "method": one_of("em", "lbfgs"),
    "seed": SEED,
    "restarts": whole(0),
    "max_iterations": whole(0),
    "tolerance": non_negative,
    "prior_weight": non_negative,
    "closed_world": lambda _, names: [names] if isinstance(names, str) else list(names),
    "skip_impossible": _flag,
    "open_disjunctions": _flag,
    "assume_observed": _flag,
    "k_best": whole(1),
    "refresh_proofs": _flag,
    "proof_depth": whole(1),
    "negative_weight": lambda name, it: it if it == "balanced" else non_negative(name, it),
    "threads": whole(1),
}
PREDICTION: dict[str, Check] = LEARNING | {
    "one_of": lambda _, name: str(name),
    "folds": whole(2),
    "fold_by": lambda _, rule: str(rule),
    "prior_weights": lambda _, weights: [non_negative("prior_weight", one) for one in weights],
    "samples": whole(1),
}


def checked(checks: dict[str, Check], /, **options: Any) -> dict[str, Any]:
    """The options that are given, in the types that the extension takes."""
    if unknown := options.keys() - checks.keys():
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    return {name: checks[name](name, it) for name, it in options.items() if it is not None}


def seconds(timeout: float | None) -> float | None:
    return None if timeout is None else float(positive("timeout", timeout))
