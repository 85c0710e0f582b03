"""Deriving and selecting draws, which must lose nothing on the way."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mcmclib as mc
from mcmclib.summary._names import entry_name, split_name


@pytest.fixture
def draws(rng):
    variables = {"a": rng.normal(size=(4, 30)), "g": rng.gamma(2, size=(4, 30, 3))}
    flags = {"diverging": np.arange(120).reshape(4, 30) % 30 == 20}
    return mc.Draws(variables, flags, notes=["A note."], complete=False)


@pytest.mark.parametrize("vectorized", [False, True])
def test_derive_adds_variables_and_keeps_the_warnings(draws, vectorized):
    def new(p):
        p["g"] /= p["g"].sum(axis=-1, keepdims=True)  # must not reach the draws
        return {"w": p["g"], "up": p["a"] > 0}

    g = draws["g"].copy()
    more = draws.derive(new, vectorized=vectorized)
    assert list(more) == ["a", "g", "w", "up"] and list(draws) == ["a", "g"]
    assert_array_equal([more["g"], draws["g"]], [g, g])
    assert_allclose(more["w"], g / g.sum(axis=2, keepdims=True))
    assert more["up"].dtype == bool
    assert more.summary("up").warnings[:3] == draws.summary().warnings[:3]
    assert "4 of 120 transitions were divergent" in more.summary().warnings[2]


def test_derive_keeps_fractions_after_a_whole_first_value():
    more = mc.Draws({"a": [[-1, 0.5]]}).derive(lambda p: {"b": max(p["a"], 0)})
    assert more["b"].tolist() == [[0, 0.5]]


@pytest.mark.parametrize("shape", [(4, 30), (1, 3), (3, 3)])
@pytest.mark.parametrize(
    "one_point",
    [
        lambda g: g / g.sum(),
        lambda g: g - g.mean(),
        lambda g: g[0],
        lambda g: g[0] / g[1],
        lambda g: g.max(),
        lambda g: g[::-1],
        lambda g: g @ g.T,
        np.cumsum,
    ],
)
def test_a_function_of_one_point_is_caught_on_a_batch(rng, shape, one_point):
    draws = mc.Draws({"g": rng.gamma(2, size=(*shape, 3))})
    with pytest.raises(ValueError, match="leave vectorized out"):
        draws.derive(lambda p: {"w": one_point(p["g"])}, vectorized=True)


def test_a_batch_may_be_random_but_may_not_share_its_noise(draws, rng):
    more = draws.derive(lambda p: {"y": rng.normal(p["a"])}, vectorized=True)
    assert stats.kstest((more["y"] - more["a"]).ravel(), stats.norm.cdf).pvalue > 1e-6
    with pytest.raises(ValueError, match="same random numbers"):
        draws.derive(lambda p: {"y": p["a"] + rng.normal()}, vectorized=True)


@pytest.mark.parametrize(
    "slip", [lambda x: x[0], lambda x: x[:1], lambda x: x**2, np.exp]
)
def test_a_function_of_a_plain_point_is_told_of_the_dict(slip):
    with pytest.raises(
        ValueError, match=r"a dict with the keys \['x'\].*p\['x'\]\[0\]"
    ):
        mc.Draws({"x": np.ones((2, 5, 2))}).derive(slip)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        ({"b": 1}, "must be a function"),
        (lambda p: p["a"], "must return a dict"),
        (lambda p: {"a": 1}, "already have a variable 'a'"),
        (lambda p: {"b": "text"}, "real numbers"),
        (lambda p: {"b": p["g"][p["g"] > 2]}, "same names and shapes"),
        (lambda p: {"b": np.ma.log(p["a"])}, "masked"),
    ],
)
def test_bad_functions_are_named(draws, function, message):
    with pytest.raises((TypeError, ValueError), match=message):
        draws.derive(function)


def test_a_result_beyond_the_machine_is_refused():
    draws = mc.Draws({"a": np.zeros((10, 10**5))})
    with pytest.raises(ValueError, match="GB"):
        draws.derive(lambda p: {"b": np.zeros(10**6)})


def test_select_cuts_the_variables_and_the_stats_alike(draws):
    part = draws.select(chains=[0, 1, 3], draws=slice(10, None))
    assert_array_equal(part["g"], draws["g"][[0, 1, 3], 10:])
    assert part.summary().warnings[:2] == draws.summary().warnings[:2]
    assert "3 of 60 transitions were divergent" in part.summary().warnings[2]
    assert draws.select(chains=np.arange(4) != 2, draws=range(10, 30)) == part
    assert draws.select() == draws


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"draws": 10}, "a slice, such as"),
        ({"chains": [0.5]}, "list of positions"),
        ({"chains": [4]}, "4 chains, numbered from 0"),
        ({"chains": [True, False]}, "does not fit"),
        ({"chains": []}, "keeps none"),
        ({"draws": slice(500, None)}, "keeps none of the 30"),
        ({"chains": [3, -1]}, "repeats"),
        ({"chains": np.ma.masked_equal([0, 1], 1)}, "masked"),
    ],
)
def test_bad_selections_are_named(draws, choice, message):
    with pytest.raises((TypeError, ValueError), match=message):
        draws.select(**choice)


def test_an_entry_can_be_had_by_name_but_is_no_key(draws):
    assert_array_equal(draws["g[2]"], draws["g"][:, :, 2])
    assert "g[2]" not in draws


@given(st.text(min_size=1), st.lists(st.integers(0, 10**6), min_size=1).map(tuple))
def test_names_of_entries_read_back(variable, index):
    assert split_name(entry_name(variable, index)) == (variable, index)


def test_masked_draws_are_refused():
    x = np.ma.masked_equal([[1.0, -99.0]], -99)
    for arguments in [{"x": x}], [{"x": list(x)}], [{"x": x.data}, {"energy": x}]:
        with pytest.raises(ValueError, match="masked"):
            mc.Draws(*arguments)
    assert mc.Draws({"x": np.ma.array(x.data)}) == mc.Draws({"x": x.data})
