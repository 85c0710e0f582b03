import numpy as np
import pytest
from scipy import special, stats

import mcmclib as mc
from mcmclib.kernels.tempering._constants import ConstantTuning
from tests.harness import assert_mean, assert_reaches
from tests.kernels.laws import FAR, HIERARCHY, exact_hierarchy
from tests.kernels.mixture import BETAS, MIXTURE, exact_mixture, walk

BOTH = pytest.mark.parametrize("kind", [mc.ParallelTempering, mc.SimulatedTempering])
NORMAL = mc.Target(lambda x: -np.sum(x**2, axis=1) / 2, lambda x: -x, True)
SHORT = {"draws": 400, "warmup": 300, "chains": 50}


def assert_estimates(values, run, exact):
    log_weights = run.stats.get("log_weight", np.zeros(values.shape[:2]))
    found = mc.tempering.weighted_mean(values, log_weights)
    assert np.all(np.abs(found.value - exact) < 5 * found.mcse), f"wrong: {found}"
    return found


def test_a_random_walk_never_crosses(rng):
    assert mc.sample(mc.RandomWalk(MIXTURE), -10, **SHORT, rng=rng)["x"].max() < 0


@BOTH
def test_recovers_the_weights_of_the_mixture(kind, rng):
    run = mc.sample(kind(MIXTURE, BETAS), -10, **SHORT, rng=rng)
    assert assert_estimates(run["x"] > 0, run, 0.7).mcse < 0.025
    assert_estimates((np.abs(run["x"]) - 10) ** 2, run, 1)
    steps = [kernel.cov.item() for kernel in run.kernel.kernels]
    assert steps[-1] > 30 * steps[0]


@pytest.mark.parametrize("swaps", ["alternate", "random"])
def test_parallel_tempering_reaches_the_mixture(swaps, rng):
    kernel = mc.ParallelTempering(MIXTURE, BETAS, walk, swaps=swaps)
    assert_reaches(kernel, exact_mixture, -10, rng, chains=1000, steps=300)


def test_a_swap_with_the_wrong_sign_fails(rng):
    class Backwards(mc.ParallelTempering):
        def _swap(self, heated, turn, rng):
            return super()._swap(-heated, turn, rng)

    with pytest.raises(AssertionError, match="wrong"):
        assert_reaches(Backwards(MIXTURE, BETAS, walk), exact_mixture, -10, rng, 500)


def test_the_cold_rung_of_simulated_tempering_is_the_target_and_the_rest_is_not(rng):
    kernel = mc.SimulatedTempering(MIXTURE, BETAS, walk)
    run = mc.sample(kernel, -10, draws=1, warmup=400, chains=2500, rng=rng)
    offsets, cold = np.abs(run["x"]) - 10, run.stats["rung"] == 0
    assert stats.kstest(offsets[cold], "norm").pvalue > 1e-6
    assert stats.binomtest(np.sum(run["x"][cold] > 0), cold.sum(), 0.7).pvalue > 1e-6
    assert stats.kstest(offsets.ravel(), "norm").pvalue < 1e-6


def test_bounds_blocks_cycles_and_mixtures(rng):
    tempered = mc.ParallelTempering(HIERARCHY, [1, 0.6, 0.4])
    plain = mc.RandomWalk(HIERARCHY, 1.0)
    kernel = mc.Cycle([mc.Mixture([tempered, plain], [3, 1]), plain.on("tau")])
    assert_reaches(kernel, exact_hierarchy, FAR, rng, 1000, steps=50, warmup=150)


@pytest.mark.parametrize("inner", [mc.NUTS, mc.MALA, mc.Slice])
def test_wraps_other_kernels(inner, rng):
    kernel = mc.ParallelTempering(MIXTURE, [1, 0.1, 0.01], inner)
    run = mc.sample(kernel, -10, draws=500, warmup=150, rng=rng)
    assert_mean(run["x"] > 0, 0.7)
    assert_mean((np.abs(run["x"]) - 10) ** 2, 1)


@BOTH
def test_wraps_a_kernel_on_the_integers(kind, rng):
    def inner(target):
        def neighbour(k, rng):
            return k + 2 * rng.integers(2, size=len(k)) - 1

        return mc.MetropolisHastings(target, neighbour, symmetric=True, vectorized=True)

    log_p = np.log([0.3, 1e-4, 1e-8, 1e-4, 0.7])
    table = mc.Target(lambda k: log_p[k], vectorized=True, bounds=(-0.5, 4.5))
    run = mc.sample(kind(table, [1, 0.2, 0.02], inner), 0, **SHORT, rng=rng)
    assert run["x"].dtype.kind == "i"
    assert assert_estimates(run["x"] > 2, run, 0.7).mcse < 0.05


