"""Spreads the shards of a run over an executor."""

import pickle
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from ._errors import Error
from ._inputs import Program

if TYPE_CHECKING:
    from concurrent.futures import Executor

T = TypeVar("T")
Shard = tuple[int, int]

# Enough to keep a few machines busy to the end, and few enough that their starts cost little.
DEFAULT_SHARDS = 32


def spread(
    executor: "Executor",
    task: Callable[[Program, Any, Shard, float | None], T],
    work: tuple[Program, Any],
    shards: int,
    timeout: float | None,
) -> list[T]:
    """The result of each shard. After a fault or a Ctrl-C, those that have not begun never do."""
    from concurrent.futures import FIRST_EXCEPTION, wait

    packed, futures = pickle.dumps(work), []
    try:
        for shard in range(1, shards + 1):
            futures.append(executor.submit(_run, task, packed, (shard, shards), timeout))
        done, pending = wait(futures, timeout, FIRST_EXCEPTION)
        for future in futures:
            if future in done:
                future.result()
        if pending:
            raise Error("error: the run was stopped before all its shards had ended", "stopped")
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()


def _run(
    task: Callable[[Program, Any, Shard, float | None], T],
    packed: bytes,
    shard: Shard,
    timeout: float | None,
) -> T:
    program, request = pickle.loads(packed)
    return task(program, request, shard, timeout)


def sample(
    program: Program, request: Any, shard: Shard, timeout: float | None
) -> tuple[tuple[str, list[str]], list[str]]:
    queries, evidence, options = request
    return program.native.sample_shard((queries, evidence, timeout), options, shard)


def predict(program: Program, request: Any, shard: Shard, timeout: float | None) -> str:
    examples, target, options = request
    return program.builder().predict_shard(examples, target, options, timeout, shard)
