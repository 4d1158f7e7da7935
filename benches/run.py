#!/usr/bin/env python3
"""Benchmarks sortes beside its baselines, and checks every answer. Prints a Markdown table.

ProbLog, pyAgrum and nutpie are run if the Python given by --python has them, and SWI-Prolog and JAGS
if they are on the PATH. JAGS and nutpie need ArviZ, and nutpie needs PyMC.
Bayesian networks are run if --networks names a folder of .bif files from the bnlearn repository.
"""
import argparse
import json
import math
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import measure
import posteriors
import references
import workloads
from measure import Run

ROOT = Path(__file__).resolve().parent.parent
PROBLOG_BACK_ENDS = ("sdd", "ddnnf", "fsdd")
AGRUM_SECONDS = 60
# Each sampled workload with its size, the samples of sortes and of the hand-written sampler, and its first
# answer if that has a closed form.
SAMPLED = (
    ("grid", 30, 1_000_000, 100_000, None),
    ("queue", 100, 1_000_000, 500_000, None),
    ("urn", 10, 10_000_000, 30_000_000, references.urn(10)),
    ("words", 200, 100_000, 6000, references.words()),
    ("ruin", 10, 2_000_000, 4_000_000, references.ruin(10)),
    ("thermostat", 48, 2_000_000, 2_000_000, None),
    ("birthday", 23, 10_000_000, 20_000_000, references.birthday(23)),
    ("poker", 5, 10_000_000, 15_000_000, references.poker(5)),
)
METHODS = ("rejection", "lw", "smc", "mcmc")


