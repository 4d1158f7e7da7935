"""What a model is made of, and how that is loaded again: for learning, or in another process."""

import copy
import functools
import itertools
import pickle
import weakref
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any, TypeAlias

from . import _native
from ._errors import Error
from ._frames import Layout
from ._options import LIMITS, Limits, checked

# A generator that goes on beyond this is taken to be endless. Set by judgement.
_MOST_SOLUTIONS = 1_000_000
# What loading says of `t(_)`. Such a model can still be learned.
_UNLEARNED = "this parameter has no value yet"


@dataclass(frozen=True)
class Source:
    """A named text, or a file if there is no text."""

    name: str
    text: str | None = None

    def give(self, builder: _native.Builder) -> None:
        if self.text is None:
            builder.file(self.name)
        else:
            builder.text(self.name, self.text)

    def extend(self, loaded: _native.Model) -> None:
        loaded.add_clauses(self.text or "")


@dataclass(frozen=True)
class Facts:
    name: str
    arity: int
    native: _native.Facts

    def give(self, builder: _native.Builder) -> None:
        builder.facts(self.native)

    def extend(self, loaded: _native.Model) -> None:
        loaded.add_facts(self.native)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore_facts, (self.name, self.arity, self.native.rows())


def _restore_facts(name: str, arity: int, rows: list[tuple[Any, ...]]) -> Facts:
    width = len(rows[0]) if rows else arity
    layout = Layout([""] * width, list(range(arity)), arity if width > arity else None)
    return Facts(name, arity, _native.Facts(name, rows, layout))


@dataclass(frozen=True)
class Predicate:
    name: str
    inputs: int
    outputs: int
    function: Callable[..., Any]

    def __call__(self, *inputs: Any) -> Sequence[Sequence[Any]]:
        """The outputs of each solution."""
        result = self.function(*inputs)
        results = [result]
        if isinstance(result, Iterator):
            results = list(itertools.islice(result, _MOST_SOLUTIONS + 1))
        if len(results) > _MOST_SOLUTIONS:
            raise ValueError(f"it yields more than {_MOST_SOLUTIONS:,} solutions")
        if self.outputs == 0:
            return [()] if any(results) else []
        return [self._outputs(result) for result in results if result is not None]

    def _outputs(self, result: Any) -> Sequence[Any]:
        if self.outputs == 1:
            return (result,)
        if not isinstance(result, tuple | list):
            raise TypeError(f"expected a tuple of {self.outputs} outputs, found {result!r}")
        return result

    def give(self, builder: _native.Builder) -> None:
        # The collector cannot see into the extension, so a strong reference could keep a cycle.
        builder.predicate(self.name, self.inputs, self.outputs, weakref.proxy(self))

    def replaces(self, other: object) -> bool:
        if not isinstance(other, Predicate):
            return False
        return (self.name, self.inputs + self.outputs) == (other.name, other.inputs + other.outputs)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        # Plain pickle takes neither a lambda nor a function of a notebook to another process.
        function = cloudpickle.dumps(self.function)
        return _restore_predicate, (self.name, self.inputs, self.outputs, function)


def _restore_predicate(name: str, inputs: int, outputs: int, function: bytes) -> Predicate:
    return Predicate(name, inputs, outputs, pickle.loads(function))


Input: TypeAlias = Source | Facts | Predicate


class Program:
    """Some inputs, and the model that they load as.

    Inputs are added to the loaded model where it takes them, and else all are loaded anew. A copy
    in another process repeats the same steps, so that it draws the same samples.
    """

    def __init__(
        self, inputs: Sequence[Input], limits: Limits, files: Sequence[tuple[str, str]] = ()
    ) -> None:
        self.limits = limits
        self.loaded_at_once = list(inputs)
        self.added: list[Source | Facts] = []
        self._files = list(files)
        self._native: _native.Model | None = None
        self._refusal: Error | None = None
        try:
            self._native = self.builder().build()
            self._files = []
        except Error as error:
            if any(message.message != _UNLEARNED for message in error.messages):
                raise
            self._refusal = error.with_traceback(None)
            paths = [one.name for one in inputs if isinstance(one, Source) and one.text is None]
            unread = [path for path in paths if path not in dict(files)]
            self._files += [(path, _native.read_text(path)) for path in unread]

    @property
    def native(self) -> _native.Model:
        if self._native is None:
            raise copy.copy(self._refusal or Error(_UNLEARNED))
        return self._native

    def inputs(self) -> list[Input]:
        return [*self.loaded_at_once, *self.added]

    def files(self) -> list[tuple[str, str]]:
        """The texts of the files as they were read. The files may since have changed or gone."""
        if self._native is None:
            return self._files
        return [source for source in self._native.sources() if not source[0].startswith("<")]

    def builder(self) -> _native.Builder:
        builder = _native.Builder(checked(LIMITS, **asdict(self.limits)))
        for name, text in self.files():
            builder.stand_in(name, text)
        for one in self.inputs():
            one.give(builder)
        return builder

    def extended(self, addition: Source | Facts) -> "Program":
        """This program with the addition, or a new one that has it."""
        # It is noted first, since a Ctrl-C is raised only once the extension has returned.
        self.added.append(addition)
        try:
            addition.extend(self.native)
        except Error:
            self.added.pop()
        except ValueError:
            self.added.pop()
            raise
        else:
            return self
        return self.reloaded([*self.inputs(), addition])

    def reloaded(self, inputs: Sequence[Input]) -> "Program":
        return Program(inputs, self.limits, self.files())

    def copy(self) -> "Program":
        other = object.__new__(Program)
        other.__dict__.update(self.__dict__, added=list(self.added))
        other._native = self._native and self._native.copy()
        return other

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.loaded_at_once, list(self.added), self.limits, self.files())


def _restore(
    first: list[Input], added: list[Source | Facts], limits: Limits, files: list[tuple[str, str]]
) -> Program:
    return functools.reduce(Program.extended, added, Program(first, limits, files))
