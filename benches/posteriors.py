#!/usr/bin/env python3
"""Bayesian models with simulated data, at any size: posteriors.py NAME ROWS prints the program.

Each model is a table of data, the rules that read it, and the values that are asked for. The peers
in `peers/` state the same models in their own languages.
"""
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from random import Random


@dataclass
class Posterior:
    rules: str
    rows: list[tuple[float, ...]]
    # From a query to the name of its value in the peers' models, where indices count from 1.
    queries: dict[str, str]

    def program(self) -> str:
        facts = (f"row({at},{','.join(map(repr, row))})." for at, row in enumerate(self.rows, 1))
        return "\n".join([self.rules, *facts, *(f"query({query})." for query in self.queries), ""])


def noise(rng: Random, deviation: float = 1.0) -> float:
    return round(rng.gauss(0, deviation), 3)


def logistic(size: int, rng: Random) -> Posterior:
    """Ten coefficients."""
    truth, rows = [rng.gauss(0, 1) for _ in range(10)], []
    for _ in range(size):
        inputs = [noise(rng) for _ in truth]
        odds = math.exp(sum(b * x for b, x in zip(truth, inputs)))
        rows.append((*inputs, int(rng.random() < odds / (1 + odds))))
    inputs, reads, terms = (
        separator.join(form.format(at) for at in range(1, 11))
        for separator, form in ((",", "X{0}"), (", ", "b({0}) ~= B{0}"), ("+", "B{0}*X{0}"))
    )
    rules = f"""b(_) ~ gaussian(0,2.5).
y(I) ~ bernoulli(P) :- row(I,{inputs},_), {reads}, P is logistic({terms}).
evidence(y(I) ~= Y) :- row(I,{"_," * 10}N), (N =:= 1 -> Y = true ; Y = false)."""
    return Posterior(rules, rows, {f"b({at})~=X": f"b[{at}]" for at in (1, 2, 10)})


def radon(size: int, rng: Random) -> Posterior:
    """A regression with an intercept for each of 30 groups."""
    levels, rows = [rng.gauss(1.5, 0.3) for _ in range(30)], []
    for at in range(size):
        group, floor = at % 30, int(rng.random() < 0.3)
        rows.append((group + 1, floor, round(rng.gauss(levels[group] - 0.7 * floor, 0.8), 3)))
    rules = """mu ~ gaussian(0,10).  b ~ gaussian(0,10).  tau ~ exponential(1).  sigma ~ exponential(1).
a(_) ~ gaussian(M,T) :- mu ~= M, tau ~= T.
y(I) ~ gaussian(A+B*X,S) :- row(I,G,X,_), a(G) ~= A, b ~= B, sigma ~= S.
evidence(y(I) ~= Y) :- row(I,_,_,Y)."""
    return Posterior(rules, rows, {"tau~=X": "tau", "sigma~=X": "sigma", "b~=X": "b", "a(1)~=X": "a[1]"})


def trueskill(size: int, rng: Random) -> Posterior:
    """The skills of 20 players, from who beat whom."""
    skills = {player: rng.gauss(25, 8) for player in range(1, 21)}
    rows = [tuple(sorted(rng.sample(list(skills), 2), key=lambda p: -rng.gauss(skills[p], 4))) for _ in range(size)]
    rules = """skill(_) ~ gaussian(25,8).
performance(_,P) ~ gaussian(S,4) :- skill(P) ~= S.
beats(G,A,B) :- performance(G,A) ~= X, performance(G,B) ~= Y, X > Y.
evidence(beats(G,A,B)) :- row(G,A,B)."""
    return Posterior(rules, rows, {f"skill({at})~=X": f"skill[{at}]" for at in (1, 8)})


def volatility(size: int, rng: Random) -> Posterior:
    """Returns whose log variance is an autoregression with known parameters."""
    level, rows = rng.gauss(-1, 0.8), []
    for _ in range(size):
        rows.append((noise(rng, math.exp(level / 2)),))
        level = rng.gauss(-1 + 0.95 * (level + 1), 0.25)
    rules = """h(1) ~ gaussian(-1,0.8).
h(T) ~ gaussian(-1+0.95*(H+1),0.25) :- T > 1, S is T-1, h(S) ~= H.
y(T) ~ gaussian(0,exp(H/2)) :- h(T) ~= H.
evidence(y(T) ~= Y) :- row(T,Y)."""
    return Posterior(rules, rows, {f"h({at})~=X": f"h[{at}]" for at in (1, size // 2, size)})


def mixture(size: int, rng: Random) -> Posterior:
    """Three unknown means."""
    rules = """mu(_) ~ gaussian(0,10).
z(_) ~ uniform([1,2,3]).
y(I) ~ gaussian(M,1) :- z(I) ~= Z, mu(Z) ~= M.
evidence(y(I) ~= Y) :- row(I,Y).
lowest(X) :- mu(1) ~= A, mu(2) ~= B, mu(3) ~= C, X is min(A,min(B,C)).
highest(X) :- mu(1) ~= A, mu(2) ~= B, mu(3) ~= C, X is max(A,max(B,C))."""
    rows = [(round(rng.gauss(rng.choice((-4, 0, 5)), 1), 3),) for _ in range(size)]
    return Posterior(rules, rows, {"lowest(X)": "lowest", "highest(X)": "highest"})


def static_parameters(size: int, rng: Random) -> Posterior:
    """A noisy autoregression whose coefficients and deviations are unknown."""
    state, rows = rng.gauss(0, 1), []
    for _ in range(size):
        rows.append((round(rng.gauss(state, 0.5), 3),))
        state = rng.gauss(0.8 * state, 0.7)
    rules = """q ~ exponential(1).  r ~ exponential(1).  c ~ gaussian(0,1).  phi ~ uniform(0,1).
x(1) ~ gaussian(0,1).
x(T) ~ gaussian(C+F*X,Q) :- T > 1, U is T-1, x(U) ~= X, phi ~= F, q ~= Q, c ~= C.
y(T) ~ gaussian(X,R) :- x(T) ~= X, r ~= R.
evidence(y(T) ~= Y) :- row(T,Y)."""
    return Posterior(rules, rows, {"phi~=X": "phi", "q~=X": "q", "r~=X": "r", f"x({size})~=X": f"x[{size}]"})


MODELS: dict[Callable[[int, Random], Posterior], int] = {
    logistic: 500, radon: 600, trueskill: 100, volatility: 100, mixture: 200, static_parameters: 100,
}
SIZES = {model.__name__: size for model, size in MODELS.items()}


def posterior(name: str, size: int) -> Posterior:
    return next(model for model in MODELS if model.__name__ == name)(size, Random(1))


if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[1] not in SIZES:
        sys.exit(f"{__doc__}\nNames: {', '.join(SIZES)}")
    print(posterior(sys.argv[1], int(sys.argv[2])).program(), end="")
