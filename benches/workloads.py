#!/usr/bin/env python3
"""The benchmark programs, at any size: workloads.py NAME SIZE [SEED], or workloads.py bif FILE [SEED]."""
import itertools
import re
import sys
from collections.abc import Iterator, Sequence
from random import Random

Lines = Iterator[str]
Values = dict[str, list[str]]
Tables = dict[str, tuple[list[str], dict[tuple[str, ...], list[float]]]]


def grid(n: int, rng: Random) -> Lines:
    """Corner-to-corner reliability of an n x n grid with two-way links: a cyclic program."""
    for x, y in itertools.product(range(n), repeat=2):
        for u, v in ((x + 1, y), (x, y + 1)):
            if u < n and v < n:
                yield f"{rng.uniform(0.5, 0.8):.3f}::link(n{x}_{y},n{u}_{v})."
    yield "reach(n0_0)."
    yield "reach(Y) :- reach(X), link(X,Y)."
    yield "reach(Y) :- reach(X), link(Y,X)."
    yield f"query(reach(n{n - 1}_{n - 1}))."


def friendships(n: int, rng: Random) -> list[tuple[int, int]]:
    """Preferential attachment, two friendships per newcomer."""
    ends, pairs = [0, 1], {(0, 1)}
    for new in range(2, n):
        chosen = set()
        while len(chosen) < 2:
            chosen.add(rng.choice(ends))
        for old in sorted(chosen):
            pairs.add((old, new))
            ends += [old, new]
    return sorted(pairs | {(b, a) for a, b in pairs})


def smokers_rules(n: int, rng: Random, weights: Sequence[object]) -> Lines:
    stress, influence, asthma = weights
    yield from (f"person(p{i})." for i in range(n))
    yield from (f"friend(p{a},p{b})." for a, b in friendships(n, rng))
    yield f"{stress}::stress(X) :- person(X)."
    yield f"{influence}::influences(X,Y) :- friend(X,Y)."
    yield "smokes(X) :- stress(X)."
    yield "smokes(X) :- friend(X,Y), influences(Y,X), smokes(Y)."
    yield f"{asthma}::asthma(X) :- smokes(X)."


def smokers(n: int, rng: Random) -> Lines:
    yield from smokers_rules(n, rng, (0.3, 0.2, 0.4))
    yield "evidence(asthma(p1),true).\nevidence(smokes(p2),false)."
    yield f"query(smokes(p0)).\nquery(asthma(p{n - 1}))."


def smokers_model(n: int, rng: Random) -> Lines:
    yield from smokers_rules(n, rng, ("t(0.5)",) * 3)


def smokers_data(n: int, rng: Random) -> Lines:
    """200 interpretations of smokers-model n, with 30% of the atoms missing."""
    friends = friendships(n, rng)
    for index in range(200):
        smokes = {i for i in range(n) if rng.random() < 0.3}
        active = [(a, b) for a, b in friends if rng.random() < 0.2]
        while grown := {b for a, b in active if a in smokes} - smokes:
            smokes |= grown
        if index:
            yield "-----"
        for i in range(n):
            for name, value in (("smokes", i in smokes), ("asthma", i in smokes and rng.random() < 0.4)):
                if rng.random() < 0.7:
                    yield f"evidence({name}(p{i}),{str(value).lower()})."


def pages_world(n: int, rng: Random) -> tuple[list[list[int]], list[tuple[int, int]]]:
    words = [sorted(rng.sample(range(771), 60)) for _ in range(n)]
    return words, sorted({(rng.randrange(page), page) for page in range(1, n) for _ in range(3)})


def pages(n: int, rng: Random) -> Lines:
    """A synthetic stand-in for the thesis's WebKB model: 6 classes, 771 words, 4662 parameters, no cycle of links."""
    words, links = pages_world(n, rng)
    yield from (f"class(c{c})." for c in range(6))
    yield from (f"has_word(g{p},w{w})." for p in range(n) for w in words[p])
    yield from (f"links_to(g{a},g{b})." for a, b in links)
    yield "t(0.01,W,C)::by_word(P,W,C) :- has_word(P,W), class(C)."
    yield "t(0.01,D,C)::by_link(Q,P,D,C) :- links_to(Q,P), class(D), class(C)."
    yield "is_a(P,C) :- has_word(P,W), by_word(P,W,C)."
    yield "is_a(P,C) :- links_to(Q,P), by_link(Q,P,D,C), is_a(Q,D)."


def pages_data(n: int, rng: Random) -> Lines:
    """One interpretation of `pages` n with every class observed."""
    words, _ = pages_world(n, rng)
    for page in range(n):
        best = max(range(6), key=lambda c: sum(w % 6 == c for w in words[page]) + rng.random())
        yield from (f"evidence(is_a(g{page},c{c}),{str(c == best).lower()})." for c in range(6))


