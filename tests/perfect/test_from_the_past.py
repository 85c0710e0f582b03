import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcmclib as mc
from mcmclib.perfect import _past, finite, ising, monotone
from mcmclib.spatial import Potts
from mcmclib.spatial._threshold import ThresholdSweep
from tests.spatial.enumeration import ISING, KNOWN, assert_fits, assert_follows

DRAWS = 20_000
#: A reflecting walk, whose invariant law is uniform.
WALK = np.array([[1, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 1]]) / 2
UNIFORM = np.full(4, 0.25)


def walk(x, u):
    return np.clip(x + np.where(u < 0.5, -1, 1), 0, 3)


def walk_draws(rng, size=DRAWS, **options):
    return monotone(walk, 0, 3, size, vectorized=True, rng=rng, **options)


CHAINS = {
    "walk": WALK,
    "two states": [[0.5, 0.5], [1, 0]],
    "periodic": [[0, 1, 0], [0.3, 0, 0.7], [0, 1, 0]],
    "cycle": np.roll(np.eye(3), 1, axis=1),
    "transient": [[0.5, 0.5, 0], [0, 0.2, 0.8], [0, 0.6, 0.4]],
    # With one shared uniform, inversion only ever permutes these states.
    "permuting": np.array([[1, 0, 1, 0], [0, 1, 0, 1], [0, 1, 1, 0], [1, 0, 0, 1]]) / 2,
    "dense": np.random.default_rng(0).dirichlet(np.ones(7) / 2, size=7),
}


@pytest.mark.parametrize("name", CHAINS)
def test_any_finite_chain(name, rng):
    chain = mc.MarkovChain(CHAINS[name])
    assert_fits(finite(chain, DRAWS, rng=rng).points, chain.stationary_distribution)


def test_draws_are_independent(rng):
    x = walk_draws(rng).points
    assert_fits(4 * x[::2] + x[1::2], np.full(16, 1 / 16))


def test_monotone_passes_the_test(rng):
    assert_fits(walk_draws(rng).points, UNIFORM)


def test_coupling_forward_fails_it(rng):
    low, high = np.zeros(DRAWS, dtype=int), np.full(DRAWS, 3)
    while (apart := low < high).any():
        u = rng.random(apart.sum())
        low[apart], high[apart] = walk(low[apart], u), walk(high[apart], u)
    with pytest.raises(AssertionError, match="wrong"):
        assert_fits(low, UNIFORM)


def test_fresh_randomness_fails_it(rng, monkeypatch):
    reused = _past._uniforms
    monkeypatch.setattr(
        _past, "_uniforms", lambda seed, *rest: reused(rng.integers(2**63), *rest)
    )
    with pytest.raises(AssertionError, match="wrong"):
        assert_fits(walk_draws(rng).points, UNIFORM)


def test_giving_up_on_long_runs_fails_it(rng):
    x, steps = walk_draws(rng)
    with pytest.raises(AssertionError, match="wrong"):
        assert_fits(x[steps <= 4], UNIFORM)


@pytest.mark.parametrize("name", ISING)
def test_every_image_has_its_enumerated_probability(name, rng):
    assert_follows(ising(ISING[name], DRAWS, rng=rng).points, ISING[name])


@pytest.mark.parametrize(("model", "mean"), KNOWN[:2], ids=repr)
def test_known_mean_of_equal_pairs(model, mean, rng):
    pairs = model.equal_pairs(ising(model, 5000, rng=rng).points)
    assert abs(pairs.mean() - mean) < 5 * pairs.std() / np.sqrt(len(pairs))


def test_a_beta_for_each_draw(rng):
    images = ising(Potts((2, 3), 0), beta=[0.1, 1.2] * 5000, rng=rng).points
    assert_follows(images[::2], Potts((2, 3), 0.1))
    assert_follows(images[1::2], Potts((2, 3), 1.2))


@given(st.floats(0, 3), st.sampled_from([4, 8]), st.integers(0, 999))
def test_the_sweep_is_monotone(beta, neighbours, seed):
    rng = np.random.default_rng(seed)
    model = Potts(
        (4, 5), beta, 2, neighbours=neighbours, field=rng.normal(size=(4, 5, 2))
    )
    pair = np.sort(rng.integers(2, size=(2, 30, 4, 5)), axis=0)
    low, high = ThresholdSweep(model, beta)(pair, rng.random((30, 4, 5)))
    assert np.all(low <= high)


def test_a_function_of_one_state_with_its_own_order(rng):
    def update(x, u):  # Two neighbouring pixels that prefer to differ.
        x[0] = u[0] < (0.2 if x[1] else 0.8)
        x[1] = u[1] > (0.8 if x[0] else 0.2)
        return x

    def precedes(x, y):
        return x[0] <= y[0] and x[1] >= y[1]

    x = monotone(update, [0, 1], [1, 0], 2000, precedes=precedes, rng=rng).points
    assert_fits(x @ [2, 1], [0.1, 0.4, 0.4, 0.1])


