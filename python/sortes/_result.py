"""What all results share: their forms as text, JSON, CSV, HTML and data frames."""

import dataclasses
import functools
import html
import importlib
import types
import typing
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

from . import _native
from ._errors import check_version

T = TypeVar("T")
Columns = dict[str, list[Any]]

_PICKLE_VERSION = 1


def optional(package: str) -> Any:
    """Imports a package that sortes does not depend on."""
    try:
        return importlib.import_module(package)
    except ModuleNotFoundError as error:
        error.add_note(f"hint: this needs `pip install {package}`")
        raise


def load(kind: type[T], data: dict[str, Any], **more: Any) -> T:
    """A dataclass from the fields of the library's result."""
    readers = _readers(typing.cast(Any, kind))
    return kind(**{name: readers[name](it) for name, it in data.items() if name in readers}, **more)


@functools.cache
def _readers(kind: type) -> dict[str, Callable[[Any], Any]]:
    return {one.name: _reader(one.type) for one in dataclasses.fields(kind)}


def _reader(hint: Any) -> Callable[[Any], Any]:
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return functools.partial(load, hint)
    if origin is types.UnionType:
        return _reader(parts[0])
    if origin in (list, dict):
        read = _reader(parts[-1])
        if origin is list:
            return lambda items: [read(item) for item in items]
        return lambda items: {key: read(item) for key, item in items.items()}
    return lambda value: value


def columns_of(rows: Iterable[Any], names: str) -> Columns:
    rows = list(rows)
    return {name: [getattr(row, name) for row in rows] for name in names.split()}


class Forms:
    """Writes a result when that is asked for. Its pickle holds every form."""

    def __init__(self, write: Callable[[str], str | None]) -> None:
        self.write = write

    def __reduce__(self) -> tuple[Any, ...]:
        names = ("text", "json", "csv", "page", "fragment")
        return _restore_forms, (_PICKLE_VERSION, {name: self.write(name) for name in names})


def _restore_forms(version: int, texts: dict[str, str | None]) -> Forms:
    check_version("a result", version, _PICKLE_VERSION)
    return Forms(texts.get)


class Tabular:
    """Something that has rows."""

    def _columns(self) -> Columns:
        raise NotImplementedError

    def to_pandas(self) -> Any:
        """The rows as a `pandas.DataFrame`."""
        return optional("pandas").DataFrame(self._columns())

    def to_polars(self) -> Any:
        """The rows as a `polars.DataFrame`. A column of terms or of mixed values holds text."""
        columns = {name: _uniform(values) for name, values in self._columns().items()}
        return optional("polars").DataFrame(columns, strict=False)


def _uniform(values: list[Any]) -> list[Any]:
    kinds = set(map(type, values)) - {type(None)}
    if kinds <= {int, float} or kinds in ({bool}, {str}):
        return values
    return [None if value is None else _native.quote(value) for value in values]


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Tabular):
    """A result. It prints as the command line's text."""

    _forms: Forms = field(compare=False)

    @classmethod
    def _of(cls, shown: _native.Shown, **more: Any) -> Self:
        return load(cls, shown.data(), _forms=Forms(shown.form), **more)

    def __repr__(self) -> str:
        return (self._forms.write("text") or "").rstrip()

    def _repr_html_(self) -> str:
        return self._forms.write("fragment") or f"<pre>{html.escape(repr(self))}</pre>"

    def to_json(self) -> str:
        """The text that `--format json` prints."""
        return self._forms.write("json") or ""

    def to_csv(self) -> str:
        """The text that `--format csv` prints."""
        return self._forms.write("csv") or ""


class Plotted:
    """A result that has plots."""

    _forms: Forms

    def to_html(self) -> str:
        """A whole page with tables and plots, as `--report` writes one."""
        return self._forms.write("page") or ""
