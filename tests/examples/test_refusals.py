"""Sizes beyond the machine and masked arrays, in every example."""

import numpy as np
import pytest

from mcmclib.examples import (
    boat,
    change_points,
    eight_schools,
    floods,
    funnel,
    normal_mixture,
    pumps,
    regression,
    student_t,
)

HUGE = 10**12
LONG = np.zeros(10**6)
LINE = regression.Model([1, 3, 2, 5], {"day": range(4)})


def coal(**options):
    return change_points.Model(change_points.coal, 1851, 1963, **options)


@pytest.mark.parametrize(
    "call",
    [
        lambda: boat.noisy(side=10**6),
        lambda: coal(max_changes=HUGE),
        lambda: coal().exact_probabilities(cells=10**6),
        lambda: coal().rate(np.ones((10**6, 3)), LONG),
        lambda: eight_schools.exact_draws(HUGE),
        lambda: floods.lognormal_draws(HUGE),
        lambda: funnel.exact_draws(10**6, 10**6),
        lambda: normal_mixture.Model([1.0], max_components=HUGE),
        lambda: normal_mixture.Model([1.0]).density(np.ones((10**6, 1, 3)), LONG),
        lambda: pumps.exact_draws(HUGE),
        lambda: regression.simulate(HUGE),
        lambda: LINE.predict({"beta": np.ones((10**6, 2)), "sigma2": LONG}, LONG),
    ],
)
def test_sizes_beyond_the_memory(call):
    with pytest.raises(ValueError, match=r"need [\d,.]+ GB"):
        call()


def test_too_many_products_of_regressors(rng, monkeypatch):
    model = student_t.Model(rng.normal(size=200), rng.normal(size=(200, 50)))
    monkeypatch.setattr("mcmclib._arguments.memory_limit", lambda: 1e6)
    with pytest.raises(ValueError, match="51 regressors in 200 cases"):
        model.gibbs()


@pytest.mark.parametrize(
    "call",
    [
        eight_schools.tau_density,
        floods.gumbel,
        funnel.to_centred,
        lambda x: regression.Model([1, 2, 3], [x, x, x]),
        lambda x: LINE.predict({"beta": np.ones((3, 2)), "sigma2": x}, [1.0]),
    ],
)
def test_masked_entries(call):
    with pytest.raises(ValueError, match="masked"):
        call(np.ma.masked_equal([1.0, 2.0, 99.0], 99))
