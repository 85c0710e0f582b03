import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mcmclib as mc
from mcmclib.kernels.slice import Line
from tests.harness import assert_mean, assert_preserves, assert_reaches
from tests.kernels.laws import CORRELATED, HIERARCHY, draw_y, exact_hierarchy

BOTH = pytest.mark.parametrize("kind", [mc.Slice, mc.HitAndRun])
NORMAL = mc.Target(lambda x: -(x**2) / 2, vectorized=True)
# Slices of two pieces, unequal in length and with sharp edges.
PIECES = stats.rv_histogram(([3, 0, 1, 2], [0, 0.3, 0.8, 2, 3]), density=True)()


@BOTH
def test_preserves_a_correlated_normal(kind, rng):
    assert_preserves(kind(CORRELATED, 1.0), CORRELATED, rng)


@BOTH
def test_reaches_a_bounded_hierarchy(kind, rng):
    init = {"tau": 0.3, "y": [2.0, -2.0]}
    steps = 15 if kind is mc.Slice else 100
    assert_reaches(kind(HIERARCHY), exact_hierarchy, init, rng, 1000, steps, warmup=20)


@pytest.mark.parametrize(("width", "max_steps"), [(0.4, 100), (0.4, 2), (3, 0)])
def test_preserves_slices_of_several_pieces(width, max_steps, rng):
    kernel = mc.Slice(PIECES, width, max_steps=max_steps)
    assert_preserves(kernel, PIECES, rng, chains=10_000)


