"""The rules by which the benchmarks count a run. Nothing here is timed."""

import numpy as np
import pytest

import mcmclib as mc
from benchmarks import gibbs, lattices, many_chains, posteriors
from benchmarks.measure import Row, Wrong, compare, smallest_ess
from mcmclib.spatial import Potts
from tests.harness import assert_mean


def table(ours, theirs):
    return list(compare([Row("work", "peer", "ESS/s", ours, theirs)], 3))


def test_the_ratio_is_the_median_with_its_range():
    (row,) = table(lambda seed: [2, 60, 6][seed], lambda seed: 2)
    assert row.endswith("| **3×** (1–30) |")


def test_a_wrong_run_is_reported_and_does_not_count():
    def ours(seed):
        if seed == 1:
            raise Wrong("it is biased")
        return 4

    row, note = table(ours, lambda seed: 2)
    assert "from 2 of 3 runs" in row
    assert "mcmclib" in note and "seed 1 does not count: it is biased" in note


def test_without_r_the_row_is_skipped_with_a_reason(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    (row,) = table(lambda seed: 1, gibbs.ROWS[0].theirs)
    assert "skipped: R is not installed" in row


def test_the_worst_entry_sets_the_ess_and_biased_draws_have_none(rng):
    pytest.importorskip("arviz")
    x = rng.standard_normal((4, 1000, 2))
    x[..., 1] = x[:, :100, 1].repeat(10, axis=1)
    assert smallest_ess(x, np.zeros(2)) < 1000
    with pytest.raises(Wrong, match="standard errors"):
        smallest_ess(x, np.array([0.2, 0.0]))


def test_the_pixel_loops_sample_the_right_laws(rng):
    def check(model, images):
        states, probabilities = model.enumerate()
        exact = probabilities @ model.equal_pairs(states)
        assert_mean(model.equal_pairs(images)[None], exact)

    start = np.zeros((2, 3))
    images = [lattices.pixel_loop(False, start, 3, 15, rng) for _ in range(600)]
    check(Potts((2, 3), lattices.BETA, colours=3), images)
    model = Potts((2, 3), beta=0.8).posterior(np.eye(2, 3), p=0.8)
    check(model, [lattices.coupled_loop(model, rng) for _ in range(600)])


@pytest.mark.parametrize("name", posteriors.REAL)
def test_each_posterior_has_the_right_gradient(name, reference, rng):
    function, size = posteriors.REAL[name]()
    target = mc.Target(function, grad=True)
    assert mc.check.gradient(target, at=np.full(size, 0.1), rng=rng)


@pytest.mark.parametrize("problem", many_chains.PROBLEMS.values())
def test_both_sides_of_a_lockstep_problem_have_one_density(problem, rng):
    z = rng.standard_normal((3, problem.size))
    each = [problem.log_density(row, np) for row in z]
    np.testing.assert_allclose(problem.batch(z)[0], each)
    target = mc.Target(problem.batch, grad=True, vectorized=True)
    assert mc.check.gradient(target, at=z[0], rng=rng)
