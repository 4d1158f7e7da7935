"""The right answers to the workloads, each computed without sortes."""
import math
import re
from collections.abc import Iterator
from random import Random

from measure import Run


def urn(draws: int, balls: int = 1) -> float:
    """The posterior probability of a number of balls."""

    def joint(n: int) -> float:
        likelihood = sum(math.comb(n, green) * (0.2 + 0.6 * green / n) ** draws for green in range(n + 1)) / 2**n
        return 6**n / math.factorial(n) * likelihood

    return joint(balls) / sum(map(joint, range(1, 80)))


def birthday(people: int) -> float:
    return 1 - math.prod(1 - earlier / 365 for earlier in range(people))


def poker(cards: int) -> float:
    return 1 - math.prod((52 - 4 * earlier) / (52 - earlier) for earlier in range(cards))


def ruin(money: int) -> float:
    odds = (0.52 / 0.48) ** money
    return odds / (1 + odds)


def words() -> float:
    """The probability of the first class of the first page."""
    return 1 - math.prod(1 - ((37 + 11 * n) % 1700 * 5 + 1) / 1e6 for n in range(1, 101))


def hmm(program: str) -> float:
    """The filtered probability of state a at the last step."""
    moves = ((0.7, 0.2, 0.1), (0.3, 0.4, 0.3), (0.1, 0.3, 0.6))
    belief = [0.5, 0.3, 0.2]
    for step, seen in enumerate(re.findall(r"evidence\(wet\(\d+\),(\w+)\)", program)):
        if step:
            belief = [sum(p * row[to] for p, row in zip(belief, moves)) for to in range(3)]
        belief = [p * (wet if seen == "true" else 1 - wet) for p, wet in zip(belief, (0.1, 0.5, 0.8))]
        belief = [p / sum(belief) for p in belief]
    return belief[0]


def kalman(program: str) -> float:
    """The filtered mean of the last position."""
    mean, variance = 0.0, 1.0
    for reading in map(float, re.findall(r"evidence\(reading\(\d+\) ~= (\S+)\)\.", program)):
        gain = (variance + 2.25) / (variance + 3.25)
        mean, variance = mean + gain * (reading - mean), gain
    return mean


def intervals(n: int) -> float:
    return 1 - (1 - math.erf(1 / math.sqrt(2)) / 2) ** n


def facts(program: str) -> float:
    return math.prod(float(line.split("::")[0]) for line in program.split("\n", 3)[:3])


def closure(program: str) -> float:
    """Whether two consecutive nodes reach each other."""
    after: dict[int, set[int]] = {}
    for start, end in re.findall(r"edge\((\d+),(\d+)\)", program):
        after.setdefault(int(start), set()).add(int(end))

    def reaches(start: int, goal: int) -> bool:
        seen: set[int] = set()
        frontier = {start}
        while frontier := {end for node in frontier for end in after.get(node, ())} - seen:
            seen |= frontier
        return goal in seen

    return float(any(reaches(node, node + 1) and reaches(node + 1, node) for node in after))


def smokers(program: str, samples: int = 200_000) -> tuple[float, float]:
    """A rejection sampler's estimate that p0 smokes, and its standard error."""
    friends = [(int(a), int(b)) for a, b in re.findall(r"friend\(p(\d+),p(\d+)\)\.", program)]
    people, rng, hits, kept = program.count("person(p"), Random(1), 0, 0
    for _ in range(samples):
        smokes = {person for person in range(people) if rng.random() < 0.3}
        active = [pair for pair in friends if rng.random() < 0.2]
        while grown := {b for a, b in active if a in smokes} - smokes:
            smokes |= grown
        # Asthma has the same chance for every smoker, so it only says that p1 smokes.
        if 1 in smokes and 2 not in smokes:
            kept, hits = kept + 1, hits + (0 in smokes)
    return hits / kept, math.sqrt(hits * (kept - hits) / kept**3)


def stated(program: str, run: Run) -> Iterator[tuple[str, float, float]]:
    """For each known answer in a program's comments: its name, the run's value and the stated one."""
    for query, value in re.findall(r"% known: P\((\S+)\) = (\S+)", program):
        yield query, run.row(query)["probability"], float(value)
    for name, query, mean in re.findall(r"% known: (\S+) in (\S+) has mean (\S+)", program):
        yield query, run.row(query)["values"][name]["mean"], float(mean)
