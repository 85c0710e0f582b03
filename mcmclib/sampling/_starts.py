"""The ways to say where chains, or a population of particles, start."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mcmclib._arguments import count, function, unmasked
from mcmclib.kernel import State
from mcmclib.kernel._state import as_blocks, place, stacked
from mcmclib.sampling._storage import check_fits
from mcmclib.target import Target, as_target
from mcmclib.target._scipy_laws import can_draw, constraint_of, from_scipy


class PerChain:
    """A different start for each chain.

    A plain `init` always describes one chain, so ``[0, 5]`` is a point in the
    plane. ``PerChain([0, 5])`` is two chains on the line.

    Parameters
    ----------
    starts : sequence or dict
        One `init` for each chain, or a dict of arrays with the chain axis first.

    Examples
    --------
    >>> import mcmclib as mc
    >>> kernel = mc.RandomWalk(lambda x: -(x**2) / 2)
    >>> mc.sample(kernel, init=mc.PerChain([-5, 0, 5]), rng=1)["x"].shape
    (3, 1000)
    """

    def __init__(self, starts: Any) -> None:
        if hasattr(starts, "to_numpy"):  # A data frame has a row for each chain.
            starts = starts.to_numpy()
        named = isinstance(starts, Mapping)
        try:
            sizes = {len(s) for s in (starts.values() if named else [starts])}
        except TypeError:
            raise TypeError("PerChain takes a sequence of starts.") from None
        if len(sizes) != 1 or 0 in sizes:
            raise ValueError("PerChain needs one start for each chain, in every block.")
        # A dict of arrays is checked as if it were one chain's start.
        state = stacked([starts]).take(0) if named else stacked(starts)
        self._blocks, self._plain = state.blocks, state.plain


def first_state(init: Any, chains: int | None, rng: np.random.Generator) -> State:
    """Build the state from which a run starts."""
    if isinstance(init, PerChain):
        state = State(dict(init._blocks), init._plain)
        if chains is not None and count("chains", chains) != state.chains:
            raise ValueError(f"init has {state.chains} starts, but chains={chains}.")
    else:
        chains = 4 if chains is None else count("chains", chains)
        first = init(rng) if callable(init) else init
        state = stacked([first])
        check_fits(sum(b.nbytes for b in state.blocks.values()), chains, 1)
        if callable(init):
            state = stacked([first, *(init(rng) for _ in range(chains - 1))])
        else:
            state = state.take(np.zeros(chains, dtype=int))
    for block in state.blocks.values():
        # NaN is left to the kernel: it pads states whose dimension varies.
        if np.isinf(block).any():
            chain = int(np.argwhere(np.isinf(block))[0, 0])
            where = place(state, chain)
            raise ValueError(f"Chain {chain} starts at {where}; init must be finite.")
    return state


def from_prior(prior: Any, draw: Any, size: int, rng: np.random.Generator) -> State:
    """Return a state with a chain for each draw, made by `draw` if it is given."""
    if draw is not None:
        points = function("draw_prior", draw)(size, rng)
    elif can_draw(prior):
        points = from_scipy(prior, size, rng)
    else:
        raise TypeError(
            "The particles start as draws from the prior. Give a frozen SciPy "
            "distribution as prior, or add draw_prior(size, rng)."
        )
    if any(np.shape(block)[:1] != (size,) for block in as_blocks(points).values()):
        raise ValueError(
            "draw_prior(size, rng) must return size draws along the first axis, as an "
            "array or a dict of arrays."
        )
    blocks = {
        name: np.asarray(unmasked("The result of draw_prior", block))
        for name, block in as_blocks(points).items()
    }
    return State(blocks, plain=not isinstance(points, dict))


def prior_target(prior: Any, draws: State) -> Target:
    """Return the prior's density, with the constraint of a Dirichlet or a Wishart."""
    kind = constraint_of(prior) if draws.plain else None
    # SciPy draws a 1-by-1 matrix as a number, which takes no constraint.
    if kind and draws.point.ndim > 1:
        return Target(prior, constraints=kind)
    return as_target(prior)
