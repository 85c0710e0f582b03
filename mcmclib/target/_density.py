"""A log density, evaluated for all chains (chapters 1 and 8)."""

import math
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, Literal

import numpy as np

from mcmclib._arguments import Array, function
from mcmclib.kernel import Point, State
from mcmclib.kernel._state import (
    as_blocks,
    copied,
    describe,
    first_not_finite,
    place,
    select,
)
from mcmclib.kernel._vectorized import VECTORIZED_HINT, mixes_chains
from mcmclib.target._calls import SPARED, call_each, one_value_each
from mcmclib.target._scipy_laws import batched_log_density, is_discrete, is_distribution
from mcmclib.target._support import (
    check_support,
    inside,
    read_bounds,
    read_constraints,
    restored,
)


def _one_copy(point: Point) -> Point:
    """Copy one chain's point, with scalars as NumPy numbers."""
    if isinstance(point, dict):
        return {n: v.copy() if v.ndim else v[()] for n, v in point.items()}
    return point.copy() if point.ndim else point[()]


def _part(both: Any, which: int, point: Point) -> Any:
    pair = both(point)
    if not isinstance(pair, tuple) or len(pair) != 2:
        raise TypeError(
            "With grad=True, the log density must return a tuple (value, gradient), "
            f"but it returned {pair!r:.60}."
        )
    return pair[which]


