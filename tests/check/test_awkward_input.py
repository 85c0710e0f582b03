"""Masked arrays, vast sizes, SciPy's newer distributions and tiny p-values."""

import numpy as np
import pytest
from scipy import stats

import mcmclib as mc

check, NORMAL = mc.check, stats.norm()


def hidden(x):
    return np.ma.masked_greater(x, -99)


def simulate(theta, rng):
    return rng.normal(theta)


def update(theta, y, rng):
    return rng.normal(y / 2, 0.5**0.5)


def posterior(y, rng):
    return rng.normal(y / 2, 0.5**0.5, 9)


def exact(n, rng):
    return rng.normal(size=n)


MASKED = {
    "draws": lambda: check.draws(lambda n, r: hidden(exact(n, r)), NORMAL),
    "blocks": lambda: check.draws(lambda n, r: {"x": hidden(exact(n, r))}, NORMAL),
    "step": lambda: check.kernel(lambda x, r: hidden(r.normal()), NORMAL, chains=100),
    "data": lambda: check.joint_distribution(update, NORMAL, lambda t, r: hidden(t)),
    "posterior": lambda: check.calibration(
        lambda y, r: hidden(posterior(y, r)), NORMAL, simulate
    ),
    "estimate": lambda: check.estimate((hidden([0.0]), [1.0]), 0.0),
    "estimator": lambda: check.estimate(lambda r: (hidden([0.0]), [1.0]), 0.0),
    "gradient": lambda: check.gradient(lambda x: -x @ x / 2, hidden, at=[0.0]),
    "matrix": lambda: check.transition_matrix(hidden(np.full((2, 2), 0.5)), [1, 1]),
    "value": lambda: check.value(hidden([1.0, 2.0]), [1, 2]),
}


@pytest.mark.parametrize("name", MASKED)
def test_masked_entries_are_not_taken_for_an_answer(name):
    verdict = MASKED[name]()
    assert verdict.problem == "error" and "masked entries" in verdict.message


def test_masked_exact_draws_are_an_error_of_the_call():
    with pytest.raises(ValueError, match="exact returned has masked entries"):
        check.draws(exact, lambda n, rng: hidden(exact(n, rng)))


@pytest.mark.parametrize(
    ("option", "call"),
    [
        ("size", lambda **n: check.draws(exact, NORMAL, **n)),
        ("chains", lambda **n: check.kernel(simulate, NORMAL, **n)),
        ("chains", lambda **n: check.kernel(simulate, NORMAL, init=0.0, **n)),
        ("chains", lambda **n: check.joint_distribution(update, NORMAL, simulate, **n)),
        ("repeats", lambda **n: check.calibration(posterior, NORMAL, simulate, **n)),
        ("repeats", lambda **n: check.estimate(lambda rng: (0, 1), 0, **n)),
    ],
)
def test_a_check_too_large_for_the_machine_is_refused(option, call):
    with pytest.raises(ValueError, match=f"GB. Lower {option}"):
        call(**{option: 1e12})


def test_the_size_of_a_point_counts():
    def image(n, rng):
        return np.broadcast_to(0.0, (n, 1000, 1000))

    with pytest.raises(ValueError, match="12,000 draws of size 1,000,000"):
        check.kernel(simulate, image)


@pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="SciPy is too old.")
def test_the_newer_distributions_serve_as_exact_and_as_a_prior(rng):
    law, options = stats.Normal(), {"false_alarm": 1e-6, "rng": rng}
    assert check.draws(exact, law, size=2000, **options)
    assert check.kernel(lambda x, r: r.normal(), law, chains=500, **options)
    assert check.joint_distribution(update, law, simulate, vectorized=True, **options)
    assert check.calibration(posterior, law, simulate, repeats=100, **options)
    gamma = stats.make_distribution(stats.gamma)(a=3.0)
    assert check.draws(lambda n, r: r.gamma(3, size=n), gamma, size=500, **options)
    assert check.draws(exact, gamma, size=500, **options).problem == (
        "outside the support"
    )
    humps = stats.Mixture([stats.Normal(mu=-3), stats.Normal(mu=3)])
    assert check.draws(exact, humps, size=500, **options).problem == "too narrow"
    with pytest.raises(TypeError, match="exact must be a frozen"):
        check.draws(exact, stats.Normal)


def test_a_p_value_that_underflows_is_not_a_proof(rng):
    for verdict in [
        check.draws(lambda n, r: exact(n, r) + 5, NORMAL, rng=rng),
        check.estimate((100.0, 1.0), 0.0),
    ]:
        assert 0 < verdict.p_value < 1e-300 and "(p < 1e-12)" in verdict.message
    for verdict in [
        check.draws(exact, stats.expon(), rng=rng),
        check.estimate((100.0, 0.0), 0.0),
        check.estimate((0.0, 1.0), 0.0, max_mcse=0.1),
        check.transition_matrix(np.eye(2), [1, 1]),
    ]:
        assert verdict.p_value == 0 and "(p" not in verdict.message
