"""Turns a user's arrays or data frame columns into a checked regression design."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, cholesky, numbers, positive, unmasked

INTERCEPT = "intercept"


def _floats(name: str, values: Any) -> Array:
    """Convert to floats, with NaN for each way of marking a missing value."""
    if isinstance(values, list | tuple):  # A list of masked rows has no mask itself.
        unmasked(name, values)
    try:
        if str(getattr(values, "dtype", "")) == "category":
            raise TypeError
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError
        if hasattr(values, "isna"):
            array = np.where(values.isna(), np.nan, array)
        return np.where(np.ma.getmask(values), np.nan, array.astype(float))
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must be a regular array of numbers. Recode text, dates and "
            "categories first, for example as columns of 0 and 1."
        ) from None


def column(name: str, values: Any) -> Array:
    """Return one variable as a vector of finite floats."""
    array = np.atleast_1d(_floats(name, values))
    if array.shape[1:] not in ((), (1,)) or not array.size:
        raise ValueError(f"{name} must be one column, not shape {array.shape}.")
    for bad, fault, remedy in (
        (np.isnan(array), "missing", "Drop those rows from y and X, or fill them in."),
        (np.isinf(array), "infinite", "Look for a log of zero or a division by zero."),
    ):
        if bad.any():
            raise ValueError(
                f"{name} is {fault} in {bad.sum()} of {len(array)} rows, first in row "
                f"{np.argmax(bad)} (counting from 0). {remedy}"
            )
    return array.ravel()


def _named(X: Any) -> list[tuple[str, Any]]:
    if X is None:
        return []
    if hasattr(X, "keys") and getattr(X, "ndim", 2) == 2:  # a dict or a data frame
        return [(str(name), values) for name, values in X.items()]
    array = np.atleast_1d(_floats("X", X))
    if array.ndim == 1:
        return [(str(getattr(X, "name", None) or "x0"), array)]
    if array.ndim > 2:
        raise ValueError(f"X must have a row for each case, not shape {array.shape}.")
    return [(f"x{j}", values) for j, values in enumerate(array.T)]


def _matrix(columns: Sequence[tuple[str, Any]], rows: int, intercept: bool) -> Array:
    checked = [column(f"Column {name!r} of X", values) for name, values in columns]
    for (name, _), values in zip(columns, checked, strict=True):
        if len(values) != rows:
            raise ValueError(
                f"Column {name!r} of X has {len(values)} rows, where {rows} are "
                "needed. Give one row for each case and one column for each regressor."
            )
    return np.column_stack([np.ones(rows)] * intercept + checked)


def design(y: Any, X: Any, intercept: bool) -> tuple[Array, Array, list[str]]:
    """Return the response, the matrix of regressors and the names of its columns."""
    response, columns = column("y", y), _named(X)
    if not columns and not intercept:
        raise ValueError("There are no regressors: give X, or keep the intercept.")
    matrix = _matrix(columns, len(response), bool(intercept))
    sources = [y, X, *(values for _, values in columns)]
    labels = [s.index for s in sources if hasattr(getattr(s, "index", 0), "equals")]
    if not all(index.equals(labels[0]) for index in labels):
        raise ValueError(
            "y and X have different row labels, so their rows may not belong "
            "together. Take both from one data frame, or pass plain arrays."
        )
    names = [INTERCEPT] * bool(intercept) + [name for name, _ in columns]
    response.flags.writeable = matrix.flags.writeable = False
    return response, matrix, names


def new_rows(X: Any, names: Sequence[str], intercept: bool) -> Array:
    """Return the regressors of new cases, matched by name if they have names."""
    wanted, columns = list(names[bool(intercept) :]), _named(X)
    if not wanted and not columns:
        return np.ones((1, 1))
    given = dict(columns)
    if set(wanted) <= set(given) and (hasattr(X, "keys") or len(given) == len(wanted)):
        columns = [(name, given[name]) for name in wanted]
    elif hasattr(X, "keys") or len(columns) != len(wanted):
        raise ValueError(
            f"X must have the columns {wanted}, with a row for each new case; it has "
            f"{list(given)}."
        )
    return _matrix(columns, np.size(columns[0][1]), bool(intercept))


def _dependence(X: Array, names: Sequence[str]) -> str | None:
    """Describe the first column that the earlier ones span."""
    n, k = X.shape
    if n < k:
        return f"there are {k} coefficients and only {n} rows"
    lengths = np.linalg.norm(X, axis=0)
    R = np.asarray(np.linalg.qr(X / np.where(lengths, lengths, 1), mode="r"))
    for j in np.flatnonzero(np.abs(np.diag(R)) < 1e-10).tolist():
        if not lengths[j]:
            return f"{names[j]!r} is all zeros"
        weights = np.linalg.solve(R[:j, :j], R[:j, j])
        others = [names[i] for i in range(j) if abs(weights[i]) > 1e-8]
        if others == [INTERCEPT]:
            return f"{names[j]!r} is constant, like the intercept (see intercept=False)"
        return f"{names[j]!r} is a linear combination of {others}"
    return None


def check_rank(X: Array, names: Sequence[str], flat: bool, stacklevel: int) -> None:
    """Refuse collinear columns under a flat prior, and warn under a proper one."""
    if fault := _dependence(X, names):
        message = f"The columns of X are collinear: {fault}. "
        if flat:
            raise ValueError(
                message + "Under a flat prior the posterior is improper. Drop a "
                "column, or give a proper prior with prior_cov."
            )
        warnings.warn(
            message + "Only the prior tells those coefficients apart.",
            stacklevel=stacklevel,
        )


def prior_factor(prior_cov: ArrayLike | None, names: Sequence[str]) -> Array | None:
    """Return the Cholesky factor of a prior covariance, or None for a flat prior."""
    if prior_cov is None:
        return None
    cov, k = numbers("prior_cov", prior_cov), len(names)
    if cov.shape not in ((), (k,), (k, k)):
        raise ValueError(
            f"prior_cov must be a variance, one for each of {list(names)}, or a "
            f"{k} by {k} matrix; it has shape {cov.shape}."
        )
    if cov.ndim < 2:
        cov = positive("prior_cov", cov) * np.eye(k)
    return cholesky("prior_cov", cov)
