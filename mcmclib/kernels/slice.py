"""Slice sampling along the axes, and along random lines (chapter 15)."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, cholesky, count, fits, positive
from mcmclib.kernel import Blocks, Kernel, Mark, Record, State
from mcmclib.kernel._state import place, position_only
from mcmclib.target import as_target
from mcmclib.target._coordinates import Coordinates
from mcmclib.target._tails import check_outwards, check_tails

__all__ = ["HitAndRun", "Slice"]


#: Enough to shrink any bracket to rounding error.
_MOST_MISSES = 1000


class AlongLines(Kernel):
    """A kernel that makes a slice update along each of some lines in turn."""

    restrictable = True

    def step(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        z, log_f = self._coordinates.current(state)
        lines = []
        for width, direction in zip(self.width, self._directions(z, rng), strict=True):
            level = log_f - rng.standard_exponential(len(z))
            line = Line(self._coordinates, state, z, width * direction)
            log_f = line.shrink(level, line.step_out(level, self._max_steps, rng), rng)
            z = line.at(line.t)
            lines.append(line)
        stats = {
            "evaluations": np.sum([line.evaluations for line in lines], axis=0),
            "invalid": np.any([line.invalid for line in lines], axis=0),
        }

        def marks(chain: int) -> list[Mark]:
            return [mark for line in lines for mark in line.marks(chain)]

        after = self._coordinates.moved(state, z, log_f)
        return after, Record(stats, None, marks, [line.t for line in lines])

    @abstractmethod
    def _directions(self, z: Array, rng: np.random.Generator) -> Iterator[Array]:
        """Yield the direction of each line, a row for each chain."""

    # What follows checks the input, sets up a run, and tunes it in warm-up.

    def __init__(self, target: Any, width: ArrayLike | None, max_steps: int) -> None:
        self.target = as_target(target)
        self._given = None if width is None else positive("width", width).ravel()
        self._max_steps = count("max_steps", max_steps, minimum=0)
        self._widths: Array | None = None

    @property
    def width(self) -> Array:
        """The length of each line's first bracket; read it from ``draws.kernel``."""
        if self._widths is None:
            raise ValueError("width is set in a run: read draws.kernel.width.")
        return self._widths.copy()

    @abstractmethod
    def _line_scales(self, scales: Array) -> Array:
        """Turn the scale of each coordinate into that of each line."""

    def prepare(self, state: State, warmup: int, rng: np.random.Generator) -> State:
        self._coordinates, state = Coordinates.start(
            self.target, state, self.names, self.index
        )
        d = self._coordinates.size
        lines = len(self._line_scales(np.ones(d)))
        fits(
            f"The lines of one step, for {state.chains:,} chains of {d:,} entries,",
            2 * 8 * lines * state.chains * d,
            "Run fewer chains, move a smaller block with on(), or use NUTS.",
        )
        scales = self._coordinates.widths(state)
        check_tails(self._coordinates, state, scales, rng)
        widths = 4 * self._line_scales(scales)
        if self._given is not None:
            if self._given.size not in (1, widths.size):
                raise ValueError(
                    f"width has {self._given.size} entries, but a step moves along "
                    f"{widths.size} line(s). Give one width, or one for each."
                )
            widths = self._given * np.ones(widths.size)
        self._widths, self._updates = widths, 0
        return state

    def tune(self, state: State, record: Record, progress: int) -> None:
        self._updates += 1
        if self._updates >= 16 and self._updates.bit_count() == 1:
            check_outwards(self._coordinates, state)
        if self._given is not None:
            return
        # Two uniform points of an interval are, in geometric mean, exp(-1.5) of its
        # length apart. Aim a little over that length, since a miss halves a bracket.
        jumps = np.log(np.maximum(np.abs(record.detail), 1e-8)).mean(axis=1)
        self._widths = self.width * np.exp((jumps + 1.8) / self._updates**0.6)
        if self._widths.max() > 1e100:
            raise ValueError(
                "The slices have grown without limit, so the target appears to be "
                "improper. Give every parameter a proper prior, or bounds."
            )


