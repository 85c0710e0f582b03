"""Convergence, variances, Metropolis matrices and paths, against exact answers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from mcmclib.markov import MarkovChain, total_variation

ECONOMY = MarkovChain([[0.9, 0.1, 0], [0.2, 0.6, 0.2], [0.2, 0.2, 0.6]])
FLIP = [[0, 1], [1, 0]]


def line(size):
    """Step left or right, and stay put rather than fall off an end."""
    Q = (np.eye(size, k=1) + np.eye(size, k=-1)) / 2
    Q[0, 0] = Q[-1, -1] = 0.5
    return Q


def test_economy_of_chapter_5():
    assert_allclose(ECONOMY.stationary_distribution, np.array([6, 2, 1]) / 9)
    assert_allclose(ECONOMY.return_times, [1.5, 4.5, 9])
    assert_allclose(ECONOMY.hitting_times(2), [25, 15, 0])
    assert_allclose(ECONOMY.eigenvalues, [1, 0.7, 0.4])
    assert ECONOMY.asymptotic_variance([0, 0, 1]) == pytest.approx(32 / 81)
    assert not ECONOMY.is_reversible


@pytest.mark.parametrize(("a", "b"), [(0.1, 0.3), (0.9, 0.8), (1e-4, 2e-4), (1, 0.5)])
def test_two_states_in_closed_form(a, b):
    chain = MarkovChain([[1 - a, a], [b, 1 - b]])
    root, p = 1 - a - b, a / (a + b)
    n = np.array([[7, 0, 1], [1000, 7, 2]])
    assert_allclose(chain.distribution(0, n)[..., 1], p * (1 - root**n))
    assert_allclose(chain.distance(0, n), p * abs(root) ** n, atol=1e-12)
    worst = max(p, 1 - p)
    assert_allclose(chain.distance(None, n), worst * abs(root) ** n, atol=1e-12)
    assert chain.spectral_gap == pytest.approx(1 - abs(root))
    assert chain.mixing_time(0.01) == np.ceil(np.log(0.01 / worst) / np.log(abs(root)))
    variance = p * (1 - p) * (1 + root) / (1 - root)
    assert chain.asymptotic_variance([0, 1]) == pytest.approx(variance)
    assert chain.asymptotic_variance([1e12, 1e12 + 1]) == pytest.approx(variance)


def test_laws_agree_with_matrix_powers(rng):
    P, start = rng.dirichlet(np.full(9, 0.1), size=9), rng.dirichlet(np.ones(9))
    expected = [start @ np.linalg.matrix_power(P, n) for n in (45, 0, 3)]
    assert_allclose(MarkovChain(P).distribution(start, [45, 0, 3]), expected)


@given(st.integers(2, 25), st.floats(1e-6, 0.99))
def test_mixing_time_is_the_first_time_within_tolerance(size, tolerance):
    chain = MarkovChain(line(size))
    n = chain.mixing_time(tolerance)
    assert chain.distance(None, n) <= tolerance + 1e-14
    assert n == 0 or chain.distance(None, n - 1) > tolerance


def test_total_variation_is_the_largest_difference_over_sets(rng):
    p, q = rng.dirichlet(np.ones(5), size=3), rng.dirichlet(np.ones(5))
    sets = np.indices([2] * 5).reshape(5, -1)
    assert_allclose(total_variation(p, q), np.abs((p - q) @ sets).max(axis=1))


def test_walk_on_a_line():
    chain, i = MarkovChain(line(12)), np.arange(12)
    assert_allclose(
        np.sort(chain.eigenvalues), np.cos(np.pi * i[::-1] / 12), atol=1e-14
    )
    assert_allclose(chain.hitting_times([0, 11]), i * (11 - i))


def test_a_trap_beyond_the_target_does_not_matter():
    chain = MarkovChain(
        [[0.5, 0.5, 0, 0], [0, 0, 1, 0], [0, 0, 1, 0], [0.5, 0, 0.5, 0]]
    )
    assert_array_equal(chain.hitting_times(1), [2, 0, np.inf, np.inf])


def test_return_time_is_one_step_and_a_hitting_time(rng):
    chain = MarkovChain(rng.dirichlet(np.ones(6), size=6))
    expected = [1 + chain.P[j] @ chain.hitting_times(j) for j in range(6)]
    assert_allclose(chain.return_times, expected)


def test_asymptotic_variance_is_the_sum_of_autocovariances(rng):
    chain, h = MarkovChain(rng.dirichlet(np.ones(6), size=6)), rng.normal(size=6)
    pi = chain.stationary_distribution
    h0 = h - pi @ h
    cov = [pi * h0 @ np.linalg.matrix_power(chain.P, k) @ h0 for k in range(200)]
    assert chain.asymptotic_variance(h) == pytest.approx(2 * sum(cov) - cov[0])


def test_intervals_cover_and_naive_ones_do_not(rng):
    N, chains = 2000, 2000
    paths = ECONOMY.simulate(ECONOMY.stationary_distribution, N - 1, chains, rng=rng)
    error = np.abs((paths == 2).mean(axis=1) - 1 / 9)

    def p_value(variance):
        covered = int(np.sum(error < 1.96 * np.sqrt(variance / N)))
        return stats.binomtest(covered, chains, 0.95).pvalue

    assert p_value(ECONOMY.asymptotic_variance([0, 0, 1])) > 1e-6
    assert p_value(8 / 81) < 1e-6


@pytest.mark.parametrize(("leak", "passes"), [(0, True), (0.05, False)])
def test_paths_have_the_exact_joint_law(leak, passes, rng):
    start, P = np.array([0.2, 0.3, 0.5]), ECONOMY.P
    chain = MarkovChain((1 - leak) * P + leak * np.eye(3))
    paths = chain.simulate(start, 2, 100_000, rng=rng)
    counts = np.bincount(paths @ [9, 3, 1], minlength=27)
    exact = np.einsum("i,ij,jk->ijk", start, P, P).ravel() * len(paths)
    assert not counts[exact == 0].any()
    p_value = stats.chisquare(counts[exact > 0], exact[exact > 0]).pvalue
    assert (p_value > 1e-6) == passes


@pytest.mark.parametrize("extreme", ["lowest", "highest"])
def test_extreme_uniforms_make_only_possible_moves(extreme):
    class Extreme(np.random.Generator):
        def integers(self, high, size):
            return np.full(size, 0 if extreme == "lowest" else high - 1)

    chain = MarkovChain(np.tile([0, *[0.1] * 10, 0], (12, 1)))
    path = chain.simulate(11, 3, rng=Extreme(np.random.PCG64(0)))
    assert path.tolist() == [[11] + 3 * [1 if extreme == "lowest" else 10]]


def test_paths_are_reproducible_and_distinct():
    paths = ECONOMY.simulate(2, 200, 3, rng=4)
    assert_array_equal(paths, ECONOMY.simulate(2, 200, 3, rng=4))
    assert_array_equal(paths[:, 0], 2)
    assert len(np.unique(paths, axis=0)) == 3


@pytest.mark.parametrize("shift", [0, -1000, 1000])
def test_metropolis_has_its_target_for_an_asymmetric_proposal(shift, rng):
    pi, Q = rng.dirichlet(np.ones(7)), rng.dirichlet(np.ones(7), size=7)
    Q[0] = [0, 0.5, 0.5, 0, 0, 0, 0]  # some moves have no way back
    chain = MarkovChain.metropolis(np.log(pi) + shift, Q)
    assert chain.is_reversible
    assert_allclose(chain.stationary_distribution, pi)
    flow, off = pi[:, None] * Q, ~np.eye(7, dtype=bool)
    assert_allclose((pi[:, None] * chain.P)[off], np.minimum(flow, flow.T)[off])

    forgetful = Q * np.minimum(1, pi / pi[:, None])
    forgetful += np.diag(1 - forgetful.sum(axis=1))
    assert not np.allclose(MarkovChain(forgetful).stationary_distribution, pi)


def test_metropolis_leaves_impossible_states_for_good():
    chain = MarkovChain.metropolis([-np.inf, -np.inf, 0, np.log(3)], line(4))
    assert chain.closed_classes == [[2, 3]]
    assert_allclose(chain.stationary_distribution, [0, 0, 0.25, 0.75])


def test_metropolis_keeps_a_periodic_proposal_that_is_already_reversible():
    Q = [[0, 1, 0], [0.3, 0, 0.7], [0, 1, 0]]
    assert MarkovChain.metropolis(np.log([3, 10, 7]), Q).period == 2


@pytest.mark.parametrize("bad", [[0], [0, np.nan], [0, np.inf], [-np.inf, -np.inf]])
def test_metropolis_refuses_bad_weights(bad):
    with pytest.raises(ValueError, match="log_weights"):
        MarkovChain.metropolis(bad, FLIP)


def test_metropolis_warns_of_forgotten_logarithms():
    with pytest.warns(UserWarning, match="logarithms"):
        MarkovChain.metropolis([0.8, 0.2], FLIP)


def test_sizes_beyond_the_memory_are_refused(monkeypatch):
    with pytest.raises(ValueError, match=r"1,000,000 paths of 1,000,000 steps .* GB"):
        ECONOMY.simulate(0, 10**6, 10**6)
    with pytest.raises(ValueError, match="Merge some states"):
        MarkovChain(np.broadcast_to(1e-6, (10**6, 10**6)))
    slow = MarkovChain(np.eye(100) + 1e-9)
    monkeypatch.setattr("mcmclib._arguments.memory_limit", lambda: 1e6)
    with pytest.raises(ValueError, match="powers of a matrix"):
        slow.mixing_time()
    with pytest.raises(ValueError, match="1,000 laws"):
        slow.distribution(0, range(1000))


def test_masked_entries_are_refused():
    states = np.ma.masked_equal([0, 1], 1)
    with pytest.raises(ValueError, match="states has masked"):
        ECONOMY.hitting_times(states)
    with pytest.raises(ValueError, match="steps has masked"):
        ECONOMY.distance(0, states)
    with pytest.raises(ValueError, match="P has masked"):
        MarkovChain(np.ma.masked_equal(FLIP, 0))
