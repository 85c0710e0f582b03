import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcmclib as mc
from mcmclib.spatial import Checkerboard, Potts, SingleSite, SwendsenWang
from mcmclib.spatial._lattice import lattice
from tests.spatial.enumeration import ALL, KNOWN, assert_follows

sides = st.integers(1, 6)
graphs = st.sampled_from([4, 8])


def neighbouring_pairs(rows, columns, neighbours):
    pixels = list(np.ndindex(rows, columns))
    reach = 1.1 if neighbours == 4 else 1.5
    return {
        (i, j)
        for i, j in itertools.combinations(range(len(pixels)), 2)
        if np.hypot(*np.subtract(pixels[i], pixels[j])) < reach
    }


@pytest.mark.parametrize(("model", "mean"), KNOWN, ids=repr)
def test_enumeration_gives_the_known_means(model, mean):
    images, probabilities = model.enumerate()
    assert probabilities @ model.equal_pairs(images) == pytest.approx(mean, abs=5e-6)
    low, high = model.log_normalizer(model.beta + np.array([-1e-5, 1e-5]))
    assert (high - low) / 2e-5 == pytest.approx(mean, abs=1e-5)


@given(sides, sides, graphs)
def test_the_graph_and_its_independent_sets(rows, columns, neighbours):
    graph = lattice(rows, columns, neighbours)
    pairs = neighbouring_pairs(rows, columns, neighbours)
    assert sorted(map(tuple, np.sort(graph.pairs.T).tolist())) == sorted(pairs)
    assert sorted(np.concatenate(graph.sets)) == list(range(rows * columns))
    assert len(graph.sets) <= neighbours // 2
    for pixels in graph.sets:
        assert not pairs & set(itertools.combinations(pixels.tolist(), 2))


@given(sides, sides, graphs, st.integers(0, 99))
def test_equal_pairs_matches_a_direct_count(rows, columns, neighbours, seed):
    model = Potts((rows, columns), 1.0, 3, neighbours=neighbours)
    x = model.random_start(seed)
    pairs = neighbouring_pairs(rows, columns, neighbours)
    assert model.pairs == len(pairs)
    assert model.equal_pairs(x) == sum(x.flat[i] == x.flat[j] for i, j in pairs)


def test_a_row_has_a_closed_form_normaliser():
    exact = np.log(3) + 6 * np.log(np.exp(0.8) + 2)
    assert Potts((1, 7), 0.8, colours=3).log_normalizer() == pytest.approx(exact)


@pytest.mark.parametrize("name", ["pinned", "three-field"])
def test_the_normaliser_includes_the_field(name):
    model = ALL[name]
    total = np.exp(model.log_density(model.enumerate()[0])).sum()
    assert model.log_normalizer() == pytest.approx(np.log(total))


def test_the_posterior_follows_bayes_rule():
    prior, y = ALL["three-field"], np.array([[0, 1, 2], [2, 2, 0]])
    images, before = prior.enumerate()
    joint = before * np.where(images == y, 0.6, 0.2).prod(axis=(1, 2))
    assert prior.posterior(y, 0.6).enumerate()[1] == pytest.approx(joint / joint.sum())
    assert np.array_equal(prior.posterior(y, 1).random_start(1), y)


def test_random_start_follows_the_field(rng):
    model = Potts((1, 2), 0.0, colours=3, field=[0.0, 1.0, -np.inf])
    assert_follows(np.array([model.random_start(rng) for _ in range(2000)]), model)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Potts(4, 1), "rows, columns"),
        (lambda: Potts((0, 4), 1), "rows must be at least 1"),
        (lambda: Potts((2, 2), np.nan), "beta must be one number"),
        (lambda: Potts((2, 2), [1, 2]), "beta must be one number"),
        (lambda: Potts((2, 2), 1, colours=1), "colours"),
        (lambda: Potts((2, 2), 1, neighbours=6), "neighbours"),
        (lambda: Potts((2, 2), 1, field=np.ones((2, 2))), "entry for each colour"),
        (lambda: Potts((2, 2), 1, field=[0, np.nan]), "NaN"),
        (lambda: Potts((2, 2), 1, field=[-np.inf, -np.inf]), "some colour"),
        (lambda: Potts((1, 2), 1).equal_pairs([[-1, 1]]), "spins"),
        (lambda: Potts((1, 2), 1).equal_pairs([[0.5, 1]]), "colours 0 to 1"),
        (lambda: Potts((1, 2), 1).equal_pairs([[0, 256]]), "colours 0 to 1"),
        (lambda: Potts((1, 2), 1).equal_pairs([[0], [1]]), "has shape"),
        (lambda: Potts((1, 2), 1).posterior([[0, 1]], 70), "p must"),
        (lambda: Potts((64, 64), 1).enumerate(), "smaller lattice"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_model_cannot_drift_from_its_kernels():
    with pytest.raises(AttributeError, match="new Potts"):
        Potts((2, 2), 1).beta = 2


def test_a_lattice_beyond_the_memory_is_refused():
    with pytest.raises(ValueError, match=r"1,000,000 by 1,000,000 pixels .* GB"):
        Potts((10**6, 10**6), 0.5)
    with pytest.raises(ValueError, match="1,000,000,000,000 colours"):
        Potts((2, 2), 0.5, colours=10**12)


@pytest.mark.parametrize("kind", [Checkerboard, SingleSite, SwendsenWang])
def test_a_kernel_beyond_the_memory_is_refused(monkeypatch, kind):
    monkeypatch.setattr("mcmclib._arguments.memory_limit", lambda: 1e7)
    model = Potts((301, 301), 0.5)
    with pytest.raises(ValueError, match="smaller lattice"):
        kind(model)
    small = Potts((100, 100), 0.5)
    with pytest.raises(ValueError, match="fewer chains"):
        mc.sample(kind(small), small.random_start, chains=60, draws=1, warmup=0)


def test_masked_pixels_are_not_taken_for_data():
    model, image = Potts((2, 2), 0.5), np.ma.masked_equal([[0, 1], [1, 1]], 0)
    for method in model.equal_pairs, model.log_density, lambda y: model.posterior(y, 1):
        with pytest.raises(ValueError, match="masked"):
            method(image)