@BOTH
def test_beta_zero_with_a_likelihood_of_zero(kind, rng):
    positive = mc.Target(lambda x: np.where(x > 1, 0, -np.inf), vectorized=True)
    prior = mc.Target(lambda x: -(x**2) / 2, vectorized=True)
    run = mc.sample(kind(positive, [1, 0.5, 0], prior=prior), 2, **SHORT, rng=rng)
    assert not any(np.isnan(value).any() for value in run.stats.values())
    assert_estimates(run["x"], run, stats.norm.pdf(1) / stats.norm.sf(1))
    if kind is mc.ParallelTempering:  # The last rung roams over the whole prior.
        assert_mean(run.stats["swap_prob"][..., 1], stats.norm.sf(1))


def test_swaps_exchange_states_and_do_not_alias_them(rng):
    def drift(target):
        return mc.Step(lambda x, rng: x + target.beta, vectorized=True)

    flat = mc.Target(lambda x: np.zeros(len(x)), vectorized=True)
    betas = np.array([1, 0.5, 0.25, 0.125])
    kernel = mc.ParallelTempering(flat, betas, drift)
    run = mc.sample(kernel, [0.0], draws=32, warmup=0, chains=2, rng=rng)
    # Every swap is accepted, so each replica goes round the ladder in eight steps.
    replicas, position = np.arange(4), np.zeros(4)
    for n, after in enumerate(run.stats["replica"][0]):
        position[replicas] += betas
        replicas = after
        assert sorted(after) == [0, 1, 2, 3]
        assert run["x"][0, n, 0] == position[after[0]]
    assert run.stats["round_trip"][:, 16:].mean() == 0.5


def test_swap_rate_is_exact_for_a_normal_target(rng):
    # In two dimensions -log f is exponential, and the rate is 2 r / (1 + r).
    kernel = mc.ParallelTempering(NORMAL, [1, 0.5, 0.1])
    run = mc.sample(kernel, [0, 0], **SHORT, rng=rng)
    assert_mean(run.stats["swap_prob"], [2 / 3, 1 / 3])


@pytest.mark.parametrize("start", [0.0, 300.0])
def test_constants_are_learnt_whatever_the_offset_and_the_start(start, rng):
    d, betas = 5, np.geomspace(1, 0.01, 8)
    offset = mc.Target(lambda x: NORMAL.log_density(x) - 1e4, vectorized=True)
    kernel = mc.SimulatedTempering(
        offset, betas, lambda t: mc.Slice(t, 4 / t.beta**0.5)
    )
    run = mc.sample(kernel, [start] * d, draws=1, warmup=100, chains=50, rng=rng)
    exact = d / 2 * np.log(betas) + 1e4 * betas
    # Within a factor of two, the rungs are equally likely. That is five times the
    # Monte Carlo error at the far end of the ladder, which is about 0.13.
    assert np.ptp(run.kernel.log_constants - exact) < np.log(2)


def test_the_first_constants_do_not_depend_on_the_start(rng):
    betas, rungs = np.geomspace(1, 0.01, 8), np.arange(1000) % 8
    levels = -np.outer(rng.chisquare(5, 1000) / betas[rungs] / 2, betas)
    tuning = ConstantTuning(225_000 * betas, warmup=20, chains=100)
    for step, rows in enumerate(np.split(np.arange(1000), 10), start=1):
        tuning.update(rungs[rows], levels[rows], step)
    # Seven steps along the ladder, each with a log weight of variance under 2.
    assert np.ptp(tuning.log_constants - 2.5 * np.log(betas)) < 5 * np.sqrt(7 * 2 / 125)


@pytest.mark.parametrize(("chains", "warmup"), [(200, 500), (4, 2000)])
def test_constants_are_learnt_though_the_ladder_is_slow_to_climb(chains, warmup, rng):
    tilts = np.arange(7) / 3
    windows = [mc.Target(lambda x, t=t: t * x.sum(axis=1), None, True) for t in tilts]
    kernel = mc.Umbrella(NORMAL, windows, lambda target: mc.RandomWalk(target, 0.7))
    run = mc.sample(
        kernel, np.zeros(10), draws=1, warmup=warmup, chains=chains, rng=rng
    )
    # The constants span 20. The errors of the six steps are near 1 / sqrt(ESS) each.
    effective = min(chains, 100) * warmup / 2 / len(tilts) / 40
    error = run.kernel.log_constants[-1] + 5 * tilts[-1] ** 2
    assert abs(error) < 5 * np.sqrt(6 / effective)


