"""What MALA, HMC and NUTS must all do."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import mcmclib as mc
from mcmclib.kernels.hamiltonian import nuts
from mcmclib.kernels.hamiltonian.integrator import Metric
from mcmclib.kernels.metropolis import _accept
from tests.harness import assert_mean, assert_preserves, assert_reaches

every_kernel = pytest.mark.parametrize("kind", [mc.MALA, mc.HMC, mc.NUTS])
COV = np.array([[1.0, 1.2], [1.2, 4.0]])
PRECISION = np.linalg.inv(COV)
LAW = stats.multivariate_normal(cov=COV)
NORMAL = mc.Target(
    lambda x: -np.sum(x @ PRECISION * x, axis=-1) / 2, lambda x: -x @ PRECISION, True
)
STANDARD = mc.Target(lambda x: -np.sum(x**2) / 2, lambda x: -x)


def run(kernel, init, rng, **options):
    options = {"draws": 20, "warmup": 0, "chains": 2} | options
    return mc.sample(kernel, init, rng=rng, **options)


# s ~ Gamma(3), u ~ Beta(2, 3), and y | s ~ N(s, 1) twice.
def log_blocks(p):
    s, u = p["s"], p["u"]
    misfit = np.sum((p["y"] - s[..., None]) ** 2, axis=-1) / 2
    return 2 * np.log(s) - s + np.log(u) + 2 * np.log1p(-u) - misfit


def grad_blocks(p):
    s, u = p["s"], p["u"]
    gap = p["y"] - s[..., None]
    return {"y": -gap, "u": 1 / u - 2 / (1 - u), "s": 2 / s - 1 + gap.sum(axis=-1)}


def exact_blocks(n, rng):
    s = rng.gamma(3, size=n)
    return {"s": s, "u": rng.beta(2, 3, n), "y": rng.normal(s[:, None], 1, (n, 2))}


def blocks(vectorized=True, grad=grad_blocks):
    return mc.Target(log_blocks, grad, vectorized, {"s": (0, None), "u": (0, 1)})


START = {"s": 1.0, "u": 0.5, "y": np.zeros(2)}


@every_kernel
@pytest.mark.parametrize("cov", [None, [[0.8, 0.5], [0.5, 2.0]]])
def test_preserves_a_correlated_normal(kind, cov, rng):
    chains = 1500 if kind is mc.NUTS else 5000
    assert_preserves(kind(NORMAL, 1.1, cov=cov), LAW, rng, chains, steps=3)


@every_kernel
def test_preserves_bounded_blocks(kind, rng):
    chains = 1000 if kind is mc.NUTS else 4000
    kernel = kind(blocks(), 0.8, cov=[0.08, 1, 1, 1])
    assert_preserves(kernel, exact_blocks, rng, chains, steps=3)


@pytest.mark.parametrize("kind", [mc.MALA, mc.HMC])
def test_tuned_kernel_reaches_the_target(kind, rng):
    kernel = kind(blocks(), metric="dense")
    assert_reaches(kernel, exact_blocks, START, rng, 1000, steps=30, warmup=100)


@pytest.mark.parametrize("kind", [mc.MALA, mc.HMC])
def test_control_without_the_accept_step_fails(kind, rng, monkeypatch):
    real = _accept.accept_or_reject
    monkeypatch.setattr(_accept, "accept_or_reject", lambda r, rng: real(0 * r, rng))
    with pytest.raises(AssertionError, match="wrong"):
        assert_preserves(kind(NORMAL, 1.1), LAW, rng, 5000, steps=3)


def test_control_with_unweighted_leaves_fails(rng, monkeypatch):
    real = nuts.Tree
    monkeypatch.setattr(nuts, "Tree", lambda a, b, p, _, c: real(a, b, p, 0.0, c))
    with pytest.raises(AssertionError, match="wrong"):
        assert_preserves(mc.NUTS(NORMAL, 1.3), LAW, rng, 1500, steps=3)


def test_mala_is_metropolis_hastings_with_the_langevin_proposal(rng):
    size, cov = 0.9, np.array([[0.8, 0.5], [0.5, 2.0]])
    start = LAW.rvs(20, random_state=rng)
    kernel = mc.MALA(NORMAL, size, cov=cov)
    draws = run(kernel, mc.PerChain(start), rng, chains=20, draws=1, keep_records=True)

    def log_flow(old, new):
        drift = size**2 / 2 * NORMAL.grad(old) @ cov
        noise = stats.multivariate_normal(cov=size**2 * cov)
        return LAW.logpdf(old) + noise.logpdf(new - old - drift)

    new = draws.records[0].proposal["x"]
    ratio = np.exp(log_flow(new, start) - log_flow(start, new))
    assert_allclose(draws.stats["accept_prob"][:, 0], np.minimum(ratio, 1))


def test_jitter_breaks_a_periodic_path(rng):
    size = 2 * np.sin(np.pi / 10)  # Ten steps make exactly one orbit.
    fixed, jittered = (
        run(mc.HMC(STANDARD, size, jitter=jitter), 1.0, rng, draws=100)["x"]
        for jitter in (0, 0.2)
    )
    assert_allclose(fixed, 1.0)
    assert jittered.std() > 0.3


@every_kernel
def test_all_forms_of_the_gradient_give_the_same_draws(kind):
    def draws(target):
        return run(kind(target, 0.2), START, 1, draws=4)

    expected = draws(blocks())
    with pytest.warns(UserWarning, match="finite differences"):
        others = [draws(blocks(False)), *(draws(blocks(v, None)) for v in (0, 1))]
    for other in others:
        for name in START:
            assert_allclose(other[name], expected[name], atol=1e-5)


@every_kernel
@pytest.mark.parametrize("init", [0, [0, 0], np.zeros((2, 3), int)])
def test_the_functions_get_copies_in_the_form_of_init(kind, init):
    def spoiling(function):
        def spoil(x):
            assert np.shape(x) == np.shape(init)
            assert np.isscalar(x) == np.isscalar(init)
            result = function(x)
            x *= 0
            return result

        return spoil

    rough = mc.Target(spoiling(STANDARD.log_density), spoiling(STANDARD.grad))
    expected = run(kind(STANDARD, 0.5), np.asarray(init, float), 1)["x"]
    assert_array_equal(run(kind(rough, 0.5), init, 1)["x"], expected)


@every_kernel
def test_scipy_distribution_and_length_one_density(kind):
    expected = run(kind(STANDARD, 0.5), [0.0], 1, draws=5)["x"]
    for density in (stats.norm(), lambda x: -(x**2) / 2):
        target = mc.Target(density, lambda x: -x)
        assert_allclose(run(kind(target, 0.5), [0.0], 1, draws=5)["x"], expected)


@every_kernel
def test_kernel_is_reusable_and_a_run_resumes(kind):
    kernel = kind(NORMAL, metric="dense")
    whole = run(kernel, [0, 0], 1, warmup=80)
    resumed = mc.resume(run(kernel, [0, 0], 1, warmup=80, draws=5), draws=15)
    assert_array_equal(resumed["x"], whole["x"])
    assert not np.array_equal(*whole["x"])
    with pytest.raises(ValueError, match=r"draws\.kernel\.step_size"):
        _ = kernel.step_size


@pytest.mark.parametrize("kind", [mc.HMC, mc.NUTS])
def test_block_of_a_gibbs_sampler(kind, rng):
    # The gradient need only cover the blocks that the kernel moves.
    target = blocks(grad=lambda p: {n: grad_blocks(p)[n] for n in "su"})
    gibbs = mc.Gibbs(
        {
            ("s", "u"): kind(target, 0.8, cov=[0.08, 1]),
            "y": lambda p, rng: rng.normal(p["s"][:, None], 1, p["y"].shape),
        },
        vectorized=True,
    )
    assert_preserves(gibbs, exact_blocks, rng, 1000, steps=3)
    assert "s,u.energy" not in run(gibbs, START, rng).stats


@pytest.mark.parametrize("kind", [mc.HMC, mc.NUTS])
def test_tunes_inside_a_mixture_of_single_entries(kind, rng):
    parts = [kind(NORMAL).on(index=0), kind(NORMAL).on(index=1)]
    kernel = mc.Mixture([*parts, mc.RandomWalk(NORMAL, scale=1.0)])
    x = run(kernel, [5, -5], rng, chains=4, draws=600, warmup=200)["x"]
    assert_mean(x[..., None] * x[..., None, :], COV)


@every_kernel
def test_an_undeclared_edge_is_respected(kind, rng):
    target = mc.Target(
        lambda x: np.where(x > 0, -(x**2) / 2, -np.inf), np.negative, True
    )
    options = {"steps": 2} if kind is mc.HMC else {}
    assert_preserves(kind(target, 0.5, **options), stats.halfnorm(), rng, 1500, steps=3)


@every_kernel
def test_nan_is_rejected_and_reported_once(kind, rng):
    target = mc.Target(lambda x: np.log(x) - x, lambda x: 1 / x - 1)
    with pytest.warns(UserWarning, match="NaN at") as caught:
        draws = run(kind(target, 1.5), 1.0, rng, draws=200)
    assert len(caught) == 1
    assert draws["x"].min() > 0


@every_kernel
def test_infinite_density_is_an_error(kind, rng):
    target = mc.Target(lambda x: np.inf if 1 < x < 1.5 else -(x**2) / 2, np.negative)
    with pytest.raises(ValueError, match=r"\+inf"):
        run(kind(target, 0.5), -3.0, rng, draws=500)


@pytest.mark.parametrize("kind", [mc.HMC, mc.NUTS])
def test_a_wild_step_diverges_without_leaving_the_bounds(kind, rng):
    def guarded(function):
        def call(x):
            assert 0 < x < np.inf
            return function(x)

        return call

    functions = guarded(lambda x: np.log(x) - x**4), guarded(lambda x: 1 / x - 4 * x**3)
    draws = run(kind(mc.Target(*functions, bounds=(0, None)), 300.0), 2.0, rng)
    assert draws.stats["diverging"].all()
    assert np.all(draws["x"] == 2.0)
    assert "divergent" in str(draws.summary())


def test_momenta_have_the_inverse_of_cov_as_their_covariance(rng):
    sd = np.array([1e-6, 1e6])
    metric = Metric.given(COV * np.outer(sd, sd))
    p = metric.momentum((20_000, 2), rng)
    assert_mean((p[:, :, None] * p[:, None] * np.outer(sd, sd))[None], PRECISION)
    assert_mean(metric.kinetic(p)[None], 1.0)


@pytest.mark.parametrize("kind", [mc.HMC, mc.NUTS])
def test_energy_has_its_exact_law(kind, rng):
    start = mc.PerChain(LAW.rvs(1500, random_state=rng))
    energy = run(kind(NORMAL, 1.1), start, rng, chains=1500, draws=1).stats["energy"]
    assert stats.kstest(energy.ravel(), stats.gamma(2).cdf).pvalue > 1e-6


def test_hmc_marks_its_path_on_the_original_scale(rng):
    draws = run(mc.HMC(blocks(), 0.4, 5), START, rng, keep_records=True)
    for i, record in enumerate(draws.records[1:]):
        path, fate = record.marks(1)
        assert (path.kind, len(path.points)) == ("path", 6)
        assert_allclose(path.points[0]["s"], draws["s"][1, i])
        assert_allclose(fate.points[-1]["s"], record.proposal["s"][1])
        assert (fate.kind == "accepted") == (draws["s"][1, i + 1] != draws["s"][1, i])


def regression(design, y):
    def residual(b):
        return y - design @ b

    return mc.Target(
        lambda b: -np.sum(residual(b) ** 2) / 2, lambda b: residual(b) @ design
    )


T = np.linspace(0, 1, 7)
IMPROPER = {
    "flat": (mc.Target(lambda x: 0.0, np.zeros_like), [0, 0]),
    "rising": (mc.Target(lambda x: x, np.ones_like), 0),
    "unused": (mc.Target(lambda x: -(x[0] ** 2), lambda x: x * [-2, 0]), [0, 0]),
    "scale": (mc.Target(lambda x: -np.log(x), lambda x: -1 / x, bounds=(0, None)), 1),
    "collinear": (regression(np.c_[T**0, T, 2 - 3 * T], T**2), [0, 0, 0]),
    "collinear, differences": (
        regression(np.c_[T**0, T, 2 - 3 * T], T**2).log_density,
        [0, 0, 0],
    ),
    "separated": (
        lambda b: special.log_expit(np.sign(T - 0.7) * (b[0] + b[1] * T)).sum(),
        [0, 0],
    ),
}


@every_kernel
@pytest.mark.parametrize("name", IMPROPER)
@pytest.mark.filterwarnings("ignore:No gradient")
def test_improper_target_is_an_error(kind, name, rng):
    target, init = IMPROPER[name]
    with pytest.raises(ValueError, match="improper"):
        mc.sample(kind(target), init, rng=rng)


@pytest.mark.filterwarnings("ignore:No gradient", "ignore:.*tuning ended")
@pytest.mark.parametrize(
    "target",
    [
        stats.cauchy(),
        stats.norm(1e9, 1e-3),
        stats.norm(0, 1e15),
        stats.uniform(-1e6, 2e6),
        mc.Target(stats.gamma(0.05), bounds=(0, None)),
        mc.Target(stats.beta(0.05, 0.05), bounds=(0, 1)),
        lambda x: -((x[0] + x[1]) ** 2) - x @ x / 2e8,
    ],
)
# A tenth of that beta's mass is within rounding of 1, so a run may rightly say so.
@pytest.mark.filterwarnings("ignore:Some draws of 'x' are within rounding")
def test_a_wide_or_distant_target_is_not_called_improper(target, rng):
    x = run(mc.MALA(target), [0.5, 0.5], rng, warmup=60)["x"]
    assert np.all(x[:, -1] != 0.5)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"step_size": 0}, ValueError, "step_size"),
        ({"step_size": [0.1, 0.2]}, ValueError, "one number"),
        ({"metric": "full"}, ValueError, "metric must be"),
        ({"metric": COV}, TypeError, "as cov"),
        ({"metric": "dense", "cov": COV}, ValueError, "either"),
        ({"metric": "dense", "step_size": 0.1}, ValueError, "only one metric"),
        ({"cov": [[1, 2], [0, 1]]}, ValueError, "symmetric"),
        ({"cov": [1, -1]}, ValueError, "cov must be positive"),
        ({"cov": np.eye(3)}, ValueError, "cov is for 3"),
        ({"accept_goal": 80}, ValueError, "accept_goal"),
        ({"jitter": 1}, ValueError, "jitter"),
        ({"steps": 0}, ValueError, "steps"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        run(mc.HMC(NORMAL, **options), [0, 0], 1)
