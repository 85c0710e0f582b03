import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mcmclib as mc
from mcmclib.examples import eight_schools as schools
from tests.harness import assert_mean, assert_preserves


def test_data_are_those_of_posteriordb(reference):
    data = json.loads((reference / "posteriordb" / "eight_schools.json").read_text())
    assert_array_equal([schools.estimates, schools.errors], [data["y"], data["sigma"]])


def test_quadrature_agrees_with_posteriordb():
    mean, sd = ([v["mu"], v["tau"], v["theta"][0]] for v in schools.exact())
    assert np.all(
        np.abs(np.subtract(mean, [4.4105, 3.6021, 6.1505])) < 0.05 * np.array(sd)
    )


def test_exact_draws_agree_with_quadrature(rng):
    draws, exact = schools.exact_draws(50_000, rng=rng), schools.exact()
    for name, mean in exact.mean.items():
        assert_mean(draws[name][None], mean)
        assert_mean((draws[name][None] - mean) ** 2, exact.sd[name] ** 2)
    assert_mean(draws["tau"][None] < 1, schools.tau_cdf(1))
    assert_allclose(schools.effects(draws), draws["theta"], atol=1e-9)


def test_both_forms_are_the_stated_model(rng):
    p = schools.exact_draws(20, rng=rng)
    expected = (
        stats.norm.logpdf(schools.estimates, p["theta"], schools.errors).sum(axis=1)
        + stats.norm.logpdf(p["theta"].T, p["mu"], p["tau"]).sum(axis=0)
        + stats.norm.logpdf(p["mu"], 0, 5)
        + stats.halfcauchy.logpdf(p["tau"], 0, 5)
    )
    assert np.ptp(schools.centred.log_density_at(p) - expected) < 1e-9
    jacobian = 8 * np.log(p["tau"])
    assert np.ptp(schools.noncentred.log_density_at(p) - expected - jacobian) < 1e-9


@pytest.mark.parametrize(
    ("form", "block"), [("centred", "theta"), ("noncentred", "eta")]
)
def test_hmc_accepts_the_gradient_and_preserves_the_exact_draws(form, block, rng):
    def exact(n, rng):
        draws = schools.exact_draws(n, rng=rng)
        return {name: draws[name] for name in ("mu", "tau", block)}

    assert_preserves(mc.HMC(getattr(schools, form), 0.2), exact, rng, 2000, steps=3)


def test_a_small_probability_keeps_its_digits():
    expected = 1e-14 * schools.tau_density(0.0)
    assert schools.tau_cdf(1e-14) == pytest.approx(expected, rel=1e-9, abs=0)
