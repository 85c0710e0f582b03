"""Slips that would give a wrong answer in silence, or lose a run."""

import sys
import warnings
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import mcmclib as mc


def normal(x):
    return -np.sum(x**2) / 2


def test_keep_with_a_function_of_one_point_is_refused(rng):
    walk = mc.RandomWalk(lambda p: normal(p["g"] - 5), scale=1.0)

    def run(keep):
        return mc.sample(walk, {"g": [5.0, 5.0]}, keep=keep, warmup=0, draws=5, rng=rng)

    for mixing in (np.sum, np.max):
        with pytest.raises(ValueError, match=r"keep mixes the chains.*derive"):
            run(lambda p, mixing=mixing: {"w": p["g"] / mixing(p["g"])})
    right = run(lambda p: {"w": p["g"] / p["g"].sum(axis=-1, keepdims=True)})
    np.testing.assert_allclose(right["w"].sum(axis=-1), 1)
    assert run(lambda p: {"new": rng.normal(p["g"])})["new"].shape == (4, 5, 2)


@pytest.mark.parametrize("wrap", [lambda x: x, lambda x: {"a": x}, mc.PerChain])
def test_a_masked_start_is_refused(wrap):
    with pytest.raises(ValueError, match="masked"):
        mc.sample(mc.RandomWalk(normal), wrap(np.ma.masked_equal([1.0, -99.0], -99)))


def integer_walk(bounds):
    target = mc.Target(lambda k: 0.0, bounds=bounds)
    return mc.MetropolisHastings(
        target, lambda k, rng: k + rng.choice([-1, 1]), symmetric=True
    )


@pytest.mark.parametrize("init", [1, 1.0])
def test_whole_bounds_on_whole_values_are_said_to_be_open(init, rng):
    with pytest.warns(UserWarning, match="open, so it can never be 0 or 3"):
        mc.sample(integer_walk((0, 3)), init, draws=50, warmup=0, rng=rng)
    draws = mc.sample(integer_walk((-0.5, 3.5)), init, draws=200, warmup=0, rng=rng)
    assert set(draws["x"].flat) == {0, 1, 2, 3}
    with pytest.raises(ValueError, match="limits are open"):
        mc.sample(integer_walk((0, 3)), 0 * init)


@pytest.mark.filterwarnings("ignore:RandomWalk")
@pytest.mark.parametrize("bounds", [(-1e16, 1e16), (-1e15, None), (None, 1e15)])
def test_a_bound_so_far_away_that_the_map_loses_the_digits(bounds, rng):
    walk = mc.RandomWalk(mc.Target(normal, bounds=bounds))
    with pytest.warns(UserWarning, match="lost their digits"):
        mc.sample(walk, 0.0, warmup=150, draws=50, rng=rng)


def kernels_on(data):
    def log_density(x):
        return normal(np.array(data) - x)

    def conditional(x, rng):
        return rng.normal(np.mean(data), len(data) ** -0.5)

    bounded = mc.Target(
        log_density, lambda x: np.sum(data) - len(data) * x, bounds=(-9, 9)
    )
    return {
        "walk": mc.RandomWalk(log_density, 1.0),
        "NUTS": mc.NUTS(bounded, 0.1),
        "step": mc.Step(conditional),
        "tempering": mc.ParallelTempering(
            log_density, [1, 0.5], kernel=lambda t: mc.RandomWalk(t, 1.0)
        ),
    }


@pytest.mark.parametrize("name", kernels_on([]))
def test_resuming_on_changed_data_is_refused(name, rng):
    data = [0.0, 1.0]
    draws = mc.sample(kernels_on(data)[name], 0.0, warmup=0, draws=5, rng=rng)
    assert mc.resume(draws, draws=5).draws == 10
    data.append(3.0)
    with pytest.raises(ValueError, match="target has changed"):
        mc.resume(draws, draws=5)


def test_a_step_with_its_own_generator_can_be_resumed(rng):
    draws = mc.sample(mc.Step(lambda x, _: rng.normal()), 0.0, warmup=0, draws=5)
    assert mc.resume(draws, draws=5).draws == 10


def test_a_late_error_leaves_the_draws_so_far(rng):
    calls = iter(range(sys.maxsize))

    def log_density(x):
        return normal(x) + 0 / (next(calls) - 200)

    with pytest.raises(ZeroDivisionError) as caught:
        mc.sample(mc.RandomWalk(log_density, 1.0), 0.0, warmup=0, draws=100, rng=rng)
    partial = caught.value.partial
    assert (partial.draws, partial.complete) == (49, False)
    assert "sys.last_value.partial" in caught.value.__notes__[-1]
    np.testing.assert_array_equal(mc.resume(partial)["x"][:, :49], partial["x"])