def hmm(n: int, rng: Random) -> Lines:
    """Smoothing in a three-state chain with n observations."""
    states = "abc"
    yield "0.5::state(0,a); 0.3::state(0,b); 0.2::state(0,c)."
    for state, row, wet in zip(states, ((0.7, 0.2, 0.1), (0.3, 0.4, 0.3), (0.1, 0.3, 0.6)), (0.1, 0.5, 0.8)):
        heads = "; ".join(f"{p}::state(T,{s})" for p, s in zip(row, states))
        yield f"{heads} :- T > 0, S is T-1, state(S,{state})."
        yield f"{wet}::wet(T) :- state(T,{state})."
    yield from (f"evidence(wet({t}),{str(rng.random() < 0.5).lower()})." for t in range(n))
    yield f"query(state({n // 2},a)).\nquery(state({n - 1},a))."


def closure(n: int, rng: Random) -> Lines:
    """No randomness: the transitive closure of a random graph with n nodes and 2n edges."""
    yield from (f"edge({rng.randrange(n)},{rng.randrange(n)})." for _ in range(2 * n))
    yield "path(X,Y) :- edge(X,Y).\npath(X,Y) :- path(X,Z), edge(Z,Y)."
    yield "mutual :- path(X,Y), X < Y, path(Y,X), Y - X =:= 1.\nquery(mutual)."


def intervals(n: int, _rng: Random) -> Lines:
    """The scaling test of Hybrid ProbLog, with n constants and n continuous facts."""
    yield "(V, gaussian(0,1)) :: f(V,_Id)."
    yield "s(Cs,Fs) :- between(1,Fs,Id), between(1,Cs,Top), Hi is Top/Cs, f(V,Id), ininterval(V,0,Hi)."
    yield f"query(s({n},{n}))."


def kalman(n: int, rng: Random) -> Lines:
    """A Gaussian random walk with n noisy readings."""
    yield "pos(0) ~ gaussian(0,1)."
    yield "pos(T) ~ gaussian(P,1.5) :- T > 0, S is T-1, pos(S) ~= P."
    yield "reading(T) ~ gaussian(P,1) :- pos(T) ~= P."
    position = rng.gauss(0, 1)
    for t in range(1, n + 1):
        position += rng.gauss(0, 1.5)
        yield f"evidence(reading({t}) ~= {rng.gauss(position, 1):.3f})."
    yield f"query(pos({n}) ~= X)."


def urn(n: int, _rng: Random) -> Lines:
    """The urn of the thesis, section 5.3, with a Poisson prior and n draws, all seen green."""
    yield "nballs ~ poisson(6)."
    yield "ball(B) :- nballs ~= N, between(1,N,B)."
    yield "color(B) ~ uniform([green,blue]) :- ball(B)."
    yield "drawn(_D) ~ uniform(Balls) :- nballs ~= N, N > 0, findall(B, ball(B), Balls)."
    yield "seen(D) ~ finite([0.8:green, 0.2:blue]) :- drawn(D) ~= B, color(B) ~= green."
    yield "seen(D) ~ finite([0.2:green, 0.8:blue]) :- drawn(D) ~= B, color(B) ~= blue."
    yield from (f"evidence(seen({d}) ~= green)." for d in range(1, n + 1))
    yield "query(nballs ~= N)."


def birthday(n: int, _rng: Random) -> Lines:
    """Do two of n people share a birthday? Variables with many values, joined on them."""
    yield "day(_) ~ uniform(Days) :- numlist(1,365,Days)."
    yield f"shared :- between(1,{n},A), between(1,{n},B), A < B, day(A) ~= D, day(B) ~= D."
    yield "query(shared)."


def poker(n: int, _rng: Random) -> Lines:
    """Do two of n cards have one rank? Worlds that share few terms."""
    yield "deck(D) :- findall(card(S,R), (member(S,[h,d,c,s]), between(1,13,R)), D)."
    yield "hand(0,_,[])."
    yield "hand(N,D,[C|H]) :- N > 0, select_uniform(N,D,C,Rest), M is N-1, hand(M,Rest,H)."
    yield f"pair :- deck(D), hand({n},D,H), select(card(_,R),H,T), member(card(_,R),T)."
    yield "query(pair)."


def ruin(n: int, _rng: Random) -> Lines:
    """A gambler starts with n and stops at 0 or 2n. A few worlds run far longer than the others."""
    yield "0.48::win(_)."
    yield "ruin(_,0)."
    yield f"ruin(T,M) :- M > 0, M < {2 * n}, U is T+1, (win(T), N is M+1 ; \\+ win(T), N is M-1), ruin(U,N)."
    yield f"query(ruin(0,{n}))."


