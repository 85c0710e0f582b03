import math

import numpy as np
import pytest
from scipy import stats

import mcmclib as mc
from mcmclib.jump import BirthDeath
from tests.harness import assert_mean, assert_preserves, assert_reaches
from tests.jump.filled import BLANK, Filled, filled

# Up to three standard normal points, whose number is not Poisson.
P = np.array([0.1, 0.4, 0.2, 0.3])


def exact(n, rng):
    return filled(rng.choice(4, n, p=P), rng.normal(size=(n, 3)))


def log_density(x):
    return math.log(P[len(x)]) - (x @ x + len(x) * math.log(2 * math.pi)) / 2


def log_birth(x):
    return -abs(x - 0.5) - math.log(2)


def kernel(target=log_density, log_birth=log_birth, **options):
    birth = (lambda rng: rng.laplace(0.5), log_birth)
    return BirthDeath(target, birth, **{"max_components": 3, "rate": 2} | options)


def shrink(x, rng):
    return 0.6 * x + 0.8 * rng.standard_normal(x.shape)


def run(process, rng=1, start=(0.3,), **options):
    options = {"draws": 5, "warmup": 0} | options
    return mc.sample(process, process.init(start), rng=rng, **options)


@pytest.mark.parametrize("update", [None, shrink])
def test_preserves_the_target(update, rng):
    assert_preserves(Filled(kernel(update=update)), exact, rng, chains=2000, steps=1)


def test_an_unnormalised_birth_density_does_not(rng):
    broken = kernel(log_birth=lambda x: -abs(x - 0.5))
    with pytest.raises(AssertionError, match="wrong"):
        assert_preserves(Filled(broken), exact, rng, chains=2000, steps=1)


def test_reaches_the_target(rng):
    far = {"model": 2, "theta": [50.0, 50.0, BLANK]}
    assert_reaches(Filled(kernel(duration=8)), exact, far, rng, chains=400, steps=1)


def test_events_need_their_holding_times(rng, tmp_path):
    process = kernel(duration=None, update=shrink)
    run(process, rng, draws=3000, warmup=50).save(tmp_path / "run.npz")
    draws = mc.read_draws(tmp_path / "run.npz")
    for k, found in mc.jump.probabilities(draws).items():
        assert abs(found.value - P[k]) < 5 * found.mcse
    square = mc.jump.average(draws, draws["theta"][..., 0] ** 2, model=2)
    assert abs(square.value - 1) < 5 * square.mcse
    with pytest.raises(AssertionError, match="wrong"):
        assert_mean(draws["model"][..., None] == np.arange(4), P)


def test_hard_rods_on_a_line(rng):
    """Births onto a neighbour are discarded; k rods have volume (1 - (k - 1) r)^k."""

    def rods(x):
        apart = np.all(np.diff(np.sort(x)) > 0.3)
        return len(x) * math.log(5) - math.lgamma(len(x) + 1) if apart else -np.inf

    process = BirthDeath(
        rods, (lambda rng: rng.random(), lambda x: 0), max_components=9, rate=3
    )
    k = np.arange(5)
    p = stats.poisson(5).pmf(k) * (1 - 0.3 * (k - 1)) ** k
    draws = run(process, rng, start=[], draws=500, warmup=20)
    assert_mean(draws["model"][..., None] == k[:4], p[:4] / p.sum())


def test_a_run_resumes_and_counts_its_events():
    process = kernel(update=shrink)
    draws = run(process, draws=30)
    assert mc.resume(run(process, draws=20), draws=10) == draws
    net = np.cumsum(draws.stats["births"] - draws.stats["deaths"], axis=1)
    assert np.array_equal(1 + net, draws["model"])


def test_events_cannot_be_combined():
    process = kernel(duration=None)
    draws = mc.sample(mc.Cycle([process] * 2), process.init([]), draws=9, warmup=0)
    with pytest.raises(ValueError, match="Give it a duration"):
        mc.jump.probabilities(draws)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": lambda x: x[:1].sum()}, "order of the components"),
        ({"target": lambda x: -np.inf}, "Chain 0 starts"),
        ({"target": lambda x: 0.0 if len(x) else np.nan}, "death rate is nan"),
        ({"target": lambda x: 0.0 if len(x) else np.inf}, r"\+inf"),
        ({"target": lambda x: -(x**2)}, "sum them"),
        ({"log_deaths": lambda x: 0 * x}, "balance equation"),
        ({"update": lambda x, rng: x[1:], "update_rate": 50}, "update must return"),
        ({"duration": 0}, "duration must be positive"),
        ({"rate": -1}, "rate must be positive"),
    ],
)
def test_faults_are_reported(options, message):
    with pytest.raises(ValueError, match=message):
        run(kernel(**options))


def test_bad_starts():
    with pytest.raises(ValueError, match="max_components=3"):
        kernel().init(np.zeros(4))
    with pytest.raises(ValueError, match="like a row of the start"):
        run(kernel(target=lambda x: 0.0), start=[[1.0, 2.0]])


def test_a_density_in_float32_is_not_called_asymmetric(rng):
    def log_density(x):
        return -np.append(600, x**2 / 2).astype("f4").cumsum()[-1]

    birth = (lambda rng: rng.normal(), lambda x: -(x**2) / 2)
    kernel = BirthDeath(
        log_density, birth, max_components=30,
        log_deaths=lambda x: np.full(len(x), -np.log(len(x))),
    )  # fmt: skip
    for start in rng.normal(size=(10, 20)):
        draws = mc.sample(kernel, kernel.init(start), draws=1, warmup=0, rng=rng)
        assert np.all(draws["model"] > 5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_components": 10**12}, "GB. Lower max_components"),
        ({"rate": 1e9}, r"2e\+09 events"),
        ({"duration": 1e9}, r"2e\+09 events"),
    ],
)
def test_work_beyond_the_machine_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        BirthDeath(np.sum, (np.sum, np.sum), **{"max_components": 3} | options)
