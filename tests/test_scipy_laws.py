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


@pytest.mark.parametrize("name", LAWS)
def test_as_a_source_and_a_proposal(name, rng):
    law, mean, _ = LAWS[name]()

    def below(x):  # The law's density, halved above its mean.
        return mc.Target(law).log_density_at(x) - np.log(2) * (x > mean)

    target, p = mc.Target(below, vectorized=True), float(law.ccdf(mean))
    exact, error = p / (2 - p), 5 * np.sqrt(0.25 / 2000)
    weighted = mc.importance.sample(target, law, 4000, rng=rng)
    kept = mc.variates.accept_reject(below, law, 0, 2000, rng=rng).points
    assert abs(weighted.mean(lambda x: x > mean).value - exact) < error
    assert abs(np.mean(kept > mean) - exact) < error
    for kernel in (
        mc.Independence(target, law),
        mc.MetropolisedRejection(target, law, 0),
    ):
        x = mc.sample(kernel, mean, draws=1, warmup=15, chains=2000, rng=rng)["x"]
        assert abs(np.mean(x > mean) - exact) < error
        assert (x.dtype.kind == "i") == (name == "counts")


def test_as_a_prior(rng):
    def simulate(theta, rng):
        return rng.normal(theta)

    prior = stats.Normal()
    found = [mc.smc.sample(stats.norm(2), prior, runs=40, steps=5, rng=rng).mean()]
    for method in mc.abc.rejection, mc.abc.smc:
        found.append(method(simulate, 2, prior, 0.1, vectorized=True, rng=rng).mean())
    assert all(abs(mean.value - 1) < 5 * mean.mcse < 0.2 for mean in found)


@pytest.mark.parametrize(("low", "high"), [(2.5, 5.5), (7, np.inf), (-np.inf, 1)])
def test_truncation_gives_the_draws_of_the_frozen_law(low, high):
    for new, old in [
        (stats.Normal(mu=1), stats.norm(1)),
        (stats.Binomial(n=10, p=0.5), stats.binom(10, 0.5)),
    ]:
        x, y = (mc.variates.truncated(d, low, high, 200, rng=1) for d in (new, old))
        np.testing.assert_allclose(x, y)