class Even:
    """A generator that shares the steps evenly, and puts the point mid-bracket."""

    def random(self, n):
        return np.full(n, 0.5)

    def integers(self, high, size):
        return np.full(size, high // 2)


def test_a_bracket_that_is_not_placed_at_random_fails(monkeypatch, rng):
    right = Line.step_out
    monkeypatch.setattr(Line, "step_out", lambda *args: right(*args[:3], Even()))
    with pytest.raises(AssertionError, match="wrong"):
        assert_preserves(mc.Slice(PIECES, 1, max_steps=0), PIECES, rng, chains=30_000)


def test_works_within_gibbs_and_mixtures(rng):
    inner = mc.Mixture([mc.Slice(HIERARCHY, 1.0), mc.HitAndRun(HIERARCHY, 2.0)])
    gibbs = mc.Gibbs({"tau": inner, "y": draw_y}, vectorized=True)
    assert_preserves(gibbs, exact_hierarchy, rng)


def test_hit_and_run_draws_a_uniform_point_of_the_chord(rng):
    interval = mc.Target(lambda x: np.where(abs(x) < 1, 0, -np.inf), vectorized=True)
    kernel = mc.HitAndRun(interval, 0.7, max_steps=10**6)
    assert_reaches(kernel, stats.uniform(-1, 2), 0.9, rng, steps=1)


def test_hit_and_run_follows_its_covariance(rng):
    law = stats.multivariate_normal([0, 0], [[1, 99.99], [99.99, 1e4]])
    assert_reaches(mc.HitAndRun(law, 4, law.cov), law, [2, 200], rng, steps=25)


def test_widths_are_tuned_over_twelve_orders_of_magnitude(rng):
    sd = np.array([1e-6, 1, 1e6])
    target = mc.Target(lambda x: -np.sum((x / sd) ** 2, axis=1) / 2, vectorized=True)
    run = mc.sample(mc.Slice(target), [1, 1, 1], draws=200, warmup=100, rng=rng)
    assert np.all(np.abs(np.log(run.kernel.width / sd / 4)) < 1)
    assert_mean((run["x"] / sd) ** 2, 1)


def test_a_given_width_is_kept_and_evaluations_are_counted(rng):
    calls = []

    def log_density(x):
        calls.append(x)
        return -(x**2) / 2

    run = mc.sample(mc.Slice(log_density, 0.3), 0, draws=5, warmup=20, rng=rng)
    calls.clear()
    longer = mc.resume(run, draws=20)
    # Before it starts, resume checks that each chain's density has not changed.
    assert longer.stats["evaluations"][:, 5:].sum() == len(calls) - run.chains
    assert longer.kernel.width == [0.3]


@BOTH
@pytest.mark.parametrize(
    ("target", "init"),
    [
        (lambda x: 0.0, 0.0),
        (lambda x: x, 0.0),
        (lambda x: -np.logaddexp(0, -x), 0.0),
        (lambda x: -np.log1p(abs(x)), 0.0),
        (lambda x: -(x[0] ** 2), [0.0, 0.0]),
        (lambda x: -((x[0] - 2 * x[1]) ** 2), [0.0, 0.0]),
        (mc.Target(lambda x: -np.log(x) - x, bounds=(0, None)), 1.0),
    ],
    ids=["flat", "rising", "separation", "1/x", "unused", "ridge", "at a bound"],
)
def test_an_improper_target_is_an_error(kind, target, init, rng):
    with pytest.raises(ValueError, match="improper"):
        mc.sample(kind(target), init, rng=rng)


@pytest.mark.parametrize("kind", [mc.Slice, mc.HitAndRun])
@pytest.mark.parametrize("width", [None, 2.0])
def test_separation_off_the_axes_is_an_error_unless_there_is_a_prior(kind, width, rng):
    t = np.arange(-2.0, 4)
    signed = np.column_stack([np.ones(6), t]) * np.sign(t - 1.5)[:, None]

    def run(precision):
        def log_f(b):
            log_prior = -precision * np.sum(b**2, axis=1) / 2
            return log_prior - np.logaddexp(0, -b @ signed.T).sum(axis=1)

        kernel = kind(mc.Target(log_f, vectorized=True), width)
        return mc.sample(kernel, [0.0, 0.0], draws=1, warmup=260, chains=1, rng=rng)

    with pytest.raises(ValueError, match="improper"):
        run(0)
    assert np.abs(run(0.01)["x"]).max() < 100


def test_heavy_tails_and_wide_plateaus_are_proper_and_cost_bounded_work(rng):
    cauchy = mc.Target(lambda x: -np.log1p(x**2), vectorized=True)
    assert_preserves(mc.Slice(cauchy, 1.0), stats.cauchy(), rng, steps=3)
    box = mc.Slice(lambda x: 0.0 if abs(x).max() < 1e9 else -np.inf, 1, max_steps=7)
    run = mc.sample(box, [0, 0], draws=5, warmup=0, rng=rng)
    assert np.all(run.stats["evaluations"] == 2 * (7 + 1))


def test_a_density_that_changes_is_an_error_and_not_a_hang(rng):
    calls = itertools.count()
    kernel = mc.Slice(lambda x: -(x**2) - 100 * next(calls), 1.0)
    with pytest.raises(ValueError, match="same value"):
        mc.sample(kernel, 0.0, chains=1, rng=rng)


def test_nan_counts_as_outside_the_slice(rng):
    gamma = mc.Target(lambda x: 2 * np.log(x) - x, vectorized=True)
    with pytest.warns(UserWarning, match="NaN"):
        assert_preserves(mc.Slice(gamma, 3.0), stats.gamma(3), rng, steps=3)


@given(st.floats(0.05, 50), st.integers(0, 2**32))
def test_marks_show_brackets_that_hold_the_point_and_the_move(width, seed):
    kernel = mc.Slice(NORMAL, width)
    run = mc.sample(kernel, 0.5, draws=1, warmup=0, keep_records=True, rng=seed)
    for chain in range(run.chains):
        *marks, move = run.records[0].marks(chain)
        ends = [point["x"] for point in move.points]
        assert move.kind == "move" and ends == [0.5, run["x"][chain, 0]]
        for mark, following in zip(marks, [*marks[1:], move], strict=True):
            x = [point["x"] for point in mark.points]
            if mark.kind == "miss":
                assert x[0] in [point["x"] for point in following.points]
            else:
                assert mark.kind == "interval" and x[0] < 0.5 < x[1]
        assert x[0] <= ends[1] <= x[1]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mc.Slice(CORRELATED, 0), "width"),
        (lambda: mc.Slice(CORRELATED, [1, 2, 3]), "width has 3"),
        (lambda: mc.HitAndRun(CORRELATED, [1, 2]), "width has 2"),
        (lambda: mc.HitAndRun(CORRELATED, cov=np.eye(3)), "cov has shape"),
        (lambda: mc.Slice(CORRELATED, max_steps=-1), "max_steps"),
        (lambda: mc.Slice(stats.poisson(3)), "discrete"),
        (lambda: mc.Slice(CORRELATED).width, "draws.kernel"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(ValueError, match=message):
        mc.sample(make(), [0, 0])


@BOTH
def test_the_distance_between_chains_is_not_taken_for_spread(kind):
    def log_density(x):
        near, far = (-((x - mode) ** 2).sum(axis=-1) / 2 for mode in (0, 1000))
        return np.logaddexp(near, far - 60)

    def width(last):
        starts = iter([[0.0, 0.0]] * 3 + [[last, last]])
        kernel = kind(mc.Target(log_density, vectorized=True))
        draws = mc.sample(kernel, lambda rng: next(starts), draws=1, warmup=100, rng=1)
        assert abs(draws["x"][3, 0, 0] - last) < 10
        return draws.kernel.width

    # The modes have one shape, so the same random numbers make the same moves.
    np.testing.assert_allclose(width(1000.0), width(0.0), rtol=1e-6)


def test_a_sweep_beyond_the_memory_is_refused():
    with pytest.raises(ValueError, match=r"500,000 entries, need .* GB"):
        mc.sample(mc.Slice(lambda x: -x @ x), np.zeros(500_000), draws=1)


@BOTH
def test_a_simplex_has_the_dirichlet_moments(rng, kind):
    a = np.array([0.5, 2.0, 5.0])
    target = mc.Target(
        lambda w: np.log(w) @ (a - 1), vectorized=True, constraints="simplex"
    )
    start = np.ones(3) / 3
    w = mc.sample(kind(target), start, chains=100, draws=200, warmup=100, rng=rng)["x"]
    np.testing.assert_allclose(w.sum(axis=-1), 1)
    assert_mean(w, a / a.sum())
    assert_mean(w**2, a * (a + 1) / (a.sum() * (a.sum() + 1)))
