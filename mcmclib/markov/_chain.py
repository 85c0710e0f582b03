"""A finite Markov chain and the quantities that its matrix determines (chapter 5)."""

import math
import warnings
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, Seed, count, fits, numbers
from mcmclib.markov import _graph, _laws
from mcmclib.markov._elimination import expected_total, log_stationary
from mcmclib.markov._metropolis import metropolis_matrix


class MarkovChain:
    r"""A Markov chain on the states :math:`0, \dots, k-1`.

    Parameters
    ----------
    P : array_like, shape (k, k)
        ``P[i, j]`` is the probability of moving from i to j. A row whose sum is
        within 0.005 of one is rescaled; any other is an error.

    Examples
    --------
    >>> chain = MarkovChain([[0.9, 0.1], [0.3, 0.7]])
    >>> chain.stationary_distribution
    array([0.75, 0.25])
    >>> chain.distribution(0, steps=2)
    array([0.84, 0.16])
    >>> chain.period, chain.mixing_time(0.01)
    (1, 9)
    >>> chain.hitting_times(1)
    array([10.,  0.])
    >>> round(chain.asymptotic_variance([0, 1]), 6)
    0.75
    >>> chain.simulate(0, steps=100, chains=5, rng=1).shape
    (5, 101)
    >>> chain.communicating_classes, chain.closed_classes
    ([[0, 1]], [[0, 1]])
    >>> chain.is_irreducible, chain.is_reversible
    (True, True)
    >>> chain.eigenvalues, round(chain.spectral_gap, 6)
    (array([1. , 0.6]), 0.4)
    >>> chain.distance(0, steps=[0, 1, 2])
    array([0.25, 0.15, 0.09])
    >>> chain.return_times.round(2)
    array([1.33, 4.  ])
    >>> MarkovChain(np.eye(2)).stationary_distributions
    array([[1., 0.],
           [0., 1.]])
    """

    def __init__(self, P: ArrayLike) -> None:
        self._P = _laws.transition_matrix("P", P)
        self._P.flags.writeable = False  # results are cached

    def __repr__(self) -> str:
        body = np.array2string(self.P, separator=", ", prefix="MarkovChain(")
        return f"MarkovChain({body})"

    @classmethod
    def metropolis(cls, log_weights: ArrayLike, proposal: ArrayLike) -> "MarkovChain":
        r"""Build the Metropolis–Hastings chain for a law :math:`\pi \propto f`.

        .. math:: P_{ij} = Q_{ij} \min\{1, f_j Q_{ji} / (f_i Q_{ij})\}, \quad j \ne i

        Parameters
        ----------
        log_weights : array_like, shape (k,)
            The logarithm of :math:`f`, with ``-inf`` for an impossible state.
        proposal : array_like, shape (k, k)
            The transition matrix :math:`Q` that proposes the moves.

        Examples
        --------
        >>> MarkovChain.metropolis(np.log([4, 1]), [[0, 1], [1, 0]])
        MarkovChain([[0.75, 0.25],
                     [1.  , 0.  ]])
        """
        Q = _laws.transition_matrix("proposal", proposal)
        return cls(metropolis_matrix(log_weights, Q))

    @property
    def P(self) -> Array:
        """The transition matrix, read-only."""
        return self._P

    @property
    def communicating_classes(self) -> list[list[int]]:
        """The largest sets of states that all lead to each other."""
        return _graph.classes(self.P > 0)

    @property
    def closed_classes(self) -> list[list[int]]:
        """The classes that cannot be left. All other states are transient."""
        classes = self.communicating_classes
        return [c for c in classes if not np.delete(self.P[c], c, axis=1).any()]

    @property
    def is_irreducible(self) -> bool:
        """Whether every state leads to every other."""
        return len(self.communicating_classes) == 1

    @property
    def period(self) -> int:
        """The greatest common divisor of the possible return times.

        For a reducible chain, the least common multiple of the periods of its
        closed classes. In either case :math:`P^n` converges just when this is 1.
        """
        blocks = (self.P[np.ix_(c, c)] > 0 for c in self.closed_classes)
        return math.lcm(*map(_graph.period, blocks))

    @cached_property
    def _log_stationary(self) -> Array:
        closed = self.closed_classes
        log_laws = np.full((len(closed), len(self.P)), -np.inf)
        for row, states in zip(log_laws, closed, strict=True):
            row[states] = log_stationary(self.P[np.ix_(states, states)])
        return log_laws

    @property
    def stationary_distributions(self) -> Array:
        r"""The solutions of :math:`\pi P = \pi`, a row for each closed class.

        Every invariant law is a mixture of these.
        """
        return np.exp(self._log_stationary)

    @property
    def stationary_distribution(self) -> Array:
        """The invariant law. It is an error if there is more than one."""
        laws = self.stationary_distributions
        if len(laws) > 1:
            raise ValueError(
                f"This chain has {len(laws)} closed classes, so its stationary law "
                "is not unique. See stationary_distributions, or make a chain from "
                "the rows and columns of one of closed_classes."
            )
        return laws[0]

    @property
    def is_reversible(self) -> bool:
        r"""Whether :math:`\pi_i P_{ij} = \pi_j P_{ji}` for every invariant law.

        The two sides must agree to a relative error of 1e-9, however small.
        """
        with np.errstate(divide="ignore"):
            log_flow = self._log_stationary.max(axis=0)[:, None] + np.log(self.P)
        return bool(np.allclose(log_flow, log_flow.T, rtol=0, atol=1e-9))

    @property
    def eigenvalues(self) -> Array:
        """The eigenvalues by falling modulus; real if irreducible and reversible."""
        if self.is_irreducible and self.is_reversible:
            root = np.sqrt(self.P)
            values: Array = np.linalg.eigvalsh(root * root.T)  # similar to P
        else:
            values = np.linalg.eigvals(self.P)
        return values[np.lexsort((-values.real, -np.abs(values).round(12)))]

    @property
    def spectral_gap(self) -> float:
        """One minus the second largest modulus of an eigenvalue.

        This is the absolute gap: 0 for a periodic chain, or one with several closed
        classes. A gap too small to tell from rounding error brings a warning.
        """
        if len(self.closed_classes) > 1 or self.period > 1:
            return 0.0
        gap = 1 - np.abs(self.eigenvalues[1:]).max(initial=0)
        if gap < 1e-12:
            warnings.warn(
                "The spectral gap is positive but below 1e-12, where rounding "
                "error spoils it. Use mixing_time(), which stays accurate.",
                stacklevel=2,
            )
        return max(float(gap), 0.0)

    def distribution(self, init: ArrayLike, steps: ArrayLike) -> Array:
        r"""Return :math:`\nu P^n`, the law of :math:`X_n`.

        Parameters
        ----------
        init : int or array_like of shape (k,)
            The starting state, or the law :math:`\nu` of :math:`X_0`.
        steps : int or array_like of int
            One value of n, or several to get a row for each.
        """
        law = _laws.initial_law(init, len(self.P))
        times = _laws.whole_numbers("steps", steps)
        fits(
            f"{len(times):,} laws on {len(law):,} states",
            2 * len(times) * law.nbytes,
            "Ask for fewer values of steps.",
        )
        laws = dict(_laws.evolve(law, self.P, times))
        return np.reshape([laws[n] for n in times], (*np.shape(steps), len(law)))

    def distance(self, init: ArrayLike | None, steps: ArrayLike) -> Array:
        r"""Return :math:`\lVert \nu P^n - \pi \rVert_{\mathrm{TV}}`.

        Parameters
        ----------
        init : int, array_like of shape (k,) or None
            The starting state or law. None takes the worst start for each n.
        steps : int or array_like of int
            One value of n, or several.
        """
        pi, size = self.stationary_distribution, len(self.P)
        starts = np.eye(size) if init is None else _laws.initial_law(init, size)
        times = _laws.whole_numbers("steps", steps)
        worst = {
            n: _laws.total_variation(laws, pi).max()
            for n, laws in _laws.evolve(starts, self.P, times)
        }
        return np.reshape([worst[n] for n in times], np.shape(steps))[()]

    def mixing_time(self, tolerance: float = 0.25) -> int:
        """Return the least n that brings every start close to the invariant law.

        Parameters
        ----------
        tolerance : float
            The total variation distance to reach, from 1e-12 up to 1.
        """
        limit = numbers("tolerance", tolerance)
        if limit.ndim or not 1e-12 <= limit < 1:
            raise ValueError(f"tolerance must be in [1e-12, 1), not {tolerance}.")
        pi = self.stationary_distribution
        if self.period > 1:
            raise ValueError(
                f"This chain has period {self.period}, so the law of X_n has no "
                "limit. The lazy chain (I + P) / 2 has one, and the same "
                "stationary law."
            )

        def far(laws: Array) -> bool:
            return bool(_laws.total_variation(laws, pi).max() > limit + 1e-15)

        # The distance never rises: double n until it is enough, then bisect.
        powers = [self.P]
        while far(powers[-1]):
            if len(powers) > 200:
                raise ValueError(
                    "This chain has not mixed after 1e60 steps. Set its rarest "
                    "moves to zero and study the classes, or raise the tolerance."
                )
            fits(
                f"{len(powers) + 1} powers of a matrix of {len(pi):,} states",
                (len(powers) + 4) * self.P.nbytes,
                "Raise the tolerance, or try some values of steps in distance().",
            )
            powers.append(_laws.product(powers[-1], powers[-1]))
        n, laws = 0, np.eye(len(pi))
        for bit, power in reversed(list(enumerate(powers))):
            if far(later := _laws.product(laws, power)):
                n, laws = n + 2**bit, later
        return n + far(laws)

    def hitting_times(self, states: ArrayLike) -> Array:
        r"""Return the mean of :math:`\min\{n \ge 0 : X_n \in A\}` from each state.

        It is infinite wherever the chain has a chance of never arriving.

        Parameters
        ----------
        states : int or array_like of int
            The state, or the states, that make up :math:`A`.
        """
        inside = _laws.indicator("states", states, len(self.P))
        moves = (self.P > 0) & ~inside[:, None]
        sure = ~_graph.leads_to(moves, ~_graph.leads_to(moves, inside))
        times = np.full(len(self.P), np.inf)
        times[sure] = expected_total(
            self.P[np.ix_(sure, sure)], np.ones(sure.sum()), inside[sure]
        )
        return times

    @property
    def return_times(self) -> Array:
        r"""The mean time of return to each state, :math:`1/\pi_j` in its class.

        It is infinite for a transient state.
        """
        return np.exp(-self._log_stationary.max(axis=0))

    def asymptotic_variance(self, h: ArrayLike) -> float:
        r"""Return :math:`\lim N \, \mathrm{Var}\, \bar h_N`, for one closed class.

        If :math:`g - Pg = h - \mathrm{E}_\pi h`, the limit is
        :math:`\sum_{i,j} \pi_i P_{ij} \{g_j - (Pg)_i\}^2`. The chain may be periodic.

        Parameters
        ----------
        h : array_like, shape (k,)
            The value of the function at each state.
        """
        h = numbers("h", h)
        if h.shape != (len(self.P),) or not np.isfinite(h).all():
            raise ValueError(
                f"h must be {len(self.P)} finite numbers, one for each state."
            )
        pi, (states,) = self.stationary_distribution, self.closed_classes
        pi, h, P = pi[states], h[states], self.P[np.ix_(states, states)]
        # Pinning g at the likeliest state keeps the excursions, and errors, small.
        likeliest = np.arange(len(pi)) == pi.argmax()
        h = h - h[likeliest]
        g = expected_total(P, h - pi @ h, likeliest)
        return float(pi @ (P * (g - (P @ g)[:, None]) ** 2).sum(axis=1))

    def simulate(
        self, init: ArrayLike, steps: int, chains: int = 1, *, rng: Seed = None
    ) -> Array:
        """Simulate independent paths, all at once.

        Parameters
        ----------
        init : int or array_like of shape (k,)
            The starting state, or a law from which each path draws its own.
        steps, chains : int
            The number of moves in a path, and the number of paths.
        rng : int or numpy.random.Generator, optional
            The source of randomness.

        Returns
        -------
        ndarray of int, shape (chains, steps + 1)
            Column n holds :math:`X_n`, so column 0 holds the starts.
        """
        law = _laws.initial_law(init, len(self.P))
        steps, chains = count("steps", steps, minimum=0), count("chains", chains)
        fits(
            f"{chains:,} paths of {steps:,} steps",
            8 * chains * (steps + 4),
            "Take fewer steps or chains. For the law of X_n, use distribution().",
        )
        return _laws.paths(law, self.P, steps, chains, np.random.default_rng(rng))
