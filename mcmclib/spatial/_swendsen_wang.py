"""The Swendsen–Wang cluster update for the Potts model (chapter 11)."""

import numpy as np

from mcmclib._arguments import Array
from mcmclib.kernel import Record, State
from mcmclib.spatial._block import ModelKernel
from mcmclib.spatial._lattice import lattice
from mcmclib.spatial._potts import Potts


class SwendsenWang(ModelKernel):
    r"""Bond equal neighbours at random, then recolour each cluster as a whole.

    A pair of neighbours of equal colour is bonded with probability
    :math:`1 - e^{-\beta}`. Each connected cluster :math:`C` then takes colour
    :math:`k` with probability proportional to :math:`\exp \sum_{i \in C} a_i(k)`.

    Parameters
    ----------
    model : Potts
        The target, with :math:`\beta \ge 0`.

    Notes
    -----
    The stat ``"clusters"`` counts the clusters. A strong field pins the large
    ones, so for an image posterior `Checkerboard` usually mixes better.

    Examples
    --------
    Far above the critical point, a step can still reverse the whole image:

    >>> import mcmclib as mc
    >>> kernel = SwendsenWang(mc.spatial.Potts((8, 8), beta=3.0))
    >>> draws = mc.sample(kernel, np.zeros((8, 8)), draws=500, warmup=0, rng=1)
    >>> print(f"{draws['x'].mean():.1f}")
    0.5
    """

    _kind = Potts

    def step(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        images = state.blocks[self._name]
        clusters, labels = self._clusters(images.reshape(len(images), -1), rng)
        colours = self._colours(clusters, labels, rng).astype(self.model._dtype)
        owner = np.empty(clusters, dtype=int)
        owner[labels.reshape(len(images), -1)] = np.arange(len(images))[:, None]
        return (
            state.moved({self._name: colours[labels].reshape(images.shape)}),
            Record({"clusters": np.bincount(owner)}),
        )

    def _clusters(self, x: Array, rng: np.random.Generator) -> tuple[int, Array]:
        """Draw the bonds, and label the clusters of all chains as one graph."""
        from scipy.sparse import coo_matrix, csgraph  # slow to import

        first, second = self._pairs
        bonded = x.take(first, axis=1) == x.take(second, axis=1)
        bonded &= rng.random(bonded.shape) < -np.expm1(-self.model.beta)
        chain, pair = np.nonzero(bonded)
        ends = self._pairs.take(pair, axis=1) + chain * x.shape[1]
        graph = coo_matrix((np.ones(len(pair)), ends), shape=(x.size, x.size))
        return csgraph.connected_components(graph, directed=False)

    def _colours(self, clusters: int, labels: Array, rng: np.random.Generator) -> Array:
        q = self.model.colours
        if not self._has_field:
            return rng.integers(q, size=clusters)
        field = self.model.field.reshape(-1, q).T
        field = np.tile(field, len(labels) // field.shape[1])
        totals = np.array([np.bincount(labels, weights=row) for row in field])
        # The largest of log weight plus Gumbel noise is a draw from the weights.
        return np.argmax(totals + rng.gumbel(size=totals.shape), axis=0)

    # What follows checks the input and sets up a run.

    def __init__(self, model: Potts) -> None:
        super().__init__(model)
        if model.beta < 0:
            raise ValueError(
                f"Swendsen-Wang needs beta >= 0, not {model.beta}. Use Checkerboard."
            )
        self._pairs = lattice(*model.shape, model.neighbours).pairs
        self._has_field = bool(model.field.any())
        self._bytes = 25 * model.neighbours
