from pathlib import Path

import pytest

import sortes


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[2]


@pytest.fixture
def paths():
    return sortes.Model("path(X,Y) :- edge(X,Y). path(X,Y) :- edge(X,Z), path(Z,Y).")


@pytest.fixture
def wet():
    return sortes.Model("0.3::rain. 0.5::hose. wet :- rain ; hose.")
