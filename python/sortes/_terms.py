"""The values of the language that Python has no type for, and goals as text."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from . import _native
from ._errors import bad_argument


class Text(str):
    """A string, which the language writes in double quotes. A plain `str` is a name."""

    __slots__ = ()


@dataclass(frozen=True, init=False)
class Term:
    """A name with arguments, all of them values: `Term("likes", "O'Neil", 3)`.

    It serves as a goal too, and `str` gives its text, which is its key in a result.
    """

    name: str
    args: tuple[Any, ...]

    def __init__(self, name: str, *args: object) -> None:
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "args", tuple(map(_hashable, args)))

    def __str__(self) -> str:
        return quote(self)

    def __repr__(self) -> str:
        return f"Term({', '.join(map(repr, (self.name, *self.args)))})"


def _hashable(value: object) -> object:
    return tuple(map(_hashable, value)) if isinstance(value, list | tuple) else value


def quote(value: object) -> str:
    """A value in the language's notation, safe to put into a goal: `f"likes({quote(name)}, X)"`."""
    return _native.quote(value)


def parse(text: str) -> Any:
    """The value of a text without variables, such as the key of an answer. It undoes `quote`."""
    return _native.parse(text)


Goal: TypeAlias = str | Term
Goals: TypeAlias = Goal | Iterable[Goal] | None
Evidence: TypeAlias = Goals | Mapping[Any, object]


def goal_text(goal: Goal) -> str:
    if not isinstance(goal, str | Term):
        raise bad_argument(f"a goal must be a str or a sortes.Term, not {goal!r}")
    return str(goal)


def goal_texts(goals: Goals) -> list[str]:
    if goals is None:
        return []
    if isinstance(goals, Mapping):
        raise bad_argument("expected goals, found a mapping", "give evidence as evidence=...")
    if isinstance(goals, str) or not isinstance(goals, Iterable):
        return [goal_text(goals)]
    return [goal_text(goal) for goal in goals]


def literal_texts(evidence: Evidence) -> list[str]:
    """A mapping gives each goal its truth, or each random variable its value."""
    if not isinstance(evidence, Mapping):
        return goal_texts(evidence)
    return [_literal(goal_text(goal), quote(value)) for goal, value in evidence.items()]


def _literal(goal: str, value: str) -> str:
    return {"true": goal, "false": f"\\+ ({goal})"}.get(value, f"({goal}) ~= ({value})")


def find(goal: Goal, known: Collection[str]) -> str:
    """The known text that is this goal, however that is spaced. Else raises a KeyError."""
    text = goal_text(goal)
    if text in known:
        return text
    wanted = _squeezed(text)
    for other in known:
        if _squeezed(other) == wanted:
            return other
    raise KeyError(text)


def _squeezed(text: str) -> str:
    """The text without the spaces outside its quotes."""
    return re.sub(r"""('(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")|\s+""", r"\1", text)
