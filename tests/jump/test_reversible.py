import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcmclib as mc
from mcmclib.jump import Model, Move, ReversibleJump
from tests.harness import assert_mean, assert_preserves, assert_reaches
from tests.jump.filled import BLANK, Filled, filled

# Model k has k independent Exp(1) parameters.
P = np.array([0.2, 0.3, 0.5])


def exact(n, rng):
    return filled(rng.choice(3, n, p=P), rng.exponential(size=(n, 2)))


def log_density(theta):
    return math.log(P[len(theta)]) - theta.sum() if np.all(theta > 0) else -np.inf


def stay(theta, rng):
    return theta


REDRAW = mc.Step(lambda x, rng: rng.exponential(size=x.shape), vectorized=True)
UNIFORM = (lambda theta, rng: rng.random(), lambda u, theta: 0.0)
SPLIT = {
    "forward": lambda t, u: [t[0] * u[0], t[0] * (1 - u[0])],
    "backward": lambda t, u: [t.sum(), t[0] / t.sum()],
    "log_jacobian": lambda t, u: np.log(t[0]),
    "noise": UNIFORM,
    "weight": 3,
}


def kernel(update=REDRAW, check=True, **changes):
    # The first move's noise is bounded, so some moves back are impossible.
    bounded = (
        lambda t, rng: 2 * rng.random(),
        lambda u, t: -math.log(2) if u[0] < 2 else -np.inf,
    )
    moves = [
        Move(0, 1, lambda t, u: u, lambda t, u: t, 0, noise=bounded),
        Move(1, 2, **SPLIT | changes),
    ]
    models = {k: Model(log_density, np.ones(k), update) for k in range(3)}
    return ReversibleJump(models, moves, check=check)


def run(jump, rng=1, init=None, **options):
    options = {"draws": 5, "warmup": 0} | options
    return mc.sample(jump, init or jump.init(1), rng=rng, **options)


def test_preserves_the_target(rng):
    assert_preserves(Filled(kernel()), exact, rng, chains=2000, steps=4)


def test_a_dropped_jacobian_does_not(rng):
    broken = kernel(log_jacobian=0, check=False)
    with pytest.raises(AssertionError, match="wrong"):
        assert_preserves(Filled(broken), exact, rng, chains=3000, steps=4)


def test_reaches_the_target(rng):
    far = {"model": 2, "theta": [30.0, 30.0]}
    assert_reaches(Filled(kernel()), exact, far, rng, chains=400, steps=25)


def test_noise_in_both_directions_within_one_model(rng):
    walk = Move(
        1,
        1,
        forward=lambda t, u: [t[0] * np.exp(u[0]), -u[0]],
        backward=lambda t, u: [t[0] * np.exp(u[0]), -u[0]],
        log_jacobian=lambda t, u: u[0],
        noise=(lambda t, rng: rng.normal(0.5), lambda u, t: -((u - 0.5) ** 2) / 2),
        noise_back=(lambda t, rng: rng.normal(), lambda u, t: -(u**2) / 2),
    )
    jump = ReversibleJump({1: Model(log_density, 1.0, stay)}, [walk])
    assert_mean(run(jump, rng, draws=1000, warmup=50)["theta"], 1)


def test_default_updates_are_tuned(rng):
    jump = kernel(update=None)
    draws = run(jump, rng, draws=800, warmup=400)
    assert_mean(draws["model"][..., None] == np.arange(3), P)
    assert 0.15 < np.nanmean(draws.stats["update.accepted"]) < 0.6
    assert np.isnan(draws.stats["update.accepted"][:, 1:]).tolist() == (
        (draws["model"][:, :-1] == 0).tolist()
    )


def test_a_run_repeats_resumes_and_saves(tmp_path):
    jump = kernel()
    draws = run(jump, draws=40)
    assert mc.resume(run(jump, draws=25), draws=15) == draws
    assert np.array_equal(np.isfinite(draws["theta"]).sum(axis=2), draws["model"])
    draws.save(tmp_path / "run.npz")
    again = mc.read_draws(tmp_path / "run.npz")
    assert again == draws
    assert again["model"].dtype.kind == "i"


def test_works_inside_a_mixture(rng):
    both = mc.Mixture([kernel(), kernel(weight=0.5)])
    draws = run(both, rng, kernel().init(0), draws=200, warmup=20, chains=16)
    assert_mean(draws["model"][..., None] == np.arange(3), P)


def test_functions_may_change_their_arguments():
    def careless(t, u):
        result = SPLIT["forward"](t, u)
        t[:] = u[:] = BLANK
        return result

    assert run(kernel(forward=careless), draws=30) == run(kernel(), draws=30)


