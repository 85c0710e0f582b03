"""Reversible jump between models of different dimensions (chapter 18)."""

import math
from bisect import bisect
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, count, function, numbers
from mcmclib.jump._moves import Direction, Move
from mcmclib.jump._padding import checked_start, padded
from mcmclib.kernel import Kernel, Record, State
from mcmclib.kernel._state import describe
from mcmclib.kernels.metropolis._accept import accept_or_reject
from mcmclib.kernels.metropolis.random_walk import RandomWalk
from mcmclib.kernels.one_chain import OneChainKernel
from mcmclib.kernels.step import Step
from mcmclib.markov._graph import leads_to
from mcmclib.sampling._cautions import caution
from mcmclib.target import as_target


class Model:
    r"""One of the models among which `ReversibleJump` moves.

    Parameters
    ----------
    target : callable, frozen SciPy distribution or Target
        The log of :math:`f_k(\theta) = p(k)\, p(\theta \mid k)\, p(y \mid \theta, k)`,
        for a vector :math:`\theta`. Keep every constant that differs between
        models, and use proper priors. Its only constraint may be ``"ordered"``.
    init : array_like
        A typical value of :math:`\theta`, which also fixes its length. It is empty
        for a model with no parameters.
    update : Kernel or callable, optional
        A step that preserves the posterior within this model: a kernel, or a
        function ``update(theta, rng)``. The default is a `RandomWalk`, tuned
        whenever a chain visits the model in warm-up.

    Attributes
    ----------
    size : int
        The number of parameters.

    Examples
    --------
    >>> from scipy import stats
    >>> Model(stats.norm(), init=[0.0, 0.0]).size
    2
    """

    def __init__(self, target: Any, init: ArrayLike, update: Any = None) -> None:
        self._target = as_target(target)
        if set(self._target.constraints.values()) - {"ordered"}:
            raise ValueError(
                "A jump matches dimensions, so each entry of theta must be free, and "
                'the only constraint allowed is "ordered". For a simplex, leave out '
                "the last entry, and return -np.inf unless every weight is positive."
            )
        self._init = np.atleast_1d(numbers("init", init))
        if self._init.ndim > 1 or not np.isfinite(self._init).all():
            raise ValueError(f"init must be a finite vector, not {init!r:.80}.")
        self.size = len(self._init)
        if update is None:
            update = RandomWalk(self._target)
        elif not isinstance(update, Kernel):
            update = Step(function("update", update))
        self._update: Kernel = update

    def _log_density(self, theta: Array) -> float:
        return float(self._target.log_density_at(theta[None])[0])


