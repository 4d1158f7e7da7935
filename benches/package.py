#!/usr/bin/env python3
"""Benchmarks the installed Python package, and checks every answer. Prints a Markdown table.

It needs pandas and dask[distributed]. ProbLog is run if the Python given by --python has it and PySDD.
"""
import argparse
import functools
import json
import os
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import sortes
from distributed import Client, LocalCluster

import workloads
from measure import fastest_call

ROOT = Path(__file__).resolve().parent.parent
BACK_ENDS = ("sdd", "ddnnf")
PROGRAMS = {
    "graph, 6 edges": (ROOT / "programs/graph.pl").read_text(),
    "grid 3, 12 edges": workloads.program("grid", 3),
    "smokers 4": workloads.program("smokers", 4),
}
VECTORS, ROWS, CALLS, SAMPLES = 1000, 1_000_000, 100_000, 20_000_000


def duration(seconds: float) -> str:
    unit, scale = next((u, s) for u, s in (("s", 1), ("ms", 1e3), ("µs", 1e6)) if seconds * s >= 1 or u == "µs")
    return f"{seconds * scale:.3g} {unit}"


def row(work: str, seconds: float, comparison: str = "") -> None:
    print(f"| {work} | {duration(seconds)} | {comparison} |", flush=True)


def problog(python: str | None, task: dict[str, Any]) -> dict[str, Any]:
    """What each back end finds."""
    def run(back_end: str) -> Any:
        command = ["timeout", "60", str(python), ROOT / "benches/peers/problog_api.py", back_end]
        return json.loads(subprocess.run(command, input=json.dumps(task), stdout=subprocess.PIPE, text=True, check=True).stdout)
    return {back_end: run(back_end) for back_end in BACK_ENDS if python}


def beside(peers: dict[str, Any], work: str, seconds: float) -> str:
    return "; ".join(f"ProbLog ({name}): {duration(peer[work])}, {peer[work] / seconds:,.0f} times as long" for name, peer in peers.items())


def queries(options: argparse.Namespace) -> None:
    for name, program in PROGRAMS.items():
        model = sortes.Model(program)
        circuit, task = model.compile(), {"program": program}
        batch = np.random.default_rng(1).uniform(0.05, 0.95, (VECTORS, len(circuit.parameters)))
        # ProbLog has names for the probabilities of facts, but not for those of rules.
        has_facts_only = not any(":-" in parameter for parameter in circuit.parameters)
        peers = problog(options.python, task | ({"names": circuit.parameters, "rows": batch.tolist()} if has_facts_only else {}))
        for peer in peers.values():
            assert all(abs(model.answer().probabilities[query] - value) < 1e-9 for query, value in peer["answers"].items())
            assert not has_facts_only or np.allclose(peer["values"], circuit.evaluate(batch), rtol=0, atol=1e-9)
        calls = {"from text": lambda: sortes.Model(program).answer(), "loaded": model.answer}
        for work, call in calls.items():
            seconds = fastest_call(call)
            row(f"{name}: a query, {work}", seconds, beside(peers, work, seconds))
        if has_facts_only:
            seconds = fastest_call(functools.partial(circuit.evaluate, batch))
            row(f"{name}: {VECTORS:,} vectors", seconds, beside(peers, "batch", seconds))
            row(f"{name}: their gradients", fastest_call(functools.partial(circuit.gradient, batch)))


def facts(_: argparse.Namespace) -> None:
    random = np.random.default_rng(1)
    numbers = pd.DataFrame({"start": np.arange(ROWS), "end": random.integers(ROWS, size=ROWS), "p": random.random(ROWS)})
    names = numbers.assign(start="n" + numbers.start.astype(str), end="n" + numbers.end.astype(str))
    for kind, frame in {"integers": numbers, "names": names}.items():
        times = []
        for _attempt in range(3):
            model, start = sortes.Model(), time.perf_counter()
            model.add_facts("edge", frame, probability="p")
            times.append(time.perf_counter() - start)
        goal, start = sortes.Term("edge", frame.start[7], frame.end[7]), time.perf_counter()
        assert abs(model.exact(goal)[goal].probability - frame.p[7]) < 1e-12
        row(f"{ROWS:,} probabilistic facts of two {kind}, from pandas", min(times), f"a query then takes {duration(time.perf_counter() - start)}")


def megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def memory(_: argparse.Namespace) -> None:
    noisy = sortes.Model("x ~ gaussian(0, 1). y ~ gaussian(X, 1) :- x ~= X.")
    circuit = sortes.Model("0.5::a. 0.5::b. c :- a, b.").compile("c")
    calls = {
        "a new model": lambda x: sortes.Model(f"{x:.9f}::a. 0.5::b. c :- a, b.").answer("c").results[0].probability,
        "new evidence": lambda x: noisy.answer("x ~= X", {"y": x}).results[0].values["X"].mean,
        "new probabilities": lambda x: circuit.evaluate([x, 0.5])[0],
    }
    for name, call in calls.items():
        start = time.perf_counter()
        for index in range(1, CALLS + 1):
            assert abs(call(index / CALLS) - index / CALLS / 2) < 1e-8
            if index == CALLS // 100:
                early = megabytes()
        row(f"{CALLS:,} calls, each with {name}", time.perf_counter() - start, f"{early:.1f} MB after the first hundredth, and {megabytes():.1f} MB at the end")


def dask(_: argparse.Namespace) -> None:
    model, times, reports = sortes.Model.from_file(ROOT / "programs/urn.pl"), [], []
    for workers in (1, 2):
        quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
        with LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", **quiet) as cluster, Client(cluster) as client:
            model.sample(executor=client.get_executor())
            start = time.perf_counter()
            reports.append(model.sample(samples=SAMPLES, executor=client.get_executor()))
            times.append(time.perf_counter() - start)
    assert reports[0] == reports[1]
    row(f"urn, {SAMPLES:,} samples, one Dask worker", times[0])
    row("the same on two workers", times[1], f"{times[0] / times[1]:.2f} times one")


if __name__ == "__main__":
    groups = {group.__name__: group for group in (queries, memory, facts, dask)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"some of {', '.join(groups)}")
    parser.add_argument("--python", help="a Python that has problog and pysdd")
    arguments = parser.parse_args()
    print("| Work | Time | Comparison |\n|---|--:|---|")
    for group in arguments.groups or groups:
        groups[group](arguments)
