"""Minimising a simulated risk, for `mcmclib.estimates.bayes_action` (chapter 1)."""

from collections.abc import Callable

import numpy as np

from mcmclib._arguments import Array

Losses = Callable[[Array], Array]


@np.errstate(all="ignore")  # the search may try actions for which the loss is NaN
def minimise_risk(losses: Losses, weights: Array, start: Array) -> tuple[Array, Array]:
    """Return the best action and each draw's influence on it, -H⁻¹ ∇L."""

    def risk(action: Array) -> float:
        value = float(weights @ losses(action))
        return value if np.isfinite(value) else np.inf

    if risk(start) == np.inf:
        raise ValueError(f"The loss must be finite at init={start} for every draw.")

    # Each search is in units learnt from the one before, so scale does not matter.
    action, steps = start, 0.1 * np.where(start == 0, 1, np.abs(start))
    for attempt in range(10):
        action, before = _search(risk, action, steps), action
        steps = np.array([_step(losses, weights, action, e) for e in np.diag(steps)])
        if attempt > 0 and np.all(np.abs(action - before) < 0.01 * steps):
            break
    else:
        raise _no_minimum(action)

    # Central differences, with derivatives taken in units of the steps.
    moves = np.diag(steps)
    gradients, coarse = (
        np.array([losses(action + e) - losses(action - e) for e in h * moves]) / (2 * h)
        for h in (0.01, 1)
    )
    # Across a jump in the loss, the slope depends on the length of the step.
    if not np.all(np.abs(np.log((gradients**2 @ weights) / (coarse**2 @ weights))) < 1):
        raise _no_minimum(action)

    def curvature(e: Array) -> float:
        return risk(action + e) + risk(action - e) - 2 * risk(action)

    hessian = np.array(
        [
            [curvature((e + f) / 2) - curvature((e - f) / 2) for e in moves]
            for f in moves
        ]
    )
    if not np.isfinite(hessian).all():
        raise _no_minimum(action)
    if np.linalg.eigvalsh(hessian)[0] <= 4 * np.spacing(abs(risk(action))):
        raise _no_minimum(action)
    return action, -np.linalg.solve(hessian, gradients).T * steps


def _search(risk: Callable[[Array], float], start: Array, steps: Array) -> Array:
    from scipy.optimize import minimize  # slow to import

    origin = np.zeros(len(start))
    simplex = np.vstack([origin, np.eye(len(start))])
    found = minimize(
        lambda z: risk(start + steps * z),
        origin,
        method="Nelder-Mead",
        options={"initial_simplex": simplex, "xatol": 1e-5, "fatol": np.inf},
    )
    return start + steps * found.x


def _step(losses: Losses, weights: Array, action: Array, move: Array) -> float:
    """Return a step along `move` that is a few standard errors long.

    Over such a step the risk's curvature stands out from its Monte Carlo noise,
    even if each draw's loss has a kink, and yet the risk is close to quadratic.
    """
    here = losses(action)
    # With few draws, four errors would span much of the distribution itself.
    errors = min(4, 1 / (8 * float(np.linalg.norm(weights))))

    def too_long(e: Array) -> bool:
        up, down = losses(action + e) - here, losses(action - e) - here
        noise = np.linalg.norm(weights * (up - down))
        return not weights @ (up + down) <= errors * noise

    shrink = too_long(move)
    for _ in range(60):
        move = move / 2 if shrink else move * 2
        if too_long(move) != shrink:
            return float(np.abs(move).sum() * (2 if shrink else 1))
    raise _no_minimum(action)


def _no_minimum(action: Array) -> ValueError:
    return ValueError(
        f"The risk has no smooth, strict minimum near {action}, where the search "
        "ended. Check that the loss is continuous and bounded below, that it depends "
        "on the draws and on every part of the action, that the best action is not on "
        "a boundary, and that init is sensible."
    )