def test_given_constants_are_kept_and_set_the_time_on_each_rung(rng):
    kernel = mc.SimulatedTempering(NORMAL, [1, 0.25], log_constants=[0, 0])
    run = mc.sample(kernel, [0.0], **SHORT, rng=rng)
    assert_mean(run.stats["rung"], 2 / 3)


def test_umbrella_sampling_finds_a_far_tail(rng):
    windows = [
        mc.Target(lambda x, t=t: t * x[:, 0], vectorized=True) for t in range(0, 9, 2)
    ]
    kernel = mc.Umbrella(NORMAL, windows)
    run = mc.sample(kernel, [0.0], **SHORT | {"draws": 1500}, rng=rng)
    found = assert_estimates(run["x"][..., 0] > 8, run, special.ndtr(-8))
    assert found.mcse < 0.3 * found.value
    run.stats["log_weight"] *= 0.9
    with pytest.raises(AssertionError, match="wrong"):
        assert_estimates(run["x"][..., 0] > 8, run, special.ndtr(-8))


@BOTH
def test_a_gap_in_the_ladder_warns(kind, rng):
    kernel = kind(NORMAL, [1, 1e-3], lambda t: mc.RandomWalk(t, 0.5 / t.beta**0.5))
    with pytest.warns(UserWarning, match="Add rungs"):
        mc.sample(kernel, np.zeros(20), draws=1, warmup=600, rng=rng)


def test_unlearnt_constants_warn(rng):
    with pytest.warns(UserWarning, match="too short to learn the constants"):
        mc.sample(mc.SimulatedTempering(MIXTURE, BETAS, walk), 0, warmup=0, draws=1)


@BOTH
def test_heating_to_an_improper_density_is_an_error(kind, rng):
    with pytest.raises(ValueError, match=r"(?s)improper.*heat less"):
        mc.sample(kind(stats.t(3), [1, 0.5, 0.2]), 0.0, rng=rng)


@BOTH
def test_a_kernel_can_be_reused_and_a_run_resumed(kind):
    kernel = kind(MIXTURE, BETAS, walk)
    options = {"init": -10, "warmup": 150, "chains": 20, "rng": 1}
    short = mc.sample(kernel, draws=10, **options)
    assert mc.resume(short, draws=10) == mc.sample(kernel, draws=20, **options)


@BOTH
def test_marks_end_at_the_draw(kind, rng):
    kernel = kind(MIXTURE, BETAS, walk)
    run = mc.sample(kernel, -10, **SHORT | {"draws": 30}, keep_records=True, rng=rng)
    for n in range(1, 30):
        here = run["x"][3, n - 1]
        for mark in run.records[n].marks(3):
            if mark.kind in ("accepted", "move"):
                assert mark.points[0]["x"] == here
                here = mark.points[-1]["x"]
        assert here == run["x"][3, n]


@BOTH
@pytest.mark.parametrize(
    "betas", [5, [1], [1, 2, 4], [0.1, 1], [0.5, 0.1], [1, 1], [1, -1], [1, np.nan]]
)
def test_bad_ladders(kind, betas):
    with pytest.raises(ValueError, match="fall from 1"):
        kind(MIXTURE, betas)


def test_other_bad_arguments():
    with pytest.raises(ValueError, match="prior="):
        mc.ParallelTempering(MIXTURE, [1, 0])
    with pytest.raises(TypeError, match="RandomWalk itself"):
        mc.ParallelTempering(MIXTURE, BETAS, mc.RandomWalk(MIXTURE))
    with pytest.raises(TypeError, match="restricted"):
        mc.ParallelTempering(MIXTURE, BETAS).on(index=0)
    with pytest.raises(ValueError, match="log_constants"):
        mc.SimulatedTempering(MIXTURE, BETAS, log_constants=[0, 0])
    with pytest.raises(ValueError, match="windows"):
        mc.Umbrella(MIXTURE, MIXTURE)
    with pytest.raises(ValueError, match="Chain 0 starts"):
        mc.sample(mc.ParallelTempering(stats.expon(), BETAS), -1.0)
    with pytest.raises(ValueError, match="vectorized"):
        one_point = mc.Target(lambda x: -x @ x, vectorized=True)
        mc.sample(mc.ParallelTempering(one_point, BETAS), np.zeros(4))
