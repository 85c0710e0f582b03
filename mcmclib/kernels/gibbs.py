"""Gibbs sampling from the user's own full conditionals (chapter 7)."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from mcmclib._arguments import function, one_of
from mcmclib.kernel import Kernel, Record, State
from mcmclib.kernels.combine import Combination, Turns
from mcmclib.kernels.step import Step

__all__ = ["Gibbs"]


class Gibbs(Combination):
    r"""Redraw each block from its full conditional, :math:`\pi(x_j \mid x_{-j})`.

    Parameters
    ----------
    conditionals : dict
        Maps a block's name to ``draw(point, rng)``, which takes the whole current
        point and returns a new value for the block. A kernel may stand in for a
        function, and is restricted to the block: that is Metropolis within Gibbs.
        A key may also be a tuple of names, drawn together and returned as a tuple,
        or, if `init` is a plain array, an index or a tuple of indices.
    scan : {"systematic", "random"}
        A step updates every block in order, or one block chosen uniformly.
    vectorized : bool
        Whether the functions take and return all chains at once, chain axis first.

    Examples
    --------
    A standard bivariate normal with correlation 0.6:

    >>> import mcmclib as mc
    >>> gibbs = mc.Gibbs({
    ...     "x": lambda p, rng: rng.normal(0.6 * p["y"], 0.8),
    ...     "y": lambda p, rng: rng.normal(0.6 * p["x"], 0.8),
    ... }, vectorized=True)
    >>> draws = mc.sample(gibbs, init={"x": 0.0, "y": 0.0}, chains=20, rng=1)
    >>> print(f"{np.mean(draws['x'] * draws['y']):.1f}")
    0.6
    """

    def step(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        # Each block's update is a `Step`, which calls the user's conditional on the
        # newest point and replaces that block, or else a kernel for the block.
        turns = Turns(state, rng)
        if self.scan == "systematic":
            for block, update in self.kernels.items():
                turns.apply(block, update)
        else:
            choice = (len(self.kernels) * rng.random(state.chains)).astype(int)
            turns.apply_one_of(self.kernels, choice)
        return turns.result()

    # What follows checks the input, and makes a kernel of each conditional.

    def __init__(
        self,
        conditionals: Mapping[Any, Any],
        *,
        scan: Literal["systematic", "random"] = "systematic",
        vectorized: bool = False,
    ) -> None:
        if not isinstance(conditionals, Mapping) or not conditionals:
            raise TypeError(
                "conditionals must be a dict from block names to functions."
            )
        self.scan = one_of("scan", scan, "systematic", "random")
        updates = {}
        for key, update in conditionals.items():
            if not isinstance(update, Kernel):
                update = Step(
                    function(f"conditionals[{key!r}]", update), vectorized=vectorized
                )
            block = key if isinstance(key, tuple) else (key,)
            if not block:
                raise ValueError("A key of conditionals is empty: name its blocks.")
            named = isinstance(block[0], str)
            if named and not set(update.names) <= set(block):
                raise ValueError(
                    f"conditionals[{key!r}] is a kernel for {update.names}. Leave out "
                    "its .on(...): the key says what it moves."
                )
            updates[",".join(map(str, block))] = (
                update.on(*block) if named else update.on(index=block)
            )
        super().__init__(updates)
