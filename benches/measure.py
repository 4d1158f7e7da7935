"""Runs a command, and measures its time and its peak memory."""
import json
import os
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

# A run this short is repeated, and the fastest counts.
QUICK_SECONDS, REPEATS = 1.5, 3


@dataclass
class Run:
    seconds: float
    megabytes: float
    output: str

    def json(self) -> Any:
        return json.loads(self.output)

    def row(self, query: str = "") -> Any:
        """The result for a query, or the last result."""
        rows = self.json()["results"]
        return next(row for row in rows if row["query"] == query) if query else rows[-1]


def once(command: list[object], limit: float) -> Run | None:
    """None if the command fails or takes longer than the limit."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        child = subprocess.Popen(list(map(str, command)), stdout=output, stderr=subprocess.DEVNULL, start_new_session=True)
        timer = threading.Timer(limit, os.killpg, (child.pid, 9))
        timer.start()
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        timer.cancel()
        child.returncode = status
        output.seek(0)
        return None if status else Run(seconds, usage.ru_maxrss / 1024, output.read())


def best(command: list[object], limit: float = 120) -> Run | None:
    first = once(command, limit)
    if first is None or first.seconds > QUICK_SECONDS:
        return first
    repeats = filter(None, (once(command, limit) for _ in range(REPEATS - 1)))
    return min([first, *repeats], key=lambda run: run.seconds)


def fastest_call(call: Callable[[], object]) -> float:
    """The seconds of the fastest of as many calls as fit into a short while."""
    times: list[float] = []
    end = time.perf_counter() + QUICK_SECONDS
    while len(times) < REPEATS or time.perf_counter() < end:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)