class Line:
    """One update along a line. Chains that have finished a loop drop out of its `rows`.

    A point of a chain's line is z + t * direction. The first bracket has length one
    in t, so the direction carries the width.
    """

    def __init__(
        self, coordinates: Coordinates, state: State, z: Array, direction: Array
    ) -> None:
        self._coordinates, self._state = coordinates, position_only(state)
        self._z, self._direction = z, direction
        self._brackets: list[Array] = []
        self._misses: list[tuple[Array, Array]] = []
        self.t = np.zeros(len(z))
        self.evaluations = np.zeros(len(z), dtype=int)
        self.invalid = np.zeros(len(z), dtype=bool)

    def at(self, t: Array, rows: Array | slice = slice(None)) -> Array:
        """Return the free coordinates of a point on each of these chains' lines."""
        return self._z[rows] + t[:, None] * self._direction[rows]

    def _log_density(self, t: Array, rows: Array) -> Array:
        log_f = self._coordinates.log_density(self.at(t, rows), self._state.take(rows))
        self.evaluations += np.bincount(rows, minlength=len(self.t))
        self.invalid[rows[np.isnan(log_f)]] = True
        return log_f

    def step_out(self, level: Array, max_steps: int, rng: np.random.Generator) -> Array:
        """Return the two ends of a bracket about each chain's point."""
        n = len(level)
        ends = np.array([[0.0], [1.0]]) - rng.random(n)
        # Sharing the steps between the ends at random keeps the limit reversible.
        share = rng.integers(max_steps + 1, size=n)
        allowed = np.array([share, max_steps - share])
        self._brackets.append(ends.copy())
        sides, rows = np.nonzero(allowed)
        while rows.size:
            inside = self._log_density(ends[sides, rows], rows) >= level[rows]
            sides, rows = sides[inside], rows[inside]
            ends[sides, rows] += 2 * sides - 1
            allowed[sides, rows] -= 1
            more = allowed[sides, rows] > 0
            sides, rows = sides[more], rows[more]
        self._brackets.append(ends.copy())
        return ends

    def shrink(self, level: Array, ends: Array, rng: np.random.Generator) -> Array:
        """Draw `t` from the slice within each bracket; return its log density."""
        rows, log_f = np.arange(len(level)), np.empty(len(level))
        for _ in range(_MOST_MISSES):
            low, high = ends[:, rows]
            self.t[rows] = t = low + (high - low) * rng.random(len(rows))
            log_f[rows] = self._log_density(t, rows)
            missed = ~(log_f[rows] >= level[rows])
            rows, t = rows[missed], t[missed]
            if not rows.size:
                return log_f
            ends[(t > 0).astype(int), rows] = t
            self._misses.append((rows, t))
        where = place(self._state, rows[0])
        raise ValueError(
            f"No point of the slice was found near {where}, not even the point itself. "
            "The log density must give the same value each time that it is called."
        )

    def marks(self, chain: int) -> list[Mark]:
        """List one chain's brackets, misses and move."""
        state = self._state.take(chain)

        def points(*ts: float) -> list[Blocks]:
            z, direction = self._z[chain], self._direction[chain]
            with np.errstate(over="ignore"):
                return [self._coordinates.blocks(z + t * direction, state) for t in ts]

        first, ends = (bracket[:, chain].tolist() for bracket in self._brackets)
        marks = [Mark("interval", points(*first))]
        if ends != first:
            marks.append(Mark("interval", points(*ends)))
        for rows, ts in self._misses:
            for t in ts[rows == chain].tolist():
                ends[t > 0] = t
                marks += [Mark("miss", points(t)), Mark("interval", points(*ends))]
        return [*marks, Mark("move", points(0.0, self.t[chain]))]


