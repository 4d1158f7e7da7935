"""Reads data frames and rows, as facts and as examples. It imports no library of frames."""

import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from . import _native
from ._draws import Worlds
from ._errors import bad_argument
from ._terms import Term

Listed = list[tuple[str, str | None]]


@dataclass
class Table:
    """Rows as tuples or lists, or single values. The names are positions if the data have none."""

    names: list[Any]
    rows: Iterable[Any]
    is_named: bool = True

    def position(self, column: Any) -> int:
        if self.names.count(column) > 1:
            raise bad_argument(f"several columns are called {column!r}")
        if column in self.names:
            return self.names.index(column)
        if isinstance(column, Integral) and -len(self.names) <= int(column) < len(self.names):
            return int(column) % len(self.names)
        known = f"the columns are {', '.join(map(repr, self.names))}"
        hint = known if self.is_named else f"give its position: {known}"
        raise bad_argument(f"there is no column {column!r}", hint)


@dataclass
class Layout:
    """How the extension is to read the rows of facts."""

    labels: list[str]
    arguments: list[int]
    probability: int | None
    skips_missing: bool = False


def read_table(data: Any) -> Table | None:
    """None if the data have no rows and do not say which columns they would have."""
    if hasattr(data, "collect_schema") and hasattr(data, "collect"):
        data = data.collect()
    if hasattr(data, "to_frame"):
        data = data.to_frame()
    if hasattr(data, "iloc"):
        return _of_columns(list(data.columns), [_pandas_cells(cells) for _, cells in data.items()])
    if hasattr(data, "get_columns"):
        return _of_columns(data.columns, [column.to_list() for column in data.get_columns()])
    if hasattr(data, "to_pydict"):
        data = data.to_pydict()
    if isinstance(data, Mapping):
        return _of_columns(list(data), [_cells(name, column) for name, column in data.items()])
    if isinstance(data, str | bytes | os.PathLike) or not isinstance(data, Iterable):
        raise bad_argument(f"expected a data frame or rows, found a {type(data).__name__}")
    if names := getattr(getattr(data, "dtype", None), "names", None):
        return Table(list(names), _cells("", data))
    return _of_rows(iter(data.tolist() if hasattr(data, "tolist") else data))


def _cells(name: Any, column: Any) -> list[Any]:
    if isinstance(column, str) or not isinstance(column, Iterable):
        raise bad_argument(f"the column {name!r} must be a sequence, not {column!r}")
    return list(column.tolist() if hasattr(column, "tolist") else column)


def _pandas_cells(column: Any) -> list[Any]:
    gaps = column.isna()
    is_plain = column.dtype in ("int64", "float64")
    cells: list[Any] = column.to_numpy(dtype=None if is_plain else object).tolist()
    if not gaps.any():
        return cells
    # pandas turns integers into floats to hold a gap, and no integer matches a float.
    was_whole = column.dtype == "float64" and (column[~gaps].abs() < 2**53).all()
    convert = int if was_whole and (column[~gaps] % 1 == 0).all() else lambda cell: cell
    return [None if gap else convert(cell) for cell, gap in zip(cells, gaps.tolist(), strict=True)]


def _of_columns(names: list[Any], columns: list[list[Any]]) -> Table:
    if len(set(map(len, columns))) > 1:
        raise bad_argument("the columns differ in length")
    return Table(names, zip(*columns, strict=True))


def _of_rows(rows: Iterator[Any]) -> Table | None:
    start = list(itertools.islice(rows, 1))
    if not start:
        return None
    first, rows = start[0], itertools.chain(start, rows)
    if isinstance(first, Mapping):
        records = list(rows)
        if not all(isinstance(record, Mapping) for record in records):
            raise bad_argument("if one row is a mapping, all must be")
        names = list(dict.fromkeys(name for record in records for name in record))
        return Table(names, ([record.get(name) for name in names] for record in records))
    if hasattr(first, "_fields"):
        return Table(list(first._fields), rows)
    if getattr(first, "ndim", 0) == 1:
        return _of_rows(row.tolist() for row in rows)
    width = len(first) if isinstance(first, tuple | list) else 1
    return Table(list(range(width)), rows, is_named=False)


def read_facts(
    name: str, data: Any, probability: Any, columns: Sequence[Any] | None, skips_missing: bool
) -> tuple[_native.Facts, int]:
    """The facts, and their arity."""
    columns = [columns] if isinstance(columns, str) else columns
    table = read_table(data)
    if table is None:
        if columns is None:
            hint = "name the arguments, as in columns=[0, 1]"
            raise bad_argument(f"there are no rows to tell the arity of {name}", hint)
        table, probability = Table(list(columns), []), None
    place = None if probability is None else _probability_column(table, probability)
    others = [at for at in range(len(table.names)) if at != place]
    arguments = others if columns is None else [table.position(column) for column in columns]
    layout = Layout([repr(one) for one in table.names], arguments, place, skips_missing)
    return _native.Facts(name, table.rows, layout), len(arguments)


def _probability_column(table: Table, probability: Any) -> int:
    """Its position. Numbers that are given apart from the table are added to it."""
    if isinstance(probability, str | Integral):
        return table.position(probability)
    rows = [row if isinstance(row, tuple | list) else (row,) for row in table.rows]
    is_constant = isinstance(probability, Real)
    numbers = [probability] * len(rows) if is_constant else _cells("probability", probability)
    if len(numbers) != len(rows):
        raise bad_argument(f"there are {len(numbers)} probabilities for {len(rows)} rows")
    table.rows = ((*row, number) for row, number in zip(rows, numbers, strict=True))
    table.names = [*table.names, "(probability)"]
    return len(table.names) - 1


def read_examples(examples: Any, name: str = "<examples>") -> Listed:
    """Each source as a path, or as a name with its text."""
    if isinstance(examples, Worlds):
        return [(name, examples.evidence)]
    if isinstance(examples, str) and ("\n" in examples or examples.rstrip().endswith(".")):
        return [(name, examples)]
    if isinstance(examples, str | os.PathLike):
        return [(os.fspath(examples), None)]
    if isinstance(examples, list | tuple) and examples and not _is_row(examples[0]):
        return [one for each in examples for one in read_examples(each, name)]
    table = read_table(examples)
    if table is None or not table.is_named:
        hint = "give a path, a text of evidence, a data frame, or a dict for each example"
        raise bad_argument("the examples are empty, or their columns have no names", hint)
    lines = itertools.chain([[str(one) for one in table.names]], table.rows)
    return [(f"{name}.csv", "".join(",".join(map(_field, line)) + "\n" for line in lines))]


def _is_row(item: Any) -> bool:
    return isinstance(item, Mapping | tuple | list)


def _field(value: Any) -> str:
    """A cell of CSV. Names are quoted, so that none is taken for a gap."""
    is_gap = type(value).__name__ in ("NoneType", "NAType", "NaTType")
    if is_gap or (isinstance(value, Real) and math.isnan(value)):
        return '""'
    if isinstance(value, Term | list | tuple):
        raise bad_argument(f"a table of examples cannot hold {value!r}", "give them as text")
    return '"' + value.replace('"', '""') + '"' if isinstance(value, str) else _native.quote(value)
