from functools import partial

import numpy as np
import pytest

import mcmclib as mc
from mcmclib.spatial import Checkerboard, Potts, SingleSite, SwendsenWang
from tests.harness import assert_mean, assert_preserves
from tests.spatial.enumeration import ALL, KNOWN, assert_follows, exact

KERNELS = {
    "systematic": SingleSite,
    "random": partial(SingleSite, scan="random"),
    "checkerboard": Checkerboard,
    "clusters": SwendsenWang,
}
every_kernel = pytest.mark.parametrize("make", KERNELS.values(), ids=KERNELS)


def ends(kernel, model, rng, chains=8000):
    """Run many chains from the least likely image."""
    images, probabilities = model.enumerate()
    start = images[np.where(probabilities > 0, probabilities, 1).argmin()]
    run = mc.sample(kernel, start, chains=chains, warmup=30, draws=1, rng=rng)
    return run["x"][:, 0]


@pytest.mark.parametrize(
    ("kernel", "name"),
    [(k, m) for k in KERNELS for m in ALL if (k, m) != ("clusters", "repulsive")],
)
def test_every_image_has_its_enumerated_probability(kernel, name, rng):
    model = ALL[name]
    assert_follows(ends(KERNELS[kernel](model), model, rng), model)


@every_kernel
@pytest.mark.parametrize(("model", "mean"), KNOWN, ids=repr)
def test_known_mean_of_equal_pairs(make, model, mean, rng):
    draws = mc.sample(
        make(model),
        model.random_start,
        chains=300,
        warmup=40,
        draws=100,
        keep=lambda x: {"S": model.equal_pairs(x)},
        rng=rng,
    )
    assert_mean(draws["S"], mean)


@every_kernel
def test_invariance(make, rng):
    model = ALL["three-field"]
    assert_preserves(make(model), exact(model), rng, chains=2000, steps=2)


def test_updating_neighbours_together_fails(rng):
    model = ALL["plain"]
    kernel = Checkerboard(model)
    kernel._sweep._sets = [sum(kernel._sweep._sets)]
    with pytest.raises(AssertionError, match="wrong"):
        assert_follows(ends(kernel, model, rng), model)


def test_clusters_that_ignore_the_field_fail(rng):
    model = ALL["posterior"]
    kernel = SwendsenWang(model)
    kernel._has_field = False
    with pytest.raises(AssertionError, match="wrong"):
        assert_follows(ends(kernel, model, rng), model)


@every_kernel
def test_a_slightly_wrong_beta_fails(make, rng):
    with pytest.raises(AssertionError, match="wrong"):
        assert_follows(ends(make(Potts((3, 3), 0.55)), ALL["plain"], rng), ALL["plain"])


def test_a_mixture_on_one_block(rng):
    model = ALL["posterior"]
    kernel = mc.Mixture([make(model).on("image") for make in KERNELS.values()])
    init = {"other": 7.0, "image": np.zeros(model.shape)}
    with pytest.warns(UserWarning, match="No update moves 'other'"):
        draws = mc.sample(kernel, init, chains=5000, warmup=30, draws=1, rng=rng)
    assert np.all(draws["other"] == 7)
    assert_follows(draws["image"][:, 0], model)


def test_clusters_are_counted_for_each_chain(rng):
    stripes = np.array([[0, 1, 0]] * 3)
    init = mc.PerChain([stripes, 0 * stripes, np.eye(3)])
    run = mc.sample(SwendsenWang(Potts((3, 3), 50)), init, warmup=0, draws=1, rng=rng)
    assert run.stats["clusters"][:, 0].tolist() == [3, 1, 5]


@every_kernel
@pytest.mark.parametrize("colours", [2, 130])
def test_extreme_parameters_do_not_overflow(make, colours, rng):
    field = np.full(colours, -1e4)
    field[-1] = 1e4
    model = Potts((2, 2), 50, colours, neighbours=8, field=field)
    draws = mc.sample(make(model), np.zeros((2, 2)), warmup=25, draws=1, rng=rng)
    assert np.all(draws["x"] == colours - 1)


@every_kernel
def test_a_step_is_repeatable_and_leaves_its_state_alone(make):
    model = ALL["plain"]
    start = mc.State({"x": np.zeros((50, 3, 3), dtype=np.int8)}, plain=True)
    kernel, state = make(model).start(start, 0, None)
    a, b = (kernel.step(state, np.random.default_rng(1))[0].point for _ in range(2))
    assert np.array_equal(a, b)
    assert a.any()
    assert not state.point.any()


@pytest.mark.parametrize(
    ("init", "message"),
    [
        (0, "init has shape"),
        (np.full((2, 3), 2), "colours 0 to 1"),
        (np.zeros((2, 3)), "Chain 0 starts where"),
        ({"a": np.ones((2, 3)), "b": 0}, "one block"),
    ],
)
def test_bad_starts(init, message):
    with pytest.raises(ValueError, match=message):
        mc.sample(Checkerboard(ALL["pinned"]), init)


def test_bad_models():
    with pytest.raises(TypeError, match="takes a Potts"):
        Checkerboard(lambda x: 0)
    with pytest.raises(ValueError, match="Use Checkerboard"):
        SwendsenWang(ALL["repulsive"])