@pytest.mark.parametrize(
    ("function", "init", "vectorized"),
    [
        (lambda p: (normal(p["a"]), {"a": -p["a"]}), {"a": [0.0, 0.0]}, False),
        (lambda x: (normal(x), -x), [0.0, 0.0], False),
        (lambda x: (normal(x), -x), 0.0, False),
        (lambda x: (-(x**2).sum(axis=1) / 2, -x), [0.0, 0.0], True),
    ],
)
def test_a_forgotten_grad_true_is_suggested(function, init, vectorized):
    with pytest.raises(ValueError, match="grad=True"):
        mc.sample(mc.NUTS(mc.Target(function, vectorized=vectorized)), init)


def warned_before_any_step(kernel, init, message):
    """Warm-up would never end, so the warning, as an error, must come first."""
    with warnings.catch_warnings(), pytest.raises(UserWarning, match=message):
        warnings.simplefilter("error")
        mc.sample(kernel, init, warmup=10**12)


def test_a_forgotten_block_is_named_before_the_run():
    def draw(point, rng):
        return rng.normal()

    warned_before_any_step(mc.Gibbs({"a": draw}), {"a": 0.0, "b": 0.0}, "moves 'b'")
    warned_before_any_step(mc.Gibbs({0: draw, 2: draw}), np.zeros(3), r"entries \[1\]")


def test_a_missing_gradient_is_mentioned_before_the_run_and_not_after(rng):
    warned_before_any_step(mc.NUTS(normal), 0.0, "No gradient")
    warned_before_any_step(
        mc.ParallelTempering(normal, [1, 0.5], kernel=mc.HMC), 0.0, "No gradient"
    )
    with pytest.warns(UserWarning, match="No gradient"):
        draws = mc.sample(mc.NUTS(normal, 0.5), 0.0, warmup=0, draws=5, rng=rng)
    assert not draws.notes


def test_a_gibbs_key_must_agree_with_its_kernel():
    with pytest.raises(ValueError, match="the key says what it moves"):
        mc.Gibbs({"a": mc.RandomWalk(normal).on("b")})
    with pytest.raises(ValueError, match="empty"):
        mc.Gibbs({(): normal})


def test_the_log_density_is_the_users_own_wherever_it_is_known(rng):
    law = stats.gamma(3)
    walk = mc.RandomWalk(mc.Target(law, bounds=(0, None)), 1.0)
    by_entry = [walk.on(index=0), walk.on(index=1)]
    hmc = mc.HMC(mc.Target(law, lambda x: 2 / x - 1, bounds=(0, None)), 0.2)
    for kernel in (walk, mc.Cycle(by_entry), mc.Mixture(by_entry), mc.Slice(law), hmc):
        draws = mc.sample(kernel, [1.0, 2.0], warmup=60, draws=20, rng=rng)
        exact = law.logpdf(draws["x"]).sum(axis=-1)
        np.testing.assert_allclose(draws.stats["log_density"], exact)
    gibbs = mc.Gibbs({0: lambda x, rng: rng.gamma(3), 1: walk})
    assert "log_density" not in mc.sample(gibbs, [1.0, 2.0], warmup=0, draws=2).stats


def test_a_long_vector_gets_a_scale_for_each_entry(rng):
    target = mc.Target(lambda x: -np.square(x).sum(axis=1) / 2, vectorized=True)
    draws = mc.sample(
        mc.RandomWalk(target),
        lambda rng: rng.normal(size=2000),
        warmup=200,
        draws=1,
        rng=rng,
    )
    assert draws.kernel._root.shape == (2000,)


def test_a_dense_metric_beyond_the_machine_is_refused():
    kernel = mc.NUTS(mc.Target(normal, np.negative), metric="dense")
    with pytest.raises(ValueError, match=r"GB.*Leave out metric"):
        mc.sample(kernel, np.zeros(10**6))


@dataclass(frozen=True)
class Model:
    """It has no hash and cannot be copied, and its 80th call is interrupted."""

    mean: np.ndarray
    calls: list
    xp: object = np

    def __call__(self, x):
        self.calls.append(x)
        if len(self.calls) == 80:
            raise KeyboardInterrupt
        return normal(x - self.mean)

    def draw(self, x, rng):
        return rng.normal(self.mean[0]) + 0 * self(x)


@pytest.mark.parametrize(
    ("make", "warmup"),
    [
        (lambda m: mc.RandomWalk(m, 1.0), 50),
        (lambda m: mc.RandomWalk(m.__call__, 1.0), 50),
        (lambda m: mc.Step(m.draw), 0),
    ],
)
def test_a_change_after_an_interrupt_is_seen_in_the_users_own_object(make, warmup, rng):
    model = Model(np.zeros(1), [])
    with pytest.warns(UserWarning, match="Interrupted"):
        draws = mc.sample(make(model), 0.0, warmup=warmup, draws=50, rng=rng)
    assert mc.resume(draws).complete
    model.mean[0] = 50
    with pytest.raises(ValueError, match="target has changed"):
        mc.resume(draws)
