import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import mcmclib as mc
from mcmclib.spatial import DeleteAndRedraw, Strauss
from tests.harness import assert_mean, assert_preserves


def by_rejection(model):
    def exact(n, rng):
        kept = np.empty((0, *model.shape))
        while len(kept) < n:
            x = rng.random((4 * n, *model.shape)) * model.window
            accepted = rng.random(len(x)) < model.c ** model.close_pairs(x)
            kept = np.concatenate([kept, x[accepted]])
        return kept[:n]

    return exact


def close_pairs(kernel, model, rng, chains=200):
    init, keep = model.random_start, lambda x: {"S": model.close_pairs(x)}
    return mc.sample(
        kernel, init, chains=chains, warmup=20, draws=60, keep=keep, rng=rng
    )["S"]


def chance_close(r):
    return np.pi * r**2 - 8 * r**3 / 3 + r**4 / 2


@given(st.integers(2, 12), st.integers(1, 3), st.floats(0.01, 2), st.integers(0, 99))
def test_close_pairs_matches_scipy(n, dimension, r, seed):
    model = Strauss(n, r, 0.5, window=[1.5] * dimension)
    x = model.random_start(seed)
    assert model.close_pairs(x) == np.sum(pdist(x) < r)


@pytest.mark.parametrize("max_tries", [1, 500])
def test_two_points_against_the_closed_form(max_tries, rng):
    model, a = Strauss(2, 0.5, 0.3), chance_close(0.5)
    pairs = close_pairs(DeleteAndRedraw(model, max_tries=max_tries), model, rng)
    assert_mean(pairs, 0.3 * a / (0.3 * a + 1 - a))


def test_c_of_one_is_uniform(rng):
    model = Strauss(20, 0.2, 1)
    pairs = close_pairs(DeleteAndRedraw(model), model, rng, chains=30)
    assert_mean(pairs, 190 * chance_close(0.2))


def test_twenty_points_against_importance_sampling(rng):
    model = Strauss(20, 0.2, 0.8)
    uniform = model.close_pairs(rng.random((40_000, 20, 2)))
    weighted = mc.estimates.mean(uniform, log_weights=uniform * np.log(0.8))
    pairs = close_pairs(DeleteAndRedraw(model), model, rng, chains=40)
    assert_mean(pairs, weighted.value, slack=weighted.mcse)


@pytest.mark.parametrize("max_tries", [2, 500])
@pytest.mark.parametrize(
    "model", [Strauss(3, 0.5, 0.0), Strauss(4, 0.6, 0.3, window=(2, 0.5))], ids=repr
)
def test_invariance(model, max_tries, rng):
    kernel = DeleteAndRedraw(model, max_tries=max_tries)
    assert_preserves(kernel, by_rejection(model), rng, chains=2000, steps=4)


def test_counting_each_pair_twice_fails(rng):
    model, a = Strauss(2, 0.5, 0.3), chance_close(0.5)
    pairs = close_pairs(DeleteAndRedraw(Strauss(2, 0.5, 0.3**2)), model, rng)
    with pytest.raises(AssertionError, match="wrong"):
        assert_mean(pairs, 0.3 * a / (0.3 * a + 1 - a))


def test_a_hard_core_is_found_and_kept(rng):
    model = Strauss(20, 0.2, 0)
    assert close_pairs(DeleteAndRedraw(model), model, rng, chains=4).max() == 0


@pytest.mark.parametrize(("n", "r"), [(2, 1.5), (5, 0.75), (60, 0.2), (10_000, 0.2)])
def test_an_impossible_hard_core_is_an_error(n, r, rng):
    model = Strauss(n, r, 0)
    with pytest.raises(ValueError, match=f"no way to place {n} points"):
        mc.sample(DeleteAndRedraw(model), model.random_start, rng=rng)


def test_a_jammed_pattern_stays_and_is_reported(rng):
    corners = [[0, 0], [0, 1], [1, 0], [1, 1]]
    kernel = DeleteAndRedraw(Strauss(4, 1.0, 0))
    draws = mc.sample(kernel, corners, warmup=0, draws=10, rng=rng)
    assert np.all(draws["x"] == corners)
    assert "accepted" in " ".join(draws.summary().warnings)


@pytest.mark.parametrize("init", [[[0, 0], [0, 0.1]], [[0, 0], [0, 2]]])
def test_a_start_of_zero_density(init):
    with pytest.raises(ValueError, match="random_start"):
        mc.sample(DeleteAndRedraw(Strauss(2, 0.2, 0)), init)


@pytest.mark.parametrize(
    "bad",
    [{"n": 0}, {"r": 0}, {"c": 1.5}, {"c": -1}, {"window": 1}, {"window": (1, 0)}],
)
def test_bad_parameters(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} must"):
        Strauss(**{"n": 5, "r": 0.1, "c": 0.5} | bad)


def test_a_pattern_with_too_many_pairs_is_refused():
    with pytest.raises(ValueError, match=r"10,000,000,000 points make 5e\+19 pairs"):
        Strauss(10**10, r=1e-6, c=0.5)