def test_a_continuous_state_and_several_uniforms(rng):
    def update(x, u):  # Restart from 1 with probability 1/2, or else halve.
        return np.where(u[:, 0] < u[:, 1], 1, x / 2)

    x = monotone(update, 0, 1, 5000, uniforms=2, vectorized=True, rng=rng).points
    halvings = np.minimum(-np.log2(x), 4).astype(int)
    assert_fits(halvings, [1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 16])


def test_each_time_keeps_its_numbers_as_draws_finish():
    served = [np.arange(5), np.array([0, 2, 4]), np.array([2, 4]), np.array([4])]
    earlier = np.array(list(_past._uniforms(1, served[:3], ())))
    later = np.array(list(_past._uniforms(1, served, ())))
    assert (earlier.shape, later.shape) == ((4, 2), (8, 1))
    assert np.array_equal(later[4:, 0], earlier[:, 1])
    assert len(np.unique(later)) == 8


def test_the_limit_explains_the_bias_and_how_to_carry_on():
    with pytest.raises(RuntimeError, match="biased") as error:
        walk_draws(np.random.default_rng(5), 100, max_steps=4)
    seed = int(re.search(r"rng=(\d+)", str(error.value))[1])
    unlimited = walk_draws(np.random.default_rng(5), 100)
    assert np.array_equal(walk_draws(seed, 100).points, unlimited.points)
    assert str(error.value).startswith(f"{np.sum(unlimited.steps > 4)} of 100")


def test_memory_does_not_grow_with_the_look_back():
    def peak(max_steps):
        tracemalloc.start()
        try:
            with pytest.raises(RuntimeError, match="not coalesced"):
                ising(Potts((32, 32), 5), 4, max_steps=max_steps, rng=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(8) * 1.5 > peak(512)


def test_one_draw_has_no_draw_axis():
    assert ising(ISING["pinned"], rng=1).points.shape == (2, 3)
    assert finite([[1.0]], rng=1) == (0, 1)
    assert monotone(walk, 0, 3, rng=1).points == walk_draws(1, size=1).points[0]


@pytest.mark.parametrize(
    ("update", "options", "message"),
    [
        (lambda x, u: 3 - x, {}, "not monotone"),
        # The extremes agree at once, but state 1 escapes from between them.
        (lambda x, u: 1 if u < 0.5 else 3 * (x == 1), {}, "not monotone"),
        (walk, {"top": 2}, "not the greatest"),
        (walk, {"bottom": 1}, "not the least"),
        (walk, {"top": [3, 3]}, "same shape"),
        (lambda x, u: None, {}, "return statement"),
        (lambda x, u: [x, x], {}, "like bottom"),
        (lambda x, u: walk(x, u[0]), {"vectorized": True}, "two results"),
    ],
)
def test_faulty_updates(update, options, message):
    with pytest.raises(ValueError, match=message):
        monotone(update, **{"bottom": 0, "top": 3} | options, rng=1)


def test_an_update_with_randomness_of_its_own(rng):
    with pytest.raises(ValueError, match=r"two results|not monotone"):
        monotone(lambda x, u: walk(x, rng.random()), 0, 3, rng=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: finite(np.eye(2)), "2 closed classes"),
        (lambda: finite(WALK, 0), "size"),
        (lambda: finite(WALK, max_steps=0), "max_steps"),
        (lambda: ising(Potts((2, 2), 1, colours=3)), "two colours"),
        (lambda: ising(Potts((2, 2), -1)), "beta from 0"),
        (lambda: ising(Potts((2, 2), 1), beta=[1, np.nan]), "beta from 0"),
        (lambda: ising(Potts((2, 2), 1), 3, beta=[1, 2]), "shape"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: finite([[0.5, 0.5], [1, 0]], size=10**12),
        lambda: ising(Potts((1000, 1000), 0.3), size=10**6),
        lambda: monotone(lambda x, u: x, 0, 1, uniforms=10**12),
        lambda: monotone(np.add, np.zeros(10**5), np.ones(10**5), 10**7, uniforms=1),
    ],
)
def test_sizes_beyond_the_memory_are_refused(call):
    with pytest.raises(ValueError, match=r"GB. Take fewer draws"):
        call()


def test_masked_states_are_refused():
    with pytest.raises(ValueError, match="bottom or top has masked"):
        monotone(np.add, [0, 0], np.ma.masked_equal([1, 9], 9))
    with pytest.raises(ValueError, match="update or precedes has masked"):
        monotone(lambda x, u: np.ma.masked_equal(x, 1), [0, 0], [1, 1])
