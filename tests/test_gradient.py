"""Finite differences, and the check of a user's gradient."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import mcmclib as mc
from mcmclib.kernel._state import stacked
from mcmclib.target._coordinates import Coordinates
from mcmclib.target._gradient_check import compare_gradient
from tests.harness import assert_mean


def start(target, init, rng, kind=mc.MALA):
    return kind(target, 0.1).start(stacked([init] * 2), 0, rng)


def compare(target, init, rng):
    coordinates, state = Coordinates.start(target, stacked([init]))
    with np.errstate(all="ignore"):
        return compare_gradient(coordinates, state, coordinates.widths(state), rng)


SD = np.array([1e-6, 1.0, 1e6])
CENTRE = np.array([3.0, 1e8, 0.0])


def logistic(x):
    return -2 * np.logaddexp(*np.multiply.outer([1, -1], (x - CENTRE) / SD / 2)).sum()


def logistic_grad(x):
    return -np.tanh((x - CENTRE) / SD / 2) / SD


def single(function):
    return lambda x: function(x.astype(np.float32))


RIGHT = {
    "badly scaled": (logistic, logistic_grad, CENTRE),
    "far away": (lambda x: -np.sum((x / SD) ** 2) / 2, lambda x: -x / SD**2, [1e3] * 3),
    "huge constant": (lambda x: 1e13 - x @ x / 2, np.negative, [0, 0]),
    "cancellation": (lambda x: (1e11 - x @ x / 2) - 1e11, np.negative, [0, 0]),
    "kink": (lambda x: -np.abs(x).sum(), lambda x: np.where(x < 0, 1, -1), [0, 0]),
    "ripples": (
        lambda x: np.sin(50 * x) / 50 - x**2,
        lambda x: np.cos(50 * x) - 2 * x,
        0,
    ),
    "steep": (lambda x: x - np.exp(x), lambda x: 1 - np.exp(x), -30),
    "near an edge": (lambda x: np.log(x) - x, lambda x: 1 / x - 1, 1e-9),
    "flat": (lambda x: 0.0 if 0 < x < 1 else -np.inf, np.zeros_like, 0.5),
    "32 bits": (single(lambda x: -(x @ x) / 2 - 3e5), single(np.negative), [1, 2]),
    "approximate": (
        lambda x: -np.cosh(x),
        lambda x: (np.cosh(x) - np.cosh(x + 1e-6)) / 1e-6,
        0,
    ),
    "many entries": (lambda x: -np.sum(x**4), lambda x: -4 * x**3, np.zeros(201)),
}


@pytest.mark.parametrize("name", RIGHT)
def test_no_false_alarm(name, rng):
    log_density, grad, init = RIGHT[name]
    for _ in range(1 if np.size(init) > 10 else 25):
        assert compare(mc.Target(log_density, grad), init, rng).message is None


def test_no_false_alarm_where_the_density_is_level_on_the_log_scale(rng):
    target = mc.Target(lambda x: -np.log(x), lambda x: -1 / x, bounds=(0, None))
    for _ in range(200):
        assert compare(target, 1.0, rng).message is None


@pytest.mark.parametrize("name", ["badly scaled", "far away", "kink", "near an edge"])
@pytest.mark.parametrize("factor", [-1, 0, 1.02])
def test_wrong_multiple_is_found(name, factor, rng):
    log_density, grad, init = RIGHT[name]
    found = compare(mc.Target(log_density, lambda x: factor * grad(x)), init, rng)
    assert "does not match" in found.message


@pytest.mark.parametrize("kind", [mc.MALA, mc.HMC, mc.NUTS])
def test_wrong_sign_is_reported_before_sampling_even_from_zero(kind, rng):
    target = mc.Target(lambda x: -x @ x / 2, lambda x: x * [-1, 1])
    with pytest.raises(ValueError, match=r"does not match the log density in x\[1\]\."):
        start(target, [0, 0], rng, kind)


def test_report_is_on_the_original_scale(rng):
    def log_density(p):
        return -3 * p["rate"] - np.sum(p["b"] ** 2)

    def grad(p):
        return {"rate": -2.0, "b": -2 * p["b"]}

    target = mc.Target(log_density, grad, bounds={"rate": (0, None)})
    found = compare(target, {"b": np.zeros((2, 2)), "rate": 1.0}, rng)
    assert "gives -2 for rate, but finite differences give -3." in found.message
    assert found.wrong.any(axis=0).tolist() == [False] * 4 + [True]


def test_small_missing_term_is_found_beside_a_huge_one(rng):
    # The log sd of 400 observations near 90, started at zero; -400 is forgotten.
    target = mc.Target(
        lambda s: -400 * s - 1.6e6 * np.exp(-2 * s), lambda s: 3.2e6 * np.exp(-2 * s)
    )
    assert compare(target, 0.0, rng).wrong.all()


def test_gradient_that_mixes_chains_is_found(rng):
    target = mc.Target(
        lambda x: -(np.sum(x**2, axis=1) ** 2), lambda x: -4 * x * np.sum(x**2), True
    )
    with pytest.raises(ValueError, match="mix the chains"):
        start(target, [1, 1], rng)


@pytest.mark.parametrize(
    ("grad", "init", "error", "message"),
    [
        (lambda x: None, [0, 0], TypeError, "must return numbers"),
        (lambda x: -x.sum(), [0, 0], ValueError, "one derivative for each"),
        (lambda x: x * np.nan, [0, 0], ValueError, "gives nan"),
        (lambda x: -2 * x * x / x, [0, 0], ValueError, "gradient is not finite"),
        (lambda p: -p["x"], {"x": [0, 0]}, ValueError, "must return a dict"),
        (lambda p: {"y": 0}, {"x": [0, 0]}, ValueError, r"blocks \['x'\]"),
    ],
)
def test_malformed_gradient(grad, init, error, message, rng):
    def log_density(x):
        return -np.sum((x["x"] if isinstance(x, dict) else x) ** 2)

    with pytest.raises(error, match=message):
        mc.sample(mc.NUTS(mc.Target(log_density, grad)), init, rng=rng)


def test_one_point_gradient_on_a_vectorized_target_of_as_many_chains(rng):
    target = mc.Target(
        lambda x: -np.sum(x**2, axis=1), lambda x: [-2 * x[0], -2 * x[1]], True
    )
    with pytest.raises(ValueError, match="chain axis first"):
        start(target, [0, 0], rng)


@pytest.mark.parametrize(("constant", "error"), [(0, 1e-7), (1e8, 1e-4)])
def test_differences_are_accurate_on_every_scale(constant, error, rng):
    kernel, state = start(lambda x: logistic(x) + constant, CENTRE, rng)
    z = CENTRE + SD * rng.normal(size=(2, 3))
    assert_allclose(
        kernel._gradient.at(z, state) * SD, logistic_grad(z) * SD, atol=error
    )


def test_differences_in_batches_of_entries(rng):
    target = mc.Target(
        lambda x: special.log_expit(x).sum(axis=1) - (x**2).sum(axis=1), vectorized=True
    )
    kernel, state = start(target, np.zeros(500), rng)
    z = rng.normal(size=(2, 500))
    assert_allclose(kernel._gradient.at(z, state), special.expit(-z) - 2 * z, atol=1e-6)


def test_differences_sample_well_and_are_announced_once(rng):
    kernel = mc.Cycle(
        [mc.NUTS(logistic).on(index=[0, 2]), mc.HMC(logistic, steps=2).on(index=1)]
    )
    with pytest.warns(UserWarning, match="finite differences") as caught:
        draws = mc.sample(
            kernel,
            np.zeros(3) + CENTRE + 5 * SD,
            warmup=100,
            draws=250,
            chains=2,
            rng=rng,
        )
    assert len(caught) == 1
    assert_mean(np.abs(draws["x"] - CENTRE) / SD, 2 * np.log(2))


def _pair(x):
    return -np.sum(x**4, axis=-1), -4 * x**3


def _named_pair(p):
    return 2 * np.log(p["a"]) - p["a"], {"a": 2 / p["a"] - 1}


@pytest.mark.parametrize("kind", [mc.NUTS, mc.HMC])
@pytest.mark.parametrize(
    ("both", "init", "options"),
    [
        (_pair, [0.5, 0.1], {}),
        (_pair, [0.5, 0.1], {"vectorized": True}),
        (_named_pair, {"a": 1.0}, {"bounds": {"a": (0, None)}}),
    ],
)
def test_a_value_returned_with_its_gradient_gives_the_same_draws(
    kind, both, init, options
):
    apart = mc.Target(lambda x: both(x)[0], lambda x: both(x)[1], **options)
    together = mc.Target(both, grad=True, **options)
    first, second = (
        mc.sample(kind(target, 0.2), init, draws=20, warmup=0, rng=1)
        for target in (apart, together)
    )
    assert first == second


def test_nuts_calls_a_joint_function_once_for_each_gradient(rng):
    calls = []
    target = mc.Target(lambda x: calls.append(x) or _pair(x), grad=True)
    first = mc.sample(mc.NUTS(target, 0.1), [0.5, 0.1], warmup=0, draws=1, rng=rng)
    calls.clear()
    stats = mc.resume(first, draws=30).stats
    # Resuming first checks, once for each chain, that the target is unchanged.
    assert len(calls) - first.chains == stats["gradients"][:, 1:].sum()


@pytest.mark.parametrize(
    ("both", "error", "message"),
    [
        (lambda x: -x @ x, TypeError, r"tuple \(value, gradient\)"),
        (lambda x: (-2 * x, -x @ x), ValueError, "one number"),
        (lambda x: (-x @ x, 2 * x), ValueError, "(?i)grad"),
    ],
)
def test_a_bad_pair_is_refused(both, error, message, rng):
    with pytest.raises(error, match=message):
        start(mc.Target(both, grad=True), [0.5, 0.1], rng, mc.NUTS)