class Target:
    r"""A distribution :math:`\pi = f/Z`, given by :math:`\log f`.

    Parameters
    ----------
    log_density : callable or frozen SciPy distribution
        Takes a point, in the form of `init`, and returns :math:`\log f` there, or
        ``-np.inf`` outside the support. A univariate distribution applies to each
        entry of an array independently.
    grad : callable or True, optional
        The gradient of `log_density`, in the same form as the point. True says
        that `log_density` returns the pair ``(value, gradient)``, which spares
        `NUTS` the work that the two share.
    vectorized : bool
        Whether the functions take all chains at once, chain axis first. They must
        then accept any number of chains.
    bounds : pair, sequence of pairs, or dict of these, optional
        Open limits ``(low, high)``, with None for no limit: one pair for all the
        entries of a block, or a pair for each. `log_density` is never called
        outside them. Kernels that walk do so on a log or logit scale and supply
        the Jacobian; your functions and the draws stay on the original scale.
        Mass within rounding error of a limit, as in Beta(0.02, 0.02) at 1, is out
        of reach, and `sample` warns: write such a density on the logit scale.
    constraints : str or dict of str, optional
        For each block named, or for a plain `init`, one of ``"simplex"`` (positive,
        with a sum of 1), ``"ordered"`` (strictly increasing, and within any
        `bounds`), ``"covariance"`` or ``"correlation"``. It applies to the last
        axis, or the last two for a matrix, so each row of a transition matrix is a
        simplex. Your functions and the draws have the whole block, on its natural
        scale. The density is that of the free entries (all but one of a simplex, one
        triangle of a matrix), as in SciPy's ``dirichlet`` and ``wishart``. `grad`
        differentiates `log_density` as it is written, with each entry taken as a
        separate variable. Kernels that walk supply the map and its Jacobian.

    Notes
    -----
    With `bounds` or `constraints`, a ``LinAlgError`` at a proposal counts as a log
    density of NaN: the proposal is rejected, and `sample` says how often.

    Attributes
    ----------
    log_density : callable
        The log density, if it was given as a function. It ignores `bounds` and
        `constraints`, unlike `log_density_at`, which serves every kind of target.
    grad : callable or None
        Its gradient.

    Examples
    --------
    A Gamma(3, 1) target, whose mean is 3:

    >>> import mcmclib as mc
    >>> target = mc.Target(lambda x: 2 * np.log(x) - x, bounds=(0, None))
    >>> target.log_density_at(np.array([-1.0, 1.0]))
    array([-inf,  -1.])
    >>> draws = mc.sample(mc.RandomWalk(target), init=1.0, rng=1)
    >>> round(draws["x"].mean())
    3

    A Dirichlet(2, 3, 5) target, whose mean is (0.2, 0.3, 0.5):

    >>> from scipy import stats
    >>> target = mc.Target(stats.dirichlet([2, 3, 5]), constraints="simplex")
    >>> draws = mc.sample(mc.RandomWalk(target), init=np.ones(3) / 3, rng=1)
    >>> draws["x"].mean(axis=(0, 1)).round(1)
    array([0.2, 0.3, 0.5])
    """

    def __init__(
        self,
        log_density: Any,
        grad: Callable[[Point], Point] | Literal[True] | None = None,
        vectorized: bool = False,
        bounds: Any = None,
        *,
        constraints: str | Mapping[str, str] | None = None,
    ) -> None:
        given = log_density
        self.discrete = is_discrete(given)
        self.vectorized = self._batched = bool(vectorized)
        if is_distribution(given):
            log_density, self._batched = batched_log_density(given)
        self.log_density = function("log_density", log_density)
        #: The user's function, if it returns the value and the gradient together.
        self._both = self.log_density if grad is True else None
        if grad is True:
            self.log_density = partial(_part, self._both, 0)
            grad = partial(_part, self._both, 1)
        self.grad = None if grad is None else function("grad", grad)
        self.bounds = read_bounds(bounds)
        self.constraints = read_constraints(constraints)
        # Kernels built from the same function share their cached values.
        self.key: Hashable = self
        if not (self.bounds or self.constraints):
            with suppress(TypeError):  # An object that holds arrays may have no hash.
                hash(given)
                self.key = given

    def __deepcopy__(self, memo: Any) -> "Target":
        return self

    def log_density_at(self, points: Point) -> Array:
        """Evaluate the log density at many points, given with the chain axis first."""
        if not isinstance(points, dict):
            points = np.asarray(points)
        spared: tuple[type[Exception], ...] = ()
        if self.bounds or self.constraints:
            spared = SPARED
            if not (
                met := inside(as_blocks(points), self.bounds, self.constraints)
            ).all():
                values = np.full(len(met), -np.inf)
                if met.any():
                    values[met] = self.log_density_at(select(points, met))
                return values
        if self._batched:
            chains = len(next(iter(as_blocks(points).values())))
            try:
                raw = self.log_density(copied(points))
            except spared:  # Find the chains at fault.
                rows = [np.array([i]) for i in range(chains) if chains > 1]
                raw = [self.log_density_at(select(points, i))[0] for i in rows] or [
                    np.nan
                ]
        else:
            raw = call_each(self.log_density, "the log density", points, spared)
            chains = len(raw)
        return self._checked(raw, points, chains)

    def _checked(self, raw: Any, points: Point, chains: int) -> Array:
        """Turn what the log density returned into floats, none of them +inf."""
        values = one_value_each(raw, chains, self._batched, "The log density")
        # One look at the largest value, or the first NaN, spares a comparison of all.
        if chains and not values[values.argmax()] < np.inf and np.inf in values:
            where = describe(select(points, int(np.argmax(values == np.inf))))
            raise ValueError(
                f"The log density is +inf at {where}, which a chain could never "
                "leave. Check its sign, or exclude the point with bounds."
            )
        return values

    def _value_and_gradient(self, point: Point) -> tuple[float, Any]:
        """Call the user's functions at one point, or a batch of one, unchecked."""
        if self._both is not None:
            value, raw = self._both(_one_copy(point))
        else:
            value = self.log_density(_one_copy(point))
        log_f = (
            float(value)
            if isinstance(value, float)
            else np.asarray(value, float).item()
        )
        if self._both is None:
            assert self.grad is not None
            raw = self.grad(_one_copy(point)) if math.isfinite(log_f) else None
        return log_f, raw

    def current(self, state: State) -> Array:
        r"""Return :math:`\log f` for each chain, from the state's cache if possible.

        A kernel of your own calls this in `step`, and shares the work with other
        kernels. The state must have its chain axis.

        Examples
        --------
        >>> import mcmclib as mc
        >>> state = mc.State({"x": np.array([0.0, 2.0])}, plain=True)
        >>> mc.Target(lambda x: 1 - x**2).current(state)
        array([ 1., -3.])
        """
        values = state.cache.get(self.key)
        if values is None:
            values = state.cache[self.key] = self.log_density_at(state.point)
        return values

    def check_start(self, state: State) -> None:
        """Raise an error unless the target can be sampled from this state.

        A kernel of your own calls this in `Kernel.prepare`.

        Examples
        --------
        >>> import mcmclib as mc
        >>> target = mc.Target(lambda x: -x, bounds=(0, None))
        >>> target.check_start(mc.State({"x": np.array([1.0, -1.0])}, plain=True))
        Traceback (most recent call last):
        ValueError: Chain 1 starts at -1., where the log density is -inf. Choose...
        """
        check_support(state, self.bounds, self.constraints)
        if self.vectorized:
            self._check_vectorized(state)
        values = self.current(state)
        if (chain := first_not_finite(values)) is not None:
            if np.isnan(values[chain]):  # Show any error that was spared.
                rows = np.array([chain]) if self._batched else chain
                self.log_density(copied(select(state.point, rows)))
            limits = ", inside the bounds: their limits are open" if self.bounds else ""
            raise ValueError(
                f"Chain {chain} starts at {place(state, chain)}, "
                f"where the log density is {values[chain]}. Choose an init where the "
                f"density is positive{limits}."
            )

    def _check_vectorized(self, state: State) -> None:
        """Compare a batch with its chains taken one at a time."""

        def function(state: State) -> Array:
            # Nudged off a simplex, every point would have the same density: zero.
            for name, kind in self.constraints.items():
                state = state.moved({name: restored(kind, state.blocks[name])})
            return self.log_density_at(state.point)

        try:
            mixed = mixes_chains(function, state, self.discrete)
        except (IndexError, TypeError, ValueError) as error:
            if any(s in str(error) for s in (VECTORIZED_HINT, "+inf", "grad=True")):
                raise
            raise ValueError(
                f"The log density failed on a batch of chains ({error}). "
                + VECTORIZED_HINT
            ) from error
        if mixed:
            raise ValueError(
                "The log density of one chain changes with the other chains. "
                + VECTORIZED_HINT
            )


def as_target(target: Any) -> Target:
    """Accept a function of one point, a frozen SciPy distribution or a `Target`."""
    return target if isinstance(target, Target) else Target(target)
