"""Nested R-hat, for many short chains (chapter 13)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, count
from mcmclib.diagnostics._chains import apply, as_chains, standardise


def nested_rhat(x: ArrayLike, groups: int) -> Any:
    r"""Compare groups of chains, however short each chain is.

    Split R-hat stays above 1.01 until each chain has explored the target, even if
    warm-up was ample. Nested R-hat (Margossian and others, 2025) asks that only of
    each group. With :math:`B` the variance of the group means,

    .. math:: \hat R_\nu = \sqrt{1 + B / W},

    where :math:`W` is the variance of the chain means within a group plus the
    variance within a chain, averaged. It is ``rhat_nested`` in R's posterior.

    The chains of a group must **share a start**, and the groups must start far
    apart, as with ``PerChain(np.repeat(starts, M, axis=0))``. Groups then differ
    until their starts are forgotten. If all chains share one start, or each has a
    random one, the groups are alike from the first step, and a small value shows
    nothing.

    With :math:`M` chains in a group, a healthy run has :math:`\hat R_\nu^2` of about
    :math:`1 + 1/M` for chains of one draw, and less for longer ones. So the usual
    limit of 1.01 suits groups that are each worth a few hundred independent draws.

    Parameters
    ----------
    x : array_like, shape (chain, draw, ...)
        The draws. One in each chain is enough.
    groups : int
        The number of equal groups of consecutive chains.

    Returns
    -------
    float or ndarray, shape (...)

    Examples
    --------
    >>> x = np.random.default_rng(1).normal(size=(4000, 2))
    >>> print(nested_rhat(x, 4).round(2))
    1.0
    >>> x[:1000] += 1
    >>> print(nested_rhat(x, 4).round(1))
    1.1
    """
    chains, groups = as_chains(x, grouped=True), count("groups", groups, 2)
    m, n, *shape = chains.shape
    if m % groups:
        raise ValueError(
            f"groups is the number of equal groups, so it must divide the "
            f"{m} chains; {groups} does not."
        )
    if groups == m * n:
        raise ValueError("Each group has only one draw. Ask for fewer groups.")

    def formula(y: Array) -> Array:
        between, among, within = nested_variances(y.reshape(-1, m, n), groups)
        return np.sqrt(1 + between / (among + within))

    # It is the groups that must vary, and not each chain.
    joined = chains.reshape(groups, m * n // groups, *shape)
    return apply("nested_rhat", formula, joined, minimum=2)


def nested_variances(y: Array, groups: int) -> tuple[Array, Array, Array]:
    """Return the variances between groups, among a group's chains, and in a chain."""

    def variance(values: Array) -> Array:
        return values.var(axis=-1, ddof=min(1, values.shape[-1] - 1))

    y = standardise(y)[0]
    means = y.mean(axis=2).reshape(len(y), groups, -1)
    between = variance(means.mean(axis=2))
    return between, variance(means).mean(axis=1), variance(y).mean(axis=1)
