"""Random-walk Metropolis (chapter 8)."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, cholesky, fits, one_of, positive
from mcmclib.kernel import Kernel, Record, State
from mcmclib.kernels.metropolis._accept import accept_or_stay
from mcmclib.kernels.metropolis._walk_tuning import WalkTuning
from mcmclib.target import as_target
from mcmclib.target._coordinates import Coordinates

__all__ = ["RandomWalk"]


class RandomWalk(Kernel):
    r"""Propose the current point plus symmetric noise.

    The proposal :math:`x' = x + \varepsilon`, where :math:`\varepsilon` has mean
    zero and covariance :math:`s^2 \Sigma`, is accepted with probability
    :math:`\min\{1, f(x')/f(x)\}`. Entries with bounds walk on a log or logit
    scale, and `scale` and `cov` refer to that scale.

    Parameters
    ----------
    target : callable, frozen SciPy distribution or Target
        The log density :math:`\log f`.
    scale : float or array_like, optional
        The standard deviation :math:`s` of a step, or one for each entry.
    cov : array_like, optional
        The matrix :math:`\Sigma`, over the moving entries joined in order.
    noise : {"normal", "uniform"}
        The law of the noise. Uniform noise of standard deviation :math:`s` lies
        within :math:`\pm s \sqrt 3`.
    tune : bool or "scale", optional
        What warm-up adapts: size and covariance, size alone, or nothing. By
        default both are tuned if neither `scale` nor `cov` is given, and a step
        that you give is kept.

    Notes
    -----
    The stats are those of `MetropolisHastings`. Tuning pools the chains that share a
    mode, and aims at an acceptance rate of :math:`0.234 + 0.206/d`. Learning a
    covariance from draws takes of the order of :math:`100 d^2` of them, counted over
    all chains. So a warm-up of 200 steps or more first tries the curvature at the mode,
    whose search may evaluate the density three times as often as those steps do. Beyond
    1,000 dimensions, each entry has a scale and there is no covariance.

    Examples
    --------
    >>> import mcmclib as mc
    >>> kernel = mc.RandomWalk(lambda x: -(x**2) / 2, scale=2.0)
    >>> draws = mc.sample(kernel, init=0.0, rng=1)
    >>> print(f"{draws.stats['accepted'].mean():.1f}")
    0.5
    """

    restrictable = True

    def step(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        proposed, log_ratio = self._propose(state, rng)
        return accept_or_stay(state, proposed, log_ratio, rng)

    def _propose(self, state: State, rng: np.random.Generator) -> tuple[State, Array]:
        """Return proposals and their log ratios. Chapter 19's kernels borrow this."""
        # z has a row for each chain: its moving entries, on a scale with no bounds.
        # log_f is the log density of z, so it includes any Jacobian.
        z, log_f = self._coordinates.current(state)
        if self._noise == "normal":
            noise = rng.standard_normal(z.shape)
        else:
            noise = (rng.random(z.shape) - 0.5) * 12**0.5
        # root is a square root of the step's covariance, or just its diagonal.
        root = self._root
        step = noise.dot(root) if root.ndim == 2 else noise * root
        proposed, new_log_f = self._coordinates.visit(state, z + step)
        return proposed, new_log_f - log_f

    # What follows checks the input, sets up a run, and tunes it in warm-up.

    def __init__(
        self,
        target: Any,
        scale: ArrayLike | None = None,
        cov: ArrayLike | None = None,
        *,
        noise: Literal["normal", "uniform"] = "normal",
        tune: bool | Literal["scale"] | None = None,
    ) -> None:
        self.target = as_target(target)
        self._scale = positive("scale", 1.0 if scale is None else scale).ravel()
        self._factor = None if cov is None else cholesky("cov", cov)
        self._noise = one_of("noise", noise, "normal", "uniform")
        self._given = scale is not None or cov is not None
        one_of("tune", tune, None, True, False, "scale")
        self._tune = not self._given if tune is None else tune
        self._root: Array = np.empty(0)

    @property
    def cov(self) -> Array:
        """The covariance of a step; read it from ``draws.kernel`` after a run."""
        if not self._root.size:
            raise ValueError("The step is set in a run: read draws.kernel.cov.")
        root, d = self._root, len(self._root)
        fits(f"{d:,} by {d:,} covariances", 8 * d * d, "Each entry moves on its own.")
        return root.T @ root if root.ndim == 2 else np.diag(root**2)

    def prepare(self, state: State, warmup: int, rng: np.random.Generator) -> State:
        self._coordinates, state = Coordinates.start(
            self.target, state, self.names, self.index
        )
        d = self._coordinates.size
        if self._scale.size not in (1, d):
            raise ValueError(f"scale has {self._scale.size} entries; {d} are moved.")
        root = self._scale * np.ones(d)
        if self._factor is not None:
            if len(self._factor) != d:
                raise ValueError(f"cov has shape {self._factor.shape}; need {(d, d)}.")
            root = self._factor.T * root
        if not self._given:
            root = root * 2.38 / np.sqrt(d)
            if self._tune and warmup:
                root = root * self._coordinates.widths(state)
        self._root = root
        self._problem: str | None = None
        self._tuning = None
        if self._tune:
            shape = self._tune != "scale"
            self._tuning = WalkTuning(
                self._coordinates, root, state.chains, warmup, shape
            )
        return state

    def tune(self, state: State, record: Record, progress: int) -> None:
        if self._tuning is not None:
            self._tuning.update(state, record, progress)
            self._root = self._tuning.size * self._tuning.root

    def _tunes(self) -> bool:
        return self._tuning is not None

    def _has_only_the_prior(self) -> None:
        """Seek no mode: in chapter 19's kernels, the walk's target is not the whole."""
        if self._tuning is not None:
            self._tuning.budget = 0

    def _limit_goal(self, ceiling: float) -> None:
        """Aim lower: under `PseudoMarginal`, even a step of zero has this rate."""
        if self._tuning is not None:
            self._tuning.ceiling = ceiling

    def freeze(self) -> None:
        if self._tuning is not None:
            self._problem = self._tuning.finish()
            self._root = self._tuning.size * self._tuning.root
            self._tuning = None

    def notes(self) -> list[str]:
        if self._problem is None:
            return []
        return [f"RandomWalk: {self._problem}. Lengthen warmup, or give a scale."]
