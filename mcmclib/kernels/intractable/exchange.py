"""Posteriors whose likelihood has an unknown normalising constant (chapter 19)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcmclib._arguments import Array, function, unmasked
from mcmclib.kernel import Point, Record, State
from mcmclib.kernel._state import copied, each, first_not_finite, place, stacked
from mcmclib.kernel._vectorized import VECTORIZED_HINT
from mcmclib.kernels.intractable._prior_proposal import PriorProposal
from mcmclib.kernels.intractable._simulator import Simulator
from mcmclib.kernels.intractable.pseudo_marginal import PseudoMarginal
from mcmclib.kernels.metropolis._accept import accept_or_stay
from mcmclib.target._density import one_value_each

__all__ = ["AuxiliaryDraw", "Exchange"]


class Exchange(PriorProposal):
    r"""The exchange algorithm, for a likelihood :math:`f(y \mid \theta)/Z(\theta)`.

    It proposes :math:`\theta'`, draws a data set :math:`x` from the model at
    :math:`\theta'`, and multiplies the ratio for the prior by

    .. math:: \frac{f(y \mid \theta')\, f(x \mid \theta)}
                   {f(y \mid \theta)\, f(x \mid \theta')},

    in which :math:`Z` does not appear. The posterior is exactly invariant.

    Parameters
    ----------
    log_f : callable
        ``log_f(data, theta)`` is :math:`\log f`, without :math:`Z(\theta)`.
    simulate : callable
        ``simulate(theta, rng)`` draws a data set *exactly* from the model. The end
        of a short Markov chain is no substitute.
    observed : object or str
        The data :math:`y`, or the name of a block that holds them, when they are
        latent and another kernel moves them. A sufficient statistic may stand in
        for a data set throughout.
    prior : RandomWalk or MetropolisHastings, or a target for one
        The prior and the proposal, as in `PseudoMarginal`.
    vectorized : bool
        Whether `log_f` and `simulate` take all chains at once. Data sets are then
        arrays with the chain axis first.

    Examples
    --------
    A Poisson count of 5, as if :math:`Z = e^\theta` were unknown. Under an Exp(1)
    prior the posterior mean is 3:

    >>> import mcmclib as mc
    >>> kernel = mc.Exchange(
    ...     lambda y, theta: y * np.log(theta),
    ...     lambda theta, rng: rng.poisson(theta),
    ...     5, mc.Target(lambda theta: -theta, bounds=(0, 50), vectorized=True),
    ...     vectorized=True,
    ... )
    >>> draws = mc.sample(kernel, 1.0, draws=500, warmup=200, chains=200, rng=1)
    >>> print(f"{draws['x'].mean():.1f}")
    3.0
    """

    def step(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        proposed, log_ratio, rows = self._propose(state, rng)
        if rows.size:
            log_ratio[rows] += self._swap(state.take(rows), proposed.take(rows), rng)
        return accept_or_stay(state, proposed, log_ratio, rng)

    def _swap(self, old: State, new: State, rng: np.random.Generator) -> Array:
        """Return the log of what stands in for the likelihood ratio."""
        model = self._model
        y, x = model.observed(old), model.simulate(new, rng)
        before = model.log_f(y, old) + model.log_f_of_draws(x, new)
        return model.log_f(y, new) + model.log_f(x, old) - before

    # What follows checks the input and sets up a run.

    def __init__(
        self,
        log_f: Callable[[Any, Point], Any],
        simulate: Callable[[Point, np.random.Generator], Any],
        observed: Any,
        prior: Any,
        *,
        vectorized: bool = False,
    ) -> None:
        super().__init__(prior)
        self._model = _Model(log_f, simulate, observed, vectorized)
        self._latent = observed if isinstance(observed, str) else None
        self._vectorized = vectorized

    def prepare(self, state: State, warmup: int, rng: np.random.Generator) -> State:
        if self._latent in (self.names or state.blocks):
            raise ValueError(
                f"Exchange must not move its data, {self._latent!r}. Name the blocks "
                "of the parameters with .on(...)."
            )
        state = super().prepare(state, warmup, rng)
        model, plain = self._model, state.plain
        if self._latent not in (None, *state.blocks):
            raise ValueError(
                f"observed names the block {self._latent!r}, but init has only "
                f"{list(state.blocks)}."
            )

        def trial(points: Point, rng: np.random.Generator) -> Array:
            twins = State({"x": points} if plain else points, plain)
            return model.log_f_of_draws(model.simulate(twins, rng), twins)

        values = model.log_f(model.observed(state), state)
        if (chain := first_not_finite(values)) is not None:
            raise ValueError(
                f"Chain {chain} starts at {place(state, chain)}, "
                f"where log_f is {values[chain]} for the observed data. Choose an init "
                "at which they are possible."
            )
        Simulator(trial, self._vectorized, "simulate").check(state)
        return state


class AuxiliaryDraw(PseudoMarginal):
    r"""The auxiliary-variable method, for a likelihood :math:`f(y \mid \theta)/Z`.

    This is `PseudoMarginal` with the estimate

    .. math:: \hat L = f(y \mid \theta)\,
              \frac{f(x \mid \hat\theta)}{f(x \mid \theta)},

    where :math:`x` is drawn from the model at :math:`\theta`. Its mean is
    :math:`Z(\hat\theta)` times the likelihood, provided that every data set which
    is possible at :math:`\hat\theta` is possible at every :math:`\theta`.

    Parameters
    ----------
    log_f, simulate, observed, prior, vectorized
        As in `Exchange`, except that `observed` cannot name a block.
    theta_hat : float, array_like or dict
        A fixed point in the form of `init`, such as the maximum likelihood estimate.
        The chain sticks wherever :math:`\theta` is far from it.
        A dict need name only the blocks on which the likelihood depends.

    Examples
    --------
    The example of `Exchange`:

    >>> import mcmclib as mc
    >>> prior = mc.Target(lambda theta: -theta, bounds=(0, 50), vectorized=True)
    >>> kernel = mc.AuxiliaryDraw(
    ...     lambda y, theta: y * np.log(theta),
    ...     lambda theta, rng: rng.poisson(theta),
    ...     5, mc.RandomWalk(prior, scale=0.7), theta_hat=3.0, vectorized=True,
    ... )
    >>> draws = mc.sample(kernel, 1.0, draws=500, warmup=200, chains=400, rng=1)
    >>> print(f"{draws['x'].mean():.1f}")
    3.0
    """

    _label = "simulate"
    _zero_advice = "Take init and theta_hat nearer the posterior mode."

    def __init__(
        self,
        log_f: Callable[[Any, Point], Any],
        simulate: Callable[[Point, np.random.Generator], Any],
        observed: Any,
        prior: Any,
        theta_hat: Any,
        *,
        vectorized: bool = False,
    ) -> None:
        if isinstance(observed, str):
            raise TypeError("For data that are a block of the state, use Exchange.")
        model = _Model(log_f, simulate, observed, vectorized)
        self._fixed = fixed = stacked([theta_hat])

        def log_estimate(points: Point, rng: np.random.Generator) -> Array:
            state = State({"x": points} if fixed.plain else points, fixed.plain)
            x = model.simulate(state, rng)
            at_fixed = model.log_f(x, fixed.take(np.zeros(state.chains, dtype=int)))
            log_weight = at_fixed - model.log_f_of_draws(x, state)
            return model.log_f(model.observed(state), state) + log_weight

        super().__init__(log_estimate, prior, uses=tuple(fixed.blocks), vectorized=True)

    def prepare(self, state: State, warmup: int, rng: np.random.Generator) -> State:
        shapes = {name: block.shape[1:] for name, block in state.blocks.items()}
        if state.plain != self._fixed.plain or any(
            shapes.get(name) != block.shape[1:] or not np.isfinite(block).all()
            for name, block in self._fixed.blocks.items()
        ):
            raise ValueError(
                f"theta_hat must be finite and have the form of init, whose shapes are "
                f"{shapes}; got {place(self._fixed, 0)}."
            )
        return super().prepare(state, warmup, rng)


class _Model:
    """An unnormalised likelihood and its exact sampler, for many chains at once."""

    def __init__(
        self, log_f: Any, simulate: Any, observed: Any, vectorized: bool
    ) -> None:
        self._log_f = function("log_f", log_f)
        self._simulate = function("simulate", simulate)
        self._observed, self._vectorized = unmasked("observed", observed), vectorized

    def observed(self, state: State) -> Any:
        """Return the data of each chain."""
        if isinstance(self._observed, str):
            return state.blocks[self._observed].copy()
        if self._vectorized:
            return np.repeat(np.asarray(self._observed)[None], state.chains, axis=0)
        return [self._observed] * state.chains

    def simulate(self, state: State, rng: np.random.Generator) -> Any:
        """Draw a data set for each chain."""
        if not self._vectorized:
            return [self._simulate(point, rng) for point in each(state.point)]
        data = np.asarray(
            unmasked("The result of simulate", self._simulate(copied(state.point), rng))
        )
        if data.shape != (expected := self.observed(state).shape):
            raise ValueError(
                f"simulate returned shape {data.shape}, but a data set like observed "
                f"for each chain has shape {expected}. " + VECTORIZED_HINT
            )
        return data

    def log_f(self, data: Any, state: State) -> Array:
        """Evaluate each chain's data set at its point."""
        if self._vectorized:
            raw = self._log_f(data.copy(), copied(state.point))
        else:
            raw = list(map(self._log_f, data, each(state.point)))
        return one_value_each(raw, state.chains, self._vectorized, "log_f")

    def log_f_of_draws(self, data: Any, state: State) -> Array:
        """Evaluate data sets at the points where they were simulated."""
        values = self.log_f(data, state)
        if (chain := first_not_finite(values)) is not None:
            raise ValueError(
                f"At {place(state, chain)}, log_f is {values[chain]} "
                "for data that simulate drew there. They must describe the same model."
            )
        return values
