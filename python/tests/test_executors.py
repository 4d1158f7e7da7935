import multiprocessing
import os
import pickle
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import sortes

DAYS = {"rain": [day % 3 == 0 for day in range(30)], "wet": [day % 6 < 2 for day in range(30)]}


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": True, "host": "127.0.0.1"}
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(**options, **quiet) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture
def urn(root):
    return sortes.Model.from_file(root / "programs/urn.pl")


@pytest.mark.parametrize("method", [None, "rejection", "smc", "mcmc"])
def test_shards_equal_the_single_run(method):
    model = sortes.Model("x ~ gaussian(0, 1). high :- x ~= X, X > 0. evidence(high).")
    options = {"samples": 40_000, "seed": 2, "method": method}
    with ThreadPoolExecutor(2) as pool:
        spread = model.sample("x ~= X", **options, executor=pool, shards=3)
    assert spread.to_json() == model.sample("x ~= X", **options).to_json()


@pytest.mark.parametrize("start", ["fork", "spawn"])
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_processes_get_the_files_facts_and_functions(start, tmp_path):
    (tmp_path / "main.pl").write_text(":- consult(more). big :- n(X), m(Y), sum(X, Y, 5).")
    (tmp_path / "more.pl").write_text(":- csv('n.csv', n, [probability(p)]).")
    (tmp_path / "n.csv").write_text("n,p\n1,0.5\n2,0.25\n")
    model = sortes.Model.from_file(tmp_path / "main.pl")
    for path in tmp_path.iterdir():
        path.unlink()
    model.predicate("sum", 2, 1)(lambda a, b: a + b)
    model.add_facts("m", [3, 4], 0.5)
    whole = model.sample("big")
    with ProcessPoolExecutor(2, multiprocessing.get_context(start)) as pool:
        assert model.sample("big", executor=pool, shards=3) == whole
    assert abs(whole["big"].probability - (1 - 0.75 * 0.875)) < 5 * whole["big"].std_error


def test_a_pickle_of_a_later_release_is_refused(wet):
    with pytest.raises(sortes.Error, match="later release"):
        sortes.Model.__new__(sortes.Model).__setstate__((2, b""))
    assert pickle.loads(pickle.dumps(wet)).exact("wet") == wet.exact("wet")


def test_dask_equals_the_single_run(client, urn):
    spread = urn.sample(samples=200_000, seed=5, executor=client.get_executor(), shards=5)
    assert spread.to_json() == urn.sample(samples=200_000, seed=5).to_json()


def test_dask_cross_validates(client):
    model = sortes.Model("t(_)::rain. t(_)::wet :- rain. t(_)::wet :- \\+rain.")
    options = {"folds": 3, "prior_weight": [0.5, 4]}
    spread = model.predict(DAYS, "wet", **options, executor=client.get_executor())
    assert spread.to_json() == model.predict(DAYS, "wet", **options).to_json()


def test_dask_passes_on_an_error(client, wet):
    with pytest.raises(sortes.Error, match="unknown predicate") as caught:
        wet.sample("dry", executor=client.get_executor())
    assert caught.value.file == "<query>"


def test_dask_survives_a_worker_that_is_killed_midway(client, urn, tmp_path):
    victim, log = min(client.run(os.getpid).values()), tmp_path / "calls"
    urn.add_clauses("query(alive).")

    @urn.predicate("alive", 0)
    def alive():
        # The victim dies inside its second shard, once it has finished one.
        if os.getpid() == victim:
            if log.exists():
                log.write_text("killed")
                os.kill(victim, signal.SIGKILL)
            log.touch()
        return True

    spread = urn.sample(samples=400_000, executor=client.get_executor(), shards=12)
    assert log.read_text() == "killed"
    assert spread.to_json() == urn.sample(samples=400_000).to_json()
