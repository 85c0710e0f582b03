"""SciPy's newer distributions serve wherever its frozen ones do."""

import numpy as np
import pytest
from scipy import stats

import mcmclib as mc
from mcmclib.target._scipy_laws import can_draw, from_scipy

pytestmark = pytest.mark.skipif(
    not hasattr(stats, "Binomial"), reason="needs SciPy 1.16"
)

# Each law is built inside its test, with its mean and variance.
LAWS = {
    "normal": lambda: (stats.Normal(mu=1, sigma=2), 1, 4),
    "made": lambda: (2 * stats.make_distribution(stats.gamma)(a=3) + 1, 7, 12),
    "mixture": lambda: (stats.Mixture([stats.Normal(), stats.Normal(mu=4)]), 2, 5),
    "counts": lambda: (stats.Binomial(n=8, p=0.5), 4, 2),
}


@pytest.mark.parametrize("shape", [(), (3,)])
@pytest.mark.parametrize("name", LAWS)
def test_draws_follow_the_law_and_the_seed(name, shape, rng):
    law, mean, variance = LAWS[name]()
    assert can_draw(law)
    x = from_scipy(law, 4000, rng, shape)
    assert x.shape == (4000, *shape)
    assert (x.dtype.kind == "i") == (name == "counts")
    assert abs(x.mean() - mean) < 5 * np.sqrt(variance / x.size)
    assert np.isfinite(mc.Target(law).log_density_at(x)).all()
    first, again = (from_scipy(law, 9, np.random.default_rng(1)) for _ in range(2))
    assert np.array_equal(first, again)


def test_array_parameters_line_up_with_the_entries(rng):
    law = stats.Normal(mu=[0, 100], sigma=1)
    for shape in [(), (2,), (3, 2)]:
        x = from_scipy(law, 2, rng, shape)
        assert x.shape == (2, *(shape or (2,)))
        assert np.abs(x - [0, 100]).max() < 7
    assert from_scipy(stats.Normal(mu=[0.0]), 5, rng, (3,)).shape == (5, 3)


def test_a_family_is_not_a_distribution():
    assert not can_draw(stats.Normal)
    with pytest.raises(TypeError, match="Call it with its parameters"):
        mc.Target(stats.Normal)
