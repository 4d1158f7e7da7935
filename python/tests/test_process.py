"""The package within a process: threads, signals, memory, the command and the manual."""

import doctest
import re
import shutil
import subprocess
import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from pytest import approx

import sortes

COMMAND = str(Path(sysconfig.get_path("scripts")) / "sortes")


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_runs_of_one_model_overlap(wet):
    # Neither run gets past the barrier unless the other runs meanwhile.
    barrier = threading.Barrier(2, timeout=60)
    wet.predicate("meet", 0)(lambda: barrier.wait() >= 0)
    with ThreadPoolExecutor(2) as pool:
        found = pool.map(lambda goal: wet.exact(goal, "meet")[goal].probability, ["rain", "wet"])
        assert list(found) == approx([0.3, 0.65])


@pytest.mark.parametrize("run", ["sample('a', 'start', samples=1e15)", "exact('start, endless')"])
def test_ctrl_c_stops_a_run_and_leaves_the_model_usable(run):
    printed = python(f"""
import os, signal, sortes
signal.signal(signal.SIGINT, signal.default_int_handler)
text = "0.5::a. endless :- between(1, 1000000, X), between(1, 1000000, Y), X + Y < 0."
model, sent = sortes.Model(text, limits=sortes.Limits(steps=10**15)), []
@model.predicate("start", 0)
def start():
    if not sent:
        sent.append(os.kill(os.getpid(), signal.SIGINT))
    return True
try:
    model.{run}
except KeyboardInterrupt:
    print(model.exact("a").probabilities)
""")
    assert printed == "{'a': 0.5}"


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the memory in use from /proc")
def test_calls_with_other_numbers_do_not_grow_the_memory():
    grown = python("""
import sortes
model = sortes.Model("x ~ gaussian(0, 1). y ~ gaussian(X, 1) :- x ~= X.")
def pages_after(numbers):
    for number in numbers:
        model.exact("x ~= X", {"y": number / 1e4, f"\\\\+ {number} = {'n' * 1000}": True})
    return int(open("/proc/self/statm").read().split()[1])
before = pages_after(range(200))
print(pages_after(range(200, 2200)) - before)
""")
    # The texts of the evidence alone would take 500 pages.
    assert int(grown) < 200


def test_no_library_of_arrays_or_frames_is_imported_unasked():
    code = "import sys, sortes; sortes.Model('a.').answer('a'); print(*sys.modules)"
    assert not {"numpy", "pandas", "polars", "arviz", "torch", "dask"} & set(python(code).split())


def test_the_command_prints_what_the_package_gives(root):
    urn = root / "programs/urn.pl"
    done = subprocess.run([COMMAND, "sample", urn, "--format=json"], capture_output=True, text=True)
    assert done.stdout == sortes.Model.from_file(urn).sample().to_json()
    for words, status in [(["missing.pl"], 1), (["--wrong"], 2)]:
        assert subprocess.run([COMMAND, *words], capture_output=True).returncode == status


def test_the_command_starts_itself_for_snapshots(root, tmp_path):
    shutil.copy(root / "programs/alarm.pl", tmp_path)
    (tmp_path / "sortes.py").write_text("raise SystemExit(3)")
    for words in (["--update"], []):
        subprocess.run([COMMAND, "snapshot", *words, tmp_path], check=True, capture_output=True)
    assert "burglary" in next((tmp_path / "snapshots").iterdir()).read_text()


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/clusters.md"])
def test_the_manual_prints_what_it_shows(root, page, monkeypatch):
    monkeypatch.chdir(root)
    blocks = re.findall(r"```pycon\n(.*?)```", (root / page).read_text(), re.DOTALL)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, page, page, 0)
    results = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert results.attempted > 0
    assert results.failed == 0


def test_the_first_example_of_the_package_runs():
    assert doctest.testmod(sortes) == (0, 4)
