"""The package's exceptions and warnings."""

import os
import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from types import FrameType
from typing import Any, Literal

Kind = Literal["invalid", "limit", "not_exact", "stopped"]


@dataclass(frozen=True)
class Message:
    """One error or warning. Its line and its column count from 1."""

    message: str
    hints: list[str]
    file: str | None = None
    line: int | None = None
    column: int | None = None


class Error(Exception):
    """A model could not be loaded or run. Its text is the command line's message.

    Attributes:
        kind: "invalid" for a fault in the model, its data or its evidence, "limit" for a run that
            outgrew its `Limits`, "not_exact" for a model that only sampling can answer, and
            "stopped" for a timeout.
        messages: Each fault that was found.
        file, line, column, hints: Those of the first message. It may have no place.
    """

    def __init__(self, text: str, kind: Kind = "invalid", messages: Iterable[Message] = ()) -> None:
        super().__init__(text)
        self.kind = kind
        self.messages = list(messages) or [Message(text, [])]
        first = self.messages[0]
        self.file, self.line, self.column = first.file, first.line, first.column
        self.hints = first.hints


class ArgumentError(Error, ValueError):
    """An argument, or a value in some data, is not one that the call can take."""


class SortesWarning(UserWarning):
    """The base of the package's warnings."""


class ModelWarning(SortesWarning):
    """The program may not mean what its author meant."""


class InferenceWarning(SortesWarning):
    """A reason not to trust the numbers of a result."""


def from_native(text: str, kind: Kind, messages: list[dict[str, Any]]) -> Error:
    return Error(text, kind, [Message(**message) for message in messages])


def bad_argument(message: str, hint: str | None = None) -> ArgumentError:
    hints = [hint] if hint else []
    return ArgumentError("\nhint: ".join([message, *hints]), "invalid", [Message(message, hints)])


def warn(texts: Iterable[str], category: type[SortesWarning]) -> None:
    """Issues warnings at the line that called the package."""
    for text in texts:
        package, level = os.path.dirname(__file__), 1
        frame: FrameType | None = sys._getframe()
        while frame is not None and os.path.dirname(frame.f_code.co_filename) == package:
            frame, level = frame.f_back, level + 1
        warnings.warn(text.rstrip(), category, stacklevel=level)


def check_version(what: str, found: int, known: int) -> None:
    if found > known:
        raise Error(f"this pickle of {what} is in format {found}, from a later release of sortes")