def queue(n: int, _rng: Random) -> Lines:
    """Does customer n of a single queue wait long? Continuous arithmetic."""
    yield "gap(_) ~ exponential(1).\nservice(_) ~ exponential(1.2).\nwait(0,0.0)."
    yield "wait(I,W) :- I > 0, J is I-1, wait(J,V), service(J) ~= S, gap(I) ~= G, W is max(0.0,V+S-G)."
    yield f"long :- wait({n},W), W > 5.\nquery(long)."


def words(n: int, _rng: Random) -> Lines:
    """A noisy-or classifier of n pages: 500 n unlikely facts and 5 n answers."""
    yield "P::cause(_Page,Word,Class) :- P is (Word*5 + Class) / 1000000."
    yield "class(Page,Class) :- between(1,100,N), Word is (Page*37 + N*11) mod 1700, between(1,5,Class), cause(Page,Word,Class)."
    yield f"query(class(Page,Class)) :- between(1,{n},Page), between(1,5,Class)."


def thermostat(n: int, _rng: Random) -> Lines:
    """Does a room get cold within n steps? A continuous state that takes one of two updates at each."""
    yield "loss(_) ~ exponential(1)."
    yield f"cold(T,X) :- T < {n}, loss(T) ~= L, (X < 19 -> Y is X+3-L ; Y is X-L), (Y < 14 ; Y >= 14, U is T+1, cold(U,Y))."
    yield "query(cold(0,20.0))."


def read_bif(path: str) -> tuple[Values, Tables]:
    """Return {variable: values} and {variable: (parents, {parent values: probabilities})}."""
    with open(path, encoding="utf-8") as file:
        text = file.read()
    split = lambda items: [item.strip() for item in items.split(",")]
    values = {v: split(s) for v, s in re.findall(r"variable (\S+) \{[^{]*\{([^}]*)\}", text)}
    tables = {}
    for child, parents, body in re.findall(r"probability \( (\S+)(?: \| ([^)]*))? \) \{([^}]*)\}", text):
        rows = re.findall(r"(?:table|\(([^)]*)\)) ([^;]*);", body)
        table = {tuple(split(key)) if key else (): [float(p) for p in split(row)] for key, row in rows}
        tables[child] = (split(parents) if parents else [], table)
    return values, tables


def bif_task(path: str, rng: Random) -> tuple[Values, Tables, dict[str, str], list[str]]:
    """Draw one world; return the network, five observed leaves and five queried roots."""
    values, tables = read_bif(path)
    world = {}

    def draw(variable: str) -> str:
        if variable not in world:
            parents, table = tables[variable]
            world[variable] = rng.choices(values[variable], table[tuple(map(draw, parents))])[0]
        return world[variable]

    inner = {p for parents, _ in tables.values() for p in parents}
    leaves = sorted(set(values) - inner)
    observed = {v: draw(v) for v in rng.sample(leaves, min(5, len(leaves)))}
    roots = [v for v in sorted(world) if not tables[v][0] and v not in observed][:5]
    return values, tables, observed, roots


def bif(path: str, rng: Random) -> Lines:
    """A Bayesian network as annotated disjunctions."""
    values, tables, observed, roots = bif_task(path, rng)
    atom = lambda variable, value: f"v_{variable.lower()}(s{values[variable].index(value)})"
    for child, (parents, table) in tables.items():
        for key, row in table.items():
            heads = "; ".join(f"{p / sum(row):.12f}::{atom(child, v)}" for p, v in zip(row, values[child]) if p)
            body = ", ".join(map(atom, parents, key))
            yield f"{heads} :- {body}." if body else f"{heads}."
    yield from (f"evidence({atom(v, value)},true)." for v, value in observed.items())
    yield from (f"query({atom(v, values[v][0])})." for v in roots)


def facts(n: int, rng: Random) -> Lines:
    """n probabilistic facts, of which the query touches three."""
    yield from (f"{rng.uniform(0.1, 0.9):.3f}::edge(n{i},n{i + 1})." for i in range(n))
    yield "far(X,W) :- edge(X,Y), edge(Y,Z), edge(Z,W).\nquery(far(n0,_))."


FAMILIES = (grid, smokers, smokers_model, smokers_data, pages, pages_data, hmm, closure, intervals, kalman, urn,
            birthday, poker, ruin, queue, words, thermostat, facts, bif)
BY_NAME = {family.__name__.replace("_", "-"): family for family in FAMILIES}


def program(name: str, size: object, seed: int = 1) -> str:
    return "\n".join(BY_NAME[name](str(size) if name == "bif" else int(str(size)), Random(seed))) + "\n"


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[1] not in BY_NAME:
        sys.exit(f"{__doc__}\nNames: {', '.join(BY_NAME)}")
    print(program(sys.argv[1], sys.argv[2], int(sys.argv[3]) if len(sys.argv) > 3 else 1), end="")
