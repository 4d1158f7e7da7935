"""pyAgrum on the task of `workloads.py bif FILE`: agrum.py FILE exact|sample. Prints JSON."""
import json
import sys
import time
from pathlib import Path
from random import Random

import pyagrum

sys.path.insert(0, str(Path(__file__).parent.parent))
import workloads  # noqa: E402

SAMPLES, REPEATS = 5000, 12


def infer(engine: object, observed: dict[str, str], roots: list[str]) -> tuple[float, list[float]]:
    """The seconds of inference, after parsing, and the probability of each root's first value."""
    start = time.perf_counter()
    engine.setEvidence(observed)
    # Targets spare exact inference the other marginals. The sampler fails on them.
    for root in roots if isinstance(engine, pyagrum.LazyPropagation) else ():
        engine.addTarget(root)
    engine.makeInference()
    answers = [float(engine.posterior(root)[0]) for root in roots]
    return time.perf_counter() - start, answers


def sampler(network: object) -> object:
    engine = pyagrum.WeightedSampling(network)
    engine.setMaxIter(SAMPLES)
    engine.setEpsilon(1e-300)
    engine.setMinEpsilonRate(1e-300)
    return engine


def main() -> None:
    path, mode = sys.argv[1:3]
    pyagrum.setNumberOfThreads(1)
    _, _, observed, roots = workloads.bif_task(path, Random(1))
    network = pyagrum.loadBN(path)
    seconds, truth = min(infer(pyagrum.LazyPropagation(network), observed, roots) for _ in range(5))
    result = {"seconds": seconds, "answers": {f"v_{root.lower()}(s0)": p for root, p in zip(roots, truth)}}
    if mode == "sample":
        # pyAgrum reports no effective sample size, so take the one that its squared errors imply.
        runs = [infer(sampler(network), observed, roots) for _ in range(REPEATS)]
        errors = [(got - p) ** 2 / (p * (1 - p)) for _, answers in runs for got, p in zip(answers, truth) if 0 < p < 1]
        result["effective_per_second"] = len(errors) / sum(errors) / (sum(run[0] for run in runs) / REPEATS)
    print(json.dumps(result))


main()
