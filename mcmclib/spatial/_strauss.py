"""The Strauss point process, and Ripley's way of sampling it (chapter 11)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, Seed, count, number_in, numbers, positive
from mcmclib._special import xlogy
from mcmclib.kernel import Record, State
from mcmclib.spatial._block import ModelKernel

#: The effort that `Strauss.random_start` spends on a hard-core pattern.
_SEARCH_SWEEPS, _SEARCH_SITES = 100, 200
#: Roughly the most distances that are computed at once.
_MOST_DISTANCES = 2**20
#: Every pair is visited, which for more points than this would take hours each time.
_MOST_POINTS = 10**6


class Strauss:
    r"""A pattern of n points in a box, which tend to keep apart.

    The density is proportional to :math:`c^{S(x)}`, where :math:`S(x)` counts the
    pairs of points less than :math:`r` apart.

    Parameters
    ----------
    n : int
        The number of points, at most a million. A pattern has a row for each.
    r : float
        The range of the interaction.
    c : float
        From 0, a hard core in which no pair is close, to 1, independent points.
    window : sequence of float
        The sides of the box, which has a corner at the origin and is not wrapped.

    Attributes
    ----------
    n, r, c, window
        The arguments, as checked.

    Notes
    -----
    A model cannot be changed: make another. Methods that take patterns accept any
    leading axes, such as (chain, draw).

    Examples
    --------
    >>> model = Strauss(3, r=0.2, c=0.5)
    >>> pattern = [[0.1, 0.1], [0.2, 0.1], [0.9, 0.9]]
    >>> print(model.close_pairs(pattern), np.exp(model.log_density(pattern)))
    1 0.5
    """

    n: int
    r: float
    c: float
    window: tuple[float, ...]

    def __init__(
        self, n: int, r: float, c: float, window: ArrayLike = (1.0, 1.0)
    ) -> None:
        sides = positive("window", window)
        if sides.ndim != 1 or not sides.size:
            raise ValueError(f"window must list the sides of a box, not {window!r}.")
        if (n := count("n", n)) > _MOST_POINTS:
            raise ValueError(
                f"{n:,} points make {n * (n - 1) / 2:.1g} pairs, and each sweep visits "
                f"them all. Take n of at most {_MOST_POINTS:,}, in a smaller window."
            )
        vars(self).update(
            n=n,
            r=number_in("r", positive("r", r), 0, np.inf),
            c=number_in("c", c, 0, 1),
            window=tuple(sides.tolist()),
        )

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"Make a new Strauss model to change {name}.")

    def __repr__(self) -> str:
        return f"Strauss({self.n}, r={self.r}, c={self.c}, window={self.window})"

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of a pattern, which is (points, coordinates)."""
        return self.n, len(self.window)

    def _checked(self, name: str, patterns: ArrayLike) -> Array:
        x = numbers(name, patterns)
        if x.shape[-2:] != self.shape or not np.isfinite(x).all():
            raise ValueError(
                f"{name} must be finite, with a row for each point: shape "
                f"{self.shape}. It has shape {x.shape}."
            )
        return x

    def _crowding(self, sites: Array, points: Array) -> Array:
        """Count the points (..., n, d) close to each of the sites (..., m, d)."""
        squares: Any = 0
        for axis in range(len(self.window)):
            squares += (sites[..., :, None, axis] - points[..., None, :, axis]) ** 2
        return np.count_nonzero(squares < self.r**2, axis=-1)

    def close_pairs(self, patterns: ArrayLike) -> Array:
        r"""Return :math:`S(x)`, the sufficient statistic for :math:`c`."""
        x = self._checked("patterns", patterns)
        total: Any = 0
        for i in range(self.n):
            total += self._crowding(x[..., [i], :], x[..., :i, :])[..., 0]
        return total

    def log_density(self, patterns: ArrayLike) -> Array:
        r"""Return :math:`S(x) \log c`, or ``-inf`` if a point is outside the box."""
        x = self._checked("patterns", patterns)
        inside = np.all((x >= 0) & (x <= self.window), axis=(-2, -1))
        return np.where(inside, xlogy(self.close_pairs(x), self.c), -np.inf)[()]

    def _no_room(self, verdict: str, detail: str) -> ValueError:
        return ValueError(
            f"{verdict} to place {self.n} points at least {self.r:g} apart in a window "
            f"of sides {self.window}{detail}. Lower n or r, or take c above 0. If you "
            "know such a pattern, give it as init."
        )

    def random_start(self, rng: Seed = None) -> Array:
        """Return a pattern of positive density; pass this method as `init`.

        The points are uniform, unless the model has a hard core. Then crowded
        points are moved to emptier sites, and it is an error if a bounded search
        does not separate them all.
        """
        rng = np.random.default_rng(rng)
        x = rng.random(self.shape) * self.window
        if self.c > 0:
            return x
        # Two points in a cell of this grid would be too close.
        cells = np.prod(
            np.floor(np.multiply(self.window, x.shape[1] ** 0.5) / self.r) + 1
        )
        if self.n > cells:
            raise self._no_room("There is no way", "")
        fewest, stalled = np.inf, 0
        while (pairs := int(self.close_pairs(x))) > 0:
            fewest, stalled = (pairs, 0) if pairs < fewest else (fewest, stalled + 1)
            # Pressing on is pointless while most points still have no room.
            if stalled >= (_SEARCH_SWEEPS if fewest < self.n / 4 else 3):
                raise self._no_room(
                    "Found no way", f"; the best attempt had {fewest} close pairs"
                )
            for i in range(self.n):
                sites = rng.random((_SEARCH_SITES, x.shape[1])) * self.window
                sites[-1] = x[i]
                x[i] = sites[self._crowding(sites, np.delete(x, i, axis=0)).argmin()]
        return x


