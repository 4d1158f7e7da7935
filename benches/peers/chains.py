"""JAGS or nutpie on a model of `posteriors.py`, on one thread: chains.py jags|nutpie NAME ROWS.

Prints JSON: the seconds, and for each query its mean, standard error and effective size by ArviZ.
The time of JAGS is that of its process. That of nutpie is of sampling alone, without compiling.
"""
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import arviz
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
import posteriors  # noqa: E402

CHAINS, WARM_UP = 4, 500
Draws = dict[str, np.ndarray]

# JAGS takes precisions. `d` is the table, with `N` rows.
JAGS_MODELS = {
    "logistic": """for (j in 1:10) { b[j] ~ dnorm(0, 0.16) }
        for (i in 1:N) { logit(p[i]) <- inprod(d[i,1:10], b); y[i] ~ dbern(p[i]) }""",
    "radon": """mu ~ dnorm(0, 0.01); b ~ dnorm(0, 0.01); tau ~ dexp(1); sigma ~ dexp(1)
        for (g in 1:30) { a[g] ~ dnorm(mu, 1 / tau^2) }
        for (i in 1:N) { y[i] ~ dnorm(a[d[i,1]] + b * d[i,2], 1 / sigma^2) }""",
    "trueskill": """for (p in 1:20) { skill[p] ~ dnorm(25, 1 / 64) }
        for (i in 1:N) { probit(w[i]) <- (skill[d[i,1]] - skill[d[i,2]]) / sqrt(32); won[i] ~ dbern(w[i]) }""",
    "volatility": """h[1] ~ dnorm(-1, 1 / 0.64)
        for (t in 2:N) { h[t] ~ dnorm(-1 + 0.95 * (h[t-1] + 1), 16) }
        for (t in 1:N) { y[t] ~ dnorm(0, exp(-h[t])) }""",
    "mixture": """for (k in 1:3) { mu[k] ~ dnorm(0, 0.01); w[k] <- 1 }
        for (i in 1:N) { z[i] ~ dcat(w); y[i] ~ dnorm(mu[z[i]], 1) }
        lowest <- min(mu); highest <- max(mu)""",
    "static_parameters": """q ~ dexp(1); r ~ dexp(1); c ~ dnorm(0, 1); phi ~ dunif(0, 1); x[1] ~ dnorm(0, 1)
        for (t in 2:N) { x[t] ~ dnorm(c + phi * x[t-1], 1 / q^2) }
        for (t in 1:N) { y[t] ~ dnorm(x[t], 1 / r^2) }""",
}


def jags(name: str, table: np.ndarray, wanted: list[str]) -> tuple[float, Draws]:
    """The faster of JAGS with and without its `glm` module."""
    runs = [jags_with(module, name, table, wanted) for module in ("glm", "basemod")]
    return max(runs, key=lambda run: min(arviz.ess(draws) for draws in run[1].values()) / run[0])


def jags_with(module: str, name: str, table: np.ndarray, wanted: list[str]) -> tuple[float, Draws]:
    def vector(values: np.ndarray) -> str:
        return f"c({','.join(map(str, values))})"

    data = f"N <- {len(table)}\ny <- {vector(table[:, -1])}\nwon <- {vector(np.ones(len(table)))}\n"
    data += f"d <- structure({vector(table.T.ravel())}, .Dim=c({len(table)},{table.shape[1]}))\n"
    script = [f"load {module}", "model in peer.bug", "data in peer.R", f"compile, nchains({CHAINS})", "initialize"]
    script += [f"update {WARM_UP}", *(f"monitor {value}" for value in wanted), "update 2500", "coda *", "exit"]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for file, text in (("peer.bug", f"model {{ {JAGS_MODELS[name]} }}"), ("peer.R", data), ("script", "\n".join(script))):
            (folder / file).write_text(text + "\n")
        start = time.perf_counter()
        subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
        seconds = time.perf_counter() - start
        chains = np.array([np.loadtxt(folder / f"CODAchain{at + 1}.txt")[:, 1] for at in range(CHAINS)])
        index = (line.split() for line in (folder / "CODAindex.txt").read_text().splitlines())
        return seconds, {value: chains[:, int(first) - 1 : int(last)] for value, first, last in index}


def pymc_model(name: str, table: np.ndarray) -> Any:
    import pymc as pm

    y, size, (first, second) = table[:, -1], len(table), table[:, [0, min(1, table.shape[1] - 1)]].T.astype(int) - 1
    with pm.Model() as model:
        if name == "logistic":
            pm.Bernoulli("y", logit_p=pm.math.dot(table[:, :10], pm.Normal("b", 0, 2.5, shape=10)), observed=y)
        elif name == "radon":
            levels = pm.Normal("a", pm.Normal("mu", 0, 10), pm.Exponential("tau", 1), shape=30)
            pm.Normal("y", levels[first] + pm.Normal("b", 0, 10) * table[:, 1], pm.Exponential("sigma", 1), observed=y)
        elif name == "trueskill":
            skill = pm.Normal("skill", 25, 8, shape=20)
            pm.Potential("games", pm.logcdf(pm.Normal.dist(0, 32**0.5), skill[first] - skill[second]).sum())
        elif name == "volatility":
            h = pm.AR("h", [-0.05, 0.95], 0.25, constant=True, init_dist=pm.Normal.dist(-1, 0.8), shape=size)
            pm.Normal("y", 0, pm.math.exp(h / 2), observed=y)
        else:
            sys.exit(f"nutpie is not run on {name}")
    return model


def nutpie(name: str, table: np.ndarray, wanted: list[str]) -> tuple[float, Draws]:
    import nutpie

    compiled = nutpie.compile_pymc_model(pymc_model(name, table))
    start = time.perf_counter()
    found = nutpie.sample(compiled, chains=CHAINS, cores=1, tune=WARM_UP, draws=2500, seed=1, progress_bar=False).posterior
    seconds = time.perf_counter() - start

    def draws(value: str) -> np.ndarray:
        variable, _, index = value.rstrip("]").partition("[")
        return found[variable].values[..., int(index) - 1] if index else found[variable].values

    return seconds, {value: draws(value) for value in wanted}


def main() -> None:
    peer, name, size = sys.argv[1:]
    model = posteriors.posterior(name, int(size))
    seconds, draws = {"jags": jags, "nutpie": nutpie}[peer](name, np.array(model.rows), list(model.queries.values()))
    values = {}
    for query, value in model.queries.items():
        effective = float(arviz.ess(draws[value], method="mean"))
        values[query] = {"mean": draws[value].mean(), "std_error": draws[value].std() / effective**0.5, "effective_samples": effective}
    print(json.dumps({"seconds": seconds, "values": values}))


if __name__ == "__main__":
    main()