class Bench:
    def __init__(self, options: argparse.Namespace, scratch: Path) -> None:
        self.options, self.scratch, self.wrong = options, scratch, 0
        self.by_hand = scratch / "by_hand"
        subprocess.run(["rustc", "-O", "--edition=2021", ROOT / "benches/baseline/by_hand.rs", "-o", self.by_hand], check=True)

    def file(self, name: str, size: object) -> Path:
        """Generated in a process of its own: a child's peak memory starts from its parent's."""
        path = self.scratch / f"{name}-{Path(str(size)).stem}.pl"
        with path.open("w") as out:
            subprocess.run([sys.executable, workloads.__file__, name, str(size)], stdout=out, check=True)
        return path

    def sortes(self, *arguments: object) -> Run:
        run = measure.best([self.options.bin, *arguments, "--format", "json"])
        if run is None:
            sys.exit(f"failed: sortes {' '.join(map(str, arguments))}")
        return run

    def has(self, module: str) -> bool:
        return not self.options.no_peers and measure.once([self.options.python, "-c", f"import {module}"], 60) is not None

    def check(self, what: str, got: float, want: float, error: float = 0.0) -> None:
        """An estimate may be off by five standard errors."""
        if not abs(got - want) <= 5 * error + 1e-6:
            self.wrong += 1
            print(f"WRONG {what}: {got}, expected {want}", file=sys.stderr)

    def report(self, work: str, run: Run, remark: str = "") -> None:
        duration = f"{run.seconds:.2f} s" if run.seconds >= 0.1 else f"{run.seconds * 1000:.1f} ms"
        print(f"| {work} | {duration} | {run.megabytes:.0f} MB | {remark} |", flush=True)

    def problog(self, path: Path, own: Run) -> str:
        if not self.has("problog"):
            return ""
        limit, fastest = self.options.peer_seconds, None
        for back_end in PROBLOG_BACK_ENDS:
            if run := measure.once([self.options.python, "-m", "problog", path, "-k", back_end], limit):
                limit, fastest = run.seconds, back_end
        if fastest is None:
            return f"ProbLog: no answer in {limit:.0f} s"
        return f"ProbLog ({fastest}): {limit:.2f} s, {limit / own.seconds:,.0f} times as long"

    def samplers(self) -> None:
        shares = {}
        for name, size, samples, hand_samples, truth in SAMPLED:
            path = self.file(name, size)
            hand = measure.best([self.by_hand, name, hand_samples, path])
            run = self.sortes("sample", path, "-n", samples, "--threads", 1)
            row = run.json()["results"][0]
            truth, error = (truth, 0.0) if truth else (float(hand.output), 0.5 / math.sqrt(hand_samples))
            self.check(name, row["probability"], truth, math.hypot(row["std_error"], error))
            rate, hand_rate = samples / run.seconds, hand_samples / hand.seconds
            shares[name] = rate / hand_rate
            self.report(f"{name} {size}, {samples:,} samples, one thread", run, f"{rate:,.0f} a second, {shares[name]:.2f} times the hand-written sampler's {hand_rate:,.0f}")
        mean, worst = statistics.geometric_mean(shares.values()), min(shares, key=shares.__getitem__)
        print(f"| all {len(shares)} | | | geometric mean {mean:.2f} times the hand-written samplers; the worst is {worst}, at {shares[worst]:.2f} |")

    def threads(self) -> None:
        urn, grid = self.file("urn", 10), self.file("grid", 30)
        for name, path, samples in (("urn 10", urn, 20_000_000), ("grid 30", grid, 1_000_000)):
            one, two = (self.sortes("sample", path, "-n", samples, "--threads", threads) for threads in (1, 2))
            self.check(f"{name} on two threads", float(one.output == two.output), 1)
            start = time.perf_counter()
            with ThreadPoolExecutor(2) as pool:
                list(pool.map(measure.once, [[self.options.bin, "sample", path, "-n", samples, "--threads", 1]] * 2, [120] * 2))
            gain = 2 * one.seconds / (time.perf_counter() - start)
            self.report(f"{name}, {samples:,} samples, two threads", two, f"{one.seconds / two.seconds:.2f} times one thread; two processes gain {gain:.2f}")
        self.report("urn 10, 1,000,000 samples, one thread", self.sortes("sample", urn, "-n", 1_000_000, "--threads", 1), "memory does not grow with the samples")

    def tree(self) -> None:
        path, samples = ROOT / "programs/random_tree.pl", 200_000
        run = self.sortes("sample", path, "-n", samples, "--threads", 1)
        row = run.row("leaves(root,1)")
        self.check("random tree", row["probability"], 0.65, row["std_error"])
        single = self.sortes("sample", path, "-n", samples, "--threads", 1, "--batch", 1)
        self.report(f"random tree, {samples:,} samples, one thread", run, f"{samples / run.seconds:,.0f} a second, {single.seconds / run.seconds:.1f} times a batch of one world")

    def filters(self) -> None:
        runs = []
        for steps in (100, 1000):
            path = self.file("kalman", steps)
            runs.append(self.sortes("sample", path, "-n", 50_000, "--method", "smc"))
            value = runs[-1].row()["values"]["X"]
            self.check(f"kalman {steps} by smc", value["mean"], references.kalman(path.read_text()), value["std_error"])
            self.report(f"kalman {steps}, 50,000 particles", runs[-1], growth(runs))

    def posteriors(self) -> None:
        for name, size in posteriors.SIZES.items():
            runs = []
            for rows in (size, 10 * size):
                path = self.scratch / f"{name}-{rows}.pl"
                path.write_text(posteriors.posterior(name, rows).program())
                runs.append(self.sortes(path, "--threads", 1))
                self.check(f"{name} {rows} has no warning", len(runs[-1].json().get("warnings", [])), 0)
                values = {row["query"]: row["values"]["X"] for row in runs[-1].json()["results"]}
                rate = min(value["effective_samples"] for value in values.values()) / runs[-1].seconds
                remarks = [growth(runs)] if rows > size else [self.chains_of(peer, name, values, rate) for peer in ("jags", "nutpie")]
                self.report(f"{name} {rows:,}", runs[-1], "; ".join([f"{rate:,.0f} effective samples a second", *filter(None, remarks)]))

    def chains_of(self, peer: str, name: str, own: dict[str, dict[str, float]], rate: float) -> str:
        command = [self.options.python, ROOT / "benches/peers/chains.py", peer, name, posteriors.SIZES[name]]
        if not self.has("arviz") or not (run := measure.once(command, 600)):
            return ""
        values = run.json()["values"]
        for query, value in values.items():
            self.check(f"{name}: {query} by {peer}", own[query]["mean"], value["mean"], math.hypot(own[query]["std_error"], value["std_error"]))
        theirs = min(value["effective_samples"] for value in values.values()) / run.json()["seconds"]
        return f"{rate / theirs:.1f} times {'JAGS' if peer == 'jags' else peer}'s {theirs:,.0f}"

    def coverage(self) -> None:
        path, truths = self.file("urn", 10), {f"nballs~={n}": references.urn(10, n) for n in range(1, 7)}
        for method in METHODS:
            seeds = self.options.seeds // (5 if method == "mcmc" else 1)
            command = [self.options.bin, "sample", path, "-n", 40_000, "--method", method, "--format", "json", "--seed"]
            runs = [measure.once([*command, seed], 120) for seed in range(seeds)]
            scores = [(run.row(query)["probability"] - truth) / run.row(query)["std_error"] for run in runs for query, truth in truths.items()]
            covered, spread = statistics.fmean(abs(score) <= 2 for score in scores), math.sqrt(statistics.fmean(score**2 for score in scores))
            self.check(f"coverage of {method}", covered, 0.954, math.sqrt(0.954 * 0.046 / seeds))
            self.report(f"urn 10, 40,000 samples by {method}", runs[0], f"within two standard errors: {covered:.1%} of {len(scores):,} answers from {seeds} seeds; actual error {spread:.2f} times the stated")

    def exact(self) -> None:
        for side in (4, 7, 8):
            path, samples = self.file("grid", side), 2_000_000
            run, hand = self.sortes("exact", path), measure.once([self.by_hand, "grid", samples, path], 120)
            self.check(f"grid {side}", run.row()["probability"], float(hand.output), 0.5 / math.sqrt(samples))
            self.report(f"exact, grid {side}", run, self.problog(path, run) if side < 8 else "")
        for people in (10, 20):
            path = self.file("smokers", people)
            run = self.sortes("exact", path)
            self.check(f"smokers {people}", run.row("smokes(p0)")["probability"], *references.smokers(path.read_text()))
            self.report(f"exact, smokers {people}", run, self.problog(path, run))
        run = self.sortes("exact", self.file("intervals", 100))
        self.check("intervals 100", run.row()["probability"], references.intervals(100))
        self.report("exact, intervals 100", run)

    def chains(self) -> None:
        for name in ("hmm", "kalman"):
            runs = []
            for steps in (1000, 10_000):
                path = self.file(name, steps)
                runs.append(self.sortes("exact", path))
                got = runs[-1].row()["probability"] if name == "hmm" else runs[-1].row()["values"]["X"]["mean"]
                self.check(f"{name} {steps}", got, getattr(references, name)(path.read_text()))
                self.report(f"exact, {name} {steps:,}", runs[-1], growth(runs) or (self.problog(path, runs[0]) if name == "hmm" else ""))

    def small(self) -> None:
        path = ROOT / "programs/alarm.pl"
        run = self.sortes(path)
        self.check("alarm", run.row("burglary")["probability"], 0.1 / 0.28)
        self.report("a tiny model, whole process", run, self.problog(path, run))
        runs = {path.stem: self.sortes("exact", path) for path in sorted((ROOT / "programs/symbo").glob("*.pl"))}
        for name, run in runs.items():
            for what, got, want in references.stated((ROOT / f"programs/symbo/{name}.pl").read_text(), run):
                self.check(f"{name}: {what}", got, want)
        slowest = max(runs, key=lambda name: runs[name].seconds)
        self.report(f"exact, the slowest of Symbo's {len(runs)} models", runs[slowest], slowest)

    def networks(self) -> None:
        for network in sorted(Path(self.options.networks).glob("*.bif")) if self.options.networks else ():
            path, name = self.file("bif", network), network.stem
            exact, parsing = self.sortes("exact", path), self.sortes("check", path)
            sampled = self.sortes("sample", path, "-n", 500_000, "--threads", 1)
            rate = sampled.json()["effective_samples"] / sampled.seconds
            for row in exact.json()["results"]:
                estimate = sampled.row(row["query"])
                self.check(f"{name} by sampling", estimate["probability"], row["probability"], estimate["std_error"])
            remarks = ["", f"{rate:,.0f} effective samples a second"]
            agrum = [self.options.python, ROOT / "benches/peers/agrum.py", network]
            if self.has("pyagrum") and (peer := measure.once([*agrum, "exact"], AGRUM_SECONDS)):
                for query, want in peer.json()["answers"].items():
                    self.check(f"{name}: {query}", exact.row(query)["probability"], want)
                own, theirs = exact.seconds - parsing.seconds, peer.json()["seconds"]
                remarks[0] = f"after parsing {own * 1000:.1f} ms, {own / theirs:.1f} times pyAgrum's {theirs * 1000:.2f} ms; "
                if peer := measure.once([*agrum, "sample"], AGRUM_SECONDS):
                    their_rate = peer.json()["effective_per_second"]
                    remarks[1] += f", {rate / their_rate:,.0f} times pyAgrum's {their_rate:,.0f}"
                else:
                    remarks[1] += f"; pyAgrum's sampler: no answer in {AGRUM_SECONDS} s"
            self.report(f"exact, network {name}", exact, remarks[0] + self.problog(path, exact))
            self.report(f"network {name}, 500,000 samples, one thread", sampled, remarks[1])

    def learning(self) -> None:
        for model, data, size in (("smokers-model", "smokers-data", 5), ("pages", "pages-data", 3000)):
            run = self.sortes("learn", self.file(model, size), self.file(data, size), "--output", self.scratch / "learned.pl")
            self.check(f"{model} converges", float(run.json()["converged"]), 1)
            self.report(f"learn, {model} {size}", run, f"{run.json()['iterations']} iterations")

    def datalog(self) -> None:
        path = self.file("closure", 2000)
        build = ["cargo", "build", "--release", "--example", "closure", "--message-format", "json"]
        built = subprocess.run(build, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout
        by_hand = [binary for line in built.splitlines() if (binary := json.loads(line).get("executable"))][-1]
        run, hand, truth = self.sortes("exact", path), measure.best([by_hand, path]), references.closure(path.read_text())
        self.check("closure 2000", run.row()["probability"], truth)
        self.check("closure 2000 by hand", float(hand.output), truth)
        remark = f"{run.seconds / hand.seconds:.2f} times the {hand.seconds:.2f} s of a closure written for datafrog"
        if shutil.which("swipl") and not self.options.no_peers:
            tabled = self.scratch / "tabled.pl"
            tabled.write_text(":- table path/2.\n" + path.read_text())
            if peer := measure.once(["swipl", "--table-space=8g", "--stack-limit=8g", "-g", "mutual", "-t", "halt", tabled], 600):
                remark += f"; SWI-Prolog: {peer.seconds:.1f} s and {peer.megabytes:.0f} MB, {peer.seconds / run.seconds:.1f} and {peer.megabytes / run.megabytes:.1f} times as much"
        self.report("closure 2000", run, remark)

    def scale(self) -> None:
        path = self.file("facts", 1_000_000)
        run = self.sortes(path)
        with path.open() as lines:
            self.check("a million facts", run.row()["probability"], references.facts(lines.read(200)))
        self.report("a million probabilistic facts", run)


def growth(runs: list[Run]) -> str:
    first, last = runs[0], runs[-1]
    return "" if first is last else f"{last.seconds / first.seconds:.1f} times the time and {last.megabytes / first.megabytes:.1f} times the memory of a tenth"


GROUPS = ("small", "samplers", "threads", "tree", "filters", "posteriors", "coverage", "exact", "chains", "networks", "learning", "datalog", "scale")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}; by default all")
    parser.add_argument("--bin", help="the binary to measure; by default a release build of this checkout")
    parser.add_argument("--python", default=sys.executable, help="a Python that has the peers")
    parser.add_argument("--networks", help="a folder of .bif files")
    parser.add_argument("--no-peers", action="store_true", help="run only sortes and the hand-written samplers")
    parser.add_argument("--peer-seconds", type=float, default=20, help="how long each back end of ProbLog may take")
    parser.add_argument("--seeds", type=int, default=200, help="how many seeds test the error bars; MCMC takes a fifth of them")
    options = parser.parse_args()
    if unknown := set(options.groups) - set(GROUPS):
        parser.error(f"no group is called {unknown.pop()}")
    if not options.bin:
        subprocess.run(["cargo", "build", "--release"], cwd=ROOT, check=True)
        options.bin = ROOT / "target/release/sortes"
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options, Path(scratch))
        print("| Work | Time | Peak memory | Comparison |\n|---|--:|--:|---|")
        for group in options.groups or GROUPS:
            getattr(bench, group)()
    sys.exit(f"{bench.wrong} wrong answers" if bench.wrong else 0)


if __name__ == "__main__":
    main()
