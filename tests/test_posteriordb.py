"""Seven posteriors of posteriordb, written as a student would, against Stan's draws.

Every block is on its natural scale, so the maps and their Jacobians are the library's.
Each model returns its draws under the names that posteriordb uses.
"""

import json

import numpy as np
import pytest

import mcmclib as mc
from tests.harness import assert_mean

POSITIVE = (0, None)
#: The Monte Carlo error of a reference mean or sd, in posterior sds.
REFERENCE_ERROR = 0.01
#: With this ESS, five standard errors of a mean are about an eighth of a posterior sd.
LEAST_ESS = 2000


def normal(x, mean, sd):
    return -np.log(sd) - ((x - mean) / sd) ** 2 / 2


def student(x, df, centre, scale):
    return -(df + 1) / 2 * np.log1p(((x - centre) / scale) ** 2 / df)


def student_slope(x, df, centre, scale):
    return -(df + 1) * (x - centre) / (df * scale**2 + (x - centre) ** 2)


def walk(target, init, rng):
    return mc.sample(mc.RandomWalk(target), init, chains=64, rng=rng)


def kilpisjarvi(d, rng):
    def log_density(p):
        line = p["alpha"][:, None] + p["beta"][:, None] * d["x"]
        return (
            normal(d["y"], line, p["sigma"][:, None]).sum(axis=1)
            + normal(p["alpha"], d["pmualpha"], d["psalpha"])
            + normal(p["beta"], d["pmubeta"], d["psbeta"])
        )

    target = mc.Target(log_density, vectorized=True, bounds={"sigma": POSITIVE})
    return walk(target, {"alpha": 0.0, "beta": 0.0, "sigma": 1.0}, rng)


def diamonds(d, rng):
    x = d["X"][:, 1:] - d["X"][:, 1:].mean(axis=0)

    def value_and_gradient(p):
        b, intercept, sigma = p["b"], p["Intercept"], p["sigma"]
        gap = d["Y"] - intercept - x @ b
        value = -d["N"] * np.log(sigma) - gap @ gap / (2 * sigma**2) - b @ b / 2
        value += student(intercept, 3, 8, 10) + student(sigma, 3, 0, 10)
        in_sigma = gap @ gap / sigma**3 - d["N"] / sigma
        return value, {
            "b": gap @ x / sigma**2 - b,
            "Intercept": gap.sum() / sigma**2 + student_slope(intercept, 3, 8, 10),
            "sigma": in_sigma + student_slope(sigma, 3, 0, 10),
        }

    target = mc.Target(value_and_gradient, grad=True, bounds={"sigma": POSITIVE})
    init = {"b": np.zeros(24), "Intercept": 0.0, "sigma": 1.0}
    return mc.sample(mc.NUTS(target), init, rng=rng)


def sblrc(d, rng):
    def value_and_gradient(p):
        beta, sigma = p["beta"], p["sigma"]
        gap = d["y"] - d["X"] @ beta
        value = normal(gap, 0, sigma).sum() - (beta @ beta + sigma**2) / 200
        return value, {
            "beta": gap @ d["X"] / sigma**2 - beta / 100,
            "sigma": gap @ gap / sigma**3 - d["N"] / sigma - sigma / 100,
        }

    target = mc.Target(value_and_gradient, grad=True, bounds={"sigma": POSITIVE})
    init = {"beta": np.zeros(5), "sigma": 1.0}
    return mc.sample(mc.NUTS(target), init, rng=rng)


def arma11(d, rng):
    def log_density(p):
        mu, phi, theta, sigma = p["mu"], p["phi"], p["theta"], p["sigma"]
        before, error, squares = mu, 0.0, 0.0
        for y in d["y"]:
            before, error = y, y - mu - phi * before - theta * error
            squares = squares + error**2
        prior = normal(mu, 0, 10) + normal(phi, 0, 2) + normal(theta, 0, 2)
        prior += student(sigma, 1, 0, 2.5)
        return prior - d["T"] * np.log(sigma) - squares / (2 * sigma**2)

    target = mc.Target(log_density, vectorized=True, bounds={"sigma": POSITIVE})
    return walk(target, {"mu": 0.0, "phi": 0.0, "theta": 0.0, "sigma": 1.0}, rng)


def gauss_mix(d, rng):
    def log_density(p):
        mu, sigma, theta = p["mu"], p["sigma"], p["theta"][:, None]
        each = np.logaddexp(
            np.log(theta) + normal(d["y"], mu[:, :1], sigma[:, :1]),
            np.log1p(-theta) + normal(d["y"], mu[:, 1:], sigma[:, 1:]),
        )
        prior = (normal(mu, 0, 2) + normal(sigma, 0, 2)).sum(axis=1)
        return each.sum(axis=1) + prior + 4 * np.log(p["theta"] * (1 - p["theta"]))

    target = mc.Target(
        log_density,
        vectorized=True,
        bounds={"sigma": POSITIVE, "theta": (0, 1)},
        constraints={"mu": "ordered"},
    )
    return walk(target, {"mu": [-1.0, 1.0], "sigma": [1.0, 1.0], "theta": 0.5}, rng)


