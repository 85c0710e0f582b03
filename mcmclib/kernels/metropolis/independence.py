"""Metropolis–Hastings with proposals that ignore the current point (chapter 8)."""

from typing import Any

import numpy as np

from mcmclib._arguments import Array, positive
from mcmclib.importance._rounding import check_rounding
from mcmclib.kernel import Kernel, Record, State
from mcmclib.kernel._selection import Selection
from mcmclib.kernel._state import position_only
from mcmclib.kernels.metropolis._accept import accept_or_stay
from mcmclib.mode import fit_normal
from mcmclib.target import Target, as_target
from mcmclib.target._coordinates import Coordinates
from mcmclib.target._scipy_laws import (
    can_draw,
    constraint_of,
    from_scipy,
    is_distribution,
)
from mcmclib.target._support import inside

__all__ = ["Independence", "Tailored"]


class Independence(Kernel):
    r"""Propose :math:`x' \sim q` whatever the current point.

    With importance weights :math:`w = f/q`, the acceptance probability is
    :math:`\min\{1, w(x')/w(x)\}`. The tails of :math:`q` should be at least as
    heavy as the target's; otherwise the chain sticks where :math:`w` is large.

    Parameters
    ----------
    target : callable, frozen SciPy distribution or Target
        The log density :math:`\log f`.
    proposal : SciPy distribution
        The law :math:`q` of the moving entries, joined into one vector, on their
        original scale. A univariate law is applied to each entry independently. A
        block that is a simplex needs a law on the simplex, such as
        ``stats.dirichlet``, and a covariance matrix one such as ``stats.wishart``.

    Examples
    --------
    >>> import mcmclib as mc
    >>> from scipy import stats
    >>> kernel = mc.Independence(stats.beta(3, 4), stats.uniform())
    >>> draws = mc.sample(kernel, init=0.5, draws=200, warmup=20, chains=100, rng=1)
    >>> print(f"{draws.stats['accepted'].mean():.1f}")
    0.6
    """

    restrictable = True

    def step(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        flat = self._draw(state.chains, rng)
        proposed = state.moved(self._selection.unflatten(flat, state.blocks))
        log_ratio = self._log_weight(proposed) - self._log_weight(state)
        return accept_or_stay(state, proposed, log_ratio, rng)

    def _log_weight(self, state: State) -> Array:
        if self not in state.cache:
            log_f = self.target.current(state)
            flat = self._selection.flatten(state.blocks)
            log_q = self._source.log_density_at(flat.reshape(-1, *self._shape))
            state.cache[self] = np.where(log_f == -np.inf, log_f, log_f - log_q)
        return state.cache[self]

    def _draw(self, chains: int, rng: np.random.Generator) -> Array:
        shape = (chains, self._selection.size)
        try:
            return np.reshape(from_scipy(self.proposal, chains, rng, shape[1:]), shape)
        except ValueError as error:
            raise ValueError(
                f"proposal must have dimension {shape[1]}, like the entries that it "
                f"moves, and valid parameters ({error})."
            ) from None

    # What follows checks the input and sets up a run.

    def __init__(self, target: Any, proposal: Any) -> None:
        if not (is_distribution(proposal) and can_draw(proposal)):
            raise TypeError(
                "proposal must be a frozen SciPy distribution, such as stats.t(5). "
                "For your own functions, use MetropolisHastings."
            )
        self.target = as_target(target)
        self.proposal = proposal
        self._source = Target(proposal)

    def prepare(self, state: State, warmup: int, rng: np.random.Generator) -> State:
        self._selection = Selection(state, self.names, self.index)
        trial = self._draw(100, np.random.default_rng(0))
        matrix = constraint_of(self.proposal) == "covariance"
        self._shape = self.proposal.scale.shape if matrix else trial.shape[1:]
        check_rounding("proposal", self.proposal, trial.reshape(-1, *self._shape))
        if trial.dtype.kind == "f":
            state = self._selection.as_floats(state)
        self.target.check_start(state)
        fixed = position_only(state).take(np.zeros(len(trial), dtype=int)).blocks
        tried = fixed | self._selection.unflatten(trial, fixed)
        for name, kind in self.target.constraints.items():
            # Any proposal can fall in order by chance; none meets an equality so.
            if kind != "ordered" and not inside(tried, {}, {name: kind}).any():
                raise ValueError(
                    f"The proposal's draws break the constraint {kind!r} on {name!r}, "
                    "so none would be accepted. Move that block on its own, with a law "
                    "that meets it (stats.dirichlet for a simplex, stats.wishart for a "
                    "covariance), or use Tailored."
                )
        return state


class Tailored(Kernel):
    r"""An independence sampler whose proposal is a Student t fitted at the mode.

    The proposal is :math:`t_\nu(\hat x, s^2 H^{-1})`, with the mode and curvature
    of `normal_approximation`. It is fitted once, by a search from the first
    chain's start, on the free scale of any bounds and constraints.

    Parameters
    ----------
    target : callable, frozen SciPy distribution or Target
        The log density, smooth and with one dominant mode.
    df : float
        The degrees of freedom :math:`\nu`; fewer give heavier tails.
    scale : float
        The factor :math:`s` by which the proposal is widened.

    Examples
    --------
    >>> import mcmclib as mc
    >>> target = mc.Target(lambda x: 9 * np.log(x) - x, bounds=(0, None))
    >>> draws = mc.sample(mc.Tailored(target), init=1.0, rng=1)
    >>> round(draws["x"].mean()), bool(draws.stats["accepted"].mean() > 0.8)
    (10, True)
    """

    restrictable = True

    def step(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        z, log_f = self._coordinates.current(state)
        stretch = np.sqrt(self.df / rng.chisquare(self.df, (len(z), 1)))
        new_z = self._centre + stretch * rng.standard_normal(z.shape) @ self._root
        proposed, new_log_f = self._coordinates.visit(state, new_z)
        log_ratio = (new_log_f - self._log_q(new_z)) - (log_f - self._log_q(z))
        return accept_or_stay(state, proposed, log_ratio, rng)

    def _log_q(self, z: Array) -> Array:
        distance = np.square((z - self._centre) @ self._whiten).sum(axis=1)
        return -(self.df + z.shape[1]) / 2 * np.log1p(distance / self.df)

    # What follows checks the input and sets up a run.

    def __init__(self, target: Any, df: float = 5, scale: float = 1.0) -> None:
        self.target = as_target(target)
        self.df = float(positive("df", df))
        self.scale = float(positive("scale", scale))

    def prepare(self, state: State, warmup: int, rng: np.random.Generator) -> State:
        self._coordinates, state = Coordinates.start(
            self.target, state, self.names, self.index
        )
        fit = fit_normal(self._coordinates, state)
        self._centre = fit.mode
        self._root = self.scale * np.linalg.cholesky(fit.cov).T
        self._whiten = np.linalg.inv(self._root)
        return state