@given(st.floats(1e-6, 1e6), st.floats(0.01, 0.99))
def test_numerical_jacobian_at_any_scale(total, share):
    found = Move(1, 2, **SPLIT).numerical_log_jacobian(total, share)
    assert found == pytest.approx(math.log(total), abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"log_jacobian": 0}, "differences of forward give"),
        ({"log_jacobian": lambda t, u: -np.log(t[0])}, "differences of forward"),
        ({"log_jacobian": lambda t, u: np.nan}, "differences of forward"),
        ({"backward": lambda t, u: [t.sum(), t[1] / t.sum()]}, "not the inverse"),
        ({"backward": lambda t, u: [t.sum()]}, "one vector of 2 numbers"),
        ({"forward": lambda t, u: None}, "one vector of 2 numbers"),
        ({"forward": lambda t, u: t, "noise": None}, "dimensions do not match"),
        ({"noise_back": UNIFORM}, "dimensions do not match"),
        ({"noise": (UNIFORM[0], lambda u, t: [0, 0])}, "sum them"),
        ({"noise": (UNIFORM[0], lambda u, t: -np.inf)}, "same distribution"),
        ({"weight": 0}, "weight must be positive"),
        ({"log_jacobian": np.inf}, "finite number"),
    ],
)
def test_faulty_moves_are_reported(changes, message):
    with pytest.raises(ValueError, match=message):
        run(kernel(**changes))


@pytest.mark.parametrize(
    ("init", "message"),
    [
        ([1.0], "init method"),
        ({"model": 1, "theta": [1.0]}, "padded to length 2"),
        ({"model": 1, "theta": [1.0, 1.0]}, "of size 1"),
        ({"model": 5, "theta": [1.0, 1.0]}, "not among"),
        ({"model": 2, "theta": [1.0, -1.0]}, "model 2 is -inf"),
    ],
)
def test_bad_starts(init, message):
    with pytest.raises(ValueError, match=message):
        run(kernel(), init=init)


def test_bad_structure():
    models = {k: Model(log_density, np.ones(k)) for k in range(3)}
    with pytest.raises(ValueError, match=r"No moves lead .* \[1, 2\]"):
        ReversibleJump(models, [Move(1, 2, **SPLIT)])
    with pytest.raises(ValueError, match="joins models 1 and 7"):
        ReversibleJump(models, [Move(1, 7, **SPLIT)])
    with pytest.raises(TypeError, match="dict"):
        ReversibleJump(list(models.values()), [Move(1, 2, **SPLIT)])
    with pytest.raises(TypeError, match="pair of functions"):
        kernel(noise=UNIFORM[0])
    with pytest.raises(ValueError, match="has 2 parameters"):
        kernel().init(2, [1.0])


def test_nan_at_a_proposal_is_rejected_and_counted():
    models = {0: Model(lambda t: 0.0, []), 1: Model(lambda t: np.log(t[0]), 1.0, stay)}
    negative = (lambda t, rng: -rng.random(), lambda u, t: 0.0)
    add = Move(0, 1, lambda t, u: u, lambda t, u: t, 0, noise=negative)
    jump = ReversibleJump(models, [add], check=False)
    with pytest.warns(UserWarning, match="NaN at 20 proposals"):
        assert not run(jump, init=jump.init(0))["model"].any()


def test_a_step_lost_in_rounding_is_not_taken_for_a_jacobian():
    move = Move(1, 2, lambda t, u: [t[0] + u[0], t[0] - u[0]], np.add, np.log(2))
    with pytest.raises(ValueError, match=r"entry 1 .* rounding error"):
        move.numerical_log_jacobian([1e8], [0.01])
    found = move.numerical_log_jacobian([1e8], [0.01], step=0.1)
    assert found == pytest.approx(np.log(2), abs=1e-4)


def test_a_masked_result_is_refused():
    move = Move(1, 1, lambda t, u: np.ma.log(t), np.add, 0)
    with pytest.raises(ValueError, match="masked"):
        move.numerical_log_jacobian([-1.0])


def test_a_simplex_is_refused_and_the_advice_works(rng):
    with pytest.raises(ValueError, match="leave out the last entry"):
        Model(mc.Target(np.sum, constraints="simplex"), [0.5, 0.5])

    def dirichlet(theta):  # With every parameter 2, and equal odds for the models.
        w = np.append(theta, 1 - theta.sum())
        return np.log(w).sum() + math.lgamma(2 * len(w)) if w.min() > 0 else -np.inf

    models = {1: Model(dirichlet, [0.5]), 2: Model(dirichlet, [0.3, 0.3])}
    grow = Move(1, 2, np.append, np.append, 0, noise=UNIFORM)
    jump = ReversibleJump(models, [grow])
    draws = mc.sample(jump, jump.init(1), chains=10, draws=400, warmup=100, rng=rng)
    assert_mean(draws["model"], 1.5)
    assert_mean(draws["theta"][..., 0], (1 / 2 + 1 / 3) / 2)


def test_an_ordered_model_is_honoured(rng):
    def sorted_exponentials(theta):
        return math.lgamma(len(theta) + 1) - theta.sum()

    target = mc.Target(sorted_exponentials, bounds=(0, None), constraints="ordered")
    models = {k: Model(target, np.arange(k) + 1.0) for k in range(3)}
    noise = (lambda theta, rng: rng.exponential(), lambda u, theta: -u[0])
    moves = [Move(k, k + 1, np.append, np.append, 0, noise=noise) for k in range(2)]
    jump = ReversibleJump(models, moves)
    draws = mc.sample(jump, jump.init(0), chains=10, draws=400, warmup=100, rng=rng)
    assert np.all(np.diff(draws["theta"][draws["model"] == 2]) > 0)
    assert_mean(draws["model"], 1)
    assert_mean(np.nan_to_num(draws["theta"][..., 1]), 1.5 / 3)