def hmm(d, rng, extra=lambda p: 0.0):
    def log_density(p):
        # The forward algorithm: log p(y so far, state), with axes (chain, state).
        emitted = normal(d["y"][:, None, None], p["mu"], 1)
        from_1, from_2 = np.log(p["theta1"]), np.log(p["theta2"])
        forward = emitted[0]
        for each in emitted[1:]:
            moved = np.logaddexp(forward[:, :1] + from_1, forward[:, 1:] + from_2)
            forward = moved + each
        prior = normal(p["mu"], [3, 10], 1).sum(axis=1)
        return np.logaddexp(*forward.T) + prior + extra(p)

    target = mc.Target(
        log_density,
        vectorized=True,
        bounds={"mu": POSITIVE},
        constraints={"theta1": "simplex", "theta2": "simplex", "mu": "ordered"},
    )
    init = {"theta1": [0.5, 0.5], "theta2": [0.5, 0.5], "mu": [3.0, 10.0]}
    return walk(target, init, rng)


def gp_poisson(d, rng):
    squares, eye = np.subtract.outer(d["x"], d["x"]) ** 2, np.eye(d["N"])

    def process(p):
        rho, alpha = p["rho"][:, None, None], p["alpha"][:, None, None]
        cov = alpha**2 * np.exp(-squares / (2 * rho**2))
        factor = np.linalg.cholesky(cov + 1e-10 * eye)
        return np.einsum("cij,cj->ci", factor, p["z"]), factor, cov

    def value_and_gradient(p):
        rho, alpha, z = p["rho"], p["alpha"], p["z"]
        f, factor, cov = process(p)
        value = (d["k"] * f - np.exp(f) - z**2 / 2).sum(axis=1)
        value += 24 * np.log(rho) - 4 * rho + normal(alpha, 0, 2)
        in_z = np.einsum("ci,cij->cj", d["k"] - np.exp(f), factor)
        # dL = L h(L⁻¹ dK L⁻ᵀ), where h keeps the lower triangle and half the diagonal.
        inverse = np.linalg.inv(factor)
        lower = (np.tri(d["N"]) - eye / 2) * in_z[:, :, None] * z[:, None, :]
        in_log_cov = cov * (inverse.transpose(0, 2, 1) @ lower @ inverse)
        return value, {
            "rho": (in_log_cov * squares).sum(axis=(1, 2)) / rho**3 + 24 / rho - 4,
            "alpha": 2 * in_log_cov.sum(axis=(1, 2)) / alpha - alpha / 4,
            "z": in_z - z,
        }

    target = mc.Target(
        value_and_gradient,
        grad=True,
        vectorized=True,
        bounds={"rho": POSITIVE, "alpha": POSITIVE},
    )
    init = {"rho": 5.0, "alpha": 1.0, "z": np.zeros(d["N"])}
    # The posterior narrows as alpha grows, and a chain sticks there unless some of its
    # steps are small. steps="auto" would take over a hundred of them.
    kernel = mc.HMC(target, steps=35, jitter=0.8, accept_goal=0.95)
    draws = mc.sample(kernel, init, chains=32, warmup=250, draws=350, rng=rng)
    return draws.derive(lambda p: {"f": process(p)[0]}, vectorized=True)


#: posteriordb names a posterior "data-model".
MODELS = {
    "kilpisjarvi_mod-kilpisjarvi": kilpisjarvi,
    "diamonds-diamonds": diamonds,
    "sblrc-blr": sblrc,
    "arma-arma11": arma11,
    "low_dim_gauss_mix-low_dim_gauss_mix": gauss_mix,
    "hmm_example-hmm_example": hmm,
    "gp_pois_regr-gp_pois_regr": gp_poisson,
}


def read(reference, name):
    return json.loads((reference / "posteriordb" / f"{name}.json").read_text())


def data(reference, posterior):
    found = read(reference, posterior.split("-")[0])
    return {k: np.array(v) if isinstance(v, list) else v for k, v in found.items()}


def entry(draws, label):
    """Return the draws of "sigma" or of "b[3]", which Stan counts from one."""
    name, _, index = label.rstrip("]").partition("[")
    return draws[name][..., int(index) - 1] if index else draws[name]


def assert_agrees(x, mean, sd):
    assert_mean(x, mean, slack=REFERENCE_ERROR * sd)
    assert_mean((x - x.mean()) ** 2, sd**2, slack=2 * REFERENCE_ERROR * sd**2)


def test_every_reference_posterior_has_a_model(reference):
    assert read(reference, "means_and_sds").keys() == MODELS.keys()


@pytest.mark.parametrize("posterior", MODELS)
def test_means_and_sds_agree_with_stan(posterior, reference, rng):
    draws = MODELS[posterior](data(reference, posterior), rng)
    for label, (mean, sd) in read(reference, "means_and_sds")[posterior].items():
        print(label)  # A failure then shows which entry it was.
        x = entry(draws, label)
        assert mc.diagnostics.ess_bulk(x) > LEAST_ESS
        assert_agrees(x, mean, sd)
        # The run has the power to see a small error in this mean, and in this sd.
        for wrong in (x + 0.3 * sd, mean + 1.3 * (x - mean)):
            with pytest.raises(AssertionError, match="wrong mean"):
                assert_agrees(wrong, mean, sd)


def test_a_jacobian_counted_twice_is_caught(reference, rng):
    posterior = "hmm_example-hmm_example"
    draws = hmm(data(reference, posterior), rng, lambda p: np.log(p["theta2"]).sum(1))
    mean, sd = read(reference, "means_and_sds")[posterior]["theta2[1]"]
    with pytest.raises(AssertionError, match="wrong mean"):
        assert_agrees(entry(draws, "theta2[1]"), mean, sd)
