import sys
from types import SimpleNamespace

import numpy as np
import pytest

import mcmclib as mc


@pytest.fixture
def draws(rng):
    variables = {"k": rng.integers(9, size=(3, 50)), "b": rng.normal(size=(3, 50, 2))}
    diverging = np.where(rng.random((3, 50)) < 0.5, np.nan, rng.integers(2, size=50))
    return mc.Draws(variables, {"1.diverging": diverging, "lp__": variables["k"]})


def test_pandas(draws):
    frame = draws.to_pandas()
    assert list(frame) == ["k", "b[0]", "b[1]"]
    assert frame.loc[(2, 7), "b[1]"] == draws["b"][2, 7, 1]
    assert frame["k"].dtype == draws["k"].dtype
    assert list(draws.to_pandas(stats=True))[3:] == ["stat:1.diverging", "stat:lp__"]


def test_arviz(draws):
    import arviz

    data = draws.to_arviz()
    np.testing.assert_array_equal(data.posterior["b"], draws["b"])
    np.testing.assert_array_equal(data.sample_stats["lp"], draws["k"])
    assert data.sample_stats["diverging"].sum() == np.nansum(draws.stats["1.diverging"])
    np.testing.assert_allclose(arviz.rhat(data)["b"], mc.diagnostics.rhat(draws["b"]))


def test_arviz_s_names_are_added_to_ours(rng):
    target = mc.Target(lambda x: -x * x / 2, grad=lambda x: -x)
    run = mc.sample(mc.NUTS(target), 0.0, draws=20, warmup=20, rng=rng)
    run.stats["log_density"] = -(run["x"] ** 2) / 2
    stats = run.to_arviz().sample_stats
    for ours, theirs in [
        ("log_density", "lp"),
        ("accept_prob", "acceptance_rate"),
        ("gradients", "n_steps"),
        ("hit_max_depth", "reached_max_treedepth"),
    ]:
        np.testing.assert_array_equal(stats[ours], run.stats[ours])
        np.testing.assert_array_equal(stats[theirs], run.stats[ours])


def test_arviz_1_gets_a_data_tree(draws, monkeypatch):
    import xarray

    monkeypatch.setitem(sys.modules, "arviz", SimpleNamespace(__version__="1.0.0"))
    tree = draws.to_arviz()
    assert isinstance(tree, xarray.DataTree)
    assert set(tree.children) == {"posterior", "sample_stats"}
    assert mc.read_draws(tree) == draws


def test_arviz_takes_more_chains_than_draws_but_not_a_variable_named_draw():
    assert mc.Draws({"x": np.zeros((9, 2))}).to_arviz().posterior.sizes["chain"] == 9
    with pytest.raises(ValueError, match="'draw' for an axis"):
        mc.Draws({"draw": np.zeros((2, 9))}).to_arviz()


@pytest.mark.parametrize("package", ["pandas", "arviz"])
def test_a_missing_package_is_named(draws, monkeypatch, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=f"pip install {package}"):
        getattr(draws, f"to_{package}")()
