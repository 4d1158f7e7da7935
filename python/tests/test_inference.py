import json
import math
import pickle
import warnings

import numpy as np
import pytest
from pytest import approx

import sortes

NOISY = "x ~ gaussian(0, 1). y ~ gaussian(X, 1) :- x ~= X."


def test_questions_do_not_change_the_model(wet):
    assert wet.answer("rain", "wet").probabilities == approx({"rain": 0.3 / 0.65})
    assert wet.exact(["rain", "wet"], {"hose": False}).probabilities == approx(
        {"rain": 0.3, "wet": 0.3}
    )
    assert wet.exact("wet")["wet"].probability == approx(0.65)


def test_a_continuous_answer_has_its_distribution():
    report = sortes.Model(NOISY).exact("x ~= X", {"y": -3.0})
    value = report["x ~= X"].values["X"]
    assert (value.mean, value.variance) == approx((-1.5, 0.5))
    assert value.density[0].distribution == "gaussian"
    assert report.log_evidence == approx(-9 / 4 - math.log(4 * math.pi) / 2)
    assert report.to_pandas()["mean"].tolist() == approx([-1.5])


@pytest.mark.parametrize("method", [None, "lw", "rejection", "smc", "mcmc"])
def test_every_sampler_finds_the_posterior(wet, method):
    report = wet.sample("rain", "wet", samples=2e4, seed=1, method=method)
    assert abs(report["rain"].probability - 0.3 / 0.65) <= 5 * report["rain"].std_error + 1e-9
    assert report.method == (method or "lw")


def test_weighted_draws_reach_frames_and_arviz():
    report = sortes.Model(NOISY).sample("x ~= X", {"y": 1.0}, samples=20_000, draws=True)
    frame, value = report.draws.to_pandas(), report["x~=X"].values["X"]
    assert np.average(frame["x~=X"], weights=np.exp(frame.log_weight)) == approx(value.mean)
    assert report.draws.to_polars().shape == frame.shape
    resampled = report.to_arviz().posterior["x"]
    assert abs(float(resampled.mean()) - 0.5) < 5 * math.sqrt(2 * 0.5 / resampled.size)


def test_chains_stay_apart_for_arviz():
    model = sortes.Model(NOISY)
    report = model.sample("x ~= X", {"y": 1.0}, samples=8000, method="mcmc", draws=True)
    frame, chains = report.draws.to_pandas(), report.to_arviz().posterior["x"].values
    assert len(chains) == frame.chain.nunique() > 1
    assert chains[1].tolist() == frame[frame.chain == 1]["x~=X"].tolist()


def test_worlds_hold_values_and_not_their_text():
    model = sortes.Model("""p('O\\'Neil', [1, 2.5]). q(1). q(f("a")). 0::r(a).""")
    columns = model.worlds(["p(A,B)", "q(X)", "r(X)", "q(1)"]).columns
    several = [1, sortes.Term("f", sortes.Text("a"))]
    assert list(columns.values()) == [["O'Neil"], [[1, 2.5]], [several], [None], [True]]


def test_explanations(wet):
    proofs = wet.explain("wet").results[0].proofs
    assert [(proof.steps[-1].goal, proof.probability) for proof in proofs] == [
        ("hose", 0.5),
        ("rain", approx(0.3)),
    ]
    assert wet.most_likely_world("rain", "wet").probability == approx(0.35)
    assert wet.most_likely_outcomes("hose", "wet").probability == approx(0.5)
    failures = sortes.Model("q(1). p :- q(2).").explain("p").results[0].why_not
    assert failures[-1].goal == "q(2)"


def test_decisions():
    model = sortes.Model(
        "?::insure. 0.25::flood. paid :- insure, flood. utility(insure,-6). utility(paid,40)."
    )
    assert (model.decide().choices, model.decide().expected_utility) == ({"insure": True}, 4)
    assert model.decide({"flood": False}).choices == {"insure": False}
    with pytest.raises(sortes.Error, match="decide"):
        model.answer()


def test_a_ground_program_reads_back(wet):
    ground = sortes.Model(wet.transform("rain", "wet", stage="ground"))
    assert ground.exact().probabilities == approx({"rain": 0.3 / 0.65})


def test_an_error_has_its_place_and_survives_a_pickle():
    with pytest.raises(sortes.Error, match=r"coin.pl:2:1: error") as caught:
        sortes.Model("a.\n1.5::heads.", name="coin.pl")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.kind, error.file, error.line, error.column) == ("invalid", "coin.pl", 2, 1)


def test_limits_and_timeouts_have_their_kinds():
    endless = "n(0). n(Y) :- n(X), Y is X + 1."
    with pytest.raises(sortes.Error) as limit:
        sortes.Model(endless, limits=sortes.Limits(atoms=100)).exact("n(_)")
    with pytest.raises(sortes.Error) as late:
        sortes.Model(endless).exact("n(_)", timeout=0.001)
    assert (limit.value.kind, late.value.kind) == ("limit", "stopped")


@pytest.mark.parametrize(
    "options",
    [{"samples": 0}, {"samples": 1.5}, {"seed": -1}, {"method": "gibbs"}, {"timeout": math.nan}],
)
def test_a_wrong_option_is_named(wet, options):
    with pytest.raises(sortes.ArgumentError, match=next(iter(options))):
        wet.sample("wet", **options)


def test_warnings_point_at_the_caller_and_a_model_gives_each_once():
    model = sortes.Model("0.5::q(a). p(Name) :- q(Nmae).")
    with pytest.warns(sortes.ModelWarning, match="Nmae") as caught:
        model.exact("p(a)")
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        model.exact("p(a)")
    assert model.check("p(a)").warnings[0].line == 1


def test_unreliable_numbers_come_with_a_warning():
    with pytest.warns(sortes.InferenceWarning):
        report = sortes.Model(NOISY).sample("x ~= X", {"y": 12.0}, samples=10, method="lw")
    assert report.warnings


def test_a_result_keeps_its_forms_in_a_pickle(wet):
    report = wet.exact("wet")
    copy = pickle.loads(pickle.dumps(report))
    assert copy == report
    assert (repr(copy), copy.to_html()) == (repr(report), report.to_html())
    assert json.loads(copy.to_json())["results"][0]["probability"] == approx(0.65)


def test_a_notebook_gets_plots_and_no_markup_of_the_user():
    model = sortes.Model("0.5::p('<script>').")
    shown = [model.exact("p(_)")._repr_html_(), model.explain("p(_)")._repr_html_()]
    assert "<svg" in shown[0]
    assert all("&lt;script&gt;" in html and "<script" not in html for html in shown)


def test_clauses_that_only_loading_can_take_are_added_too(wet):
    with pytest.raises(sortes.Error):
        wet.add_clauses("rain. broken(")
    other = wet.copy()
    other.add_clauses(":- dynamic roof/0. soaked :- wet, \\+roof.")
    other.add_clauses("0.5::roof.")
    assert other.exact("soaked").probabilities == approx({"soaked": 0.325})
    with pytest.raises(sortes.Error, match="unknown predicate"):
        wet.exact("soaked")