class ReversibleJump(OneChainKernel):
    r"""Update the parameters of the current model, then propose a jump to another.

    A move :math:`(k, \theta, u) \to (k', \theta', u')`, chosen with probability
    :math:`j` and undone by one chosen with probability :math:`j'`, is accepted with
    probability

    .. math:: \min\left\{1,
              \frac{f_{k'}(\theta')\, j'\, q'(u' \mid \theta')}
                   {f_k(\theta)\, j\, q(u \mid \theta)}
              \left|\det\frac{\partial(\theta', u')}{\partial(\theta, u)}\right|
              \right\}.

    Parameters
    ----------
    models : dict of Model
        The models, keyed by non-negative integers.
    moves : sequence of Move
        Pairs of moves, which must connect all the models.
    check : bool
        Whether to test each move's dimensions, inverse and Jacobian before
        sampling, at a proposal of positive density from near each model's `init`.
        A fault that shows only elsewhere, or a wrong constant in a density, is not
        found.

    Notes
    -----
    The stats ``"accepted"``, ``"accept_prob"`` and ``"invalid"`` describe the jump.
    Those of the step within the model are named ``"update.accepted"`` and so on.

    Examples
    --------
    Is the mean of an observation :math:`y = 2` zero, or drawn from N(0, 1)? With
    equal prior odds, the exact probability of zero is 0.34.

    >>> import mcmclib as mc
    >>> def log_phi(x):
    ...     return -np.sum(x**2) / 2 - np.log(2 * np.pi) / 2
    >>> models = {
    ...     0: Model(lambda theta: log_phi(2.0), init=[]),
    ...     1: Model(lambda mu: log_phi(mu) + log_phi(2 - mu), init=[1.0]),
    ... }
    >>> add = Move(
    ...     0, 1, lambda theta, u: u, lambda mu, u: mu, log_jacobian=0,
    ...     noise=(lambda theta, rng: rng.normal(1), lambda u, theta: log_phi(u - 1)),
    ... )
    >>> kernel = ReversibleJump(models, [add])
    >>> draws = mc.sample(kernel, kernel.init(0), warmup=300, rng=1)
    >>> print(f"{mc.jump.probabilities(draws)[0].value:.1f}")
    0.3
    """

    def step(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        model, theta = state.blocks["model"], state.blocks["theta"].copy()
        stats: dict[str, Array] = {}
        parts = []
        for k in sorted(self._updates.keys() & set(model.tolist())):
            where = np.flatnonzero(model == k), slice(self._models[k].size)
            inner = State({"x": theta[where]}, plain=True)
            inner, record = self._updates[k].step(inner, rng)
            theta[where] = inner.point
            parts.append((k, inner, record))
            for name, value in record.stats.items():
                if value.ndim == 1:  # Anything larger differs in shape by model.
                    blank = np.full(state.chains, np.nan)
                    stats.setdefault(f"update.{name}", blank)[where[0]] = value
        after, jump = super().step(state.moved({"theta": theta}), rng)
        return after, Record(jump.stats | stats, jump.proposal, detail=parts)

    def step_one(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        """Propose one jump, and accept it or stay."""
        k = int(state.blocks["model"])
        theta = state.blocks["theta"][: self._models[k].size]
        weights = self._weights[k]
        way = self._exits[k][bisect(weights, rng.random() * weights[-1])]
        u, new, u_new = way.propose(theta, rng)

        log_ratio = self._models[way.destination]._log_density(new)
        if log_ratio > -math.inf:
            log_ratio -= self._models[k]._log_density(theta)
            log_ratio += way.log_factor(theta, u, new, u_new)
            # The pair has one weight, so j'/j is the ratio of the totals.
            log_ratio += math.log(weights[-1] / self._weights[way.destination][-1])

        stats = accept_or_reject(np.array([log_ratio]), rng)
        proposal = {
            "model": np.array(way.destination),
            "theta": padded(new, self._length),
        }
        after = state.moved(proposal) if stats["accepted"][0] else state
        return after, Record({name: v[0] for name, v in stats.items()}, proposal)

    # What follows checks the input, sets up a run, and tunes it in warm-up.

    def __init__(
        self, models: Mapping[int, Model], moves: Sequence[Move], *, check: bool = True
    ) -> None:
        if not isinstance(models, Mapping) or not all(
            isinstance(model, Model) for model in models.values()
        ):
            raise TypeError("models must be a dict from integers to Model objects.")
        if not isinstance(moves, Sequence) or not all(
            isinstance(move, Move) for move in moves
        ):
            raise TypeError("moves must be a list of Move objects.")
        if not moves:
            raise ValueError("moves must hold at least one Move.")
        self._models = {count("A key of models", k, 0): m for k, m in models.items()}
        self._check = check
        self._exits: dict[int, list[Direction]] = {k: [] for k in self._models}
        for move in moves:
            a, b = move.source, move.destination
            if not {a, b} <= set(self._models):
                raise ValueError(
                    f"A move joins models {a} and {b}, but models has {list(models)}."
                )
            self._exits[a].append(Direction(move, False, b, models[b].size))
            self._exits[b].append(Direction(move, True, a, models[a].size))
        self._check_connected()
        self._weights = {
            k: list(accumulate(way.move._weight for way in ways))
            for k, ways in self._exits.items()
        }
        self._length = max(1, *(model.size for model in models.values()))

    def _check_connected(self) -> None:
        keys = np.array(list(self._models))
        links = [
            np.isin(keys, [way.destination for way in ways])
            for ways in self._exits.values()
        ]
        if not (joined := leads_to(np.array(links), keys == keys[0])).all():
            raise ValueError(
                f"No moves lead from model {keys[0]} to the models "
                f"{keys[~joined].tolist()}. Add a Move that joins them."
            )

    def init(self, model: int, theta: ArrayLike | None = None) -> dict[str, Any]:
        """Return a start for `sample` in this model, by default at its own `init`."""
        if model not in self._models:
            raise ValueError(f"model must be one of {list(self._models)}, not {model}.")
        own = self._models[model]._init
        start = own if theta is None else np.atleast_1d(numbers("theta", theta))
        if start.shape != own.shape:
            raise ValueError(
                f"Model {model} has {len(own)} parameters, not shape {start.shape}."
            )
        return {"model": model, "theta": padded(start, self._length)}

    def prepare(self, state: State, warmup: int, rng: np.random.Generator) -> State:
        sizes = {k: model.size for k, model in self._models.items()}
        state = checked_start(state, sizes, self._length)
        self._updates: dict[int, Kernel] = {}
        for k, model in self._models.items():
            here = state.blocks["theta"][state.blocks["model"] == k, : model.size]
            starts = np.vstack([here, model._init])
            values = model._target.log_density_at(starts)
            if not np.isfinite(values).all():
                worst = np.argmin(np.isfinite(values))
                raise ValueError(
                    f"The log density of model {k} is {values[worst]} at the start "
                    f"{describe(starts[worst])}. Choose one where it is finite."
                )
            if model.size:
                inner = State({"x": starts}, plain=True)
                self._updates[k], inner = model._update.start(inner, warmup, rng)
                caution(self._updates[k], inner)
                if inner.hidden:
                    raise TypeError(
                        f"The update of model {k} remembers things between steps, "
                        "which a jump would lose. Use a kernel such as RandomWalk."
                    )
        if self._check:
            self._check_moves(rng)
        return state

    def _check_moves(self, rng: np.random.Generator) -> None:
        for k, model in self._models.items():
            # An init is often special: at 0 or 1, many wrong Jacobians are right.
            inner = State({"x": model._init[None]}, plain=True)
            for _ in range(20 if model.size else 0):
                inner = self._updates[k].step(inner, rng)[0]
            for way in self._exits[k]:
                arrival = self._models[way.destination]._log_density
                way.check(inner.point[0], arrival, rng)

    def tune(self, state: State, record: Record, progress: int) -> None:
        for k, inner, part in record.detail:
            self._updates[k].tune(inner, part, progress)

    def freeze(self) -> None:
        for update in self._updates.values():
            update.freeze()

    def notes(self) -> list[str]:
        return [
            f"Within model {k}: {note}"
            for k, update in self._updates.items()
            for note in update.notes()
        ]
