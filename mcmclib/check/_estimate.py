"""Is an estimate right, and is its standard error honest? (chapter 14)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, Seed, count, fits, numbers, positive, unmasked
from mcmclib._special import ndtr
from mcmclib.check._calls import entry_names, guarded, reported
from mcmclib.check._tails import at_least
from mcmclib.check._verdict import (
    Fault,
    Finding,
    Verdict,
    broken,
    decide,
    failure,
    level,
)

#: A standard error is itself estimated, so a single one may be short by this factor.
_SLACK = 1.25
_BIAS = (
    "averaging the wrong quantity; draws with the wrong law; if there are weights, "
    "ones that are wrong, not normalised or of infinite variance"
)
_SMALL = (
    "treating dependent draws as independent; dividing by n in place of its root; a "
    "variance reported as a standard error; a formula meant for another estimator"
)
_LARGE = (
    "the standard deviation of the draws, not divided by the root of n; a formula "
    "meant for another estimator"
)


def _read(result: Any, shape: tuple[int, ...]) -> Array:
    """Return the values and the standard errors, as two rows."""
    if hasattr(result, "mcse"):
        result = result.value, result.mcse
    with reported():
        unmasked("The estimate", result)
    try:
        value, error = (numbers("", part) for part in result)
    except (TypeError, ValueError):
        raise Fault(
            f"Expected a pair (estimate, standard error), but got {result!r:.60}."
        ) from None
    wanted = tuple(n for n in shape if n != 1)
    if not value.squeeze().shape == error.squeeze().shape == wanted:
        raise Fault(
            f"The estimate has shape {value.shape} and its standard error shape "
            f"{error.shape}, but both should have shape {shape}."
        )
    if not (np.isfinite(value) & np.isfinite(error) & (error >= 0)).all():
        raise Fault(
            f"The estimate is {value} with standard error {error}. Both must be "
            "finite, and the error cannot be negative."
        )
    return np.array([value.ravel(), error.ravel()])


def _standardised(values: Array, errors: Array, truth: Array) -> Array:
    """Return z-scores, with NaN for an exact answer that claims no error."""
    gap = np.where(np.isclose(values, truth, rtol=1e-12, atol=0), 0.0, values - truth)
    with np.errstate(all="ignore"):
        return gap / errors


def _single(value: Array, error: Array, truth: Array, names: list[str]) -> Finding:
    z = np.nan_to_num(_standardised(value, error, truth), posinf=np.inf, neginf=-np.inf)
    i = int(np.argmax(np.abs(z)))
    return Finding(
        min(2 * len(z) * ndtr(-abs(z[i]) / _SLACK), 1.0),
        "too far off",
        f"The {names[i]} is {value[i]:.6g} ± {error[i]:.2g}, which is "
        f"{abs(z[i]):.1f} standard errors from the exact {truth[i]:.6g}.",
        f"{_BIAS}; a standard error that is too small",
        ("errors", z[[i]]),
        certain=bool(np.isinf(z[i])),
    )


def _repeated(values: Array, errors: Array, truth: Array, names: list[str]) -> Finding:
    z, n = _standardised(values, errors, truth), len(values)
    # Each event, the most often that it may happen, and how often it would ideally.
    events = [
        (z > 0, 0.6, "lay above the exact value", 50),
        (z < 0, 0.6, "lay below the exact value", 50),
        (np.abs(z) > 2, 0.1, "was over two standard errors from the exact value", 5),
        (np.abs(z) < 1, 0.78, "was within one standard error of the exact value", 68),
    ]
    seen = np.array([event[0].sum(axis=0) for event in events])
    p = at_least(seen, n, [[event[1]] for event in events])
    kind, i = divmod(int(np.argmin(p)), len(truth))
    if kind == 2 and p[:2, i].min() < 1e-3:  # Bias also spoils the coverage.
        kind = int(np.argmin(p[:2, i]))
    return Finding(
        min(p.size * p.min(), 1.0),
        ["biased", "biased", "error too small", "error too large"][kind],
        f"The {names[i]} {events[kind][2]} in {seen[kind, i] / n:.0%} of {n} runs, "
        f"and should in about {events[kind][3]}%. The estimates have mean "
        f"{values[:, i].mean():.6g} (exact {truth[i]:.6g}) and standard deviation "
        f"{values[:, i].std():.2g}; the median standard error is "
        f"{np.median(errors[:, i]):.2g}.",
        [_BIAS, _BIAS, _SMALL, _LARGE][kind],
        ("errors", z[:, i]),
    )


def estimate(
    estimator: Any,
    exact: ArrayLike,
    *,
    repeats: int = 200,
    max_mcse: ArrayLike | None = None,
    false_alarm: float = 1e-4,
    rng: Seed = None,
) -> Verdict:
    r"""Check an estimate and its standard error against the exact value.

    With :math:`z = (\hat\mu - \mu) / \mathrm{se}`, an estimator counts as correct
    if :math:`P(z > 0)` and :math:`P(z < 0)` are at most 0.6,
    :math:`P(|z| > 2) \le 0.1` and :math:`P(|z| < 1) \le 0.78`. For a normal
    estimate that allows a bias of a quarter of a standard error, or an error
    misjudged by a fifth. Repeated runs test these bounds by the binomial law.

    Parameters
    ----------
    estimator : callable, pair or Estimate
        ``estimator(rng)`` returns a pair (estimate, standard error) or an
        `Estimate`. One such result may be given in place of the function. Its error
        must then be taken on trust, so set `max_mcse`; and the false-alarm rate
        assumes that :math:`z` is normal with standard deviation at most 1.25.
    exact : float or array_like
        The exact value :math:`\mu`, of the same shape as the estimate.
    repeats : int
        The number of runs. A borderline result is retested on four times as many.
    max_mcse : float or array_like, optional
        The largest acceptable standard error, for the median over the runs. It is
        a plain threshold, outside the false-alarm rate: leave a wide margin.
    false_alarm : float
        A bound on the probability that a correct estimator fails.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    Verdict

    Examples
    --------
    >>> import mcmclib as mc
    >>> def second_moment(rng):
    ...     h = rng.standard_normal(1000) ** 2
    ...     return h.mean(), h.std()  # not divided by the root of 1000
    >>> mc.check.estimate(second_moment, 1.0, rng=1).problem
    'error too large'
    >>> mc.check.estimate((1.03, 0.045), 1.0, max_mcse=0.1).passed
    True
    """
    answer = numbers("exact", exact)
    if not answer.size or not np.isfinite(answer).all():
        raise ValueError(f"exact must be finite, not {exact!r}.")
    truth, names = answer.ravel(), entry_names({"estimate": answer[None]})
    limit = np.inf if max_mcse is None else positive("max_mcse", max_mcse)
    if np.shape(limit) not in ((), answer.shape):
        raise ValueError(f"max_mcse must be a number, or have shape {answer.shape}.")
    limits = np.broadcast_to(limit, answer.shape).ravel()
    stream = np.random.default_rng(rng)

    def imprecise(errors: Array) -> Finding | None:
        i = int(np.argmax(errors / limits))
        detail = (
            f"The standard error of the {names[i]} is {errors[i]:.2g}, and should be "
            f"at most {limits[i]:.2g}."
        )
        causes = f"too few draws; an inefficient method; {_LARGE}"
        finding = Finding(0.0, "imprecise", detail, causes, certain=True)
        return finding if errors[i] > limits[i] else None

    if callable(estimator):
        call = guarded("estimator", estimator)

        def trial(n: int) -> Finding:
            fits(f"{n:,} estimates", n * (128 + 64 * truth.size), "Lower repeats.")
            with reported():
                runs = np.array([_read(call(stream), answer.shape) for _ in range(n)])
            values, errors = runs[:, 0], runs[:, 1]
            too_large = imprecise(np.median(errors, axis=0))
            return too_large or _repeated(values, errors, truth, names)

        success = "{} runs show no sign of bias or of a misjudged standard error."
        return decide(trial, count("repeats", repeats, 50), false_alarm, success)
    false_alarm = level(false_alarm)
    try:
        value, error = _read(estimator, answer.shape)
    except Fault as fault:
        return broken(fault)
    finding = imprecise(error) or _single(value, error, truth, names)
    if finding.p <= false_alarm:
        return failure(finding)
    message = f"Passed (p = {finding.p:.2g}). {finding.detail}"
    return Verdict(True, float(finding.p), message, _picture=finding.picture)