class DeleteAndRedraw(ModelKernel):
    r"""Delete each point in turn, and draw it again given the others.

    The new point is found by accept–reject: a uniform site that has :math:`t` other
    points within :math:`r` is accepted with probability :math:`c^t`.

    Parameters
    ----------
    model : Strauss
        The target.
    max_tries : int
        After this many rejections a point stays where it was. The chance of that
        depends on the other points alone, so the target is still invariant.

    Notes
    -----
    The stat ``"accepted"`` is the fraction of the points that moved.

    Examples
    --------
    >>> import mcmclib as mc
    >>> model = mc.spatial.Strauss(20, r=0.2, c=0.0)
    >>> kernel = DeleteAndRedraw(model)
    >>> draws = mc.sample(kernel, model.random_start, draws=5, warmup=5, rng=1)
    >>> print(draws["x"].shape, model.close_pairs(draws["x"]).max())
    (4, 5, 20, 2) 0
    """

    _kind = Strauss

    def step(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        x = state.blocks[self._name].copy()
        stayed = np.zeros(len(x))
        for i in range(self.model.n):
            stayed[self._redraw(x, i, rng)] += 1
        moved = 1 - stayed / self.model.n
        return state.moved({self._name: x}), Record({"accepted": moved})

    def _redraw(self, x: Array, i: int, rng: np.random.Generator) -> Array:
        """Move point i of each chain in place; return the chains where it stayed."""
        model, others = self.model, np.delete(x, i, axis=1)
        waiting, tried = np.arange(len(x)), 0
        while waiting.size and tried < self._max_tries:
            # Batches grow as tries fail, and are large when the chains are few.
            tries = min(
                max(tried, 128 // waiting.size, 2),
                _MOST_DISTANCES // (waiting.size * model.n) + 1,
                self._max_tries - tried,
            )
            sites = rng.random((waiting.size, tries, x.shape[2])) * model.window
            chance = model.c ** model._crowding(sites, others[waiting])
            accepted = rng.random(chance.shape) < chance
            found = accepted.any(axis=1)
            x[waiting[found], i] = sites[found, accepted[found].argmax(axis=1)]
            waiting, tried = waiting[~found], tried + tries
        return waiting

    # What follows checks the input and sets up a run.

    def __init__(self, model: Strauss, *, max_tries: int = 500) -> None:
        super().__init__(model)
        self._max_tries = count("max_tries", max_tries)
