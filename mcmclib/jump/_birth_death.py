"""Birth and death of exchangeable components in continuous time (chapter 18)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import (
    Array,
    count,
    fits,
    function,
    numbers,
    one_number,
    positive,
)
from mcmclib.jump._padding import checked_start, function_pair, padded
from mcmclib.kernel import Record, State
from mcmclib.kernel._state import describe
from mcmclib.kernels.one_chain import OneChainKernel

#: The stat that weights the draws of a run made one event at a time.
HOLDING_TIME = "holding_time"
#: More events than this would make one step take minutes.
_MOST_EVENTS = 10**6


class BirthDeath(OneChainKernel):
    r"""Let components be born at a constant rate, and die at the rates that balance it.

    The state is an array :math:`\theta` with a row for each of :math:`k` components,
    and ``"model"`` is :math:`k`. Components are born at rate :math:`\beta` with
    density :math:`q`, and component :math:`i` dies at rate

    .. math:: \delta_i(\theta) = \beta\, q(\theta_i)\,
              \frac{f(\theta_{-i})}{k\, f(\theta)}.

    A birth to a state of zero density is discarded.

    Parameters
    ----------
    log_density : callable
        The log of :math:`f(\theta) = p(k)\, p(\theta \mid k)\, p(y \mid \theta)`,
        with every constant that depends on :math:`k`. It must not depend on the
        order of the rows, and must accept an array with none (return ``-np.inf``
        if that is impossible).
    birth : pair of callables
        ``draw(rng)`` returns a new component, and ``log_density(component)`` is
        :math:`\log q`, with its normalising constant.
    max_components : int
        The largest :math:`k`. The target is conditioned on not exceeding it.
    rate : float
        :math:`\beta`.
    update : callable, optional
        ``update(theta, rng)`` moves the components, and preserves their posterior
        given :math:`k`. It is a third kind of event.
    update_rate : float
        The rate of those events.
    duration : float or None
        How long one step runs the process. With a number, the kernel preserves the
        target and its draws have equal weights. With None, a step is one event and
        **the draws must be weighted** by ``stats["holding_time"]``, the mean time
        spent in each state. The functions of `mcmclib.jump` do so, but
        `Draws.summary` does not, and such a kernel cannot be combined with others.
    log_deaths : callable, optional
        A quicker way to all the :math:`\log(\delta_i / \beta)`, given
        :math:`\theta`. It is compared with the formula before sampling.

    Notes
    -----
    The stats ``"births"`` and ``"deaths"`` count those events in each step.
    ``"invalid"`` counts the births discarded because the log density was NaN.

    Examples
    --------
    A Poisson number of points, with mean 4, uniform on (0, 1):

    >>> import math
    >>> import mcmclib as mc
    >>> kernel = BirthDeath(
    ...     lambda x: len(x) * math.log(4) - math.lgamma(len(x) + 1),
    ...     birth=(lambda rng: rng.random(), lambda x: 0.0), max_components=20, rate=4,
    ... )
    >>> draws = mc.sample(kernel, kernel.init([0.5]), draws=200, warmup=10, rng=1)
    >>> round(draws["model"].mean())
    4
    """

    def step_one(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        """Run one chain's process for `duration`, or to its next event."""
        theta = state.blocks["theta"][: state.blocks["model"]]
        if self in state.cache:
            chances, wait = state.cache[self][: len(theta) + 2], state.cache[self][-1]
        else:
            chances, wait = self._rates(theta)
        stats: dict[str, Any] = {"births": 0, "deaths": 0, "invalid": 0}
        left = self._duration
        while left is None or (left := left - wait * rng.exponential()) > 0:
            k, event = len(theta), chances.searchsorted(rng.random(), side="right")
            if event < k:
                theta = np.concatenate([theta[:event], theta[event + 1 :]])
                stats["deaths"] += 1
            elif event == k:
                theta, invalid = self._born(theta, rng)
                stats["births"] += len(theta) - k
                stats["invalid"] += invalid
            elif k:
                theta = self._updated(theta, rng)
            chances, wait = self._rates(theta)
            if left is None:
                stats[HOLDING_TIME] = wait
                break
        memo = padded(chances, self._most + 3)
        memo[-1] = wait
        blocks = {"model": np.array(len(theta)), "theta": padded(theta, self._most)}
        return state.moved(blocks, {self: memo}), Record(stats)

    def _rates(self, theta: Array) -> tuple[Array, float]:
        """Return the events' cumulative probabilities, and the mean wait for one.

        The events are each death, then a birth, then an update.
        """
        logs = np.full(len(theta) + 2, self._log_rate)
        logs[-1] = self._log_update_rate
        if len(theta):
            logs[:-2] += (self._shortcut or self._log_deaths)(theta.copy())
        top = logs.max()
        if not math.isfinite(top):
            raise ValueError(
                f"A death rate is {top} at {describe(theta)}. log_density must be "
                "finite there, and finite or -inf without any one component."
            )
        cumulative = np.exp(logs - top).cumsum()
        return cumulative / cumulative[-1], math.exp(-top) / cumulative[-1]

    def _log_deaths(self, theta: Array) -> Array:
        """Solve the balance equation for each death rate, over the birth rate."""
        rows = np.arange(len(theta))
        back = [
            self._log_density(theta[rows != i])
            + one_number("The log density of a birth", self._log_q(theta[i].copy()))
            for i in rows
        ]
        return np.array(back) - self._log_density(theta) - math.log(len(theta))

    def _born(self, theta: Array, rng: np.random.Generator) -> tuple[Array, bool]:
        """Add a component at a random place if possible; say if NaN prevented it."""
        if len(theta) == self._most:
            return theta, False
        new = numbers("A new component", self._draw(rng))
        if new.shape != theta.shape[1:] or not np.isfinite(new).all():
            raise ValueError(
                f"birth drew {describe(new)}, but a component must be finite and have "
                f"shape {theta.shape[1:]}, like a row of the start."
            )
        i = rng.integers(len(theta) + 1)
        grown = np.concatenate([theta[:i], new[None], theta[i:]])
        value = self._log_density(grown)
        return grown if value > -math.inf else theta, math.isnan(value)

    def _updated(self, theta: Array, rng: np.random.Generator) -> Array:
        assert self._update
        new = numbers("The result of update", self._update(theta.copy(), rng))
        if new.shape != theta.shape or not np.isfinite(new).all():
            raise ValueError(
                f"update must return finite components of shape {theta.shape}, but "
                f"returned {describe(new)}."
            )
        return new

    def _log_density(self, theta: Array) -> float:
        value = one_number("The result of log_density", self._log_f(theta.copy()))
        if value == math.inf:
            raise ValueError(f"The log density is +inf at {describe(theta)}.")
        return value

    # What follows checks the input and sets up a run.

    def __init__(
        self,
        log_density: Callable[[Array], float],
        birth: tuple[Callable[..., Any], ...],
        *,
        max_components: int,
        rate: float = 1.0,
        update: Callable[[Array, np.random.Generator], ArrayLike] | None = None,
        update_rate: float = 1.0,
        duration: float | None = 1.0,
        log_deaths: Callable[[Array], ArrayLike] | None = None,
    ) -> None:
        self._log_f = function("log_density", log_density)
        self._draw, self._log_q = function_pair("birth", birth)
        self._most = count("max_components", max_components)
        fits(
            f"States padded to {self._most:,} components",
            200 * self._most,  # Most of it is the table of sizes in `prepare`.
            "Lower max_components.",
        )
        self._log_rate = math.log(positive("rate", rate))
        self._update = update and function("update", update)
        log_update_rate = math.log(positive("update_rate", update_rate))
        self._log_update_rate = log_update_rate if update else -math.inf
        self._duration = duration
        if duration is not None:
            self._duration = float(positive("duration", duration))
            events = self._duration * (2 * rate + update_rate * bool(update))
            if events > _MOST_EVENTS:
                raise ValueError(
                    f"One step would take about {events:.1g} events. Lower the rates "
                    "or the duration, and take more draws."
                )
        self._shortcut = log_deaths and function("log_deaths", log_deaths)

    def init(self, theta: ArrayLike) -> dict[str, Any]:
        """Return a start for `sample` with these components, one to a row."""
        start = np.atleast_1d(numbers("theta", theta))
        if len(start) > self._most:
            raise ValueError(
                f"theta has {len(start)} rows, but max_components={self._most}."
            )
        return {"model": len(start), "theta": padded(start, self._most)}

    def prepare(self, state: State, warmup: int, rng: np.random.Generator) -> State:
        state = checked_start(state, {k: k for k in range(self._most + 1)}, self._most)
        for chain in range(state.chains):
            theta = state.blocks["theta"][chain, : state.blocks["model"][chain]]
            if not math.isfinite(value := self._log_density(theta)):
                raise ValueError(
                    f"Chain {chain} starts at {describe(theta)}, where the log density "
                    f"is {value}. Choose an init where it is finite."
                )
        for _ in range(5):  # A start with one component would hide most faults.
            self._check_at(theta)
            theta = self._born(theta, rng)[0]
        return state

    def _check_at(self, theta: Array) -> None:
        value = self._log_density(theta)
        # Enough for a sum in float32, whose rounding depends on the order.
        rounding = 1e-4 + 1e-6 * abs(value)
        if not abs(self._log_density(np.roll(theta, 1, axis=0)) - value) <= rounding:
            raise ValueError(
                "log_density changes with the order of the components. Make it "
                "symmetric, or use ReversibleJump for ordered parameters."
            )
        if self._shortcut and len(theta):
            given = numbers("log_deaths", self._shortcut(theta.copy()))
            wanted = self._log_deaths(theta)
            # Rates below e^-200 are as good as zero, and a shortcut may underflow.
            if given.shape != wanted.shape or not np.allclose(
                np.maximum(given, -200), np.maximum(wanted, -200), atol=rounding
            ):
                raise ValueError(
                    f"log_deaths gives {describe(given)} at {describe(theta)}, but "
                    f"the balance equation gives {describe(wanted)}. Mend it, or "
                    "leave it out."
                )