class Slice(AlongLines):
    r"""Slice sampling of each entry in turn, by stepping out and shrinkage.

    An update draws a level :math:`u \sim \mathrm{U}(0, f(x))`, steps a bracket out
    until its ends lie outside the slice :math:`\{f \ge u\}`, and draws from the
    bracket, shrinking it after each miss. Entries with bounds move on a log or logit
    scale, and `width` refers to that scale. A block with a constraint moves in its
    free coordinates, of which a simplex has one fewer than its entries.

    Parameters
    ----------
    target : callable, frozen SciPy distribution or Target
        The log density :math:`\log f`. It need not be smooth.
    width : float or array_like, optional
        The length of the first bracket and of each step out, or one for each entry.
        Any width is valid. By default it is tuned in warm-up.
    max_steps : int
        The most steps out in one update. The limit leaves the target invariant.

    Notes
    -----
    The stats are ``"evaluations"`` (of the log density) and ``"invalid"`` (it was
    NaN at some point, which was taken to be outside the slice). A search along
    the axes and any straight ridge, and outwards from the chain during warm-up,
    raises an error if it finds the target to be improper. It can miss a curved ridge,
    or infinite mass at a wall that is not declared in `bounds`.

    Examples
    --------
    A Gamma(3, 1) target, whose mean is 3:

    >>> import mcmclib as mc
    >>> target = mc.Target(lambda x: 2 * np.log(x) - x, bounds=(0, None))
    >>> draws = mc.sample(mc.Slice(target), init=1.0, draws=300, warmup=50, rng=1)
    >>> round(draws["x"].mean())
    3
    >>> draws.kernel.width.shape
    (1,)
    """

    def __init__(
        self, target: Any, width: ArrayLike | None = None, *, max_steps: int = 100
    ) -> None:
        super().__init__(target, width, max_steps)

    def _line_scales(self, scales: Array) -> Array:
        return scales

    def _directions(self, z: Array, rng: np.random.Generator) -> Iterator[Array]:
        for entry in range(z.shape[1]):
            direction = np.zeros(z.shape)
            direction[:, entry] = 1
            yield direction


class HitAndRun(AlongLines):
    r"""Choose a line through the current point at random, and move along it.

    The direction is :math:`Le`, where :math:`e` is uniform on the unit sphere and
    :math:`LL^\top = \Sigma`. The move is one update of `Slice`. On a uniform law over
    a convex set, it is a uniform draw from the chord, if `max_steps` does not bind.

    Parameters
    ----------
    target, max_steps
        As in `Slice`, whose stats it shares.
    width : float, optional
        The length of the first bracket, in units of :math:`Le`. By default it is
        tuned in warm-up.
    cov : array_like, optional
        The matrix :math:`\Sigma`, over the moving entries joined in order, or their
        free coordinates as in `Slice`; by default the identity. It is not learnt: if
        the entries have very different scales, give a guess at the target's covariance.

    Examples
    --------
    The uniform law on the unit disc, where the squared radius has mean 1/2:

    >>> import mcmclib as mc
    >>> kernel = mc.HitAndRun(lambda x: 0.0 if x @ x < 1 else -np.inf)
    >>> x = mc.sample(kernel, init=[0.0, 0.0], draws=500, warmup=50, rng=1)["x"]
    >>> print(f"{np.sum(x**2, axis=-1).mean():.1f}")
    0.5
    """

    def __init__(
        self,
        target: Any,
        width: float | None = None,
        cov: ArrayLike | None = None,
        *,
        max_steps: int = 100,
    ) -> None:
        super().__init__(target, width, max_steps)
        self._factor = None if cov is None else cholesky("cov", cov)

    def _line_scales(self, scales: Array) -> Array:
        if self._factor is not None:
            d = len(scales)
            if len(self._factor) != d:
                raise ValueError(f"cov has shape {self._factor.shape}; need {(d, d)}.")
            scales = scales / np.diag(self._factor)
        return np.mean(scales**-2, keepdims=True) ** -0.5

    def _directions(self, z: Array, rng: np.random.Generator) -> Iterator[Array]:
        direction = rng.standard_normal(z.shape)
        direction /= np.linalg.norm(direction, axis=1, keepdims=True)
        yield direction if self._factor is None else direction @ self._factor.T
