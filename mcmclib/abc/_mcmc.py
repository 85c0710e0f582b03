"""ABC by Markov chain Monte Carlo (chapter 19)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array
from mcmclib.abc._population import Distance, Simulate, checked_tolerance, gap_function
from mcmclib.kernel import Point, State
from mcmclib.kernels.intractable._simulator import Simulator
from mcmclib.kernels.intractable.pseudo_marginal import PseudoMarginal


class MCMC(PseudoMarginal):
    r"""A Markov chain that can move only when its simulation is near the data.

    This is `PseudoMarginal`, with the estimate
    :math:`\mathbf{1}\{\rho(S(X), S(y)) \le \varepsilon\}`. It must start where that
    has a fair chance of being one, such as at a draw from `rejection`.

    Parameters
    ----------
    simulate, observed, tolerance, distance, vectorized
        As in `rejection`. The parameters may also be named blocks.
    prior, uses
        As in `PseudoMarginal`.

    Examples
    --------
    >>> import mcmclib as mc
    >>> from scipy import stats
    >>> walk = mc.RandomWalk(stats.uniform(), scale=0.2)
    >>> kernel = MCMC(lambda p, rng: rng.binomial(8, p), 7, walk, 0, vectorized=True)
    >>> draws = mc.sample(kernel, 0.7, draws=500, warmup=100, chains=20, rng=1)
    >>> print(f"{draws['x'].mean():.1f}")
    0.8
    """

    _label = "simulate, with distance,"
    _zero_advice = "Raise the tolerance, use fewer summaries, or use abc.smc."

    def __init__(
        self,
        simulate: Simulate,
        observed: ArrayLike,
        prior: Any,
        tolerance: float,
        *,
        distance: Distance = None,
        uses: Sequence[str] | None = None,
        vectorized: bool = False,
    ) -> None:
        gap = gap_function(simulate, observed, distance, vectorized)
        limit = min(checked_tolerance(tolerance), np.finfo(float).max)

        def log_hit(theta: Point, rng: np.random.Generator) -> Array:
            return np.where(gap(theta, rng) <= limit, 0.0, -np.inf)

        super().__init__(log_hit, prior, uses=uses, vectorized=vectorized)
        self._gap = Simulator(gap, vectorized, self._label)

    def _start_advice(self, start: State, rng: np.random.Generator) -> str:
        twins = self._visible(start).take(np.zeros(200, dtype=int))
        near = np.sort(self._gap(twins, rng))[9]
        return (
            f"One simulation in 20 there comes within {near:.3g}. A chain moves only "
            "when one meets the tolerance, so if init is already a plausible value, "
            "raise the tolerance to about that, or use abc.smc. If it is a guess, "
            "take it from abc.rejection."
        )
