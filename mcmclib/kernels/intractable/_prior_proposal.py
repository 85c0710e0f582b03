"""What the kernels for intractable likelihoods share (chapter 19).

Each borrows its proposal from a Metropolis kernel for the prior, and multiplies that
kernel's ratio by a simulated stand-in for the likelihood ratio.
"""

from typing import Any

import numpy as np

from mcmclib._arguments import Array
from mcmclib.kernel import Kernel, Record, State
from mcmclib.kernels.metropolis.hastings import MetropolisHastings
from mcmclib.kernels.metropolis.random_walk import RandomWalk


class PriorProposal(Kernel):
    """A kernel whose proposal, prior ratio and tuning are those of `proposal`."""

    restrictable = True

    def __init__(self, prior: Any) -> None:
        kernel = prior if isinstance(prior, Kernel) else RandomWalk(prior)
        if not isinstance(kernel, RandomWalk | MetropolisHastings):
            raise TypeError(
                "prior must be a log density, or a RandomWalk or MetropolisHastings "
                f"whose target is the prior, not a {type(kernel).__name__}."
            )
        self.proposal: RandomWalk | MetropolisHastings = kernel
        self.names, self.index = kernel.names, kernel.index

    def prepare(self, state: State, warmup: int, rng: np.random.Generator) -> State:
        restricted = self.proposal.on(*self.names, index=self.index)
        self.proposal, state = restricted.start(state, warmup, rng)
        if isinstance(self.proposal, RandomWalk):
            self.proposal._has_only_the_prior()
        return state

    def _propose(
        self, state: State, rng: np.random.Generator
    ) -> tuple[State, Array, Array]:
        """Return a proposal, its log ratio for the prior, and the rows it allows."""
        proposed, log_ratio = self.proposal._propose(state, rng)
        # A model need not be defined, or cheap to simulate, where the prior is zero.
        return proposed, log_ratio, np.flatnonzero(log_ratio > -np.inf)

    def tune(self, state: State, record: Record, progress: int) -> None:
        self.proposal.tune(state, record, progress)

    def freeze(self) -> None:
        self.proposal.freeze()

    def _members(self) -> list[Kernel]:
        return [self.proposal]

    def notes(self) -> list[str]:
        return self.proposal.notes()
